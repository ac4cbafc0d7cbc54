"""Begin a run by drawing its random graphs: their degrees, and their edges unless on demand.

The kernels write into a thread's own copy of the plan, one graph after another in `Plan.drawn`.
They can neither allocate an array nor call igraph. So `try_draw_graphs` gives up if an array is too
short or a graph too dense, and then `draw_graphs` does that one run again from Python.
"""

import numpy as np

from epigraph.errors import ModelError
from epigraph.kernels import deferred, inlined, signed
from epigraph.messages import Argument, InPython, Message
from epigraph.model import Model, checks
from epigraph.sampling.contacts import contact_capacity
from epigraph.sampling.memory_estimates import require_index, require_memory_for_arcs
from epigraph.sampling.pairing import (
    is_graphical,
    pair_densely,
    pair_simply,
    pair_stubs,
    stub_arrays_at,
    stub_arrays_size,
)
from epigraph.sampling.pairing_on_demand import (
    DEGREES,
    MAX_STUBS,
    PAIRINGS,
    RANKS,
    SWITCHES,
    class_tables,
    class_tables_size,
    draw_classes,
)
from epigraph.sampling.plan import ABSENT, Plan
from epigraph.sampling.streams import FIRST_LAYER, STRUCTURE, draw, integer_below, substream

SMALL_GRAPH = 1000
"""Ciphers are poor on few elements, so with at most this many people or stubs we shuffle."""
_MAX_DEGREE_DRAWS = 1000
"""How often degrees are drawn, in search of some that a simple graph can have."""

# Failures, which the kernels return in place of an offset.
_TOO_MANY_STUBS, _NOT_GRAPHICAL, _TOO_DENSE = -1, -2, -3


@inlined
def _list_degrees(plan: Plan, part_index: int, degrees: np.ndarray) -> None:
    """Write out everyone's degree from the classes, with an inside-out Fisher–Yates shuffle."""
    part = plan.parts[part_index]
    class_degrees, first_ranks, _, _ = class_tables(plan, part)
    stream = draw(part.stream, RANKS)
    for k in range(part.n_classes):
        for rank in range(signed(first_ranks[k]), signed(first_ranks[k + 1])):
            other = integer_below(stream, rank, rank + 1)
            degrees[rank] = degrees[other]
            degrees[other] = class_degrees[k]


@deferred
def _draw_all_edges(plan: Plan, part_index: int, start: int, stop: np.ndarray) -> int:
    """Draw a whole graph into `plan.drawn[start:]`. Returns 0, or a failure."""
    part, n = plan.parts[part_index], plan.n
    stubs = stub_arrays_at(plan, start, part.n_stubs)
    bounds = stubs.bounds
    if part.classes == ABSENT:  # the degrees were given
        for person in range(n + 1):
            bounds[person] = plan.ints[part.degree_bounds + person]
    else:
        _list_degrees(plan, part_index, bounds[1:])
        if part.simple and not is_graphical(bounds[1:], stubs.spare):
            return _NOT_GRAPHICAL
        bounds[0] = 0
        for person in range(n):
            bounds[person + 1] += bounds[person]
    for person in range(n):
        for stub in range(bounds[person], bounds[person + 1]):
            stubs.owner[stub] = person
    # From here on the part is an adjacency list, made of `bounds` and `neighbours`.
    part.starts = start
    part.ends = start + 1
    part.members = start + n + 1
    part.classes = ABSENT
    if part.simple and part.n_stubs:
        return 0 if pair_simply(stubs, part.stream, stop) else _TOO_DENSE
    return pair_stubs(stubs, draw(part.stream, PAIRINGS), 0, stop)  # 0, as it makes no tries


@deferred
def _draw_graph(
    plan: Plan, part_index: int, run_stream: np.uint64, start: int, stop: np.ndarray
) -> int:
    """Draw one part's graph into `plan.drawn[start:]`.

    Returns the offset at which it ends, or would if the array were long enough; or a failure.
    """
    part, n = plan.parts[part_index], plan.n
    part.stream = draw(draw(run_stream, FIRST_LAYER + part.layer), STRUCTURE)
    for attempt in range(_MAX_DEGREE_DRAWS):
        end = start
        if part.degree_table != ABSENT:
            part.classes = start
            part.starts = part.members = ABSENT  # an earlier run may have set them
            end += class_tables_size(part, n)
            if end > plan.drawn.size:
                return end
            part.n_stubs = draw_classes(plan, part_index, draw(draw(part.stream, DEGREES), attempt))
            if part.n_stubs > MAX_STUBS:
                return _TOO_MANY_STUBS
        part.drawn = part.simple or min(n, part.n_stubs) <= SMALL_GRAPH
        part.on_demand = not part.drawn
        if part.on_demand:
            return end
        end_of_edges = end + stub_arrays_size(n, part.n_stubs)
        if end_of_edges > plan.drawn.size:
            return end_of_edges
        failure = _draw_all_edges(plan, part_index, end, stop)
        if failure != _NOT_GRAPHICAL or stop[0]:
            return failure if failure else end_of_edges
    return _NOT_GRAPHICAL


@inlined
def try_draw_graphs(plan: Plan, run_stream: np.uint64, capacity: int, stop: np.ndarray) -> bool:
    """Draw a run's graphs. Says if that worked, and if their contacts fit this `capacity`."""
    end = signed(0)
    for part_index in range(plan.parts.size):
        part = plan.parts[part_index]
        if part.random:
            end = _draw_graph(plan, part_index, run_stream, end, stop)
            if not 0 <= end <= plan.drawn.size or contact_capacity(part.longest_row) > capacity:
                return False
    return True


def draw_graphs(model: Model, plan: Plan, run_stream: np.uint64, stop: np.ndarray) -> Plan:
    """Draw a run's graphs into a thread's own plan, enlarged if need be, and return that."""
    start = 0
    for part_index in np.flatnonzero(plan.parts["random"]).tolist():
        part = plan.parts[part_index]
        while (end := _draw_graph(plan, part_index, run_stream, start, stop)) > plan.drawn.size:
            size = end + end // 16  # the next run may need a little more
            what = _graph_in_words(model, part["layer"])
            checks.fits_in_memory(what, plan.drawn.itemsize * size, "Use smaller degrees.")
            larger = np.empty(size, np.uint32)
            larger[:start] = plan.drawn[:start]
            plan = plan._replace(drawn=larger)
        if stop[0]:
            raise InterruptedError
        if end == _TOO_MANY_STUBS:  # so this raises
            require_index(_graph_in_words(model, part["layer"]), part["n_stubs"], "stubs")
        if end == _NOT_GRAPHICAL:
            raise ModelError(
                _layer_in_words(model, part["layer"]),
                f": no simple graph has any of {_MAX_DEGREE_DRAWS} degree sequences drawn "
                "from this distribution. Use one with smaller degrees, or set ",
                Argument("simple", False),
                ".",
            )
        if end == _TOO_DENSE:
            stubs = stub_arrays_at(plan, part["starts"], part["n_stubs"])
            pair_densely(stubs, substream(part["stream"], SWITCHES), stop)
            end = int(part["starts"] + stub_arrays_size(plan.n, part["n_stubs"]))
        require_memory_for_arcs(int(part["longest_row"]))
        start = end
    return plan


def _layer_in_words(model: Model, index: int) -> InPython:
    return InPython(repr(model.layers[index]), otherwise=repr(model.layer_names[index]))


def _graph_in_words(model: Model, index: int) -> Message:
    return Message("The graph drawn for ", _layer_in_words(model, index))
