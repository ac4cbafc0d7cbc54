"""A run's whole graph as arrays.

`draw_part` draws everyone's contacts in one part of the plan, and `merge_parts` joins the parts.
"""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import BATCH, LANES, at, deferred, kernel, signed, stack_array
from epigraph.sampling.contacts import (
    Candidates,
    ContactBuffer,
    candidate_hazards,
    draw_candidates,
    find_people,
    thin,
)
from epigraph.sampling.memory_estimates import require_memory_for_arcs
from epigraph.sampling.percolation_levels import Grid, find_levels
from epigraph.sampling.plan import Plan
from epigraph.sampling.streams import FIRST_LAYER, TIMES, draw, uniform
from epigraph.sampling.vectors import fill

_PEOPLE_BETWEEN_INTERRUPTS = 2**18
"""Python notices Ctrl-C only between kernel calls, so one call draws at most so many people."""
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
    """Everyone's infectious period."""
    initial: np.ndarray
    """The index cases."""
    immune: np.ndarray
    """A mask of the immune."""
    delays: np.ndarray
    """If asked for, the time from the start of its source's period to each arc's first contact."""
    levels: np.ndarray
    """If asked for, the first point of a grid of strengths at which each arc is there, if any."""

    def of_source(self, values: np.ndarray) -> np.ndarray:
        """For each arc, its source's entry in an array over the people."""
        out = np.empty(self.targets.size + LANES, values.dtype)
        _repeat_for_arcs(self.bounds, values, out)
        return out[: self.targets.size]


