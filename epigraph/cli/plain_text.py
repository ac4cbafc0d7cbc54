"""A description as plain text, in which no label can be taken for markup."""

import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence

from epigraph.cli.blocks import Paragraph, TextTable
from epigraph.cli.description import Description

_WIDEST, _NARROWEST, _LEAST_PROSE = 100, 40, 24
_GAP, _TIE = "   ", "\N{NO-BREAK SPACE}"
_INDENTS = {"item": ("- ", "  "), "caution": ("  ! ", "    ")}


def render(description: Description) -> str:
    """Everything that a command prints, wrapped to the terminal."""
    width = min(max(shutil.get_terminal_size((_WIDEST, 0)).columns, _NARROWEST), _WIDEST)
    lines = [description.title]
    for heading, blocks in description.chapters():
        lines += ["", heading, "-" * len(heading)]
        for before, block in zip([None, *blocks], blocks, strict=False):
            caution = isinstance(block, Paragraph) and block.style == "caution"
            running = isinstance(block, Paragraph) and isinstance(before, Paragraph)
            if before is not None and not (caution or running):
                lines.append("")
            if isinstance(block, TextTable):
                lines += _table(block, width)
            elif isinstance(block, Paragraph):
                lines += _paragraph(block, width)
    return "\n".join(lines)


def _wrapped(words: str, width: int, first: str = "", later: str = "") -> list[str]:
    indents = {"initial_indent": first, "subsequent_indent": later}
    wrapper = textwrap.TextWrapper(width, **indents)  # type: ignore[arg-type]
    wrapper.break_long_words = wrapper.break_on_hyphens = False  # paths and options stay whole
    tied = re.sub(r" (?=\[\d+\])", _TIE, words)  # a caution's mark stays with its number
    return [line.replace(_TIE + "[", " [") for line in wrapper.wrap(tied)] or [""]


def _paragraph(text: Paragraph, width: int) -> list[str]:
    if text.style == "code":
        return [f"  {text.words}"]
    return _wrapped(text.words, width, *_INDENTS.get(text.style, ()))


def _table(table: TextTable, width: int) -> Iterator[str]:
    """A table that is too wide wraps its prose, or goes on below under the same first columns."""
    rows = table.rows()
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def width_of(columns: Sequence[int]) -> int:
        return sum(sizes[k] + len(_GAP) for k in columns) - len(_GAP)

    if table.prose:
        spare = width - width_of(range(len(sizes) - 1)) - len(_GAP)
        sizes[-1] = min(sizes[-1], max(spare, _LEAST_PROSE))
    parts = [list(range(min(table.keys + 1, len(sizes))))]
    for k in range(table.keys + 1, len(sizes)):
        if width_of([*parts[-1], k]) > width:
            parts.append(list(range(table.keys)))
        parts[-1].append(k)
    for part in parts:
        if part is not parts[0]:
            yield ""
        for row in rows:
            *cells, last = (f"{row[k]:{'>' if k < table.right else '<'}{sizes[k]}}" for k in part)
            start = "".join(cell + _GAP for cell in cells)
            if len(last) > sizes[part[-1]]:
                yield from _wrapped(last, len(start) + sizes[-1], start, " " * len(start))
            else:
                yield (start + last).rstrip()
