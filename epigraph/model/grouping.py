"""The groups by which results are broken down."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.model.people import People, classify, plain

NO_GROUP = "(no group)"


def group_numbers(
    caller: str, name: str, groups: Any, people: People
) -> tuple[np.ndarray, list[Any]]:
    """Each person's group as a number, −1 for none, and the groups in order of appearance."""
    named, codes, names = classify(caller, name, groups)
    if not names:
        raise ModelError(f"{caller}: {name} puts nobody in a group.")
    if named is None:
        codes = people.align(caller, name, codes)
    elif named != people:
        given, codes = codes, np.full(len(people), -1)
        codes[people.positions(caller, name, named.labels)] = given
    return codes, names


class Grouping(NamedTuple):
    """Each person's group, as a number, and the groups' names."""

    group_of: np.ndarray
    names: list[Any]

    @classmethod
    def of(cls, caller: str, name: str, groups: Any, people: People) -> "Grouping":
        """Check a sequence or mapping with each person's group. Those without one come last."""
        codes, names = group_numbers(caller, name, groups, people)
        if NO_GROUP in names and (codes < 0).any():
            raise ModelError(
                f"{caller}: {name} has a group called {NO_GROUP!r}, and people with no group, who "
                "get that name. Rename it."
            )
        ordered = list(names)
        if (categories := getattr(getattr(groups, "dtype", None), "categories", None)) is not None:
            ordered = [x for x in map(plain, categories) if x in set(names)]
        else:
            with suppress(TypeError):
                ordered = sorted(names)
        rank = {group: k for k, group in enumerate(ordered)}
        group_of = np.array([*(rank[group] for group in names), len(names)])[codes]
        return cls(group_of, ordered + [NO_GROUP] * bool((codes < 0).any()))

    @property
    def sizes(self) -> np.ndarray:
        """The number of people in each group."""
        return np.bincount(self.group_of, minlength=len(self.names))
