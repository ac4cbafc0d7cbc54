"""An edge list: a table with a row for each contact."""

import re
from collections.abc import Collection

import numpy as np

from epigraph.display import count
from epigraph.errors import InputError
from epigraph.headings import END_NAMES, WEIGHT_NAMES
from epigraph.io.networks.edge_attributes import attribute_columns, read_attribute
from epigraph.io.networks.edge_columns import edge_columns, holds_times, konect_kind
from epigraph.io.networks.edge_warnings import warn_if_counts_first, warn_if_ends_are_not_people
from epigraph.io.networks.parsed_graph import (
    TIMES_IGNORED,
    NetworkChoices,
    NetworkContents,
    without_missing,
)
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.ids import IdColumns, headings_in, joint_title, read_ids
from epigraph.io.tables.missing import MissingValues
from epigraph.io.tables.table import MAX_UNUSED_EXAMINED, Table, UnevenRowError
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message
from epigraph.model import Edges

EDGE_HEADINGS = {name for pair in END_NAMES for name in pair} | WEIGHT_NAMES
"""The headings that show a row to be the header."""


def read_edge_list(text: Text, dialect: Dialect, choices: NetworkChoices) -> NetworkContents:
    """The rows as edges, with a warning wherever they look like something else."""
    if choices.label is not None:
        raise text.error(
            Message(Argument("label"), " is for graph formats; an edge list's ids are its labels.")
        )
    asked = headings_in([choices.columns, choices.weight, choices.attributes])
    table = _edge_table(text, EDGE_HEADINGS | asked, dialect)
    directed = _declared_direction(table)
    ends, weight = edge_columns(table, choices.columns, choices.weight)
    labels, (sources, targets) = read_ids(table, ends, choices.missing)
    edges = Edges(len(labels), labels, sources, targets, weights=None, directed=False)
    column_pairs = {
        name: attribute_columns(table, name, given, ends)
        for name, given in choices.attributes.items()
    }
    attributes = {
        name: read_attribute(table, edges, columns, choices.missing)
        for name, columns in column_pairs.items()
    }
    _note_columns(table, ends, weight, {k for pair in column_pairs.values() for k in pair})

    kept = None  # the rows without a missing value, if any values are declared missing
    if choices.missing:
        kept = (sources >= 0) & (targets >= 0)
        if weight is not None:
            kept &= ~_missing_weights(table, weight, choices.missing)
    if weight is not None:
        edges = edges._replace(weights=table.numbers(weight, rows=kept))
    if kept is not None:
        edges = without_missing(text, edges, kept, "row")
    elif dialect.header is None and not any(table.headings) and text.skip is None:
        warn_if_counts_first(table, edges)
    warn_if_ends_are_not_people(table, edges, ends, kept)
    return NetworkContents(
        edges, directed, ordered=True, attributes=attributes, dialect=table.dialect
    )


def _edge_table(text: Text, known: Collection[str], dialect: Dialect) -> Table:
    """The table; or, for uneven rows without a header, an error that says what else they may be."""
    try:
        return Table(text, known, dialect)
    except UnevenRowError as error:
        message = error.message
        if not error.has_header:
            message += Message(
                " If each line lists a person and then all their contacts, give ",
                Argument("format", "adjlist"),
                ".",
            )
            if error.is_first_row:
                message += Message(
                    " If the line is no contact, give ", Argument("skip", error.line), "."
                )
        raise InputError(message) from None


def _declared_direction(table: Table) -> bool | None:
    """Whether the file says that its rows are arcs; None if they may yet be symmetric."""
    if konect_kind(table) == "bip":
        raise table.text.error(
            "this KONECT network is bipartite: its two columns number different things. "
            "A contact network has people in both."
        )
    for column in table.columns_named({"type"}):  # as Gephi writes it
        kinds = {word.casefold() for word in table.factorize(column)[0]}
        if kinds == {"directed", "undirected"}:
            raise table.text.error("some rows are directed and some not; list every arc instead.")
        if kinds == {"directed"}:
            return True
    if any(re.match(r"[#%]\s*Directed graph", line) for line in table.comments):  # as SNAP does
        return None
    return konect_kind(table) == "asym"


def _note_columns(
    table: Table, ends: list[IdColumns], weight: int | None, attributes: set[int]
) -> None:
    """Note which columns are used for what, and which are not."""
    roles = {"source": ends[0], "target": ends[1]}
    if weight is not None:
        roles["weight"] = (weight,)
    used = ", ".join(
        f"{role} from {joint_title(table, columns)}" for role, columns in roles.items()
    )
    table.text.notes.append(f"{count(len(table), 'row')}: {used}")
    unused = table.note_unused(attributes.union(*roles.values()))
    times = next((k for k in unused[:MAX_UNUSED_EXAMINED] if holds_times(table, k)), None)
    if times is not None:
        table.text.notes.append(f"{table.title(times)} looks like times; {TIMES_IGNORED}")


def _missing_weights(table: Table, column: int, missing: MissingValues) -> np.ndarray:
    """The rows whose weight is declared missing. A code for people, such as 99, may be a weight."""
    words, codes = table.factorize(column)
    declared = missing.among(words)
    usable = np.zeros_like(declared)
    usable[declared] = cells.as_numbers(words[declared], ".") >= 0
    for word in words[usable & (words != "0")]:
        table.text.warn(
            f"{table.title(column)} holds {word}, which is missing as an id but is kept as a "
            "weight; empty those cells if they are unknown"
        )
    return (declared & ~usable)[codes]
