"""Draw the whole of a random graph with given degrees: one that is small, or must be simple.

A person's stubs have consecutive numbers. A uniform pairing of them may have loops and parallel
edges. For a simple graph, three methods are tried in turn:

1. Pair again until the graph is simple, which is exactly uniform (`pair_stubs`).
2. Switch each loop and parallel edge away, and then mix (`repair`, `mix_by_switching`).
3. If it is too dense even for that, construct one graph and mix it well (`pair_densely`).
"""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import at, deferred, inlined, prefetch, signed, stack_array
from epigraph.sampling.pairing_on_demand import PAIRINGS, REPAIRS, SWITCHES
from epigraph.sampling.plan import Plan
from epigraph.sampling.streams import draw, integer_below

_PAIRS_AT_ONCE = 32
_MAX_DEFECTS_FOR_REJECTION = 4.5
"""With fewer loops and parallel edges expected, over 1 pairing in 90 is simple."""
_REJECTION_TRIES = 1000
"""Enough that such a graph is almost always found by rejection."""
_REJECTION_BUDGET = 100_000
"""Any other graph gets as many tries as pair this many stubs in all."""
_MAX_REPAIR_TRIES = 2000
_MIN_SWITCHES = 20_000
_DENSE_SWITCHES_PER_STUB = 20
_NOBODY = np.uint32(2**32 - 1)


class StubArrays(NamedTuple):
    """A graph's arrays, which follow one another in `Plan.drawn`."""

    bounds: np.ndarray  # each person's first stub, then the number of stubs
    neighbours: np.ndarray  # the owner of each stub's partner
    owner: np.ndarray  # the person of each stub
    partner: np.ndarray  # the stub with which each is paired
    spare: np.ndarray  # working space, for each stub or each person


@inlined
def stub_arrays_size(n: int, n_stubs: int) -> int:
    """How many entries of `Plan.drawn` a graph with so many stubs takes."""
    return n + 1 + 3 * n_stubs + max(n_stubs, n + 1)


@inlined
def stub_arrays_at(plan: Plan, start: int, n_stubs: int) -> StubArrays:
    """The arrays of the graph that begins at `plan.drawn[start]`."""
    bounds = plan.drawn[start : start + plan.n + 1]
    rest = plan.drawn[start + plan.n + 1 :]
    return StubArrays(
        bounds=bounds,
        neighbours=rest[:n_stubs],
        owner=rest[n_stubs : 2 * n_stubs],
        partner=rest[2 * n_stubs : 3 * n_stubs],
        spare=rest[3 * n_stubs :],
    )


@inlined
def _join(stubs: StubArrays, a: int, b: int) -> None:
    """Make an edge of two stubs."""
    stubs.partner[np.uint64(a)], stubs.neighbours[np.uint64(a)] = b, at(stubs.owner, b)
    stubs.partner[np.uint64(b)], stubs.neighbours[np.uint64(b)] = a, at(stubs.owner, a)


@inlined
def _edges_between(stubs: StubArrays, a: int, b: int) -> int:
    """How many edges join the owners of two stubs. One owner gives 2, so a loop is a defect too."""
    u, v = signed(at(stubs.owner, a)), signed(at(stubs.owner, b))
    if u == v:
        return 2
    degree_of_u = at(stubs.bounds, u + 1) - at(stubs.bounds, u)
    degree_of_v = at(stubs.bounds, v + 1) - at(stubs.bounds, v)
    if degree_of_u > degree_of_v:  # look through the shorter list
        u, v = v, u
    count = 0
    for stub in range(at(stubs.bounds, u), at(stubs.bounds, u + 1)):
        count += at(stubs.neighbours, stub) == v
    return count


@deferred
def pair_stubs(stubs: StubArrays, stream: np.uint64, tries: int, stop: np.ndarray) -> int:
    """Pair the stubs uniformly: `tries` times in search of a simple graph, then once regardless.

    It is a Fisher–Yates shuffle, in which the first unpaired stub takes a random one of the rest.
    Returns 1 if the search succeeded, and otherwise 0.
    """
    order = stubs.spare[: stubs.owner.size]  # those from `done` on are unpaired
    picks = stack_array(np.int64)
    for attempt in range(tries + 1):
        for stub in range(order.size):
            order[stub] = stub
            stubs.neighbours[stub] = _NOBODY
        attempt_stream = draw(stream, attempt)
        done = 0
        simple = True
        while done < order.size and simple and not stop[0]:
            # Each step is taken for several pairs, and fetches the memory for the next.
            batch = order[done : done + _PAIRS_AT_ONCE * 2]
            for k in range(0, batch.size, 2):
                others = order.size - done - k - 1
                picks[k] = done + k + 1 + integer_below(attempt_stream, done + k, others)
                prefetch(order, picks[k])
            for k in range(0, batch.size, 2):
                picked = order[picks[k]]
                order[picks[k]] = batch[k + 1]
                batch[k + 1] = picked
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
def _switch(stubs: StubArrays, a: int, c: int) -> bool:
    """Replace the edges ab and cd by ac and bd, unless that makes a loop or a parallel edge."""
    b, d = signed(stubs.partner[a]), signed(stubs.partner[c])
    two_loops = stubs.owner[a] == stubs.owner[b] and stubs.owner[c] == stubs.owner[d]
    if two_loops or _edges_between(stubs, a, c) or _edges_between(stubs, b, d):
        return False
    _join(stubs, a, c)
    _join(stubs, b, d)
    return True


