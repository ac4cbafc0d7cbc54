"""Draws of the local graph, and the choice of the people whose local sets are read on them.

The choice is stratified, so that rare people and those near them are represented: a root stands for
its stratum's size over the number taken from it. Strata may depend on the graph, since what is
estimated is a total over that graph's people.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epigraph.graph import reach
from epigraph.model import Model
from epigraph.sampling import Sampler
from epigraph.theory.local.local_laws import Percolates
from epigraph.theory.numerics.arithmetic import HUGE, chance, dose
from epigraph.theory.numerics.arrays import distinct_rows
from epigraph.theory.population.types import INITIAL, PersonTypes

_FEWEST_ROOTS = 50
"""The roots that a rare stratum gets, where the sample can afford them."""
_MOST_STRATA = 256
_LIKELY_MISSED = 5
"""A stratum with fewer expected roots than this may well get none."""
_NOTICEABLE_SHARE = 0.01


class Graphs(NamedTuple):
    """Several draws of the local graph side by side."""

    arcs: sparse.csr_array
    periods: np.ndarray
    person_type: np.ndarray
    immune: np.ndarray

    def reached(self, start: np.ndarray, backward: bool = False) -> np.ndarray:
        """A mask of all whom a mask of people leads to, or who lead to them."""
        arcs = self.arcs.T.tocsr() if backward else self.arcs
        found: Any = reach(arcs, self.immune, np.flatnonzero(start)[None], start.size)
        return np.bincount(found.members, minlength=start.size) > 0


class LocalGraphSampler:
    """Draws local graphs in which each person is immune independently."""

    def __init__(self, local: Model, types: PersonTypes, seed: int) -> None:
        self.n = local.n
        self.types = types
        self.seed = seed
        self.sampler = Sampler(local, seed)
        self.person_type = types.stretches.at(np.arange(local.n))

    def draw(self, batch: int, copies: int) -> tuple[Graphs, np.random.Generator]:
        """A batch of graphs, and a generator for whatever else belongs to the batch."""
        draws = [self.sampler.draw(batch * copies + k) for k in range(copies)]
        sources = np.concatenate([x.sources + k * self.n for k, x in enumerate(draws)])
        targets = np.concatenate([x.targets + k * self.n for k, x in enumerate(draws)])
        person_type = np.tile(self.person_type, copies)
        shape = (person_type.size, person_type.size)
        arcs = sparse.csr_array((np.ones(sources.size, bool), (sources, targets)), shape=shape)
        generator = np.random.default_rng([self.seed, batch])
        immune = generator.random(person_type.size) >= self.types.not_immune[person_type]
        periods = np.minimum(np.concatenate([x.periods for x in draws]), HUGE)
        return Graphs(arcs, periods, person_type, immune), generator

    @cached_property
    def _rates(self) -> sparse.csr_array:
        return self.sampler.model.rate_matrix()

    def listed_clumps(
        self, runs: int, most: int, generator: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The run, type and period of each case in the clump of the listed initial infectives.

        A whole graph shows that clump only once, so it is grown by itself.
        """
        initial = np.flatnonzero(self.types.status[self.person_type] == INITIAL)
        # All runs grow together, a generation at a time. A case is the number run · n + person.
        seen = new = (self.n * np.arange(runs)[:, None] + initial).ravel()
        cases, periods = [new[:0]], [np.empty(0)]
        while new.size:
            if seen.size > most:
                raise Percolates.because("the index cases' clump is too large to sample")
            cases.append(new)
            periods.append(self.types.period.law.rvs(size=new.size, random_state=generator))
            arcs = self._rates[new % self.n].tocoo()
            made = generator.random(arcs.nnz) < chance(dose(arcs.data, periods[-1][arcs.row]))
            new = np.setdiff1d((new - new % self.n)[arcs.row[made]] + arcs.col[made], seen)
            seen = np.append(seen, new)
            not_immune = self.types.not_immune[self.person_type[new % self.n]]
            new = new[generator.random(new.size) < not_immune]
        run, people = np.divmod(np.concatenate(cases), self.n)
        return run, self.person_type[people], np.concatenate(periods)


def _strata_of_types(types: PersonTypes) -> np.ndarray:
    """Each type by itself; or, where they are many, together with those that are much like it."""
    if types.share.size <= _MOST_STRATA:
        return np.arange(types.share.size)
    # Bands that are a factor of four wide above the mean, with one for the rest and one for 0.
    bands = [
        np.where(x > 0, np.log2(np.maximum(x / (types.share @ x or 1.0), 1)) // 2, -1)
        for x in (types.susceptibility, types.infectivity, types.degree)
    ]
    return distinct_rows(types.status, types.mixing_type, *bands)[1]


def _strata_of_people(types: PersonTypes, graphs: Graphs, rare_below: float) -> np.ndarray:
    """0 for most people; for the rest, their own stratum paired with the rarest one near them."""
    own = _strata_of_types(types)[graphs.person_type]
    sizes = np.bincount(own)[own]
    rarity = np.where(sizes < rare_below, np.log2(sizes) // 2, np.inf)
    nearest = rarity.copy()
    for level in np.unique(rarity[rarity < np.inf]):
        linked = graphs.reached(rarity == level) | graphs.reached(rarity == level, backward=True)
        nearest[linked] = np.minimum(nearest[linked], level)
    strata, near = np.zeros(own.size, np.int64), nearest < np.inf
    strata[near] = 1 + distinct_rows(own[near], nearest[near])[1]
    return strata


def rare_people_weigh(types: PersonTypes, count: int) -> bool:
    """Whether people whom `count` roots may miss make or receive over 1% of the global contacts.

    Only then does a mean over all people, such as R*, need strata. Without them its value under a
    seed is the same in every release, and saved sweeps over R0 rely on that to resume.
    """
    stratum = _strata_of_types(types)
    rare = (np.bincount(stratum, types.share) * count < _LIKELY_MISSED)[stratum]
    made = types.pressure_exerted.sum(axis=0)
    received = types.share * (types.hazard_rates[0] @ types.pressure_exerted.sum(axis=1))
    return any(x @ rare > _NOTICEABLE_SHARE * x.sum() for x in (made, received))


def choose_roots(
    types: PersonTypes, graphs: Graphs, count: int, generator: np.random.Generator, stratified: bool
) -> tuple[np.ndarray, np.ndarray]:
    """About `count` people, and their weights, which are 1 where nobody is rare."""
    total = graphs.person_type.size
    if count >= total:
        return np.argsort(graphs.person_type, kind="stable"), np.ones(total)
    fewest = min(_FEWEST_ROOTS, count // 20 + 1)
    rare_below = fewest * total / count if stratified else 0.0
    strata = _strata_of_people(types, graphs, rare_below)
    order = np.lexsort((graphs.person_type, strata))
    sizes = np.bincount(strata)
    least = max(1, min(fewest, count // sizes.size))
    taken = np.minimum(np.maximum(count * sizes // total, least), sizes)
    stratum = np.arange(sizes.size).repeat(taken)
    rank = np.arange(stratum.size) - (np.cumsum(taken) - taken)[stratum]
    # One from each slice of a stratum, in which the types are in order and so get their shares.
    width = sizes[stratum] / taken[stratum]
    places = ((rank + generator.random(rank.size)) * width).astype(np.int64)
    return order[(np.cumsum(sizes) - sizes)[stratum] + places], width / (total / count)
