"""Whom a person contacts: the one definition of the contact graph.

A person's contacts in a part of the plan depend on the run's stream and the person alone. With
hazard h = Q · infectivity · β, the person at position k of their row is contacted with probability
1 − exp(−h · weight_k · susceptibility). There are two ways to decide that:

- *toss* a coin for each position, where rows are short or are adjacency lists;
- *throw* a Poisson number of contacts at the row, where it is long.

A long row takes throws up to about one for each position, and tosses for any hazard beyond that.
So the work follows the contacts made, and under one seed a higher rate only ever adds arcs.
Where a position means the same person to everyone, its weight includes their susceptibility.
Elsewhere all are tried at the largest susceptibility, and these *candidates* are then thinned.
The multipliers of `Model.scale_contacts` thin them in the same way, so a scaled layer tosses the
same coins as the layer that it came from.

Each step runs over a whole batch of people before the next begins. That keeps the loops simple
enough for vector instructions, and lets the processor overlap their memory accesses.
"""

from typing import Any, NamedTuple

import numpy as np

from epigraph.kernels import at, deferred, inlined, prefetch, signed
from epigraph.sampling.pairing_on_demand import find_partners, find_stubs
from epigraph.sampling.period_draws import last_at_most
from epigraph.sampling.plan import ABSENT, LONG_ROW, Plan
from epigraph.sampling.streams import CONTACTS, FIRST_LAYER, below, draw, uniform
from epigraph.sampling.vectors import (
    BATCH,
    COIN_SIDES,
    LANES,
    coin,
    fill,
    scratch,
    small_exp,
    threshold,
    toss,
    toss_weighted,
)

_ROOM_EACH = 32
"""A batch ends early once its contacts would fill this much room for each of its places."""
_AHEAD = 12
_THROW_MARGIN = 256
_POISSON_PIECE = 8.0
_SURE_STEPS, _MOST_STEPS = 10, 50

# Throw k uses the outputs 3k + _PLACE and 3k + _THINNING; piece k of the count uses 3k + _COUNT.
_COUNT, _PLACE, _THINNING = range(3)

THROWN = -1
_ONE_EACH = np.arange(BATCH + 1)


class Contacts(NamedTuple):
    """Room for a batch's contacts: those of its k-th person are `targets[ends[k]:ends[k + 1]]`.

    The other arrays describe each person's row.
    """

    targets: np.ndarray
    ends: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    throws: np.ndarray
    rates: np.ndarray
    hazards: np.ndarray  # what is left for the tosses

    @classmethod
    def for_plan(cls, plan: Plan) -> "Contacts":
        """New arrays. Most of `targets` is never touched, and so takes no memory."""
        targets = np.empty(room_for(int(plan.parts["longest"].max(initial=0))), np.uint32)
        return cls(targets, *np.zeros((4, BATCH + 1), np.int64), *np.empty((2, BATCH)))


@inlined
def room_for(longest_row: int) -> int:
    """How long `Contacts.targets` must be."""
    return _ROOM_EACH * BATCH + 3 * longest_row + _THROW_MARGIN + LANES


