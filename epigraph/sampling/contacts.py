"""Whom a person contacts: the one definition of the contact graph.

A person's contacts in a part of the plan depend on the run's stream and the person alone. With
hazard h = period · infectivity · pair rate, the person at position k of their row is contacted with
probability 1 − exp(−h · weight_k · susceptibility). Susceptibility enters once, in the stored
weights or by thinning, as below. There are two ways to decide on a contact:

- *Bernoulli* contacts: a trial for each position. This suits short rows and adjacency lists.
- *Poisson* contacts: a count with mean h · Σ weight_k, each at a position chosen in proportion to
  its weight. Position k is then hit Poisson(h · weight_k) times, and so at least once with the same
  probability. This suits a long row, such as a whole population, of which few are contacted.

Hazards add. So a long row takes Poisson contacts up to a mean of one for each position, and
Bernoulli contacts for any hazard beyond that. The work then follows the contacts made, and under
one seed a higher rate only ever adds arcs.

Where a position means the same person to everyone, its weight includes their susceptibility.
Elsewhere all are tried at the largest susceptibility, and these *candidates* are then thinned.
The multipliers of `Model.scale_contacts` thin them in the same way, so a scaled layer uses the
same coins as the layer that it came from.

`draw_contacts`, at the end of this file, puts the steps together: `draw_candidates`, `thin` and
`find_people`. Each step runs over a whole batch of people before the next begins. That keeps the
loops simple enough for vector instructions, and lets the processor overlap their memory accesses.
`tests/sampling/test_twin.py` has the same definition in thirty lines of plain Python.
"""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import (
    BATCH,
    COIN_SIDES,
    LANES,
    at,
    deferred,
    inlined,
    prefetch,
    signed,
    stack_array,
)
from epigraph.sampling.pairing_on_demand import find_partners, find_stubs
from epigraph.sampling.period_draws import last_at_most
from epigraph.sampling.plan import ABSENT, LONG_ROW, PartRecord, Plan
from epigraph.sampling.streams import CONTACTS, FIRST_LAYER, draw, integer_below, uniform
from epigraph.sampling.vectors import (
    coin,
    coin_threshold,
    fill,
    sample_bernoulli_contacts,
    sample_weighted_bernoulli_contacts,
    series_exp,
)

_MAX_BATCH_CONTACTS = 32 * BATCH
"""A batch ends early, after the person who brings it to this many contacts."""
_PREFETCH_AHEAD = 12
"""A row's weights are fetched from memory so many people before they are needed."""
_POISSON_MARGIN = 256
"""A row gets at most this many Poisson contacts more than twice its length.

The limit keeps within the buffer. A count reaches it with probability below 1e-100.
"""
_POISSON_PIECE = 8.0
"""A larger mean is split into pieces of this size, for which `series_exp` is accurate."""
_BRANCHLESS_STEPS = 10
"""Inversion always takes so many steps, which most counts do not reach."""
_MAX_STEPS = 50
"""A count with the mean of one piece exceeds this with probability below 1e-23."""

# A person's Poisson stream serves three purposes in turn. Piece k of the count uses output
# 3k + _COUNT, and contact k uses the outputs 3k + _POSITION and 3k + _THINNING.
_COUNT, _POSITION, _THINNING = range(3)

# A Poisson candidate has no coin. It gets one of these, below or above every coin's threshold.
POISSON_KEPT = -1
_POISSON_DISCARDED = COIN_SIDES

_ONE_EACH = np.arange(BATCH + 1)
"""The `bounds` of a batch in which each person has one contact."""


class ContactBuffer(NamedTuple):
    """A batch's contacts: those of its k-th person are `targets[bounds[k]:bounds[k + 1]]`.

    Each person's Poisson contacts come before their Bernoulli contacts. They are positions, until
    `find_people` replaces them by people. The other arrays have an entry for each of the batch.
    """

    targets: np.ndarray
    bounds: np.ndarray
    row_starts: np.ndarray
    row_lengths: np.ndarray
    poisson_counts: np.ndarray
    rates: np.ndarray  # the pair rate at which candidates are drawn
    hazards: np.ndarray  # once the Poisson contacts are counted, what is left for the trials

    @classmethod
    def for_plan(cls, plan: Plan) -> "ContactBuffer":
        """New arrays. Most of `targets` is never touched, and so takes no memory."""
        longest_row = int(plan.parts["longest_row"].max(initial=0))
        targets = np.empty(contact_capacity(longest_row), np.uint32)
        bounds, row_starts, row_lengths, poisson_counts = np.zeros((4, BATCH + 1), np.int64)
        rates, hazards = np.empty((2, BATCH))
        return cls(targets, bounds, row_starts, row_lengths, poisson_counts, rates, hazards)


