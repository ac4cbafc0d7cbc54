"""Check a line list: who lives with whom, who was infected, and who came first."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from epigraph.errors import InputError
from epigraph.fit.columns import (
    BLANK,
    CALLER,
    UNKNOWN,
    and_others,
    column,
    distinct_values,
    read_answers,
    read_number,
    refuse_rows,
    yes_or_no,
)
from epigraph.fit.renamed_attributes import RenamedAttributes
from epigraph.headings import heading_key
from epigraph.messages import (
    Argument,
    Caller,
    Message,
    Part,
    Value,
)

if TYPE_CHECKING:
    import pandas as pd

# Words in the column of index cases, as the probability of being one
_ROLES = dict.fromkeys(("index", "index case", "primary", "primary case", "case"), 1.0)
_ROLES |= dict.fromkeys(("contact", "household contact", "secondary"), 0.0)
_SIZE_HEADINGS = {"size", "householdsize", "hhsize", "familysize"}
_LARGEST_HOUSEHOLD = 2000
_ROUNDING_PER_MEMBER = 0.005
"""Probabilities of being the index case may have been rounded to two places."""


@dataclass(frozen=True, eq=False)
class LineListPeople(RenamedAttributes):
    """The arrays have an entry for each row of the line list, unless they say otherwise."""

    household: np.ndarray
    """Households are numbered in order of appearance."""
    labels: list[Any]
    """The name of each household."""
    infected: np.ndarray
    """1, 0, or NaN for no result."""
    immune: np.ndarray
    index: np.ndarray
    """Whether someone is known to be an index case."""
    prior: np.ndarray
    """Where the index case is not known, each member's weight as a candidate."""
    warnings: tuple[Message, ...] = ()
    unlisted: int = 0
    """The number of members who had no row. They come last, and are marked as immune."""

    _RENAMED: ClassVar = {"doubts": "warnings"}

    def per_household(self, values: np.ndarray | None) -> np.ndarray:
        """The sum of the values in each household; for None, the number of members."""
        return np.bincount(self.household, values, len(self.labels))

    @property
    def sizes(self) -> np.ndarray:
        """The size of each household."""
        return self.per_household(None)

    @property
    def has_index_case(self) -> np.ndarray:
        """Whether each household has an index case, known or not."""
        return self.per_household(self.index + self.prior) > 0

    @property
    def at_risk(self) -> np.ndarray:
        """Whether each person is neither immune nor known to be an index case."""
        return ~self.immune & ~self.index

    def affected_by(self, effect: str) -> np.ndarray:
        """Whether each person's covariates matter to one of the three formulas."""
        return ~self.immune if effect == "infectivity" else self.at_risk

    def name_first(self, households: np.ndarray) -> Message:
        """The first of the marked households, and how many others there are."""
        label = self.labels[int(households.argmax())]
        return Message("household ", Value(label), and_others(households))

    def refuse(self, households: np.ndarray, *fault: Part) -> None:
        """Raise if any household is marked."""
        if households.any():
            raise InputError(Caller(CALLER), self.name_first(households), " ", *fault)


People = LineListPeople  # its name in the pickles of releases up to 0.3.1


def read_people(
    frame: "pd.DataFrame", household: str, infected: str, index: str | None, immune: str | None
) -> LineListPeople:
    """Read the columns that `fit.line_list`'s arguments name."""
    homes = column(frame, "household", household)
    codes, found, words = distinct_values(homes)
    refuse_rows(homes, np.isin(words, list(BLANK))[codes], "Everyone needs a household.")
    numbers: dict[str, int] = {}  # a spreadsheet may hold 7 and "7 " for one household
    homes_of = np.array([numbers.setdefault(str(x), len(numbers)) for x in found[:-1]])
    labels = list({str(x): x for x in found[:-1]}.values())

    results = column(frame, "infected", infected)
    outcome = read_answers(results)
    protected = np.zeros(len(frame), dtype=bool)
    if immune is not None:
        protected = read_answers(column(frame, "immune", immune)) == 1
        rule = "Someone marked as immune cannot be infected; correct one of the two."
        refuse_rows(results, protected & (outcome == 1), rule)
        outcome[protected] = 0
    people = LineListPeople(
        household=homes_of[codes],
        labels=labels,
        infected=outcome,
        immune=protected,
        index=np.zeros(len(frame), dtype=bool),
        prior=np.zeros(len(frame)),
    )
    if index is None:
        return people
    if isinstance(index, str) and index == "unknown" and index not in frame.columns:
        return _any_case_first(people)
    return _with_index(people, column(frame, "index", index), results)


