"""What sampling knows of each kind of layer. No other file of this room tells them apart.

A fixed layer of any other kind is sampled from its `pairs` and `pair_rates`, and one that is drawn
anew for every run is refused.
"""

import weakref
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from epigraph.errors import ModelError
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
from epigraph.sampling.plan import LONG_ROW, Fields, Plan, Pools
from epigraph.sampling.sellke import Sellke

_FEW_STRETCHES = 64

_PairClasses = Iterator[tuple[float, float]]


class Kind:
    """How a layer is sampled. This base lists its pairs, which serves any fixed layer."""

    version = 1
    """Raised whenever a seed comes to give other runs."""
    proportional = False
    """Whether a change of strength is known to multiply all pair rates, and do nothing else."""

    def __init__(self, layer: Any, model: Model) -> None:
        self.layer, self.model, self.n = layer, model, model.n

    def parts(self, pools: Pools) -> Iterator[Fields]:
        """The fields of each of the layer's parts."""
        rates = self._rates
        instant = np.isinf(rates.data)
        # A row has one rate and finite weights, so infinite rates get a part of their own.
        for beta, weights in (1.0, np.where(instant, 0, rates.data)), (np.inf, 1.0 * instant):
            if weights.any():
                fields, heaviest = pools.adjacency(rates.indptr, rates.indices, weights)
                yield fields | pools.rates(beta * heaviest) | {"index": 0}

    def pair_classes(self) -> _PairClasses:
        """The layer's ordered pairs in classes: how many, and their mean pair rate."""
        if self._rates.nnz:
            yield self._rates.nnz, float(self._rates.data.mean())

    def positions(self) -> float:
        """How many arcs or stubs the kernels must number."""
        return self._rates.nnz

    def shared_bytes(self) -> float:
        """The memory of its parts."""
        return 16.0 * (self.n + self.positions())

    def run_bytes(self) -> float:
        """The memory that each thread needs for it."""
        return 0.0

    def sellke(self) -> Sellke | None:
        """What draws the arcs, if they depend on the course of the epidemic."""
        return None

    def _beta(self, shared_among: Any = 1.0) -> Any:
        return self.layer.beta(self.model.period, shared_among)

    @cached_property
    def _rates(self) -> sparse.csr_array:
        layer, name = self.layer.without_multipliers(), type(self.layer).__name__
        try:
            sources, targets = (np.asarray(ends, dtype=np.int64) for ends in layer.pairs())
            rates = np.asarray(layer.pair_rates(self.model.period, sources, targets), dtype=float)
        except NotImplementedError:
            raise ModelError(f"{name} cannot be simulated without pairs and pair_rates.") from None
        ends = np.append(sources, targets)
        if not (
            sources.shape == targets.shape == rates.shape == (rates.size,)
            and ((ends >= 0) & (ends < self.n)).all()
            and (rates >= 0).all()
        ):
            raise ModelError(
                f"{name}: pairs must give two equally long arrays of positions from 0 to "
                f"{self.n - 1}, and pair_rates a rate of zero or more for each pair."
            )
        if self.layer.pair_multipliers is not None:
            # A cut pair stays as a 0, so that the others keep their places and their coins.
            rates = self.layer.pair_multipliers.apply(rates, sources, targets)
        matrix = sparse.csr_array((rates, (sources, targets)), shape=(self.n, self.n))
        if matrix.nnz < rates.size:
            raise ModelError(f"{name}: pairs must give each ordered pair only once.")
        return matrix


class _Known(Kind):
    proportional = True

    def positions(self) -> float:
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


class _Global(_Known):
    def parts(self, pools: Pools) -> Iterator[Fields]:
        yield {"size": self.n} | pools.blocks(None, self.n) | pools.rates(self._beta(self.n))

    def pair_classes(self) -> _PairClasses:
        yield self.n * (self.n - 1.0), self._beta(self.n)


