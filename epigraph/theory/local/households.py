"""Exact local laws for households, or any one partition.

A susceptibility set is explored one member at a time. At the j-th, each outsider joins with chance

    1 − φ(jβ)/φ((j − 1)β),

so every term is positive and nothing cancels (`explore`). A clump is the final size of a household
epidemic, from `exact`.

    β  `HouseholdType.pair_rate`      φ(jβ)  column j of `_misses`, integrated over the period

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, section 4.3.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epigraph.exact import DiscreteLaw, chain
from epigraph.theory.local.local_laws import ExactLaws, LargeClumps
from epigraph.theory.numerics.arithmetic import (
    TINY,
    below_one,
    binomial,
    chance,
    dose,
    either,
    hazard,
)
from epigraph.theory.numerics.arrays import distinct_rows, padded, power_series
from epigraph.theory.population.types import INITIAL, UNLISTED, PersonTypes

_MOST_GENERATION_STATES = 1e8
"""Counting generations takes about size³ states for each type of household."""


class HouseholdType(NamedTuple):
    """Households that are alike."""

    pair_rate: float
    members: int
    unlisted: int
    """The members listed neither as initial nor as immune."""
    initial: int
    """The members listed as initial infectives."""
    number: float

    @property
    def size(self) -> int:
        """The members who are not listed as immune."""
        return self.unlisted + self.initial


def explore(joins: np.ndarray, stays: np.ndarray) -> np.ndarray:
    """The law of the number who join a set that is explored one member at a time.

    Each of N outsiders joins at step j = 0 … N with probability `joins[:, j]`, and is still
    outside after it with probability `stays[:, j]`. The exploration ends at step j if only j have
    joined. A Poisson number of outsiders makes the steps independent, so each is a convolution of
    positive terms; conditioning on N then gives the answer.
    """
    outsiders = joins.shape[1] - 1
    k = np.arange(outsiders + 1)
    log_factorials = special.gammaln(k + 1)

    def poisson(count: Any, mean: Any) -> Any:
        return np.exp(count * np.log(mean + TINY) - mean - log_factorials[count])

    state = np.zeros_like(joins)
    state[:, 0] = 1
    steps = poisson(k, outsiders * joins[..., None])
    for j in k:
        state[:, j:] = _convolve(state[:, j:], steps[:, j])
    return state * poisson(outsiders - k, outsiders * stays) / poisson(outsiders, outsiders)


def _convolve(state: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Each row of `state` convolved with that of `step`, and cut to its own length."""
    length = state.shape[1]
    if len(state) == 1:  # NumPy is faster on one row, and the step's negligible tail can go
        reach = np.flatnonzero(np.abs(step[0]) > 1e-120).max(initial=1) + 1
        return np.convolve(state[0], step[0, : max(2, min(reach, length))])[:length]
    total = state * step[:, :1]
    for shift in range(1, length):
        total[:, shift:] += state[:, :-shift] * step[:, shift, None]
    return total


