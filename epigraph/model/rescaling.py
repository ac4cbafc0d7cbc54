"""The arguments of `Model.scale_contacts`, and the layers that it makes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.errors import ModelError, warn
from epigraph.messages import Argument, Caller, InPython, joined
from epigraph.model import checks
from epigraph.model.grouping import group_numbers
from epigraph.model.layer import Layer, find_layer
from epigraph.model.mixing import Mixing
from epigraph.model.pair_multipliers import ScalingRule
from epigraph.model.people import People
from epigraph.model.periods import Period

_CALLER = "scale_contacts"


def rescaled_layers(
    layers: Sequence[Layer],
    names: Sequence[str],
    people: People,
    period: Period,
    factor: Any,
    selection: dict[str, Any],
    layer: Any,
) -> list[Layer]:
    """The new layers for `Model.scale_contacts`.

    The first four arguments are the model's. `selection` holds `within`, `between`, `of` and
    `across`, which choose the contacts.
    """
    factor = checks.non_negative(_CALLER, "factor", factor)
    numbers = range(len(layers)) if layer is None else [find_layer(_CALLER, layers, names, layer)]
    given = {name: value for name, value in selection.items() if value is not None}
    changed = list(layers)
    if layer is not None and not given:
        [number] = numbers
        changed[number] = layers[number].scaled(factor, period)
        return changed
    if len(given) != 1:
        raise ModelError(
            Caller(_CALLER),
            "give exactly one of ",
            joined(", ", map(Argument, selection), last=" and "),
            "; or only ",
            Argument("layer"),
            ".",
        )
    [(argument, value)] = given.items()
    rule = _scaling_rule(people, factor, argument, value)
    for number in numbers:
        changed[number] = _with_rule(layers[number], names[number], rule)
    if factor != 1 and all(new is old for new, old in zip(changed, layers, strict=True)):
        warn(Caller(_CALLER), "these people have no such contacts, so the model is unchanged.")
    return changed


def _scaling_rule(people: People, factor: float, argument: str, value: Any) -> ScalingRule:
    """The rule that one of the arguments `within`, `between`, `of` and `across` asks for."""
    if argument == "across":
        group_of, _ = group_numbers(_CALLER, argument, value, people)
        return ScalingRule.across_groups(factor, group_of)
    if argument == "between":
        if not (isinstance(value, tuple | list) and len(value) == 2):
            raise ModelError(
                Caller(_CALLER),
                Argument("between", value),
                " must be a pair of groups",
                InPython(", as in between=(role == 'nurse', role == 'patient')"),
                ".",
            )
        first, second = (people.mask(_CALLER, argument, group) for group in value)
        return ScalingRule.between(factor, first, second)
    group = people.mask(_CALLER, argument, value)
    others = group if argument == "within" else np.ones(len(people), np.bool_)
    return ScalingRule.between(factor, group, others)


def _with_rule(layer: Layer, name: str, rule: ScalingRule) -> Layer:
    """The layer under one more rule; the very same layer if that changes nothing."""
    if isinstance(layer, Mixing):
        return _mixing_with_rule(layer, name, rule)
    if not (layer.local and layer.fixed):
        raise ModelError(
            Caller(_CALLER),
            f"the layer {name!r} has no fixed pairs to choose among. Name another with ",
            Argument("layer", "NAME"),
            InPython(", or change susceptibility and infectivity instead"),
            ".",
        )
    if rule.factor == 1 or not layer.has_pair_in(rule):
        return layer
    return layer.with_rule(rule)


def _mixing_with_rule(layer: Mixing, name: str, rule: ScalingRule) -> Layer:
    """A contact matrix has an entry for each pair of types, which takes the factor itself."""
    _, first_of_type = np.unique(layer.type_of, return_index=True)
    if (rule.codes != rule.codes[first_of_type][layer.type_of]).any():
        raise ModelError(
            Caller(_CALLER),
            f"the layer {name!r} has rates for whole types, and the group holds only "
            "part of one. Name whole types, or another layer with ",
            Argument("layer", "NAME"),
            ".",
        )
    picked = rule.applies_to(first_of_type[:, None], first_of_type)
    rates = np.where(picked, rule.factor, 1.0) * layer.rates
    return layer if (rates == layer.rates).all() else layer._with(rates=rates)
