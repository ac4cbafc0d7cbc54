"""Rare people, parts that infection hardly reaches, tipping points and cliques."""

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import stats

import epigraph as eg
from epigraph import theory
from epigraph.cli import main
from tests.support import SIGMAS, assert_mean, public_data
from tests.theory import awkward
from tests.theory.families import FAMILIES

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")


def warns(words):
    return pytest.warns(eg.EpigraphWarning, match=words)


def major_sizes(model, runs):
    found = eg.simulate(model, runs, rng=1, workers=1)
    return found.final_size[found.major]


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6])
@pytest.mark.slow
def test_every_function_agrees_with_simulation_or_warns_or_refuses(seed):
    assert [name for name, verdict in awkward.verdicts(seed).items() if verdict == "WRONG"] == []


def test_that_rule_covers_every_function_of_a_model():
    # `vaccinate` is checked with the critical coverage, and the rest do not predict an outbreak.
    others = "Estimate crossover_p localities poisson_conditions risk_function vaccinate"
    assert set(theory.__all__) - set(awkward.FUNCTIONS) == set(others.split())


def test_that_rule_notices_a_wrong_number(monkeypatch):
    monkeypatch.setattr(theory, "attack_rate", lambda *_, **__: 0.0)
    assert not awkward.Checks(eg.Model(eg.Global(rate=2), n=awkward.N)).attack_rate()


@pytest.mark.parametrize("name", FAMILIES)
def test_ordinary_models_give_no_warning(name):
    assert theory.summary(FAMILIES[name](2400), rng=1, samples=2000).warnings == ()


# Rare people


@pytest.mark.parametrize("seed", range(3))
def test_one_listed_case_among_many_more_people_than_samples(seed):
    types = np.arange(100_000) % 4 // 2
    layers = eg.Households({4: 25_000}, p=0.3), eg.Mixing(types, [[1, 0.5], [0.5, 1]])
    # Both types mix alike, so this is the household model, whose local laws are exact.
    exact = theory.attack_rate(eg.Model(layers[0], eg.Global(rate=1.5)))
    found = theory.attack_rate(eg.Model(*layers, initial=[0]), rng=seed, samples=4000)
    assert abs(found - exact) < SIGMAS * found.stderr


def test_listed_neighbours_on_a_lattice():
    model = eg.Model(eg.Lattice((200, 200), p=0.2), eg.Global(rate=1), initial=[0, 1])
    found = theory.attack_rate(model, rng=1, samples=4000)
    assert_mean(major_sizes(model, 30) / model.n, found, found.stderr)


