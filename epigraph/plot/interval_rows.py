"""Estimates with their intervals, on a named row each."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from epigraph.plot import canvas


def interval_rows(
    ax: Axes | None,
    names: Sequence[str],
    series: Mapping[str, np.ndarray],
    xlabel: str,
    ylabel: str,
    reference: float | None = None,
) -> Axes:
    """Draw each series' estimates, lows and highs. The axis starts at 0, or marks a `reference`."""
    rows = np.arange(len(names))
    ax = canvas.axes(ax, (6.4, max(2.6, 1.5 + 0.2 * rows.size * len(series) ** 0.5)))
    key = []
    for k, (label, (middle, low, high)) in enumerate(series.items()):
        style, spread = canvas.STYLES[k], np.nan_to_num([middle - low, high - middle]).clip(0)
        places = rows + 0.25 * (k - (len(series) - 1) / 2)
        looks = {"color": style.color, "markersize": 4, "label": label, "clip_on": False}
        bars = ax.errorbar(middle, places, None, spread, style.marker, **looks)  # type: ignore[arg-type]
        key.append((bars, label + ", 95% interval" * (k == len(series) - 1)))
    ax.set_yticks(rows, names, fontsize="small" if rows.size <= 25 else "x-small")
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(rows.size - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=6)
    ax.grid(axis="y", color="#EEEEEE")
    ax.set_axisbelow(True)
    if reference is None:
        ax.set_xlim(0, 1.05 * ax.dataLim.x1 or 1)
    else:
        ax.axvline(reference, color=canvas.GREY, linewidth=0.8, zorder=1)
    canvas.legend_inside(ax, key)
    return ax
