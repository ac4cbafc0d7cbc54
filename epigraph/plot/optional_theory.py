"""Theory for a figure, which goes without it where it does not apply."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from epigraph.errors import EpigraphWarning, ModelError, NoTheoryError, warnings_sent_to
from epigraph.model import checks

SAMPLES = 20_000
"""How many local sets to sample where they have no exact law: enough for the width of a line."""

T = TypeVar("T")


def _give_up(message: str) -> None:
    raise EpigraphWarning(message)


def if_it_applies(compute: Callable[[], T], *, doubted: bool = False) -> T | None:
    """A result, unless theory has none for the model or warns that its regime does not hold.

    A result that is the figure's subject is drawn even if `doubted`, and its warning goes on.
    """
    with suppress(NoTheoryError):
        if doubted:
            return compute()
        with warnings_sent_to(_give_up), suppress(EpigraphWarning):
            return compute()
    return None


def curve(
    compute: Callable[[float], Any], points: np.ndarray, *, doubted: bool = False
) -> np.ndarray:
    """A theoretical value at each point, with NaN where there is none."""
    values = [if_it_applies(partial(compute, x), doubted=doubted) for x in points.tolist()]
    return np.array(values, dtype=float)


def chosen(caller: str, name: str, given: Any, known: Any) -> list[str]:
    """One name or several, each of which must be known."""
    names = [given] if isinstance(given, str) else given
    if checks.is_collection(names):
        names = list(names)
        if all(isinstance(x, str) and x in known for x in names):
            return list(dict.fromkeys(names))
    raise ModelError(
        f"plot.{caller}: {name}={checks.show(given)} must be among {', '.join(map(repr, known))}."
    )


def grid(caller: str, name: str, values: Any, most: float = np.inf) -> np.ndarray:
    """The sorted points at which to draw a curve."""
    points = np.unique(checks.non_negative_array(f"plot.{caller}", name, values))
    if points.size < 2 or points[-1] > most:
        limit = f", from 0 to {most:g}" if most < np.inf else ""
        raise ModelError(
            f"plot.{caller}: {name}={checks.show(values)} must hold two or more values{limit}."
        )
    return points
