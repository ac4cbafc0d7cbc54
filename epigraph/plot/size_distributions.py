"""Sizes as they were counted, under the laws that theory gives them."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epigraph import exact, theory
from epigraph.errors import ModelError
from epigraph.graph import ContactGraph
from epigraph.model import Model, checks
from epigraph.plot import canvas
from epigraph.plot.histogram import Cumulative, Sample, histogram
from epigraph.plot.optional_theory import SAMPLES, chosen, if_it_applies
from epigraph.plot.overlay import Overlay, Pen, named
from epigraph.sampling import as_seed
from epigraph.simulation import Outbreaks
from epigraph.studies import PersonSets

_LARGEST_PLAIN_SET = 30
_LARGEST_MINOR = 4096
_KINDS = ("susceptibility set", "clump")


def require_runs(caller: str, runs: Outbreaks) -> None:
    """Check a function's `runs` argument."""
    canvas.require(caller, "runs", runs, Outbreaks, "the result of eg.simulate(model)")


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
    require_runs("final_size", runs)
    parts: dict[str, Any] = {"all": slice(None), "minor": ~runs.major, "major": runs.major}
    checks.one_of("plot.final_size", "part", part, parts)
    model, sizes, least = runs.model, runs.final_size[parts[part]], runs.major_threshold
    _require_some("final_size", sizes, runs, part)
    low, high = {"all": (0, math.inf), "minor": (0, least - 1), "major": (least, math.inf)}[part]
    sampling: dict[str, Any] = {"rng": runs.seed, "samples": SAMPLES}

    def branching() -> Cumulative | None:
        largest = max(min(least - 1, _LARGEST_MINOR), model.n_initial)
        law = theory.minor_outbreak(model, largest=largest, **sampling)
        return _given(law, 0, largest if part == "minor" else math.inf)

    def normal() -> Cumulative | None:
        law = theory.normal_limit(model, **sampling)
        # Below the threshold, many initial infectives make every run normal.
        weight = 1.0 if part == "major" else theory.outbreak_probability(model, **sampling) or 1.0
        return (lambda k: weight * law.cdf(k + 0.5)) if law.std() > 0 else None

    known = {"exact": lambda: _given(exact.final_size(model), low, high)}
    known |= {"branching": branching} if part != "major" else {}
    known |= {"normal": normal} if part != "minor" else {}
    usual = [name for name in known if name != "exact" or exact.is_cheap(model)]
    if all(layer.local for layer in model.layers):  # nothing branches, and there is no limit
        usual = [name for name in usual if name == "exact"]
    unit = "run" if part == "all" else f"{part} outbreak"
    found = _laws("final_size", laws, known, usual)
    return histogram(ax, Sample(sizes, "Final size", unit), found, model.n_initial, model.n)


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
    require_runs("survivors", runs)
    model, counts = runs.model, runs.survivors[runs.major]
    _require_some("survivors", counts, runs, "major")
    most = model.n - model.n_immune - runs.major_threshold
    known: dict[str, Callable[[], Cumulative | None]] = {
        "exact": lambda: _given(exact.survivors(model), 0, most),
        "poisson": lambda: theory.poisson_limit(model).cdf,
        "strong": lambda: theory.poisson_limit(model, mean="strong").cdf,
        "general": lambda: theory.poisson_limit(model, mean="general").cdf,
        "compound": lambda: theory.compound_poisson_limit(model).cdf,
    }
    usual = ["exact"] * exact.is_cheap(model)
    if not all(layer.local for layer in model.layers):
        usual += ["poisson", "strong" if model.period.mean < math.inf else "general", "compound"]
    sample = Sample(counts, "People never infected", "major outbreak")
    return histogram(ax, sample, _laws("survivors", laws, known, usual), 0, model.n_susceptible)


def _require_some(caller: str, values: np.ndarray, runs: Outbreaks, part: str) -> None:
    if not values.size:
        raise ModelError(
            f"plot.{caller}: none of the {len(runs):,} runs is {part}, where major means "
            f"{runs.major_threshold:,} or more cases. Change the rule with runs.with_major(size)."
        )


def _given(law: Any, low: float, high: float) -> Cumulative | None:
    """The distribution function given a range; with no upper end, mass at infinity counts."""
    below = law.cdf(low - 1)
    mass = 1 - below if math.isinf(high) else law.cdf(high) - below
    return (lambda k: (law.cdf(np.clip(k, low - 1, high)) - below) / mass) if mass > 1e-9 else None


