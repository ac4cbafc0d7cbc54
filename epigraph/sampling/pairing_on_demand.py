"""Pair the stubs of a random graph on demand, as the exposure process of Andersson (1998) does.

With a random permutation π of the stubs, the partner of stub s is π⁻¹(π(s) xor 1), whatever the
order in which they are reached. So an outbreak pays only for the stubs that carry its contacts.

Degrees drawn from a law need only their counts. A second permutation gives each person a rank; the
ranks of one degree are consecutive, a *class*, and so are the stubs of each rank.
"""

import math
from typing import Any

import numpy as np

from epigraph.kernels import at, deferred, inlined, signed
from epigraph.sampling.period_draws import last_at_most
from epigraph.sampling.permutations import permute
from epigraph.sampling.plan import ABSENT, Plan
from epigraph.sampling.streams import below, draw, uniform
from epigraph.sampling.vectors import scratch

DEGREES, RANKS, PAIRINGS, REPAIRS, SWITCHES = range(5)
"""The purposes of a random graph's streams."""
MOST_STUBS = 2**31 - 1
_GUIDES = 512


@deferred
def binomial(stream: np.uint64, n: int, chance: float) -> int:
    """A binomial count, at a cost that does not grow with n: Hörmann's (1993) algorithm BTRS."""
    p = min(chance, 1 - chance)
    count = attempt = 0
    if n * p < 10:  # by inversion
        mark, term = uniform(stream, 0), math.exp(n * math.log1p(-p))
        while mark > term > 0 and count < n:
            mark -= term
            count += 1
            term *= (n - count + 1) * p / (count * (1 - p))
    else:
        spread, mode = math.sqrt(n * p * (1 - p)), int((n + 1) * p)
        b = 1.15 + 2.53 * spread
        a = -0.0873 + 0.0248 * b + 0.01 * p
        while True:
            u, v = uniform(stream, 2 * attempt) - 0.5, uniform(stream, 2 * attempt + 1)
            edge = 0.5 - abs(u)
            x = (2 * a / edge + b) * u + n * p + 0.5
            attempt += 1
            if not 0 <= x < n + 1:
                continue
            count = int(x)
            if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                break
            ratio = math.lgamma(mode + 1.0) + math.lgamma(n - mode + 1.0)
            ratio -= math.lgamma(count + 1.0) + math.lgamma(n - count + 1.0)
            ratio += (count - mode) * math.log(p / (1 - p))
            if math.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b)) <= ratio:
                break
    return count if p == chance else n - count


@inlined
def room_for_classes(part: Any, n: int) -> int:
    """How many entries of `Plan.drawn` the classes of a part take."""
    return 2 * _GUIDES + 3 * (min(part.size, n) + 2)


@inlined
def class_tables(plan: Plan, part: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each class's degree, first rank and first stub; and guides to the ranks and the stubs.

    After the last class comes an entry with n and the number of stubs.
    """
    tables, size = plan.drawn[part.classes :], min(part.size, plan.n) + 2
    return tables[:size], tables[size : 2 * size], tables[2 * size : 3 * size], tables[3 * size :]


@deferred
def draw_classes(plan: Plan, number: int, stream: np.uint64) -> int:
    """Draw how many people have each degree, in a step for each degree that occurs.

    Returns the number of stubs; if that is above `MOST_STUBS`, the tables mean nothing.
    """
    part, n = plan.parts[number], plan.n
    law = plan.reals[part.degree_law :]
    values, minus_tails = law[: part.size], law[part.size :]
    degrees, ranks, stubs, guides = class_tables(plan, part)
    classes, rank, total, tail = 0, 0, 0.0, -minus_tails[0]
    while rank < n:
        # The least degree that is left comes from the largest of so many uniform numbers.
        tail *= uniform(stream, 2 * classes + 1) ** (1 / (n - rank))
        atom = last_at_most(minus_tails, 0, part.size, -tail)
        beyond = -minus_tails[atom + 1]
        count = 1 + binomial(draw(stream, 2 * classes + 2), n - rank - 1, 1 - beyond / tail)
        degrees[classes], ranks[classes] = min(values[atom], MOST_STUBS), rank
        classes, rank, total, tail = classes + 1, rank + count, total + count * values[atom], beyond
    if total > MOST_STUBS:
        return int(min(total, 2.0**62))
    if int(total) & 1:  # a random person leaves their class for a new one, with one stub more
        left = last_at_most(ranks, 0, classes, below(stream, 0, n))
        for later in range(left + 1, classes):
            ranks[later] -= 1
        degrees[classes], ranks[classes] = degrees[left] + 1, n - 1
        classes += 1
    ranks[classes], stubs[0], part.longest = n, 0, 0
    for k in range(classes):
        stubs[k + 1] = stubs[k] + degrees[k] * (ranks[k + 1] - ranks[k])
        part.longest = max(part.longest, signed(degrees[k]))
    _make_guides(ranks[: classes + 1], guides)
    _make_guides(stubs[: classes + 1], guides[_GUIDES:])
    part.stubs, part.n_classes = stubs[classes], classes
    return part.stubs


@inlined
def _guide_step(count: int) -> int:
    """The logarithm of the distance from one guide to the next, among so many ranks or stubs."""
    step = 0
    while _GUIDES << step < count:
        step += 1
    return step


@inlined
def _make_guides(firsts: np.ndarray, guides: np.ndarray) -> None:
    """Note the class of evenly spaced ranks or stubs, from which any other is found at once."""
    guide, step = 0, _guide_step(signed(firsts[-1]))
    for own in range(firsts.size - 1):
        while guide << step < firsts[own + 1]:
            guides[guide] = own
            guide += 1


@inlined
def _class_of(value: int, firsts: np.ndarray, guides: np.ndarray, step: int) -> int:
    own = signed(at(guides, value >> step))
    while at(firsts, own + 1) <= value:
        own += 1
    return own


@deferred
def find_stubs(
    plan: Plan, number: int, people: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> int:
    """Note the first stub and the degree of each of a batch of people."""
    part, found = plan.parts[number], scratch(np.uint32)[: people.size]
    (degrees, ranks, stubs, guides), step = class_tables(plan, part), _guide_step(plan.n)
    for k in range(people.size):
        found[k] = people[k]
    permute(draw(part.stream, RANKS), plan.n, found, False)
    for k in range(people.size):
        own = _class_of(found[k], ranks, guides, step)
        lengths[k] = at(degrees, own)
        starts[k] = at(stubs, own) + (found[k] - at(ranks, own)) * at(degrees, own)
    return people.size


@deferred
def find_partners(plan: Plan, number: int, found: np.ndarray) -> int:
    """Replace stubs by their partners; or, where degrees are in classes, by those stubs' owners."""
    part = plan.parts[number]
    permute(draw(part.stream, PAIRINGS), part.stubs, found, False)
    for j in range(found.size):
        found[j] ^= np.uint32(1)
    permute(draw(part.stream, PAIRINGS), part.stubs, found, True)
    if part.classes != ABSENT:
        (degrees, ranks, stubs, guides), step = class_tables(plan, part), _guide_step(part.stubs)
        for j in range(found.size):
            own = _class_of(found[j], stubs, guides[_GUIDES:], step)
            found[j] = at(ranks, own) + np.uint32(found[j] - at(stubs, own)) // at(degrees, own)
        permute(draw(part.stream, RANKS), plan.n, found, True)
    return found.size
