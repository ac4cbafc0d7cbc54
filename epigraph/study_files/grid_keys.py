"""The `[grid]` of a study: its points, and the change that each makes to the study's keys."""

import copy
import itertools
import math
import re
from typing import Any

import numpy as np

from epigraph.display import nearest
from epigraph.model import checks
from epigraph.study_files.keys import (
    MODEL_KEYS,
    STRENGTHS,
    TARGETS,
    StudyError,
    checked_keys,
    under_key,
)

MAX_POINTS = 10**6


def grid_points(grid: Any) -> list[dict[str, Any]]:
    """A list of points as it is, or every combination of a table's lists."""
    if isinstance(grid, list) and grid and all(isinstance(point, dict) and point for point in grid):
        points = [_flattened(point) for point in grid]
        if any(point.keys() != points[0].keys() for point in points):
            raise StudyError("every [[grid]] point must have the same keys.")
    elif isinstance(grid, dict) and grid:
        axes = {path: _axis(path, values) for path, values in _flattened(grid).items()}
        if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
            raise StudyError(f"the grid has {size:,} points; the limit is {MAX_POINTS:,}.")
        points = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    else:
        raise StudyError("grid must be a table of lists, as in [grid] and then r0 = [1.5, 2].")
    _refuse_conflicting_keys(points[0])
    return points


def _refuse_conflicting_keys(point: dict[str, Any]) -> None:
    """Refuse two strengths of one layer, or two targets: the second would undo the first."""
    seen: dict[str, str] = {}
    for path in point:
        setting = re.sub(r"\.(pair_rate|p)$", ".rate", path.casefold()).replace("r_star", "r0")
        if seen.setdefault(setting, path) != path:
            raise StudyError(f"the grid cannot vary both {seen[setting]} and {path}.")


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Keys with their dots back, since TOML reads a.b = 1 as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & {"start", "stop", "num"}:
            entries = _flattened(value, f"{prefix}{key}.")
        else:
            entries = {prefix + key: value}
        if repeated := entries.keys() & flat.keys():
            raise StudyError(f"the grid gives {min(repeated)!r} twice.")
        flat |= entries
    return flat


def _axis(path: str, values: Any) -> list[Any]:
    """The values of one key: a list, or evenly spaced as { start, stop, num }."""
    where = f"grid: {path}"
    if isinstance(values, dict):
        ends = checked_keys(where, values, ["start", "stop", "num"], ["start", "stop", "num"])
        with under_key(where):
            start, stop = (checks.non_negative("grid", key, ends[key]) for key in ("start", "stop"))
            num = checks.whole("grid", "num", ends["num"], 2)
        if num > MAX_POINTS:
            raise StudyError(f"{where} has {num:,} points; the limit is {MAX_POINTS:,}.")
        # Fifteen digits turn 0.30000000000000004 back into the 0.3 that was meant.
        steps = [float(f"{value:.15g}") for value in np.linspace(start, stop, num)]
        return list(map(int, steps)) if all(map(float.is_integer, steps)) else steps
    if not (isinstance(values, list) and values):
        raise StudyError(f"{where} must be a list of values, or {{ start, stop, num }}.")
    return values


def assign(keys: dict[str, Any], path: str, value: Any) -> None:
    """Set a key such as "initial", "period.mean" or "households.rate"."""
    head, *rest = path.split(".")
    names = [str(layer.get("name", layer.get("kind"))).casefold() for layer in keys["layers"]]
    replaced: tuple[str, ...]  # the keys that cannot stand beside the new one
    if rest and head.casefold() in names:
        if names.count(head.casefold()) > 1:
            raise StudyError(f"several layers are called {head!r}; give each its own name.")
        table = keys["layers"][names.index(head.casefold())]
        replaced = STRENGTHS if rest[0] in STRENGTHS else ()
    elif head in (*MODEL_KEYS, *TARGETS):
        table, rest = keys, [head, *rest]
        replaced = TARGETS if head in TARGETS else ()
    else:
        in_layers = [
            f"{name}.{key}"
            for name, layer in zip(names, keys["layers"], strict=True)
            for key in (*layer, *sorted(STRENGTHS))
        ]
        advice = nearest(path, [*MODEL_KEYS, *TARGETS, *in_layers])
        raise StudyError(f"a grid cannot change {path!r}; {advice}")
    for key in replaced:
        table.pop(key, None)
    for key in rest[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise StudyError(f"a grid cannot change {path!r}, since {key} is not a table.")
    table[rest[-1]] = copy.deepcopy(value)
