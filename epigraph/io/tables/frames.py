"""A table's columns as values, and the whole table as a DataFrame."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.display import count, show
from epigraph.headings import heading_key
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.separators import SHEET_ERROR, is_one_column
from epigraph.io.tables.table import Table
from epigraph.messages import Message

if TYPE_CHECKING:
    import pandas as pd

_USUAL_HEADINGS = {
    "id",
    "person",
    "household",
    "age",
    "sex",
    "infected",
    "size",
    "count",
    "generation",
}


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
) -> "pd.DataFrame":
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
        With what was read in `.attrs["notes"]`, a line each, and the same as a list of messages in
        `.attrs["note_list"]`. A column of numbers is numeric, unless that would merge cells such
        as 7 and 007. Empty cells and "NA" are missing. A column without a heading goes by its
        position, from 0.
    """
    import pandas as pd

    dialect = Dialect(header, separator, decimal, encoding, sheet, skip)
    text = dialect.open(path)
    if separator is None and is_one_column(text):
        dialect = dialect._replace(separator="\t")  # so that spaces do not split the heading
    known = _USUAL_HEADINGS | {heading_key(name) for name in expected if isinstance(name, str)}
    table = Table(text, known, dialect)
    columns = {name: column_values(table, k, may_be_ids=False) for name, k in frame_columns(table)}
    index = pd.Index(table.lines(), name="row" if text.from_sheet else "line")
    for name, values in columns.items():
        # A gap turns whole numbers into floats, which cannot hold every digit of a long id.
        if any(type(x) is int and abs(x) > cells.MAX_EXACT_INTEGER for x in set(values)):
            columns[name] = pd.array(values, dtype="Int64")
    frame = pd.DataFrame(columns, index=index).infer_objects()
    size = f"{count(len(frame), 'row')}, {count(len(columns), 'column')}"
    notes = [size, *text.notes, table.dialect.as_note()]
    frame.attrs["notes"] = "\n".join(notes)
    frame.attrs["note_list"] = [Message(note) for note in notes]
    return frame


def frame_columns(table: Table, without: int | None = None) -> Iterator[tuple[str | int, int]]:
    """The name in a DataFrame, and the position, of each column that has a heading or data."""
    for k, heading in enumerate(table.headings):
        if k == without:
            continue
        if heading:
            table.column(heading)  # refuses a heading that two columns share
            yield heading, k
        elif k in table.data_columns:
            yield k, k


def column_labels(table: Table, column: int) -> np.ndarray:
    """Each row's group or type, or None."""
    words, codes = table.factorize(column)
    present = np.array([word not in cells.MISSING for word in words])
    for k in np.flatnonzero(present):
        if SHEET_ERROR.fullmatch(words[k]):
            problem = f"{table.title(column)} holds {words[k]!r}, a spreadsheet's error."
            raise table.error(problem, int((codes == k).argmax()))
    labels = np.full(words.size, None, dtype=object)
    labels[present] = cells.as_labels(words[present])
    table.check_spelling(labels[present].tolist())
    if missing := int(np.count_nonzero(~present[codes])):
        people = count(missing, "person", "people")
        table.text.note_once(f"{table.title(column)} has no value for {people}")
    return labels[codes]


def column_values(table: Table, column: int, *, may_be_ids: bool = True) -> np.ndarray:
    """A column as numbers if that loses nothing, and otherwise as labels.

    If the cells may be ids, then dropping the zeros of 007 counts as a loss.
    """
    words, codes = table.factorize(column)
    given = [word for word in words if word not in cells.MISSING]
    # Plain whole numbers become ints as labels, so only the other cells call for floats.
    not_whole = [word for word in given if cells.whole_number(word) is None]
    numeric = ~np.isnan(cells.as_numbers(given, ".")) | ~np.isnan(cells.as_numbers(given, ","))
    zero_padded = any(map(str.isdigit, not_whole))
    if not not_whole or not numeric.all() or (zero_padded and may_be_ids):
        return column_labels(table, column)
    numbers = table.as_numbers(column, words, codes)
    if np.count_nonzero(~np.isnan(numbers)) < len(given):  # no one decimal mark suits them all
        return column_labels(table, column)
    # Households 1.1 and 1.10 are not the same, nor are 7 and 007.
    first_spelling: dict[float, str] = {}
    must_differ = set(given if zero_padded else not_whole)
    for word, number in zip(words, numbers.tolist(), strict=True):
        if word in must_differ and first_spelling.setdefault(number, word) != word:
            if not may_be_ids:
                table.text.warn(
                    f"{table.title(column)} stays text, since {show(first_spelling[number])} and "
                    f"{show(word)} would be one number; if they are, write them alike"
                )
            return column_labels(table, column)
    return numbers[codes]
