"""Operations that Numba cannot express: vector instructions, prefetching and arrays on the stack.

Each is an *intrinsic*, which only a kernel can call. Numba runs the outer function with the types
of the arguments, to learn the signature, and then `generate`, which emits LLVM instructions. The
first argument is Numba's own, so a kernel calls `prefetch(array, index)`. Nothing checks an index.

The code is portable LLVM: where a processor has narrower vectors, or none, LLVM splits it up and
the results are the same. A *lane* is one entry of a vector, and a *mask* has a bit for each lane.

`numba.extending.intrinsic` is public, but these interfaces are not promised to stay:

- llvmlite's `ir`, for vector types and constants;
- `context.make_array`, for the address of an array's data, and `context.make_tuple`;
- `cgutils`, to declare LLVM's prefetch and to reserve space on the stack;
- `populate_array` and `_getvalue`, to present that space as an array.

The last two groups are imported only when code is generated. So if they go, the kernels that use
no intrinsic, such as those of the exact distributions, still work.
"""

import math
from typing import Any

from numba import types

from epigraph.kernels.numba_hooks import required

_PURPOSE = "for vector instructions"

with required(_PURPOSE):
    from llvmlite import ir
    from numba.extending import intrinsic

    _INT8, _INT32, _INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)

LANES = 16
"""The number of 32-bit entries in one vector."""
MASK_BITS = 64
"""The number of entries that `equal_lanes` compares."""
BATCH = 256
"""So many people, or contacts, are taken through each step together, in the nearest cache."""
COIN_SIDES = 2**32
"""A *coin* is a uniform whole number below this: one half of an output of the generator."""

# The constants of SplitMix64 (Steele, Lea and Flood 2014). `sampling.streams` has its scalar form.
SPLITMIX_GAMMA = 0x9E3779B97F4A7C15
SPLITMIX_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # each a shift and a factor
SPLITMIX_LAST_SHIFT = 31

_FLOAT32_MARGIN = 2.0**-15
"""Several times the error of a probability in single precision."""


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    """A vector with so many copies of a value."""
    blank = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    first = builder.insert_element(blank, value, _INT32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, count)(None))


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any, to: Any) -> Any:
    """The address of `array[index]`, as a pointer to the type `to`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _as_mask(builder: Any, truths: Any) -> Any:
    """A vector of `LANES` truth values as the low bits of an int64."""
    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), _INT64)


@intrinsic
def count_ones(typing_context: Any, word: Any) -> Any:
    """The number of set bits."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@intrinsic
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """The place of the lowest set bit."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(0)
        return builder.cttz(arguments[0], zero_is_undefined)

    return types.int64(types.int64), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the processor's cache. Any index is harmless."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from numba.core import cgutils

        array, index = arguments
        address = _pointer(context, builder, signature.args[0], array, index, _INT8)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading, keep_in_all_caches, as_data = _INT32(0), _INT32(3), _INT32(1)
        builder.call(function, [address, for_reading, keep_in_all_caches, as_data])

    return types.void(array, types.int64), generate


@intrinsic
def stack_array(typing_context: Any, dtype: Any) -> Any:
    """An uninitialised array of `BATCH` + `LANES` entries, which lasts until its function returns.

    It is on the stack, so it needs no allocation, and the compiler knows that it overlaps nothing.
    """
    array_type = types.Array(dtype.instance_type, 1, "C")

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from numba.core import cgutils
        from numba.np.arrayobj import populate_array

        entry_type = context.get_data_type(array_type.dtype)
        entry_bytes = _INT64(context.get_abi_sizeof(entry_type))
        array = context.make_array(array_type)(context, builder)
        populate_array(
            array,
            data=cgutils.alloca_once(builder, entry_type, BATCH + LANES),
            shape=[_INT64(BATCH + LANES)],
            strides=[entry_bytes],
            itemsize=entry_bytes,
            meminfo=None,
        )
        return array._getvalue()

    return array_type(dtype), generate


@intrinsic
def fill_lanes(typing_context: Any, out: Any, first: Any, value: Any) -> Any:
    """Set `LANES` entries from `out[first]` on to a value."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, first, value = arguments
        values = _broadcast(builder, value, LANES)
        address = _pointer(context, builder, signature.args[0], out, first, values.type)
        builder.store(values, address, align=1)

    return types.void(out, types.int64, out.dtype), generate


