"""Read a matrix of contacts between types, such as age groups, and their population table."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.ids import headings_in, read_ids
from epigraph.io.tables.separators import SEPARATORS, Row, is_number
from epigraph.io.tables.square_tables import (
    all_rows,
    is_default_numbering,
    read_entries,
    without_margins,
    without_totals,
)
from epigraph.io.tables.table import Table
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message, Placeholder, Value
from epigraph.model import Mixing, checks

_GROUP_HEADINGS = {
    "age",
    "agegroup",
    "ageband",
    "agegrp",
    "ageclass",
    "group",
    "type",
    "loweragelimit",
}
_SIZE_HEADINGS = (
    {"population", "pop", "poptotal", "total", "people", "persons", "count", "n", "size", "number"},
    {"proportion", "share", "fraction", "percent"},
)
"""Numbers of people are preferred to shares."""


def read_mixing(
    path: str | os.PathLike[str],
    population: Any,
    *,
    n: int | None = None,
    convention: str = "rows",
    shuffle: bool | None = None,
    name: str | None = None,
    **options: Any,
) -> Mixing:
    """Read a contact matrix and its population table as a `Mixing` layer.

    The entries become rates as they stand; `theory.calibrate` scales them to an R0.

    Parameters
    ----------
    path
        A square matrix, in text or a spreadsheet. Labels above or beside it are matched to the
        population's groups. Without labels, it is in the order of the population table.
    population
        The path of a table with each group and its size; or a dict of that `"path"`, its
        `"columns"` as `(group, size)`, and any of the options below; or `{group: size}`.
    n
        The number of people to share out among the groups; by default the whole population.
    convention
        "rows" if a row holds the contacts of one person of that group, "columns" if a column
        does, or "per_pair" for rates between two people. See `Mixing`.
    shuffle
        Whether to place the groups among the people at random, as for `Mixing`.
    name
        What the layer's arcs are called.
    **options
        `header`, `separator`, `decimal`, `encoding`, `sheet` and `skip` for the matrix, as for
        `read_edges`.

    Returns
    -------
    Mixing
        With the groups as its types.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "contacts.csv")
    ...     _ = path.write_text("6,3\\n1,4\\n")
    ...     read_mixing(path, {"child": 15e6, "adult": 45e6}, n=1000)
    Mixing({'adult': 750, 'child': 250}, rates=[
        #'adult'  'child'
        [      4,       1],  # from 'adult'
        [      3,       6],  # from 'child'
    ])
    """
    if isinstance(population, str | os.PathLike):
        population = {"path": population}
    if isinstance(population, Mapping) and isinstance(population.get("path"), str | os.PathLike):
        _, population = read_population(**population)
    sizes = dict(population.items()) if hasattr(population, "items") else {}
    if not sizes or not all(map(checks.is_real, sizes.values())):
        raise InputError(
            Argument("population", population),
            " must be a path, or ",
            Value({Placeholder("group"): Placeholder("size")}),
            ".",
        )
    dialect = _table_dialect(options)
    rates = read_matrix(dialect.open(path), list(sizes), dialect, ordered=True)
    order = None if isinstance(rates, dict) else list(sizes)
    return Mixing(sizes, rates, order=order, convention=convention, n=n, shuffle=shuffle, name=name)


def _table_dialect(options: dict[str, Any]) -> Dialect:
    if "format" in options:
        raise InputError(Argument("format"), " is for networks; leave it out.")
    return Dialect(**options)


def read_population(path: Any, columns: Any = None, **options: Any) -> tuple[Text, dict[Any, Any]]:
    """Each group's size, in the order of the file. Groups without labels count from 0."""
    dialect = _table_dialect(options)
    text = dialect.open(path)
    if columns is not None and not (checks.is_sequence(columns) and len(columns) == 2):
        raise text.error(Message(Argument("columns", columns), " must be (group, size)."))
    table = Table(text, _GROUP_HEADINGS.union(*_SIZE_HEADINGS) | headings_in(columns), dialect)
    chosen = _population_columns(table) if columns is None else list(map(table.column, columns))
    size_column = chosen[-1]
    groups: list[Any] = list(range(len(table)))
    if len(chosen) == 2:
        labels, [codes] = read_ids(table, [(chosen[0],)])
        groups = [labels[k] for k in codes]
    if len(set(groups)) < len(groups):
        row = next(k for k, group in enumerate(groups) if group in groups[:k])
        raise table.error(
            f"the group {show(groups[row])} is also on line {table.line(groups.index(groups[row]))}"
            "; keep the rows of one place and year.",
            row,
        )
    sizes = table.numbers(size_column)
    if not sizes.all():
        problem = "a group has nobody in it; leave it out, with its row and column of the matrix."
        raise table.error(problem, int(sizes.argmin()))
    text.notes.append(
        f"{count(len(groups), 'group')} with sizes from {table.title(size_column)}, which add up "
        f"to {sizes.sum():,.10g}"
    )
    return text, dict(zip(groups, sizes.tolist(), strict=True))


def _population_columns(table: Table) -> list[int]:
    """The column of the groups' labels, if there is one, and then that of their sizes."""
    columns = table.data_columns
    groups = table.columns_named(_GROUP_HEADINGS)
    sizes = table.columns_best_named(_SIZE_HEADINGS)
    if len(columns) <= 2 and len(table) > 1:
        # The size comes second, unless the headings say otherwise.
        size_first = sizes == columns[:1] or groups == columns[1:]
        return columns[::-1] if size_first else columns
    if len(groups) == len(sizes) == 1:
        return groups + sizes
    raise table.text.error(
        Message(
            "a population table needs a row for each group, with its label and its size. To choose "
            "those columns, give the path together with ",
            Argument("columns", [Placeholder("GROUP"), Placeholder("SIZE")]),
            ". ",
            table.preview(),
        )
    )


