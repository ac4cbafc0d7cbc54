"""What sampling knows of each kind of layer. No other file of this subpackage tells them apart.

Each kind has a `LayerSampler`, which turns a layer into parts of the plan (see `plan` for their
fields) and estimates its size. A fixed layer of any other kind is sampled from its `pairs` and
`pair_rates`, and one that is drawn anew for every run is refused.
"""

import weakref
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epigraph.errors import ModelError
from epigraph.messages import Caller, InPython
from epigraph.model import (
    Circle,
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
)
from epigraph.sampling.plan import LONG_ROW, Fields, Plan, PlanBuilder
from epigraph.sampling.sellke import SellkeSampler

_MAX_HOUSEHOLD_SERIES = 64
"""With up to so many series of equal households, a person's is found by bisection, not listed."""


class PairClass(NamedTuple):
    """Some ordered pairs with a like pair rate, from which the number of arcs is estimated."""

    pairs: float
    mean_pair_rate: float


class LayerSampler:
    """How a layer is sampled. This base lists its pairs, which serves any fixed layer."""

    version = 1
    """Raised whenever a seed comes to give other runs."""
    proportional = False
    """Whether a change of strength is known to multiply all pair rates, and do nothing else."""

    def __init__(self, layer: Layer, model: Model) -> None:
        self.layer: Any = layer  # each subclass reads the attributes of its own kind
        self.model = model
        self.n = model.n

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        """The fields of each of the layer's parts."""
        rates = self._rate_matrix
        infinite = np.isinf(rates.data)
        # A row has one rate and finite weights, so infinite rates get a part of their own. No pair
        # is in both parts, so they can share their streams.
        finite_part = 1.0, np.where(infinite, 0, rates.data)
        infinite_part = np.inf, infinite.astype(float)
        for beta, weights in (finite_part, infinite_part):
            if weights.any():
                fields, largest = builder.adjacency(rates.indptr, rates.indices, weights)
                yield fields | builder.rates(beta * largest) | {"stream_index": 0}

    def pair_classes(self) -> Iterator[PairClass]:
        """The layer's ordered pairs, in classes."""
        if self._rate_matrix.nnz:
            yield PairClass(self._rate_matrix.nnz, float(self._rate_matrix.data.mean()))

    def n_listed(self) -> float:
        """How many arcs or stubs the kernels must number."""
        return self._rate_matrix.nnz

    def shared_bytes(self) -> float:
        """The memory of its parts, which all threads share."""
        return 16.0 * (self.n + self.n_listed())

    def thread_bytes(self) -> float:
        """The memory that each thread needs for it."""
        return 0.0

    def sellke(self) -> SellkeSampler | None:
        """What draws the arcs, if they depend on the course of the epidemic."""
        return None

    def _beta(self, shared_among: Any = 1.0) -> Any:
        return self.layer.beta(self.model.period, shared_among)

    @cached_property
    def _rate_matrix(self) -> sparse.csr_array:
        """The pair rates that the layer lists, checked, since a user may have written it."""
        layer = self.layer.without_multipliers()
        name = type(self.layer).__name__
        try:
            sources, targets = (np.asarray(ends, dtype=np.int64) for ends in layer.pairs())
            rates = np.asarray(layer.pair_rates(self.model.period, sources, targets), dtype=float)
        except NotImplementedError:
            raise ModelError(f"{name} cannot be simulated without pairs and pair_rates.") from None
        people = np.append(sources, targets)
        if not (
            sources.shape == targets.shape == rates.shape == (rates.size,)
            and ((people >= 0) & (people < self.n)).all()
            and (rates >= 0).all()
        ):
            raise ModelError(
                Caller(name),
                f"pairs must give two equally long arrays of positions from 0 to {self.n - 1}, "
                "and pair_rates a rate of zero or more for each pair.",
            )
        if self.layer.pair_multipliers is not None:
            # A cut pair stays as a 0, so that the others keep their places and their coins.
            rates = self.layer.pair_multipliers.apply(rates, sources, targets)
        matrix = sparse.csr_array((rates, (sources, targets)), shape=(self.n, self.n))
        if matrix.nnz < rates.size:
            raise ModelError(Caller(name), "pairs must give each ordered pair only once.")
        return matrix


