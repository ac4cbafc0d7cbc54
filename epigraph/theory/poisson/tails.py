"""Conditions on the period's tail for a Poisson limit.

Let H(x) and J(x), the papers' h and j, be the integrals of P(Q > y) below and above x. For a period
that is never 0, a Poisson limit holds if and only if

    H varies slowly   and   x·ln x·P(Q > x)/H(x) → 0;

and its strong form, with the mean h·exp(−R_G), if and only if also E[Q] < ∞ and J(x)·ln x → 0.

    H  `below`      J  `above`      P(Q > x)  `tail`

Lefèvre and Utev (1995), Poisson approximation for the final state of a generalized epidemic
process, Annals of Probability 23, 1139–1162; the strong form is their Corollary 2.6.
Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, (3.1) to (3.3).
"""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from epigraph.model import (
    Atoms,
    Model,
    Period,
    ScipyPeriod,
    as_period,
    is_builtin_scipy_law,
    tail_index,
)
from epigraph.theory.call_progress import shows_progress


def tail_verdicts(period: Period) -> tuple[bool | None, bool | None, str]:
    """Whether the Poisson limit and its strong form hold, and why; None if the tail is unknown."""
    if not isinstance(period, ScipyPeriod):
        return True, True, "the period has a finite variance"
    if period.law.support()[1] < math.inf:
        return True, True, "the period is bounded"
    if (index := tail_index(period.law)) is not None:
        if index > 1:
            return True, True, "a moment above the first is finite"
        if index == 1:
            return False, False, "P(Q > x) falls as 1/x, so the tail term tends to 1"
        return False, False, f"P(Q > x) falls as x^(−{index:.4g}), so H does not vary slowly"
    if (
        is_builtin_scipy_law(period.law) and period.var < math.inf
    ):  # any other has only numerical moments
        return True, True, "the period has a finite variance"
    return (
        None,
        None,
        "the distribution's tail is not known, and no finite computation proves a limit",
    )


@dataclasses.dataclass(frozen=True)
class PoissonConditions:
    """The verdicts on a period, and the quantities behind them at the points `x`."""

    poisson: bool | None
    """Whether some sequence of rates gives a Poisson limit; None if that cannot be decided."""
    strong: bool | None
    """Whether it holds with the mean h·exp(−R_G)."""
    reason: str
    x: np.ndarray
    slow_variation: np.ndarray
    """H(2x)/H(x), which must tend to 1."""
    tail_term: np.ndarray
    """x·ln x·P(Q > x)/H(x), which must tend to 0."""
    strong_term: np.ndarray
    """J(x)·ln x, which must tend to 0 for the strong form."""

    def __repr__(self) -> str:
        words = {True: "holds", False: "fails", None: "undecided"}
        columns = (self.x, self.slow_variation, self.tail_term, self.strong_term)
        rows = [["x", "H(2x)/H(x)", "x ln x P(Q>x)/H", "J(x) ln x"]]
        rows += [[f"{value:.4g}" for value in row] for row in zip(*columns, strict=True)]
        head = f"Poisson limit {words[self.poisson]}, strong form {words[self.strong]}"
        lines = ("".join(f"{cell:>17}" for cell in row) for row in rows)
        return "\n".join([f"{head}: {self.reason}.", *lines])


def _integral(period: Period, low: float, high: float) -> float:
    """The integral of P(Q > y) from `low` to `high`."""
    if isinstance(period.table, Atoms):
        values, weights = period.table
        return float(weights @ (np.clip(values, low, high) - low))
    law = period.law
    first, last = law.support()
    certain = max(min(first, high) - low, 0.0)  # below the support, P(Q > y) is 1
    low, high = max(low, first, 1e-18 * min(law.median(), high)), min(high, last)
    if low >= high:
        return certain
    # Gauss–Legendre rules on short panels of log y, since the range spans many orders of magnitude.
    points, weights = legendre.leggauss(12)
    edges = np.linspace(math.log(low), math.log(high), int(4 * math.log(high / low)) + 20)
    y = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2)
    with np.errstate(all="ignore"):
        return certain + float(np.diff(edges) / 2 @ np.nan_to_num(y * law.sf(y)) @ weights)


@shows_progress
def poisson_conditions(period: Any) -> PoissonConditions:
    """Whether a period allows a Poisson limit for the survivors (Lefèvre and Utev 1995).

    With H(x) and J(x) the integrals of P(Q > y) below and above x, a Poisson limit holds if and
    only if H varies slowly and x·ln x·P(Q > x)/H(x) → 0. The strong form holds if and only if also
    E[Q] < ∞ and J(x)·ln x → 0. Both need a period that is never 0. The quantities are always
    reported; a verdict is given only where the distribution's tail is known.

    Parameters
    ----------
    period
        A period, a frozen SciPy distribution, or a model.

    Returns
    -------
    PoissonConditions
        The verdicts `poisson` and `strong`, their `reason`, and the quantities at some points `x`.

    References
    ----------
    Lefèvre and Utev (1995).

    Examples
    --------
    >>> from scipy import stats
    >>> poisson_conditions(stats.pareto(1.5)).strong, poisson_conditions(stats.pareto(1)).poisson
    (True, False)
    """
    given = period.period if isinstance(period, Model) else period
    period = as_period(given, "theory.poisson_conditions")
    x = max(float(period.law.median()), 1.0) * 10.0 ** np.array([1, 2, 3, 4, 6, 8, 10, 12])
    below = np.array([_integral(period, 0, point) for point in x])
    below_double = np.array([_integral(period, 0, 2 * point) for point in x])
    if period.mean < math.inf:
        above = np.array([_integral(period, point, 1e290) for point in x])
    else:
        above = np.full(x.size, math.inf)
    if isinstance(period.table, Atoms):
        tail = (period.table.values > x[:, None]) @ period.table.weights
    else:
        with np.errstate(all="ignore"):
            tail = period.law.sf(x)
    terms = below_double / below, x * np.log(x) * tail / below, above * np.log(x)
    if period.positive_probability < 1:
        reason = "the period can be 0, so the first cases may infect nobody at any rate"
        return PoissonConditions(False, False, reason, x, *terms)
    return PoissonConditions(*tail_verdicts(period), x, *terms)
