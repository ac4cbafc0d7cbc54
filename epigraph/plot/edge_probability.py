"""A model with one graph, as the chance p of contact along its edges varies."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epigraph import theory
from epigraph.errors import ModelError, NoTheoryError
from epigraph.model import Configuration, Model, require_model
from epigraph.plot import canvas
from epigraph.plot.optional_theory import SAMPLES, curve, if_it_applies
from epigraph.studies import percolation

RARE = 0.05
"""Where fewer of the runs are major, their size is not shown."""
REWIRED = "random graph with these degrees"

_MOST_ARCS = 50_000
_USUAL_RUNS = 200
_WORK = 20_000_000
"""The most people, summed over the runs, that are simulated unasked."""


def graph_layer(caller: str, model: Model) -> Any:
    """The model's one layer with degrees."""
    graphs = [layer for layer in require_model(f"plot.{caller}", model).layers if layer.has_degrees]
    if len(graphs) != 1:
        raise NoTheoryError(
            f"plot.{caller} needs exactly one Configuration or Network layer. To vary another "
            "parameter, use eg.sweep and plot.sweep."
        )
    return graphs[0]


def usual_runs(model: Model) -> int:
    """How many runs to make unasked; 0 if enough would be slow."""
    runs = min(_USUAL_RUNS, _WORK // model.n)
    return runs if runs > 1 / RARE else 0


def _at(model: Model, p: float) -> Model:
    """The model with another p on its graph."""
    return model.replace(
        layers=[x.with_strength(p=p) if x.has_degrees else x for x in model.layers]
    )


def _proportional(model: Model) -> bool:
    """Whether every arc has the same chance p, so that R0 is proportional to it."""
    weighted = any((network.adjacency.data != 1).any() for network in model.networks)
    alike = model.susceptibility is model.infectivity is None
    return len(model.layers) == 1 and alike and not weighted


def _slope(compute: Callable[[Model], Any], model: Model) -> np.ndarray:
    """Something that is proportional to p, over p."""
    most = model.period.positive_probability
    return curve(lambda p: compute(_at(model, p)), np.array([most]), doubted=True) / most


def _r0(model: Model) -> theory.Estimate:
    """R0 at one point of a curve. A network is checked once, near its threshold, and not here."""
    return theory.network_r0(model, check=False) if _only_network(model) else theory.r0(model)


def _only_network(model: Model) -> bool:
    return len(model.layers) == len(model.networks) == 1


def slow(model: Model) -> bool:
    """Whether theory takes long at each p."""
    return not _proportional(model) and sum(x.adjacency.nnz for x in model.networks) > _MOST_ARCS


def critical(model: Model, **sampling: Any) -> theory.Estimate | None:
    """The threshold's p in theory, if there is one and it is quick to find."""
    if _proportional(model):
        [slope] = _slope(_r0, model)
        if _only_network(model) and slope > 0:
            p = min(1 / slope, model.period.positive_probability)
            theory.check_network_r0(_at(model, p), slope * p)
        return theory.Estimate(1 / slope) if slope * model.period.positive_probability > 1 else None
    if slow(model):
        return None
    return if_it_applies(lambda: theory.critical_p(model, **sampling), doubted=True)


def simulated(model: Model, p: np.ndarray, runs: int, **options: Any) -> Any:
    """The model's `percolation` over the p of its graph."""
    name = model.layer_names[[x.has_degrees for x in model.layers].index(True)]
    return percolation(model, p, layer=name, runs=runs, **options)


def measured(model: Model, runs: int, **options: Any) -> theory.Estimate | None:
    """The threshold's p as outbreaks from one random case show it, if they show one."""
    if not runs:
        return None
    most, single = model.period.positive_probability, model.replace(initial=1)

    def within(low: float, high: float) -> theory.Estimate | None:
        found = simulated(single, np.geomspace(low, min(high, most), 41), runs, **options)
        return if_it_applies(lambda: found.threshold)

    roughly = within(1e-8 * most, most)
    return roughly and within(roughly / 2, 2 * roughly)


def _rewired(model: Model) -> Model | None:
    """The random graph with a plain network's degrees, among people who are alike."""
    if not (_proportional(model) and model.networks):
        return None
    [layer] = model.networks
    if layer.directed or not layer.adjacency.nnz or model.immune_positions is not None:
        return None
    graph = Configuration(np.diff(layer.adjacency.indptr), p=0.5)
    return Model(graph, period=model.period, initial=model.n_initial, immune=model.n_immune)


def beyond(model: Model, multiple: float, threshold: float | None, seen: float | None) -> float:
    """A round p well beyond the threshold in theory, and beyond the one that was measured."""
    most = model.period.positive_probability
    wanted = multiple * max(threshold or 0, (seen or 0) / 2)
    return min(canvas.round_up(wanted), most) if wanted else most


def covered(caller: str, models: dict[Any, Model], points: np.ndarray) -> dict[Any, np.ndarray]:
    """For each model, those of some points that its period allows."""
    found = {k: points[points <= x.period.positive_probability] for k, x in models.items()}
    for name, allowed in found.items():
        if allowed.size < 2:
            raise ModelError(
                f"plot.{caller}: so many periods are 0 that p can be at most "
                f"{models[name].period.positive_probability:.3g}. Give two or more lower values."
            )
    return found


def r0_curves(model: Model, points: np.ndarray, rewired: bool) -> dict[str, np.ndarray]:
    """R0, its guess from the mean degree, and perhaps that of the rewired network."""
    name = "R0 on this network (non-backtracking)" if model.networks else "Degree-biased R0"
    curves: dict[str, tuple[Callable[[Model], Any], Model]] = {
        name: (_r0, model),
        "R0 guessed from the mean degree": (theory.r0_mean_degree, model),
    }
    if _only_network(model) and slow(model):  # where `critical` makes no check
        theory.network_r0(_at(model, float(np.median(points))))
    if rewired and (twin := _rewired(model)):
        curves[f"Degree-biased R0, {REWIRED}"] = theory.r0, twin

    def values(compute: Callable[[Model], Any], of: Model) -> np.ndarray:
        if not _proportional(model):
            return curve(lambda p: compute(_at(of, p)), points, doubted=True)
        slope = _slope(compute, of)
        return slope if np.isinf(slope) else slope * points

    return {label: values(*each) for label, each in curves.items()}


def limit_curves(
    model: Model, threshold: theory.Estimate | None, span: np.ndarray, seed: int
) -> tuple[np.ndarray, list[np.ndarray], str]:
    """Values of p, the size and the chance of a major outbreak there, and whose limit it is."""
    limit = _rewired(model) if all(x.local for x in model.layers) else model
    if limit is None:
        return span, [np.full(2, np.nan)] * 2, ""
    size = theory.giant_component if model.n_initial == 1 else theory.attack_rate
    sampled = bool(limit.networks or (threshold and threshold.stderr))
    dense = np.linspace(span[0], span[1], 11 if sampled else 41)
    kink = threshold if limit is model else critical(limit)
    if kink is not None and span[0] <= kink < span[1]:
        near = np.array([0] if sampled else [0, 0.003, 0.01, 0.02, 0.035, 0.05])
        dense = np.union1d(dense, kink + near * (span[1] - kink))
    lines = [
        curve(lambda x: function(_at(limit, x), rng=seed, samples=SAMPLES), dense)  # noqa: B023
        for function in (size, theory.outbreak_probability)
    ]
    return dense, lines, "theory" if limit is model else "random graph"


def size_is_chance(model: Model) -> bool:
    """Whether contacts are as likely either way, so that the giant component is also its chance."""
    simple = len(model.layers) == model.n_initial == 1 and not (model.n_immune or model.period.var)
    alike = model.susceptibility is model.infectivity is None
    return simple and alike and not any(network.directed for network in model.networks)
