"""Who starts a run infected, and who immune.

Each run puts everyone in a random order. Random index cases come from its front and the random
immune from its back. The order is a Feistel cipher, as `permutations` explains, so a person's rank
is known without visiting anyone else. This cipher takes one person at a time and hashes with the
run's generator, so it is not the same order as `permutations.permute` would give.
"""

import numpy as np

from epigraph.kernels import deferred, inlined, kernel, signed
from epigraph.sampling.permutations import cipher_shape
from epigraph.sampling.plan import Plan
from epigraph.sampling.streams import ORDER, draw


@inlined
def _permuted(order_stream: np.uint64, n: int, x: int, inverse: bool) -> int:
    """The person at rank x; or, for the `inverse`, the rank of person x."""
    base, rounds = cipher_shape(n)
    while True:
        high, low = x // base, x % base
        for k in range(rounds):
            round_key = (rounds - 1 - k if inverse else k) << 32
            hashed = signed(draw(order_stream, round_key + low) >> np.uint64(32))
            shift = (hashed * base) >> 32  # from 0 to base − 1
            moved = high + (base - shift if inverse else shift)
            high, low = low, moved - base * (moved >= base)  # modulo base, without a division
        x = low * base + high
        if x < n:  # otherwise follow the cycle until it comes back into range
            return x


@inlined
def _has_bit(bitmap: np.ndarray, person: int) -> bool:
    return bool((bitmap[person >> 6] >> np.uint64(person & 63)) & np.uint64(1))


@kernel
def choose_index_cases(plan: Plan, run_stream: np.uint64, initial: np.ndarray) -> int:
    """Write the index cases to `initial`. Returns the rank from which on people are immune."""
    order_stream = draw(run_stream, ORDER)
    first_immune_rank = plan.n - plan.n_random_immune
    if not plan.initial.size:  # take the first in the order who are not listed as immune
        count = rank = 0
        while count < plan.n_initial:
            person = _permuted(order_stream, plan.n, rank, False)
            initial[count] = person
            count += not _has_bit(plan.listed_immune, person)
            rank += 1
        return first_immune_rank
    for k in range(plan.n_initial):
        initial[k] = plan.initial[k]
    # Listed index cases are never immune. So for each one among the last ranks, the immune begin a
    # rank earlier; and as that may take in another, repeat until nothing changes.
    previous = plan.n
    while previous > first_immune_rank:
        previous = first_immune_rank
        first_immune_rank = plan.n - plan.n_random_immune
        for k in range(plan.n_initial):
            rank = _permuted(order_stream, plan.n, signed(initial[k]), True)
            first_immune_rank -= rank >= previous
    return first_immune_rank


@deferred
def drop_immune(
    plan: Plan, run_stream: np.uint64, first_immune_rank: int, people: np.ndarray, out: np.ndarray
) -> int:
    """Copy to `out` those of `people` who are not among the random immune, and count them."""
    order_stream = draw(run_stream, ORDER)
    count = 0
    for k in range(people.size):
        out[count] = people[k]
        count += _permuted(order_stream, plan.n, signed(people[k]), True) < first_immune_rank
    return count
