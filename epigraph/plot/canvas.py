"""What all figures share: axes, colours with their markers and dashes, text and legends."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.container import ErrorbarContainer
from matplotlib.legend import Legend
from matplotlib.ticker import FixedLocator, MaxNLocator, StrMethodFormatter
from numpy.typing import ArrayLike

from epigraph import display
from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython

# The palette of Okabe and Ito (2008), which the colour-blind can tell apart.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
BLACK = "#000000"

GREY = "#666666"
PALE = "#CFCFCF"

# The sizes of new figures, in inches.
CHART = (6.4, 4.0)
DRAWING = (6.4, 6.4)

BARS: dict[str, Any] = {"color": PALE, "edgecolor": "#9A9A9A", "linewidth": 0.4}
"""How counts are drawn, pale enough to lie under the curves of theory."""

LegendEntry = tuple[Any, str]
"""A Matplotlib handle, or a tuple of handles to draw on top of one another, and its text."""

_LONGEST_LABEL = 40
_MOST_LEGEND_COLUMNS = 4
_LEGEND_MARGIN = 0.04
"""The space kept free beside a legend, as a fraction of the axes."""
_LEAST_HEIGHT_FOR_DATA = 0.3
"""The fraction of the axes that the data keep, however tall the legend."""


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


def require_type(caller: str, name: str, value: Any, kinds: Any, wanted: str) -> None:
    """Check the type of what is to be drawn. `wanted` tells a Python user how to get one."""
    if not isinstance(value, kinds):
        raise ModelError(
            Caller(caller),
            Argument(name),
            InPython(
                f" must be {wanted}, not a {type(value).__name__}.", otherwise=" cannot be drawn."
            ),
        )


def axes(ax: Axes | None, size: tuple[float, float] = CHART) -> Axes:
    """The caller's axes, or new ones. Call it last, so that a mistake leaves no empty figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise ModelError(
            Caller("plot"),
            Argument("ax", ax),
            " must be one Matplotlib Axes",
            InPython(", such as axs[0]"),
            ".",
        )
    return ax


def literal(label: Any) -> str:
    """A user's label as text that Matplotlib shows as it is, shortened if it is very long."""
    text = "".join(x if x.isprintable() else repr(x)[1:-1] for x in display.words(label))
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def whole_ticks(axis: Axis) -> None:
    """Mark an axis at whole numbers only."""
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def error_bars(
    ax: Axes, x: ArrayLike, y: ArrayLike, low: ArrayLike, high: ArrayLike, style: Style, **more: Any
) -> ErrorbarContainer:
    """Simulated values, as open markers with their intervals."""
    y, low, high = (np.asarray(values, dtype=float) for values in (y, low, high))
    spread = np.nan_to_num([y - low, high - y]).clip(0)
    styling: dict[str, Any] = {
        "linestyle": "none",
        "markersize": 5,
        "markerfacecolor": "white",
        "elinewidth": 1,
    }
    return ax.errorbar(x, y, spread, color=style.color, marker=style.marker, **styling | more)


def apply_layout(ax: Axes) -> None:
    """Give the axes the size that they will have when drawn."""
    figure: Any = ax.figure
    while figure.figure is not figure:  # a subfigure
        figure = figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    ax.apply_aspect()


def _legend(ax: Axes, entries: Sequence[LegendEntry], **options: Any) -> Legend:
    """Draw a legend, in place of any earlier one."""
    handles, labels = zip(*entries, strict=True)
    styling: dict[str, Any] = {
        "fontsize": "small",
        "columnspacing": 1.4,
        "handlelength": 2.4,
        "edgecolor": "#DDDDDD",
    }
    legend = ax.legend(handles, ["-"] * len(labels), **styling | options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # passed directly, one that starts with an underscore may be dropped
    legend.set_in_layout(False)
    return legend


def _legend_within(
    ax: Axes, entries: Sequence[LegendEntry], width: float, **options: Any
) -> Legend:
    """Draw the legend in as many columns as fit in a width in pixels, or else in smaller type."""
    for columns in range(min(len(entries), _MOST_LEGEND_COLUMNS), 0, -1):
        legend = _legend(ax, entries, ncols=columns, **options)
        taken = legend.get_window_extent().width
        if taken <= width:
            return legend
    size = legend.get_texts()[0].get_fontproperties().get_size_in_points()
    shrink = max(0.97 * width / taken, 0.6)
    return _legend(ax, entries, **options | {"fontsize": size * shrink})


def legend_below(ax: Axes, entries: Sequence[LegendEntry]) -> None:
    """The legend of a drawing, in the space that its hidden x axis leaves."""
    figure: Any = ax.figure
    width = ax.get_position(original=True).transformed(figure.transSubfigure).width
    options = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0.2}
    legend = _legend_within(ax, entries, width, frameon=False, **options)
    legend.set_in_layout(True)


def legend_inside(ax: Axes, entries: Sequence[LegendEntry], top: float | None = None) -> None:
    """A legend that covers no data: in a free corner, or else in space made for it above them.

    Call it last. `top` is the largest possible value, above which no ticks are put.
    """
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # which turns autoscaling off
    apply_layout(ax)
    stretch = _place_legend(ax, entries)
    if stretch > 1:
        ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, stretch))[1])
    if top is not None and ax.get_ylim()[1] > top:
        ax.yaxis.set_major_locator(FixedLocator([y for y in ax.get_yticks() if y <= top * 1.0001]))


def _place_legend(ax: Axes, entries: Sequence[LegendEntry]) -> float:
    """Draw the legend where the y axis need be stretched least to clear it; return that factor.

    It is either one column in a corner or at the top, or a wide strip along the top. All positions
    and sizes here are fractions of the axes.
    """
    segments = np.concatenate([np.empty((0, 2, 2)), *_segments(ax)])
    segments = segments[np.isfinite(segments).all(axis=(1, 2))]
    lefts, bottoms = segments.min(axis=1).T
    rights, tops = segments.max(axis=1).T
    # The labels of panels that are still to be drawn will shrink this one.
    slack = 1.2 if len(ax.figure.axes) > 1 else 1.0

    def size_of(legend: Legend) -> tuple[float, float]:
        width, height = slack * np.divide(legend.get_window_extent().size, ax.bbox.size)
        return width + 2 * _LEGEND_MARGIN, height + 1.5 * _LEGEND_MARGIN

    def stretch_to_clear(left: float, width: float, height: float) -> float:
        beneath = (rights >= left) & (lefts <= left + width)
        highest = min(tops[beneath].max(initial=0), 1)
        return max(1.0, highest / max(1 - height, _LEAST_HEIGHT_FOR_DATA))

    width, height = size_of(_legend(ax, entries))
    left_edges = {"upper right": 1 - width, "upper left": 0.0, "upper center": (1 - width) / 2}
    stretches = {place: stretch_to_clear(left, width, height) for place, left in left_edges.items()}
    if not ((rights >= 1 - width) & (bottoms <= height)).any():
        stretches["lower right"] = 1.0
    best_place = min(stretches, key=stretches.__getitem__)

    _, strip_height = size_of(_legend_within(ax, entries, 0.94 * ax.bbox.width, loc="upper left"))
    strip_stretch = stretch_to_clear(0, 1, strip_height)
    if width < 1 and stretches[best_place] <= strip_stretch:
        _legend(ax, entries, loc=best_place)
        return stretches[best_place]
    return strip_stretch  # the strip was drawn last, and stays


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
