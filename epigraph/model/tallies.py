"""Tell a tally, with an entry for each class, from an argument with an entry for each person."""

from collections.abc import Mapping
from typing import Any

from epigraph.model.checks import is_real, is_sequence


def is_tally(values: Any) -> bool:
    """Whether an argument is a Series from pandas' `value_counts`, of counts or of shares."""
    name = getattr(values, "name", None)
    return isinstance(name, str) and name in ("count", "proportion")


def may_be_tally(values: Any, most: int) -> bool:
    """Whether an argument looks like a few counts, and not like a label for each person.

    It does if it has up to `most` entries, all numbers, unless they are just the small whole
    numbers with which one would label classes: 0, 1, 2, …
    """
    if not (isinstance(values, Mapping) or is_sequence(values)) or not hasattr(values, "__len__"):
        return False
    if not 0 < len(values) <= most:
        return False
    entries = list(values.values() if isinstance(values, Mapping) else values)
    if not all(is_real(x) and x >= 0 for x in entries):
        return False
    class_numbers = set(range(len(entries) + 1))
    return not set(entries) <= class_numbers
