"""Matrix Market, through SciPy."""

import io
import re

from epigraph.display import show
from epigraph.io.networks.parsed_graph import Parsed, check_people
from epigraph.io.tables.text import Text


def parse(text: Text) -> Parsed:
    """A square matrix with a row for each infective, whose people count from 1."""
    from scipy import io as scipy_io
    from scipy import sparse

    data = b"%%MatrixMarket" + text.data.lstrip().lstrip(b"%")[len("MatrixMarket") :]
    rows, columns, entries, form, field, _ = scipy_io.mminfo(io.BytesIO(data))
    if rows != columns or field == "complex":
        raise text.error(f"a network needs a real, square matrix, not {field} {rows} by {columns}.")
    check_people(text, rows)
    if entries > len(data):
        raise text.error(f"the file declares {entries:,} entries, but is too short for them.")
    # SciPy reads the 1 of "1,5" or "1x", and passes over the rest of the line.
    value = {"pattern": b"", "integer": rb"[-+]?\d+"}.get(field, rb"[-+]?[\d.]+(?:[eE][-+]?\d+)?")
    entry = rb"\d+[ \t]+\d+" + rb"[ \t]+" * bool(value) + value if form == "coordinate" else value
    size = re.search(rb"(?m)^[ \t]*\d.*", data)
    faulty = re.compile(rb"\n(?![ \t]*(?:%b)?[ \t]*(?:\n|\Z))(.*)" % entry)
    if size and (found := faulty.search(data, size.end())):
        line = data.count(b"\n", 0, found.start(1)) + 1
        raise text.error(f"{show(found[1].decode())} is no {field} entry.", line)
    if b"+" in data:  # which SciPy refuses before a number
        data = re.sub(rb"(?<=\s)\+", b"", data)
    matrix = sparse.coo_array(scipy_io.mmread(io.BytesIO(data)))
    attributes = {} if field == "pattern" else {"weight": matrix.data}
    return Parsed({"id": range(1, rows + 1)}, matrix.row, matrix.col, attributes, None)
