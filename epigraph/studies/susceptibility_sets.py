"""One person's susceptibility set or clump, over many contact graphs."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.exact import DiscreteLaw
from epigraph.graph import Adjacency
from epigraph.model import Model, PersonArray, ReadOnly, checks, require_model
from epigraph.sampling import Sampler, as_seed
from epigraph.simulation import (
    Batch,
    Interval,
    Search,
    mean_interval,
    require_one_graph,
    simulate,
)


@dataclass(eq=False, repr=False)
class PersonSets(ReadOnly):
    """One person's susceptibility set or clump in each of many contact graphs."""

    model: Model
    seed: int
    person: Hashable
    kind: str
    """Either "susceptibility set" or "clump"."""
    local: bool
    """Whether only the local layers count."""
    sizes: np.ndarray
    """The size of the set in each run, with the person included."""
    membership: PersonArray
    """Each person's chance of being in it."""

    @property
    def mean_size(self) -> Interval:
        """The mean size, with its 95% interval."""
        return mean_interval(self.sizes, 1, self.model.n)

    @property
    def distribution(self) -> DiscreteLaw:
        """The observed distribution of the size, with SciPy's methods."""
        return DiscreteLaw(np.bincount(self.sizes)[1:] / self.sizes.size, 1, method="simulation")

    def __repr__(self) -> str:
        return (
            f"<The {'local ' if self.local else ''}{self.kind} of {show(self.person)} in "
            f"{self.sizes.size:,} runs: mean size {self.mean_size}; seed {self.seed}>"
        )


@dataclass(frozen=True)
class _Members(Search):
    """The size of one person's set in each graph, and how often each person is in it."""

    position: int
    backwards: bool
    """Against the arcs for a susceptibility set, along them for a clump."""

    def begin(self, sampler: Sampler) -> np.ndarray:
        return np.zeros(sampler.model.n, np.uint32)

    def answer(self, sampler: Sampler, run: int, sums: np.ndarray) -> int:
        graph = Adjacency.of(sampler.arcs(run))
        members = (graph.reversed() if self.backwards else graph).reached([self.position])
        sums += members
        return int(np.count_nonzero(members))


def susceptibility_set(
    model: Model,
    person: Hashable,
    runs: int = 1000,
    *,
    rng: Any = None,
    local: bool = False,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> PersonSets:
    """Those whose infection would lead to this person's, over many contact graphs.

    Run k has the set of `simulate(model, rng=rng).graph(k)`. In a run where the person is immune,
    they are alone in it.

    Parameters
    ----------
    model
        The epidemic. Its initial infectives matter only in that they are never immune.
    person
        Their label.
    local
        Whether to follow only the local layers, such as households and networks.
    runs, rng, workers, executor, progress
        As for `simulate`.

    Returns
    -------
    PersonSets
        The set's `sizes`, and everyone's chance of `membership`.

    References
    ----------
    Ball and Neal (2002).

    Examples
    --------
    >>> import networkx as nx, epigraph as eg
    >>> chain = eg.Model(eg.Network(nx.DiGraph(["ab", "bc"]), p=1.0))
    >>> eg.susceptibility_set(chain, "b", runs=10).membership
    array([1., 1., 0.])
    """
    batch = Batch("susceptibility_set", runs, as_seed(rng), workers, executor, progress)
    return _sample_sets(batch, model, person, local, backwards=True)


def clump(
    model: Model,
    person: Hashable,
    runs: int = 1000,
    *,
    rng: Any = None,
    local: bool = False,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> PersonSets:
    """Those to whom this person's infection would lead, over many contact graphs.

    Parameters
    ----------
    model, person, runs, rng, local, workers, executor, progress
        As for `susceptibility_set`.

    Returns
    -------
    PersonSets
        The clump's `sizes`, and everyone's chance of `membership`.

    References
    ----------
    Ball and Neal (2002).
    """
    batch = Batch("clump", runs, as_seed(rng), workers, executor, progress)
    return _sample_sets(batch, model, person, local, backwards=False)


def _sample_sets(
    batch: Batch, model: Model, person: Hashable, local: bool, *, backwards: bool
) -> PersonSets:
    """The person's susceptibility sets if `backwards`, and otherwise their clumps."""
    caller = batch.caller
    searched = require_model(caller, model)
    position = model.population.position(caller, "person", person)
    if checks.flag(caller, "local", local):
        # Global layers are set to 0 and not removed, so that the others keep their random numbers.
        layers = [x if x.local else x.scaled(0, model.period) for x in model.layers]
        searched = model.replace(layers=layers, people=model.population)
    listed_immune = model.immune_positions
    never_immune = not model.n_immune if listed_immune is None else position not in listed_immune
    if never_immune and not backwards:
        # The clump is the outbreak that the person starts, which does not need the whole graph.
        outbreaks = simulate(
            searched.replace(initial=[person]),
            batch.runs,
            rng=batch.seed,
            workers=batch.workers,
            executor=batch.executor,
            progress=batch.progress,
        )
        sizes = outbreaks.final_size
        share = np.asarray(outbreaks.risk)
    else:
        require_one_graph(caller, model)
        sizes, counts = batch.search(searched, _Members(position, backwards))
        sizes = sizes.astype(np.int64)
        share = counts / batch.runs
    stderr = np.sqrt(share * (1 - share) / batch.runs)
    membership = PersonArray(share, model.population, "membership", "simulation", stderr)
    kind = "susceptibility set" if backwards else "clump"
    return PersonSets(model, batch.seed, model.people[position], kind, local, sizes, membership)
