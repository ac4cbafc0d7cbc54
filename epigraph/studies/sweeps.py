"""Simulate a model over a grid of parameters."""

import inspect
import itertools
import math
import os
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import psutil

from epigraph.display import show
from epigraph.errors import InputError, ModelError
from epigraph.messages import Argument, Caller, InPython, Message, Value
from epigraph.model import Model, as_frozen, as_in_release_0_3, checks, describe_law, is_law, plain
from epigraph.sampling import as_seed
from epigraph.simulation import Batch, major_threshold, summarise
from epigraph.studies import sweep_version_1
from epigraph.studies.model_identity import identity, same_model
from epigraph.studies.sweep_folder import SweepFolder
from epigraph.studies.table_columns import reserved_columns, simulation_columns, theory_columns

if TYPE_CHECKING:
    import pandas as pd

_KEPT_BYTES = 1e9
"""The memory for models that wait their turn. Those that do not fit are made again."""

_Point = dict[str, Any]
"""The arguments of `make_model` at one point of the grid."""
_Row = dict[str, Any]
"""A point's results, by column."""


def sweep(
    make_model: Callable[..., Model],
    grid: Any,
    runs: int = 1000,
    *,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    major: float | None = None,
    theory: bool = True,
    out: str | os.PathLike[str] | None = None,
) -> "pd.DataFrame":
    """Simulate a model at each point of a grid, and tabulate the results beside theory.

    All points share the seed, so a row is what `simulate(make_model(**point), runs, rng=seed)`
    gives, and differences between rows are less noisy than the rows themselves.

    Parameters
    ----------
    make_model
        Takes a point's parameters by keyword and returns a `Model`. It runs in this process, for
        every point before any simulation; where the models are large, it runs again for each.
    grid
        `{name: values}` for every combination of the values; or a list of points, each a dict; or
        a DataFrame with a row for each point.
    runs, rng, workers, executor, progress, major
        As for `simulate`.
    theory
        Whether to add the columns `theory_r0`, `theory_r_star`, `theory_outbreak_probability` and
        `theory_attack_rate`. Where one is NaN, `theory_note` says why.
    out
        A folder in which to save each point as it finishes. The same call then resumes, with the
        saved seed if `rng` is None. A folder that holds a different study is refused.

    Returns
    -------
    DataFrame
        A row for each point: its parameters, then `outbreak_probability`, `attack_rate` (among
        major outbreaks) and `mean_final_size`, each with the `_low` and `_high` of a 95% interval.

    Examples
    --------
    >>> import epigraph as eg
    >>> def make_model(rate):
    ...     return eg.Model(eg.Global(rate=rate), n=1000)
    >>> table = eg.sweep(make_model, {"rate": [2.0, 3.0]}, runs=500, rng=1)
    >>> table[["rate", "attack_rate", "theory_attack_rate"]].round(1)
       rate  attack_rate  theory_attack_rate
    0   2.0          0.8                 0.8
    1   3.0          0.9                 0.9
    """
    points = _points(grid)
    _check_call(make_model, points[0])
    theory = checks.flag("sweep", "theory", theory)
    folder = None if out is None else SweepFolder(out)
    if rng is None and folder and folder.saved:
        rng = folder.settings["seed"]
    batch = Batch("sweep", runs, as_seed(rng), workers, executor, progress)

    grid_runs = _GridRuns(make_model, points, batch, major, theory)
    records = grid_runs.make_models(describe=folder is not None)
    rows: dict[int, _Row] = {}
    if folder:
        settings = {
            "seed": batch.seed,
            "runs": batch.runs,
            "major": None if major is None else float(major),
            "theory": theory,
        }
        folder.claim(settings, records)
        if rng is None:  # the same study may have started here a moment sooner, with its own seed
            batch.seed = settings["seed"] = folder.settings["seed"]
        rows = _resume(folder, settings, records, grid_runs)
    unfinished = [number for number in range(len(points)) if number not in rows]
    with closing(grid_runs.simulate(unfinished)) as results:
        for number, row in results:
            rows[number] = row
            if folder:
                folder.save(number, row)
    return _table(points, rows)


