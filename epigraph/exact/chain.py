"""The final size under homogeneous mixing, by a recursion in which every term is positive.

Infectives act one at a time. The state is the number of new cases so far and the number of
infectives who have acted; the epidemic ends when all of them have. States are visited in order of
new cases, so the distribution of one infective's contacts is needed once for each number of
susceptibles. The states are taken in blocks, and the moves from one block to a later one are a
matrix product.

Nearly all the mass lies in a band of states. Its negligible edges are dropped, and added up so that
the result can say how much was neglected.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epigraph.exact.contact_counts import contact_row, period_rule, remove_one
from epigraph.kernels import kernel
from epigraph.model import Period, exposure

FINEST = 1e-280
"""The least tolerance: what doubles allow."""
COARSE = 1e-20
"""A tolerance that needs no more of the period's tails than `Period.quadrature` holds."""

BLOCK = 64
"""A block holds the states with this many consecutive numbers of new cases."""

# Mass is carried times this factor, so that no product is subnormal, which some processors take
# a hundred times longer over.
_SCALE = 2.0**1000


class Outcome(NamedTuple):
    """What `chain` finds. A is the total infectious time of all cases, the initial included."""

    new_cases: np.ndarray
    """E[exp(−uA); k new cases] for k = 0 … susceptibles: at u = 0, their distribution."""
    complement: float
    """1 − E[exp(−uA)], with full relative accuracy however small u is."""
    neglected: float
    """A bound on the mass left out."""


def chain(
    susceptibles: int,
    initial: int,
    pair_rate: float,
    period: Period,
    *,
    pressure: float = 0.0,
    u: float = 0.0,
    tolerance: float = FINEST,
    most: int | None = None,
) -> Outcome:
    """The outcome in one homogeneously mixing group. The arguments are not checked.

    Parameters
    ----------
    susceptibles, initial
        The numbers at the start; either may be 0.
    pair_rate
        β, which may be infinite.
    pressure
        Each susceptible escapes infection from outside with probability exp(−pressure).
    u
        The argument of the transform of A.
    tolerance
        The most mass that may be dropped to save work.
    most
        Stop soon after this many new cases; later entries and `complement` are then incomplete.

    Examples
    --------
    >>> from epigraph import Exponential
    >>> chain(1, 1, 1.0, Exponential()).new_cases.round(12)
    array([0.5, 0.5])
    >>> round(chain(1, 1, 1.0, Exponential(), u=1e-20).complement / 1e-20, 12)  # E[A]
    1.5
    """
    if initial and not u:
        spared = _any_spared(susceptibles, pair_rate, period)
        if spared < FINEST:  # the first infective infects everyone
            return Outcome(np.append(np.zeros(susceptibles), 1.0), 0.0, spared)
    cached_row, omitted = first_row(susceptibles, pair_rate, period, tolerance, u)
    row = cached_row.copy()  # thinned in place as the susceptibles dwindle
    total = float(row.sum())
    top = int(np.flatnonzero(row).max(initial=0))
    floor = smallest_term(susceptibles, tolerance) * _SCALE
    # Infection from outside comes first, so it gives the new cases before anyone has acted.
    entering = contact_row(susceptibles, np.array([float(pressure)]), np.ones(1)) * _SCALE
    rows = min(BLOCK, susceptibles + 1)
    mass = np.zeros((rows, susceptibles + initial + 1))  # [new cases − first, infectives acted]
    ended = np.zeros(susceptibles + 1)
    waiting: dict[int, _Tile] = {}
    acts = 0.0  # the expected number of infectives who act
    dropped = 0.0

    for first in range(0, (susceptibles if most is None else most) + 1, rows):
        here = slice(first, first + rows)
        # Only the columns from `low` to `high` hold any mass.
        low, high = waiting.pop(first).copy_to(mass) if first in waiting else (mass.shape[1], 0)
        if entering[here].any():
            mass[: entering[here].size, 0] = entering[here]
            low, high = 0, max(high, 1)
        jumps = np.zeros((rows, rows + top))
        left = susceptibles - first
        cases = initial + first
        low, high, top, lost = _cross_block(
            mass, low, high, cases, row, left, top, total, floor, jumps, ended[here]
        )
        dropped += lost
        if low < high:
            acting = mass[:, low:high]
            acts += float(acting.sum())
            if left >= rows:
                dropped += _pass_on(acting, low + 1, jumps[:, : left + 1], first, floor, waiting)
            acting[:] = 0

    acts /= _SCALE
    # exp(−uQ) is the chance of outlasting a clock of rate u, which is the same at every act.
    complement = acts * float(period.contact_probability(u)) if u else 0.0
    return Outcome(ended / _SCALE, complement, dropped / _SCALE + acts * omitted)


