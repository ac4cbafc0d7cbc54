"""The errors and the warning that epigraph raises, and the ways to intercept warnings.

`warnings.catch_warnings` swaps the state of the whole process, so two threads that use it can leave
every warning switched off for good. Nothing here depends on it: what intercepts a warning is kept
in a context variable, which each thread has to itself.
"""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from epigraph.messages import Message, Part

_INNER = ("epigraph.", "functools", "contextlib")


class EpigraphError(ValueError):
    """Base class of every error that reports a mistake or a limit.

    It is made of plain text and typed parts, which `message` keeps; `str(error)` speaks Python.
    """

    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))

    @property
    def message(self) -> Message:
        """The message, to show in other terms or to build another from."""
        return Message(self.args[0])


class ModelError(EpigraphError):
    """A model, or an argument given with it, is invalid or too large."""


class InputError(EpigraphError):
    """A file or table is faulty or ambiguous."""


class NoTheoryError(EpigraphError):
    """No result covers the model; the message says why and what to call instead."""


class EpigraphWarning(UserWarning):
    """A result was computed, but there is reason not to trust it. `message` keeps its parts."""

    def __init__(self, *parts: Part) -> None:
        self.message = Message(*parts)
        super().__init__(str(self.message))  # plain text, which any logger can serialise


_handler: ContextVar[Callable[[Message], None] | None] = ContextVar("handler", default=None)


def warn(*parts: Part) -> None:
    """Issue an `EpigraphWarning` that points at the user's own line, unless it is intercepted."""
    message = Message(*parts)
    if (handler := _handler.get()) is not None:
        handler(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(EpigraphWarning(message), stacklevel=level)


@contextmanager
def warnings_sent_to(handler: Callable[[Message], None]) -> Iterator[None]:
    """Give this thread's epigraph warnings to a function, instead of issuing them."""
    token = _handler.set(handler)
    try:
        yield
    finally:
        _handler.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's epigraph warnings in a list, each once, instead of issuing them."""
    messages: list[str] = []

    def collect(message: Message) -> None:
        if message not in messages:
            messages.append(message)

    with warnings_sent_to(collect):
        yield messages


_silenced: ContextVar[bool] = ContextVar("silenced", default=False)
_filter_lock = threading.Lock()
_filter_users = 0


class _MatchesWhenSilenced(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _silenced.get() and not issubclass(category, EpigraphWarning)


class _Silenced(Warning, metaclass=_MatchesWhenSilenced):
    """To a warnings filter, the base class of all that other libraries issue in a silenced thread.

    So a filter that ignores it has no effect on any other thread.
    """


@contextmanager
def library_warnings_ignored() -> Iterator[None]:
    """Ignore the warnings that other libraries issue in this thread."""
    global _filter_users
    own_filter = ("ignore", None, _Silenced, None, 0)
    with _filter_lock:
        _filter_users += 1
        if warnings.filters[:1] != [own_filter]:
            warnings.simplefilter("ignore", _Silenced)
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)
        with _filter_lock:
            _filter_users -= 1
            if not _filter_users:
                with suppress(ValueError):  # someone has reset the filters meanwhile
                    warnings.filters.remove(own_filter)  # type: ignore[attr-defined]
