"""The answers to a study's questions: groups, routes, scenarios, chosen people and sources."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import PersonArray, checks
from epigraph.plot import canvas
from epigraph.studies import Conditioned, PersonSets

_MOST_ROWS = 60
_MOST_IN_A_MATRIX = 25
_Z_95 = 1.96
_SCENARIO_LABELS = {
    "difference": "Change in the mean number infected",
    "mean_final_size": "Mean number infected",
    "attack_rate": "Share infected in a major outbreak",
    "major_attack_rate": "Share infected in a major outbreak",
    "outbreak_probability": "Chance of a major outbreak",
}


def _require_table(
    caller: str, table: Any, column: str, maker: str, most: int = _MOST_ROWS
) -> None:
    """Check that a table has a column with its interval, as the function `maker` gives it."""
    canvas.require_type(caller, "table", table, pd.DataFrame, f"the table from {maker}")
    if not ({column, f"{column}_low", f"{column}_high"} <= set(table.columns) and len(table)):
        raise ModelError(
            Caller(caller),
            InPython(
                Argument("table"), f" must be from {maker}, with", otherwise="the table has no"
            ),
            f" rows for {column!r}.",
        )
    if len(table) > most:
        raise ModelError(
            Caller(caller),
            f"{len(table):,} rows are too many to name",
            InPython("; pass some"),
            ".",
        )


def _with_interval(table: pd.DataFrame, column: str) -> np.ndarray:
    """Three rows: a column's estimates, and the low and the high ends of their intervals."""
    return table[[column, f"{column}_low", f"{column}_high"]].to_numpy(float).T


def _interval_rows(
    ax: Axes | None,
    names: Sequence[str],
    series: Mapping[str, np.ndarray],
    xlabel: str,
    ylabel: str,
    reference: float | None = None,
) -> Axes:
    """Draw estimates with their intervals, on a named row each.

    Each series is as from `_with_interval`. The axis starts at 0, or else marks a `reference`.
    """
    rows = np.arange(len(names))
    ax = canvas.axes(ax, (6.4, max(2.6, 1.5 + 0.2 * rows.size * len(series) ** 0.5)))
    entries = []
    for k, (label, (middle, low, high)) in enumerate(series.items()):
        style = canvas.STYLES[k]
        spread = np.nan_to_num([middle - low, high - middle]).clip(0)
        y = rows + 0.25 * (k - (len(series) - 1) / 2)
        styling: dict[str, Any] = {"color": style.color, "markersize": 4, "clip_on": False}
        bars = ax.errorbar(middle, y, xerr=spread, fmt=style.marker, label=label, **styling)
        is_last = k == len(series) - 1
        entries.append((bars, f"{label}, 95% interval" if is_last else label))
    ax.set_yticks(rows, names, fontsize="small" if rows.size <= 25 else "x-small")
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(rows.size - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=6)
    ax.grid(axis="y", color="#EEEEEE")
    ax.set_axisbelow(True)
    if reference is None:
        ax.set_xlim(0, 1.05 * ax.dataLim.x1 or 1)
    else:
        ax.axvline(reference, color=canvas.GREY, linewidth=0.8, zorder=1)
    canvas.legend_inside(ax, entries)
    return ax


