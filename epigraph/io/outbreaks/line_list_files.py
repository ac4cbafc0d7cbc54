"""Count up a line list, with a row for each person, and never take one for a list of households."""

from collections import Counter

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.headings import heading_key
from epigraph.io.outbreaks.household_triangles import Counts
from epigraph.io.tables import cells
from epigraph.io.tables.ids import read_ids
from epigraph.io.tables.table import MAX_UNUSED_EXAMINED, Table
from epigraph.messages import Argument, InPython, Message, Placeholder

HOUSEHOLD_HEADINGS = {
    word + ending
    for word in ("household", "hh", "house", "home", "family", "fam")
    for ending in ("", "id", "no", "nr", "number", "code")
}
"""The headings of a household's id."""
STATUS_HEADINGS = {"infected", "infection", "ill", "case", "positive", "seropositive"}
"""The headings that say whether one person was infected."""

_INDEX_HEADINGS = {
    "index",
    "indexcase",
    "isindex",
    "primary",
    "primarycase",
    "indexcases",
    "primarycases",
}
_PERSONAL_HEADINGS = {
    "person",
    "personid",
    "participant",
    "member",
    "individual",
    "age",
    "sex",
    "gender",
}
_YES_OR_NO = {
    **dict.fromkeys(("1", "1.0", "1,0", "yes", "y", "true", "t", "positive", "pos"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "no", "n", "false", "f", "negative", "neg"), 0),
}
_LINE_LIST_ADVICE = Message(
    "For a row for each person, name the columns",
    InPython(" in fit.line_list"),
    " with ",
    Argument("household", Placeholder("COLUMN")),
    " and ",
    Argument("infected", Placeholder("COLUMN")),
)
_MIN_SIZE_PRODUCT = 6
"""That the rows of every size s number a multiple of s happens by chance about once in the product
of the sizes. Below this product it is no evidence."""


def read_line_list(
    table: Table, size_columns: list[int], status_columns: list[int]
) -> tuple[Counts, list[int]] | None:
    """The counts of households and the columns used, if the table is a line list.

    It is one if households recur in it, and one of `status_columns` has a yes or no for each row.
    """
    household_columns = table.columns_named(HOUSEHOLD_HEADINGS)
    if len(household_columns) != 1 or not _has_repeats(table, household_columns[0]):
        return None
    [household_column] = household_columns
    is_infected = _yes_or_no(table, status_columns[0]) if len(status_columns) == 1 else None
    if is_infected is None:
        if size_columns and status_columns:  # households listed again, perhaps for each season
            return None
        problem = "no one column says yes or no for each person's infection."
        raise _ambiguous_rows_error(table, household_column, problem)
    [status_column] = status_columns
    status_title = table.title(status_column)
    households = _household_of_each_row(table, household_column)
    if (is_infected < 0).any():
        problem = f"{status_title} has no answer, which a table of final sizes cannot hold. "
        raise table.error(Message(problem, _LINE_LIST_ADVICE, "."), int((is_infected < 0).argmax()))

    members = np.bincount(households)
    infected = np.bincount(households, is_infected).astype(int)
    used = [household_column, status_column]
    if size_columns:
        _check_stated_sizes(table, household_column, size_columns[0], members[households])
        used.append(size_columns[0])
    # A column "cases" may repeat on each member's row whether the household had any.
    all_or_none = not (infected % members).any() and (infected > 1).any()
    if all_or_none and heading_key(table.headings[status_column]) not in STATUS_HEADINGS:
        problem = f"{status_title} could be the household's total."
        raise _ambiguous_rows_error(table, household_column, problem)
    table.text.notes.append(
        f"a row for each person: household from {table.title(household_column)}, infected from "
        f"{status_title}"
    )

    outcomes = [members, infected]
    if found := _find_index_cases(table, household_column, is_infected):
        index_column, is_index = found
        index_cases = np.bincount(households, is_index).astype(int)
        outcomes = [members - index_cases, infected - index_cases, index_cases]
        used.append(index_column)
        table.text.notes.append(f"index cases from {table.title(index_column)}")
    return Counter(map(tuple, np.column_stack(outcomes).tolist())), used


def _household_of_each_row(table: Table, column: int) -> np.ndarray:
    """Each person's household, numbered from 0."""
    labels, [households] = read_ids(table, [(column,)])
    if unknown := cells.MISSING.intersection(labels):
        label = min(unknown)
        problem = f"the household is {label!r}; give each person one, or leave out the row."
        raise table.error(problem, int((households == labels.index(label)).argmax()))
    return households


