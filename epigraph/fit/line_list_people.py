"""Check a line list: who lives with whom, who was infected, and who came first."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.fit.columns import (
    BLANK,
    CALLER,
    UNKNOWN,
    answers,
    column,
    distinct,
    number,
    refuse_rows,
    yes_or_no,
)
from epigraph.headings import heading_key

if TYPE_CHECKING:
    import pandas as pd

_ROLES = dict.fromkeys(("index", "index case", "primary", "primary case", "case"), 1.0)
_ROLES |= dict.fromkeys(("contact", "household contact", "secondary"), 0.0)
_SIZES = {"size", "householdsize", "hhsize", "familysize"}
_LARGEST = 2000


@dataclass(frozen=True, eq=False)
class People:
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
    doubts: tuple[str, ...] = ()
    unlisted: int = 0
    """The number of members who had no row. They come last, and are marked as immune."""

    def total(self, values: Any) -> np.ndarray:
        """The sum over each household."""
        return np.bincount(self.household, values, len(self.labels))

    @property
    def sizes(self) -> np.ndarray:
        """The size of each household."""
        return self.total(None)

    @property
    def seeded(self) -> np.ndarray:
        """Whether each household has an index case, known or not."""
        return self.total(self.index + self.prior) > 0

    def name(self, households: np.ndarray) -> str:
        """The first of the marked households, and how many others there are."""
        others = int(households.sum()) - 1
        more = f" (and {count(others, 'other')})" * bool(others)
        return f"household {show(self.labels[int(households.argmax())])}{more}"

    def refuse(self, households: np.ndarray, fault: str) -> None:
        """Raise if any household is marked."""
        if households.any():
            raise InputError(f"{CALLER}: {self.name(households)} {fault}")


def read_people(
    frame: "pd.DataFrame", household: Any, infected: Any, index: Any, immune: Any
) -> People:
    """Read the columns that `fit.line_list`'s arguments name."""
    homes = column(frame, "household", household)
    codes, found, words = distinct(homes)
    refuse_rows(homes, np.isin(words, list(BLANK))[codes], "Everyone needs a household.")
    numbers: dict[str, int] = {}  # a spreadsheet may hold 7 and "7 " for one household
    homes_of = np.array([numbers.setdefault(str(x), len(numbers)) for x in found[:-1]])
    labels = list({str(x): x for x in found[:-1]}.values())

    results = column(frame, "infected", infected)
    outcome, protected = answers(results), np.zeros(len(frame), dtype=bool)
    if immune is not None:
        protected = answers(column(frame, "immune", immune)) == 1
        rule = "Someone marked as immune cannot be infected; correct one of the two."
        refuse_rows(results, protected & (outcome == 1), rule)
        outcome[protected] = 0
    nobody = np.zeros(len(frame))
    people = People(homes_of[codes], labels, outcome, protected, nobody > 0, nobody)
    if isinstance(index, str) and index == "unknown" and index not in frame.columns:
        return _any_case_first(people)
    return people if index is None else _with_index(people, column(frame, "index", index), results)


def with_unlisted(
    frame: "pd.DataFrame", people: People, size: Any
) -> tuple["pd.DataFrame", People]:
    """Fill each household up to its stated size, with members who take no part."""
    if size is None:
        return frame, replace(people, doubts=_missing_members(frame, people))
    values = column(frame, "size", size)
    codes, _, words = distinct(values)
    stated = np.array([number(word) for word in words])[codes]
    first = np.unique(people.household, return_index=True)[1]
    valid = (stated == np.round(stated)) & (stated == stated[first][people.household])
    refuse_rows(
        values,
        ~(valid & (stated >= people.sizes[people.household]) & (stated <= _LARGEST)),
        "It must be one whole number for the whole household, from the number of its rows up to "
        f"{_LARGEST:,}.",
    )
    added = np.repeat(first, (stated[first] - people.sizes).astype(np.int64))
    fill = {"infected": 0.0, "immune": True, "index": False, "prior": 0.0}
    longer: dict[str, Any] = {
        k: np.append(getattr(people, k), np.full(added.size, x)) for k, x in fill.items()
    }
    rows = np.append(np.arange(len(frame)), added)
    people = replace(people, household=people.household[rows], unlisted=added.size, **longer)
    return frame.iloc[rows], people


def _missing_members(frame: "pd.DataFrame", people: People) -> tuple[str, ...]:
    for k, heading in enumerate(frame.columns):
        if heading_key(heading) in _SIZES:
            codes, _, words = distinct(frame.iloc[:, k])
            stated = np.array([number(word) for word in words])[codes]
            short = people.total(np.abs(stated - people.sizes[people.household]) > 0) > 0
            if short.any():
                return (
                    f"In {people.name(short)}, {show(heading)} is not the number of rows, "
                    "which is taken as the size. Give every member a row, with the result blank "
                    f"if they were not tested; or give size={show(heading)} (--size).",
                )
    return ()


def _any_case_first(people: People) -> People:
    """Everyone who was or may have been infected is equally likely to be the index case."""
    possible = people.infected != 0
    people.refuse(
        people.total(possible) == 0,
        "has no case, but index='unknown' gives every household an index case. Remove it, or for "
        "a cohort leave index out.",
    )
    cases = np.maximum(people.total(people.infected == 1), 1)
    return replace(people, prior=possible / cases[people.household])


def _with_index(people: People, marks: "pd.Series", results: "pd.Series") -> People:
    codes, _, words = distinct(marks)
    found = [0.0 if word in UNKNOWN else _ROLES.get(word, yes_or_no(word)) for word in words]
    found = [number(word) if math.isnan(x) else x for word, x in zip(words, found, strict=True)]
    chance = np.array(found)[codes]
    refuse_rows(
        marks,
        ~((chance >= 0) & (chance <= 1)),
        "It must be yes or no, or the probability of being the index case.",
    )
    if not chance.any():
        raise InputError(
            f"{CALLER}: {show(marks.name)} marks nobody as an index case. For a cohort, leave "
            "index out."
        )
    uncertain = people.total((chance > 0) & (chance < 1)) > 0
    known = (chance == 1) & ~uncertain[people.household]
    refuse_rows(
        results,
        known & (people.infected == 0),
        f"But {show(marks.name)} marks this person as an index case, who must be infected and not "
        "immune.",
    )
    total = people.total(chance)
    people.refuse(
        uncertain & (np.abs(total - 1) > 0.005 * people.sizes + 1e-9),  # rounded to two places
        f"has probabilities in {show(marks.name)} that do not add up to 1.",
    )
    prior = chance * (people.infected != 0) * uncertain[people.household]
    people.refuse(
        uncertain & (people.total(prior) == 0),
        f"has no infected member who can be its index case, by {show(marks.name)}.",
    )
    prior /= np.where(uncertain, total, 1)[people.household]
    return replace(people, infected=np.where(known, 1, people.infected), index=known, prior=prior)
