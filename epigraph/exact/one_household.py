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
from epigraph.exact.members import Outcome, Outcomes
from epigraph.exact.states import MOST_MOVES, moves_needed
from epigraph.model import UNIT_PERIOD, Gamma, Global, Period, as_period, checks

_CALLER = "exact.household"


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
    listed = _listed(initial, size) if checks.is_collection(initial) else None
    number = checks.whole(_CALLER, "initial", initial) if listed is None else len(listed)
    if number > size:
        raise ModelError(f"{_CALLER}: initial={number} must be at most size={size}, all members.")
    period = as_period(period, _CALLER)
    try:
        beta = float(Global(rate=rate, pair_rate=pair_rate, p=p).beta(period, size - 1))
    except ModelError as error:
        raise ModelError(str(error).replace("Global", _CALLER, 1)) from None
    traits = np.broadcast_arrays(
        _each(checks.non_negative, "susceptibility", susceptibility, size),
        _each(checks.non_negative, "infectivity", infectivity, size),
        _each(checks.probability, "community_escape", community_escape, size),
    )
    types, type_of = np.unique(np.column_stack(traits), axis=0, return_inverse=True)
    with np.errstate(divide="ignore"):
        types[:, 2] = np.abs(np.log(types[:, 2]))
    if len(types) > 1:
        checked_tolerance(_CALLER, tolerance, 0)  # this recursion drops nothing, so meets any
        return _by_types(types, type_of.ravel(), number, listed, beta, period)
    factor, pressure = float(types[0, 0] * types[0, 1]), float(types[0, 2])
    beta = factor and beta * factor
    tolerance = affordable(_CALLER, size, size - number, beta, period, tolerance)
    found = chain(size - number, number, beta, period, pressure=pressure, tolerance=tolerance)
    return DiscreteLaw(found.new_cases, number, found.neglected, "exact, one household")


def _listed(initial: Any, size: int) -> list[int]:
    positions = [checks.whole(_CALLER, f"initial[{k}]", x) for k, x in enumerate(initial)]
    if len(set(positions)) < len(positions) or max(positions, default=0) >= size:
        raise ModelError(
            f"{_CALLER}: initial={checks.show(positions)} must list different members, by their "
            f"positions from 0 to {size - 1}."
        )
    return positions


def _each(check: Callable[..., float], name: str, values: Any, size: int) -> list[float]:
    """One number for everyone, or one for each member."""
    if not checks.is_sequence(values):
        return [check(_CALLER, name, values)]
    found = [check(_CALLER, f"{name}[{k}]", value) for k, value in enumerate(values)]
    if len(found) != size:
        raise ModelError(
            f"{_CALLER}: {name} has {len(found):,} values for size={size}; give one number, or one "
            "for each member, the initial infectives included."
        )
    return found


def _by_types(
    types: np.ndarray,
    type_of: np.ndarray,
    number: int,
    listed: list[int] | None,
    beta: float,
    period: Period,
) -> DiscreteLaw:
    """`types` has a row of susceptibility, infectivity and hazard from outside for each."""
    counts, size = np.bincount(type_of).tolist(), type_of.size
    starts = _starts(counts, number) if listed is None else [tuple(type_of[listed].tolist())]
    outcomes, chances, work = [], [], 0
    for start in starts:
        left = [n - start.count(kind) for kind, n in enumerate(counts)]
        work += (moves := moves_needed(left))
        if moves > MOST_MOVES or work > 20 * MOST_MOVES:
            raise ModelError(
                f"{_CALLER}: {size - number:,} susceptibles among {len(counts):,} types of member "
                "are too many: up to twelve may all differ, and there may be two types of 25, or "
                "three of nine. Give similar members the same values, "
                f"{'list the initial infectives, ' * (listed is None and number > 0)}or simulate."
            )
        outcomes.append(Outcome(start, tuple((kind, n) for kind, n in enumerate(left) if n)))
        chances.append(math.prod(map(math.comb, counts, left)) / math.comb(size, number))
    table = Outcomes(outcomes, types[:, 1].tolist())
    members = np.minimum(types[table.types].T, 1e300, order="C")
    with np.errstate(over="ignore"):
        members[1] = np.minimum(members[1] * min(beta, 1e300), 1e300)
    found = np.zeros(size - number + 1)
    for chance, (survivors, masses) in zip(
        chances if listed is None else [1.0],
        table.survivors(members, period, deep=True),
        strict=True,
    ):
        found += chance * np.bincount(survivors.sum(axis=1), masses)
    omitted = 0.0 if isinstance(period, Gamma) else period_rule(period, size, deep=True).omitted
    return DiscreteLaw(found[::-1], number, size * omitted, "exact, one household, by types")


def _starts(counts: list[int], number: int, kind: int = 0) -> Iterator[tuple[int, ...]]:
    """Each way to choose the types of so many initial infectives, from `kind` onwards."""
    if not number:
        yield ()
        return
    for first in range(kind, len(counts)):
        for taken in range(max(1, number - sum(counts[first + 1 :])), counts[first] + 1):
            if taken <= number:
                for rest in _starts(counts, number - taken, first + 1):
                    yield (first,) * taken + rest
