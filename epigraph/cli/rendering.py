"""Show the typed parts of the library's messages in the terms of a command or a study file.

An argument becomes the command's option of that name, or else a key of the study. The name of the
function that was called goes, and so does advice that only holds in Python. Plain text, which may
hold the user's labels and paths, is never touched.
"""

import re
import shlex
from collections.abc import Mapping
from typing import Any

import click

from epigraph.display import show
from epigraph.messages import Argument, Call, Caller, InPython, Message, Part, Placeholder, Value

_CALLS = {"simulate": "the simulation", "percolation": "the report that --out writes"}
_QUANTITIES = {"r_star": "R*", "r0": "R0"}
_MOST_ITEMS = 6
"""Of a list or a table, as in Python's own messages."""


class Renderer:
    """Renders messages for one command.

    Parameters
    ----------
    options
        The command's options, by the library's names for the arguments that they give.
    study
        Whether any other argument is a key of a study file.
    """

    def __init__(self, options: Mapping[str, click.Option], study: bool = False) -> None:
        self._options, self._study = options, study

    def __call__(self, message: str) -> str:
        """The message as plain text. Text without parts stays as it is."""
        return "".join(map(self._part, Message(message).parts))

    def _part(self, part: Part) -> str:
        if isinstance(part, Argument):
            return self._argument(part)
        if isinstance(part, Value):
            return _as_toml(part.value) if self._study else str(part)
        if isinstance(part, InPython):
            return self(part.otherwise)
        if isinstance(part, Call):
            return _CALLS[part.name]
        if isinstance(part, Caller):
            # A study names its layers and periods by their classes, so those say where to look.
            is_kind = part.name[:1].isupper() and not part.name.startswith("Model")
            return str(part) if self._study and is_kind else ""
        return str(part)

    def _argument(self, argument: Argument) -> str:
        name, value = argument.name, argument.value
        switched_off = argument.has_value and (value is False or value is None)
        if name == "weight" and switched_off and "unweighted" in self._options:
            return self._options["unweighted"].opts[0]
        if name == "complete" and switched_off and "ongoing" in self._options:
            return self._options["ongoing"].opts[0]
        if name in self._options:
            return _as_option(self._options[name], argument)
        if not self._study:  # a quantity that no option sets, such as an estimate
            name = _QUANTITIES.get(name, name)
        return f"{name} = {_as_toml(value)}" if argument.has_value else name


def _as_option(option: click.Option, argument: Argument) -> str:
    flag, value = option.opts[0], argument.value
    if not argument.has_value:
        return flag
    if option.is_flag:
        if value is False or value is None:
            return option.secondary_opts[0] if option.secondary_opts else f"no {flag}"
        return flag
    if isinstance(value, Mapping) and len(value) == 1:  # attributes={"role": (3, 4)} is --by 3,4
        [value] = value.values()
    typed = _as_typed(value)
    # After a space, a value such as -1,2 or -x would be taken for another option.
    dashed = typed.startswith("-") and not isinstance(value, int | float)
    return f"{flag}={typed}" if dashed else f"{flag} {typed}"


def _as_typed(value: Any) -> str:
    """A value as it is typed after an option: a list with commas, and a list within it with +."""
    if isinstance(value, list | tuple) and len(value) <= _MOST_ITEMS:
        items = (
            "+".join(map(_text, x)) if isinstance(x, list | tuple) else _text(x) for x in value
        )
        return _quoted(",".join(items))
    return _quoted(value) if isinstance(value, str) else show(value)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else show(value)


def _quoted(word: str) -> str:
    return word if re.fullmatch(r"[\w.,:/+\[\]-]+", word) else shlex.quote(word)


def _as_toml(value: Any) -> str:
    """A value as a study file has it. Text keeps Python's single quotes, which TOML shares."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{_first_items([_as_toml(item) for item in value[: _MOST_ITEMS + 1]])}]"
    if isinstance(value, dict):
        pairs = list(value.items())[: _MOST_ITEMS + 1]
        items = [f"{_as_key(key)} = {_as_toml(item)}" for key, item in pairs]
        return f"{{ {_first_items(items)} }}" if items else "{}"
    return show(value)


def _as_key(key: Any) -> str:
    text = _text(key)
    bare = isinstance(key, Placeholder) or re.fullmatch(r"[A-Za-z0-9_-]+", text)
    return text if bare else repr(text)


def _first_items(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _MOST_ITEMS else [*items[:_MOST_ITEMS], "..."])
