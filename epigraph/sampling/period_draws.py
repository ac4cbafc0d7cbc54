"""Draw each person's period, by inverting its law."""

import math
from typing import NamedTuple

import numpy as np

from epigraph.kernels import inlined, kernel
from epigraph.model import Atoms, Constant, Exponential, Period
from epigraph.sampling.streams import uniform

_CONSTANT, _EXPONENTIAL, _ATOMS, _QUANTILES = range(4)


class Law(NamedTuple):
    """A period's law as the kernels take it."""

    kind: int
    mean: float
    edges: np.ndarray
    values: np.ndarray


def lower_period(period: Period) -> Law:
    """Turn a period into plain numbers and arrays."""
    if isinstance(period, Constant | Exponential):
        kind = _CONSTANT if isinstance(period, Constant) else _EXPONENTIAL
        return Law(kind, period.mean, np.empty(0), np.empty((0, 0)))
    table = period.table
    if isinstance(table, Atoms):
        return Law(_ATOMS, 0.0, np.cumsum(table.weights) - table.weights, table.values[:, None] * 1)
    return Law(_QUANTILES, 0.0, table.edges.copy(), table.coefficients.copy())


@inlined
def last_at_most(values: np.ndarray, low: int, high: int, x: float) -> int:
    """The last k in [low, high) with `values[k]` ≤ x, or `low`; the values must be sorted."""
    size = high - low
    while size > 1:
        half = size >> 1
        low += half * (values[np.uint64(low + half)] <= x)
        size -= half
    return low


@inlined
def _quantile(law: Law, u: float) -> float:
    logit = min(max(math.log(u / (1 - u)), law.edges[0]), law.edges[-1])
    panel = last_at_most(law.edges, 0, law.edges.size - 1, logit)
    x = 2 * (logit - law.edges[panel]) / (law.edges[panel + 1] - law.edges[panel]) - 1
    current = following = 0.0
    for degree in range(law.values.shape[1] - 1, 0, -1):  # Clenshaw's recurrence
        current, following = law.values[panel, degree] + 2 * x * current - following, current
    return math.exp(law.values[panel, 0] + x * current - following)


@kernel  # every model needs it, and a deferred call would slow small outbreaks
def draw_periods(law: Law, stream: np.uint64, people: np.ndarray, out: np.ndarray) -> None:
    """Set `out[k]` to the period of `people[k]`."""
    if law.kind == _CONSTANT:
        for k in range(people.size):
            out[k] = law.mean
    elif law.kind == _EXPONENTIAL:
        for k in range(people.size):
            out[k] = -law.mean * math.log(1 - uniform(stream, people[k]))
    elif law.kind == _ATOMS:
        for k in range(people.size):
            atom = last_at_most(law.edges, 0, law.edges.size, uniform(stream, people[k]))
            out[k] = law.values[atom, 0]
    else:
        for k in range(people.size):
            out[k] = _quantile(law, uniform(stream, people[k]))


def all_periods(law: Law, stream: np.uint64, n: int) -> np.ndarray:
    """The periods of people 0 … n − 1."""
    periods = np.empty(n)
    draw_periods(law, stream, np.arange(n, dtype=np.uint32), periods)
    return periods