class HouseholdLaws(ExactLaws):
    """Groups within which everyone meets everyone. Only results by person need the `layer`."""

    method = "exact household laws"

    def __init__(
        self, types: PersonTypes, households: Sequence[HouseholdType], layer: Any = None
    ) -> None:
        super().__init__(types)
        self.households = households
        self.layer = layer
        # The shares of people who live in each type of household: of all, and of the unlisted.
        people = np.array([(x.number * x.size, x.number * x.unlisted) for x in households])
        self.shares, self.unlisted_shares = (people / np.maximum(people.sum(axis=0), TINY)).T
        rates = (home.pair_rate * home.size for home in households if home.pair_rate < np.inf)
        self.fastest = max(rates, default=0.0)
        self._misses = lru_cache(maxsize=64)(self._contact_tables)
        self._cached_set_law_around = cache(self._set_law_around)

    def among(self, types: PersonTypes) -> "HouseholdLaws":
        return HouseholdLaws(types, self.households, self.layer)

    def _contact_tables(self, home: HouseholdType) -> tuple[np.ndarray, np.ndarray]:
        """For each period, the chance of contacting none of 0, 1, … people; and of some."""
        doses = np.outer(dose(home.pair_rate, self.quadrature.values), np.arange(home.size + 2))
        return np.exp(-doses), chance(doses)

    def _set_law(self, home: HouseholdType, outsiders: int, starts: np.ndarray) -> np.ndarray:
        """How many outsiders lead to a target that each contacts with probability `starts`."""
        none, some = self._misses(home)
        none = none[:, : outsiders + 1]
        later = self.weights * (1 - starts)  # the periods of those who do not join at the start
        joins = np.column_stack([starts @ self.weights, (later * some[:, 1]) @ none[:, :-1]])
        return explore(joins, 1 - self.not_immune + later @ none)

    def _set_law_around(self, home: HouseholdType, among: int, roots: int) -> np.ndarray:
        """The law of the number of others in the susceptibility set of some of the members."""
        return self._set_law(home, among - roots, self._misses(home)[1][None, :, roots])[0]

    def _listed_hazard(self, home: HouseholdType) -> np.ndarray:
        """The hazard that the listed initial infectives contact any of 0, 1, … members."""
        return home.initial * hazard(self.quadrature.weights @ self._misses(home)[1])

    def _infected_by_household(self, from_outside: Any) -> Iterator[Any]:
        """An unlisted member's chance of infection by the others, in each type of household."""
        for home in self.households:
            law = self._cached_set_law_around(home, max(home.unlisted, 1), 1)
            listed = self._listed_hazard(home)[1 : law.size + 1]
            yield law @ chance(np.arange(law.size) * hazard(from_outside) + listed)

    def set_infected_by_person(self, from_outside: np.ndarray) -> np.ndarray:
        groups, person_type = self.layer.group_of, self.types.of_everyone
        status = self.types.status[person_type]
        unlisted = np.bincount(groups, status == UNLISTED)
        initial = np.bincount(groups, status == INITIAL)
        # Each group finds its type of household by these three counts.
        keys = [self.layer.group_sizes, unlisted, initial]
        first, home = distinct_rows(*keys)
        parts = zip(self.households, self._infected_by_household(from_outside[0, 0]), strict=True)
        chances: dict[Any, Any] = {(x.members, x.unlisted, x.initial): p for x, p in parts}
        by_others = np.array([chances.get(tuple(x[k] for x in keys), 0.0) for k in first])
        return either(from_outside[0][person_type], by_others[home[groups]])

    def set_infected(self, from_outside: np.ndarray, seeded: bool) -> np.ndarray:
        if seeded and self.types.listed_initial:
            by_others = list(self._infected_by_household(from_outside[0, 0]))
            return either(from_outside, self.unlisted_shares @ by_others)
        law = self._mean_set_law
        return either(from_outside, law @ chance(np.arange(law.size) * hazard(from_outside[0, 0])))

    def _reaching_success(
        self, home: HouseholdType, outsiders: int, success: np.ndarray
    ) -> tuple[Any, Any]:
        """How many outsiders reach a successful contact; and one more person's chance to."""
        law = self._set_law(home, outsiders, success[0])
        weights = self.quadrature.weights
        through = (weights * (1 - success)) @ self._misses(home)[1][:, : outsiders + 1]
        return law, (success @ weights)[..., None] + through

    def clump_success(self, success: np.ndarray) -> np.ndarray:
        total: Any = 0.0
        for home, share in zip(self.households, self.shares, strict=True):
            law, joins = self._reaching_success(home, home.size - 1, success)
            total = total + share * (law * joins).sum(axis=-1, keepdims=True)
        return total

    def initial_clump_success(self, success: np.ndarray) -> np.ndarray:
        total: Any = 0.0
        for home in self.households:
            if home.initial:
                law, joins = self._reaching_success(home, home.unlisted, success)
                reached = (law * chance(home.initial * hazard(joins[0]))).sum(axis=-1)
                total = total + home.number * hazard(reached)
        return chance(total)

    @cached_property
    def _mean_set_law(self) -> np.ndarray:
        laws = [self._cached_set_law_around(home, home.size, 1) for home in self.households]
        law = self.shares @ padded(laws)
        return law / law.sum()

    @cached_property
    def _at_distance(self) -> np.ndarray:
        if sum(float(home.size) ** 3 for home in self.households) > _MOST_GENERATION_STATES:
            raise LargeClumps("The groups are too large or too varied to count their generations.")
        return self.shares @ padded([self._generations(home) for home in self.households])

    def _generations(self, home: HouseholdType) -> np.ndarray:
        """The mean number at each distance from a member, found by walking the arcs backward."""
        size = home.size
        none, some = self._misses(home)
        stays = 1 - self.not_immune + self.weights @ none
        # A longer shortest path has a probability below exp(−32).
        depth = min(size, int(8 * np.sqrt(size)))
        means = np.zeros(depth + 1)
        # state[found][explored, distance]: the members found but not explored are that far away.
        state = [np.zeros((found, min(found, depth))) for found in range(size + 1)]
        state[1][0, 0] = 1
        for found in range(1, size):
            joins = self.weights @ (none[:, :found] * some[:, found:0:-1])
            joins = below_one(joins / np.maximum(stays[:found], TINY))
            left = size - found
            arrived = state[found][:, : depth - 1]
            means[1 : arrived.shape[1] + 1] += left * joins @ arrived
            moved = binomial(np.arange(1, left + 1)[:, None], left, joins) @ arrived
            for target, row in zip(state[found + 1 :], moved, strict=True):
                target[found, 1 : row.size + 1] = row
        return means

    def generation_sum(self, discount: float) -> float:
        if discount == 1:
            return float(np.arange(self._mean_set_law.size) @ self._mean_set_law)
        return float(power_series(self._at_distance, discount))

    def _all_survive(self, home: HouseholdType, roots: int, escape: Any) -> Any:
        """The chance that one given unlisted member survives, or that two both do."""
        if home.unlisted < roots:
            return 0.0
        sizes = np.arange(roots, home.unlisted + 1)
        spared = escape**sizes * np.exp(-self._listed_hazard(home)[sizes])
        law = self._cached_set_law_around(home, home.unlisted, roots)
        return self.not_immune**roots * law @ spared

    def survivors(self, escape: Any) -> Any:
        return self.unlisted_shares @ [self._all_survive(x, 1, escape) for x in self.households]

    def survivors_variance(self, escape: float) -> float:
        total = 0.0
        for home, share in zip(self.households, self.unlisted_shares, strict=True):
            one, two = (self._all_survive(home, roots, escape) for roots in (1, 2))
            total += share * (one * (1 - one) + (home.unlisted - 1) * (two - one**2))
        return total

    def _new_cases(
        self, home: HouseholdType, among: int, initial: int, pressure: float = 0.0
    ) -> np.ndarray:
        """The joint law of how many of some members are not immune (rows) and newly infected."""
        table = np.zeros((among + 1, among + 1))
        rate, period = home.pair_rate, self.types.period
        for present, weight in enumerate(binomial(np.arange(among + 1), among, self.not_immune)):
            if weight > 1e-18:
                outcome = chain(present, initial, rate, period, pressure=pressure, tolerance=1e-20)
                table[present, : present + 1] = weight * outcome.new_cases
        return table

    def survivor_clusters(self, pressure: float) -> np.ndarray:
        """The mean number of households with 0, 1, … survivors, under a pressure from outside."""
        means = np.zeros(max(home.unlisted for home in self.households) + 1)
        for home in self.households:
            table = self._new_cases(home, home.unlisted, home.initial, pressure)
            for present, row in enumerate(table):
                means[: present + 1] += home.number * row[present::-1]
        return means

    def size_law(self, clump: bool) -> DiscreteLaw:
        if not clump:
            return DiscreteLaw(self._mean_set_law, 1, method=self.method)
        laws = [self._new_cases(home, home.size - 1, 1).sum(axis=0) for home in self.households]
        return DiscreteLaw(self.shares @ padded(laws), 1, method=self.method)
