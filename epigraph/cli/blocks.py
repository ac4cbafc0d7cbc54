"""The blocks of a report, which the terminal and the HTML page each show in their own way."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple


class Paragraph(NamedTuple):
    """A paragraph, or a cell of a table, with the cautions that concern its numbers.

    A caution is a warning from the library, or a section's own remark such as "Raise --runs". Only
    the first kind also goes to standard error and into the JSON's `warnings`.
    """

    words: str
    cautions: Sequence[str] = ()
    style: Literal["plain", "item", "quiet", "code", "caution"] = "plain"


class TextTable(NamedTuple):
    """Columns, each a heading and its cells. A column with no content is not shown."""

    columns: Sequence[tuple[str, Sequence[str | Paragraph]]]
    keys: int = 1
    """How many of the first columns say which row it is."""
    prose: bool = False
    """Whether the last column holds sentences, which may be wrapped."""
    right: int = 0
    """How many of the first columns are aligned right."""
    on_page: bool = True
    """False for a table that a figure replaces."""

    def rows(self) -> list[tuple[str, ...]]:
        """The headings, and then each row, as plain text."""
        columns = [
            [heading, *(x.words if isinstance(x, Paragraph) else x for x in cells)]
            for heading, cells in self.columns
        ]
        return list(zip(*(column for column in columns if any(column[1:])), strict=True))


class Figure(NamedTuple):
    """A figure that is still to be drawn, by `draw(ax=ax)`."""

    name: str
    caption: str
    draw: Callable[..., Any]
    square: bool = False


class Picture(NamedTuple):
    """A drawn figure, in each format by its extension."""

    name: str
    caption: Paragraph
    files: dict[str, bytes]


Block = Paragraph | TextTable | Picture


class Chapter(NamedTuple):
    """A heading and what stands under it."""

    heading: str
    blocks: list[Block]
