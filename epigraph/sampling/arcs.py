"""A run's whole graph as arrays."""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import at, deferred, kernel, signed
from epigraph.sampling.contacts import (
    Candidates,
    Contacts,
    describe,
    draw_candidates,
    find_people,
    thin,
)
from epigraph.sampling.memory_estimates import require_room_for_arcs
from epigraph.sampling.percolation_levels import Grid, find_levels
from epigraph.sampling.plan import Plan
from epigraph.sampling.streams import FIRST_LAYER, TIMES, draw, uniform
from epigraph.sampling.vectors import BATCH, LANES, fill, scratch

_PEOPLE_BETWEEN_INTERRUPTS = 2**18
_NO_GRID = Grid.of(np.empty(0))


class Arcs(NamedTuple):
    """One run's graph, by positions in `model.people`, for a compiled search to read.

    Person i contacts `targets[bounds[i]:bounds[i + 1]]`. Those are in no order, and may repeat or
    be i. The immune have no arcs, in or out.
    """

    bounds: np.ndarray
    targets: np.ndarray
    layers: np.ndarray
    """The number of each arc's layer."""
    periods: np.ndarray
    initial: np.ndarray
    immune: np.ndarray
    """A mask of the immune."""
    delays: np.ndarray
    """If asked for, the time from the start of its source's period to each arc's first contact."""
    levels: np.ndarray
    """If asked for, the first point of a grid of strengths at which each arc is there, if any."""

    def of_source(self, values: np.ndarray) -> np.ndarray:
        """For each arc, its source's entry in an array over the people."""
        out = np.empty(self.targets.size + LANES, values.dtype)
        _fill_rows(self.bounds, values, out)
        return out[: self.targets.size]


