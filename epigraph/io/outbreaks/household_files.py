"""Read household final sizes: a row for each person, household or cell, or a triangle."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigraph.display import count
from epigraph.errors import InputError
from epigraph.headings import heading_key
from epigraph.io.outbreaks.household_triangles import Counts, read_triangle
from epigraph.io.outbreaks.line_list_files import (
    HOUSEHOLD_HEADINGS,
    STATUS_HEADINGS,
    check_rows_are_households,
    read_line_list,
)
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.ids import headings_in
from epigraph.io.tables.table import MAX_UNUSED_LISTED, Table
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message, Placeholder
from epigraph.model import checks


def _spellings(words: str) -> set[str]:
    """Each word as a heading by itself, and after a start such as "number of"."""
    starts = ("", "n", "no", "noof", "num", "number", "numberof", "total", "household", "hh")
    return {start + word for start in starts for word in words.split()}


_SUSCEPTIBLES = _spellings("susceptibles susceptible atrisk contacts exposed")
_SIZES = _spellings("size members people familysize")
_INFECTED = _spellings("infected infections cases finalsize ill positive secondarycases")
_COUNTS = _spellings("households count counts frequency freq families observed")
_INDEX = _spellings("indexcases primarycases initialcases initialinfectives")
_USUAL_HEADINGS = {"n"}.union(
    _INDEX, _SUSCEPTIBLES, _SIZES, _INFECTED, _COUNTS, HOUSEHOLD_HEADINGS, STATUS_HEADINGS
)
_ID_HEADING = re.compile(r"^id|id$|^household$|^hh$|^family$")
_GENERATION_HEADING = re.compile(r"gen(eration)?\b", re.IGNORECASE)

_INDEX_COUNTED = {"neither": (False, False), "size": (True, False), "both": (True, True)}
"""For each `index_counted`, whether the size and whether the number infected count index cases."""


class UnclearColumnsError(InputError):
    """The headings do not show which columns to use. The table may not be of households at all."""


class _HouseholdReading(NamedTuple):
    """The counts as a table gives them, before any index cases are taken out."""

    counts: Counts
    excludes_index_cases: bool
    """Whether the table itself shows that its sizes count only susceptibles."""
    unused_headings: list[str]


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
    *,
    may_be_generations: bool = False,
) -> HouseholdTable:
    """Read household final sizes as `read_households` does, keeping the notes.

    A caller that would also take a table of cases by generation says `may_be_generations`. An
    unused column headed "gen" or "generation" then raises `UnclearColumnsError`.
    """
    dialect = dialect.checked(text)
    triangle = read_triangle(text, dialect) if columns is None else None
    if triangle is None:
        reading = _read_rows(text, columns, dialect)
    else:
        # If index cases were counted, no household could have 0 infected.
        has_zero = any(infected == 0 for _, infected in triangle)
        reading = _HouseholdReading(triangle, excludes_index_cases=has_zero, unused_headings=[])
    counts = dict(sorted(_without_index_cases(text, reading, index_cases, index_counted).items()))
    if not counts:
        raise text.error("the table counts no households.")
    unused = reading.unused_headings[:MAX_UNUSED_LISTED]
    if may_be_generations and any(map(_GENERATION_HEADING.match, unused)):
        raise UnclearColumnsError(
            text.located("it is not clear which columns matter, as one has generations.")
        )
    return HouseholdTable(counts, (_summary(counts), *text.notes))


def _summary(counts: dict[tuple[int, ...], int]) -> str:
    sizes = [size for size, *_ in counts]
    susceptibles = sum(outcome[0] * households for outcome, households in counts.items())
    infected = sum(outcome[1] * households for outcome, households in counts.items())
    return (
        f"{count(sum(counts.values()), 'household')} with {min(sizes)} to {max(sizes)} "
        f"susceptibles; {infected:,} of {count(susceptibles, 'susceptible')} infected"
    )


def _without_index_cases(
    text: Text, reading: _HouseholdReading, index_cases: int | None, index_counted: str | None
) -> Counts:
    """The counts that are not zero, with any index cases taken out and made a third number."""
    counts = +reading.counts  # which drops the zeros
    in_table = any(len(outcome) == 3 for outcome in counts)
    if in_table and index_cases is not None:
        raise text.error(
            Message("the table gives its own index cases; leave out ", Argument("index_cases"), ".")
        )
    in_every_household = checks.whole("read_households", "index_cases", index_cases or 0)
    if not in_table and in_every_household == 0:
        if index_counted is not None:
            raise text.error(
                Message(
                    Argument("index_counted"),
                    " needs ",
                    Argument("index_cases"),
                    ", or a column of them.",
                )
            )
        return counts
    if index_counted is None and reading.excludes_index_cases:
        index_counted = "neither"
    if not isinstance(index_counted, str) or index_counted not in _INDEX_COUNTED:
        raise text.error(
            Message(
                "say which of the table's numbers count the index cases, with ",
                Argument("index_counted"),
                ": 'both' the size and the infected, only the 'size', or 'neither'.",
            )
        )

    in_size, in_infected = _INDEX_COUNTED[index_counted]
    result: Counts = Counter()
    for (size, infected, *own_index), households in counts.items():
        index = own_index[0] if own_index else in_every_household
        susceptibles = size - index if in_size else size
        secondary_cases = infected - index if in_infected else infected
        if not 0 <= secondary_cases <= susceptibles:
            problem = (
                f"{infected} infected of {size} cannot have {count(index, 'index case')} with "
            )
            raise text.error(Message(problem, Argument("index_counted", index_counted), "."))
        result[susceptibles, secondary_cases, index] += households
    text.notes.append(
        f"a size {'counts' if in_size else 'leaves out'} the index cases; "
        f"a number infected {'counts' if in_infected else 'leaves out'} them"
    )
    return result


def _read_rows(
    text: Text, columns: Sequence[str | int] | None, dialect: Dialect
) -> _HouseholdReading:
    """A table with a row for each person, for each household, or for each cell of a triangle."""
    if columns is not None and not (checks.is_sequence(columns) and len(columns) in (2, 3)):
        raise text.error(
            Message(
                Argument("columns", columns), " must be (susceptibles, infected[, households])."
            )
        )
    table = Table(text, _USUAL_HEADINGS | headings_in(columns), dialect)

    line_list = None
    if columns is None and not table.columns_named(_COUNTS):
        size_columns = table.columns_best_named([_SUSCEPTIBLES, _SIZES])
        line_list = read_line_list(
            table, size_columns, table.columns_named(_INFECTED | STATUS_HEADINGS)
        )
    if line_list is not None:
        counts, used = line_list
        excludes_index_cases = any(len(outcome) == 3 for outcome in counts)  # it took them out
    else:
        chosen = _find_columns(table) if columns is None else [table.column(k) for k in columns]
        if len(set(chosen)) < len(chosen):
            raise text.error(Message(Argument("columns", columns), " names a column twice."))
        counts, used = _count_rows(table, chosen)
        excludes_index_cases = chosen[0] not in table.columns_named(_SIZES | {"n"})
    unused = table.note_unused(used)
    return _HouseholdReading(counts, excludes_index_cases, [table.headings[k] for k in unused])


def _count_rows(table: Table, chosen: list[int]) -> tuple[Counts, list[int]]:
    """The counts and the columns used. `chosen` has the size, the infected and any households."""
    sizes = table.numbers(chosen[0], whole=True)
    infected = table.numbers(chosen[1], whole=True)
    row_is_cell = len(chosen) == 3
    if row_is_cell:
        households = table.numbers(chosen[2], whole=True)
    else:
        households = np.ones(len(table), dtype=np.int64)
    impossible = (infected > sizes) & (households > 0)
    if impossible.any():
        row = int(impossible.argmax())
        raise table.error(f"{infected[row]} infected among only {sizes[row]}.", row)
    if not row_is_cell:
        check_rows_are_households(table, chosen, sizes, infected)
    roles = zip(("size", "infected", "households"), chosen, strict=False)
    sources = ", ".join(f"{role} from {table.title(column)}" for role, column in roles)
    table.text.notes.append(f"a row for each {'cell' if row_is_cell else 'household'}: {sources}")

    outcomes = [sizes, infected]
    used = list(chosen)
    if index_columns := [k for k in table.columns_named(_INDEX) if k not in chosen]:
        outcomes.append(table.numbers(index_columns[0], whole=True))
        used.append(index_columns[0])
    counts: Counts = Counter()
    for *outcome, number in np.column_stack([*outcomes, households]).tolist():
        counts[tuple(outcome)] += number
    return counts, used


def _find_columns(table: Table) -> list[int]:
    """The columns of the size, the infected and any number of households, by their headings."""
    # A bare "n" is the size if nothing else is, and otherwise the number of households.
    sizes = table.columns_best_named([_SUSCEPTIBLES, _SIZES, {"n"}])
    infected = table.columns_named(_INFECTED)
    households = table.columns_named(_COUNTS) or [
        k for k in table.columns_named({"n"}) if k not in sizes
    ]
    if len(sizes) == len(infected) == 1:
        if len(households) == 1:
            return sizes + infected + households
        if not households and not _may_have_unnamed_counts(table, sizes + infected):
            return sizes + infected
    form = (Placeholder("SUSCEPTIBLES"), Placeholder("INFECTED"))
    message = Message(
        "it is not clear which columns hold the susceptibles, the infected and, if a row stands "
        "for several, the households. Give them by heading or position, with any households "
        "third: ",
        Argument("columns", form),
        ". A triangle needs a whole number above each column. ",
        table.preview(),
    )
    raise UnclearColumnsError(table.text.located(message))


def _may_have_unnamed_counts(table: Table, chosen: list[int]) -> bool:
    """Whether the rows look like cells, whose households are counted under an unknown heading."""
    if len(table) <= 3 or len(table.data_columns) <= 2:  # a few households may all differ
        return False
    # Among households, some outcome would come twice.
    outcomes = set(zip(*(table.factorize(column)[1].tolist() for column in chosen), strict=True))
    if len(outcomes) < len(table):
        return False
    others = [k for k in table.data_columns if k not in chosen + table.columns_named(_INDEX)]
    return any(
        all(map(str.isdigit, table.factorize(k)[0]))
        for k in others
        if not _ID_HEADING.search(heading_key(table.headings[k]))
    )
