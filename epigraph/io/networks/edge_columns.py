"""Which columns of an edge list hold what, and what to ask when that is not clear."""

import re
from itertools import combinations
from typing import Any

import numpy as np

from epigraph.errors import InputError
from epigraph.headings import WEIGHT_NAMES, end_columns, is_group, is_time, paired_columns
from epigraph.io.tables.ids import IdColumns, id_columns, joint_title
from epigraph.io.tables.square_tables import is_default_numbering
from epigraph.io.tables.table import Table
from epigraph.messages import Argument, InPython, Message, Placeholder
from epigraph.model import checks

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}\b|\d\d?:\d\d")
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_NOT_PEOPLE = {"t", "time", "timestamp", "date", "day", "duration", "count"}
"""The headings of columns that are never taken for people unless the user says so."""
_MIN_UNIX_TIME = 10**8
"""Seconds since 1970 passed this number in 1973."""

# These rules of thumb decide only what an error suggests, and never how a file is read.
_MAX_COLUMNS_COMPARED = 12  # since every pair of them is compared
_WORDS_EXAMINED = 1000
_ROWS_EXAMINED = 10_000
_MAX_SELF_CONTACTS = 0.05  # as a share of the rows
_MIN_SHARED_IDS = 3
_MIN_OVERLAP = 0.3  # the share of two columns' distinct values that are in both


def konect_kind(table: Table) -> str | None:
    """The kind of network that a KONECT header declares."""
    found = re.match(r"% *(sym|asym|bip) +\w+\s*$", "".join(table.comments[:1]))
    return found[1] if found else None


def edge_columns(table: Table, columns: Any, weight: Any) -> tuple[list[IdColumns], int | None]:
    """The columns of the source and of the target, and the column of weights if there is one."""
    weight_column = None if weight is None or weight is False else table.column(weight)
    if columns is None:
        ends, third = _found_columns(table, weight_column, wants_weight=weight is None)
    else:
        ends, third = _given_columns(table, columns, weight)
    id_parts = [*ends[0], *ends[1]]
    if weight is None:
        weight_column = _weight_by_heading(table, id_parts) if third is None else third
    # Two people may share a column, as contacts within a household share its number.
    distinct = ends[0] != ends[1] and all(len(set(end)) == len(end) for end in ends)
    if not distinct or weight_column in id_parts:
        chosen = id_parts if weight_column is None else [*id_parts, weight_column]
        raise table.text.error(
            f"source, target and weight must be different columns, not {chosen}."
        )
    return ends, weight_column


def _given_columns(table: Table, columns: Any, weight: Any) -> tuple[list[IdColumns], int | None]:
    """The two ends, and any column of weights, from the option `columns`."""

    def error(rule: str) -> InputError:
        return table.text.error(Message(Argument("columns", columns), rule))

    if not checks.is_sequence(columns) or len(columns) not in (2, 3):
        raise error(" must be (source, target) or (source, target, weight).")
    if len(columns) == 3 and weight is not None:
        raise error(
            " names a weight column; give two columns, or leave out the other choice of weight."
        )
    source, target, *third = columns
    ends = [id_columns(table, source), id_columns(table, target)]
    weight_column = table.column(third[0]) if third else None
    if len(ends[0]) != len(ends[1]):
        raise error(" must name both people by the same number of columns.")
    return ends, weight_column


def _weight_by_heading(table: Table, taken: list[int]) -> int | None:
    found = [k for k in table.columns_named(WEIGHT_NAMES) if k not in taken]
    if len(found) > 1:
        problem = f"columns {found} could each be the weight; choose one with "
        raise table.text.error(Message(problem, Argument("weight"), "."))
    return found[0] if found else None


def _found_columns(
    table: Table, weight_column: int | None, wants_weight: bool
) -> tuple[list[IdColumns], int | None]:
    """The two ends where the user names none, and any column of weights that the format implies."""
    free = [k for k in table.data_columns if k != weight_column]
    if konect_kind(table) and len(free) > 1:  # source, target, weight, time
        return [(free[0],), (free[1],)], free[2] if wants_weight and len(free) > 2 else None
    weights = table.columns_named(WEIGHT_NAMES)
    not_people = table.columns_named(_NOT_PEOPLE)
    ends = end_columns(table.headings) or tuple(k for k in free if k not in weights)
    if len(ends) != 2 or set(ends) & set(not_people):
        advice = _advice_on_columns(table, [k for k in free if k not in weights + not_people])
        problem = "it is not clear which two columns hold people. "
        raise table.text.error(Message(problem, advice, " ", table.preview()))
    if len(free) > 2 and is_default_numbering([table.headings[k] for k in free]):
        table.text.warn(
            f"{joint_title(table, ends)} are taken for the people, but such headings only "
            "count the columns, and the first may be a time. Say which with ",
            Argument("columns"),
        )
    return [(k,) for k in ends], None


