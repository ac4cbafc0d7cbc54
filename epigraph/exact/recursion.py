"""The kernel for households whose members differ: an outcome's probability, and its derivatives.

Infectives act one at a time. One with infectivity a and period Q contacts a member with
susceptibility s with probability 1 − exp(−a·s·Q). Its *row* holds, for each set K of the cases,

    E[ Π_(j∈K) (1 − exp(−a·s_j·Q)) · Π_(j∉K) exp(−a·s_j·Q) · exp(−a·Q·Σ_(j∈U) s_j) ],

where U are those who escaped. The expectation is a sum over the *nodes* of a quadrature rule for Q.
The outside world acts first, as an infective with Q = 1; then the index cases; then the other
cases, as they are infected. Every term is positive.

`solve` takes these steps for each outcome:

1. `_choose_units` guards against underflow.
2. `_fill_rows` finds each actor's row.
3. `_forwards` carries probability through the states of `exact.states`. What reaches state 0, where
   every case is infected and has acted, is the outcome's probability.
4. For derivatives, `_backwards` and `_add_slopes` undo steps 3 and 2 by the chain rule, as in
   reverse-mode automatic differentiation.

A `kind` is the position of a type of case within one outcome. Indices are cast to `np.uint64` in
inner loops, which spares Numba's test for a negative index.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from epigraph.exact.states import (
    ABSENT,
    ACTED,
    ACTION,
    ACTOR,
    CONTACTED,
    MISSED,
    START,
    STOP,
    WAITING,
)
from epigraph.kernels import at, inlined, kernel

# The rows of `RecursionInputs.members` and of `RecursionResults.slopes`
SUSCEPTIBILITY, INFECTIVITY, HAZARD = range(3)
# The rows of `RecursionResults.totals`
LOG_CHANCE, ESCAPED, SHAPE = range(3)
# The rows of `RecursionInputs.rule`
PERIOD, WEIGHT, SHAPE_SLOPE = range(3)
# The columns of `RecursionLayout.outcomes`
FIRST_ENTRY, N_KINDS, N_ENTRIES, FIRST_STATE, N_STATES = range(5)

LARGEST_RATE = 1e300
"""Stands for an infinite rate, which would give NaN when multiplied by 0."""

_LARGEST_EXPOSURE = 708.0  # exp(−708) is about the smallest normal double
_SMALLEST_CHANCE = 1e-300  # an outcome less likely than this, in its units, counts as impossible
_RESCALE_BELOW = 1e-4  # larger chances of contact are left in a unit of 1
_LEAST_LOG_UNIT = -660  # the product of all the cases' units stays above exp(−660)


class RecursionLayout(NamedTuple):
    """What is fixed about the outcomes. An *entry* is a type of case, or one index case."""

    outcomes: np.ndarray
    """A row for each outcome, which locates its entries (types of case first) and its states."""
    counts: np.ndarray
    """The number of people in each entry."""
    twins: np.ndarray
    """For each entry, the first one in its outcome with the same infectivity. They share a row."""
    moves: np.ndarray
    """`States.moves` for each distinct tuple of counts, end to end."""
    ways: np.ndarray
    """`States.ways`, likewise."""


class RecursionInputs(NamedTuple):
    """The rates at which the outcomes' probabilities are wanted."""

    members: np.ndarray
    """The susceptibility, infectivity and hazard from outside, with a column for each entry."""
    escaped: np.ndarray
    """For each outcome, the total susceptibility of those who escaped."""
    rule: np.ndarray
    """The periods, shortest first; their weights; and the slopes of the log-weights in the log of a
    gamma shape. An extra last node is the outside world's."""
    typical_period: float


class RecursionResults(NamedTuple):
    """What `solve` fills in. The arrays start as zeros."""

    totals: np.ndarray
    """For each outcome: its log-probability, and the slopes of that in `escaped` and the shape."""
    slopes: np.ndarray
    """The slopes of the log-probability in the logarithms of `members`."""
    final_masses: np.ndarray
    """The probability of each state in which nobody waits to act, outcome after outcome. It is
    empty if they are not wanted. They make a distribution only without `rescale` and `escaped`."""


