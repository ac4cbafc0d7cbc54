"""What is known of each person, and the one way in which a study names a group of people.

A group is a list of ids, or a table of columns and the values wanted in them, as in
`{ role = "nurse", age = { min = 50 } }`. `{ column = 2, equals = "nurse" }` is the long form.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import closest, count, nearest, show
from epigraph.headings import heading_key
from epigraph.io import PeopleTable
from epigraph.messages import Value
from epigraph.model import People, checks
from epigraph.study_files.keys import StudyError, checked_keys
from epigraph.study_files.values import look_up

_MOST_SUGGESTED = 5_000
"""Beyond so many ids, looking for the nearest one takes too long."""
_MOST_NAMED = 5


class Column(NamedTuple):
    """A value for each of some people, read when its use is known."""

    name: str
    title: str
    """As a message names it."""
    ids: Sequence[Any]
    labels: Callable[[], np.ndarray]
    """Each one's class, or None."""
    values: Callable[[], np.ndarray]
    """Numbers where the cells are numbers, with gaps allowed."""
    numbers: Callable[[], np.ndarray]
    """A number, zero or more, for each."""


class PeopleGroup(NamedTuple):
    """Some people."""

    ids: list[Any]
    words: str
    """Who they are, as in "people with role nurse"."""


class Columns:
    """The columns of a people table, and the attributes that layers give their people."""

    def __init__(self, table: PeopleTable | None = None) -> None:
        self.table = table
        self._attributes: dict[str, Column] = {}
        self._used: set[int] = set()

    def add(self, name: str, ids: Sequence[Any], values: Sequence[Any]) -> None:
        """Take a value, or None, for each of these people as a further column."""
        self.add_later(name, ids, partial(np.fromiter, values, dtype=object))

    def add_later(self, name: str, ids: Sequence[Any], cells: Callable[[], np.ndarray]) -> None:
        """The same, with a function that gives the values if they are ever needed."""
        numbers = partial(_numbers, name, cells)
        self._attributes[name] = Column(name, f"column {name!r}", ids, cells, cells, numbers)

    def notes(self) -> dict[str, list[str]]:
        """What was found in the people table, under its file's name."""
        if self.table is None:
            return {}
        table, used = self.table.table, {*self._used, self.table.id_column}
        unused = ", ".join(table.title(k) for k in table.data_columns if k not in used)
        notes = [*table.text.notes, f"not used: {unused}"] if unused else [*table.text.notes]
        return {table.text.name: notes}

    def find(self, where: str, wanted: Any) -> Column:
        """A column by its heading, or by its position in the people table."""
        people, named = self.table, isinstance(wanted, str)
        headings = [] if people is None else [x for x in people.table.headings if x]
        in_table = named and heading_key(wanted) in map(heading_key, headings)
        if named and wanted in self._attributes:
            if in_table:
                raise StudyError(
                    where,
                    f": {wanted!r} is both a column of the people table and an attribute "
                    "of a layer; rename one.",
                )
            return self._attributes[wanted]
        if named and not in_table and (known := [*headings, *self._attributes]):
            raise StudyError(where, f" has no column {wanted!r} to go by; {nearest(wanted, known)}")
        if people is None:
            raise StudyError(
                where,
                ' names a column, but the study has no people = "FILE", and no network '
                "with attributes.",
            )
        k = people.table.column(wanted)
        self._used.add(k)
        readers = (partial(read, k) for read in (people.labels, people.values, people.numbers))
        name = people.table.headings[k] or f"column {k}"
        return Column(name, people.table.title(k), people.ids, *readers)

    def classes(self, where: str, value: Any, people: People) -> tuple[list[Any], str]:
        """Each person's class in a column, or None; and the column's name.

        `value` is the column, or a table whose `values` and `default` merge its classes.
        """
        if not isinstance(value, dict | str | int):
            raise StudyError(
                where, ' must name one column, such as "role", not ', Value(value), "."
            )
        table = value if isinstance(value, dict) else {"column": value}
        checked_keys(where, table, ["column", "values", "default"], ["column"])
        column = self.find(where, table["column"])
        labels = column.labels().tolist()
        if table.keys() != {"column"}:
            labels = look_up(where, {"values": {}} | table, labels)
            if not all(isinstance(x, str | int | float) and x == x for x in labels):
                raise StudyError(where, ".values must give each value the name of a group.")
        own = {id: x for id, x in zip(column.ids, labels, strict=True) if x not in (None, "")}
        if not own:
            raise StudyError(where, f": {column.title} puts nobody in a group.")
        return [own.get(id) for id in people.labels], column.name

    def group(self, where: str, value: Any, people: People) -> PeopleGroup:
        """The people whom a list of ids or a table of columns names. There must be some."""
        if isinstance(value, list):
            return _listed(where, value, people)
        if not (isinstance(value, dict) and value):
            raise StudyError(
                where,
                ' must be a list of ids, or the values of a column as in { role = "nurse" }, not ',
                Value(value),
                ".",
            )
        if value.keys() & {"column", "equals"}:
            table = checked_keys(where, value, ["column", "equals"], ["column", "equals"])
            conditions = [(table["column"], table["equals"])]
        else:
            conditions = [(int(key) if key.isdecimal() else key, x) for key, x in value.items()]
        matches = [_matching(where, self.find(where, key), wanted) for key, wanted in conditions]
        in_all = set.intersection(*(set(match.ids) for match in matches))
        ids = [id for id in matches[0].ids if id in in_all]
        words = " and ".join(match.words for match in matches)
        if not ids:
            raise StudyError(where, f" is empty: nobody has {words}.")
        return PeopleGroup(ids, f"the {count(len(ids), 'person', 'people')} with {words}")


