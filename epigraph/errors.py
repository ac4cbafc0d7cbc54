"""The errors and the warning that epigraph raises."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_INNER = ("epigraph.", "functools", "contextlib")


class EpigraphError(ValueError):
    """Base class of every error that reports a mistake or a limit."""


class ModelError(EpigraphError):
    """A model, or an argument given with it, is invalid or too large."""


class InputError(EpigraphError):
    """A file or table is faulty or ambiguous."""


class NoTheoryError(EpigraphError):
    """No result covers the model; the message says why and what to call instead."""


class EpigraphWarning(UserWarning):
    """A result was computed, but there is reason not to trust it."""


def warn(message: str) -> None:
    """Issue an `EpigraphWarning` that points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EpigraphWarning, stacklevel=level)


@contextmanager
def held_warnings(listed: type[Warning] = Warning) -> Iterator[list[str]]:
    """Hold all warnings back. When the block ends, the list has each `listed` message once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EpigraphWarning)
        yield messages
    messages += dict.fromkeys(str(x.message) for x in caught if issubclass(x.category, listed))
