"""A square table of numbers, with labels above it, beside it, both or neither."""

from typing import NamedTuple

import numpy as np

from epigraph.display import count, show
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import ASK_DECIMAL, ASK_HEADER
from epigraph.io.tables.separators import (
    MAX_TITLE_ROWS,
    TOTAL,
    Row,
    first_rows,
    is_number,
    left_margin,
)
from epigraph.io.tables.text import Text
from epigraph.model import checks

_MEMORY_PER_BYTE = 30
"""The bytes of memory that are allowed for each byte of a file whose rows are held as lists."""


class SquareTable(NamedTuple):
    """The labels of the rows and of the columns, each perhaps empty, and the rows of entries."""

    down: list[str]
    across: list[str]
    rows: list[Row]


def all_rows(text: Text, separator: str | None) -> tuple[str, list[Row]]:
    """The separator, and every row that holds anything."""
    checks.fits_in_memory(
        f"Reading {text.name}", _MEMORY_PER_BYTE * len(text.data), "Save it as an edge list."
    )
    separator, rows, _ = first_rows(text, separator, limit=None)
    if not rows:
        raise text.error("the file holds no rows of data.")
    return separator, rows


def is_default_numbering(labels: list[str]) -> bool:
    """Whether labels only number the rows or columns, as 0, 1, … or R's V1, V2, … do."""
    numbered = [label.lstrip("VX") for label in labels]
    return any(numbered == [str(k + first) for k in range(len(labels))] for first in (0, 1))


def without_margins(rows: list[Row]) -> list[Row]:
    """The rows without the empty columns at their left, and without empty cells at their ends."""
    margin = left_margin(rows)
    trimmed = [Row(line, row[margin:]) for line, row in rows]
    for _, row in trimmed:
        while not row[-1]:
            row.pop()
    return trimmed


def without_totals(text: Text, rows: list[Row]) -> list[Row]:
    """The rows without a last row, and a last column, that are labelled as totals."""
    if len(rows) > 2 and TOTAL.fullmatch(rows[-1].filled[0]):
        rows = rows[:-1]
        text.notes.append("a last row of totals skipped")
    if len(rows) > 2 and TOTAL.fullmatch(rows[0].filled[-1]):
        first, *body = without_margins(rows)
        last = max(len(row.cells) for row in (first, *body)) - 1
        rows = [Row(first.line, first.cells[:-1]), *(Row(n, row[:last]) for n, row in body)]
        text.notes.append("a last column of totals skipped")
    return [row for row in rows if row.filled]


def find_square(
    text: Text, rows: list[Row], header: bool | None, *, refuse_ambiguous: bool = True
) -> SquareTable:
    """Tell from a table's shape where its labels are.

    A first row and column of numbers could be labels or entries. They are taken as entries only if
    `refuse_ambiguous` is false.
    """
    rows = without_totals(text, _below_titles(text, rows))
    lengths = [len(row.cells) for row in rows]  # as written, with their empty cells
    rows = without_margins(rows)
    first = rows[0].cells
    width = max(len(row.cells) for row in rows)
    if header is not False and set(lengths[1:]) == {lengths[0] + 1} and len(rows) == width:
        header = True
        first = ["", *first]  # R leaves out the corner above the row labels
    elif header is None and len(rows) == width:
        header = _has_both_labels(text, rows, refuse_ambiguous)
    elif header is None:
        header = len(rows) > width

    top = 1 if header else 0
    body = rows[top:]
    size = len(body)
    if width - size not in (0, 1) or not size or (header and len(first) != width):
        below = f", below {count(len(first), 'heading')}" if header else ""
        raise text.error(
            f"a matrix must be square, but this has {count(size, 'row')} and "
            f"{count(width, 'column')}{below}."
        )
    _check_row_lengths(text, body, lengths[top:], width)
    down = [row.cells[0] for row in body] if width > size else []
    across = first[-size:] if header else []
    padded = [Row(line, (row + [""] * width)[width - size : width]) for line, row in body]
    return SquareTable(down, across, padded)


def _check_row_lengths(text: Text, rows: list[Row], lengths: list[int], width: int) -> None:
    """An entry may be blank, but it must be there, unless the file is a lower triangle."""
    is_triangle = lengths == list(range(lengths[0], lengths[0] + len(rows)))
    if is_triangle:
        return
    needed = min(max(lengths), width)
    for row, length in zip(rows, lengths, strict=True):
        if length < needed:
            raise text.error(f"this row of the matrix has {length} of {width} cells.", row.line)


def _has_both_labels(text: Text, rows: list[Row], refuse_ambiguous: bool) -> bool:
    """Whether the first row and column of a square table are labels."""
    corner, *across = rows[0].cells
    down = [row.cells[0] for row in rows[1:]]
    if len(across) != len(down) or not all(across + down):
        return False
    # Without labels, a corner that is no number is the first of a diagonal of such cells.
    diagonal = {row.cell(k) for k, row in enumerate(rows)}
    if not is_number(corner) and (diagonal != {corner} or not all(map(is_number, down))):
        return True
    numbers = [k for k in map(cells.whole_number, down) if k is not None]
    rising = len(numbers) == len(down) > 2 and numbers == sorted(set(numbers))
    if refuse_ambiguous and rising and across == down:
        problem = f"{show(across)} could be labels or a row of the matrix. "
        raise text.error(problem + ASK_HEADER, rows[0].line)
    return False


def _below_titles(text: Text, rows: list[Row]) -> list[Row]:
    """Pass over lines of words that are too short or too long to be the labels."""
    if text.skip is not None:
        return rows
    for top, row in enumerate(rows[:-1][:MAX_TITLE_ROWS]):
        words = row.filled
        rows_below = len(rows) - top - 1
        mostly_numbers = 2 * sum(map(is_number, words)) >= len(words)
        # A header has a label for each row below it, save perhaps a row of totals; and it may
        # have a corner, and a heading for a column of totals.
        fewest_labels = rows_below - 1 if TOTAL.fullmatch(rows[-1].filled[0]) else rows_below
        above_numbers = any(map(is_number, rows[top + 1].cells))
        is_header = above_numbers and fewest_labels <= len(words) <= rows_below + 1
        is_header_with_totals = len(row.cells) == len(words) == rows_below + 2
        if mostly_numbers or is_header or is_header_with_totals:
            return rows[top:]
        text.notes.append(f"the title {show(' '.join(words))} is skipped")
    return rows


def distinct_entries(rows: list[Row]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct cells of a square, and the square as positions among them."""
    import pandas as pd

    codes, words = pd.factorize(np.array([row.cells for row in rows], dtype=object).ravel())
    return words, codes.reshape(len(rows), -1)


def read_entries(
    text: Text, rows: list[Row], separator: str, decimal: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct cells, each entry's position among them, and those cells as numbers or NaN."""
    words, codes = distinct_entries(rows)
    if decimal is None:
        decimal, ambiguous = cells.decimal_mark(words, separator)
        if ambiguous is not None:
            row = rows[int((codes == ambiguous).argmax()) // len(rows)]
            problem = f"in {show(words[ambiguous])} it is unclear which mark is the decimal one. "
            raise text.error(problem + ASK_DECIMAL, row.line)
    return words, codes, cells.as_numbers(words, decimal).copy()  # pandas' array may be read-only
