"""Results over a range of parameters: the threshold's boundary, and the table of a sweep."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.lines import Line2D

from epigraph import display, theory
from epigraph.errors import ModelError, NoTheoryError
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Global, Model, as_frozen, describe_law, is_law, require_model
from epigraph.plot import canvas
from epigraph.plot.optional_theory import (
    SAMPLES,
    checked_names,
    checked_points,
    if_it_applies,
    theory_curve,
)
from epigraph.sampling import as_seed

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = {
    "attack_rate": "Attack rate in a major outbreak",
    "outbreak_probability": "Probability of a major outbreak",
    "mean_final_size": "Mean final size",
}
_STRENGTHS = {"rate": "Local rate", "pair_rate": "Local pair rate", "p": "Local probability p"}
_MOST_CATEGORIES = 30


def threshold(model: Model, *, local: Any = None, rng: Any = None, ax: Axes | None = None) -> Axes:
    """The boundary R* = 1 over local and global rates, with the model itself marked.

    R* is proportional to the global rate (Ball, Mollison and Scalia-Tomba 1997), so each local
    strength has one critical global rate. The curve stops where the local graph percolates.

    Parameters
    ----------
    model
        Local layers and one `Global` layer.
    local
        The local strengths, as the `rate`, `pair_rate` or `p` that the local layer was given; for
        several local layers, factors on all their rates. By default from 0 to beyond the model's.
    rng
        The seed, where local sets must be sampled.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Examples
    --------
    >>> import epigraph as eg
    >>> ax = eg.plot.threshold(eg.Model(eg.Households({4: 250}, rate=2.0), eg.Global(rate=0.6)))
    """
    caller = "plot.threshold"
    layers = [x for x in require_model(caller, model).layers if x.local]
    others = [x for x in model.layers if not x.local]
    if not layers or len(others) != 1 or not others[0].homogeneous:
        raise NoTheoryError(
            Caller(caller),
            "the figure needs local layers and one Global layer.",
            InPython(
                " For a graph use plot.r0 or plot.giant_component, and otherwise eg.sweep and "
                "plot.sweep."
            ),
        )
    seed = as_seed(rng)
    # One local layer is varied by its own strength. Several are scaled together, by a factor.
    single = len(layers) == 1 and bool(layers[0].strength)
    [(keyword, own_local)] = layers[0].strength.items() if single else [("rate", 1.0)]
    own_global = others[0].beta(model.period, model.n) * model.n
    most = model.period.positive_probability if single and keyword == "p" else np.inf

    def r_star(strength: float) -> float:
        """R* at a local strength and a global rate of 1; its inverse is the critical rate."""
        changed = [
            x.with_strength(**{keyword: strength}) if single else x.scaled(strength, model.period)
            for x in layers
        ]
        return theory.r_star(
            model.replace(layers=[*changed, Global(rate=1.0)]), rng=seed, samples=SAMPLES
        )

    if local is None:
        # Where R* has to be sampled, each point is slow, and fewer are taken.
        exact = getattr(if_it_applies(lambda: r_star(own_local)), "stderr", 1) == 0
        end = min(canvas.round_up(2 * own_local) if own_local else 1.0, most)
        points = end * np.linspace(0, 1, 41 if exact else 13) ** 1.5  # the curve bends near 0
    else:
        points = checked_points(caller, "local", local, most)
    with np.errstate(divide="ignore"):
        critical = 1 / theory_curve(r_star, points)
    if not (np.isfinite(critical) & (critical > 0)).any():
        raise NoTheoryError(
            Caller(caller),
            "R* is 0, infinite or undefined at every local strength, so there is no boundary",
            InPython("; see theory.r_star(model)"),
            ".",
        )
    marked = np.isfinite(own_global) and points[0] <= own_local <= points[-1]
    top = 1.15 * max(np.nanmax(critical), own_global if marked else 0)

    ax = canvas.axes(ax)
    [line] = ax.plot(points, critical, color=canvas.BLACK, label="R* = 1")
    area = ax.fill_between(points, critical, top, color=canvas.ORANGE, alpha=0.25, linewidth=0)
    entries: list[canvas.LegendEntry] = [(line, "R* = 1"), (area, "Major outbreaks possible")]
    if np.isnan(critical[-1]):
        last = points[np.flatnonzero(~np.isnan(critical))[-1]]
        styling: dict[str, Any] = {"facecolor": "none", "edgecolor": canvas.PALE, "hatch": "//"}
        beyond = ax.fill_between([last, points[-1]], 0, top, linewidth=0, **styling)
        entries.append((beyond, "Local clumps too large for R*"))
    if marked:
        styling = {"color": canvas.BLUE, "markersize": 11, "clip_on": False, "label": "This model"}
        entries.append((ax.plot(own_local, own_global, "*", **styling)[0], "This model"))
    names = [name for name, x in zip(model.layer_names, model.layers, strict=True) if x.local]
    label = f"{_STRENGTHS[keyword]} ({canvas.literal(names[0])})"
    ax.set(xlabel=label if single else "Factor on all local rates", ylabel="Global rate")
    ax.set(xlim=points[[0, -1]], ylim=(0, top))
    canvas.legend_inside(ax, entries, top=top)
    return ax


def _as_text(value: Any) -> str:
    """A parameter's value as a label. Values with the same label count as equal."""
    if is_law(value) and hasattr(law := as_frozen(value), "dist"):
        return describe_law(law)
    return f"{value:.6g}" if isinstance(value, float) else display.words(value)


