"""Many runs of a model."""

from epigraph.simulation.batch import Batch
from epigraph.simulation.breakdown import cases_by_group
from epigraph.simulation.influence import influence
from epigraph.simulation.outbreaks import Outbreaks, major_threshold
from epigraph.simulation.progress_bar import progress_bar
from epigraph.simulation.search import CaseSearch, FinalSizes, Search, require_one_graph
from epigraph.simulation.simulate import simulate
from epigraph.simulation.summary import (
    ESTIMATES,
    Interval,
    Summary,
    bars,
    mean_interval,
    proportion_interval,
    share_interval,
    summarise,
)
from epigraph.simulation.time_courses import TimeCourses

__all__ = [
    "ESTIMATES",
    "Batch",
    "CaseSearch",
    "FinalSizes",
    "Interval",
    "Outbreaks",
    "Search",
    "Summary",
    "TimeCourses",
    "bars",
    "cases_by_group",
    "influence",
    "major_threshold",
    "mean_interval",
    "progress_bar",
    "proportion_interval",
    "require_one_graph",
    "share_interval",
    "simulate",
    "summarise",
]
