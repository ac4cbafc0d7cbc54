import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import epigraph as eg
from tests.plot.artists import blank, legend, line

HOMES = eg.Model(
    eg.Households({1: 3, 3: 5, 5: 3}, rate=1.5),
    eg.Global(rate=1.2),
    period=eg.Exponential(),
    initial=2,
    immune=3,
)


def read(ax):
    """Where each named person is, who has each marker, and the arcs of each layer."""
    where = {text.get_text(): text.xy for text in ax.texts}
    who = {tuple(np.round(xy, 6)): int(name) for name, xy in where.items()}

    def at(point):
        return who.get(tuple(np.round(point, 6)))

    marked = {
        group.get_label().split(" (")[0]: set(map(at, group.get_offsets().data))
        for group in ax.collections
        if not group.get_label().startswith("_")
    }
    arcs = {
        (at(path[0]), at(path[-1]), group.get_gid().removeprefix("arcs of "))
        for group in ax.collections
        if (group.get_gid() or "").startswith("arcs")
        for path in group.get_segments()
    }
    return {int(name): xy for name, xy in where.items()}, marked, arcs


def drawn(model, seed=1):
    graph = eg.contact_graph(model, rng=seed)
    ax = eg.plot.contact_graph(graph, labels=True, ax=blank())
    where, marked, arcs = read(ax)
    return graph, ax, np.array([where[k] for k in range(model.n)]), marked, arcs


def test_people_are_marked_by_their_fate_and_arcs_by_their_layer():
    graph, ax, _, marked, arcs = drawn(HOMES.scaled(0.7))  # mild enough for every fate
    network = graph.to_networkx()
    reached = set().union(*(nx.descendants(network, x) for x in graph.initial)) - graph.initial
    left = set(network) - reached - graph.initial - graph.immune
    alone = {person for person in left if not network.in_degree(person)}
    assert marked == {
        "Initial infective": graph.initial,
        "Infected": reached,
        "Never contacted": alone,
        "Others never infected": left - alone,
        "Immune": graph.immune,
    }
    assert arcs == set(network.edges(data="layer"))
    assert f"Infected ({len(reached)})" in legend(ax)
    dashes = {x.get_gid(): x.get_linestyle()[0][1] for x in ax.collections}
    assert dashes["arcs of households"] is None and dashes["arcs of global"]


def test_arrowheads_lie_at_the_person_contacted():
    model = eg.Model(eg.Network(nx.DiGraph([(0, 1), (2, 1)]), p=1.0))
    _, ax, where, _, _ = drawn(model)
    [heads] = [x for x in ax.collections if type(x).__name__ == "PolyCollection"]
    for head in heads.get_paths():
        distances = cdist(head.vertices[:3], where)
        assert distances[0].argmin() == 1 and distances[0, 1] < distances[1:, 1].min()


def test_each_household_has_a_disc_that_holds_its_members_alone():
    _, ax, where, _, _ = drawn(HOMES)
    [discs] = [x for x in ax.collections if x.get_gid() == "groups"]
    inside = np.array([disc.contains_points(where) for disc in discs.get_paths()])
    assert (inside == (HOMES.layers[0].group_of == np.arange(11)[:, None])).all()


