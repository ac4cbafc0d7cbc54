"""The decorators that make kernels, and two helpers for whole numbers within them."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np

from epigraph.errors import EpigraphError
from epigraph.kernels import numba_hooks

with numba_hooks.required("to compile kernels"):
    from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
"""In a kernel, converts a whole number to int64; there `int` would leave its type as it is.

A variable that is sometimes int64 and sometimes uint64 becomes a float in Numba. And a function is
compiled anew for each type of argument, a literal such as 0 included. Converting avoids both.
"""


def require_compiler() -> None:
    """Refuse work that needs vector instructions, if Numba has been told not to compile."""
    if numba.config.DISABLE_JIT:
        raise EpigraphError(
            "NUMBA_DISABLE_JIT is set, but runs and contact graphs are drawn by kernels that exist "
            "only in compiled form. Unset it, or set it to 0."
        )


@cache
def _source_digest(folder: Path) -> str:
    """A hash of the source files in a folder, and of those in this subpackage."""
    paths = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(folder.glob("*.py"))]
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources).hexdigest()[:8]


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(*, allocates: bool) -> Callable[[_Function], _Function]: ...
def kernel(function: Callable[..., Any] | None = None, *, allocates: bool = False) -> Any:
    """Compile a function that Python calls.

    Unless it `allocates` arrays, a kernel keeps no reference counts, which would otherwise cost
    two atomic operations for every array that it passes on or slices. So its caller supplies the
    arrays for its results and its working space. Division by zero raises nothing, as in NumPy.
    """
    if function is None:
        return partial(kernel, allocates=allocates)
    # Numba notices a change to a kernel's own file, but not to the kernels that it calls in others.
    # It names the cached files after the function, so a digest in that name makes up for it.
    function.__qualname__ += "_" + _source_digest(Path(function.__code__.co_filename).parent)
    options = numba_hooks.compiler_options(reference_counts=allocates)
    compiled = numba.njit(nogil=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        numba_hooks.cache_on_disk(compiled, function)
        numba_hooks.postpone_interrupts(compiled)
    return compiled


@overload
def inlined(function: _Function, /) -> _Function: ...
@overload
def inlined(*, reorder_sums: bool) -> Callable[[_Function], _Function]: ...
def inlined(function: Callable[..., Any] | None = None, *, reorder_sums: bool = False) -> Any:
    """Compile a function into the kernels that call it. From Python it runs uncompiled.

    With `reorder_sums` the compiler may add in any order and fuse products with sums. That lets a
    sum use vector instructions, but its last digits then depend on the processor.
    """
    if function is None:
        return partial(inlined, reorder_sums=reorder_sums)
    options = numba_hooks.compiler_options(reference_counts=False, always_inline=True)
    if reorder_sums:
        options["fastmath"] = {"reassoc", "contract"}
    return register_jitable(**options)(function)


@inlined
def at(array: np.ndarray, index: int) -> Any:
    """`array[index]`, without the test for a negative index.

    Numba leaves that test out if the index is unsigned. For the same reason, hot loops write to
    `array[np.uint64(index)]`.
    """
    return array[np.uint64(index)]
