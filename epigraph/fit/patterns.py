"""Sort the households of a line list into patterns, and each pattern into its possible outcomes.

People with the same covariates are of one type, and households with the same types and results
share a pattern. A pattern has several outcomes if its index case or some result is unknown.
Its probability is then a weighted sum over them. In the code, a `kind` is the number of a type.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from epigraph.display import count
from epigraph.exact import MOST_MOVES, HouseholdOutcome, Outcomes, moves_needed
from epigraph.fit.line_list_people import LineListPeople
from epigraph.fit.renamed_attributes import RenamedAttributes

ESCAPED, INFECTED, UNTESTED, INDEX, IMMUNE = range(5)

NO_GROUP = -1
"""In place of the group of the unknown index case, where there is none."""

# Limits on the work for one pattern, over all its outcomes
_MOST_OUTCOMES = 20_000
_MOST_MOVES_IN_ALL = 4 * MOST_MOVES
_FEW_POSSIBLE_CASES = 8
"""A pattern with fewer cases and untested members is accepted without adding up its work."""


class MemberGroup(NamedTuple):
    """Members of a household who are interchangeable."""

    kind: int
    status: int
    """ESCAPED, INFECTED, UNTESTED, INDEX or IMMUNE."""
    prior: float
    """Each member's weight as a candidate for an unknown index case."""


Group = MemberGroup  # its name in the pickles of releases up to 0.3.1


Pattern = tuple[tuple[MemberGroup, int], ...]
"""A household's groups, with their sizes."""


class _PossibleOutcome(NamedTuple):
    index_group: int
    """The position in the pattern of the unknown index case's group, or `NO_GROUP`."""
    weight: float
    """That group's prior, times the ways to choose which of the untested were infected."""
    outcome: HouseholdOutcome
    escaped: dict[int, int]
    """The number of each type who escaped."""


class Patterns(RenamedAttributes):
    """The distinct households, and arrays with an entry for each of their outcomes."""

    _RENAMED: ClassVar = {
        "infectives": "infectivity_class",
        "first": "index_group",
        "owner": "of_outcome",
        "starts": "first_outcome",
    }

    def __init__(
        self, people: LineListPeople, types: np.ndarray, infectivity_class: list[int]
    ) -> None:
        self.infectivity_class = infectivity_class
        """A number for each type, shared by those with the same covariates on infectivity."""
        status = np.select(
            [people.immune, people.index, np.isnan(people.infected), people.infected == 1],
            [IMMUNE, INDEX, UNTESTED, INFECTED],
            ESCAPED,
        )
        self.groups = list(map(MemberGroup, types.tolist(), status.tolist(), people.prior.tolist()))
        """Each person's group."""
        homes: list[list[MemberGroup]] = [[] for _ in people.labels]
        for home, group in zip(people.household.tolist(), self.groups, strict=True):
            homes[home].append(group)
        numbers: dict[Pattern, int] = {}
        keys = (tuple(Counter(sorted(home)).items()) for home in homes)
        self.of_household = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        """Each household's pattern."""
        self.patterns = list(numbers)
        self.counts = np.bincount(self.of_household)
        """The number of households with each pattern."""
        self.sizes = np.array([sum(n for _, n in pattern) for pattern in self.patterns])
        self._refuse_large(people)

        outcomes: list[HouseholdOutcome] = []
        owners, index_groups, weights, escapes = [], [], [], []
        for number, pattern in enumerate(self.patterns):
            for index_group, weight, outcome, escaped in _possible_outcomes(pattern):
                escapes += [(len(outcomes), kind, n) for kind, n in escaped.items() if n]
                outcomes.append(outcome)
                owners.append(number)
                index_groups.append(index_group)
                weights.append(weight)
        self.outcomes = Outcomes(outcomes, infectivity_class)
        self.of_outcome = np.array(owners)
        """Each outcome's pattern. The outcomes of one pattern are consecutive."""
        self.index_group = np.array(index_groups)
        """The group of each outcome's unknown index case, or `NO_GROUP`."""
        self.log_weights = np.log(weights)
        self.first_outcome = np.flatnonzero(np.diff(self.of_outcome, prepend=-1))
        """Where each pattern's outcomes start."""
        self.empty = np.array([not x.cases and not x.index_cases for x in outcomes])
        """Whether nobody at all is infected, in each outcome."""
        rows, kinds, numbers_escaped = np.array(escapes, dtype=np.int64).reshape(-1, 3).T
        self.escaped = sparse.csr_array(
            (numbers_escaped.astype(float), (rows, kinds)), shape=(len(outcomes), types.max() + 1)
        )
        """How many of each type escaped, in each outcome."""

    def log_ways(self) -> float:
        """The log of the number of outcomes with the same number of cases of each type."""
        total = 0.0
        for pattern, households in zip(self.patterns, self.counts.tolist(), strict=True):
            escaped = _by_type(pattern, ESCAPED)
            for kind, n in _by_type(pattern, INFECTED).items():
                total += households * math.log(math.comb(n + escaped[kind], n))
        return total

    def _refuse_large(self, people: LineListPeople) -> None:
        large = np.array([_too_large(pattern) for pattern in self.patterns])[self.of_household]
        if large.any():
            pattern = self.patterns[self.of_household[large.argmax()]]
            cases = _by_type(pattern, INFECTED)
            untested = _by_type(pattern, UNTESTED)
            people.refuse(
                large,
                f"is too large to compute: it has {count(cases.total(), 'case')} and "
                f"{count(untested.total(), 'member')} without a result, with "
                f"{count(len(cases + untested), 'set')} of covariates among them. Up to twelve "
                "cases may all differ, or two sets may have 25 each. Cut a continuous covariate "
                "into categories, or remove the household.",
            )


