"""Who starts a run infected, and who immune.

Each run puts everyone in a random order. Random initial infectives come from its front and the
random immune from its back. The order is a Feistel cipher on pairs of digits (Black and Rogaway
2002), so a person's rank is known without visiting anyone else.
"""

import numpy as np

from epigraph.kernels import deferred, inlined, kernel, signed
from epigraph.sampling.permutations import cipher_shape
from epigraph.sampling.plan import Plan
from epigraph.sampling.streams import ORDER, draw


@inlined
def _shuffled(order: np.uint64, n: int, x: int, backwards: bool) -> int:
    """The person at rank x, or `backwards` the rank of person x."""
    base, rounds = cipher_shape(n)
    while True:
        high, low = x // base, x % base
        for k in range(rounds):
            key = (rounds - 1 - k if backwards else k) << 32
            shift = signed(draw(order, key + low) >> np.uint64(32)) * base >> 32
            moved = high + (base - shift if backwards else shift)
            high, low = low, moved - base * (moved >= base)
        x = low * base + high
        if x < n:  # otherwise follow the cycle until it comes back into range
            return x


@inlined
def has_bit(bitmap: np.ndarray, person: int) -> bool:
    """Whether a person's bit is set."""
    return bool(bitmap[person >> 6] >> np.uint64(person & 63) & np.uint64(1))


@kernel
def choose_start(plan: Plan, run: np.uint64, initial: np.ndarray) -> int:
    """Write the initial infectives to `initial`. Returns the rank where the random immune begin."""
    order = draw(run, ORDER)
    cutoff = plan.n - plan.n_random_immune
    if not plan.initial.size:
        count = rank = 0
        while count < plan.n_initial:
            person = _shuffled(order, plan.n, rank, False)
            initial[count] = person
            count += not has_bit(plan.listed_immune, person)
            rank += 1
        return cutoff
    for k in range(plan.n_initial):
        initial[k] = plan.initial[k]
    # Listed infectives are never immune, so the immune reach forward past any among them.
    settled = plan.n
    while settled > cutoff:
        settled, cutoff = cutoff, plan.n - plan.n_random_immune
        for k in range(plan.n_initial):
            cutoff -= _shuffled(order, plan.n, signed(initial[k]), True) >= settled
    return cutoff


@deferred
def drop_immune(
    plan: Plan, run: np.uint64, cutoff: int, people: np.ndarray, out: np.ndarray
) -> int:
    """Copy those of `people` whose rank is below `cutoff` to `out`, and count them."""
    order = draw(run, ORDER)
    count = 0
    for k in range(people.size):
        out[count] = people[k]
        count += _shuffled(order, plan.n, signed(people[k]), True) < cutoff
    return count
