"""The people who together reach the most, over many graphs.

A set of people reaches j when it meets the set of those who reach j. So the choice is one of
maximum coverage, in which greedy choice is within 1 − 1/e of the best (Kempe, Kleinberg and Tardos
2003), and a sample of those sets is enough (Borgs et al. 2014).

In a graph with a giant component most of the sets hold the same people: all who reach its largest
strong component, the *hub*. Those are kept once, as bits. So are the sets of one person, which are
most of the others.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epigraph.graph.adjacency import Adjacency, search
from epigraph.kernels import inlined, kernel

_BLOCK = 256


class SetsToMeet(NamedTuple):
    """A sample of one graph's sets. Set k is `members[bounds[k]:bounds[k + 1]]`."""

    bounds: np.ndarray
    members: np.ndarray
    with_hub: np.ndarray
    """Whether each set also holds everyone in `hub`."""
    hub: np.ndarray
    """A bit for each person who reaches the hub."""
    alone: np.ndarray
    """A bit for each person who is a whole set. Those sets are not listed."""
    size: int
    """The number of all the sets."""


@kernel
def _list_sets(
    graph: Adjacency, starts: np.ndarray, room: int, marks: np.ndarray, out: SetsToMeet
) -> tuple[int, int]:
    """Search from each row of `starts` until `room` is used up. Count those rows, and those listed.

    The second row of `marks`, for the sets with the hub, keeps the searches out of its people.
    """
    tail = listed = 0
    for row in range(starts.shape[0]):
        first, with_hub = starts[row, 0], out.with_hub[row]
        if starts.shape[1] == 1 and graph.bounds[first] == graph.bounds[first + 1]:
            out.alone[first >> 3] |= 128 >> (first & 7)
        else:
            own = marks[1] if with_hub else marks[0]
            for start in starts[row]:
                tail = search(graph, start, starts.shape[0] - row, own, out.members, tail)
            out.with_hub[listed], out.bounds[listed + 1] = with_hub, tail
            listed += 1
        if tail + row >= room:
            return row + 1, listed
    return starts.shape[0], listed


def sets_to_meet(
    graph: Adjacency, opposite: Adjacency, component: np.ndarray, starts: np.ndarray, room: int
) -> SetsToMeet:
    """Those whom each row of `starts` reaches, for as many rows as fill about `room` numbers.

    Parameters
    ----------
    graph, opposite
        The arcs to follow, and their reverse.
    component
        Everyone's strong component.
    starts
        A row of people for each set, in a random order.
    room
        The numbers to keep; the last set may go beyond it.

    Returns
    -------
    SetsToMeet
    """
    centre = [np.argmax(component == np.bincount(component).argmax())]
    hub, starts = graph.reached(centre), np.array(starts[:room], np.int64, order="C")
    marks = np.full((2, hub.size), len(starts) + 1, np.int32)
    marks[1, hub] = 0
    lists = np.zeros(len(starts) + 1, np.uint32), np.empty(room + hub.size + 1, np.uint32)
    with_hub, bits = opposite.reached(centre)[starts].any(axis=1), np.packbits(hub)
    found = SetsToMeet(*lists, with_hub, bits, np.zeros_like(bits), 0)
    size, listed = _list_sets(graph, starts, room, marks, found)
    kept = found.bounds[: listed + 1], found.members[: found.bounds[listed]], with_hub[:listed]
    return SetsToMeet(kept[0].copy(), kept[1].copy(), kept[2].copy(), bits, found.alone, size)


@kernel
def _count(sets: SetsToMeet, gains: np.ndarray) -> None:
    """Add all the sets to their members' gains. Each graph's sets weigh 1 in all."""
    weight, of_hub = 1 / sets.size, 0
    for with_hub in sets.with_hub:
        of_hub += with_hub
    for member in sets.members:
        gains[member] += weight
    _add_to_marked(sets.alone, weight, gains)
    _add_to_marked(sets.hub, weight * of_hub, gains)


@kernel
def _discount(sets: SetsToMeet, left: np.ndarray, chosen: int, gains: np.ndarray) -> None:
    """Take the sets that hold the `chosen` out of `left` and of everyone's gains."""
    weight, of_hub = -1 / sets.size, 0
    if _bit(sets.hub, chosen):
        for k in range(left.size):
            if sets.with_hub[k] and left[k]:
                of_hub += _remove(sets, left, k, weight, gains)
    # Few sets hold any one person, so the members are looked through in blocks, not set by set.
    k = 0
    for start in range(0, sets.members.size, _BLOCK):
        block = sets.members[start : start + _BLOCK]
        for j in range(block.size if _holds(block, np.uint32(chosen)) else 0):
            if block[j] == chosen:
                while sets.bounds[k + 1] <= start + j:
                    k += 1
                if left[k]:
                    of_hub += _remove(sets, left, k, weight, gains)
    _add_to_marked(sets.hub, weight * of_hub, gains)


@inlined
def _add_to_marked(bits: np.ndarray, amount: float, gains: np.ndarray) -> None:
    for person in range(gains.size if amount else 0):
        gains[person] += amount * _bit(bits, person)


@inlined
def _holds(block: np.ndarray, person: np.uint32) -> bool:
    found = False
    for j in range(block.size):  # with no early exit, for the sake of vector instructions
        found |= block[j] == person
    return found


@inlined
def _bit(bits: np.ndarray, k: int) -> int:
    return bits[k >> 3] >> (7 - (k & 7)) & 1


@inlined
def _remove(sets: SetsToMeet, left: np.ndarray, k: int, weight: float, gains: np.ndarray) -> int:
    """Mark set k as met, add `weight` to its listed members, and say whether it has the hub."""
    left[k] = False
    for j in range(sets.bounds[k], sets.bounds[k + 1]):
        gains[sets.members[j]] += weight
    return int(sets.with_hub[k])


def greedy_cover(
    samples: Sequence[SetsToMeet], allowed: np.ndarray, k: int, report: Callable[[int], None]
) -> list[int]:
    """Choose k people, each of whom meets the most sets that those before have not.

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
    gains = np.where(allowed, 0.0, -np.inf)
    for sets in samples:
        _count(sets, gains)
    left = [np.ones(sets.with_hub.size, np.bool_) for sets in samples]
    chosen: list[int] = []
    while len(chosen) < k:
        if chosen:
            for sets, unmet in zip(samples, left, strict=True):
                _discount(sets, unmet, chosen[-1], gains)
        chosen.append(int(gains.argmax()))
        gains[chosen[-1]] = -np.inf
        report(len(chosen))
    return chosen
