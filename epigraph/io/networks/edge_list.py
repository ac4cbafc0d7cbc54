"""An edge list: a table with a row for each contact."""

import re
from collections.abc import Collection

import numpy as np

from epigraph.display import count
from epigraph.errors import InputError
from epigraph.headings import END_NAMES, WEIGHT_NAMES
from epigraph.io.networks.edge_attributes import attribute_columns, read_attribute
from epigraph.io.networks.edge_columns import edge_columns, holds_times, konect_kind
from epigraph.io.networks.edge_warnings import doubt_counts, doubt_ends
from epigraph.io.networks.parsed_graph import (
    TIMES_IGNORED,
    Choices,
    Contents,
    without_missing,
)
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.ids import Columns, headings_in, read_ids, titles
from epigraph.io.tables.missing import Missing
from epigraph.io.tables.table import Table, UnevenRowError
from epigraph.io.tables.text import Text
from epigraph.model import Edges

KNOWN = {name for pair in END_NAMES for name in pair} | WEIGHT_NAMES
"""The headings that show a row to be the header."""


def read_edge_list(text: Text, dialect: Dialect, choices: Choices) -> Contents:
    """The rows as edges, with a warning wherever they look like something else."""
    if choices.label is not None:
        raise text.error("label is for graph formats; an edge list's ids are its labels.")
    asked = headings_in([choices.columns, choices.weight, choices.attributes])
    table = _table(text, KNOWN | asked, dialect)
    directed = _direction(table)
    ends, weight = edge_columns(table, choices.columns, choices.weight)
    labels, (sources, targets) = read_ids(table, ends, choices.missing)
    edges = Edges(len(labels), labels, sources, targets, None, False)
    sides = {
        name: attribute_columns(table, name, given, ends)
        for name, given in choices.attributes.items()
    }
    attributes = {
        name: read_attribute(table, edges, columns, choices.missing)
        for name, columns in sides.items()
    }
    _describe(table, ends, weight, {k for columns in sides.values() for k in columns})
    kept = (sources >= 0) & (targets >= 0) if choices.missing else None
    if weight is not None:
        if kept is not None:
            kept &= ~_missing_weights(table, weight, choices.missing)
        edges = edges._replace(weights=table.numbers(weight, rows=kept))
    if kept is not None:
        edges = without_missing(text, edges, kept, "row")
    elif dialect.header is None and not any(table.headings) and text.skip is None:
        doubt_counts(table, edges)
    doubt_ends(table, edges, ends, kept)
    return Contents(edges, directed, True, attributes, table.dialect)


def _table(text: Text, known: Collection[str], dialect: Dialect) -> Table:
    try:
        return Table(text, known, dialect)
    except UnevenRowError as error:
        advice = (
            " If each line lists a person and then all their contacts, give format='adjlist' "
            "(--format adjlist)."
        )
        if error.line == error.first_line:
            advice += f" If the line is no contact, give skip={error.line} (--skip {error.line})."
        raise InputError(f"{error}{'' if error.headed else advice}") from None


def _direction(table: Table) -> bool | None:
    """Whether the file says that its rows are arcs; None if they may yet be symmetric."""
    if konect_kind(table) == "bip":
        raise table.text.error(
            "this KONECT network is bipartite: its two columns number different things. "
            "A contact network has people in both."
        )
    for column in table.named({"type"}):  # as Gephi writes it
        kinds = {word.casefold() for word in table.words(column)[0]}
        if kinds == {"directed", "undirected"}:
            raise table.text.error("some rows are directed and some not; list every arc instead.")
        if kinds == {"directed"}:
            return True
    if any(re.match(r"[#%]\s*Directed graph", line) for line in table.comments):
        return None
    return konect_kind(table) == "asym"


def _describe(table: Table, ends: list[Columns], weight: int | None, others: set[int]) -> None:
    chosen = ends if weight is None else [*ends, (weight,)]
    roles = zip(("source", "target", "weight"), chosen, strict=False)
    used = ", ".join(f"{role} from {titles(table, columns)}" for role, columns in roles)
    table.text.notes.append(f"{count(len(table), 'row')}: {used}")
    others = others.union(*chosen)
    if unused := [k for k in table.data_columns if k not in others]:
        table.text.notes.append(f"not used: {', '.join(map(table.title, unused[:12]))}")
    for k in [k for k in unused[:50] if holds_times(table, k)][:1]:
        table.text.notes.append(f"{table.title(k)} looks like times; {TIMES_IGNORED}")


def _missing_weights(table: Table, column: int, missing: Missing) -> np.ndarray:
    """The rows whose weight is declared missing. A code for people, such as 99, may be a weight."""
    words, codes = table.words(column)
    declared = missing.among(words)
    usable = np.zeros_like(declared)
    usable[declared] = cells.as_numbers(words[declared], ".") >= 0
    for word in words[usable & (words != "0")]:
        table.text.doubt(
            f"{table.title(column)} holds {word}, which is missing as an id but is kept as a "
            "weight; empty those cells if they are unknown"
        )
    return (declared & ~usable)[codes]
