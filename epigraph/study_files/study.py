"""Study files: a model, how to simulate it, and further questions or a grid of values, in TOML."""

import copy
import itertools
import math
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from epigraph.display import nearest, show
from epigraph.errors import EpigraphError, ModelError, NoTheoryError, warn
from epigraph.io import Text, read_text
from epigraph.model import Model, checks
from epigraph.study_files.model_keys import MODEL_KEYS, Builder
from epigraph.study_files.question_keys import QUESTION_KEYS, Questions, read_questions
from epigraph.study_files.scenario_keys import BASELINE, SCENARIO_KEYS
from epigraph.study_files.values import STRENGTHS, TARGETS, StudyError, checked_keys

FORMAT = 1
"""The newest version of the format. A file that names none is version 1, for ever."""
MAX_POINTS = 10**6

_SIMULATION_KEYS = ("runs", "rng", "workers", "major")
_KEYS: tuple[str, ...] = ("format", "title", "layers", "people", "grid", *MODEL_KEYS, *TARGETS)
_KEYS += (*_SIMULATION_KEYS, *QUESTION_KEYS)
_WITH_N = ("circle", "configuration", "scipy.stats.")


class Study:
    """What a study file declares; `read_study` makes one.

    Attributes
    ----------
    title : str or None
        The study's own name for itself.
    text : str
        The content of the file.
    options : dict
        The arguments for `simulate` or `sweep` that the file gives.
    grid : list of dict
        The points of the grid, each ready for `model(**point)`; empty if there is no grid.
    """

    def __init__(self, text: Text, keys: dict[str, Any]) -> None:
        self._text, self._keys = text, keys
        self.text = text.data.decode()
        with self._reporting():
            _check_outline(keys)
            self.title: str | None = keys.get("title")
            self.options = {key: keys[key] for key in _SIMULATION_KEYS if key in keys}
            self.grid = _points(keys["grid"]) if "grid" in keys else []
            for point in self.grid[:1]:
                _check_rivals(point)
            self.asked = [key for key in QUESTION_KEYS if key in keys]
            if self.grid and self.asked:
                raise StudyError(f"{self.asked[0]} cannot be combined with a grid; remove one.")
            self._builder = Builder(Path(text.name).parent, keys.get("people"))

    @property
    def inputs(self) -> dict[str, list[str]]:
        """For each file that has been read, what was found in it."""
        own = {self._text.name: self._text.notes} if self._text.notes else {}
        return own | self._builder.inputs()

    def model(self, **changes: Any) -> Model:
        """The study's model, with any keys changed that a grid could change.

        Parameters
        ----------
        **changes
            Values by key or path, such as `immune` or `households.rate`.

        Returns
        -------
        Model
            Calibrated, if the study gives `r0` or `r_star`.
        """
        with self._changed(changes) as keys:
            return _calibrated(self._builder.model(keys), keys)

    def scenarios(self) -> dict[str, Any]:
        """The baseline and the study's scenarios, ready for `compare_scenarios`.

        Returns
        -------
        dict
            A `Model` or a `Vaccination` by name, "Baseline" first.
        """
        model, asked = self.prepare({}, {})
        for doubt in (x for each in asked.scenarios.values() for x in each.doubts):
            warn(doubt)
        return {BASELINE: model} | {name: each.model for name, each in asked.scenarios.items()}

    def prepare(self, changes: dict[str, Any], typed: dict[str, Any]) -> tuple[Model, Questions]:
        """The model and its questions, for a command whose `typed` options override their keys."""
        with self._changed(changes) as keys:
            keys |= typed
            model, columns = self._builder.model(keys), self._builder.columns
            # Calibration may be long, so mistakes are looked for before it.
            asked = read_questions(keys, model, columns, typed)
            calibrated = _calibrated(model, keys)
            if asked.scenarios and calibrated is not model:
                asked = read_questions(keys, calibrated, columns, typed)
            return calibrated, asked

    @contextmanager
    def _changed(self, changes: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """A copy of the keys with some changes, which any message about them names."""
        at = ", ".join(f"{key} = {show(value)}" for key, value in changes.items())
        with self._reporting(f"at {at}: " if at else ""):
            keys = copy.deepcopy({key: self._keys[key] for key in self._keys if key != "grid"})
            for path, value in changes.items():
                _assign(keys, path, value)
            if keys.keys() >= set(TARGETS):
                raise StudyError("give r0 or r_star, not both.")
            yield keys

    @contextmanager
    def _reporting(self, context: str = "") -> Iterator[None]:
        """Put the study's name on its mistakes. Those in other files name their own."""
        try:
            yield
        except (StudyError, ModelError, NoTheoryError) as error:
            raise self._text.error(f"{context}{error}") from None


def _calibrated(model: Model, keys: dict[str, Any]) -> Model:
    targets = {key: keys[key] for key in TARGETS if key in keys}
    if not targets:
        return model
    from epigraph import theory

    # A fixed seed, so that the model depends on the file alone.
    return theory.calibrate(model, **targets, before_immunity=True, rng=0)


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, whose keys are the arguments of `Model`, its layers and `simulate`.

    Paths in it are relative to the file. An unknown key is an error, and nothing is run as code.

    Parameters
    ----------
    path
        A TOML file.

    Returns
    -------
    Study
        With `model()`, `scenarios()`, the `options` for `simulate`, and any `grid`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.toml")
    ...     _ = path.write_text('n = 100\\nruns = 50\\n[[layers]]\\nkind = "Global"\\nrate = 2\\n')
    ...     study = read_study(path)
    >>> study.model().layers, study.options
    ((Global(rate=2.0),), {'runs': 50})
    """
    text = read_text(path)
    content = text.data.decode()
    try:
        keys = tomllib.loads(content)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise _syntax_error(text, content, str(error)) from None
    return Study(text, keys)


def _syntax_error(text: Text, content: str, message: str) -> EpigraphError:
    if "=" not in content:
        return text.error("this is not valid TOML; for a table, use epigraph network or fit.")
    found = re.search(r" \(at line (\d+).*", message)
    if not found:
        return text.error(f"this is not valid TOML: {message}.")
    line = content.split("\n")[int(found[1]) - 1].strip()
    hints = {
        "[“”‘’]": 'Use straight quotes, ".',
        r"\b(True|False|TRUE|FALSE)\b": "Write true or false, in small letters.",
        r"=\s*\d+,\d+\s*$": "Write numbers with a decimal point and no commas.",
        r"=\s*\.\d": "Write a 0 before the decimal point.",
        r"\\": "Write paths with /, or in single quotes.",
        r"^\w+\s*:|\{[^=]*:": "Write key = value.",
        r"=\s*[A-Z]\w*\(": 'Write a law as a table: { kind = "Exponential", mean = 1.0 }.',
        r"=\s*[A-Za-z]": "Put text in quotes.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    reason = message[: found.start()]
    return text.error(f"{show(line)} is not valid TOML ({reason}). {hint}".strip(), int(found[1]))


def _check_outline(keys: dict[str, Any]) -> None:
    # The version comes first: a newer file may have keys that are unknown here.
    version = checks.whole("Study", "format", keys.get("format", 1), 1)
    if version > FORMAT:
        raise StudyError(
            f"the study has format {version}, and this epigraph reads up to {FORMAT}. Upgrade it."
        )
    checked_keys("a study", keys, _KEYS)
    if not isinstance(keys.get("title", ""), str):
        raise StudyError(f"title={show(keys['title'])} must be text in quotes.")
    layers = keys.get("layers")
    if not (isinstance(layers, list) and layers and all(isinstance(x, dict) for x in layers)):
        raise StudyError("a study needs one or more layers, each under a line [[layers]].")
    others = [keys.get(key) for key in ("people", "period", "latent")]
    scenarios = keys["scenarios"] if isinstance(keys.get("scenarios"), list) else []
    for table in layers + [x for x in others if isinstance(x, dict)]:
        with_n = str(table.get("kind")).casefold().startswith(_WITH_N)
        _check_place(table, ["n"] * with_n)
    for table in (x for x in scenarios if isinstance(x, dict)):
        _check_place(table, SCENARIO_KEYS, " A scenario changes contacts, immune or vaccinate.")


def _check_place(table: dict[str, Any], own: Collection[str], advice: str = "") -> None:
    for key in (x for x in table if x in _KEYS and x not in own):
        raise StudyError(
            f"{key!r} is a key of the whole study, so it must stand above the first line "
            f"in [brackets]; TOML gives it to the table above it.{advice}"
        )


def _points(grid: Any) -> list[dict[str, Any]]:
    """A list of points as it is, or the product of a table's lists."""
    if isinstance(grid, list) and grid and all(isinstance(point, dict) and point for point in grid):
        points = [_flattened(point) for point in grid]
        if any(point.keys() != points[0].keys() for point in points):
            raise StudyError("every [[grid]] point must have the same keys.")
        return points
    if not (isinstance(grid, dict) and grid):
        raise StudyError("grid must be a table of lists, as in [grid] and then r0 = [1.5, 2].")
    axes = {path: _axis(path, values) for path, values in _flattened(grid).items()}
    if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise StudyError(f"the grid has {size:,} points; the limit is {MAX_POINTS:,}.")
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def _check_rivals(point: dict[str, Any]) -> None:
    """Refuse two keys of which the second would silently undo the first."""
    seen: dict[str, str] = {}
    for path in point:
        slot = re.sub(r"\.(pair_rate|p)$", ".rate", path.casefold()).replace("r_star", "r0")
        if seen.setdefault(slot, path) != path:
            raise StudyError(f"the grid cannot vary both {seen[slot]} and {path}.")


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Keys with their dots back, since TOML reads a.b = 1 as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        whole = not isinstance(value, dict) or not value or value.keys() & {"start", "stop", "num"}
        entries = {prefix + key: value} if whole else _flattened(value, f"{prefix}{key}.")
        for path in entries.keys() & flat.keys():
            raise StudyError(f"the grid gives {path!r} twice.")
        flat |= entries
    return flat


def _axis(path: str, values: Any) -> list[Any]:
    where = f"grid: {path}"
    if isinstance(values, dict):
        ends = checked_keys(where, values, ["start", "stop", "num"], ["start", "stop", "num"])
        start, stop = (checks.non_negative(where, key, ends[key]) for key in ("start", "stop"))
        num = checks.whole(where, "num", ends["num"], 2)
        if num > MAX_POINTS:
            raise StudyError(f"{where} has {num:,} points; the limit is {MAX_POINTS:,}.")
        steps = [float(f"{value:.15g}") for value in np.linspace(start, stop, num)]
        return list(map(int, steps)) if all(map(float.is_integer, steps)) else steps
    if not (isinstance(values, list) and values):
        raise StudyError(f"{where} must be a list of values, or {{ start, stop, num }}.")
    return values


def _assign(keys: dict[str, Any], path: str, value: Any) -> None:
    """Set a key such as "initial", "period.mean" or "households.rate"."""
    head, *rest = path.split(".")
    names = [str(layer.get("name", layer.get("kind"))).casefold() for layer in keys["layers"]]
    if rest and head.casefold() in names:
        if names.count(head.casefold()) > 1:
            raise StudyError(f"several layers are called {head!r}; give each its own name.")
        table = keys["layers"][names.index(head.casefold())]
        if rest[0] in STRENGTHS:
            for key in STRENGTHS:
                table.pop(key, None)
    elif head in (*MODEL_KEYS, *TARGETS):
        table, rest = keys, [head, *rest]
        for target in TARGETS if head in TARGETS else ():
            keys.pop(target, None)
    else:
        inside = [
            f"{name}.{key}"
            for name, layer in zip(names, keys["layers"], strict=True)
            for key in (*layer, *sorted(STRENGTHS))
        ]
        raise StudyError(
            f"a grid cannot change {path!r}; {nearest(path, [*MODEL_KEYS, *TARGETS, *inside])}"
        )
    for key in rest[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise StudyError(f"a grid cannot change {path!r}, since {key} is not a table.")
    table[rest[-1]] = copy.deepcopy(value)