class _UnlistedSampler(LayerSampler):
    """Base of the samplers that never list their layer's pairs."""

    proportional = True

    def n_listed(self) -> float:
        return 0

    def shared_bytes(self) -> float:
        return 0.0

    def _mean_ceiling(self) -> float:
        """About how much the layer's multipliers raise its mean pair rate, at most."""
        multipliers = self.layer.pair_multipliers
        return 1.0 if multipliers is None else max(float(multipliers.ceilings.mean()), 1.0)

    def _multiplier_bytes(self) -> float:
        multipliers = self.layer.pair_multipliers
        return 0.0 if multipliers is None else 8.0 * self.n * (2 + len(multipliers.rules))


class _GlobalSampler(_UnlistedSampler):
    """Everyone's row is one block: the whole population."""

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        yield {"size": self.n} | builder.blocks(None, self.n) | builder.rates(self._beta(self.n))

    def pair_classes(self) -> Iterator[PairClass]:
        yield PairClass(self.n * (self.n - 1.0), self._beta(self.n))


class _PartitionSampler(_UnlistedSampler):
    """A person's row is the block of their group."""

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        sizes = self.layer.group_sizes
        fields = builder.rows(np.append(0, np.cumsum(sizes)))
        fields |= builder.rates(self._beta(sizes - 1))
        fields["row_of"] = builder.ints.add(self.layer.group_of)
        fields |= builder.multipliers(self.layer.pair_multipliers)
        fields |= builder.blocks(self._members(), sizes.max())
        yield fields

    def _members(self) -> np.ndarray | None:
        """The people group by group, or None if they are numbered in that order."""
        return np.argsort(self.layer.group_of, kind="stable")

    def pair_classes(self) -> Iterator[PairClass]:
        ceiling = self._mean_ceiling()
        for size, count in (self.layer.plain_equivalent() or self.layer).size_counts.items():
            yield PairClass(count * size * (size - 1.0), self._beta(size - 1) * ceiling)

    def shared_bytes(self) -> float:
        return 24.0 * self.n + self._multiplier_bytes()


class _HouseholdsSampler(_PartitionSampler):
    """Members are consecutive. So a few series of equal households need no array over everyone."""

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        if len(self.layer.stretches) > _MAX_HOUSEHOLD_SERIES:
            yield from super().parts(builder)
            return
        sizes, counts = self.layer.stretches.T
        first_people = np.cumsum(sizes * counts) - sizes * counts
        fields = {"equal_blocks": builder.ints.add([first_people, sizes]), "size": sizes.size}
        fields |= builder.multipliers(self.layer.pair_multipliers)
        fields |= builder.blocks(None, sizes.max())
        fields |= builder.rates(self._beta(sizes - 1))
        yield fields

    def _members(self) -> None:
        return None

    def shared_bytes(self) -> float:
        if len(self.layer.stretches) > _MAX_HOUSEHOLD_SERIES:
            return super().shared_bytes()
        return self._multiplier_bytes()


class _MixingSampler(_UnlistedSampler):
    """A part for each contacted type. In it every type has a row: that block, at its own rate."""

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        layer, counts = self.layer, self.layer.counts
        shared = builder.blocks(np.argsort(layer.type_of, kind="stable"), counts.max())
        shared["row_of"] = builder.ints.add(layer.type_of)
        for rates, count, end in zip(layer.rates.T, counts, counts.cumsum(), strict=True):
            rows = {
                "starts": builder.ints.add(np.full(rates.size, end - count)),
                "ends": builder.ints.add(np.full(rates.size, end)),
            }
            yield shared | rows | builder.rates(rates / count)

    def pair_classes(self) -> Iterator[PairClass]:
        total_rate = float(self.layer.counts @ self.layer.rates.sum(axis=1))
        yield PairClass(self.n * (self.n - 1.0), total_rate / self.n**2)

    def shared_bytes(self) -> float:
        return 24.0 * self.n


