"""Infections by group and by route, from runs that are drawn again."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.graph import infecting_arcs
from epigraph.messages import Caller, InPython, Message
from epigraph.model import Grouping, Model, checks
from epigraph.sampling import Sampler
from epigraph.simulation.batch import Batch
from epigraph.simulation.search import CaseSearch, Search
from epigraph.simulation.summary import share_interval

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _CasesByGroup(CaseSearch):
    group_of: np.ndarray
    groups: int

    def of_cases(self, cases: np.ndarray, sums: Any) -> np.ndarray:
        return np.bincount(self.group_of[cases], minlength=self.groups).astype(np.int32)


def _require_memory(caller: str, runs: int, cells: int) -> None:
    what = Message(Caller(caller), f"{cells:,} counts for each of {runs:,} runs")
    # Up to eight bytes a count, held twice while the runs' rows are stacked.
    checks.fits_in_memory(what, 16.0 * runs * cells, "Use fewer groups or fewer runs.")


def cases_by_group(batch: Batch, model: Model, groups: Grouping, runs: range) -> np.ndarray:
    """The number of cases, with a row for each run and a column for each group."""
    _require_memory(batch.caller, len(runs), len(groups.names))
    counts, _ = batch.search(model, _CasesByGroup(groups.group_of, len(groups.names)), runs)
    return np.stack(counts)


def group_table(counts: np.ndarray, groups: Grouping, major: np.ndarray) -> "pd.DataFrame":
    """What `Outbreaks.by` returns."""
    import pandas as pd

    rows = [
        {"people": size}
        | share_interval(cases, size).columns("attack_rate")
        | share_interval(cases[major], size).columns("major_attack_rate")
        for cases, size in zip(counts.T, groups.sizes.tolist(), strict=True)
    ]
    return pd.DataFrame(rows, index=pd.Index(groups.names, name="group", tupleize_cols=False))


@dataclass(frozen=True)
class _InfectionsByRoute(Search):
    """A run's infections in each layer, or from each group to each."""

    groups: Grouping | None

    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        model = sampler.model
        arcs = sampler.arcs(run, timed=True)
        latent = None if model.latent is None else sampler.latent_periods(run)
        sources, arc_numbers, shares = infecting_arcs(arcs, latent, sampler.stop)
        if self.groups is None:
            return np.bincount(arcs.layers[arc_numbers], shares, len(model.layers))
        group_of = self.groups.group_of
        n_groups = len(self.groups.names)
        # The matrix of who infects whom, flattened by rows.
        cells = group_of[sources] * n_groups + group_of[arcs.targets[arc_numbers]]
        return np.bincount(cells, shares, n_groups**2)


def route_table(
    batch: Batch, model: Model, groups: Grouping | None, runs: np.ndarray, new_cases: np.ndarray
) -> "pd.DataFrame":
    """What `Outbreaks.routes` returns, for runs with so many cases besides the index cases."""
    import pandas as pd

    if not new_cases.any():
        raise ModelError(Caller("routes"), "nobody is infected in these runs but the index cases.")
    cells = len(model.layers) if groups is None else len(groups.names) ** 2
    _require_memory("routes", runs.size, cells)
    if cells == 1:
        counts = new_cases[:, None]
    elif model.timed:
        answers, _ = batch.search(model, _InfectionsByRoute(groups), runs[new_cases > 0])
        counts = np.stack(answers)
    else:
        raise ModelError(
            Caller("routes"),
            "under Thresholds, all earlier cases together infect a person, so nobody has "
            "one infector.",
            InPython(" Use by() for who is infected."),
        )
    totals = counts.sum(axis=1)
    rows = [
        {"infections": by_this_route.sum() / runs.size}
        | share_interval(by_this_route, totals).columns("share")
        for by_this_route in counts.T
    ]
    if groups is None:
        return pd.DataFrame(rows, pd.Index(model.layer_names, name="layer"))
    names = [pd.Index(groups.names, tupleize_cols=False)] * 2
    codes = np.divmod(np.arange(cells), len(groups.names))
    return pd.DataFrame(rows, pd.MultiIndex(names, codes, names=["infector", "infected"]))