def holds_times(table: Table, column: int) -> bool:
    """Whether a column is headed as times, or its first cells are dates or rising numbers."""
    words = [row.cell(column) for row in table.sample]
    if is_time(table.headings[column]) or all(map(_DATE.match, words)):
        return True
    if table.headings[column] or not all(re.fullmatch(r"\d+(\.\d+)?", word) for word in words):
        return False
    values = np.array(words, dtype=float)
    steps = np.diff(values)
    rising = (steps >= 0).all() and steps.any() and not (steps == 1).all()  # not row numbers
    # Seconds since 1970 are all large, and close to one another.
    unix_times = values.min() > _MIN_UNIX_TIME and values.max() < 1.5 * values.min()
    konect_times = column == 3 and konect_kind(table)
    return bool(rising or unix_times or konect_times)


def _advice_on_columns(table: Table, candidates: list[int]) -> Message:
    """Ask for the columns, with a suggestion only where the table itself supports one."""
    request = Message(
        "Give them by heading or position, with any weight third: ",
        Argument("columns", (Placeholder("SOURCE"), Placeholder("TARGET"))),
        ".",
    )
    if_matrix = Message(" If this is an adjacency matrix, give ", Argument("format", "matrix"))
    pairs = paired_columns(table.headings)
    rows, width = len(table), len(table.data_columns)
    nearly_square = width > 3 and abs(rows - width) <= 1
    if nearly_square and not pairs and not any(map(is_time, table.headings)):
        return Message(
            request,
            if_matrix,
            "; a matrix of contacts between groups is for ",
            InPython("read_mixing, or "),
            "a study's Mixing layer.",
        )
    if len(pairs) > 1 and any(is_group(stem) or stem == "h" for stem in pairs):
        return Message(
            request,
            " If it takes two columns to name a person, such as household and member, join them: ",
            Argument("columns", ("A1+B1", "A2+B2")),
            ".",
        )

    def suggestion(ends: tuple[int, int], reason: str) -> Message:
        return Message(
            f"Both {joint_title(table, ends)} {reason}. If they are the people, give ",
            Argument("columns", ends),
            ", with any weight third.",
        )

    if ends := _overlapping_columns(table, candidates):
        return suggestion(ends, "hold many of the same values")
    if candidates == [0, 1, 2] and _is_time_and_two_ids(table):
        return suggestion((1, 2), "hold numbers that are alike, after what look like times")
    if rows == width == 3:
        return Message(request, if_matrix, ".")
    return request


def _overlapping_columns(table: Table, candidates: list[int]) -> tuple[int, int] | None:
    """The one pair of columns that share many values, but seldom within a row, as two ends do."""
    if len(candidates) > _MAX_COLUMNS_COMPARED:
        return None
    columns = {}
    for k in candidates:
        words, codes = table.factorize(k)
        has_fractions = any(map(_FRACTION.fullmatch, words[:_WORDS_EXAMINED]))
        if not has_fractions and not is_time(table.headings[k]) and not _DATE.match(words[-1]):
            columns[k] = set(words), words[codes[:_ROWS_EXAMINED]]
    overlaps = {}
    for a, b in combinations(columns, 2):
        values_a, cells_a = columns[a]
        values_b, cells_b = columns[b]
        shared = len(values_a & values_b)
        # People seldom meet themselves, whereas two people often have the same class or role.
        if np.mean(cells_a == cells_b) <= _MAX_SELF_CONTACTS and shared >= _MIN_SHARED_IDS:
            overlaps[a, b] = shared / (len(values_a) + len(values_b) - shared)
    if not overlaps:
        return None
    best = max(overlaps, key=overlaps.__getitem__)
    runner_up = max((overlap for pair, overlap in overlaps.items() if pair != best), default=0)
    return best if overlaps[best] >= _MIN_OVERLAP and overlaps[best] > 2 * runner_up else None


def _is_time_and_two_ids(table: Table) -> bool:
    """Whether the first column looks like times, and the next two hold numbers of a like size."""
    sample = [row.cells[:3] for row in table.sample]
    if not holds_times(table, 0) or not all(cell.isdecimal() for row in sample for cell in row):
        return False
    time, first, second = np.median(np.array(sample, dtype=float), axis=0)
    # The two must be ten times closer to each other than to the times, or to zero.
    return bool(10 * abs(first - second) < min(abs(time - first), first))
