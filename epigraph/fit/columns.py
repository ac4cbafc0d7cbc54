"""Read the columns of a line list: yes or no, numbers, and categories."""

import math
import re
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.headings import find_column

if TYPE_CHECKING:
    import pandas as pd

CALLER = "fit.line_list"

YES = {"yes", "y", "true", "t", "1", "1.0", "positive", "pos", "+", "infected", "detected"}
NO = {"no", "n", "false", "f", "0", "0.0", "negative", "neg", "-", "uninfected", "not detected"}
BLANK = {"", "na", "n/a", "#n/a", "nan", "null", ".", "?"}
UNKNOWN = BLANK | {"unknown", "missing", "untested", "not tested", "not done", "inconclusive"}


def column(people: "pd.DataFrame", argument: str, name: Any) -> "pd.Series":
    """The column that an argument names, whatever its case, spaces and punctuation."""
    headings = list(people.columns)
    if not isinstance(name, str):
        if isinstance(name, int) and headings.count(name) == 1:
            return people[name]
        raise InputError(f"{CALLER}: {argument} must be the name of a column, not {show(name)}.")
    try:
        return people.iloc[:, find_column(headings, name)]
    except LookupError as error:
        raise InputError(f"{CALLER}: {argument}={show(name)}, but {error}.") from None


def distinct(values: "pd.Series") -> tuple[np.ndarray, list[Any], list[str]]:
    """Each row's code, the distinct values, and those in lower case. The last is the blank."""
    codes, found = values.factorize()
    found = [
        normalize("NFC", x.strip()) if isinstance(x, str) else x for x in [*found.tolist(), ""]
    ]
    return codes % len(found), found, [str(x).casefold() for x in found]


def refuse_rows(values: "pd.Series", faulty: np.ndarray, rule: str) -> None:
    """Name the first faulty row and its value, if there is one. A file's rows are its lines."""
    if faulty.any():
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        word = "line" if values.index.name == "line" else "row"
        blank = values.isna().iloc[first] or not str(values.iloc[first]).strip()
        more = f" (and {count(others, 'other')})" * bool(others)
        raise InputError(
            f"{CALLER}, {word} {show(values.index[first])}{more}: {show(values.name)} is "
            f"{'blank' if blank else show(values.iloc[first])}. {rule}"
        )


def number(word: str) -> float:
    """The finite number that a cell holds, with a decimal point or comma; otherwise NaN."""
    if re.fullmatch(r"[-+]?(\d+,(?!\d{3}$)\d+|0,\d+)", word):  # 1,500 could be either
        word = word.replace(",", ".")
    plain = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word)
    return float(word) if plain and math.isfinite(float(word)) else math.nan


def yes_or_no(word: str) -> float:
    """1 for yes, 0 for no, and NaN for any other word."""
    return 1.0 if word in YES else 0.0 if word in NO or word == "not infected" else math.nan


def answers(values: "pd.Series") -> np.ndarray:
    """A column of yes and no as 1 and 0, with NaN for unknown."""
    codes, _, words = distinct(values)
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
