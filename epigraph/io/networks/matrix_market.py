"""Matrix Market, through SciPy."""

import io
import re

from epigraph.display import show
from epigraph.io.networks.parsed_graph import ParsedGraph, check_vertex_count
from epigraph.io.tables.text import Text


def parse(text: Text) -> ParsedGraph:
    """A square matrix with a row for each infective, whose people count from 1."""
    from scipy import io as scipy_io
    from scipy import sparse

    # SciPy needs the banner exactly so, and some files have one % or other capitals.
    data = b"%%MatrixMarket" + text.data.lstrip().lstrip(b"%")[len("MatrixMarket") :]
    rows, columns, entries, form, field, _ = scipy_io.mminfo(io.BytesIO(data))
    if rows != columns or field == "complex":
        raise text.error(f"a network needs a real, square matrix, not {field} {rows} by {columns}.")
    check_vertex_count(text, rows)
    if entries > len(data):
        raise text.error(f"the file declares {entries:,} entries, but is too short for them.")
    _check_entries(text, data, form, field)
    if b"+" in data:  # which SciPy refuses before a number
        data = re.sub(rb"(?<=\s)\+", b"", data)
    matrix = sparse.coo_array(scipy_io.mmread(io.BytesIO(data)))
    attributes = {} if field == "pattern" else {"weight": matrix.data}
    return ParsedGraph(
        {"id": range(1, rows + 1)}, matrix.row, matrix.col, attributes, directed=None
    )


def _check_entries(text: Text, data: bytes, form: str, field: str) -> None:
    """Refuse a faulty line. SciPy would read the 1 of "1,5" or "1x", and pass over the rest."""
    numbers = [rb"\d+", rb"\d+"] if form == "coordinate" else []  # the row and the column
    if field == "integer":
        numbers.append(rb"[-+]?\d+")
    elif field != "pattern":
        numbers.append(rb"[-+]?[\d.]+(?:[eE][-+]?\d+)?")
    entry = rb"[ \t]+".join(numbers)
    neither_entry_nor_blank = re.compile(rb"\n(?![ \t]*(?:%b)?[ \t]*(?:\n|\Z))(.*)" % entry)
    size_line = re.search(rb"(?m)^[ \t]*\d.*", data)
    if size_line and (found := neither_entry_nor_blank.search(data, size_line.end())):
        line = data.count(b"\n", 0, found.start(1)) + 1
        raise text.error(f"{show(found[1].decode())} is no {field} entry.", line)
