"""Check a table of household outcomes, and count it up."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epigraph.errors import InputError
from epigraph.fit.likelihood import as_data
from epigraph.model import checks

CALLER = "fit.households"
LARGEST = 2000

_FORMS = (
    "Give {(susceptibles, infected): households}, or a DataFrame with the columns susceptibles "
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
                f"{CALLER}: the table gives its own index cases; leave out "
                f"index_cases={index_cases}."
            )
        names = ("susceptibles", "infected", "index_cases", "households")
        values = (*(*key, index_cases or 0)[:3], households)
        susceptibles, infected, index, households = (
            as_data(checks.whole, f"{CALLER}, {where}", name, value)
            for name, value in zip(names, values, strict=True)
        )
        if not households:
            continue
        if infected > susceptibles:
            raise InputError(
                f"{CALLER}, {where}: infected={infected} must be at most "
                f"susceptibles={susceptibles}. Neither counts the index cases."
            )
        if susceptibles > LARGEST:
            raise InputError(
                f"{CALLER}, {where}: susceptibles={susceptibles:,} must be at most {LARGEST:,}; "
                "for one large outbreak, use fit.outbreak."
            )
        row = counts.setdefault((susceptibles, index), np.zeros(susceptibles + 1, dtype=np.int64))
        row[infected] += households
    if not any(susceptibles for susceptibles, _ in counts):
        raise InputError(f"{CALLER}: the table has no household with a susceptible. {_FORMS}")
    return dict(sorted(counts.items()))


def _entries(table: Any) -> Iterator[tuple[str, tuple[Any, ...], Any]]:
    """Each entry's place for a message, its key and its number of households."""
    if hasattr(table, "columns"):
        yield from _frame_entries(table)
        return
    if not (isinstance(table, Mapping) or hasattr(table, "items")):
        raise InputError(f"{CALLER}: table={checks.show(table)} is not a table. {_FORMS}")
    levels = [str(name).lower() for name in getattr(getattr(table, "index", None), "names", [])]
    if "susceptibles" in levels:  # a Series of counts, whose levels may come in any order
        yield from _frame_entries(table.rename("households").reset_index())
        return
    for key, households in table.items():
        if not (isinstance(key, tuple) and len(key) in (2, 3)):
            raise InputError(f"{CALLER}: the key {checks.show(key)} is not a pair. {_FORMS}")
        yield f"cell {checks.show(key)}", key, households


def _frame_entries(frame: Any) -> Iterator[tuple[str, tuple[Any, ...], Any]]:
    names = ["_".join(str(column).lower().split()) for column in frame.columns]
    keys = ["susceptibles", "infected"] + ["index_cases"] * ("index_cases" in names)
    wanted = keys + ["households"] * ("households" in names)
    for name in wanted:
        if names.count(name) != 1:
            raise InputError(
                f"{CALLER}: the table needs one column {name!r}, and its columns are "
                f"{checks.show(list(frame.columns))}. {_FORMS}"
            )
    rows = list(zip(*(frame.iloc[:, names.index(name)].tolist() for name in wanted), strict=True))
    if "households" not in wanted and len(set(rows)) == len(rows):
        for column, name, kind in zip(frame.columns, names, frame.dtypes, strict=True):
            if name not in wanted and kind.kind in "iuf":
                raise InputError(
                    f"{CALLER}: no two rows are alike, so each may be a cell whose count is in "
                    f"{column!r}. If so, rename that column 'households'; if a row is one "
                    "household, drop the column."
                )
    labels = dict(zip(reversed(rows), reversed(frame.index.tolist()), strict=True))
    for row, repeats in Counter(rows).items():
        where = f"row {checks.show(labels[row])}"
        each = as_data(checks.whole, f"{CALLER}, {where}", "households", (*row, 1)[len(keys)])
        yield where, row[: len(keys)], each * repeats