@inlined
def _streams(part: Any, run: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The streams that seed each person's tosses, and each person's throws."""
    layer = draw(run, FIRST_LAYER + part.layer)
    return draw(layer, CONTACTS + 2 * part.index), draw(layer, CONTACTS + 2 * part.index + 1)


@inlined
def _find_rows(plan: Plan, number: int, people: np.ndarray, out: Contacts) -> None:
    """Note the first position, the length and the pair rate of each person's row."""
    part, reals = plan.parts[number], plan.reals
    ints, beta, betas = plan.drawn if part.drawn else plan.ints, part.beta, part.betas
    starts, ends, row_of, stretches = part.starts, part.ends, part.row_of, part.stretches
    size = part.size
    for k in range(people.size):
        person = signed(people[k])
        if starts != ABSENT:
            row = person if row_of == ABSENT else signed(at(ints, row_of + person))
            start = signed(at(ints, starts + row))
            length = at(ints, ends + row) - start
        elif stretches != ABSENT:
            found = last_at_most(ints, stretches, stretches + size, person)
            row, length = found - stretches, signed(at(ints, found + size))
            start = person - signed(np.uint32(person - at(ints, found)) % np.uint32(length))
        else:
            row, start, length = 0, 0, size
        out.starts[k], out.lengths[k] = start, length
        out.rates[k] = beta if betas == ABSENT else at(reals, betas + row)
    if part.ceilings != ABSENT:
        for k in range(people.size):
            out.rates[k] *= at(reals, part.ceilings + signed(people[k]))
    if part.classes != ABSENT:
        find_stubs(plan, number, people, out.starts, out.lengths)


@inlined
def _poisson(u: float, mean: float, steps: int) -> int:
    """The u-quantile of a Poisson law, or `steps` if that is less. Few steps take no branch."""
    mark, term, count = u * small_exp(mean), 1.0, 0
    for k in range(1, steps + 1):
        mark -= term
        count += mark > 0
        term *= mean * (1 / k)
        if k > _SURE_STEPS and mark <= 0:
            break
    return count


@inlined
def _large_poisson(stream: np.uint64, mean: float) -> int:
    """A Poisson count as a sum of pieces, each by inversion, so that it grows with the mean."""
    count = k = 0
    while mean > 0:
        piece = min(mean, _POISSON_PIECE)
        count += _poisson(uniform(stream, 3 * k + _COUNT), piece, _MOST_STEPS)
        mean -= piece
        k += 1
    return count


@inlined
def most_thrown(part: Any, reals: np.ndarray, start: int, length: int) -> tuple[float, float]:
    """The most hazard that a row takes as throws, and the row's total weight."""
    total = float(length)
    if part.cumulative != ABSENT:
        total = at(reals, part.cumulative + start + length) - at(reals, part.cumulative + start)
    return (length / total if (length > LONG_ROW) & (total > 0) else 0.0), total


@inlined
def count_throws(plan: Plan, part: Any, run: np.uint64, people: np.ndarray, out: Contacts) -> bool:
    """Turn as much of each long row's hazard as it can take into throws. Says if any is left."""
    reals, means, streams, left = plan.reals, scratch(np.float64), _streams(part, run)[1], False
    for k in range(people.size):
        most, total = most_thrown(part, reals, out.starts[k], out.lengths[k])
        used = min(out.hazards[k], most) if out.hazards[k] > 0 else 0.0
        means[k], out.hazards[k] = used * total, out.hazards[k] - used
        left |= out.hazards[k] > 0
    large = False
    for k in range(people.size):
        u = uniform(draw(streams, people[k]), _COUNT)
        out.throws[k] = throws = _poisson(u, min(means[k], _POISSON_PIECE), _SURE_STEPS)
        large |= (throws == _SURE_STEPS) | (means[k] > _POISSON_PIECE)
    for k in range(people.size if large else 0):
        if out.throws[k] == _SURE_STEPS or means[k] > _POISSON_PIECE:
            # The limit keeps within the buffer; a count reaches it with probability below 1e-100.
            limit = 2 * out.lengths[k] + _THROW_MARGIN
            out.throws[k] = min(_large_poisson(draw(streams, people[k]), means[k]), limit)
    return left


@inlined
def _throw(plan: Plan, part: Any, stream: np.uint64, k: int, out: Contacts, count: int) -> None:
    """Note the positions that the k-th person's throws hit, from `out.targets[count]` on."""
    start, length = at(out.starts, k), at(out.lengths, k)
    if part.cumulative == ABSENT:
        for j in range(at(out.throws, k)):
            out.targets[np.uint64(count + j)] = start + below(stream, 3 * j + _PLACE, length)
    else:
        sums, guides = plan.reals[part.cumulative :], plan.ints[part.guides :]
        low, high = at(sums, start), at(sums, start + length)
        for j in range(at(out.throws, k)):
            mark = low + (high - low) * uniform(stream, 3 * j + _PLACE)
            least = min(
                max(signed(at(guides, int(mark * part.density))), start), start + length - 1
            )
            most = min(at(guides, int(mark * part.density) + 1) + 1, start + length)
            out.targets[np.uint64(count + j)] = last_at_most(sums, least, most, mark)


@inlined
def _toss_only(tosses: np.uint64, people: np.ndarray, thresholds: np.ndarray, out: Contacts) -> int:
    """The loop of `draw_candidates` for the commonest rows, which is faster for standing alone."""
    count = 0
    for k in range(people.size):
        if thresholds[k]:
            stream, start, length = draw(tosses, people[k]), out.starts[k], out.lengths[k]
            count = toss(stream, start, length, thresholds[k], out.targets, count)
        out.ends[k + 1] = count
        if count >= _ROOM_EACH * BATCH:
            return k + 1
    return people.size


@inlined
def draw_candidates(
    plan: Plan,
    number: int,
    run: np.uint64,
    people: np.ndarray,
    powers: np.ndarray,
    factor: float,
    out: Contacts,
) -> int:
    """Draw the candidates' positions, at `factor` times the pair rates, for the first few `people`.

    A person's power is their period times their infectivity. Returns how many people were done.
    """
    part, people, thresholds = plan.parts[number], people[:BATCH], scratch(np.int64)
    (tosses, throws), throwing, targets = _streams(part, run), part.throws, out.targets
    weighted = part.weights != ABSENT
    weights = plan.reals[part.weights :], plan.ints[part.rough_weights :]
    _find_rows(plan, number, people, out)
    for k in range(people.size):
        out.hazards[k], out.throws[k] = powers[k] * (out.rates[k] * factor), 0
    tossing = count_throws(plan, part, run, people, out) if throwing else True
    if tossing and not weighted:
        for k in range(people.size):
            thresholds[k] = threshold(out.hazards[k])
    if not (throwing or weighted):
        return _toss_only(tosses, people, thresholds, out)
    count = 0
    for k in range(people.size):
        if throwing:
            _throw(plan, part, draw(throws, people[k]), k, out, count)
            count += out.throws[k]
        if tossing and out.hazards[k] > 0:
            stream, start, length = draw(tosses, people[k]), out.starts[k], out.lengths[k]
            if weighted:
                ahead = at(out.starts, min(k + _AHEAD, people.size - 1))
                prefetch(weights[1], ahead)
                prefetch(weights[1], ahead + LANES - 1)
                count = toss_weighted(
                    stream, start, length, out.hazards[k], weights, targets, count
                )
            elif thresholds[k]:
                count = toss(stream, start, length, thresholds[k], targets, count)
        out.ends[k + 1] = count
        if count >= _ROOM_EACH * BATCH:
            return k + 1
    return people.size


@inlined
def _moved(ints: np.ndarray, move: int, person: int) -> int:
    """Where a move on a torus leads."""
    stride, extent, step = at(ints, move), at(ints, move + 1), signed(at(ints, move + 2))
    place = signed(np.uint32(np.uint32(person) // stride) % extent)
    return person + (step - extent * (place + step >= extent)) * stride


@deferred
def find_people(
    plan: Plan, number: int, people: np.ndarray, ends: np.ndarray, positions: np.ndarray
) -> int:
    """Replace positions by who is there. Those of `people[k]` end at `ends[k + 1]`."""
    part = plan.parts[number]
    if part.on_demand:
        find_partners(plan, number, positions)
    if part.moves != ABSENT:
        for k in range(people.size):
            for j in range(ends[k], ends[k + 1]):
                positions[j] = _moved(plan.ints, part.moves + 3 * positions[j], signed(people[k]))
    elif part.members != ABSENT:
        members = (plan.drawn if part.drawn else plan.ints)[part.members :]
        for j in range(positions.size):
            positions[j] = members[positions[j]]
    return positions.size


@deferred
def _apply_scaling_rules(
    plan: Plan, number: int, sources: np.ndarray, targets: np.ndarray, shares: np.ndarray
) -> int:
    """Multiply each pair's share by its multiplier, over the ceiling at which it was drawn.

    This is `ScalingRule.picks` in compiled form.
    """
    part = plan.parts[number]
    for rule in range(part.n_rules):
        first = part.rule_codes + rule * (plan.n + 1)
        across, codes = plan.ints[first], plan.ints[first + 1 :]
        factor = plan.reals[part.rule_factors + rule]
        for j in range(sources.size):
            source, target = signed(codes[sources[j]]), signed(codes[targets[j]])
            if across:
                picked = (source != target) & (source > 0) & (target > 0)
            else:
                picked = (source & (target >> 1) | target & (source >> 1)) > 0
            shares[j] *= factor if picked else 1.0
    if part.ceilings != ABSENT:
        ceilings = plan.reals[part.ceilings :]
        for j in range(sources.size):
            shares[j] /= ceilings[sources[j]]  # not 0, or the source would have no candidates
    return sources.size


class Candidates(NamedTuple):
    """Up to `BATCH` candidates, with what decides each."""

    owners: np.ndarray  # whose it is, as an index of the batch
    values: np.ndarray  # its owner's value, times its weight and its susceptibility
    coins: np.ndarray  # its coin; for a throw `THROWN`, or `COIN_SIDES` if it is thinned out


@deferred
def describe(
    plan: Plan,
    number: int,
    run: np.uint64,
    people: np.ndarray,
    own_values: np.ndarray,
    out: Contacts,
    first: int,
    found: Candidates,
) -> int:
    """Describe the candidates from `out.targets[first]` on, and return how many that was."""
    part, ends, (owners, values, coins) = plan.parts[number], out.ends, found
    positions = out.targets[first : min(first + BATCH, ends[people.size])]
    size, (tosses, throws) = positions.size, _streams(part, run)
    streams, starts, shares = scratch(np.uint64), scratch(np.uint32), scratch(np.float64)
    k, done = last_at_most(ends, 0, people.size, first), 0
    while done < size:
        end = min(at(ends, k + 1) - first, size)
        fill(owners, done, end, np.uint32(k))
        fill(values, done, end, at(own_values, k))
        fill(streams, done, end, draw(tosses, at(people, k)))
        fill(starts, done, end, np.uint32(at(out.starts, k)))
        k, done = k + 1, end
    for j in range(size):
        coins[j] = coin(streams[j], signed(positions[j]) - signed(starts[j]))
    if not (part.thinned or part.throws or part.weights != ABSENT):
        return size

    for j in range(size):
        shares[j] = 1.0
    if part.thinned:
        sources, targets = scratch(np.uint32), scratch(np.uint32)
        for j in range(size):
            sources[j], targets[j] = people[owners[j]], positions[j]
        find_people(plan, number, sources[:size], _ONE_EACH, targets[:size])
        if part.needs_susceptibility:
            for j in range(size):
                shares[j] = plan.susceptibility[targets[j]]
        if part.n_rules:
            _apply_scaling_rules(plan, number, sources[:size], targets[:size], shares)
    if part.throws:
        for j in range(size):
            throw = first + j - ends[owners[j]]
            if throw < out.throws[owners[j]]:
                kept = uniform(draw(throws, people[owners[j]]), 3 * throw + _THINNING) < shares[j]
                coins[j] = THROWN if kept else COIN_SIDES
    if part.weights != ABSENT:
        weights = plan.reals[part.weights :]
        for j in range(size):
            shares[j] *= weights[positions[j]]
    for j in range(size):
        values[j] *= shares[j]
    return size


@deferred
def thin(plan: Plan, number: int, run: np.uint64, people: np.ndarray, out: Contacts) -> int:
    """Keep the candidates that pass at their own hazard, and return how many."""
    found = Candidates(scratch(np.uint32), scratch(np.float64), scratch(np.int64))
    kept, ends = scratch(np.int64), scratch(np.int64)
    for k in range(people.size):
        ends[k] = 0
    count = 0
    for first in range(0, out.ends[people.size], BATCH):
        size = describe(plan, number, run, people, out.hazards, out, first, found)
        for j in range(size):
            kept[j] = found.coins[j] < threshold(found.values[j])
        for j in range(size):
            out.targets[np.uint64(count)] = at(out.targets, first + j)
            count += kept[j]
            ends[found.owners[j]] = count
    for k in range(people.size):
        out.ends[k + 1] = max(out.ends[k], ends[k])
    return count


@inlined
def draw_contacts(
    plan: Plan, number: int, run: np.uint64, people: np.ndarray, powers: np.ndarray, out: Contacts
) -> int:
    """Draw the contacts in one part of the first few of `people`, and return how many were done.

    A person's contacts may repeat, or be the person themself.
    """
    part, done = plan.parts[number], draw_candidates(plan, number, run, people, powers, 1.0, out)
    if part.thinned:
        thin(plan, number, run, people[:done], out)
    if out.ends[done] and (part.on_demand or part.moves != ABSENT or part.members != ABSENT):
        find_people(plan, number, people[:done], out.ends, out.targets[: out.ends[done]])
    return done
