"""Pair the stubs of a random graph on demand, as the exposure process of Andersson (1998) does.

A random permutation π puts the stubs in a line, and those at places 0 and 1 are paired, 2 and 3,
and so on. So the partner of stub s is π⁻¹(π(s) xor 1), whatever the order in which they are
reached, and an outbreak pays only for the stubs that carry its contacts.

Degrees drawn from a distribution need only their counts. A second permutation gives each person a
*rank*. The ranks of one degree are consecutive, a *class*, and so are the stubs of each rank.
"""

import math

import numpy as np

from epigraph.kernels import at, deferred, inlined, signed, stack_array
from epigraph.sampling.period_draws import last_at_most
from epigraph.sampling.permutations import permute
from epigraph.sampling.plan import ABSENT, PartRecord, Plan
from epigraph.sampling.streams import draw, integer_below, uniform

DEGREES, RANKS, PAIRINGS, REPAIRS, SWITCHES = range(5)
"""The purposes of a random graph's streams."""
MAX_STUBS = 2**31 - 1
_GUIDES = 512
"""The length of a guide table, which holds the class of evenly spaced ranks or stubs."""
_MIN_MEAN_FOR_BTRS = 10


@deferred
def binomial(stream: np.uint64, n: int, chance: float) -> int:
    """A binomial count, at a cost that does not grow with n.

    A small mean is drawn by inversion. Otherwise this is Hörmann's (1993) algorithm BTRS:
    transformed rejection with a squeeze. The numerical constants are part of that algorithm.
    """
    p = min(chance, 1 - chance)  # count the rarer outcome
    count = attempt = 0
    if n * p < _MIN_MEAN_FOR_BTRS:
        remainder = uniform(stream, 0)
        probability = math.exp(n * math.log1p(-p))  # of `count`
        while remainder > probability > 0 and count < n:
            remainder -= probability
            count += 1
            probability *= (n - count + 1) * p / (count * (1 - p))
    else:
        deviation = math.sqrt(n * p * (1 - p))
        mode = int((n + 1) * p)
        b = 1.15 + 2.53 * deviation
        a = -0.0873 + 0.0248 * b + 0.01 * p
        while True:
            u = uniform(stream, 2 * attempt) - 0.5
            v = uniform(stream, 2 * attempt + 1)
            to_edge = 0.5 - abs(u)
            proposal = (2 * a / to_edge + b) * u + n * p + 0.5
            attempt += 1
            if not 0 <= proposal < n + 1:
                continue
            count = int(proposal)
            if to_edge >= 0.07 and v <= 0.92 - 4.2 / b:  # the squeeze, which needs no logarithm
                break
            # log(P(count) / P(mode))
            log_ratio = math.lgamma(mode + 1.0) + math.lgamma(n - mode + 1.0)
            log_ratio -= math.lgamma(count + 1.0) + math.lgamma(n - count + 1.0)
            log_ratio += (count - mode) * math.log(p / (1 - p))
            if math.log(v * (2.83 + 5.1 / b) * deviation / (a / to_edge**2 + b)) <= log_ratio:
                break
    return count if p == chance else n - count


@inlined
def _class_table_length(part: PartRecord, n: int) -> int:
    """A class for each degree that can occur, one to make the sum even, and a closing entry."""
    return min(part.size, n) + 2


@inlined
def class_tables_size(part: PartRecord, n: int) -> int:
    """How many entries of `Plan.drawn` the `class_tables` of a part take."""
    return 2 * _GUIDES + 3 * _class_table_length(part, n)


