"""The courses of many runs, in time and by generation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epigraph.graph import COMPARTMENTS, Events, generation_sizes, infection_times, require_times
from epigraph.model import Model, ReadOnly, checks
from epigraph.sampling import Sampler
from epigraph.simulation.batch import Batch
from epigraph.simulation.search import Search

if TYPE_CHECKING:
    import pandas as pd

_GRID_POINTS = 201
_MAX_KEPT_CASES = 10_000_000
"""The most cases, over all runs, whose events are held in memory until the grid is known."""
_TRIM_QUANTILE = 0.9
"""A trimmed grid ends at this quantile of the runs' fade times."""


@dataclass(eq=False, repr=False)
class TimeCourses(ReadOnly):
    """`S`, `E`, `I` and `R` have a row for each of `runs` and a column for each of `times`.

    The peaks and durations, one for each run, are exact and do not depend on the grid.
    """

    runs: np.ndarray
    times: np.ndarray
    S: np.ndarray
    E: np.ndarray
    I: np.ndarray  # noqa: E741
    R: np.ndarray
    peak_time: np.ndarray
    peak_height: np.ndarray
    duration: np.ndarray

    def bands(self, quantiles: Sequence[float] = (0.05, 0.5, 0.95)) -> "pd.DataFrame":
        """Quantiles over the runs.

        Parameters
        ----------
        quantiles
            Their levels, from 0 to 1.

        Returns
        -------
        DataFrame
            A row for each time, and a column for each compartment and level: `bands()["I"][0.5]`
            is a median.
        """
        import pandas as pd

        levels = [checks.probability("bands", "quantiles", q) for q in np.atleast_1d(quantiles)]
        values = np.concatenate(
            [np.quantile(getattr(self, c), levels, axis=0) for c in COMPARTMENTS]
        )
        columns = pd.MultiIndex.from_product(
            [COMPARTMENTS, levels], names=["compartment", "quantile"]
        )
        return pd.DataFrame(values.T, index=pd.Index(self.times, name="time"), columns=columns)

    def __repr__(self) -> str:
        return (
            f"<TimeCourses: {self.runs.size:,} runs; median peak {np.median(self.peak_height):,g} "
            f"infectious, median peak time {np.median(self.peak_time):.4g}>"
        )


def events_of(sampler: Sampler, run: int) -> Events:
    """When each case of a run is infected, becomes infectious and recovers."""
    arcs = sampler.arcs(run, timed=True)
    latent = None if sampler.model.latent is None else sampler.latent_periods(run)
    infected_at = infection_times(arcs, latent, sampler.stop)
    return Events.of(sampler.model, infected_at, latent, arcs.periods)


class _RunCourse(NamedTuple):
    """What is kept of one run's time course."""

    peak_time: float
    peak_height: int
    duration: float
    fade_time: float
    counts: np.ndarray | None
    """A row for each compartment and a column for each time, if the grid is known."""
    events: Events | None
    """If it is not, the events from which to count later; None if they are too many to keep."""


@dataclass(frozen=True)
class _TimeCourseSearch(Search):
    """Each run's time course, on the grid `times` if that is known."""

    times: np.ndarray | None
    max_kept_cases: int = 0

    def answer(self, sampler: Sampler, run: int, sums: Any) -> _RunCourse:
        events = events_of(sampler, run)
        course = events.course()
        keep_events = self.times is None and events.infected.size <= self.max_kept_cases
        return _RunCourse(
            course.peak_time,
            course.peak_height,
            course.duration,
            course.fade_time,
            counts=None if self.times is None else events.at(self.times),
            events=events if keep_events else None,
        )


def collect_time_courses(
    batch: Batch, model: Model, runs: np.ndarray, times: Any, trim: bool
) -> TimeCourses:
    """Put the runs' courses on a grid, without holding all their events at once."""
    require_times(model)
    if times is not None:
        times = checks.non_negative_array("time_courses", "times", times)
    courses, _ = batch.search(model, _TimeCourseSearch(times, _MAX_KEPT_CASES // runs.size), runs)
    peak_time = np.array([course.peak_time for course in courses])
    peak_height = np.array([course.peak_height for course in courses])
    duration = np.array([course.duration for course in courses])
    if times is None:
        fade_time = np.array([course.fade_time for course in courses])
        end = np.quantile(fade_time, _TRIM_QUANTILE) if trim else duration.max()
        times = np.linspace(0, end, _GRID_POINTS)
        counts = _counts_on_grid(batch, model, runs, courses, times)
    else:
        counts = [course.counts for course in courses]
    S, E, I, R = np.stack(counts, axis=1)  # noqa: E741
    return TimeCourses(runs, times, S, E, I, R, peak_time, peak_height, duration)


def _counts_on_grid(
    batch: Batch, model: Model, runs: np.ndarray, courses: Sequence[_RunCourse], times: np.ndarray
) -> list[np.ndarray]:
    """Each run's counts at `times`: from its events if they were kept, or by drawing it again."""
    counts = {k: x.events.at(times) for k, x in enumerate(courses) if x.events is not None}
    if not_kept := [k for k in range(len(courses)) if k not in counts]:
        redrawn, _ = batch.search(model, _TimeCourseSearch(times), runs[not_kept])
        counts |= {k: course.counts for k, course in zip(not_kept, redrawn, strict=True)}
    return [counts[k] for k in range(len(courses))]


class _GenerationSizes(Search):
    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        return generation_sizes(sampler.arcs(run))


def collect_generations(batch: Batch, model: Model, runs: np.ndarray) -> np.ndarray:
    """The cases in each generation, with a row for each run."""
    sizes_by_run, _ = batch.search(model, _GenerationSizes(), runs)
    rows = np.zeros((runs.size, max(map(len, sizes_by_run))), np.int64)
    for row, sizes in zip(rows, sizes_by_run, strict=True):
        row[: sizes.size] = sizes
    return rows
