"""Write out the cells of a workbook or a Parquet file with commas, for the reader of tables."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from epigraph.display import nearest
from epigraph.errors import EpigraphError, InputError, library_warnings_ignored
from epigraph.io.tables.text import Text, check_size
from epigraph.messages import Argument, Message

_PANDAS_INDEX = "__index_level_0__"
"""The name under which pandas stores an unnamed index in Parquet, as the last column."""


def sheet_as_text(text: Text, data: bytes, sheet: str | None) -> bytes:
    """One sheet of a workbook, as CSV."""
    import openpyxl

    try:
        with library_warnings_ignored():  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _choose_sheet(text, book, sheet)
            rows = [] if chosen is None else list(_rows(book[chosen]))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        raise text.error(f"the spreadsheet is damaged ({error}).") from None
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    width = max(map(len, rows), default=0)
    check_size(text, width * len(rows), len(data))
    buffer = io.StringIO()
    # An empty row stays as a blank line, so that lines have the numbers of the sheet's rows.
    csv.writer(buffer).writerows(row + [None] * (width - len(row)) if row else [] for row in rows)
    return buffer.getvalue().encode()


def _choose_sheet(text: Text, book: Any, wanted: str | None) -> str | None:
    """The name of the sheet to read, or None if all are empty."""
    filled = [sheet.title for sheet in book.worksheets if _has_columns(sheet, 1)]
    # A sheet of notes has one column.
    tables = [name for name in filled if _has_columns(book[name], 2)] or filled
    if wanted is None and len(tables) > 1:
        raise text.error(
            Message(
                f"the workbook has the sheets {tables}; choose one with ", Argument("sheet"), "."
            )
        )
    if wanted is not None and wanted not in filled:
        raise text.error(f"no sheet {wanted!r} holds data; {nearest(wanted, filled)}")
    if not filled:
        return None
    chosen = wanted or tables[0]
    if len(filled) > 1:
        text.sheet = chosen
        text.notes.append(f"read the sheet {chosen!r}")
    return chosen


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    return map(list, sheet.iter_rows(values_only=True))


def _has_columns(sheet: Any, columns: int) -> bool:
    """Whether some row fills at least so many cells."""
    return any(len(row) - row.count(None) >= columns for row in _rows(sheet))


def parquet_as_text(text: Text, data: bytes) -> bytes:
    """The columns of a Parquet file that hold one value in each cell, under their names."""
    try:
        import pyarrow as pa
        from pyarrow import csv as arrow_csv
        from pyarrow import parquet
    except ImportError:
        raise text.error("this is a Parquet file; install epigraph[parquet] to read it.") from None

    buffer = io.BytesIO()
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        metadata = file.metadata
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_size(text, sum(group.total_byte_size for group in groups), len(data))
        check_size(text, metadata.num_rows * metadata.num_columns, len(data))
        names = [x.name for x in file.schema_arrow if not pa.types.is_nested(x.type)]
        if nested := [name for name in file.schema_arrow.names if name not in names]:
            text.notes.append(f"columns of lists or records left out: {nested}")
        # An index goes first and has no heading, as in the CSV that pandas writes.
        names.sort(key=lambda name: name != _PANDAS_INDEX)
        headings = ["" if name == _PANDAS_INDEX else name for name in names]
        # Repeated texts stay encoded, so that their full size is known before memory is spent.
        file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=names)
        for batch in file.iter_batches(columns=names):
            check_size(text, buffer.tell() + sum(map(_decoded_size, batch.columns)), len(data))
            options = arrow_csv.WriteOptions(include_header=not buffer.tell())
            arrow_csv.write_csv(batch.select(names).rename_columns(headings), buffer, options)
    except (EpigraphError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise text.error(f"the Parquet file is damaged, or is no plain table ({error}).") from None
    return buffer.getvalue()


def _decoded_size(column: Any) -> int:
    """The bytes of a column, once each of its repeated texts is written in full."""
    from pyarrow import compute, types

    if not types.is_dictionary(column.type):
        return column.nbytes
    return compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0
