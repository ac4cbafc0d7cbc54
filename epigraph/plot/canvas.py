"""What all figures share: axes, colours with their markers and dashes, text and legends."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.legend import Legend
from matplotlib.ticker import FixedLocator, MaxNLocator, StrMethodFormatter

from epigraph import display
from epigraph.errors import ModelError
from epigraph.model import checks

# The palette of Okabe and Ito (2008), which the colour-blind can tell apart.
BLUE, RED, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, YELLOW, BLACK = "#E69F00", "#56B4E9", "#F0E442", "#000000"
GREY, PALE = "#666666", "#CFCFCF"

CHART, DRAWING = (6.4, 4.0), (6.4, 6.4)
"""The sizes of new figures, in inches."""

BARS: dict[str, Any] = {"color": PALE, "edgecolor": "#9A9A9A", "linewidth": 0.4}
"""How counts are drawn, to lie under the laws."""

_LONGEST_LABEL = 40
_MARGIN = 0.04


class Style(NamedTuple):
    """A series differs from the next in all three, so that it survives printing in grey."""

    color: str
    marker: str
    linestyle: Any


STYLES = (
    Style(BLUE, "o", "-"),
    Style(RED, "s", "--"),
    Style(GREEN, "^", "-."),
    Style(PURPLE, "D", ":"),
    Style(BLACK, "v", (0, (7, 2))),
    Style(ORANGE, "P", (0, (4, 1, 1, 1, 1, 1))),
    Style(SKY, "X", (0, (2, 1))),
    Style(GREY, "*", (0, (1, 3))),
)


def group_colours(count: int) -> list[Any]:
    """Colours that fill markers: those of Okabe and Ito if they are enough, and else twenty."""
    few = [BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK]
    many = mpl.colormaps["tab20"](np.r_[0:20:2, 1:20:2]).tolist()
    return few if count <= len(few) else many


def require(caller: str, name: str, value: Any, kinds: Any, wanted: str) -> None:
    """Check the type of what is to be drawn."""
    if not isinstance(value, kinds):
        raise ModelError(f"plot.{caller}: {name} must be {wanted}, not a {type(value).__name__}.")


def axes(ax: Axes | None, size: tuple[float, float] = CHART) -> Axes:
    """The caller's axes, or new ones. Call it last, so that a mistake leaves no empty figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise ModelError(f"plot: ax={checks.show(ax)} must be one Matplotlib Axes, such as axs[0].")
    return ax


def literal(label: Any) -> str:
    """A user's label as text that Matplotlib shows as it is, shortened if it is very long."""
    text = "".join(x if x.isprintable() else repr(x)[1:-1] for x in display.words(label))
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def whole_ticks(axis: Any) -> None:
    """Mark an axis at whole numbers only."""
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def error_bars(ax: Axes, x: Any, y: Any, low: Any, high: Any, style: Style, **more: Any) -> Any:
    """Simulated values, as open markers with their intervals."""
    y, low, high = (np.asarray(values, dtype=float) for values in (y, low, high))
    spread = np.nan_to_num([y - low, high - y]).clip(0)
    looks: dict[str, Any] = {
        "linestyle": "none",
        "markersize": 5,
        "markerfacecolor": "white",
        "elinewidth": 1,
    }
    return ax.errorbar(x, y, spread, color=style.color, marker=style.marker, **looks | more)


def settle(ax: Axes) -> None:
    """Give the axes the size that they will have when drawn."""
    figure: Any = ax.figure
    while figure.figure is not figure:  # a subfigure
        figure = figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    ax.apply_aspect()


