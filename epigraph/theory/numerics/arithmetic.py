"""Arithmetic on probabilities, and integrals over the period, without cancellation.

The probabilities may also be complex. That serves twice: a tiny imaginary step gives a derivative
to full precision, and points on a circle give a generating function's coefficients.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from epigraph.model import Atoms, Period, exposure

HUGE = 1e100
"""Stands in for an infinite mean, so that multiplying it by 0 gives 0."""
EFFECTIVELY_INFINITE = 1e30
"""A result above this had a `HUGE` mean among its factors."""
TINY = 1e-300
"""A floor that keeps a divisor, or the argument of a logarithm, above 0."""
COMPLEX_STEP = 1e-40
"""The imaginary step h of a derivative: f′(x) = Im f(x + ih)/h, in which nothing cancels."""

_ALMOST_ONE = 1 - 2.0**-53
_CERTAIN_DOSE = 1e3  # exp(−1000) is 0 in double precision
_NEGLIGIBLE_WEIGHT = 1e-19


def huge_as_infinite(value: float) -> float:
    """A result as it is reported: infinite if a `HUGE` mean went into it."""
    return np.inf if value > EFFECTIVELY_INFINITE else float(value)


def below_one(p: Any) -> Any:
    """A probability that is kept just short of 1, so that log(1 − p) exists."""
    if np.iscomplexobj(p):
        return np.where(np.abs(1 - p) < 1e-15, _ALMOST_ONE + 1j * np.imag(p), p)
    return np.minimum(p, _ALMOST_ONE)


def hazard(p: Any) -> Any:
    """−log(1 − p): the cumulative hazard behind a probability. Independent hazards add up."""
    return -special.log1p(-below_one(p))


def chance(total_hazard: Any) -> Any:
    """1 − exp(−hazard): the probability from a cumulative hazard, and the inverse of `hazard`."""
    return -np.expm1(-total_hazard)


def either(first: Any, second: Any) -> Any:
    """The probability of at least one of two independent events."""
    return first + second * (1 - first)


def at_least_one(p: Any, trials: Any) -> Any:
    """1 − (1 − p)^trials."""
    return chance(trials * hazard(p))


def dose(rate: Any, periods: Any) -> np.ndarray:
    """βQ, capped where a contact is certain."""
    return np.minimum(exposure(rate, periods), _CERTAIN_DOSE)


def binomial(k: Any, trials: Any, p: Any) -> np.ndarray:
    """The binomial probabilities, for 0 ≤ k ≤ trials."""
    ways = special.gammaln(trials + 1) - special.gammaln(k + 1) - special.gammaln(trials - k + 1)
    return np.exp(ways + special.xlogy(k, p) + special.xlog1py(trials - k, -p))


@lru_cache(maxsize=32)
def period_rule(period: Period) -> Atoms:
    """A quadrature rule for the period, less the nodes that matter to no low moment."""
    values, weights = period.quadrature()
    values = np.minimum(values, HUGE)
    likely = weights > _NEGLIGIBLE_WEIGHT
    adds_to_variance = weights * values**2 > _NEGLIGIBLE_WEIGHT * (weights @ values) ** 2
    kept = likely | adds_to_variance
    if np.isinf(period.var):  # so heavy a tail matters, however little it weighs
        kept |= values > values[likely].max()
    return Atoms(values[kept], weights[kept] / weights[kept].sum())
