"""Epidemics on a graph: its degrees, and what changes with the chance p of contact on an edge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epigraph import theory
from epigraph.errors import ModelError, NoTheoryError
from epigraph.model import Model, checks
from epigraph.plot import canvas, percolation_curves
from epigraph.plot import edge_probability as edges
from epigraph.plot.optional_theory import SAMPLES, grid
from epigraph.plot.overlay import Overlay, Pen, named
from epigraph.sampling import as_seed

_LARGEST_PLAIN_DEGREE = 60
_CURVE_POINTS = 100
_CHANCE, _TAIL = "Probability", "Probability of this degree or more"


def degree_laws(
    model: Model | Mapping[Any, Model],
    *,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The degree of a random person, and of one found along an edge, as a case is.

    Where degrees above 60 are not rare, the figure shows the tails: if long, on logarithmic axes.

    Parameters
    ----------
    model
        A model with one `Configuration` or `Network` layer, or several as `{name: model}`.
    label, color
        The name and colour of one model. Further calls with the same `ax` add to the figure.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({1: 0.3, 3: 0.4, 8: 0.3}, n=1000, p=0.3))
    >>> ax = eg.plot.degree_laws(model)
    """
    models = named("degree_laws", model, label, color)
    layers = {name: edges.graph_layer("degree_laws", x) for name, x in models.items()}
    laws = {
        name: [theory.degree_law(x, size_biased=biased) for biased in (False, True)]
        for name, x in models.items()
    }
    ends = {name: int(np.flatnonzero(_tail(pair[1]) > 1e-4)[-1]) for name, pair in laws.items()}
    largest = max(ends.values())

    overlay = Overlay(ax, models, color)
    ax = overlay.ax
    tails = overlay.shows_tails(_CHANCE, _TAIL, largest > _LARGEST_PLAIN_DEGREE)
    for name, layer in layers.items():
        # The table of a random graph's law misses a heavy tail.
        means = [law.mean() for law in laws[name]] if layer.fixed else layer.mean_degrees
        said = [f"mean {mean:,.3g}" if mean < np.inf else "infinite mean" for mean in means]
        pen = overlay.pen(name, f"{said[0]}; {said[1]} along an edge")
        for j, law in enumerate(laws[name]):
            _draw_degrees(pen, j, law, said[j], ends[name], tails)
    directed = all(getattr(layer, "directed", False) for layer in layers.values())
    ax.set(xlabel="Out-degree" if directed else "Degree", ylabel=_TAIL if tails else _CHANCE)
    if tails:
        if any(ends[name] > 10 * pair[0].median() for name, pair in laws.items()):
            ax.set(xscale="log", yscale="log")
        overlay.finish(bottom=None, top=1)
    else:
        if largest > _LARGEST_PLAIN_DEGREE:  # added to a figure of short laws
            ax.set_xscale("symlog", linthresh=10)
        elif ax.get_xscale() == "linear":
            canvas.whole_ticks(ax.xaxis)
        overlay.finish((-0.7, largest + 0.7), top=1)
    return ax


def _tail(law: Any) -> np.ndarray:
    return np.cumsum(law.probabilities[::-1])[::-1] + law.neglected


def _draw_degrees(pen: Pen, number: int, law: Any, mean: str, largest: int, tails: bool) -> None:
    name = ("A random person", "Found along an edge")[number]
    k, text = np.arange(int(tails), largest + 1), f"{name}: {mean}"
    looks: dict[str, Any]
    if tails:
        above = _tail(law)
        k = k[k < above.size]
        k = k[above[k] > 1e-6]
        # The last step goes down to nothing, so that a short law does not end in the air.
        fall = not pen.alone and k.size and above[k[-1]] - law.pmf(k[-1]) < 1e-9
        x, y = (np.append(k, k[-1]), np.append(above[k], 0)) if fall else (k, above[k])
        pen.curve(number, name, x, y, text, drawstyle="steps-pre")
    elif pen.alone:
        colour = pen.style(number).color
        looks = {"facecolor": (colour, "white")[number], "edgecolor": colour, "label": name}
        looks |= {"hatch": "////" * number, "linewidth": 0.8 * number}
        k = k[law.pmf(k) > 0]
        pen.explain(text, pen.ax.bar(k + 0.4 * number - 0.2, law.pmf(k), 0.4, **looks))
    else:
        k = np.arange(largest + 2)
        looks = {"markevery": (law.pmf(k) > 1e-3).tolist(), "linewidth": (1.5, 1)[number]}
        pen.curve(number, name, k, law.pmf(k), **looks)


