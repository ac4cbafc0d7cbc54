"""Scenarios side by side, run for run."""

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Value
from epigraph.model import Grouping, Model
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
from epigraph.studies.campaigns import (
    Vaccination,
    campaign_sizes,
    chance_over_campaigns,
    mean_over_campaigns,
)
from epigraph.studies.table_columns import simulation_columns

if TYPE_CHECKING:
    import pandas as pd

_CALLER = "compare_scenarios"


class _ScenarioRuns(NamedTuple):
    """A scenario's cases, with a row for each run and a column for each group."""

    model: Model
    groups: Grouping
    cases: np.ndarray
    in_campaigns: bool
    """Whether the vaccine's recipients were drawn anew for each campaign of runs."""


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
        raise ModelError(
            Caller(_CALLER), Argument("by"), " must give the same groups in every scenario."
        )
    thresholds = [_major_threshold(model, models[0], major) for model in models]
    outcomes: list[_ScenarioRuns] = []
    with progress_bar(_CALLER, len(models) * batch.runs, progress) as report:
        for scenario, groups in zip(scenarios.values(), groupings, strict=True):
            runs_done = len(outcomes) * batch.runs
            outcomes.append(_simulate_scenario(batch, scenario, groups, runs_done, report))
    rows = [
        _row(outcome, outcomes[0], batch.seed, threshold, by is not None)
        for outcome, threshold in zip(outcomes, thresholds, strict=True)
    ]
    return pd.DataFrame(rows, pd.Index(list(scenarios), name="scenario", tupleize_cols=False))


def _models(scenarios: Any) -> list[Model]:
    """Check the scenarios, and give the model of each, before any vaccination."""
    if not (isinstance(scenarios, Mapping) and scenarios):
        raise ModelError(
            Caller(_CALLER),
            Argument("scenarios", scenarios),
            " must be a dict of models by name",
            InPython(", as in {'as now': model, 'halved': model.scaled(0.5)}"),
            ".",
        )
    for name, scenario in scenarios.items():
        if not isinstance(scenario, Model | Vaccination):
            raise ModelError(
                Caller(_CALLER),
                "the scenario ",
                Value(name),
                " is ",
                Value(scenario),
                ", but must be a Model or a Vaccination.",
            )
    return [_model_of(scenario) for scenario in scenarios.values()]


def _model_of(scenario: Model | Vaccination) -> Model:
    return scenario if isinstance(scenario, Model) else scenario.model


def _major_threshold(model: Model, baseline: Model, major: float | None) -> int:
    """The least size of a major outbreak: the baseline's, if the two models are comparable."""
    comparable = model.n == baseline.n and model.n_initial == baseline.n_initial
    return major_threshold(_CALLER, baseline if comparable else model, major)


def _grouping(model: Model, by: Any) -> Grouping:
    if by is None:
        return Grouping(np.zeros(model.n, np.uint8), ["everyone"])
    return Grouping.of(_CALLER, "by", by, model.population)


def _simulate_scenario(
    batch: Batch,
    scenario: Model | Vaccination,
    groups: Grouping,
    runs_done: int,
    report: Callable[[int], None],
) -> _ScenarioRuns:
    """Count the cases in each run. The progress bar, `report`, moves on from `runs_done`."""
    in_campaigns = isinstance(scenario, Vaccination) and scenario.random
    cases = []
    first_run = 0
    for number, size in enumerate(campaign_sizes(batch.runs) if in_campaigns else [batch.runs]):
        if isinstance(scenario, Vaccination):
            model = scenario.draw(np.random.default_rng([batch.seed, number]))
        else:
            model = scenario
        step = batch.as_step(runs_done + first_run, report)
        cases.append(cases_by_group(step, model, groups, range(first_run, first_run + size)))
        first_run += size
    return _ScenarioRuns(_model_of(scenario), groups, np.concatenate(cases), in_campaigns)


def _row(
    scenario: _ScenarioRuns, baseline: _ScenarioRuns, seed: int, threshold: int, by_group: bool
) -> dict[str, Any]:
    """A scenario's row of the table.

    The runs of one campaign share its recipients, and so are not independent. Where there are
    campaigns, intervals therefore come from the spread between them, and not between runs.
    """
    sizes = scenario.cases.sum(axis=1)
    major = sizes >= threshold
    campaign_starts = np.cumsum([0, *campaign_sizes(sizes.size)[:-1]])
    sample_starts = campaign_starts if scenario.in_campaigns else np.arange(sizes.size)
    either_in_campaigns = scenario.in_campaigns or baseline.in_campaigns

    def by_campaign(values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, campaign_starts[1:])

    def mean(values: np.ndarray, least: float, most: float, in_campaigns: bool) -> Interval:
        if in_campaigns:
            return mean_over_campaigns(by_campaign(values), least, most)
        return mean_interval(values, least, most)

    def estimates(
        cases: np.ndarray, baseline_cases: np.ndarray, people: int, attack_rate_name: str
    ) -> dict[str, float]:
        """The columns for a group of so many people, from its cases in each run."""
        in_major_outbreaks = np.add.reduceat([cases * major, people * major], sample_starts, axis=1)
        difference = mean(cases - baseline_cases, -np.inf, np.inf, either_in_campaigns)
        return (
            share_interval(*in_major_outbreaks).columns(attack_rate_name)
            | mean(cases, 0, people, scenario.in_campaigns).columns("mean_final_size")
            | difference.columns("difference")
        )

    row = simulation_columns(summarise(scenario.model, seed, sizes, threshold))
    overall = estimates(sizes, baseline.cases.sum(axis=1), scenario.model.n, "attack_rate")
    if scenario.in_campaigns:
        row |= overall | chance_over_campaigns(by_campaign(major)).columns("outbreak_probability")
    else:  # the summary's own intervals hold, and only the difference is new
        row |= {name: value for name, value in overall.items() if name not in row}
    if by_group:
        for k, people in enumerate(scenario.groups.sizes.tolist()):
            # The name follows `Outbreaks.by`, where a group's "attack_rate" is over all runs.
            found = estimates(
                scenario.cases[:, k], baseline.cases[:, k], people, "major_attack_rate"
            )
            row |= {f"{name}:{scenario.groups.names[k]}": value for name, value in found.items()}
    return row
