"""From a model's layers to theory's own description of them: the one place that tells them apart.

A layer with fixed rates that calls itself local needs no entry here, since its local laws can be
sampled. Any other unknown kind is refused.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epigraph.errors import NoTheoryError
from epigraph.messages import Call, InPython
from epigraph.model import (
    Configuration,
    Global,
    Households,
    Layer,
    Mixing,
    Model,
    Network,
    Partition,
    Thresholds,
    Torus,
    exposure,
    is_discrete,
)
from epigraph.sampling import expected_arcs
from epigraph.theory.local.circle import CircleLaws
from epigraph.theory.local.households import HouseholdLaws, HouseholdType
from epigraph.theory.local.local_graphs import LocalGraphSampler
from epigraph.theory.local.local_laws import LargeClumps, LocalLaws, NoLocalContacts
from epigraph.theory.message_parts import USE_SIMULATION
from epigraph.theory.numerics.arithmetic import HUGE, period_rule
from epigraph.theory.numerics.arrays import distinct_rows
from epigraph.theory.population.stubs import Degrees
from epigraph.theory.population.threshold_laws import DiscreteThresholdLaw, ThresholdLaw
from epigraph.theory.population.types import IMMUNE, INITIAL, UNLISTED, PersonTypes, RunLengths

_LARGEST_GROUP = 2000
"""The most people in a group whose exact distributions are computed."""
_SMALL_TORUS = 40_000
"""A uniform circle or lattice is shrunk to about this many people before it is sampled."""
_SMALLEST_TOWN = 1000
"""With a network among fewer people, there are too few to sample the growth of generations."""


def _is_plain(layer: Layer, kind: Any) -> bool:
    """Whether a layer is of a kind, and not a subclass with pairs or rates of its own."""
    return isinstance(layer, kind) and not layer.redefined


def _is_symmetric_torus(layer: Layer) -> bool:
    """Whether a layer is a circle or lattice on which everyone has the same contacts."""
    return _is_plain(layer, Torus) and layer.pair_multipliers is None


def _of_kind(model: Model, kind: Any) -> list[Any]:
    return [layer for layer in model.layers if isinstance(layer, kind)]


def _require_known(model: Model) -> None:
    """Refuse a layer that theory would otherwise leave out."""
    for layer in model.layers:
        kinds = (Global, Mixing, Configuration, Thresholds)
        if not (layer.fixed if layer.local else any(_is_plain(layer, kind) for kind in kinds)):
            raise NoTheoryError(
                f"Theory does not know the layer {type(layer).__name__}, which is not local with "
                "fixed rates. ",
                USE_SIMULATION,
            )


def local_layers(model: Model) -> list[Any]:
    """The local layers that carry any contacts."""

    def has_zero_strength(layer: Layer) -> bool:
        known = any(_is_plain(layer, kind) for kind in (Partition, Torus, Network))
        return known and 0 in layer.strength.values()

    return [layer for layer in model.layers if layer.local and not has_zero_strength(layer)]


def is_all_local(model: Model) -> bool:
    """Whether there are no global contacts."""
    return all(layer.local for layer in model.layers)


def is_fixed_network(model: Model) -> bool:
    """Whether all contacts are local, and some run along a `Network`."""
    return is_all_local(model) and bool(model.networks)


def is_town(model: Model) -> bool:
    """Whether groups overlap with other local layers, so that local contacts can spread far.

    A small network is too small for sampling, and counts as a network whatever groups it has.
    """
    layers = local_layers(model)
    groups = any(not (_is_plain(layer, Torus) or _is_plain(layer, Network)) for layer in layers)
    large_enough = model.n >= _SMALLEST_TOWN or not model.networks
    return groups and not is_one_partition(layers) and large_enough


def is_drawn_whole(model: Model) -> bool:
    """Whether every simulated run, however small, costs as much as the whole population."""
    return not model.timed or any(x.simple for x in _of_kind(model, Configuration))


def graph_layers(model: Model) -> list[Any]:
    """The layers that have degrees, random or fixed."""
    return [*_of_kind(model, Configuration), *model.networks]


def has_listed_degrees(model: Model) -> bool:
    """Whether the one random graph gives each person a degree of their own."""
    graphs = _of_kind(model, Configuration)
    return len(graphs) == 1 and graphs[0].sequence is not None


def people_are_alike(model: Model) -> bool:
    """Whether no person would be a better choice than another, for any purpose."""
    own = model.susceptibility, model.infectivity
    alike = all(x is None or not np.ptp(x) for x in own) and not has_listed_degrees(model)
    return alike and all(_is_plain(x, Global) or _is_plain(x, Configuration) for x in model.layers)


def household_layers(model: Model) -> list[Partition]:
    """The `Households` layers, or else all partitions."""
    return _of_kind(model, Households) or _of_kind(model, Partition)


def is_partition(layer: Layer) -> bool:
    """Whether a layer splits the people into groups."""
    return isinstance(layer, Partition)


def is_one_partition(layers: Sequence[Layer]) -> bool:
    """Whether these layers are the groups of one partition, so that no clump outgrows its group."""
    return len(layers) == 1 and _is_plain(layers[0], Partition)


# The types of people.


def listed_people(model: Model) -> list[np.ndarray]:
    """The positions of the initial infectives and of the immune; none where they are drawn."""
    lists = model.initial_positions, model.immune_positions
    return [np.empty(0, np.int64) if people is None else people for people in lists]


def drawn_immune(model: Model, generator: np.random.Generator) -> np.ndarray:
    """The positions of the immune: as listed, or else one random choice."""
    if model.immune_positions is not None:
        return model.immune_positions
    candidates = np.delete(np.arange(model.n), listed_people(model)[0])
    return generator.choice(candidates, model.n_immune, replace=False)


def _status(model: Model) -> RunLengths:
    """Whether each person is `UNLISTED`, or listed as `INITIAL` or `IMMUNE`."""
    initial, immune = listed_people(model)
    starts = np.unique(np.concatenate([[0], initial, initial + 1, immune, immune + 1]) % model.n)
    return RunLengths(starts, INITIAL * np.isin(starts, initial) + IMMUNE * np.isin(starts, immune))


def _mixing_type(layer: Mixing) -> RunLengths:
    return RunLengths.blocks(layer.counts) if layer.codes is None else RunLengths.of(layer.codes, 0)


def mixing_labels(model: Model, people: np.ndarray) -> list[list[Any]]:
    """For each `Mixing` layer, the types of some people."""
    layers = _of_kind(model, Mixing)
    return [[layer.kinds[k] for k in _mixing_type(layer).at(people)] for layer in layers]


def _mass_action(model: Model, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The joint type of some people who stand for all, and the rates between those types."""
    mixings = _of_kind(model, Mixing)
    codes = [_mixing_type(layer).at(people) for layer in mixings]
    first, joint = distinct_rows(np.zeros(people.size), *codes)
    rates = np.zeros((first.size, first.size))
    for mixing, own in zip(mixings, codes, strict=True):
        rates += (mixing.rates * (model.n / mixing.counts))[np.ix_(own[first], own[first])]
    for layer in model.layers:
        if isinstance(layer, Global):
            given = layer.rate if type(layer) is Global else None  # which n·β would round
            rates += given or model.n * layer.beta(model.period, model.n)
        elif isinstance(layer, Thresholds):
            rates += layer.factor
    if np.isinf(rates).any():
        raise NoTheoryError(
            "With ",
            InPython("Global(p=1)", otherwise="a Global layer whose p is 1"),
            " everyone contacts everyone, which has no limit to take. Use ",
            InPython("exact.final_size or "),
            Call("simulate"),
            ".",
        )
    return joint, rates


