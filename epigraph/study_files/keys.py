"""Checks on a study's tables of keys.

Throughout this subpackage, `where` says which key is being read, as in "layer 2 (Groups): labels",
and opens any message about it. It may be a `Message`, so it is never put in an f-string.
"""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from epigraph.display import nearest
from epigraph.errors import InputError, ModelError
from epigraph.messages import Value

STRENGTHS = ("rate", "pair_rate", "p")
TARGETS = ("r0", "r_star")
MODEL_KEYS = ("n", "period", "latent", "initial", "immune", "susceptibility", "infectivity")
_OTHER_PACKAGES_WORDS = {"seed": "rng", "file": "path", "tau": "pair_rate", "beta": "pair_rate"}


class StudyError(InputError):
    """A mistake in a study, whose message does not yet name the file."""


@contextmanager
def under_key(where: str) -> Iterator[None]:
    """Let the library's errors name a key of the study, in place of the function called."""
    try:
        yield
    except ModelError as error:
        raise StudyError(where, ": ", error.message.without_caller()) from None


def checked_keys(
    where: str, table: Any, known: Collection[str], required: Collection[str] = ()
) -> dict[str, Any]:
    """A copy of a table, once every key is known and none is missing."""
    if not isinstance(table, dict):
        raise StudyError(where, " must be a table of keys, not ", Value(table), ".")
    for key in table:
        if key not in known:
            meant = _OTHER_PACKAGES_WORDS[key] if _OTHER_PACKAGES_WORDS.get(key) in known else key
            raise StudyError(where, f" has no key {key!r}; {nearest(meant, known)}")
    for key in required:
        if key not in table:
            raise StudyError(where, f" needs the key {key!r}.")
    return dict(table)


def checked_arguments(
    where: str, table: dict[str, Any], function: Callable[..., Any]
) -> dict[str, Any]:
    """A table's keys other than `kind`, checked against a function's arguments."""
    parameters = inspect.signature(function).parameters
    required = [name for name, each in parameters.items() if each.default is each.empty]
    arguments = checked_keys(where, table, [*parameters, "kind"], required)
    arguments.pop("kind", None)
    return arguments


def find_kind(where: str, table: Any, kinds: Collection[str]) -> str:
    """The class that a table's `kind` names, in capitals or not."""
    if not isinstance(table, dict) or not isinstance(table.get("kind"), str):
        example = next(iter(kinds))
        raise StudyError(
            where,
            f' must be a table with a kind, such as kind = "{example}", not ',
            Value(table),
            ".",
        )
    for kind in kinds:
        if kind.casefold() == table["kind"].strip().casefold():
            return kind
    raise StudyError(where, f" has no kind {table['kind']!r}; {nearest(table['kind'], kinds)}")
