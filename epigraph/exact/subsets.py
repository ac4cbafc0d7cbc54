"""The final size of a small epidemic with any pair rates, by a recursion over subsets.

Infectives act one at a time, the lowest-numbered first. A state gives each person a digit in base
three: removed (0), waiting to act (1) or susceptible (2). Every term is positive, and the work
grows as 4ⁿ.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from epigraph.exact.contact_counts import Rule, period_rule
from epigraph.kernels import kernel
from epigraph.model import Model, exposure

_NODES_AT_A_TIME = 4096


def survivors_by_subsets(model: Model) -> tuple[np.ndarray, float]:
    """The probabilities of 0 … `model.n_susceptible` survivors, and the mass neglected."""
    listed_immune = () if model.immune_positions is None else model.immune_positions
    people = np.setdiff1d(np.arange(model.n), listed_immune)
    n = people.size
    rates = model.rate_matrix()[people][:, people].toarray()
    rule = period_rule(model.period, n, deep=True)
    contacts = np.array([_contact_sets(row, rule) for row in rates])

    sets = np.arange(2**n)
    # For each set, the state with a digit of 1 for each member
    ternary = (sets[:, None] >> np.arange(n) & 1) @ 3 ** np.arange(n)
    mass = np.zeros(3**n)
    starts = np.array(list(_starts(model, people)))
    susceptibles, infectives = starts.T
    mass[2 * ternary[susceptibles] + ternary[infectives]] = 1 / len(starts)

    found = np.zeros(n + 1)
    for susceptible, tables, offsets in _susceptible_sets(n - 1, 2**n - 1, contacts, ternary):
        if susceptible.bit_count() <= model.n_susceptible:
            found[susceptible.bit_count()] += _act(susceptible, tables, offsets, ternary, mass)
    return found[: model.n_susceptible + 1], n * rule.omitted


def _contact_sets(rates: np.ndarray, rule: Rule) -> np.ndarray:
    """For each set, as a bit mask, the chance that one infective contacts exactly its members."""
    found = np.zeros(2**rates.size)
    half = rates.size // 2
    for first in range(0, rule.values.size, _NODES_AT_A_TIME):
        batch = slice(first, first + _NODES_AT_A_TIME)
        exposures = exposure(rates[:, None], rule.values[batch])
        # Given Q, contacts are independent: sum over Q the product of two halves of the set.
        low, high = _independent_contacts(exposures[:half]), _independent_contacts(exposures[half:])
        found += ((high * rule.weights[batch]) @ low.T).ravel()
    return found / math.fsum(found)


def _independent_contacts(exposures: np.ndarray) -> np.ndarray:
    """The chance of contacting exactly each set (rows), given each period (columns)."""
    chances = np.ones((1, exposures.shape[1]))
    for row in exposures:
        chances = np.vstack([chances * np.exp(-row), chances * -np.expm1(-row)])
    return chances


def _starts(model: Model, people: np.ndarray) -> Iterator[tuple[int, int]]:
    """The equally likely ways to start: the susceptibles and the infectives, as bit masks."""
    bits = {1 << k for k in range(people.size)}
    choices: Iterable[Iterable[int]] = itertools.combinations(bits, model.n_initial)
    if model.initial_positions is not None:
        choices = [[1 << int(k) for k in np.searchsorted(people, model.initial_positions)]]
    for initial in choices:
        for susceptible in itertools.combinations(bits.difference(initial), model.n_susceptible):
            yield sum(susceptible), sum(initial)


def _susceptible_sets(
    person: int, susceptible: int, tables: np.ndarray, offsets: np.ndarray
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each set of susceptibles, after its supersets, deciding on people from `person` down.

    With it come `tables[i, k]`, the chance that i infects exactly its k-th subset, and
    `offsets[k]`, that subset in base three.
    """
    if person < 0:
        yield susceptible, tables, offsets
        return
    yield from _susceptible_sets(person - 1, susceptible, tables, offsets)
    # If this person is not susceptible, it makes no difference whether they are contacted.
    split = tables.reshape(len(tables), -1, 2, 1 << person)
    yield from _susceptible_sets(
        person - 1,
        susceptible ^ (1 << person),
        (split[:, :, 0] + split[:, :, 1]).reshape(len(tables), -1),
        offsets.reshape(-1, 2, 1 << person)[:, 0].ravel(),
    )


@kernel
def _act(
    susceptible: int, tables: np.ndarray, offsets: np.ndarray, ternary: np.ndarray, mass: np.ndarray
) -> float:
    """Move on the mass of all states with these susceptibles; return that of the final one."""
    others = (ternary.size - 1) ^ susceptible
    base = 2 * ternary[susceptible]
    waiting = others
    while waiting:
        here = mass[base + ternary[waiting]]
        if here > 0:
            person = 0
            while not waiting >> person & 1:
                person += 1
            after = base + ternary[waiting ^ (1 << person)]
            for k in range(offsets.size):  # those infected go from the digit 2 to 1
                mass[after - offsets[k]] += here * tables[person, k]
        waiting = (waiting - 1) & others  # the next smaller subset of `others`
    return mass[base]
