"""The people who together would start the largest outbreaks, or see the most.

The choice is made on one set of contact graphs and evaluated on fresh ones, since the best-looking
people in any sample owe part of their lead to luck.

Both are problems of maximum coverage. Spreaders should lie in as many people's susceptibility sets
as possible, and sentinels in as many outbreaks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.graph import Adjacency, ReachableSets, greedy_cover, reachable_sets, strong_components
from epigraph.messages import Argument, Caller, Message
from epigraph.model import Model, checks, require_model
from epigraph.sampling import Sampler, as_seed
from epigraph.simulation import (
    Batch,
    Interval,
    Search,
    mean_interval,
    progress_bar,
    require_one_graph,
    share_interval,
)
from epigraph.studies.campaigns import n_random_immune

if TYPE_CHECKING:
    import pandas as pd

_KEPT_NUMBERS = 60_000_000
"""About how many members of sets are kept, over all the graphs."""
_MOST_IN_A_GRAPH = 2**20
_GOLDEN_RATIO = (5**0.5 - 1) / 2
"""Its multiples, modulo 1, are spread evenly however many are taken."""


def spreaders(
    model: Model,
    k: int,
    runs: int = 1000,
    *,
    among: Any = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """The k people who, as index cases together, would cause the largest mean final size.

    Each in turn is the one who adds most, so people who would infect the same others are not both
    chosen. Such a choice is within 1 − 1/e of the best, and usually much closer.

    Parameters
    ----------
    model
        The epidemic. Its initial infectives play no part.
    k
        How many to choose.
    runs
        The number of contact graphs on which to choose, and of others on which to evaluate it.
    among
        Those who may be chosen, as a list or a mask; by default all but the listed immune.
    rng, workers, executor, progress
        As for `simulate`.

    Returns
    -------
    DataFrame
        A row for each `person`, in order. `value` is the mean final size from them and those
        before them, with the `value_low` and `value_high` of its 95% interval.

    References
    ----------
    Kempe, Kleinberg and Tardos (2003).
    Borgs, Brautbar, Chayes and Lucier (2014).

    Examples
    --------
    >>> import epigraph as eg
    >>> eg.spreaders(eg.Model(eg.Households([2, 5, 3], p=1.0)), 2, runs=10).value.tolist()
    [5.0, 8.0]
    """
    batch = Batch("spreaders", runs, as_seed(rng), workers, executor, progress)
    model = require_model("spreaders", model).replace(initial=1)
    chosen = _choose(batch, model, k, among, backwards=True)
    sizes = _final_sizes(batch, model, chosen)
    values = [mean_interval(row, j + 1, model.n) for j, row in enumerate(sizes)]
    return _table(model, chosen, values, "Mean final size with them as index cases")


def sentinels(
    model: Model,
    k: int,
    runs: int = 1000,
    *,
    among: Any = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """The k people to watch, so that an outbreak is likeliest to infect at least one of them.

    Outbreaks start as the model says, and every one counts, however small or late it is seen.

    Parameters
    ----------
    model, k, runs, among, rng, workers, executor, progress
        As for `spreaders`.

    Returns
    -------
    DataFrame
        A row for each `person`, in order. `value` is the chance that they or someone before them
        is infected, with the `value_low` and `value_high` of its 95% interval.

    References
    ----------
    Kempe, Kleinberg and Tardos (2003).
    """
    batch = Batch("sentinels", runs, as_seed(rng), workers, executor, progress)
    chosen = _choose(batch, require_model("sentinels", model), k, among, backwards=False)
    chances_by_run, _ = batch.search(model, _DetectionChances(chosen))
    chances = np.stack(chances_by_run, axis=1)
    values = [share_interval(row, 1) for row in chances]
    return _table(model, chosen, values, "Chance that an outbreak infects one of them")


def check_number_to_choose(
    caller: str, model: Model, k: Any, among: Any = None, name: str = "k"
) -> int:
    """Check how many spreaders or sentinels are asked for, and that the model allows any.

    Errors call the number `name`.
    """
    require_one_graph(caller, model)
    most = min(_candidates(caller, model, among).sum(), model.n - model.n_immune)
    k = checks.whole(caller, name, k, 1)
    if k > most:
        raise ModelError(
            Caller(caller),
            Argument(name, k),
            f" is more than the {most:,} people who can be chosen.",
        )
    return k


def _candidates(caller: str, model: Model, among: Any) -> np.ndarray:
    """A mask of those in `among` who are not listed as immune."""
    if among is None:
        allowed = np.ones(model.n, np.bool_)
    else:
        allowed = model.population.mask(caller, "among", among)
    if model.immune_positions is not None:
        allowed[model.immune_positions] = False
    return allowed


def _choose(batch: Batch, model: Model, k: Any, among: Any, *, backwards: bool) -> list[int]:
    """The positions of k spreaders if `backwards`, and otherwise of k sentinels.

    With R runs in the batch, they are chosen on runs R to 2R − 1, and valued on runs 0 to R − 1.
    """
    caller = batch.caller
    if isinstance(among, Iterator):  # it is read twice
        among = list(among)
    k = check_number_to_choose(caller, model, k, among)
    capacity = min(max(_KEPT_NUMBERS // batch.runs, 1), _MOST_IN_A_GRAPH)
    # Besides the members of its sets, each graph keeps two bits for each person.
    kept_bytes = 5 * _KEPT_NUMBERS + batch.runs * (model.n / 4 + 1000)
    checks.fits_in_memory(
        Message(Caller(caller), f"keeping {batch.runs:,} graphs"), kept_bytes, "Use fewer runs."
    )
    shuffled = np.random.default_rng(batch.seed).permutation(model.n)
    search = _SetsToCover(batch.seed, capacity, backwards, shuffled)
    samples, _ = batch.search(model, search, range(batch.runs, 2 * batch.runs))
    with progress_bar(caller, k, batch.progress) as report:
        return greedy_cover(samples.tolist(), _candidates(caller, model, among), k, report)


def _final_sizes(batch: Batch, model: Model, chosen: list[int]) -> np.ndarray:
    """The final sizes, with a column for each run. In row j the first j + 1 of the chosen start."""

    def simulated(counts: range) -> list[np.ndarray]:
        """The final sizes from the first so many of the chosen, for each of some counts."""
        models = (model.replace(initial=model.population.at(chosen[:j])) for j in counts)
        results = batch.run(models, len(counts), count_people=False)
        sizes = {number: tally.final_size for number, _, tally in results}
        return [sizes[number] for number in range(len(counts))]

    k = len(chosen)
    [from_all] = simulated(range(k, k + 1))
    # An index case is never among the random immune, so each set then has graphs of its own.
    # Otherwise one search of the whole graph gives the same, and sooner if outbreaks are large.
    outbreaks_are_small = (k - 1) * from_all.mean() < model.n
    if n_random_immune(model) or outbreaks_are_small:
        return np.array([*simulated(range(1, k)), from_all])
    sizes_by_run, _ = batch.search(model, _CumulativeSizes(chosen))
    return np.stack(sizes_by_run, axis=1)


def _table(model: Model, chosen: list[int], values: list[Interval], meaning: str) -> "pd.DataFrame":
    import pandas as pd

    people = model.population.at(chosen)
    table = pd.DataFrame(
        [{"person": x} | value.columns("value") for x, value in zip(people, values, strict=True)]
    )
    table.attrs["value"] = meaning
    return table


@dataclass(frozen=True)
class _SetsToCover(Search):
    """A sample of susceptibility sets if `backwards`, and otherwise of the model's outbreaks."""

    seed: int
    capacity: int
    """About how many members of sets to keep from each graph."""
    backwards: bool
    shuffled: np.ndarray
    """Everyone, in a random order."""

    def answer(self, sampler: Sampler, run: int, sums: Any) -> ReachableSets:
        model = sampler.model
        arcs = sampler.arcs(run)
        if model.initial_positions is None:
            starts = self._random_starts(model, run, arcs.immune)
        else:
            starts = arcs.initial[None]
        graph = Adjacency.of(arcs)
        opposite = graph.reversed()
        if self.backwards:
            graph, opposite = opposite, graph
        return reachable_sets(graph, opposite, strong_components(arcs), starts, self.capacity)

    def _random_starts(self, model: Model, run: int, immune: np.ndarray) -> np.ndarray:
        """All but the immune, dealt at random into rows of `model.n_initial` people."""
        if model.n_initial == 1:  # one random order will do, begun at evenly spread places
            people = np.roll(self.shuffled, int(run * _GOLDEN_RATIO % 1 * model.n))
        else:
            people = np.random.default_rng([self.seed, run]).permutation(model.n)
        if model.n_immune:
            people = people[~immune[people]]
        left_over = people.size % model.n_initial
        return people[left_over:].reshape(-1, model.n_initial)


@dataclass(frozen=True)
class _CumulativeSizes(Search):
    """The final size from the first of the chosen, from the first two, and so on."""

    chosen: list[int]

    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        first = Adjacency.of(sampler.arcs(run)).first_to_reach(self.chosen)
        return np.bincount(first, minlength=len(self.chosen) + 1)[:-1].cumsum()


@dataclass(frozen=True)
class _DetectionChances(Search):
    """The chance, over all starts in one graph, that the first j of the chosen see the outbreak."""

    chosen: list[int]

    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        model = sampler.model
        arcs = sampler.arcs(run)
        k = len(self.chosen)
        # For each person, the first of the chosen whom they would infect; k if there is none.
        first = Adjacency.of(arcs).reversed().first_to_reach(self.chosen)
        if model.initial_positions is not None:
            return (first[arcs.initial].min() <= np.arange(k)).astype(float)
        people = model.n - model.n_immune
        unseen = people - np.bincount(first[~arcs.immune], minlength=k + 1)[:-1].cumsum()
        # The chance that all the index cases are among the unseen is hypergeometric.
        earlier = np.arange(model.n_initial)
        return 1 - np.prod((unseen[:, None] - earlier).clip(0) / (people - earlier), axis=1)
