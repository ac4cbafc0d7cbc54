"""What the likelihoods of generation sizes have in common."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from epigraph.errors import ModelError
from epigraph.messages import (
    Argument,
    Caller,
)
from epigraph.model import checks

_STIRLING_FROM = 300
"""Above this, two terms of Stirling's series are as exact as a double."""


def generation_counts(caller: str, name: str, generations: Any) -> np.ndarray:
    """A checked path of generation sizes, with at most one 0 at its end."""
    if checks.is_sequence(generations):
        generations = [len(x) if isinstance(x, set | frozenset) else x for x in generations]
    path = checks.whole_array(caller, name, generations)
    length = np.count_nonzero(path)
    if not length or not path[:length].all():
        raise ModelError(
            Caller(caller),
            Argument(name, path),
            " must start with the index cases, and cannot go on after a generation with none.",
        )
    return path[: length + 1]


def log_rising(first: ArrayLike, count: ArrayLike) -> np.ndarray:
    """log a(a + 1)…(a + k − 1). For large a, a difference of log-gammas would have no digits."""
    a, k = np.asarray(first, dtype=float), np.asarray(count, dtype=float)
    with np.errstate(all="ignore"):
        series = (1 / (a + k) - 1 / a) / 12 - ((a + k) ** -3 - a**-3) / 360
        stirling = k * (np.log(a + k) - 1) + (a - 0.5) * np.log1p(k / a) + series
        return np.where(a > _STIRLING_FROM, stirling, special.gammaln(a + k) - special.gammaln(a))
