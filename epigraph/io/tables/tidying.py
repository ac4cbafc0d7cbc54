"""Blank out the comments among a table's rows, and mend rows typed with spaces for tabs."""

import re
from collections.abc import Callable
from itertools import islice

from epigraph.display import count, show
from epigraph.io.tables.header_detection import Layout
from epigraph.io.tables.separators import is_comment, split_rows
from epigraph.io.tables.text import Text

_REMARK = re.compile(r'(?<=\d)[ \t]+#[ \t][^"]*$')


def tidied(text: Text, layout: Layout, start: int) -> bytes:
    """The text, tidied from the byte `start` on. Every line keeps its number."""
    data, skipped = text.data, 0
    for mark in "#%":
        if mark.encode() in data:
            _check_comments(text, layout, mark)
            data, changed = _rewritten(data, start, mark, _without_comment)
            skipped += changed
    if skipped:
        text.notes.append(f"{count(skipped, 'comment')} among the rows skipped")
    width = len(layout.headings)
    full = (cell for row in layout.sample if len(row.cells) == width for cell in row.cells)
    if layout.separator == "\t" and not any(" " in cell for cell in full):
        data, _ = _rewritten(data, start, " ", lambda line: _with_tabs(line, width))
    return data


def _rewritten(
    data: bytes, first: int, mark: str, change: Callable[[str], str]
) -> tuple[bytes, int]:
    """Change the lines that hold a mark, and count those that differ."""
    pieces, done, sought = [], 0, mark.encode()
    place = data.find(sought, first)
    while place >= 0:
        start, end = data.rfind(b"\n", 0, place) + 1, data.find(b"\n", place)
        line = data[start:end].decode()
        if (new := change(line)) != line:
            pieces += [data[done:start], new.encode()]
            done = end
        place = data.find(sought, end)
    return b"".join([*pieces, data[done:]]) if pieces else data, len(pieces) // 2


def _check_comments(text: Text, layout: Layout, mark: str) -> None:
    """A label may start with a comment's mark, as a hashtag does."""
    start = re.compile(rf"{mark}(?![A-Z/0]+[!?]|N/A)\w")
    for found in islice(re.finditer(rb"\n%b.*" % start.pattern.encode(), b"\n" + text.data), 100):
        line = found[0].decode().strip()
        [(_, row)] = split_rows([line], layout.separator)
        if len(row) != len(layout.headings) or row[-1] == layout.headings[-1] != "":
            continue
        number = text.data.count(b"\n", 0, found.start()) + 1
        advice = f"If it is a row, put labels that start with {mark} in double quotes"
        if any(start.match(cell) for _, other in layout.sample for cell in other[1:]):
            raise text.error(f"{show(line)} could be a comment or a row. {advice}.", number)
        text.doubt(f"line {number}, {show(line)}, is skipped as a comment. {advice}")
        break


def _without_comment(line: str) -> str:
    return "" if is_comment(line) else _REMARK.sub("", line)


def _with_tabs(line: str, width: int) -> str:
    short = line.strip().count("\t") < width - 1 and '"' not in line
    return "\t".join(line.split()) if short and len(line.split()) == width else line
