"""Households whose members differ in susceptibility, infectivity and risk from outside.

The work follows the number of cases of each type, and not the household's size.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epigraph.exact import recursion
from epigraph.exact.contact_counts import period_rule
from epigraph.exact.states import states
from epigraph.model import Gamma, Period, checks


class Outcome(NamedTuple):
    """Who was infected in one household. A type is a position in the arrays of rates."""

    index_cases: tuple[int, ...]
    """The type of each index case."""
    cases: tuple[tuple[int, int], ...]
    """Each type of the other cases, with their number."""


class LogChances(NamedTuple):
    """The log-probability of each outcome, and its derivatives."""

    values: np.ndarray
    by_escaped: np.ndarray
    """In the total susceptibility of those who escaped."""
    by_shape: np.ndarray
    """In the logarithm of a gamma period's shape."""
    by_member: np.ndarray
    """In the logarithms of each entry's susceptibility, infectivity and hazard. The slopes
    in one infectivity are added up in the outcome's first entry that has it."""


class Outcomes:
    """Many outcomes, laid out once so that their chances can be found at many rates.

    An entry is an index case or a type of case; `types` and `owners` give its type and outcome.
    Types with the same value in `infectives` must have the same infectivity at all rates.
    """

    def __init__(self, outcomes: Sequence[Outcome], infectives: Sequence[float]) -> None:
        entries: list[tuple[int, int, int, int]] = []
        offsets: dict[tuple[int, ...], int] = {}
        layout, end = [], 0
        self._shapes = []
        for owner, (index_cases, cases) in enumerate(outcomes):
            shape = tuple(count for _, count in cases)
            size = states(shape).ways.size
            if shape not in offsets:
                offsets[shape], end = end, end + size
            people = len(cases) + len(index_cases)
            layout.append((len(entries), len(cases), people, offsets[shape], size))
            twins: dict[float, int] = {}
            for k, (kind, count) in enumerate([*cases, *((kind, 1) for kind in index_cases)]):
                entries.append((owner, kind, count, twins.setdefault(infectives[kind], k)))
            self._shapes.append(shape)
        self._layout = np.array(layout, dtype=np.int64)
        self._order = np.lexsort(self._layout.T[2:4])  # like after like is faster
        columns = np.array(entries, dtype=np.int64).reshape(-1, 4).T.copy()
        self.owners, self.types, self._counts, self._twins = columns
        self._moves = np.concatenate([states(shape).moves for shape in offsets])
        self._ways = np.concatenate([states(shape).ways for shape in offsets])
        self._most_cases = max(map(sum, offsets))
        self._widest = max(states(shape).final.size for shape in offsets)

    def log_chances(
        self, members: np.ndarray, escaped: np.ndarray, period: Period, differentiate: bool = False
    ) -> LogChances:
        """The chance that all the cases are infected, and that none contacts those who escaped.

        `members` has the rows susceptibility, infectivity (times the pair rate) and hazard from
        outside, and a column for each entry. `escaped` is each outcome's total susceptibility of
        those who escaped; their escape from outside is not included.
        """
        totals, slopes = np.zeros((3, len(escaped))), np.zeros_like(members)
        arguments, room = self._arguments(members, escaped, period, deep=False)
        recursion.solve(self._order, *arguments, True, differentiate, totals, slopes, *room)
        return LogChances(totals[0], totals[1], totals[2], slopes)

    def survivors(
        self, members: np.ndarray, period: Period, deep: bool = False
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Taking each outcome's cases as its susceptibles: survivors by type, and their chances."""
        nobody = np.zeros(len(self._layout))
        totals, slopes = np.zeros((3, nobody.size)), np.zeros_like(members)
        arguments, room = self._arguments(members, nobody, period, deep)
        for k, shape in enumerate(self._shapes):
            recursion.solve(np.array([k]), *arguments, False, False, totals, slopes, *room)
            yield states(shape).survivors, room[0][states(shape).final]

    def _arguments(
        self, members: np.ndarray, escaped: np.ndarray, period: Period, deep: bool
    ) -> tuple[tuple[object, ...], tuple[np.ndarray, ...]]:
        """The kernel's description of the work, and the arrays that it works in."""
        if isinstance(period, Gamma):
            exposed = escaped + np.bincount(self.owners, self._counts * members[0], escaped.size)
            with np.errstate(over="ignore"):
                fastest = (members[1] * exposed[self.owners]).max(initial=0)
            rule = gamma_rule(period, min(fastest, 1e300), self._most_cases)
        else:
            values, weights, _ = period_rule(period, self._most_cases, deep)
            rule = np.stack([values, weights, np.zeros(values.size)])
        typical = float(rule[0, np.argmax(rule[1] * (rule[0] > 0))])
        rule = np.column_stack([rule, [1.0, 1.0, 0.0]])
        _, kinds, people, _, size = self._layout.T
        masses, rows = ((people - kinds + 2) * size).max(), ((people + 1) * size).max()
        nodes, types = rule.shape[1], max(1, kinds.max())
        needed = 8.0 * (masses + 2 * rows + self._widest * nodes)
        if needed > 1e8:
            checks.fits_in_memory("The largest household", needed, "Use a gamma period.")
        sizes = (masses, rows, rows, (self._widest, nodes), (3, types, nodes), types, types)
        described = (
            self._layout,
            self._counts,
            self._twins,
            members,
            escaped,
            self._moves,
            self._ways,
        )
        room = (*map(np.empty, sizes), np.empty(people.max() + 1, dtype=np.int64))
        return (*described, rule, typical), room


def gamma_rule(period: Gamma, fastest: float, contacts: int) -> np.ndarray:
    """Periods, weights, and the slopes of the log-weights in the log of the shape.

    This is the trapezoidal rule in log Q, with the long left tail squeezed double-exponentially.
    Some fifty nodes give twelve digits of any row with so many `contacts`, at total rates up to
    `fastest`.
    """
    shape, tail = period.shape, 31.0
    fastest, peak = min(fastest * period.mean, 1e300), shape + contacts
    step = 2 * math.pi / (12 + 7 * math.sqrt(peak))
    squeeze = -math.log(shape + fastest) - 2.5
    tilted = min(math.log(shape + fastest) - math.log(shape), 700 / shape)
    low = -tilted - math.sqrt(2 * tail / shape) - tail / shape
    low = max(low, squeeze - math.log1p(tail / shape))
    high = math.log1p((contacts + math.sqrt(2 * tail * peak) + tail) / shape)
    grid = np.linspace(low, high, 8 * math.ceil((high - low + step) / step / 8))  # whole vectors
    stretch = np.exp(squeeze - grid)
    logs = grid - stretch
    log_density = -shape * (np.expm1(logs) - logs)
    weights = np.exp(log_density) * (1 + stretch)
    weights /= weights.sum()
    return np.stack([period.mean * np.exp(logs), weights, log_density - weights @ log_density])
