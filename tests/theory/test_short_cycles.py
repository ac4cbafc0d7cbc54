"""Formulas for fixed networks warn where short cycles move them, and only there."""

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

import epigraph as eg
from epigraph import theory
from epigraph.theory.networks.short_cycles import share_of_growth
from tests.support import SIGMAS, public_data

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

N = 3000
TRIANGLES = eg.Model(
    eg.Households({3: N // 3}, p=0.5),
    eg.Groups(np.random.default_rng(0).permutation(N) // 3, p=0.5),
)
AS_NETWORK = eg.Network(1.0 * (TRIANGLES.rate_matrix() > 0), p=0.5)
LATTICE = eg.Network(nx.grid_2d_graph(30, 30, periodic=True), p=0.45)
QUESTIONS = {
    "r0": theory.r0,
    "critical_p": theory.critical_p,
    "critical_vaccination": theory.critical_vaccination,
    "calibrate": lambda model: theory.calibrate(model, r0=1.3),
}


@pytest.mark.parametrize(
    ("period", "p"), [(eg.Constant(1), 1 / 3), (eg.Constant(1), 0.5), (eg.Exponential(), 0.5)]
)
def test_the_measured_loss_is_that_of_the_equation_for_two_triangles_each(period, p):
    # Within a triangle, μ₁ = 2p, and μ₂ = 2·P(a case contacts just the first of two)·p.
    beta = period.pair_rate(p)
    second = 2 * (period.laplace(beta) - period.laplace(2 * beta)) * p
    r0 = optimize.brentq(lambda r: 2 * p / r + second / r**2 - 1, 0.1, 3)
    model = eg.Model(AS_NETWORK.with_strength(p=p), period=period)
    found = share_of_growth(model, tolerance=1 - r0 / (3 * p))  # so that it takes all its batches
    assert found.stderr < 0.015
    assert found == pytest.approx(r0 / (3 * p), abs=SIGMAS * found.stderr)


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("layer", [AS_NETWORK, LATTICE], ids=["triangles", "lattice"])
def test_a_threshold_that_cycles_move_names_the_call_that_measures_it(layer, question):
    with pytest.warns(eg.EpigraphWarning, match="short cycles.*eg.percolation") as caught:
        QUESTIONS[question](eg.Model(layer))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "model",
    [
        TRIANGLES,
        eg.Model(AS_NETWORK),
        eg.Model(AS_NETWORK.with_strength(p=0.25)),
        eg.Model(eg.Network(nx.wheel_graph(8), p=0.25), initial=[1]),
    ],
    ids=["groups", "network", "below the threshold", "a listed case"],
)
def test_a_risk_that_cycles_move_names_the_call_that_measures_it(model):
    with pytest.warns(eg.EpigraphWarning, match=r"too high.*simulate\(model\).risk"):
        theory.risk(model)


@pytest.mark.parametrize("p", [0.12, 0.45])
@pytest.mark.parametrize(
    "graph",
    [
        nx.random_regular_graph(4, 1000, seed=1),
        nx.gnm_random_graph(1000, 2000, seed=1),
        nx.gnm_random_graph(500, 2000, seed=1, directed=True),
        nx.gnm_random_graph(100, 200, seed=1),
    ],
    ids=["regular", "random", "directed", "small"],
)
def test_tree_like_networks_stay_quiet(graph, p):
    model = eg.Model(eg.Network(graph, p=p), period=eg.Gamma(3))
    assert theory.summary(model).warnings == ()
    assert theory.critical_p(model) == pytest.approx(p / theory.r0(model))


def test_cycles_that_change_nothing_stay_quiet():
    assert theory.risk(eg.Model(AS_NETWORK.with_strength(p=0.9))).mean() > 0.99


def test_a_ward_is_too_small_and_dense_for_its_cycles_to_show():
    graph = eg.read_network(public_data("hospital_lyon_contacts.dat.gz"), (1, 2))
    assert theory.summary(eg.Model(eg.Network(graph, p=0.05))).warnings == ()
    weighted = theory.calibrate(eg.Model(eg.Network(graph, "weight", pair_rate=1)), r0=2)
    assert theory.summary(weighted).warnings == ()
