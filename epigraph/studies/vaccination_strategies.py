"""Whom to vaccinate, by strategy."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Value, joined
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
    chance_over_campaigns,
    drawn_immune,
    eligible_positions,
    mean_over_campaigns,
    n_random_immune,
)
from epigraph.studies.greedy_vaccination import graphs_for_greedy, greedy_order
from epigraph.theory import has_listed_degrees, strategy_named, vaccination_scores

if TYPE_CHECKING:
    import pandas as pd

STRATEGIES = ("random", "acquaintance", "degree", "influence")
"""Those that are compared by default."""
EVERY_STRATEGY = ("random", "acquaintance", "degree", "strength", "influence", "greedy")
_GRAPHS_FOR_INFLUENCE = 200

_Ranking = Callable[[np.random.Generator], np.ndarray]
"""Draws the order in which people get doses, as their positions."""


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
    caller = "vaccination_order"
    generator = np.random.default_rng(as_seed(rng))
    check_strategy(caller, require_model(caller, model), strategy)
    batch = Batch(caller, 1, 0, workers, executor, progress)  # only to say where work is done
    group = eligible_positions(caller, model, among)
    # An order does not depend on who is immune at random, so it may hold the whole group.
    count = group.size if doses is None else _doses_up_to(caller, doses, group.size)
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
    threshold = major_threshold(caller, model, major)
    if isinstance(among, Iterator):  # it is read more than once
        among = list(among)
    group = eligible_positions(caller, model, among)
    amounts = _coverages_and_doses(caller, model, coverage, doses, among)
    names = [strategies] if isinstance(strategies, str) else list(strategies)
    for name in names:
        check_strategy(caller, model, name)
    # The random immune are passed over, so an order must be longer by their number.
    length = max(count for _, count in amounts) + n_random_immune(model)
    rankings = [
        _ranking(batch, model, name, graphs, group, length, np.random.default_rng(batch.seed))
        for name in names
    ]
    rows: list[dict[str, Any]] = []
    scenarios = 1 + len(names) * sum(count > 0 for _, count in amounts)  # with the baseline
    campaigns_done = itertools.count(1)
    with progress_bar(caller, scenarios * len(campaign_sizes(batch.runs)), progress) as report:

        def simulated(ranking: _Ranking, count: int) -> _Campaigns:
            return _simulate_campaigns(
                batch, model, ranking, count, lambda: report(next(campaigns_done))
            )

        baseline = simulated(lambda generator: group[:0], 0)
        for name, ranking in zip(names, rankings, strict=True):
            for fraction, count in amounts:
                campaigns = simulated(ranking, count) if count else baseline
                rows.append(
                    {"strategy": name, "coverage": fraction, "vaccinated": count}
                    | {"runs": batch.runs, "seed": batch.seed}
                    | _outcome_columns(model, campaigns, baseline, threshold)
                )
    return pd.DataFrame(rows)


class _Campaigns(NamedTuple):
    """The simulations of one strategy with one number of doses."""

    final_sizes: list[np.ndarray]
    """For each campaign, those of its runs."""
    first_recipients: np.ndarray
    """The positions of those vaccinated in the first campaign."""


def _simulate_campaigns(
    batch: Batch, model: Model, ranking: _Ranking, doses: int, after_each: Callable[[], None]
) -> _Campaigns:
    """Split the batch's runs among campaigns, each of which draws its recipients anew."""
    final_sizes = []
    for number, runs in enumerate(campaign_sizes(batch.runs)):
        generator = np.random.default_rng([batch.seed, number])
        # These two are drawn before the order, so that they are the same for every strategy.
        seed = as_seed(generator)
        immune = drawn_immune(model, generator)
        order = ranking(generator)
        recipients = order[~np.isin(order, immune)][:doses]
        if number == 0:
            first_recipients = recipients
        vaccinated = model.replace(immune=model.population.at(np.concatenate([immune, recipients])))
        outbreaks = simulate(
            vaccinated,
            runs,
            rng=seed,
            workers=batch.workers,
            executor=batch.executor,
            progress=False,
        )
        final_sizes.append(outbreaks.final_size)
        after_each()
    return _Campaigns(final_sizes, first_recipients)


