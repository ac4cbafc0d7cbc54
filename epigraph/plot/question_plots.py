"""The answers to a study's questions: groups, routes, scenarios, chosen people and sources."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epigraph.errors import ModelError
from epigraph.model import PersonArray, checks
from epigraph.plot import canvas
from epigraph.plot.interval_rows import interval_rows
from epigraph.studies import Conditioned, PersonSets

_MOST_ROWS, _MOST_IN_A_MATRIX = 60, 25
_Z = 1.96


def _require(caller: str, table: Any, column: str, maker: str, most: int = _MOST_ROWS) -> None:
    canvas.require(caller, "table", table, pd.DataFrame, f"the table from {maker}")
    if not ({column, f"{column}_low", f"{column}_high"} <= set(table.columns) and len(table)):
        raise ModelError(f"plot.{caller}: table must be from {maker}, with rows for {column!r}.")
    if len(table) > most:
        raise ModelError(f"plot.{caller}: {len(table):,} rows are too many to name; pass some.")


def _ends(table: pd.DataFrame, column: str) -> np.ndarray:
    return table[[column, f"{column}_low", f"{column}_high"]].to_numpy(float).T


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
    _require("groups", table, "attack_rate", "runs.by")
    series = {"All runs": _ends(table, "attack_rate")}
    if table["major_attack_rate"].notna().any():
        series["Major outbreaks"] = _ends(table, "major_attack_rate")
    names = [f"{canvas.literal(x)} ({size:,})" for x, size in table["people"].items()]
    return interval_rows(ax, names, series, "Share infected", "Group (people)")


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
    _require("routes", table, "share", "runs.routes", _MOST_IN_A_MATRIX**2)
    if table.index.nlevels == 1:
        names, series = list(map(canvas.literal, table.index)), {"Share": _ends(table, "share")}
        return interval_rows(ax, names, series, "Share of all infections", "Layer")
    (rows, infectors), (columns, infected) = (
        pd.factorize(table.index.get_level_values(k)) for k in (0, 1)
    )
    shares = np.full((len(infectors), len(infected)), np.nan)
    shares[rows, columns] = table["share"]
    ax, few = canvas.axes(ax, (6.4, 5.2)), max(shares.shape) <= 8
    ax.imshow(shares, cmap="Blues", vmin=0, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        if share >= (0 if few else 0.005):
            text = f"{share:.1%}" if few else f"{100 * share:.0f}"
            colour = "white" if share > 0.6 * np.nanmax(shares) else "black"
            looks: dict[str, Any] = {"color": colour, "fontsize": "medium" if few else "x-small"}
            ax.text(column, row, text, ha="center", va="center", **looks)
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
    _require("scenarios", table, "mean_final_size", makers)
    quantity, _, group = (
        x or ("mean_final_size" if "strategy" in table else "difference")
    ).partition(":")
    if group:
        table = table.rename(columns=lambda name: name + " of all" * (":" not in name))
        table = table.rename(columns=lambda name: name.removesuffix(f":{group}"))
    _require("scenarios", table, quantity, makers)
    label = {
        "difference": "Change in the mean number infected",
        "mean_final_size": "Mean number infected",
        "attack_rate": "Share infected in a major outbreak",
        "major_attack_rate": "Share infected in a major outbreak",
        "outbreak_probability": "Chance of a major outbreak",
    }.get(quantity, quantity) + f": {canvas.literal(group)}" * bool(group)
    if "strategy" in table:
        names = [f"{row.strategy} ({row.vaccinated:,})" for row in table.itertuples()]
        rows = "Strategy (doses)"
    else:
        names, rows = list(map(canvas.literal, table.index)), "Scenario"
    zero = 0.0 if quantity == "difference" else None
    return interval_rows(ax, names, {"Estimate": _ends(table, quantity)}, label, rows, zero)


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
    _require("chosen", table, "value", "eg.spreaders or eg.sentinels")
    names = ["+ " * bool(k) + canvas.literal(x) for k, x in enumerate(table["person"])]
    series, label = {"With all above": _ends(table, "value")}, table.attrs.get("value", "Value")
    return interval_rows(ax, names, series, label, "Person, in order of choice")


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
    canvas.require("sources", "given", given, Conditioned, "the result of eg.condition")
    return _likeliest("sources", given.source, top, [], "Chance of being the index case", ax)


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
    canvas.require("membership", "sets", sets, PersonSets, wanted)
    label = f"Chance of being in the {'local ' * sets.local}{sets.kind} of person "
    own = [sets.model.population.find(sets.person)]
    return _likeliest(
        "membership", sets.membership, top, own, label + canvas.literal(sets.person), ax
    )


def _likeliest(
    caller: str, chances: PersonArray, top: Any, omit: Sequence[Any], label: str, ax: Axes | None
) -> Axes:
    top, values = checks.whole(f"plot.{caller}", "top", top, 1), chances.copy()
    order = np.argsort(-values, kind="stable")
    order = order[(values[order] > 0) & ~np.isin(order, omit)][: min(top, _MOST_ROWS)]
    if not order.size:
        raise ModelError(
            f"plot.{caller}: nobody else was ever in the set, so there is none to show."
        )
    ends = values[order] + _Z * np.outer([0, -1, 1], chances.stderr[order])
    names = [canvas.literal(chances.people[k]) for k in order]
    return interval_rows(ax, names, {"Chance": ends.clip(0, 1)}, label, "Person")
