"""The one reader of tables, which serves networks, people and households."""

import csv
import io
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.headings import find_column, heading_key
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import ASK_DECIMAL, Dialect
from epigraph.io.tables.header_detection import find_layout
from epigraph.io.tables.parsing import RowParser, RowParserError
from epigraph.io.tables.separators import SAMPLE_ROWS, SEPARATORS, TOTAL, Row, is_number, split_rows
from epigraph.io.tables.text import Text
from epigraph.io.tables.tidying import tidied
from epigraph.messages import Argument, Message

MAX_UNUSED_LISTED = 12
"""How many unused columns or attributes a note names."""
MAX_UNUSED_EXAMINED = 50
"""How many unused columns are examined for signs that a table has been misread."""

_PLAIN_NUMBER = re.compile(r"[-+.0-9eE]+")
_PREVIEW_ROWS = 3
_PREVIEW_COLUMNS = 10
_PREVIEW_CHARACTERS = 20


class UnevenRowError(InputError):
    """A row has more or fewer cells than the table."""

    line = 0
    """Where that row is."""
    is_first_row = False
    has_header = False


class Table:
    """A delimited file or a sheet, whose columns can be read as labels or as numbers.

    pandas parses the rows. It is trusted with columns of plain numbers; any other column is taken
    as text and interpreted here, once for each distinct cell.

    `known` holds the headings to expect, as `heading_key` spells them, which help to find the
    header. Rows count from 0 among those that hold data; `line` gives a row's line in the file.
    """

    def __init__(self, text: Text, known: Collection[str], dialect: Dialect) -> None:
        layout = find_layout(text, known, dialect)
        self.text = text
        self.decimal = dialect.decimal
        self.separator = layout.separator
        self.headings = layout.headings
        self.sample = layout.sample
        self.comments = layout.comments
        self.dialect = layout.dialect

        # The line, and the byte of `_data`, at which the rows start.
        self._first_line = self.sample[0].line
        self._start = sum(map(len, islice(io.BytesIO(text.data), self._first_line - 1)))
        self._data = tidied(text, layout, self._start)
        if self._data is not text.data:  # tidying may have changed the first rows too
            self.sample = [row for row in islice(self._rows(), SAMPLE_ROWS) if row.filled]
            if not any(self.headings):
                self.headings = self.headings[: len(self.sample[0].cells)]
        # Whether cells may have white space around them.
        self._padded = b" " in self._data or (self.separator != "\t" and b"\t" in self._data)
        # The columns that are parsed, which may include empty ones beyond the headings.
        self._width = max(len(self.headings), *(len(row.cells) for row in self.sample))

        # Each column is parsed as bytes or as numbers, as the sample suggests. `_text_of` parses
        # it again if its bytes turn out to be needed.
        text_columns = [
            k
            for k in range(self._width)
            if not all(_PLAIN_NUMBER.fullmatch(row.cell(k)) for row in self.sample)
        ]
        columns = self._parse(text_columns)
        self._texts: dict[int, Any] = {k: columns.pop(k) for k in text_columns}
        self._numbers = {k: numbers for k, numbers in columns.items() if numbers is not None}
        self._size = len(self._numbers[0] if 0 in self._numbers else self._text_of(0))
        # The parsed rows that hold data. While that is all of them, a slice spares every copy.
        self._kept: Any = slice(None)
        self._drop_rows_without_data()
        self._check_widths()

    def __len__(self) -> int:
        return self._size if isinstance(self._kept, slice) else self._kept.size

    def column(self, wanted: Any) -> int:
        """The position of a column given by heading or position."""
        try:
            return find_column(self.headings, wanted)
        except LookupError as error:
            raise self.text.error(f"{error}. {self.preview()}") from None

    def columns_named(self, keys: Collection[str]) -> list[int]:
        """The columns with any of these headings, as `heading_key` spells them."""
        return [k for k, heading in enumerate(self.headings) if heading_key(heading) in keys]

    def columns_best_named(self, choices: Iterable[Collection[str]]) -> list[int]:
        """The columns for the first of several sets of headings that names any."""
        for keys in choices:
            if columns := self.columns_named(keys):
                return columns
        return []

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return f"column {show(self.headings[column] or column)}"

    @cached_property
    def data_columns(self) -> list[int]:
        """All columns but the empty ones and an unnamed index."""
        columns = [k for k in range(len(self.headings)) if not self._is_empty(k).all()]
        # pandas calls such an index "Unnamed: 0" once it has read it back.
        indexed = any(self.headings) and heading_key(self.headings[0]) in ("", "unnamed0")
        return columns[1:] if indexed and len(columns) > 2 and columns[0] == 0 else columns

    def note_unused(self, used: Collection[int]) -> list[int]:
        """Note which columns hold data but are not used, and return them."""
        unused = [k for k in self.data_columns if k not in used]
        if unused:
            listed = ", ".join(map(self.title, unused[:MAX_UNUSED_LISTED]))
            self.text.notes.append(f"not used: {listed}")
        return unused

    def preview(self) -> str:
        """The first rows under their column numbers, to help the user choose."""
        rows = [[f"[{k}]" for k in range(len(self.headings))]]
        if any(self.headings):
            rows.append(self.headings)
        rows += [row.cells for row in self.sample[:_PREVIEW_ROWS]]
        # repr makes line breaks and control characters visible; its quotes are dropped.
        shown = [
            [repr(cell)[1:-1][:_PREVIEW_CHARACTERS] for cell in row[:_PREVIEW_COLUMNS]]
            for row in rows
        ]
        width = 2 + max(len(cell) for row in shown for cell in row)
        lines = ("    " + "".join(cell.ljust(width) for cell in row).rstrip() for row in shown)
        return "The file starts:\n" + "\n".join(lines)

    def error(self, message: str, row: int) -> InputError:
        """An error that names the line of a row."""
        return self.text.error(message, self.line(row))

    def line(self, row: int) -> int:
        """The line on which a row starts."""
        parsed = row if isinstance(self._kept, slice) else int(self._kept[row])
        return deque(islice(self._rows(), parsed + 1), maxlen=1)[0].line

    def lines(self) -> np.ndarray:
        """The line on which each row starts."""
        return np.fromiter((row.line for row in self._rows()), np.int64)[self._kept]

    def factorize(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """A column's distinct cells, and for each row its position among them."""
        words, [codes] = self.factorize_together(column)
        return words, codes

    def factorize_together(self, *columns: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """The distinct cells of some columns together, and each column as positions among them."""
        return cells.factorize([self._text_of(k)[self._kept] for k in columns])

    def integers(self, *columns: int) -> list[np.ndarray] | None:
        """Some columns as whole numbers, if all are written plainly as such."""
        plain = all(self._kind(k) == "i" for k in columns)
        if plain and not cells.has_padded_numbers(self._data, self._start):
            return [self._numbers[k][self._kept] for k in columns]
        return None

    def check_spelling(self, labels: Sequence[Any]) -> None:
        """Warn of labels that are kept apart, but look like typing errors."""
        for warning in cells.label_warnings(labels):
            self.text.warn(warning)

    def numbers(
        self, column: int, *, whole: bool = False, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """A column of finite numbers, zero or more. If a mask picks `rows`, only those must be."""
        kind = self._kind(column)
        # Where the comma may be the decimal mark, pandas' 1.100 could stand for 1100.
        point_is_decimal = self.decimal != "," and self.separator != ";"
        if kind == "i" or (kind == "f" and point_is_decimal):
            values = self._numbers[column][self._kept].astype(float, copy=False)
        else:
            words, codes = self.factorize(column)
            values = self.as_numbers(column, words, codes, whole=whole)[codes]
        good = cells.is_non_negative(values)
        if whole:
            good &= (values == np.floor(values)) & (values < cells.MAX_EXACT_INTEGER)
        if rows is not None:
            good |= ~rows
        if not good.all():
            row = int(good.argmin())
            words, codes = self.factorize(column)
            found = f"holds {show(words[codes[row]])}" if words[codes[row]] else "is empty"
            number = "a whole number" if whole else "a finite number"
            raise self.error(f"{self.title(column)} {found}; it needs {number}, zero or more.", row)
        return values.astype(np.int64) if whole else values

    def as_numbers(
        self, column: int, words: np.ndarray, codes: np.ndarray, *, whole: bool = False
    ) -> np.ndarray:
        """A column's distinct cells as numbers, with NaN for each one that is not a number."""
        decimal = self.decimal or self._find_decimal_mark(column, words, codes, whole)
        if decimal == "," and any("," in word for word in words):
            self.text.note_once(
                Message(self.title(column), " is read with ", Argument("decimal", ","))
            )
        return cells.as_numbers(words, decimal)

    def _find_decimal_mark(
        self, column: int, words: np.ndarray, codes: np.ndarray, whole: bool
    ) -> str:
        if whole:
            # Among counts, 1,100 can only be a thousand and one hundred.
            fitting = [mark for mark in ".," if (cells.as_numbers(words, mark) % 1 == 0).all()]
            if len(fitting) == 1:
                return fitting[0]
        decimal, ambiguous = cells.decimal_mark(words, self.separator)
        if ambiguous is not None:
            problem = (
                f"{self.title(column)} holds {show(words[ambiguous])}, where it is unclear which "
                "mark is the decimal one. "
            )
            raise self.error(problem + ASK_DECIMAL, int((codes == ambiguous).argmax()))
        return decimal

    def _rows(self) -> Iterator[Row]:
        """The rows that pandas parses, slowly but with their lines."""
        lines = islice(io.BytesIO(self._data), self._first_line - 1, None)
        try:
            yield from split_rows(map(bytes.decode, lines), self.separator, self._first_line)
        except csv.Error:
            raise self.text.error("a quotation mark is never closed.") from None

    def _parse(self, text_columns: list[int], only: int | None = None) -> dict[int, Any]:
        lengths = {k: max(len(row.cell(k).encode()) for row in self.sample) for k in text_columns}
        parser = RowParser(self._data, self._start, self.separator, self._width)
        try:
            return parser.columns(lengths, only)
        except RowParserError as error:
            self._refuse_uneven_rows(max_cells=self._width)
            raise self.text.error(f"a quotation mark is never closed ({error}).") from None

    def _kind(self, column: int) -> str:
        """How a column was parsed: "i" for integers, "f" for floats, or "text"."""
        return self._numbers[column].dtype.kind if column in self._numbers else "text"

    def _text_of(self, column: int) -> np.ndarray:
        """A column's cells as they are written, in bytes."""
        if column not in self._texts:
            self._texts |= self._parse([column], only=column)
        return self._texts[column]

    def _is_empty(self, column: int) -> np.ndarray:
        """Which rows have nothing in a column."""
        return self._holds(column, "")[self._kept]

    def _holds(self, column: int, word: str) -> np.ndarray:
        """Which parsed rows hold a word that is not a number."""
        if column in self._numbers:
            return np.zeros(self._size, dtype=bool)
        text = self._text_of(column)
        if text.dtype.kind != "S":
            return np.array([cell.strip() == word.encode() for cell in text], dtype=bool)
        return (np.strings.strip(text) if self._padded else text) == word.encode()

    def _drop_rows_without_data(self) -> None:
        """Drop rows of bare separators, repeats of the header, and a last row of totals."""
        dropped = np.logical_and.reduce([self._holds(k, "") for k in range(self._width)])
        if any(self.headings):
            repeats = np.logical_and.reduce(
                [self._holds(k, x) for k, x in enumerate(self.headings)]
            )
            if repeats.any():
                number = int(repeats.sum())
                self.text.notes.append(f"{count(number, 'repeat')} of the header skipped")
                dropped |= repeats
        last = dropped.size - 1 - int(dropped[::-1].argmin())  # the last row that is left
        if last > 0 and (label := self._totals_label(last)):
            self.text.notes.append(f"the last row, {label!r}, skipped as a row of totals")
            dropped[last] = True
        if dropped.all():
            raise self.text.error("the file holds no rows of data.")
        if dropped.any():
            self._kept = np.flatnonzero(~dropped)

    def _totals_label(self, row: int) -> str | None:
        """The word such as "Total" with which a parsed row labels its numbers, if it does."""
        row_cells = [
            "0" if k in self._numbers else self._text_of(k)[row].decode().strip()
            for k in range(len(self.headings))
        ]
        words = [cell for cell in row_cells if cell and not is_number(cell)]
        if len(words) != 1 or not TOTAL.fullmatch(words[0]) or row_cells[-1] == words[0]:
            return None
        # A word that occurs elsewhere too is somebody's label.
        return words[0] if self._data.count(words[0].encode(), self._start) == 1 else None

    def _check_widths(self) -> None:
        """Make the slow search for an uneven row only if the parsed columns show signs of one."""
        width = len(self.headings)
        has_long_row = any(not self._is_empty(k).all() for k in range(width, self._width))
        # pandas pads a short row, so that it looks like one whose last cell is empty.
        if has_long_row or self._is_empty(width - 1).any():
            self._refuse_uneven_rows()

    def _refuse_uneven_rows(self, max_cells: int | None = None) -> None:
        """Raise at the first uneven row. Empty cells may follow a row, up to `max_cells` in all."""
        width = len(self.headings)
        # An unnamed last column that is empty comes from a separator at the end of each line.
        ends_in_separator = not self.headings[-1] and not self.sample[0].cells[-1]
        min_cells = width - 1 if ends_in_separator else width
        for line, row in self._rows():
            too_short = len(row) < min_cells and any(row) and not TOTAL.fullmatch(row[0])
            too_long = any(row[width:]) or (max_cells is not None and len(row) > max_cells)
            if too_short and "\n" in row[-1]:
                raise self.text.error("a quotation mark is never closed.", line)
            if too_short or too_long:
                problem = (
                    f"the row {show(row)} has {count(len(row), 'cell')}, but the table has "
                    f"{count(width, 'column')}, separated by "
                    f"{SEPARATORS.get(self.separator, repr(self.separator))}."
                )
                error = UnevenRowError(self.text.located(problem, line))
                error.line = line
                error.is_first_row = line == self._first_line
                error.has_header = any(self.headings)
                raise error
