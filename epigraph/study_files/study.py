"""Study files: a model, how to simulate it, and further questions or a grid of values, in TOML."""

import copy
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epigraph.display import count, show
from epigraph.errors import EpigraphError, ModelError, NoTheoryError, warn
from epigraph.io import Text, read_text
from epigraph.messages import Argument, Message, Value, joined
from epigraph.model import Model, checks
from epigraph.study_files.grid_keys import assign, grid_points
from epigraph.study_files.keys import MODEL_KEYS, TARGETS, StudyError, checked_keys
from epigraph.study_files.model_keys import ModelBuilder
from epigraph.study_files.question_records import Questions
from epigraph.study_files.questions import QUESTIONS, read_questions
from epigraph.study_files.scenario_keys import BASELINE, SCENARIO_KEYS

FORMAT = 1
"""The newest version of the format. A file that names none is version 1, for ever."""

_SIMULATION_KEYS = ("runs", "rng", "workers", "major")
_QUESTION_KEYS = tuple(question.key for question in QUESTIONS)
_KEYS = (
    *("format", "title", "layers", "people", "grid"),
    *MODEL_KEYS,
    *TARGETS,
    *_SIMULATION_KEYS,
    *_QUESTION_KEYS,
)
_KINDS_WITH_THEIR_OWN_N = ("circle", "configuration", "scipy.stats.")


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
            self.grid = grid_points(keys["grid"]) if "grid" in keys else []
            self.asked = [key for key in _QUESTION_KEYS if key in keys]
            if self.grid and self.asked:
                raise StudyError(f"{self.asked[0]} cannot be combined with a grid; remove one.")
            self._builder = ModelBuilder(Path(text.name).parent, keys.get("people"))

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
        for scenario in asked.scenarios.values():
            for warning in scenario.warnings:
                warn(warning)
        return {BASELINE: model} | {name: each.model for name, each in asked.scenarios.items()}

    def prepare(self, changes: dict[str, Any], typed: dict[str, Any]) -> tuple[Model, Questions]:
        """The model and its questions, for a command whose `typed` options override their keys."""
        with self._changed(changes) as keys:
            model, columns = self._builder.model(keys), self._builder.columns
            # Calibration may be long, so mistakes are looked for before it.
            asked = read_questions(keys, typed, model, columns)
            calibrated = _calibrated(model, keys)
            if calibrated is not model:  # the questions concern the calibrated rates
                asked = read_questions(keys, typed, calibrated, columns)
            return calibrated, asked

    @contextmanager
    def _changed(self, changes: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """A copy of the keys with some changes, which any message about them names."""
        point = joined(", ", (Message(f"{key} = ", Value(x)) for key, x in changes.items()))
        with self._reporting("at " + point + ": " if changes else ""):
            keys = copy.deepcopy({key: self._keys[key] for key in self._keys if key != "grid"})
            for path, value in changes.items():
                assign(keys, path, value)
            if keys.keys() >= set(TARGETS):
                raise StudyError("give r0 or r_star, not both.")
            yield keys

    @contextmanager
    def _reporting(self, context: str = "") -> Iterator[None]:
        """Put the study's name on its mistakes. Those in other files name their own."""
        try:
            yield
        except (StudyError, ModelError, NoTheoryError) as error:
            raise self._text.error(Message(context, error.message)) from None

    def __repr__(self) -> str:
        contents = [count(len(self._keys["layers"]), "layer")]
        if self.grid:
            contents.append(f"a grid of {count(len(self.grid), 'point')}")
        if self.asked:
            contents.append(f"asks for {', '.join(self.asked)}")
        title = f" {self.title!r}" if self.title else ""
        return f"<Study{title} from {self._text.name}: {'; '.join(contents)}>"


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
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as reason:
        raise _syntax_error(text, content, str(reason)) from None
    return Study(text, keys)


def _syntax_error(text: Text, content: str, message: str) -> EpigraphError:
    """tomllib's message, which has the line only in words, with a hint for common slips."""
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
        r"=\s*[A-Z]\w*\(": 'Write a distribution as a table: { kind = "Exponential", mean = 1.0 }.',
        r"=\s*[A-Za-z]": "Put text in quotes.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    reason = message[: found.start()]
    return text.error(f"{show(line)} is not valid TOML ({reason}). {hint}".strip(), int(found[1]))


def _check_outline(keys: dict[str, Any]) -> None:
    # The version comes first: a newer file may have keys that are unknown here.
    version = checks.whole("read_study", "format", keys.get("format", 1), 1)
    if version > FORMAT:
        raise StudyError(
            f"the study has format {version}, and this epigraph reads up to {FORMAT}. Upgrade it."
        )
    checked_keys("a study", keys, _KEYS)
    if not isinstance(keys.get("title", ""), str):
        raise StudyError(Argument("title", keys["title"]), " must be text in quotes.")
    layers = keys.get("layers")
    if not (isinstance(layers, list) and layers and all(isinstance(x, dict) for x in layers)):
        raise StudyError("a study needs one or more layers, each under a line [[layers]].")
    others = [keys.get(key) for key in ("people", "period", "latent")]
    for table in layers + [x for x in others if isinstance(x, dict)]:
        has_n = str(table.get("kind")).casefold().startswith(_KINDS_WITH_THEIR_OWN_N)
        _refuse_misplaced_keys(table, ["n"] if has_n else [])
    scenarios = keys["scenarios"] if isinstance(keys.get("scenarios"), list) else []
    for table in scenarios:
        if isinstance(table, dict):
            advice = " A scenario changes contacts, immune or vaccinate."
            _refuse_misplaced_keys(table, SCENARIO_KEYS, advice)


def _refuse_misplaced_keys(table: dict[str, Any], own: Collection[str], advice: str = "") -> None:
    """Refuse a key of the whole study that was written below a table's heading."""
    if misplaced := [key for key in table if key in _KEYS and key not in own]:
        raise StudyError(
            f"{misplaced[0]!r} is a key of the whole study, so it must stand above the first line "
            f"in [brackets]; TOML gives it to the table above it.{advice}"
        )