def _check_stated_sizes(
    table: Table, household_column: int, size_column: int, counted_sizes: np.ndarray
) -> None:
    """In a line list, the size on each row is the number of rows of that household."""
    stated = table.numbers(size_column, whole=True)
    differs = stated != counted_sizes
    if differs.any():
        row = int(differs.argmax())
        problem = Message(
            f"on line {table.line(row)}, {table.title(size_column)} is {stated[row]} for a "
            f"household with {count(counted_sizes[row], 'row')}. If each row is a whole "
            "household, give ",
            Argument("columns", (Placeholder("SUSCEPTIBLES"), Placeholder("INFECTED"))),
            ".",
        )
        raise _ambiguous_rows_error(table, household_column, problem)


def _has_repeats(table: Table, column: int) -> bool:
    """Whether two rows have the same value, other than none."""
    words, codes = table.factorize(column)
    return any(rows > 1 for word, rows in zip(words, np.bincount(codes), strict=True) if word)


def _yes_or_no(table: Table, column: int) -> np.ndarray | None:
    """A column as 1 for yes, 0 for no and −1 for missing; None if it holds anything else."""
    words, codes = table.factorize(column)
    found = [-1 if word in cells.MISSING else _YES_OR_NO.get(word.casefold()) for word in words]
    return None if None in found else np.array(found)[codes]


def _find_index_cases(
    table: Table, household_column: int, is_infected: np.ndarray
) -> tuple[int, np.ndarray] | None:
    """The column that marks the index cases, and 1 or 0 for each person."""

    def is_row_numbers(column: int) -> bool:
        """pandas calls its row numbers "index" too. They all differ, as two marks also may."""
        return table.factorize(column)[0].size == len(table) > 2

    columns = [k for k in table.columns_named(_INDEX_HEADINGS) if not is_row_numbers(k)]
    if not columns:
        return None
    marks = _yes_or_no(table, columns[0])
    if len(columns) > 1 or marks is None or (marks > is_infected).any():
        titles = " or ".join(map(table.title, columns))
        problem = Message(
            f"it is not clear who the index cases are from {titles}; say so with ",
            Argument("index", Placeholder("COLUMN")),
            ".",
        )
        raise _ambiguous_rows_error(table, household_column, problem)
    return columns[0], np.maximum(marks, 0)  # no answer counts as no


def _ambiguous_rows_error(table: Table, household_column: int, problem: str) -> InputError:
    """The error for a table that is like a line list, but cannot be counted up as one."""
    start = f"households recur in {table.title(household_column)}, as in a line list, but "
    return table.text.error(Message(start, problem, " ", _LINE_LIST_ADVICE, "."))


def check_rows_are_households(
    table: Table, chosen: list[int], sizes: np.ndarray, infected: np.ndarray
) -> None:
    """Refuse, or warn of, a table in which each person's row gives their household's size.

    `chosen` holds the columns of `sizes` and of `infected`.
    """
    if sizes.max() < 2:
        return
    others = [k for k in table.data_columns if k not in chosen]
    for column in others[:MAX_UNUSED_EXAMINED]:
        words, codes = table.factorize(column)
        # A column of two values, such as sex, could match by chance, unless its heading agrees.
        min_values = 2 if heading_key(table.headings[column]) in HOUSEHOLD_HEADINGS else 3
        if words.size >= min_values and (np.bincount(codes)[codes] == sizes).all():
            problem = (
                f"each value of {table.title(column)} has as many rows as {table.title(chosen[0])} "
                "says, so a row is a person and not a household. "
            )
            raise table.text.error(Message(problem, _LINE_LIST_ADVICE, "."))

    if infected.max() > 1:
        return
    distinct_sizes, rows = np.unique(sizes[sizes > 0], return_counts=True)
    fills_households = not (rows % distinct_sizes).any()
    if personal := [table.headings[k] for k in table.columns_named(_PERSONAL_HEADINGS)]:
        evidence = f"there are columns {show(personal)}"
    elif fills_households and np.prod(distinct_sizes, dtype=float) >= _MIN_SIZE_PRODUCT:
        evidence = "the rows of each size would fill whole households"
    else:
        return
    table.text.warn(
        "each row is read as a household, but may be a person: none has over 1 infected, and "
        f"{evidence}. ",
        _LINE_LIST_ADVICE,
    )
