import pickle

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse, stats

import epigraph as eg
from epigraph.graph import condensation
from tests.strategies import models, seeded
from tests.support import SMALLEST_P_VALUE, assert_law, assert_mean


@seeded(60)
@given(models().filter(lambda model: model.n <= 40))
def test_every_query_agrees_with_networkx(model):
    graph = eg.contact_graph(model, rng=1)
    nx_graph, people = graph.to_networkx(), model.people
    assert graph.igraph.is_simple() and nx_graph.number_of_edges() == graph.igraph.ecount()
    clumps = [nx.descendants(nx_graph, i) | {i} for i in people]
    sets = [nx.ancestors(nx_graph, i) | {i} for i in people]
    assert [graph.clump(i) for i in people] == clumps
    assert [graph.susceptibility_set(i) for i in people] == sets
    assert graph.clump_sizes().tolist() == list(map(len, clumps))
    assert graph.susceptibility_set_sizes().tolist() == list(map(len, sets))
    periods = [sum(nx_graph.nodes[j]["period"] for j in clump) for clump in clumps]
    assert graph.clump_totals(graph.periods) == pytest.approx(periods)

    susceptibles = set(people) - graph.initial - graph.immune
    assert graph.survivors() == {i for i in susceptibles if not sets[i] & graph.initial}
    assert graph.isolated() == {i for i in susceptibles if len(sets[i]) == 1}
    assert graph.generations() == list(map(set, nx.bfs_layers(nx_graph, list(graph.initial))))
    assert all(nx_graph.degree(i) == 0 for i in graph.immune)

    strong, inward, outward = graph.bow_tie()
    assert len(strong) == max(map(len, nx.strongly_connected_components(nx_graph)))
    assert (inward, outward, inward & outward) == (sets[min(strong)], clumps[min(strong)], strong)


def test_sizes_are_right_near_the_threshold_where_strong_components_nest():
    graph = eg.contact_graph(eg.Model(eg.Lattice((40, 40), p=0.48)), rng=2)
    assert graph.clump_sizes().tolist() == graph.igraph.neighborhood_size(None, 1600, "out")
    assert graph.susceptibility_set_sizes().tolist() == graph.igraph.neighborhood_size(
        None, 1600, "in"
    )


