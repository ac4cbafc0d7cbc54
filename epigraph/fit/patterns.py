"""Sort the households of a line list into patterns, and each pattern into its possible outcomes.

People with the same covariates are of one type, and households with the same types and results
share a pattern. A pattern has several outcomes if its index case or some result is unknown.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from epigraph.display import count
from epigraph.exact import MOST_MOVES, Outcome, Outcomes, moves_needed
from epigraph.fit.line_list_people import People

ESCAPED, INFECTED, UNTESTED, INDEX, IMMUNE = range(5)

_MOST_OUTCOMES = 20_000


class Group(NamedTuple):
    """Members of a household who are interchangeable."""

    kind: int
    status: int
    prior: float


Pattern = tuple[tuple[Group, int], ...]
"""A household's groups, with their sizes."""


class Patterns:
    """The distinct households, and arrays with an entry for each of their outcomes."""

    def __init__(self, people: People, types: np.ndarray, infectives: list[int]) -> None:
        self.infectives = infectives
        """A number for each type, shared by those with the same covariates on infectivity."""
        status = np.select(
            [people.immune, people.index, np.isnan(people.infected), people.infected == 1],
            [IMMUNE, INDEX, UNTESTED, INFECTED],
            ESCAPED,
        )
        self.groups = list(map(Group, types.tolist(), status.tolist(), people.prior.tolist()))
        """Each person's group."""
        homes: list[list[Group]] = [[] for _ in people.labels]
        for home, group in zip(people.household.tolist(), self.groups, strict=True):
            homes[home].append(group)
        numbers: dict[Pattern, int] = {}
        keys = (tuple(Counter(sorted(home)).items()) for home in homes)
        self.of_household = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self.patterns, self.counts = list(numbers), np.bincount(self.of_household)
        self.sizes = np.array([sum(n for _, n in pattern) for pattern in self.patterns])
        self._refuse_large(people)

        outcomes: list[Outcome] = []
        terms, escapes = [], []
        for number, pattern in enumerate(self.patterns):
            for first, weight, outcome, escaped in _outcomes(pattern):
                escapes += [(len(outcomes), kind, n) for kind, n in escaped.items() if n]
                outcomes.append(outcome)
                terms.append((number, first, weight))
        self.outcomes = Outcomes(outcomes, infectives)
        self.owner, self.first = np.array([term[:2] for term in terms]).T
        """Each outcome's pattern, and the group of its unknown index case or −1."""
        self.log_weights = np.log([term[2] for term in terms])
        self.starts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        self.empty = np.array([not x.cases and not x.index_cases for x in outcomes])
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

    def _refuse_large(self, people: People) -> None:
        large = np.array([_too_large(pattern) for pattern in self.patterns])[self.of_household]
        if large.any():
            pattern = self.patterns[self.of_household[large.argmax()]]
            cases, untested = (_by_type(pattern, status) for status in (INFECTED, UNTESTED))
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
    if sum(n for group, n in pattern if group.status in (INFECTED, UNTESTED)) < 8:
        return False
    work = 0
    for number, (_, _, outcome, _) in enumerate(_outcomes(pattern)):
        moves = moves_needed([n for _, n in outcome.cases])
        work += moves
        if moves > MOST_MOVES or work > 4 * MOST_MOVES or number > _MOST_OUTCOMES:
            return True
    return False


def without(pattern: Pattern, first: int) -> tuple[tuple[int, ...], Pattern]:
    """The types of the index cases, one from the group `first` among them, and everyone else."""
    index = [group.kind for group, n in pattern if group.status == INDEX for _ in range(n)]
    if first < 0:
        return tuple(index), pattern
    rest = tuple((group, n - (k == first)) for k, (group, n) in enumerate(pattern))
    return (*index, pattern[first][0].kind), rest


def _outcomes(pattern: Pattern) -> Iterator[tuple[int, float, Outcome, dict[int, int]]]:
    """The group of the unknown index case, a weight, the cases, and those who escaped."""
    candidates = [(k, n * group.prior) for k, (group, n) in enumerate(pattern) if group.prior]
    for first, prior in candidates or [(-1, 1.0)]:
        index, rest = without(pattern, first)
        found: tuple[dict[int, int], ...] = ({}, {}, {}, {}, {})
        for (kind, status, _), n in rest:
            found[status][kind] = found[status].get(kind, 0) + n
        untested = found[UNTESTED]
        for hidden in itertools.product(*(range(n + 1) for n in untested.values())):
            cases, escaped, weight = dict(found[INFECTED]), dict(found[ESCAPED]), prior
            for (kind, n), k in zip(untested.items(), hidden, strict=True):
                cases[kind], escaped[kind] = cases.get(kind, 0) + k, escaped.get(kind, 0) + n - k
                weight *= math.comb(n, k)
            ordered = sorted((x for x in cases.items() if x[1]), key=lambda x: x[1])
            yield first, weight, Outcome(index, tuple(ordered)), escaped
