"""Whom to vaccinate, by strategy."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.model import Model, checks, require_model
from epigraph.sampling import as_seed
from epigraph.simulation import (
    Batch,
    major_threshold,
    progress_bar,
    require_one_graph,
    simulate,
)
from epigraph.studies.campaigns import (
    campaign_sizes,
    chance_over,
    drawn_immune,
    eligible,
    mean_over,
)
from epigraph.studies.greedy_vaccination import graphs_for_greedy, greedy_order
from epigraph.theory import has_listed_degrees, strategy_named, vaccination_scores

if TYPE_CHECKING:
    import pandas as pd

STRATEGIES = ("random", "acquaintance", "degree", "influence")
EVERY_STRATEGY = (*STRATEGIES[:3], "strength", "influence", "greedy")
_GRAPHS_FOR_INFLUENCE = 200

_Ranking = Callable[[np.random.Generator], np.ndarray]


def vaccination_order(
    model: Model,
    strategy: str,
    *,
    doses: int | None = None,
    among: Any = None,
    rng: Any = None,
    graphs: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> list[Hashable]:
    """The people, in the order in which a strategy would vaccinate them.

    Parameters
    ----------
    model
        The epidemic. Its listed initial and immune people are left out.
    strategy
        `"random"`; `"acquaintance"`, in which random people each name a random neighbour (Cohen,
        Havlin and ben-Avraham 2003); `"degree"`, most neighbours first; `"strength"`, largest total
        weight of edges first; `"influence"`, largest mean final size as the index case first; or
        `"greedy"`, each in turn the person whose protection prevents most cases. Ties are broken at
        random. The three that count neighbours need a `Network` layer; `"degree"` also takes a
        `Configuration` with each person's degree.
    doses
        How many people to give; by default all. `"greedy"` is much quicker for a few.
    among
        Those who may be vaccinated, as a list or a mask; by default everyone.
    rng
        A seed, a NumPy `Generator` or None.
    graphs
        The number of contact graphs from which to estimate influence, by default 200; or for each
        round of `"greedy"`, by default 200 to 1,000.
    workers, executor, progress
        As for `simulate`, for `"greedy"`.

    Returns
    -------
    list
        The people's labels, the first to be vaccinated first.

    References
    ----------
    Cohen, Havlin and ben-Avraham (2003).

    Examples
    --------
    >>> import networkx as nx, epigraph as eg
    >>> model = eg.Model(eg.Network(nx.karate_club_graph(), p=0.3))
    >>> eg.vaccination_order(model, "degree", rng=1)[:3]
    [33, 0, 32]
    """
    caller, generator = "vaccination_order", np.random.default_rng(as_seed(rng))
    check_strategy(caller, require_model(caller, model), strategy)
    batch, group = Batch(caller, 1, 0, workers, executor, progress), eligible(caller, model, among)
    count = group.size
    if doses is not None:
        [(_, count)] = _doses(caller, model, None, checks.whole(caller, "doses", doses), group.size)
    ranking = _ranking(batch, model, strategy, graphs, group, count, generator)
    return model.population.at(ranking(generator)[:count])


def compare_vaccination(
    model: Model,
    coverage: float | Sequence[float] | None = None,
    runs: int = 2000,
    *,
    doses: int | Sequence[int] | None = None,
    among: Any = None,
    strategies: Sequence[str] = STRATEGIES,
    rng: Any = None,
    graphs: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    major: float | None = None,
) -> "pd.DataFrame":
    """Simulate a perfect vaccine under several strategies, all with the same contact graphs.

    The runs are split among campaigns of about 25, each of which draws its people anew, and the
    intervals come from the spread between campaigns. Random initial infectives are among the
    unvaccinated. No strategy has seen these graphs when it chooses.

    Parameters
    ----------
    model
        The epidemic.
    coverage, doses
        How many to vaccinate, exactly one of them: a fraction of all people or a number, or
        several. 0 gives the baseline.
    runs
        The number of runs for each strategy and coverage.
    strategies, among, graphs
        See `vaccination_order`.
    rng, workers, executor, progress, major
        As for `simulate`. What counts as major is the same at every coverage.

    Returns
    -------
    DataFrame
        A row for each strategy and coverage, with `outbreak_probability` and `mean_final_size`,
        and the `_low` and `_high` of their 95% intervals. `people` names those vaccinated in the
        first campaign; in the others they differ only by chance and ties. `difference` is the
        change in the mean final size from no vaccine, paired.

    References
    ----------
    Cohen, Havlin and ben-Avraham (2003).
    """
    import pandas as pd

    caller = "compare_vaccination"
    require_model(caller, model)
    batch = Batch(caller, runs, as_seed(rng), workers, executor, progress)
    threshold, group = major_threshold(caller, model, major), eligible(caller, model, among)
    # The random immune get no dose, and may all be in the group.
    passed_over = model.n_immune if model.immune_positions is None else 0
    most = min(model.n_susceptible, max(group.size - passed_over, 0))
    amounts, seed = _doses(caller, model, coverage, doses, most), batch.seed
    names = [strategies] if isinstance(strategies, str) else list(strategies)
    for name in names:
        check_strategy(caller, model, name)
    needed = max(count for _, count in amounts) + passed_over
    rankings = [
        _ranking(batch, model, x, graphs, group, needed, np.random.default_rng(seed)) for x in names
    ]
    options = {"workers": workers, "executor": executor, "progress": False}
    rows: list[dict[str, Any]] = []
    shares = campaign_sizes(batch.runs)
    simulated = 1 + len(names) * sum(count > 0 for _, count in amounts)
    total, done = simulated * len(shares), itertools.count(1)
    with progress_bar(caller, total, progress) as report:

        def outcomes(ranking: _Ranking, count: int) -> tuple[list[np.ndarray], np.ndarray]:
            """The final sizes in each campaign, and the recipients in the first."""
            sizes: list[np.ndarray] = []
            recipients: list[np.ndarray] = []
            campaigns = zip(shares, _campaigns(model, ranking, count, seed), strict=False)
            for share, (vaccinated, each, chosen) in campaigns:
                sizes.append(simulate(vaccinated, share, rng=each, **options).final_size)
                recipients = recipients or [chosen]
                report(next(done))
            return sizes, recipients[0]

        baseline, nobody = outcomes(lambda generator: group[:0], 0)
        for name, ranking in zip(names, rankings, strict=True):
            for fraction, count in amounts:
                sizes, chosen = outcomes(ranking, count) if count else (baseline, nobody)
                changes = [x - before for x, before in zip(sizes, baseline, strict=True)]
                rows.append(
                    {"strategy": name, "coverage": fraction, "vaccinated": count}
                    | {"runs": batch.runs, "seed": seed}
                    | chance_over([x >= threshold for x in sizes]).columns("outbreak_probability")
                    | mean_over(sizes, model.n_initial, model.n).columns("mean_final_size")
                    | {"people": tuple(model.population.at(chosen))}
                    | mean_over(changes, -np.inf, np.inf).columns("difference")
                )
    return pd.DataFrame(rows)


def _doses(
    caller: str, model: Model, coverage: Any, doses: Any, most: int
) -> list[tuple[float, int]]:
    """Each coverage with its number of doses."""
    if (coverage is None) == (doses is None):
        raise ModelError(f"{caller}: give either coverage, a fraction of all people, or doses.")
    if doses is not None:
        counts = [checks.whole(caller, "doses", x) for x in np.atleast_1d(doses)]
        if not counts or max(counts) > most:
            raise ModelError(
                f"{caller}: doses={checks.show(doses)} must give numbers from 0 to {most:,}, the "
                "people who can be vaccinated."
            )
        return [(count / model.n, count) for count in counts]
    fractions = [checks.probability(caller, "coverage", x) for x in np.atleast_1d(coverage)]
    if not fractions or round(max(fractions) * model.n) > most:
        raise ModelError(
            f"{caller}: coverage={checks.show(coverage)} must give fractions from 0 to "
            f"{most / model.n:.4g}, the share of people who can be vaccinated."
        )
    return [(fraction, round(fraction * model.n)) for fraction in fractions]


def _campaigns(
    model: Model, ranking: _Ranking, doses: int, seed: int
) -> Iterator[tuple[Model, int, np.ndarray]]:
    """Vaccinated models with their seeds, which are the same for every ranking, and recipients."""
    for campaign in itertools.count():
        generator = np.random.default_rng([seed, campaign])
        campaign_seed, immune = as_seed(generator), drawn_immune(model, generator)
        order = ranking(generator)
        chosen = order[~np.isin(order, immune)][:doses]
        vaccinated = model.replace(immune=model.population.at(np.concatenate([immune, chosen])))
        yield vaccinated, campaign_seed, chosen


def _ranking(
    batch: Batch,
    model: Model,
    strategy: str,
    graphs: int | None,
    group: np.ndarray,
    doses: int,
    generator: np.random.Generator,
) -> _Ranking:
    """A function that draws an order of the group's positions, or at least of `doses` of them."""
    caller = batch.caller
    graphs = None if graphs is None else checks.whole(caller, "graphs", graphs, 1)
    if strategy == "greedy":
        options = batch.workers, batch.executor, False
        rounds = Batch(caller, graphs or graphs_for_greedy(model), as_seed(generator), *options)
        order = greedy_order(rounds, model, group, min(doses, group.size), batch.progress)
        return lambda generator: order
    score = vaccination_scores(model, strategy, generator, graphs or _GRAPHS_FOR_INFLUENCE)

    def draw(generator: np.random.Generator) -> np.ndarray:
        waits = generator.exponential(size=model.n)
        priority = score / waits if strategy == "acquaintance" else score
        return group[np.lexsort((waits[group], -priority[group]))]

    return draw


def check_strategy(caller: str, model: Model, strategy: Any) -> None:
    """Refuse a strategy that is unknown, or that the model does not allow."""
    strategy_named(caller, strategy, EVERY_STRATEGY)
    if strategy in ("influence", "greedy"):
        require_one_graph(caller, model)
    elif strategy != "random" and not model.networks:
        if strategy == "degree" and has_listed_degrees(model):
            return
        raise ModelError(
            f"{caller}: the model has no Network layer, which {strategy!r} needs. Use 'random', "
            "'influence' or 'greedy'; for households and random graphs, see also "
            "theory.critical_vaccination."
        )
