"""Checks on arguments. Each error names the argument, the value and the rule."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Part, Value
from epigraph.model.memory import memory_limit


def is_real(value: Any) -> bool:
    """Whether a value is a number, and not a truth value."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_collection(value: Any) -> bool:
    """Whether a value holds items, and is not text."""
    scalar_array = isinstance(value, np.ndarray) and value.ndim == 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and not scalar_array


def is_sequence(value: Any) -> bool:
    """Whether a value holds items in an order that means something."""
    return is_collection(value) and not isinstance(value, Set | Mapping)


def non_negative(caller: str, name: str, value: Any) -> float:
    """A finite number, zero or more."""
    if not (is_real(value) and 0 <= value < math.inf):
        raise ModelError(
            Caller(caller), Argument(name, value), " must be a finite number, zero or more."
        )
    return float(value)


def positive(caller: str, name: str, value: Any) -> float:
    """A finite number above zero."""
    if not (is_real(value) and 0 < value < math.inf):
        raise ModelError(
            Caller(caller), Argument(name, value), " must be a finite number above zero."
        )
    return float(value)


def probability(caller: str, name: str, value: Any) -> float:
    """A number from 0 to 1."""
    if not (is_real(value) and 0 <= value <= 1):
        raise ModelError(
            Caller(caller), Argument(name, value), " must be a probability, from 0 to 1."
        )
    return float(value)


def whole(caller: str, name: str, value: Any, least: int | None = 0) -> int:
    """A whole number; a float such as 1e6 counts as one."""
    valid = is_real(value) and abs(value) < math.inf and value == int(value)
    if not valid or (least is not None and value < least):
        bound = "" if least is None else f", {least} or more"
        raise ModelError(Caller(caller), Argument(name, value), f" must be a whole number{bound}.")
    return int(value)


def flag(caller: str, name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(
            Caller(caller),
            Argument(name, value),
            " must be ",
            Value(True),
            " or ",
            Value(False),
            ".",
        )
    return bool(value)


def one_of(caller: str, name: str, value: Any, allowed: Collection[str]) -> str:
    """One of a few words."""
    if not (isinstance(value, str) and value in allowed):
        *first, last = map(repr, allowed)
        raise ModelError(
            Caller(caller), Argument(name, value), f" must be {', '.join(first)} or {last}."
        )
    return value


def non_negative_array(caller: str, name: str, values: Any, keys: Any = None) -> np.ndarray:
    """A new flat array of finite numbers, zero or more. `keys` names the entries in errors."""
    if not is_sequence(values):
        raise ModelError(Caller(caller), Argument(name, values), " must be a sequence of numbers.")
    items = values if isinstance(values, np.ndarray) else list(values)
    try:
        array = np.asarray(items)
    except ValueError:  # ragged
        array = np.empty(0, dtype=object)
    if array.ndim == 1 and array.dtype.kind in "biuf":
        suspects: Iterable[int] = np.flatnonzero(~(np.isfinite(array) & (array >= 0)))
    else:
        suspects = range(len(items))
    for k in suspects:
        non_negative(caller, f"{name}[{show(k if keys is None else keys[k])}]", items[k])
    return array.astype(np.float64)


def whole_array(caller: str, name: str, values: Any, least: int = 0) -> np.ndarray:
    """A new, flat, non-empty array of whole numbers."""
    if hasattr(values, "to_dict") and list(values.keys()) != list(range(len(values))):
        raise ModelError(
            Caller(caller),
            "it is unclear whether the index of ",
            Argument(name),
            " matters.",
            InPython(
                f" Give {name}.tolist() for its values alone, or {name}.to_dict() if it maps "
                "values to their frequencies."
            ),
        )
    array = non_negative_array(caller, name, values)
    if array.size == 0:
        raise ModelError(Caller(caller), Argument(name), " is empty; give at least one.")
    faults = np.flatnonzero((array != np.floor(array)) | (array < least))
    if faults.size:
        k = faults[0]
        whole(caller, f"{name}[{k}]", int(array[k]) if array[k].is_integer() else array[k], least)
    return array.astype(np.int64)


def fits_in_memory(what: Part, size: float, advice: Part) -> None:
    """Refuse work that would take `size` bytes, if this process cannot have so many.

    `what` opens the error, so it is a `Message` that begins with a `Caller` if it names one.
    """
    limit, set_by = memory_limit()
    if size > limit:
        raise ModelError(
            what,
            f" would need about {size / 1e9:,.1f} GB of memory, "
            f"and {set_by} {limit / 1e9:,.1f} GB. ",
            advice,
        )
