"""Who is within reach of each of many sources, and how far away, on a sparse matrix of arcs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from epigraph.kernels import kernel


class Reach(NamedTuple):
    """Who is reached from each group of sources: `members[bounds[k]:bounds[k + 1]]`."""

    bounds: np.ndarray
    members: np.ndarray
    distances: np.ndarray
    """For each member, the least number of arcs from one of the sources."""


@kernel
def _search_from_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    closed: np.ndarray,
    sources: np.ndarray,
    seen: np.ndarray,
    bounds: np.ndarray,
    members: np.ndarray,
    distances: np.ndarray,
) -> bool:
    """Search breadth first from each row of `sources`; False if `members` is too short.

    `members` serves as the queue. `seen` holds the last row to reach each person, so it needs no
    clearing between rows.
    """
    tail = 0
    for row in range(sources.shape[0]):
        head = tail
        if tail + sources.shape[1] > members.size:
            return False
        for source in sources[row]:
            seen[source] = row
            members[tail] = source
            distances[tail] = 0
            tail += 1
        while head < tail:
            for arc in range(indptr[members[head]], indptr[members[head] + 1]):
                person = indices[arc]
                if seen[person] != row and not closed[person]:
                    if tail == members.size:
                        return False
                    distances[tail] = distances[head] + 1
                    seen[person] = row
                    members[tail] = person
                    tail += 1
            head += 1
        bounds[row + 1] = tail
    return True


def reach(
    arcs: sparse.csr_array, closed: np.ndarray, sources: np.ndarray, most: int
) -> Reach | None:
    """Follow the arcs from each row of `sources`, but never to anyone in the mask `closed`.

    Returns None if the rows reach more than `most` people between them.
    """
    bounds = np.zeros(len(sources) + 1, np.int64)
    members, distances = np.empty((2, most), np.int64)
    seen = np.full(closed.size, -1)
    indptr, indices = arcs.indptr.astype(np.int64), arcs.indices.astype(np.int64)
    if not _search_from_rows(indptr, indices, closed, sources, seen, bounds, members, distances):
        return None
    return Reach(bounds, members[: bounds[-1]].copy(), distances[: bounds[-1]].copy())
