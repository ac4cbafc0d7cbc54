"""The files of `epigraph network`: the network, and what is known of its people."""

import re
from typing import Any

from epigraph.cli.options import column
from epigraph.errors import InputError
from epigraph.io import PeopleTable, read_edges_with_attributes
from epigraph.model import Edges
from epigraph.study_files import Columns

_OWN_NAME = "group"
"""What the groups are called if they come from two columns of an edge list."""


def read(
    file: str, people: str | None, people_id: str | None, by: str | None, **options: Any
) -> tuple[Edges, Columns, Any]:
    """The network, its people's columns, and the one of those that `by` means."""
    table = None if people is None else _people(people, people_id)
    columns, wanted = Columns(table), None if by is None else column(by)
    attributes: dict[str, Any] = {}
    if by is not None and not (table and by in table.table.headings):
        if by.count(",") == 1:
            attributes, wanted = {_OWN_NAME: [*map(column, by.split(","))]}, _OWN_NAME
            while table and wanted in map(str.casefold, table.table.headings):
                attributes, wanted = {f"own {wanted}": attributes[wanted]}, f"own {wanted}"
        elif table is None:
            attributes, wanted = {by: by}, by
    try:
        ids = table and table.ids
        edges, values = read_edges_with_attributes(file, attributes, people=ids, **options)
    except InputError as error:
        advice = "as in --by 3,4; or give a table with --people."
        raise InputError(re.sub(r"as in attributes=.*?\)\}\.", advice, str(error))) from None
    for name, each in values.items():
        columns.add(name, edges.labels or range(edges.n), each)
    return edges, columns, wanted


def _people(path: str, id: str | None) -> PeopleTable:
    try:
        return PeopleTable(path, None if id is None else column(id))
    except InputError as error:
        message = str(error).replace("name it with id.", "name it with --people-id.")
        if re.search(r"\b(header|separator|decimal|encoding|sheet|skip)=", message):
            message += (
                "\nHere those options concern only the network. Save the people table as CSV with "
                "a header, or write a study, whose key people takes them."
            )
        raise InputError(message) from None