def _threshold_laws(model: Model, layer: Thresholds) -> tuple[ThresholdLaw, ...]:
    factors = [x.mean() for x in (model.susceptibility, model.infectivity) if x is not None]
    per_case = math.prod(factors) * layer.factor * min(model.period.mean, HUGE) / model.n
    return tuple(
        DiscreteThresholdLaw(law, per_case, model.n) if is_discrete(law) else ThresholdLaw(law)
        for law in layer.laws
    )


def person_types(model: Model) -> PersonTypes:
    """Sort a model's people into types."""
    _require_known(model)
    graphs = _of_kind(model, Configuration)
    if len(graphs) > 1:
        raise NoTheoryError(
            f"Theory covers one Configuration layer, not {len(graphs)}; use ", Call("simulate"), "."
        )
    graph = graphs[0] if graphs else None
    [thresholds] = _of_kind(model, Thresholds) or [None]
    traits = [
        _status(model),
        RunLengths.of(model.susceptibility, 1.0),
        RunLengths.of(model.infectivity, 1.0),
        RunLengths.of(graph.sequence if graph else None, 0),
        RunLengths.blocks(thresholds.counts if thresholds else [model.n]),
        *map(_mixing_type, _of_kind(model, Mixing)),
    ]
    # Cut the people into stretches within which no trait changes; equal stretches share a type.
    starts = np.sort(np.concatenate([trait.starts for trait in traits]), kind="stable")
    starts = starts[np.diff(starts, prepend=-1) > 0]
    first, stretch_type = distinct_rows(*(trait.at(starts) for trait in traits))
    status, susceptibility, infectivity, degree, law = (x.at(starts[first]) for x in traits[:5])
    counts = np.bincount(stretch_type, np.diff(starts, append=model.n))
    mixing_type, rates = _mass_action(model, starts[first])

    # Random immune people are drawn among the unlisted, and then random index cases among the rest.
    unlisted = counts[status == UNLISTED].sum()
    immune = model.n_immune if model.immune_positions is None else 0
    initial = model.n_initial if model.initial_positions is None else 0
    return PersonTypes(
        period=model.period,
        quadrature=period_rule(model.period),
        n=model.n,
        share=counts / model.n,
        susceptibility=susceptibility,
        infectivity=infectivity,
        mixing_type=mixing_type,
        degree=degree.astype(float),
        threshold_law=law,
        status=status,
        not_immune=np.array([1 - immune / max(unlisted, 1), 1.0, 0.0])[status],
        initial_chance=np.array([initial / max(unlisted - immune, 1), 1.0, 0.0])[status],
        rates=np.zeros((0, 0)) if graph and not rates.any() else rates,
        thresholds=_threshold_laws(model, thresholds) if thresholds else (),
        edge_rate=graph.beta(model.period) if graph else None,
        degree_law=Degrees(graph) if graph and graph.sequence is None else None,
        stretches=RunLengths(starts, stretch_type),
    )