def groups(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The share of each group that is infected, over all runs and in major outbreaks.

    Parameters
    ----------
    table
        The result of `Outbreaks.by`, or some of its rows.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _require_table("plot.groups", table, "attack_rate", "runs.by")
    series = {"All runs": _with_interval(table, "attack_rate")}
    if table["major_attack_rate"].notna().any():
        series["Major outbreaks"] = _with_interval(table, "major_attack_rate")
    names = [f"{canvas.literal(x)} ({size:,})" for x, size in table["people"].items()]
    return _interval_rows(ax, names, series, "Share infected", "Group (people)")


def routes(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The share of all infections in each layer, or the matrix of who infects whom.

    Parameters
    ----------
    table
        The result of `Outbreaks.routes`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _require_table("plot.routes", table, "share", "runs.routes", _MOST_IN_A_MATRIX**2)
    if table.index.nlevels == 1:
        names = list(map(canvas.literal, table.index))
        series = {"Share": _with_interval(table, "share")}
        return _interval_rows(ax, names, series, "Share of all infections", "Layer")
    rows, infectors = pd.factorize(table.index.get_level_values(0))
    columns, infected = pd.factorize(table.index.get_level_values(1))
    shares = np.full((len(infectors), len(infected)), np.nan)
    shares[rows, columns] = table["share"]
    few = max(shares.shape) <= 8
    ax = canvas.axes(ax, (6.4, 5.2))
    ax.imshow(shares, cmap="Blues", vmin=0, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        if share >= (0 if few else 0.005):
            text = f"{share:.1%}" if few else f"{100 * share:.0f}"
            colour = "white" if share > 0.6 * np.nanmax(shares) else "black"
            styling: dict[str, Any] = {"color": colour, "fontsize": "medium" if few else "x-small"}
            ax.text(column, row, text, ha="center", va="center", **styling)
    ax.set_xticks(range(len(infected)), map(canvas.literal, infected), rotation=0 if few else 90)
    ax.set_yticks(range(len(infectors)), map(canvas.literal, infectors))
    ax.set(xlabel="Group infected (cells are % of all infections)", ylabel="Group infecting")
    return ax


def scenarios(table: pd.DataFrame, *, x: str | None = None, ax: Axes | None = None) -> Axes:
    """Scenarios, or strategies of vaccination, with their 95% intervals.

    Parameters
    ----------
    table
        The result of `compare_scenarios` or `compare_vaccination`.
    x
        The column to show, such as `"outbreak_probability"` or `"difference:nurse"`. By default it
        is the paired `"difference"` for scenarios, and `"mean_final_size"` for strategies.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    makers = "eg.compare_scenarios or eg.compare_vaccination"
    _require_table("plot.scenarios", table, "mean_final_size", makers)
    column = x or ("mean_final_size" if "strategy" in table else "difference")
    quantity, _, group = column.partition(":")
    label = _SCENARIO_LABELS.get(quantity, quantity)
    if group:
        # Keep only that group's columns, under the names that everyone's have.
        suffix = f":{group}"
        own = {name: name.removesuffix(suffix) for name in table if name.endswith(suffix)}
        estimates = table[list(own)].rename(columns=own)
        label += f": {canvas.literal(group)}"
    else:
        estimates = table
    _require_table("plot.scenarios", estimates, quantity, makers)
    if "strategy" in table:
        names = [f"{row.strategy} ({row.vaccinated:,})" for row in table.itertuples()]
        ylabel = "Strategy (doses)"
    else:
        names = list(map(canvas.literal, table.index))
        ylabel = "Scenario"
    series = {"Estimate": _with_interval(estimates, quantity)}
    reference = 0.0 if quantity == "difference" else None
    return _interval_rows(ax, names, series, label, ylabel, reference)


def chosen(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """What each of the chosen people adds to those before them.

    Parameters
    ----------
    table
        The result of `spreaders` or `sentinels`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _require_table("plot.chosen", table, "value", "eg.spreaders or eg.sentinels")
    first, *others = map(canvas.literal, table["person"])
    names = [first, *(f"+ {name}" for name in others)]
    series = {"With all above": _with_interval(table, "value")}
    label = table.attrs.get("value", "Value")
    return _interval_rows(ax, names, series, label, "Person, in order of choice")


def sources(given: Conditioned, *, top: int = 15, ax: Axes | None = None) -> Axes:
    """The likeliest index cases, given some people's outcomes.

    Parameters
    ----------
    given
        The result of `condition`.
    top
        How many people to show, at most.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    canvas.require_type("plot.sources", "given", given, Conditioned, "the result of eg.condition")
    return _likeliest("plot.sources", given.source, top, [], "Chance of being the index case", ax)


def membership(sets: PersonSets, *, top: int = 15, ax: Axes | None = None) -> Axes:
    """The people likeliest to be in someone's susceptibility set or clump, besides themself.

    `set_sizes` draws the distribution of its size.

    Parameters
    ----------
    sets
        The result of `susceptibility_set` or `clump`.
    top
        How many people to show, at most.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    wanted = "the result of eg.susceptibility_set or eg.clump"
    canvas.require_type("plot.membership", "sets", sets, PersonSets, wanted)
    kind = f"local {sets.kind}" if sets.local else sets.kind
    label = f"Chance of being in the {kind} of person {canvas.literal(sets.person)}"
    themself = [sets.model.population.find(sets.person)]
    return _likeliest("plot.membership", sets.membership, top, themself, label, ax)


def _likeliest(
    caller: str, chances: PersonArray, top: Any, omit: Sequence[Any], label: str, ax: Axes | None
) -> Axes:
    """Draw the `top` highest chances above 0, apart from those at the positions in `omit`."""
    top = checks.whole(caller, "top", top, 1)
    values = chances.copy()
    order = np.argsort(-values, kind="stable")
    order = order[(values[order] > 0) & ~np.isin(order, omit)][: min(top, _MOST_ROWS)]
    if not order.size:
        raise ModelError(
            Caller(caller), "nobody else was ever in the set, so there is none to show."
        )
    ends = values[order] + _Z_95 * np.outer([0, -1, 1], chances.stderr[order])
    names = [canvas.literal(chances.people[k]) for k in order]
    return _interval_rows(ax, names, {"Chance": ends.clip(0, 1)}, label, "Person")