def _outcome_columns(
    model: Model, campaigns: _Campaigns, baseline: _Campaigns, threshold: int
) -> dict[str, Any]:
    sizes = campaigns.final_sizes
    major = [each >= threshold for each in sizes]
    changes = [each - before for each, before in zip(sizes, baseline.final_sizes, strict=True)]
    return (
        chance_over_campaigns(major).columns("outbreak_probability")
        | mean_over_campaigns(sizes, model.n_initial, model.n).columns("mean_final_size")
        | {"people": tuple(model.population.at(campaigns.first_recipients))}
        | mean_over_campaigns(changes, -np.inf, np.inf).columns("difference")
    )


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
    if graphs is not None:
        graphs = checks.whole(caller, "graphs", graphs, 1)
    if strategy == "greedy":
        graphs = graphs or graphs_for_greedy(model)
        rounds = Batch(caller, graphs, as_seed(generator), batch.workers, batch.executor, False)
        order = greedy_order(rounds, model, group, min(doses, group.size), batch.progress)
        return lambda generator: order
    score = vaccination_scores(model, strategy, generator, graphs or _GRAPHS_FOR_INFLUENCE)

    def draw(generator: np.random.Generator) -> np.ndarray:
        # An acquaintance is first named after an exponential time, whose rate is their score.
        # For the other strategies these waiting times only break ties.
        waits = generator.exponential(size=model.n)
        priority = score / waits if strategy == "acquaintance" else score
        return group[np.lexsort((waits[group], -priority[group]))]

    return draw


def _coverages_and_doses(
    caller: str, model: Model, coverage: Any, doses: Any, among: Any
) -> list[tuple[float, int]]:
    """Each coverage with its number of doses, from whichever of the two was given."""
    if (coverage is None) == (doses is None):
        raise ModelError(
            Caller(caller),
            "give either ",
            Argument("coverage"),
            ", a fraction of all people, or ",
            Argument("doses"),
            ".",
        )
    if doses is not None:
        counts = [check_doses(caller, model, x, among) for x in np.atleast_1d(doses)]
        if not counts:
            raise ModelError(Caller(caller), Argument("doses"), " is empty; give at least one.")
        return [(count / model.n, count) for count in counts]
    fractions = [checks.probability(caller, "coverage", x) for x in np.atleast_1d(coverage)]
    most = _most_doses(caller, model, among)
    if not fractions or round(max(fractions) * model.n) > most:
        raise ModelError(
            Caller(caller),
            Argument("coverage", coverage),
            f" must give fractions from 0 to {most / model.n:.4g}, the share of people who can be "
            "vaccinated.",
        )
    return [(fraction, round(fraction * model.n)) for fraction in fractions]


def check_doses(caller: str, model: Model, doses: Any, among: Any = None) -> int:
    """Check a number of doses, 0 or more, that `compare_vaccination` is to give."""
    return _doses_up_to(caller, doses, _most_doses(caller, model, among))


def _most_doses(caller: str, model: Model, among: Any) -> int:
    """How many of a group can be vaccinated in every campaign, with index cases to spare."""
    # The random immune get no dose, and may all be in the group.
    surely_eligible = eligible_positions(caller, model, among).size - n_random_immune(model)
    return min(model.n_susceptible, max(surely_eligible, 0))


def _doses_up_to(caller: str, doses: Any, most: int) -> int:
    count = checks.whole(caller, "doses", doses)
    if count > most:
        raise ModelError(
            Caller(caller),
            Argument("doses", count),
            f" must be from 0 to {most:,}, the number of people who can be vaccinated.",
        )
    return count


def check_strategy(caller: str, model: Model, strategy: Any) -> None:
    """Refuse a strategy that is unknown, or that the model does not allow."""
    strategy_named(caller, strategy, EVERY_STRATEGY)
    if strategy in ("influence", "greedy"):
        require_one_graph(caller, model)
    elif strategy != "random" and not model.networks:
        if strategy == "degree" and has_listed_degrees(model):
            return
        raise ModelError(
            Caller(caller),
            "the model has no Network layer, which ",
            Value(strategy),
            " needs. Use ",
            joined(", ", map(Value, ("random", "influence", "greedy")), last=" or "),
            InPython("; for households and random graphs, see also theory.critical_vaccination"),
            ".",
        )