def _any_spared(susceptibles: int, pair_rate: float, period: Period) -> float:
    """A bound on the chance that one infective misses someone, where that may be next to nil."""
    # By Jensen's inequality the chance is at least exp(−β·E[Q]), and exp(−600) is above `FINEST`.
    if not pair_rate * period.mean > 600:
        return 1.0
    return susceptibles * float(period.laplace(pair_rate))


def smallest_term(susceptibles: int, tolerance: float) -> float:
    """The mass that may be dropped at a time, if the total is to stay within the tolerance."""
    return tolerance / (8 * (susceptibles + 1) * (1 + susceptibles // BLOCK))


@lru_cache(maxsize=64)
def first_row(
    susceptibles: int, pair_rate: float, period: Period, tolerance: float, u: float = 0.0
) -> tuple[np.ndarray, float]:
    """E[exp(−uQ); one infective contacts k of the susceptibles], and the mass left out."""
    values, weights, omitted = period_rule(period, susceptibles, deep=tolerance < COARSE)
    with np.errstate(over="ignore"):
        exposures = exposure(pair_rate, values)
        weights = weights * np.exp(-u * values)
    # Up to one expected contact, a longer period adds about as much to every entry, or more. So
    # the shortest periods can go, if they are a negligible share of those.
    short = np.cumsum(weights[: np.searchsorted(exposures, 1 / max(susceptibles, 1))])
    needed = slice(np.searchsorted(short, 1e-18 * short.max(initial=0)), None)
    row = contact_row(susceptibles, exposures[needed], weights[needed])
    if not u:
        row /= math.fsum(row)
    tail = np.cumsum(row[::-1])[::-1] < smallest_term(susceptibles, tolerance)
    omitted += float(row[tail].sum())
    row[tail] = 0
    return row, omitted


def effort(people: int, pair_rate: float, period: Period, tolerance: float) -> tuple[float, float]:
    """Rough figures for `chain`: its work, in units of about a nanosecond, and its bytes."""
    if _any_spared(people, pair_rate, period) < FINEST:
        return people, 8 * people
    floor = smallest_term(people, tolerance)
    values, weights, _ = period_rule(period, 1, deep=tolerance < COARSE)
    longest = float(values[-1 - np.searchsorted(np.cumsum(weights[::-1]), floor)])
    # The most whom one infective contacts, and the width of the band of states that hold mass
    reach = min(people, -people * math.expm1(-exposure(pair_rate, longest)) - math.log(floor) / 2)
    band = min(people, 4 * math.sqrt(-people * math.log(floor)))
    return people * band * (reach + 2 * BLOCK) / 30, 8 * band * reach


class _Tile:
    """The mass on its way to a later block: `mass[i, j]` has had `origin + j` acts."""

    def __init__(self, origin: int, mass: np.ndarray) -> None:
        self.origin = origin
        self.end = origin + mass.shape[1]
        self.mass = mass

    def add(self, origin: int, more: np.ndarray) -> None:
        """Add mass whose first column has had `origin` acts, and widen the tile if need be."""
        end = origin + more.shape[1]
        own_end = self.origin + self.mass.shape[1]
        if origin < self.origin or end > own_end:
            spare = self.mass.shape[1] // 8 + 4 * BLOCK  # so that a tile is seldom copied
            before = max(0, self.origin - origin)
            after = end - own_end + spare if end > own_end else 0
            self.origin -= before
            self.mass = np.pad(self.mass, ((0, 0), (before, after)))
        self.mass[:, origin - self.origin : end - self.origin] += more
        self.end = max(self.end, end)

    def copy_to(self, block: np.ndarray) -> tuple[int, int]:
        """Write the mass into a block, and return the range of columns that it fills."""
        end = min(self.end, block.shape[1])
        block[:, self.origin : end] = self.mass[:, : end - self.origin]
        return self.origin, end


def _product(chances: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """`chances @ mass`, as a stack of square products.

    BLAS keeps products this small on the calling thread. On a busy machine, threads that wait for
    each other would make the recursion ten times slower; and the number of BLAS threads is a
    setting of the whole process, which is not ours to change.
    """
    product = np.empty(mass.shape)
    whole = mass.shape[1] - mass.shape[1] % BLOCK

    def squares(matrix: np.ndarray) -> np.ndarray:
        return matrix[:, :whole].reshape(len(matrix), -1, BLOCK).swapaxes(0, 1)

    np.matmul(chances, squares(mass), out=squares(product))
    np.matmul(chances, mass[:, whole:], out=product[:, whole:])
    return product


def _pass_on(
    acting: np.ndarray,
    origin: int,
    jumps: np.ndarray,
    first: int,
    floor: float,
    waiting: dict[int, _Tile],
) -> float:
    """Send mass on to later blocks, except the ends that hold under `floor`, and return those."""
    rows = len(acting)
    dropped = 0.0
    for offset in range(rows, jumps.shape[1], rows):
        chances = np.zeros((rows, rows))
        chances[: jumps.shape[1] - offset] = jumps[:, offset : offset + rows].T
        columns = np.einsum("i,ij->j", chances.sum(axis=0), acting)  # without BLAS
        low = int(np.searchsorted(np.cumsum(columns), floor))
        high = max(low, columns.size - int(np.searchsorted(np.cumsum(columns[::-1]), floor)))
        dropped += float(columns[:low].sum() + columns[high:].sum())
        if low < high:
            moved = _product(chances, acting[:, low:high])
            if first + offset in waiting:
                waiting[first + offset].add(origin + low, moved)
            else:
                waiting[first + offset] = _Tile(origin + low, moved)
    return dropped


@kernel
def _cross_block(
    mass: np.ndarray,
    low: int,
    high: int,
    cases: int,
    row: np.ndarray,
    left: int,
    top: int,
    total: float,
    floor: float,
    jumps: np.ndarray,
    ended: np.ndarray,
) -> tuple[int, int, int, float]:
    """Follow the moves in a block, whose row i has `cases + i` cases, `left − i` susceptibles.

    On entry `mass[i, low:high]` holds what arrives from outside the block. On return it holds the
    chance of passing through each state with someone left to act, and `jumps[i, i + k]` the chance
    that this person infects k. `row` is the distribution of one infective's contacts, with its last
    positive entry at `top` and the sum `total`.

    Returns the new `low`, `high` and `top`, and the mass dropped.
    """
    dropped = 0.0
    for i in range(ended.size):
        here = mass[i]
        # An act that infects nobody carries mass along the row.
        end = low
        carried = 0.0
        while end < cases + i and (end < high or carried >= floor):
            here[end] += carried
            carried = here[end] * row[0]
            end += 1
        if end == cases + i:  # every case has acted, so the epidemic is over
            ended[i] = here[end] + carried
            here[end] = 0.0
        else:
            dropped += carried
        # Drop the negligible mass at either edge of the band.
        begin = low
        edge = 0.0
        while begin < end and edge + here[begin] < floor:
            edge += here[begin]
            here[begin] = 0.0
            begin += 1
        while begin < end and edge + here[end - 1] < 2 * floor:
            edge += here[end - 1]
            here[end - 1] = 0.0
            end -= 1
        dropped += edge * (1 - row[0])  # the rest has been carried on
        if begin < end:
            high = max(high, end + 1)
        # An act that infects k moves mass k rows down. `_pass_on` makes the moves out of the block.
        source = here[begin:end]
        for k in range(1, top + 1):
            jumps[i, i + k] = chance = row[k]
            if i + k < ended.size:
                target = mass[i + k, begin + 1 : end + 1]
                for j in range(source.size):
                    target[j] += chance * source[j]
        if left > i:
            top = remove_one(row, left - i, top, total)
    return low, high, top, dropped
