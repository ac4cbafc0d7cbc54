"""Read household final sizes: a row for each person, household or cell, or a triangle."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigraph.display import count, show
from epigraph.headings import heading_key
from epigraph.io.outbreaks.household_triangles import Counts, read_triangle
from epigraph.io.outbreaks.line_list_files import (
    HOUSEHOLD,
    STATUS,
    check_rows_are_households,
    read_line_list,
)
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.ids import headings_in
from epigraph.io.tables.table import Table
from epigraph.io.tables.text import Text
from epigraph.model import checks


def _spellings(words: str) -> set[str]:
    starts = ("", "n", "no", "noof", "num", "number", "numberof", "total", "household", "hh")
    return {start + word for start in starts for word in words.split()}


_SUSCEPTIBLES = _spellings("susceptibles susceptible atrisk contacts exposed")
_SIZES = _spellings("size members people familysize")
_INFECTED = _spellings("infected infections cases finalsize ill positive secondarycases")
_COUNTS = _spellings("households count counts frequency freq families observed")
_INDEX = _spellings("indexcases primarycases initialcases initialinfectives")
_COUNTED = {"neither": (0, 0), "size": (1, 0), "both": (1, 1)}
_KNOWN = _INDEX | _SUSCEPTIBLES | _SIZES | _INFECTED | _COUNTS | HOUSEHOLD | STATUS | {"n"}


class HouseholdTable(NamedTuple):
    """Household final sizes, and how they were read."""

    counts: dict[tuple[int, ...], int]
    notes: tuple[str, ...]


def read_households(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] | None = None,
    *,
    index_cases: int | None = None,
    index_counted: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int | None = None,
) -> dict[tuple[int, ...], int]:
    """Read a table of household final sizes, as `fit.households` takes it.

    The table has a row for each household; or a row for each size and number infected, with the
    number of such households; or it is the triangle that papers print, either way round. A line
    list, with a row for each person and columns such as "household" and "infected", is counted up.

    Parameters
    ----------
    path
        A delimited file or a spreadsheet, in any form that `read_network` reads.
    columns
        `(susceptibles, infected)` or `(susceptibles, infected, households)`, by heading or by
        position from 0, if the headings do not tell.
    index_cases
        The number of index cases in every household, unless a column "index_cases" gives it.
    index_counted
        Which of the table's numbers count the index cases: "neither", "size" or "both". It must
        be given where the table speaks of sizes and not of susceptibles.
    header, separator, decimal, encoding, sheet, skip
        As for `read_edges`.

    Returns
    -------
    dict
        `{(susceptibles, infected): households}`, without empty cells. Index cases count in
        neither number, and are a third part of the key if there are any.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "influenza.csv")
    ...     _ = path.write_text("size,0,1,2\\n1,110,23,\\n2,149,27,13\\n")
    ...     read_households(path)
    {(1, 0): 110, (1, 1): 23, (2, 0): 149, (2, 1): 27, (2, 2): 13}
    """
    dialect = Dialect(header, separator, decimal, encoding, sheet, skip)
    return household_table(dialect.open(path), columns, dialect, index_cases, index_counted).counts


def household_table(
    text: Text,
    columns: Sequence[str | int] | None,
    dialect: Dialect,
    index_cases: int | None,
    index_counted: str | None,
) -> HouseholdTable:
    """Read household final sizes, keeping the notes."""
    dialect = dialect.checked(text)
    counts = read_triangle(text, dialect) if columns is None else None
    if counts is None:
        counts, plain = _rows(text, columns, dialect)
    else:
        plain = any(infected == 0 for _, infected in counts)
    counts = _without_index_cases(text, +counts, index_cases, index_counted, plain)
    table = {cell: number for cell, number in sorted(counts.items()) if number}
    if not table:
        raise text.error("the table counts no households.")
    sizes = [cell[0] for cell in table]
    people, infected = (sum(cell[k] * number for cell, number in table.items()) for k in (0, 1))
    summary = (
        f"{count(sum(table.values()), 'household')} with {min(sizes)} to {max(sizes)} "
        f"susceptibles; {infected:,} of {count(people, 'susceptible')} infected"
    )
    return HouseholdTable(table, (summary, *text.notes))


def _without_index_cases(
    text: Text, counts: Counts, index_cases: int | None, counted: str | None, plain: bool
) -> Counts:
    """Take the index cases out of the numbers. A `plain` table is known not to count them."""
    listed = any(len(cell) == 3 for cell in counts)
    if listed and index_cases is not None:
        raise text.error("the table gives its own index cases; leave out index_cases.")
    if not listed and not checks.whole("read_households", "index_cases", index_cases or 0):
        if counted is not None:
            raise text.error("index_counted needs index_cases, or a column of them.")
        return counts
    counted = "neither" if counted is None and plain else counted
    if counted not in list(_COUNTED):
        raise text.error(
            "say which of the table's numbers count the index cases, with index_counted "
            "(--index-counted): 'both' the size and the infected, only the 'size', or 'neither'."
        )
    in_size, in_cases = _COUNTED[str(counted)]
    result: Counts = Counter()
    for cell, number in counts.items():
        size, infected, index = (*cell, int(index_cases or 0))[:3]
        key = size - in_size * index, infected - in_cases * index, index
        if not 0 <= key[1] <= key[0]:
            raise text.error(
                f"{infected} infected of {size} cannot have {count(index, 'index case')} with "
                f"index_counted={counted!r}."
            )
        result[key] += number
    size_does, cases_do = (("leaves out", "counts")[flag] for flag in _COUNTED[str(counted)])
    text.notes.append(f"a size {size_does} the index cases; a number infected {cases_do} them")
    return result


def _rows(text: Text, columns: Sequence[str | int] | None, dialect: Dialect) -> tuple[Counts, bool]:
    """The counts, and whether their sizes are known to count only susceptibles."""
    if columns is not None and not (checks.is_sequence(columns) and len(columns) in (2, 3)):
        raise text.error(f"columns={show(columns)} must be (susceptibles, infected[, households]).")
    table = Table(text, _KNOWN | headings_in(columns), dialect)
    if columns is None and not table.named(_COUNTS):
        sizes_named = table.named(_SUSCEPTIBLES) or table.named(_SIZES)
        if people := read_line_list(table, sizes_named, table.named(_INFECTED | STATUS)):
            return people, any(len(cell) == 3 for cell in people)
    chosen = _find_columns(table) if columns is None else [table.column(k) for k in columns]
    if len(set(chosen)) < len(chosen):
        raise text.error(f"columns={show(columns)} names a column twice.")
    sizes, infected, *rest = (table.numbers(column, whole=True) for column in chosen)
    households = rest[0] if rest else np.ones(len(table), dtype=np.int64)
    for row in np.flatnonzero((infected > sizes) & (households > 0))[:1]:
        raise table.error(f"{infected[row]} infected among only {sizes[row]}.", int(row))
    if not rest:
        check_rows_are_households(table, chosen, sizes, infected)
    roles = zip(("size", "infected", "households"), chosen, strict=False)
    used = ", ".join(f"{role} from {table.title(column)}" for role, column in roles)
    text.notes.append(f"a row for each {'cell' if rest else 'household'}: {used}")
    index = [k for k in table.named(_INDEX) if k not in chosen][:1]
    if unused := [table.title(k) for k in table.data_columns if k not in chosen + index]:
        text.notes.append(f"not used: {', '.join(unused[:12])}")
    counts: Counts = Counter()
    parts = (sizes, infected, *(table.numbers(column, whole=True) for column in index))
    for *cell, number in np.column_stack([*parts, households]).tolist():
        counts[tuple(cell)] += number
    return counts, chosen[0] not in table.named(_SIZES | {"n"})


def _find_columns(table: Table) -> list[int]:
    # A bare "n" is the size if nothing else is, and otherwise the number of households.
    sizes = table.named(_SUSCEPTIBLES) or table.named(_SIZES) or table.named({"n"})
    households = table.named(_COUNTS) or [k for k in table.named({"n"}) if k not in sizes]
    chosen = [*sizes, *table.named(_INFECTED), *households]
    unclear = len(sizes) != 1 or len(households) > 1 or len(chosen) - len(households) != 2
    if not unclear and not households and len(table) > 3 and len(table.data_columns) > 2:
        # With every cell on exactly one row, some other column must be counting households.
        pairs = set(zip(*(table.words(column)[1].tolist() for column in chosen), strict=True))
        others = [k for k in table.data_columns if k not in chosen + table.named(_INDEX)]
        numeric = [k for k in others if all(map(str.isdigit, table.words(k)[0]))]
        unclear = len(pairs) == len(table) and any(
            not re.search(r"^id|id$|^household$|^hh$|^family$", heading_key(table.headings[k]))
            for k in numeric
        )
    if unclear:
        raise table.text.error(
            "it is not clear which columns hold the susceptibles, the infected and, if a row "
            "stands for several, the households. Give them by heading or position: --columns "
            "SUSCEPTIBLES,INFECTED[,HOUSEHOLDS], or the same as columns in Python. A triangle "
            f"needs a whole number above each column. {table.preview()}"
        )
    return chosen