@kernel
def _repeat_for_arcs(bounds: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """`np.repeat(values, np.diff(bounds))`, into an array with `LANES` entries to spare."""
    for person in range(values.size):
        fill(out, signed(bounds[person]), signed(bounds[person + 1]), values[person])


class PartArcs(NamedTuple):
    """The arcs of one or more parts, laid out as in `Arcs`.

    After `bounds` come the columns, with an entry for each arc. Those not asked for are empty.
    """

    bounds: np.ndarray
    targets: np.ndarray
    layers: np.ndarray
    rates: np.ndarray  # the pair rate, with the target's susceptibility
    time_uniforms: np.ndarray  # the uniform number that gives the time of the first contact
    levels: np.ndarray

    @classmethod
    def empty(cls, n: int) -> "PartArcs":
        """A graph of n people without arcs."""
        return cls(
            bounds=np.zeros(n + 1, np.uint32),
            targets=np.empty(0, np.uint32),
            layers=np.empty(0, np.uint16),
            rates=np.empty(0),
            time_uniforms=np.empty(0),
            levels=np.empty(0, np.uint16),
        )

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        return self[1:]


@deferred
def _record_timing(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    people: np.ndarray,
    buffer: ContactBuffer,
    arcs: PartArcs,
) -> int:
    """Fill in the `rates` and `time_uniforms` of a batch, whose `targets` are in `arcs` already."""
    part, offset = plan.parts[part_index], arcs.bounds[people[0]]
    contacts = Candidates(stack_array(np.uint32), stack_array(np.float64), stack_array(np.int64))
    time_streams = draw(draw(run_stream, FIRST_LAYER + part.layer), TIMES)
    for first in range(0, buffer.bounds[people.size], BATCH):
        size = candidate_hazards(
            plan, part_index, run_stream, people, buffer.rates, buffer, first, contacts
        )
        for j in range(size):
            k, arc = contacts.sources[j], np.uint64(offset + first + j)
            # Each of several parallel edges has a time of its own, so there the stub chooses the
            # number. Otherwise the target does, so that a pair has one time.
            counter = at(buffer.targets, first + j) if part.random else arcs.targets[arc]
            arcs.rates[arc] = contacts.hazards[j]  # a rate, since rates were passed for hazards
            arcs.time_uniforms[arc] = uniform(draw(time_streams, people[k]), counter)
    return buffer.bounds[people.size]


@kernel
def _draw_arcs(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    infectiousness: np.ndarray,
    grid: Grid,
    buffer: ContactBuffer,
    arcs: PartArcs,
    first: int,
    end: int,
    stop: np.ndarray,
) -> int:
    """Append to `arcs` those of the people from `first` to `end`, a batch at a time.

    Returns the first person not done, who is before `end` if the columns are full.
    """
    batch = stack_array(np.uint32)
    while first < end and not stop[0]:
        people = batch[: min(BATCH, end - first)]
        batch_infectiousness = infectiousness[first:]
        for k in range(people.size):
            people[k] = first + k
        factor = grid.factors[-1] if grid.factors.size else 1.0
        done = draw_candidates(
            plan, part_index, run_stream, people, batch_infectiousness, factor, buffer
        )
        if plan.parts[part_index].thinned and not grid.factors.size:  # levels do their own thinning
            thin(plan, part_index, run_stream, people[:done], buffer)
        people = people[:done]
        offset, count = signed(arcs.bounds[first]), buffer.bounds[done]
        if offset + count > arcs.targets.size:
            break
        # People are found in a copy, because the levels and the rates still need the positions.
        targets = arcs.targets[offset : offset + count]
        for j in range(count):
            targets[j] = buffer.targets[j]
        find_people(plan, part_index, people, buffer.bounds, targets)
        for k in range(done):
            arcs.bounds[np.uint64(first + k + 1)] = offset + buffer.bounds[k + 1]
        if grid.factors.size:
            levels = arcs.levels[offset:]
            find_levels(
                plan, part_index, run_stream, people, batch_infectiousness, grid, buffer, levels
            )
        if arcs.rates.size:
            _record_timing(plan, part_index, run_stream, people, buffer, arcs)
        first += done
    return first


def draw_part(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    infectiousness: np.ndarray,
    capacity: int,
    grids: dict[int, Grid] | None,
    timed: bool,
    stop: np.ndarray,
) -> PartArcs:
    """Everyone's contacts in one part. The columns begin with so much `capacity`, and grow."""
    layer = int(plan.parts["layer"][part_index])
    grid = (grids or {}).get(layer, _NO_GRID)
    buffer = ContactBuffer.for_plan(plan)
    arcs = PartArcs.empty(plan.n)
    done = 0
    while done < plan.n:
        if capacity > arcs.targets.size:
            arcs = _with_capacity(arcs, done, capacity, timed, with_levels=grids is not None)
        end = min(done + _PEOPLE_BETWEEN_INTERRUPTS, plan.n)
        done = _draw_arcs(
            plan, part_index, run_stream, infectiousness, grid, buffer, arcs, done, end, stop
        )
        if stop[0]:
            raise InterruptedError
        if done < end:
            # Expect the other people to be like those so far, with a tenth to spare. Those may be
            # few and unusual, so grow by a factor of at least 1.5 and at most 16.
            likely = int(1.1 * plan.n * int(arcs.bounds[done]) / max(done, BATCH))
            capacity = max(capacity * 3 // 2, min(likely, 16 * capacity), BATCH)
    count = int(arcs.bounds[-1])
    arcs = PartArcs(arcs.bounds, *(column[:count] for column in arcs.columns))
    if grid is _NO_GRID:  # a layer that is not varied has its arcs at every point
        arcs.levels[:] = 0
    return arcs._replace(layers=np.full(count, layer, np.uint16))


def _with_capacity(
    arcs: PartArcs, people_done: int, capacity: int, timed: bool, with_levels: bool
) -> PartArcs:
    """The arcs so far, in longer columns."""
    require_memory_for_arcs(capacity)
    count = int(arcs.bounds[people_done])

    def enlarged(column: np.ndarray) -> np.ndarray:
        larger = np.empty(capacity, column.dtype)
        larger[:count] = column[:count]
        return larger

    arcs = arcs._replace(targets=enlarged(arcs.targets))
    if timed:
        arcs = arcs._replace(rates=enlarged(arcs.rates), time_uniforms=enlarged(arcs.time_uniforms))
    if with_levels:
        arcs = arcs._replace(levels=enlarged(arcs.levels))
    return arcs


@kernel
def _order_by_source(
    part_bounds: np.ndarray,
    targets: np.ndarray,
    immune: np.ndarray,
    bounds: np.ndarray,
    order: np.ndarray,
) -> None:
    """List the arcs' indices by source in `order`, without those to the immune, and set `bounds`.

    `part_bounds` has a row for each part, of where each person's arcs begin in `targets`.
    """
    count = 0
    for person in range(bounds.size - 1):
        for part in range(part_bounds.shape[0]):
            for arc in range(part_bounds[part, person], part_bounds[part, person + 1]):
                order[np.uint64(count)] = arc
                count += not immune[targets[arc]]
        bounds[person + 1] = count


def merge_parts(parts: list[PartArcs], immune: np.ndarray) -> PartArcs:
    """The arcs of several parts as one graph, without those to the immune."""
    if not parts:
        return PartArcs.empty(immune.size)
    if len(parts) == 1 and not immune.any():
        return parts[0]
    *offsets, total = np.cumsum([0, *(part.targets.size for part in parts)]).tolist()
    require_memory_for_arcs(total)
    part_bounds = np.array([part.bounds + k for part, k in zip(parts, offsets, strict=True)])
    pieces_by_column = zip(*(part.columns for part in parts), strict=True)
    columns = [np.concatenate(pieces) for pieces in pieces_by_column]
    bounds = np.zeros(immune.size + 1, np.uint32)
    order = np.empty(total, np.intp)
    _order_by_source(part_bounds, columns[0], immune, bounds, order)
    order = order[: bounds[-1]]
    return PartArcs(bounds, *(column.take(order) if column.size else column for column in columns))
