"""People's attributes from an edge list's own columns, such as the role of each of the two."""

from typing import Any

import numpy as np

from epigraph.display import count, nearest, show
from epigraph.headings import end_columns, paired_columns
from epigraph.io.tables import cells
from epigraph.io.tables.ids import IdColumns, headings_in, joint_title
from epigraph.io.tables.missing import MissingValues
from epigraph.io.tables.table import Table
from epigraph.messages import Argument, Message, Placeholder
from epigraph.model import Edges, checks


def attribute_columns(
    table: Table, name: str, given: Any, ends: list[IdColumns]
) -> tuple[int, int]:
    """The columns with the source's and the target's value of an attribute."""
    if checks.is_sequence(given) and len(given) == 2:
        return table.column(given[0]), table.column(given[1])
    pairs = paired_columns(table.headings)
    stems = headings_in(given) & pairs.keys() if isinstance(given, str) else set()
    if stems:
        first, second = pairs[next(iter(stems))]
        # The user may have chosen person_2 as the source and person_1 as the target.
        source, target = ends[0][0], ends[1][0]
        swapped = (target, source) in [end_columns(table.headings), *pairs.values()]
        return (second, first) if swapped else (first, second)
    problem = (
        f"no two columns are named after {show(given)}; {nearest(given, pairs)} " if pairs else ""
    )
    raise table.text.error(
        Message(
            problem,
            "An attribute of an edge list takes two columns, the source's and the target's, as in ",
            Argument("attributes", {name: (Placeholder("SOURCE"), Placeholder("TARGET"))}),
            ". ",
            table.preview(),
        )
    )


def first_codes(
    people: np.ndarray, codes: np.ndarray, n: int
) -> tuple[np.ndarray, tuple[int, int] | None]:
    """Each of `n` people's first code, or −1; and two places at which someone's codes differ.

    Person `people[k]` has the code `codes[k]` at place k. Either is −1 where it is missing.
    """
    places = np.flatnonzero((people >= 0) & (codes >= 0))
    first_place = np.full(n, codes.size)  # beyond the end, for someone with no code
    np.minimum.at(first_place, people[places], places)
    first_code = np.append(codes, -1)[first_place]
    differing = places[codes[places] != first_code[people[places]]]
    if not differing.size:
        return first_code, None
    return first_code, (int(first_place[people[differing[0]]]), int(differing[0]))


def read_attribute(
    table: Table, edges: Edges, columns: tuple[int, int], missing: MissingValues
) -> list[Any]:
    """Each person's one value in two columns, or None."""
    words, word_codes = table.factorize_together(*columns)
    present = ~(np.isin(words, list(cells.MISSING)) | missing.among(words))
    values = np.full(words.size, None, dtype=object)
    values[present] = cells.as_values(words[present])
    table.check_spelling(values[present].tolist())
    # The words 1 and 1.0 are one value, and so share a code.
    code_of = {value: k for k, value in enumerate(values) if value is not None}
    value_codes = np.array([code_of.get(value, -1) for value in values])
    # Interleave the two ends: place 2r is the source in row r, and place 2r + 1 is its target.
    codes = value_codes[np.column_stack(word_codes).ravel()]
    people = np.column_stack([edges.sources, edges.targets]).ravel()
    own_codes, conflict = first_codes(people, codes, edges.n)
    if conflict is not None:
        first, second = conflict
        label = (edges.labels or ())[people[first]]
        raise table.error(
            f"{show(label)} has {show(values[codes[second]])} in "
            f"{table.title(columns[second % 2])}, but {show(values[codes[first]])} in "
            f"{table.title(columns[first % 2])} on line {table.line(first // 2)}; each person "
            "needs one value. The source's column comes first.",
            second // 2,
        )
    if unknown := int(np.count_nonzero(own_codes < 0)):
        whom = count(unknown, "person", "people")
        table.text.notes.append(f"{joint_title(table, columns)} have no value for {whom}")
    return np.append(values, np.array([None]))[own_codes].tolist()  # so that −1 gives None