def r0(
    model: Model | Mapping[Any, Model],
    *,
    p: Any = None,
    runs: int | None = None,
    rng: Any = 0,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The degree-biased R0 against p, beside the value that the mean degree suggests.

    On a random graph they are p·E[D(D − 1)]/E[D] and p·E[D] (Andersson 1998). On a fixed network R0
    is that of `theory.r0`, and the threshold that `percolation` measures is marked. For a network
    drawn alone, the random graph with the same degrees is drawn too.

    Parameters
    ----------
    model
        A model whose one layer is a `Configuration` or a `Network`, or several as `{name: model}`.
    p
        The values of p, for an edge of weight 1; by default from 0 to well beyond the threshold.
    runs, rng
        The runs that measure a network's threshold, or 0 for none, and their seed. The default is
        200, fewer above 100,000 people, and none from about a million.
    label, color, ax
        As for `degree_laws`.

    Returns
    -------
    Axes

    References
    ----------
    Andersson (1998).

    Examples
    --------
    >>> import epigraph as eg
    >>> degrees = {"Equal": {4: 1}, "Varied": {2: 0.75, 10: 0.25}}
    >>> models = {k: eg.Model(eg.Configuration(x, n=1000, p=0.3)) for k, x in degrees.items()}
    >>> ax = eg.plot.r0(models)
    """
    models, found = named("r0", model, label, color), {}
    runs, seed = runs if runs is None else checks.whole("plot.r0", "runs", runs), as_seed(rng)
    for name, each in models.items():
        fixed = edges.graph_layer("r0", each).fixed
        if len(each.layers) > 1:
            raise NoTheoryError("plot.r0 is for one graph alone; with other layers use theory.r0.")
        if p is None and edges.slow(each):
            raise ModelError(
                f"plot.r0: on {each.networks[0].adjacency.nnz:,} arcs that differ, each value of p "
                "is slow. Give a few, as in p=[0.01, 0.02, 0.05]."
            )
        count = fixed * (edges.usual_runs(each) if runs is None else runs)
        found[name] = percolation_curves.Thresholds(
            edges.critical(each), edges.measured(each, count, rng=seed)
        )
    end = max(edges.beyond(x, 3, *found[name]) for name, x in models.items())
    points = np.linspace(0, end, 21) if p is None else grid("r0", "p", p, 1)
    own = edges.covered("r0", models, points)
    values = {k: edges.r0_curves(x, own[k], rewired=k is None) for k, x in models.items()}
    guesses = [list(each.values())[1] for each in values.values()]
    shared = len(guesses) > 1 and all(
        x.shape == guesses[0].shape and np.allclose(x, guesses[0], rtol=1e-3) for x in guesses
    )

    overlay = Overlay(ax, models, color)
    for name, each in models.items():
        first = next(iter(values[name].values()))
        infinite = np.isinf(first).any()
        pen = overlay.pen(name, "infinite R0" if infinite else str(found[name]))
        percolation_curves.draw_r0(pen, own[name], values[name], shared)
        if not infinite:
            found[name].mark(pen, each, points, reach=(own[name], first))
    overlay.ax.plot(points[[0, -1]], [1, 1], color=canvas.PALE, linewidth=1, zorder=1)
    percolation_curves.label_axes(overlay.ax, "Basic reproduction number")
    overlay.finish(points[[0, -1]])
    return overlay.ax


def giant_component(
    model: Model | Mapping[Any, Model],
    *,
    p: Any = None,
    runs: int | None = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The size and probability of a major outbreak against p, in theory and from `percolation`.

    The runs give curves in their 95% bands; or points with error bars, for named models or at 20
    values of p or fewer. A named model's probability is left out where it equals the size.
    With one initial infective the size is the giant component, and otherwise `theory.attack_rate`.
    A fixed network has no limit, so its lines are those of the random graph with the same degrees,
    if it is undirected and unweighted. A simulated size is shown where 5% of the runs are major.

    Parameters
    ----------
    model
        A model with one `Configuration` or `Network` layer, whose p is varied; or several, as
        `{name: model}`.
    p
        The values to simulate; by default 100, from near 0 to well beyond the threshold.
    runs
        The number of runs, or 0 for theory alone. The default is 200, or fewer in a large
        population.
    rng, workers, executor, progress
        As for `simulate`.
    label, color, ax
        As for `degree_laws`.

    Returns
    -------
    Axes

    References
    ----------
    Andersson (1998).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({3: 1}, n=500, p=0.6))
    >>> ax = eg.plot.giant_component(model, runs=50, rng=1)
    """
    caller, seed = "giant_component", as_seed(rng)
    models, counts, found = named(caller, model, label, color), {}, {}
    options = {"rng": seed, "workers": workers, "executor": executor, "progress": progress}
    for name, each in models.items():
        fixed = edges.graph_layer(caller, each).fixed
        if runs is None and not edges.usual_runs(each):
            raise ModelError(
                f"plot.{caller}: runs among {each.n:,} people are slow. Say how many to make, as "
                "in runs=20, or give runs=0 for theory alone."
            )
        count = edges.usual_runs(each) if runs is None else runs
        counts[name] = checks.whole(f"plot.{caller}", "runs", count)
        found[name] = percolation_curves.Thresholds(
            edges.critical(each, rng=seed, samples=SAMPLES),
            edges.measured(each, fixed * counts[name], **options),
        )
    end = max(edges.beyond(x, 5, *found[name]) for name, x in models.items())
    points = np.linspace(0, end, _CURVE_POINTS + 1)[1:] if p is None else grid(caller, "p", p, 1)
    start, results = 0 if p is None else points[0], {}
    for name, own in edges.covered(caller, models, points).items():
        each, count = models[name], counts[name]
        limits = edges.limit_curves(each, found[name].theory, np.array([start, own[-1]]), seed)
        if not count and np.isnan(limits[1]).all():
            raise NoTheoryError(f"plot.{caller}: no limit covers this model; raise runs from 0.")
        results[name] = limits, edges.simulated(each, own, count, **options) if count else None

    overlay, span = Overlay(ax, models, color), np.array([start, points[-1]])
    for name, each in models.items():
        pen = overlay.pen(name, str(found[name]))
        percolation_curves.draw_outbreaks(pen, each, *results[name])
        found[name].mark(pen, each, span)
    percolation_curves.label_axes(overlay.ax, "Share of people, or probability")
    overlay.ax.update_datalim([(start, 0), (start, 1)])
    overlay.finish(span + np.array([-0.02, 0.02]) * np.ptp(span), bottom=-0.02, top=1)
    return overlay.ax
