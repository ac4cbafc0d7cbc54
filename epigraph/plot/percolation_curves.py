"""How the curves over p are drawn: thresholds, limits and runs."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epigraph.model import Model
from epigraph.plot import canvas, edge_probability
from epigraph.plot.overlay import Pen

MOST_MARKERS = 20


def label_axes(ax: Axes, quantity: str) -> None:
    """Name the axes, with ticks that stay apart where p is tiny, as on a weighted network."""
    ax.set(xlabel="Probability p of contact along an edge", ylabel=quantity)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")


class Thresholds(NamedTuple):
    """The p at which major outbreaks begin, where that is known."""

    theory: Any
    measured: Any = None

    def __str__(self) -> str:
        if self.measured:
            return f"measured threshold {self.measured:.2g}"
        return "" if self.theory is None else f"threshold {self.theory:.3g}"

    def mark(self, pen: Pen, model: Model, span: Any, reach: Any = None) -> None:
        """Draw those that lie in the span, up to 1 or to the curve `reach` if that is higher.

        Among other models, only the one in the legend is drawn.
        """
        marks = [("Threshold", self.theory, ":", 3), ("Measured threshold", self.measured, "-.", 2)]
        for name, p, dashes, digits in marks[bool(self.measured) and not pen.alone :]:
            if p is None or not span[0] <= p <= span[-1]:
                continue
            looks: dict[str, Any] = {"linestyle": dashes, "linewidth": 1.2}
            colour, label = (canvas.GREY, name) if pen.alone else (pen.style(0).color, None)
            height = np.fmax(np.interp(p, *reach), 1) if reach else 1
            [line] = pen.ax.plot([p, p], [0, height], color=colour, label=label, **looks)
            text = name + " in theory" * (name == "Threshold" and bool(model.networks))
            pen.explain(text + f", p = {p:.{digits}g}" * pen.alone, line, **looks)


def draw_r0(pen: Pen, p: np.ndarray, curves: dict[str, np.ndarray], grey_guess: bool) -> None:
    """Draw R0 and what it is compared with; in grey, a guess that all the models share."""
    for j, (label, y) in enumerate(curves.items()):
        if np.isinf(y).any():
            if pen.alone:
                pen.curve(j, f"{label}: infinite", [], [], linestyle="")
            elif not j:
                pen.curve(j, "R0", [], [])  # so that its colour counts as taken
        elif not np.isnan(y).all():
            looks = {"color": canvas.GREY} if grey_guess and j == 1 else {}
            pen.curve(j, label if pen.alone or j else "R0", p, y, **looks)


def draw_outbreaks(
    pen: Pen, model: Model, limits: tuple[np.ndarray, list[np.ndarray], str], found: Any
) -> None:
    """Draw the size and the chance of a major outbreak, from `limit_curves` and a percolation."""
    (dense, lines, origin), table = limits, found.to_pandas() if found else None
    bands = pen.alone and table is not None and len(table) > MOST_MARKERS
    size = "Giant component" if model.n_initial == 1 else "Attack rate if major"
    names = {"attack_rate": size, "outbreak_probability": "Outbreak probability"}
    if not pen.alone and edge_probability.size_is_chance(model):
        del names["outbreak_probability"]
    for j, (column, name) in enumerate(names.items()):
        if not np.isnan(lines[j]).all():
            looks: dict[str, Any] = {} if table is None else {"marker": ""}
            looks |= {"color": canvas.BLACK, "linewidth": 0.9, "zorder": 3} if bands else {}
            looks |= {} if pen.alone or origin == "theory" else {"linewidth": 0.6}
            pen.curve(j, f"{name}, {origin}", dense, lines[j], **looks)
        if table is not None:
            _draw_runs(pen, table, column, f"{name}, simulation", j, bands)


def _draw_runs(pen: Pen, table: Any, column: str, name: str, number: int, bands: bool) -> None:
    """Draw one estimate against p, with its intervals."""
    if not bands:
        step = -(-len(table) // MOST_MARKERS)
        table = table.iloc[step - 1 :: step]
    p, style, label = table["p"].to_numpy(), pen.style(number), pen.label(name)
    y, low, high = (table[column + end] for end in ("", "_low", "_high"))
    if column == "attack_rate":  # a rare run over the line is no major outbreak
        y = y.where(table["outbreak_probability"] >= edge_probability.RARE)
    looks: dict[str, Any]
    if bands:
        looks = {"color": style.color, "label": label}
        band = pen.ax.fill_between(p, low, high, where=y.notna(), alpha=0.25, linewidth=0, **looks)
        [line] = pen.ax.plot(p, y, linestyle=style.linestyle, linewidth=2, **looks)
        pen.explain(name, (band, line))
        return
    looks = {"markersize": (7, 4)[number] if pen.alone else (5, 3)[number]}
    looks["markerfacecolor"] = "white" if pen.alone or not number else None
    bars = canvas.error_bars(pen.ax, p, y, low, high, style, label=label, **looks)
    pen.explain(name, bars, linestyle="", marker="o", **looks)
