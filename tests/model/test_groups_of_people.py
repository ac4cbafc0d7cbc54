"""Masks, labels, layers that cover some people, and contacts scaled by group."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epigraph as eg

FAMILIES = nx.florentine_families_graph()
MODEL = eg.Model(eg.Network(FAMILIES, p=0.4))
PEOPLE = pd.DataFrame({"early": [x < "M" for x in sorted(FAMILIES)]}, index=sorted(FAMILIES))
EARLY = set(PEOPLE.index[PEOPLE.early])


def test_a_mask_picks_by_label_if_it_has_labels_and_otherwise_by_position():
    in_order = [x in EARLY for x in MODEL.people]
    forms = [PEOPLE.early, PEOPLE.early.to_dict(), PEOPLE.early.astype("boolean")]
    for mask in [*forms, in_order, np.array(in_order), iter(in_order), iter(EARLY)]:
        assert set(MODEL.replace(immune=mask).immune) == EARLY
    assert MODEL.replace(immune=PEOPLE.early & False) == MODEL


def test_results_are_looked_up_by_label_and_whole_numbers_stay_positions():
    risk = eg.simulate(MODEL, 50, rng=1).risk
    table = risk.to_pandas().risk
    assert risk["Medici"] == risk.of("Medici") == table["Medici"] == risk[1]
    assert risk[["Pazzi", "Medici"]].tolist() == table[["Pazzi", "Medici"]].tolist()
    assert risk[PEOPLE.early].sum() == pytest.approx(table[sorted(EARLY)].sum())

    def first_of(labels):
        model = eg.Model(eg.Network(nx.empty_graph(labels), p=0.5), initial=labels[:1])
        return eg.simulate(model, 1).risk

    assert first_of([(0, 1), (1, 1)])[0, 1] == first_of([4, 3, 5])[4] == 1
    assert list(first_of([4, 3, 5])) == [1, 0, 0]
    assert (first_of([1, 5, 9])[1], first_of([1, 5, 9]).of(1)) == (0, 1)
    with pytest.raises(IndexError, match=r"use .of\(9\)"):
        first_of([1, 5, 9])[9]
    with pytest.raises(eg.ModelError, match="'Medic'"):
        risk["Medic"]


def test_layers_may_cover_some_of_the_people():
    homes = eg.Groups(dict(zip("abcde", "xxyyy", strict=True)), rate=1.0)
    school, friends = (
        eg.Groups({"d": 1, "b": 1}, rate=3.0),
        eg.Network(nx.DiGraph(["ea"]), pair_rate=7),
    )
    model = eg.Model(school, friends, homes)
    expected = eg.Model(homes).rate_matrix().toarray()
    expected[[1, 3, 4], [3, 1, 0]] = 3, 3, 7
    assert model.people == tuple("abcde")
    assert np.array_equal(model.rate_matrix().toarray(), expected)
    assert np.array_equal(model.scaled(2).rate_matrix().toarray(), 2 * expected)
    assert model.replace(layers=[school]).people == model.people
    assert "<2 of 5 people in 1 group>" in repr(model)
    numbered = eg.Model(eg.Households([2, 3], p=0), eg.Groups({1: "s", 4: "s"}, p=1), initial=[1])
    assert eg.contact_graph(numbered).infected() == {1, 4}


LAYERS = [
    eg.Network(nx.karate_club_graph(), "weight", rate=2.0),
    eg.Network(nx.gnp_random_graph(34, 0.2, seed=1, directed=True), p=0.3),
    eg.Network(nx.karate_club_graph(), p=1.0),
    eg.Households([4, 10, 20], rate=2.0),
    eg.Households([4, 10, 20], p=1.0),
    eg.Groups(np.arange(34) % 5, p=0.2),
    eg.Circle(34, rate=3.0),
]


@pytest.mark.parametrize("factor", [0, 0.3, 2])
@pytest.mark.parametrize("layer", LAYERS, ids=repr)
def test_only_the_chosen_pair_rates_are_scaled(layer, factor):
    model = eg.Model(layer, period=eg.Exponential(), initial=[20])
    rates, one, other = model.rate_matrix().toarray(), np.arange(34) < 14, np.arange(34) % 3 == 0
    for which, pairs in [
        ({"within": one}, np.outer(one, one)),
        ({"between": (one, other)}, np.outer(one, other) | np.outer(other, one)),
        ({"across": np.arange(34) % 4}, np.subtract(*np.indices((34, 34))) % 4 != 0),
        ({"of": [0, 5]}, np.isin(np.indices((34, 34)), [0, 5]).any(axis=0)),
    ]:
        changed = model.scale_contacts(factor, **which)
        expected = np.where(pairs, factor * rates if factor else 0, rates)
        assert changed.rate_matrix().toarray() == pytest.approx(expected)
        assert changed.layer_names == model.layer_names
        arcs = np.array(eg.contact_graph(changed, rng=1).igraph.get_adjacency().data) > 0
        assert not arcs[expected == 0].any() and arcs[np.isinf(expected)].all()


@pytest.mark.parametrize("layer", [*LAYERS, eg.Households([34], rate=3.0)], ids=repr)
def test_a_cut_leaves_all_other_contacts_of_a_run_as_they_were(layer):
    model = eg.Model(layer, eg.Global(rate=0.0), period=eg.Exponential())
    changed = model
    for group in (range(6), range(6, 17)):
        changed = changed.scale_contacts(0, within=group, layer=model.layer_names[0])
    changed = pickle.loads(pickle.dumps(changed))
    for seed in range(5):
        before, after = (
            set(eg.contact_graph(x, rng=seed).igraph.get_edgelist()) for x in (model, changed)
        )
        assert after == {x for x in before if not (max(x) < 6 or 6 <= min(x) <= max(x) < 17)}


def test_scaling_contacts_that_do_not_exist_warns():
    with pytest.warns(eg.EpigraphWarning, match="no such contacts"):
        assert MODEL.scale_contacts(0, within=["Medici", "Strozzi"]) == MODEL


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: MODEL.replace(immune=PEOPLE.early[1:]), "no value for 1 of 15"),
        (lambda: MODEL.replace(immune=[True, False]), "2 values for 15 people"),
        (lambda: MODEL.replace(immune=PEOPLE.early.shift()), "for person 'Acciaiuoli'"),
        (lambda: MODEL.replace(immune=1 * PEOPLE.early), "add == 1"),
        (lambda: MODEL.replace(period={"child": 6, "adult": 4}), "infectivity=people.age.map"),
        (lambda: MODEL.replace(period=[eg.Constant(1)] * 15), "infectivity=people.age.map"),
        (lambda: MODEL.replace(asymptomatic=0.3), "infectivity=numpy.where"),
        (lambda: eg.Model(eg.Global(rate=1), n=9, p_asymptomatic=0.3), "infectivity=numpy.where"),
        (lambda: eg.Model(*MODEL.layers, eg.Groups({"Medic": 1}, p=0.1)), "lack: ['Medic']"),
        (lambda: eg.Model(*MODEL.layers, eg.Mixing({"Pazzi": "a"}, [[1]])), "must cover all"),
        (lambda: eg.Model(eg.Network(nx.path_graph([1, 2, 3]), p=1), n=4), "with people="),
        (lambda: MODEL.scale_contacts(0, within=PEOPLE.early & False), "picks nobody"),
        (lambda: MODEL.scale_contacts(0, of="Medici"), "write ['Medici']"),
        (lambda: MODEL.scale_contacts(0, between=EARLY), "a pair of groups"),
        (lambda: MODEL.scale_contacts(-1, of=EARLY), "factor=-1"),
        (lambda: MODEL.scale_contacts(0, across=[1, 2]), "2 values for 15 people"),
        (lambda: MODEL.scale_contacts(0, across={"Medic": 1}), "names 'Medic'"),
        (lambda: MODEL.scale_contacts(0, across="class"), "a label for each person"),
        (lambda: MODEL.scale_contacts(0), "exactly one"),
        (lambda: eg.Model(eg.Global(rate=1), n=9).scale_contacts(0, of=[1]), "no fixed pairs"),
    ],
)
def test_mistakes_are_explained(mistake, words):
    with pytest.raises(eg.ModelError) as error:
        mistake()
    assert words in str(error.value)


def test_a_mixing_layer_tells_each_persons_type():
    rates = [[1, 0], [0, 0]]
    counted = eg.Mixing({"old": 1, "young": 2}, rates)
    assert counted.types.to_dict() == {0: "old", 1: "young", 2: "young"}
    assert eg.simulate(eg.Model(counted), 2, rng=1).by(counted.types).people.tolist() == [1, 2]
    named = {(0, 1): "young", (0, 0): "old"}
    assert eg.Mixing(named, rates).types.to_dict() == named


def test_scaled_contacts_stay_with_their_people_in_another_order():
    model = eg.Model(eg.Groups({"a": 1, "b": 1, "c": 1, "d": 2, "e": 2}, pair_rate=1.0))
    for factor, group in [(0.5, ["a", "b"]), (0, ["d", "e"])]:
        scaled = model.scale_contacts(factor, within=group)
        turned = scaled.replace(people=list("edcba")).rate_matrix().toarray()
        assert np.array_equal(turned[::-1, ::-1], scaled.rate_matrix().toarray())


def test_everyone_stays_when_only_partial_layers_name_people():
    home, anyone = eg.Groups({"a": 1, "b": 1, "c": 1}, p=0.5), eg.Global(rate=1)
    model = eg.Model(eg.Network(nx.path_graph("abcdef"), p=0.5), home, anyone)
    for layers in ([home], [home, anyone], [home.with_strength(p=0.4)]):
        assert model.replace(layers=layers).people == model.people
    assert model.replace(layers=[eg.Network(nx.path_graph("abcd"), p=0.5), home]).n == 4


def test_a_whole_layer_or_whole_types_can_be_scaled():
    ages = eg.Mixing({"adult": 2, "child": 2}, [[2, 1], [1, 4]])
    model = eg.Model(ages, eg.Global(rate=1.0, name="elsewhere"))
    assert model.scale_contacts(0.5, layer="elsewhere").layers[1].rate == 0.5
    children = ages.types == "child"
    for which, rates in [("within", [[2, 1], [1, 2]]), ("of", [[2, 0.5], [0.5, 2]])]:
        scaled = model.scale_contacts(0.5, **{which: children}, layer="mixing")
        assert scaled.layers[0].rates.tolist() == rates
    with pytest.raises(eg.ModelError, match="only part of one"):
        model.scale_contacts(0.5, within=[0, 2, 3], layer="mixing")


@pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")
def test_blocks_of_types_do_not_silently_fill_the_households():
    def model(**options):
        ages = eg.Mixing({"adult": 200, "child": 200}, [[1, 1], [1, 1]], **options)
        return eg.Model(ages, eg.Households({2: 200}, p=0.5))

    with pytest.warns(eg.EpigraphWarning, match="shuffle=True"):
        blocks = model()
    assert blocks.replace(initial=1) == model(shuffle=False)
    homes = model(shuffle=True).layers[0].type_of.reshape(-1, 2)
    assert homes.sum() == 200 and 70 < (homes[:, 0] != homes[:, 1]).sum() < 130


def test_the_name_of_those_without_a_group_cannot_be_shared():
    runs = eg.simulate(eg.Model(eg.Global(rate=1), n=2), 2, rng=1)
    with pytest.raises(eg.ModelError, match="Rename it"):
        runs.by(["(no group)", None])
