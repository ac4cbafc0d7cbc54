"""Count up a line list, with a row for each person, and never take one for a list of households."""

from collections import Counter

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.headings import heading_key
from epigraph.io.outbreaks.household_triangles import Counts
from epigraph.io.tables import cells
from epigraph.io.tables.ids import read_ids
from epigraph.io.tables.table import Table

HOUSEHOLD = {
    word + ending
    for word in ("household", "hh", "house", "home", "family", "fam")
    for ending in ("", "id", "no", "nr", "number", "code")
}
"""The headings of a household's id."""
STATUS = {"infected", "infection", "ill", "case", "positive", "seropositive"}
"""The headings that say whether one person was infected."""

_INDEX = {"index", "indexcase", "isindex", "primary", "primarycase", "indexcases", "primarycases"}
_PERSONAL = {"person", "personid", "participant", "member", "individual", "age", "sex", "gender"}
_ANSWERS = {
    **dict.fromkeys(("1", "1.0", "1,0", "yes", "y", "true", "t", "positive", "pos"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "no", "n", "false", "f", "negative", "neg"), 0),
}
_WAY_OUT = (
    "For a row for each person, name the columns: epigraph fit --household COLUMN --infected "
    "COLUMN, or fit.line_list in Python."
)


def read_line_list(table: Table, sizes: list[int], statuses: list[int]) -> Counts | None:
    """The households of a table in which they recur, with a yes or no for each person."""
    homes = table.named(HOUSEHOLD)
    if len(homes) != 1 or not _recurs(table, homes[0]):
        return None
    [home] = homes
    answers = _answers(table, statuses[0]) if len(statuses) == 1 else None
    if answers is None:
        if sizes and statuses:  # households that are listed again, perhaps for each season
            return None
        raise _doubt(table, home, "no one column says yes or no for each person's infection.")
    [status] = statuses
    labels, [places] = read_ids(table, [(home,)])
    for unknown in cells.MISSING.intersection(labels):
        fault = f"the household is {unknown!r}; give each person one, or leave out the row."
        raise table.error(fault, int((places == labels.index(unknown)).argmax()))
    for row in np.flatnonzero(answers < 0)[:1]:
        fault = f"{table.title(status)} has no answer, which a table of final sizes cannot hold."
        raise table.error(f"{fault} {_WAY_OUT}", int(row))
    members, infected = np.bincount(places), np.bincount(places, answers).astype(int)
    for column in sizes[:1]:
        stated = table.numbers(column, whole=True)
        for row in np.flatnonzero(stated != members[places])[:1]:
            raise _doubt(
                table,
                home,
                f"on line {table.line(int(row))}, {table.title(column)} is {stated[row]} for a "
                f"household with {count(members[places[row]], 'row')}. If each row is a whole "
                "household, give columns=(susceptibles, infected) (--columns).",
            )
    alike = not (infected % members).any() and (infected > 1).any()
    if alike and heading_key(table.headings[status]) not in STATUS:
        raise _doubt(table, home, f"{table.title(status)} could be the household's total.")
    used, parts = [home, status, *sizes[:1]], [members, infected]
    note = f"a row for each person: household from {table.title(home)}, infected from "
    table.text.notes.append(note + table.title(status))
    if index := _index_cases(table, home, answers):
        first = np.bincount(places, index[1]).astype(int)
        used, parts = [*used, index[0]], [members - first, infected - first, first]
        table.text.notes.append(f"index cases from {table.title(index[0])}")
    if unused := [table.title(k) for k in table.data_columns if k not in used]:
        table.text.notes.append(f"not used: {', '.join(unused[:12])}")
    return Counter(map(tuple, np.column_stack(parts).tolist()))


def _recurs(table: Table, column: int) -> bool:
    words, codes = table.words(column)
    return any(rows > 1 for word, rows in zip(words, np.bincount(codes), strict=True) if word)


def _answers(table: Table, column: int) -> np.ndarray | None:
    """A column as 1 for yes, 0 for no and −1 for missing; None if it holds anything else."""
    words, codes = table.words(column)
    found = [-1 if word in cells.MISSING else _ANSWERS.get(word.casefold()) for word in words]
    return None if None in found else np.array(found)[codes]


def _index_cases(table: Table, home: int, infected: np.ndarray) -> tuple[int, np.ndarray] | None:
    """The column that marks the index cases, and its marks."""
    # pandas calls its row numbers "index".
    named = [k for k in table.named(_INDEX) if table.words(k)[0].size < max(len(table), 3)]
    if not named:
        return None
    marks = _answers(table, named[0])
    if len(named) > 1 or marks is None or (marks > infected).any():
        titles = " or ".join(map(table.title, named))
        fault = f"it is not clear who the index cases are from {titles}; say so with --index."
        raise _doubt(table, home, fault)
    return named[0], np.maximum(marks, 0)


def _doubt(table: Table, home: int, fault: str) -> InputError:
    return table.text.error(
        f"households recur in {table.title(home)}, as in a line list, but {fault} {_WAY_OUT}"
    )


def check_rows_are_households(
    table: Table, chosen: list[int], sizes: np.ndarray, infected: np.ndarray
) -> None:
    """Refuse, or warn of, a table in which each person's row gives their household's size."""
    if sizes.max() < 2:
        return
    for column in [k for k in table.data_columns if k not in chosen][:50]:
        words, codes = table.words(column)
        named = heading_key(table.headings[column]) in HOUSEHOLD
        if words.size > 2 - named and (np.bincount(codes)[codes] == sizes).all():
            raise table.text.error(
                f"each value of {table.title(column)} has as many rows as {table.title(chosen[0])} "
                f"says, so a row is a person and not a household. {_WAY_OUT}"
            )
    values, rows = np.unique(sizes[sizes > 0], return_counts=True)
    whole = not (rows % values).any() and np.prod(values, dtype=float) >= 6
    personal = [table.headings[k] for k in table.named(_PERSONAL)]
    if infected.max() <= 1 and (whole or personal):
        sign = "the rows of each size would fill whole households"
        table.text.doubt(
            "each row is read as a household, but may be a person: none has over 1 infected, and "
            f"{f'there are columns {show(personal)}' if personal else sign}. {_WAY_OUT[:-1]}"
        )
