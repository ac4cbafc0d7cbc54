"""Begin a run by drawing its random graphs: their degrees, and their edges unless on demand.

The kernels write into a thread's own copy of the plan. Where they cannot go on, for want of room or
because a graph is too dense, they say so, and Python helps with that one run.
"""

import numpy as np

from epigraph.errors import ModelError
from epigraph.kernels import deferred, inlined, signed
from epigraph.model import Model, checks
from epigraph.sampling import pairing
from epigraph.sampling.contacts import room_for
from epigraph.sampling.memory_estimates import require_index, require_room_for_arcs
from epigraph.sampling.pairing import is_graphical, pair, pair_simply, room_for_stubs, stubs_at
from epigraph.sampling.pairing_on_demand import (
    DEGREES,
    MOST_STUBS,
    PAIRINGS,
    RANKS,
    SWITCHES,
    class_tables,
    draw_classes,
    room_for_classes,
)
from epigraph.sampling.plan import ABSENT, Plan
from epigraph.sampling.streams import FIRST_LAYER, STRUCTURE, below, draw, substream

SMALL = 1000
"""Ciphers are poor on few elements, so with at most this many people or stubs we shuffle."""
_MOST_DEGREE_DRAWS = 1000
_TOO_MANY_STUBS, _NOT_GRAPHICAL, _TOO_DENSE = -1, -2, -3


@inlined
def _list_degrees(plan: Plan, number: int, degrees: np.ndarray) -> None:
    """Write out everyone's degree, from the classes in a uniform shuffle."""
    part = plan.parts[number]
    (values, ranks, _, _), stream = class_tables(plan, part), draw(part.stream, RANKS)
    for own in range(part.n_classes):
        for rank in range(signed(ranks[own]), signed(ranks[own + 1])):
            other = below(stream, rank, rank + 1)
            degrees[rank] = degrees[other]
            degrees[other] = values[own]


@deferred
def _draw_whole(plan: Plan, number: int, start: int, stop: np.ndarray) -> int:
    """Draw all the edges into `plan.drawn[start:]`. Returns 0, or what went wrong."""
    part, n = plan.parts[number], plan.n
    stubs = stubs_at(plan, start, part.stubs)
    bounds = stubs.bounds
    if part.classes == ABSENT:
        for person in range(n + 1):
            bounds[person] = plan.ints[part.degree_bounds + person]
    else:
        _list_degrees(plan, number, bounds[1:])
        if part.simple and not is_graphical(bounds[1:], stubs.free):
            return _NOT_GRAPHICAL
        bounds[0] = 0
        for person in range(n):
            bounds[person + 1] += bounds[person]
    for person in range(n):
        for slot in range(bounds[person], bounds[person + 1]):
            stubs.owner[slot] = person
    part.starts, part.ends, part.members, part.classes = start, start + 1, start + n + 1, ABSENT
    if part.simple and part.stubs:
        return 0 if pair_simply(stubs, part.stream, stop) else _TOO_DENSE
    return pair(stubs, draw(part.stream, PAIRINGS), 0, stop)


@deferred
def _draw_graph(plan: Plan, number: int, run: np.uint64, start: int, stop: np.ndarray) -> int:
    """Draw one part's graph into `plan.drawn[start:]`.

    Returns where it ends, or would if there were room; or, below 0, what went wrong.
    """
    part, n = plan.parts[number], plan.n
    part.stream = draw(draw(run, FIRST_LAYER + part.layer), STRUCTURE)
    for attempt in range(_MOST_DEGREE_DRAWS):
        end = start
        if part.degree_law != ABSENT:
            part.classes, part.starts, part.members = start, ABSENT, ABSENT
            end += room_for_classes(part, n)
            if end > plan.drawn.size:
                return end
            part.stubs = draw_classes(plan, number, draw(draw(part.stream, DEGREES), attempt))
            if part.stubs > MOST_STUBS:
                return _TOO_MANY_STUBS
        part.drawn = part.simple or min(n, part.stubs) <= SMALL
        part.on_demand = not part.drawn
        if part.on_demand:
            return end
        if end + room_for_stubs(n, part.stubs) > plan.drawn.size:
            return end + room_for_stubs(n, part.stubs)
        trouble = _draw_whole(plan, number, end, stop)
        if trouble != _NOT_GRAPHICAL or stop[0]:
            return trouble or end + room_for_stubs(n, part.stubs)
    return _NOT_GRAPHICAL


@inlined
def drawn_unaided(plan: Plan, run: np.uint64, room: int, stop: np.ndarray) -> bool:
    """Draw a run's graphs, and say whether that worked, with `room` enough for their contacts."""
    end = signed(0)
    for number in range(plan.parts.size):
        part = plan.parts[number]
        if part.random:
            end = _draw_graph(plan, number, run, end, stop)
            if not 0 <= end <= plan.drawn.size or room_for(part.longest) > room:
                return False
    return True


def with_random_graphs(model: Model, plan: Plan, run: np.uint64, stop: np.ndarray) -> Plan:
    """Draw a run's graphs into a thread's own plan, or into one with more room, and return that."""
    start = 0
    for number in np.flatnonzero(plan.parts["random"]).tolist():
        part = plan.parts[number]
        layer = model.layers[part["layer"]]
        while (end := _draw_graph(plan, number, run, start, stop)) > plan.drawn.size:
            size = end + end // 16  # the next run may need a little more
            checks.fits_in_memory(
                f"The graph drawn for {layer!r}", 4 * size, "Use smaller degrees."
            )
            larger = np.empty(size, np.uint32)
            larger[:start] = plan.drawn[:start]
            plan = plan._replace(drawn=larger)
        if stop[0]:
            raise InterruptedError
        if end == _TOO_MANY_STUBS:
            require_index(f"The graph drawn for {layer!r}", part["stubs"], "stubs")
        if end == _NOT_GRAPHICAL:
            raise ModelError(
                f"{layer!r}: no simple graph has any of {_MOST_DEGREE_DRAWS} degree sequences "
                "drawn from this law. Use a law with smaller degrees, or set simple=False."
            )
        if end == _TOO_DENSE:
            stubs = stubs_at(plan, part["starts"], part["stubs"])
            pairing.pair_densely(stubs, substream(part["stream"], SWITCHES), stop)
            end = int(part["starts"] + room_for_stubs(plan.n, part["stubs"]))
        require_room_for_arcs(int(part["longest"]))
        start = end
    return plan