def _listed(where: str, typed: list[Any], people: People) -> PeopleGroup:
    ids = list(dict.fromkeys(_person(where, each, people) for each in typed))
    if not ids:
        raise StudyError(where, " is empty; list at least one person, or leave it out.")
    shown = ", ".join(map(str, ids[:_MOST_NAMED]))
    if len(ids) > _MOST_NAMED:
        shown += ", ..."
    return PeopleGroup(ids, f"{count(len(ids), 'person', 'people')} ({shown})")


def _numbers(name: str, cells: Callable[[], np.ndarray]) -> np.ndarray:
    values = cells()
    if others := [value for value in values if not checks.is_real(value)]:
        raise StudyError(f"column {name!r} needs a number for everyone, and has {show(others[0])}.")
    return np.array(values, dtype=float)


def _matching(where: str, column: Column, wanted: Any) -> PeopleGroup:
    """Those with one of some values in a column, or with a number in a range."""
    if isinstance(wanted, dict):
        return _in_range(where, column, wanted)
    # TOML's true stands for the cell "true" in any case, and "" for an empty cell.
    found = ["" if label is None else str(label) for label in column.labels()]
    present, words = dict.fromkeys(found), []
    for each in wanted if isinstance(wanted, list) else [wanted]:
        spelt = [x for x in present if isinstance(each, bool) and x.title() == str(each)]
        words += spelt or [str(each)]
        if words[-1] not in present:
            advice = nearest(each, list(filter(None, present))[:_MOST_SUGGESTED])
            raise StudyError(where, f": nobody has {words[-1]!r} in {column.title}; {advice}")
    chosen = set(words)
    ids = [id for id, word in zip(column.ids, found, strict=True) if word in chosen]
    return PeopleGroup(ids, f"{column.name} {' or '.join(x or 'blank' for x in words) or 'in []'}")


def _in_range(where: str, column: Column, wanted: dict[str, Any]) -> PeopleGroup:
    ends = checked_keys(where + f": {column.name}", wanted, ["min", "max"])
    if not (ends and all(map(checks.is_real, ends.values()))):
        raise StudyError(where, f": {column.name} needs a number for min, for max or for both.")
    values = [np.nan if x is None else x for x in column.values().tolist()]
    if others := [value for value in values if not checks.is_real(value)]:
        raise StudyError(
            where,
            f": min and max need numbers, but {column.title} has {show(others[0])}. List the "
            "values that are wanted instead.",
        )
    low, high = ends.get("min", -np.inf), ends.get("max", np.inf)
    ids = [id for id, x in zip(column.ids, values, strict=True) if low <= x <= high]
    if "max" not in ends:
        return PeopleGroup(ids, f"{column.name} {low:g} or more")
    if "min" not in ends:
        return PeopleGroup(ids, f"{column.name} {high:g} or less")
    return PeopleGroup(ids, f"{column.name} {low:g} to {high:g}")


def _person(where: str, typed: Any, people: People) -> Any:
    label = as_label(typed, people)
    if people.find(label) is None:
        known = f"the people are {show(people.labels)}."
        if people.numbered:
            known = f"the people are numbered 0 to {len(people) - 1}."
        elif isinstance(typed, str) and len(people) <= _MOST_SUGGESTED:
            near = closest(typed, map(str, people.labels))
            known = known if near is None else f"did you mean {near!r}?"
        raise StudyError(where, f" names {show(typed)}, but nobody has that id; {known}")
    return label


def as_label(typed: Any, people: People) -> Any:
    """The label that a user means: 7 and "7" each find the other where only that one exists.

    An id in several parts is a list of them, or is joined with +.
    """
    if people.find(typed) is None and type(typed) in (int, str):
        text = str(typed)
        for label in (text, int(text) if text.removeprefix("-").isdecimal() else None):
            if str(label) == text and people.find(label) is not None:
                return label
    if isinstance(people.labels[0], tuple) and isinstance(typed, list | str):
        joined = typed if isinstance(typed, str) else "+".join(map(str, typed))
        labels: Sequence[Any] = people.labels
        return next((x for x in labels if "+".join(map(str, x)) == joined), typed)
    return typed
