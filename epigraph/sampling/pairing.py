"""Draw the whole of a random graph with given degrees: one that is small, or must be simple.

A person's stubs are consecutive slots. `partner` gives the slot that each is paired with, and
`neighbours` the owner of that slot.
"""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import at, deferred, inlined, prefetch, signed
from epigraph.sampling.pairing_on_demand import PAIRINGS, REPAIRS, SWITCHES
from epigraph.sampling.plan import Plan
from epigraph.sampling.streams import below, draw
from epigraph.sampling.vectors import scratch

_PAIRS_AT_ONCE = 32
_MOST_REPAIR_TRIES = 2000
_FEWEST_SWITCHES = 20_000
_NOBODY = np.uint32(2**32 - 1)


class Stubs(NamedTuple):
    """A graph's arrays, which follow one another in `Plan.drawn`."""

    bounds: np.ndarray
    neighbours: np.ndarray
    owner: np.ndarray
    partner: np.ndarray
    free: np.ndarray  # scratch, for each stub or each person


@inlined
def room_for_stubs(n: int, size: int) -> int:
    """How many entries of `Plan.drawn` a graph with so many stubs takes."""
    return n + 1 + 3 * size + max(size, n + 1)


@inlined
def stubs_at(plan: Plan, start: int, size: int) -> Stubs:
    """The arrays of a graph with so many stubs."""
    bounds, rest = plan.drawn[start : start + plan.n + 1], plan.drawn[start + plan.n + 1 :]
    return Stubs(
        bounds, rest[:size], rest[size : 2 * size], rest[2 * size : 3 * size], rest[3 * size :]
    )


@inlined
def _join(stubs: Stubs, a: int, b: int) -> None:
    stubs.partner[np.uint64(a)], stubs.neighbours[np.uint64(a)] = b, at(stubs.owner, b)
    stubs.partner[np.uint64(b)], stubs.neighbours[np.uint64(b)] = a, at(stubs.owner, a)


@inlined
def _edges_between(stubs: Stubs, a: int, b: int) -> int:
    """How many edges join the owners of two slots; for one owner, two, as if they were parallel."""
    u, v = signed(at(stubs.owner, a)), signed(at(stubs.owner, b))
    if u == v:
        return 2
    if at(stubs.bounds, u + 1) - at(stubs.bounds, u) > at(stubs.bounds, v + 1) - at(
        stubs.bounds, v
    ):
        u, v = v, u
    count = 0
    for slot in range(at(stubs.bounds, u), at(stubs.bounds, u + 1)):
        count += at(stubs.neighbours, slot) == v
    return count


@deferred
def pair(stubs: Stubs, stream: np.uint64, tries: int, stop: np.ndarray) -> int:
    """Pair the stubs uniformly: `tries` times in search of a simple graph, then once regardless.

    Returns 1 if the search succeeded, and otherwise 0.
    """
    free, picks = stubs.free[: stubs.owner.size], scratch(np.int64)
    for attempt in range(tries + 1):
        for slot in range(free.size):
            free[slot], stubs.neighbours[slot] = slot, _NOBODY
        numbers, done, simple = draw(stream, attempt), 0, True
        while done < free.size and simple and not stop[0]:
            # Each step is taken for several pairs, and fetches the memory for the next.
            batch = free[done : done + _PAIRS_AT_ONCE * 2]
            for k in range(0, batch.size, 2):
                picks[k] = done + k + 1 + below(numbers, done + k, free.size - done - k - 1)
                prefetch(free, picks[k])
            for k in range(0, batch.size, 2):
                other = free[picks[k]]
                free[picks[k]], batch[k + 1] = batch[k + 1], other
            for k in range(batch.size):
                prefetch(stubs.owner, batch[k])
                prefetch(stubs.partner, batch[k])
                prefetch(stubs.neighbours, batch[k])
            for k in range(0, batch.size, 2):
                a, b = signed(batch[k]), signed(batch[k + 1])
                if attempt < tries and _edges_between(stubs, a, b):
                    simple = False
                    break
                _join(stubs, a, b)
            done += batch.size
        if simple:
            return int(attempt < tries)
    return 0