class _TorusSampler(_UnlistedSampler):
    """Everyone shares one row, whose positions are the moves to a neighbour."""

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        moves = self.layer.moves
        if not moves:
            return
        weights = np.array([move.weight for move in moves])
        fields = {
            "moves": builder.ints.add([(move.stride, move.extent, move.step) for move in moves]),
            "size": len(moves),
            "longest_row": len(moves),
            "has_long_rows": len(moves) > LONG_ROW,
        }
        fields |= builder.multipliers(self.layer.pair_multipliers)
        if weights.min() < weights.max():
            fields |= builder.weights(weights / weights.max(), len(moves))
        fields |= builder.rates(self._beta(weights.sum()) * weights.max())
        yield fields

    def pair_classes(self) -> Iterator[PairClass]:
        if moves := self.layer.moves:
            total_weight = sum(move.weight for move in moves)
            mean_rate = self._beta(total_weight) * total_weight / len(moves)
            yield PairClass(self.n * len(moves), mean_rate * self._mean_ceiling())

    def shared_bytes(self) -> float:
        return self._multiplier_bytes()


class _NetworkSampler(LayerSampler):
    """A person's row is their list of neighbours."""

    proportional = True

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        matrix = self.layer.rows
        if self.layer.adjacency.nnz:
            fields, largest = builder.adjacency(matrix.indptr, matrix.indices, matrix.data)
            shared_among = 1.0 if self.layer.rate is None else self.layer.total_weights
            yield fields | builder.rates(self._beta(shared_among) * largest)

    def pair_classes(self) -> Iterator[PairClass]:
        if arcs := self.n_listed():
            weight_per_person = self.layer.adjacency.data.sum() / self.n
            beta = self._beta(self.layer.total_weights.mean())
            yield PairClass(arcs, beta * weight_per_person * self.n / arcs)

    def n_listed(self) -> float:
        return self.layer.adjacency.nnz


