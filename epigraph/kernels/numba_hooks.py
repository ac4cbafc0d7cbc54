"""The private interfaces of Numba that epigraph can do without, and the error for the others.

Results never depend on anything here. If a release of Numba drops one of these, only its benefit
is lost:

- The options `_nrt`, `forceinline` and `no_cfunc_wrapper` make kernels run or compile faster.
- `Dispatcher._cache` takes a cache that survives damaged files and full disks, which the one of
  `cache=True` does not. Without it, each process compiles its own kernels.
- Wrapping `Dispatcher.compile` keeps a Ctrl-C from being lost inside the compiler.
- `numba.core.event` says when compiling begins, so that the pause can be explained, and when each
  pass begins, where it is safe to act on a Ctrl-C.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

import numba

from epigraph.display import someone_is_watching
from epigraph.errors import EpigraphError

_GOOD_VERSIONS = "0.61 to 0.68"

_INTERFACE_CHANGED = (ImportError, AttributeError, TypeError)
"""What Python raises when a module, a name or the arguments of a function have changed."""


@contextmanager
def required(purpose: str) -> Iterator[None]:
    """Guard the use of an interface that has no fallback. It also serves as a decorator."""
    try:
        yield
    except _INTERFACE_CHANGED as error:
        raise EpigraphError(
            f"Numba {numba.__version__} lacks something that epigraph needs {purpose} ({error}). "
            f"Install a version that is known to work: {_GOOD_VERSIONS}."
        ) from error


def compiler_options(reference_counts: bool, always_inline: bool = False) -> dict[str, Any]:
    """The options for `numba.njit`, without any private one that this Numba does not know."""
    private = {
        "_nrt": reference_counts,
        "no_cfunc_wrapper": True,  # no kernel is passed as a C function, so skip that wrapper
    }
    if always_inline:
        private["forceinline"] = True
    known = {name: value for name, value in private.items() if _is_option(name)}
    return {"error_model": "numpy"} | known


def _is_option(name: str) -> bool:
    """Numba would reject an unknown option only on compiling, which is too late to leave it out."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


class _ToleratesFaults:
    """Mixed into Numba's cache. A damaged file or a full disk only costs a compilation."""

    def load_overload(self, *arguments: Any) -> Any:
        cache: Any = super()
        try:
            return cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError, *_INTERFACE_CHANGED):
                cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        cache: Any = super()
        with suppress(Exception):  # saving reads the index too
            cache.save_overload(*arguments)


def cache_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Keep a kernel's compiled code between processes, if that is possible."""
    no_writable_folder = (RuntimeError, OSError)
    with suppress(*no_writable_folder, *_INTERFACE_CHANGED):
        from numba.core.caching import FunctionCache

        class TolerantCache(_ToleratesFaults, FunctionCache):
            pass

        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = TolerantCache(function)


def _listen(kind: str, callback: Callable[[Any], None]) -> bool:
    """Have Numba call a function at the start of each event of a kind. Says whether it will."""
    try:
        from numba.core import event

        class Listener(event.Listener):
            def on_start(self, started: Any) -> None:
                callback(started)

            def on_end(self, ended: Any) -> None:
                pass

        event.register(kind, Listener())
    except (*_INTERFACE_CHANGED, ValueError):  # the last is for an unknown kind
        return False
    return True


def _on_main_thread() -> bool:
    """Only the main thread receives signals."""
    return threading.current_thread() is threading.main_thread()


class _PostponedInterrupts:
    """Keeps Ctrl-C from being lost during a compilation.

    LLVM calls back into Python through ctypes, which prints any exception there and carries on. So
    the signal is only noted, and is passed on between two of Numba's passes, or at the end.
    """

    def __init__(self) -> None:
        self._handler: Any = None  # the process's own, while `_note` takes its place
        self._pending = False

    @contextmanager
    def while_compiling(self) -> Iterator[None]:
        handler = signal.getsignal(signal.SIGINT)
        nested = self._handler is not None
        if not _on_main_thread() or nested or not callable(handler):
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

    def between_passes(self, started: Any) -> None:
        if _on_main_thread():
            self._pass_on(self._handler)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._pending = True

    def _pass_on(self, handler: Any) -> None:
        if self._pending:
            self._pending = False
            handler(signal.SIGINT, None)


_interrupts = _PostponedInterrupts()
_passes_are_reported = _listen("numba:run_pass", _interrupts.between_passes)


def postpone_interrupts(dispatcher: Any) -> None:
    """While this kernel compiles, act on Ctrl-C only where it cannot be lost."""
    # With no word of the passes, a postponed Ctrl-C would have to wait for the whole compilation.
    if _passes_are_reported:
        with suppress(*_INTERFACE_CHANGED):
            dispatcher.compile = _interrupts.while_compiling()(dispatcher.compile)


_announced = False


def _announce(started: Any) -> None:
    """Explain the pause of a first compilation to someone at a terminal or in a notebook."""
    global _announced
    try:
        module = started.data["dispatcher"].py_func.__module__ or ""
    except (*_INTERFACE_CHANGED, KeyError):
        return
    if not _announced and module.startswith("epigraph."):
        _announced = True
        if someone_is_watching():
            print("epigraph: compiling kernels, once for this installation ...", file=sys.stderr)


_listen("numba:compile", _announce)
