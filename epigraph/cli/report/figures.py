"""The image files of the sections' figures."""

import io
from collections.abc import Iterable

from matplotlib import font_manager, style
from matplotlib.figure import Figure
from matplotlib.text import Text

from epigraph.cli import blocks
from epigraph.cli.sections import Section
from epigraph.errors import EpigraphError, held_warnings, library_warnings_ignored, warn

FORMATS = ("png", "pdf")

_DPI = 200
_CHART, _SQUARE = (5.6, 3.9), (5.6, 5.9)
"""Inches: few enough that the lettering can be read on a phone."""


def _plan(section: Section) -> Iterable[blocks.Figure]:
    return section.figures()


def pictures(section: Section) -> tuple[list[blocks.Picture], list[str]]:
    """A section's figures, each with its cautions, and notes on what is missing from them."""
    drawn, notes = [], []
    for name, caption, draw, square in _plan(section):
        # The user's own settings could ask for LaTeX, or for white on white.
        with style.context("default"), held_warnings() as cautions, library_warnings_ignored():
            figure = Figure(_SQUARE if square else _CHART, layout="constrained")
            ax = figure.subplots()
            ax.spines[["top", "right"]].set_visible(False)
            try:
                draw(ax=ax)
            except EpigraphError as error:
                notes.append(
                    f"The figure {name} is left out. {section.result.render(error.message)}"
                )
                continue
            files = {extension: _saved(figure, extension) for extension in FORMATS}
            lacks_letters = _font_lacks_letters(figure)
        for caution in cautions:
            warn(caution)
        drawn.append(blocks.Picture(name, blocks.Paragraph(caption, cautions), files))
        if lacks_letters:
            notes.append(
                "The figures' font lacks some letters of the labels; the tables have them."
            )
    return drawn, list(dict.fromkeys(notes))


def _font_lacks_letters(figure: Figure) -> bool:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text()}
    return any(not font.get_char_index(ord(letter)) for letter in letters - {"\n"})


def _saved(figure: Figure, extension: str) -> bytes:
    content = io.BytesIO()
    undated = {"CreationDate": None} if extension == "pdf" else {}  # so that a rerun is identical
    figure.savefig(content, format=extension, dpi=_DPI, metadata=undated)
    figure.set_layout_engine("none")  # once is enough
    return content.getvalue()
