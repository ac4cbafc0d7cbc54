"""The model in words. This is the one file of `cli` that tells layers apart."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

import numpy as np

from epigraph import model as kinds
from epigraph.cli.blocks import Paragraph
from epigraph.cli.number_formats import format_number, listing, percent
from epigraph.cli.sections.section import Section
from epigraph.display import count, words
from epigraph.model import Layer, Model, Period


class TheModel(Section):
    heading = "The model"
    kinds = ("simulation", "sweep")

    def details(self) -> Iterator[Paragraph]:
        result = self.result
        model = result.model or result.first_model
        if model is None:
            return
        if result.parameters:
            yield Paragraph(f"The grid varies {listing(result.parameters)}. At its first point:")
        yield from (Paragraph(sentence, style="item") for sentence in _sentences(model))

    def data(self) -> dict[str, Any]:
        return {"model": self.result.model and _as_data(self.result.model)}


def _sentences(model: Model) -> Iterator[str]:
    people = f"There {'is' if model.n == 1 else 'are'} {count(model.n, 'person', 'people')}"
    if model.n_immune:
        people += f", including {_who(model.immune, 'person', 'people')}, immune from the start"
    yield f"{people}. An outbreak starts with {_who(model.initial, 'index case')}."
    latent = f" after a latent period of {duration(model.latent)}" if model.latent else ""
    infects = " Each contact with a susceptible person infects them." if model.timed else ""
    yield f"A case is infectious for {duration(model.period)}{latent}, and is then immune.{infects}"
    for layer in model.layers:
        name = f"{layer.name}: " if layer.name else ""
        scaled = " Some of these contacts are scaled or cut." if layer.pair_multipliers else ""
        yield name + _layer(layer, model.period) + scaled
    for name in ("susceptibility", "infectivity"):
        if (values := getattr(model, name)) is not None:
            yield f"Each person's {name} multiplies these rates, by {_range(values)}."


def _who(chosen: Any, one: str, many: str | None = None) -> str:
    if isinstance(chosen, int):
        return f"{count(chosen, one, many)} chosen at random"
    return f"{count(len(chosen), one, many)} ({listing([*map(str, chosen)], 5)})"


def _range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(format_number(x, 3) for x in (values.min(), values.max())))


def duration(period: Period) -> str:
    """A period in words."""
    units = f"{format_number(period.mean)} {'unit' if period.mean == 1 else 'units'} of time"
    if not period.var:
        return f"exactly {units}"
    shape = repr(period)
    if isinstance(period, kinds.Gamma):
        shape = (
            "exponential"
            if period.shape == 1
            else f"gamma, with shape {format_number(period.shape)}"
        )
    mean = f"{units} on average" if period.mean < np.inf else "a time with no finite mean"
    return f"{mean} (distribution: {shape})"


def _strength(layer: Layer, period: Period, other: str) -> str:
    """A sentence on how often a case contacts the people whom a layer joins to it."""
    if layer.rate is not None:
        return (
            f"A case contacts them at a total rate of {format_number(layer.rate)} per unit of time."
        )
    if layer.pair_rate is None:
        return f"A case has a {percent(layer.p or 0)} chance of contacting {other}."
    return (
        f"A case contacts {other} at a rate of {format_number(layer.pair_rate)} per unit of "
        f"time, which makes a {percent(period.contact_probability(layer.pair_rate))} chance in all."
    )


@singledispatch
def _layer(layer: Layer, period: Period) -> str:
    words = f"People meet through a layer of the kind {type(layer).__name__}."
    return f"{words} {_strength(layer, period, 'each of them')}" if layer.strength else words


@_layer.register
def _global(layer: kinds.Global, period: Period) -> str:
    return f"Anyone can meet all the others. {_strength(layer, period, 'each of them')}"


@_layer.register
def _households(layer: kinds.Households, period: Period) -> str:
    sizes = _sizes(layer.size_counts, "household")
    strength = _strength(layer, period, "each of them")
    return f"People live in {sizes}, and meet the other members. {strength}"


@_layer.register
def _groups(layer: kinds.Groups, period: Period) -> str:
    counts = dict(layer.size_counts)
    alone = counts.pop(1, 0)
    if not counts:
        return "Nobody shares a group."
    who = f"{layer.n - alone:,} of the {layer.n:,} people" if alone else "People"
    strength = _strength(layer, period, "each of them")
    return f"{who} form {_sizes(counts, 'group')}, and meet the other members. {strength}"


def _sizes(counts: dict[int, int], group: str) -> str:
    return f"{count(sum(counts.values()), group)} of {_range(np.array([*counts]))}"


@_layer.register
def _mixing(layer: kinds.Mixing, period: Period) -> str:
    types = [f"{words(x)} ({k:,})" for x, k in zip(layer.kinds, layer.counts, strict=True)]
    return (
        f"People meet by type, following a contact matrix. The types are {listing(types)}. A case "
        f"makes contacts at a total rate of {_range(layer.rates.sum(axis=1))} per unit of time."
    )


@_layer.register
def _network(layer: kinds.Network, period: Period) -> str:
    links = count(layer.n_edges, "one-way link" if layer.directed else "link")
    weights = layer.adjacency.data
    weighted = bool((weights != 1).any())
    joined = np.diff(layer.adjacency.indptr) > 0
    joined[layer.adjacency.indices] = True
    members = int(joined.sum())
    if not members:
        return "The network has no links."
    who = "People" if members == layer.n else f"{members:,} of the {layer.n:,} people"
    return (
        f"{who} meet their neighbours in a fixed network of {links}, "
        f"{format_number(weights.size / members, 3)} neighbours each on average. "
        + _strength(layer, period, "a neighbour at weight 1" if weighted else "each of them")
        + (f" The rate is in proportion to a link's weight, {_range(weights)}." if weighted else "")
    )


@_layer.register
def _random_graph(layer: kinds.Configuration, period: Period) -> str:
    return (
        "People meet their neighbours in a random network, drawn anew for each run. Their mean "
        f"number of neighbours is {format_number(layer.mean_degrees[0], 3)}. "
        + _strength(layer, period, "each of them")
    )


@_layer.register
def _torus(layer: kinds.Torus, period: Period) -> str:
    shape = getattr(layer, "shape", ())
    place = f"on a {' by '.join(map(str, shape))} lattice" if shape else "round a circle"
    other = "a neighbour at weight 1" if getattr(layer, "weights", None) else "each of them"
    return f"People stand {place}, and meet their neighbours. {_strength(layer, period, other)}"


@_layer.register
def _thresholds(layer: kinds.Thresholds, period: Period) -> str:
    laws = listing([kinds.describe_law(law) for law in layer.laws])
    words = (
        "Everyone is exposed to all cases, and falls ill once that exposure reaches a threshold of "
        f"their own (distribution: {laws})."
    )
    if layer.factor != 1:
        words += f" The exposure is multiplied by {format_number(layer.factor)}."
    return words


def _as_data(model: Model) -> dict[str, Any]:
    layers = []
    for name, layer in zip(model.layer_names, model.layers, strict=True):
        entry: dict[str, Any] = {"name": name, "kind": type(layer).__name__, "text": repr(layer)}
        entry |= layer.strength
        if isinstance(layer, kinds.Network):
            entry |= {"edges": layer.n_edges, "directed": layer.directed, "weight": layer.weight}
        layers.append({key: value for key, value in entry.items() if value is not None})
    return {
        "n": model.n,
        "layers": layers,
        "period": repr(model.period),
        "initial": model.initial,
        "immune": model.immune,
        "text": repr(model),
        "fingerprint": model.fingerprint,
    }
