"""Pearson's test of a fit, with sparse cells pooled."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from epigraph import display
from epigraph.fit.likelihood import Cells

_LEAST_EXPECTED = 5.0
"""The usual rule of thumb for the chi-square approximation."""


class Goodness(NamedTuple):
    """A chi-square test. The p-value is NaN where no degree of freedom is left."""

    statistic: float
    degrees_of_freedom: int
    p_value: float

    def __str__(self) -> str:
        if not self.degrees_of_freedom:
            return "too few data for a test"
        degrees = display.count(self.degrees_of_freedom, "degree")
        return f"chi-square {self.statistic:.2f} on {degrees} of freedom, p = {self.p_value:.2g}"


def pearson(cells: Cells, parameters: int) -> Goodness:
    """Test the cells, after pooling neighbours until five cases are expected in each."""
    observed, expected = cells.columns["observed"], cells.columns["expected"]
    variance = expected if cells.variance is None else cells.variance
    groups = np.zeros(observed.size) if cells.groups is None else cells.groups
    statistic = 0.0
    freedom = -parameters
    for group in np.unique(groups):
        member = groups == group
        starts = _pool_starts(variance[member])
        residuals = np.add.reduceat((observed - expected)[member], starts)
        variances = np.add.reduceat(variance[member], starts)
        varies = variances > 0
        statistic += float(np.sum(residuals[varies] ** 2 / variances[varies]))
        freedom += len(starts)
        if cells.groups is not None:  # the group's total is fixed
            freedom -= 1
    return chi_square(statistic, freedom)


def chi_square(statistic: float, freedom: int) -> Goodness:
    """A statistic with its p-value."""
    if freedom <= 0:
        return Goodness(statistic, 0, math.nan)
    return Goodness(statistic, freedom, float(special.chdtrc(freedom, statistic)))


def _pool_starts(sizes: np.ndarray) -> list[int]:
    """Where each pool starts. A short last pool joins the one before."""
    starts = [0]
    pooled = 0.0
    for k, size in enumerate(sizes.tolist()):
        pooled += size
        if pooled >= _LEAST_EXPECTED:
            starts.append(k + 1)
            pooled = 0.0
    return starts[:-1] or [0]
