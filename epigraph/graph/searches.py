"""Compiled searches of a run's `Arcs`. The tests check them against `ContactGraph`, on igraph.

In a large graph a search mostly waits for memory. So each prefetches the arcs of people who are
some places further on in its queue, and, further on still, the `bounds` that locate those arcs.
"""

import numpy as np

from epigraph.graph.condensation import reachable_totals
from epigraph.kernels import MASK_BITS, at, equal_lanes, kernel, prefetch, signed, trailing_zeros
from epigraph.sampling import Arcs

_SAMPLED_TIMES = 3
"""The least of three times from a list is, on average, its lower quartile."""


@kernel
def _breadth_first(
    bounds: np.ndarray,
    targets: np.ndarray,
    tail: int,
    queue: np.ndarray,
    reached: np.ndarray,
    sizes: np.ndarray,
) -> int:
    """Search from `queue[:tail]`, note the size of each generation, and return how many."""
    head = generations = 0
    while head < tail:
        end = tail
        sizes[generations] = end - head
        for k in range(head, end):
            prefetch(targets, at(bounds, at(queue, min(k + 8, end - 1))))
            person = signed(at(queue, k))
            for arc in range(at(bounds, person), at(bounds, person + 1)):
                other = at(targets, arc)
                queue[np.uint64(tail)] = other
                tail += not reached[other]
                reached[other] = True
        head = end
        generations += 1
    return generations


def generation_sizes(arcs: Arcs) -> np.ndarray:
    """How many people lie at each distance from the index cases.

    Parameters
    ----------
    arcs
        A run's graph.

    Returns
    -------
    ndarray
        The number of cases in generations 0, 1, …, up to the last that has any.
    """
    n, initial = arcs.immune.size, arcs.initial
    queue = np.empty(n + 1, np.uint32)
    queue[: initial.size] = initial
    reached = np.zeros(n, np.bool_)
    reached[initial] = True
    sizes = np.empty(n, np.int64)
    count = _breadth_first(arcs.bounds, arcs.targets, initial.size, queue, reached, sizes)
    return sizes[:count].copy()


@kernel
def _number_components(
    bounds: np.ndarray, targets: np.ndarray, marks: np.ndarray, stacks: np.ndarray
) -> int:
    """Mark each vertex with its strong component, counting down from n. Returns the last number.

    This is Tarjan's algorithm without recursion, and with Pearce's single array of marks. Until its
    component is complete, a vertex's mark is 0 if unvisited, and otherwise its *low link*: the
    earliest visit that it is known to reach. The visits of a complete component are used again, so
    those marks stay below the numbers of the components, and an arc to one changes no low link.
    """
    # The first three stacks stand for the recursion. The last holds the vertices that have been
    # searched, but whose component is not complete.
    path, next_arcs, path_visits, waiting = stacks[0], stacks[1], stacks[2], stacks[3]
    component = marks.size + 1
    visit = depth = n_waiting = 0
    for root in range(marks.size):
        if marks[root]:
            continue
        visit += 1
        vertex, arc = root, signed(bounds[root])
        low = vertex_visit = visit
        marks[root] = visit
        while True:
            if arc < at(bounds, vertex + 1):
                other = signed(at(targets, arc))
                arc += 1
                if at(marks, other):
                    low = min(low, signed(at(marks, other)))
                    continue
                # Save this vertex's state, and go down to the other.
                top = np.uint64(depth)
                path[top], next_arcs[top], path_visits[top] = vertex, arc, vertex_visit
                marks[np.uint64(vertex)] = low
                depth += 1
                visit += 1
                vertex, arc = other, signed(at(bounds, other))
                low = vertex_visit = visit
                marks[np.uint64(other)] = visit
                continue
            # The vertex has no arcs left.
            if low < vertex_visit:
                waiting[np.uint64(n_waiting)] = vertex
                n_waiting += 1
            else:  # it is the first of a component, with all who have been waiting since its visit
                component -= 1
                visit = vertex_visit - 1
                while n_waiting and marks[at(waiting, n_waiting - 1)] >= vertex_visit:
                    n_waiting -= 1
                    marks[at(waiting, n_waiting)] = component
                low = component
            marks[np.uint64(vertex)] = low
            if not depth:
                break
            # Go back up to its parent.
            depth -= 1
            vertex, arc = signed(at(path, depth)), signed(at(next_arcs, depth))
            low = min(low, signed(at(marks, vertex)))
            vertex_visit = signed(at(path_visits, depth))
    return component


def strong_components(arcs: Arcs) -> np.ndarray:
    """Everyone's strong component, by one depth-first search.

    Parameters
    ----------
    arcs
        A run's graph.

    Returns
    -------
    ndarray
        Numbers from 0, such that no arc leads to a lower one.

    References
    ----------
    Tarjan (1972).
    Pearce (2016).
    """
    n = arcs.immune.size
    marks = np.zeros(n, np.uint32)
    marks -= _number_components(arcs.bounds, arcs.targets, marks, np.empty((4, n), np.uint32))
    return marks


def clump_sizes(arcs: Arcs, stop: np.ndarray) -> np.ndarray:
    """How many people each person reaches, themself included.

    Parameters
    ----------
    arcs
        A run's graph.
    stop
        Once its one entry is set, the work ends with sizes that mean nothing.

    Returns
    -------
    ndarray
        The sizes, with 0 for the immune.
    """
    component = strong_components(arcs)
    tails, heads = arcs.of_source(component), component.take(arcs.targets)
    counted = ~arcs.immune[:, None]
    return reachable_totals(component, tails, heads, counted, stop)[:, 0].astype(np.int64)


