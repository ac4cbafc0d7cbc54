"""Work out from a table's first rows where its titles, its header and its data are."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import NamedTuple

from epigraph.display import count, show
from epigraph.headings import heading_key
from epigraph.io.tables.dialect import ASK_HEADER, Dialect
from epigraph.io.tables.separators import (
    MAX_TITLE_ROWS,
    Row,
    first_rows,
    is_comment,
    is_number,
    split_rows,
)
from epigraph.io.tables.text import Text

_MAX_SEARCHES = 10_000
"""How many occurrences of a word are examined. A letter may occur millions of times in a file."""
_SHORT_HEADING = 2
"""A heading of no more letters than this, such as "i" or "to", could as well be someone's id."""


class TableLayout(NamedTuple):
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


def find_layout(text: Text, known: Collection[str], dialect: Dialect) -> TableLayout:
    """Find the header and the first row of data. `known` holds the headings to expect."""
    dialect = dialect.checked(text)
    separator, rows, comments = first_rows(text, dialect.separator)
    if not rows:
        raise text.error("the file holds no rows of data.")
    top = _count_titles(text, rows, known, dialect.header) if text.skip is None else 0
    if top:
        lines = count(top, "line")
        text.notes.append(f"{lines} above the table skipped: {show(' '.join(rows[0].filled))}")
        dialect = dialect._replace(skip=rows[top].line - 1)
    above = [row.cells[0] for row in comments if row.line < rows[top].line]
    headings, sample = _split_header(text, rows[top:], above, separator, known, dialect.header)
    has_header = any(headings) or sample[0] is not rows[top]
    dialect = dialect.as_found(text, separator, header=has_header)
    return TableLayout(separator, headings, sample, above, dialect)


def _split_header(
    text: Text,
    rows: list[Row],
    comments: list[str],
    separator: str,
    known: Collection[str],
    header: bool | None,
) -> tuple[list[str], list[Row]]:
    """The headings, and the rows of data."""
    first, *below = rows
    if header is not False and not _count_known_headings(text, first, known):
        is_data = _is_data(text, first, below)
        commented = _commented_header(comments, separator, first, known)
        if commented and is_data is not False:
            return commented, rows
        if header is None:
            if is_data is None:
                problem = f"{show(first.cells)} could be a header or a row of data. "
                raise text.error(problem + ASK_HEADER, first.line)
            header = not is_data
    if header is False:
        return [""] * _commonest(len(row.cells) for row in rows), rows
    if not below:
        raise text.error("the file holds a header, but no rows of data.")
    return _aligned_headings(first.cells, below, separator), below


def _commonest(numbers: Iterable[int]) -> int:
    """The most frequent number; of several, the first."""
    return Counter(numbers).most_common(1)[0][0]


def _recurs(text: Text, row: Row, cells: Iterable[str]) -> bool:
    """Whether one of a row's cells is also a cell of some different line."""
    for cell in cells:
        word = cell.encode()
        place = -1
        for _ in range(_MAX_SEARCHES):
            if (place := text.data.find(word, place + 1)) < 0:
                break
            end = place + len(word)
            around = text.data[max(place - 1, 0) : place] + text.data[end : end + 1]
            if around.strip(b' \t\n,;|"'):  # only a part of a longer cell
                continue
            start = text.data.rfind(b"\n", 0, place) + 1
            line = text.data[start : text.data.find(b"\n", place)].decode()
            if not is_comment(line) and heading_key(line) != heading_key("".join(row.cells)):
                return True
    return False


def _count_known_headings(text: Text, row: Row, known: Collection[str]) -> int:
    """How many of a row's cells are expected headings; 0 if the row looks like data."""
    hits = [cell for cell in row.filled if heading_key(cell) in known]
    if not hits or any(map(is_number, row.cells)):
        return 0
    # People may well be called i and j, and a group "class"; then the word comes up again.
    weak_evidence = len(hits) == 1 or max(map(len, hits)) <= _SHORT_HEADING
    if weak_evidence and _recurs(text, row, hits):
        return 0
    return len(hits)


class _UsualRow(NamedTuple):
    """The commonest number of cells in a table's rows, and of cells that are not empty."""

    width: int
    filled: int

    def matches(self, row: Row) -> bool:
        """Whether a row has the table's shape. A sheet's title is as wide, but fills one cell."""
        return len(row.cells) == self.width and (len(row.filled) > 1 or self.filled == 1)


