"""Messages made of typed parts, so that each front end can put them in its own terms.

Errors, warnings and notes are written once, as a sequence of plain text and parts:

    raise ModelError(Caller("simulate"), Argument("runs", runs), " must be 1 or more.")

In Python that reads "simulate: runs=0 must be 1 or more.". The command line shows the same parts as
an option or as a key of the study file. Plain text is never rewritten, so it may hold anything that
the user typed; and it must be in words that suit both readers.

A `Message` is a `str`, in Python's wording. Joining it with `+`, `Message(...)` or `joined` keeps
its parts. Putting it in an f-string loses them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from epigraph.display import show


class _NoValue:
    """The value of an `Argument` that is only named. A class, so that it survives pickling."""


@dataclass(frozen=True)
class Caller:
    """The function or class that was called. It opens a message, as in "simulate: "."""

    name: str

    def __str__(self) -> str:
        return f"{self.name}: "


@dataclass(frozen=True)
class Argument:
    """An argument by its name in Python, perhaps with a value that was given or is advised."""

    name: str
    value: Any = _NoValue

    @property
    def has_value(self) -> bool:
        return self.value is not _NoValue

    def __str__(self) -> str:
        return f"{self.name}={show(self.value)}" if self.has_value else self.name

    def __reduce__(self) -> Any:
        return Argument, (self.name, _picklable(self.value))


@dataclass(frozen=True)
class Value:
    """A value by itself: in Python its brief repr, and for a study as TOML writes it."""

    value: Any

    def __str__(self) -> str:
        return show(self.value)

    def __reduce__(self) -> Any:
        return Value, (_picklable(self.value),)


@dataclass(frozen=True, repr=False)
class Placeholder:
    """Unquoted text within a value, as in `Argument("index", Placeholder("COLUMN"))`."""

    text: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Call:
    """A call to try that every front end has in some form, such as "simulate".

    Advice to call anything else belongs in an `InPython`.
    """

    name: str
    shown: str | None = None
    """How Python shows it, if not by its name alone, as in "simulate(model).risk"."""

    def __str__(self) -> str:
        return self.shown or self.name


@dataclass(frozen=True)
class About:
    """Adds no words. It names the results that a note concerns, by their keys in a summary or fit.

    A report can then put the warning beside just those numbers. Without this part, a warning goes
    beside all that could depend on it.
    """

    results: tuple[str, ...]

    def __str__(self) -> str:
        return ""


class InPython:
    """Words for those who call from Python. Anyone else reads `otherwise`, by default nothing."""

    def __init__(self, *parts: "Part", otherwise: "Part" = "") -> None:
        self.message, self.otherwise = Message(*parts), Message(otherwise)

    def __str__(self) -> str:
        return str(self.message)


Part = str | Caller | Argument | Value | Call | About | InPython


class Message(str):
    """Text in Python's wording, which keeps the `parts` that it was made of."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        flat = tuple(
            x for part in parts for x in (part.parts if isinstance(part, Message) else [part])
        )
        self = super().__new__(cls, "".join(map(str, flat)))
        self.parts = flat
        return self

    def __add__(self, other: Part) -> "Message":
        return Message(self, other)

    def __radd__(self, other: Part) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> Any:
        return Message, self.parts

    def without_caller(self) -> "Message":
        """The message for someone who called another function, which will name itself."""
        return Message(*(part for part in self.parts if not isinstance(part, Caller)))


def joined(separator: str, items: Iterable[Part], last: str | None = None) -> Message:
    """`separator.join(items)` that keeps their parts, with any `last` before the final item."""
    items = list(items)
    parts: list[Part] = []
    for number, item in enumerate(items):
        if number:
            parts.append(last if last is not None and number == len(items) - 1 else separator)
        parts.append(item)
    return Message(*parts)


def results_concerned(message: str) -> set[str]:
    """The results that a message says it is `About`; none if it does not say."""
    parts = Message(message).parts
    return {name for part in parts if isinstance(part, About) for name in part.results}


def _picklable(value: Any) -> Any:
    """A value that can cross to another process: itself if it is plain, or else how it shows."""
    return value if value is _NoValue or _is_plain(value) else Placeholder(show(value))


def _is_plain(value: Any) -> bool:
    """Whether a value is a number, text, or a short list or dict of those."""
    if type(value) in (tuple, list, dict):
        items = value.items() if isinstance(value, dict) else value
        return len(value) <= 20 and all(map(_is_plain, items))
    return isinstance(value, str | int | float | Placeholder | None)
