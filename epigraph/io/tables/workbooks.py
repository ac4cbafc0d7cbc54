"""Write out the cells of a workbook or a Parquet file with commas, for the reader of tables."""

import csv
import io
from typing import Any

from epigraph.display import nearest
from epigraph.errors import EpigraphError, InputError, library_warnings_ignored
from epigraph.io.tables.text import Text, check_size


def sheet_as_text(text: Text, data: bytes, sheet: str | None) -> bytes:
    """One sheet of a workbook."""
    import openpyxl

    def rows(page: Any) -> Any:
        page.reset_dimensions()  # some programs declare a wrong extent
        return page.iter_rows(values_only=True)

    def holds(page: Any, columns: int) -> bool:
        return any(len(row) - row.count(None) >= columns for row in map(list, rows(page)))

    try:
        with library_warnings_ignored():  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            filled = [page.title for page in book.worksheets if holds(page, 1)]
            # A sheet of notes has one column.
            tables = [name for name in filled if holds(book[name], 2)] or filled
            if sheet is None and len(tables) > 1:
                raise text.error(
                    f"the workbook has the sheets {tables}; choose one with sheet (--sheet)."
                )
            if sheet is not None and sheet not in filled:
                raise text.error(f"no sheet {sheet!r} holds data; {nearest(sheet, filled)}")
            cells = [list(row) for row in rows(book[sheet or tables[0]])] if filled else []
            if len(filled) > 1:
                text.sheet = sheet or tables[0]
                text.notes.append(f"read the sheet {text.sheet!r}")
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        raise text.error(f"the spreadsheet is damaged ({error}).") from None
    for row in cells:
        while row and row[-1] is None:
            row.pop()
    width = max(map(len, cells), default=0)
    check_size(text, width * len(cells), len(data))
    buffer = io.StringIO()
    csv.writer(buffer).writerows(row and row + [None] * (width - len(row)) for row in cells)
    return buffer.getvalue().encode()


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
        about = file.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(text, sum(group.total_byte_size for group in groups), len(data))
        check_size(text, about.num_rows * about.num_columns, len(data))
        names = [x.name for x in file.schema_arrow if not pa.types.is_nested(x.type)]
        if nested := [name for name in file.schema_arrow.names if name not in names]:
            text.notes.append(f"columns of lists or records left out: {nested}")
        # pandas stores an unnamed index last, under a name of its own.
        names.sort(key=lambda name: name != "__index_level_0__")
        headings = ["" if name == "__index_level_0__" else name for name in names]
        file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=names)
        for batch in file.iter_batches(columns=names):
            check_size(text, buffer.tell() + sum(map(_spelt_out, batch.columns)), len(data))
            options = arrow_csv.WriteOptions(include_header=not buffer.tell())
            arrow_csv.write_csv(batch.select(names).rename_columns(headings), buffer, options)
    except (EpigraphError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise text.error(f"the Parquet file is damaged, or is no plain table ({error}).") from None
    return buffer.getvalue()


def _spelt_out(column: Any) -> int:
    """The bytes of a column, once each of its repeated texts is written in full."""
    from pyarrow import compute, types

    if not types.is_dictionary(column.type):
        return column.nbytes
    return compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0
