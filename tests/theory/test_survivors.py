"""Isolated people, the Poisson limits and their conditions."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epigraph as eg
from epigraph import theory
from tests.support import SIGMAS, assert_law, assert_mean

HOMES = eg.Households({1: 2, 2: 2, 3: 2}, rate=1.5)
GLOBAL = eg.Global(rate=1.5)
WEIGHTS = np.linspace(0.0, 2, 12)
SMALL = [
    eg.Model(GLOBAL, n=12, initial=3, immune=2),
    eg.Model(HOMES, GLOBAL, initial=2),
    eg.Model(HOMES, GLOBAL, initial=[3, 7], immune=[0, 8]),
    eg.Model(eg.Households({3: 4}, p=1), GLOBAL, infectivity=WEIGHTS),
    eg.Model(eg.Circle(12, rate=2), GLOBAL),
    eg.Model(eg.Circle(12, {1: 2, -2: 1}, rate=2), GLOBAL, susceptibility=0.5),
    eg.Model(eg.Lattice((2, 6), p=0.2), GLOBAL),
    eg.Model(eg.Network(nx.gnp_random_graph(12, 0.3, 1, directed=True), rate=1), immune=[2]),
    eg.Model(
        HOMES,
        eg.Groups(np.arange(12) % 3, pair_rate=0.2),
        eg.Mixing(np.arange(12) % 2, [[1, 0.2], [0.5, 0.7]]),
        susceptibility=WEIGHTS,
        infectivity=WEIGHTS[::-1],
    ),
]


def moments_by_enumeration(model):
    """E[X] and Var X from the dense matrix of rates, over every possible start."""
    rates, everyone, rows = model.rate_matrix().toarray(), set(range(model.n)), []

    def choices(given, among):
        return itertools.combinations(among, given) if isinstance(given, int) else [given]

    for immune in choices(model.immune, everyone):
        present = rates[sorted(everyone - set(immune))]
        both = model.period.laplace(present[:, :, None] + present[:, None, :]).prod(axis=0)
        np.fill_diagonal(both, model.period.laplace(present).prod(axis=0))
        for initial in choices(model.initial, everyone - set(immune)):
            left = sorted(everyone - set(immune) - set(initial))
            rows.append([np.diag(both)[left].sum(), both[np.ix_(left, left)].sum()])
    mean, square = np.mean(rows, axis=0)
    return mean, square - mean**2


@pytest.mark.parametrize("model", SMALL)
def test_the_moments_of_the_isolated_are_exact(model):
    model = model.replace(period=eg.Gamma(0.7))
    found = theory.isolated(model)
    assert (found.mean, found.variance) == pytest.approx(moments_by_enumeration(model), rel=1e-10)


def test_random_immune_in_households_are_averaged_over():
    model = eg.Model(HOMES, GLOBAL, immune=3, period=eg.Exponential())
    found, (mean, variance) = theory.isolated(model, rng=1), moments_by_enumeration(model)
    assert found.mean == pytest.approx(mean, rel=0.01)
    assert 0 < abs(found.variance - variance) < SIGMAS * found.variance.stderr


def test_the_bounds_hold_and_the_coupling_term_is_counted_on_the_runs_own_graphs():
    model = eg.Model(eg.Households({2: 30, 3: 20}, rate=1), eg.Global(rate=4), initial=2)
    found, runs = theory.isolated(model, runs=200, rng=3), eg.simulate(model, 4000, rng=3)
    graphs = [runs.graph(k) for k in range(200)]
    assert found.coupling == np.mean([graph.survivors() != graph.isolated() for graph in graphs])
    assert_mean([len(graph.isolated()) for graph in graphs], found.mean)
    frequencies = np.bincount(runs.survivors, minlength=model.n) / 4000
    distance = np.abs(frequencies - stats.poisson(found.mean).pmf(range(model.n))).sum() / 2
    assert distance < found.survivors_bound < 0.3


def test_the_three_means_follow_their_formulas():
    n, h, g = 3000, 2998, 0.25
    expected = {
        "strong": h * g * np.exp(-7),
        "general": h * g * np.exp(-n * 7 / (n + 7)),
        "isolated": h * (2 + 7 / n) ** -2 * (1 + 7 / n) ** (3 - n),
    }
    for layer in (eg.Households({3: 1000}, rate=2), eg.Circle(n, rate=2)):
        model = eg.Model(layer, eg.Global(rate=7), period=eg.Exponential(), initial=2)
        for name, value in expected.items():
            law = theory.poisson_limit(model, mean=name)
            assert (law.mean(), law.g, law.h_g_squared) == pytest.approx((value, g, h * g * g))
            assert theory.global_rate_for_survivors(model, value, mean=name) == pytest.approx(7)
        assert law.early_extinction == pytest.approx(1 - theory.outbreak_probability(model))


@pytest.mark.parametrize(
    "model",
    [
        eg.Model(eg.Global(rate=9), n=2000, immune=400, period=eg.Exponential()),
        eg.Model(eg.Lattice((40, 50), p=0.1), eg.Global(rate=7), period=eg.Gamma(4), initial=3),
        eg.Model(eg.Mixing({0: 1000, 1: 1000}, [[4, 3], [3, 6]]), period=eg.Gamma(2)),
    ],
)
def test_survivors_of_a_severe_epidemic_are_poisson(model):
    runs = eg.simulate(model, 700, rng=5, workers=1)
    assert_law(runs.survivors[runs.major], theory.poisson_limit(model).pmf(range(40)))


def test_the_unconditional_law_counts_early_extinction():
    model = eg.Model(eg.Global(rate=6), n=301, period=eg.Exponential())
    exact, sizes = eg.exact.survivors(model), np.arange(301)
    given, whole = (
        np.abs(theory.poisson_limit(model, conditional=flag).pmf(sizes) - exact.pmf(sizes)).sum()
        / 2
        for flag in (True, False)
    )
    assert whole < 0.03 and given > 1 / 6


def test_an_infinite_mean_has_the_general_form_only():
    model = eg.Model(eg.Global(rate=0.02), n=1000, period=stats.levy())
    with pytest.warns(eg.EpigraphWarning, match="tail is too heavy"):
        mean = theory.poisson_limit(model, mean="general").mean()
    assert mean == pytest.approx(999 * np.exp(1000 * np.expm1(-np.sqrt(0.04 / 1000))), rel=1e-6)
    with pytest.raises(eg.NoTheoryError, match="finite mean"):
        theory.poisson_limit(model, mean="strong")


@pytest.mark.parametrize(
    ("rate", "options"), [(4, {}), (4, {"immune": 30}), (3.5, {"initial": range(0, 900, 3)})]
)
def test_with_strong_local_spread_survivors_are_compound_poisson(rate, options):
    homes = eg.Households({2: 750, 3: 500}, rate=9)
    model = eg.Model(homes, eg.Global(rate=rate), **{"initial": 5} | options)
    law = theory.compound_poisson_limit(model)
    assert law.mean() == pytest.approx(sum(j * mean for j, mean in law.clusters.items()))
    assert_law(eg.simulate(model, 1500, rng=1, workers=1).survivors, law.pmf(range(60)))
    with pytest.warns(eg.EpigraphWarning, match="clusters"):
        theory.poisson_limit(model)


@pytest.mark.parametrize(("rate", "reason"), [(0.8, "early extinction"), (3, "milder")])
def test_a_mild_epidemic_is_flagged(rate, reason):
    with pytest.warns(eg.EpigraphWarning, match=reason):
        theory.poisson_limit(eg.Model(eg.Global(rate=rate), n=10_000))


def test_no_rate_leaves_more_survivors_than_people():
    with pytest.raises(eg.NoTheoryError, match="runs from 99"):
        theory.global_rate_for_survivors(eg.Model(GLOBAL, n=100), 200)


class OwnLaw(stats.rv_continuous):
    def _sf(self, x):
        return 1 / (1 + x) ** 2

    def _isf(self, q):
        return q**-0.5 - 1

    def _ppf(self, q):
        return np.expm1(-np.log1p(-q) / 2)

    def _stats(self):
        return 1.0, np.inf, None, None


@pytest.mark.parametrize(
    ("period", "verdict"),
    [
        (eg.Constant(3), True),
        (eg.Gamma(0.01), True),
        (stats.lognorm(2), True),
        (stats.lomax(c=1.1), True),
        (stats.zipf(2.5), True),
        (stats.halfcauchy(), False),
        (stats.levy(), False),
        (OwnLaw(a=0, name="lomax"), None),
    ],
)
def test_conditions_are_decided_only_where_the_tail_is_known(period, verdict):
    found = theory.poisson_conditions(period)
    assert found.poisson is verdict and found.strong is verdict
    assert not np.isnan([found.slow_variation, found.tail_term, found.strong_term]).any()
    assert found.reason in repr(found)


@pytest.mark.parametrize(
    "family",
    "alpha betaprime burr burr12 f fisk foldcauchy genpareto halfcauchy invgamma invweibull "  # noqa: SIM905
    "kappa3 levy loglaplace lomax mielke pareto yulesimon zipf".split(),
)
@pytest.mark.parametrize("shapes", [(1.4, 0.6), (0.6, 1.4), (1.8, 2.6)])
def test_the_tail_index_is_the_slope_of_the_density(family, shapes):
    dist = getattr(stats, family)
    law = dist(*np.add(shapes, family == "zipf")[: dist.numargs])
    density = law.logpmf if hasattr(law, "pmf") else law.logpdf
    index = (density(10**9) - density(10**10)) / np.log(10) - 1
    found = theory.poisson_conditions(law)
    assert found.poisson == (index > 1.01)
    if index < 0.99:
        assert f"x^(−{index:.4g})" in found.reason


def test_the_reported_quantities_for_pareto_tails():
    one, finite = (theory.poisson_conditions(stats.pareto(b)) for b in (1, 1.5))
    logs = np.log(one.x)
    assert one.slow_variation == pytest.approx(1 + np.log(2) / (1 + logs))
    assert one.tail_term == pytest.approx(logs / (1 + logs))
    assert finite.strong_term == pytest.approx(2 * np.log(finite.x) / np.sqrt(finite.x))


@pytest.mark.parametrize("steps", [1, 3, 7, 15, -1, -3, -7])
def test_a_rate_is_found_if_the_search_for_it_steps_exactly_onto_it(steps):
    for n in range(20, 30):
        model = eg.Model(eg.Global(rate=1.25**steps), n=n)
        rate = theory.global_rate_for_survivors(model, theory.isolated(model).mean)
        assert rate == pytest.approx(1.25**steps, rel=1e-12)
