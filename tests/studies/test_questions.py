"""How the studies' questions behave, beyond their values on a small ward."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epigraph as eg
from epigraph.messages import Argument, Caller
from epigraph.simulation import proportion_interval
from epigraph.studies import check_doses, check_number_to_choose
from epigraph.studies.campaigns import chance_over_campaigns
from tests.enumeration import ROLE, ward
from tests.support import assert_each

WARD = ward("Exponential")
CLUB = eg.Model(
    eg.Network(nx.karate_club_graph(), "weight", pair_rate=0.15), period=eg.Exponential()
)
SELLKE = eg.Model(eg.Thresholds(stats.expon(scale=0.5)), n=8)


def test_answers_do_not_depend_on_who_does_the_work():
    def answers(**where):
        runs, options = eg.simulate(CLUB, 60, rng=1), {"rng": 1} | where
        scenarios = {"now": CLUB, "doses": eg.Vaccination(CLUB, 3)}
        tables = [
            runs.by(np.arange(34) % 2, **where),
            runs.routes(np.arange(34) % 2, **where),
            eg.susceptibility_set(CLUB, 3, 60, **options).membership.to_pandas(),
            eg.condition(CLUB, [0], runs=250, **options).risk.to_pandas(),
            eg.condition(CLUB.replace(initial=3), [0], runs=250, **options).source.to_pandas(),
            eg.compare_scenarios(scenarios, 40, **options),
            eg.spreaders(CLUB, 3, 30, **options),
            eg.sentinels(CLUB, 3, 30, **options),
            eg.compare_vaccination(
                CLUB, doses=2, runs=20, strategies="greedy", graphs=20, **options
            ),
        ]
        return [table.to_csv() for table in tables]

    with ThreadPoolExecutor(2) as pool:
        assert answers(workers=1) == answers(workers=3) == answers(executor=pool)


def test_a_scenarios_row_is_its_simulation_and_pairing_narrows_the_difference():
    models = {"now": CLUB, "same": CLUB, "milder": CLUB.scale_contacts(0.8, within=range(17))}
    table = eg.compare_scenarios(models, 1000, rng=1)
    alone, row = eg.simulate(models["milder"], 1000, rng=1).summary(), table.loc["milder"]
    assert (row.attack_rate, row.mean_final_size_low) == (
        alone.attack_rate[0],
        alone.mean_final_size[1],
    )
    assert (
        table.loc["same", ["difference", "difference_low", "difference_high"]].tolist() == [0] * 3
    )
    assert row.difference_high - row.difference < 0.5 * (
        row.mean_final_size_high - row.mean_final_size
    )


def test_a_campaigns_recipients_are_drawn_anew_so_that_luck_averages_out():
    star = eg.Model(eg.Network(nx.star_graph(4), p=1.0), initial=[1])
    row = eg.compare_scenarios({"dose": eg.Vaccination(star, 1)}, 2500, rng=1).iloc[0]
    # The hub gets the dose with chance 1/4; one campaign alone would give 1 or 4.
    assert 1 < row.mean_final_size_low < row.mean_final_size_high < 4
    assert abs(row.mean_final_size - 3.25) < 4.5 * 3 * np.sqrt(3 / 16 / 100)


def test_values_come_from_graphs_that_the_choice_has_not_seen():
    # All are alike, so the best-looking of 400 people in 20 graphs is merely lucky.
    model = eg.Model(eg.Global(rate=0.8), n=400)
    row = eg.spreaders(model, 1, 20, rng=1).iloc[0]
    again = eg.simulate(model.replace(initial=[row.person]), 20, rng=1)
    assert row.value == again.final_size.mean() < eg.influence(model, 20, rng=1).max()


def test_greedy_finds_the_bridges_that_degree_misses_in_a_large_network():
    parts = nx.disjoint_union_all(nx.random_regular_graph(6, 400, seed=k) for k in range(3))
    nx.add_path(parts, [0, "bridge", 400])
    parts.add_edges_from([("bridge", 1), ("bridge", 401), ("other", 402), ("other", 403)])
    parts.add_edges_from([("other", 800), ("other", 801)])
    model = eg.Model(eg.Network(parts, p=0.7))
    assert set(eg.vaccination_order(model, "greedy", doses=2, rng=1, graphs=20)) == {
        "bridge",
        "other",
    }


def test_strategies_take_doses_and_a_group_and_name_the_people():
    strategies = ["degree", "strength"]
    table = eg.compare_vaccination(WARD, doses=[0, 1], runs=20, strategies=strategies, rng=1)
    assert table.people.tolist()[2:] == [(), ("cy",)] and table.vaccinated.tolist() == [0, 1] * 2
    assert eg.vaccination_order(WARD, "strength", among=["ann", "bo", "fi"]) == ["ann", "fi", "bo"]
    assert sorted(eg.vaccination_order(WARD, "greedy", rng=1, graphs=5)) == list(ROLE)


def test_groups_keep_a_categoricals_order_and_people_without_one_come_last():
    runs = eg.simulate(WARD, 20, rng=1)
    ages = pd.Categorical(["old", "young", "old", None], ["young", "unused", "old"])
    table = runs.by(pd.Series(ages, index=["fi", "bo", "di", "ann"]))
    assert list(table.people.items()) == [("young", 1), ("old", 2), ("(no group)", 3)]
    assert table.attack_rate["young"] == runs.risk["bo"]


def test_thresholds_are_conditioned_by_rejection_and_equal_global_mixing():
    found = eg.condition(SELLKE, [0, 1], [2], 2000, rng=1)
    twin = eg.condition(eg.Model(eg.Global(rate=2.0), n=8), [0, 1], [2], 1500, rng=2)
    both = np.hypot(found.risk.stderr, twin.risk.stderr)
    assert_each(type(twin.risk)(found.risk, SELLKE.population, "", "", both), twin.risk)
    assert eg.simulate(SELLKE, 20, rng=1).routes().share.tolist() == [1]
    assert np.array_equal(pickle.loads(pickle.dumps(found)).source, found.source)


def test_an_answer_that_rests_on_few_graphs_warns():
    with pytest.warns(eg.EpigraphWarning, match="of 200 graphs fit"):
        eg.condition(WARD, ["ann", "fi"], ["di"], 200, rng=1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: eg.susceptibility_set(WARD, "al"), "person names 'al', but nobody"),
        (lambda: eg.susceptibility_set(SELLKE, 0), "depend on who starts"),
        (lambda: eg.simulate(SELLKE, 20, rng=1).routes([0, 1] * 4), "one infector"),
        (lambda: eg.simulate(WARD.scaled(0), 5).routes(), "nobody is infected"),
        (lambda: eg.simulate(WARD, 5).by({"al": 1}), "names 'al'"),
        (lambda: eg.simulate(WARD, 5).by([None] * 6), "nobody in a group"),
        (lambda: eg.simulate(WARD, 5).by([1, 2]), "2 values for 6 people"),
        (lambda: eg.condition(WARD, ["al"]), "infected names 'al'"),
        (lambda: eg.condition(WARD, "ann"), "write ['ann']"),
        (lambda: eg.condition(WARD), "give someone"),
        (lambda: eg.condition(WARD, ["bo"], ["bo"]), "both infected and uninfected"),
        (lambda: eg.condition(WARD.replace(immune=["bo"]), ["bo"]), "being immune"),
        (lambda: eg.condition(WARD.replace(initial=["bo"]), [], ["bo"]), "the model's index cases"),
        (lambda: eg.condition(WARD, ["ann", "fi"], ["ed"], 50), "none of 50 graphs fits"),
        (lambda: eg.spreaders(WARD, 7), "k=7 is more than the 6"),
        (lambda: eg.spreaders(WARD.replace(immune=2), 5), "more than the 4"),
        (lambda: eg.sentinels(WARD, 2, among=["bo"]), "more than the 1"),
        (lambda: eg.sentinels(WARD, 0), "k=0"),
        (lambda: eg.sentinels(WARD, 1, among=[]), "picks nobody"),
        (lambda: eg.compare_scenarios([WARD]), "must be a dict"),
        (lambda: eg.compare_scenarios({"a": 1}), "the scenario 'a'"),
        (lambda: eg.Vaccination(WARD), "either doses or share"),
        (lambda: eg.Vaccination(WARD, 3, among=["bo", "cy"]), "more than the 2"),
        (lambda: eg.Vaccination(WARD, share=1), "nobody to be an index case"),
        (lambda: eg.simulate(eg.Vaccination(WARD, 1)), "draw(rng)"),
        (lambda: eg.compare_vaccination(WARD), "either coverage"),
        (lambda: eg.compare_vaccination(WARD, doses=6), "from 0 to 5"),
    ],
)
def test_mistakes_are_explained(call, words):
    with pytest.raises(eg.ModelError) as error:
        call()
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("options", "among", "most_doses", "most_chosen"),
    [
        ({}, None, 9, 10),
        ({"initial": [0], "immune": [1, 2]}, None, 7, 8),
        ({"initial": [0], "immune": [1, 2]}, [0, 1, 3, 4], 2, 3),
        ({"immune": 2}, [0, 1, 3, 4], 2, 4),
    ],
)
def test_counts_of_people_are_checked_as_the_functions_check_them(
    options, among, most_doses, most_chosen
):
    model = eg.Model(eg.Global(rate=2.0), n=10, **options)
    assert check_doses("study", model, float(most_doses), among) == most_doses
    assert check_number_to_choose("study", model, most_chosen, among) == most_chosen
    for wrong in (most_doses + 1, 1.5):
        with pytest.raises(eg.ModelError) as error:
            check_doses("study", model, wrong, among)
        assert error.value.message.parts[:2] == (Caller("study"), Argument("doses", wrong))
        with pytest.raises(eg.ModelError, match=f"doses={wrong}"):
            eg.compare_vaccination(model, doses=[0, wrong], among=among, strategies="random")
    for wrong in (most_chosen + 1, 1.5, 0):
        with pytest.raises(eg.ModelError) as error:
            check_number_to_choose("study", model, wrong, among, "sentinels")
        assert error.value.message.parts[:2] == (Caller("study"), Argument("sentinels", wrong))
        with pytest.raises(eg.ModelError, match=f"k={wrong}"):
            eg.sentinels(model, wrong, among=among)


def test_nobody_can_be_chosen_under_thresholds():
    with pytest.raises(eg.ModelError, match="Thresholds"):
        check_number_to_choose("study", SELLKE, 1)


def test_advice_to_raise_the_runs_names_the_argument():
    with pytest.warns(eg.EpigraphWarning) as caught:
        eg.condition(CLUB, [0], runs=20, rng=1)
    assert Argument("runs") in caught[0].message.message.parts


@pytest.mark.parametrize("p", [0.02, 0.6], ids=["small outbreaks", "large outbreaks"])
def test_spreaders_values_are_those_of_simulate(p):
    model = eg.Model(eg.Network(nx.karate_club_graph(), p=p), period=eg.Exponential())
    table = eg.spreaders(model, 4, 50, rng=1)
    starts = [model.replace(initial=list(table.person[:j])) for j in range(1, 5)]
    assert list(table.value) == [eg.simulate(x, 50, rng=1).final_size.mean() for x in starts]


@pytest.mark.parametrize("runs", [30, 50, 101])
def test_a_campaigns_difference_is_that_of_the_means(runs):
    model = eg.Model(eg.Global(rate=2), n=100)
    table = eg.compare_scenarios({"a": model, "b": eg.Vaccination(model, 20)}, runs, rng=1)
    assert table.difference.b == pytest.approx(np.diff(table.mean_final_size)[0])
    assert table.outbreak_probability.b * runs == pytest.approx(
        round(table.outbreak_probability.b * runs)
    )


def test_strategies_are_paired_with_no_vaccine():
    table = eg.compare_vaccination(CLUB, doses=[0, 1], strategies="degree", runs=400, rng=1)
    none, one = table.itertuples()
    assert none.difference_low == none.difference_high == 0
    assert one.difference == pytest.approx(one.mean_final_size - none.mean_final_size)
    assert one.difference_high < 0


def test_one_major_outbreak_among_campaigns_has_about_wilsons_interval():
    campaigns = np.split(np.arange(1000) == 0, 40)
    assert chance_over_campaigns(campaigns) == pytest.approx(proportion_interval(1, 1000), rel=0.07)


def test_everyone_but_a_listed_index_case_may_have_a_dose():
    model = eg.Model(eg.Global(rate=2), n=10, initial=[0], immune=3)
    assert eg.Vaccination(model, share=1).draw(1).n_immune == 9


def test_listed_degrees_can_be_ranked():
    model = eg.Model(eg.Configuration([1, 1, 3, 1], p=0.5))
    assert eg.vaccination_order(model, "degree", doses=1) == [2]
