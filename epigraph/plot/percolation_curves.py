"""How the curves over p are drawn: thresholds, limits and runs."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epigraph.model import Model
from epigraph.plot import canvas, edge_probability
from epigraph.plot.overlay import Pen
from epigraph.studies import Percolation
from epigraph.theory import Estimate

if TYPE_CHECKING:
    import pandas as pd

MOST_MARKERS = 20


def label_axes(ax: Axes, quantity: str) -> None:
    """Name the axes, with ticks that stay apart where p is tiny, as on a weighted network."""
    ax.set(xlabel="Probability p of contact along an edge", ylabel=quantity)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")


class CriticalP(NamedTuple):
    """The p at which major outbreaks begin, where that is known."""

    theory: Estimate | None
    measured: Estimate | None

    def __str__(self) -> str:
        if self.measured:
            return f"measured threshold {self.measured:.2g}"
        return "" if self.theory is None else f"threshold {self.theory:.3g}"

    def mark(
        self,
        pen: Pen,
        model: Model,
        span: np.ndarray,
        curve: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """Draw a vertical line at each that lies in the span, up to 1 or to a higher `curve`.

        Among other models, only the one in the legend is drawn.
        """

        def draw(p: float | None, name: str, text: str, dashes: str, digits: int) -> None:
            if p is None or not span[0] <= p <= span[-1]:
                return
            styling: dict[str, Any] = {"linestyle": dashes, "linewidth": 1.2}
            height = np.fmax(np.interp(p, *curve), 1) if curve else 1
            if pen.alone:
                [line] = pen.ax.plot([p, p], [0, height], color=canvas.GREY, label=name, **styling)
                text += f", p = {p:.{digits}g}"
            else:
                [line] = pen.ax.plot([p, p], [0, height], color=pen.style(0).color, **styling)
            pen.add_to_legend(text, line, **styling)

        if pen.alone or not self.measured:
            text = "Threshold in theory" if model.networks else "Threshold"
            draw(self.theory, "Threshold", text, ":", digits=3)
        draw(self.measured, "Measured threshold", "Measured threshold", "-.", digits=2)


def draw_r0(pen: Pen, p: np.ndarray, curves: dict[str, np.ndarray], grey_guess: bool) -> None:
    """Draw the `r0_curves`: R0 first, then its guess, in grey if all the models share it."""
    for number, (label, y) in enumerate(curves.items()):
        is_r0, is_guess = number == 0, number == 1
        if np.isinf(y).any():
            if pen.alone:
                pen.curve(number, f"{label}: infinite", [], [], linestyle="")
            elif is_r0:
                pen.curve(number, "R0", [], [])  # so that its colour counts as taken
        elif not np.isnan(y).all():
            styling = {"color": canvas.GREY} if grey_guess and is_guess else {}
            pen.curve(number, "R0" if is_r0 and not pen.alone else label, p, y, **styling)


def draw_outbreaks(
    pen: Pen, model: Model, limits: edge_probability.LimitCurves, runs: Percolation | None
) -> None:
    """Draw the size and the chance of a major outbreak, in the limit and from any runs."""
    table = None if runs is None else runs.to_pandas()
    bands = pen.alone and table is not None and len(table) > MOST_MARKERS
    size_name = "Giant component" if model.n_initial == 1 else "Attack rate if major"
    quantities = [("attack_rate", size_name, limits.size)]
    if pen.alone or not edge_probability.size_equals_probability(model):
        quantities.append(("outbreak_probability", "Outbreak probability", limits.probability))

    styling: dict[str, Any] = {}
    if table is not None:  # markers are then kept for the runs
        styling["marker"] = ""
    if bands:
        styling |= {"color": canvas.BLACK, "linewidth": 0.9, "zorder": 3}
    if not pen.alone and limits.origin != "theory":
        styling["linewidth"] = 0.6
    for number, (column, name, limit) in enumerate(quantities):
        if not np.isnan(limit).all():
            pen.curve(number, f"{name}, {limits.origin}", limits.p, limit, **styling)
        if table is not None:
            _draw_runs(pen, table, column, f"{name}, simulation", number, bands)


def _draw_runs(
    pen: Pen, table: "pd.DataFrame", column: str, name: str, number: int, bands: bool
) -> None:
    """Draw one estimate against p, with its intervals as a band or as error bars."""
    if not bands:
        step = math.ceil(len(table) / MOST_MARKERS)
        table = table.iloc[step - 1 :: step]
    p = table["p"].to_numpy()
    style = pen.style(number)
    label = pen.label(name)
    y, low, high = table[column], table[f"{column}_low"], table[f"{column}_high"]
    if column == "attack_rate":  # a rare run that passes the cut-off is no real major outbreak
        y = y.where(table["outbreak_probability"] >= edge_probability.LEAST_MAJOR_SHARE)
    styling: dict[str, Any]
    if bands:
        styling = {"color": style.color, "label": label}
        band = pen.ax.fill_between(
            p, low, high, where=y.notna(), alpha=0.25, linewidth=0, **styling
        )
        [line] = pen.ax.plot(p, y, linestyle=style.linestyle, linewidth=2, **styling)
        pen.add_to_legend(name, (band, line))
        return
    # The first quantity has the larger marker, so that both show where they are equal.
    marker_sizes = (7, 4) if pen.alone else (5, 3)
    styling = {"markersize": marker_sizes[number]}
    styling["markerfacecolor"] = "white" if pen.alone or number == 0 else None
    bars = canvas.error_bars(pen.ax, p, y, low, high, style, label=label, **styling)
    pen.add_to_legend(name, bars, linestyle="", marker="o", **styling)