@inlined
def class_tables(
    plan: Plan, part: PartRecord
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each class's degree, first rank and first stub; and the guides to the ranks, then the stubs.

    After the last class comes an entry with n and the number of stubs.
    """
    tables = plan.drawn[part.classes :]
    size = _class_table_length(part, plan.n)
    return tables[:size], tables[size : 2 * size], tables[2 * size : 3 * size], tables[3 * size :]


@deferred
def draw_classes(plan: Plan, part_index: int, stream: np.uint64) -> int:
    """Draw how many people have each degree, in a step for each degree that occurs.

    Think of each person as having a uniform number U, and the largest degree d with P(D ≥ d) ≥ U.
    Each step draws the largest U that is left, which gives the least degree that is left, and then
    how many of the other people share that degree.

    Returns the number of stubs; if that is above `MAX_STUBS`, the tables mean nothing.
    """
    part, n = plan.parts[part_index], plan.n
    table = plan.reals[part.degree_table :]
    values, minus_tails = table[: part.size], table[part.size :]
    degrees, first_ranks, first_stubs, guides = class_tables(plan, part)
    n_classes = rank = 0
    n_stubs = 0.0  # a float, since a heavy tail may overflow any whole number
    tail = -minus_tails[0]  # the people left have their U below this
    while rank < n:
        tail *= uniform(stream, 2 * n_classes + 1) ** (1 / (n - rank))
        index = last_at_most(minus_tails, 0, part.size, -tail)
        next_tail = -minus_tails[index + 1]
        count = 1 + binomial(draw(stream, 2 * n_classes + 2), n - rank - 1, 1 - next_tail / tail)
        degrees[n_classes] = min(values[index], MAX_STUBS)
        first_ranks[n_classes] = rank
        n_classes += 1
        rank += count
        n_stubs += count * values[index]
        tail = next_tail
    if n_stubs > MAX_STUBS:
        return int(min(n_stubs, 2.0**62))

    if int(n_stubs) & 1:  # odd, so a random person leaves for a new class, with one stub more
        old_class = last_at_most(first_ranks, 0, n_classes, integer_below(stream, 0, n))
        for later in range(old_class + 1, n_classes):
            first_ranks[later] -= 1
        degrees[n_classes] = degrees[old_class] + 1
        first_ranks[n_classes] = n - 1
        n_classes += 1

    first_ranks[n_classes] = n
    first_stubs[0] = 0
    part.longest_row = 0
    for k in range(n_classes):
        first_stubs[k + 1] = first_stubs[k] + degrees[k] * (first_ranks[k + 1] - first_ranks[k])
        part.longest_row = max(part.longest_row, signed(degrees[k]))
    _make_guides(first_ranks[: n_classes + 1], guides)
    _make_guides(first_stubs[: n_classes + 1], guides[_GUIDES:])
    part.n_stubs = first_stubs[n_classes]
    part.n_classes = n_classes
    return part.n_stubs


@inlined
def _guide_shift(count: int) -> int:
    """log₂ of the distance from one guide to the next, among so many ranks or stubs."""
    shift = 0
    while _GUIDES << shift < count:
        shift += 1
    return shift


@inlined
def _make_guides(firsts: np.ndarray, guides: np.ndarray) -> None:
    """Note the class of evenly spaced ranks or stubs, given the first of each class."""
    guide = 0
    shift = _guide_shift(signed(firsts[-1]))
    for degree_class in range(firsts.size - 1):
        while guide << shift < firsts[degree_class + 1]:
            guides[guide] = degree_class
            guide += 1


@inlined
def _class_of(value: int, firsts: np.ndarray, guides: np.ndarray, shift: int) -> int:
    """The class of a rank or a stub: that of the guide before it, or one soon after."""
    degree_class = signed(at(guides, value >> shift))
    while at(firsts, degree_class + 1) <= value:
        degree_class += 1
    return degree_class


@deferred
def find_stubs(
    plan: Plan, part_index: int, people: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> int:
    """Note the first stub and the degree of each of a batch of people."""
    part = plan.parts[part_index]
    ranks = stack_array(np.uint32)[: people.size]
    degrees, first_ranks, first_stubs, guides = class_tables(plan, part)
    shift = _guide_shift(plan.n)
    for k in range(people.size):
        ranks[k] = people[k]
    permute(draw(part.stream, RANKS), plan.n, ranks, False)
    for k in range(people.size):
        degree_class = _class_of(ranks[k], first_ranks, guides, shift)
        lengths[k] = at(degrees, degree_class)
        people_before = ranks[k] - at(first_ranks, degree_class)
        starts[k] = at(first_stubs, degree_class) + people_before * at(degrees, degree_class)
    return people.size


@deferred
def find_partners(plan: Plan, part_index: int, stubs: np.ndarray) -> int:
    """Replace stubs by their partners; or, if degrees are in classes, by the partners' owners."""
    part = plan.parts[part_index]
    permute(draw(part.stream, PAIRINGS), part.n_stubs, stubs, False)
    for j in range(stubs.size):
        stubs[j] ^= np.uint32(1)
    permute(draw(part.stream, PAIRINGS), part.n_stubs, stubs, True)
    if part.classes != ABSENT:  # from each stub to its owner's rank, and from that to the person
        degrees, first_ranks, first_stubs, guides = class_tables(plan, part)
        shift = _guide_shift(part.n_stubs)
        for j in range(stubs.size):
            degree_class = _class_of(stubs[j], first_stubs, guides[_GUIDES:], shift)
            stubs_before = np.uint32(stubs[j] - at(first_stubs, degree_class))
            stubs[j] = at(first_ranks, degree_class) + stubs_before // at(degrees, degree_class)
        permute(draw(part.stream, RANKS), plan.n, stubs, True)
    return stubs.size
