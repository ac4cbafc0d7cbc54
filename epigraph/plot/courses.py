"""How outbreaks unfold, by generation and in time."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epigraph import display
from epigraph.errors import ModelError
from epigraph.graph import ContactGraph, TimeCourse
from epigraph.messages import Argument, Call, Caller, InPython
from epigraph.model import Model, checks
from epigraph.plot import canvas
from epigraph.plot.optional_theory import checked_names, if_it_applies
from epigraph.sampling import expected_arcs
from epigraph.simulation import Outbreaks, TimeCourses
from epigraph.theory import generations as still_susceptible

_QUANTILES = (0.05, 0.5, 0.95)
_USUAL_RUNS = 100
_FEWEST_RUNS = 5
_DEFAULT_WORK = 4e7
"""The people and arcs of all the graphs that a figure searches by default: a few seconds."""
_MANY_INITIAL = 10
"""With fewer index cases a random delay shifts each run, and the limit is not drawn."""
_COMPARTMENTS = {
    "S": ("Susceptible", canvas.STYLES[0]._replace(linestyle="--")),
    "E": ("Exposed", canvas.STYLES[3]),
    "I": ("Infectious", canvas.STYLES[1]._replace(linestyle="-")),
    "R": ("Recovered", canvas.STYLES[2]),
}


def affordable_runs(model: Model) -> int:
    """How many runs a figure follows by default.

    Parameters
    ----------
    model
        The epidemic.

    Returns
    -------
    int
        0 if they would be too few for a band.
    """
    count = int(_DEFAULT_WORK / (model.n + expected_arcs(model)))
    return min(count, _USUAL_RUNS) if count >= _FEWEST_RUNS else 0


def _runs_to_follow(caller: str, source: object, runs: int | None) -> tuple[np.ndarray, str]:
    """The numbers of the runs to follow, and words for them; none unless the source has runs."""
    if not isinstance(source, Outbreaks):
        if runs is not None:
            raise ModelError(
                Caller(caller),
                Argument("runs", runs),
                " needs the result of ",
                Call("simulate"),
                " to pick from.",
            )
        return np.arange(0), ""
    most = affordable_runs(source.model) if runs is None else checks.whole(caller, "runs", runs, 1)
    if not most:
        raise ModelError(
            Caller(caller),
            f"each run needs a whole graph of {source.model.n:,} people, which is slow.",
            InPython(
                " Say how many to follow, as in ", Argument("runs", 5), ", or pass one graph."
            ),
        )
    if source.major.any():
        picked = np.flatnonzero(source.major)[:most]
        return picked, display.count(picked.size, "major outbreak")
    picked = np.arange(len(source))[:most]
    return picked, display.count(picked.size, "run")


def _median_and_band(
    ax: Axes, x: np.ndarray, rows: np.ndarray, label: str, **styling: Any
) -> Line2D:
    """The median of the rows, within the band that holds 90% of them."""
    low, median, high = np.quantile(rows, _QUANTILES, axis=0)
    if len(rows) > 1:
        ax.fill_between(x, low, high, color=styling["color"], alpha=0.2, linewidth=0, label=label)
    return ax.plot(x, median, label=label, **styling)[0]


def generations(
    source: Outbreaks | ContactGraph,
    *,
    runs: int | None = None,
    theory: bool = True,
    workers: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The new cases in each generation: of one graph, or the median and 90% band of many runs.

    Parameters
    ----------
    source
        The result of `simulate`, or one contact graph.
    runs
        How many runs to follow: the first major ones, or the first if none is major. Each costs a
        whole graph, so the default is 100, or fewer in a large population.
    theory
        Whether to draw `theory.generations` too. It needs a model with no local layers and at
        least ten initial infectives; with fewer, a random delay shifts each run.
    workers
        As for `simulate`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import epigraph as eg
    >>> runs = eg.simulate(eg.Model(eg.Global(rate=2.0), n=500, initial=10), runs=20, rng=1)
    >>> ax = eg.plot.generations(runs)
    """
    caller = "plot.generations"
    wanted = "the result of eg.simulate, or a ContactGraph"
    canvas.require_type(caller, "source", source, Outbreaks | ContactGraph, wanted)
    picked, description = _runs_to_follow(caller, source, runs)
    if isinstance(source, Outbreaks):
        rows = source.generations(picked, workers=workers)
    else:
        rows = np.array([[len(cases) for cases in source.generations()]])
    # Show the generations of 95% of the runs, and one more, in which they have ended.
    length = math.ceil(np.quantile(np.count_nonzero(rows, axis=1), 0.95)) + 1
    rows = np.pad(rows, [(0, 0), (0, 1)])[:, :length]
    model = source.model
    x = np.arange(length)
    share_susceptible = None
    if checks.flag(caller, "theory", theory) and model.n_initial >= _MANY_INITIAL:
        share_susceptible = if_it_applies(lambda: still_susceptible(model))

    ax = canvas.axes(ax)
    marker = "o" if length <= 60 else ""
    line = _median_and_band(
        ax, x, rows, "Simulation", color=canvas.BLUE, marker=marker, markersize=4
    )
    entries: list[canvas.LegendEntry] = [
        (line, f"Median of {description}" if len(rows) > 1 else "One run")
    ]
    if len(rows) > 1:
        entries.append((ax.collections[-1], "Middle 90% of them"))
    if share_susceptible is not None:
        cases = -np.diff(model.n * share_susceptible[:length], prepend=model.n - model.n_immune)
        [line] = ax.plot(x[: cases.size], cases, "--", color=canvas.RED, label="Theory")
        entries.append((line, "Theory"))
    ax.set(xlabel="Generation", ylabel="New cases")
    ax.set_ylim(bottom=0)
    canvas.whole_ticks(ax.xaxis)
    canvas.whole_ticks(ax.yaxis)
    canvas.legend_inside(ax, entries)
    return ax


