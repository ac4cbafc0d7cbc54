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
    entries,
    is_counting,
    without_margins,
    without_totals,
)
from epigraph.io.tables.table import Table
from epigraph.io.tables.text import Text
from epigraph.model import Mixing, checks

_GROUPS = {"age", "agegroup", "ageband", "agegrp", "ageclass", "group", "type", "loweragelimit"}
_SIZES = (
    {"population", "pop", "poptotal", "total", "people", "persons", "count", "n", "size", "number"},
    {"proportion", "share", "fraction", "percent"},
)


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
        raise InputError(f"population={show(population)} must be a path, or {{group: size}}.")
    dialect = _table_dialect(options)
    rates = read_matrix(dialect.open(path), list(sizes), dialect, ordered=True)
    order = None if isinstance(rates, dict) else list(sizes)
    return Mixing(sizes, rates, order=order, convention=convention, n=n, shuffle=shuffle, name=name)


def _table_dialect(options: dict[str, Any]) -> Dialect:
    if "format" in options:
        raise InputError("format is for networks; leave it out.")
    return Dialect(**options)


def read_population(path: Any, columns: Any = None, **options: Any) -> tuple[Text, dict[Any, Any]]:
    """Each group's size, in the order of the file. Groups without labels count from 0."""
    dialect = _table_dialect(options)
    text = dialect.open(path)
    if columns is not None and not (checks.is_sequence(columns) and len(columns) == 2):
        raise text.error(f"columns={show(columns)} must be (group, size).")
    table = Table(text, _GROUPS.union(*_SIZES) | headings_in(columns), dialect)
    *named, size = _population_columns(table) if columns is None else map(table.column, columns)
    groups: list[Any] = list(range(len(table)))
    if named:
        labels, [places] = read_ids(table, [tuple(named)])
        groups = [labels[k] for k in places]
    if len(set(groups)) < len(groups):
        row = next(k for k, group in enumerate(groups) if group in groups[:k])
        raise table.error(
            f"the group {show(groups[row])} is also on line {table.line(groups.index(groups[row]))}"
            "; keep the rows of one place and year.",
            row,
        )
    sizes = table.numbers(size)
    if not sizes.all():
        fault = "a group has nobody in it; leave it out, with its row and column of the matrix."
        raise table.error(fault, int(sizes.argmin()))
    text.notes.append(
        f"{count(len(groups), 'group')} with sizes from {table.title(size)}, which add up to "
        f"{sizes.sum():,.10g}"
    )
    return text, dict(zip(groups, sizes.tolist(), strict=True))


def _population_columns(table: Table) -> list[int]:
    columns = table.data_columns
    sizes = next(filter(None, map(table.named, _SIZES)), [])
    if len(columns) <= 2 and len(table) > 1:
        # The size comes second, unless the headings say otherwise.
        backward = sizes == columns[:1] or table.named(_GROUPS) == columns[1:]
        return columns[::-1] if backward else columns
    if len(sizes) == 1 == len(groups := table.named(_GROUPS)):
        return groups + sizes
    raise table.text.error(
        "a population table needs a row for each group, with its label and its size. To choose "
        f"those columns, give the path together with columns = [GROUP, SIZE]. {table.preview()}"
    )


def read_matrix(text: Text, kinds: Sequence[Any], dialect: Dialect, *, ordered: bool) -> Any:
    """The `rates` for `Mixing`: a dict of dicts if the file names the types, else a list of rows.

    The number of types tells where the numbers start, so labels may be numbers too. If the types
    have an order, labels that only count, such as V1 and V2, are passed over.
    """
    header, separator, decimal, *_ = dialect.checked(text)
    separator, rows = all_rows(text, separator)
    size = len(kinds)
    above, body = _split(text, rows, size, header)
    matrix = _numbers(text, [Row(x.line, x.cells[-size:]) for x in body], separator, decimal)
    sides = [x.cells[0] for x in body if len(x.cells) > size], above[-size:]
    down, across = (_matched(text, labels, kinds, ordered) for labels in sides)
    text.notes.append(
        f"{size} by {size} rates, separated by {SEPARATORS.get(separator, separator)}, "
        + ("matched to the types by their labels" if down or across else "without labels")
    )
    if not (down or across):
        return matrix
    labelled = (dict(zip(across or down, row, strict=True)) for row in matrix)
    return dict(zip(down or across, labelled, strict=True))


def _split(
    text: Text, rows: list[Row], size: int, header: bool | None
) -> tuple[list[str], list[Row]]:
    """The header, if there is one, and the rows of rates, each perhaps with its label first."""
    rows = without_margins(without_totals(text, rows))
    while text.skip is None and len(rows) > size and _is_title(rows[0], rows[1:], size):
        text.notes.append(f"the title {show(' '.join(rows.pop(0).filled))} is skipped")
    rows = without_margins(rows)
    rule = f"the matrix must be {size} by {size}, with a row and a column for each type"
    headed = len(rows) == size + 1 if header is None else header
    if len(rows) != size + headed:
        raise text.error(f"{rule}, but the file has {len(rows)} rows.")
    widths = (size, size + 1)
    for row in rows:
        if len(row.cells) not in widths:
            raise text.error(f"{rule}, but this row has {len(row.cells)} cells.", row.line)
        if row is not rows[0] or not headed:
            widths = (len(row.cells),) * 2
    return rows[0].cells if headed else [], rows[headed:]


def _is_title(row: Row, below: list[Row], size: int) -> bool:
    """Whether a row is words that cannot be the header: too few or many, or above another."""
    fits = len(row.filled) in (size, size + 1) and len(below) == size
    return not fits and 2 * sum(map(is_number, row.filled)) < len(row.filled)


def _numbers(text: Text, rows: list[Row], separator: str, decimal: str | None) -> list[list[float]]:
    words, codes, values = entries(text, rows, separator, decimal)
    for row, column in np.argwhere(~((values >= 0) & (values < np.inf))[codes])[:1]:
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


def _matched(text: Text, labels: list[str], kinds: Sequence[Any], ordered: bool) -> list[Any]:
    """The types that some labels name; none if there are no labels to go by."""
    if not labels:
        return []
    counting = is_counting(labels)
    for spell in (str, str.casefold) if counting else (str, str.casefold, _lowest_age):
        named = {spell(str(kind)): kind for kind in kinds}
        spelt = [spell(str(label)) for label in cells.as_labels(labels)]
        if len(named) == len(kinds) and sorted(spelt) == sorted(named):
            if spell is _lowest_age:
                _check_bands(text, labels, [str(named[label]) for label in spelt])
            return [named[label] for label in spelt]
    if ordered and counting:
        return []
    advice = "Give the layer an order" if counting else "Rename them, or check the matrix's size"
    raise text.error(
        f"the matrix is labelled {show(labels)}, but the types are {show(list(kinds))}. {advice}."
    )
