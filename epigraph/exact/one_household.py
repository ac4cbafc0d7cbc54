"""The final size in one household, whose members may differ."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.exact.chain import chain
from epigraph.exact.contact_counts import period_rule
from epigraph.exact.discrete_law import DiscreteLaw
from epigraph.exact.final_sizes import affordable, checked_tolerance
from epigraph.exact.members import HouseholdOutcome, Outcomes
from epigraph.exact.recursion import HAZARD, INFECTIVITY, LARGEST_RATE, SUSCEPTIBILITY
from epigraph.exact.states import MOST_MOVES, moves_needed
from epigraph.messages import (
    Argument,
    Call,
    Caller,
)
from epigraph.model import UNIT_PERIOD, Gamma, Global, Period, as_period, checks

_CALLER = "exact.household"

_MOST_MOVES_IN_ALL = 20 * MOST_MOVES
"""The limit on the work over all the ways to choose the index cases."""


def household(
    size: int,
    *,
    initial: int | Sequence[int],
    rate: float | None = None,
    pair_rate: float | None = None,
    p: float | None = None,
    period: Any = UNIT_PERIOD,
    community_escape: float | Sequence[float] = 1.0,
    susceptibility: float | Sequence[float] = 1.0,
    infectivity: float | Sequence[float] = 1.0,
    tolerance: float | None = None,
) -> DiscreteLaw:
    """The final size in one household open to outside infection (Addy, Longini and Haber 1991).

    Parameters
    ----------
    size
        The number of members.
    initial
        How many of them start infected, which may be 0, chosen at random; or a list of their
        positions, from 0. The final size includes them.
    rate, pair_rate, p
        The strength within the household, exactly one of them, as for `Households`.
    period
        The distribution of the infectious period.
    community_escape
        The probability that a member escapes infection from outside, independently of the others:
        one number, or one for each member.
    susceptibility, infectivity
        Multipliers of the rates to and from a member: one number, or one for each. The work
        follows the number of members of each type: up to twelve susceptibles may all differ, and
        there may be two types of 25, or three of nine.
    tolerance
        As for `final_size`.

    Returns
    -------
    DiscreteLaw
        On `initial` … `size`.

    References
    ----------
    Addy, Longini and Haber (1991).

    Examples
    --------
    >>> household(2, initial=0, p=0.5, community_escape=0.8).probabilities.round(12)
    array([0.64, 0.16, 0.2 ])

    An infected adult, with another adult and two children who are half as susceptible:

    >>> round(household(4, initial=[0], p=0.3, susceptibility=[1, 1, 0.5, 0.5]).mean(), 3)
    1.842
    """
    size = checks.whole(_CALLER, "size", size, 1)
    listed = _index_positions(initial, size) if checks.is_collection(initial) else None
    n_initial = checks.whole(_CALLER, "initial", initial) if listed is None else len(listed)
    if n_initial > size:
        raise ModelError(
            Caller(_CALLER),
            Argument("initial", n_initial),
            " must be at most ",
            Argument("size", size),
            ", all members.",
        )
    period = as_period(period, _CALLER)
    try:
        beta = float(Global(rate=rate, pair_rate=pair_rate, p=p).beta(period, size - 1))
    except ModelError as error:
        raise ModelError(Caller(_CALLER), error.message.without_caller()) from None
    traits = np.broadcast_arrays(
        _per_member(checks.non_negative, "susceptibility", susceptibility, size),
        _per_member(checks.non_negative, "infectivity", infectivity, size),
        _per_member(checks.probability, "community_escape", community_escape, size),
    )
    types, type_of = np.unique(np.column_stack(traits), axis=0, return_inverse=True)
    with np.errstate(divide="ignore"):
        types[:, HAZARD] = np.abs(np.log(types[:, HAZARD]))  # from the chance of escape
    if len(types) > 1:
        checked_tolerance(_CALLER, tolerance, 0)  # this recursion drops nothing, so meets any
        return _by_types(types, type_of.ravel(), n_initial, listed, beta, period)
    factor = float(types[0, SUSCEPTIBILITY] * types[0, INFECTIVITY])
    pressure = float(types[0, HAZARD])
    beta = beta * factor if factor else 0.0  # beta may be infinite
    tolerance = affordable(_CALLER, size, size - n_initial, beta, period, tolerance)
    found = chain(size - n_initial, n_initial, beta, period, pressure=pressure, tolerance=tolerance)
    return DiscreteLaw(found.new_cases, n_initial, found.neglected, "exact, one household")


def _index_positions(initial: Any, size: int) -> list[int]:
    positions = [checks.whole(_CALLER, f"initial[{k}]", x) for k, x in enumerate(initial)]
    if len(set(positions)) < len(positions) or max(positions, default=0) >= size:
        raise ModelError(
            Caller(_CALLER),
            Argument("initial", positions),
            f" must list different members, by their positions from 0 to {size - 1}.",
        )
    return positions


def _per_member(check: Callable[..., float], name: str, values: Any, size: int) -> list[float]:
    """One number for everyone, or one for each member."""
    if not checks.is_sequence(values):
        return [check(_CALLER, name, values)]
    found = [check(_CALLER, f"{name}[{k}]", value) for k, value in enumerate(values)]
    if len(found) != size:
        raise ModelError(
            Caller(_CALLER),
            Argument(name),
            f" has {len(found):,} values for ",
            Argument("size", size),
            "; give one number, or one for each member, the index cases included.",
        )
    return found


def _by_types(
    types: np.ndarray,
    type_of: np.ndarray,
    n_initial: int,
    listed: list[int] | None,
    beta: float,
    period: Period,
) -> DiscreteLaw:
    """The final size with `n_initial` index cases, who are `listed` or else chosen at random.

    `types` has a row of susceptibility, infectivity and hazard from outside for each type.
    """
    counts = np.bincount(type_of).tolist()
    size = type_of.size
    starts = _starts(counts, n_initial) if listed is None else [tuple(type_of[listed].tolist())]
    outcomes = []
    chances = []
    work = 0
    for start in starts:
        left = [n - start.count(kind) for kind, n in enumerate(counts)]
        moves = moves_needed(left)
        work += moves
        if moves > MOST_MOVES or work > _MOST_MOVES_IN_ALL:
            raise ModelError(
                Caller(_CALLER),
                f"{size - n_initial:,} susceptibles among {len(counts):,} types of member are too "
                "many: up to twelve may all differ, and there may be two types of 25, or three of "
                "nine. Give similar members the same values, ",
                "list the index cases, " if listed is None and n_initial > 0 else "",
                "or use ",
                Call("simulate"),
                ".",
            )
        outcomes.append(
            HouseholdOutcome(start, tuple((kind, n) for kind, n in enumerate(left) if n))
        )
        if listed is None:  # multivariate hypergeometric
            chances.append(math.prod(map(math.comb, counts, left)) / math.comb(size, n_initial))
        else:
            chances.append(1.0)
    table = Outcomes(outcomes, types[:, INFECTIVITY].tolist())
    members = np.minimum(types[table.types].T, LARGEST_RATE, order="C")
    with np.errstate(over="ignore"):
        members[INFECTIVITY] = np.minimum(
            members[INFECTIVITY] * min(beta, LARGEST_RATE), LARGEST_RATE
        )
    found = np.zeros(size - n_initial + 1)
    distributions = table.survivors(members, period, deep=True)
    for chance, (survivors, masses) in zip(chances, distributions, strict=True):
        found += chance * np.bincount(survivors.sum(axis=1), masses)
    omitted = 0.0 if isinstance(period, Gamma) else period_rule(period, size, deep=True).omitted
    return DiscreteLaw(found[::-1], n_initial, size * omitted, "exact, one household, by types")


def _starts(counts: list[int], n_initial: int, kind: int = 0) -> Iterator[tuple[int, ...]]:
    """Each way to choose the types of so many initial infectives, from `kind` onwards."""
    if not n_initial:
        yield ()
        return
    for first in range(kind, len(counts)):
        for taken in range(max(1, n_initial - sum(counts[first + 1 :])), counts[first] + 1):
            if taken <= n_initial:
                for rest in _starts(counts, n_initial - taken, first + 1):
                    yield (first,) * taken + rest
