"""Counter-based random numbers.

The generator is SplitMix64 (Steele, Lea and Flood 2014), whose k-th output is a hash of
seed + k·γ and so needs no state. A *stream* is such a seed. An output also seeds a further stream,
which gives a tree:

    seed → run → PERIODS, LATENT_PERIODS → a number for each person
               → ORDER                   → the order that picks the index cases and the immune
               → FIRST_LAYER + layer     → STRUCTURE → the layer's random graph, or its thresholds
                                         → TIMES     → person → a number for each contact's time
                                         → CONTACTS… → person → the numbers that decide contacts

So no number depends on which others were drawn before it, or on which thread draws it.
"""

import numbers
import secrets
from typing import Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.kernels import (
    SPLITMIX_GAMMA,
    SPLITMIX_LAST_SHIFT,
    SPLITMIX_ROUNDS,
    inlined,
    signed,
)
from epigraph.messages import Argument, InPython

# The purposes of a run's streams. Changing these changes every seeded result.
PERIODS, LATENT_PERIODS, ORDER, FIRST_LAYER = range(4)
# The purposes of a layer's streams. A layer made of several parts has two for each, from CONTACTS.
STRUCTURE, TIMES, CONTACTS = range(3)

# All are unsigned, since in Numba a signed operand would make the result signed.
_GAMMA = np.uint64(SPLITMIX_GAMMA)
(_SHIFT_1, _FACTOR_1), (_SHIFT_2, _FACTOR_2) = np.array(SPLITMIX_ROUNDS, dtype=np.uint64)
_SHIFT_3 = np.uint64(SPLITMIX_LAST_SHIFT)


def as_seed(rng: Any) -> int:
    """The seed for an `rng=` argument.

    Parameters
    ----------
    rng
        A whole number, a NumPy `Generator`, or None.

    Returns
    -------
    int
        The number itself, a draw from the generator, or a new seed.
    """
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**53))
    raise ModelError(
        Argument("rng", rng),
        " must be a whole number, zero or more",
        InPython(", a numpy.random.Generator or None"),
        ".",
    )


def root_stream(seed: int) -> np.uint64:
    """The stream whose outputs seed the runs."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@inlined
def draw(stream: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of a stream: 64 random bits, or the seed of a further stream."""
    z = stream + (np.uint64(counter) + np.uint64(1)) * _GAMMA
    z = (z ^ (z >> _SHIFT_1)) * _FACTOR_1
    z = (z ^ (z >> _SHIFT_2)) * _FACTOR_2
    return z ^ (z >> _SHIFT_3)


@inlined
def uniform(stream: np.uint64, counter: int) -> float:
    """A uniform number strictly between 0 and 1: the middle of one of 2^52 equal intervals."""
    return (signed(draw(stream, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def integer_below(stream: np.uint64, counter: int, bound: int) -> int:
    """A uniform whole number from 0 to `bound` − 1."""
    return int(uniform(stream, counter) * bound)


def substream(stream: Any, *path: Any) -> Any:
    """Follow `draw` down the tree, from Python. Arrays give arrays."""
    with np.errstate(over="ignore"):  # the arithmetic is meant to wrap round
        for counter in path:
            stream = draw(stream, counter)
    return stream


def uniforms(streams: np.ndarray | np.uint64, counters: np.ndarray) -> np.ndarray:
    """`uniform` for whole arrays, from Python."""
    return ((substream(streams, counters) >> np.uint64(12)) + 0.5) * 2.0**-52
