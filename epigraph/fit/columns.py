"""Read the columns of a line list: yes or no, numbers, and categories."""

import math
import re
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np

from epigraph.display import count
from epigraph.errors import InputError
from epigraph.headings import find_column
from epigraph.messages import (
    Argument,
    Caller,
    Part,
    Value,
)

if TYPE_CHECKING:
    import pandas as pd

CALLER = "fit.line_list"

YES = {"yes", "y", "true", "t", "1", "1.0", "positive", "pos", "+", "infected", "detected"}
NO = {"no", "n", "false", "f", "0", "0.0", "negative", "neg", "-", "uninfected", "not detected"}
BLANK = {"", "na", "n/a", "#n/a", "nan", "null", ".", "?"}
UNKNOWN = BLANK | {"unknown", "missing", "untested", "not tested", "not done", "inconclusive"}


def column(people: "pd.DataFrame", argument: str, name: object) -> "pd.Series":
    """The column that an argument names, whatever its case, spaces and punctuation."""
    headings = list(people.columns)
    if not isinstance(name, str):
        if isinstance(name, int) and headings.count(name) == 1:
            return people[name]
        raise InputError(
            Caller(CALLER),
            Argument(argument),
            " must be the name of a column, not ",
            Value(name),
            ".",
        )
    try:
        return people.iloc[:, find_column(headings, name)]
    except LookupError as error:
        raise InputError(
            Caller(CALLER), Argument(argument, name), ", but ", error.args[0], "."
        ) from None


def distinct_values(values: "pd.Series") -> tuple[np.ndarray, list[Any], list[str]]:
    """Each row's code, the distinct values, and those as words in lower case.

    A code is a position in the two lists, so each distinct value needs to be read only once. Their
    last entry is "", which stands for a missing value (to which pandas gives the code −1).
    """
    codes, found = values.factorize()
    found = [
        normalize("NFC", x.strip()) if isinstance(x, str) else x for x in [*found.tolist(), ""]
    ]
    return codes % len(found), found, [str(x).casefold() for x in found]


def and_others(marked: np.ndarray) -> str:
    """What follows the name of the first marked row or household, if more are marked."""
    others = int(marked.sum()) - 1
    return f" (and {count(others, 'other')})" if others else ""


def refuse_rows(values: "pd.Series", faulty: np.ndarray, *rule: Part) -> None:
    """Name the first faulty row and its value, if there is one. A file's rows are its lines."""
    if not faulty.any():
        return
    first = int(faulty.argmax())
    blank = values.isna().iloc[first] or not str(values.iloc[first]).strip()
    raise InputError(
        Caller(CALLER),
        "line " if values.index.name == "line" else "row ",
        Value(values.index[first]),
        f"{and_others(faulty)}: ",
        Value(values.name),
        " is ",
        "blank" if blank else Value(values.iloc[first]),
        ". ",
        *rule,
    )


def read_number(word: str) -> float:
    """The finite number that a cell holds, with a decimal point or comma; otherwise NaN."""
    if re.fullmatch(r"[-+]?(\d+,(?!\d{3}$)\d+|0,\d+)", word):  # 1,500 could be either
        word = word.replace(",", ".")
    plain = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word)
    return float(word) if plain and math.isfinite(float(word)) else math.nan


def yes_or_no(word: str) -> float:
    """1 for yes, 0 for no, and NaN for any other word."""
    if word in YES:
        return 1.0
    if word in NO or word == "not infected":
        return 0.0
    return math.nan


def read_answers(values: "pd.Series") -> np.ndarray:
    """A column of yes and no as 1 and 0, with NaN for unknown."""
    codes, _, words = distinct_values(values)
    found = np.array([yes_or_no(word) for word in words])
    if "-" in words and "+" not in words:  # alone, a dash may as well stand for a blank
        found[[word == "-" for word in words]] = math.nan
    faulty = np.isnan(found) & [word not in UNKNOWN for word in words]
    refuse_rows(
        values,
        faulty[codes],
        "It must be yes or no, true or false, 1 or 0, positive or negative, or blank.",
    )
    return found[codes]