class _ConfigurationSampler(_UnlistedSampler):
    """A person's row is their stubs. `random_graphs` completes the part for each run."""

    version = 2

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        fields = {"random": True, "simple": self.layer.simple} | builder.rates(self._beta())
        degrees = self.layer.sequence
        if degrees is None:
            values, probabilities = self.layer.degree_law
            # The tail probabilities are negated so that they rise, as a bisection needs.
            table = np.concatenate([values, -_tail_sums(probabilities), [0]])
            fields["degree_table"] = builder.reals.add(table)
            fields["size"] = values.size
        else:
            fields |= builder.rows(np.append(0, np.cumsum(degrees)))
            owners = np.arange(self.n, dtype=np.uint32).repeat(degrees)
            fields["members"] = builder.ints.add(owners)
            fields["degree_bounds"] = fields["starts"]  # kept apart, since a run may move `starts`
            fields["n_stubs"] = degrees.sum()
        yield fields

    def pair_classes(self) -> Iterator[PairClass]:
        yield PairClass(self.n_listed(), self._beta())

    def n_listed(self) -> float:
        degrees, probabilities = self._likely_degrees
        return self.n * float(degrees @ probabilities)

    def shared_bytes(self) -> float:
        return 0.0 if self.layer.sequence is None else 16.0 * self.n + 8.0 * self.n_listed()

    def thread_bytes(self) -> float:
        degrees, _ = self._likely_degrees
        whole_graph = 8.0 * self.n + 17.0 * self.n_listed() if self.layer.simple else 0.0
        return whole_graph + 4.0 * degrees.max()

    @cached_property
    def _likely_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The degrees and their probabilities, without those too high to expect among n people."""
        degrees, probabilities = self.layer.degree_law
        likely = _tail_sums(probabilities) * self.n >= 0.5
        return degrees[likely], probabilities[likely]


def _tail_sums(probabilities: np.ndarray) -> np.ndarray:
    """The probability of each value or a later one."""
    return np.cumsum(probabilities[::-1])[::-1]


class _ThresholdsSampler(_UnlistedSampler):
    """`SellkeSampler` works out each run's arcs. A person's row lists those whom they infect."""

    proportional = False

    def parts(self, builder: PlanBuilder) -> Iterator[Fields]:
        yield {
            # The layout of the array that `SellkeSampler.draw` returns.
            "drawn": True,
            "starts": 0,
            "ends": 1,
            "members": self.n + 1,
            "longest_row": self.n,
            # Every arc there is a contact.
            "beta": np.inf,
            "needs_susceptibility": False,
        }

    def pair_classes(self) -> Iterator[PairClass]:
        yield PairClass(self.n, np.inf)

    def thread_bytes(self) -> float:
        return 80.0 * self.n

    def sellke(self) -> SellkeSampler:
        return SellkeSampler(self.model, self.layer)


_SAMPLERS: dict[type[Layer], type[LayerSampler]] = {
    Global: _GlobalSampler,
    Mixing: _MixingSampler,
    Partition: _PartitionSampler,
    Households: _HouseholdsSampler,
    Torus: _TorusSampler,
    Circle: _TorusSampler,
    Network: _NetworkSampler,
    Configuration: _ConfigurationSampler,
    Thresholds: _ThresholdsSampler,
}


def _sampler_class(layer: Layer) -> type[LayerSampler]:
    """A subclass of a known layer counts as that layer, unless it changes who meets whom."""
    known_bases: list[type[Layer]] = [base for base in type(layer).__mro__ if base in _SAMPLERS]
    for base in known_bases:
        if base is type(layer) or (layer.fixed == base.fixed and not layer.redefined):
            return _SAMPLERS[base]
    if not layer.fixed:
        raise ModelError(
            f"{type(layer).__name__} is drawn anew for every run, in a way that epigraph does not "
            "know.",
            InPython(
                " Give it a LayerSampler in epigraph.sampling.layer_samplers, or make it fixed."
            ),
        )
    return LayerSampler


def layer_samplers(model: Model) -> list[LayerSampler]:
    """How each of a model's layers is sampled."""
    layers = map(_without_closed_groups, model.layers)
    return [_sampler_class(layer)(layer, model) for layer in layers]


def _without_closed_groups(layer: Layer) -> Layer:
    """Groups that need no thinning, if all that a layer's multipliers do is to close whole groups.

    The open groups keep their rows, and so their coins. A group that is split would not.
    """
    if isinstance(layer, Partition) and layer.pair_multipliers is not None:
        return layer.open_groups or layer
    return layer


_plans_by_model_id: dict[int, Plan] = {}


def plan_of(model: Model) -> Plan:
    """A model's plan, which is kept for as long as the model lives."""
    if id(model) not in _plans_by_model_id:
        builder = PlanBuilder(model)
        plan = builder.build(sampler.parts(builder) for sampler in layer_samplers(model))
        _plans_by_model_id[id(model)] = plan
        weakref.finalize(model, _plans_by_model_id.pop, id(model), None)
    return _plans_by_model_id[id(model)]


def rates_are_proportional(model: Model) -> bool:
    """Whether a change of any layer's strength is known only to multiply its pair rates."""
    return all(sampler.proportional for sampler in layer_samplers(model))


def draw_version(model: Model) -> int:
    """A number that changes when a release draws other runs of this model from the same seed."""
    return max(sampler.version for sampler in layer_samplers(model))


def require_same_draws(caller: str, model: Model, version: int) -> None:
    """Refuse to draw a run again, if it would not be the run that was kept."""
    if version != draw_version(model):
        raise ModelError(
            Caller(caller),
            "these results come from a release of epigraph that drew other random graphs from the "
            "same seed, so their runs cannot be replayed. Simulate the model again.",
        )
