"""A model with one graph, as the chance p of contact along its edges varies."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epigraph import theory
from epigraph.errors import ModelError, NoTheoryError
from epigraph.messages import Caller, InPython
from epigraph.model import Configuration, Model, require_model
from epigraph.plot import canvas
from epigraph.plot.optional_theory import SAMPLES, if_it_applies, theory_curve
from epigraph.studies import Percolation, percolation

LEAST_MAJOR_SHARE = 0.05
"""Where fewer of the runs are major, their size is not shown."""
REWIRED = "random graph with these degrees"

_MOST_ARCS = 50_000
"""On a larger network whose arcs differ, theory is too slow to find at every p."""
_USUAL_RUNS = 200
_DEFAULT_WORK = 20_000_000
"""The most people, summed over the runs, that are simulated by default."""


def graph_layer(caller: str, model: Model) -> Any:
    """The model's one layer with degrees."""
    graphs = [layer for layer in require_model(caller, model).layers if layer.has_degrees]
    if len(graphs) != 1:
        raise NoTheoryError(
            Caller(caller),
            "the figure needs exactly one Configuration or Network layer.",
            InPython(" To vary another parameter, use eg.sweep and plot.sweep."),
        )
    return graphs[0]


def default_runs(model: Model) -> int:
    """How many runs to make by default; 0 if enough would be slow."""
    runs = min(_USUAL_RUNS, _DEFAULT_WORK // model.n)
    return runs if runs > 1 / LEAST_MAJOR_SHARE else 0


def _with_p(model: Model, p: float) -> Model:
    """The model with another p on its graph."""
    return model.replace(
        layers=[x.with_strength(p=p) if x.has_degrees else x for x in model.layers]
    )


def _r0_is_proportional(model: Model) -> bool:
    """Whether every arc has the same chance p, so that R0 is proportional to it."""
    weighted = any((network.adjacency.data != 1).any() for network in model.networks)
    return len(model.layers) == 1 and _people_are_alike(model) and not weighted


def _people_are_alike(model: Model) -> bool:
    return model.susceptibility is None and model.infectivity is None


def _slope(compute: Callable[[Model], float], model: Model) -> np.ndarray:
    """The slope of a quantity that is proportional to p, as an array of one; NaN if unknown."""
    most = model.period.positive_probability
    return (
        theory_curve(lambda p: compute(_with_p(model, p)), np.array([most]), despite_warnings=True)
        / most
    )


def _r0(model: Model) -> theory.Estimate:
    """R0 at one point of a curve. A network is checked once, near its threshold, and not here."""
    return theory.network_r0(model, check=False) if _only_network(model) else theory.r0(model)


def _only_network(model: Model) -> bool:
    return len(model.layers) == len(model.networks) == 1


def theory_is_slow(model: Model) -> bool:
    """Whether theory takes long at each p."""
    return (
        not _r0_is_proportional(model) and sum(x.adjacency.nnz for x in model.networks) > _MOST_ARCS
    )


def threshold_in_theory(model: Model, **sampling: Any) -> theory.Estimate | None:
    """The threshold's p in theory, if there is one and it is quick to find."""
    if _r0_is_proportional(model):
        [slope] = _slope(_r0, model)
        most = model.period.positive_probability
        if _only_network(model) and slope > 0:
            p = min(1 / slope, most)
            theory.check_network_r0(_with_p(model, p), slope * p)
        return theory.Estimate(1 / slope) if slope * most > 1 else None
    if theory_is_slow(model):
        return None
    return if_it_applies(lambda: theory.critical_p(model, **sampling), despite_warnings=True)


def percolation_over_p(model: Model, p: np.ndarray, runs: int, **options: Any) -> Percolation:
    """The model's `percolation` over the p of its graph."""
    layers = zip(model.layer_names, model.layers, strict=True)
    name = next(name for name, layer in layers if layer.has_degrees)
    return percolation(model, p, layer=name, runs=runs, **options)


def measured_threshold(model: Model, runs: int, **options: Any) -> theory.Estimate | None:
    """The threshold's p as outbreaks from one random case show it, if they show one."""
    if not runs:
        return None
    most = model.period.positive_probability
    single = model.replace(initial=1)

    def within(low: float, high: float) -> theory.Estimate | None:
        found = percolation_over_p(single, np.geomspace(low, min(high, most), 41), runs, **options)
        return if_it_applies(lambda: found.threshold)

    # A wide grid finds it roughly, and a narrow one round that value finds it closely.
    roughly = within(1e-8 * most, most)
    return within(roughly / 2, 2 * roughly) if roughly else None


def _rewired(model: Model) -> Model | None:
    """The random graph with a plain network's degrees, among people who are alike."""
    if not (_r0_is_proportional(model) and model.networks):
        return None
    [layer] = model.networks
    if layer.directed or not layer.adjacency.nnz or model.immune_positions is not None:
        return None
    graph = Configuration(np.diff(layer.adjacency.indptr), p=0.5)
    return Model(graph, period=model.period, initial=model.n_initial, immune=model.n_immune)


def largest_p(
    model: Model, multiple: float, in_theory: float | None, measured: float | None
) -> float:
    """The end of the axis: a round p well beyond the thresholds, in theory and as measured."""
    most = model.period.positive_probability
    wanted = multiple * max(in_theory or 0, (measured or 0) / 2)
    return min(canvas.round_up(wanted), most) if wanted else most


def allowed_points(
    caller: str, models: dict[Any, Model], points: np.ndarray
) -> dict[Any, np.ndarray]:
    """For each model, those of some points that its period allows."""
    found = {k: points[points <= x.period.positive_probability] for k, x in models.items()}
    for name, allowed in found.items():
        if allowed.size < 2:
            raise ModelError(
                Caller(caller),
                "so many periods are 0 that p can be at most "
                f"{models[name].period.positive_probability:.3g}.",
                InPython(" Give two or more lower values."),
            )
    return found


def r0_curves(model: Model, points: np.ndarray, rewired: bool) -> dict[str, np.ndarray]:
    """R0, its guess from the mean degree, and perhaps that of the rewired network."""
    name = "R0 on this network (non-backtracking)" if model.networks else "Degree-biased R0"
    curves: dict[str, tuple[Callable[[Model], float], Model]] = {
        name: (_r0, model),
        "R0 guessed from the mean degree": (theory.r0_mean_degree, model),
    }
    if _only_network(model) and theory_is_slow(model):  # `threshold_in_theory` made no check
        theory.network_r0(_with_p(model, float(np.median(points))))
    if rewired and (random_graph := _rewired(model)):
        curves[f"Degree-biased R0, {REWIRED}"] = theory.r0, random_graph

    def values(compute: Callable[[Model], float], of: Model) -> np.ndarray:
        if not _r0_is_proportional(model):
            return theory_curve(lambda p: compute(_with_p(of, p)), points, despite_warnings=True)
        slope = _slope(compute, of)
        return slope if np.isinf(slope) else slope * points

    return {label: values(*each) for label, each in curves.items()}


class LimitCurves(NamedTuple):
    """The size and the chance of a major outbreak in the limit, with NaN where there is none."""

    p: np.ndarray
    size: np.ndarray
    probability: np.ndarray
    origin: str
    """Either "theory", or "random graph" if they are those of the rewired network."""


def limit_curves(
    model: Model, threshold: theory.Estimate | None, span: np.ndarray, seed: int
) -> LimitCurves:
    """The limits over a span of p. A fixed network alone has none, and is rewired if it can be."""
    limit = _rewired(model) if all(x.local for x in model.layers) else model
    if limit is None:
        return LimitCurves(span, np.full(2, np.nan), np.full(2, np.nan), "")
    sampled = bool(limit.networks or (threshold and threshold.stderr))  # and so slow at each p
    points = np.linspace(span[0], span[1], 11 if sampled else 41)
    # The curves have a kink at the threshold and rise steeply from it, so add points there.
    kink = threshold if limit is model else threshold_in_theory(limit)
    if kink is not None and span[0] <= kink < span[1]:
        near = np.array([0] if sampled else [0, 0.003, 0.01, 0.02, 0.035, 0.05])
        points = np.union1d(points, kink + near * (span[1] - kink))

    def curve_of(function: Callable[..., float]) -> np.ndarray:
        return theory_curve(
            lambda p: function(_with_p(limit, p), rng=seed, samples=SAMPLES), points
        )

    size = curve_of(theory.giant_component if model.n_initial == 1 else theory.attack_rate)
    probability = curve_of(theory.outbreak_probability)
    return LimitCurves(points, size, probability, "theory" if limit is model else "random graph")


def size_equals_probability(model: Model) -> bool:
    """Whether a major outbreak's size equals its chance, as contacts are as likely either way."""
    return (
        len(model.layers) == 1
        and model.n_initial == 1
        and not model.n_immune
        and not model.period.var
        and _people_are_alike(model)
        and not any(network.directed for network in model.networks)
    )
