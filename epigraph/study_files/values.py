"""Compound values in a study file: distributions, tables keyed by number, and look-up tables."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.messages import Argument, Value
from epigraph.model import Constant, Exponential, Gamma, checks
from epigraph.study_files.keys import StudyError, checked_arguments, checked_keys, find_kind

PERIODS = {"Constant": Constant, "Exponential": Exponential, "Gamma": Gamma}
_SCIPY = "scipy.stats."
_TABULATED = {_SCIPY + "rv_discrete": "values", _SCIPY + "rv_histogram": "histogram"}
"""The SciPy distributions that are given by two lists, and the key that holds those."""


def read_distribution(where: str, table: Any) -> Any:
    """A period, or a frozen SciPy distribution. Only names are looked up; nothing is evaluated."""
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
        raise StudyError(where, f" has no kind {kind!r}; did you mean {_SCIPY + kind!r}?")
    kind = find_kind(where, table, [*PERIODS, *_TABULATED, *families])
    if kind in _TABULATED:
        return _tabulated(where, table, _TABULATED[kind])
    family = families[kind]
    shapes = re.findall(r"\w+", family.shapes or "")
    optional = ["loc", "scale"] if isinstance(family, stats.rv_continuous) else ["loc"]
    arguments = checked_keys(where, table, [*shapes, *optional, "kind"], shapes)
    del arguments["kind"]
    for key, value in arguments.items():
        # A shape may be infinite, as is the upper end of a truncated normal.
        if not (checks.is_real(value) and (math.isfinite(value) or key in shapes)):
            raise StudyError(where, ": ", Argument(key, value), " must be a finite number.")
    return family(**arguments)


def _tabulated(where: str, table: dict[str, Any], key: str) -> Any:
    from scipy import stats

    lists = checked_keys(where, table, ["kind", key], [key])[key]
    try:
        first, second = (np.asarray_chkfinite(part, dtype=float) for part in lists)
        if key == "values":
            return stats.rv_discrete(values=(first, second)).freeze()
        return stats.rv_histogram((first, second), density=False).freeze()
    except (TypeError, ValueError) as reason:  # from NumPy or SciPy
        raise StudyError(where, f": {key} must be two lists of numbers ({reason}).") from None


def number_keys(where: str, value: Any) -> Any:
    """A table such as {size: count} with whole numbers for keys, which TOML gives as text."""
    if not isinstance(value, dict):
        return value
    for key in value:
        if not re.fullmatch(r"[+-]?[0-9]{1,18}", key):
            raise StudyError(where, f" must have whole numbers for keys, not {key!r}.")
    numbered = {int(key): item for key, item in value.items()}
    if len(numbered) < len(value):
        raise StudyError(where, " gives the same number twice, in ", Value(list(value)), ".")
    return numbered


def look_up(where: str, table: dict[str, Any], labels: Sequence[Any]) -> list[Any]:
    """For each label, its entry in a table's `values`, or else the table's `default`."""
    values = table["values"]
    known = dict.fromkeys(str(label) for label in labels if label is not None)
    checked_keys(where + ".values", values, known)
    missing = [
        label for label in dict.fromkeys(labels) if label is None or str(label) not in values
    ]
    if missing and "default" not in table:
        raise StudyError(
            where, ".values has nothing for ", Value(missing), "; add them, or a default."
        )
    default = table.get("default")
    return [default if label is None else values.get(str(label), default) for label in labels]
