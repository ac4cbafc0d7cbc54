"""A model as the plain arrays that the kernels read.

Every layer becomes one or more *parts*. A part gives each person a *row*, a range of positions,
with one pair rate; and it maps positions to people. All arrays lie in two pools, which a part
refers to by offset, so that one compiled kernel serves every model.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from epigraph.model import Model, PairMultipliers
from epigraph.sampling.period_draws import Law, lower_period
from epigraph.sampling.vectors import LANES, rough

ABSENT = -1
LONG_ROW = 32
"""In longer rows of a block or a circle, contacts are thrown rather than each pair tested."""

_NUMBERS = (
    "layer",
    "index",  # of the part's streams within its layer
    "size",  # of the one row, or the number of stretches or of possible degrees
    "longest",  # row
    "stubs",  # in this run's random graph
    "n_classes",  # of degree in this run's random graph
    "n_rules",  # that scale some of the contacts
)
_OFFSETS = (
    "stretches",  # ints: the first person of each stretch of equal blocks, then their sizes
    "row_of",  # ints: each person's row; absent if row i is person i's
    "starts",  # ints: each row's first position
    "ends",  # ints: each row's last position, plus one
    "members",  # ints: the person at each position; absent if position i is person i
    "moves",  # ints: stride, extent and step on a torus, for each position
    "betas",  # reals: the pair rate of each row or stretch; absent if it is always `beta`
    "weights",  # reals: each position's multiplier of the pair rate, at most 1
    "rough_weights",  # ints: the same in single precision
    "cumulative",  # reals: the sum of the weights before each position
    "guides",  # ints: for each k, the last position with `cumulative` · `density` below k
    "degree_law",  # reals: `size` degrees, then minus the chance of each or more, then 0
    "degree_bounds",  # ints: each person's first stub, the number of stubs, then each one's owner
    "classes",  # drawn: where the people and the stubs of each degree begin
    "rule_codes",  # ints: for each scaling rule, whether it is `across`, then everyone's code
    "rule_factors",  # reals: the factor of each scaling rule
    "ceilings",  # reals: a bound on each person's multipliers, at which their candidates are drawn
)
_FLAGS = (
    "throws",  # some rows are long
    "needs_susceptibility",  # the weights do not include it
    "thinned",  # susceptibility or scaling rules are still to be applied to the candidates
    "drawn",  # the rows are in `Plan.drawn`, not in `Plan.ints`
    "random",  # the part is a random graph with given degrees
    "simple",  # and that has no loops or parallel edges
    "on_demand",  # a position is a stub, whose partner is found only when it carries a contact
)
PART = np.dtype(
    [(name, np.int64) for name in (*_NUMBERS, *_OFFSETS)]
    + [("beta", np.float64), ("density", np.float64), ("stream", np.uint64)]
    + [(name, np.bool_) for name in _FLAGS],
    align=True,
)

Fields = dict[str, Any]
"""Some of the fields of a part."""


class Plan(NamedTuple):
    """A model as the kernels take it. An empty array stands for an absent one."""

    n: int
    period: Law
    infectivity: np.ndarray
    susceptibility: np.ndarray  # over its largest value, which the pair rates take up
    n_initial: int
    initial: np.ndarray
    n_random_immune: int
    listed_immune: np.ndarray  # a bit for each person
    n_out_of_reach: int  # the listed immune, and those with no susceptibility
    parts: np.ndarray
    ints: np.ndarray
    reals: np.ndarray
    drawn: np.ndarray  # the ints of the parts that are drawn anew for every run


class Pools:
    """Collects the arrays of a model's parts."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.peak, self.relative = 1.0, None
        if model.susceptibility is not None:
            self.peak = float(model.susceptibility.max())
            if model.susceptibility.min() < self.peak:
                self.relative = model.susceptibility / self.peak
        self.arrays: dict[type, list[np.ndarray]] = {np.uint32: [], np.float64: []}
        self.sizes = dict.fromkeys(self.arrays, 0)

    def _add(self, kind: type, values: Any) -> int:
        if values is None:
            return ABSENT
        self.arrays[kind].append(np.ravel(values))
        self.sizes[kind] += self.arrays[kind][-1].size
        return self.sizes[kind] - self.arrays[kind][-1].size

    def ints(self, values: Any) -> int:
        """Keep whole numbers, and return their offset."""
        return self._add(np.uint32, values)

    def reals(self, values: Any) -> int:
        """Keep real numbers, and return their offset."""
        return self._add(np.float64, values)

    def _joined(self, kind: type) -> np.ndarray:
        return np.concatenate([np.empty(0, kind), *self.arrays[kind]], dtype=kind, casting="unsafe")

    def rates(self, betas: Any) -> Fields:
        """The fields for the pair rates of the rows."""
        with np.errstate(over="ignore"):
            betas = np.atleast_1d(betas) * self.peak if self.peak else np.zeros(1)
        return {"beta": betas[0]} if (betas == betas[0]).all() else {"betas": self.reals(betas)}

    def rows(self, bounds: np.ndarray) -> Fields:
        """The fields for rows that follow one another."""
        starts = self.ints(bounds)
        return {"starts": starts, "ends": starts + 1, "longest": np.diff(bounds).max()}

    def weighted(self, weights: np.ndarray | None, longest: int = 0) -> Fields:
        """The fields for positions with weights, in rows that take throws if they are long."""
        if weights is None:
            return {}
        fields = {"weights": self.reals(weights), "rough_weights": self.ints(rough(weights))}
        if longest <= LONG_ROW:
            return fields
        cumulative = np.concatenate([[0], np.cumsum(weights)])
        density = weights.size / cumulative[-1]
        guides = np.searchsorted(cumulative * density, np.arange(weights.size + 3)) - 1
        fields |= {"cumulative": self.reals(cumulative), "guides": self.ints(guides.clip(0))}
        return fields | {"density": density}

    def blocks(self, members: np.ndarray | None, longest: int) -> Fields:
        """The fields for blocks of people, within which everyone meets."""
        fields = {"members": self.ints(members), "longest": longest, "throws": longest > LONG_ROW}
        weights = (
            self.relative if self.relative is None or members is None else self.relative[members]
        )
        return fields | self.weighted(weights, longest) | {"needs_susceptibility": False}

    def adjacency(self, bounds: np.ndarray, members: np.ndarray, weights: np.ndarray) -> Any:
        """The fields for lists of neighbours with finite weights, and each row's largest weight."""
        fields, heaviest = self.rows(bounds) | {"members": self.ints(members)}, weights.max()
        shares = None
        if weights.min() < heaviest:
            lengths, heaviest = np.diff(bounds), np.zeros(bounds.size - 1)
            heaviest[lengths > 0] = np.maximum.reduceat(weights, bounds[:-1][lengths > 0])
            heaviest[heaviest == 0] = 1
            shares = weights / heaviest.repeat(lengths)
        if self.relative is not None:
            shares = self.relative[members] * (1 if shares is None else shares)
        return fields | self.weighted(shares) | {"needs_susceptibility": False}, heaviest

    def multipliers(self, multipliers: PairMultipliers | None) -> Fields:
        """The fields for the scaling rules of a layer whose pairs are not listed."""
        if multipliers is None:
            return {}
        rules, ceilings = multipliers.rules, multipliers.ceilings
        codes = [np.append(np.uint32(rule.across), rule.codes) for rule in rules]
        return {
            "n_rules": len(rules),
            "rule_codes": self.ints(codes),
            "rule_factors": self.reals([rule.factor for rule in rules]),
            "ceilings": self.reals(None if (ceilings == 1).all() else ceilings),
        }

    def plan(self, layers: Iterable[Iterable[Fields]]) -> Plan:
        """The plan with these parts for each layer."""
        model = self.model
        defaults = dict.fromkeys(_OFFSETS, ABSENT) | {"n_rules": 0}
        defaults["needs_susceptibility"] = self.relative is not None
        parts = [
            defaults | {"layer": number, "index": index} | fields
            for number, own in enumerate(layers)
            for index, fields in enumerate(own)
        ]
        for part in parts:
            part["thinned"] = part["needs_susceptibility"] or part["n_rules"] > 0
        self.ints(np.zeros(LANES))  # a vector may reach past the last weight
        listed = np.empty(0, np.int64) if model.immune_positions is None else model.immune_positions
        bitmap = np.zeros(model.n // 64 + 1, np.uint64)
        np.bitwise_or.at(bitmap, listed >> 6, np.uint64(1) << (listed & 63).astype(np.uint64))
        resistant = listed if self.relative is None else np.flatnonzero(self.relative == 0)

        def array(values: np.ndarray | None, kind: type) -> np.ndarray:
            return np.array(() if values is None else values, dtype=kind)

        return Plan(
            n=model.n,
            period=lower_period(model.period),
            infectivity=array(model.infectivity, np.float64),
            susceptibility=array(self.relative, np.float64),
            n_initial=model.n_initial,
            initial=array(model.initial_positions, np.uint32),
            n_random_immune=model.n_immune - listed.size,
            listed_immune=bitmap,
            n_out_of_reach=np.union1d(listed, resistant).size,
            parts=np.array([tuple(x.get(k, 0) for k in PART.names or ()) for x in parts], PART),
            ints=self._joined(np.uint32),
            reals=self._joined(np.float64),
            drawn=np.empty(0, np.uint32),
        )
