"""Results over a range of parameters: the threshold's boundary, and the table of a sweep."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epigraph import display, theory
from epigraph.errors import ModelError, NoTheoryError
from epigraph.model import Global, Model, as_frozen, describe_law, is_law, require_model
from epigraph.plot import canvas
from epigraph.plot.optional_theory import SAMPLES, chosen, curve, grid, if_it_applies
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
    layers = [x for x in require_model("plot.threshold", model).layers if x.local]
    others = [x for x in model.layers if not x.local]
    if not layers or len(others) != 1 or not others[0].homogeneous:
        raise NoTheoryError(
            "plot.threshold needs local layers and one Global layer. For a graph use plot.r0 or "
            "plot.giant_component, and otherwise eg.sweep and plot.sweep."
        )
    single, seed = len(layers) == 1 and bool(layers[0].strength), as_seed(rng)
    [(keyword, own_local)] = layers[0].strength.items() if single else [("rate", 1.0)]
    own_global = others[0].beta(model.period, model.n) * model.n
    most = model.period.positive_probability if single and keyword == "p" else np.inf

    def r_star(strength: float) -> Any:
        changed = [
            x.with_strength(**{keyword: strength}) if single else x.scaled(strength, model.period)
            for x in layers
        ]
        return theory.r_star(
            model.replace(layers=[*changed, Global(rate=1.0)]), rng=seed, samples=SAMPLES
        )

    if local is None:
        exact = getattr(if_it_applies(lambda: r_star(own_local)), "stderr", 1) == 0
        end = min(canvas.round_up(2 * own_local) if own_local else 1.0, most)
        points = end * np.linspace(0, 1, 41 if exact else 13) ** 1.5  # the curve bends near 0
    else:
        points = grid("threshold", "local", local, most)
    with np.errstate(divide="ignore"):
        critical = 1 / curve(r_star, points)
    if not (np.isfinite(critical) & (critical > 0)).any():
        raise NoTheoryError(
            "plot.threshold: R* is 0, infinite or undefined at every local strength, so there is "
            "no boundary; see theory.r_star(model)."
        )
    marked = np.isfinite(own_global) and points[0] <= own_local <= points[-1]
    top = 1.15 * max(np.nanmax(critical), own_global if marked else 0)

    ax = canvas.axes(ax)
    [line] = ax.plot(points, critical, color=canvas.BLACK, label="R* = 1")
    area = ax.fill_between(points, critical, top, color=canvas.ORANGE, alpha=0.25, linewidth=0)
    key: list[tuple[Any, str]] = [(line, "R* = 1"), (area, "Major outbreaks possible")]
    if np.isnan(critical[-1]):
        last = points[np.flatnonzero(~np.isnan(critical))[-1]]
        looks: dict[str, Any] = {"facecolor": "none", "edgecolor": canvas.PALE, "hatch": "//"}
        beyond = ax.fill_between([last, points[-1]], 0, top, linewidth=0, **looks)
        key.append((beyond, "Local clumps too large for R*"))
    if marked:
        looks = {"color": canvas.BLUE, "markersize": 11, "clip_on": False, "label": "This model"}
        key.append((ax.plot(own_local, own_global, "*", **looks)[0], "This model"))
    names = [name for name, x in zip(model.layer_names, model.layers, strict=True) if x.local]
    label = f"{_STRENGTHS[keyword]} ({canvas.literal(names[0])})"
    ax.set(xlabel=label if single else "Factor on all local rates", ylabel="Global rate")
    ax.set(xlim=points[[0, -1]], ylim=(0, top))
    canvas.legend_inside(ax, key, top=top)
    return ax


def _shown(value: Any) -> str:
    if is_law(value) and hasattr(law := as_frozen(value), "dist"):
        return describe_law(law)
    return f"{value:.6g}" if isinstance(value, float) else display.words(value)


def varied(table: "pd.DataFrame") -> list[str]:
    """A sweep's parameters that take several values; numeric ones with many values first."""
    names = list(table.columns[: list(table.columns).index("runs")])
    counts = {name: table[name].map(_shown).nunique() for name in names}
    numeric = {name: table[name].dtype.kind in "iuf" for name in names}
    # The column n is a parameter, or else follows from the others; then it stands last.
    ranked = sorted(
        names, key=lambda name: (name == names[-1] == "n", not numeric[name], -counts[name])
    )
    kept: list[str] = []
    for name in ranked:
        distinct = [len(table[x].map(_shown).drop_duplicates()) for x in (kept, [*kept, name])]
        if counts[name] > 1 and (not kept or distinct[1] > distinct[0]):
            kept.append(name)
    return kept or names[:1]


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
    if not ({"runs", *QUANTITIES} <= set(getattr(table, "columns", ())) and len(table)):
        raise ModelError("plot.sweep: table must be the result of eg.sweep, with at least one row.")
    [y] = chosen("sweep", "y", [y], QUANTITIES)
    parameters = varied(table)
    [x] = parameters[:1] if x is None else chosen("sweep", "x", [x], table.columns)
    if by is None:
        by = [name for name in parameters if name != x] * int(
            table[x].map(_shown).duplicated().any()
        )
    names = chosen("sweep", "by", by, table.columns)
    series: dict[tuple[str, ...], list[int]] = {}
    for k, row in enumerate(zip(table[x], *(table[name] for name in names), strict=True)):
        series.setdefault(tuple(map(_shown, row[1:])), []).append(k)
    numeric = table[x].dtype.kind in "iuf"
    codes, categories = table[x].map(_shown).factorize()
    if len(series) > len(canvas.STYLES) or (not numeric and len(categories) > _MOST_CATEGORIES):
        raise ModelError(
            f"plot.sweep: {len(series):,} series over {len(categories):,} values of {x!r} are too "
            f"many to tell apart. Pass some of the rows, for up to {len(canvas.STYLES)} series and "
            f"{_MOST_CATEGORIES} values that are not numbers."
        )
    along = table[x].to_numpy(float) if numeric else codes.astype(float)

    ax, predicted = canvas.axes(ax), False
    key: list[tuple[Any, str]] = []
    for j, (values, rows) in enumerate(series.items()):
        parts = zip(names, values, strict=True)
        label = ", ".join(f"{canvas.literal(name)} = {canvas.literal(v)}" for name, v in parts)
        style, rows = canvas.STYLES[j], sorted(rows, key=along.__getitem__)
        part = table.iloc[rows]
        at = along[rows] + (0 if numeric else 0.6 * ((j + 0.5) / len(series) - 0.5))
        ends = [part[y + end] for end in ("", "_low", "_high")]
        handles = [canvas.error_bars(ax, at, ends[0], ends[1], ends[2], style, zorder=3)]
        if f"theory_{y}" in part and part[f"theory_{y}"].notna().any():
            joined = numeric and len(rows) > 1
            looks = {"linestyle": style.linestyle} if joined else {"linestyle": "", "marker": "_"}
            handles += ax.plot(at, part[f"theory_{y}"], color=style.color, markersize=16, **looks)
            predicted = True
        elif numeric and f"theory_{y}" not in part:
            handles[0].lines[0].set(linestyle=style.linestyle, linewidth=0.6)
        if names:
            key.append((tuple(handles[::-1]), label))
        else:
            key += zip(handles, ("Simulation, 95% interval", "Theory"), strict=False)
    if names and predicted:
        key.append((Line2D([], [], linestyle=""), "Points: simulation; lines: theory"))
    if not numeric:
        ticks = [canvas.literal(name) for name in categories]
        letters = 8 * ax.bbox.width / ax.figure.dpi  # about as many as fit along the axis
        long = len(ticks) * max(map(len, ticks)) > letters
        slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if long else {}
        ax.set_xticks(range(len(categories)), ticks, **slant)
        ax.set_xlim(-0.5, len(categories) - 0.5)
    elif (
        along.min() > 0 and along.max() >= 100 * along.min() and np.median(along) < along.max() / 5
    ):
        ax.set_xscale("log")
    elif table[x].dtype.kind != "f":
        canvas.whole_ticks(ax.xaxis)
    top = ax.get_ylim()[1] if y == "mean_final_size" else 1.03
    ax.set(xlabel=canvas.literal(x), ylabel=QUANTITIES[y], ylim=(-0.02 * top, top))
    canvas.legend_inside(ax, key, top=None if y == "mean_final_size" else 1)
    return ax
