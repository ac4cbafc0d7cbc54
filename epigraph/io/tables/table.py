"""The one reader of tables, which serves networks, people and households."""

import csv
import io
import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.headings import find_column, heading_key
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.header_detection import find_layout
from epigraph.io.tables.parsing import Parser, UnevenError
from epigraph.io.tables.separators import SAMPLE_ROWS, SEPARATORS, Row, is_number, split_rows
from epigraph.io.tables.text import Text
from epigraph.io.tables.tidying import tidied

TOTAL = re.compile(r"(grand )?(totals?|sum)\W?", re.IGNORECASE)


class UnevenRowError(InputError):
    """A row has more or fewer cells than the table."""

    line = first_line = 0
    headed = False


class Table:
    """A delimited file or a sheet, whose columns can be read as labels or as numbers.

    pandas parses the rows. It is trusted with columns of plain numbers; any other column is taken
    as text and interpreted here, once for each distinct cell.
    """

    def __init__(self, text: Text, known: Collection[str], dialect: Dialect) -> None:
        layout = find_layout(text, known, dialect)
        self.text, self.decimal = text, dialect.decimal
        self.separator, self.headings, self.sample, self.comments, self.dialect = layout
        self._first_line = self.sample[0].line
        self._start = sum(map(len, islice(io.BytesIO(text.data), self._first_line - 1)))
        self._data = tidied(text, layout, self._start)
        if self._data is not text.data:
            self.sample = [row for row in islice(self._rows(), SAMPLE_ROWS) if row.filled]
            if not any(self.headings):
                self.headings = self.headings[: len(self.sample[0].cells)]
        self._padded = b" " in self._data or (self.separator != "\t" and b"\t" in self._data)
        self._width = max(len(self.headings), *(len(row.cells) for row in self.sample))
        worded = [
            k
            for k in range(self._width)
            if not all(
                re.fullmatch(r"[-+.0-9eE]+", "".join(row[k : k + 1])) for _, row in self.sample
            )
        ]
        columns = self._parse(worded)
        self._texts: dict[int, Any] = {k: columns.pop(k) for k in worded}
        self._numbers = {k: numbers for k, numbers in columns.items() if numbers is not None}
        self._size = len(self._numbers[0] if 0 in self._numbers else self._text_of(0))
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

    def named(self, keys: Collection[str]) -> list[int]:
        """The columns with any of these headings."""
        return [k for k, heading in enumerate(self.headings) if heading_key(heading) in keys]

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return f"column {show(self.headings[column] or column)}"

    @cached_property
    def data_columns(self) -> list[int]:
        """All columns but the empty ones and an unnamed index."""
        columns = [
            k for k in range(len(self.headings)) if not self._holding(k, "")[self._kept].all()
        ]
        indexed = any(self.headings) and heading_key(self.headings[0]) in ("", "unnamed0")
        return columns[1:] if indexed and len(columns) > 2 and columns[0] == 0 else columns

    def preview(self) -> str:
        """The first rows under their column numbers, to help the user choose."""
        rows = [[f"[{k}]" for k in range(len(self.headings))]]
        rows += [self.headings] * any(self.headings) + [row.cells for row in self.sample[:3]]
        shown = [[repr(cell)[1:-1][:20] for cell in row[:10]] for row in rows]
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

    def words(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """A column's distinct cells, and for each row its position among them."""
        words, [codes] = self.texts(column)
        return words, codes

    def texts(self, *columns: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """The distinct cells of some columns together, and each column as positions among them."""
        return cells.distinct([self._text_of(k)[self._kept] for k in columns])

    def integers(self, *columns: int) -> list[np.ndarray] | None:
        """Some columns as whole numbers, if all are written plainly as such."""
        plain = all(self._kind(k) == "i" for k in columns)
        if plain and not cells.has_padded_numbers(self._data, self._start):
            return [self._numbers[k][self._kept] for k in columns]
        return None

    def check_spelling(self, labels: Sequence[Any]) -> None:
        """Warn of labels that are kept apart, but look like slips."""
        for slip in cells.likely_slips(labels):
            self.text.doubt(slip)

    def numbers(self, column: int, *, whole: bool = False, rows: Any = None) -> np.ndarray:
        """A column of finite numbers, zero or more. If a mask picks `rows`, only those must be."""
        kind = self._kind(column)
        if kind == "i" or (kind == "f" and self.decimal != "," and self.separator != ";"):
            values = self._numbers[column][self._kept].astype(float, copy=False)
        else:
            words, codes = self.words(column)
            values = self.as_numbers(column, words, codes, whole=whole)[codes]
        good = (values >= 0) & (values < np.inf)
        if whole:
            good &= (values == np.floor(values)) & (values < 2**53)
        if rows is not None:
            good |= ~rows
        if not good.all():
            row = int(good.argmin())
            words, codes = self.words(column)
            found = f"holds {show(words[codes[row]])}" if words[codes[row]] else "is empty"
            number = "a whole number" if whole else "a finite number"
            raise self.error(f"{self.title(column)} {found}; it needs {number}, zero or more.", row)
        return values.astype(np.int64) if whole else values

    def as_numbers(
        self, column: int, words: Any, codes: np.ndarray, *, whole: bool = False
    ) -> np.ndarray:
        """A column's distinct cells as numbers, NaN where they are none."""
        decimal, unsure = self.decimal, None
        if decimal is None:
            decimal, unsure = cells.decimal_mark(words, self.separator)
        if whole and self.decimal is None:
            # Among counts, 1,100 can only be a thousand and one hundred.
            fitting = [mark for mark in ".," if (cells.as_numbers(words, mark) % 1 == 0).all()]
            if len(fitting) == 1:
                decimal, unsure = fitting[0], None
        if unsure is not None:
            raise self.error(
                f"{self.title(column)} holds {show(words[unsure])}, where it is unclear which mark "
                "is the decimal one. Say which with decimal='.' or decimal=',' (--decimal).",
                int((codes == unsure).argmax()),
            )
        note = f"{self.title(column)} is read with decimal=','"
        if decimal == "," and note not in self.text.notes and any("," in x for x in words):
            self.text.notes.append(note)
        return cells.as_numbers(words, decimal)

    def _rows(self) -> Iterator[Row]:
        """The rows that pandas parses, slowly but with their lines."""
        lines = islice(io.BytesIO(self._data), self._first_line - 1, None)
        try:
            yield from split_rows(map(bytes.decode, lines), self.separator, self._first_line)
        except csv.Error:
            raise self.text.error("a quotation mark is never closed.") from None

    def _parse(self, texts: list[int], only: int | None = None) -> dict[int, Any]:
        lengths = {
            k: max(len("".join(row[k : k + 1]).encode()) for _, row in self.sample) for k in texts
        }
        try:
            return Parser(self._data, self._start, self.separator, self._width).columns(
                lengths, only
            )
        except UnevenError as error:
            self._find_uneven_row(self._width)
            raise self.text.error(f"a quotation mark is never closed ({error}).") from None

    def _kind(self, column: int) -> str:
        return self._numbers[column].dtype.kind if column in self._numbers else "text"

    def _text_of(self, column: int) -> np.ndarray:
        """A column's cells as they are written, in bytes."""
        if column not in self._texts:
            self._texts |= self._parse([column], only=column)
        return self._texts[column]

    def _holding(self, column: int, word: str) -> np.ndarray:
        """Which parsed rows hold a word that is not a number."""
        if column in self._numbers:
            return np.zeros(self._size, dtype=bool)
        text = self._text_of(column)
        if text.dtype.kind != "S":
            return np.array([cell.strip() == word.encode() for cell in text], dtype=bool)
        return (np.strings.strip(text) if self._padded else text) == word.encode()

    def _drop_rows_without_data(self) -> None:
        """Rows of bare separators, repeats of the header, and a last row of totals."""
        columns = range(len(self.headings))
        idle = np.logical_and.reduce([self._holding(k, "") for k in range(self._width)])
        if any(self.headings):
            again = np.logical_and.reduce([self._holding(k, self.headings[k]) for k in columns])
            if again.any():
                self.text.notes.append(f"{count(int(again.sum()), 'repeat')} of the header skipped")
                idle |= again
        last = idle.size - 1 - int(idle[::-1].argmin())
        ending = [
            "0" if k in self._numbers else self._text_of(k)[last].decode().strip() for k in columns
        ]
        words = [cell for cell in ending if cell and not is_number(cell)]
        totals = last and len(words) == 1 and TOTAL.fullmatch(words[0]) and ending[-1] != words[0]
        if totals and self._data.count(words[0].encode(), self._start) == 1:
            self.text.notes.append(f"the last row, {words[0]!r}, skipped as a row of totals")
            idle[last] = True
        if idle.all():
            raise self.text.error("the file holds no rows of data.")
        if idle.any():
            self._kept = np.flatnonzero(~idle)

    def _check_widths(self) -> None:
        width = len(self.headings)
        beyond = (self._holding(k, "")[self._kept].all() for k in range(width, self._width))
        # pandas pads a short row, so that it looks like one whose last cell is empty.
        if not all(beyond) or self._holding(width - 1, "")[self._kept].any():
            self._find_uneven_row()

    def _find_uneven_row(self, most: int | None = None) -> None:
        width = len(self.headings)
        # An unnamed last column that is empty comes from a separator at the end of each line.
        least = width - (not self.headings[-1] and not self.sample[0].cells[-1])
        for line, row in self._rows():
            short = len(row) < least and any(row) and not TOTAL.fullmatch(row[0])
            if short and "\n" in row[-1]:
                raise self.text.error("a quotation mark is never closed.", line)
            if short or any(row[width:]) or len(row) > (most or len(row)):
                found = self.text.error(
                    f"the row {show(row)} has {count(len(row), 'cell')}, but the table has "
                    f"{count(width, 'column')}, separated by "
                    f"{SEPARATORS.get(self.separator, repr(self.separator))}.",
                    line,
                )
                error = UnevenRowError(str(found))
                error.line, error.first_line = line, self._first_line
                error.headed = any(self.headings)
                raise error
