"""Local laws measured on sampled graphs, for any local layers and any people.

Each expectation in `local_laws` becomes a weighted mean over some people, the *roots*, whose clumps
and susceptibility sets are found by reachability on draws of the local graph. Independent batches
give the standard errors.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epigraph.exact import DiscreteLaw
from epigraph.graph import Reach, reach
from epigraph.model import read_only
from epigraph.theory.call_progress import report_step
from epigraph.theory.estimate import standard_error
from epigraph.theory.local.local_graphs import (
    Graphs,
    LocalGraphSampler,
    choose_roots,
    rare_people_weigh,
)
from epigraph.theory.local.local_laws import Clumps, LocalLaws, Percolates
from epigraph.theory.numerics.arithmetic import HUGE, TINY, below_one, chance, either, hazard
from epigraph.theory.numerics.arrays import indicator, padded, power_series
from epigraph.theory.population.types import INITIAL, Infectives

BATCHES = 20
_MOST_MEMBERS = 500_000  # in the sets of one batch
_MOST_COPIES = 250  # of a small graph, drawn side by side in one batch
_TRIAL_ROOTS = 200  # whose clumps show how many roots a batch can afford


class SampledLaw(DiscreteLaw):
    """A law measured on sampled graphs; `stderr` follows `probabilities`."""

    stderr: np.ndarray
    mean_stderr: float

    def __init__(self, probabilities: np.ndarray, batches: np.ndarray, method: str) -> None:
        super().__init__(probabilities, 1, method=method)
        self.stderr = read_only(standard_error(batches))
        self.mean_stderr = float(standard_error(batches @ self.values))


class LocalSample(NamedTuple):
    """Some people (the roots), each with their clump and susceptibility set."""

    roots: np.ndarray
    """Each root's type."""
    weights: np.ndarray
    """In proportion to the number of people for whom each root stands."""
    sets: sparse.csr_array
    """The others in each root's susceptibility set, counted by type."""
    paths: np.ndarray
    """A row (root's type, member's type, distance) for each of those."""
    clumps: sparse.csr_array
    """The others in each root's clump, among the cases."""
    own: np.ndarray
    """Each root's place among the cases."""
    listed: sparse.csr_array
    """The clump of the listed initial infectives, in each of many runs."""
    person_type: np.ndarray
    """Each case's type."""
    periods: np.ndarray


def _members(found: Reach, columns: np.ndarray, size: int) -> sparse.csr_array:
    """A row for each root, which counts the others whom it reaches in their columns."""
    others = columns[found.distances > 0]
    bounds = found.bounds - np.arange(found.bounds.size)  # each row loses its own root
    return sparse.csr_array((np.ones(others.size), others, bounds), (bounds.size - 1, size))


def _sample_batch(
    sampler: LocalGraphSampler,
    batch: int,
    copies: int,
    wanted: int,
    largest: float,
    stratified: bool,
) -> LocalSample:
    """The local sets of up to `wanted` roots; refuse if their mean size is far above `largest`."""
    types = sampler.types
    graphs, generator = sampler.draw(batch, copies)

    def search(arcs: sparse.csr_array, sources: np.ndarray) -> Reach:
        most = min(largest * sources.size + sampler.n * copies, 20 * _MOST_MEMBERS + sources.size)
        if (found := reach(arcs, graphs.immune, sources[:, None], int(most))) is None:
            raise Percolates.because(f"its clumps among {sampler.n:,} are too large to sample")
        return found

    trial, _ = choose_roots(types, graphs, _TRIAL_ROOTS, generator, stratified=False)
    affordable = int(_MOST_MEMBERS / np.diff(search(graphs.arcs, trial).bounds).mean())
    roots, weights = choose_roots(types, graphs, min(wanted, affordable), generator, stratified)
    clumps = search(graphs.arcs, roots)
    sets = search(graphs.arcs.T.tocsr(), roots)
    cases, places = np.unique(clumps.members, return_inverse=True)

    # The listed index cases have a sample of their own, with a quarter as many of them as roots.
    initial = types.counts @ (types.status == INITIAL)
    runs = max(1, int(roots.size / 4 / initial)) if initial else 0
    most = int(largest * runs * initial + sampler.n)
    run, listed_types, listed_periods = sampler.listed_clumps(runs, most, generator)

    shape = (runs, cases.size + run.size)
    person_type, member_type = graphs.person_type[roots], graphs.person_type[sets.members]
    paths = person_type.repeat(np.diff(sets.bounds)), member_type, sets.distances
    return LocalSample(
        roots=person_type,
        weights=weights,
        sets=_members(sets, member_type, types.share.size),
        paths=np.column_stack(paths)[sets.distances > 0].astype(np.int32),
        clumps=_members(clumps, places, shape[1]),
        own=places[clumps.bounds[:-1]],
        listed=sparse.csr_array((np.ones(run.size), (run, np.arange(cases.size, shape[1]))), shape),
        person_type=np.append(graphs.person_type[cases], listed_types),
        periods=np.append(graphs.periods[cases], np.minimum(listed_periods, HUGE)),
    )


