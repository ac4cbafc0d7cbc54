"""Sixteen Bernoulli trials at once, and other pieces for vector instructions.

A trial compares a *coin*, a uniform 32-bit number, with a threshold. The results for `LANES`
positions come as the bits of a mask, and are turned into a list of positions with no branch that
depends on them. Such a branch would be mispredicted about as often as it mattered.
"""

from typing import Any

import numpy as np

from epigraph.kernels import (
    COIN_SIDES,
    LANES,
    coins_at_most,
    count_ones,
    fill_lanes,
    float32_coin_masks,
    inlined,
    signed,
    store_eight,
    trailing_zeros,
)
from epigraph.sampling.streams import draw

_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))
_LOG_2 = float(np.log(2))
_CERTAIN_HAZARD = 30.0
"""exp(−30) is far below 1 / `COIN_SIDES`, so a greater hazard changes no coin."""
_SMALLEST_FLOAT32_WEIGHT = 1e-37
"""Near the least normal number in single precision. Smaller weights are raised to it."""
_LARGEST_FLOAT32_HAZARD = 1e30
"""Up to this, the error from raising a weight to the smallest is negligible."""

# For each byte, the places of its set bits, packed one to a byte.
_SET_BITS = np.array(
    [
        int.from_bytes(bytes(bit for bit in range(8) if byte >> bit & 1), "little")
        for byte in range(256)
    ],
    dtype=np.uint64,
)


@inlined
def fill(out: np.ndarray, start: int, end: int, value: Any) -> None:
    """Set `out[start:end]` to a value, and up to `LANES` entries after it.

    Rows are short and uneven, so a loop over their entries would mispredict at every end.
    """
    while True:
        fill_lanes(out, start, value)
        start += LANES
        if start >= end:
            return


@inlined
def series_log(x: float) -> float:
    """log(x) to 8 digits, for x above 0, in a form that lets a loop be vectorised."""
    # Split x into mantissa · 2^exponent, with the mantissa from √½ to √2 for a short series.
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    # log(mantissa) = 2 artanh(z) = 2 (z + z³/3 + z⁵/5 + …)
    z = (mantissa - 1) / (mantissa + 1)
    y = z * z
    return exponent * _LOG_2 + z * (2 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * (2 / 9)))))


@inlined
def series_exp(x: float) -> float:
    """exp(x) to 13 digits for |x| up to 10, and to within 1e-16 from there down to −30.

    Unlike the library's function, it lets a loop be vectorised. It is the Taylor series of
    exp(x / 256), squared 8 times.
    """
    y = x / 256
    higher_terms = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))
    z = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * higher_terms)))
    for _ in range(8):
        z *= z
    return z


@inlined
def coin(stream: np.uint64, k: int) -> int:
    """A stream's k-th coin: the low half of output k // 2 if k is even, and else its high half."""
    return (signed(draw(stream, k >> 1)) >> (32 * (k & 1))) & (COIN_SIDES - 1)


@inlined
def coin_threshold(hazard: float) -> int:
    """A coin below this means a contact. The NaN from ∞ · 0 counts as no hazard."""
    hazard = min(hazard if hazard > 0 else 0.0, _CERTAIN_HAZARD)
    return int((1 - series_exp(-hazard)) * COIN_SIDES + 0.5)


def as_float32_bits(weights: np.ndarray) -> np.ndarray:
    """Weights up to 1 as the bits of single-precision numbers, which are 0 only if they were."""
    floor = np.where(weights > 0, _SMALLEST_FLOAT32_WEIGHT, 0.0)
    return np.maximum(weights, floor).astype(np.float32).view(np.uint32)


@inlined
def append_set_bits(out: np.ndarray, count: int, base: int, byte: int) -> int:
    """Append `base` + k to `out[:count]` for each set bit k of a byte, and return the new count.

    It always writes 8 entries, however few it keeps.
    """
    store_eight(out, count, base, _SET_BITS[np.uint8(byte)])
    return count + count_ones(np.uint64(np.uint8(byte)))


@inlined
def _first_lanes(count: int) -> int:
    """The mask of the first `count` lanes, or of all."""
    return (1 << min(count, LANES)) - 1


@inlined
def _append_lanes(out: np.ndarray, count: int, base: int, mask: int) -> int:
    """As `append_set_bits`, for the two bytes of a mask."""
    count = append_set_bits(out, count, base, mask)
    return append_set_bits(out, count, base + 8, mask >> 8)


@inlined
def sample_bernoulli_contacts(
    stream: np.uint64, start: int, length: int, threshold: int, out: np.ndarray, count: int
) -> int:
    """Append `start` + k to `out[:count]`, for each k below `length` whose coin means a contact.

    The `threshold` must be above 0, and `out` needs space for `length` + `LANES` more entries.
    Returns the new count.
    """
    first = 0
    while True:
        # "At most", because a threshold of `COIN_SIDES` itself would not fit in 32 bits.
        mask = coins_at_most(stream, first, threshold - 1)
        count = _append_lanes(out, count, start + first, mask & _first_lanes(length - first))
        first += LANES
        if first >= length:
            return count


@inlined
def sample_weighted_bernoulli_contacts(
    stream: np.uint64,
    start: int,
    length: int,
    hazard: float,
    weights: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
    count: int,
) -> int:
    """As `sample_bernoulli_contacts`, at `hazard` times each position's weight.

    The weights are given exactly and `as_float32_bits`. Single precision decides nearly every coin,
    and reads up to `LANES` weights beyond the row. The close calls are then decided exactly.
    """
    exact_weights, float32_weights = weights
    first = 0
    # NaN makes every coin a close call.
    float32_hazard = np.float32(np.nan if _LARGEST_FLOAT32_HAZARD < hazard < np.inf else hazard)
    while True:
        possible, contacts = float32_coin_masks(
            stream, first, float32_hazard, float32_weights, start + first
        )
        close_calls = (possible ^ contacts) & _first_lanes(length - first)
        while close_calls:
            lane = trailing_zeros(close_calls)
            threshold = coin_threshold(hazard * exact_weights[start + first + lane])
            contacts |= (coin(stream, first + lane) < threshold) << lane
            close_calls &= close_calls - 1  # clears the lowest set bit
        count = _append_lanes(out, count, start + first, contacts & _first_lanes(length - first))
        first += LANES
        if first >= length:
            return count
