"""Sums over everyone's out-component at once, on the graph of strong components.

That graph, the *condensation*, has no cycles. Its vertices are numbered so that every arc leads
from a lower number, its *tail*, to a higher one, its *head*.
"""

import numpy as np

from epigraph.kernels import kernel, signed

_STEPS_BETWEEN_INTERRUPTS = 20_000_000
"""Python notices Ctrl-C only between kernel calls, so one call follows about so many arcs."""
_MIN_SEARCH_STEPS = 200_000
"""The searches may always follow so many arcs before sweeps take over."""
_SWEEP_STEPS_PER_SEARCH_STEP = 8
"""A step of a search, which jumps about, takes about as long as so many of a sweep."""
_WORD_BITS = 64
_NEVER_STOP = np.zeros(1, np.bool_)


def reachable_totals(
    component: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    values: np.ndarray,
    stop: np.ndarray = _NEVER_STOP,
) -> np.ndarray:
    """For each vertex, the sum of the rows of `values` over all that it reaches, itself included.

    Everyone who reaches the largest strong component, the hub, reaches all that the hub does. That
    is summed once, and their own searches stop at its edge; so a giant component is searched once.
    If the searches still grow long, as where there are no cycles, sweeps take 64 components at once
    in the bits of a word. With c components and a arcs between them, that is c(a + c)/128 steps.

    Parameters
    ----------
    component
        Each vertex's strong component, numbered in topological order or its reverse.
    tails, heads
        The components at the ends of each arc.
    values
        A row for each vertex.
    stop
        Once its one entry is set, the work ends with totals that mean nothing.

    Returns
    -------
    ndarray
        A row for each vertex.
    """
    count = int(component.max()) + 1
    between_components = np.flatnonzero(tails != heads)
    tails, heads = tails.take(between_components), heads.take(between_components)
    if tails.size and tails[0] > heads[0]:  # the numbers run the other way
        component, tails, heads = (count - 1 - x for x in (component, tails, heads))
    bounds, tails, heads = _distinct_arcs(tails, heads, count)

    sizes = np.zeros(count, np.int64)
    component_values = np.zeros((count, values.shape[1]))
    _sum_by_component(component, np.array(values, float, order="C"), sizes, component_values)

    totals = _by_searches(tails, heads, bounds, component_values, int(sizes.argmax()), stop)
    if totals is None:
        totals = _by_sweeps(tails, heads, bounds, component_values, stop)
    return totals.take(component, axis=0)


