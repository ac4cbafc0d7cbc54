"""Blank out the comments among a table's rows, and mend rows typed with spaces for tabs."""

import re
from collections.abc import Callable
from itertools import islice

from epigraph.display import count, show
from epigraph.io.tables.header_detection import TableLayout
from epigraph.io.tables.separators import is_comment, split_rows
from epigraph.io.tables.text import Text

_TRAILING_COMMENT = re.compile(r'(?<=\d)[ \t]+#[ \t][^"]*$')
_MAX_COMMENTS_CHECKED = 100


def tidied(text: Text, layout: TableLayout, start: int) -> bytes:
    """The text, tidied from the byte `start` on. Every line keeps its number."""
    data = text.data
    skipped = 0
    for mark in "#%":
        if mark.encode() in data:
            _check_comments(text, layout, mark)
            data, changed = _rewritten(data, start, mark, _without_comment)
            skipped += changed
    if skipped:
        text.notes.append(f"{count(skipped, 'comment')} among the rows skipped")
    # A space can stand for a tab only if labels have no spaces of their own.
    width = len(layout.headings)
    sample_cells = (cell for row in layout.sample if len(row.cells) == width for cell in row.cells)
    if layout.separator == "\t" and not any(" " in cell for cell in sample_cells):
        data, _ = _rewritten(data, start, " ", lambda line: _with_tabs(line, width))
    return data


def _rewritten(
    data: bytes, first: int, mark: str, change: Callable[[str], str]
) -> tuple[bytes, int]:
    """Change the lines that hold a mark, and count those that differ."""
    pieces = []
    copied_to = changed = 0
    sought = mark.encode()
    place = data.find(sought, first)
    while place >= 0:
        start = data.rfind(b"\n", 0, place) + 1
        end = data.find(b"\n", place)
        line = data[start:end].decode()
        if (new := change(line)) != line:
            pieces += [data[copied_to:start], new.encode()]
            copied_to = end
            changed += 1
        place = data.find(sought, end)
    if not changed:
        return data, 0
    return b"".join([*pieces, data[copied_to:]]), changed


def _check_comments(text: Text, layout: TableLayout, mark: str) -> None:
    """Warn of, or refuse, a comment that could be a row whose first label is, say, a hashtag."""
    marked_label = re.compile(rf"{mark}(?![A-Z/0]+[!?]|N/A)\w")  # but not a spreadsheet's error
    suspects = re.finditer(rb"\n%b.*" % marked_label.pattern.encode(), b"\n" + text.data)
    for found in islice(suspects, _MAX_COMMENTS_CHECKED):
        line = found[0].decode().strip()
        [(_, row)] = split_rows([line], layout.separator)
        is_header = row[-1] != "" and row[-1] == layout.headings[-1]
        if len(row) != len(layout.headings) or is_header:
            continue
        number = text.data.count(b"\n", 0, found.start()) + 1
        advice = f"If it is a row, put labels that start with {mark} in double quotes"
        # Such labels in the other columns make it too likely to be a row for a mere warning.
        if any(marked_label.match(cell) for _, other in layout.sample for cell in other[1:]):
            raise text.error(f"{show(line)} could be a comment or a row. {advice}.", number)
        text.warn(f"line {number}, {show(line)}, is skipped as a comment. {advice}")
        break


def _without_comment(line: str) -> str:
    return "" if is_comment(line) else _TRAILING_COMMENT.sub("", line)


def _with_tabs(line: str, width: int) -> str:
    """A line with tabs for its spaces, if it lacks tabs and that gives it the table's width."""
    short = line.strip().count("\t") < width - 1 and '"' not in line
    return "\t".join(line.split()) if short and len(line.split()) == width else line