# The local graph.


def _household_types(model: Model, layer: Partition, types: PersonTypes) -> list[HouseholdType]:
    """The households of a model whose people are alike."""
    if max(layer.size_counts) > _LARGEST_GROUP:
        raise LargeClumps(
            f"A group of {max(layer.size_counts):,} is too large to count as local; the limit is "
            f"{_LARGEST_GROUP:,}. Describe large groups with Mixing, or use ",
            Call("simulate"),
            ".",
        )
    # Count the households by (size, listed index cases, listed immune): first those that hold a
    # listed person, and then all the others.
    listed_initial, listed_immune = listed_people(model)
    groups, sizes = layer.locate(np.concatenate([listed_initial, listed_immune]))
    _, first, home = np.unique(groups, return_index=True, return_inverse=True)
    initial = np.bincount(home[: listed_initial.size], minlength=first.size)
    immune = np.bincount(home) - initial
    sizes = sizes[first]
    examples, alike = distinct_rows(sizes, initial, immune)
    rows = [(int(sizes[k]), int(initial[k]), int(immune[k])) for k in examples]
    counts = dict(zip(rows, np.bincount(alike).tolist(), strict=True))
    for size, count in layer.size_counts.items():
        counts[size, 0, 0] = count - np.count_nonzero(sizes == size)
    factor = types.susceptibility[0] * types.infectivity[0]
    return [
        HouseholdType(
            pair_rate=float(exposure(layer.beta(model.period, size - 1), factor)),
            members=size,
            unlisted=size - n_initial - n_immune,
            initial=n_initial,
            number=count,
        )
        for (size, n_initial, n_immune), count in counts.items()
        if count and size > n_immune
    ]


def _local_types(model: Model, layers: list[Layer]) -> PersonTypes:
    """The model's types. On a torus, listing one initial infective, or all, is as drawing them."""
    types = person_types(model)
    symmetric = layers and all(map(_is_symmetric_torus, layers)) and types.alike
    drawn = model.n_initial in (1, model.n) and model.immune_positions is None
    if symmetric and drawn and types.listed_initial:
        return person_types(model.replace(initial=model.n_initial))
    return types