def test_a_type_of_four_has_the_attack_rate_of_those_it_is_like():
    n = 40_000
    types = np.arange(n) % (n // 4) == 0
    mixing = eg.Mixing(types * 1, [[1 - 4 / n, 4 / n]] * 2)
    model = eg.Model(eg.Households({4: n // 4}, p=0.3), mixing)
    exact = theory.attack_rate(model.replace(layers=[model.layers[0], eg.Global(rate=1)]))
    for value in theory.attack_rate_by_type(model, rng=1, samples=4000).values():
        assert abs(value - exact) < SIGMAS * value.stderr < 0.2


def test_a_case_who_meets_nobody_outside_starts_an_outbreak_through_the_household():
    n = 40_000
    mixing = eg.Mixing((np.arange(n) == 0) * 1, [[2, 0], [0, 0]])
    model = eg.Model(eg.Households({2: n // 2}, p=0.02), mixing, initial=[0])
    exact = theory.attack_rate(eg.Model(model.layers[0], eg.Global(rate=2)))
    found = theory.attack_rate(model, rng=1, samples=8000)
    assert abs(found - exact) < SIGMAS * found.stderr


def test_r_star_counts_the_households_of_a_rare_type_that_gets_many_contacts():
    n = 40_000
    mixing = eg.Mixing((np.arange(n) == 0) * 1, [[1, 0.3], [0, 0]])
    # Person 0 meets nobody outside, but is sure to infect a housemate who does.
    found = theory.r_star(eg.Model(eg.Households({2: n // 2}, p=1), mixing), rng=1, samples=4000)
    assert found == pytest.approx(2.3, abs=SIGMAS * found.stderr + 10 / n)


def test_a_sampled_calibration_is_the_one_that_release_0_1_gave():
    model = eg.Model(eg.Lattice((60, 100), p=0.1), eg.Global(rate=1), initial=[0, 1])
    assert theory.calibrate(model, r0=2, rng=0, samples=4000).layers[1].rate == pytest.approx(
        1.476498764597, rel=1e-9
    )


def test_the_small_outbreak_of_a_listed_case_counts_the_household():
    n = 40_000
    mixing = eg.Mixing(np.arange(n) % 2, [[0.05, 0.05]] * 2)
    model = eg.Model(eg.Households({4: n // 4}, p=0.5), mixing, initial=[0])
    found = theory.attack_rate(model, rng=1, samples=4000)
    assert_mean(eg.simulate(model, 2000, rng=1).final_size / n, found, found.stderr)


@pytest.mark.parametrize("function", [theory.r0, theory.r_global, theory.critical_vaccination])
@pytest.mark.parametrize(
    "model",
    [
        eg.Model(eg.Mixing({0: 9996, 1: 4}, [[0.5, 0], [0, 3]])),
        eg.Model(eg.Global(rate=0.5), n=10_000, susceptibility=[1] * 9997 + [5000] * 3),
    ],
)
def test_a_reproduction_number_that_rests_on_a_few_people_is_flagged(function, model):
    with warns("rests on only"):
        function(model)


def test_a_core_group_of_some_hundreds_gives_no_warning():
    model = eg.Model(eg.Mixing({"core": 200, "rest": 9800}, [[3, 1], [0.02, 0.5]]))
    assert_mean(eg.simulate(model, 1000, rng=1).major, theory.outbreak_probability(model))


def test_an_outbreak_that_turns_on_a_few_spreaders_is_flagged():
    model = eg.Model(eg.Global(rate=1.5), n=10_000, infectivity=[1] * 9998 + [2000] * 2)
    with warns("make all the contacts"):
        theory.attack_rate(model)
    gamma = stats.gamma(0.2, scale=5).ppf(np.linspace(0, 1, 10_002)[1:-1])
    assert theory.summary(model.replace(infectivity=gamma)).warnings == ()


def test_a_minor_outbreak_that_uses_up_a_small_type_is_flagged():
    model = eg.Model(eg.Mixing({0: 9996, 1: 4}, [[0, 0.1], [0, 0]]), initial=range(100))
    with warns("same few people"):
        theory.minor_outbreak(model)


@pytest.mark.parametrize("function", [theory.attack_rate, theory.r_star, theory.risk])
def test_groups_that_are_not_small_beside_the_population_are_flagged(function):
    with warns("many small clumps"):
        function(eg.Model(eg.Households([200] * 4, rate=2), eg.Global(rate=0.02)))


# Parts that infection does not reach, or hardly does


def towns(link, **options):
    return eg.Model(eg.Mixing({0: 5000, 1: 5000}, [[2, link], [link, 2]]), **options)


@pytest.mark.parametrize("link", [0, 1e-12])
@pytest.mark.parametrize("initial", [1, 200])
def test_a_town_that_is_not_reached_leaves_the_law_of_the_other(link, initial):
    law = theory.normal_limit(towns(link, initial=range(initial)))
    alone = theory.normal_limit(eg.Model(eg.Global(rate=2), n=5000, initial=initial))
    assert (law.mean(), law.std()) == pytest.approx((alone.mean(), alone.std()))
    assert initial == 1 or (round(law.mean()), round(law.std())) == (4050, 45)


@pytest.mark.parametrize(
    "function",
    [
        theory.normal_limit,
        theory.attack_rate,
        theory.risk,
        theory.final_size,
        theory.giant_component,
    ],
)
def test_a_town_that_is_reached_only_sometimes_is_flagged(function):
    with warns("hardly linked"):
        function(towns(1e-4, initial=[0]))


def test_the_chance_in_that_warning_is_the_simulated_one():
    model = towns(1e-4, initial=[0])
    with warns("chance of 0.73 "):
        theory.attack_rate(model)
    assert_mean(major_sizes(model, 1000) < 5000, 0.73)


def test_links_are_judged_at_the_models_own_size():
    large = eg.Model(eg.Mixing({0: 10**6, 1: 10**6}, [[2, 1e-4], [1e-4, 2]]), initial=[0])
    assert theory.attack_rate(large) == pytest.approx(0.7968, abs=1e-4)
    law, sizes = theory.normal_limit(towns(0.005, initial=[0])), major_sizes(towns(0.005), 400)
    assert_mean((sizes - sizes.mean()) ** 2, law.var())


def test_many_random_cases_may_still_miss_a_small_town():
    model = eg.Model(eg.Mixing({0: 990_000, 1: 10_000}, [[2, 0], [0, 2]]), initial=100)
    with warns("hardly linked"):
        theory.attack_rate(model)


def test_towns_of_many_types_or_with_a_few_commuters_are_told_apart():
    within = np.full((6, 6), 1 / 3)
    ages = eg.Mixing(dict.fromkeys(range(12), 500), np.kron([[1, 1e-4], [1e-4, 1]], within))
    commuters = eg.Mixing({0: 5000, 1: 5000, 2: 2}, [[2, 0, 0.01], [0, 2, 0.01], [0.4, 0.4, 0]])
    for mixing in (ages, commuters):
        with warns("hardly linked"):
            theory.attack_rate(eg.Model(mixing, initial=[0]))


def test_a_start_that_cannot_take_off_has_no_normal_law():
    model = eg.Model(eg.Mixing({0: 5000, 1: 5000}, [[0.5, 0], [0, 2]]), initial=[0])
    with pytest.raises(eg.NoTheoryError, match="no major outbreak"):
        theory.normal_limit(model)
    assert theory.final_size(model).mean() == pytest.approx(2)


def test_taking_off_in_a_type_too_small_for_a_major_outbreak_is_flagged():
    with warns("too small for a major one"):
        theory.outbreak_probability(
            eg.Model(eg.Mixing({0: 20, 1: 9980}, [[3, 0], [0, 3]]), initial=[0])
        )


def regular(count, size):
    return nx.disjoint_union_all([nx.random_regular_graph(4, size, seed=k) for k in range(count)])


def test_risk_on_islands_is_flagged():
    with warns("too high on this network"):
        theory.risk(eg.Model(eg.Network(regular(4, 300), p=0.7)))
    listed = theory.risk(eg.Model(eg.Network(regular(4, 300), p=0.7), initial=[0]))
    assert listed[:300].mean() > 0.98 and not listed[300:].any()


def test_risk_beyond_a_weak_bridge_is_flagged():
    graph = nx.disjoint_union(regular(1, 950), regular(1, 50))
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edge(1, 999, weight=0.01)
    with warns("overstates the risk of 50 people"):
        theory.risk(eg.Model(eg.Network(graph, "weight", p=0.7), initial=[0]))


# Tipping points


def accelerating(initial):
    return eg.Model(eg.Thresholds(stats.gamma(2, scale=0.15)), n=10_000, initial=initial)


@pytest.mark.parametrize(("initial", "chance"), [(1, 0), (50, 0), (300, 1)])
def test_an_outbreak_takes_off_if_it_passes_the_tipping_point(initial, chance):
    model = accelerating(initial)
    assert theory.outbreak_probability(model) == chance == major_sizes(model, 20).size / 20


@pytest.mark.parametrize("function", [theory.outbreak_probability, theory.attack_rate])
def test_a_start_at_the_tipping_point_is_flagged(function):
    assert 0 < major_sizes(accelerating(135), 40).size < 40
    with warns("tipping point"):
        function(accelerating(135))


def test_the_critical_coverage_holds_an_outbreak_at_its_tipping_point():
    with warns("tipping point"):
        coverage = theory.critical_vaccination(accelerating(300))
    below, above = (theory.vaccinate(accelerating(300), coverage * k) for k in (0.85, 1.15))
    assert major_sizes(below, 20).size == 20 and major_sizes(above, 20).size == 0


def test_outbreaks_that_are_major_without_taking_off_are_flagged():
    model = eg.Model(eg.Global(rate=0.8), n=10_000, initial=1000)
    assert major_sizes(model, 20).size == 20
    with warns("counts the outbreak as major"):
        assert theory.outbreak_probability(model) == 0


# An R0 that belongs to a clique


def with_clique():
    graph = regular(1, 1000)
    graph.add_edges_from(nx.complete_graph(30).edges)
    return eg.Model(eg.Network(graph, p=0.1))


USES_OF_R0 = {
    "r0": theory.r0,
    "calibrate": lambda model: theory.calibrate(model, r0=2.5),
    "critical_p": theory.critical_p,
    "critical_vaccination": theory.critical_vaccination,
    "by degree": lambda model: theory.critical_vaccination(model, strategy="degree"),
    "plot.r0": lambda model: eg.plot.r0(model, p=[0.1, 0.2], ax=Figure().subplots()),
    "plot.giant_component": lambda model: eg.plot.giant_component(
        model, runs=5, rng=1, ax=Figure().subplots()
    ),
}


@pytest.mark.parametrize("use", USES_OF_R0)
def test_an_r0_that_belongs_to_a_clique_is_flagged_wherever_it_is_used(use):
    with warns("belongs to one dense cluster"):
        USES_OF_R0[use](with_clique())


def test_many_cliques_in_a_ring_are_flagged_too():
    result = theory.summary(eg.Model(eg.Network(nx.connected_caveman_graph(60, 10), p=0.2)))
    assert any("dense cluster" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.les_miserables_graph(),
        nx.barabasi_albert_graph(2000, 2, seed=1),
    ],
)
def test_hubs_alone_are_not_flagged(graph):
    model = theory.calibrate(eg.Model(eg.Network(graph, p=0.1)), r0=2.5)
    assert major_sizes(model, 100).size > 20


@pytest.mark.parametrize(
    "graph", [nx.watts_strogatz_graph(1000, 6, 0.1, seed=1), nx.grid_2d_graph(30, 30)]
)
def test_short_cycles_everywhere_are_not_taken_for_one_cluster(graph):
    with warns("many short cycles"):
        model = theory.calibrate(eg.Model(eg.Network(graph, p=0.1)), r0=2.5)
    assert major_sizes(model, 100).size > 20


def test_the_command_warns_of_the_clique_in_a_collaboration_network():
    arguments = ["network", str(public_data("CA-GrQc.txt")), "--r0", "2.5", "--no-theory"]
    assert "about 44 of its 5,242 people" in CliRunner().invoke(main, arguments).output
