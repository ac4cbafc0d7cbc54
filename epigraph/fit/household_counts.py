"""Check a table of household outcomes, and count it up."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import InputError, ModelError
from epigraph.messages import (
    Argument,
    Caller,
    InPython,
    Message,
    Value,
)
from epigraph.model import checks

if TYPE_CHECKING:
    import pandas as pd

CALLER = "fit.households"
_MOST_SUSCEPTIBLES = 2000

_FORMS = InPython(
    " Give {(susceptibles, infected): households}, or a DataFrame with the columns susceptibles "
    "and infected, and households if a row stands for several."
)

Counts = dict[tuple[int, int], np.ndarray]
"""For each (susceptibles, index cases), the number of households with 0, 1, … infected."""


def count_households(table: Any, index_cases: int | None) -> Counts:
    """Read `fit.households`' table."""
    if index_cases is not None:
        index_cases = checks.whole(CALLER, "index_cases", index_cases)
    counts: Counts = {}
    for where, key, households in _entries(table):
        if len(key) == 3 and index_cases is not None:
            raise InputError(
                Caller(CALLER),
                "the table gives its own index cases; leave out ",
                Argument("index_cases", index_cases),
                ".",
            )
        susceptibles = _whole(where, "susceptibles", key[0])
        infected = _whole(where, "infected", key[1])
        index = _whole(where, "index_cases", key[2]) if len(key) == 3 else index_cases or 0
        households = _whole(where, "households", households)
        if not households:
            continue
        if infected > susceptibles:
            raise InputError(
                where,
                _table_value("infected", infected),
                " must be at most ",
                _table_value("susceptibles", susceptibles),
                ". Neither counts the index cases.",
            )
        if susceptibles > _MOST_SUSCEPTIBLES:
            raise InputError(
                where,
                _table_value("susceptibles", susceptibles),
                f" must be at most {_MOST_SUSCEPTIBLES:,}",
                InPython("; for one large outbreak, use fit.outbreak"),
                ".",
            )
        row = counts.setdefault((susceptibles, index), np.zeros(susceptibles + 1, dtype=np.int64))
        row[infected] += households
    if not any(susceptibles for susceptibles, _ in counts):
        raise InputError(Caller(CALLER), "the table has no household with a susceptible.", _FORMS)
    return dict(sorted(counts.items()))


def _place(kind: str, label: object) -> Message:
    """The opening of an error about one row or cell."""
    return Message(Caller(CALLER), f"{kind} ", Value(label), ": ")


def _table_value(name: str, value: int) -> InPython:
    """A number from the table, which must not be taken for an option of the same name."""
    return InPython(Argument(name, value), otherwise=f"{name} ({value:,})")


def _whole(where: Message, name: str, value: object) -> int:
    try:
        return checks.whole(CALLER, name, value)
    except ModelError as error:
        raise InputError(where, error.message.without_caller()) from None


def _entries(table: Any) -> Iterator[tuple[Message, tuple[Any, ...], Any]]:
    """Each entry's place for a message, its key and its number of households."""
    if hasattr(table, "columns"):
        yield from _frame_entries(table)
        return
    if not (isinstance(table, Mapping) or hasattr(table, "items")):
        raise InputError(Caller(CALLER), Argument("table", table), " is not a table.", _FORMS)
    levels = [str(name).lower() for name in getattr(getattr(table, "index", None), "names", [])]
    if "susceptibles" in levels:  # a Series of counts, whose levels may come in any order
        yield from _frame_entries(table.rename("households").reset_index())
        return
    for key, households in table.items():
        if not (isinstance(key, tuple) and len(key) in (2, 3)):
            raise InputError(Caller(CALLER), "the key ", Value(key), " is not a pair.", _FORMS)
        yield _place("cell", key), key, households


def _frame_entries(frame: "pd.DataFrame") -> Iterator[tuple[Message, tuple[Any, ...], int]]:
    names = ["_".join(str(column).lower().split()) for column in frame.columns]
    keys = ["susceptibles", "infected"]
    if "index_cases" in names:
        keys.append("index_cases")
    has_counts = "households" in names
    wanted = [*keys, "households"] if has_counts else keys
    for name in wanted:
        if names.count(name) != 1:
            raise InputError(
                Caller(CALLER),
                f"the table needs one column {name!r}, and its columns are ",
                Value(list(frame.columns)),
                ".",
                _FORMS,
            )
    rows = list(zip(*(frame.iloc[:, names.index(name)].tolist() for name in wanted), strict=True))
    if not has_counts and len(set(rows)) == len(rows):
        for column, name, dtype in zip(frame.columns, names, frame.dtypes, strict=True):
            if name not in wanted and dtype.kind in "iuf":
                raise InputError(
                    Caller(CALLER),
                    "no two rows are alike, so each may be a cell whose count is in "
                    f"{column!r}. If so, rename that column 'households'; if a row is one "
                    "household, drop the column.",
                )
    # Equal rows are checked once, under the label of the first.
    first_label = dict(zip(reversed(rows), reversed(frame.index.tolist()), strict=True))
    for row, repeats in Counter(rows).items():
        where = _place("row", first_label[row])
        households = _whole(where, "households", row[-1]) if has_counts else 1
        yield where, row[: len(keys)], households * repeats
