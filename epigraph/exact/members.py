"""Households whose members differ in susceptibility, infectivity and risk from outside.

The work follows the number of cases of each type, and not the household's size. This module lays
out the arrays, and `exact.recursion` does the work.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epigraph.exact.contact_counts import period_rule
from epigraph.exact.recursion import (
    ESCAPED,
    FIRST_STATE,
    INFECTIVITY,
    LARGEST_RATE,
    LOG_CHANCE,
    N_ENTRIES,
    N_KINDS,
    N_STATES,
    PERIOD,
    SHAPE,
    SUSCEPTIBILITY,
    WEIGHT,
    RecursionInputs,
    RecursionLayout,
    RecursionResults,
    RecursionScratch,
    solve,
)
from epigraph.exact.states import states
from epigraph.model import Gamma, Period, checks

_BYTES_WORTH_CHECKING = 1e8
"""Smaller working arrays are made without asking how much memory there is."""


class HouseholdOutcome(NamedTuple):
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

    def __init__(self, outcomes: Sequence[HouseholdOutcome], infectives: Sequence[float]) -> None:
        entries: list[tuple[int, int, int, int]] = []
        layout = []
        self._shapes = []
        """For each outcome, its number of cases of each type. Equal shapes share their states."""
        first_state: dict[tuple[int, ...], int] = {}
        states_so_far = 0
        for owner, (index_cases, cases) in enumerate(outcomes):
            shape = tuple(count for _, count in cases)
            self._shapes.append(shape)
            n_states = states(shape).ways.size
            if shape not in first_state:
                first_state[shape] = states_so_far
                states_so_far += n_states
            n_entries = len(cases) + len(index_cases)
            layout.append((len(entries), len(cases), n_entries, first_state[shape], n_states))
            twins: dict[float, int] = {}
            for k, (kind, count) in enumerate([*cases, *((kind, 1) for kind in index_cases)]):
                entries.append((owner, kind, count, twins.setdefault(infectives[kind], k)))
        self._layout = np.array(layout, dtype=np.int64)
        # The kernel is faster when outcomes of one shape follow one another.
        self._order = np.lexsort(self._layout.T[[N_ENTRIES, FIRST_STATE]])
        columns = np.array(entries, dtype=np.int64).reshape(-1, 4).T.copy()
        self.owners, self.types, self._counts, self._twins = columns
        self._moves = np.concatenate([states(shape).moves for shape in first_state])
        self._ways = np.concatenate([states(shape).ways for shape in first_state])
        self._most_cases = max(map(sum, first_state))
        self._widest = max(states(shape).final.size for shape in first_state)

    def log_chances(
        self, members: np.ndarray, escaped: np.ndarray, period: Period, differentiate: bool = False
    ) -> LogChances:
        """The chance that all the cases are infected, and that none contacts those who escaped.

        `members` has the rows susceptibility, infectivity (times the pair rate) and hazard from
        outside, and a column for each entry. `escaped` is each outcome's total susceptibility of
        those who escaped; their escape from outside is not included.
        """
        inputs = self._inputs(members, escaped, period, deep=False)
        results = RecursionResults(np.zeros((3, len(escaped))), np.zeros_like(members), np.empty(0))
        scratch = self._scratch(nodes=inputs.rule.shape[1])
        layout = self._kernel_layout()
        solve(
            self._order, layout, inputs, scratch, results, rescale=True, differentiate=differentiate
        )
        totals = results.totals
        return LogChances(totals[LOG_CHANCE], totals[ESCAPED], totals[SHAPE], results.slopes)

    def survivors(
        self, members: np.ndarray, period: Period, deep: bool = False
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each outcome, the whole distribution when its cases are taken as the susceptibles.

        Yields the possible numbers never infected, with a column for each type, and their chances.
        `members` is as for `log_chances`, and `deep` as for `period_rule`.
        """
        n_outcomes = len(self._shapes)
        by_shape = {shape: states(shape) for shape in set(self._shapes)}
        all_states = [by_shape[shape] for shape in self._shapes]
        final_masses = np.zeros(sum(each.final.size for each in all_states))
        inputs = self._inputs(members, np.zeros(n_outcomes), period, deep)
        results = RecursionResults(np.zeros((3, n_outcomes)), np.zeros_like(members), final_masses)
        scratch = self._scratch(nodes=inputs.rule.shape[1])
        layout = self._kernel_layout()
        in_order = np.arange(n_outcomes)
        solve(in_order, layout, inputs, scratch, results, rescale=False, differentiate=False)
        start = 0
        for each in all_states:
            yield each.survivors, final_masses[start : start + each.final.size]
            start += each.final.size

    def _kernel_layout(self) -> RecursionLayout:
        return RecursionLayout(self._layout, self._counts, self._twins, self._moves, self._ways)

    def _inputs(
        self, members: np.ndarray, escaped: np.ndarray, period: Period, deep: bool
    ) -> RecursionInputs:
        """The rates, with a quadrature rule for the period that suits them."""
        if isinstance(period, Gamma):
            of_entries = self._counts * members[SUSCEPTIBILITY]
            susceptibility = escaped + np.bincount(self.owners, of_entries, escaped.size)
            with np.errstate(over="ignore"):
                fastest = (members[INFECTIVITY] * susceptibility[self.owners]).max(initial=0)
            rule = gamma_rule(period, min(fastest, LARGEST_RATE), self._most_cases)
        else:
            values, weights, _ = period_rule(period, self._most_cases, deep)
            rule = np.stack([values, weights, np.zeros(values.size)])
        heaviest_positive = np.argmax(rule[WEIGHT] * (rule[PERIOD] > 0))
        typical_period = float(rule[PERIOD, heaviest_positive])
        outside_node = [1.0, 1.0, 0.0]
        rule = np.column_stack([rule, outside_node])
        return RecursionInputs(members, escaped, rule, typical_period)

    def _scratch(self, nodes: int) -> RecursionScratch:
        """Working arrays for the largest outcome, and a rule with so many nodes."""
        n_kinds = self._layout[:, N_KINDS]
        n_states = self._layout[:, N_STATES]
        n_actors = self._layout[:, N_ENTRIES] + 1  # with the outside world
        n_masses = ((n_actors - n_kinds + 1) * n_states).max()
        n_actions = (n_actors * n_states).max()
        most_kinds = max(1, n_kinds.max())
        needed = 8.0 * (n_masses + 2 * n_actions + self._widest * nodes)
        if needed > _BYTES_WORTH_CHECKING:
            checks.fits_in_memory("The largest household", needed, "Use a gamma period.")
        return RecursionScratch(
            mass=np.empty(n_masses),
            rows=np.empty(n_actions),
            row_slopes=np.empty(n_actions),
            row_of=np.empty(n_actors.max(), dtype=np.int64),
            terms=np.empty((self._widest, nodes)),
            chances=np.empty((3, most_kinds, nodes)),
            rates=np.empty(most_kinds),
            units=np.empty(most_kinds),
        )