@inlined
def _switch(stubs: Stubs, a: int, c: int) -> bool:
    """Replace the edges ab and cd by ac and bd, unless that makes a loop or a parallel edge."""
    b, d = signed(stubs.partner[a]), signed(stubs.partner[c])
    two_loops = stubs.owner[a] == stubs.owner[b] and stubs.owner[c] == stubs.owner[d]
    if two_loops or _edges_between(stubs, a, c) or _edges_between(stubs, b, d):
        return False
    _join(stubs, a, c)
    _join(stubs, b, d)
    return True


@deferred
def repair(stubs: Stubs, stream: np.uint64, stop: np.ndarray) -> int:
    """Switch every loop and parallel edge with a random edge. Returns 1 if that worked."""
    last_seen_by = stubs.free[: stubs.bounds.size]
    for person in range(last_seen_by.size):
        last_seen_by[person] = _NOBODY
    for slot in range(stubs.owner.size):
        if stop[0]:
            break
        person, other = stubs.owner[slot], stubs.neighbours[slot]
        suspect, last_seen_by[other] = last_seen_by[other] == person, person
        if suspect and _edges_between(stubs, slot, signed(stubs.partner[slot])) > 1:
            picks, k = draw(stream, slot), signed(0)
            while not _switch(stubs, slot, below(picks, k, stubs.owner.size)):
                k += 1
                if k == _MOST_REPAIR_TRIES:
                    return 0
    return 1


@deferred
def mix(stubs: Stubs, stream: np.uint64, steps: int, stop: np.ndarray) -> int:
    """Run the edge-switching chain, whose stationary law is uniform on the simple graphs."""
    size, switched = stubs.owner.size, 0
    for k in range(max(steps, _FEWEST_SWITCHES)):
        if stop[0]:
            break
        switched += _switch(stubs, below(stream, 2 * k, size), below(stream, 2 * k + 1, size))
    return switched


@deferred
def pair_simply(stubs: Stubs, stream: np.uint64, stop: np.ndarray) -> int:
    """Pair the stubs into a simple graph. Returns 0 if it is too dense to be repaired."""
    total, largest, excess = stubs.owner.size, 0.0, 0.0
    for person in range(stubs.bounds.size - 1):
        degree = float(stubs.bounds[person + 1] - stubs.bounds[person])
        largest, excess = max(largest, degree), excess + degree * (degree - 1) / total
    expected_defects = excess / 2 + excess**2 / 4  # a pairing is simple with chance e^−this
    if pair(
        stubs, draw(stream, PAIRINGS), 1000 if expected_defects < 4.5 else 100_000 // total, stop
    ):
        return 1
    if not repair(stubs, draw(stream, REPAIRS), stop):
        return 0
    # In a large sparse graph without hubs, repairs alone leave it almost uniform (Janson 2020).
    if 100 * largest**2 > total or total < _FEWEST_SWITCHES:
        mix(stubs, draw(stream, SWITCHES), total, stop)
    return 1


def pair_densely(stubs: Stubs, stream: np.uint64, stop: np.ndarray) -> None:
    """Make a simple graph by the method of Havel and Hakimi, and mix it well."""
    import igraph

    graph = igraph.Graph.Realize_Degree_Sequence(np.diff(stubs.bounds).tolist(), method="largest")
    end_in_slot = np.argsort(np.ravel(graph.get_edgelist()), kind="stable")
    stubs.partner[:] = np.argsort(end_in_slot)[end_in_slot ^ 1]
    stubs.neighbours[:] = stubs.owner[stubs.partner]
    mix(stubs, stream, 20 * stubs.owner.size, stop)


@deferred
def is_graphical(degrees: np.ndarray, at_least: np.ndarray) -> int:
    """1 if a simple graph has these degrees, whose sum is even. `at_least` is n + 1 of scratch.

    This is the Erdős–Gallai test in terms of the conjugate partition, which needs no sorting.
    """
    n = degrees.size
    for k in range(n + 1):
        at_least[k] = 0
    for k in range(n):
        if degrees[k] >= n:
            return 0
        at_least[degrees[k]] += 1
    for k in range(n - 1, -1, -1):
        at_least[k] += at_least[k + 1]
    slack, degree = 0, n
    for k in range(1, n + 1):
        while at_least[degree] < k:  # find the k-th largest degree
            degree -= 1
        if degree < k:
            break
        slack += signed(at_least[k]) - 1 - degree
        if slack < 0:
            return 0
    return 1
