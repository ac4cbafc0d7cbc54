"""The folder in which a sweep saves its points.

`sweep.json` says which study it is: the settings, and each point's parameters and model.
If several sweeps start at once, the folder belongs to the first that creates this file.
`sweep-points/K.json` holds the table's row for point K, and appears whole or not at all.
"""

import json
import math
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import epigraph
from epigraph.errors import InputError
from epigraph.messages import Argument, InPython, Part, Value
from epigraph.studies.model_identity import same_model

FORMAT = "epigraph sweep"
VERSION = 2


def write_atomically(path: Path, content: bytes, *, exclusive: bool = False) -> None:
    """Write a file so that no reader, and no crash, ever sees a part of it.

    If `exclusive`, a file that is already there stays, and `FileExistsError` is raised.
    """
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if exclusive:
            _publish_if_absent(draft, path)
        else:
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _publish_if_absent(draft: Path, path: Path) -> None:
    """Give a finished draft its name, or raise `FileExistsError` if the name is taken."""
    try:
        os.link(draft, path)  # which is atomic on network file systems too
    except FileExistsError:
        raise
    except OSError:  # without hard links, an empty file holds the place for a moment
        path.touch(exist_ok=False)
        draft.replace(path)


def _read_json_object(path: Path) -> dict[str, Any] | None:
    """The object in a JSON file; None if it holds anything else."""
    try:
        content = json.loads(path.read_bytes())
    except ValueError:
        return None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return content if isinstance(content, dict) else None


def _to_json(value: Any) -> Any:
    """JSON has no NaN or infinity, so they are written as null and "Infinity"."""
    if isinstance(value, float) and math.isnan(value):
        return None
    return "Infinity" if value == math.inf else value


def _from_json(value: Any) -> Any:
    if value is None:
        return math.nan
    return math.inf if value == "Infinity" else value


def _in_full(parameters: dict[str, Any]) -> Part:
    """A point's parameters for a message. In Python a `Value` would show only the first few."""
    return InPython(str(parameters), otherwise=Value(parameters))


class SweepFolder:
    """A folder that holds a sweep, or is about to. Other files in it are left alone."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._record_file = self.path / "sweep.json"
        self._points_folder = self.path / "sweep-points"
        self.saved: dict[str, Any] | None = None
        """What `sweep.json` holds, if there is one."""
        # Points first: a sweep that is starting just now writes its record before any of them.
        has_points = self._points_folder.exists() and any(self._points_folder.glob("*.json"))
        if self._record_file.exists():
            self._read_record()
        elif has_points:
            raise InputError(
                f"{self._points_folder} has no sweep.json beside it; choose another folder."
            )

    def _read_record(self) -> None:
        self.saved = saved = _read_json_object(self._record_file) or {}
        if saved.get("format") == FORMAT and self.version not in (1, VERSION):
            raise InputError(
                f"{self._record_file} has format version {saved['version']}, and this epigraph "
                f"reads up to version {VERSION}; upgrade epigraph."
            )
        settings = saved.get("settings")
        complete = (
            isinstance(settings, dict)
            and "seed" in settings
            and isinstance(saved.get("points"), list)
        )
        if saved.get("format") != FORMAT or not complete:
            raise InputError(
                f"{self._record_file} is not the record of a sweep; choose another folder."
            )

    @property
    def version(self) -> Any:
        """The format version of `sweep.json`."""
        return (self.saved or {}).get("version", 1)

    @property
    def settings(self) -> dict[str, Any]:
        """The seed and the other arguments that all saved points share."""
        return (self.saved or {}).get("settings", {})

    @property
    def points(self) -> list[dict[str, Any]]:
        """The parameters and the model of each point."""
        return (self.saved or {}).get("points", [])

    def claim(self, settings: dict[str, Any], points: list[dict[str, Any]]) -> None:
        """Record the study, unless one is here already, or gets here first."""
        if self.saved is None:
            record = {"format": FORMAT, "version": VERSION, "epigraph": epigraph.__version__}
            self._write(
                self._record_file, record | {"settings": settings, "points": points}, exclusive=True
            )
            self._read_record()

    def check(
        self, settings: dict[str, Any], points: list[dict[str, Any]], confirmed: set[int]
    ) -> None:
        """Refuse any study but the one recorded.

        The models of version 1, and those of the points already `confirmed`, are not compared here.
        """
        for name, value in settings.items():
            if self.settings.get(name) != value:
                saved = Argument(name, self.settings.get(name))
                raise self._different_study("it has ", saved, ", not ", Value(value))
        if len(self.points) != len(points):
            raise self._different_study(
                f"its grid has {len(self.points)} points, not {len(points)}"
            )
        for k, (old, new) in enumerate(zip(self.points, points, strict=True)):
            if set(old["parameters"]) != set(new["parameters"]):
                raise self.different_model_error(k, new)
            if self.version != 1 and k not in confirmed and not same_model(old, new):
                raise self.different_model_error(k, new)

    def upgrade(self, points: list[dict[str, Any]]) -> None:
        """Rewrite an earlier release's record, once these points are known to be its own."""
        self.saved = (self.saved or {}) | {"version": VERSION, "points": points}
        with suppress(InputError):  # a finished sweep may be in a folder that is read-only
            self._write(self._record_file, self.saved)

    def different_model_error(self, number: int, point: dict[str, Any]) -> InputError:
        """The error for a point whose model is not the one recorded."""
        return self._different_study(
            "its model at ",
            _in_full(self.points[number]["parameters"]),
            " is not this one at ",
            _in_full(point["parameters"]),
        )

    def _different_study(self, *difference: Part) -> InputError:
        return InputError(
            f"{self.path} holds a different study: ",
            *difference,
            ". Repeat that study to resume it, or choose another folder.",
        )

    def load(self, number: int) -> dict[str, Any] | None:
        """A point's row, if it is finished."""
        path = self._points_folder / f"{number}.json"
        if not path.exists():
            return None
        row = _read_json_object(path)
        if row is None:
            raise InputError(f"{path} is damaged; delete it, and that point will be run again.")
        return {name: _from_json(value) for name, value in row.items()}

    def save(self, number: int, row: dict[str, Any]) -> None:
        """Keep a point's row."""
        content = {name: _to_json(value) for name, value in row.items()}
        self._write(self._points_folder / f"{number}.json", content)

    def _write(self, path: Path, content: dict[str, Any], *, exclusive: bool = False) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            text = json.dumps(content, indent=1, allow_nan=False)
            with suppress(FileExistsError):  # only if exclusive
                write_atomically(path, text.encode(), exclusive=exclusive)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