@pytest.mark.parametrize("cycles", [0, 30])
def test_sums_are_right_with_few_cycles_where_sweeps_take_over(cycles, monkeypatch):
    swept, by_sweeps = [], condensation._by_sweeps
    monkeypatch.setattr(condensation, "_by_sweeps", lambda *x: swept.append(1) or by_sweeps(*x))
    n, random = 1500, np.random.default_rng(1)
    tails = np.repeat(np.arange(n), 4)
    heads = np.minimum(tails + random.integers(1, 600, tails.size) // 3, n - 1)
    back = random.integers(tails.size, size=cycles)
    arcs = random.permutation(n)[[np.append(tails, heads[back]), np.append(heads, tails[back])]]
    network = eg.Network(sparse.csr_array((np.ones(arcs.shape[1]), arcs), shape=(n, n)), p=1.0)
    graph, values = eg.contact_graph(eg.Model(network), rng=1), random.integers(-9, 9, (n, 2))
    assert graph.susceptibility_set_sizes().tolist() == graph.igraph.neighborhood_size(
        None, n, "in"
    )
    clumps = graph.igraph.neighborhood(None, n, "out")
    assert np.array_equal(graph.clump_totals(values), [values[x].sum(axis=0) for x in clumps])
    assert np.array_equal(eg.influence(graph.model, 1), list(map(len, clumps)))
    assert len(swept) == 3


def answers(graph):
    sets = graph.infected(), graph.isolated(), graph.clump(3), graph.bow_tie(), graph.generations()
    arrays = graph.clump_sizes(), graph.infection_times(), graph.time_course().I
    networks = graph.transmission_tree(), graph.to_networkx(), graph.local().to_networkx()
    return sets, [x.tolist() for x in arrays], [list(x.edges(data=True)) for x in networks]


MIXED = eg.Model(eg.Households({4: 10}, p=0.5), eg.Global(rate=1.0), initial=3)


def test_no_query_copies_or_pickles_the_graph(monkeypatch):
    def refuse(*_):
        raise AssertionError("the graph was copied")

    expected = answers(eg.contact_graph(MIXED, rng=1))
    monkeypatch.setattr(igraph.Graph, "__reduce__", refuse)
    monkeypatch.setattr(igraph.Graph, "copy", refuse)
    graph = eg.contact_graph(MIXED, rng=1)
    assert graph.igraph.ecount() and answers(graph) == expected
    assert answers(pickle.loads(pickle.dumps(graph))) == expected


def test_changing_what_a_graph_hands_out_changes_none_of_its_answers():
    graph, untouched = (eg.contact_graph(MIXED, rng=1) for _ in range(2))
    graph.igraph.delete_edges()
    for array in graph.periods, graph.infection_times():
        array[:] = 7
    assert answers(graph) == answers(untouched) and repr(graph) == repr(untouched)
    assert graph.to_igraph().get_edgelist() == untouched.igraph.get_edgelist()


def test_local_sets_in_households_of_four_have_the_published_laws():
    model = eg.Model(
        eg.Households({4: 20_000}, rate=2), eg.Global(rate=1.2), period=eg.Exponential()
    )
    local = eg.contact_graph(model, rng=3).local()
    assert set(local.igraph.es["layer"]) == {"households"}
    assert_law(
        local.susceptibility_set_sizes()[::4], [0, 0.216, 0.22040816, 0.29714286, 0.26644898]
    )
    assert_law(local.clump_sizes()[::4], [0, 0.33333333, 0.12244898, 0.14106122, 0.40315646])


def test_an_arc_made_by_two_layers_appears_once_and_stays_local():
    model = eg.Model(eg.Global(p=1), eg.Households([2, 1], p=1, name="home"))
    graph = eg.contact_graph(model, rng=1)
    assert graph.igraph.es["layer"] == ["home", "global", "home", "global", "global", "global"]
    assert graph.local().igraph.get_edgelist() == [(0, 1), (1, 0)]


def test_tuples_serve_as_labels():
    model = eg.Model(eg.Network(nx.grid_2d_graph(4, 4), p=1.0))
    graph = eg.contact_graph(model, rng=1)
    assert graph.susceptibility_set((0, 0)) == set(np.ndindex(4, 4)) == set(graph.to_networkx())
    assert eg.contact_graph(model.replace(initial=(1, 2)), rng=1).initial == {(1, 2)}


def test_numbers_with_gaps_are_labels_not_positions():
    model = eg.Model(eg.Network(nx.path_graph([1, 5, 9], nx.DiGraph), p=1.0), initial=[9])
    graph = eg.contact_graph(model, rng=1)
    assert (graph.infected(), graph.survivors(), graph.isolated()) == ({9}, {1, 5}, {1})
    assert graph.igraph.vs["name"] == [1, 5, 9]


def test_an_index_case_who_infects_nobody_is_a_tree_of_one_vertex():
    graph = eg.contact_graph(eg.Model(eg.Global(rate=0.0), n=5, initial=[3]), rng=1)
    assert list(graph.transmission_tree().nodes(data="time")) == [(3, 0)]
    assert graph.time_course().to_pandas().to_numpy().tolist() == [[0, 4, 0, 1, 0], [1, 4, 0, 0, 1]]


@seeded(60)
@given(models())
def test_time_ends_at_the_infected_set_and_changes_no_arc(model):
    graph = eg.contact_graph(model.replace(latent=eg.Constant(0.5)), rng=4)
    times, tree, course = graph.infection_times(), graph.transmission_tree(), graph.time_course()
    assert graph.igraph.get_edgelist() == eg.contact_graph(model, rng=4).igraph.get_edgelist()
    assert set(np.flatnonzero(np.isfinite(times))) == graph.infected() == set(tree)
    assert nx.is_branching(tree)
    assert {i for i, degree in tree.in_degree if not degree} == graph.initial
    for i, j in tree.edges:
        assert graph.igraph.are_adjacent(i, j)
        assert times[i] + 0.5 <= times[j] <= (times[i] + 0.5 + graph.periods[i]) * (1 + 1e-12)
    assert (course.S[-1], course.R[-1]) == (len(graph.survivors()), len(graph.infected()))
    assert (model.n - model.n_immune == course.S + course.E + course.I + course.R).all()


def test_instant_contacts_still_give_a_tree():
    graph = eg.contact_graph(eg.Model(eg.Global(p=1.0), n=6, initial=2), rng=1)
    assert not graph.infection_times().any()
    assert nx.is_branching(graph.transmission_tree()) and graph.transmission_tree().size() == 4


def test_competing_layers_give_exponential_times_and_share_the_infections():
    pairs = 6000
    model = eg.Model(
        eg.Households({2: pairs}, pair_rate=0.5),
        eg.Groups(np.arange(2 * pairs) // 2, pair_rate=1.5),
        period=eg.Constant(0.8),
        latent=eg.Constant(3.0),
        susceptibility=0.75,
        initial=range(0, 2 * pairs, 2),
    )
    tree = eg.contact_graph(model, rng=5).transmission_tree()
    delays = [tree.nodes[j]["time"] - 3 for _, j in tree.edges]
    assert stats.kstest(delays, stats.truncexpon(1.2, scale=1 / 1.5).cdf).pvalue > SMALLEST_P_VALUE
    assert_mean([layer == "groups" for *_, layer in tree.edges(data="layer")], 0.75)


def test_parallel_edges_make_contact_sooner():
    # Two people with two stubs each are joined twice or not at all.
    model = eg.Model(eg.Configuration([2, 2], pair_rate=1.0), period=eg.Constant(50.0), initial=[0])
    times = np.array([eg.contact_graph(model, rng=k).infection_times()[1] for k in range(300)])
    assert_mean(times[np.isfinite(times)], 0.5)


def test_thresholds_have_no_times():
    graph = eg.contact_graph(eg.Model(eg.Thresholds(stats.expon()), n=5), rng=1)
    with pytest.raises(eg.ModelError, match="not when"):
        graph.infection_times()