@deferred
def repair(stubs: StubArrays, stream: np.uint64, stop: np.ndarray) -> int:
    """Switch every loop and parallel edge with a random edge. Returns 1 if that worked."""
    last_seen_by = stubs.spare[: stubs.bounds.size]
    for person in range(last_seen_by.size):
        last_seen_by[person] = _NOBODY
    for stub in range(stubs.owner.size):
        if stop[0]:
            break
        person, neighbour = stubs.owner[stub], stubs.neighbours[stub]
        seen_before = last_seen_by[neighbour] == person
        last_seen_by[neighbour] = person
        # A switch may have removed the earlier edge since, so count them.
        if seen_before and _edges_between(stubs, stub, signed(stubs.partner[stub])) > 1:
            stub_stream = draw(stream, stub)
            tries = signed(0)
            while not _switch(stubs, stub, integer_below(stub_stream, tries, stubs.owner.size)):
                tries += 1
                if tries == _MAX_REPAIR_TRIES:
                    return 0
    return 1


@deferred
def mix_by_switching(stubs: StubArrays, stream: np.uint64, steps: int, stop: np.ndarray) -> int:
    """Run the edge-switching chain, whose stationary distribution is uniform on simple graphs.

    It takes at least `_MIN_SWITCHES` steps, and returns how many of them made a switch.
    """
    n_stubs = stubs.owner.size
    switched = 0
    for k in range(max(steps, _MIN_SWITCHES)):
        if stop[0]:
            break
        a = integer_below(stream, 2 * k, n_stubs)
        c = integer_below(stream, 2 * k + 1, n_stubs)
        switched += _switch(stubs, a, c)
    return switched


@deferred
def pair_simply(stubs: StubArrays, stream: np.uint64, stop: np.ndarray) -> int:
    """Pair the stubs into a simple graph. Returns 1, or 0 if it is too dense to be repaired."""
    n_stubs = stubs.owner.size
    max_degree = 0.0
    mean_excess_degree = 0.0
    for person in range(stubs.bounds.size - 1):
        degree = float(stubs.bounds[person + 1] - stubs.bounds[person])
        max_degree = max(max_degree, degree)
        mean_excess_degree += degree * (degree - 1) / n_stubs
    # The mean numbers of loops and of parallel pairs. A pairing has none with chance about e^−this.
    expected_defects = mean_excess_degree / 2 + mean_excess_degree**2 / 4
    if expected_defects < _MAX_DEFECTS_FOR_REJECTION:
        tries = _REJECTION_TRIES
    else:
        tries = _REJECTION_BUDGET // n_stubs
    if pair_stubs(stubs, draw(stream, PAIRINGS), tries, stop):
        return 1
    if not repair(stubs, draw(stream, REPAIRS), stop):
        return 0
    # In a large sparse graph without hubs, repairs alone leave it almost uniform (Janson 2020).
    has_hubs = 100 * max_degree**2 > n_stubs  # a degree above a tenth of √(number of stubs)
    if has_hubs or n_stubs < _MIN_SWITCHES:
        mix_by_switching(stubs, draw(stream, SWITCHES), n_stubs, stop)
    return 1


def pair_densely(stubs: StubArrays, stream: np.uint64, stop: np.ndarray) -> None:
    """Make a simple graph by the method of Havel and Hakimi, and mix it well."""
    import igraph

    graph = igraph.Graph.Realize_Degree_Sequence(np.diff(stubs.bounds).tolist(), method="largest")
    # Edge e has the ends 2e and 2e + 1. Sorted by their owners, the ends are the stubs.
    end_of_stub = np.argsort(np.ravel(graph.get_edgelist()), kind="stable")
    stub_of_end = np.argsort(end_of_stub)
    stubs.partner[:] = stub_of_end[end_of_stub ^ 1]
    stubs.neighbours[:] = stubs.owner[stubs.partner]
    mix_by_switching(stubs, stream, _DENSE_SWITCHES_PER_STUB * stubs.owner.size, stop)


@deferred
def is_graphical(degrees: np.ndarray, at_least: np.ndarray) -> int:
    """1 if a simple graph has these degrees, whose sum is even, and otherwise 0.

    This is the Erdős–Gallai test in terms of the conjugate partition, which needs no sorting. Let
    `at_least[j]` people have degree j or more, and let d_j be the j-th largest degree. Then the sum
    of at_least[j] − 1 − d_j up to j = k must not be negative, for any k with d_k ≥ k. The caller
    supplies `at_least` as working space, with n + 1 entries.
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