def _laws(caller: str, asked: Any, known: dict[str, Any], usual: list[str]) -> dict[str, Any]:
    if asked is None:
        found = {name: if_it_applies(known[name]) for name in usual}
    else:
        found = {name: known[name]() for name in chosen(caller, "laws", asked, known)}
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
    local = checks.flag("plot.set_sizes", "local", local)
    sources = named("set_sizes", source, label, color)
    found = {name: _sets(each, local, rng) for name, each in sources.items()}
    largest = max(end for _, _, end in found.values())
    persons = [x for x in sources.values() if isinstance(x, PersonSets)]
    if 0 < len(persons) < len(sources):
        raise ModelError("plot.set_sizes: one person's sets and everyone's need a figure each.")
    local = all(x.local for x in persons) if persons else local
    share = f"Share of {'runs' if persons else 'people'}"
    tail = f"{share} with this size or more"

    overlay = Overlay(ax, found, color)
    ax, tails = overlay.ax, overlay.shows_tails(share, tail, largest > _LARGEST_PLAIN_SET)
    for name, each in found.items():
        _draw_sets(overlay.pen(name), *each, tails)
    ax.set_xlabel(f"Size of the {'local ' * local}set, the person included")
    if tails:
        ax.set(xscale="log", yscale="log", ylabel=tail)
        ax.xaxis.set_major_formatter("{x:,.0f}")
        overlay.finish(bottom=None, top=1)
    else:
        ax.set_ylabel(share)
        canvas.whole_ticks(ax.xaxis)
        overlay.finish((0.5, largest + 0.5), top=1)
    return ax


_Counted = dict[int, tuple[str, np.ndarray]]
"""For a place in `_KINDS`: where the sets were counted, and the share of each size."""


def _sets(source: Any, local: bool, rng: Any) -> tuple[list[Any], _Counted, int]:
    """The laws of susceptibility sets and clumps, their counted shares, and the largest size."""
    wanted = "a Model, a ContactGraph, or the result of eg.susceptibility_set or eg.clump"
    canvas.require("set_sizes", "source", source, Model | ContactGraph | PersonSets, wanted)
    if isinstance(source, PersonSets):
        shares = np.bincount(source.sizes) / source.sizes.size
        whose = f" of person {canvas.literal(source.person)}"
        return [], {_KINDS.index(source.kind): (whose, shares)}, shares.size - 1
    graph = source if isinstance(source, ContactGraph) else None
    model = source.model if graph else source
    if not (any(layer.local for layer in model.layers) if local else graph):
        raise ModelError(
            "plot.set_sizes: only the sets of local layers have laws. For the sets of all layers, "
            "give a contact graph and local=False."
        )
    seed = graph.seed if graph and rng is None else as_seed(rng)

    def both() -> list[Any]:
        functions = (theory.susceptibility_set_size, theory.clump_size)
        return [function(model, rng=seed, samples=SAMPLES) for function in functions]

    laws: list[Any] = []
    if local:
        laws = (if_it_applies(both) if graph else both()) or []
    counted: _Counted = {}
    if graph:
        graph = graph.local() if local else graph
        immune = graph.immune_positions
        sizes = graph.susceptibility_set_sizes(), graph.clump_sizes()
        for j, each in enumerate(sizes):
            shares = np.bincount(np.delete(each, immune)) / (model.n - immune.size)
            counted[j] = ", in the graph", shares
    ends = [x.size - 1 for _, x in counted.values()] + [int(x.ppf(0.999)) for x in laws]
    return laws, counted, max(ends)


def _draw_sets(pen: Pen, laws: list[Any], counted: _Counted, largest: int, tails: bool) -> None:
    k = np.arange(1, largest + 1)
    for j, name in enumerate(map(str.capitalize, _KINDS)):
        colour, marker, _ = pen.style(j)
        fill = colour if j and not pen.alone else "none"
        if laws:
            y = laws[j].sf(k - 1) if tails else laws[j].pmf(k)
            dots = "." if largest == 1 else ""
            if not (counted or tails):
                dots = marker if pen.alone else "."
            shown = np.where(y > 1e-4, y, np.nan) if tails else y
            pen.curve(j, f"{name}, theory", k, shown, marker=dots, markevery=None)
        if j in counted:
            where, shares = counted[j]
            text, seen = name + where, np.flatnonzero(shares)
            y = np.cumsum(shares[::-1])[::-1] if tails else shares
            looks: dict[str, Any] = {"linestyle": "", "markersize": 4 if tails else 7}
            own: dict[str, Any] = {"color": colour, "marker": marker, "markerfacecolor": fill}
            [marks] = pen.ax.plot(seen, y[seen], label=pen.label(text), **own, **looks)
            pen.explain(text, marks, marker="o", fillstyle=("none", "full")[j], **looks)
