"""A summary's warnings and reasons keep their parts, so that a report can place and render them."""

import json
import pickle

import networkx as nx
import pytest

import epigraph as eg
from epigraph import theory
from epigraph.messages import About, Call, Message

GRID = eg.Model(eg.Network(nx.grid_2d_graph(30, 30), p=0.45))


def concerns(warning):
    return {name for part in warning.parts if isinstance(part, About) for name in part.results}


@pytest.fixture(scope="module")
def on_a_grid():
    return theory.summary(GRID)


def test_warnings_name_the_results_that_they_concern(on_a_grid):
    assert [concerns(warning) for warning in on_a_grid.warnings] == [
        {"r0", "r_star", "critical_vaccination"},
        {"mean_risk"},
    ]
    [warning] = theory.summary(eg.Model(eg.Global(rate=8.0), n=500)).warnings
    assert concerns(warning) == {"final_size_std"}


def test_a_warning_on_the_whole_limit_names_no_result():
    model = eg.Model(eg.Global(rate=0.8), n=1000, initial=100)
    assert [concerns(warning) for warning in theory.summary(model).warnings] == [set()]


def test_reasons_keep_their_parts_through_pickling_and_are_plain_in_json(on_a_grid):
    again = pickle.loads(pickle.dumps(on_a_grid))
    assert Call("simulate") in again.not_applicable["attack_rate"].parts
    assert all(isinstance(note, Message) for note in again.notes())
    data = again.to_dict()
    assert {type(x) for x in [*data["warnings"], *data["not_applicable"].values()]} == {str}
    assert json.loads(json.dumps(data)) == data


def test_only_the_formulas_for_a_fixed_network_ignore_short_cycles(on_a_grid):
    ignoring = {name for name, x in on_a_grid.items() if theory.ignores_short_cycles(x)}
    assert ignoring == {"r0", "mean_risk"}
    assert theory.ignores_short_cycles(theory.summary(GRID.scaled(0.1))["mean_risk"])
    assert not theory.ignores_short_cycles(theory.r0(eg.Model(eg.Global(rate=2.0), n=1000)))
