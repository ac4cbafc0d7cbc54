"""What `fit.line_list` makes of columns and formulas, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import epigraph as eg
from epigraph.fit.formulas import design
from epigraph.fit.line_list_people import read_people

PEOPLE = pd.DataFrame(
    {
        "household": list("aaabbbcc"),
        "infected": [1, 1, 0, 1, 0, 0, 1, 1],
        "index": [1, 0, 0, 1, 0, 0, 1, 0],
        "age": [40, 8, 35, 70, 12, 3, 25, 30],
        "Age group (y)": ["adult", "child", "Adult ", "old", "child", "child", "adult", "old"],
        "dose": ["one", "none", "two", "two", "none", "one", "none", "two"],
        "a+b `c": ["Yes", "no", "NO", "y", "TRUE", "0", "false", "1"],
        "class": [1, 2, 3, 1, 2, 3, 1, 1],
    },
    index=range(10, 18),
)
EVERYONE = np.ones(8, dtype=bool)


def test_results_may_be_written_in_many_ways():
    words = ["Yes", " POSITIVE", True, 1.0, "1", "no", "Negative", False, "0", "", None, "N/A"]
    frame = pd.DataFrame({"household": 1, "infected": words})
    found = read_people(frame, "Household", "infected", None, None).infected
    np.testing.assert_array_equal(found, [1] * 5 + [0] * 4 + [np.nan] * 3)


@pytest.mark.parametrize(
    ("formula", "names", "first_column"),
    [
        ("~ 1 + AGE", ["age"], PEOPLE["age"]),
        ("I(age < 18) + I(age / 10)", ["age<18", "age/10"], PEOPLE["age"] < 18),
        ("I(dose != 'none')", ["dose!=none"], PEOPLE["dose"] != "none"),
        ('I(Age group (y) == "ADULT")', ["Age group (y)==ADULT"], [1, 0, 1, 0, 0, 0, 1, 0]),
        ("log(age)", ["log(age)"], np.log(PEOPLE["age"])),
        ("a+b `c", ["a+b `c"], [1, 0, 0, 1, 1, 0, 0, 1]),
        ("Age group (y)", ["Age group (y)[child]", "Age group (y)[old]"], PEOPLE["age"] < 18),
        (
            "C(`Age group (y)`, Treatment('old'))",
            ["Age group (y)[adult]", "Age group (y)[child]"],
            [1, 0, 1, 0, 0, 0, 1, 0],
        ),
        ("dose", ["dose[one]", "dose[two]"], PEOPLE["dose"] == "one"),
        ("C(class, reference=3)", ["class[1]", "class[2]"], PEOPLE["class"] == 1),
        ("class * age", ["class", "age", "class:age"], PEOPLE["class"]),
        (
            "age:dose",
            [f"age:dose[{x}]" for x in ("none", "one", "two")],
            [0, 8, 0, 0, 12, 0, 25, 0],
        ),
    ],
)
def test_a_formula_gives_named_columns(formula, names, first_column):
    found = design("susceptibility", formula, PEOPLE, EVERYONE)
    assert found.names == names
    np.testing.assert_allclose(found.matrix[:, 0], np.asarray(first_column, dtype=float))


CODE = "open('made', 'w')"


@pytest.mark.parametrize(
    "formula",
    [
        CODE,
        f"age + {{{CODE}}}",
        f"I({CODE})",
        f"C(dose, {CODE})",
        f"log({CODE})",
        f"`{CODE}`",
        "age.sum()",
        "age (age)",
    ],
)
def test_a_formula_never_runs_code(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(eg.InputError):
        eg.fit.line_list(PEOPLE, index="index", susceptibility=formula)
    assert not list(tmp_path.iterdir())


def test_a_heading_or_category_that_looks_like_code_is_only_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    people = pd.DataFrame({CODE: ["a", CODE] * 4})
    assert design("infectivity", CODE, people, EVERYONE).names == [f"{CODE}[{CODE}]"]
    assert not list(tmp_path.iterdir())


def changed(name, row, value):
    return PEOPLE.assign(**{name: PEOPLE[name].astype(object).mask(PEOPLE.index == row, value)})


LARGE = pd.DataFrame({"household": "big", "infected": 1, "index": [1] + [0] * 15, "age": range(16)})


@pytest.mark.parametrize(
    ("people", "options", "words"),
    [
        (PEOPLE[:0], {}, "not an empty one"),
        ("people.csv", {}, "read_csv"),
        (PEOPLE, {"household": "home"}, "household='home', but there is no column"),
        (changed("household", 12, None), {}, "row 12: 'household' is blank"),
        (changed("infected", 12, "maybe"), {}, "row 12: 'infected' is 'maybe'"),
        (changed("infected", 12, 2), {}, "row 12: 'infected' is 2"),
        (changed("infected", 12, "-"), {}, "row 12: 'infected' is '-'"),
        (changed("infected", 13, "no"), {}, "row 13: .* an index case, who must be infected"),
        (changed("index", 13, 0.5), {}, "household 'b' has probabilities"),
        (changed("index", 13, 7), {}, "row 13: 'index' is 7"),
        (changed("infected", 13, 0), {"index": "unknown"}, "household 'b' has no case"),
        (changed("infected", 13, 0), {"index": None, "truncated": True}, "'b' has no case"),
        (changed("index", 13, 0), {"community_escape": 1}, "'b' has a case but no index case"),
        (PEOPLE, {"truncated": True}, "would change nothing"),
        (PEOPLE, {"community": "age"}, "would change nothing"),
        (PEOPLE, {"immune": "a+b `c"}, r"row 10 \(and 2 others\).* immune"),
        (PEOPLE, {"size": "class"}, "row 10 .*one whole number for the whole household"),
        (PEOPLE, {"size_exponent": "free"}, "must be 'estimate'"),
        (changed("age", 14, None), {"susceptibility": "age"}, "row 14: 'age' is blank"),
        (changed("age", 14, "unknown"), {"susceptibility": "age"}, "row 14: .* cannot be missing"),
        (changed("age", 14, "1O"), {"infectivity": "age"}, "row 14: 'age' is '1O'. Most values"),
        (changed("dose", 14, ""), {"vaccine": "dose"}, "row 14: 'dose' is blank"),
        (changed("age", 14, 0), {"susceptibility": "log(age)"}, "row 14: .* above 0"),
        (PEOPLE, {"susceptibility": "index"}, "'index' in susceptibility is constant"),
        (PEOPLE, {"infectivity": "age + I(age / 2)"}, "'age/2' .* collinear with 'age'"),
        (PEOPLE, {"susceptibility": "agee"}, "no column 'agee'"),
        (PEOPLE, {"susceptibility": "age - 1"}, "not understood"),
        (PEOPLE, {"susceptibility": "(age +"}, "not a valid formula"),
        (PEOPLE, {"susceptibility": "C(dose, 'three')"}, "not among the categories"),
        (PEOPLE, {"vaccine": "Age group (y)"}, "which of .* means unvaccinated"),
        (PEOPLE, {"vaccine": "dose + age"}, "must name one column"),
        (LARGE, {"susceptibility": "age"}, "household 'big' is too large .* 15 cases"),
    ],
)
def test_a_faulty_line_list_is_explained(people, options, words):
    with pytest.raises(eg.EpigraphError, match=words):
        eg.fit.line_list(people, **{"index": "index"} | options)


def test_a_design_that_is_probably_not_meant_gives_a_warning():
    with pytest.warns(eg.EpigraphWarning, match="Every household has a case"):
        eg.fit.line_list(PEOPLE)
    with pytest.warns(eg.EpigraphWarning, match="no index case in household 'b'"):
        eg.fit.line_list(changed("index", 13, 0), index="index")


def test_an_index_case_needs_no_covariate_of_susceptibility():
    fits = (
        eg.fit.line_list(people, index="index", susceptibility="age")
        for people in (PEOPLE, changed("age", 13, None))
    )
    assert next(fits).params == pytest.approx(next(fits).params)
