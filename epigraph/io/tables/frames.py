"""A table's columns as values, and the whole table as a DataFrame."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.headings import heading_key
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.separators import SHEET_ERROR, is_one_column
from epigraph.io.tables.table import Table

_KNOWN = {"id", "person", "household", "age", "sex", "infected", "size", "count", "generation"}


def read_table(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int | None = None,
    expected: Iterable[Any] = (),
) -> Any:
    """Read any table, in text or a workbook, as a DataFrame indexed by the line in the file.

    Parameters
    ----------
    path, header, separator, decimal, encoding, sheet, skip
        As for `read_edges`.
    expected
        Headings that the caller will ask for, which help to find the header.

    Returns
    -------
    pandas.DataFrame
        With what was read in `.attrs["notes"]`, a line each. A column of numbers is numeric,
        unless that would merge cells such as 7 and 007. Empty cells and "NA" are missing. A column
        without a heading goes by its position, from 0.
    """
    import pandas as pd

    dialect = Dialect(header, separator, decimal, encoding, sheet, skip)
    text = dialect.open(path)
    if separator is None and is_one_column(text):
        dialect = dialect._replace(separator="\t")
    known = _KNOWN | {heading_key(name) for name in expected if isinstance(name, str)}
    table = Table(text, known, dialect)
    columns = {
        table.headings[table.column(heading)] if heading else k: column_values(table, k, ids=False)
        for k, heading in enumerate(table.headings)
        if heading or k in table.data_columns
    }
    index = pd.Index(table.lines(), name="row" if text.from_sheet else "line")
    for name, values in columns.items():
        # A gap turns whole numbers into floats, which cannot hold every digit of a long id.
        if any(type(value) is int and abs(value) > 2**53 for value in set(values)):
            columns[name] = pd.array(values, dtype="Int64")
    frame = pd.DataFrame(columns, index=index).infer_objects()
    size = f"{count(len(frame), 'row')}, {count(len(columns), 'column')}"
    frame.attrs["notes"] = "\n".join([size, *text.notes, f"read with {table.dialect}"])
    return frame


def column_labels(table: Table, column: int) -> np.ndarray:
    """Each row's group or type, or None."""
    words, codes = table.words(column)
    present = np.array([word not in cells.MISSING for word in words])
    for k in np.flatnonzero(present):
        if SHEET_ERROR.fullmatch(words[k]):
            fault = f"{table.title(column)} holds {words[k]!r}, a spreadsheet's error."
            raise table.error(fault, int((codes == k).argmax()))
    labels = np.full(words.size, None, dtype=object)
    labels[present] = cells.as_labels(words[present])
    table.check_spelling(labels[present].tolist())
    if missing := int(np.count_nonzero(~present[codes])):
        note = f"{table.title(column)} has no value for {count(missing, 'person', 'people')}"
        if note not in table.text.notes:
            table.text.notes.append(note)
    return labels[codes]


def column_values(table: Table, column: int, *, ids: bool = True) -> np.ndarray:
    """A column as numbers if that loses nothing, and otherwise as labels.

    Where the cells may be `ids`, the zeros of 007 are something to lose.
    """
    words, codes = table.words(column)
    given = [word for word in words if word not in cells.MISSING]
    marked = [word for word in given if cells.whole_number(word) is None]
    readable = ~np.isnan(cells.as_numbers(given, ".")) | ~np.isnan(cells.as_numbers(given, ","))
    padded = any(map(str.isdigit, marked))
    if not marked or not readable.all() or (padded and ids):
        return column_labels(table, column)
    numbers = table.as_numbers(column, words, codes)
    if np.count_nonzero(~np.isnan(numbers)) < len(given):
        return column_labels(table, column)
    # Households 1.1 and 1.10 are not the same, nor are 7 and 007.
    spelling: dict[float, str] = {}
    distinct = set(given if padded else marked)
    for word, number in zip(words, numbers.tolist(), strict=True):
        if word in distinct and spelling.setdefault(number, word) != word:
            if not ids:
                table.text.doubt(
                    f"{table.title(column)} stays text, since {show(spelling[number])} and "
                    f"{show(word)} would be one number; if they are, write them alike"
                )
            return column_labels(table, column)
    return numbers[codes]
