"""Households whose members differ."""

import itertools

import numpy as np
import pytest

import epigraph as eg
from epigraph.exact import HouseholdOutcome, Outcomes
from epigraph.model import as_period
from tests.exact.oracle import PERIODS, by_types


def check_against_the_oracle(name, counts, rate, hazard):
    period, laplace = PERIODS[name]
    types = np.array([[1, rate, hazard], [0.4, 1.7 * rate, 2 * hazard], [2, rate, hazard / 2]])
    table = Outcomes([HouseholdOutcome((2,), tuple(enumerate(counts)))], types[:, 1].tolist())
    members = types[table.types].T.copy()
    found = table.log_chances(members, np.array([0.7]), as_period(period)).values[0]
    cases = dict(zip(map(tuple, types), counts, strict=False))
    assert found == pytest.approx(by_types([types[2]], cases, [(0.7, 1, 0)], laplace), abs=1e-10)


@pytest.mark.parametrize("name", ["constant", "exponential", "skewed gamma"])
@pytest.mark.parametrize(
    ("counts", "rate", "hazard"),
    [((1, 1, 1), 0.5, 0.1), ((2, 1), 30, 0), ((13, 2), 1e-25, 0), ((13, 2), 0.02, 0.01)],
)
def test_an_outcome_has_the_chance_of_the_triangular_system(name, counts, rate, hazard):
    check_against_the_oracle(name, counts, rate, hazard)


SUSCEPTIBILITY, INFECTIVITY = [1, 0.5, 0.5, 2, 0], [1, 0.3, 0.3, 1, 4]


@pytest.mark.parametrize("initial", [[0], [1, 4], 1, 3, 5])
@pytest.mark.parametrize("strength", [{"rate": 1.5}, {"p": 1}])
def test_a_household_has_the_distribution_of_the_same_model(initial, strength):
    same = {"period": eg.Gamma(2), "susceptibility": SUSCEPTIBILITY, "infectivity": INFECTIVITY}
    law = eg.exact.household(5, initial=initial, **strength, **same)
    model = eg.Model(eg.Households([5], **strength), initial=initial, **same)
    expected = eg.exact.final_size(model)
    assert law.pmf(range(6)) == pytest.approx(expected.pmf(range(6)), rel=1e-10, abs=1e-12)


def test_outside_infection_is_a_random_set_of_initial_infectives():
    escapes, expected = np.array([0.9, 0.5, 0, 1, 0.7]), np.zeros(6)
    same = {"pair_rate": 0.4, "susceptibility": SUSCEPTIBILITY, "infectivity": INFECTIVITY}
    for start in itertools.product([False, True], repeat=5):
        law = eg.exact.household(5, initial=np.flatnonzero(start), **same)
        expected += np.where(start, 1 - escapes, escapes).prod() * law.pmf(range(6))
    found = eg.exact.household(5, initial=0, community_escape=escapes, **same)
    assert found.probabilities == pytest.approx(expected, rel=1e-12)


def test_a_large_household_of_two_types_that_barely_differ_is_homogeneous():
    same = {"initial": [0], "pair_rate": 0.03, "period": eg.Exponential(), "community_escape": 0.99}
    found = eg.exact.household(44, susceptibility=[2] * 38 + [2 + 1e-13] * 6, **same)
    expected = eg.exact.household(44, susceptibility=2, **same)
    assert found.method != expected.method
    assert found.probabilities == pytest.approx(expected.probabilities, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"initial": [0, 0]}, "different members"),
        ({"initial": [20]}, "from 0 to 19"),
        ({"infectivity": [1, 2]}, "infectivity has 2 values for size=20"),
        ({"susceptibility": [-1] * 20}, r"susceptibility\[0\]=-1"),
        ({"community_escape": [1.5] * 20}, "must be a probability"),
        ({"susceptibility": range(20)}, "19 susceptibles among 20 types"),
    ],
)
def test_faulty_or_too_varied_members_are_explained(options, words):
    with pytest.raises(eg.ModelError, match=words):
        eg.exact.household(20, **{"initial": 1, "p": 0.1} | options)
