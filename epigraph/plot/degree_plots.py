"""Epidemics on a graph: its degrees, and what changes with the chance p of contact on an edge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epigraph import theory
from epigraph.errors import ModelError, NoTheoryError
from epigraph.exact import DiscreteLaw
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Model, checks
from epigraph.plot import canvas, edge_probability, percolation_curves
from epigraph.plot.optional_theory import SAMPLES, checked_points
from epigraph.plot.overlay import Overlay, Pen, sources_by_name
from epigraph.sampling import as_seed

_LARGEST_PLAIN_DEGREE = 60
_RARE_DEGREES = 1e-4
"""The axis ends where a case's chance of a higher degree is smaller than this."""
_CURVE_POINTS = 100
_PLAIN_LABEL = "Probability"
_TAIL_LABEL = "Probability of this degree or more"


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
    caller = "plot.degree_laws"
    models = sources_by_name(caller, model, label, color)
    layers = {name: edge_probability.graph_layer(caller, x) for name, x in models.items()}
    laws = {
        name: [theory.degree_law(x, size_biased=biased) for biased in (False, True)]
        for name, x in models.items()
    }
    ends = {
        name: int(np.flatnonzero(_tail(size_biased) > _RARE_DEGREES)[-1])
        for name, (_, size_biased) in laws.items()
    }
    largest = max(ends.values())

    overlay = Overlay(ax, models, color)
    ax = overlay.ax
    tails = overlay.shows_tails(_PLAIN_LABEL, _TAIL_LABEL, largest > _LARGEST_PLAIN_DEGREE)
    for name, layer in layers.items():
        # The table of a random graph's distribution misses a heavy tail.
        means = [law.mean() for law in laws[name]] if layer.fixed else layer.mean_degrees
        mean_texts = [f"mean {mean:,.3g}" if mean < np.inf else "infinite mean" for mean in means]
        pen = overlay.pen(name, f"{mean_texts[0]}; {mean_texts[1]} along an edge")
        for j, law in enumerate(laws[name]):
            _draw_degrees(pen, j, law, mean_texts[j], ends[name], tails)
    directed = all(getattr(layer, "directed", False) for layer in layers.values())
    ax.set(
        xlabel="Out-degree" if directed else "Degree", ylabel=_TAIL_LABEL if tails else _PLAIN_LABEL
    )
    if tails:
        if any(ends[name] > 10 * plain.median() for name, (plain, _) in laws.items()):
            ax.set(xscale="log", yscale="log")
        overlay.finish(bottom=None, top=1)
    else:
        if largest > _LARGEST_PLAIN_DEGREE:  # added to a figure that shows no tails
            ax.set_xscale("symlog", linthresh=10)
        elif ax.get_xscale() == "linear":
            canvas.whole_ticks(ax.xaxis)
        overlay.finish((-0.7, largest + 0.7), top=1)
    return ax


def _tail(law: DiscreteLaw) -> np.ndarray:
    """P(D ≥ k) for k = 0, 1, …."""
    return np.cumsum(law.probabilities[::-1])[::-1] + law.neglected


def _draw_degrees(
    pen: Pen, number: int, law: DiscreteLaw, mean: str, largest: int, tails: bool
) -> None:
    """Draw a random person's degree if `number` is 0, and the size-biased degree if it is 1."""
    size_biased = number == 1
    name = "Found along an edge" if size_biased else "A random person"
    text = f"{name}: {mean}"
    styling: dict[str, Any]
    if tails:
        tail = _tail(law)
        k = np.arange(1, min(largest + 1, tail.size))  # 0 has no place on a logarithmic axis
        k = k[tail[k] > 1e-6]
        y = tail[k]
        # The last step goes down to nothing, so that a short distribution does not end in the air.
        if not pen.alone and k.size and y[-1] - law.pmf(k[-1]) < 1e-9:
            k, y = np.append(k, k[-1]), np.append(y, 0)
        pen.curve(number, name, k, y, text, drawstyle="steps-pre")
    elif pen.alone:  # two bars at each degree, one solid and one hatched
        colour = pen.style(number).color
        if size_biased:
            styling = {"facecolor": "white", "hatch": "////", "linewidth": 0.8}
        else:
            styling = {"facecolor": colour, "hatch": "", "linewidth": 0.0}
        k = np.arange(largest + 1)
        k = k[law.pmf(k) > 0]
        x = k + 0.4 * number - 0.2
        pen.add_to_legend(
            text, pen.ax.bar(x, law.pmf(k), 0.4, edgecolor=colour, label=name, **styling)
        )
    else:
        k = np.arange(largest + 2)
        styling = {
            "markevery": (law.pmf(k) > 1e-3).tolist(),
            "linewidth": 1 if size_biased else 1.5,
        }
        pen.curve(number, name, k, law.pmf(k), **styling)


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
    caller = "plot.r0"
    models = sources_by_name(caller, model, label, color)
    if runs is not None:
        runs = checks.whole(caller, "runs", runs)
    seed = as_seed(rng)
    thresholds = {}
    for name, each in models.items():
        fixed = edge_probability.graph_layer(caller, each).fixed
        _require_r0_curve(caller, each, p_is_given=p is not None)
        count = edge_probability.default_runs(each) if runs is None else runs
        thresholds[name] = percolation_curves.CriticalP(
            edge_probability.threshold_in_theory(each),
            edge_probability.measured_threshold(each, count, rng=seed) if fixed else None,
        )
    end = max(edge_probability.largest_p(x, 3, *thresholds[name]) for name, x in models.items())
    points = np.linspace(0, end, 21) if p is None else checked_points(caller, "p", p, 1)
    allowed = edge_probability.allowed_points(caller, models, points)
    curves = {
        name: edge_probability.r0_curves(each, allowed[name], rewired=name is None)
        for name, each in models.items()
    }
    guesses = [list(each.values())[1] for each in curves.values()]
    guess_is_shared = len(guesses) > 1 and all(
        x.shape == guesses[0].shape and np.allclose(x, guesses[0], rtol=1e-3) for x in guesses
    )

    overlay = Overlay(ax, models, color)
    for name, each in models.items():
        r0_values = next(iter(curves[name].values()))
        infinite = np.isinf(r0_values).any()
        pen = overlay.pen(name, "infinite R0" if infinite else str(thresholds[name]))
        percolation_curves.draw_r0(pen, allowed[name], curves[name], guess_is_shared)
        if not infinite:
            thresholds[name].mark(pen, each, points, curve=(allowed[name], r0_values))
    overlay.ax.plot(points[[0, -1]], [1, 1], color=canvas.PALE, linewidth=1, zorder=1)
    percolation_curves.label_axes(overlay.ax, "Basic reproduction number")
    overlay.finish(points[[0, -1]])
    return overlay.ax


