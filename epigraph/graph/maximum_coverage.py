"""The people who together reach the most, over many graphs.

Some people reach j exactly when one of them is in j's *reverse reachable set*, of all who reach j.
They are then said to *cover* that set. So the choice is one of maximum coverage, in which greedy
choice is within 1 − 1/e of the best (Kempe, Kleinberg and Tardos 2003), and a sample of those sets
is enough (Borgs et al. 2014).

In a graph with a giant component most of the sets hold the same people: all who reach its largest
strong component, the *hub*. Those are kept once, as bits. So are the sets of one person, which are
most of the others.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epigraph.graph.adjacency import Adjacency, mark_reached
from epigraph.kernels import inlined, kernel

_BLOCK = 256
"""So many members at a time are scanned for one person."""


class ReachableSets(NamedTuple):
    """A sample of one graph's reachable sets. Set k is `members[bounds[k]:bounds[k + 1]]`."""

    bounds: np.ndarray
    members: np.ndarray
    with_hub: np.ndarray
    """Whether each set also holds everyone in `hub`."""
    hub: np.ndarray
    """A bit for each person who reaches the hub."""
    singletons: np.ndarray
    """A bit for each person who is a whole set. Those sets are not listed."""
    size: int
    """The number of sets, listed or not."""


@kernel
def _list_sets(
    graph: Adjacency, starts: np.ndarray, capacity: int, marks: np.ndarray, out: ReachableSets
) -> tuple[int, int]:
    """Search from each row of `starts`, until `capacity` is used up.

    Returns the number of rows done, and the number of sets listed. The sets with the hub use the
    second row of `marks`, which keeps their searches out of the hub's people. `out.with_hub` comes
    with an entry for each row, and is left with one for each listed set.
    """
    tail = listed = 0
    for row in range(starts.shape[0]):
        first, with_hub = starts[row, 0], out.with_hub[row]
        if starts.shape[1] == 1 and graph.bounds[first] == graph.bounds[first + 1]:
            out.singletons[first >> 3] |= 128 >> (first & 7)  # in the order of `np.packbits`
        else:
            row_marks = marks[1] if with_hub else marks[0]
            mark = starts.shape[0] - row  # lower than any before, so each set starts afresh
            for start in starts[row]:
                tail = mark_reached(graph, start, mark, row_marks, out.members, tail)
            out.with_hub[listed] = with_hub
            out.bounds[listed + 1] = tail
            listed += 1
        if tail + row >= capacity:
            return row + 1, listed
    return starts.shape[0], listed


def reachable_sets(
    graph: Adjacency, opposite: Adjacency, component: np.ndarray, starts: np.ndarray, capacity: int
) -> ReachableSets:
    """Those whom each row of `starts` reaches, for as many rows as fill about `capacity` numbers.

    Parameters
    ----------
    graph, opposite
        The arcs to follow, and their reverse.
    component
        Everyone's strong component.
    starts
        A row of people for each set, in a random order.
    capacity
        The numbers to keep; the last set may go beyond it.

    Returns
    -------
    ReachableSets
    """
    hub_member = [int(np.argmax(component == np.bincount(component).argmax()))]
    hub = graph.reached(hub_member)
    starts = np.array(starts[:capacity], np.int64, order="C")
    marks = np.full((2, hub.size), len(starts) + 1, np.int32)
    marks[1, hub] = 0
    hub_bits = np.packbits(hub)
    sets = ReachableSets(
        bounds=np.zeros(len(starts) + 1, np.uint32),
        members=np.empty(capacity + hub.size + 1, np.uint32),
        with_hub=opposite.reached(hub_member)[starts].any(axis=1),
        hub=hub_bits,
        singletons=np.zeros_like(hub_bits),
        size=0,
    )
    size, listed = _list_sets(graph, starts, capacity, marks, sets)
    return sets._replace(  # with copies, which free the unused space
        bounds=sets.bounds[: listed + 1].copy(),
        members=sets.members[: sets.bounds[listed]].copy(),
        with_hub=sets.with_hub[:listed].copy(),
        size=size,
    )