@intrinsic
def store_eight(typing_context: Any, out: Any, first: Any, base: Any, packed: Any) -> Any:
    """Set `out[first + k]` to `base` plus byte k of `packed`, for k below 8."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, first, base, packed = arguments
        eight_ints = ir.VectorType(_INT32, 8)
        offsets = builder.zext(builder.bitcast(packed, ir.VectorType(_INT8, 8)), eight_ints)
        values = builder.add(offsets, _broadcast(builder, builder.trunc(base, _INT32), 8))
        address = _pointer(context, builder, signature.args[0], out, first, eight_ints)
        builder.store(values, address, align=4)

    return types.void(types.uint32[::1], types.int64, types.int64, types.uint64), generate


@intrinsic
def equal_lanes(typing_context: Any, array: Any, first: Any, value: Any) -> Any:
    """A mask whose bit k, below `MASK_BITS`, says whether `array[first + k]` equals a value."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, value = arguments
        wanted = _broadcast(builder, value, MASK_BITS)
        address = _pointer(context, builder, signature.args[0], array, first, wanted.type)
        equal = builder.icmp_unsigned("==", builder.load(address, align=2), wanted)
        return builder.bitcast(equal, ir.IntType(MASK_BITS))

    return types.int64(types.uint16[::1], types.int64, types.uint16), generate


def _coins(builder: Any, stream: Any, first: Any) -> Any:
    """A vector of a stream's coins from number `first` on, which must be even.

    It is `sampling.streams.draw` on eight counters at once. Each 64-bit output makes two coins.
    """
    outputs = LANES // 2
    words = ir.VectorType(_INT64, outputs)
    first_output = builder.lshr(first, _INT64(1))
    state = builder.add(stream, builder.mul(first_output, _INT64(SPLITMIX_GAMMA)))
    steps = words([(k + 1) * SPLITMIX_GAMMA % 2**64 for k in range(outputs)])
    z = builder.add(_broadcast(builder, state, outputs), steps)
    for shift, factor in SPLITMIX_ROUNDS:
        z = builder.xor(z, builder.lshr(z, words([shift] * outputs)))
        z = builder.mul(z, words([factor] * outputs))
    z = builder.xor(z, builder.lshr(z, words([SPLITMIX_LAST_SHIFT] * outputs)))
    return builder.bitcast(z, ir.VectorType(_INT32, LANES))


@intrinsic
def coins_at_most(typing_context: Any, stream: Any, first: Any, limit: Any) -> Any:
    """A mask whose bit k says whether the stream's coin `first` + k is at most `limit`."""

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stream, first, limit = arguments
        limits = _broadcast(builder, builder.trunc(limit, _INT32), LANES)
        coins = _coins(builder, stream, first)
        return _as_mask(builder, builder.icmp_unsigned("<=", coins, limits))

    return types.int64(types.uint64, types.int64, types.int64), generate


def _escape_probabilities(builder: Any, hazards: Any) -> Any:
    """exp(−hazards), as five terms of the series for exp(−hazards / 16), squared four times."""
    floats = hazards.type
    # The series fails for large hazards; but exp(−16) is already far within the margin of error.
    largest = floats(16.0)
    hazards = builder.select(builder.fcmp_ordered(">", hazards, largest), largest, hazards)
    coefficients = [floats((-1 / 16) ** power / math.factorial(power)) for power in range(5)]
    escape = coefficients.pop()
    for coefficient in reversed(coefficients):  # Horner's rule
        escape = builder.fadd(builder.fmul(escape, hazards), coefficient)
    for _ in range(4):
        escape = builder.fmul(escape, escape)
    return escape


@intrinsic
def float32_coin_masks(
    typing_context: Any, stream: Any, first: Any, hazard: Any, weights: Any, first_weight: Any
) -> Any:
    """Two masks, of the coins that possibly and that certainly mean a contact.

    Coin `first` + k does so if, as a fraction of `COIN_SIDES`, it is below
    1 − exp(−hazard · weights[first_weight + k]). That is tested in single precision, and `weights`
    holds the bits of such numbers. A close call, or NaN, is possible but not certain.
    """

    @required(_PURPOSE)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stream, first, hazard, weights, first_weight = arguments
        floats = ir.VectorType(ir.FloatType(), LANES)
        address = _pointer(context, builder, signature.args[3], weights, first_weight, floats)
        lane_weights = builder.load(address, align=4)
        hazards = builder.fmul(_broadcast(builder, hazard, LANES), lane_weights)
        escape = _escape_probabilities(builder, hazards)
        coins = builder.uitofp(_coins(builder, stream, first), floats)
        total = builder.fadd(builder.fmul(coins, floats(1 / COIN_SIDES)), escape)
        # With NaN, an "unordered" comparison is true and an "ordered" one false.
        possible = builder.fcmp_unordered("<", total, floats(1 + _FLOAT32_MARGIN))
        certain = builder.fcmp_ordered("<", total, floats(1 - _FLOAT32_MARGIN))
        masks = [_as_mask(builder, possible), _as_mask(builder, certain)]
        return context.make_tuple(builder, signature.return_type, masks)

    two_masks = types.UniTuple(types.int64, 2)
    return two_masks(types.uint64, types.int64, types.float32, weights, types.int64), generate
