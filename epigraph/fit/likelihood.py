"""The base class of likelihoods in one or two parameters, and helpers for all likelihoods.

The *pressure* from outside is −log(community escape): the cumulative hazard of being infected from
outside the household.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from epigraph.errors import InputError, ModelError
from epigraph.fit.likelihood_surface import Point
from epigraph.messages import (
    About,
    Argument,
    Caller,
    InPython,
    Message,
    joined,
)
from epigraph.model import Model, checks

# A floor under log-probabilities, so that a search can compare points where some underflow.
LOG_ZERO = -1e4
# Some ratios are 0/0 without outside infection. At this pressure they equal their limits.
MIN_PRESSURE = 1e-40

Columns = dict[str, np.ndarray]
"""A table, as an array for each heading. It does without pandas, which is slow to import."""

_Checked = TypeVar("_Checked")


class Quantity(NamedTuple):
    """Something to report, as a function of the parameters."""

    value: Callable[[Point], float]
    parameter: int | None
    """The one parameter that it depends on; None if it depends on both."""


class Cells(NamedTuple):
    """The data beside what the fitted model expects."""

    columns: Columns
    """The columns that name a cell, then `observed` and `expected`."""
    groups: np.ndarray | None = None
    """For multinomial counts: the cells with one number share a fixed total."""
    variance: np.ndarray | None = None
    """For other counts: the variance of each."""


class Likelihood:
    """A log-likelihood in one or two parameters, each from 0 to infinity."""

    kind: str
    """The name of the function that fits it."""
    method: str = ""
    data: str
    """The data in a few words."""
    start: Point
    """A rough estimate, from which the search begins."""
    notes: tuple[str, ...] = ()
    """What a reader should know, whatever the estimates are."""
    freedom: float = math.inf
    """The number of independent frequencies that the data hold."""

    def __call__(self, point: Point) -> float:
        """The log-likelihood at a point, whose parameters may be 0 or infinite."""
        raise NotImplementedError

    def quantities(self) -> dict[str, Quantity]:
        """What to report, by its name in `Fit.params`."""
        raise NotImplementedError

    def cells(self, point: Point) -> Cells:
        """The observed counts, and those expected at a point."""
        raise NotImplementedError

    def model(self, point: Point) -> Model:
        """The epidemic that a point describes."""
        raise NotImplementedError

    def warnings(self, point: Point) -> tuple[Message, ...]:
        """Reasons not to trust a fit whose estimate is this point."""
        return ()

    def law(self, point: Point) -> Any:
        """The fitted distribution of one observation, where all share one.

        It is a `DiscreteLaw`, or a frozen SciPy distribution.
        """
        return None

    def contains(self, other: Self) -> bool:
        """Whether another likelihood of this kind, with fewer parameters, is a special case."""
        return False

    def crude_attack_rates(self) -> Columns | None:
        """For household data, what `crude_rates` gives."""
        return None


def crude_rates(
    size: np.ndarray, households: np.ndarray, contacts: np.ndarray, infected: np.ndarray
) -> Columns:
    """The crude secondary attack rate for each household size.

    An entry stands for so many `households` with a case, all of one `size`. Each has so many
    `contacts`, of whom so many were `infected`; its first cases count in neither number.
    """
    sizes, place = np.unique(size, return_inverse=True)
    found = {"size": sizes}
    for name, each in (("households", 1), ("contacts", contacts), ("infected", infected)):
        totals = np.bincount(place, households * each, sizes.size)
        found[name] = totals.astype(np.int64)
    with np.errstate(invalid="ignore"):
        found["crude_rate"] = found["infected"] / found["contacts"]
    return {name: values[found["contacts"] > 0] for name, values in found.items()}


def outside_pressure(caller: str, community_escape: float | str) -> float | None:
    """Minus the log of the community escape; None if it is to be estimated."""
    if isinstance(community_escape, str) and community_escape == "estimate":
        return None
    if isinstance(community_escape, str) or not (
        checks.is_real(community_escape) and 0 < community_escape <= 1
    ):
        raise ModelError(
            Caller(caller),
            Argument("community_escape", community_escape),
            " must be 'estimate', or a probability above 0.",
        )
    return abs(math.log(community_escape))


def floored_log(probabilities: ArrayLike) -> np.ndarray:
    """The logarithm, with `LOG_ZERO` for 0."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(probabilities), LOG_ZERO)


def as_data(check: Callable[..., _Checked], *arguments: Any) -> _Checked:
    """Run a check on an argument, and report a failure as a fault in the data."""
    try:
        return check(*arguments)
    except ModelError as error:
        raise InputError(error.message) from None


def estimate_names(names: Iterable[str], separator: str = ", ") -> Message:
    """Keys of `Fit.params` for a message. Outside Python they are put in words.

    A key with a colon holds the user's own headings and labels, so it stays as it is.
    """
    names = list(names)
    symbols = {"r0": "R0", "r_star": "R*"}
    shown = [
        name if ":" in name else InPython(name, otherwise=symbols.get(name, name.replace("_", " ")))
        for name in names
    ]
    return Message(About(tuple(names)), joined(separator, shown))
