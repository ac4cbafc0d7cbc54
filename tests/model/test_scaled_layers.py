"""A layer whose contacts are scaled in part is still the layer that it was."""

import pickle

import networkx as nx
import numpy as np
import pytest

import epigraph as eg
from epigraph import theory
from tests.support import SIGMAS

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

N = 6000
TOWN = eg.Model(
    eg.Households({4: N // 4}, p=0.4, name="home"),
    eg.Groups(np.random.default_rng(0).permutation(N) // 10, p=0.12, name="work"),
)
A_TENTH = np.arange(N) % 10 == 0
LAYERS = [
    eg.Households([4, 10, 20], rate=2.0),
    eg.Groups(np.arange(34) % 5, p=0.2, name="class"),
    eg.Circle(34, {-1: 1, 2: 3}, pair_rate=0.4),
    eg.Lattice((2, 17), p=0.3),
    eg.Network(nx.karate_club_graph(), "weight", rate=2.0),
    eg.Network(nx.karate_club_graph(), p=0.3),
]


def rates(model):
    return model.rate_matrix().toarray()


@pytest.mark.parametrize("layer", LAYERS, ids=repr)
def test_the_multipliers_hold_at_any_later_strength_and_period(layer):
    def scale(model):
        return model.scale_contacts(0.3, of=range(5)).scale_contacts(0, across=np.arange(34) // 20)

    model = eg.Model(layer)
    [scaled] = scale(model).layers
    assert (type(scaled), scaled.name, scaled.strength) == (type(layer), layer.name, layer.strength)
    assert scaled.pair_rates(model.period, *scaled.pairs()).sum() == pytest.approx(
        rates(scale(model)).sum()
    )
    for change in (
        lambda x: x.replace(period=eg.Gamma(0.5, 3)),
        lambda x: x.replace(x.layers[0].with_strength(rate=5)),
        lambda x: x.replace(x.layers[0].with_strength(p=0.6)),
        lambda x: x.scaled(1.7),
        lambda x: pickle.loads(pickle.dumps(x)),
    ):
        assert rates(change(scale(model))) == pytest.approx(rates(scale(change(model))))


def test_a_little_less_contact_changes_a_town_a_little():
    nudged, halved = (TOWN.scale_contacts(factor, of=A_TENTH) for factor in (0.999, 0.5))
    before, after, less = (theory.r0(x, rng=1, samples=20_000) for x in (TOWN, nudged, halved))
    assert after == pytest.approx(before, abs=SIGMAS * np.hypot(before.stderr, after.stderr))
    assert before == pytest.approx(1.68, abs=0.03) and less < before - 0.05

    sizes = eg.simulate(nudged, 50, rng=1).final_size
    curve = eg.percolation(nudged, p=[0.12], layer="work", runs=50, rng=1)
    assert np.array_equal(curve.final_size[:, 0], sizes)
    for period in (TOWN.period, eg.Exponential(5)):
        whole, scaled = (
            eg.simulate(x.replace(period=period), 50, rng=1).final_size for x in (TOWN, nudged)
        )
        assert (scaled <= whole).all() and np.median(whole - scaled) < 10


def test_across_is_one_rule_for_all_pairs_of_groups_and_leaves_the_ungrouped_alone():
    classes = np.array([*np.arange(30) // 3, None, None], object)
    school = eg.Model(eg.Groups([0] * 32, pair_rate=1.0))
    stepwise = school
    for k in range(9):
        later = [x is not None and x > k for x in classes]
        stepwise = stepwise.scale_contacts(0.25, between=(classes == k, later))
    assert np.array_equal(rates(school.scale_contacts(0.25, across=classes)), rates(stepwise))
    assert rates(stepwise)[31].sum() == 31


def test_across_takes_whole_types_of_a_contact_matrix():
    ages = eg.Mixing({"a": 2, "b": 2, "c": 2}, np.ones((3, 3)))
    apart = eg.Model(ages).scale_contacts(0.5, across=ages.types == "c")
    assert apart.layers[0].rates.tolist() == [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]]
    with pytest.raises(eg.ModelError, match="only part of one"):
        eg.Model(ages).scale_contacts(0.5, across=[1, 2, 2, 2, 2, 2])


def test_multipliers_follow_their_people_into_a_larger_population():
    home = eg.Model(eg.Groups({"a": 1, "b": 1, "c": 1}, pair_rate=1.0))
    [scaled] = home.scale_contacts(0.5, of=["a"]).layers
    larger = rates(eg.Model(scaled, people=list("dcba")))
    assert larger.tolist() == [[0, 0, 0, 0], [0, 0, 1, 0.5], [0, 1, 0, 0.5], [0, 0.5, 0.5, 0]]


@pytest.mark.parametrize("strength", [{"p": 0.4}, {"rate": 2.0}])
def test_cuts_that_leave_groups_keep_the_exact_formulas(strength):
    def with_global(layer):
        return eg.Model(layer, eg.Global(rate=1.3))

    people, model = np.arange(1200), with_global(eg.Households({4: 300}, **strength))
    closed = model.scale_contacts(0, within=people < 400, layer="households")
    same = with_global(eg.Households({1: 400, 4: 200}, **strength))
    assert theory.risk(closed) == pytest.approx(theory.risk(same), rel=1e-12)

    # Nobody makes up for lost contacts, so each pair keeps the rate that it had.
    halves = model.scale_contacts(0, across=people // 2, layer="households")
    pair_rate = model.layers[0].beta(model.period, 3)
    expected = theory.r_star(with_global(eg.Households({2: 600}, pair_rate=pair_rate)))
    found = theory.r_star(halves, rng=1, samples=20_000)
    assert found == pytest.approx(expected, abs=SIGMAS * found.stderr + 1e-12)
    assert (found.stderr == 0) == ("p" in strength)


def test_a_plain_equivalent_has_the_same_rates_whenever_there_is_one():
    random, found = np.random.default_rng(0), 0
    for trial in range(200):
        strength = {"rate": 1.0} if trial % 2 else {"p": 0.5}
        model = eg.Model(eg.Groups([0, 0, 0, *random.integers(3, size=4)], **strength))
        some, others = [0, *random.choice(range(2, 7), 2, replace=False)], [1, 2]
        which = [
            {"of": some},
            {"within": [1, *some]},
            {"between": (some, others)},
            {"across": [1, 2, *random.choice([1, 2, None], 5)]},
        ][trial // 2 % 4]
        cut = model.scale_contacts(0, **which)
        if (plain := cut.layers[0].plain_equivalent()) is not None:
            found += 1
            assert rates(eg.Model(plain)) == pytest.approx(rates(cut))
    assert 20 < found < 180


def test_exact_distributions_see_the_multipliers():
    home = eg.Model(eg.Households([40], pair_rate=0.1))
    halved = eg.exact.final_size(home.scale_contacts(0.5, of=range(40)))
    assert halved.mean() == pytest.approx(eg.exact.final_size(home.scaled(0.5)).mean())
    with pytest.raises(eg.NoTheoryError):
        eg.exact.final_size(home.scale_contacts(0.5, of=[0]))
    three = eg.Model(eg.Households([3], p=0.5), initial=[0]).scale_contacts(0, within=[0, 2])
    assert eg.exact.final_size(three).probabilities == pytest.approx([0.5, 0.25, 0.25])


def test_the_pairs_of_a_large_group_are_never_listed():
    n = 200_000
    crowd = eg.Model(eg.Households([n], rate=4.0)).scale_contacts(0, across=np.arange(n) % 2)
    runs = eg.simulate(crowd, 10, rng=1)
    assert runs.final_size.max() / (n / 2) == pytest.approx(0.7968, abs=0.015)  # R0 is 2


def test_closing_whole_groups_leaves_the_contacts_of_the_others_as_they_were():
    school = np.arange(300) % 3
    model = eg.Model(eg.Groups(school, rate=2.0), susceptibility=np.linspace(0.5, 2, 300))
    closed = model.scale_contacts(0, of=school == 1)
    assert closed.layers[0].open_groups.size_counts == {1: 100, 100: 2}
    before, after = (set(eg.contact_graph(x, rng=1).igraph.get_edgelist()) for x in (model, closed))
    assert after == {(i, j) for i, j in before if school[i] != 1}
