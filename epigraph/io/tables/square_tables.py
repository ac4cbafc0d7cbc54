"""A square table of numbers, with labels above it, beside it, both or neither."""

from typing import NamedTuple

import numpy as np

from epigraph.display import count, show
from epigraph.io.tables import cells
from epigraph.io.tables.separators import Row, first_rows, is_number
from epigraph.io.tables.table import TOTAL
from epigraph.io.tables.text import Text
from epigraph.model import checks


class Square(NamedTuple):
    """The labels of the rows and of the columns, each perhaps empty, and the rows of entries."""

    down: list[str]
    across: list[str]
    rows: list[Row]


def all_rows(text: Text, separator: str | None) -> tuple[str, list[Row]]:
    """The separator, and every row that holds anything."""
    checks.fits_in_memory(f"Reading {text.name}", 30 * len(text.data), "Save it as an edge list.")
    separator, rows, _ = first_rows(text, separator, limit=None)
    if not rows:
        raise text.error("the file holds no rows of data.")
    return separator, rows


def is_counting(labels: list[str]) -> bool:
    """Whether labels only count, as 0, 1, … or R's V1, V2, … do."""
    numbered = [label.lstrip("VX") for label in labels]
    return any(numbered == [str(k + first) for k in range(len(labels))] for first in (0, 1))


def without_margins(rows: list[Row]) -> list[Row]:
    """The rows without the empty columns at their left, and without empty cells at their ends."""
    margin = min((row.cells.index(row.filled[0]) for row in rows), default=0)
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
        last = max(len(row.cells) for row in without_margins(rows)) - 1
        first, *body = without_margins(rows)
        rows = [Row(first.line, first.cells[:-1]), *(Row(n, row[:last]) for n, row in body)]
        text.notes.append("a last column of totals skipped")
    return [row for row in rows if row.filled]


def find_square(text: Text, rows: list[Row], header: bool | None, *, ask: bool = True) -> Square:
    """Tell from a table's shape where its labels are; if `ask`, refuse one that could be two."""
    rows = without_totals(text, _below_titles(text, rows))
    lengths = [len(row.cells) for row in rows]
    rows = without_margins(rows)
    first, width = rows[0].cells, max(len(row.cells) for row in rows)
    # R leaves out the corner above the row labels.
    if header is not False and set(lengths[1:]) == {lengths[0] + 1} and len(rows) == width:
        header, first = True, ["", *first]
    elif header is None:
        header = _has_both_labels(text, rows, ask) if len(rows) == width else len(rows) > width
    body, size = rows[header:], len(rows) - header
    if width - size not in (0, 1) or not size or (header and len(first) != width):
        raise text.error(
            f"a matrix must be square, but this has {count(size, 'row')} and "
            f"{count(width, 'column')}" + f", below {count(len(first), 'heading')}" * header + "."
        )
    # An entry may be blank, but it must be there; only half a matrix has lines of every length.
    own = lengths[header:]
    if len(set(own)) > 1 and own != list(range(own[0], own[0] + size)):
        for row, length in zip(body, own, strict=True):
            if length < min(max(own), width):
                raise text.error(f"this row of the matrix has {length} of {width} cells.", row.line)
    down = [row.cells[0] for row in body] if width > size else []
    padded = [Row(line, (row + [""] * width)[width - size : width]) for line, row in body]
    return Square(down, first[-size:] if header else [], padded)


def _has_both_labels(text: Text, rows: list[Row], ask: bool) -> bool:
    """Whether the first row and column of a square table are labels."""
    (corner, *above), side = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if len(above) != len(side) or not all(above + side):
        return False
    # Without labels, a corner that is no number is the first of a diagonal of such cells.
    diagonal = {"".join(row.cells[k : k + 1]) for k, row in enumerate(rows)}
    if not is_number(corner) and (diagonal != {corner} or not all(map(is_number, side))):
        return True
    numbers = [k for k in map(cells.whole_number, side) if k is not None]
    rising = len(numbers) == len(side) > 2 and numbers == sorted(set(numbers))
    if ask and rising and above == side:
        raise text.error(
            f"{show(above)} could be labels or a row of the matrix. Say which with header=True "
            "or header=False (--header or --no-header).",
            rows[0].line,
        )
    return False


def _below_titles(text: Text, rows: list[Row]) -> list[Row]:
    """Pass over lines of words that are too short or too long to be the labels."""
    for top, row in enumerate(rows[:-1][:30] if text.skip is None else ()):
        words, below = row.filled, len(rows) - top - 1
        numeric = 2 * sum(map(is_number, words)) >= len(words)
        totals = bool(TOTAL.fullmatch(rows[-1].filled[0]))
        spans = len(words) in range(below - totals, below + 2) and any(
            map(is_number, rows[top + 1].cells)
        )
        if numeric or spans or len(row.cells) == len(words) == below + 2:
            return rows[top:]
        text.notes.append(f"the title {show(' '.join(words))} is skipped")
    return rows


def distinct_entries(rows: list[Row]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct cells of a square, and the square as positions among them."""
    import pandas as pd

    codes, words = pd.factorize(np.array([row.cells for row in rows], dtype=object).ravel())
    return words, codes.reshape(len(rows), -1)


def entries(
    text: Text, rows: list[Row], separator: str, decimal: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct cells, each entry's position among them, and those cells as numbers or NaN."""
    words, codes = distinct_entries(rows)
    if decimal is None:
        decimal, unsure = cells.decimal_mark(words, separator)
        if unsure is not None:
            raise text.error(
                f"in {show(words[unsure])} it is unclear which mark is the decimal one. Say which "
                "with decimal='.' or decimal=',' (--decimal).",
                rows[int((codes == unsure).argmax()) // len(rows)].line,
            )
    return words, codes, cells.as_numbers(words, decimal).copy()
