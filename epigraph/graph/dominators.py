"""The cases that protecting one person would prevent.

Person v *dominates* j if every chain of contacts from the index cases to j passes through v. So
protecting v prevents exactly the cases in v's subtree of the dominator tree. The tree comes from
the semidominators of Lengauer and Tarjan (1979), by nearest common ancestors. The tests check it
against igraph's `dominator`.

Here a *vertex* is a person's number in the order of a depth-first search. The *semidominator* of v
is the least vertex with a path to v on which all the vertices between are greater than v.
"""

import numpy as np

from epigraph.graph.adjacency import Adjacency
from epigraph.kernels import at, inlined, kernel, signed

# The rows of the working array. The first has an entry for each person, the rest for each vertex.
_VERTEX = 0  # the person's vertex; 0 if they are not yet visited, or `_PROTECTED`
_PERSON = 1
_PARENT = 2  # in the depth-first tree, and later in the dominator tree
_SEMI = 3  # the semidominator
_ANCESTOR = 4  # a short cut up the depth-first tree
_LEAST = 5  # the least semidominator along that short cut
_STACK = 6  # working space
_SIZE = 7  # of the subtree in the dominator tree
_N_ROWS = 8

_PROTECTED = -1


@inlined
def _depth_first(graph: Adjacency, sources: np.ndarray, work: np.ndarray) -> int:
    """Number those reached from 1, under a root 0 that points to the sources. Returns how many."""
    vertex_of, people, parent, next_arc = work[_VERTEX], work[_PERSON], work[_PARENT], work[_STACK]
    count = 0
    for source in sources:
        current, person = 0, source
        while True:
            if not vertex_of[person]:  # go down to a new vertex
                count += 1
                vertex_of[person] = count
                people[count] = person
                parent[count] = current
                next_arc[count] = graph.bounds[person]
                current = count
            while current and next_arc[current] == at(graph.bounds, people[current] + 1):
                current = parent[current]  # go back up from a vertex with no arcs left
            if not current:
                break
            person = signed(at(graph.targets, next_arc[current]))
            next_arc[current] += 1
    return count


@inlined
def _least_on_path(vertex: int, limit: int, work: np.ndarray) -> int:
    """The least semidominator among a vertex and those of its ancestors that exceed `limit`.

    This is Lengauer and Tarjan's EVAL. It compresses the path, so that later calls are short.
    """
    least, ancestor, stack = work[_LEAST], work[_ANCESTOR], work[_STACK]
    height = 0
    while ancestor[vertex] > limit:
        above = ancestor[vertex]
        stack[height] = vertex
        height += 1
        vertex = above
    for k in range(height - 1, -1, -1):
        below = stack[k]
        least[below], ancestor[below] = min(least[below], least[vertex]), ancestor[vertex]
        vertex = below
    return least[vertex]


@inlined
def _subtree_sizes(
    graph: Adjacency, opposite: Adjacency, sources: np.ndarray, work: np.ndarray
) -> int:
    """Fill the row of sizes, and return how many people are reached."""
    vertex_of, people, parent, semi = work[_VERTEX], work[_PERSON], work[_PARENT], work[_SEMI]
    size = work[_SIZE]
    count = _depth_first(graph, sources, work)
    for vertex in range(1, count + 1):
        semi[vertex] = parent[vertex]
        size[vertex] = 1
    for source in sources:  # each has an arc from the root
        semi[max(vertex_of[source], 0)] = 0

    # Find the semidominators, last vertex first, from the arcs that lead in.
    for vertex in range(count, 0, -1):
        best = semi[vertex]
        for arc in range(opposite.bounds[people[vertex]], opposite.bounds[people[vertex] + 1]):
            other = vertex_of[at(opposite.targets, arc)]
            if other > 0:
                best = min(best, other if other <= vertex else _least_on_path(other, vertex, work))
        work[_ANCESTOR, vertex] = parent[vertex]
        semi[vertex] = work[_LEAST, vertex] = best

    # The immediate dominator is the nearest common ancestor of the parent and the semidominator, in
    # the dominator tree of the earlier vertices. It takes the parent's place.
    for vertex in range(1, count + 1):
        while parent[vertex] > semi[vertex]:
            parent[vertex] = parent[parent[vertex]]
    for vertex in range(count, 0, -1):
        size[parent[vertex]] += size[vertex]
    return count


@kernel
def _add_subtrees(
    graph: Adjacency,
    opposite: Adjacency,
    starts: np.ndarray,
    cases_left: int,
    work: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Add to the `sums` of `cases_prevented` for each outbreak, and return how many were done."""
    for row in range(starts.shape[0]):
        count = _subtree_sizes(graph, opposite, starts[row], work)
        for vertex in range(1, count + 1):
            person, size = work[_PERSON, vertex], work[_SIZE, vertex]
            sums[0, person] += size
            sums[1, person] += size * (count - size + 0.5) / count
            work[_VERTEX, person] = 0  # unvisited again, for the next outbreak
        cases_left -= count
        if cases_left <= 0:
            return row + 1
    return starts.shape[0]


def cases_prevented(
    graph: Adjacency, opposite: Adjacency, closed: np.ndarray, starts: np.ndarray, max_cases: int
) -> tuple[np.ndarray, int]:
    """Everyone's subtree in the dominator tree, summed over several outbreaks in one graph.

    Parameters
    ----------
    graph, opposite
        The arcs to follow, and their reverse.
    closed
        A mask of those who are protected already.
    starts
        A row of index cases for each outbreak.
    max_cases
        The outbreaks end with the one that brings their cases to this number.

    Returns
    -------
    sums, outbreaks
        Two rows: the sizes of the subtrees, and those times the share of the outbreak that lies
        outside them, with the person counted as half. And the number of outbreaks.
    """
    work = np.zeros((_N_ROWS, closed.size + 1), np.int32)
    work[_VERTEX, :-1][closed] = _PROTECTED
    sums = np.zeros((2, closed.size))
    starts = np.array(starts, np.int64, order="C")
    return sums, _add_subtrees(graph, opposite, starts, max_cases, work, sums)
