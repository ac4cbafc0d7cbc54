"""A model as n grows: local clumps, joined by global contacts.

The results in `branching` and `major` are functions of a `Limit`. With sampled local laws, each is
also computed on the independent batches, which gives its standard error.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from epigraph.errors import NoTheoryError
from epigraph.model import Model, checks, require_model
from epigraph.sampling import as_seed
from epigraph.theory import structure
from epigraph.theory.estimate import Estimate, standard_error
from epigraph.theory.local.local_laws import LocalLaws, largest_clump
from epigraph.theory.local.sampled import measure
from epigraph.theory.numerics.arithmetic import unbounded
from epigraph.theory.numerics.roots import jacobian, slopes_at

SAMPLES = 100_000
"""How many people's local sets are sampled, unless a call says otherwise."""

Reading = Callable[["Limit", np.ndarray], Any]
_Result = TypeVar("_Result")


class Limit:
    """A model with its types of people and its local laws."""

    def __init__(self, model: Model, local: LocalLaws) -> None:
        self.model, self.local, self.types = model, local, local.types
        self.results: dict[Any, Any] = {}
        self.batches: list[Limit] = [Limit(model, batch) for batch in local.batches]
        """The same on each independent part of a sample."""

    def describe(self, method: str) -> str:
        """A method, with the source of the local laws."""
        return f"{method}; {self.local.method}" if self.local.method else method

    def number(self, read: Callable[["Limit"], float], method: str) -> Estimate:
        """A value that needs no fixed point."""
        value = unbounded(read(self))
        parts = [read(batch) for batch in self.batches] if value < np.inf else []
        return Estimate(value, float(standard_error(parts)), self.describe(method))

    def errors(self, point: np.ndarray, step: Reading, read: Reading) -> np.ndarray:
        """The standard error of `read` at the fixed point of `step`, by the delta method."""
        if not self.batches:
            return np.zeros_like(read(self, point))
        effect = np.zeros((*np.shape(read(self, point)), point.size))
        if point.any():
            slopes = np.eye(point.size) - slopes_at(lambda x: step(self, x), point)
            effect = jacobian(lambda x: read(self, x), point) @ np.linalg.pinv(slopes)
        return standard_error([read(x, point) + effect @ step(x, point) for x in self.batches])

    def share(self, point: np.ndarray, step: Reading, read: Reading, method: str) -> Estimate:
        """A share or a probability, `read` at the fixed point of `step`."""
        value = float(np.clip(read(self, point), 0, 1)) + 0.0
        return Estimate(value, float(self.errors(point, step, read)), self.describe(method))


def once(function: Callable[[Limit], _Result]) -> Callable[[Limit], _Result]:
    """Keep a function's result with the limit."""

    def kept(limit: Limit) -> _Result:
        if function not in limit.results:
            limit.results[function] = function(limit)
        return limit.results[function]

    return kept


def sampled_limit(model: Model, seed: int, samples: int, means_only: bool = False) -> Limit:
    """The limit with sampled local laws, for any use or only for means over all people."""
    sampler = structure.local_graph_sampler(model, seed)
    bounded = structure.is_one_partition(structure.local_layers(model))
    largest = model.n if bounded else largest_clump(sampler.n)
    return Limit(model, measure(sampler, samples, largest, means_only))


def checked(caller: str, model: Any, rng: Any, samples: Any) -> tuple[Model, int, int]:
    """The arguments that most functions share."""
    caller = f"theory.{caller}"
    return (
        require_model(caller, model),
        as_seed(rng),
        checks.whole(caller, "samples", samples, 1000),
    )


def refuse_fixed_network(model: Model) -> None:
    """Refuse a fixed network by itself."""
    if structure.is_fixed_network(model):
        raise NoTheoryError(
            "A fixed network by itself has no limit as n grows. Use theory.r0, theory.risk or "
            "simulate; or take its degrees for a Configuration layer."
        )


def limit_of(
    caller: str, model: Any, rng: Any = None, samples: Any = SAMPLES, means_only: bool = False
) -> Limit:
    """The limit of a model: with exact local laws if there are any, or else sampled ones."""
    model, seed, samples = checked(caller, model, rng, samples)
    refuse_fixed_network(model)
    local = structure.exact_local_laws(model)
    return Limit(model, local) if local else sampled_limit(model, seed, samples, means_only)


def global_limit(caller: str, model: Any) -> Limit:
    """The limit of a model that must have no local contacts."""
    if structure.local_layers(require_model(f"theory.{caller}", model)):
        raise NoTheoryError(
            f"theory.{caller} needs a model without local layers, whose cases are independent. "
            "Use theory.attack_rate, theory.minor_outbreak or simulate."
        )
    return limit_of(caller, model)