class _Partition(_Known):
    def parts(self, pools: Pools) -> Iterator[Fields]:
        sizes = self.layer.group_sizes
        fields = pools.rows(np.append(0, np.cumsum(sizes))) | pools.rates(self._beta(sizes - 1))
        fields["row_of"] = pools.ints(self.layer.group_of)
        fields |= pools.multipliers(self.layer.pair_multipliers)
        yield fields | pools.blocks(self._members(), sizes.max())

    def _members(self) -> np.ndarray | None:
        return np.argsort(self.layer.group_of, kind="stable")

    def pair_classes(self) -> _PairClasses:
        ceiling = self._mean_ceiling()
        for size, count in (self.layer.plain_equivalent() or self.layer).size_counts.items():
            yield count * size * (size - 1.0), self._beta(size - 1) * ceiling

    def shared_bytes(self) -> float:
        return 24.0 * self.n + self._multiplier_bytes()


class _Households(_Partition):
    def parts(self, pools: Pools) -> Iterator[Fields]:
        if len(self.layer.stretches) > _FEW_STRETCHES:
            yield from super().parts(pools)
            return
        sizes, counts = self.layer.stretches.T
        firsts = np.cumsum(sizes * counts) - sizes * counts
        fields = {"stretches": pools.ints([firsts, sizes]), "size": sizes.size}
        fields |= pools.multipliers(self.layer.pair_multipliers)
        yield fields | pools.blocks(None, sizes.max()) | pools.rates(self._beta(sizes - 1))

    def _members(self) -> None:
        return None

    def shared_bytes(self) -> float:
        if len(self.layer.stretches) > _FEW_STRETCHES:
            return super().shared_bytes()
        return self._multiplier_bytes()


class _Mixing(_Known):
    def parts(self, pools: Pools) -> Iterator[Fields]:
        """A part for each contacted type, in which every type's row is that type's block."""
        layer, counts = self.layer, self.layer.counts
        shared = pools.blocks(np.argsort(layer.type_of, kind="stable"), counts.max())
        shared["row_of"] = pools.ints(layer.type_of)
        for column, count, end in zip(layer.rates.T, counts, counts.cumsum(), strict=True):
            starts, ends = (pools.ints(np.full(column.size, bound)) for bound in (end - count, end))
            yield shared | {"starts": starts, "ends": ends} | pools.rates(column / count)

    def pair_classes(self) -> _PairClasses:
        total = float(self.layer.counts @ self.layer.rates.sum(axis=1))
        yield self.n * (self.n - 1.0), total / self.n**2

    def shared_bytes(self) -> float:
        return 24.0 * self.n


class _Torus(_Known):
    def parts(self, pools: Pools) -> Iterator[Fields]:
        if moves := self.layer.moves:
            weights = np.array([move.weight for move in moves])
            fields = {"moves": pools.ints([move[:3] for move in moves])}
            fields["throws"] = weights.size > LONG_ROW
            fields |= pools.multipliers(self.layer.pair_multipliers)
            if weights.min() < weights.max():
                fields |= pools.weighted(weights / weights.max(), weights.size)
            rates = pools.rates(self._beta(weights.sum()) * weights.max())
            yield fields | rates | {"size": weights.size, "longest": weights.size}

    def pair_classes(self) -> _PairClasses:
        if moves := self.layer.moves:
            total = sum(move.weight for move in moves)
            yield self.n * len(moves), self._beta(total) * total / len(moves) * self._mean_ceiling()

    def shared_bytes(self) -> float:
        return self._multiplier_bytes()


class _Network(Kind):
    proportional = True

    def parts(self, pools: Pools) -> Iterator[Fields]:
        matrix = self.layer.rows
        if self.layer.adjacency.nnz:
            fields, heaviest = pools.adjacency(matrix.indptr, matrix.indices, matrix.data)
            totals = 1.0 if self.layer.rate is None else self.layer.total_weights
            yield fields | pools.rates(self._beta(totals) * heaviest)

    def pair_classes(self) -> _PairClasses:
        if arcs := self.positions():
            total = self.layer.adjacency.data.sum() / self.n
            yield arcs, self._beta(self.layer.total_weights.mean()) * total * self.n / arcs

    def positions(self) -> float:
        return self.layer.adjacency.nnz


