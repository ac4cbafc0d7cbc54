"""The states of the recursion for people of several types, and the moves between them.

A state says, for each type with n people, how many wait to act (w) and how many are still
susceptible (s). Each type's pair (w, s) is one digit of the state's number, ordered by s and then
by w, so that every move leads to a lower number.

A state's number also names one action: w people are contacted and s are not. The digits are laid
out so that an action's number plus the waiting people of a state is the state that it leads to.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

# The columns of `States.moves`
WAITING, ACTOR, ACTED, START, STOP, ACTION, ABSENT, CONTACTED, MISSED = range(9)

MOST_MOVES = 4**12
"""As many as twelve people who all differ need, or three types of nine."""


class States(NamedTuple):
    """What the recursion looks up, with a row for each state."""

    moves: np.ndarray
    """WAITING is the number of the state that has only this one's waiting people, and ACTED that
    number once the next of them, of type ACTOR, has acted. The actions open to the state are in
    the column ACTION, from START to STOP. An action that leaves out someone of type ABSENT is the
    sum of the two in which they are CONTACTED and MISSED."""
    ways: np.ndarray
    """The number of ways to choose whom an action contacts."""
    final: np.ndarray
    """The states in which nobody waits."""
    survivors: np.ndarray
    """The susceptibles of each type in each final state."""


def moves_needed(counts: Sequence[int]) -> int:
    """The work of the recursion for so many people of each type."""
    return math.prod(math.comb(n + 3, 3) for n in counts)


@lru_cache(maxsize=128)
def states(counts: tuple[int, ...]) -> States:
    """The states for so many people of each type."""
    number = np.arange(math.prod(math.comb(n + 2, 2) for n in counts))
    moves = np.zeros((number.size, 9), dtype=np.int32)
    moves[:, [ACTOR, ABSENT]] = -1
    ways = np.ones(number.size)
    # An action is open to a state if it concerns just that state's susceptibles: if the keys match.
    susceptible_key = np.zeros_like(number)
    action_key = np.zeros_like(number)
    survivors = np.zeros((number.size, len(counts)), dtype=np.int16)
    stride = key_stride = 1
    for kind, n in enumerate(counts):
        digits = np.array([(w, s) for s in range(n + 1) for w in range(n + 1 - s)])
        digit = number // stride % len(digits)
        w, s = digits[digit].T
        acts = w > 0  # the last type with someone waiting is the next to act
        absent = w + s < n
        moves[:, WAITING] += w * stride
        moves[acts, ACTOR] = kind
        moves[acts, ACTED] = -stride
        moves[absent, ABSENT] = kind
        moves[absent, CONTACTED] = number[absent] + stride  # the digit (w + 1, s)
        moves[absent, MISSED] = (number + (n + 1 - s) * stride)[absent]  # the digit (w, s + 1)
        ways *= special.comb(digits.sum(axis=1), digits[:, 0])[digit]
        susceptible_key += s * key_stride
        action_key += (w + s) * key_stride
        survivors[:, kind] = s
        stride *= len(digits)
        key_stride *= n + 1
    moves[:, ACTED] += moves[:, WAITING]
    moves[:, ACTION] = order = np.argsort(action_key, kind="stable")
    moves[:, START] = np.searchsorted(action_key[order], susceptible_key)
    moves[:, STOP] = np.searchsorted(action_key[order], susceptible_key, side="right")
    final = np.flatnonzero(moves[:, ACTOR] < 0)
    return States(moves, ways, final, survivors[final])
