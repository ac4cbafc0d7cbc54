"""The values in a study file: keys, laws, tables keyed by number, and per-person arguments."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from epigraph.display import nearest, show
from epigraph.errors import InputError
from epigraph.model import Constant, Exponential, Gamma, checks

PERIODS = {"Constant": Constant, "Exponential": Exponential, "Gamma": Gamma}
STRENGTHS = ("rate", "pair_rate", "p")
TARGETS = ("r0", "r_star")
_OTHER_WORDS = {"seed": "rng", "file": "path", "tau": "pair_rate", "beta": "pair_rate"}
_SCIPY = "scipy.stats."


class StudyError(InputError):
    """A mistake in a study, whose message does not yet name the file."""


def checked_keys(
    where: str, table: Any, known: Collection[str], required: Collection[str] = ()
) -> dict[str, Any]:
    """A copy of a table, once every key is known and none is missing."""
    if not isinstance(table, dict):
        raise StudyError(f"{where} must be a table of keys, not {show(table)}.")
    for key in table:
        if key not in known:
            meant = _OTHER_WORDS[key] if _OTHER_WORDS.get(key) in known else key
            raise StudyError(f"{where} has no key {key!r}; {nearest(meant, known)}")
    for key in required:
        if key not in table:
            raise StudyError(f"{where} needs the key {key!r}.")
    return dict(table)


def checked_arguments(
    where: str, table: dict[str, Any], function: Callable[..., Any]
) -> dict[str, Any]:
    """A table's keys other than `kind`, checked against a function's arguments."""
    parameters = inspect.signature(function).parameters
    required = [name for name, each in parameters.items() if each.default is each.empty]
    arguments = checked_keys(where, table, [*parameters, "kind"], required)
    arguments.pop("kind", None)
    return arguments


def find_kind(where: str, table: Any, kinds: Collection[str]) -> str:
    """The class that a table's `kind` names, in any case."""
    if not isinstance(table, dict) or not isinstance(table.get("kind"), str):
        raise StudyError(
            f'{where} must be a table with a kind, such as kind = "{next(iter(kinds))}", '
            f"not {show(table)}."
        )
    for kind in kinds:
        if kind.casefold() == table["kind"].strip().casefold():
            return kind
    raise StudyError(f"{where} has no kind {table['kind']!r}; {nearest(table['kind'], kinds)}")


def law(where: str, table: Any) -> Any:
    """A period, or a frozen SciPy law. Only names are looked up; nothing is evaluated."""
    kind = table.get("kind") if isinstance(table, dict) else None
    if not isinstance(kind, str) or kind.strip().title() in PERIODS:
        period = PERIODS[find_kind(where, table, PERIODS)]
        return period(**checked_arguments(where, table, period))
    from scipy import stats

    families = {
        _SCIPY + name: family
        for name, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    if _SCIPY + kind in families:
        raise StudyError(f"{where} has no kind {kind!r}; did you mean {_SCIPY + kind!r}?")
    tabulated = [_SCIPY + "rv_discrete", _SCIPY + "rv_histogram"]
    kind = find_kind(where, table, [*PERIODS, *tabulated, *families])
    if kind in tabulated:
        key = "values" if kind == tabulated[0] else "histogram"
        arrays = checked_keys(where, table, ["kind", key], [key])[key]
        try:
            first, second = (np.asarray_chkfinite(part, dtype=float) for part in arrays)
            if key == "values":
                return stats.rv_discrete(values=(first, second)).freeze()
            return stats.rv_histogram((first, second), density=False).freeze()
        except (TypeError, ValueError) as error:
            raise StudyError(f"{where}: {key} must be two lists of numbers ({error}).") from None
    family = families[kind]
    shapes = re.findall(r"\w+", family.shapes or "")
    optional = ["loc", "scale"] if isinstance(family, stats.rv_continuous) else ["loc"]
    arguments = checked_keys(where, table, [*shapes, *optional, "kind"], shapes)
    del arguments["kind"]
    for key, value in arguments.items():
        if not (checks.is_real(value) and (math.isfinite(value) or key in shapes)):
            raise StudyError(f"{where}: {key}={show(value)} must be a finite number.")
    return family(**arguments)


def number_keys(where: str, value: Any) -> Any:
    """A table such as {size: count} with whole numbers for keys, which TOML gives as text."""
    if not isinstance(value, dict):
        return value
    for key in value:
        if not re.fullmatch(r"[+-]?[0-9]{1,18}", key):
            raise StudyError(f"{where} must have whole numbers for keys, not {key!r}.")
    numbered = {int(key): item for key, item in value.items()}
    if len(numbered) < len(value):
        raise StudyError(f"{where} gives the same number twice, in {show(list(value))}.")
    return numbered


def look_up(where: str, table: dict[str, Any], labels: Sequence[Any]) -> list[Any]:
    """For each label, its entry in a table's `values`, or else the table's `default`."""
    values, known = table["values"], dict.fromkeys(str(x) for x in labels if x is not None)
    checked_keys(f"{where}.values", values, known)
    missing = [
        label for label in dict.fromkeys(labels) if label is None or str(label) not in values
    ]
    if missing and "default" not in table:
        raise StudyError(f"{where}.values has nothing for {show(missing)}; add them, or a default.")
    default = table.get("default")
    return [default if label is None else values.get(str(label), default) for label in labels]