@inlined
def contact_capacity(longest_row: int) -> int:
    """How long `ContactBuffer.targets` must be.

    The last person of a batch may add the most Poisson contacts, a Bernoulli contact for every
    position, and the spare entries of one vector.
    """
    return _MAX_BATCH_CONTACTS + 3 * longest_row + _POISSON_MARGIN + LANES


@inlined
def _contact_streams(part: PartRecord, run_stream: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The streams that seed each person's Bernoulli contacts, and their Poisson contacts."""
    layer_stream = draw(run_stream, FIRST_LAYER + part.layer)
    purpose = CONTACTS + 2 * part.stream_index
    return draw(layer_stream, purpose), draw(layer_stream, purpose + 1)


@inlined
def _find_rows(plan: Plan, part_index: int, people: np.ndarray, out: ContactBuffer) -> None:
    """Note the first position, the length and the pair rate of each person's row."""
    part, reals = plan.parts[part_index], plan.reals
    ints = plan.drawn if part.drawn else plan.ints
    # Read once, since the compiler cannot tell that the loop's writes leave the part alone.
    beta, betas = part.beta, part.betas
    starts, ends, row_of = part.starts, part.ends, part.row_of
    equal_blocks, size = part.equal_blocks, part.size
    for k in range(people.size):
        person = signed(people[k])
        if starts != ABSENT:  # the rows are listed
            row = person if row_of == ABSENT else signed(at(ints, row_of + person))
            start = signed(at(ints, starts + row))
            length = at(ints, ends + row) - start
        elif equal_blocks != ABSENT:  # find the person's series, then their household within it
            series = last_at_most(ints, equal_blocks, equal_blocks + size, person)
            row = series - equal_blocks
            length = signed(at(ints, series + size))
            start = person - signed(np.uint32(person - at(ints, series)) % np.uint32(length))
        else:  # everyone shares one row
            row, start, length = 0, 0, size
        out.row_starts[k] = start
        out.row_lengths[k] = length
        out.rates[k] = beta if betas == ABSENT else at(reals, betas + row)
    if part.ceilings != ABSENT:
        for k in range(people.size):
            out.rates[k] *= at(reals, part.ceilings + signed(people[k]))
    if part.classes != ABSENT:  # the rows are this run's stubs instead
        find_stubs(plan, part_index, people, out.row_starts, out.row_lengths)


@inlined
def _poisson_quantile(u: float, mean: float, steps: int) -> int:
    """The u-quantile of a Poisson distribution, or `steps` if that is less.

    It counts the partial sums of mean^k / k! that are below u · exp(mean). Up to
    `_BRANCHLESS_STEPS` that takes no branch, so a loop over people can be vectorised.
    """
    remainder = u * series_exp(mean)
    term = 1.0
    count = 0
    for k in range(1, steps + 1):
        remainder -= term
        count += remainder > 0
        term *= mean * (1 / k)
        if k > _BRANCHLESS_STEPS and remainder <= 0:
            break
    return count


@inlined
def _large_poisson(stream: np.uint64, mean: float) -> int:
    """A Poisson count as a sum of pieces, each by inversion, so that it grows with the mean."""
    count = k = 0
    while mean > 0:
        piece = min(mean, _POISSON_PIECE)
        count += _poisson_quantile(uniform(stream, 3 * k + _COUNT), piece, _MAX_STEPS)
        mean -= piece
        k += 1
    return count


@inlined
def max_poisson_hazard(
    part: PartRecord, reals: np.ndarray, start: int, length: int
) -> tuple[float, float]:
    """The most hazard that a row takes as Poisson contacts, and the row's total weight.

    That hazard gives a mean of one contact for each position. A short row takes none.
    """
    total = float(length)
    if part.cumulative != ABSENT:
        total = at(reals, part.cumulative + start + length) - at(reals, part.cumulative + start)
    return (length / total if (length > LONG_ROW) & (total > 0) else 0.0), total


@inlined
def count_poisson_contacts(
    plan: Plan, part: PartRecord, run_stream: np.uint64, people: np.ndarray, out: ContactBuffer
) -> bool:
    """Turn as much of `out.hazards` as the rows take into `out.poisson_counts`.

    Returns whether anyone has hazard left for Bernoulli contacts.
    """
    reals = plan.reals
    means = stack_array(np.float64)
    _, poisson_streams = _contact_streams(part, run_stream)
    any_hazard_left = False
    for k in range(people.size):
        max_hazard, weight = max_poisson_hazard(part, reals, out.row_starts[k], out.row_lengths[k])
        used = min(out.hazards[k], max_hazard) if out.hazards[k] > 0 else 0.0  # 0 for NaN too
        means[k] = used * weight
        out.hazards[k] -= used
        any_hazard_left |= out.hazards[k] > 0

    # A vectorised pass settles the small counts. The few others are then drawn again in full.
    any_large = False
    for k in range(people.size):
        u = uniform(draw(poisson_streams, people[k]), _COUNT)
        count = _poisson_quantile(u, min(means[k], _POISSON_PIECE), _BRANCHLESS_STEPS)
        out.poisson_counts[k] = count
        any_large |= (count == _BRANCHLESS_STEPS) | (means[k] > _POISSON_PIECE)
    if any_large:
        for k in range(people.size):
            if out.poisson_counts[k] == _BRANCHLESS_STEPS or means[k] > _POISSON_PIECE:
                limit = 2 * out.row_lengths[k] + _POISSON_MARGIN
                stream = draw(poisson_streams, people[k])
                out.poisson_counts[k] = min(_large_poisson(stream, means[k]), limit)
    return any_hazard_left


@inlined
def _sample_poisson_contacts(
    plan: Plan, part: PartRecord, stream: np.uint64, k: int, out: ContactBuffer, count: int
) -> None:
    """Choose the positions of the k-th person's Poisson contacts, from `out.targets[count]` on."""
    start, length = at(out.row_starts, k), at(out.row_lengths, k)
    if part.cumulative == ABSENT:
        for j in range(at(out.poisson_counts, k)):
            position = start + integer_below(stream, 3 * j + _POSITION, length)
            out.targets[np.uint64(count + j)] = position
    else:
        # Invert the cumulative weights. Two guides bracket the answer, so the bisection is short.
        cumulative, guides = plan.reals[part.cumulative :], plan.ints[part.guides :]
        weight_before, weight_after = at(cumulative, start), at(cumulative, start + length)
        for j in range(at(out.poisson_counts, k)):
            u = uniform(stream, 3 * j + _POSITION)
            point = weight_before + (weight_after - weight_before) * u
            guide = int(point * part.guide_density)
            low = min(max(signed(at(guides, guide)), start), start + length - 1)
            high = min(at(guides, guide + 1) + 1, start + length)
            out.targets[np.uint64(count + j)] = last_at_most(cumulative, low, high, point)


@inlined
def _draw_short_unweighted_rows(
    bernoulli_streams: np.uint64, people: np.ndarray, thresholds: np.ndarray, out: ContactBuffer
) -> int:
    """The loop of `draw_candidates` for the commonest rows, which is faster for standing alone."""
    count = 0
    for k in range(people.size):
        if thresholds[k]:
            stream = draw(bernoulli_streams, people[k])
            count = sample_bernoulli_contacts(
                stream, out.row_starts[k], out.row_lengths[k], thresholds[k], out.targets, count
            )
        out.bounds[k + 1] = count
        if count >= _MAX_BATCH_CONTACTS:
            return k + 1
    return people.size


@inlined
def draw_candidates(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    people: np.ndarray,
    infectiousness: np.ndarray,
    factor: float,
    out: ContactBuffer,
) -> int:
    """Draw the candidates' positions, at `factor` times the pair rates, for the first few `people`.

    Returns how many people were done: a batch, or fewer if their contacts fill the buffer.
    """
    part = plan.parts[part_index]
    people = people[:BATCH]
    thresholds = stack_array(np.int64)
    bernoulli_streams, poisson_streams = _contact_streams(part, run_stream)
    any_poisson, targets = part.has_long_rows, out.targets
    weighted = part.weights != ABSENT
    float32_weights = plan.ints[part.float32_weights :]
    weights = plan.reals[part.weights :], float32_weights

    _find_rows(plan, part_index, people, out)
    for k in range(people.size):
        out.hazards[k] = infectiousness[k] * (out.rates[k] * factor)
        out.poisson_counts[k] = 0
    any_bernoulli = True
    if any_poisson:
        any_bernoulli = count_poisson_contacts(plan, part, run_stream, people, out)
    if any_bernoulli and not weighted:  # one threshold then serves a person's whole row
        for k in range(people.size):
            thresholds[k] = coin_threshold(out.hazards[k])
    if not (any_poisson or weighted):
        return _draw_short_unweighted_rows(bernoulli_streams, people, thresholds, out)

    count = 0
    for k in range(people.size):
        if any_poisson:
            _sample_poisson_contacts(plan, part, draw(poisson_streams, people[k]), k, out, count)
            count += out.poisson_counts[k]
        if any_bernoulli and out.hazards[k] > 0:
            stream = draw(bernoulli_streams, people[k])
            start, length = out.row_starts[k], out.row_lengths[k]
            if weighted:
                later_start = at(out.row_starts, min(k + _PREFETCH_AHEAD, people.size - 1))
                prefetch(float32_weights, later_start)
                prefetch(float32_weights, later_start + LANES - 1)
                count = sample_weighted_bernoulli_contacts(
                    stream, start, length, out.hazards[k], weights, targets, count
                )
            elif thresholds[k]:
                count = sample_bernoulli_contacts(
                    stream, start, length, thresholds[k], targets, count
                )
        out.bounds[k + 1] = count
        if count >= _MAX_BATCH_CONTACTS:
            return k + 1
    return people.size


@inlined
def _neighbour_on_torus(ints: np.ndarray, move: int, person: int) -> int:
    """Where a step along one axis leads. Its stride, extent and step begin at `ints[move]`."""
    stride, extent, step = at(ints, move), at(ints, move + 1), signed(at(ints, move + 2))
    coordinate = signed(np.uint32(np.uint32(person) // stride) % extent)
    wraps_round = coordinate + step >= extent
    return person + (step - extent * wraps_round) * stride


@deferred
def find_people(
    plan: Plan, part_index: int, people: np.ndarray, bounds: np.ndarray, positions: np.ndarray
) -> int:
    """Replace positions by who is there. Those of `people[k]` end at `bounds[k + 1]`."""
    part = plan.parts[part_index]
    if part.on_demand:
        find_partners(plan, part_index, positions)
    if part.moves != ABSENT:
        for k in range(people.size):
            for j in range(bounds[k], bounds[k + 1]):
                move = part.moves + 3 * positions[j]
                positions[j] = _neighbour_on_torus(plan.ints, move, signed(people[k]))
    elif part.members != ABSENT:
        members = (plan.drawn if part.drawn else plan.ints)[part.members :]
        for j in range(positions.size):
            positions[j] = members[positions[j]]
    return positions.size


@deferred
def _apply_scaling_rules(
    plan: Plan, part_index: int, sources: np.ndarray, targets: np.ndarray, shares: np.ndarray
) -> int:
    """Multiply each pair's share by its multiplier, over the ceiling at which it was drawn.

    This is `ScalingRule.applies_to` in compiled form.
    """
    part = plan.parts[part_index]
    for rule in range(part.n_rules):
        first = part.rule_codes + rule * (plan.n + 1)
        across, codes = plan.ints[first], plan.ints[first + 1 :]
        factor = plan.reals[part.rule_factors + rule]
        for j in range(sources.size):
            source, target = signed(codes[sources[j]]), signed(codes[targets[j]])
            if across:  # a code is a group, or 0 for none
                picked = (source != target) & (source > 0) & (target > 0)
            else:  # a code has a bit for each of the rule's two sides
                picked = (source & (target >> 1) | target & (source >> 1)) > 0
            shares[j] *= factor if picked else 1.0
    if part.ceilings != ABSENT:
        ceilings = plan.reals[part.ceilings :]
        for j in range(sources.size):
            shares[j] /= ceilings[sources[j]]  # not 0, or the source would have no candidates
    return sources.size


class Candidates(NamedTuple):
    """Up to `BATCH` candidates. Each is a contact if its coin is below its hazard's threshold."""

    sources: np.ndarray  # who makes it, as an index of the batch of people
    hazards: np.ndarray
    coins: np.ndarray


@deferred
def candidate_hazards(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    people: np.ndarray,
    source_hazards: np.ndarray,
    buffer: ContactBuffer,
    first: int,
    out: Candidates,
) -> int:
    """Find the exact hazard and the coin of each candidate from `buffer.targets[first]` on.

    A candidate's hazard is its source's times a *share*: the product of its position's weight, its
    target's susceptibility and any scaling rules. The result is linear in `source_hazards`, so
    `arcs` passes pair rates there to get the rate of each arc. The coins are those that drew the
    candidates, computed again.

    Returns how many candidates were done, which is at most `BATCH`.
    """
    part, bounds = plan.parts[part_index], buffer.bounds
    sources, hazards, coins = out
    positions = buffer.targets[first : min(first + BATCH, bounds[people.size])]
    size = positions.size
    bernoulli_streams, poisson_streams = _contact_streams(part, run_stream)
    streams = stack_array(np.uint64)
    row_starts = stack_array(np.uint32)
    shares = stack_array(np.float64)

    # Copy what is known of each person to each of their candidates, so that later loops are flat.
    k = last_at_most(bounds, 0, people.size, first)
    done = 0
    while done < size:
        end = min(at(bounds, k + 1) - first, size)
        fill(sources, done, end, np.uint32(k))
        fill(hazards, done, end, at(source_hazards, k))
        fill(streams, done, end, draw(bernoulli_streams, at(people, k)))
        fill(row_starts, done, end, np.uint32(at(buffer.row_starts, k)))
        k += 1
        done = end
    for j in range(size):
        coins[j] = coin(streams[j], signed(positions[j]) - signed(row_starts[j]))
    if not (part.thinned or part.has_long_rows or part.weights != ABSENT):
        return size

    for j in range(size):
        shares[j] = 1.0
    if part.thinned:
        source_people = stack_array(np.uint32)
        target_people = stack_array(np.uint32)
        for j in range(size):
            source_people[j] = people[sources[j]]
            target_people[j] = positions[j]
        find_people(plan, part_index, source_people[:size], _ONE_EACH, target_people[:size])
        if part.needs_susceptibility:
            for j in range(size):
                shares[j] = plan.susceptibility[target_people[j]]
        if part.n_rules:
            _apply_scaling_rules(
                plan, part_index, source_people[:size], target_people[:size], shares
            )
    if part.has_long_rows:
        # A Poisson candidate is kept with the probability of its share. That is without the weight,
        # which has already counted in the choice of its position.
        for j in range(size):
            rank = first + j - bounds[sources[j]]  # among its source's candidates
            if rank < buffer.poisson_counts[sources[j]]:
                stream = draw(poisson_streams, people[sources[j]])
                kept = uniform(stream, 3 * rank + _THINNING) < shares[j]
                coins[j] = POISSON_KEPT if kept else _POISSON_DISCARDED
    if part.weights != ABSENT:
        weights = plan.reals[part.weights :]
        for j in range(size):
            shares[j] *= weights[positions[j]]
    for j in range(size):
        hazards[j] *= shares[j]
    return size


@deferred
def thin(
    plan: Plan, part_index: int, run_stream: np.uint64, people: np.ndarray, buffer: ContactBuffer
) -> int:
    """Keep the candidates that pass at their own hazard, and return how many."""
    candidates = Candidates(stack_array(np.uint32), stack_array(np.float64), stack_array(np.int64))
    kept = stack_array(np.int64)
    new_bounds = stack_array(np.int64)
    for k in range(people.size):
        new_bounds[k] = 0
    count = 0
    for first in range(0, buffer.bounds[people.size], BATCH):
        size = candidate_hazards(
            plan, part_index, run_stream, people, buffer.hazards, buffer, first, candidates
        )
        for j in range(size):
            kept[j] = candidates.coins[j] < coin_threshold(candidates.hazards[j])
        for j in range(size):  # without a branch: the next overwrites one that is not kept
            buffer.targets[np.uint64(count)] = at(buffer.targets, first + j)
            count += kept[j]
            new_bounds[candidates.sources[j]] = count
    for k in range(people.size):  # someone with no candidates ends where the person before does
        buffer.bounds[k + 1] = max(buffer.bounds[k], new_bounds[k])
    return count


@inlined
def draw_contacts(
    plan: Plan,
    part_index: int,
    run_stream: np.uint64,
    people: np.ndarray,
    infectiousness: np.ndarray,
    out: ContactBuffer,
) -> int:
    """Draw the contacts in one part of the first few of `people`, and return how many were done.

    A person's contacts may repeat, or be the person themself.
    """
    part = plan.parts[part_index]
    done = draw_candidates(plan, part_index, run_stream, people, infectiousness, 1.0, out)
    if part.thinned:
        thin(plan, part_index, run_stream, people[:done], out)
    # With none of these, each position is a person already.
    if out.bounds[done] and (part.on_demand or part.moves != ABSENT or part.members != ABSENT):
        find_people(plan, part_index, people[:done], out.bounds, out.targets[: out.bounds[done]])
    return done
