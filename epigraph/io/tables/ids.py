"""Columns of ids, where a person is named by one column or by several together."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.headings import heading_key
from epigraph.io.tables import cells
from epigraph.io.tables.missing import MissingValues, renumbered
from epigraph.io.tables.table import Table
from epigraph.messages import Argument, Message
from epigraph.model import checks, number_people

IdColumns = tuple[int, ...]
"""The columns that together name a person."""


def headings_in(asked: Any) -> set[str]:
    """The headings that some options name, however they are nested."""
    if isinstance(asked, str):
        return {heading_key(part) for part in [asked, *asked.split("+")] if not part.isdigit()}
    if isinstance(asked, dict):
        asked = list(asked.values())
    return set().union(*map(headings_in, asked)) if checks.is_sequence(asked) else set()


def id_columns(table: Table, wanted: Any) -> IdColumns:
    """The columns of one id: a column, a sequence of them, or "household+member"."""
    has_plus = isinstance(wanted, str) and re.fullmatch(r".+\+.+", wanted)
    if has_plus and not table.columns_named({heading_key(wanted)}):
        wanted = [int(x) if x.isdecimal() else x for x in map(str.strip, wanted.split("+"))]
    parts = wanted if checks.is_sequence(wanted) and len(wanted) else [wanted]
    return tuple(map(table.column, parts))


def joint_title(table: Table, columns: IdColumns) -> str:
    """Some columns, such as those of one id, as a message names them."""
    return " and ".join(map(table.title, columns))


def read_ids(
    table: Table, ids: Sequence[IdColumns], missing: MissingValues | None = None
) -> tuple[list[Any], list[np.ndarray]]:
    """Number the people whom a table names.

    `ids` has the columns of each id in a row: one id in a table of people, and two in an edge
    list. The result is everyone's label, sorted; and for each of `ids`, every row's position among
    those labels, or −1 if it is missing. An id of several columns has a tuple as its label.
    """
    parts = [_read_id_part(table, columns, missing) for columns in zip(*ids, strict=True)]
    if len(parts) == 1:
        return parts[0]
    part_labels = [labels for labels, _ in parts]
    part_codes = np.column_stack([np.concatenate(codes) for _, codes in parts])
    labels, codes = _combine_id_parts(part_labels, part_codes)
    return labels, np.split(codes, len(ids))


def _combine_id_parts(
    part_labels: list[list[Any]], part_codes: np.ndarray
) -> tuple[list[Any], np.ndarray]:
    """Number the different rows of `part_codes`, which has a column for each part of an id."""
    import pandas as pd

    complete = (part_codes >= 0).all(axis=1)
    rows = part_codes[complete]
    # Take in one part at a time, as a further digit. Ranking after each keeps the numbers small.
    ranks = rows[:, 0].astype(np.int64)
    for labels, column in zip(part_labels[1:], rows[:, 1:].T, strict=True):
        ranks, _ = pd.factorize(ranks * len(labels) + column, sort=True)
    people = np.empty((ranks.max(initial=-1) + 1, len(part_labels)), dtype=int)
    people[ranks] = rows
    codes = np.full(complete.size, -1, dtype=np.int32)
    codes[complete] = ranks
    spelt = ([labels[k] for k in own] for labels, own in zip(part_labels, people.T, strict=True))
    return list(zip(*spelt, strict=True)), codes


def _read_id_part(
    table: Table, columns: tuple[int, ...], missing: MissingValues | None
) -> tuple[list[Any], list[np.ndarray]]:
    """As `read_ids`, for columns that share their labels, such as source and target household."""
    if integers := table.integers(*columns):
        labels, codes = number_people(*integers)
        return renumbered(labels, codes, missing) if missing else (labels, codes)
    words, codes = table.factorize_together(*columns)
    if missing:
        kept, codes = renumbered(words.tolist(), codes, missing)
        words = np.array(kept, dtype=object)
    if faulty := cells.faulty_ids(words):
        code = faulty[0]
        row, column = min(
            (int((own == code).argmax()), column)
            for column, own in zip(columns, codes, strict=True)
            if code in own
        )
        problem = _id_problem(words[code], can_be_missing=missing is not None)
        raise table.error(Message(f"the id in {table.title(column)} ", problem, "."), row)
    labels = cells.as_labels(words)
    if not labels or isinstance(labels[0], str):
        table.check_spelling(labels)
        return labels, codes
    # The words were sorted as text. As numbers they have another order, and 1 and 1.0 are one.
    labels, [new_codes] = number_people(np.array(labels))
    new_codes = np.append(new_codes, np.int32(-1))  # so that the code −1 stays −1
    return labels, [new_codes[each] for each in codes]


def _id_problem(word: str, can_be_missing: bool) -> str:
    """What is wrong with one of `cells.faulty_ids`."""
    if "\n" in word:
        return "runs over several lines; check its quotes"
    problem = f"is {show(word)}, a spreadsheet's error" if word else "is empty"
    if can_be_missing:
        return Message(problem, ". To skip such rows, give ", Argument("missing", [word]))
    return problem
