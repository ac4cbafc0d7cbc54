"""Breadth-first search that draws the contacts of only the people it reaches."""

from typing import Any, NamedTuple

import numpy as np

from epigraph.kernels import inlined, kernel, signed
from epigraph.sampling.contacts import Contacts, draw_contacts
from epigraph.sampling.infections import Infections, record
from epigraph.sampling.initial_state import choose_start, drop_immune
from epigraph.sampling.period_draws import draw_periods
from epigraph.sampling.plan import Plan
from epigraph.sampling.random_graphs import drawn_unaided
from epigraph.sampling.streams import PERIODS, draw
from epigraph.sampling.vectors import BATCH, LANES, append_set_bits


class Scratch(NamedTuple):
    """One thread's scratch arrays, clean between runs, and its count of each one's infections."""

    infections: Infections
    reached: np.ndarray  # a bit for each person
    sorter: np.ndarray  # a bit for each person
    queue: np.ndarray
    batch: np.ndarray
    powers: np.ndarray
    contacts: Contacts

    @classmethod
    def for_plan(cls, plan: Plan) -> "Scratch":
        """New arrays. The system supplies their memory only where a run touches them."""
        return cls(
            infections=Infections.among(plan.n),
            reached=plan.listed_immune.copy(),
            sorter=np.zeros(plan.listed_immune.size, np.uint64),
            queue=np.empty(plan.n + LANES, np.uint32),
            batch=np.empty(BATCH, np.uint32),
            powers=np.empty(BATCH),
            contacts=Contacts.for_plan(plan),
        )


@inlined
def _enqueue_new(reached: np.ndarray, people: np.ndarray, queue: np.ndarray, tail: int) -> int:
    """Mark people as reached, and queue those who were not. Without a branch to mispredict."""
    for k in range(people.size):
        person = np.uint64(people[k])
        word, bit = reached[person >> np.uint64(6)], np.uint64(1) << (person & np.uint64(63))
        reached[person >> np.uint64(6)] = word | bit
        queue[np.uint64(tail)] = person
        tail += (word & bit) == 0
    return tail


@inlined
def _sort(sorter: np.ndarray, queue: np.ndarray, head: int, tail: int) -> None:
    """Put a generation in vertex order, so that it reads the model's arrays from front to back."""
    for k in range(head, tail):
        person = np.uint64(queue[np.uint64(k)])
        sorter[person >> np.uint64(6)] |= np.uint64(1) << (person & np.uint64(63))
    for k in range(sorter.size):
        word = signed(sorter[k])
        sorter[k] = 0
        for shift in range(0, 64, 8):
            head = append_set_bits(queue, head, 64 * k + shift, word >> shift)


@inlined
def _spread(
    plan: Plan, run: np.uint64, work: Scratch, batch: np.ndarray, span: Any, stop: np.ndarray
) -> int:
    """Queue the new contacts of a batch of people. `span` is (tail, limit)."""
    (tail, limit), count = span, batch.size
    draw_periods(plan.period, draw(run, PERIODS), batch, work.powers)
    if plan.infectivity.size:
        for k in range(count):
            work.powers[k] *= plan.infectivity[batch[k]]
    for part in range(plan.parts.size):
        at = 0
        while at < count and tail < limit and not stop[0]:
            people, powers = batch[at:], work.powers[at:count]
            done = draw_contacts(plan, part, run, people, powers, work.contacts)
            contacts = work.contacts.targets[: work.contacts.ends[done]]
            tail = _enqueue_new(work.reached, contacts, work.queue, tail)
            at += done
    return tail


@inlined
def _outbreak(plan: Plan, run: np.uint64, work: Scratch, stop: np.ndarray) -> int:
    """The final size of one run."""
    queue = work.queue
    cutoff = choose_start(plan, run, queue)
    tail = _enqueue_new(work.reached, queue[: plan.n_initial], queue, signed(0))
    limit = plan.n - plan.n_out_of_reach  # with this many reached, nobody is left to contact
    if plan.susceptibility.size:
        for k in range(tail):
            limit += plan.susceptibility[queue[k]] == 0
    head = size = 0
    while head < tail and not stop[0]:
        end = tail
        if end - head > work.sorter.size + BATCH:  # enough people to pay for a pass over the bits
            _sort(work.sorter, queue, head, end)
        exempt = head == 0  # the initial infectives are never immune
        while head < end and not stop[0]:
            batch = queue[head : min(head + BATCH, end)]
            head += batch.size
            if cutoff < plan.n and not exempt:
                batch = work.batch[: drop_immune(plan, run, cutoff, batch, work.batch)]
            record(work.infections, batch)
            tail = _spread(plan, run, work, batch, (tail, limit), stop)
            size += batch.size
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
    root: np.uint64,
    first: int,
    out: np.ndarray,
    work: Scratch,
    ready: bool,
    stop: np.ndarray,
) -> int:
    """Fill `out` with the final sizes of runs `first`, `first` + 1, …, and return how many.

    It ends early if `stop[0]` is set, or at a run whose random graphs need help. If `ready`, those
    of the first run are in the plan already.
    """
    for k in range(out.size):
        run, room = draw(root, first + k), work.contacts.targets.size
        if not ((ready and k == 0) or drawn_unaided(plan, run, room, stop)) or stop[0]:
            return k
        out[k] = _outbreak(plan, run, work, stop)
    return out.size
