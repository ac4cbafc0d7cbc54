"""Simulate a model over a grid of parameters."""

import inspect
import itertools
import math
import os
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

import psutil

from epigraph.errors import InputError, ModelError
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

_Point = dict[str, Any]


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

    def checked_model(point: _Point) -> Model:
        model = make_model(**point)
        if not isinstance(model, Model):
            raise ModelError(
                f"sweep: make_model gave {checks.show(model)} at {point}, not a Model."
            )
        batch.check(model)
        major_threshold("sweep", model, major)
        return model

    kept, records = _prepare(checked_model, points, describe=folder is not None)

    def model_at(number: int) -> Model:
        return kept[number] if number in kept else checked_model(points[number])

    def simulated(numbers: list[int]) -> Generator[tuple[int, dict[str, Any]], None, None]:
        models = (kept.pop(k) if k in kept else checked_model(points[k]) for k in numbers)
        with closing(batch.run(models, len(numbers), count_people=False)) as results:
            for index, model, tally in results:
                threshold = major_threshold("sweep", model, major)
                summary = summarise(model, batch.seed, tally.final_size, threshold)
                predicted = theory_columns(model, batch.seed) if theory else {}
                yield numbers[index], simulation_columns(summary) | predicted

    rows: dict[int, dict[str, Any]] = {}
    if folder:
        rule = None if major is None else float(major)
        settings = {"seed": batch.seed, "runs": batch.runs, "major": rule, "theory": theory}
        folder.claim(settings, records)
        if rng is None:  # the same study may have started here a moment sooner, with its own seed
            batch.seed = settings["seed"] = folder.settings["seed"]
        outdated = _in_earlier_form(folder, records, model_at)
        folder.check(settings, records, confirmed=outdated)
        if folder.version == 1:
            rerun = sweep_version_1.confirm(
                folder, records, model_at, lambda k: dict(simulated([k]))[k]
            )
            for number, again in rerun.items():
                folder.save(number, again)
            folder.upgrade(records)
        rows = {k: row for k in range(len(points)) if (row := folder.load(k))}
        if outdated:
            # Their simulations were right, but theory took a scaled layer for a network.
            for number in outdated & rows.keys() if theory else ():
                rows[number] |= theory_columns(model_at(number), batch.seed)
                with suppress(InputError):  # a finished sweep may be in a read-only folder
                    folder.save(number, rows[number])
            folder.upgrade(records)
    with closing(simulated([k for k in range(len(points)) if k not in rows])) as finished:
        for number, found in finished:
            rows[number] = found
            if folder:
                folder.save(number, rows[number])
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
        raise InputError(f"read_sweep: {found.path} holds no sweep.json.")
    points = [point["parameters"] for point in found.points]
    return _table(points, {k: row for k in range(len(points)) if (row := found.load(k))})


def _table(points: list[_Point], rows: dict[int, dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    done = sorted(rows)
    # The parameters come first, and a parameter n keeps the value that it was given.
    return pd.DataFrame([points[k] | rows[k] | points[k] for k in done], index=done)


def _prepare(
    make_model: Callable[[_Point], Model], points: list[_Point], describe: bool
) -> tuple[dict[int, Model], list[dict[str, Any]]]:
    """Make every model, so that a mistake shows before any work; keep those that fit."""
    process = psutil.Process()
    limit = process.memory_info().rss + _KEPT_BYTES
    kept, records = {}, []
    for k, point in enumerate(points):
        model = make_model(point)
        if process.memory_info().rss < limit:
            kept[k] = model
        if describe:
            parameters = {name: _parameter(value) for name, value in point.items()}
            records.append({"parameters": parameters} | identity(model))
    return kept, records


def _in_earlier_form(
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


def _parameter(value: Any) -> Any:
    finite = isinstance(value, float) and math.isfinite(value)
    if finite or value is None or isinstance(value, int | str):
        return value
    value = as_frozen(value)
    return describe_law(value) if is_law(value) and hasattr(value, "dist") else checks.show(value)


def _points(grid: Any) -> list[_Point]:
    if hasattr(grid, "columns"):
        grid = grid.to_dict("records")
    elif isinstance(grid, Mapping):
        for name, values in grid.items():
            if not checks.is_sequence(values):
                raise ModelError(
                    f"sweep: grid[{name!r}]={checks.show(values)} must be a list of values."
                )
        grid = [dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values())]
    points = list(grid) if checks.is_sequence(grid) else []
    if not points or not all(isinstance(point, Mapping) and point for point in points):
        raise ModelError(
            f"sweep: grid={checks.show(grid)} must give at least one point, as in "
            "{'p': [0.1, 0.2]} or [{'p': 0.1}, {'p': 0.2}]."
        )
    for name in {name for point in points for name in point}:
        if not isinstance(name, str) or name in reserved_columns():
            raise ModelError(f"sweep: a parameter cannot be called {name!r}; choose another name.")
    return [{name: plain(value) for name, value in point.items()} for point in points]


def _check_call(make_model: Any, point: _Point) -> None:
    rule = f"sweep: make_model must be a function of {', '.join(point)} that returns a Model"
    if not callable(make_model):
        raise ModelError(f"{rule}, not a {type(make_model).__name__}.")
    try:
        inspect.signature(make_model).bind(**point)
    except TypeError as error:
        raise ModelError(f"{rule} ({error}).") from None
