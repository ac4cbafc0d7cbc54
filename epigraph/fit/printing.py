"""The paragraphs and tables of a printed fit."""

import math
import textwrap
from collections.abc import Sequence

from epigraph.fit.likelihood import Columns

ReportBlock = str | list[list[str]]
"""A paragraph, or the rows of a table with its headings first."""

_MOST_ROWS = 40
_FORMATS = {"statistic": ".2f", "aic": ".2f", "p_value": ".2g"}


def table(columns: Columns, where: str) -> list[ReportBlock]:
    """The first rows of a table, and where to find the others."""
    cells = [[_cell(name, x) for x in each[:_MOST_ROWS].tolist()] for name, each in columns.items()]
    more = len(next(iter(columns.values()))) - _MOST_ROWS
    rows = [list(columns)] + [list(row) for row in zip(*cells, strict=True)]
    return [rows, f"The other {more:,} rows are in {where}."] if more > 0 else [rows]


def _cell(heading: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if heading == "expected":
        return f"{value:.1f}" if value >= 1 else f"{value:.2g}"
    return "" if math.isnan(value) else format(value, _FORMATS.get(heading, ".3f"))


def as_text(blocks: Sequence[ReportBlock]) -> str:
    """Paragraphs and tables as plain text, for a terminal."""
    return "\n\n".join(
        textwrap.fill(x, 88) if isinstance(x, str) else _table_as_text(x) for x in blocks
    )


def _table_as_text(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [">" if heading else "<" for heading in rows[0]]
    lines = []
    for row in rows:
        cells = zip(row, aligns, widths, strict=True)
        lines.append("  ".join(f"{cell:{align}{width}}" for cell, align, width in cells).rstrip())
    return "\n".join(lines)
