"""How kernels are compiled: without the GIL, when first needed, and cached on disk."""

import hashlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import caching, cgutils, event
from numba.extending import intrinsic, lower_builtin, register_jitable, type_callable

from epigraph.display import someone_is_watching
from epigraph.errors import EpigraphError

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

signed: Any = np.int64
"""In a kernel, widens an unsigned number; there `int` would leave its type as it is."""


@cache
def _digest(folder: Path) -> str:
    paths = [Path(__file__), *sorted(folder.glob("*.py"))]
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources).hexdigest()[:8]


class _Cache(caching.FunctionCache):
    """Numba's cache, for which a damaged file or a full disk only means compiling again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # saving reads the index too
            super().save_overload(signature, compiled)


class _Interrupts(event.Listener):
    """Keeps Ctrl-C from being lost during a compilation.

    LLVM calls back into Python through ctypes, which prints any exception there and carries on. So
    the signal is only noted, and is passed on between two of Numba's passes, or at the end.
    """

    def __init__(self) -> None:
        self._handler: Any = None  # the process's own, while this takes its place
        self._pending = False

    @contextmanager
    def postponed(self) -> Iterator[None]:
        handler = signal.getsignal(signal.SIGINT)
        if not self._on_main_thread() or self._handler is not None or not callable(handler):
            yield
            return
        try:
            self._handler = handler
            signal.signal(signal.SIGINT, self._note)
            yield
        finally:
            self._handler = None
            signal.signal(signal.SIGINT, handler)
            self._pass_on(handler)

    def on_start(self, started: Any) -> None:
        if self._on_main_thread():
            self._pass_on(self._handler)

    def on_end(self, ended: Any) -> None:
        pass

    def _note(self, number: int, frame: Any) -> None:
        self._pending = True

    def _pass_on(self, handler: Any) -> None:
        if self._pending:
            self._pending = False
            handler(signal.SIGINT, None)

    @staticmethod
    def _on_main_thread() -> bool:
        """Only the main thread receives signals."""
        return threading.current_thread() is threading.main_thread()


_interrupts = _Interrupts()
event.register("numba:run_pass", _interrupts)


def require_compiler() -> None:
    """Refuse work that needs vector instructions, if Numba has been told not to compile."""
    if numba.config.DISABLE_JIT:
        raise EpigraphError(
            "NUMBA_DISABLE_JIT is set, but runs and contact graphs are drawn by kernels that exist "
            "only in compiled form. Unset it, or set it to 0."
        )


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(*, allocates: bool) -> Callable[[_Function], _Function]: ...
def kernel(function: Callable[..., Any] | None = None, *, allocates: bool = False) -> Any:
    """Compile a function that Python calls.

    Unless it `allocates` arrays, a kernel keeps no reference counts, which would otherwise cost
    two atomic operations for every array that it passes on or slices.
    """
    if function is None:
        return partial(kernel, allocates=allocates)
    # Numba notices a change to a kernel's own file, but not to the kernels that it calls in others.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    compiled = numba.njit(nogil=True, _nrt=allocates, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder for the cache can be written
        compiled._cache = _Cache(function)
    if not numba.config.DISABLE_JIT:
        compiled.compile = _interrupts.postponed()(compiled.compile)
    return compiled


_deferred: dict[str, Any] = {}


def _address(name: str, argument_types: tuple[Any, ...]) -> int:
    _deferred[name].compile(argument_types)
    compiled = _deferred[name].overloads[argument_types]
    assert types.unliteral(compiled.signature.return_type) == types.int64, name
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _call_by_address(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit a call of a deferred kernel, which the first time asks Python for its address."""
    slot = cgutils.add_global_variable(builder.module, cgutils.voidptr_t, "address")
    slot.linkage, slot.initializer = "internal", cgutils.voidptr_t(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        find = python.unserialize(python.serialize_object(partial(_address, name, signature.args)))
        address = python.call_function_objargs(find, [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        builder.store(python.long_as_voidptr(address), slot)
        python.decref(address)
        python.decref(find)
        python.gil_release(lock)
    calls = context.call_conv
    kind = calls.get_function_type(types.int64, signature.args).as_pointer()
    callee = builder.bitcast(builder.load(slot), kind)
    status, result = calls.call_function(builder, callee, types.int64, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        calls.return_status_propagate(builder, status)
    return result


def deferred(function: _Function) -> _Function:
    """A kernel that returns a whole number, and is compiled only when a call of it is reached.

    Numba would compile a kernel anew into each one that mentions it. This one is compiled once and
    called by its address, so a model never waits for code that only other models need.
    """
    name = f"{function.__module__}.{function.__name__}"

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _deferred[name](*arguments)

    def typer(*arguments: Any) -> Any:
        return types.int64(*map(types.unliteral, arguments))

    _deferred[name] = kernel(function)
    # Numba reads the names of the arguments from the typer.
    type_callable(call)(lambda context: wraps(function)(typer))
    lower_builtin(call, types.VarArg(types.Any))(partial(_call_by_address, name))
    return call  # type: ignore[return-value]


def inlined(function: _Function) -> _Function:
    """Compile a function into the kernels that call it. From Python it runs uncompiled."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


@inlined
def at(array: np.ndarray, index: int) -> Any:
    """`array[index]`, without the test for a negative index."""
    return array[np.uint64(index)]


@intrinsic
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the processor's cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        read, keep, as_data = map(cgutils.int32_t, (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [place, read, keep, as_data])

    return types.void(array, types.int64), generate


def repeated(builder: Any, value: Any, count: int) -> Any:
    """In an intrinsic, a vector with so many copies of a value."""
    blank = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    first = builder.insert_element(blank, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(cgutils.int32_t, count)(None))


class _Announcer(event.Listener):
    """Explains the pause of a first compilation to someone at a terminal or in a notebook."""

    done = False

    def on_start(self, started: Any) -> None:
        if not self.done and started.data["dispatcher"].py_func.__module__.startswith("epigraph."):
            self.done = True
            if someone_is_watching():
                print(
                    "epigraph: compiling kernels, once for this installation ...", file=sys.stderr
                )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
