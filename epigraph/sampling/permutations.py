"""Random orders of 0 … n − 1 in which any one place can be looked up without the others.

Each is a Feistel cipher. A number is written as two digits, in a base just above √n. A *round* adds
to one digit a hash of the other, modulo the base, which a subtraction undoes. So any series of
rounds is a permutation of the numbers below base², and has an inverse. A result of n or more is
enciphered again, until it comes back into range (Black and Rogaway 2002).
"""

import math

import numpy as np

from epigraph.kernels import BATCH, deferred, inlined, signed, stack_array
from epigraph.sampling.streams import draw

# Numba widens the result of each operation to 64 bits. Narrowing it again lets a vector hold twice
# as many values.
_U32 = np.uint32
_FACTOR_1, _FACTOR_2 = _U32(0x85EBCA6B), _U32(0xC2B2AE35)  # MurmurHash3's
_HALF_WORD = _U32(16)


@inlined
def cipher_shape(n: int) -> tuple[int, int]:
    """The base of the two digits, and the number of rounds."""
    base = max(int(math.sqrt(n)) + 1, 4)
    # Two rounds shrink any bias by a factor of `base`, so small populations need more of them.
    if base > 256:
        rounds = 8
    elif base > 16:
        rounds = 12
    else:
        rounds = 24
    return base, rounds


@inlined
def _hash_digit(key: np.uint32, digit: np.uint32, base: np.uint32) -> np.uint32:
    """A hash of a digit, from 0 to `base` − 1."""
    z = _U32(_U32(digit ^ key) * _FACTOR_1)
    z = _U32(_U32(z ^ _U32(z >> _HALF_WORD)) * _FACTOR_2)
    return _U32(_U32(_U32(z >> _HALF_WORD) * base) >> _HALF_WORD)


@inlined
def _feistel_round(
    digits: np.ndarray, others: np.ndarray, size: int, key: np.uint32, base: np.uint32, undo: bool
) -> None:
    """Add to each of some `digits` a hash of its number's other digit, or subtract that."""
    for j in range(size):
        shift = _hash_digit(key, others[j], base)
        digit = _U32(digits[j] + (_U32(base - shift) if undo else shift))
        # Modulo the base: a difference below 0 wraps round, and is then not the lesser.
        digits[j] = min(digit, _U32(digit - base))


@deferred
def _encipher(stream: np.uint64, n: int, values: np.ndarray, inverse: bool) -> int:
    """Encipher up to `BATCH` values once, in place, and return the largest result."""
    wide_base, rounds = cipher_shape(n)
    high = stack_array(np.uint32)
    low = stack_array(np.uint32)
    base = _U32(wide_base)
    reciprocal = 1 / wide_base
    for j in range(values.size):  # a product can be vectorised, unlike a division of whole numbers
        high[j] = np.int32((values[j] + 0.5) * reciprocal)
        low[j] = values[j] - high[j] * base
    for k in range(rounds // 2):  # each output of the stream holds the keys of two rounds
        keys = draw(stream, rounds // 2 - 1 - k if inverse else k)
        first_key, second_key = _U32(keys), _U32(keys >> np.uint64(32))
        if inverse:
            _feistel_round(low, high, values.size, second_key, base, True)
            _feistel_round(high, low, values.size, first_key, base, True)
        else:
            _feistel_round(high, low, values.size, first_key, base, False)
            _feistel_round(low, high, values.size, second_key, base, False)
    largest = _U32(0)
    for j in range(values.size):
        values[j] = high[j] * base + low[j]
        largest = max(largest, values[j])
    return signed(largest)


@deferred
def permute(stream: np.uint64, n: int, values: np.ndarray, inverse: bool) -> int:
    """Replace each value below n by its image under the stream's permutation, or its inverse."""
    for first in range(0, values.size, BATCH):
        batch = values[first : first + BATCH]
        if _encipher(stream, n, batch, inverse) >= n:
            for j in range(batch.size):
                while batch[j] >= n:
                    _encipher(stream, n, batch[j : j + 1], inverse)
    return values.size