@kernel
def _add_gains(sets: ReachableSets, gains: np.ndarray) -> None:
    """Add all the sets to their members' gains. Each graph's sets weigh 1 in all."""
    weight = 1 / sets.size
    n_with_hub = 0
    for with_hub in sets.with_hub:
        n_with_hub += with_hub
    for member in sets.members:
        gains[member] += weight
    _add_to_marked(sets.singletons, weight, gains)
    _add_to_marked(sets.hub, weight * n_with_hub, gains)


@kernel
def _cover_sets_of(
    sets: ReachableSets, uncovered: np.ndarray, chosen: int, gains: np.ndarray
) -> None:
    """Take the sets that hold the `chosen` out of `uncovered` and of everyone's gains."""
    change = -1 / sets.size
    n_with_hub = 0
    if _bit(sets.hub, chosen):
        for k in range(uncovered.size):
            if sets.with_hub[k] and uncovered[k]:
                n_with_hub += _cover(sets, uncovered, k, change, gains)
    # Few sets hold any one person, so the members are looked through in blocks, not set by set.
    k = 0
    for start in range(0, sets.members.size, _BLOCK):
        block = sets.members[start : start + _BLOCK]
        if not _holds(block, np.uint32(chosen)):
            continue
        for j in range(block.size):
            if block[j] == chosen:
                while sets.bounds[k + 1] <= start + j:  # find the set that this member is in
                    k += 1
                if uncovered[k]:
                    n_with_hub += _cover(sets, uncovered, k, change, gains)
    _add_to_marked(sets.hub, change * n_with_hub, gains)


@inlined
def _add_to_marked(bits: np.ndarray, amount: float, gains: np.ndarray) -> None:
    if amount:
        for person in range(gains.size):
            gains[person] += amount * _bit(bits, person)


@inlined
def _holds(block: np.ndarray, person: np.uint32) -> bool:
    found = False
    for j in range(block.size):  # with no early exit, for the sake of vector instructions
        found |= block[j] == person
    return found


@inlined
def _bit(bits: np.ndarray, k: int) -> int:
    """Entry k of an array from `np.packbits`."""
    return (bits[k >> 3] >> (7 - (k & 7))) & 1


@inlined
def _cover(
    sets: ReachableSets, uncovered: np.ndarray, k: int, change: float, gains: np.ndarray
) -> int:
    """Mark set k as covered, and change its listed members' gains. Returns 1 if it has the hub."""
    uncovered[k] = False
    for j in range(sets.bounds[k], sets.bounds[k + 1]):
        gains[sets.members[j]] += change
    return int(sets.with_hub[k])


def greedy_cover(
    samples: Sequence[ReachableSets], allowed: np.ndarray, k: int, report: Callable[[int], None]
) -> list[int]:
    """Choose k people, each of whom covers the most sets that those before have not.

    Parameters
    ----------
    samples
        The sets of each graph.
    allowed
        A mask of those who may be chosen.
    k
        How many.
    report
        Called with the number chosen so far.

    Returns
    -------
    list
        Their positions, in order.
    """
    # A person's gain is the weight of the sets that choosing them would newly cover.
    gains = np.where(allowed, 0.0, -np.inf)
    for sets in samples:
        _add_gains(sets, gains)
    uncovered_by_sample = [np.ones(sets.with_hub.size, np.bool_) for sets in samples]
    chosen: list[int] = []
    while len(chosen) < k:
        if chosen:
            for sets, uncovered in zip(samples, uncovered_by_sample, strict=True):
                _cover_sets_of(sets, uncovered, chosen[-1], gains)
        chosen.append(int(gains.argmax()))
        gains[chosen[-1]] = -np.inf
        report(len(chosen))
    return chosen