class _Configuration(_Known):
    version = 2

    def parts(self, pools: Pools) -> Iterator[Fields]:
        fields = {"random": True, "simple": self.layer.simple} | pools.rates(self._beta())
        if (degrees := self.layer.sequence) is None:
            values, weights = self.layer.degree_law
            law = np.concatenate([values, -np.cumsum(weights[::-1])[::-1], [0]])
            yield fields | {"degree_law": pools.reals(law), "size": values.size}
        else:
            fields |= pools.rows(np.append(0, np.cumsum(degrees)))
            fields["members"] = pools.ints(np.arange(self.n, dtype=np.uint32).repeat(degrees))
            yield fields | {"degree_bounds": fields["starts"], "stubs": degrees.sum()}

    def pair_classes(self) -> _PairClasses:
        yield self.positions(), self._beta()

    def positions(self) -> float:
        degrees, weights = self._likely_degrees
        return self.n * float(degrees @ weights)

    def shared_bytes(self) -> float:
        return 0.0 if self.layer.sequence is None else 16.0 * self.n + 8.0 * self.positions()

    def run_bytes(self) -> float:
        whole = 8.0 * self.n + 17.0 * self.positions()
        return whole * self.layer.simple + 4.0 * self._likely_degrees[0].max()

    @cached_property
    def _likely_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The law of the degrees, without those too rare to occur among n people."""
        degrees, weights = self.layer.degree_law
        likely = np.cumsum(weights[::-1])[::-1] * self.n >= 0.5
        return degrees[likely], weights[likely]


class _Thresholds(_Known):
    proportional = False

    def parts(self, pools: Pools) -> Iterator[Fields]:
        rows = {"drawn": True, "starts": 0, "ends": 1, "members": self.n + 1, "longest": self.n}
        yield rows | {"beta": np.inf, "needs_susceptibility": False}  # every arc is a contact

    def pair_classes(self) -> _PairClasses:
        yield self.n, np.inf

    def run_bytes(self) -> float:
        return 80.0 * self.n

    def sellke(self) -> Sellke:
        return Sellke(self.model, self.layer)


_KINDS: dict[type[Layer], type[Kind]] = {
    Global: _Global,
    Mixing: _Mixing,
    Partition: _Partition,
    Households: _Households,
    Torus: _Torus,
    Circle: _Torus,
    Network: _Network,
    Configuration: _Configuration,
    Thresholds: _Thresholds,
}


def _kind(layer: Layer) -> type[Kind]:
    bases: list[type[Layer]] = [x for x in type(layer).__mro__ if x in _KINDS]
    for base in bases:
        if base is type(layer) or (layer.fixed == base.fixed and not layer.redefined):
            return _KINDS[base]
    if not layer.fixed:
        raise ModelError(
            f"{type(layer).__name__} is drawn anew for every run, in a way that epigraph does not "
            "know. Give it a Kind in epigraph.sampling.layer_samplers, or make it fixed."
        )
    return Kind


def kinds_of(model: Model) -> list[Kind]:
    """How each of a model's layers is sampled."""
    return [_kind(layer)(layer, model) for layer in model.layers]


_plans: dict[int, Plan] = {}


def plan_of(model: Model) -> Plan:
    """A model's plan, which is kept for as long as the model lives."""
    if id(model) not in _plans:
        pools = Pools(model)
        _plans[id(model)] = pools.plan(kind.parts(pools) for kind in kinds_of(model))
        weakref.finalize(model, _plans.pop, id(model), None)
    return _plans[id(model)]


def rates_are_proportional(model: Model) -> bool:
    """Whether a change of any layer's strength is known only to multiply its pair rates."""
    return all(kind.proportional for kind in kinds_of(model))


def draw_version(model: Model) -> int:
    """A number that changes when a release draws other runs of this model from the same seed."""
    return max(kind.version for kind in kinds_of(model))


def require_same_draws(caller: str, model: Model, version: int) -> None:
    """Refuse to draw a run again, if it would not be the run that was kept."""
    if version != draw_version(model):
        raise ModelError(
            f"{caller}: these results come from a release of epigraph that drew other random graphs "
            "from the same seed, so their runs cannot be replayed. Simulate the model again."
        )
