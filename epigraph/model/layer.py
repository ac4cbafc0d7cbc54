"""What every layer of contacts has in common."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Message, joined
from epigraph.model import checks
from epigraph.model.frozen import Frozen
from epigraph.model.pair_multipliers import PairMultipliers, ScalingRule
from epigraph.model.people import People
from epigraph.model.periods import Period

_BYTES_PER_LISTED_PAIR = 40
# The relative difference between two rates that is put down to rounding.
_ROUNDING = 1e-15


class Layer(Frozen):
    """One way in which people meet.

    A layer's strength is exactly one of `rate` (an infective's contacts per unit time, shared
    among those it can meet), `pair_rate` (the rate to one given person) and `p` (the probability
    of contacting one given person during the whole period). `name` labels the layer's arcs.
    """

    local: ClassVar[bool] = False
    """Whether the layer's arcs belong to the local graph."""
    fixed: ClassVar[bool] = True
    """Whether the pair rates are the same in every run."""
    timed: ClassVar[bool] = True
    """Whether contacts happen at times, so that an outbreak has a course in time."""
    homogeneous: ClassVar[bool] = False
    """Whether this is mass action: one pair rate between all people, at any n."""
    has_degrees: ClassVar[bool] = False
    """Whether contacts follow the edges of a graph, fixed or random, with a degree distribution."""

    rate: float | None = None
    pair_rate: float | None = None
    p: float | None = None
    name: str | None = None
    n: int = 0
    """The number of people; 0 until a model supplies it, where the layer does not."""
    pair_multipliers: PairMultipliers | None = None
    """What `Model.scale_contacts` has put on some of the pair rates, whatever the strength."""
    _people: People | None = None
    """The people's labels, if the layer was given any, as by a graph or a mapping."""

    def _set_strength(self, rate: Any, pair_rate: Any, p: Any, name: Any) -> None:
        """Check and store the name, and the one strength that was given."""
        caller = type(self).__name__
        offered = {"rate": rate, "pair_rate": pair_rate, "p": p}
        given = {key: value for key, value in offered.items() if value is not None}
        if len(given) != 1:
            message = Message(
                Caller(caller), "give one of ", joined(", ", map(Argument, offered), last=" or ")
            )
            if given:
                message += ", not both " if len(given) == 2 else ", not "
                message += joined(" and ", (Argument(key, value) for key, value in given.items()))
            raise ModelError(message, ".")
        [(key, value)] = given.items()
        check = checks.probability if key == "p" else checks.non_negative
        self._set(**{key: check(caller, key, value)})
        self._set_name(name)

    def _set_name(self, name: Any) -> None:
        if name is not None and not (isinstance(name, str) and name):
            raise ModelError(
                Caller(type(self).__name__), Argument("name", name), " must be some text."
            )
        self._set(name=name)

    def _placed(self, people: People) -> Self:
        """This layer among the model's people, with its arrays in their order."""
        if self._people is None:
            return self._with(n=len(people), _people=None)
        layer = self if self._people == people else self._matched_by_label(self._people, people)
        return layer._with(n=len(people), _people=people)

    def _matched_by_label(self, own: People, everyone: People) -> Self:
        """This layer with its `own` people moved to their positions among `everyone`."""
        places = everyone.positions("Model", Message(type(self).__name__), own.labels)
        layer = self._widened(len(everyone)) if self.n < len(everyone) else self
        # Widening put those whom the layer does not name after its own people.
        others = np.delete(np.arange(len(everyone)), places)
        order = np.argsort(np.append(places, others))
        layer = layer._reordered(order)
        if self.pair_multipliers is None:
            return layer
        moved = self.pair_multipliers.rearranged(
            lambda codes: np.pad(codes, (0, others.size))[order]
        )
        return layer._with(pair_multipliers=moved)

    def _widened(self, n: int) -> Self:
        """This layer among n people, of whom the last take no part in it."""
        raise ModelError(
            f"{type(self).__name__} must cover all the model's {n:,} people, but has {self.n:,}."
        )

    def _reordered(self, order: np.ndarray) -> Self:
        """This layer with its person `order[k]` at position k."""
        raise NotImplementedError

    @property
    def strength(self) -> dict[str, float]:
        """The one of `rate`, `pair_rate` and `p` that was given, if the layer has one strength."""
        offered = {"rate": self.rate, "pair_rate": self.pair_rate, "p": self.p}
        return {key: value for key, value in offered.items() if value is not None}

    def beta(self, period: Period, shared_among: ArrayLike = 1.0) -> Any:
        """The pair rate β at weight 1, for an infective whose weights add up to `shared_among`."""
        total = np.asarray(shared_among, dtype=float)
        if self.rate is not None:
            beta = np.divide(self.rate, total, out=np.zeros_like(total), where=total > 0)
        elif self.p is not None:
            beta = np.full_like(total, period.pair_rate(self.p))
        else:
            beta = np.full_like(total, self.pair_rate)
        return beta[()]  # a number, if `shared_among` was one

    def pair_rates(self, period: Period, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """β_ij for pairs of positions that this layer joins."""
        raise NotImplementedError

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions of all ordered pairs of different people that this layer joins."""
        raise NotImplementedError

    def without_multipliers(self) -> Self:
        """This layer as it would be had `scale_contacts` never touched it."""
        return self if self.pair_multipliers is None else self._with(pair_multipliers=None)

    def with_rule(self, rule: ScalingRule) -> Self:
        """This layer with one more rule among its `pair_multipliers`."""
        earlier = () if self.pair_multipliers is None else self.pair_multipliers.rules
        return self._with(pair_multipliers=PairMultipliers([*earlier, rule]))

    def has_pair_in(self, rule: ScalingRule) -> bool:
        """Whether a rule applies to any pair that this layer joins and no earlier rule has cut."""
        sources, targets = (np.asarray(ends, dtype=np.int64) for ends in self.pairs())
        uncut = self._multiplied(np.ones(sources.size), sources, targets) > 0
        return bool((uncut & rule.applies_to(sources, targets)).any())

    def scaled_pair_rates(
        self, period: Period, sources: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        """`pair_rates` with the multipliers, of which a layer written by a user need not know."""
        rates = np.asarray(
            self.without_multipliers().pair_rates(period, sources, targets), dtype=float
        )
        return self._multiplied(rates, sources, targets)

    def _multiplied(self, rates: Any, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        if self.pair_multipliers is None:
            return rates
        return self.pair_multipliers.apply(rates, sources, targets)

    def plain_equivalent(self) -> "Layer | None":
        """A layer with the same pair rates and no multipliers, if one is known: for formulas."""
        return self if self.pair_multipliers is None else None

    @property
    def redefined(self) -> bool:
        """Whether this is a subclass that overrides the `pairs` or `pair_rates` of another layer.

        The formulas and fast samplers for that other layer may then be wrong for this one.
        """
        classes = [cls for cls in type(self).__mro__ if cls is not Layer]
        for method in ("pairs", "pair_rates"):
            definitions = [cls for cls in classes if method in vars(cls)]
            if len(definitions) > 1:
                return True
        return False

    @property
    def people_alike(self) -> bool:
        """Whether the layer is known to put everyone in the same position, by symmetry."""
        return False

    def common_pair_rate(self, period: Period) -> float | None:
        """β, if it is known to be the same for all pairs of people; otherwise None."""
        has_no_contacts = self.fixed and 0 in self.strength.values()
        return 0.0 if has_no_contacts else None

    def rate_matrix(self, period: Period) -> sparse.csr_array:
        """β_ij for all pairs, with the infective's row first."""
        if not self.fixed:
            raise ModelError(f"{type(self).__name__} is drawn anew for every run: no fixed rates.")
        sources, targets = (np.asarray(ends) for ends in self.without_multipliers().pairs())
        rates = self.scaled_pair_rates(period, sources, targets)
        matrix = sparse.csr_array((rates, (sources, targets)), shape=(self.n, self.n))
        matrix.eliminate_zeros()
        return matrix

    def with_strength(
        self, *, rate: float | None = None, pair_rate: float | None = None, p: float | None = None
    ) -> Self:
        """This layer at another strength. It shares the arrays, so it is quick for any network.

        Parameters
        ----------
        rate, pair_rate, p
            The new strength, exactly one of them.

        Returns
        -------
        Layer
            A copy of the same kind.
        """
        if not self.strength:
            raise ModelError(
                f"{type(self).__name__} has no one strength", InPython("; use Model.scaled"), "."
            )
        layer = self._with(rate=None, pair_rate=None, p=None)
        layer._set_strength(rate, pair_rate, p, self.name)
        return layer

    def scaled(self, factor: float, period: Period) -> Self:
        """This layer with every pair rate multiplied by `factor`."""
        if self.p is not None:
            rate = factor * period.pair_rate(self.p) if factor else 0.0
            if math.isinf(rate):
                return self._with(p=period.positive_probability)
            return self._with(p=float(period.contact_probability(rate)))
        key = "rate" if self.rate is not None else "pair_rate"
        return self._with(**{key: factor * getattr(self, key)})

    def __eq__(self, other: object) -> bool:
        # The fingerprint leaves out the labels, which are a private field.
        return (
            isinstance(other, Layer)
            and super().__eq__(other)
            and self._labelled_people == other._labelled_people
        )

    __hash__ = Frozen.__hash__

    @property
    def _labelled_people(self) -> People | None:
        """The people, if their labels say more than their positions."""
        return None if self._people is None or self._people.numbered else self._people

    def _describe(self) -> list[str]:
        """The layer's own arguments, in brief."""
        return []

    def __repr__(self) -> str:
        keywords = [
            key for key in ("rate", "pair_rate", "p", "name") if getattr(self, key) is not None
        ]
        parts = self._describe() + [f"{key}={getattr(self, key)!r}" for key in keywords]
        if self.pair_multipliers is not None:
            parts.append(repr(self.pair_multipliers))
        return f"{type(self).__name__}({', '.join(parts)})"


def find_layer(caller: str, layers: Sequence[Layer], names: Sequence[str], wanted: Any) -> int:
    """The number of the one layer that a `layer=` argument means, by its name or kind."""
    if isinstance(wanted, str) and wanted in names:
        return names.index(wanted)
    kind = wanted.__name__.lower() if isinstance(wanted, type) else wanted
    matches = [
        number
        for number, layer in enumerate(layers)
        if kind is None or kind in (layer.name, type(layer).__name__, type(layer).__name__.lower())
    ]
    if len(matches) != 1:
        raise ModelError(
            Caller(caller),
            Argument("layer", kind),
            f" must pick exactly one of the layers {list(names)}, by its name or kind.",
        )
    return matches[0]


def common_value(values: np.ndarray) -> float | None:
    """The value that all entries share, up to rounding, or else None; 0 if there are none."""
    if not values.size:
        return 0.0
    return float(values.max()) if values.min() >= values.max() * (1 - _ROUNDING) else None


def pairs_within(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All ordered pairs of different people with the same block number."""
    require_memory_for_pairs(float(np.square(np.bincount(blocks), dtype=float).sum()))
    member = sparse.csr_array((np.ones(blocks.size, bool), (np.arange(blocks.size), blocks)))
    sources, targets = (member @ member.T).nonzero()
    return sources[sources != targets], targets[sources != targets]


def require_memory_for_pairs(count: float) -> None:
    """Refuse to list more pairs than fit in memory."""
    size = _BYTES_PER_LISTED_PAIR * count
    checks.fits_in_memory(f"A list of {count:,.0f} pairs", size, "Use a smaller model.")