def exact_local_laws(model: Model) -> LocalLaws | None:
    """The local laws, if they are known exactly."""
    layers = local_layers(model)
    types = _local_types(model, layers)
    if not layers:
        return NoLocalContacts(types)
    if len(layers) > 1 or not types.alike:
        return None
    layer = layers[0].plain_equivalent()
    if layer is None:
        return None
    if _is_plain(layer, Partition):
        return HouseholdLaws(types, _household_types(model, layer, types), layer)
    if _is_plain(layer, Torus) and types.share.size == 1 and len(layer.moves) == 2:
        # Two opposite steps that visit everyone make a nearest-neighbour circle, up to relabelling.
        left, right = layer.moves
        mirrored = left.step + right.step == left.extent and left.weight == right.weight
        if mirrored and left.extent == model.n and np.gcd(left.step, model.n) == 1:
            weight = left.weight * types.susceptibility[0] * types.infectivity[0]
            rate = exposure(layer.beta(model.period, 2 * left.weight), weight)
            return CircleLaws(types, float(rate))
    return None


def local_graph_sampler(model: Model, seed: int) -> LocalGraphSampler:
    """A sampler of the local layers alone; on a torus, among fewer people."""
    layers = local_layers(model)
    types = _local_types(model, layers)
    traits: dict[str, Any] = {x: getattr(model, x) for x in ("susceptibility", "infectivity")}
    if types.share.size == 1 and len(layers) == 1 and _is_symmetric_torus(layers[0]):
        layers = [layers[0].shrunk(_SMALL_TORUS)]
        traits = {name: x if x is None else x[0] for name, x in traits.items()}
    else:
        traits["people"] = model.population
    return LocalGraphSampler(Model(*layers, period=model.period, **traits), types, seed)


class LocalRates(NamedTuple):
    """The local rates among some people who stand for everyone."""

    rates: sparse.coo_array
    person_type: np.ndarray
    copies: np.ndarray
    """How many people each stands for."""


def local_rates(model: Model, types: PersonTypes) -> LocalRates:
    """The local rates, among as few people as will do."""
    layers = local_layers(model)
    if not layers:
        size = types.share.size
        return LocalRates(sparse.coo_array((size, size)), np.arange(size), types.counts)
    layer = layers[0].plain_equivalent()
    alike = layer is not None and len(layers) == types.share.size == 1
    if alike and _is_plain(layer, Partition) and type(layer).beta is Layer.beta:
        sizes, counts = np.array(list(layer.size_counts.items())).T
        # One group of each size stands for all groups of that size.
        small = Households(sizes, **layer.strength)
        copies = counts.repeat(sizes).astype(float)
    elif alike and _is_plain(layer, Torus):
        small = layer.shrunk(1)
        copies = np.full(small.n, model.n / small.n)
    else:
        rates = model.rate_matrix(local=True).tocoo()
        return LocalRates(rates, types.of_everyone, np.ones(model.n))
    rates = small.rate_matrix(model.period).tocoo()
    rates.data = exposure(rates.data, types.susceptibility[0] * types.infectivity[0])
    return LocalRates(rates, np.zeros(small.n, int), copies)


def local_work(model: Model, sampled: bool) -> tuple[int, float]:
    """About how many people and pairs the sampled graphs hold, or else `local_rates`."""
    layers = local_layers(model)
    if len(layers) == 1 and person_types(model).share.size == 1:
        if _is_symmetric_torus(layers[0]):
            return 0, 0
        groups = layers[0].plain_equivalent() if is_one_partition(layers) else None
        if groups is not None and not sampled:
            return 0, sum(k * k for k in groups.size_counts)
    if sampled and layers and model.initial_positions is None and not is_fixed_network(model):
        return model.n, expected_arcs(model)  # only the contacts that are made
    tallies = [x.size_counts.items() for x in layers if isinstance(x, Partition)]
    pairs = sum(sum(k * k * count for k, count in sizes) // 4 for sizes in tallies)
    pairs += sum(x.adjacency.nnz for x in layers if isinstance(x, Network))
    return (model.n if layers else 0), pairs
