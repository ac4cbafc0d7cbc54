"""Theory for a figure, left out where it does not apply; and the arguments that choose it."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from epigraph.errors import EpigraphWarning, ModelError, NoTheoryError, warnings_sent_to
from epigraph.messages import Argument, Caller, Message, Value, joined
from epigraph.model import checks

SAMPLES = 20_000
"""How many local sets to sample if no exact distribution is known: the error is a line's width."""

T = TypeVar("T")


def _raise_warning(message: Message) -> None:
    raise EpigraphWarning(message)


def if_it_applies(compute: Callable[[], T], *, despite_warnings: bool = False) -> T | None:
    """A result; or None if theory has none for the model, or warns that its regime does not hold.

    A result that is the figure's subject is wanted `despite_warnings`, which then reach the user.
    """
    with suppress(NoTheoryError):
        if despite_warnings:
            return compute()
        with warnings_sent_to(_raise_warning), suppress(EpigraphWarning):
            return compute()
    return None


def theory_curve(
    compute: Callable[[float], float], points: np.ndarray, *, despite_warnings: bool = False
) -> np.ndarray:
    """A theoretical value at each point, with NaN where there is none."""
    values = [
        if_it_applies(partial(compute, x), despite_warnings=despite_warnings)
        for x in points.tolist()
    ]
    return np.array(values, dtype=float)


def checked_names(caller: str, name: str, given: Any, known: Collection[str]) -> list[str]:
    """Check an argument that gives one name or several, each of which must be known."""
    names = [given] if isinstance(given, str) else given
    if checks.is_collection(names):
        names = list(names)
        if all(isinstance(x, str) and x in known for x in names):
            return list(dict.fromkeys(names))
    raise ModelError(
        Caller(caller),
        Argument(name, given),
        " must be among ",
        joined(", ", map(Value, known)),
        ".",
    )


def checked_points(caller: str, name: str, values: Any, most: float = np.inf) -> np.ndarray:
    """Check an argument that gives the points at which to draw a curve, and sort them."""
    points = np.unique(checks.non_negative_array(caller, name, values))
    if points.size < 2 or points[-1] > most:
        limit = f", from 0 to {most:g}" if most < np.inf else ""
        raise ModelError(
            Caller(caller), Argument(name, values), f" must hold two or more values{limit}."
        )
    return points
