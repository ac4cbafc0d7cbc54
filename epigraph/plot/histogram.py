"""A histogram of simulated sizes, under distributions that are summed over the same bins."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from epigraph import display
from epigraph.plot import canvas

_MOST_MARKERS = 45
_CURVES = {
    "exact": ("Exact distribution", canvas.Style(canvas.BLACK, ".", "-")),
    "branching": ("Branching process", canvas.Style(canvas.BLUE, "^", "-.")),
    "normal": ("Normal limit", canvas.Style(canvas.RED, "s", "--")),
    "poisson": ("Poisson, from the never contacted", canvas.Style(canvas.BLUE, "o", "--")),
    "strong": ("Poisson, strong form", canvas.Style(canvas.GREEN, "^", "-.")),
    "general": ("Poisson, general form", canvas.Style(canvas.PURPLE, "v", ":")),
    "compound": ("Compound Poisson", canvas.Style(canvas.RED, "D", (0, (5, 2)))),
}

Cumulative = Callable[[np.ndarray], np.ndarray]
"""A cumulative distribution function."""


class HistogramData(NamedTuple):
    """Whole numbers that were counted, and what they are."""

    values: np.ndarray
    quantity: str
    """What each value measures, as in "Final size"."""
    unit: str
    """What each value belongs to, as in "run"."""


def histogram(
    ax: Axes | None, sample: HistogramData, laws: dict[str, Cumulative], least: int, most: int
) -> Axes:
    """Draw a sample whose values can run from `least` to `most`."""
    values = sample.values
    margin = max(2, int(np.ptp(values)) // 25)
    low = max(int(values.min()) - margin, least)
    high = min(int(values.max()) + margin, most)
    bins = np.clip(2 * math.sqrt(values.size), 30, 110)
    width = max(1, math.ceil((high - low + 1) / bins))  # whole, so that all bins hold as many sizes
    bin_starts = np.arange(low, high + width + 1, width)  # and where the next would start
    shares = np.bincount((values - low) // width, minlength=bin_starts.size - 1) / values.size
    centres = bin_starts[:-1] + (width - 1) / 2

    ax = canvas.axes(ax)
    bars = ax.bar(centres, shares, width, label="Simulation", **canvas.BARS)
    entries: list[canvas.LegendEntry] = [
        (bars, f"Simulation, {display.count(values.size, sample.unit)}")
    ]
    for name, cumulative in laws.items():
        label, style = _CURVES[name]
        chances = np.diff(cumulative(bin_starts - 1))
        # A limit is drawn only where it has mass, so that two do not run over each other.
        visible = (chances > min(0.02 / values.size, 1e-3 * shares.max())) | (name == "exact")
        if visible.any():
            styling: dict[str, Any] = style._asdict() | {
                "markerfacecolor": "none",
                "linewidth": 1.3,
                "label": label,
            }
            styling["markersize"] = 5 if shares.size <= _MOST_MARKERS or visible.sum() < 8 else 0
            entries.append(
                (ax.plot(centres, np.where(visible, chances, np.nan), **styling)[0], label)
            )
    binned = f", in bins of {width:,}" if width > 1 else ""
    ax.set(xlabel=sample.quantity + binned, ylabel=f"Share of {sample.unit}s")
    if shares.size < 3:
        ax.set_xlim(low - 1.5, high + 1.5)
    ax.set_ylim(bottom=0)
    canvas.whole_ticks(ax.xaxis)
    canvas.legend_inside(ax, entries, top=1)
    return ax
