"""A fit: its data beside what it expects, and its ratios with their intervals."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from epigraph.errors import ModelError
from epigraph.fit import Fit
from epigraph.messages import Argument, Caller, InPython
from epigraph.plot import canvas

if TYPE_CHECKING:
    import pandas as pd

_MOST_BARS = 30
"""For groups, and for the sizes of outbreaks."""
# A table of households with more cells drops those that are empty and are expected to be.
_MOST_CELLS = 60
_FEWEST_EXPECTED = 0.05
_EFFECTS = {
    "susceptibility": "Susceptibility",
    "infectivity": "Infectivity",
    "community": "Risk from outside",
}


def fit(result: Fit, *, by: Any = None, ax: Axes | None = None) -> Axes:
    """The data of a fit as bars, under what the fitted model expects.

    One outbreak is instead marked on the fitted distribution of the final size.

    Parameters
    ----------
    result
        The result of a function in `eg.fit`.
    by
        For a line list, a column or a list of them: show the cases in each of its groups, rather
        than households by their size and cases.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> table = {(3, 0): 29, (3, 1): 9, (3, 2): 2, (3, 3): 2}
    >>> ax = eg.plot.fit(eg.fit.households(table))
    """
    canvas.require_type("plot.fit", "result", result, Fit, "the result of a function in eg.fit")
    if by is not None:
        return _by_group(ax, result, by)
    if result.kind == "outbreak":
        return _one_outbreak(ax, result)
    if result.kind in ("households", "line_list"):
        return _households(ax, result)
    if result.kind == "generations":
        return _generations(ax, result.table)
    return _outbreak_sizes(ax, result.table)


def _observed_and_expected(table: "pd.DataFrame") -> tuple[np.ndarray, np.ndarray]:
    return table["observed"].to_numpy(), table["expected"].to_numpy()


def _households(ax: Axes | None, result: Fit) -> Axes:
    table = result.table
    if result.kind == "line_list" or len(table) > _MOST_CELLS:  # leave out the empty tails
        observed, expected = _observed_and_expected(table)
        table = table[(observed > 0) | (expected >= min(_FEWEST_EXPECTED, expected.max()))]
    ax = canvas.axes(ax, (float(np.clip(0.16 * len(table), 6.4, 12)), 4))
    return _bars(ax, _label_households(ax, table), *_observed_and_expected(table))


def _generations(ax: Axes | None, table: "pd.DataFrame") -> Axes:
    ax = canvas.axes(ax)
    ax.set(xlabel="Generation", ylabel="New cases")
    canvas.whole_ticks(ax.xaxis)
    return _bars(ax, table["generation"].to_numpy(), *_observed_and_expected(table))


def _outbreak_sizes(ax: Axes | None, table: "pd.DataFrame") -> Axes:
    """A bar for each final size, of which the last takes all larger sizes too."""
    observed, expected = _observed_and_expected(table)
    last = min(np.flatnonzero(observed)[-1] + 1, _MOST_BARS - 1, len(table) - 1)
    observed, expected = (np.add.reduceat(y, np.arange(last + 1)) for y in (observed, expected))
    x = table["final_size"].to_numpy()[: last + 1]
    step = 1 if last < 15 else 2
    ticks = x[last % step :: step]  # so that the last bar has one
    ax = canvas.axes(ax)
    ax.set_xticks(ticks, [*map(str, ticks[:-1]), f"{x[-1]}+"])
    ax.set(xlabel="Final size", ylabel="Outbreaks")
    return _bars(ax, x, observed, expected)


def _by_group(ax: Axes | None, result: Any, by: Any) -> Axes:
    if result.kind != "line_list":
        raise ModelError(
            Caller("plot.fit"),
            Argument("by"),
            InPython(
                f" needs the result of fit.line_list, not fit.{result.kind}.",
                otherwise=" needs a fit to a line list.",
            ),
        )
    table = result.by(by)
    if len(table) > _MOST_BARS:
        raise ModelError(
            Caller("plot.fit"),
            Argument("by", by),
            f" makes {len(table):,} groups, and {_MOST_BARS} can be drawn. Cut the column into "
            "fewer.",
        )
    ax = canvas.axes(ax)
    x = np.arange(len(table))
    groups = table.index.to_frame().itertuples(index=False)
    labels = ["\n".join(map(_category, table.index.names, group)) for group in groups]
    crowded = len(table) * max(len(line) for label in labels for line in label.split("\n")) > 60
    ax.set_xticks(x, labels, rotation=90 if crowded else 0, fontsize="small")
    ax.set(xlabel=", ".join(map(canvas.literal, table.index.names)), ylabel="Cases")
    return _bars(ax, x, *_observed_and_expected(table))


def _category(column: Any, value: Any) -> str:
    """A group's value in a column. True and False say nothing without the column's name."""
    if isinstance(value, bool | np.bool_):
        return canvas.literal(column) if value else f"not {canvas.literal(column)}"
    return canvas.literal(value)


def _bars(ax: Axes, x: np.ndarray, observed: np.ndarray, expected: np.ndarray) -> Axes:
    bars = ax.bar(x, observed, 0.85, label="Observed", **canvas.BARS)
    styling: dict[str, Any] = {"color": canvas.RED, "markersize": 5 if x.size < 60 else 3}
    [marks] = ax.plot(x, expected, "D", label="Expected", clip_on=False, **styling)
    canvas.whole_ticks(ax.yaxis)
    canvas.legend_inside(ax, [(bars, "Observed"), (marks, "Expected under the fit")])
    return ax


def _label_households(ax: Axes, table: "pd.DataFrame") -> np.ndarray:
    """Label the cells, in a block for each kind of household, and return their places."""
    kinds = table.drop(columns=["infected", "observed", "expected"]).astype(str)
    block, names = kinds.agg("+".join, axis=1).factorize()
    x = np.arange(len(table)) + block  # with a gap between blocks
    infected = table["infected"].to_numpy()
    ticked = infected % (1 + len(table) // 45) == 0
    ax.set_xticks(x[ticked], map(str, infected[ticked]), fontsize="small")
    if len(table) > 25:  # labels of two digits would collide
        for label in ax.get_xticklabels():
            label.set_rotation(90 if len(label.get_text()) > 1 else 0)
    # Minor ticks make the second row of labels.
    middles = [x[block == k].mean() for k in range(len(names))]
    ax.set_xticks(middles, names, minor=True)
    ax.xaxis.remove_overlapping_locs = False
    ax.tick_params("x", which="minor", length=0, pad=20)
    size = " + ".join(kinds).replace("_", " ").replace("size", "household size")
    ax.set(xlabel=f"Number infected (upper row),\nby {size} (lower row)", ylabel="Households")
    return x


def _one_outbreak(ax: Axes | None, result: Fit) -> Axes:
    law = result.law
    size = int(result.table["final_size"].iloc[0])
    low, high = law.ppf([1e-4, 1 - 1e-4])
    k = np.arange(max(min(int(low), size), 0), max(int(high), size) + 1)
    chances = law.cdf(k + 0.5) - law.cdf(k - 0.5)  # the distribution may be continuous
    ax = canvas.axes(ax)
    styling: dict[str, Any] = {"color": canvas.BLUE, "marker": "." if k.size <= 60 else ""}
    [line] = ax.plot(k, chances, label="Fitted law", **styling)
    [mark] = ax.plot([size, size], [0, chances.max()], "--", color=canvas.RED, label="Observed")
    ax.set(xlabel="Final size", ylabel="Probability")
    ax.set_ylim(bottom=0)
    canvas.whole_ticks(ax.xaxis)
    canvas.legend_inside(ax, [(line, "Fitted law"), (mark, f"Observed: {size:,}")], top=1)
    return ax


def forest(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The ratios of a fit to a line list, with their 95% intervals, on a logarithmic scale.

    An arrow ends an interval that runs off the axis. A ratio of 0 or infinity, or one that the
    data cannot identify, has no marker.

    Parameters
    ----------
    result
        The result of `eg.fit.line_list`, with at least one covariate.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    canvas.require_type("plot.forest", "result", result, Fit, "the result of eg.fit.line_list")
    names = [name for name in result.params if name.partition(":")[0] in _EFFECTS]
    if not names:
        raise ModelError(
            Caller("plot.forest"),
            "the fit has no ratios. Give ",
            InPython("fit.line_list", otherwise="it"),
            " a formula, such as ",
            Argument("susceptibility", "child"),
            ".",
        )
    values = np.array([(result.params[name], *result.intervals[name]) for name in names])
    shown = np.clip(np.append(values[(values > 0) & (values < np.inf)], 1), 1e-6, 1e6)
    margin = max(1.05, (shown.max() / shown.min()) ** 0.1)
    left, right = shown.min() / margin, shown.max() * margin

    ax = canvas.axes(ax, (7.2, max(2.4, 1.2 + 0.34 * (len(names) + 2))))
    labels: list[str] = []  # for each row: the heading of an effect, or one of its terms
    numbers: dict[int, str] = {}  # for the rows of terms: the estimate in words
    for name, (ratio, low, high) in zip(names, values, strict=True):
        effect, _, term = name.partition(":")
        if _EFFECTS[effect] not in labels:
            labels.append(_EFFECTS[effect])
        if reference := getattr(result, "references", {}).get(name):
            term += f" against {reference}"
        y = len(labels)
        color = canvas.STYLES[list(_EFFECTS).index(effect)].color
        labels.append("\n".join(map(canvas.literal, textwrap.wrap(term, 36))) + " ")
        numbers[y] = "unknown" if np.isnan(ratio) else f"{ratio:.3g} ({low:.3g} to {high:.3g})"
        if np.isnan(ratio):
            continue
        ax.plot(np.clip([low, high], left, right), [y, y], color=color)
        for beyond, end, marker in ((low < left, left, "<"), (high > right, right, ">")):
            if beyond:
                ax.plot(end, y, marker, color=color, clip_on=False)
        if left <= ratio <= right:
            ax.plot(ratio, y, "s", color=color, label=name)
    ax.axvline(1, color=canvas.GREY, linestyle="--", linewidth=0.8, zorder=0)
    ax.set(xscale="log", xlim=(left, right), ylim=(len(labels) - 0.4, -0.6))
    ax.set(xlabel="Rate ratio", ylabel="Covariate")
    ax.xaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(right / left)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.tick_params("y", length=0)
    for y, label in enumerate(ax.get_yticklabels()):
        label.set_fontweight("normal" if y in numbers else "bold")
    place = ax.get_yaxis_transform()
    for y, text in numbers.items():
        ax.text(1.03, y, text, transform=place, va="center", fontsize="small")
    sample = Line2D([], [], color=canvas.GREY, marker="s")
    canvas.legend_inside(ax, [(sample, "Estimate, 95% interval")])
    return ax


def _ticks_in_a_decade(ratio_of_ends: float) -> tuple[float, ...]:
    """Where to put ticks on a logarithmic axis: the longer it is, the fewer."""
    if ratio_of_ends < 20:
        return (1, 1.5, 2, 3, 5, 7)
    return (1, 2, 5) if ratio_of_ends < 500 else (1,)
