"""A run's arcs as lists that can be followed forwards or backwards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigraph.kernels import at, inlined, kernel, signed
from epigraph.sampling import Arcs


class Adjacency(NamedTuple):
    """Person i has an arc to each of `targets[bounds[i]:bounds[i + 1]]`."""

    bounds: np.ndarray
    targets: np.ndarray

    @classmethod
    def of(cls, arcs: Arcs) -> "Adjacency":
        """Who contacts whom, along which a search finds clumps."""
        return cls(arcs.bounds, arcs.targets)

    def reversed(self) -> "Adjacency":
        """Who is contacted by whom, along which a search finds susceptibility sets."""
        backwards = Adjacency(np.zeros_like(self.bounds), np.empty_like(self.targets))
        _reverse(self, backwards)
        return backwards

    def first_to_reach(self, sources: Sequence[int] | np.ndarray) -> np.ndarray:
        """For each person, the index of the first source to reach them; if none, their count."""
        n = self.bounds.size - 1
        first = np.full(n, len(sources), np.int32)
        _first_to_reach(self, np.array(sources, np.int64), first, np.empty(n + 1, np.uint32))
        return first

    def reached(self, sources: Sequence[int] | np.ndarray) -> np.ndarray:
        """A mask of those whom any of the sources reach, themselves included."""
        return self.first_to_reach(sources) < len(sources)


@kernel
def _reverse(graph: Adjacency, out: Adjacency) -> None:
    """A counting sort of the arcs by target.

    `out.bounds` starts at zero. It is summed to where each list ends, and comes down to where each
    begins as the list is filled from the back.
    """
    for arc in range(graph.targets.size):
        out.bounds[graph.targets[arc]] += 1
    for person in range(1, out.bounds.size):
        out.bounds[person] += out.bounds[person - 1]
    for person in range(graph.bounds.size - 1):
        for arc in range(graph.bounds[person], graph.bounds[person + 1]):
            other = at(graph.targets, arc)
            out.bounds[other] -= 1
            out.targets[out.bounds[other]] = person


@inlined
def mark_reached(
    graph: Adjacency, source: int, mark: int, marks: np.ndarray, queue: np.ndarray, tail: int
) -> int:
    """Queue from `tail` on all whom a source reaches through people whose marks exceed `mark`.

    They get that mark, so the marks need no clearing between searches. With rising marks, a search
    skips all whom earlier ones reached; with falling marks, each starts afresh.

    Returns the new tail; the queue needs one spare place.
    """
    if marks[source] <= mark:
        return tail
    head = tail
    queue[tail] = source
    marks[source] = mark
    tail += 1
    while head < tail:
        person = signed(at(queue, head))
        for arc in range(at(graph.bounds, person), at(graph.bounds, person + 1)):
            other = at(graph.targets, arc)
            queue[np.uint64(tail)] = other
            tail += marks[other] > mark
            marks[other] = min(marks[other], mark)
        head += 1
    return tail


@kernel
def _first_to_reach(
    graph: Adjacency, sources: np.ndarray, first: np.ndarray, queue: np.ndarray
) -> None:
    """Search from each source in turn, with its index as the mark. Nobody is visited twice."""
    for k in range(sources.size):
        mark_reached(graph, sources[k], k, first, queue, signed(0))
