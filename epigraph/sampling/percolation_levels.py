"""The least of many strengths at which each arc appears.

Under one seed a higher rate only adds arcs. So the candidates at the highest of a grid of strengths
hold the graph at every other, and each gets a *level*: the first point at which it is an arc.
"""

from typing import Any, NamedTuple

import numpy as np

from epigraph.kernels import BATCH, COIN_SIDES, deferred, inlined, signed, stack_array
from epigraph.sampling.contacts import (
    POISSON_KEPT,
    Candidates,
    ContactBuffer,
    candidate_hazards,
    count_poisson_contacts,
    max_poisson_hazard,
)
from epigraph.sampling.plan import Plan
from epigraph.sampling.vectors import coin_threshold, series_log

MAX_POINTS = 2**16 - 2
"""Levels have 16 bits. One value lies beyond the last point, and one is `_AMBIGUOUS`."""
_AMBIGUOUS = 2**16 - 1
_MAX_BINS = 2**14
_BIN_MARGIN = 1e-6
"""The relative error that a bin allows for in a value: far more than that of `series_log`."""


class Grid(NamedTuple):
    """Rising multipliers of a layer's pair rates, and a table that finds a value among them.

    Positive floats are in the order of their bits, read as whole numbers. So a subtraction and a
    shift put a value in one of many bins of about equal width on a logarithmic scale.
    """

    factors: np.ndarray
    first_bits: int
    """The bits of the value at which bin 0 begins."""
    shift: int
    """A bin spans 2^shift patterns of bits."""
    levels: np.ndarray
    """The level of each bin's values, or `_AMBIGUOUS` if a point lies in or near the bin."""
    level_ranges: np.ndarray
    """The least and the greatest level that each bin's values can have."""

    @classmethod
    def of(cls, factors: np.ndarray) -> "Grid":
        """The grid with these multipliers, which may begin at 0 and end at infinity."""
        inner = factors[(factors > 0) & np.isfinite(factors)]
        covered = inner[[0, -1]] * [0.99, 1.01] if inner.size else np.ones(2)
        first_bits, last_bits = covered.view(np.int64).tolist()
        shift = ((last_bits - first_bits) // (_MAX_BINS - 2)).bit_length()
        n_bins = ((last_bits - first_bits) >> shift) + 2
        bin_starts = (first_bits + (np.arange(n_bins) << shift)).view(np.float64)
        bin_ends = np.append(bin_starts[1:], np.inf)
        least = np.searchsorted(factors, bin_starts * (1 - _BIN_MARGIN))
        greatest = np.searchsorted(factors, bin_ends * (1 + _BIN_MARGIN), side="right")
        levels = np.where(least == greatest, least, _AMBIGUOUS).astype(np.uint16)
        return cls(np.array(factors), first_bits, shift, levels, np.column_stack([least, greatest]))


@deferred
def _find_poisson_levels(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    people: np.ndarray,
    infectiousness: np.ndarray,
    factors: np.ndarray,
    buffer: ContactBuffer,
    levels: np.ndarray,
) -> int:
    """Count the Poisson contacts at each point in turn, and give the new ones its level."""
    counted = stack_array(np.int64)
    for k in range(people.size):
        counted[k] = 0
    for level in range(factors.size):
        for k in range(people.size):
            buffer.hazards[k] = infectiousness[k] * (buffer.rates[k] * factors[level])
        count_poisson_contacts(plan, plan.parts[part_index], run_stream, people, buffer)
        for k in range(people.size):
            while counted[k] < buffer.poisson_counts[k]:
                levels[buffer.bounds[k] + counted[k]] = level
                counted[k] += 1
    return people.size


@inlined
def _bin_of(grid: Grid, factor: float) -> int:
    bits: Any = np.float64(factor if factor < np.inf else np.inf).view(np.int64)  # NaN goes last
    return min(max(bits - grid.first_bits, 0) >> grid.shift, grid.levels.size - 1)


@deferred
def find_levels(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    people: np.ndarray,
    infectiousness: np.ndarray,
    grid: Grid,
    buffer: ContactBuffer,
    levels: np.ndarray,
) -> int:
    """Find the level of each candidate drawn at the last point; one beyond that if it is no arc.

    Let a Bernoulli candidate have the hazard h at factor 1, and a coin that is the fraction u of
    `COIN_SIDES`. At factor f it is an arc if u < 1 − exp(−(f − offset) · h), where `offset` is the
    part of the factor that Poisson contacts take. So it needs f > offset − log(1 − u) / h. An
    approximate logarithm places most candidates. For those close to a point, a bisection repeats
    the exact trial, so that the result agrees with a simulation at that point.
    """
    part, factors = plan.parts[part_index], grid.factors
    candidates = Candidates(stack_array(np.uint32), stack_array(np.float64), stack_array(np.int64))
    sources, hazards, coins = candidates
    source_hazards = stack_array(np.float64)
    offsets = stack_array(np.float64)
    needed_factors = stack_array(np.float64)
    bins = stack_array(np.uint32)
    for k in range(people.size):
        source_hazards[k] = infectiousness[k] * buffer.rates[k]
        offsets[k] = 0.0
        if part.has_long_rows and source_hazards[k] > 0:
            start, length = buffer.row_starts[k], buffer.row_lengths[k]
            poisson_hazard, _ = max_poisson_hazard(part, plan.reals, start, length)
            offsets[k] = poisson_hazard / source_hazards[k]
    if part.has_long_rows:
        _find_poisson_levels(
            plan, part_index, run_stream, people, infectiousness, factors, buffer, levels
        )

    for first in range(0, buffer.bounds[people.size], BATCH):
        size = candidate_hazards(
            plan, part_index, run_stream, people, source_hazards, buffer, first, candidates
        )
        batch_levels = levels[first : first + size]
        for j in range(size):
            needed_factors[j] = -series_log(1 - (coins[j] + 0.5) / COIN_SIDES) / hazards[j]
        if part.has_long_rows:
            for j in range(size):
                needed_factors[j] += offsets[sources[j]]
        for j in range(size):
            bins[j] = _bin_of(grid, needed_factors[j])
        for j in range(size):
            level = signed(grid.levels[bins[j]])
            if not 0 <= coins[j] < COIN_SIDES:  # a Poisson contact, which has its level already
                level = signed(batch_levels[j]) if coins[j] == POISSON_KEPT else factors.size
            elif level == _AMBIGUOUS:
                level, high = grid.level_ranges[bins[j], 0], grid.level_ranges[bins[j], 1]
                while level < high:
                    middle = (level + high) >> 1
                    factor = max(factors[middle] - offsets[sources[j]], 0.0)
                    if coins[j] < coin_threshold(factor * hazards[j]):
                        high = middle
                    else:
                        level = middle + 1
            batch_levels[j] = level
    return buffer.bounds[people.size]
