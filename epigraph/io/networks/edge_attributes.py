"""People's attributes from an edge list's own columns, such as the role of each of the two."""

from typing import Any

import numpy as np

from epigraph.display import count, nearest, show
from epigraph.headings import end_columns, paired_columns
from epigraph.io.tables import cells
from epigraph.io.tables.ids import Columns, headings_in, titles
from epigraph.io.tables.missing import Missing
from epigraph.io.tables.table import Table
from epigraph.model import Edges, checks


def attribute_columns(table: Table, name: str, given: Any, ends: list[Columns]) -> tuple[int, int]:
    """The columns with the source's and the target's value of an attribute."""
    if checks.is_sequence(given) and len(given) == 2:
        return table.column(given[0]), table.column(given[1])
    pairs = paired_columns(table.headings)
    for key in headings_in(given) & pairs.keys() if isinstance(given, str) else ():
        first, second = pairs[key]
        # The user may have named the second person first.
        backward = ends[1][0], ends[0][0]
        swapped = backward in [end_columns(table.headings), *pairs.values()]
        return (second, first) if swapped else (first, second)
    found = f"no two columns are named after {show(given)}; {nearest(given, pairs)} " * bool(pairs)
    raise table.text.error(
        f"{found}An attribute of an edge list takes two columns, the source's and the target's, "
        f"as in attributes={{{name!r}: (SOURCE, TARGET)}}. {table.preview()}"
    )


def first_values(
    people: np.ndarray, codes: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each person's first code or −1, and two places at which someone's codes differ, if any do."""
    places = np.flatnonzero((people >= 0) & (codes >= 0))
    first = np.full(n, codes.size)
    np.minimum.at(first, people[places], places)
    own = np.append(codes, -1)[first]
    other = places[codes[places] != own[people[places]]]
    return own, np.array([first[people[other[0]]], other[0]]) if other.size else None


def read_attribute(
    table: Table, edges: Edges, columns: tuple[int, int], missing: Missing
) -> list[Any]:
    """Each person's one value in two columns, or None."""
    words, sides = table.texts(*columns)
    present = ~(np.isin(words, list(cells.MISSING)) | missing.among(words))
    values = np.full(words.size + 1, None, dtype=object)
    values[:-1][present] = cells.as_values(words[present])
    table.check_spelling(values[:-1][present].tolist())
    same = {value: k for k, value in enumerate(values[:-1]) if value is not None}  # 1 and 1.0
    codes = np.array([same.get(value, -1) for value in values[:-1]])[np.column_stack(sides).ravel()]
    people = np.column_stack([edges.sources, edges.targets]).ravel()
    own, clash = first_values(people, codes, edges.n)
    if clash is not None:
        (first, second), labels = clash.tolist(), edges.labels or ()
        raise table.error(
            f"{show(labels[people[first]])} has {show(values[codes[second]])} in "
            f"{table.title(columns[second % 2])}, but {show(values[codes[first]])} in "
            f"{table.title(columns[first % 2])} on line {table.line(first // 2)}; each person "
            "needs one value. The source's column comes first.",
            second // 2,
        )
    if unknown := int(np.count_nonzero(own < 0)):
        whom = count(unknown, "person", "people")
        table.text.notes.append(f"{titles(table, columns)} have no value for {whom}")
    return values[own].tolist()
