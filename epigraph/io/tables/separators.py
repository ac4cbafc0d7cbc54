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

TOTAL = re.compile(r"(grand )?(totals?|sum)\W?", re.IGNORECASE)
"""The label of a row or column of totals."""

SAMPLE_ROWS = 200
"""How many rows the separator, the header and the types of the columns are told from."""
MAX_TITLE_ROWS = 30
"""How far down a table's start is looked for, below any titles."""

_LONGEST_LINE = 10**6
# Each separator is tried on the sample. Where lines are long, as in a matrix, a few are enough.
_TRIAL_CHARACTERS = 10**5
_MIN_TRIAL_LINES = 6

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|\.\d+)([eE][+-]?\d+)?")
_SPACED_NUMBERS = re.compile(r"[\d.]+\s+[\d.\s]+")
_LINK = re.compile(r"\s*(https?://|www\.|doi:)\S+\s*")
_SECOND_LINK = re.compile(r"[,;|](https?://|www\.)")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"\n]|"")*+"(?![^\s,;|])')
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|(?<!\S)'[^']*'(?!\S)")
_OPENING_BRACKET = re.compile(r"[(\[{]|(?<!\S)'")


class Row(NamedTuple):
    """A row of the file, with the line on which it starts."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        """One cell, which is empty if the row is too short to have it."""
        return self.cells[column] if column < len(self.cells) else ""


def left_margin(rows: list[Row]) -> int:
    """How many columns at the left are empty in every row."""
    return min((row.cells.index(row.filled[0]) for row in rows), default=0)


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_comment(line: str) -> bool:
    """Whether a line starts with # or %, other than as in "#N/A"."""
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
    lines: list[str] = []  # with comments blanked, so that each keeps its number
    comments = []
    filled_lines = 0
    for number, raw in enumerate(io.BytesIO(text.data), 1):
        line = raw.decode()
        if len(line) > _LONGEST_LINE:
            raise text.error(
                f"the line is over {_LONGEST_LINE:,} characters long; is this a table?", number
            )
        at_top = filled_lines == 0
        if at_top and (declared := re.fullmatch(r'"?sep=(.)"?\n', line)):  # as Excel reads it
            separator = separator or declared[1]
            line = "\n"
        elif is_comment(line) or (at_top and _is_lone_link(line)):
            comments.append(Row(number, [line.strip()]))
            line = "\n"
        lines.append(line)
        if not line.isspace():
            filled_lines += 1
        if filled_lines == limit:
            break
    try:
        if separator is None:
            separator = "," if text.from_sheet else _best_separator(lines)
        # A matrix repeats a few cells millions of times, so interning them saves much memory.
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


def _is_lone_link(line: str) -> bool:
    """Whether a line is one link, to the data's source, and not an edge between two web pages."""
    return bool(_LINK.fullmatch(line)) and not _SECOND_LINK.search(line)


def _best_separator(lines: list[str]) -> str:
    """The mark that best splits the first lines, ignoring whatever is in quotes."""
    sample = []
    characters = 0
    for line in filter(str.strip, lines):
        sample.append(_QUOTED.sub('"x"', line))
        characters += len(line)
        if characters > _TRIAL_CHARACTERS and len(sample) >= _MIN_TRIAL_LINES:
            break
    return max(SEPARATORS, key=lambda mark: _separator_score(sample, mark))


def _cuts_brackets(row: Row) -> bool:
    """Whether a row is split within brackets, as "a b [1, 2]" is by its comma."""
    whole = " ".join(row.cells)
    if not _OPENING_BRACKET.search(whole):
        return False
    return len(_BRACKETED.findall(whole)) > sum(len(_BRACKETED.findall(x)) for x in row.cells)


def _separator_score(lines: list[str], separator: str) -> float:
    """About how many lines a separator splits into rows of one width, less those that it spoils."""
    try:
        rows = [row for row in split_rows(lines, separator) if row.filled]
    except csv.Error:  # a cell too long to be one
        return -1
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return 0
    # A row of an unusual width counts half: titles, and rows of the wrong length, should not hand
    # a table with commas over to spaces.
    score = (max(widths.values()) + widths.total()) / 2

    if separator == " ":
        last_row = _BRACKETED.sub("", " ".join(rows[-1].cells))
        if re.search(r"[,;|]( |$)", last_row):  # in "a, b" the space only pads the real separator
            return 0
        with_other_marks = sum(bool(re.search(r"[;|]|\D,|,\D", " ".join(r.cells))) for r in rows)
        return max(score - with_other_marks, 0.1)  # still above a mark that splits nothing

    score -= sum(map(_cuts_brackets, rows))
    cut_decimals = sum(map(_cuts_decimal_comma, rows)) if separator == "," else 0
    unsplit_numbers = sum(bool(_SPACED_NUMBERS.fullmatch(row.cells[0])) for row in rows)
    return score - max(cut_decimals, unsplit_numbers) / 2


def _cuts_decimal_comma(row: Row) -> bool:
    """Whether a row is a line such as "1 2 0,5", split at its decimal comma."""
    if len(row.cells) != 2 or not row.cells[1].isdigit():
        return False
    return bool(re.search(r"\S\s+\S+\s+\d+$", row.cells[0]))
