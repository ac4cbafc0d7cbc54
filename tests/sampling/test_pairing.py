from collections import Counter
from itertools import combinations, combinations_with_replacement, product

import igraph
import numpy as np
import pytest
from scipy import sparse, stats

import epigraph as eg
from epigraph.sampling import Sampler, pairing
from epigraph.sampling.pairing_on_demand import binomial
from epigraph.sampling.permutations import permute
from epigraph.sampling.random_graphs import SMALL_GRAPH
from epigraph.sampling.streams import substream
from tests.support import SMALLEST_P_VALUE, assert_law, assert_mean

NEVER = np.zeros(1, bool)


def graphs_of(layer, runs):
    """The owner of each stub and of its partner, in each of some runs."""
    sampler = Sampler(eg.Model(layer), 1)
    for run in range(runs):
        arcs = sampler.arcs(run)
        yield arcs.of_source(np.arange(layer.n)), arcs.targets.astype(np.int64)


def edges(sources, targets):
    return tuple(sorted(zip(sources.tolist(), targets.tolist(), strict=True)))


def stream(k):
    return substream(np.uint64(1), k)


def all_pairings(stubs):
    if not stubs:
        yield []
    for k in range(1, len(stubs)):
        for rest in all_pairings(stubs[1:k] + stubs[k + 1 :]):
            yield [(stubs[0], stubs[k]), (stubs[k], stubs[0]), *rest]


def test_every_pairing_is_equally_likely():
    ways = Counter(tuple(sorted(edges)) for edges in all_pairings([0, 0, 0, 1, 1, 2, 2, 3]))
    layer, graphs = eg.Configuration([3, 2, 2, 1], p=1.0), list(ways)
    assert_law([graphs.index(edges(*x)) for x in graphs_of(layer, 5000)], list(ways.values()))


def test_a_few_drawn_degrees_and_their_pairing_follow_the_enumerated_law():
    law, ways = {1: 0.7, 2: 0.3}, Counter()
    for drawn, extra in product(product(law, repeat=3), np.eye(3, dtype=int)):
        degrees = drawn + extra * (sum(drawn) % 2)
        pairings = list(all_pairings(np.repeat(range(3), degrees).tolist()))
        for each in pairings:
            ways[tuple(sorted(each))] += np.prod([law[k] for k in drawn]) / len(pairings)
    graphs, layer = list(ways), eg.Configuration(law, 3, p=1.0)
    assert_law([graphs.index(edges(*x)) for x in graphs_of(layer, 5000)], list(ways.values()))


def short_cycles(sources, targets):
    """The numbers of loops, of pairs of parallel edges, and of triangles."""
    n, apart = max(sources) + 1, sources != targets
    joined = sparse.csr_array((np.ones(apart.sum()), (sources[apart], targets[apart])), (n, n))
    doubles, triangles = joined.data @ (joined.data - 1) / 4, (joined @ joined * joined).sum() / 6
    return (~apart).sum() // 2, round(doubles), round(triangles)


def check_short_cycles(layer, runs):
    """Cycles of length k are Poisson with mean ν^k / 2k, where ν is the mean excess degree."""
    excess = layer.mean_degrees[1] - 1
    counts = np.array([short_cycles(*graph) for graph in graphs_of(layer, runs)])
    for length, found in enumerate(counts.T, 1):
        if layer.simple and length < 3:
            assert not found.any()
        else:
            mean = excess**length / (2 * length)
            assert_mean(found, mean)
            assert_law(found, stats.poisson(mean).pmf(np.arange(10 * mean + 20)))


@pytest.mark.parametrize(
    "layer",
    [
        eg.Configuration({2: 0.5, 4: 0.5}, SMALL_GRAPH, p=1.0),
        eg.Configuration({2: 0.5, 4: 0.5}, SMALL_GRAPH + 1, p=1.0),
        eg.Configuration([3] * (SMALL_GRAPH + 2), p=1.0),
    ],
    ids=["shuffled", "on demand", "listed"],
)
@pytest.mark.slow
def test_loops_double_edges_and_triangles_have_their_poisson_limits(layer):
    check_short_cycles(layer, 1500)


@pytest.mark.parametrize("degrees", [stats.zipf(2.2), stats.poisson(3), np.arange(3000) % 5])
def test_pairing_on_demand_is_mutual_and_keeps_the_degrees(degrees):
    drawn = []
    for sources, targets in graphs_of(eg.Configuration(degrees, 3000, p=1.0), 200):
        assert np.array_equal(np.sort(sources * 3000 + targets), np.sort(targets * 3000 + sources))
        drawn.append(np.bincount(sources, minlength=3000))
    if isinstance(degrees, np.ndarray):
        assert (drawn == degrees).all()
        return
    drawn, law = np.minimum(drawn, 40), np.append(degrees.pmf(np.arange(40)), degrees.sf(39))
    for people in drawn[:20].ravel(), drawn[:, :10].ravel(), drawn[:, -10:].ravel():
        assert_law(people, law)
    ones = (drawn == 1).sum(axis=1)  # as variable as a count of independent people
    assert_mean((ones - 3000 * law[1]) ** 2, 3000 * law[1] * (1 - law[1]))