def with_unlisted(
    frame: "pd.DataFrame", people: LineListPeople, size: str | None
) -> tuple["pd.DataFrame", LineListPeople]:
    """Fill each household up to its stated size, with members who take no part."""
    if size is None:
        return frame, replace(people, warnings=_size_warnings(frame, people))
    values = column(frame, "size", size)
    stated = _numbers_in(values)
    first = np.unique(people.household, return_index=True)[1]  # each household's first row
    valid = (stated == np.round(stated)) & (stated == stated[first][people.household])
    refuse_rows(
        values,
        ~(valid & (stated >= people.sizes[people.household]) & (stated <= _LARGEST_HOUSEHOLD)),
        "It must be one whole number for the whole household, from the number of its rows up to "
        f"{_LARGEST_HOUSEHOLD:,}.",
    )
    # A missing member gets a copy of the household's first row, whose covariates are never used.
    added = np.repeat(first, (stated[first] - people.sizes).astype(np.int64))
    rows = np.append(np.arange(len(frame)), added)
    people = replace(
        people,
        household=people.household[rows],
        infected=np.append(people.infected, np.zeros(added.size)),
        immune=np.append(people.immune, np.full(added.size, True)),
        index=np.append(people.index, np.full(added.size, False)),
        prior=np.append(people.prior, np.zeros(added.size)),
        unlisted=added.size,
    )
    return frame.iloc[rows], people


def _numbers_in(values: "pd.Series") -> np.ndarray:
    codes, _, words = distinct_values(values)
    return np.array([read_number(word) for word in words])[codes]


def _size_warnings(frame: "pd.DataFrame", people: LineListPeople) -> tuple[Message, ...]:
    """A warning if a column that looks like the household size disagrees with the rows."""
    for k, heading in enumerate(frame.columns):
        if heading_key(heading) not in _SIZE_HEADINGS:
            continue
        gaps = np.abs(_numbers_in(frame.iloc[:, k]) - people.sizes[people.household])
        disagrees = people.per_household(gaps > 0) > 0  # a blank is NaN, and passes
        if disagrees.any():
            warning = Message(
                "In ",
                people.name_first(disagrees),
                ", ",
                Value(heading),
                " is not the number of rows, which is taken as the size. Give every member a row, "
                "with the result blank if they were not tested; or give ",
                Argument("size", heading),
                ".",
            )
            return (warning,)
    return ()


def _any_case_first(people: LineListPeople) -> LineListPeople:
    """Everyone who was or may have been infected is equally likely to be the index case.

    The priors are equal weights, which with untested members add up to more than 1. Their divisor,
    the number of known cases, changes the log-likelihood by a constant and no estimate.
    """
    possible = people.infected != 0
    people.refuse(
        people.per_household(possible) == 0,
        "has no case, but ",
        Argument("index", "unknown"),
        " gives every household an index case. Remove it, or for a cohort leave ",
        Argument("index"),
        " out.",
    )
    cases = np.maximum(people.per_household(people.infected == 1), 1)
    return replace(people, prior=possible / cases[people.household])


def _index_probability(word: str) -> float:
    """What a cell says of being the index case; NaN if it is not understood."""
    if word in UNKNOWN:
        return 0.0
    answer = _ROLES.get(word, yes_or_no(word))
    return read_number(word) if math.isnan(answer) else answer


def _with_index(people: LineListPeople, marks: "pd.Series", results: "pd.Series") -> LineListPeople:
    """Add the index cases from a column that marks them, or gives probabilities."""
    codes, _, words = distinct_values(marks)
    chance = np.array([_index_probability(word) for word in words])[codes]
    refuse_rows(
        marks,
        ~((chance >= 0) & (chance <= 1)),
        "It must be yes or no, or the probability of being the index case.",
    )
    if not chance.any():
        raise InputError(
            Caller(CALLER),
            Value(marks.name),
            " marks nobody as an index case. For a cohort, leave ",
            Argument("index"),
            " out.",
        )
    uncertain = people.per_household((chance > 0) & (chance < 1)) > 0
    known = (chance == 1) & ~uncertain[people.household]
    refuse_rows(
        results,
        known & (people.infected == 0),
        "But ",
        Value(marks.name),
        " marks this person as an index case, who must be infected and not immune.",
    )
    total = people.per_household(chance)
    people.refuse(
        uncertain & (np.abs(total - 1) > _ROUNDING_PER_MEMBER * people.sizes + 1e-9),
        "has probabilities in ",
        Value(marks.name),
        " that do not add up to 1.",
    )
    prior = chance * (people.infected != 0) * uncertain[people.household]
    people.refuse(
        uncertain & (people.per_household(prior) == 0),
        "has no infected member who can be its index case, by ",
        Value(marks.name),
        ".",
    )
    prior /= np.where(uncertain, total, 1)[people.household]
    return replace(people, infected=np.where(known, 1, people.infected), index=known, prior=prior)
