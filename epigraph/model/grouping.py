"""The groups by which results are broken down."""

from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, Value
from epigraph.model.people import People, classify, declared_categories, plain

NO_GROUP = "(no group)"


def group_numbers(
    caller: str, name: str, groups: Any, people: People
) -> tuple[np.ndarray, list[Any]]:
    """Each person's group as a number, −1 for none, and the groups in order of appearance."""
    named, codes, names = classify(caller, name, groups)
    if not names:
        raise ModelError(Caller(caller), Argument(name), " puts nobody in a group.")
    if named is None:
        return people.align(caller, name, codes), names
    if named == people:
        return codes, names
    # A mapping may have its people in another order, and may leave some out.
    group_of = np.full(len(people), -1)
    group_of[people.positions(caller, name, named.labels)] = codes
    return group_of, names


class Grouping(NamedTuple):
    """Each person's group, as a number, and the groups' names."""

    group_of: np.ndarray
    names: list[Any]

    @classmethod
    def of(cls, caller: str, name: str, groups: Any, people: People) -> "Grouping":
        """Check a sequence or mapping with each person's group. Those without one come last."""
        codes, names = group_numbers(caller, name, groups, people)
        some_have_none = (codes < 0).any()
        if some_have_none and NO_GROUP in names:
            raise ModelError(
                Caller(caller),
                Argument(name),
                " has a group called ",
                Value(NO_GROUP),
                ", and people with no group, who get that name. Rename it.",
            )
        ordered = _in_display_order(names, declared_categories(groups))
        rank = {group: k for k, group in enumerate(ordered)}
        # The code −1, for no group, picks the extra entry at the end.
        new_codes = np.array([*(rank[group] for group in names), len(names)])
        if some_have_none:
            ordered.append(NO_GROUP)
        return cls(new_codes[codes], ordered)

    @property
    def sizes(self) -> np.ndarray:
        """The number of people in each group."""
        return np.bincount(self.group_of, minlength=len(self.names))


def _in_display_order(names: list[Any], categories: Any) -> list[Any]:
    """As a pandas Categorical declared them; or else sorted, if they can be."""
    if categories is not None:
        present = set(names)
        return [name for name in map(plain, categories) if name in present]
    try:
        return sorted(names)
    except TypeError:
        return list(names)
