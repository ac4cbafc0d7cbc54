"""The arguments of `Model.scale_contacts`, and the layers that it makes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError, warn
from epigraph.model import checks
from epigraph.model.grouping import group_numbers
from epigraph.model.layer import Layer, find_layer
from epigraph.model.mixing import Mixing
from epigraph.model.pair_multipliers import ScalingRule

if TYPE_CHECKING:
    from epigraph.model.model import Model

_CALLER = "scale_contacts"


def rescaled_layers(model: "Model", factor: Any, which: dict[str, Any], layer: Any) -> list[Layer]:
    """The layers for `Model.scale_contacts`. `which` holds its arguments that choose contacts."""
    factor = checks.non_negative(_CALLER, "factor", factor)
    layers, names = list(model.layers), model.layer_names
    numbers = range(len(layers)) if layer is None else [find_layer(_CALLER, layers, names, layer)]
    given = {name: value for name, value in which.items() if value is not None}
    if layer is not None and not given:
        [number] = numbers
        layers[number] = layers[number].scaled(factor, model.period)
        return layers
    rule = _rule(model, factor, given)
    for number in numbers:
        layers[number] = _with_rule(layers[number], names[number], rule)
    if factor != 1 and all(new is old for new, old in zip(layers, model.layers, strict=True)):
        warn(f"{_CALLER}: these people have no such contacts, so the model is unchanged.")
    return layers


def _rule(model: "Model", factor: float, given: dict[str, Any]) -> ScalingRule:
    if len(given) != 1:
        raise ModelError(
            f"{_CALLER}: give exactly one of within, between, of and across; or only layer."
        )
    [(name, value)] = given.items()
    people = model.population
    if name == "across":
        group_of, _ = group_numbers(_CALLER, name, value, people)
        return ScalingRule.across_groups(factor, group_of)
    if name == "between":
        if not (isinstance(value, tuple | list) and len(value) == 2):
            raise ModelError(
                f"{_CALLER}: between={checks.show(value)} must be a pair of groups, as in "
                "between=(role == 'nurse', role == 'patient')."
            )
        first, second = (people.mask(_CALLER, name, group) for group in value)
        return ScalingRule.between(factor, first, second)
    group = people.mask(_CALLER, name, value)
    others = group if name == "within" else np.ones(model.n, np.bool_)
    return ScalingRule.between(factor, group, others)


def _with_rule(layer: Layer, name: str, rule: ScalingRule) -> Layer:
    """The layer under one more rule; the very same layer if that changes nothing."""
    if isinstance(layer, Mixing):
        return _mixing_with_rule(layer, name, rule)
    if not (layer.local and layer.fixed):
        raise ModelError(
            f"{_CALLER}: the layer {name!r} has no fixed pairs to choose among. Name another with "
            "layer=, or change susceptibility and infectivity instead."
        )
    if rule.factor == 1 or not layer.has_pair_in(rule):
        return layer
    return layer.with_rule(rule)


def _mixing_with_rule(layer: Mixing, name: str, rule: ScalingRule) -> Layer:
    """A contact matrix has an entry for each pair of types, which takes the factor itself."""
    _, examples = np.unique(layer.type_of, return_index=True)
    if (rule.codes != rule.codes[examples][layer.type_of]).any():
        raise ModelError(
            f"{_CALLER}: the layer {name!r} has rates for whole types, and the group holds only "
            "part of one. Name whole types, or another layer with layer=."
        )
    picked = rule.picks(examples[:, None], examples)
    rates = np.where(picked, rule.factor, 1.0) * layer.rates
    return layer if (rates == layer.rates).all() else layer._with(rates=rates)