def read_matrix(text: Text, kinds: Sequence[Any], dialect: Dialect, *, ordered: bool) -> Any:
    """The `rates` for `Mixing`: a dict of dicts if the file names the types, else a list of rows.

    The number of types tells where the numbers start, so labels may be numbers too. If the types
    have an order, labels that only count, such as V1 and V2, are passed over.
    """
    dialect = dialect.checked(text)
    separator, rows = all_rows(text, dialect.separator)
    size = len(kinds)
    header, body = _split_header(text, rows, size, dialect.header)
    entries = [Row(row.line, row.cells[-size:]) for row in body]
    matrix = _read_rates(text, entries, separator, dialect.decimal)
    row_labels = [row.cells[0] for row in body if len(row.cells) > size]
    down = _match_types(text, row_labels, kinds, ordered)
    across = _match_types(text, header[-size:], kinds, ordered)
    text.notes.append(
        f"{size} by {size} rates, separated by {SEPARATORS.get(separator, separator)}, "
        + ("matched to the types by their labels" if down or across else "without labels")
    )
    if not (down or across):
        return matrix
    # The labels of one side serve for both.
    labelled = (dict(zip(across or down, row, strict=True)) for row in matrix)
    return dict(zip(down or across, labelled, strict=True))


def _split_header(
    text: Text, rows: list[Row], size: int, header: bool | None
) -> tuple[list[str], list[Row]]:
    """The header, if there is one, and the rows of rates, each perhaps with its label first."""
    rows = without_margins(without_totals(text, rows))
    while text.skip is None and len(rows) > size and _is_title(rows[0], rows[1:], size):
        title = rows.pop(0)
        text.notes.append(f"the title {show(' '.join(title.filled))} is skipped")
    rows = without_margins(rows)
    rule = f"the matrix must be {size} by {size}, with a row and a column for each type"
    if header is None:
        header = len(rows) == size + 1
    top = 1 if header else 0
    if len(rows) != top + size:
        raise text.error(f"{rule}, but the file has {len(rows)} rows.")
    allowed_widths = {size, size + 1}  # without or with a label
    for k, row in enumerate(rows):
        if len(row.cells) not in allowed_widths:
            raise text.error(f"{rule}, but this row has {len(row.cells)} cells.", row.line)
        if k == top:  # the first row of rates decides for the rest
            allowed_widths = {len(row.cells)}
    return rows[0].cells if header else [], rows[top:]


def _is_title(row: Row, below: list[Row], size: int) -> bool:
    """Whether a row is words that cannot be the header: too few or many, or above another."""
    fits = len(row.filled) in (size, size + 1) and len(below) == size
    return not fits and 2 * sum(map(is_number, row.filled)) < len(row.filled)


def _read_rates(
    text: Text, rows: list[Row], separator: str, decimal: str | None
) -> list[list[float]]:
    words, codes, values = read_entries(text, rows, separator, decimal)
    faulty = np.argwhere(~cells.is_non_negative(values)[codes])
    if faulty.size:
        row, column = faulty[0]
        raise text.error(
            f"the rate {show(words[codes[row, column]])} must be a finite number, zero or more.",
            rows[row].line,
        )
    return values[codes].tolist()


def _lowest_age(label: str) -> str:
    """What "[5,10)", "5-9", R's "X5.9" and a lower limit of 5 have in common."""
    found = re.fullmatch(r"(?i)(?:[\[x]|age[sd]?[ _]?)?0*(\d+)(?:\D.*)?", label)
    return found[1] if found else label


def _check_bands(text: Text, labels: list[str], kinds: list[str]) -> None:
    """Bands that start alike must end alike: "5-9" may be "[5,10)", but not "5-14"."""
    for label, kind in zip(labels, kinds, strict=True):
        ends = [int(end) for band in (label, kind) for end in re.findall(r"\d+", band)[1:2]]
        if len(ends) == 2 and abs(ends[0] - ends[1]) > 1:
            raise text.error(f"the matrix has the group {label!r}, but the types have {kind!r}.")


def _match_types(text: Text, labels: list[str], kinds: Sequence[Any], ordered: bool) -> list[Any]:
    """The types that some labels name; none if there are no labels to go by."""
    if not labels:
        return []
    only_numbered = is_default_numbering(labels)
    # From the strictest comparison to the loosest. X1 and X2 are not ages.
    spellings = (str, str.casefold) if only_numbered else (str, str.casefold, _lowest_age)
    for spell in spellings:
        kind_of = {spell(str(kind)): kind for kind in kinds}
        spelt = [spell(str(label)) for label in cells.as_labels(labels)]
        if len(kind_of) == len(kinds) and sorted(spelt) == sorted(kind_of):
            matched = [kind_of[label] for label in spelt]
            if spell is _lowest_age:
                _check_bands(text, labels, list(map(str, matched)))
            return matched
    if ordered and only_numbered:
        return []
    problem = f"the matrix is labelled {show(labels)}, but the types are {show(list(kinds))}. "
    if only_numbered:
        raise text.error(Message(problem, "Give the layer an ", Argument("order"), "."))
    raise text.error(problem + "Rename them, or check the matrix's size.")