@kernel
def _fill_rows(bounds: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    for row in range(values.size):
        fill(out, signed(bounds[row]), signed(bounds[row + 1]), values[row])


class Rows(NamedTuple):
    """The arcs of some parts. Arrays that were not asked for are empty."""

    bounds: np.ndarray
    targets: np.ndarray
    layers: np.ndarray
    rates: np.ndarray  # the pair rate, with the target's susceptibility
    numbers: np.ndarray  # the uniform number that gives the time
    levels: np.ndarray


@deferred
def _note_rates(
    plan: Plan, number: int, run: np.uint64, people: np.ndarray, out: Contacts, rows: Rows
) -> int:
    """Note the rate and the number of each contact, whose people are in `rows.targets` already."""
    part, offset = plan.parts[number], rows.bounds[people[0]]
    found = Candidates(scratch(np.uint32), scratch(np.float64), scratch(np.int64))
    stream = draw(draw(run, FIRST_LAYER + part.layer), TIMES)
    for first in range(0, out.ends[people.size], BATCH):
        for j in range(describe(plan, number, run, people, out.rates, out, first, found)):
            k, arc = found.owners[j], np.uint64(offset + first + j)
            # Each of several parallel edges has a time of its own; otherwise a pair has one time.
            key = at(out.targets, first + j) if part.random else rows.targets[arc]
            rows.rates[arc] = found.values[j]
            rows.numbers[arc] = uniform(draw(stream, people[k]), key)
    return out.ends[people.size]


@kernel
def _draw_rows(
    plan: Plan,
    number: int,
    run: np.uint64,
    powers: np.ndarray,
    grid: Grid,
    out: Contacts,
    rows: Rows,
    first: int,
    end: int,
    stop: np.ndarray,
) -> int:
    """Draw one part's rows from person `first` to `end`, and return how far there was room."""
    batch = scratch(np.uint32)
    while first < end and not stop[0]:
        people, own = batch[: min(BATCH, end - first)], powers[first:]
        for k in range(people.size):
            people[k] = first + k
        factor = grid.factors[-1] if grid.factors.size else 1.0
        done = draw_candidates(plan, number, run, people, own, factor, out)
        if plan.parts[number].thinned and not grid.factors.size:  # levels do their own thinning
            thin(plan, number, run, people[:done], out)
        people, offset, count = people[:done], signed(rows.bounds[first]), out.ends[done]
        if offset + count > rows.targets.size:
            break
        targets = rows.targets[offset : offset + count]
        for j in range(count):
            targets[j] = out.targets[j]
        find_people(plan, number, people, out.ends, targets)
        for k in range(done):
            rows.bounds[np.uint64(first + k + 1)] = offset + out.ends[k + 1]
        if grid.factors.size:
            find_levels(plan, number, run, people, own, grid, out, rows.levels[offset:])
        if rows.rates.size:
            _note_rates(plan, number, run, people, out, rows)
        first += done
    return first


def draw_rows(
    plan: Plan,
    number: int,
    run: np.uint64,
    powers: np.ndarray,
    room: int,
    grids: dict[int, Grid] | None,
    timed: bool,
    stop: np.ndarray,
) -> Rows:
    """Everyone's contacts in one part, in arrays that begin with so much `room` and grow."""
    layer, out = int(plan.parts["layer"][number]), Contacts.for_plan(plan)
    grid = (grids or {}).get(layer, _NO_GRID)
    rows, first = no_rows(plan.n), 0
    while first < plan.n:
        if room > rows.targets.size:
            count = int(rows.bounds[first])
            require_room_for_arcs(room)
            sizes = room, 0, room * timed, room * timed, room * (grids is not None)
            rows = Rows(rows.bounds, *map(_enlarged, (x[:count] for x in rows[1:]), sizes))
        end = min(first + _PEOPLE_BETWEEN_INTERRUPTS, plan.n)
        first = _draw_rows(plan, number, run, powers, grid, out, rows, first, end, stop)
        if stop[0]:
            raise InterruptedError
        if first < end:  # expect the other people to be like those so far
            likely = int(1.1 * plan.n * int(rows.bounds[first]) / max(first, BATCH))
            room = max(room * 3 // 2, min(likely, 16 * room), BATCH)
    count = int(rows.bounds[-1])
    rows = Rows(rows.bounds, *(array[:count] for array in rows[1:]))
    if grid is _NO_GRID:
        rows.levels[:] = 0
    return rows._replace(layers=np.full(count, layer, np.uint16))


def no_rows(n: int) -> Rows:
    """A graph without arcs."""
    kinds = np.uint32, np.uint16, np.float64, np.float64, np.uint16
    return Rows(np.zeros(n + 1, np.uint32), *(np.empty(0, kind) for kind in kinds))


def _enlarged(array: np.ndarray, size: int) -> np.ndarray:
    larger = np.empty(size, array.dtype)
    larger[: array.size] = array
    return larger


@kernel
def _interleave(
    starts: np.ndarray, targets: np.ndarray, immune: np.ndarray, bounds: np.ndarray, out: np.ndarray
) -> None:
    """List the arcs by source, without those to the immune. `starts` has a row for each part."""
    count = 0
    for person in range(bounds.size - 1):
        for part in range(starts.shape[0]):
            for arc in range(starts[part, person], starts[part, person + 1]):
                out[np.uint64(count)] = arc
                count += not immune[targets[arc]]
        bounds[person + 1] = count


def merged(parts: list[Rows], immune: np.ndarray) -> Rows:
    """The rows of several parts as one graph, without the arcs to the immune."""
    if not parts:
        return no_rows(immune.size)
    if len(parts) == 1 and not immune.any():
        return parts[0]
    offsets = np.cumsum([0, *(rows.targets.size for rows in parts)]).tolist()
    require_room_for_arcs(offsets[-1])
    starts = np.array([rows.bounds + k for rows, k in zip(parts, offsets, strict=False)])
    columns = [np.concatenate(column) for column in zip(*(x[1:] for x in parts), strict=True)]
    bounds, order = np.zeros(immune.size + 1, np.uint32), np.empty(offsets[-1], np.intp)
    _interleave(starts, columns[0], immune, bounds, order)
    return Rows(bounds, *(x.take(order[: bounds[-1]]) if x.size else x for x in columns))
