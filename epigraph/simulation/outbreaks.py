"""The results of many runs."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.graph import ContactGraph, TimeCourse, require_times
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Grouping, Model, PersonArray, ReadOnly, checks, critical_outbreak_size
from epigraph.sampling import (
    Sampler,
    draw_version,
    require_memory_to_simulate,
    require_same_draws,
    search_bytes,
)
from epigraph.simulation.batch import Batch
from epigraph.simulation.breakdown import cases_by_group, group_table, route_table
from epigraph.simulation.summary import Summary, summarise
from epigraph.simulation.tally import Tally
from epigraph.simulation.time_courses import (
    TimeCourses,
    collect_generations,
    collect_time_courses,
    events_of,
)

if TYPE_CHECKING:
    import pandas as pd


# Keeps a threshold that should be a whole number from being rounded up to the next.
_ROUNDING = 1e-9
# How many runs to draw again by default, where each costs a whole graph.
_DEFAULT_REPLAYS = 100


def major_threshold(caller: str, model: Model, major: Any) -> int:
    """The least final size of a major outbreak, for a `major=` argument."""
    if major is None:
        new_cases = math.ceil(critical_outbreak_size(model.n_susceptible) - _ROUNDING)
        return model.n_initial + max(1, new_cases)
    if checks.is_real(major) and 0 < major < 1:
        return max(1, math.ceil(major * model.n - _ROUNDING))
    try:
        return checks.whole(caller, "major", major, 1)
    except ModelError as error:
        raise ModelError(error.message, " Or give a fraction of n, between 0 and 1.") from None


class Outbreaks(ReadOnly):
    """The outcome of each run of `simulate`. It cannot be changed; to sort an array, copy it.

    Attributes
    ----------
    final_size
        The number infected in each run, index cases included.
    major_threshold
        The least final size that counts as a major outbreak.
    model, seed
        What was simulated.
    """

    def __init__(self, model: Model, seed: int, tally: Tally, threshold: int) -> None:
        self.model = model
        self.seed = seed
        self.major_threshold = threshold
        self.final_size = tally.final_size
        self._tally = tally
        self._version = draw_version(model)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_version": 1} | state)  # release 0.1 kept no version

    def __len__(self) -> int:
        return self.final_size.size

    @property
    def survivors(self) -> np.ndarray:
        """The number of initial susceptibles who escape in each run."""
        return self.model.n - self.model.n_immune - self.final_size

    @property
    def major(self) -> np.ndarray:
        """A mask of the runs whose final size is at least `major_threshold`."""
        return self.final_size >= self.major_threshold

    def with_major(self, major: float | None) -> "Outbreaks":
        """The same runs under another rule for which are major.

        Parameters
        ----------
        major
            As for `simulate`.

        Returns
        -------
        Outbreaks
        """
        threshold = major_threshold("with_major", self.model, major)
        changed = Outbreaks.__new__(Outbreaks)
        changed.__setstate__(vars(self) | {"major_threshold": threshold})
        return changed

    @cached_property
    def risk(self) -> PersonArray:
        """The fraction of all runs in which each person is infected, initially or later."""
        counts = np.zeros(self.model.n, np.uint32)
        for infections in self._tally.infections:
            infections.add_to(counts)
        risk = counts / len(self)
        stderr = np.sqrt(risk * (1 - risk) / len(self))
        return PersonArray(risk, self.model.population, "risk", "simulation", stderr)

    def by(
        self,
        groups: Any,
        *,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> "pd.DataFrame":
        """The share of each group that is infected, index cases included.

        Parameters
        ----------
        groups
            Each person's group, as a sequence, a mapping or a Series such as `people.role`. Those
            who have none share a last row.
        workers, executor, progress
            As for `simulate`. The runs are drawn again, which takes about as long.

        Returns
        -------
        DataFrame
            A row for each group: `people`, the `attack_rate` over all runs, and the
            `major_attack_rate` in major outbreaks, with the `_low` and `_high` of 95% intervals.
            Those take the run as their unit, so they allow for dependence between people.

        Examples
        --------
        >>> import epigraph as eg
        >>> runs = eg.simulate(eg.Model(eg.Households([3, 1], p=1.0), initial=[0]), 10, rng=1)
        >>> runs.by(["adult", "child", "child", "adult"]).attack_rate.to_dict()
        {'adult': 0.5, 'child': 1.0}
        """
        require_same_draws("by", self.model, self._version)
        grouping = Grouping.of("by", "groups", groups, self.model.population)
        batch = Batch("by", len(self), self.seed, workers, executor, progress)
        counts = cases_by_group(batch, self.model, grouping, range(len(self)))
        return group_table(counts, grouping, self.major)

    def routes(
        self,
        by: Any = None,
        *,
        runs: Any = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> "pd.DataFrame":
        """The share of all infections that happen in each layer, or from each group to each.

        A person is infected by the first contact to reach them, so routes depend on the period
        and the latent period. Instant contacts (p = 1) that tie share the infection equally.

        Parameters
        ----------
        by
            Each person's group, as for `by`; by default the layers are compared.
        runs
            Which runs, as indices or a mask; by default all. Each costs a whole graph.
        workers, executor, progress
            As for `simulate`.

        Returns
        -------
        DataFrame
            A row for each layer, or for each pair (`infector`, `infected`) of groups: the mean
            number of `infections` in a run, and their `share` with `share_low` and `share_high`.
            `table.share.unstack()` is the matrix of who infects whom.
        """
        model = self.model
        chosen = self._checked_runs("routes", np.arange(len(self)) if runs is None else runs)
        grouping = None if by is None else Grouping.of("routes", "by", by, model.population)
        batch = Batch("routes", chosen.size, self.seed, workers, executor, progress)
        new_cases = self.final_size[chosen] - model.n_initial
        return route_table(batch, model, grouping, chosen, new_cases)

    def graph(self, run: int) -> ContactGraph:
        """The contact graph of one run.

        Parameters
        ----------
        run
            The run's index.

        Returns
        -------
        ContactGraph
            Its infected set has that run's final size.
        """
        return ContactGraph(self.model, self.seed, self._checked_run("graph", run))

    def time_course(self, run: int) -> TimeCourse:
        """The course of one run after each event: `graph(run).time_course()`, without igraph.

        Parameters
        ----------
        run
            The run's index.

        Returns
        -------
        TimeCourse
        """
        run = self._checked_run("time_course", run)
        require_times(self.model)
        require_memory_to_simulate(self.model, 1, 1, search_bytes(self.model))
        return events_of(Sampler(self.model, self.seed), run).course()

    def time_courses(
        self,
        runs: Any = None,
        *,
        times: Any = None,
        trim: bool = False,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> TimeCourses:
        """The time courses of several runs on one grid, with their peaks and quantile bands.

        Parameters
        ----------
        runs
            Which runs, as indices or a mask. Each costs a whole graph, so the default is the
            first 100 major outbreaks, or the first 100 runs if none is major.
        times
            The grid; by default 201 points from 0 to the end of the longest of these runs.
        trim
            End the default grid sooner: when 90% of the runs have passed their `fade_time`.
        workers, executor, progress
            As for `simulate`.

        Returns
        -------
        TimeCourses
        """
        if checks.flag("time_courses", "trim", trim) and times is not None:
            raise ModelError(
                Caller("time_courses"),
                Argument("trim"),
                " shortens the default grid; give it or ",
                Argument("times"),
                ".",
            )
        chosen = self._checked_runs("time_courses", runs)
        batch = Batch("time_courses", chosen.size, self.seed, workers, executor, progress)
        return collect_time_courses(batch, self.model, chosen, times, trim)

    def generations(
        self,
        runs: Any = None,
        *,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> np.ndarray:
        """The number of cases in each generation of several runs.

        Parameters
        ----------
        runs
            Which runs, as for `time_courses`.
        workers, executor, progress
            As for `simulate`.

        Returns
        -------
        ndarray
            A row for each run, with the sizes of its `graph(k).generations()` and then zeros.
        """
        chosen = self._checked_runs("generations", runs)
        batch = Batch("generations", chosen.size, self.seed, workers, executor, progress)
        return collect_generations(batch, self.model, chosen)

    def _checked_run(self, caller: str, run: Any) -> int:
        """Check a run that is to be drawn again."""
        require_same_draws(caller, self.model, self._version)
        run = checks.whole(caller, "run", run, None)
        if not -len(self) <= run < len(self):
            raise ModelError(
                Caller(caller), Argument("run", run), f" must be from 0 to {len(self) - 1}."
            )
        return run % len(self)

    def _checked_runs(self, caller: str, runs: Any) -> np.ndarray:
        """Check the runs that are to be drawn again."""
        require_same_draws(caller, self.model, self._version)
        all_runs = np.arange(len(self))
        if runs is None:
            candidates = all_runs[self.major] if self.major.any() else all_runs
            return candidates[:_DEFAULT_REPLAYS].copy()
        try:
            chosen = all_runs[np.asarray(runs)]
        except IndexError:
            chosen = None
        if chosen is None or chosen.ndim != 1 or not chosen.size:
            raise ModelError(
                Caller(caller),
                Argument("runs", runs),
                f" must pick at least one of the {len(self):,} runs, by a mask or by indices",
                InPython(" such as range(100)"),
                ".",
            )
        return chosen

    def summary(self) -> Summary:
        """What the runs show.

        Returns
        -------
        Summary
            The outbreak probability and attack rate with intervals, and a histogram.

        References
        ----------
        Wilson (1927).
        """
        return summarise(self.model, self.seed, self.final_size, self.major_threshold)

    def to_pandas(self) -> "pd.DataFrame":
        """The runs as a table.

        Returns
        -------
        DataFrame
            A row for each run: `final_size`, `survivors`, `attack_rate` and `major`.
        """
        import pandas as pd

        columns = {
            "final_size": self.final_size,
            "survivors": self.survivors,
            "attack_rate": self.final_size / self.model.n,
            "major": self.major,
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self), name="run"))

    def __repr__(self) -> str:
        return (
            f"<Outbreaks: {len(self):,} runs of {self.model.n:,} people, {self.major.sum():,} "
            f"major, mean final size {self.final_size.mean():,.6g}; seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
