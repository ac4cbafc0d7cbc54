"""A run's final size, by a breadth-first search that draws the contacts of only those it reaches.

The cost of a run follows the size of its outbreak, not that of the population. So nothing here
passes over all n people, unless the outbreak is large enough to pay for it.
"""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import BATCH, LANES, inlined, kernel, signed
from epigraph.sampling.contacts import ContactBuffer, draw_contacts
from epigraph.sampling.infections import Infections, record_infections
from epigraph.sampling.initial_state import choose_index_cases, drop_immune
from epigraph.sampling.period_draws import draw_periods
from epigraph.sampling.plan import Plan
from epigraph.sampling.random_graphs import try_draw_graphs
from epigraph.sampling.streams import PERIODS, draw
from epigraph.sampling.vectors import append_set_bits


class SearchBuffers(NamedTuple):
    """One thread's working arrays, clean between runs, and its count of each person's cases."""

    infections: Infections
    reached: np.ndarray  # a bit for each person; the listed immune start as reached
    sort_bits: np.ndarray  # a bit for each person, for `_sort_generation`
    queue: np.ndarray  # everyone reached, generation by generation
    batch: np.ndarray  # a batch from the queue, without the random immune
    infectiousness: np.ndarray  # of a batch
    contacts: ContactBuffer

    @classmethod
    def for_plan(cls, plan: Plan) -> "SearchBuffers":
        """New arrays. The system supplies their memory only where a run touches them."""
        return cls(
            infections=Infections.among(plan.n),
            reached=plan.listed_immune.copy(),
            sort_bits=np.zeros(plan.listed_immune.size, np.uint64),
            queue=np.empty(plan.n + LANES, np.uint32),
            batch=np.empty(BATCH, np.uint32),
            infectiousness=np.empty(BATCH),
            contacts=ContactBuffer.for_plan(plan),
        )


@inlined
def _enqueue_new(reached: np.ndarray, people: np.ndarray, queue: np.ndarray, tail: int) -> int:
    """Mark people as reached, queue those who were not, and return the new tail.

    Everyone is written to the queue, but the tail moves only past the new. So there is no branch to
    mispredict.
    """
    for k in range(people.size):
        person = np.uint64(people[k])
        word = reached[person >> np.uint64(6)]
        bit = np.uint64(1) << (person & np.uint64(63))
        reached[person >> np.uint64(6)] = word | bit
        queue[np.uint64(tail)] = person
        tail += (word & bit) == 0
    return tail


@inlined
def _sort_generation(bits: np.ndarray, queue: np.ndarray, head: int, tail: int) -> None:
    """Sort `queue[head:tail]`, so that its people read the model's arrays from front to back.

    It sets a bit for each of them, then lists the set bits and clears them.
    """
    for k in range(head, tail):
        person = np.uint64(queue[np.uint64(k)])
        bits[person >> np.uint64(6)] |= np.uint64(1) << (person & np.uint64(63))
    for k in range(bits.size):
        word = signed(bits[k])
        bits[k] = 0
        for shift in range(0, 64, 8):
            head = append_set_bits(queue, head, 64 * k + shift, word >> shift)


@inlined
def _enqueue_contacts(
    plan: Plan,
    run_stream: np.uint64,
    work: SearchBuffers,
    batch: np.ndarray,
    tail: int,
    max_reached: int,
    stop: np.ndarray,
) -> int:
    """Queue those whom a batch of cases is the first to contact, and return the new tail."""
    count = batch.size
    draw_periods(plan.period, draw(run_stream, PERIODS), batch, work.infectiousness)
    if plan.infectivity.size:
        for k in range(count):
            work.infectiousness[k] *= plan.infectivity[batch[k]]
    for part_index in range(plan.parts.size):
        first = 0
        while first < count and tail < max_reached and not stop[0]:
            people, infectiousness = batch[first:], work.infectiousness[first:count]
            done = draw_contacts(
                plan, part_index, run_stream, people, infectiousness, work.contacts
            )
            contacts = work.contacts.targets[: work.contacts.bounds[done]]
            tail = _enqueue_new(work.reached, contacts, work.queue, tail)
            first += done
    return tail


@inlined
def _final_size(plan: Plan, run_stream: np.uint64, work: SearchBuffers, stop: np.ndarray) -> int:
    """Search one run. Those in `queue[head:tail]` are reached, and have yet to make contacts."""
    queue = work.queue
    first_immune_rank = choose_index_cases(plan, run_stream, queue)
    tail = _enqueue_new(work.reached, queue[: plan.n_initial], queue, signed(0))
    max_reached = plan.n - plan.n_out_of_reach  # with this many, nobody is left to contact
    if plan.susceptibility.size:
        for k in range(tail):  # an index case is reached even without susceptibility
            max_reached += plan.susceptibility[queue[k]] == 0

    head = size = 0
    while head < tail and not stop[0]:
        generation_end = tail
        if generation_end - head > work.sort_bits.size + BATCH:  # enough to pay for the pass
            _sort_generation(work.sort_bits, queue, head, generation_end)
        index_cases = head == 0
        while head < generation_end and not stop[0]:
            batch = queue[head : min(head + BATCH, generation_end)]
            head += batch.size
            # The random immune are queued like anyone else, so that each is tested only once.
            if first_immune_rank < plan.n and not index_cases:
                kept = drop_immune(plan, run_stream, first_immune_rank, batch, work.batch)
                batch = work.batch[:kept]
            record_infections(work.infections, batch)
            tail = _enqueue_contacts(plan, run_stream, work, batch, tail, max_reached, stop)
            size += batch.size

    # Reset the bits for the next run: all the words, or those of the queue if that is shorter.
    if tail > work.reached.size:
        for k in range(work.reached.size):
            work.reached[k] = plan.listed_immune[k]
    else:
        for k in range(tail):
            work.reached[queue[k] >> 6] = plan.listed_immune[queue[k] >> 6]
    return size


@kernel
def final_sizes(
    plan: Plan,
    root_stream: np.uint64,
    first: int,
    out: np.ndarray,
    work: SearchBuffers,
    first_is_drawn: bool,
    stop: np.ndarray,
) -> int:
    """Fill `out` with the final sizes of runs `first`, `first` + 1, …, and return how many.

    It ends early if `stop[0]` is set, or at a run whose random graphs only Python can draw. The
    caller then draws those into the plan, and calls again with `first_is_drawn`.
    """
    for k in range(out.size):
        run_stream = draw(root_stream, first + k)
        capacity = work.contacts.targets.size
        drawn = (first_is_drawn and k == 0) or try_draw_graphs(plan, run_stream, capacity, stop)
        if not drawn or stop[0]:
            return k
        out[k] = _final_size(plan, run_stream, work, stop)
    return out.size
