"""Work out from a table's first rows where its titles, its header and its data are."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from epigraph.display import count, show
from epigraph.headings import heading_key
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.separators import Row, first_rows, is_comment, is_number, split_rows
from epigraph.io.tables.text import Text


class Layout(NamedTuple):
    """Where a table's data are."""

    separator: str
    headings: list[str]
    """One for each column; all empty if there is no header."""
    sample: list[Row]
    """The first rows of data."""
    comments: list[str]
    """The comment lines above the data."""
    dialect: Dialect
    """The options that would give this layout with nothing left to find."""


def find_layout(text: Text, known: Collection[str], dialect: Dialect) -> Layout:
    """Find the header and the first row of data. `known` holds the headings to expect."""
    dialect = dialect.checked(text)
    separator, rows, comments = first_rows(text, dialect.separator)
    if not rows:
        raise text.error("the file holds no rows of data.")
    top = _titles(text, rows, known, dialect.header) if text.skip is None else 0
    if top:
        lines = count(top, "line")
        text.notes.append(f"{lines} above the table skipped: {show(' '.join(rows[0].filled))}")
        dialect = dialect._replace(skip=rows[top].line - 1)
    above = [row.cells[0] for row in comments if row.line < rows[top].line]
    headings, sample = _header(text, rows[top:], above, separator, known, dialect.header)
    headed = any(headings) or sample[0] is not rows[top]
    return Layout(separator, headings, sample, above, dialect.found(text, separator, header=headed))


def _header(
    text: Text,
    rows: list[Row],
    comments: list[str],
    separator: str,
    known: Collection[str],
    header: bool | None,
) -> tuple[list[str], list[Row]]:
    """The headings, and the rows of data."""
    first, *below = rows
    if header is not False and not _score(text, first, known):
        is_data = _is_data(text, first, below)
        commented = _commented_header(comments, separator, first, known)
        if commented and is_data is not False:
            return commented, rows
        if header is None and is_data is None:
            raise text.error(
                f"{show(first.cells)} could be a header or a row of data. Say which with "
                "header=True or header=False (--header or --no-header).",
                first.line,
            )
        header = header or not is_data
    if header is False:
        return [""] * Counter(len(row.cells) for row in rows).most_common(1)[0][0], rows
    if not below:
        raise text.error("the file holds a header, but no rows of data.")
    return _aligned(first.cells, below, separator), below


def _recurs(text: Text, row: Row, cells: Iterable[str]) -> bool:
    """Whether one of a row's cells is also a cell of some different line."""
    for cell in cells:
        word, place = cell.encode(), -1
        for _ in range(10_000):
            if (place := text.data.find(word, place + 1)) < 0:
                break
            end = place + len(word)
            around = text.data[max(place - 1, 0) : place] + text.data[end : end + 1]
            if around.strip(b' \t\n,;|"'):
                continue
            start = text.data.rfind(b"\n", 0, place) + 1
            line = text.data[start : text.data.find(b"\n", place)].decode()
            if not is_comment(line) and heading_key(line) != heading_key("".join(row.cells)):
                return True
    return False


def _score(text: Text, row: Row, known: Collection[str]) -> int:
    """How many of a row's cells are expected headings."""
    hits = [cell for cell in row.filled if heading_key(cell) in known]
    # People may well be called i and j, and a group "class"; then the word comes up again.
    if not hits or any(map(is_number, row.cells)):
        return 0
    if len(hits) == 1 or max(map(len, hits)) <= 2:
        return 0 if _recurs(text, row, hits) else len(hits)
    return len(hits)


def _titles(text: Text, rows: list[Row], known: Collection[str], header: bool | None) -> int:
    """How many rows stand above the header, or above the data if there is none."""
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    filled = Counter(len(row.filled) for row in reversed(rows)).most_common(1)[0][0]

    def fits(row: Row) -> bool:
        return len(row.cells) == width and (len(row.filled) > 1 or filled == 1)

    if header is not False:
        scores = []
        for row in rows[:30]:
            if all(map(is_number, row.filled)):
                break
            # A header may lack a heading for R's row names, or a last separator.
            near = abs(len(row.cells) - width) <= 1
            scores.append(near * _score(text, row, known) + fits(row) / 2)
        best = max(scores, default=0)
        top = scores.index(best) if scores else 0
        # Below rows that could be data, it takes more than an "i j" to make a header.
        telling = best >= 2 and any(len(cell) > 2 for cell in rows[top].cells)
        if telling or (best >= 1 and not any(map(fits, rows[:top]))):
            return top
    top = 0
    for row, below in pairwise(rows[:30]):
        words, rest = not any(map(is_number, row.cells)), rows[top + 2 :]
        if all(map(is_number, row.filled)):
            break
        if fits(row):
            # Only words above words above numbers: a title as wide as the table, then its header.
            if header is False or not (words and rest and _is_data(text, below, rest) is False):
                break
        elif words and len(row.cells) == width - 1 > 1 and _has_row_names(rows[top + 1 :]):
            break
        if not any(cell.endswith(":") for cell in row.cells) and _is_among(row, rows[top + 1 :]):
            break
        top += 1
    return top


def _is_among(row: Row, below: list[Row]) -> bool:
    """Whether a row starts like a row of data, so that it is a faulty one and not a title."""
    return any(_shape(row.filled[0]) in map(_shape, other.cells) for other in below)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _is_data(text: Text, row: Row, below: list[Row]) -> bool | None:
    """Whether a first row is data or a header; None if nothing tells."""
    if not below:
        return True
    if not row.cells[0] and all(other.cells[0] for other in below) and _has_row_names(below):
        return False
    if any(map(is_number, row.cells)):
        return True
    columns = list(zip(row.cells, *(other.cells for other in below), strict=False))
    numeric = [cell for cell, *rest in columns if cell and all(map(is_number, filter(None, rest)))]
    if _recurs(text, row, numeric or row.filled):
        return True
    if any(cell and any(rest) and cell in numeric for cell, *rest in columns):
        return False
    for cell, *rest in columns:
        shapes = set(map(_shape, rest))
        if cell and "0" in _shape(cell) and _shape(cell) in shapes:
            return True  # P01 above P02
    if any(len(set(map(_shape, rest))) == 1 and "0" in _shape(rest[0]) for _, *rest in columns):
        return False if not any(re.search(r"\d", cell) for cell in row.cells) else None
    return None


def _has_row_names(rows: list[Row]) -> bool:
    """Whether the first column counts upwards, as the index that pandas or R writes does."""
    names = [row.cells[0] for row in rows]
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,18}", name)]
    return len(numbers) == len(names) and numbers == sorted(set(numbers))


def _aligned(headings: list[str], below: list[Row], separator: str) -> list[str]:
    longer = all(len(row.cells) == len(headings) + 1 and row.cells[-1] for row in below)
    # With commas, one cell too many is more likely a decimal comma than R's row names.
    if longer and separator != "," and _has_row_names(below):
        return ["", *headings]
    while not headings[-1] and len(headings) > len(below[0].cells):
        headings = headings[:-1]
    return headings


def _commented_header(
    comments: list[str], separator: str, first: Row, known: Collection[str]
) -> list[str] | None:
    """The header that SNAP and NumPy put in the last comment."""
    for line in comments[-1:]:
        for each in (separator, " ", ","):
            for row in islice(split_rows([line.lstrip("#% \t")], each), 1):
                hits = sum(heading_key(cell) in known for cell in row.cells)
                if len(row.cells) == len(first.cells) and hits > (each == " "):
                    return row.cells
    return None
