"""Who a model's people are, and its arguments that say something of each."""

from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Message, Value, joined
from epigraph.model import checks
from epigraph.model.layer import Layer
from epigraph.model.network import Network
from epigraph.model.people import People, is_mask

_CALLER = Caller("Model")
_PERIODS_BY_TYPE = Message(
    "A model has one period for everyone. Who is infected depends only on period times "
    "infectivity, so for periods that differ by type give each person's mean as their "
    "infectivity: ",
    InPython(
        "period=Exponential(mean=1), infectivity=people.age.map({'child': 6, 'adult': 4})",
        otherwise=Message(
            Argument("period", {"kind": "Exponential", "mean": 1}),
            ", ",
            Argument("infectivity", {"column": "age", "values": {"child": 6, "adult": 4}}),
        ),
    ),
    ". Time courses will not show the difference.",
)
_ASYMPTOMATIC_CASES = Message(
    "Symptoms matter only through infectivity. If 30% of people would be asymptomatic and "
    "half as infectious, give ",
    InPython(
        "infectivity=numpy.where(rng.random(n) < 0.3, 0.5, 1.0)",
        otherwise=Message("that share of them an ", Argument("infectivity"), " of 0.5"),
    ),
    ".",
)


def refuse_unsupported_features(period: Any, unknown: dict[str, Any]) -> None:
    """Refuse periods by type and asymptomatic cases, and show how `infectivity` gives them.

    Other packages have arguments for these. `unknown` holds the keywords that `Model` lacks.
    """
    arguments = {"period": period} | unknown
    for name, value in arguments.items():
        if "symptom" in name:
            raise ModelError(_CALLER, Argument(name, value), ": ", _ASYMPTOMATIC_CASES)
        if "period" in name and checks.is_collection(value):
            raise ModelError(_CALLER, Argument(name, value), ": ", _PERIODS_BY_TYPE)


def carried_over(values: np.ndarray | None, old: People, new: People) -> Any:
    """A per-person argument for a changed population: each value follows its person."""
    if values is None or new == old:
        return values
    if np.ptp(values) == 0:  # one number for everyone suits any population
        return values[0]
    same_people = None not in map(new.find, old.labels)
    return dict(zip(old.labels, values, strict=True)) if same_people else values


def named_people(people: Any) -> People | None:
    """The `people` argument."""
    if people is None or isinstance(people, People):
        return people
    if not checks.is_sequence(people) or not (labels := list(people)):
        raise ModelError(_CALLER, Argument("people", people), " must list everyone's label.")
    return People(labels)


class _StatedSize(NamedTuple):
    """A number of people, as a layer or an argument gives it."""

    source: str | Argument
    size: int
    people: People | None = None
    """Their labels, if a layer names them."""


def population_of(layers: tuple[Layer, ...], n: Any, named: People | None) -> People:
    """Everyone, in order, from the layers and the arguments `n` and `people`.

    A layer that names its people may cover only some of them.
    """
    stated = [
        _StatedSize(type(layer).__name__, layer.n, layer._people) for layer in layers if layer.n
    ]
    if n is not None:
        stated.append(_StatedSize(Argument("n"), checks.whole("Model", "n", n, 1)))
    if named is not None:
        stated.append(_StatedSize(Argument("people"), len(named)))
    if not stated:
        raise ModelError(
            _CALLER,
            "no layer says how many people there are; give ",
            Argument("n"),
            ", as in ",
            Argument("n", 1000),
            ".",
        )
    largest = max(each.size for each in stated)
    everyone = named or _people_from_layers(layers, largest)
    for each in stated:
        if each.size < largest and (reason := _why_not_a_subset(each, everyone, named is not None)):
            sizes = joined(", ", (Message(x.source, f" gives {x.size}") for x in stated))
            raise ModelError(
                _CALLER, "all layers must have the same number of people, but ", sizes, ". ", reason
            )
    return everyone


def _people_from_layers(layers: tuple[Layer, ...], n: int) -> People:
    """The people of the first layer that names all n of them; or else 0 … n − 1."""
    complete = [(x, x._people) for x in layers if x._people is not None and x.n == n]
    # A graph's order of people counts. A mapping's counts only if its keys are not 0 … n − 1.
    for layer, people in complete:
        if isinstance(layer, Network):
            return people
    numbers = People(n)
    for _, people in complete:
        if not people.numbered and numbers.find_all(people.labels).min() < 0:
            return people
    return numbers


def _why_not_a_subset(stated: _StatedSize, everyone: People, everyone_listed: bool) -> str | None:
    """What keeps a smaller layer from being taken to cover some of the people; None if nothing."""
    own = stated.people
    if own is None:
        return "Only a layer that names its people can cover some of them."
    people_argument = InPython("people=[...]", otherwise=Argument("people"))
    if unknown := own.at(np.flatnonzero(everyone.find_all(own.labels) < 0)):
        return Message(
            stated.source,
            " also names people whom the others lack: ",
            Value(unknown),
            ". Mend the labels, or list everyone with ",
            people_argument,
            ".",
        )
    # Labels that just count the layer's people may be positions, and its size a mistake.
    consecutive = any(set(own.labels) == set(range(first, len(own) + first)) for first in (0, 1))
    if consecutive and not everyone_listed and (own.numbered or everyone.numbered):
        return Message(
            "If ",
            stated.source,
            " covers only some of them, say so by listing everyone with ",
            people_argument,
            ".",
        )
    return None


def multipliers(name: str, values: Any, people: People) -> np.ndarray | None:
    """The `susceptibility` or `infectivity` argument, in the people's order."""
    if values is None:
        return None
    if checks.is_real(values):
        value = checks.non_negative("Model", name, values)
        checks.fits_in_memory(
            Message(_CALLER, Argument(name)), 8 * len(people), "Scale the rates instead."
        )
        return np.full(len(people), value)
    return checks.non_negative_array(
        "Model", name, people.align("Model", name, values), people.labels
    )


def count_and_positions(
    name: str, value: Any, people: People, least: int
) -> tuple[int, np.ndarray | None]:
    """The number of people that `initial` or `immune` asks for, and their positions if listed."""
    if not checks.is_collection(value) or (isinstance(value, dict) and not is_mask(value)):
        try:
            return checks.whole("Model", name, value, least), None
        except ModelError as error:
            advice = Message(" It is a count, or a list of people, or a mask.")
            if checks.is_real(value) and 0 < value < 1:
                count = max(1, round(value * len(people)))
                advice += Message(
                    f" For that fraction of {len(people):,} people, write ",
                    Argument(name, count),
                    ".",
                )
            elif people.find(value) is not None and not checks.is_real(value):
                advice += Message(" For that one person, write ", Argument(name, [value]), ".")
            raise ModelError(error.message, advice) from None
    positions = people.select("Model", name, value)
    if positions.size < least:
        raise ModelError(_CALLER, Argument(name), " is empty; list at least one person.")
    return positions.size, (positions if positions.size else None)
