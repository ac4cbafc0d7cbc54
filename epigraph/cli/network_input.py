"""The files of `epigraph network`: the network, and what is known of its people."""

from typing import Any

from epigraph.cli.options import column
from epigraph.errors import InputError
from epigraph.io import Dialect, PeopleTable, read_edges_with_attributes
from epigraph.messages import Argument
from epigraph.model import Edges
from epigraph.study_files import Columns

_OWN_NAME = "group"
"""What the groups are called if they come from two columns of an edge list."""


def read(
    file: str, people: str | None, people_id: str | None, by: str | None, **options: Any
) -> tuple[Edges, Columns, Any]:
    """The network, its people's columns, and the one of those that `by` means."""
    table = None if people is None else _people(people, people_id)
    wanted, attributes = (None, {}) if by is None else _source_of_groups(by, table)
    try:
        ids = None if table is None else table.ids
        edges, values = read_edges_with_attributes(file, attributes, people=ids, **options)
    except InputError as error:
        if "attributes" in _arguments_named(error):
            raise InputError(error.message, "\nOr give a table with --people.") from None
        raise
    columns = Columns(table)
    for name, each in values.items():
        columns.add(name, edges.labels or range(edges.n), each)
    return edges, columns, wanted


def _source_of_groups(by: str, table: PeopleTable | None) -> tuple[str | int, dict[str, Any]]:
    """The column that --by means, and any attribute to read from the network's file for it."""
    if table is not None and by in table.table.headings:
        return column(by), {}
    if by.count(",") == 1:  # two columns of an edge list
        name = _OWN_NAME
        while table is not None and name in map(str.casefold, table.table.headings):
            name = f"own {name}"
        return name, {name: [column(word) for word in by.split(",")]}
    return (by, {by: by}) if table is None else (column(by), {})


def _people(path: str, id: str | None) -> PeopleTable:
    try:
        return PeopleTable(path, None if id is None else column(id))
    except InputError as error:
        if _arguments_named(error) & set(Dialect._fields):
            raise InputError(
                error.message,
                "\nHere those options concern only the network. Save the people table as CSV with "
                "a header, or write a study, whose key people takes them.",
            ) from None
        raise


def _arguments_named(error: InputError) -> set[str]:
    return {part.name for part in error.message.parts if isinstance(part, Argument)}