def _legend(ax: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> Legend:
    handles, labels = zip(*entries, strict=True)
    looks: dict[str, Any] = {
        "fontsize": "small",
        "columnspacing": 1.4,
        "handlelength": 2.4,
        "edgecolor": "#DDDDDD",
    }
    legend = ax.legend(handles, ["-"] * len(labels), **looks | options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # passed directly, one that starts with an underscore may be dropped
    legend.set_in_layout(False)
    return legend


def _fitting(ax: Axes, entries: Sequence[Any], width: float, **options: Any) -> Legend:
    """The legend in as many columns as fit in a width, or else in smaller type."""
    for columns in range(min(len(entries), 4), 0, -1):
        legend = _legend(ax, entries, ncols=columns, **options)
        if (taken := legend.get_window_extent().width) <= width:
            return legend
    size = legend.get_texts()[0].get_fontproperties().get_size_in_points()
    return _legend(ax, entries, **options | {"fontsize": size * max(0.97 * width / taken, 0.6)})


def legend_below(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """The key to a drawing, in the room that its missing axis leaves."""
    figure: Any = ax.figure
    width = ax.get_position(original=True).transformed(figure.transSubfigure).width
    options = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0.2}
    legend = _fitting(ax, entries, width, frameon=False, **options)
    legend.set_in_layout(True)


def legend_inside(ax: Axes, entries: Sequence[tuple[Any, str]], top: float | None = None) -> None:
    """A legend that covers no data: in a free corner, or else in room made for it above them.

    Call it last. `top` is the largest possible value, above which no ticks are put.
    """
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    settle(ax)
    pieces = np.concatenate([np.empty((0, 2, 2)), *_segments(ax)])
    pieces = pieces[np.isfinite(pieces).all(axis=(1, 2))]
    (left, bottom), (right, high) = pieces.min(axis=1).T, pieces.max(axis=1).T
    # The labels of panels that are still to be drawn will shrink this one.
    slack = 1.2 if len(ax.figure.axes) > 1 else 1.0

    def extent(legend: Legend) -> tuple[float, float]:
        width, height = slack * np.divide(legend.get_window_extent().size, ax.bbox.size)
        return width + 2 * _MARGIN, height + 1.5 * _MARGIN

    def stretch(start: float, width: float, height: float) -> float:
        under = (right >= start) & (left <= start + width)
        return max(1.0, min(high[under].max(initial=0), 1) / max(1 - height, 0.3))

    width, height = extent(_legend(ax, entries))
    starts = {"upper right": 1 - width, "upper left": 0.0, "upper center": (1 - width) / 2}
    choices = {place: stretch(start, width, height) for place, start in starts.items()}
    if not ((right >= 1 - width) & (bottom <= height)).any():
        choices["lower right"] = 1.0
    place = min(choices, key=choices.__getitem__)
    flat = stretch(0, 1, extent(_fitting(ax, entries, 0.94 * ax.bbox.width, loc="upper left"))[1])
    if width < 1 and choices[place] <= flat:
        _legend(ax, entries, loc=place)
        flat = choices[place]
    if flat > 1:
        ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, flat))[1])
    if top is not None and ax.get_ylim()[1] > top:
        ax.yaxis.set_major_locator(FixedLocator([y for y in ax.get_yticks() if y <= top * 1.0001]))


def _segments(ax: Axes) -> Iterator[np.ndarray]:
    """The ends of every stroke that has been drawn, as fractions of the axes."""
    paths: list[tuple[Any, Any]] = [(x.get_xydata(), x.get_transform()) for x in ax.lines]
    paths += [(x.get_path().vertices, x.get_transform()) for x in ax.patches]
    for group in ax.collections:
        if not isinstance(group, PathCollection):
            paths += [(path.vertices, group.get_transform()) for path in group.get_paths()]
    for vertices, transform in paths:
        if len(vertices):
            points = (transform - ax.transAxes).transform(vertices)
            yield np.stack([points, points], axis=1)  # a point between two gaps is in no stroke
            yield np.stack([points[:-1], points[1:]], axis=1)


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20, … from a positive value."""
    unit = 10.0 ** math.floor(math.log10(value))
    return next(step * unit for step in (1, 2, 5, 10) if step * unit >= value * (1 - 1e-12))