def test_a_circle_is_a_ring_in_order_and_a_lattice_is_a_grid():
    z = drawn(eg.Model(eg.Circle(12, p=0.5), eg.Global(rate=1.0)))[2] @ [1, 1j]
    assert np.roll(z, -1) / z == pytest.approx(np.full(12, np.exp(-2j * np.pi / 12)))
    _, _, where, _, arcs = drawn(eg.Model(eg.Lattice((4, 5), p=1.0)))
    assert where.tolist() == [[k % 5, -(k // 5)] for k in range(20)]
    assert sum(source is not None for source, _, _ in arcs) == 2 * (4 * 4 + 3 * 5)


@pytest.mark.parametrize(
    "network",
    [nx.star_graph(30), nx.complete_graph(15), nx.empty_graph(20), nx.barbell_graph(8, 3)],
)
def test_nobody_hides_another_and_runs_on_one_network_share_a_layout(network):
    model = eg.Model(eg.Network(network, p=0.3))
    first, second = (drawn(model, seed)[2] for seed in (1, 2))
    assert pdist(first).min() > 0.6 and (first == second).all()


def test_a_blot_is_refused_with_a_way_out():
    for model in (eg.Model(eg.Global(rate=1.0), n=1001), eg.Model(eg.Global(p=1.0), n=70)):
        with pytest.raises(eg.ModelError, match=r"too many to draw.*plot\.surroundings"):
            eg.plot.contact_graph(eg.contact_graph(model, rng=1))


def test_a_persons_sets_are_their_ancestors_and_descendants():
    graph = eg.contact_graph(HOMES, rng=1)
    network = graph.to_networkx()
    person = max(nx.strongly_connected_components(network), key=len).pop()
    up, down = nx.ancestors(network, person), nx.descendants(network, person)
    _, marked, _ = read(eg.plot.surroundings(graph, person, labels=True, ax=blank()))
    assert marked == {
        f"Person {person}": {person},
        "In the susceptibility set only": up - down,
        "In the clump only": down - up,
        "In both": up & down,
        "In neither": set(network) - up - down - {person},
    }


def test_a_large_graph_shows_only_the_surroundings_and_says_how_much_is_missing():
    ring = eg.contact_graph(eg.Model(eg.Circle(5000, p=1.0)), rng=1)
    ax = eg.plot.surroundings(ring, 0, people=11, labels=True, ax=blank())
    where, _, arcs = read(ax)
    assert sorted(where, key=lambda k: where[k][0]) == [*range(4995, 5000), *range(6)]
    assert len(arcs) == 20 and "In both (10 of 4,999)" in legend(ax)
    homes = eg.Model(eg.Households({4: 1000}, rate=3.0), eg.Global(rate=3.0))
    ax = eg.plot.surroundings(eg.contact_graph(homes, rng=1), 7, labels=True, ax=blank())
    shown = np.array(list(read(ax)[0]))
    assert shown.size == 60 and set(np.bincount(shown // 4)) == {0, 4}


def test_the_areas_of_the_bow_tie_are_to_scale():
    graph = eg.contact_graph(HOMES.replace(layers=[eg.Global(rate=1.8)], n=400), rng=1)
    network = graph.to_networkx()
    core = max(nx.strongly_connected_components(network), key=len)
    up, down = (len(x(network, min(core)) - core) for x in (nx.ancestors, nx.descendants))
    ax = eg.plot.bow_tie(graph, ax=blank())
    areas = np.array(
        [abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) for x, y in (p.xy.T for p in ax.patches)]
    )
    assert 400 * areas / areas.sum() == pytest.approx(
        [up, len(core), down, 400 - up - down - len(core)]
    )
    assert ax.texts[0].get_text().startswith(f"In-component: {up + len(core)} ")
    assert ax.texts[1].get_text().startswith(f"Out-component: {down + len(core)} ")


def test_the_tree_joins_the_earliest_cases_to_their_infectors():
    graph = eg.contact_graph(HOMES.scaled(3), rng=1)
    times, tree = graph.infection_times(), graph.transmission_tree()
    ax = eg.plot.transmission_tree(graph, cases=12, ax=blank())
    rows = [int(label.get_text()) for label in ax.get_yticklabels()]
    assert set(rows) == set(np.argsort(times)[:12])
    assert ax.get_ylabel() == f"The first 12 of {len(tree)} cases"
    found = {
        (rows[int(row)], start, end, layer)
        for layer, label in (
            ("households", "Local contact (households)"),
            ("global", "Global contact"),
        )
        for (start, row), (end, _) in line(ax, label).T.reshape(-1, 2, 2)
    }
    assert found == {(v, times[u], times[v], x) for u, v, x in tree.in_edges(rows, data="layer")}


def test_instant_contacts_are_spread_by_generation():
    graph = eg.contact_graph(eg.Model(eg.Network(nx.path_graph(4), p=1.0), initial=[0]), rng=1)
    ax = eg.plot.transmission_tree(graph, ax=blank())
    assert ax.get_xlabel() == "Generation"
    assert line(ax, "Local contact (network)")[0].tolist() == [0, 1, 1, 2, 2, 3]
