"""The paragraphs and tables of a printed fit."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from epigraph.fit.likelihood import Columns

Part = str | list[list[str]]
"""A paragraph, or the rows of a table with its headings first."""

_MOST_ROWS = 40
_FORMATS = {"statistic": ".2f", "aic": ".2f", "p_value": ".2g"}


def table(columns: Columns, where: str) -> list[Part]:
    """The first rows of a table, and where to find the others."""
    cells = [[_cell(name, x) for x in each[:_MOST_ROWS].tolist()] for name, each in columns.items()]
    more = len(next(iter(columns.values()))) - _MOST_ROWS
    rows = [list(columns), *map(list, zip(*cells, strict=True))]
    return [rows, f"The other {more:,} rows are in {where}."] if more > 0 else [rows]


def _cell(heading: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if heading == "expected":
        return f"{value:.1f}" if value >= 1 else f"{value:.2g}"
    return "" if math.isnan(value) else format(value, _FORMATS.get(heading, ".3f"))


def as_text(parts: Sequence[Part]) -> str:
    """For a terminal."""
    return "\n\n".join(textwrap.fill(x, 88) if isinstance(x, str) else _as_text(x) for x in parts)


def _as_text(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [">" if heading else "<" for heading in rows[0]]
    return "\n".join("  ".join(map("{:{}{}}".format, row, aligns, widths)).rstrip() for row in rows)