@kernel
def _shortest_paths(
    bounds: np.ndarray,
    targets: np.ndarray,
    delays: np.ndarray,
    count: int,
    lists: np.ndarray,
    is_waiting: np.ndarray,
    times: np.ndarray,
    stop: np.ndarray,
) -> None:
    """Lower `times` to the shortest paths, starting from the `count` people in `lists[0]`.

    A person *waits* while their time has yet to be passed on along their arcs. Dijkstra's search
    takes the earliest of those alone. This takes about the earliest quarter together, so it needs
    no heap; the few whose times then improve simply wait again.
    """
    waiting, due = lists[0], lists[1]
    while count and not stop[0]:
        limit = np.inf
        for k in range(_SAMPLED_TIMES):  # from evenly spaced places in the list
            limit = min(limit, times[waiting[count * (2 * k + 1) // (2 * _SAMPLED_TIMES)]])
        n_kept = n_due = 0
        for k in range(count):  # write each to both lists, and let one of them keep it
            person = waiting[k]
            waiting[np.uint64(n_kept)] = due[np.uint64(n_due)] = person
            is_due = times[person] <= limit
            n_kept = n_kept + 1 - is_due
            n_due += is_due
        count = n_kept
        for k in range(n_due):
            prefetch(bounds, at(due, min(k + 16, n_due - 1)))
            later_arc = at(bounds, at(due, min(k + 8, n_due - 1)))
            prefetch(targets, later_arc)
            prefetch(delays, later_arc)
            person = due[k]
            time = times[person]
            is_waiting[person] = False
            for arc in range(bounds[person], at(bounds, signed(person) + 1)):
                other, arrival = at(targets, arc), time + at(delays, arc)
                known = times[other]
                starts_waiting = (arrival < known) & (not is_waiting[other])
                times[other] = min(known, arrival)
                waiting[np.uint64(count)] = other
                is_waiting[other] |= starts_waiting
                count += starts_waiting


def infection_times(arcs: Arcs, latent: np.ndarray | None, stop: np.ndarray) -> np.ndarray:
    """When each person is infected: the lengths of the shortest paths.

    Parameters
    ----------
    arcs
        A run's graph, with its delays.
    latent
        Everyone's latent period, if there are any.
    stop
        Once its one entry is set, the work ends with times that mean nothing.

    Returns
    -------
    ndarray
        0 for the index cases, and infinity for never.
    """
    delays = arcs.delays if latent is None else arcs.of_source(latent) + arcs.delays
    n, initial = arcs.immune.size, arcs.initial
    times = np.full(n, np.inf)
    times[initial] = 0
    is_waiting = np.zeros(n, np.bool_)
    is_waiting[initial] = True
    lists = np.empty((2, n + 1), np.uint32)
    lists[0, : initial.size] = initial
    _shortest_paths(arcs.bounds, arcs.targets, delays, initial.size, lists, is_waiting, times, stop)
    return times


@kernel
def _search_by_level(
    bounds: np.ndarray,
    targets: np.ndarray,
    levels: np.ndarray,
    queue: np.ndarray,
    reached_at: np.ndarray,
    sizes: np.ndarray,
    stop: np.ndarray,
) -> None:
    """Carry one search on from each level to the next, and note how many it has reached.

    `reached_at` is the lowest level at which each person is known to be reached. An arc of a higher
    level than the present one is noted there, and its target joins the queue when that level comes.
    """
    head = tail = 0
    for level in range(sizes.size):
        for first in range(0, reached_at.size, MASK_BITS):  # queue those noted for this level
            mask = equal_lanes(reached_at, first, level)
            while mask:
                queue[np.uint64(tail)] = first + trailing_zeros(mask)
                mask &= mask - 1  # clears the lowest set bit
                tail += 1
        while head < tail and not stop[0]:
            prefetch(bounds, at(queue, min(head + 24, tail - 1)))
            later_arc = at(bounds, at(queue, min(head + 12, tail - 1)))
            prefetch(targets, later_arc)
            prefetch(targets, later_arc + 12)
            prefetch(levels, later_arc)
            prefetch(levels, later_arc + 12)
            person = signed(at(queue, head))
            for arc in range(at(bounds, person), at(bounds, person + 1)):
                other = at(targets, arc)
                arrival = max(signed(at(levels, arc)), level)
                known = signed(reached_at[other])
                reached_at[other] = min(known, arrival)
                queue[np.uint64(tail)] = other
                tail += (arrival == level) & (known > level)
            head += 1
        sizes[level] = tail


def sizes_by_level(arcs: Arcs, points: int, stop: np.ndarray) -> np.ndarray:
    """The final size at every point of a grid of strengths, from one look at each arc.

    Parameters
    ----------
    arcs
        A run's graph, with its levels.
    points
        The number of points.
    stop
        Once its one entry is set, the work ends with sizes that mean nothing.

    Returns
    -------
    ndarray
        For each point, how many are reached by the arcs up to its level.

    References
    ----------
    Newman and Ziff (2000).
    """
    n = arcs.immune.size
    padding = -n % MASK_BITS  # since the array is read in whole vectors
    reached_at = np.full(n + padding, points, np.uint16)
    reached_at[arcs.initial] = 0
    queue = np.empty(n + 1, np.uint32)
    sizes = np.empty(points, np.int64)
    _search_by_level(arcs.bounds, arcs.targets, arcs.levels, queue, reached_at, sizes, stop)
    return sizes
