"""The errors and notes of fits keep their parts, for a front end to put in its own terms."""

import pickle

import pandas as pd
import pytest

import epigraph as eg
from epigraph.messages import About, Argument, Caller, Value
from tests.fit.data import PROVIDENCE


def parts_of_error(function, *arguments, **options):
    with pytest.raises(eg.EpigraphError) as caught:
        function(*arguments, **options)
    return pickle.loads(pickle.dumps(caught.value)).message.parts


def test_a_faulty_cell_keeps_its_row_heading_and_value_as_typed():
    people = pd.DataFrame({"household": [1, 1], "law": ["yes", "n=3"]}, index=["a", "survivors"])
    parts = parts_of_error(eg.fit.line_list, people, infected="law")
    assert parts[0] == Caller("fit.line_list")
    assert [x.value for x in parts if isinstance(x, Value)] == ["survivors", "law", "n=3"]


def test_an_error_passed_on_from_a_check_names_one_caller():
    parts = parts_of_error(eg.fit.households, {(2, 1): -1})
    assert [x for x in parts if isinstance(x, Caller)] == [Caller("fit.households")]
    assert Value((2, 1)) in parts and Argument("households", -1) in parts


def test_an_outbreak_too_large_for_the_exact_likelihood_is_advised_another():
    parts = parts_of_error(eg.fit.outbreak, 500_000, n=10**6, likelihood="exact")
    assert Argument("likelihood", "normal") in parts
    assert "theory." not in "".join(map(str, parts))


def test_notes_keep_their_arguments_and_the_estimates_that_they_concern():
    found_through_a_case = {(3, infected + 1): n for (_, infected), n in PROVIDENCE.items()}
    with pytest.warns(eg.EpigraphWarning):
        fit = eg.fit.households(found_through_a_case)
    notes = pickle.loads(pickle.dumps(fit)).notes
    assert Argument("index_cases", 1) in notes[0].parts
    assert About(("global_rate", "r_star")) in notes[-1].parts
