"""What a kind of data must supply in order to be fitted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import InputError, ModelError
from epigraph.fit.likelihood_surface import Point
from epigraph.model import Model, checks

# A floor under log-probabilities, so that a search can compare points where some underflow.
LOG_ZERO = -1e4
# Some ratios are 0/0 without outside infection. At this pressure they equal their limits.
FAINT = 1e-40

Columns = dict[str, np.ndarray]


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
    notes: tuple[str, ...] = ()
    freedom: float = math.inf
    """The number of independent frequencies that the data hold."""

    def __call__(self, point: Point) -> float:
        raise NotImplementedError

    def quantities(self) -> dict[str, Quantity]:
        raise NotImplementedError

    def cells(self, point: Point) -> Cells:
        raise NotImplementedError

    def model(self, point: Point) -> Model:
        raise NotImplementedError

    def doubts(self, point: Point) -> tuple[str, ...]:
        """Reasons not to trust an approximate likelihood at this point."""
        return ()

    def law(self, point: Point) -> Any:
        """The fitted law of one observation, where all share one."""
        return None

    def contains(self, other: Any) -> bool:
        """Whether another likelihood of this kind, with fewer parameters, is a special case."""
        return False

    def contacts(self) -> Columns | None:
        """For household data, what `crude_rates` gives."""
        return None


def crude_rates(size: Any, households: Any, contacts: Any, infected: Any) -> Columns:
    """Add up households with a case by size. Their first cases are neither of the last two."""
    sizes, place = np.unique(size, return_inverse=True)
    found = {"size": sizes}
    for name, values in (("households", 1), ("contacts", contacts), ("infected", infected)):
        totals = np.bincount(place, np.multiply(households, values), sizes.size)
        found[name] = totals.astype(np.int64)
    with np.errstate(invalid="ignore"):
        found["crude_rate"] = found["infected"] / found["contacts"]
    return {name: values[found["contacts"] > 0] for name, values in found.items()}


def outside_pressure(caller: str, community_escape: Any) -> float | None:
    """Minus the log of the community escape; None if it is to be estimated."""
    if isinstance(community_escape, str) and community_escape == "estimate":
        return None
    if not (checks.is_real(community_escape) and 0 < community_escape <= 1):
        raise ModelError(
            f"{caller}: community_escape={checks.show(community_escape)} must be 'estimate', or a "
            "probability above 0."
        )
    return abs(math.log(community_escape))


def floored_log(probabilities: Any) -> Any:
    """The logarithm, with `LOG_ZERO` for 0."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(probabilities), LOG_ZERO)


def as_data(check: Callable[..., Any], *arguments: Any) -> Any:
    """Run a check on an argument, and report a failure as a fault in the data."""
    try:
        return check(*arguments)
    except ModelError as error:
        raise InputError(str(error)) from None