@pytest.mark.parametrize("n", [SMALL_GRAPH + 1, 66_000, 2**31 - 1])
def test_a_keyed_permutation_has_an_inverse_and_scatters_neighbours(n):
    first = np.arange(n - SMALL_GRAPH - 1, n, dtype=np.uint32)
    moved = np.tile(first, (3000, 1))
    for k, row in enumerate(moved):
        permute(stream(k), n, row, False)
    back = moved[7].copy()
    permute(stream(7), n, back, True)
    assert np.array_equal(back, first) and moved.max() < n
    gaps = (np.diff(moved[:, :300].astype(np.int64)) % n - 1) * 50 // (n - 1)
    assert_law(gaps.ravel(), np.diff(-(-np.arange(51) * (n - 1) // 50)))
    assert stats.kstest((moved[:, 0] + 0.5) / n, "uniform").pvalue > SMALLEST_P_VALUE


@pytest.mark.parametrize(
    ("n", "p"), [(5, 0.3), (30, 0.9), (21, 0.5), (1000, 0.011), (10**6, 0.6), (2**31 - 1, 1e-7)]
)
def test_the_counts_of_degrees_are_binomial(n, p):
    counts = [binomial(each, n, p) for each in stream(np.arange(40_000))]
    assert_law(counts, stats.binom(n, p).pmf(np.arange(stats.binom(n, p).isf(1e-12) + 1)))


def test_the_test_for_simple_graphs_is_that_of_igraph():
    for degrees in combinations_with_replacement(range(8), 7):
        if sum(degrees) % 2 == 0:
            found = pairing.is_graphical(np.array(degrees, np.uint32), np.empty(8, np.uint32))
            assert found == igraph.is_graphical(degrees, loops=False, multiple=False)


@pytest.mark.parametrize("route", ["rejection", "repair", "havel-hakimi"])
def test_small_simple_graphs_are_uniform_by_every_route(route):
    degrees = [4, 3, 2, 2, 2, 1]
    graphs = [
        edges
        for edges in combinations(combinations(range(6), 2), 7)
        if np.bincount(np.ravel(edges)).tolist() == degrees
    ]
    arrays = np.cumsum([0, *degrees]), range(14), np.repeat(range(6), degrees), range(14), range(14)
    stubs, seen = pairing.StubArrays(*(np.array(x, np.uint32) for x in arrays)), []
    for run in range(700):
        if route == "rejection":
            assert pairing.pair_stubs(stubs, stream(run), 1000, NEVER)
        elif route == "havel-hakimi":
            pairing.pair_densely(stubs, stream(run), NEVER)
        else:
            pairing.pair_stubs(stubs, stream(run), 0, NEVER)
            if not pairing.repair(stubs, stream(run + 1000), NEVER):
                continue
            pairing.mix_by_switching(stubs, stream(run + 2000), 0, NEVER)
        seen.append(tuple(e for e in edges(stubs.owner, stubs.neighbours) if e[0] < e[1]))
    assert len(seen) > 350
    assert_law([graphs.index(each) for each in seen], np.ones(len(graphs)))


@pytest.mark.parametrize(
    "degrees",
    [
        [39] * 40,
        [38] * 40,
        [59] * 2 + [2] * 58,
        [0, 0],
        [10] * 500,
        [10] * 2500,
        igraph.Graph.Famous("Zachary").degree(),
    ],
)
def test_simple_graphs_keep_their_degrees_however_dense(degrees):
    model = eg.Model(eg.Configuration(degrees, simple=True, p=1.0))
    assert (
        eg.simulate(model, 3, rng=1).final_size.tolist() == [len(degrees) if degrees[0] else 1] * 3
    )
    for seed in range(3):
        graph = eg.contact_graph(model, rng=seed).igraph
        assert graph.outdegree() == graph.indegree() == degrees


@pytest.mark.parametrize("degrees", [{1: 0.3, 3: 0.7}, stats.zipf(2.5)])
@pytest.mark.parametrize("n", [101, SMALL_GRAPH + 1])
def test_an_odd_sum_of_drawn_degrees_is_mended_by_one_stub(degrees, n):
    layer = eg.Configuration(degrees, n, p=1.0)
    drawn = np.array([np.bincount(owners) for owners, _ in graphs_of(layer, 200)])
    assert not (drawn.sum(axis=1) % 2).any()
    if isinstance(degrees, dict):  # an odd number of odd degrees always need mending
        assert ((drawn % 2 == 0).sum(axis=1) == 1).all()
        assert_mean(drawn.sum(axis=1), n * 2.4 + 1)
    else:
        assert_mean((drawn == 1).sum(axis=1), degrees.pmf(1) * (n - 0.5))


def test_impossible_degree_laws_are_refused():
    with pytest.raises(eg.ModelError, match="no simple graph has any"):
        eg.simulate(eg.Model(eg.Configuration(stats.poisson(50), 5, True, p=0.5)), 1, rng=1)
    with pytest.raises(eg.ModelError, match="GB of memory"):
        eg.simulate(eg.Model(eg.Configuration(stats.zipf(1.2), 10**5, p=0.5)), 1, rng=1)
