"""Draw each person's period, as the quantile of their own uniform number."""

import math
from typing import NamedTuple

import numpy as np

from epigraph.kernels import inlined, kernel
from epigraph.model import Atoms, Constant, Exponential, Period
from epigraph.sampling.streams import uniform

_CONSTANT, _EXPONENTIAL, _DISCRETE, _CONTINUOUS = range(4)


class PeriodArrays(NamedTuple):
    """A period's distribution as the kernels take it, with one type for every kind.

    A constant or exponential period needs only its `mean`. A discrete one takes `values[k, 0]` for
    the uniform numbers from `edges[k]` on. For any other, `values[k]` is a Chebyshev series for the
    logarithm of the quantile of u, where logit(u) is between `edges[k]` and `edges[k + 1]`.
    """

    kind: int
    mean: float
    edges: np.ndarray
    values: np.ndarray


def period_arrays(period: Period) -> PeriodArrays:
    """Turn a period into plain numbers and arrays."""
    if isinstance(period, Constant | Exponential):
        kind = _CONSTANT if isinstance(period, Constant) else _EXPONENTIAL
        return PeriodArrays(kind, period.mean, np.empty(0), np.empty((0, 0)))
    # The arrays are copied, since to Numba a read-only array would be another type.
    table = period.table
    if isinstance(table, Atoms):
        edges = np.cumsum(table.weights) - table.weights
        return PeriodArrays(_DISCRETE, 0.0, edges, table.values[:, None].copy())
    return PeriodArrays(_CONTINUOUS, 0.0, table.edges.copy(), table.coefficients.copy())


@inlined
def last_at_most(values: np.ndarray, low: int, high: int, x: float) -> int:
    """The last k in [low, high) with `values[k]` ≤ x, or `low`; the values must be sorted.

    It is a bisection with no branch that depends on the values.
    """
    size = high - low
    while size > 1:
        half = size >> 1
        low += half * (values[np.uint64(low + half)] <= x)
        size -= half
    return low


@inlined
def _continuous_quantile(period: PeriodArrays, u: float) -> float:
    edges, coefficients = period.edges, period.values
    logit = min(max(math.log(u / (1 - u)), edges[0]), edges[-1])
    panel = last_at_most(edges, 0, edges.size - 1, logit)
    x = 2 * (logit - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1  # from −1 to 1
    current = following = 0.0
    for degree in range(coefficients.shape[1] - 1, 0, -1):  # Clenshaw's recurrence
        current, following = coefficients[panel, degree] + 2 * x * current - following, current
    return math.exp(coefficients[panel, 0] + x * current - following)


@kernel  # every model needs it, and a deferred call would slow small outbreaks
def draw_periods(
    period: PeriodArrays, stream: np.uint64, people: np.ndarray, out: np.ndarray
) -> None:
    """Set `out[k]` to the period of `people[k]`."""
    if period.kind == _CONSTANT:
        for k in range(people.size):
            out[k] = period.mean
    elif period.kind == _EXPONENTIAL:
        for k in range(people.size):
            out[k] = -period.mean * math.log(1 - uniform(stream, people[k]))
    elif period.kind == _DISCRETE:
        for k in range(people.size):
            index = last_at_most(period.edges, 0, period.edges.size, uniform(stream, people[k]))
            out[k] = period.values[index, 0]
    else:
        for k in range(people.size):
            out[k] = _continuous_quantile(period, uniform(stream, people[k]))


def all_periods(period: PeriodArrays, stream: np.uint64, n: int) -> np.ndarray:
    """The periods of people 0 … n − 1."""
    periods = np.empty(n)
    draw_periods(period, stream, np.arange(n, dtype=np.uint32), periods)
    return periods