class RecursionScratch(NamedTuple):
    """Working arrays, large enough for any of the outcomes, since the kernel allocates nothing."""

    mass: np.ndarray
    """The probability of reaching each state, stage after stage."""
    rows: np.ndarray
    """The probability of each action, actor after actor."""
    row_slopes: np.ndarray
    """The slope of the log-probability in each element of `rows`."""
    row_of: np.ndarray
    """For each actor, the actor whose row it uses."""
    terms: np.ndarray
    """One actor's row before the sum over the nodes."""
    chances: np.ndarray
    """By kind and node: the chance of a contact, that of none, and a running power of the first."""
    rates: np.ndarray
    """One actor's rate of contact with a person of each kind."""
    units: np.ndarray
    """For each kind, the unit in which its chance of contact is counted."""


class _CurrentOutcome(NamedTuple):
    """One outcome's share of the layout."""

    number: int
    first_entry: int
    n_entries: int
    n_actors: int
    """The entries, and then the outside world if it can infect any of the cases."""
    counts: np.ndarray
    """The number of cases of each kind."""
    moves: np.ndarray
    ways: np.ndarray


# As `inlined`, but free to add in any order, so that sums over the nodes use vector instructions.
_summing = inlined(reorder_sums=True)
# log 2 in two parts. The first has so few bits that its small multiples are exact.
_LOG_2_HIGH = round(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = float(Decimal(2).ln() - Decimal(_LOG_2_HIGH))


@inlined
def _chances(exposure: float) -> tuple[float, float]:
    """1 − exp(−x) and exp(−x), each to full precision. Unlike `math.exp`, this is vectorised."""
    # Write exp(−x) = 2^(−halvings) · exp(r), with |r| ≤ log(2) / 2.
    x = exposure if exposure < _LARGEST_EXPOSURE else _LARGEST_EXPOSURE
    halvings = np.int32(x * (1 / math.log(2)) + 0.5)
    r = (halvings * _LOG_2_HIGH - x) + halvings * _LOG_2_LOW
    # Taylor's series of exp(r) − 1 to the 12th power, in groups that do not wait for each other
    r2 = r * r
    r4 = r2 * r2
    low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
    middle = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
    high = (1 / 3628800 + r * (1 / 39916800)) + r2 * (1 / 479001600)
    expm1 = r + r2 * (low + r4 * (middle + r4 * high))
    # 2^(−halvings), by writing the exponent into the bits of a double
    scale = (
        np.int64((1023 - halvings) << 52).view(np.float64) if exposure < _LARGEST_EXPOSURE else 0.0
    )
    return (1 - scale) - scale * expm1, scale + scale * expm1


@inlined
def _terms(
    counts: np.ndarray,
    rates: np.ndarray,
    units: np.ndarray,
    escaped: float,
    rule: np.ndarray,
    low: int,
    high: int,
    terms: np.ndarray,
    chances: np.ndarray,
) -> None:
    """One infective's row before the sum over periods: `terms[missed cases, node]`.

    The first index has a digit for each kind, which says how many of that kind are missed.
    `escaped` is the infective's total rate to those who escaped. The chance of missing them during
    the shortest period is left out here, and `_choose_units` adds its logarithm.
    """
    nodes = range(np.uint64(low), np.uint64(high))
    for node in nodes:
        terms[0, node] = (
            rule[WEIGHT, node] * _chances(escaped * (rule[PERIOD, node] - rule[PERIOD, low]))[1]
        )
    size = 1
    for kind in range(counts.size):
        contact, miss = chances[0, kind], chances[1, kind]
        power = chances[2, 0]
        rate = rates[kind]
        per_unit = 1 / units[kind]
        for node in nodes:
            contact[node], miss[node] = _chances(rate * rule[PERIOD, node])
            power[node] = 1.0
        # Copy the terms so far for each number missed, with a factor for every miss ...
        for row in range(counts[kind] * size):
            for node in nodes:
                terms[row + size, node] = terms[row, node] * miss[node]
        # ... and then one for every contact.
        for missed in range(counts[kind] - 1, -1, -1):
            for node in nodes:
                power[node] *= contact[node] * per_unit
            for row in range(missed * size, (missed + 1) * size):
                for node in nodes:
                    terms[row, node] *= power[node]
        size *= counts[kind] + 1


@_summing
def _fill_row(
    moves: np.ndarray, units: np.ndarray, terms: np.ndarray, low: int, high: int, row: np.ndarray
) -> None:
    """The chance of each action, from one actor's `terms`.

    An action that concerns all the cases is a sum over the nodes. One that leaves someone out is
    the sum of the two in which that person is contacted and missed.
    """
    last = len(moves) - 1  # the state in which every case is still susceptible
    for k in range(moves[last, START], moves[last, STOP]):
        total = 0.0
        for node in range(np.uint64(low), np.uint64(high)):
            total += terms[k - moves[last, START], node]
        row[moves[k, ACTION]] = total
    for action in range(last, -1, -1):
        if moves[action, ABSENT] >= 0:
            contacted = units[moves[action, ABSENT]] * row[moves[action, CONTACTED]]
            row[action] = contacted + row[moves[action, MISSED]]


@inlined
def _weigh_terms(
    moves: np.ndarray,
    units: np.ndarray,
    terms: np.ndarray,
    low: int,
    high: int,
    row_slopes: np.ndarray,
) -> None:
    """`_fill_row` backwards: turn each term into its share of the outcome's chance."""
    last = len(moves) - 1
    for action in range(last + 1):
        if moves[action, ABSENT] >= 0:
            row_slopes[moves[action, CONTACTED]] += (
                units[moves[action, ABSENT]] * row_slopes[action]
            )
            row_slopes[moves[action, MISSED]] += row_slopes[action]
    for k in range(moves[last, START], moves[last, STOP]):
        factor = row_slopes[moves[k, ACTION]]
        row = k - moves[last, START]
        for node in range(np.uint64(low), np.uint64(high)):
            terms[row, node] *= factor


@_summing
def _rate_slopes(
    counts: np.ndarray,
    rates: np.ndarray,
    rule: np.ndarray,
    low: int,
    high: int,
    terms: np.ndarray,
    chances: np.ndarray,
    slopes: np.ndarray,
) -> float:
    """Add to `slopes` the slope in one actor's log-rate to each kind, and return their sum.

    The kinds are summed out one by one, which leaves each node's share in `terms[0]`.
    """
    nodes = range(np.uint64(low), np.uint64(high))
    total = 0.0
    size = 1
    for kind in range(counts.size):
        size *= counts[kind] + 1
    for kind in range(counts.size - 1, -1, -1):
        size //= counts[kind] + 1
        rate = rates[kind]
        contact, miss = chances[0, kind], chances[1, kind]
        # At exposure x, a miss has a log-chance with slope −x in the log-rate. For a contact it is
        # x·exp(−x) / (1 − exp(−x)), which tends to 1 as x → 0, and is written over `miss`.
        for node in nodes:
            exposure = rate * rule[PERIOD, node]
            miss[node] = exposure * miss[node] / contact[node] if contact[node] > 1e-290 else 1.0
        slope = 0.0
        for missed in range(counts[kind] + 1):
            contacts = counts[kind] - missed
            rate_missed = missed * rate
            for row in range(size):
                own = terms[missed * size + row]
                rest = terms[row]
                for node in nodes:
                    slope += own[node] * (contacts * miss[node] - rate_missed * rule[PERIOD, node])
                if missed:
                    for node in nodes:
                        rest[node] += own[node]
        slopes[kind] += slope
        total += slope
    return total


@inlined
def _look_up(layout: RecursionLayout, members: np.ndarray, number: int) -> _CurrentOutcome:
    place = layout.outcomes[number]
    first, n_kinds, n_entries = place[FIRST_ENTRY], place[N_KINDS], place[N_ENTRIES]
    start = place[FIRST_STATE]
    stop = start + place[N_STATES]
    hazard = 0.0
    for entry in range(first, first + n_kinds):
        hazard += members[HAZARD, entry]
    n_actors = n_entries + 1 if hazard > 0 else n_entries
    counts = layout.counts[first : first + n_kinds]
    return _CurrentOutcome(
        number,
        first,
        n_entries,
        n_actors,
        counts,
        layout.moves[start:stop],
        layout.ways[start:stop],
    )


@inlined
def _choose_units(
    outcome: _CurrentOutcome,
    entry_counts: np.ndarray,
    inputs: RecursionInputs,
    rescale: bool,
    units: np.ndarray,
) -> float:
    """Fill `units`, and return the logarithm of all that the rows leave out of the probability.

    Each case is infected by exactly one contact. So dividing its chances of contact by a unit
    divides the outcome's probability by that unit, whatever the path.
    """
    members, first = inputs.members, outcome.first_entry
    escaped = inputs.escaped[outcome.number]
    shortest_period = inputs.rule[PERIOD, 0]
    cases = 0
    strongest = 0.0
    log_left_out = 0.0
    for entry in range(first, first + outcome.n_entries):
        cases += entry_counts[entry]
        strongest = max(strongest, members[INFECTIVITY, entry])
        log_left_out -= (
            entry_counts[entry] * members[INFECTIVITY, entry] * escaped * shortest_period
        )
    for kind in range(outcome.counts.size):
        exposure = members[SUSCEPTIBILITY, first + kind] * strongest * inputs.typical_period
        exposure += members[HAZARD, first + kind]
        units[kind] = 1.0
        if rescale and exposure < _RESCALE_BELOW:
            units[kind] = max(exposure, math.exp(_LEAST_LOG_UNIT / cases))
            log_left_out += outcome.counts[kind] * math.log(units[kind])
    return log_left_out


@inlined
def _actor_terms(
    outcome: _CurrentOutcome, actor: int, inputs: RecursionInputs, scratch: RecursionScratch
) -> tuple[int, int]:
    """Fill the scratch `rates`, `chances` and `terms` for one actor. Returns its range of nodes."""
    members, rule, first = inputs.members, inputs.rule, outcome.first_entry
    outside_node = rule.shape[1] - 1
    if actor < outcome.n_entries:
        infectivity = members[INFECTIVITY, first + actor]
        receptiveness = SUSCEPTIBILITY
        rate_to_escaped = infectivity * inputs.escaped[outcome.number]
        low, high = 0, outside_node
    else:  # the outside world
        infectivity = 1.0
        receptiveness = HAZARD
        rate_to_escaped = 0.0
        low, high = outside_node, outside_node + 1
    counts, rates, units = outcome.counts, scratch.rates, scratch.units
    for kind in range(counts.size):
        rates[kind] = min(infectivity * members[receptiveness, first + kind], LARGEST_RATE)
    _terms(counts, rates, units, rate_to_escaped, rule, low, high, scratch.terms, scratch.chances)
    return low, high


@inlined
def _fill_rows(
    outcome: _CurrentOutcome, twins: np.ndarray, inputs: RecursionInputs, scratch: RecursionScratch
) -> None:
    """Fill `row_of`, and the row of each actor who does not share an earlier one's."""
    for actor in range(outcome.n_actors):
        at_home = actor < outcome.n_entries
        scratch.row_of[actor] = twins[outcome.first_entry + actor] if at_home else actor
        if scratch.row_of[actor] == actor:
            low, high = _actor_terms(outcome, actor, inputs, scratch)
            row = scratch.rows[actor * len(outcome.moves) :]
            _fill_row(outcome.moves, scratch.units, scratch.terms, low, high, row)


@inlined
def _forwards(outcome: _CurrentOutcome, scratch: RecursionScratch) -> None:
    """Fill `mass` with the chance of reaching each state.

    A *stage* counts the first actors (index cases and the outside world) who are still to act. At
    stage 0 the cases act, and the state says whose turn it is. Every move leads to a lower stage or
    state, so one pass downwards is enough.
    """
    moves, ways = outcome.moves, outcome.ways
    mass, rows = scratch.mass, scratch.rows
    size = len(moves)
    n_kinds = outcome.counts.size
    stages = outcome.n_actors - n_kinds
    for state in range((stages + 1) * size):
        mass[state] = 0.0
    mass[(stages + 1) * size - 1] = 1.0
    for stage in range(stages, -1, -1):
        for state in range(size - 1, -1, -1):
            here = mass[stage * size + state]
            actor = n_kinds + stage - 1 if stage else moves[state, ACTOR]
            if here > 0 and actor >= 0:
                after = (stage - 1) * size + moves[state, WAITING] if stage else moves[state, ACTED]
                row = scratch.row_of[actor] * size
                for k in range(np.uint64(moves[state, START]), np.uint64(moves[state, STOP])):
                    action = moves[k, ACTION]
                    chance = at(ways, action) * at(rows, row + action)
                    mass[np.uint64(after + action)] += here * chance


@inlined
def _keep_final_masses(moves: np.ndarray, mass: np.ndarray, kept: np.ndarray, n_kept: int) -> int:
    """Append the mass of each state in which nobody waits to act, and return the new count."""
    for state in range(len(moves)):
        if moves[state, ACTOR] < 0:
            kept[n_kept] = mass[state]
            n_kept += 1
    return n_kept


@inlined
def _backwards(outcome: _CurrentOutcome, scratch: RecursionScratch) -> None:
    """Fill `row_slopes`, by taking the moves of `_forwards` in the opposite order.

    The slope in a move's chance is P(reach its start) · P(finish from its end) / P(outcome). Once a
    state has been visited, its element of `mass` changes from the first factor to the other two.
    """
    moves, ways = outcome.moves, outcome.ways
    mass, rows, row_slopes = scratch.mass, scratch.rows, scratch.row_slopes
    size = len(moves)
    n_kinds = outcome.counts.size
    for element in range(outcome.n_actors * size):
        row_slopes[element] = 0.0
    mass[0] = 1 / mass[0]
    for stage in range(outcome.n_actors - n_kinds + 1):
        for state in range(0 if stage else 1, size):
            here = mass[stage * size + state]
            total = 0.0
            actor = n_kinds + stage - 1 if stage else moves[state, ACTOR]
            if here > 0 and actor >= 0:
                after = (stage - 1) * size + moves[state, WAITING] if stage else moves[state, ACTED]
                row = scratch.row_of[actor] * size
                for k in range(np.uint64(moves[state, START]), np.uint64(moves[state, STOP])):
                    action = moves[k, ACTION]
                    onward = at(ways, action) * at(mass, after + action)
                    total += at(rows, row + action) * onward
                    row_slopes[np.uint64(row + action)] += here * onward
            mass[stage * size + state] = total


@inlined
def _add_slopes(
    outcome: _CurrentOutcome,
    inputs: RecursionInputs,
    scratch: RecursionScratch,
    results: RecursionResults,
) -> None:
    """Turn `row_slopes` into slopes in the inputs. The first of some twins gets those of all."""
    rule, terms, first = inputs.rule, scratch.terms, outcome.first_entry
    for actor in range(outcome.n_actors):
        if scratch.row_of[actor] != actor:
            continue
        at_home = actor < outcome.n_entries
        low, high = _actor_terms(outcome, actor, inputs, scratch)  # only one actor's are kept
        row_slopes = scratch.row_slopes[actor * len(outcome.moves) :]
        _weigh_terms(outcome.moves, scratch.units, terms, low, high, row_slopes)
        by_kind = results.slopes[SUSCEPTIBILITY if at_home else HAZARD, first:]
        through_cases = _rate_slopes(
            outcome.counts, scratch.rates, rule, low, high, terms, scratch.chances, by_kind
        )
        if at_home:
            # `terms[0]` now has the expected number of these actors with each period, given the
            # outcome. Each of them adds −a·Q·(escaped susceptibility) to the log-probability.
            total_period = 0.0
            for node in range(low, high):
                total_period += terms[0, node] * rule[PERIOD, node]
                results.totals[SHAPE, outcome.number] += terms[0, node] * rule[SHAPE_SLOPE, node]
            infectivity = inputs.members[INFECTIVITY, first + actor]
            rate_to_escaped = infectivity * inputs.escaped[outcome.number]
            results.slopes[INFECTIVITY, first + actor] = (
                through_cases - rate_to_escaped * total_period
            )
            results.totals[ESCAPED, outcome.number] -= infectivity * total_period


@kernel
def solve(
    numbers: np.ndarray,
    layout: RecursionLayout,
    inputs: RecursionInputs,
    scratch: RecursionScratch,
    results: RecursionResults,
    rescale: bool,
    differentiate: bool,
) -> None:
    """Fill `results` for the outcomes with these `numbers`; the slopes only if `differentiate`.

    With `rescale`, chances of contact are counted in a unit of about their own size, so that
    products of many do not underflow.
    """
    n_kept = 0
    for number in numbers:
        outcome = _look_up(layout, inputs.members, number)
        log_left_out = _choose_units(outcome, layout.counts, inputs, rescale, scratch.units)
        _fill_rows(outcome, layout.twins, inputs, scratch)
        _forwards(outcome, scratch)
        if results.final_masses.size:
            n_kept = _keep_final_masses(outcome.moves, scratch.mass, results.final_masses, n_kept)
        chance = scratch.mass[0]
        if not chance > _SMALLEST_CHANCE:
            results.totals[LOG_CHANCE, number] = -math.inf
            continue
        results.totals[LOG_CHANCE, number] = math.log(chance) + log_left_out
        if differentiate:
            _backwards(outcome, scratch)
            _add_slopes(outcome, inputs, scratch, results)
