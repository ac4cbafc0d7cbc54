"""Each person's risk or influence, ranked, with its uncertainty."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from epigraph import theory
from epigraph.model import PersonArray, checks
from epigraph.plot import canvas
from epigraph.plot.optional_theory import if_it_applies
from epigraph.simulation import Outbreaks

_MOST_NAMED = 40
_MOST_POINTS = 2000
"""Of more people, the curve passes through so many, evenly spaced in rank."""
_MARKED_ON_A_CURVE = 5
_MOST_ARCS = 200_000
"""On a larger network, message passing is left out."""
_Z_95 = float(special.ndtri(0.975))
_MEASURES = {"risk": "Risk of infection", "influence": "Mean final size as the index case"}


def risk(
    source: Outbreaks | PersonArray, *, top: int | None = None, ax: Axes | None = None
) -> Axes:
    """Each person's risk, highest first, with its 95% interval.

    Up to 40 people are named. Of more, the first five are, apart from listed initial infectives.
    The risk is over all runs, minor ones included. On a fixed network with listed initial
    infectives, `theory.risk` estimates the same, and is drawn too.

    Parameters
    ----------
    source
        The result of `simulate`; or a per-person result, such as that of `influence` or
        `theory.risk`.
    top
        Show only so many people.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg, networkx as nx
    >>> model = eg.Model(eg.Network(nx.florentine_families_graph(), p=0.4), initial=["Medici"])
    >>> ax = eg.plot.risk(eg.simulate(model, runs=500, rng=1))
    """
    wanted = "the result of eg.simulate, eg.influence or eg.theory.risk"
    canvas.require_type("plot.risk", "source", source, Outbreaks | PersonArray, wanted)
    most = None if top is None else checks.whole("plot.risk", "top", top, 1)
    estimates = source.risk if isinstance(source, Outbreaks) else source
    values = np.asarray(estimates)
    known = np.flatnonzero(~np.isnan(estimates))
    order = known[np.argsort(-values[known], kind="stable")][:most]
    listed = source.model.initial_positions if isinstance(source, Outbreaks) else None
    unlisted_ranks = np.flatnonzero(~np.isin(order, () if listed is None else listed))
    highest = {rank + 1: order[rank] for rank in unlisted_ranks[:_MARKED_ON_A_CURVE]}
    ranks = np.unique(np.linspace(0, order.size - 1, _MOST_POINTS).round().astype(int))
    order = order[ranks]
    middle = values[order]
    half_width = _Z_95 * np.nan_to_num(estimates.stderr[order])
    ceiling = 1 if estimates.name == "risk" else None
    low, high = np.clip([middle - half_width, middle + half_width], 0, ceiling)
    predicted = _message_passing(source) if isinstance(source, Outbreaks) else None
    measure = _MEASURES.get(estimates.name, estimates.name)
    origin = estimates.method.capitalize()
    # A few people get a named row each. Many make a curve against their rank.
    named = order.size <= _MOST_NAMED

    ax = canvas.axes(ax, (6.4, max(3, 1.6 + 0.16 * order.size)) if named else canvas.CHART)
    entries: list[canvas.LegendEntry]
    if named:
        spread = [middle - low, high - middle]
        bars = ax.errorbar(middle, ranks, None, spread, "o", color=canvas.BLUE, markersize=4)
        entries = [(bars, "Simulation, 95% interval" if estimates.simulated else origin)]
        names = [canvas.literal(estimates.people[k]) for k in order]
        ax.set_yticks(ranks, names, fontsize="small" if order.size <= 25 else "x-small")
        ax.set(xlabel=measure, ylabel="Person", ylim=(order.size - 0.4, -0.6))
        ax.grid(axis="y", color="#EEEEEE")
        ax.set_axisbelow(True)
    else:
        [line] = ax.plot(ranks + 1, middle, color=canvas.BLUE, label=origin, zorder=3)
        band = ax.fill_between(ranks + 1, low, high, color=canvas.BLUE, alpha=0.2, linewidth=0)
        entries = [(line, origin)]
        if estimates.simulated:
            entries.append((band, "95% interval"))
        entries += _name_people(ax, estimates, highest)
        ax.set(xlabel="People, ranked from the highest estimate", ylabel=measure)
        canvas.whole_ticks(ax.xaxis)
    if predicted is not None:
        points = (predicted[order], ranks) if named else (ranks + 1, predicted[order])
        styling: dict[str, Any] = {
            "color": canvas.RED,
            "markersize": 6 if named else 2.5,
            "zorder": 2,
        }
        [marks] = ax.plot(*points, "x", label="Message passing", **styling)
        entries.append((marks, "Message passing (exact on trees)"))
    if named:
        ax.set_xlim(0, 1.05 * ax.dataLim.xmax or 1)
    else:
        ax.set_ylim(0, 1.05 * ax.dataLim.ymax or 1)
    canvas.legend_inside(ax, entries, top=None if named else ceiling)
    return ax


def _name_people(
    ax: Axes, estimates: PersonArray, ranked: dict[int, int]
) -> list[canvas.LegendEntry]:
    """Mark people on the curve, given their positions by rank, and return their legend."""
    entries: list[canvas.LegendEntry] = []
    styling: dict[str, Any] = {"color": canvas.BLACK, "markerfacecolor": "white", "markersize": 4}
    for (rank, person), style in zip(ranked.items(), canvas.STYLES, strict=False):
        value = estimates[person]
        [mark] = ax.plot(rank, value, style.marker, zorder=4, **styling)
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        entries.append((mark, f"Person {canvas.literal(estimates.people[person])}: {shown}"))
    return entries


def _message_passing(runs: Outbreaks) -> np.ndarray | None:
    """Each person's risk in theory, on one fixed network with listed index cases."""
    model = runs.model
    alone = len(model.layers) == len(model.networks) == 1
    small = all(network.adjacency.nnz <= _MOST_ARCS for network in model.networks)
    if alone and small and model.initial_positions is not None:
        return if_it_applies(lambda: theory.risk(model))
    return None