def _distinct_arcs(
    tails: np.ndarray, heads: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each component's arcs begin, and the tails and heads of the arcs without repeats."""
    bounds = np.cumsum(np.bincount(tails, minlength=count + 1))
    arcs = np.empty((2, tails.size), np.uint32)
    distinct = _sort_by_tail(tails, heads, bounds, arcs, np.full(count, -1))
    return bounds, arcs[0, :distinct], arcs[1, :distinct]


@kernel
def _sort_by_tail(
    tails: np.ndarray, heads: np.ndarray, bounds: np.ndarray, out: np.ndarray, last_tail: np.ndarray
) -> int:
    """Put the distinct arcs into `out` in order of their tails, and return how many there are.

    At first `bounds` says where each tail's arcs end, repeats included; afterwards, where the
    distinct ones begin. `last_tail` is working space, for the latest tail seen with each head.
    """
    for arc in range(tails.size):  # a counting sort
        bounds[tails[arc]] -= 1
        out[0, bounds[tails[arc]]], out[1, bounds[tails[arc]]] = tails[arc], heads[arc]
    count = 0
    for tail in range(bounds.size - 1):
        first = bounds[tail]
        bounds[tail] = count
        for arc in range(first, bounds[tail + 1]):
            head = out[1, arc]
            if last_tail[head] != tail:
                last_tail[head] = tail
                out[0, count] = tail
                out[1, count] = head
                count += 1
    bounds[-1] = count
    return count


@kernel
def _sum_by_component(
    component: np.ndarray, values: np.ndarray, sizes: np.ndarray, sums: np.ndarray
) -> None:
    """Count each component's vertices, and sum their values."""
    for vertex in range(component.size):
        sizes[component[vertex]] += 1
        for column in range(values.shape[1]):
            sums[component[vertex], column] += values[vertex, column]


def _by_searches(
    tails: np.ndarray,
    heads: np.ndarray,
    bounds: np.ndarray,
    values: np.ndarray,
    hub: int,
    stop: np.ndarray,
) -> np.ndarray | None:
    """The totals by a search from each component; or None, once that takes longer than sweeps."""
    count = len(values)
    reaches_hub, reached_by_hub = np.zeros((2, count), np.bool_)
    reaches_hub[hub] = reached_by_hub[hub] = True
    _mark_sides_of_hub(tails, heads, reaches_hub, reached_by_hub)
    totals = np.where(reaches_hub[:, None], values[reached_by_hub].sum(axis=0), 0.0)

    # There is a sweep for every 64 components. On average it covers half of the arcs, and half of
    # the values with 8 look-ups each.
    sweep_steps = count * (tails.size + 8 * values.size) // (2 * _WORD_BITS)
    budget = _MIN_SEARCH_STEPS + sweep_steps // _SWEEP_STEPS_PER_SEARCH_STEP
    work = np.full((2, count), -1)
    remaining = count
    while remaining and budget > 0 and not stop[0]:
        steps = min(budget, _STEPS_BETWEEN_INTERRUPTS)
        remaining = _search_from_each(
            bounds, heads, values, reaches_hub, reached_by_hub, remaining, steps, totals, work
        )
        budget -= steps
    return None if remaining else totals


@kernel
def _mark_sides_of_hub(
    tails: np.ndarray, heads: np.ndarray, reaches_hub: np.ndarray, reached_by_hub: np.ndarray
) -> None:
    """Spread the hub's two marks. One pass each is enough, as the arcs are in topological order."""
    for arc in range(tails.size):
        reached_by_hub[heads[arc]] |= reached_by_hub[tails[arc]]
    for arc in range(tails.size - 1, -1, -1):
        reaches_hub[tails[arc]] |= reaches_hub[heads[arc]]


@kernel
def _search_from_each(
    bounds: np.ndarray,
    heads: np.ndarray,
    values: np.ndarray,
    reaches_hub: np.ndarray,
    reached_by_hub: np.ndarray,
    remaining: int,
    max_steps: int,
    totals: np.ndarray,
    work: np.ndarray,
) -> int:
    """Complete the `totals` of the first `remaining` components, and return how many still remain.

    It takes the last first, so that all whom a component reaches are complete before it. Those that
    reach the hub have the hub's total already.
    """
    visited_by, stack = work[0], work[1]
    steps = 0
    while remaining and steps < max_steps:
        remaining -= 1
        start = remaining
        if reaches_hub[start] and reached_by_hub[start]:  # the hub itself
            continue
        if bounds[start + 1] - bounds[start] == 1:  # a single arc needs no search
            for column in range(values.shape[1]):
                totals[start, column] = values[start, column] + totals[heads[bounds[start]], column]
            continue
        stack[0] = start
        height = 1
        while height:
            height -= 1
            component = stack[height]
            for column in range(values.shape[1]):
                totals[start, column] += values[component, column]
            for arc in range(bounds[component], bounds[component + 1]):
                head = heads[arc]
                if visited_by[head] != start and not (reaches_hub[start] and reached_by_hub[head]):
                    visited_by[head] = start
                    stack[height] = head
                    height += 1
                steps += 1
    return remaining


def _by_sweeps(
    tails: np.ndarray, heads: np.ndarray, bounds: np.ndarray, values: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """The totals by a sweep over the arcs for every 64 components."""
    count = len(values)
    totals = np.zeros(values.shape)
    words = np.zeros(count, np.int64)
    sums = np.zeros((8, 256))
    for first in range(0, count, _WORD_BITS):
        if stop[0]:
            break
        n_arcs = bounds[min(first + _WORD_BITS, count)]  # later arcs cannot lead to these
        _sweep(tails[:n_arcs], heads[:n_arcs], first, values, totals, words, sums)
    return totals


@kernel
def _sweep(
    tails: np.ndarray,
    heads: np.ndarray,
    first: int,
    values: np.ndarray,
    totals: np.ndarray,
    words: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add the values of the 64 components from `first` on to the totals of all that reach them.

    Bit k of a component's word says whether it reaches `first` + k. No later component does.
    """
    end = min(first + _WORD_BITS, words.size)
    for component in range(end):
        words[component] = 0 if component < first else 1 << (component - first)
    for arc in range(tails.size - 1, -1, -1):
        words[tails[arc]] |= words[heads[arc]]
    for column in range(values.shape[1]):
        # Tabulate the sum for each value of each byte, so that a word takes 8 look-ups, not 64.
        for bit in range(end - first):
            byte, place = bit >> 3, 1 << (bit & 7)
            for lower in range(place):
                sums[byte, place + lower] = sums[byte, lower] + values[first + bit, column]
        for component in range(end):
            word = signed(words[component])
            total = 0.0
            for byte in range(8):
                total += sums[byte, np.uint8(word >> (8 * byte))]
            totals[component, column] += total
