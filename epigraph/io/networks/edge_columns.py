"""Which columns of an edge list hold what, and what to ask when that is not clear."""

import re
from itertools import combinations
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.errors import InputError
from epigraph.headings import WEIGHT_NAMES, end_columns, is_group, is_time, paired_columns
from epigraph.io.tables.ids import Columns, id_columns, titles
from epigraph.io.tables.square_tables import is_counting
from epigraph.io.tables.table import Table
from epigraph.model import checks

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}\b|\d\d?:\d\d")
_MOST_COMPARED = 12


def konect_kind(table: Table) -> str | None:
    """The kind of network that a KONECT header declares."""
    found = re.match(r"% *(sym|asym|bip) +\w+\s*$", "".join(table.comments[:1]))
    return found[1] if found else None


def edge_columns(table: Table, columns: Any, weight: Any) -> tuple[list[Columns], int | None]:
    """The columns of the source and of the target, and the column of weights if there is one."""
    weights = [] if weight is None or weight is False else [table.column(weight)]
    ends: list[Columns]
    if columns is None:
        found = _found(table, weights, weight)
        ends, weights = [(k,) for k in found[:2]], [*found[2:], *weights]
    else:
        if not checks.is_sequence(columns) or len(columns) not in (2, 3):
            raise table.text.error(
                f"columns={show(columns)} must be (source, target) or (source, target, weight)."
            )
        if len(columns) == 3 and weight is not None:
            raise table.text.error(
                f"columns={show(columns)} names a weight column; give two columns, or leave out "
                "the other choice of weight."
            )
        columns = list(columns)
        ends = [id_columns(table, each) for each in columns[:2]]
        weights += map(table.column, columns[2:])
        if len(ends[0]) != len(ends[1]):
            raise table.text.error(
                f"columns={show(columns)} must name both people by the same number of columns."
            )
    chosen = [*ends[0], *ends[1]]
    if weight is None and not weights:
        weights = [k for k in table.named(WEIGHT_NAMES) if k not in chosen]
        if len(weights) > 1:
            raise table.text.error(
                f"columns {weights} could each be the weight; choose one with weight (--weight)."
            )
    # Two people may share a column, as contacts within a household share its number.
    distinct = ends[0] != ends[1] and all(len(set(end)) == len(end) for end in ends)
    if not distinct or not set(weights).isdisjoint(chosen):
        raise table.text.error(
            f"source, target and weight must be different columns, not {chosen + weights}."
        )
    return ends, weights[0] if weights else None


def _found(table: Table, weights: list[int], weight: Any) -> list[int]:
    others = [k for k in table.data_columns if k not in weights]
    if konect_kind(table) and len(others) > 1:
        return others[: 3 if weight is None else 2]
    named = table.named(WEIGHT_NAMES)
    chosen = list(end_columns(table.headings) or [k for k in others if k not in named])
    amounts = table.named({"t", "time", "timestamp", "date", "day", "duration", "count"})
    if len(chosen) != 2 or set(chosen) & set(amounts):
        raise _question(table, [k for k in others if k not in named + amounts])
    if len(others) > 2 and is_counting([table.headings[k] for k in others]):
        table.text.doubt(
            f"{titles(table, tuple(chosen))} are taken for the people, but such headings only "
            "count the columns, and the first may be a time. Say which with columns (--columns)"
        )
    return chosen


def holds_times(table: Table, column: int) -> bool:
    """Whether a column is headed as times, or its first cells are dates or rising numbers."""
    words = ["".join(row.cells[column : column + 1]) for row in table.sample]
    if is_time(table.headings[column]) or all(map(_DATE.match, words)):
        return True
    if table.headings[column] or not all(re.fullmatch(r"\d+(\.\d+)?", word) for word in words):
        return False
    values = np.array(words, dtype=float)
    steps = np.diff(values)
    rising = (steps >= 0).all() and steps.any() and not (steps == 1).all()
    since_1970 = values.min() > 10**8 and values.max() < 1.5 * values.min()
    return bool(rising or since_1970 or (column == 3 and konect_kind(table)))


def _question(table: Table, candidates: list[int]) -> InputError:
    """Ask for the columns, with a suggestion only where the table itself supports one."""
    advice = (
        "Give them by heading or position, with any weight third: --columns SOURCE,TARGET, or "
        "columns=(source, target) in Python."
    )
    pairs = paired_columns(table.headings)
    rows, width = len(table), len(table.data_columns)
    if width > 3 and abs(rows - width) <= 1 and not pairs and not any(map(is_time, table.headings)):
        advice += (
            " If this is an adjacency matrix, give format='matrix' (--format matrix); a matrix of "
            "contacts between groups is for read_mixing, or a study's Mixing layer."
        )
    elif len(pairs) > 1 and any(is_group(stem) or stem == "h" for stem in pairs):
        advice += (
            " If it takes two columns to name a person, such as household and member, join them: "
            "--columns A1+B1,A2+B2, or columns=((a1, b1), (a2, b2))."
        )
    elif evidence := _evidence(table, candidates):
        (first, second), reason = evidence
        advice = (
            f"Both {titles(table, (first, second))} {reason}. If they are the people, "
            f"give --columns {first},{second}, or columns=({first}, {second}) in Python, with any "
            "weight third."
        )
    elif rows == width == 3:
        advice += " If this is an adjacency matrix, give format='matrix' (--format matrix)."
    return table.text.error(
        f"it is not clear which two columns hold people. {advice} {table.preview()}"
    )


def _evidence(table: Table, candidates: list[int]) -> tuple[tuple[int, int], str] | None:
    """The one pair of columns that behave as the two ends of edges do, and why."""
    if len(candidates) > _MOST_COMPARED:
        return None
    columns = {}
    for k in candidates:
        words, codes = table.words(k)
        fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", word) for word in words[:1000])
        if not fractions and not is_time(table.headings[k]) and not _DATE.match(words[-1]):
            columns[k] = words, codes
    shares = {}
    for (a, (own, own_codes)), (b, (other, other_codes)) in combinations(columns.items(), 2):
        # People seldom meet themselves, whereas two people often have the same class or role.
        loops = np.mean(own[own_codes[:10_000]] == other[other_codes[:10_000]])
        common = len(set(own) & set(other))
        if loops <= 0.05 and common >= 3:
            shares[a, b] = common / (own.size + other.size - common)
    best, *rest = sorted(shares.values(), reverse=True) or [0]
    if best >= 0.3 and best > 2 * max(rest, default=0):
        return max(shares, key=shares.__getitem__), "hold many of the same values"
    if candidates == [0, 1, 2] and holds_times(table, 0):
        cells = [row.cells[:3] for row in table.sample]
        if all(cell.isdecimal() for row in cells for cell in row):
            time, first, second = np.median(np.array(cells, dtype=float), axis=0)
            if 10 * abs(first - second) < min(abs(time - first), first):
                return (1, 2), "hold numbers that are alike, after what look like times"
    return None
