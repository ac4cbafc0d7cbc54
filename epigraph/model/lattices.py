"""Layers in which everyone meets the people at the same offsets from themselves."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, Placeholder, Value
from epigraph.model import checks
from epigraph.model.layer import Layer, require_memory_for_pairs
from epigraph.model.periods import Period

_MIN_SHRUNK_SIDE = 5
"""A shrunk torus keeps at least this many people along an axis, if it had so many."""
_MAX_SHRUNK_GROWTH = 5
"""A shrunk circle grows with the range of its contacts, but by no more than this factor."""


class Move(NamedTuple):
    """A step along one axis of a torus, with people numbered in C order."""

    stride: int
    """How far apart the positions of two people are who are next to each other on this axis."""
    extent: int
    """The number of people along the axis."""
    step: int
    """How far the move goes along the axis, wrapping round at the end."""
    weight: float


class Torus(Layer):
    """Base of `Circle` and `Lattice`."""

    local = True

    moves: tuple[Move, ...]
    """The moves to a person's neighbours. No two lead to the same one, and none leads back."""

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        require_memory_for_pairs(self.n * len(self.moves))
        people = np.arange(self.n)
        return people.repeat(len(self.moves)), self.neighbours(people).ravel()

    @property
    def people_alike(self) -> bool:
        return self.pair_multipliers is None

    def neighbours(self, people: np.ndarray) -> np.ndarray:
        """Where each move leads, with a row for each of some positions."""
        moves = np.array([(move.stride, move.extent, move.step) for move in self.moves], np.int64)
        stride, extent, step = moves.reshape(-1, 3).T
        coordinate = people[:, None] // stride % extent
        new_coordinate = (coordinate + step) % extent
        return people[:, None] + (new_coordinate - coordinate) * stride

    def shrunk(self, people: int) -> "Torus":
        """A torus with the same neighbourhoods and about so many people.

        A subclass, whose neighbourhoods may depend on anything, stays as it is.
        """
        return self

    def pair_rates(self, period: Period, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        total = np.sum([move.weight for move in self.moves])
        rates = self.beta(period, total) * self._weights(sources, targets)
        return self._multiplied(rates, sources, targets)

    def _weights(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The weight of the move that joins each pair."""
        if all(move.weight == 1 for move in self.moves):
            return np.ones(len(sources))
        weights_by_axis: defaultdict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for move in self.moves:
            weights_by_axis[move.stride, move.extent].append((move.step % move.extent, move.weight))
        # A pair differs along just one axis. On every other its step is 0, which adds nothing.
        found = np.zeros(len(sources))
        for (stride, extent), along_axis in weights_by_axis.items():
            steps, weights = np.array(sorted([(0, 0.0), *along_axis])).T
            step = (targets // stride - sources // stride) % extent
            found += weights[np.searchsorted(steps, step)]
        return found


def _nearest_moves(stride: int, extent: int) -> list[Move]:
    """One step each way. On an axis of two people that is one move, and on an axis of one, none."""
    steps = {1 % extent, -1 % extent} - {0}
    return [Move(stride, extent, step, 1.0) for step in sorted(steps)]


class Circle(Torus):
    """People round a circle: the great circle model of Ball, Mollison and Scalia-Tomba (1997).

    Parameters
    ----------
    n
        The number of people, unless the model or another layer gives it.
    weights
        `{offset: weight}`: person i meets person i + offset, so list both signs for contacts in
        both directions. The default is the two nearest neighbours.
    rate, pair_rate, p
        The strength, exactly one of them. `rate` is shared in proportion to the weights; the
        others hold at weight 1, and a weight multiplies β.
    name
        What the layer's arcs are called.

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Examples
    --------
    >>> Circle(1000, {-2: 1, -1: 3, 1: 3, 2: 1}, rate=2.0).n
    1000
    """

    weights: dict[int, float] | None

    def __init__(
        self,
        n: int | None = None,
        weights: Mapping[int, float] | None = None,
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)
        if weights is not None:
            weights = _checked_weights(weights)
        self._set(n=0 if n is None else checks.whole("Circle", "n", n, 1), weights=weights)

    @cached_property
    def moves(self) -> tuple[Move, ...]:  # type: ignore[override]
        if self.weights is None:
            return tuple(_nearest_moves(1, self.n))
        merged: defaultdict[int, float] = defaultdict(float)
        for offset, weight in self.weights.items():
            merged[offset % self.n] += weight
        return tuple(Move(1, self.n, step, merged[step]) for step in sorted(merged) if step)

    def shrunk(self, people: int) -> "Circle":
        if type(self) is not Circle:
            return self
        reach = max(map(abs, self.weights or [1]))
        # The last term keeps two moves from wrapping round to the same person.
        size = max(people, _MIN_SHRUNK_SIDE) * min(reach, _MAX_SHRUNK_GROWTH) + 4 * reach
        return self._with(n=min(self.n, size))

    def _describe(self) -> list[str]:
        parts = [str(self.n)] if self.n else []
        if self.weights is not None:
            parts.append(f"weights={checks.show(self.weights)}")
        return parts


def _checked_weights(weights: Mapping[int, float]) -> dict[int, float]:
    caller = Caller("Circle")
    if not isinstance(weights, Mapping):
        form = Value({Placeholder("offset"): Placeholder("weight")})
        raise ModelError(
            caller,
            Argument("weights", weights),
            " must be ",
            form,
            ", such as ",
            Value({-1: 1, 1: 1}),
            ".",
        )
    checked = {}
    for key, weight in weights.items():
        offset = checks.whole("Circle", "offset", key, least=None)
        checked[offset] = checks.non_negative("Circle", f"weights[{key}]", weight)
    if checked.get(0):
        raise ModelError(
            caller, Argument("weights"), " has the offset 0, but nobody contacts themself."
        )
    if not any(checked.values()):
        raise ModelError(caller, Argument("weights", weights), " needs a weight above zero.")
    return {offset: weight for offset, weight in sorted(checked.items()) if weight}


class Lattice(Torus):
    """Nearest neighbours on a torus of any dimension.

    Parameters
    ----------
    shape
        The number of people along each axis. They are numbered as `numpy.ravel_multi_index` does.
    rate, pair_rate, p
        The strength, exactly one of them; `rate` is shared among the neighbours.
    name
        What the layer's arcs are called.

    Examples
    --------
    >>> Lattice((30, 40), p=0.3).n
    1200
    """

    shape: tuple[int, ...]

    def __init__(
        self,
        shape: int | Sequence[int],
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)
        sides = [shape] if checks.is_real(shape) else shape
        shape = tuple(checks.whole_array("Lattice", "shape", sides, 1).tolist())
        self._set(shape=shape, n=math.prod(shape))

    @cached_property
    def moves(self) -> tuple[Move, ...]:  # type: ignore[override]
        return tuple(
            move
            for axis, extent in enumerate(self.shape)
            for move in _nearest_moves(math.prod(self.shape[axis + 1 :]), extent)
        )

    def shrunk(self, people: int) -> "Lattice":
        if type(self) is not Lattice:
            return self
        # Shortest sides first, so that the longer ones make up for any that are too short.
        sides = sorted(self.shape)
        for axis, side in enumerate(sides):
            people_per_slice = people / math.prod(sides[:axis])
            even_side = people_per_slice ** (1 / (len(sides) - axis))
            sides[axis] = min(side, max(_MIN_SHRUNK_SIDE, math.ceil(even_side)))
        return self._with(shape=tuple(sides), n=math.prod(sides))

    def _describe(self) -> list[str]:
        return [repr(self.shape)]
