"""The least of many strengths at which each arc appears.

Under one seed a higher rate only adds arcs. So the candidates at the highest of a grid of strengths
hold the graph at every other, and each gets a *level*: the first point at which it is an arc.
"""

from typing import Any, NamedTuple

import numpy as np

from epigraph.kernels import deferred, inlined, signed
from epigraph.sampling.contacts import (
    THROWN,
    Candidates,
    Contacts,
    count_throws,
    describe,
    most_thrown,
)
from epigraph.sampling.plan import Plan
from epigraph.sampling.vectors import BATCH, COIN_SIDES, rough_log, scratch, threshold

MOST_POINTS = 2**16 - 2
_BINS = 2**14
_UNSURE = 2**16 - 1
_DOUBT = 1e-6


class Grid(NamedTuple):
    """Rising multipliers of a layer's pair rates, and a table that finds a value among them.

    Positive numbers are in the order of their bits. A value's bin is its bits, less `first`, over
    2^`shift`. `ranges[bin]` holds the least and the greatest level that it can have, and
    `levels[bin]` that level if they agree.
    """

    factors: np.ndarray
    first: int
    shift: int
    levels: np.ndarray
    ranges: np.ndarray

    @classmethod
    def of(cls, factors: np.ndarray) -> "Grid":
        """The grid with these multipliers, which may begin at 0 and end at infinity."""
        inner = factors[(factors > 0) & np.isfinite(factors)]
        ends = inner[[0, -1]] * [0.99, 1.01] if inner.size else np.ones(2)
        first, last = ends.view(np.int64).tolist()
        shift = ((last - first) // (_BINS - 2)).bit_length()
        edges = (first + (np.arange(((last - first) >> shift) + 2) << shift)).view(np.float64)
        least = np.searchsorted(factors, edges * (1 - _DOUBT))
        most = np.searchsorted(factors, np.append(edges[1:] * (1 + _DOUBT), np.inf), side="right")
        levels = np.where(least == most, least, _UNSURE).astype(np.uint16)
        return cls(np.array(factors), first, shift, levels, np.column_stack([least, most]))


@deferred
def _find_throw_levels(
    plan: Plan,
    number: int,
    run: np.uint64,
    people: np.ndarray,
    powers: np.ndarray,
    factors: np.ndarray,
    out: Contacts,
    levels: np.ndarray,
) -> int:
    """Count the throws at each point in turn, and give the new ones its level."""
    counted = scratch(np.int64)
    for k in range(people.size):
        counted[k] = 0
    for level in range(factors.size):
        for k in range(people.size):
            out.hazards[k] = powers[k] * (out.rates[k] * factors[level])
        count_throws(plan, plan.parts[number], run, people, out)
        for k in range(people.size):
            while counted[k] < out.throws[k]:
                levels[out.ends[k] + counted[k]] = level
                counted[k] += 1
    return people.size


@inlined
def _bin(grid: Grid, factor: float) -> int:
    bits: Any = np.float64(factor if factor < np.inf else np.inf).view(np.int64)
    return min(max(bits - grid.first, 0) >> grid.shift, grid.levels.size - 1)


@deferred
def find_levels(
    plan: Plan,
    number: int,
    run: np.uint64,
    people: np.ndarray,
    powers: np.ndarray,
    grid: Grid,
    out: Contacts,
    levels: np.ndarray,
) -> int:
    """Find the level of each candidate drawn at the last point; one beyond that if it is no arc.

    A rough logarithm of its coin places most. Those close to a point are tossed there exactly.
    """
    part, factors = plan.parts[number], grid.factors
    found = Candidates(scratch(np.uint32), scratch(np.float64), scratch(np.int64))
    owners, hazards, coins = found
    # A tossed coin meets its hazard times the factor less `offset`, the part that throws take.
    each, offsets, needed = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    bins = scratch(np.uint32)
    for k in range(people.size):
        each[k], offsets[k] = powers[k] * out.rates[k], 0.0
        if part.throws and each[k] > 0:
            offsets[k] = most_thrown(part, plan.reals, out.starts[k], out.lengths[k])[0] / each[k]
    if part.throws:
        _find_throw_levels(plan, number, run, people, powers, factors, out, levels)

    for first in range(0, out.ends[people.size], BATCH):
        size = describe(plan, number, run, people, each, out, first, found)
        own = levels[first : first + size]
        for j in range(size):
            needed[j] = -rough_log(1 - (coins[j] + 0.5) / COIN_SIDES) / hazards[j]
        if part.throws:
            for j in range(size):
                needed[j] += offsets[owners[j]]
        for j in range(size):
            bins[j] = _bin(grid, needed[j])
        for j in range(size):
            level = signed(grid.levels[bins[j]])
            if not 0 <= coins[j] < COIN_SIDES:  # a throw
                level = signed(own[j]) if coins[j] == THROWN else factors.size
            elif level == _UNSURE:
                level, high = grid.ranges[bins[j], 0], grid.ranges[bins[j], 1]
                while level < high:
                    middle = (level + high) >> 1
                    factor = max(factors[middle] - offsets[owners[j]], 0.0)
                    if coins[j] < threshold(factor * hazards[j]):
                        high = middle
                    else:
                        level = middle + 1
            own[j] = level
    return out.ends[people.size]
