"""Split text into rows of cells, and find the separator that does so best."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from epigraph.io.tables.text import Text

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
"""In order of preference. A space stands for any run of spaces and tabs."""

SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NUM!|NULL!|NAME\?)")
"""What a spreadsheet puts in a cell whose formula fails."""

SAMPLE_ROWS = 200
_LONGEST_LINE = 10**6
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|\.\d+)([eE][+-]?\d+)?")
_SPACED_NUMBERS = re.compile(r"[\d.]+\s+[\d.\s]+")
_LINK = re.compile(r"\s*(https?://|www\.|doi:)\S+\s*")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"\n]|"")*+"(?![^\s,;|])')
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|(?<!\S)'[^']*'(?!\S)")
_OPENING = re.compile(r"[(\[{]|(?<!\S)'")


class Row(NamedTuple):
    """A row of the file, with the line on which it starts."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_comment(line: str) -> bool:
    line = line.lstrip(" \t")
    return line.startswith(("#", "%")) and not SHEET_ERROR.match(line)


def split_rows(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[Row]:
    """Every row that is not a blank line, with its cells trimmed."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    for cells in reader:
        if len(cells) > 1 or (cells and (cells[0].strip(" \t") or separator == " ")):
            yield Row(first + start, [cell.strip() for cell in cells])
        start = reader.line_num


def first_rows(
    text: Text, separator: str | None, limit: int | None = SAMPLE_ROWS
) -> tuple[str, list[Row], list[Row]]:
    """The separator, the first rows that hold anything, and the comment lines among them."""
    lines: list[str] = []
    comments, seen = [], 0
    for number, raw in enumerate(io.BytesIO(text.data), 1):
        line = raw.decode()
        if len(line) > _LONGEST_LINE:
            raise text.error(
                f"the line is over {_LONGEST_LINE:,} characters long; is this a table?", number
            )
        if not seen and (declared := re.fullmatch(r'"?sep=(.)"?\n', line)):
            separator, line = separator or declared[1], "\n"
        elif is_comment(line) or (not seen and _LINK.fullmatch(line) and not _splits(line)):
            comments.append(Row(number, [line.strip()]))
            line = "\n"
        lines.append(line)
        seen += not line.isspace()
        if seen == limit:
            break
    try:
        if separator is None:
            separator = "," if text.from_sheet else _separator(lines)
        # A matrix repeats a few cells millions of times.
        rows = (Row(n, list(map(sys.intern, row))) for n, row in split_rows(lines, separator))
        return separator, [row for row in rows if any(row.cells)], comments
    except csv.Error as error:
        raise text.error(f"a quotation mark is never closed ({error}).") from None


def is_one_column(text: Text) -> bool:
    """Whether some words, such as "outbreak size", head a single column of numbers."""
    separator, rows, _ = first_rows(text, None)
    if separator != " " or len(rows) < 2 or any(map(is_number, rows[0].cells)):
        return False
    return all(len(row.cells) == 1 and is_number(row.cells[0]) for row in rows[1:])


def _splits(line: str) -> bool:
    """Whether a line that starts with a link goes on to another, as an edge between pages does."""
    return bool(re.search(r"[,;|](https?://|www\.)", line))


def _separator(lines: list[str]) -> str:
    """The mark that best splits the first lines. What is in quotes has no say."""
    sample, size = [], 0
    for line in filter(str.strip, lines):
        sample.append(_QUOTED.sub('"x"', line))
        if (size := size + len(line)) > 10**5 and len(sample) > 5:
            break
    return max(SEPARATORS, key=lambda mark: _fit(sample, mark))


def _cuts_brackets(row: Row) -> bool:
    """Whether a row is split within brackets, as "a b [1, 2]" is by its comma."""
    if not _OPENING.search(whole := " ".join(row.cells)):
        return False
    return len(_BRACKETED.findall(whole)) > sum(len(_BRACKETED.findall(x)) for x in row.cells)


def _fit(lines: list[str], separator: str) -> float:
    """How well a separator splits the lines into rows of one width."""
    try:
        rows = [row for row in split_rows(lines, separator) if row.filled]
    except csv.Error:  # a cell too long to be one
        return -1
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return 0
    if separator == " " and re.search(r"[,;|]( |$)", _BRACKETED.sub("", " ".join(rows[-1].cells))):
        return 0
    # Titles, and rows of the wrong length, should not hand a table with commas over to spaces.
    score = (max(widths.values()) + widths.total()) / 2
    if separator == " ":
        inside = sum(bool(re.search(r"[;|]|\D,|,\D", " ".join(row.cells))) for row in rows)
        return max(score - inside, 0.1)
    score -= sum(map(_cuts_brackets, rows))
    # In "1 2 0,5" the comma is a decimal one.
    cut = separator == "," and sum(
        len(row.cells) == 2 and bool(re.search(r"\S\s+\S+\s+\d+$", row.cells[0]))
        for row in rows
        if row.cells[-1].isdigit()
    )
    return score - max(cut, sum(bool(_SPACED_NUMBERS.fullmatch(r.cells[0])) for r in rows)) / 2
