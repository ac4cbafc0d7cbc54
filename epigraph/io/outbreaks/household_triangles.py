"""The triangular table of household final sizes that papers print.

It counts the households of each size that had each number infected, with the sizes down or across.
Nobody has more infected than members, so one corner is empty:

    size    0   1   2   Total
    1     110  23   -     133
    2     149  27  13     189
"""

import re
from collections import Counter
from typing import NamedTuple

from epigraph.display import show
from epigraph.errors import InputError
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.separators import (
    MAX_TITLE_ROWS,
    TOTAL,
    Row,
    first_rows,
    is_number,
    left_margin,
)
from epigraph.io.tables.text import Text

_DASHES = {"-", "–", "—", "--", ".", "..", "...", "…", "·"}
"""What papers print for no households."""
_POINT_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.(?!000)\d{3}")
_ONE_OR_A_THOUSAND = re.compile(r"[1-9]\d*\.000")
# No triangle comes near these limits. They spare reading all of a long table of another kind.
_MAX_ROWS = 2000
_MAX_LABEL = 9999

Counts = Counter[tuple[int, ...]]
"""The number of households for each size and number infected, and perhaps number of index cases."""


class _TriangleHeader(NamedTuple):
    """What the top row of a triangle says about the rows below it."""

    labels: list[int]
    """The size, or the number infected, that heads each column."""
    has_totals: bool
    """Whether a column of totals follows those."""
    space_separated: bool
    """If so, a row cannot have empty cells, and may leave out those of the empty corner."""


def _label(cell: str) -> int | None:
    """The number in a heading such as "3", "3:", "n = 3" or "3 infected"."""
    if (number := cells.whole_number(cell)) is not None:
        return number if 0 <= number <= _MAX_LABEL else None
    found = re.fullmatch(r"[A-Za-z_ =.]*?([0-9]{1,4})(\.0)?[A-Za-z :]*", cell)
    is_open_ended = re.search(r"\b(or|and|over)\b", cell)  # as in "5 or more"
    return int(found[1]) if found and not is_open_ended else None


def _as_header(row: Row, space_separated: bool) -> _TriangleHeader | None:
    """A row as a triangle's header, if it has two or more rising numbers after its corner."""
    if not space_separated and is_number(row.cells[0]):
        return None
    headings = _without_empty_end(row.filled if space_separated else row.cells[1:])
    has_totals = bool(headings and TOTAL.fullmatch(headings[-1]))
    if has_totals:
        headings.pop()
    labels = [_label(cell) for cell in headings]
    while space_separated and labels and labels[0] is None:  # the words in the corner
        labels.pop(0)
    numbers = [label for label in labels if label is not None]
    rising = len(numbers) == len(labels) > 1 and numbers == sorted(set(numbers))
    return _TriangleHeader(numbers, has_totals, space_separated) if rising else None


def _without_empty_end(row: list[str]) -> list[str]:
    row = list(row)
    while row and not row[-1]:
        row.pop()
    return row


def read_triangle(text: Text, dialect: Dialect) -> Counts | None:
    """The counts, if the table is a triangle."""
    separator, rows, _ = first_rows(text, dialect.separator, limit=_MAX_ROWS)
    margin = left_margin(rows)
    rows = [
        Row(line, [_with_decimal_point(cell, dialect.decimal) for cell in row[margin:]])
        for line, row in rows
    ]
    if dialect.header is not True and (counts := _triangle_without_header(text, rows)):
        return counts
    if dialect.header is False:
        return None
    space_separated = separator == " "
    for top, row in enumerate(rows[:MAX_TITLE_ROWS]):
        body = rows[top + 1 :]
        header = _as_header(row, space_separated)
        if header and body:
            # Bare numbers head a triangle only if the rows below have a label besides.
            only_numbers = space_separated and all(map(is_number, row.cells))
            if not only_numbers or any(len(other.cells) > len(row.cells) for other in body):
                return _read_either_way(text, header, body)
        # Past a row of data, or the header of an ordinary table, no triangle can start.
        heads_table = all(len(other.cells) == len(row.filled) for other in rows[top : top + 3])
        if heads_table or all(map(is_number, row.filled)):
            break
    return None


def _with_decimal_point(cell: str, decimal: str | None) -> str:
    """A cell as it would be written where the point is the decimal mark."""
    if decimal == ",":
        return cell.translate(str.maketrans(".,", ",."))
    if decimal is None and _POINT_FOR_THOUSANDS.fullmatch(cell):
        return cell.replace(".", "")  # among counts, 1.100 can only be a thousand and one hundred
    return cell


def _triangle_without_header(text: Text, rows: list[Row]) -> Counts | None:
    """Rows that each give a size, then its households with 0, 1, … size infected."""
    as_written = [" ".join(row.filled).rstrip(".") for row in rows]
    # A comma parts two counts, or else marks the thousands of one.
    without_thousands = [re.sub(r"(?<=\d),(?=\d{3}\b)", "", line) for line in as_written]
    for reading in (as_written, without_thousands):
        lines = [re.split(r"[\s,:;]+", line) for line in reading]
        if not all(re.fullmatch("[0-9]+", word) for words in lines for word in words):
            return None
        by_size = {int(size): [int(word) for word in rest] for size, *rest in lines}
        is_triangle = all(len(row) == size + 1 for size, row in by_size.items())
        if is_triangle and len(by_size) == len(lines) >= 2:
            text.notes.append("a triangle with a row for each size, and columns from 0 infected")
            return Counter(
                {
                    (size, infected): households
                    for size, row in by_size.items()
                    for infected, households in enumerate(row)
                }
            )
    return None