def time_course(
    source: Outbreaks | ContactGraph | TimeCourses | TimeCourse,
    *,
    compartments: Iterable[str] | None = None,
    runs: int | None = None,
    workers: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The compartments over time: of one graph, or their medians and 90% bands over many runs.

    Parameters
    ----------
    source
        The result of `simulate` or its `time_courses()`; or a contact graph or its `time_course()`.
    compartments
        Any of `"S"`, `"E"`, `"I"` and `"R"`; by default all, but `"E"` only if anyone is exposed.
    runs, workers, ax
        As for `generations`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import epigraph as eg
    >>> runs = eg.simulate(eg.Model(eg.Global(rate=2.0), n=500), runs=20, rng=1)
    >>> ax = eg.plot.time_course(runs)
    """
    caller = "plot.time_course"
    kinds = Outbreaks | ContactGraph | TimeCourses | TimeCourse
    wanted = "the result of eg.simulate, a ContactGraph, or their time courses"
    canvas.require_type(caller, "source", source, kinds, wanted)
    names = None
    if compartments is not None:
        names = checked_names(caller, "compartments", compartments, _COMPARTMENTS)
        if not names:
            raise ModelError(
                Caller(caller), Argument("compartments"), " is empty; name at least one."
            )
    picked, description = _runs_to_follow(caller, source, runs)
    courses: Any = source
    if isinstance(source, Outbreaks) and picked.size > 1:
        courses = source.time_courses(picked, trim=True, workers=workers)
    elif isinstance(source, Outbreaks):
        courses = source.time_course(picked[0])
    elif isinstance(source, ContactGraph):
        courses = source.time_course()
    elif isinstance(source, TimeCourses):
        description = display.count(source.runs.size, "run")
    counts = {c: np.atleast_2d(getattr(courses, c)) for c in _COMPARTMENTS}
    times = courses.times
    many = len(counts["S"]) > 1
    if names is None:
        names = [name for name in _COMPARTMENTS if name != "E" or counts["E"].any()]

    ax = canvas.axes(ax)
    entries: list[canvas.LegendEntry] = []
    for name in names:
        label, (colour, _, dashes) = _COMPARTMENTS[name]
        styling = {
            "color": colour,
            "linestyle": dashes,
            "drawstyle": "default" if many else "steps-post",
        }
        entries.append((_median_and_band(ax, times, counts[name], label, **styling), label))
    if many:
        entries.append(
            (Patch(color=canvas.GREY, alpha=0.25, linewidth=0), f"Middle 90% of {description}")
        )
    if isinstance(courses, TimeCourse) and courses.fade_time > times[0]:
        ax.set_xlim(times[0], 1.02 * courses.fade_time)
    ax.set(xlabel="Time", ylabel="People, median" if many else "People")
    ax.margins(x=0)
    ax.set_ylim(bottom=-0.01 * ax.get_ylim()[1])
    canvas.whole_ticks(ax.yaxis)
    canvas.legend_inside(ax, entries)
    return ax
