"""R0 on a fixed network: the spectral radius of the non-backtracking matrix.

    B[i → j, k → i] = p_ij   for k ≠ j

    p_ij  `NetworkArcs.p`, the chance that i contacts j      B·v  `arcs.p * arcs.without_reverse(v)`

Walks that circle within a dense cluster make the radius that of the cluster. The check for that
draws a few graphs under a fixed seed, so a model always gets the same verdict; it changes no value.
Other short cycles inflate it too, which `short_cycles` measures.

Karrer, Newman and Zdeborová (2014), Percolation on sparse networks, Physical Review Letters 113,
208702.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from epigraph.errors import warn
from epigraph.messages import InPython, Message
from epigraph.model import Model, critical_outbreak_size, to_igraph
from epigraph.theory.estimate import Estimate
from epigraph.theory.message_parts import ABOUT_R0, MEASURED_THRESHOLD
from epigraph.theory.networks.contact_probabilities import NetworkArcs, transmission_probabilities
from epigraph.theory.networks.short_cycles import check_short_cycles
from epigraph.theory.numerics.arrays import indicator

NON_BACKTRACKING = "non-backtracking matrix; too high with short cycles"
_MOST_DENSE_ARCS = 60
"""Up to this many arcs, the matrix is formed in full and all its eigenvalues are found."""
_TRIAL_R0 = 2.0
"""So far above the threshold, a radius that describes the network gives a major outbreak."""
_TRIAL_GRAPHS = 5
_SMALLEST_NETWORK = 20
"""Among fewer people, a cluster cannot be told from the whole."""
_CLUSTER_SHARE = 0.9
"""The radius belongs to some people if the arcs among them alone give this share of it."""


def _core(matrix: sparse.csr_array) -> sparse.csr_array:
    """The arcs that a long walk can use: those within strong components, less the hanging trees.

    The rest add only zero eigenvalues, which are ill-conditioned.
    """
    arcs = sparse.coo_array(matrix, copy=True)
    arcs.eliminate_zeros()
    _, part = csgraph.connected_components(arcs, connection="strong")
    arcs.data *= part[arcs.row] == part[arcs.col]
    graph = to_igraph(part.size, *sparse.triu(arcs + arcs.T).nonzero(), directed=False)
    kept = np.array(graph.coreness()) >= 2
    return arcs.multiply(kept[:, None]).multiply(kept).tocsr()


def non_backtracking_radius(matrix: sparse.csr_array) -> float:
    """The growth rate of the weight of walks that never turn straight back."""
    arcs = NetworkArcs(_core(matrix))
    size = arcs.p.size
    if not size:
        return 0.0

    def walk(values: np.ndarray) -> np.ndarray:
        return arcs.p * arcs.without_reverse(values.ravel())

    if size <= _MOST_DENSE_ARCS:
        return float(np.abs(np.linalg.eigvals([walk(unit) for unit in np.eye(size)])).max())
    start = np.ones(size)
    first = walk(start)
    if np.ptp(first) <= 1e-13 * first.max():  # regular, so the start is the eigenvector
        return float(first.mean())
    operator = linalg.LinearOperator((size, size), walk, dtype=float)
    try:
        [value] = linalg.eigs(
            operator, 1, which="LR", v0=start, tol=1e-11, maxiter=300, return_eigenvectors=False
        )
    except linalg.ArpackError:
        return _radius_by_solving(arcs, first.max())
    return float(value.real)


def _radius_by_solving(arcs: NetworkArcs, high: float) -> float:
    """Bisect on whether Σ (B/r)^k converges: for long thin graphs, where Arnoldi stalls."""
    size = arcs.p.size
    back = indicator(arcs.reverse, size, arcs.mutual)
    walk = sparse.diags_array(arcs.p) @ (indicator(arcs.sources, arcs.n) @ arcs.into - back)
    low, identity = 0.0, sparse.eye_array(size)
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        try:
            total = linalg.splu((identity - walk / middle).tocsc()).solve(np.ones(size))
        except RuntimeError:  # singular
            total = np.zeros(1)
        # If the sum converges, every entry is at least 1; if not, the solution has one that is not.
        if (total > 0.5).all():
            high = middle
        else:
            low = middle
    return high


def _percolates(arcs: NetworkArcs, factor: float, least: float) -> bool:
    """Whether, with every chance times `factor`, the largest strong component reaches `least`."""
    generator = np.random.default_rng(0)
    for _ in range(_TRIAL_GRAPHS):
        kept = generator.random(arcs.p.size) < factor * arcs.p
        ends = arcs.sources[kept], arcs.targets[kept]
        graph = sparse.csr_array((np.ones(kept.sum()), ends), (arcs.n, arcs.n))
        component = csgraph.connected_components(graph, connection="strong")[1]
        start = int(np.argmax(component == np.bincount(component).argmax()))
        if csgraph.breadth_first_order(graph, start, return_predecessors=False).size >= least:
            return True
    return False


def _visits(arcs: NetworkArcs, radius: float, weights: np.ndarray, steps: int) -> np.ndarray:
    """Where non-backtracking walks from some arcs are after a while, by person."""
    for _ in range(steps):  # pausing at random damps the rotation round a cycle
        weights = weights + arcs.p * arcs.without_reverse(weights) / radius
        weights /= weights.max()
    return (arcs.into @ weights) * np.bincount(arcs.sources, weights, arcs.n)


def _warns_of_cluster(matrix: sparse.csr_array, radius: float) -> bool:
    """Warn, and say so, if a few people hold the radius and outbreaks stay among a few."""
    n = matrix.shape[0]
    arcs = NetworkArcs(matrix)
    least_major = critical_outbreak_size(n)
    if not radius or n < _SMALLEST_NETWORK or _percolates(arcs, _TRIAL_R0 / radius, least_major):
        return False
    # Long walks gather at the cluster's centre. Short ones from there rank the people around it.
    centre = _visits(arcs, radius, np.ones(arcs.p.size), steps=40).argmax()
    nearby = _visits(arcs, radius, (arcs.sources == centre).astype(float), steps=12)
    order = np.argsort(-nearby, kind="stable")[: int(least_major)]
    inside = sparse.csr_array(matrix)[order][:, order]

    def holds_radius(size: int) -> bool:
        return non_backtracking_radius(inside[:size, :size]) >= _CLUSTER_SHARE * radius

    if not holds_radius(order.size):
        return False
    sizes = np.unique(np.geomspace(3, order.size, 25).astype(int))
    cluster = next(filter(holds_radius, sizes), sizes[-1])
    warn(
        "This network's R0 belongs to one dense cluster, a clique or a patch of short cycles, "
        f"of about {cluster:,} of its {n:,} people. It is no guide to the whole: even "
        f"R0 = {_TRIAL_R0:g} gives no major outbreak, so the critical p is too low and the "
        "critical coverage too high. Give the strength directly; ",
        InPython(
            MEASURED_THRESHOLD,
            " measures the threshold",
            otherwise=Message("see ", MEASURED_THRESHOLD),
        ),
        ".",
        ABOUT_R0,
    )
    return True


def check_network_r0(model: Model, radius: float, cycles_in: Model | None = None) -> None:
    """Warn if a model's radius belongs to one cluster, or else if short cycles inflate it.

    Where the answer concerns a changed model, such as a vaccinated one, cycles are judged in that.
    """
    _check_radius(transmission_probabilities(model), radius, cycles_in or model)


def _check_radius(matrix: sparse.csr_array, radius: float, cycles_in: Model) -> None:
    if radius and not _warns_of_cluster(matrix, radius):
        check_short_cycles(cycles_in)


def network_r0(model: Model, check: bool = True) -> Estimate:
    """The non-backtracking radius, with that `check`."""
    matrix = transmission_probabilities(model)
    radius = non_backtracking_radius(matrix)
    if check:
        _check_radius(matrix, radius, model)
    return Estimate(radius, method=NON_BACKTRACKING)
