"""Scenarios side by side, run for run."""

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.model import Grouping, Model, checks
from epigraph.sampling import as_seed
from epigraph.simulation import (
    Batch,
    Interval,
    cases_by_group,
    major_threshold,
    mean_interval,
    progress_bar,
    share_interval,
    summarise,
)
from epigraph.studies.campaigns import Vaccination, campaign_sizes, chance_over, mean_over
from epigraph.studies.table_columns import simulation_columns

if TYPE_CHECKING:
    import pandas as pd

_CALLER = "compare_scenarios"


class _Outcome(NamedTuple):
    """A scenario's cases, with a row for each run and a column for each group."""

    model: Model
    groups: Grouping
    cases: np.ndarray
    in_campaigns: bool


def compare_scenarios(
    scenarios: Mapping[Hashable, Model | Vaccination],
    runs: int = 1000,
    *,
    by: Any = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    major: float | None = None,
) -> "pd.DataFrame":
    """Simulate several scenarios under one seed, and compare each with the first.

    Run k of every scenario has the same index cases, periods and random numbers, as far as the
    models allow, so the differences are more precise than separate simulations would give.

    Parameters
    ----------
    scenarios
        A `Model` or a `Vaccination` under each name. The first is the baseline.
    by
        Each person's group, as for `Outbreaks.by`.
    runs, rng, workers, executor, progress
        As for `simulate`.
    major
        As for `simulate`. By default the baseline's rule serves every scenario with its n and its
        number of initial infectives, so that immunity does not change what counts as major.

    Returns
    -------
    DataFrame
        A row for each scenario: `outbreak_probability`, `attack_rate` in major outbreaks,
        `mean_final_size`, and its `difference` from the baseline's, with the `_low` and `_high` of
        95% intervals. With `by`, the last three are there for each group too, as in
        `difference:nurse`, `difference_low:nurse` and `major_attack_rate:nurse`.

    Examples
    --------
    >>> import epigraph as eg
    >>> home = eg.Model(eg.Households([4], p=1.0), initial=[0])
    >>> scenarios = {"as now": home, "two doses": eg.Vaccination(home, doses=2)}
    >>> eg.compare_scenarios(scenarios, runs=20).difference.to_dict()
    {'as now': 0.0, 'two doses': -2.0}
    """
    import pandas as pd

    models = _models(scenarios)
    batch = Batch(_CALLER, runs, as_seed(rng), workers, executor, False)
    groupings = [_grouping(model, by) for model in models]
    if any(each.names != groupings[0].names for each in groupings):
        raise ModelError(f"{_CALLER}: by must give the same groups in every scenario.")
    alike = [(x.n, x.n_initial) == (models[0].n, models[0].n_initial) for x in models]
    thresholds = [
        major_threshold(_CALLER, models[0] if same else model, major)
        for model, same in zip(models, alike, strict=True)
    ]
    outcomes: list[_Outcome] = []
    with progress_bar(_CALLER, len(models) * batch.runs, progress) as report:
        for scenario, model, groups in zip(scenarios.values(), models, groupings, strict=True):
            before = len(outcomes) * batch.runs
            outcomes.append(_run(batch, scenario, model, groups, before, report))
    rows = [
        _row(outcome, outcomes[0], batch.seed, threshold, by is not None)
        for outcome, threshold in zip(outcomes, thresholds, strict=True)
    ]
    return pd.DataFrame(rows, pd.Index(list(scenarios), name="scenario", tupleize_cols=False))


def _models(scenarios: Any) -> list[Model]:
    if not (isinstance(scenarios, Mapping) and scenarios):
        raise ModelError(
            f"{_CALLER}: scenarios={checks.show(scenarios)} must be a dict of models by name, as in "
            "{'as now': model, 'halved': model.scaled(0.5)}."
        )
    for name, scenario in scenarios.items():
        if not isinstance(scenario, Model | Vaccination):
            raise ModelError(
                f"{_CALLER}: the scenario {checks.show(name)} is {checks.show(scenario)}, but must "
                "be a Model or a Vaccination."
            )
    return [x if isinstance(x, Model) else x.model for x in scenarios.values()]


def _grouping(model: Model, by: Any) -> Grouping:
    if by is None:
        return Grouping(np.zeros(model.n, np.uint8), ["everyone"])
    return Grouping.of(_CALLER, "by", by, model.population)


def _run(
    batch: Batch,
    scenario: Any,
    model: Model,
    groups: Grouping,
    before: int,
    report: Callable[[int], None],
) -> _Outcome:
    in_campaigns = scenario is not model and scenario.random
    parts, first = [], 0
    for number, size in enumerate(campaign_sizes(batch.runs) if in_campaigns else [batch.runs]):
        generator = np.random.default_rng([batch.seed, number])
        drawn = model if scenario is model else scenario.draw(generator)
        step = batch.as_step(before + first, report)
        parts.append(cases_by_group(step, drawn, groups, range(first, first + size)))
        first += size
    return _Outcome(model, groups, np.concatenate(parts), in_campaigns)


def _row(own: _Outcome, baseline: _Outcome, seed: int, threshold: int, by: bool) -> dict[str, Any]:
    model, sizes = own.model, own.cases.sum(axis=1)
    major, row = sizes >= threshold, simulation_columns(summarise(model, seed, sizes, threshold))
    starts = np.cumsum([0, *campaign_sizes(sizes.size)[:-1]])

    def mean(values: np.ndarray, least: float, most: float, in_campaigns: bool) -> Interval:
        if in_campaigns:
            return mean_over(np.split(values, starts[1:]), least, most)
        return mean_interval(values, least, most)

    def estimates(cases: np.ndarray, before: np.ndarray, people: int) -> dict[str, float]:
        units = starts if own.in_campaigns else np.arange(sizes.size)
        in_major = np.add.reduceat([cases * major, people * major], units, axis=1)
        paired = own.in_campaigns or baseline.in_campaigns
        return (
            share_interval(*in_major).columns("attack_rate")
            | mean(cases, 0, people, own.in_campaigns).columns("mean_final_size")
            | mean(cases - before, -np.inf, np.inf, paired).columns("difference")
        )

    overall = estimates(sizes, baseline.cases.sum(axis=1), model.n)
    if own.in_campaigns:
        row |= overall | chance_over(np.split(major, starts[1:])).columns("outbreak_probability")
    row |= {name: value for name, value in overall.items() if name not in row}
    for k, people in enumerate(own.groups.sizes.tolist() if by else []):
        found = estimates(own.cases[:, k], baseline.cases[:, k], people)
        for name, value in found.items():  # in `runs.by`, a group's attack rate is over all runs
            row[f"{name.replace('attack', 'major_attack')}:{own.groups.names[k]}"] = value
    return row
