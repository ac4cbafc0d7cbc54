"""Columns of ids: a person named by one column or by several, and ids that stand for nobody."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.headings import heading_key
from epigraph.io.tables import cells
from epigraph.io.tables.missing import Missing, renumbered
from epigraph.io.tables.table import Table
from epigraph.model import checks, number_people

Columns = tuple[int, ...]
"""The columns that together name a person."""


def headings_in(asked: Any) -> set[str]:
    """The headings that some options name, however they are nested."""
    if isinstance(asked, str):
        return {heading_key(part) for part in [asked, *asked.split("+")] if not part.isdigit()}
    if isinstance(asked, dict):
        asked = list(asked.values())
    return set().union(*map(headings_in, asked)) if checks.is_sequence(asked) else set()


def id_columns(table: Table, wanted: Any) -> Columns:
    """The columns of one id: a column, a sequence of them, or "household+member"."""
    joined = isinstance(wanted, str) and re.fullmatch(r".+\+.+", wanted)
    if joined and not table.named({heading_key(wanted)}):
        wanted = [int(x) if x.isdecimal() else x for x in map(str.strip, wanted.split("+"))]
    parts = wanted if checks.is_sequence(wanted) and len(wanted) else [wanted]
    return tuple(map(table.column, parts))


def titles(table: Table, columns: Columns) -> str:
    """The columns of one id, as a message names them."""
    return " and ".join(map(table.title, columns))


def read_ids(
    table: Table, ends: Sequence[Columns], missing: Missing | None = None
) -> tuple[list[Any], list[np.ndarray]]:
    """The sorted labels in some ids of each row, and those ids as positions, or −1 if missing."""
    parts = [_one_part(table, columns, missing) for columns in zip(*ends, strict=True)]
    if len(parts) == 1:
        return parts[0]
    import pandas as pd

    codes = np.column_stack([np.concatenate(places) for _, places in parts])
    known = (codes >= 0).all(axis=1)
    ranks = codes[known, 0].astype(np.int64)
    for (labels, _), column in zip(parts[1:], codes[known, 1:].T, strict=True):
        ranks, _ = pd.factorize(ranks * len(labels) + column, sort=True)
    people = np.empty((ranks.max(initial=-1) + 1, len(parts)), dtype=int)
    people[ranks] = codes[known]
    places = np.full(known.size, -1, dtype=np.int32)
    places[known] = ranks
    named = ([labels[k] for k in own] for (labels, _), own in zip(parts, people.T, strict=True))
    return list(zip(*named, strict=True)), np.split(places, len(ends))


def _one_part(
    table: Table, columns: Columns, missing: Missing | None
) -> tuple[list[Any], list[np.ndarray]]:
    if integers := table.integers(*columns):
        labels, codes = number_people(*integers)
        return renumbered(labels, codes, missing) if missing else (labels, codes)
    words, codes = table.texts(*columns)
    if missing:
        kept, codes = renumbered(words.tolist(), codes, missing)
        words = np.array(kept, dtype=object)
    for n in cells.faulty_ids(words)[:1]:
        row, k = min(
            (int((c == n).argmax()), k) for k, c in zip(columns, codes, strict=True) if n in c
        )
        fault = f"is {show(words[n])}, a spreadsheet's error" if words[n] else "is empty"
        if "\n" in words[n]:
            fault = "runs over several lines; check its quotes"
        elif missing is not None:
            fault += f". To skip such rows, give {Missing.advice([words[n]])}"
        raise table.error(f"the id in {table.title(k)} {fault}.", row)
    labels = cells.as_labels(words)
    if not labels or isinstance(labels[0], str):
        table.check_spelling(labels)
        return labels, codes
    labels, [places] = number_people(np.array(labels))
    places = np.append(places, np.int32(-1))
    return labels, [places[each] for each in codes]