def _count_titles(text: Text, rows: list[Row], known: Collection[str], header: bool | None) -> int:
    """How many rows stand above the header, or above the data if there is none."""
    # From the bottom up, so that in a tie the data outweigh the titles.
    usual = _UsualRow(
        width=_commonest(len(row.cells) for row in reversed(rows)),
        filled=_commonest(len(row.filled) for row in reversed(rows)),
    )
    if header is not False:
        top = _header_by_headings(text, rows, known, usual)
        if top is not None:
            return top
    return _count_titles_by_shape(text, rows, header, usual)


def _header_by_headings(
    text: Text, rows: list[Row], known: Collection[str], usual: _UsualRow
) -> int | None:
    """The position of the row that expected headings show to be the header, if there is one."""
    scores = []  # a point for each expected heading, and half a point for the table's shape
    for row in rows[:MAX_TITLE_ROWS]:
        if all(map(is_number, row.filled)):
            break
        score = 0.5 if usual.matches(row) else 0.0
        # A header may lack a heading for R's row names, or a last separator.
        if abs(len(row.cells) - usual.width) <= 1:
            score += _count_known_headings(text, row, known)
        scores.append(score)
    best = max(scores, default=0)
    if best < 1:
        return None
    top = scores.index(best)
    # Below rows that could be data, it takes more than an "i j" to make a header.
    convincing = best >= 2 and any(len(cell) > _SHORT_HEADING for cell in rows[top].cells)
    return top if convincing or not any(map(usual.matches, rows[:top])) else None


def _count_titles_by_shape(
    text: Text, rows: list[Row], header: bool | None, usual: _UsualRow
) -> int:
    """How many of the first rows look like neither a header nor data."""
    top = 0
    for row, next_row in pairwise(rows[:MAX_TITLE_ROWS]):
        if all(map(is_number, row.filled)):
            break
        below = rows[top + 1 :]
        only_words = not any(map(is_number, row.cells))
        if usual.matches(row):
            # A row of the table's shape is a title only if it is words, and a header follows it.
            may_be_title = header is not False and only_words and len(below) > 1
            if not may_be_title or _is_data(text, next_row, below[1:]) is not False:
                break
        elif only_words and len(row.cells) == usual.width - 1 > 1 and _has_row_names(below):
            break  # R's header, which has no heading for the row names
        is_caption = any(cell.endswith(":") for cell in row.cells)
        if not is_caption and _starts_like_data(row, below):
            break
        top += 1
    return top


def _starts_like_data(row: Row, below: list[Row]) -> bool:
    """Whether a row starts like a row of data, so that it is a faulty one and not a title."""
    return any(_pattern(row.filled[0]) in map(_pattern, other.cells) for other in below)


def _pattern(cell: str) -> str:
    """A cell with 0 for each run of digits, so that P01 and P27 are alike."""
    return re.sub(r"\d+", "0", cell)


def _is_data(text: Text, row: Row, below: list[Row]) -> bool | None:
    """Whether a first row is data or a header; None if nothing tells."""
    if not below:
        return True
    if not row.cells[0] and all(other.cells[0] for other in below) and _has_row_names(below):
        return False  # the empty corner above an index
    if any(map(is_number, row.cells)):
        return True
    columns = list(zip(row.cells, *(other.cells for other in below), strict=False))
    above_numbers = [
        cell for cell, *rest in columns if cell and all(map(is_number, filter(None, rest)))
    ]
    if _recurs(text, row, above_numbers or row.filled):
        return True  # a person comes up again, but a heading does not
    if any(cell in above_numbers and any(rest) for cell, *rest in columns):
        return False  # a word above a column of numbers
    patterns = [(_pattern(cell), set(map(_pattern, rest))) for cell, *rest in columns]
    if any("0" in first and first in rest for first, rest in patterns):
        return True  # P01 above P02
    has_numbered_ids = any(len(rest) == 1 and "0" in next(iter(rest)) for _, rest in patterns)
    if has_numbered_ids and not any(re.search(r"\d", cell) for cell in row.cells):
        return False  # "patient" above P01 and P02
    return None


def _has_row_names(rows: list[Row]) -> bool:
    """Whether the first column counts upwards, as the index that pandas or R writes does."""
    names = [row.cells[0] for row in rows]
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,18}", name)]
    return len(numbers) == len(names) and numbers == sorted(set(numbers))


def _aligned_headings(headings: list[str], below: list[Row], separator: str) -> list[str]:
    """The headings, with an empty one added for R's row names, or surplus empty ones dropped."""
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
    if not comments:
        return None
    line = comments[-1].lstrip("#% \t")
    for mark in (separator, " ", ","):
        row = next(split_rows([line], mark), None)
        if row is None or len(row.cells) != len(first.cells):
            continue
        # Spaces split any remark into words, one of which may be a heading by chance.
        needed = 2 if mark == " " else 1
        if sum(heading_key(cell) in known for cell in row.cells) >= needed:
            return row.cells
    return None
