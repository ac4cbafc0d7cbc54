"""The people who together would start the largest outbreaks, or see the most.

The choice is made on one lot of contact graphs and valued on another, since the best-looking
people in any sample owe part of their lead to luck.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.graph import Adjacency, SetsToMeet, greedy_cover, sets_to_meet, strong_components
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

if TYPE_CHECKING:
    import pandas as pd

_KEPT_NUMBERS = 60_000_000
"""About how many members of sets are kept, over all the graphs."""
_MOST_IN_A_GRAPH = 2**20
_GOLDEN = (5**0.5 - 1) / 2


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
        The number of contact graphs on which to choose, and of others on which to value the choice.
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
    chances = np.stack(batch.search(model, _Seen(chosen))[0], axis=1)
    values = [share_interval(row, 1) for row in chances]
    return _table(model, chosen, values, "Chance that an outbreak infects one of them")


def _choose(batch: Batch, model: Model, k: Any, among: Any, *, backwards: bool) -> list[int]:
    """Choose on the runs that follow the batch's own."""
    caller, allowed = batch.caller, np.ones(model.n, np.bool_)
    require_one_graph(caller, model)
    if among is not None:
        allowed = model.population.mask(caller, "among", among)
    if model.immune_positions is not None:
        allowed[model.immune_positions] = False
    k, most = checks.whole(caller, "k", k, 1), min(allowed.sum(), model.n - model.n_immune)
    if k > most:
        raise ModelError(f"{caller}: k={k:,} is more than the {most:,} people who can be chosen.")
    room = min(max(_KEPT_NUMBERS // batch.runs, 1), _MOST_IN_A_GRAPH)
    kept = 5 * _KEPT_NUMBERS + batch.runs * (model.n / 4 + 1000)
    checks.fits_in_memory(f"{caller}: keeping {batch.runs:,} graphs", kept, "Use fewer runs.")
    shuffled = np.random.default_rng(batch.seed).permutation(model.n)
    search = _Sets(batch.seed, room, backwards, shuffled)
    samples, _ = batch.search(model, search, range(batch.runs, 2 * batch.runs))
    with progress_bar(caller, k, batch.progress) as report:
        return greedy_cover(samples.tolist(), allowed, k, report)


def _final_sizes(batch: Batch, model: Model, chosen: list[int]) -> np.ndarray:
    """A row of the runs' final sizes from the first of the chosen, the first two, and so on."""

    def simulated(counts: range) -> list[np.ndarray]:
        starts = (model.replace(initial=model.population.at(chosen[:j])) for j in counts)
        found = {j: x.final_size for j, _, x in batch.run(starts, len(counts), count_people=False)}
        return [found[j] for j in range(len(counts))]

    k = len(chosen)
    [last] = simulated(range(k, k + 1))
    # An index case is never among the random immune, so each set then has graphs of its own.
    # Otherwise one search of the whole graph gives the same, and sooner if outbreaks are large.
    if (model.n_immune and model.immune_positions is None) or (k - 1) * last.mean() < model.n:
        return np.array([*simulated(range(1, k)), last])
    return np.stack(batch.search(model, _Reached(chosen))[0], axis=1)


def _table(model: Model, chosen: list[int], values: list[Interval], meaning: str) -> "pd.DataFrame":
    import pandas as pd

    people = model.population.at(chosen)
    table = pd.DataFrame(
        [{"person": x} | value.columns("value") for x, value in zip(people, values, strict=True)]
    )
    table.attrs["value"] = meaning
    return table


@dataclass(frozen=True)
class _Sets(Search):
    """A sample of susceptibility sets if `backwards`, and otherwise of the model's outbreaks."""

    seed: int
    room: int
    backwards: bool
    shuffled: np.ndarray
    """Everyone, in a random order."""

    def answer(self, sampler: Sampler, run: int, sums: Any) -> SetsToMeet:
        arcs, model = sampler.arcs(run), sampler.model
        starts = arcs.initial[None]
        if model.initial_positions is None:
            if model.n_initial == 1:  # one random order will do, begun at evenly spread places
                people = np.roll(self.shuffled, int(run * _GOLDEN % 1 * model.n))
            else:
                people = np.random.default_rng([self.seed, run]).permutation(model.n)
            people = people[~arcs.immune[people]] if model.n_immune else people
            starts = people[people.size % model.n_initial :].reshape(-1, model.n_initial)
        forwards = Adjacency.of(arcs)
        ways = (forwards, forwards.reversed())[:: -1 if self.backwards else 1]
        return sets_to_meet(ways[0], ways[1], strong_components(arcs), starts, self.room)


@dataclass(frozen=True)
class _Reached(Search):
    """The final size from the first of the chosen, from the first two, and so on."""

    chosen: list[int]

    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        first = Adjacency.of(sampler.arcs(run)).first_to_reach(self.chosen)
        return np.bincount(first, minlength=len(self.chosen) + 1)[:-1].cumsum()


@dataclass(frozen=True)
class _Seen(Search):
    """The chance, over all starts in one graph, that the first j of the chosen see the outbreak."""

    chosen: list[int]

    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        arcs, model, k = sampler.arcs(run), sampler.model, len(self.chosen)
        first = Adjacency.of(arcs).reversed().first_to_reach(self.chosen)
        if model.initial_positions is not None:
            return 1.0 * (first[arcs.initial].min() <= np.arange(k))
        people, drawn = model.n - model.n_immune, model.n_initial
        unseen = people - np.bincount(first[~arcs.immune], minlength=k + 1)[:-1].cumsum()
        # The chance that all the initial infectives are among the unseen is hypergeometric.
        earlier = np.arange(drawn)
        return 1 - np.prod((unseen[:, None] - earlier).clip(0) / (people - earlier), axis=1)