def read_sweep(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """The table of the points that `sweep(..., out=folder)` has finished so far.

    Parameters other than numbers, text and truth values come back as text.

    Parameters
    ----------
    folder
        The sweep's `out`.

    Returns
    -------
    DataFrame
        As from `sweep`, indexed by each point's number in the grid.
    """
    found = SweepFolder(folder)
    if found.saved is None:
        raise InputError(Caller("read_sweep"), f"{found.path} holds no sweep.json.")
    return _table([point["parameters"] for point in found.points], _finished_rows(found))


def _table(points: list[_Point], rows: dict[int, _Row]) -> "pd.DataFrame":
    import pandas as pd

    done = sorted(rows)
    # The parameters come first, and a parameter n keeps the value that it was given.
    return pd.DataFrame([points[k] | rows[k] | points[k] for k in done], index=done)


@dataclass
class _GridRuns:
    """Makes and simulates the model at each point of a grid. Points go by their number."""

    make_model: Callable[..., Model]
    points: list[_Point]
    batch: Batch
    major: float | None
    theory: bool
    kept: dict[int, Model] = field(default_factory=dict)
    """The models that have been made and not yet simulated, as far as memory allows."""

    def make_models(self, describe: bool) -> list[dict[str, Any]]:
        """Make every model, so that a mistake shows before any work, and keep those that fit.

        If `describe`, return what a sweep's folder records of each point.
        """
        process = psutil.Process()
        limit = process.memory_info().rss + _KEPT_BYTES
        records = []
        for number, point in enumerate(self.points):
            model = self._checked_model(point)
            if process.memory_info().rss < limit:
                self.kept[number] = model
            if describe:
                parameters = {name: _parameter_for_json(value) for name, value in point.items()}
                records.append({"parameters": parameters} | identity(model))
        return records

    def model_at(self, number: int) -> Model:
        if number in self.kept:
            return self.kept[number]
        return self._checked_model(self.points[number])

    def simulate(self, numbers: list[int]) -> Generator[tuple[int, _Row], None, None]:
        """Yield each of these points with its row, in the order in which they finish."""
        batch = self.batch
        models = map(self._take_model, numbers)
        with closing(batch.run(models, len(numbers), count_people=False)) as results:
            for index, model, tally in results:
                threshold = major_threshold("sweep", model, self.major)
                row = simulation_columns(summarise(model, batch.seed, tally.final_size, threshold))
                if self.theory:
                    row |= theory_columns(model, batch.seed)
                yield numbers[index], row

    def row_at(self, number: int) -> _Row:
        [(_, row)] = self.simulate([number])
        return row

    def _take_model(self, number: int) -> Model:
        """The model at a point, which is then no longer kept."""
        model = self.model_at(number)
        self.kept.pop(number, None)
        return model

    def _checked_model(self, point: _Point) -> Model:
        model = self.make_model(**point)
        if not isinstance(model, Model):
            raise ModelError(
                Caller("sweep"),
                Argument("make_model"),
                " gave ",
                Value(model),
                f" at {point}, not a Model.",
            )
        self.batch.check(model)
        major_threshold("sweep", model, self.major)  # to check `major` against this model
        return model


def _resume(
    folder: SweepFolder, settings: dict[str, Any], records: list[dict[str, Any]], runs: _GridRuns
) -> dict[int, _Row]:
    """Check that a folder holds this study, and return the rows that are finished.

    The folder of an earlier release is brought up to date.
    """
    outdated = _points_from_release_0_3(folder, records, runs.model_at)
    folder.check(settings, records, confirmed=outdated)
    if folder.version == 1:
        rerun = sweep_version_1.confirm(folder, records, runs.model_at, runs.row_at)
        for number, row in rerun.items():
            folder.save(number, row)
        folder.upgrade(records)
    rows = _finished_rows(folder)
    if outdated:
        if runs.theory:
            # Their simulations were right, but theory took a scaled layer for a network.
            for number in outdated & rows.keys():
                rows[number] |= theory_columns(runs.model_at(number), runs.batch.seed)
                with suppress(InputError):  # a finished sweep may be in a read-only folder
                    folder.save(number, rows[number])
        folder.upgrade(records)
    return rows


def _finished_rows(folder: SweepFolder) -> dict[int, _Row]:
    return {number: row for number in range(len(folder.points)) if (row := folder.load(number))}


def _points_from_release_0_3(
    folder: SweepFolder, records: list[dict[str, Any]], model_at: Callable[[int], Model]
) -> set[int]:
    """The points whose scaled models are recorded in the form that release 0.3 gave them."""
    found: set[int] = set()
    if folder.version == 1:  # which is older than scale_contacts
        return found
    for number, (saved, record) in enumerate(zip(folder.points, records, strict=False)):
        if not same_model(saved, record):
            if not same_model(saved, identity(as_in_release_0_3(model_at(number)))):
                break  # another study, which the folder refuses
            found.add(number)
    return found


def _parameter_for_json(value: Any) -> Any:
    """A parameter's value as it is, if JSON can hold it, and otherwise as text."""
    finite = isinstance(value, float) and math.isfinite(value)
    if finite or value is None or isinstance(value, int | str):
        return value
    value = as_frozen(value)
    return describe_law(value) if is_law(value) and hasattr(value, "dist") else show(value)


def _points(grid: Any) -> list[_Point]:
    """The points of a grid, in any of the forms that `sweep` takes."""
    if hasattr(grid, "columns"):  # a DataFrame
        grid = grid.to_dict("records")
    elif isinstance(grid, Mapping):
        for name, values in grid.items():
            if not checks.is_sequence(values):
                raise ModelError(
                    Caller("sweep"),
                    Argument(f"grid[{name!r}]", values),
                    " must be a list of values.",
                )
        grid = [dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values())]
    points = list(grid) if checks.is_sequence(grid) else []
    if not points or not all(isinstance(point, Mapping) and point for point in points):
        raise ModelError(
            Caller("sweep"),
            Argument("grid", grid),
            " must give at least one point",
            InPython(", as in {'p': [0.1, 0.2]} or [{'p': 0.1}, {'p': 0.2}]"),
            ".",
        )
    for name in {name for point in points for name in point}:
        if not isinstance(name, str) or name in reserved_columns():
            raise ModelError(
                Caller("sweep"), f"a parameter cannot be called {name!r}; choose another name."
            )
    return [{name: plain(value) for name, value in point.items()} for point in points]


def _check_call(make_model: Any, point: _Point) -> None:
    """Check that `make_model` can be called with a point's parameters."""
    rule = Message(
        Caller("sweep"),
        Argument("make_model"),
        f" must be a function of {', '.join(point)} that returns a Model",
    )
    if not callable(make_model):
        raise ModelError(rule, f", not a {type(make_model).__name__}.")
    try:
        inspect.signature(make_model).bind(**point)
    except TypeError as error:
        raise ModelError(rule, f" ({error}).") from None