def _pooled(samples: list[LocalSample]) -> LocalSample:
    """The batches as one sample."""
    columns = LocalSample(*zip(*samples, strict=True))
    offsets = np.cumsum([0, *map(len, columns.person_type[:-1])])
    return LocalSample(
        roots=np.concatenate(columns.roots),
        weights=np.concatenate(columns.weights),
        sets=sparse.vstack(columns.sets, format="csr"),
        paths=np.concatenate(columns.paths),
        clumps=sparse.block_diag(columns.clumps, format="csr"),
        own=np.concatenate(columns.own) + offsets.repeat(list(map(len, columns.own))),
        listed=sparse.block_diag(columns.listed, format="csr"),
        person_type=np.concatenate(columns.person_type),
        periods=np.concatenate(columns.periods),
    )


def sample_local_laws(
    sampler: LocalGraphSampler, samples: int, largest: float, means_only: bool
) -> "SampledLaws":
    """Sample about this many people's local sets, in batches; refuse clumps above `largest`."""
    wanted = math.ceil(samples / BATCHES)
    copies = min(math.ceil(wanted / sampler.n), _MOST_COPIES)
    stratified = not means_only or rare_people_weigh(sampler.types, wanted)
    batches = []
    for batch in range(BATCHES):
        report_step(f"sampling local graphs, batch {batch + 1} of {BATCHES}")
        sample = _sample_batch(sampler, batch, copies, wanted, largest, stratified)
        batches.append(SampledLaws(sampler, sample, copies))
        # Clumps that are twice too large are refused at once, and others when all batches are in.
        if batch in (0, BATCHES - 1):
            law = padded([part.sizes(clump=True) for part in batches]).mean(axis=0)
            sizes = np.arange(1, law.size + 1)
            typical = (law @ sizes**2) / max(law @ sizes, TINY)
            if typical > largest * (2 if batch == 0 else 1):
                raise Percolates.because(
                    f"a typical case lies in a clump of {typical:,.0f} among {sampler.n:,} people"
                )
    whole = SampledLaws(sampler, _pooled([part.sample for part in batches]), copies)
    whole.batches = batches
    whole.typical_clump = typical
    return whole


class _Epidemic(NamedTuple):
    """Local graphs, with masks of who is infected on them."""

    graphs: Graphs
    initial: np.ndarray
    from_outside: np.ndarray
    infected: np.ndarray


