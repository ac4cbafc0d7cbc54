"""Several models on one pair of axes, and the names and groups of people."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_hex
from pytest import approx
from scipy import stats

import epigraph as eg
from epigraph.display import words
from tests.plot.artists import blank, container, legend, line, points


def random_graph(degrees, **options):
    return eg.Model(eg.Configuration(degrees, n=300, p=0.3), **options)


GRAPHS = {"Cubic": random_graph({3: 1}), "Varied": random_graph({2: 0.75, 10: 0.25})}
HOMES = {f"Size {k}": eg.Model(eg.Households({k: 20}, p=1.0)) for k in (5, 2)}
FIGURES = {
    "r0": (GRAPHS, {}),
    "giant_component": (GRAPHS, {"runs": 0, "p": [0.1, 0.9]}),
    "degree_laws": (dict(reversed(GRAPHS.items())), {}),
    "set_sizes": (HOMES, {}),
}


def colour(ax, label):
    [found] = [x for x in ax.lines if x.get_label() == label]
    return to_hex(found.get_color())


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("together", [True, False])
def test_each_model_has_a_colour_an_entry_and_room(name, together):
    (models, options), ax, draw = FIGURES[name], blank(), getattr(eg.plot, name)
    if together:
        draw(models, ax=ax, **options)
    for label, model in () if together else models.items():
        draw(model, label=label, ax=ax, **options)
    assert [text.split(":")[0] for text in legend(ax)[:2]] == list(models)
    assert len(set(legend(ax))) == len(legend(ax))
    assert len({colour(ax, label) for label in models}) == 2
    left, right, bottom, top = ax.axis()
    for label in models:
        x, y = line(ax, label)
        assert left <= x[y > 0].min() and x[y > 0].max() <= right and bottom <= y.max() <= top


def test_each_named_curve_is_its_own_models():
    ax = eg.plot.r0(GRAPHS, ax=blank())
    for label, slope in (("Cubic", 2), ("Varied", 6)):
        p, y = line(ax, label)
        assert y == approx(slope * p) and p[-1] == 1
    assert legend(ax)[:2] == ["Cubic: threshold 0.5", "Varied: threshold 0.167"]
    ax = eg.plot.giant_component(GRAPHS, p=[0.6, 0.8], runs=20, rng=1, ax=blank())
    p, y = line(ax, "Cubic")
    assert y == approx(1 - ((1 - p) / p) ** 3, abs=1e-5)
    table = eg.percolation(GRAPHS["Varied"], [0.6, 0.8], runs=20, rng=1).to_pandas()
    sizes = points(container(ax, "Varied: Giant component, simulation"))[1]
    assert sizes == approx(table["attack_rate"].to_numpy())
    assert not any("probability" in text for text in legend(ax))
    varying = random_graph({3: 1}, period=eg.Exponential())
    ax = eg.plot.giant_component(varying, p=[0.6, 0.8], runs=0, label="A", ax=blank())
    assert "Outbreak probability, theory" in legend(ax)


def test_calls_add_to_what_the_axes_hold_as_in_matplotlib():
    ax = blank()
    ax.plot([0, 2], [0, 9], label="Mine")
    eg.plot.r0(GRAPHS["Cubic"], label="A", color="gold", ax=ax)
    ax.plot([0, 1], [1, 0], label="Mine too")
    eg.plot.r0(GRAPHS["Varied"], ax=ax)
    assert [x.split(":")[0] for x in legend(ax)[:4]] == ["Mine", "A", "Mine too", "Model 2"]
    assert colour(ax, "A") == to_hex("gold") and ax.get_xlim()[1] >= 2 and ax.get_ylim()[1] >= 9
    ax.clear()
    for model in GRAPHS.values():
        eg.plot.r0(model, ax=ax)
    assert legend(ax)[0] == "Model 1: Degree-biased R0"
    assert colour(ax, "Model 2") not in {to_hex(x.get_color()) for x in ax.lines[:2]}


def test_a_later_law_follows_the_scale_of_the_first():
    ax = eg.plot.degree_laws(random_graph(stats.zipf(3.5)), label="Heavy", ax=blank())
    eg.plot.degree_laws(GRAPHS["Varied"], label="Varied", ax=ax)
    assert line(ax, "Varied")[1] == approx([1, 1] + [0.25] * 8 + [0])
    assert line(ax, "Heavy: Found along an edge")[1][-1] > 0


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ({}, {}, "give 1 to 7"),
        (GRAPHS, {"label": "A"}, "for one model"),
        (GRAPHS["Cubic"], {"color": "blurple"}, "Matplotlib colour"),
        ({"A": 3}, {}, "must be a Model"),
    ],
)
def test_bad_names_and_colours_are_explained(models, options, message):
    with pytest.raises(eg.ModelError, match=message):
        eg.plot.r0(models, **options)


def test_a_networks_measured_threshold_is_where_outbreaks_from_one_case_grow_large():
    model = eg.Model(eg.Network(nx.grid_2d_graph(30, 30, periodic=True), p=0.1), initial=50)
    with pytest.warns(eg.EpigraphWarning, match="short cycles") as caught:
        ax = eg.plot.r0(model, ax=blank())
        unmeasured = eg.plot.r0(model, runs=0, ax=blank())
    assert len(caught) == 2  # once for each figure
    assert line(ax, "Threshold")[0] == approx([1 / 3] * 2)

    def typical_outbreak(p):
        plain = eg.Model(model.layers[0].with_strength(p=p))
        cases = eg.simulate(plain, 2000, rng=1).final_size - 1.0
        return (cases**2).sum() / cases.sum()

    p = line(ax, "Measured threshold")[0][0]
    assert typical_outbreak(0.9 * p) < 899 ** (2 / 3) < typical_outbreak(1.1 * p)
    assert not any("Measured" in x for x in legend(unmeasured))


def test_groups_have_colours_and_the_never_infected_are_hollow():
    network = nx.Graph([("a", "b"), ("c", "d")])
    graph = eg.contact_graph(eg.Model(eg.Network(network, p=1.0), initial=["a"]), rng=1)
    roles = {"d": None, "c": "Nurse", "b": "Nurse", "a": "Doctor"}
    ax = eg.plot.contact_graph(graph, by=roles, ax=blank())
    assert legend(ax)[:3] == ["Doctor (1)", "Nurse (2)", "No group (1)"]
    doctor, nurse, nobody = (to_hex(x.get_facecolor()) for x in ax.get_legend().legend_handles[:3])
    first, infected, rest = ax.collections[-3:]
    assert [to_hex(x.get_facecolor()[0]) for x in (first, infected)] == [doctor, nurse]
    assert [to_hex(x) for x in rest.get_edgecolor()] == [nurse, nobody]
    assert to_hex(rest.get_facecolor()[0]) == "#ffffff"
    crowd = eg.contact_graph(random_graph({3: 1}).replace(layers=[eg.Global(p=0)], n=21), rng=1)
    with pytest.raises(eg.ModelError, match="21 groups"):
        eg.plot.contact_graph(crowd, by=range(21))


def test_a_random_graphs_arcs_are_called_so():
    graph = eg.contact_graph(eg.Model(eg.Configuration({3: 1}, n=10, p=0.9)), rng=1)
    for draw in (eg.plot.contact_graph, eg.plot.transmission_tree):
        assert legend(draw(graph, ax=blank()))[-1] == "Contact in the random graph"


def test_the_people_at_most_risk_are_named_but_not_the_index_case():
    chain = nx.path_graph([f"p{k}" for k in range(50)])
    runs = eg.simulate(eg.Model(eg.Network(chain, p=0.7), initial=["p0"]), 200, rng=1)
    named = [x for x in legend(eg.plot.risk(runs, ax=blank())) if x.startswith("Person")]
    risks = [np.mean(runs.final_size > k) for k in range(1, 6)]
    assert named == [f"Person p{k + 1}: {risk:.3g}" for k, risk in enumerate(risks)]


def test_no_tick_is_a_dict_or_an_address():
    laws = [{2: 0.75, 10: 0.25}, stats.poisson(4)]
    table = eg.sweep(lambda degrees: random_graph(degrees), {"degrees": laws}, 2, theory=False)
    ticks = eg.plot.sweep(table, ax=blank()).get_xticklabels()
    assert [x.get_text() for x in ticks] == ["2: 0.75, 10: 0.25", "poisson(4)"]
    law = {"kind": "scipy.stats.gamma", "a": 2, "scale": 0.5}
    assert words(law) == words(str(law)) == "gamma (a 2, scale 0.5)"
    assert words("{ward 3}") == "{ward 3}"
