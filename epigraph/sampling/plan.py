"""A model as the plain arrays that the kernels read.

Every layer becomes one or more *parts*. A part gives each person a *row*, a range of positions,
with one pair rate; and it maps positions to people. For example, `Groups` with the labels a, b, a:

    members = [0, 2, 1]     the person at each position, group by group
    starts  = [0, 2]        so that group a is the positions 0 and 1,
    ends    = [2, 3]        and group b is position 2
    row_of  = [0, 1, 0]     each person's row

Numba compiles a kernel anew for each type of argument, so all parts have one type: the record
`PART`. Their arrays lie end to end in two *pools*, `Plan.ints` and `Plan.reals`, and the record
holds the offset at which each begins. Person i's row is thus `plan.ints[part.row_of + i]`.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epigraph.kernels import LANES
from epigraph.model import Model, PairMultipliers
from epigraph.sampling.period_draws import PeriodArrays, period_arrays
from epigraph.sampling.vectors import as_float32_bits

ABSENT = -1
"""The offset of an array that a part does not have."""
LONG_ROW = 32
"""In longer rows of a block or a torus, contacts are Poisson rather than a trial for each pair."""

_WHOLE_NUMBERS = (
    "layer",  # the index of its layer in the model
    "stream_index",  # which of its layer's pairs of contact streams it uses
    # `size` is the length of the row, if everyone shares one; the number of series in
    # `equal_blocks`; or the number of degrees in `degree_table`.
    "size",
    "longest_row",
    "n_stubs",  # in this run's random graph
    "n_classes",  # the number of degree classes in this run's random graph
    "n_rules",  # the number of rules from `Model.scale_contacts`
)
# Each comment begins with the pool that holds the array.
_OFFSETS = (
    # Rows come from `starts` and `ends`, from `equal_blocks`, or from `classes`. With none of
    # those, everyone shares the row from 0 to `size`.
    "row_of",  # ints: each person's row; absent if row i is person i's
    "starts",  # ints: each row's first position
    "ends",  # ints: each row's last position, plus one
    "equal_blocks",  # ints: the first person of each series of equal households, then their sizes
    # Positions lead to people through one of these. With neither, position i is person i.
    "members",  # ints: the person at each position
    "moves",  # ints: stride, extent and step on a torus, for each position
    # Rates.
    "betas",  # reals: the pair rate of each row or series; absent if it is always `beta`
    "weights",  # reals: each position's multiplier of the pair rate, at most 1
    "float32_weights",  # ints: the bits of the same in single precision
    "cumulative",  # reals: the sum of the weights before each position
    "guides",  # ints: for each k, the last position with `cumulative` · `guide_density` below k
    # Random graphs.
    # The tails are negated so that they rise, as a binary search needs.
    "degree_table",  # reals: d₁ … d_m, then −P(D ≥ d₁) … −P(D ≥ d_m), then 0; with m = `size`
    "degree_bounds",  # ints: each person's first stub, then the number of stubs
    "classes",  # drawn: where the people and the stubs of each degree begin
    # Rules from `Model.scale_contacts`.
    "rule_codes",  # ints: for each rule, whether it is `across`, then everyone's code
    "rule_factors",  # reals: the factor of each rule
    "ceilings",  # reals: a bound on each person's multipliers, at which their candidates are drawn
)
_FLAGS = (
    "has_long_rows",  # so some contacts are Poisson
    "needs_susceptibility",  # the weights do not include it
    "thinned",  # susceptibility or scaling rules are still to be applied to the candidates
    "drawn",  # `starts`, `ends` and `members` are in `Plan.drawn`, not in `Plan.ints`
    "random",  # the part is a random graph with given degrees
    "simple",  # and that has no loops or parallel edges
    "on_demand",  # a position is a stub, whose partner is found only when it carries a contact
)
PART = np.dtype(
    [(name, np.int64) for name in (*_WHOLE_NUMBERS, *_OFFSETS)]
    + [
        ("beta", np.float64),  # the pair rate, if all rows have the same
        ("guide_density", np.float64),  # the number of `guides` for each unit of weight
        ("stream", np.uint64),  # of this run's random graph
    ]
    + [(name, np.bool_) for name in _FLAGS],
    align=True,
)

PartRecord = Any
"""One record of the type `PART`. Kernels read its fields as attributes, and Python as items."""
Fields = dict[str, Any]
"""Some of the fields of a part."""


class Plan(NamedTuple):
    """A model as the kernels take it. An empty array stands for an absent one."""

    n: int
    period: PeriodArrays
    infectivity: np.ndarray
    susceptibility: np.ndarray  # divided by its largest value, which is in the pair rates instead
    n_initial: int
    initial: np.ndarray  # the index cases, unless they are random
    n_random_immune: int
    listed_immune: np.ndarray  # a bit for each person
    n_out_of_reach: int  # the listed immune, and those with no susceptibility
    parts: np.ndarray
    ints: np.ndarray
    reals: np.ndarray
    drawn: np.ndarray  # a third pool, for the ints of the parts that are drawn anew for every run


class _Pool:
    """Arrays that will lie end to end in one."""

    def __init__(self, dtype: type) -> None:
        self._dtype = dtype
        self._arrays: list[np.ndarray] = [np.empty(0, dtype)]
        self._size = 0

    def add(self, values: ArrayLike | None) -> int:
        """Keep some numbers, and return their offset."""
        if values is None:
            return ABSENT
        offset = self._size
        self._arrays.append(np.ravel(values))
        self._size += self._arrays[-1].size
        return offset

    def joined(self) -> np.ndarray:
        return np.concatenate(self._arrays, dtype=self._dtype, casting="unsafe")


class PlanBuilder:
    """Collects the arrays of a model's parts. Most methods return the fields that point to them."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.ints = _Pool(np.uint32)
        self.reals = _Pool(np.float64)
        self._max_susceptibility = 1.0
        self._relative_susceptibility: np.ndarray | None = None  # None if everyone's is the same
        if model.susceptibility is not None:
            self._max_susceptibility = float(model.susceptibility.max())
            if model.susceptibility.min() < self._max_susceptibility:
                self._relative_susceptibility = model.susceptibility / self._max_susceptibility

    def rates(self, betas: ArrayLike) -> Fields:
        """The fields for the pair rates of the rows."""
        if not self._max_susceptibility:  # even at an infinite rate
            return {"beta": 0.0}
        with np.errstate(over="ignore"):
            scaled = np.atleast_1d(betas) * self._max_susceptibility
        if (scaled == scaled[0]).all():
            return {"beta": scaled[0]}
        return {"betas": self.reals.add(scaled)}

    def rows(self, bounds: np.ndarray) -> Fields:
        """The fields for rows that follow one another, so that each ends where the next starts."""
        starts = self.ints.add(bounds)
        return {"starts": starts, "ends": starts + 1, "longest_row": np.diff(bounds).max()}

    def weights(self, weights: np.ndarray | None, longest_row: int = 0) -> Fields:
        """The fields for positions with weights. Long rows get a table for Poisson contacts."""
        if weights is None:
            return {}
        fields: Fields = {
            "weights": self.reals.add(weights),
            "float32_weights": self.ints.add(as_float32_bits(weights)),
        }
        if longest_row > LONG_ROW:
            # A guide table: it narrows the search of the cumulative weights to about one position.
            cumulative = np.concatenate([[0], np.cumsum(weights)])
            density = weights.size / cumulative[-1]
            guides = np.searchsorted(cumulative * density, np.arange(weights.size + 3)) - 1
            fields["cumulative"] = self.reals.add(cumulative)
            fields["guides"] = self.ints.add(guides.clip(0))
            fields["guide_density"] = density
        return fields

    def blocks(self, members: np.ndarray | None, longest_row: int) -> Fields:
        """The fields for blocks of people, within which everyone meets."""
        fields = {
            "members": self.ints.add(members),
            "longest_row": longest_row,
            "has_long_rows": longest_row > LONG_ROW,
            "needs_susceptibility": False,
        }
        weights = self._relative_susceptibility
        if weights is not None and members is not None:
            weights = weights[members]
        return fields | self.weights(weights, longest_row)

    def adjacency(
        self, bounds: np.ndarray, members: np.ndarray, weights: np.ndarray
    ) -> tuple[Fields, np.ndarray]:
        """The fields for lists of neighbours with finite weights, and each row's largest weight.

        The weights are stored as shares of that largest, so the row's pair rate must include it.
        """
        fields = self.rows(bounds)
        fields["members"] = self.ints.add(members)
        fields["needs_susceptibility"] = False
        largest = weights.max()
        shares = None
        if weights.min() < largest:
            lengths = np.diff(bounds)
            largest = np.zeros(lengths.size)
            largest[lengths > 0] = np.maximum.reduceat(weights, bounds[:-1][lengths > 0])
            largest[largest == 0] = 1
            shares = weights / largest.repeat(lengths)
        if self._relative_susceptibility is not None:
            shares = self._relative_susceptibility[members] * (1 if shares is None else shares)
        return fields | self.weights(shares), largest

    def multipliers(self, multipliers: PairMultipliers | None) -> Fields:
        """The fields for the scaling rules of a layer whose pairs are not listed."""
        if multipliers is None:
            return {}
        rules, ceilings = multipliers.rules, multipliers.ceilings
        codes = [np.append(np.uint32(rule.across), rule.codes) for rule in rules]
        return {
            "n_rules": len(rules),
            "rule_codes": self.ints.add(codes),
            "rule_factors": self.reals.add([rule.factor for rule in rules]),
            "ceilings": ABSENT if (ceilings == 1).all() else self.reals.add(ceilings),
        }

    def build(self, parts_by_layer: Iterable[Iterable[Fields]]) -> Plan:
        """The plan with these parts for each layer."""
        model = self.model
        parts = [
            self._record(layer, index, fields)
            for layer, layer_parts in enumerate(parts_by_layer)
            for index, fields in enumerate(layer_parts)
        ]
        self.ints.add(np.zeros(LANES))  # a vector may reach past the last weight
        immune = _as_array(model.immune_positions, np.int64)
        susceptibility = _as_array(self._relative_susceptibility, np.float64)
        return Plan(
            n=model.n,
            period=period_arrays(model.period),
            infectivity=_as_array(model.infectivity, np.float64),
            susceptibility=susceptibility,
            n_initial=model.n_initial,
            initial=_as_array(model.initial_positions, np.uint32),
            n_random_immune=model.n_immune - immune.size,
            listed_immune=_as_bitmap(immune, model.n),
            n_out_of_reach=np.union1d(immune, np.flatnonzero(susceptibility == 0)).size,
            parts=np.array(parts, PART),
            ints=self.ints.joined(),
            reals=self.reals.joined(),
            drawn=np.empty(0, np.uint32),
        )

    def _record(self, layer: int, index: int, fields: Fields) -> tuple[Any, ...]:
        """All the fields of a part, in the order of `PART`."""
        names = PART.names or ()
        part: Fields = {name: ABSENT if name in _OFFSETS else 0 for name in names}
        part["layer"] = layer
        part["stream_index"] = index
        part["needs_susceptibility"] = self._relative_susceptibility is not None
        part |= fields
        part["thinned"] = part["needs_susceptibility"] or part["n_rules"] > 0
        return tuple(part[name] for name in names)


def _as_array(values: np.ndarray | None, dtype: type) -> np.ndarray:
    """A new array, which is empty for None."""
    return np.array(() if values is None else values, dtype=dtype)


def _as_bitmap(people: np.ndarray, n: int) -> np.ndarray:
    """A set of people as bits: person i is bit i % 64 of word i // 64."""
    bitmap = np.zeros(n // 64 + 1, np.uint64)
    np.bitwise_or.at(bitmap, people >> 6, np.uint64(1) << (people & 63).astype(np.uint64))
    return bitmap
