import json

import numpy as np
import pytest

import epigraph as eg
from epigraph.io import read_mixing
from tests.support import public_data

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

SIZES = {"0-4": 100, "5-17": 300, "18+": 1600}
# Reciprocal: each pair of groups has one total of contacts.
ROWS = np.array([[200, 150, 400], [150, 2400, 1200], [400, 1200, 8000]]) / [[100], [300], [1600]]
PER_PAIR = ROWS / list(SIZES.values())
POPULATION = "age,people\n0-4,100\n5-17,300\n18+,1600\n"
JAPAN = "Japan_country_level_{}_18.csv"


def spelt(matrix):
    return "".join(",".join(map(str, row)) + "\n" for row in matrix)


def in_file_order(layer):
    return layer.rates[np.ix_(*[[layer.kinds.index(kind) for kind in SIZES]] * 2)]


@pytest.mark.parametrize(
    ("convention", "matrix"), [("rows", ROWS), ("columns", ROWS.T), ("per_pair", PER_PAIR)]
)
@pytest.mark.parametrize("n", [None, 200])
def test_each_convention_gives_the_same_layer_in_python_and_studies(write, convention, matrix, n):
    paths = write(spelt(matrix), "m.csv"), write(POPULATION, "p.csv")
    layer = read_mixing(*paths, convention=convention, n=n)
    np.testing.assert_allclose(in_file_order(layer), ROWS)
    assert layer.counts.tolist() == ([10, 160, 30] if n else [100, 1600, 300])
    keys = f'kind = "Mixing"\ntypes = "p.csv"\nrates = "m.csv"\nconvention = "{convention}"'
    size = f"n = {n}\n" if n else ""
    study = eg.read_study(write(f"{size}[[layers]]\n{keys}", "s.toml"))
    assert study.model() == eg.Model(layer)
    assert len(study.inputs) == 2


@pytest.mark.parametrize(
    ("matrix", "given", "meant"),
    [(ROWS.T, "rows", "columns"), (ROWS, "columns", "rows"), (PER_PAIR / 100, "rows", "per_pair")],
)
def test_a_matrix_in_another_convention_is_warned_of(matrix, given, meant):
    noisy = matrix * np.random.default_rng(1).uniform(0.9, 1.1, (3, 3))
    with pytest.warns(eg.EpigraphWarning, match=f"give convention='{meant}'"):
        eg.Mixing(SIZES, noisy, order=list(SIZES), convention=given)
    eg.Mixing(SIZES, noisy, order=list(SIZES), convention=meant)


@pytest.mark.parametrize(
    ("labels", "population"),
    [
        ("", SIZES),
        ("V1,V2,V3\n", POPULATION),
        ('"[0,5)","[5,18)",18+\n', POPULATION),
        ("0-4,5-17,18+\n", "age group;population\n18+;1600\n0-4;100\n5-17;300\nTotal;2000\n"),
        ("0-4,5-17,18+\n", "year,population,age\n2020,100,0-4\n2020,300,5-17\n2020,1600,18+\n"),
        ("", "population,band\n100,0-4\n300,5-17\n1600,18+\n"),
    ],
)
def test_labels_are_matched_and_the_table_s_order_stands_in_for_them(write, labels, population):
    population = write(population, "p.csv") if isinstance(population, str) else population
    layer = read_mixing(write(labels + spelt(ROWS)), population)
    np.testing.assert_allclose(in_file_order(layer), ROWS)
    assert dict(zip(layer.kinds, layer.counts, strict=True)) == SIZES


@pytest.mark.parametrize(
    ("labels", "population", "options", "message"),
    [
        ("", "a,0.05\nb,0.15\nc,0.8\n", {}, "give that number as n"),
        ("", POPULATION, {"n": 5}, "nobody of type '0-4'; use 20 people"),
        ("", POPULATION + "0-4,7\n", {}, "line 5: the group '0-4' is also on line 2"),
        ("", POPULATION + "65+,7\n", {}, "must be 4 by 4"),
        ("", "age,men,women\n0,1,2\n5,1,2\n18,1,2\n", {}, r"columns=\[GROUP, SIZE\]"),
        ("0-4,5-9,18+\n", POPULATION, {}, "the group '5-9', but the types have '5-17'"),
        ("", POPULATION, {"convention": "T"}, "'columns' for a column"),
    ],
)
def test_a_faulty_pair_of_files_gets_its_cause(write, labels, population, options, message):
    with pytest.raises((eg.InputError, eg.ModelError), match=message):
        read_mixing(write(labels + spelt(ROWS)), write(population, "p.csv"), **options)


def test_millions_may_be_written_with_commas(write):
    population = write("age\tpeople\nchild\t900,000\nadult\t1,200,000\n", "p.csv")
    assert read_mixing(write("1,0\n0,1\n"), population).counts.tolist() == [1_200_000, 900_000]


def test_shares_are_made_whole_by_the_largest_remainders():
    layer = eg.Mixing({"a": 0.26, "b": 0.26, "c": 0.48}, np.eye(3), n=10)
    assert layer.counts.tolist() == [3, 2, 5]


def test_japan_has_its_attack_rates_and_is_recognised_the_wrong_way_round():
    paths = [public_data(JAPAN.format(x)) for x in ("M_overall_contact_matrix", "age_distribution")]
    layer = read_mixing(*paths)
    model = eg.theory.calibrate(eg.Model(layer), r0=2)
    assert eg.theory.attack_rate(model) == pytest.approx(0.71743752, abs=1e-7)
    rates, shares, z = model.layers[0].rates, layer.counts, np.ones(18)
    for _ in range(200):
        z = -np.expm1(-(shares * z) @ rates / shares)
    assert z[[0, 2, 17]] == pytest.approx([0.636115, 0.889653, 0.439589], abs=1e-6)
    with pytest.warns(eg.EpigraphWarning, match="convention='rows'"):
        read_mixing(*paths, convention="columns")


def test_polymod_s_rates_for_each_pair_have_an_r0_of_one():
    data = json.loads(public_data("polymod_uk.json").read_text())
    sizes = dict(zip(data["age_groups"], data["demography_vector"], strict=True))
    with pytest.warns(eg.EpigraphWarning, match="convention='per_pair'"):
        eg.Mixing(sizes, data["contact_matrix"], order=list(sizes))
    layer = eg.Mixing(sizes, data["contact_matrix"], order=list(sizes), convention="per_pair")
    assert eg.theory.r0(eg.Model(layer)) == pytest.approx(1, abs=1e-6)