def _by_type(pattern: Pattern, status: int) -> Counter[int]:
    found = Counter[int]()
    for group, n in pattern:
        if group.status == status:
            found[group.kind] += n
    return found


def _too_large(pattern: Pattern) -> bool:
    if sum(n for group, n in pattern if group.status in (INFECTED, UNTESTED)) < _FEW_POSSIBLE_CASES:
        return False
    work = 0
    for number, possible in enumerate(_possible_outcomes(pattern)):
        moves = moves_needed([n for _, n in possible.outcome.cases])
        work += moves
        if moves > MOST_MOVES or work > _MOST_MOVES_IN_ALL or number > _MOST_OUTCOMES:
            return True
    return False


def split_index_cases(pattern: Pattern, index_group: int) -> tuple[tuple[int, ...], Pattern]:
    """The types of all the index cases, and the pattern without the one from `index_group`."""
    index = [group.kind for group, n in pattern if group.status == INDEX for _ in range(n)]
    if index_group == NO_GROUP:
        return tuple(index), pattern
    rest = list(pattern)
    group, n = pattern[index_group]
    rest[index_group] = group, n - 1
    return (*index, group.kind), tuple(rest)


def _possible_outcomes(pattern: Pattern) -> Iterator[_PossibleOutcome]:
    """Each choice of the unknown index case, and of how many untested of each type are cases."""
    candidates = [(k, n * group.prior) for k, (group, n) in enumerate(pattern) if group.prior]
    for index_group, prior in candidates or [(NO_GROUP, 1.0)]:
        index, rest = split_index_cases(pattern, index_group)
        by_status: list[dict[int, int]] = [{}, {}, {}, {}, {}]  # the number of each type
        for (kind, status, _), n in rest:
            by_status[status][kind] = by_status[status].get(kind, 0) + n
        untested = by_status[UNTESTED]
        for hidden_cases in itertools.product(*(range(n + 1) for n in untested.values())):
            cases = dict(by_status[INFECTED])
            escaped = dict(by_status[ESCAPED])
            weight = prior
            for (kind, n), k in zip(untested.items(), hidden_cases, strict=True):
                cases[kind] = cases.get(kind, 0) + k
                escaped[kind] = escaped.get(kind, 0) + n - k
                weight *= math.comb(n, k)
            # In order of their counts, more outcomes share the states of the recursion.
            ordered = sorted((x for x in cases.items() if x[1]), key=lambda x: x[1])
            yield _PossibleOutcome(
                index_group, weight, HouseholdOutcome(index, tuple(ordered)), escaped
            )