def _require_r0_curve(caller: str, model: Model, p_is_given: bool) -> None:
    """Refuse a model whose R0 is not that of its graph, or is too slow for the default points."""
    if len(model.layers) > 1:
        raise NoTheoryError(
            Caller(caller),
            "the figure is for one graph alone",
            InPython("; with other layers use theory.r0"),
            ".",
        )
    if not p_is_given and edge_probability.theory_is_slow(model):
        raise ModelError(
            Caller(caller),
            f"on {model.networks[0].adjacency.nnz:,} arcs that differ, each value of p is slow.",
            InPython(" Give a few, as in ", Argument("p", [0.01, 0.02, 0.05]), "."),
        )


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
    caller = "plot.giant_component"
    seed = as_seed(rng)
    models = sources_by_name(caller, model, label, color)
    options = {"rng": seed, "workers": workers, "executor": executor, "progress": progress}
    counts, thresholds = {}, {}
    for name, each in models.items():
        fixed = edge_probability.graph_layer(caller, each).fixed
        counts[name] = _number_of_runs(caller, each, runs)
        thresholds[name] = percolation_curves.CriticalP(
            edge_probability.threshold_in_theory(each, rng=seed, samples=SAMPLES),
            edge_probability.measured_threshold(each, counts[name], **options) if fixed else None,
        )
    if p is None:
        end = max(edge_probability.largest_p(x, 5, *thresholds[name]) for name, x in models.items())
        points = np.linspace(0, end, _CURVE_POINTS + 1)[1:]
        start = 0
    else:
        points = checked_points(caller, "p", p, 1)
        start = points[0]
    limits, simulated = {}, {}
    for name, allowed in edge_probability.allowed_points(caller, models, points).items():
        each, count = models[name], counts[name]
        span = np.array([start, allowed[-1]])
        limits[name] = edge_probability.limit_curves(each, thresholds[name].theory, span, seed)
        if count:
            simulated[name] = edge_probability.percolation_over_p(each, allowed, count, **options)
        elif np.isnan([limits[name].size, limits[name].probability]).all():
            raise NoTheoryError(
                Caller(caller),
                "no limit covers this model",
                InPython("; raise ", Argument("runs"), " from 0"),
                ".",
            )

    overlay = Overlay(ax, models, color)
    span = np.array([start, points[-1]])
    for name, each in models.items():
        pen = overlay.pen(name, str(thresholds[name]))
        percolation_curves.draw_outbreaks(pen, each, limits[name], simulated.get(name))
        thresholds[name].mark(pen, each, span)
    percolation_curves.label_axes(overlay.ax, "Share of people, or probability")
    overlay.ax.update_datalim([(start, 0), (start, 1)])
    overlay.finish(span + np.array([-0.02, 0.02]) * np.ptp(span), bottom=-0.02, top=1)
    return overlay.ax


def _number_of_runs(caller: str, model: Model, runs: int | None) -> int:
    """The runs that were asked for, or else the default, unless enough of them would be slow."""
    if runs is not None:
        return checks.whole(caller, "runs", runs)
    if default := edge_probability.default_runs(model):
        return default
    raise ModelError(
        Caller(caller),
        f"runs among {model.n:,} people are slow.",
        InPython(
            " Say how many to make, as in ",
            Argument("runs", 20),
            ", or give ",
            Argument("runs", 0),
            " for theory alone.",
        ),
    )
