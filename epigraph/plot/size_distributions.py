"""Simulated sizes of outbreaks and of local sets, beside their distributions in theory."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from epigraph import exact, theory
from epigraph.errors import ModelError
from epigraph.graph import ContactGraph
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Model, checks
from epigraph.plot import canvas
from epigraph.plot.histogram import Cumulative, HistogramData, histogram
from epigraph.plot.optional_theory import SAMPLES, checked_names, if_it_applies
from epigraph.plot.overlay import Overlay, Pen, sources_by_name
from epigraph.sampling import as_seed
from epigraph.simulation import Outbreaks
from epigraph.studies import PersonSets

_LARGEST_PLAIN_SET = 30
_LARGEST_MINOR = 4096
"""The branching process's distribution is computed up to this size at most."""
_KINDS = ("susceptibility set", "clump")


def _require_runs(caller: str, runs: Outbreaks) -> None:
    """Check a function's `runs` argument."""
    canvas.require_type(caller, "runs", runs, Outbreaks, "the result of eg.simulate(model)")


def final_size(
    runs: Outbreaks, *, part: str = "all", laws: Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The histogram of final sizes, under the exact, branching and normal distributions.

    Each distribution is summed over the same bins as the runs.

    Parameters
    ----------
    runs
        The result of `simulate`.
    part
        `"all"`; or `"minor"` or `"major"`, for those outbreaks alone under the conditional
        distributions.
    laws
        Any of `"exact"`, `"branching"` and `"normal"`. By default, those that apply to the model,
        and the exact distribution only if it is quick. One that is named is drawn, or its error is
        raised.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> runs = eg.simulate(eg.Model(eg.Global(rate=2.0), n=100), runs=2000, rng=1)
    >>> ax = eg.plot.final_size(runs)
    """
    _require_runs("plot.final_size", runs)
    parts: dict[str, Any] = {"all": slice(None), "minor": ~runs.major, "major": runs.major}
    checks.one_of("plot.final_size", "part", part, parts)
    model = runs.model
    sizes = runs.final_size[parts[part]]
    least = runs.major_threshold
    _require_some("plot.final_size", sizes, runs, part)
    low, high = {"all": (0, math.inf), "minor": (0, least - 1), "major": (least, math.inf)}[part]
    sampling: dict[str, Any] = {"rng": runs.seed, "samples": SAMPLES}

    def branching() -> Cumulative | None:
        largest = max(min(least - 1, _LARGEST_MINOR), model.n_initial)
        law = theory.minor_outbreak(model, largest=largest, **sampling)
        return _conditional_cdf(law, 0, largest if part == "minor" else math.inf)

    def normal() -> Cumulative | None:
        law = theory.normal_limit(model, **sampling)
        # Below the threshold, many initial infectives make every run normal.
        weight = 1.0 if part == "major" else theory.outbreak_probability(model, **sampling) or 1.0
        return (lambda k: weight * law.cdf(k + 0.5)) if law.std() > 0 else None

    known = {"exact": lambda: _conditional_cdf(exact.final_size(model), low, high)}
    if part != "major":
        known["branching"] = branching
    if part != "minor":
        known["normal"] = normal
    default = [name for name in known if name != "exact" or exact.is_cheap(model)]
    if all(layer.local for layer in model.layers):  # nothing branches, and there is no limit
        default = [name for name in default if name == "exact"]
    unit = "run" if part == "all" else f"{part} outbreak"
    found = _laws_to_draw("plot.final_size", laws, known, default)
    return histogram(ax, HistogramData(sizes, "Final size", unit), found, model.n_initial, model.n)


def survivors(
    runs: Outbreaks, *, laws: Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The survivors of major outbreaks, under the Poisson limits of Ball and Neal (2004).

    Parameters
    ----------
    runs, ax
        As for `final_size`.
    laws
        Any of `"exact"`; `"poisson"`, `"strong"` and `"general"`, the three means of
        `theory.poisson_limit`; and `"compound"`. By default, those whose regime holds, with
        `"general"` only in place of `"strong"`. Name a distribution to see how it fails outside its
        regime.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    Ball and Neal (2004), Theorem 3.1.

    Lefèvre and Utev (1995).

    Examples
    --------
    >>> import epigraph as eg
    >>> severe = eg.Model(eg.Global(rate=5.0), n=200)
    >>> ax = eg.plot.survivors(eg.simulate(severe, rng=1), laws=["exact", "poisson"])
    """
    _require_runs("plot.survivors", runs)
    model = runs.model
    counts = runs.survivors[runs.major]
    _require_some("plot.survivors", counts, runs, "major")
    most = model.n - model.n_immune - runs.major_threshold
    known: dict[str, Callable[[], Cumulative | None]] = {
        "exact": lambda: _conditional_cdf(exact.survivors(model), 0, most),
        "poisson": lambda: theory.poisson_limit(model).cdf,
        "strong": lambda: theory.poisson_limit(model, mean="strong").cdf,
        "general": lambda: theory.poisson_limit(model, mean="general").cdf,
        "compound": lambda: theory.compound_poisson_limit(model).cdf,
    }
    default = ["exact"] if exact.is_cheap(model) else []
    if not all(layer.local for layer in model.layers):
        default += ["poisson", "strong" if model.period.mean < math.inf else "general", "compound"]
    sample = HistogramData(counts, "People never infected", "major outbreak")
    return histogram(
        ax, sample, _laws_to_draw("plot.survivors", laws, known, default), 0, model.n_susceptible
    )


def _require_some(caller: str, values: np.ndarray, runs: Outbreaks, part: str) -> None:
    if not values.size:
        raise ModelError(
            Caller(caller),
            f"none of the {len(runs):,} runs is {part}, where major means "
            f"{runs.major_threshold:,} or more cases. Change the rule with ",
            InPython("runs.with_major(size)", otherwise=Argument("major")),
            ".",
        )


def _conditional_cdf(law: exact.DiscreteLaw, low: float, high: float) -> Cumulative | None:
    """The distribution function, given a value from `low` to `high`; None if that is too rare.

    With no upper end, mass at infinity counts.
    """
    below = law.cdf(low - 1)
    mass = 1 - below if math.isinf(high) else law.cdf(high) - below
    return (lambda k: (law.cdf(np.clip(k, low - 1, high)) - below) / mass) if mass > 1e-9 else None


def _laws_to_draw(
    caller: str,
    asked: Iterable[str] | None,
    known: Mapping[str, Callable[[], Cumulative | None]],
    default: list[str],
) -> dict[str, Cumulative]:
    """Compute the distributions that were asked for, or else the default ones that apply."""
    if asked is None:
        found = {name: if_it_applies(known[name]) for name in default}
    else:
        found = {name: known[name]() for name in checked_names(caller, "laws", asked, known)}
    return {name: law for name, law in found.items() if law is not None}


def set_sizes(
    source: Model | ContactGraph | PersonSets | Mapping[Any, Any],
    *,
    local: bool = True,
    rng: Any = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The size distributions of susceptibility sets and clumps, which differ but share a mean.

    Where sets of more than 30 occur, the figure shows the tails, on logarithmic axes.

    Parameters
    ----------
    source
        A model, for the distributions; a contact graph, for the sizes in it beside the
        distributions; the result of `susceptibility_set` or `clump`, for one person's over the
        runs; or `{name: source}`.
    local
        False counts the sets of a whole contact graph, not its local graph. They have no
        distribution.
    rng
        The seed, where the distributions must be sampled; by default a graph's own.
    label, color, ax
        As for `degree_laws`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({4: 250}, rate=2.0), period=eg.Exponential())
    >>> ax = eg.plot.set_sizes(eg.contact_graph(model, rng=1))
    """
    caller = "plot.set_sizes"
    local = checks.flag(caller, "local", local)
    sources = sources_by_name(caller, source, label, color)
    found = {name: _set_sizes_of(caller, each, local, rng) for name, each in sources.items()}
    largest = max(each.largest for each in found.values())
    persons = [x for x in sources.values() if isinstance(x, PersonSets)]
    if 0 < len(persons) < len(sources):
        raise ModelError(Caller(caller), "one person's sets and everyone's need a figure each.")
    local = all(x.local for x in persons) if persons else local
    share = f"Share of {'runs' if persons else 'people'}"
    tail = f"{share} with this size or more"

    overlay = Overlay(ax, found, color)
    ax = overlay.ax
    tails = overlay.shows_tails(share, tail, largest > _LARGEST_PLAIN_SET)
    for name, each in found.items():
        _draw_sets(overlay.pen(name), each, tails)
    ax.set_xlabel(f"Size of the {'local ' if local else ''}set, the person included")
    if tails:
        ax.set(xscale="log", yscale="log", ylabel=tail)
        ax.xaxis.set_major_formatter("{x:,.0f}")
        overlay.finish(bottom=None, top=1)
    else:
        ax.set_ylabel(share)
        canvas.whole_ticks(ax.xaxis)
        overlay.finish((0.5, largest + 0.5), top=1)
    return ax


class _SizesToDraw(NamedTuple):
    """The sizes of one source's sets, under the names in `_KINDS`."""

    laws: dict[str, exact.DiscreteLaw]
    counted: dict[str, np.ndarray]
    """The share of the sets that have each size, from 0."""
    where: str
    """Words for the legend that say where they were counted."""
    largest: int


def _set_sizes_of(caller: str, source: Any, local: bool, rng: Any) -> _SizesToDraw:
    wanted = "a Model, a ContactGraph, or the result of eg.susceptibility_set or eg.clump"
    canvas.require_type(caller, "source", source, Model | ContactGraph | PersonSets, wanted)
    if isinstance(source, PersonSets):
        shares = np.bincount(source.sizes) / source.sizes.size
        whose = f" of person {canvas.literal(source.person)}"
        return _SizesToDraw({}, {source.kind: shares}, whose, shares.size - 1)
    graph = source if isinstance(source, ContactGraph) else None
    model = source.model if graph else source
    has_sets = any(layer.local for layer in model.layers) if local else graph is not None
    if not has_sets:
        raise ModelError(
            Caller(caller),
            "only the sets of local layers have distributions.",
            InPython(
                " For the sets of all layers, give a contact graph and ",
                Argument("local", False),
                ".",
            ),
        )
    seed = graph.seed if graph and rng is None else as_seed(rng)

    def both_laws() -> dict[str, exact.DiscreteLaw]:
        return {
            "susceptibility set": theory.susceptibility_set_size(model, rng=seed, samples=SAMPLES),
            "clump": theory.clump_size(model, rng=seed, samples=SAMPLES),
        }

    laws = {}
    if local:  # beside a graph they are an extra, but for a model they are the whole figure
        laws = (if_it_applies(both_laws) or {}) if graph else both_laws()
    counted = {}
    if graph:
        graph = graph.local() if local else graph
        immune = graph.immune_positions
        sizes = graph.susceptibility_set_sizes(), graph.clump_sizes()
        for kind, each in zip(_KINDS, sizes, strict=True):
            counted[kind] = np.bincount(np.delete(each, immune)) / (model.n - immune.size)
    ends = [shares.size - 1 for shares in counted.values()]
    ends += [int(law.ppf(0.999)) for law in laws.values()]
    return _SizesToDraw(laws, counted, ", in the graph", max(ends))


def _draw_sets(pen: Pen, sizes: _SizesToDraw, tails: bool) -> None:
    """Draw the distributions as lines, and the counted shares as markers."""
    k = np.arange(1, sizes.largest + 1)
    for number, kind in enumerate(_KINDS):
        name = kind.capitalize()
        colour, marker, _ = pen.style(number)
        if kind in sizes.laws:
            if tails:
                y = sizes.laws[kind].sf(k - 1)
                y = np.where(y > 1e-4, y, np.nan)
            else:
                y = sizes.laws[kind].pmf(k)
            if not (sizes.counted or tails):
                dots = marker if pen.alone else "."
            else:
                dots = "." if sizes.largest == 1 else ""  # one point makes no line
            pen.curve(number, f"{name}, theory", k, y, marker=dots, markevery=None)
        if kind in sizes.counted:
            shares = sizes.counted[kind]
            seen = np.flatnonzero(shares)
            y = np.cumsum(shares[::-1])[::-1] if tails else shares
            # Among other models both kinds have one marker, so that of clumps is filled.
            filled = kind == "clump" and not pen.alone
            text = name + sizes.where
            styling: dict[str, Any] = {"linestyle": "", "markersize": 4 if tails else 7}
            [marks] = pen.ax.plot(
                seen,
                y[seen],
                label=pen.label(text),
                color=colour,
                marker=marker,
                markerfacecolor=colour if filled else "none",
                **styling,
            )
            pen.add_to_legend(
                text, marks, marker="o", fillstyle="full" if filled else "none", **styling
            )