def _varied_parameters(table: "pd.DataFrame") -> list[str]:
    """A sweep's parameters that take several values; numeric ones with many values first.

    One that follows from those before it is left out.
    """
    names = list(table.columns[: list(table.columns).index("runs")])

    def combinations(columns: list[str]) -> int:
        return len(table[columns].map(_as_text).drop_duplicates())

    def rank(name: str) -> tuple[bool, bool, int]:
        # Every sweep has a column n. If it is no parameter, it stands after those that are.
        may_be_a_result = name == "n" and names[-1] == "n"
        return may_be_a_result, not _is_numeric(table[name]), -combinations([name])

    kept: list[str] = []
    for name in sorted(names, key=rank):
        if combinations([*kept, name]) > (combinations(kept) if kept else 1):
            kept.append(name)
    return kept or names[:1]


def _is_numeric(column: "pd.Series") -> bool:
    return column.dtype.kind in "iuf"


def sweep(
    table: "pd.DataFrame",
    *,
    x: str | None = None,
    y: str = "attack_rate",
    by: str | Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A sweep's estimates with their 95% intervals as points, and its theory as lines.

    Parameters
    ----------
    table
        The result of `eg.sweep`, or some of its rows.
    x
        The column along the axis; by default the numeric parameter with the most values.
    y
        `"attack_rate"`, `"outbreak_probability"` or `"mean_final_size"`.
    by
        The columns whose values make a series, of which there may be eight; by default the other
        parameters.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> def make_model(rate):
    ...     return eg.Model(eg.Global(rate=rate), n=500)
    >>> ax = eg.plot.sweep(eg.sweep(make_model, {"rate": [1.5, 2, 3]}, runs=100, rng=1))
    """
    caller = "plot.sweep"
    if not ({"runs", *QUANTITIES} <= set(getattr(table, "columns", ())) and len(table)):
        raise ModelError(
            Caller(caller),
            Argument("table"),
            " must be the result of ",
            InPython("eg.sweep", otherwise="a sweep"),
            ", with at least one row.",
        )
    [y] = checked_names(caller, "y", [y], QUANTITIES)
    x, by = _axis_and_series_columns(caller, table, x, by)
    series = _split_into_series(table, by)
    numeric = _is_numeric(table[x])
    codes, categories = table[x].map(_as_text).factorize()
    if len(series) > len(canvas.STYLES) or (not numeric and len(categories) > _MOST_CATEGORIES):
        raise ModelError(
            Caller(caller),
            f"{len(series):,} series over {len(categories):,} values of {x!r} are too many to tell "
            "apart. ",
            InPython("Pass some of the rows, for", otherwise="A figure can show"),
            f" up to {len(canvas.STYLES)} series and {_MOST_CATEGORIES} values that are not "
            "numbers.",
        )
    positions = table[x].to_numpy(float) if numeric else codes.astype(float)

    ax = canvas.axes(ax)
    entries: list[canvas.LegendEntry] = []
    for number, (values, rows) in enumerate(series.items()):
        rows = sorted(rows, key=positions.__getitem__)
        # Within a category, the series stand side by side.
        shift = 0 if numeric else 0.6 * ((number + 0.5) / len(series) - 0.5)
        style = canvas.STYLES[number]
        bars, line = _draw_series(ax, positions[rows] + shift, table.iloc[rows], y, style, numeric)
        if by:
            entries.append(((bars,) if line is None else (line, bars), _series_label(by, values)))
        else:
            entries.append((bars, "Simulation, 95% interval"))
            if line is not None:
                entries.append((line, "Theory"))
    if by and _has_theory(table, y):
        entries.append((Line2D([], [], linestyle=""), "Points: simulation; lines: theory"))

    if not numeric:
        _name_categories(ax, categories)
    elif _suits_a_log_scale(positions):
        ax.set_xscale("log")
    elif table[x].dtype.kind != "f":
        canvas.whole_ticks(ax.xaxis)
    is_share = y != "mean_final_size"
    top = 1.03 if is_share else ax.get_ylim()[1]
    ax.set(xlabel=canvas.literal(x), ylabel=QUANTITIES[y], ylim=(-0.02 * top, top))
    canvas.legend_inside(ax, entries, top=1 if is_share else None)
    return ax


def _axis_and_series_columns(
    caller: str, table: "pd.DataFrame", x: str | None, by: str | Iterable[str] | None
) -> tuple[str, list[str]]:
    """Check `x` and `by`, or choose their defaults."""
    parameters = _varied_parameters(table)
    [x] = parameters[:1] if x is None else checked_names(caller, "x", [x], table.columns)
    if by is None:
        x_tells_rows_apart = table[x].map(_as_text).is_unique
        by = [] if x_tells_rows_apart else [name for name in parameters if name != x]
    return x, checked_names(caller, "by", by, table.columns)


def _split_into_series(table: "pd.DataFrame", by: list[str]) -> dict[tuple[str, ...], list[int]]:
    """The numbers of the rows that have each combination of values in some columns."""
    columns = [list(map(_as_text, table[name])) for name in by]
    series: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(table)):
        series.setdefault(tuple(column[row] for column in columns), []).append(row)
    return series


def _series_label(names: list[str], values: tuple[str, ...]) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{canvas.literal(name)} = {canvas.literal(value)}" for name, value in pairs)


def _has_theory(table: "pd.DataFrame", y: str) -> bool:
    return f"theory_{y}" in table and table[f"theory_{y}"].notna().any()


def _draw_series(
    ax: Axes, x: np.ndarray, rows: "pd.DataFrame", y: str, style: canvas.Style, numeric: bool
) -> tuple[ErrorbarContainer, Line2D | None]:
    """Draw some rows' estimates as points, and any theory as a line or as dashes beside them."""
    bars = canvas.error_bars(ax, x, rows[y], rows[f"{y}_low"], rows[f"{y}_high"], style, zorder=3)
    if _has_theory(rows, y):
        styling: dict[str, Any] = {"color": style.color, "markersize": 16}
        if numeric and len(rows) > 1:
            styling["linestyle"] = style.linestyle
        else:
            styling |= {"linestyle": "", "marker": "_"}
        [line] = ax.plot(x, rows[f"theory_{y}"], **styling)
        return bars, line
    if numeric and f"theory_{y}" not in rows:
        # No series has theory, so a thin line through the points cannot be taken for it.
        bars.lines[0].set(linestyle=style.linestyle, linewidth=0.6)
    return bars, None


def _name_categories(ax: Axes, categories: Iterable[str]) -> None:
    """Label the x axis with values that are not numbers, slanted if they would collide."""
    labels = [canvas.literal(name) for name in categories]
    letters_that_fit = 8 * ax.bbox.width / ax.figure.dpi  # at about eight to the inch
    crowded = len(labels) * max(map(len, labels)) > letters_that_fit
    slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if crowded else {}
    ax.set_xticks(range(len(labels)), labels, **slant)
    ax.set_xlim(-0.5, len(labels) - 0.5)


def _suits_a_log_scale(values: np.ndarray) -> bool:
    """Whether positive values span two decades, and would bunch at the left of a linear axis."""
    least, most = values.min(), values.max()
    return bool(least > 0 and most >= 100 * least and np.median(values) < most / 5)