def gamma_rule(period: Gamma, fastest: float, contacts: int) -> np.ndarray:
    """Periods, weights, and the slopes of the log-weights in the log of the shape.

    This is the trapezoidal rule in log Q, with the long left tail squeezed double-exponentially.
    Some fifty nodes give twelve digits of any row with so many `contacts`, at total rates up to
    `fastest`.
    """
    # Periods are in units of their mean. A row multiplies the gamma density by a factor between
    # Q^contacts and exp(−fastest·Q), and the grid must cover every such product.
    shape = period.shape
    fastest = min(fastest * period.mean, LARGEST_RATE)
    tail = 31.0  # a product is cut off where it has fallen by about exp(−31)
    largest_shape = shape + contacts  # of the narrowest product, which sets the step
    step = 2 * math.pi / (12 + 7 * math.sqrt(largest_shape))
    squeeze_below = -math.log(shape + fastest) - 2.5
    # How far exp(−fastest·Q) moves the peak to the left, unless its mass underflows first
    shift = min(math.log(shape + fastest) - math.log(shape), 700 / shape)
    low = -shift - math.sqrt(2 * tail / shape) - tail / shape
    low = max(low, squeeze_below - math.log1p(tail / shape))
    high = math.log1p((contacts + math.sqrt(2 * tail * largest_shape) + tail) / shape)
    # A multiple of eight nodes fills whole vector registers.
    grid = np.linspace(low, high, 8 * math.ceil((high - low + step) / step / 8))
    stretch = np.exp(squeeze_below - grid)
    logs = grid - stretch  # log Q, whose derivative along the grid is 1 + stretch
    log_density = -shape * (np.expm1(logs) - logs)
    weights = np.exp(log_density) * (1 + stretch)
    weights /= weights.sum()
    return np.stack([period.mean * np.exp(logs), weights, log_density - weights @ log_density])
