"""Layers in which everyone meets the people at the same offsets from themselves."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.model import checks
from epigraph.model.layer import Layer
from epigraph.model.periods import Period


class Move(NamedTuple):
    """A step along one axis of a torus, with people numbered in C order."""

    stride: int
    extent: int
    step: int
    weight: float


class Torus(Layer):
    """Base of `Circle` and `Lattice`."""

    local = True

    moves: tuple[Move, ...]
    """The moves to a person's neighbours. No two lead to the same one, and none leads back."""

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        count = self.n * len(self.moves)
        checks.fits_in_memory(f"A list of {count:,} pairs", 40 * count, "Use a smaller model.")
        people = np.arange(self.n)
        return people.repeat(len(self.moves)), self.neighbours(people).ravel()

    @property
    def people_alike(self) -> bool:
        return self.pair_multipliers is None

    def neighbours(self, people: np.ndarray) -> np.ndarray:
        """Where each move leads, with a row for each of some positions."""
        stride, extent, step = np.array([m[:3] for m in self.moves], np.int64).reshape(-1, 3).T
        place = people[:, None] // stride % extent
        return people[:, None] + ((place + step) % extent - place) * stride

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
        found = np.zeros(len(sources))
        for stride, extent in {move[:2] for move in self.moves}:
            along = [(x.step % extent, x.weight) for x in self.moves if x[:2] == (stride, extent)]
            steps, weights = np.array(sorted([(0, 0.0), *along])).T
            step = (targets // stride - sources // stride) % extent
            found += weights[np.searchsorted(steps, step)]
        return found


def _nearest(stride: int, extent: int) -> list[Move]:
    return [Move(stride, extent, step, 1.0) for step in sorted({1 % extent, -1 % extent} - {0})]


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
            return tuple(_nearest(1, self.n))
        merged: defaultdict[int, float] = defaultdict(float)
        for offset, weight in self.weights.items():
            merged[offset % self.n] += weight
        return tuple(Move(1, self.n, step, merged[step]) for step in sorted(merged) if step)

    def shrunk(self, people: int) -> "Circle":
        span = max(map(abs, self.weights or [1]))
        size = min(self.n, max(people, 5) * min(span, 5) + 4 * span)
        return self._with(n=size) if type(self) is Circle else self

    def _describe(self) -> list[str]:
        size = [str(self.n)] if self.n else []
        return size + ([] if self.weights is None else [f"weights={checks.show(self.weights)}"])


def _checked_weights(weights: Mapping[int, float]) -> dict[int, float]:
    if not isinstance(weights, Mapping):
        raise ModelError(
            f"Circle: weights={checks.show(weights)} must be {{offset: weight}}, "
            "such as {-1: 1, 1: 1}."
        )
    checked = {
        checks.whole("Circle", "offset", offset, None): checks.non_negative(
            "Circle", f"weights[{offset}]", weight
        )
        for offset, weight in weights.items()
    }
    if checked.get(0):
        raise ModelError("Circle: weights has the offset 0, but nobody contacts themself.")
    if not any(checked.values()):
        raise ModelError(f"Circle: weights={checks.show(weights)} needs a weight above zero.")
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
            for move in _nearest(math.prod(self.shape[axis + 1 :]), extent)
        )

    def shrunk(self, people: int) -> "Lattice":
        sides = sorted(self.shape)
        for axis, side in enumerate(sides):
            room = (people / math.prod(sides[:axis])) ** (1 / (len(sides) - axis))
            sides[axis] = min(side, max(5, math.ceil(room)))
        smaller = self._with(shape=tuple(sides), n=math.prod(sides))
        return smaller if type(self) is Lattice else self

    def _describe(self) -> list[str]:
        return [repr(self.shape)]