class SampledLaws(LocalLaws):
    """Means over a sample."""

    batches: Sequence["SampledLaws"] = ()

    def __init__(self, sampler: LocalGraphSampler, sample: LocalSample, copies: int) -> None:
        self.types = sampler.types
        self.sampler = sampler
        self.sample = sample
        self.copies = copies
        self.method = f"local laws measured on {sample.roots.size:,} sampled people"
        self.infectives = self.types.infectives(sample.person_type, sample.periods)
        self._per_root = 1 / (sample.weights.sum() * self.types.share)
        weights = sample.weights * self._per_root[sample.roots]
        self.to_types = indicator(sample.roots, self.types.share.size, weights).T

    def set_infected(self, from_outside: np.ndarray, seeded: bool) -> np.ndarray:
        by_others = chance(self.sample.sets @ hazard(from_outside[0]))
        return (self.to_types @ either(from_outside[:, self.sample.roots], by_others).T).T

    @cached_property
    def _condensed(self) -> tuple[Infectives, sparse.csr_array]:
        return self.infectives.condensed()

    def global_success(self, success: np.ndarray) -> np.ndarray:
        if not self.types.degree_law:  # whose generating function is too costly at every infective
            return super().global_success(success)
        fewer, matrix = self._condensed
        found = self.types.global_success(success, fewer)
        return below_one(np.stack([(matrix @ x.T).T for x in found]))

    def clumps(self, weights: np.ndarray) -> Clumps:
        sample, each = self.sample, self.infectives.infectiousness
        sizes = np.diff(sample.clumps.indptr) + 1
        return Clumps(sizes, sample.clumps @ each + each[sample.own], weights)

    def initial_clumps(self) -> list[tuple[Clumps, float]]:
        listed = self.sample.listed
        weights = np.full(listed.shape[0], 1 / listed.shape[0])
        return [
            (Clumps(np.diff(listed.indptr), listed @ self.infectives.infectiousness, weights), 1)
        ]

    def clump_success(self, success: np.ndarray) -> np.ndarray:
        by_others = chance(self.sample.clumps @ hazard(success[0]).T).T
        return either(success[..., self.sample.own], by_others)

    def initial_clump_success(self, success: np.ndarray) -> np.ndarray:
        return chance(self.sample.listed @ hazard(success[0]).T).mean(axis=0)

    @cached_property
    def _by_distance(self) -> np.ndarray:
        """The mean matrix of global contacts made by local cases at distance 1, 2, …"""
        types, paths = self.types, self.sample.paths
        weights = self.sample.weights.repeat(np.diff(self.sample.sets.indptr))
        order = np.argsort(paths[:, 2], kind="stable")
        output = types.pressure_exerted * self._per_root
        shape = (types.share.size, types.share.size)
        matrices = []
        for rows in np.split(order, np.flatnonzero(np.diff(paths[order, 2])) + 1):
            counts = sparse.coo_array((weights[rows], (paths[rows, 0], paths[rows, 1])), shape)
            matrices.append(output @ (counts.tocsr() @ types.hazard_rates[0]))
        return np.array(matrices)

    def local_mean_matrix(self, discount: float) -> np.ndarray:
        return discount * power_series(self._by_distance, discount)

    def _epidemic(self, batch: int, from_outside: np.ndarray) -> _Epidemic:
        """One epidemic on a batch of graphs, with everyone infected from outside independently."""
        graphs, generator = self.sampler.draw(batch, self.copies)
        chances = generator.random((2, graphs.person_type.size))
        initial = (chances[0] < self.types.initial_chance[graphs.person_type]) & ~graphs.immune
        from_outside = initial | (chances[1] < from_outside[graphs.person_type]) & ~graphs.immune
        return _Epidemic(graphs, initial, from_outside, graphs.reached(from_outside))

    def variance(self, from_outside: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        """Compare two independent epidemics on each part of the graph that neither one leaves.

        Swapping them on such a part changes the sign of its difference and nothing else. So the
        parts are uncorrelated, and one pair of graphs gives as many observations as it has parts.
        """
        moments = []
        for batch in range(BATCHES):
            pair = [self._epidemic(BATCHES + 2 * batch + k, from_outside) for k in range(2)]
            # An arc to someone who is infected from outside in both epidemics links nothing.
            always = pair[0].from_outside & pair[1].from_outside
            ends, totals = [], []
            for graphs, initial, _, infected in pair:
                arcs = np.array(graphs.arcs.nonzero())
                ends.append(arcs[:, infected[arcs[0]] & ~always[arcs[1]]])
                value = infected * (1 + weight[graphs.person_type] * graphs.periods)
                totals.append(np.column_stack([value, initial, graphs.immune]))
            sources, targets = np.hstack(ends)
            shape = (always.size, always.size)
            links = sparse.csr_array((np.ones(sources.size), (sources, targets)), shape)
            count, part = csgraph.connected_components(links, directed=False)
            differences = indicator(part, count).T @ (totals[0] - totals[1])
            moments.append(differences.T @ differences / (2 * always.size))
        pooled = np.mean(moments, axis=0)
        # Regressing on the numbers initial and immune gives the variance with those held fixed.
        residual = np.append(1, -np.linalg.lstsq(pooled[1:, 1:], pooled[1:, 0])[0])
        values = [residual @ matrix @ residual for matrix in moments]
        return float(np.mean(values)), float(standard_error(values))

    def sizes(self, clump: bool) -> np.ndarray:
        """The law of the size of a clump or a susceptibility set, from 1 up."""
        sample = self.sample
        others = np.diff(sample.clumps.indptr if clump else sample.sets.indptr)
        weights = sample.weights * self.types.not_immune[sample.roots]
        return np.bincount(others, weights) / (weights.sum() or 1.0)

    def size_law(self, clump: bool) -> SampledLaw:
        laws = padded([batch.sizes(clump) for batch in self.batches])
        return SampledLaw(self.sizes(clump), laws, self.method)