def _read_either_way(text: Text, header: _TriangleHeader, body: list[Row]) -> Counts:
    """Read a triangle whichever way round it fits: nobody has more infected than members."""
    # Sizes start from one, so an axis with a zero counts the infected.
    zero_across = 0 in header.labels
    zero_down = any(_label(row.cells[0]) == 0 for row in body)
    if zero_down:
        sizes_across_or_not = [True]
    elif zero_across:
        sizes_across_or_not = [False]
    else:
        sizes_across_or_not = [True, False]

    readings = {}
    errors = []
    for sizes_across in sizes_across_or_not:
        try:
            readings[sizes_across] = _read_body(text, header, body, sizes_across)
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if len(readings) == 2 and readings[True] != readings[False]:  # Counters ignore their zeros
        raise text.error(
            "the triangle could have sizes across or down. Fill its empty corner with dashes."
        )
    sizes_across, counts = readings.popitem()
    if sizes_across:
        text.notes.append("a triangle with sizes across and numbers infected down")
    else:
        text.notes.append("a triangle with sizes down and numbers infected across")
    return counts


def _read_body(text: Text, header: _TriangleHeader, body: list[Row], sizes_across: bool) -> Counts:
    """The counts in the rows below the header, checked against any totals."""
    counts: Counts = Counter()
    column_sums = [0] * len(header.labels)
    labels_seen = set()
    for line, (first, *rest) in body:
        entries = _without_empty_end(rest)
        if TOTAL.fullmatch(first):
            _check_column_totals(text, entries, column_sums, line)
            continue
        label = _label(first)
        if label is None or label in labels_seen:
            raise text.error(
                f"each row of a triangle starts with a different whole number, not {show(first)}.",
                line,
            )
        labels_seen.add(label)
        outcomes = [(top, label) if sizes_across else (label, top) for top in header.labels]
        row_counts = _read_row(text, header, entries, outcomes, line)
        for column, households in enumerate(row_counts):
            counts[outcomes[column]] = households
            column_sums[column] += households
    return counts


def _check_column_totals(text: Text, entries: list[str], sums: list[int], line: int) -> None:
    totals = [_parse_count(text, entry, line) for entry in entries[: len(sums)]]
    if totals and totals != sums:
        raise text.error(f"the totals are {totals}, but the columns add up to {sums}.", line)


def _read_row(
    text: Text,
    header: _TriangleHeader,
    entries: list[str],
    outcomes: list[tuple[int, int]],
    line: int,
) -> list[int]:
    """A row's number of households for each column, whose `outcomes` are (size, infected)."""
    total = None
    if header.has_totals and entries:
        total = _parse_count(text, entries[-1], line)
        entries = entries[:-1]
    entries = _one_entry_per_column(text, header, entries, outcomes, line)
    row_counts = [
        _read_entry(text, entry, size, infected, line)
        for entry, (size, infected) in zip(entries, outcomes, strict=True)
    ]
    if total is not None and total != sum(row_counts):
        raise text.error(f"the total is {total}, but the row adds up to {sum(row_counts)}.", line)
    return row_counts


def _one_entry_per_column(
    text: Text,
    header: _TriangleHeader,
    entries: list[str],
    outcomes: list[tuple[int, int]],
    line: int,
) -> list[str]:
    """A row's entries, with an empty one for each column that it leaves out."""
    possible = [infected <= size for size, infected in outcomes]
    if header.space_separated and len(entries) == sum(possible):  # all but the empty corner
        remaining = iter(entries)
        return [next(remaining) if is_possible else "" for is_possible in possible]
    width = len(outcomes)
    if any(entries[width:]) or (header.space_separated and len(entries) != width):
        raise text.error(f"the row has {len(entries)} counts, but needs {sum(possible)}.", line)
    return (entries + [""] * width)[:width]


def _read_entry(text: Text, entry: str, size: int, infected: int, line: int) -> int:
    """The households in one cell. It must give a count, unless it lies in the empty corner."""
    if infected <= size:
        if not entry:
            raise text.error(f"no count for {infected} infected of {size}; write 0 for none.", line)
        return _parse_count(text, entry, line)
    households = 0 if entry in cells.MISSING else _parse_count(text, entry, line)
    if households:
        raise text.error(f"{households} households have {infected} infected of {size}.", line)
    return 0


def _parse_count(text: Text, cell: str, line: int) -> int:
    if cell in _DASHES:
        return 0
    [number] = cells.as_numbers([cell], ".")
    is_count = 0 <= number < cells.MAX_EXACT_INTEGER and number == int(number)
    if not is_count or _ONE_OR_A_THOUSAND.fullmatch(cell):
        raise text.error(f"{show(cell)} must be a whole number of households, zero or more.", line)
    return int(number)
