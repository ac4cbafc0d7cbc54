"""Who infects whom in a run: the arcs that arrive first.

`ContactGraph.transmission_tree` finds the same with igraph.
"""

import numpy as np

from epigraph.graph.searches import infection_times
from epigraph.kernels import at, kernel, signed
from epigraph.sampling import Arcs


@kernel
def _first_arcs(
    bounds: np.ndarray,
    targets: np.ndarray,
    delays: np.ndarray,
    times: np.ndarray,
    tail: int,
    queue: np.ndarray,
    generation: np.ndarray,
    out: np.ndarray,
) -> int:
    """List the source and the index of each arc that arrives first, and return how many.

    Instant contacts tie, and may form cycles. So this searches breadth first along the earliest
    arcs, from the index cases in `queue[:tail]`, and keeps those from one generation to the next.
    """
    head = count = 0
    while head < tail:
        person = signed(queue[head])
        for arc in range(at(bounds, person), at(bounds, person + 1)):
            other = at(targets, arc)
            # Equality is safe, since the time came from this very sum.
            if times[person] + at(delays, arc) == times[other]:
                if generation[other] < 0:
                    generation[other] = generation[person] + 1
                    queue[tail] = other
                    tail += 1
                if generation[other] == generation[person] + 1:
                    out[0, count] = person
                    out[1, count] = arc
                    count += 1
        head += 1
    return count


def infecting_arcs(
    arcs: Arcs, latent: np.ndarray | None, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arcs along which people are infected.

    Parameters
    ----------
    arcs, latent, stop
        As for `infection_times`.

    Returns
    -------
    sources, indices, shares
        Each arc's source, its place in `arcs`, and its share of the infection: 1, unless it ties.
    """
    if latent is not None:
        arcs = arcs._replace(delays=arcs.of_source(latent) + arcs.delays)
    times = infection_times(arcs, None, stop)
    n, initial = arcs.immune.size, arcs.initial
    queue = np.empty(n, np.uint32)
    queue[: initial.size] = initial
    generation = np.full(n, -1, np.int32)
    generation[initial] = 0
    found = np.empty((2, arcs.targets.size), np.uint32)
    count = _first_arcs(
        arcs.bounds, arcs.targets, arcs.delays, times, initial.size, queue, generation, found
    )
    sources, indices = found[:, :count]
    targets = arcs.targets[indices]
    return sources, indices, 1 / np.bincount(targets)[targets]
