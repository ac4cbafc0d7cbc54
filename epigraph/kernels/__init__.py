"""Compile functions with Numba: without the GIL, when first needed, and cached on disk.

A *kernel* is a compiled function of plain numbers and arrays. There are three ways to make one:

- `@kernel`, for a function that Python calls;
- `@inlined`, for a helper that is compiled into each kernel that calls it;
- `@deferred`, for a helper that only some models need. It is compiled when a call is first reached.

Numba's public interface is not enough for all of that, nor for vector instructions. Its private
interfaces may change in any release, so only these three files use them, and each says why:

    numba_hooks      options, the cache, Ctrl-C, the notice    if one goes, epigraph does without
    deferred_calls   calling a kernel by its address           if one goes, an `EpigraphError`
    intrinsics       vector instructions, written in LLVM      if one goes, an `EpigraphError`

`tests/test_kernels.py` checks that no other file does.
"""

from epigraph.kernels.decorators import at, inlined, kernel, require_compiler, signed
from epigraph.kernels.deferred_calls import deferred
from epigraph.kernels.intrinsics import (
    BATCH,
    COIN_SIDES,
    LANES,
    MASK_BITS,
    SPLITMIX_GAMMA,
    SPLITMIX_LAST_SHIFT,
    SPLITMIX_ROUNDS,
    coins_at_most,
    count_ones,
    equal_lanes,
    fill_lanes,
    float32_coin_masks,
    prefetch,
    stack_array,
    store_eight,
    trailing_zeros,
)

__all__ = [
    "BATCH",
    "COIN_SIDES",
    "LANES",
    "MASK_BITS",
    "SPLITMIX_GAMMA",
    "SPLITMIX_LAST_SHIFT",
    "SPLITMIX_ROUNDS",
    "at",
    "coins_at_most",
    "count_ones",
    "deferred",
    "equal_lanes",
    "fill_lanes",
    "float32_coin_masks",
    "inlined",
    "kernel",
    "prefetch",
    "require_compiler",
    "signed",
    "stack_array",
    "store_eight",
    "trailing_zeros",
]
