"""A model as n grows: local clumps, joined by global contacts.

The results in `branching` and `major` are functions of a `Limit`. With sampled local laws, each is
also computed on the independent batches, which gives its standard error.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from epigraph.errors import NoTheoryError
from epigraph.messages import Call, InPython
from epigraph.model import Model, checks, require_model
from epigraph.sampling import as_seed
from epigraph.theory import structure
from epigraph.theory.estimate import Estimate, standard_error
from epigraph.theory.local.local_laws import LocalLaws, largest_clump
from epigraph.theory.local.sampled import sample_local_laws
from epigraph.theory.numerics.arithmetic import huge_as_infinite
from epigraph.theory.numerics.roots import jacobian, slopes_at

SAMPLES = 100_000
"""How many people's local sets are sampled, unless a call says otherwise."""
FEWEST_SAMPLES = 1000

FunctionOfLimit = Callable[["Limit", np.ndarray], Any]
"""A function of a limit and of the unknowns of one of its equations."""
_Result = TypeVar("_Result")


class Limit:
    """A model with its types of people and its local laws."""

    def __init__(self, model: Model, local: LocalLaws) -> None:
        self.model = model
        self.local = local
        self.types = local.types
        self.cache: dict[Callable[[Limit], Any], Any] = {}
        self.batches: list[Limit] = [Limit(model, batch) for batch in local.batches]
        """The same on each independent part of a sample."""

    def describe(self, method: str) -> str:
        """A method, with the source of the local laws."""
        return f"{method}; {self.local.method}" if self.local.method else method

    def estimate(self, quantity: Callable[["Limit"], float], method: str) -> Estimate:
        """A quantity that needs no fixed point, with its standard error over the batches."""
        value = huge_as_infinite(quantity(self))
        by_batch = [quantity(batch) for batch in self.batches] if value < np.inf else []
        return Estimate(value, float(standard_error(by_batch)), self.describe(method))

    def standard_errors(
        self, point: np.ndarray, equation: FunctionOfLimit, quantity: FunctionOfLimit
    ) -> np.ndarray:
        """The standard error of a quantity at the fixed point of an equation (delta method)."""
        if not self.batches:
            return np.zeros_like(quantity(self, point))
        # The equation is not solved again on each batch. If a batch changes its right side by δ,
        # the fixed point moves by (I − J)⁻¹·δ to first order, where J is the equation's Jacobian.
        effect = np.zeros((*np.shape(quantity(self, point)), point.size))
        if point.any():
            slopes = np.eye(point.size) - slopes_at(lambda x: equation(self, x), point)
            effect = jacobian(lambda x: quantity(self, x), point) @ np.linalg.pinv(slopes)
        return standard_error(
            [quantity(batch, point) + effect @ equation(batch, point) for batch in self.batches]
        )

    def share_at_fixed_point(
        self, point: np.ndarray, equation: FunctionOfLimit, quantity: FunctionOfLimit, method: str
    ) -> Estimate:
        """A quantity from 0 to 1 at the fixed point of an equation, with its standard error."""
        value = float(np.clip(quantity(self, point), 0, 1)) + 0.0  # adding 0 turns −0.0 into 0.0
        error = float(self.standard_errors(point, equation, quantity))
        return Estimate(value, error, self.describe(method))


def cached_on_limit(function: Callable[[Limit], _Result]) -> Callable[[Limit], _Result]:
    """Compute a function only once for each limit, and keep the result with that limit."""

    def cached(limit: Limit) -> _Result:
        if function not in limit.cache:
            limit.cache[function] = function(limit)
        return limit.cache[function]

    return cached


def sampled_limit(model: Model, seed: int, samples: int, means_only: bool = False) -> Limit:
    """The limit with sampled local laws, for any use or only for means over all people."""
    sampler = structure.local_graph_sampler(model, seed)
    bounded = structure.is_one_partition(structure.local_layers(model))
    largest = model.n if bounded else largest_clump(sampler.n)
    return Limit(model, sample_local_laws(sampler, samples, largest, means_only))


def checked_arguments(caller: str, model: Any, rng: Any, samples: Any) -> tuple[Model, int, int]:
    """Check the arguments that most functions share, and give the model, the seed and `samples`."""
    caller = f"theory.{caller}"
    return (
        require_model(caller, model),
        as_seed(rng),
        checks.whole(caller, "samples", samples, FEWEST_SAMPLES),
    )


def refuse_fixed_network(model: Model) -> None:
    """Refuse a fixed network by itself."""
    if structure.is_fixed_network(model):
        raise NoTheoryError(
            "A fixed network by itself has no limit as n grows. Use ",
            InPython("theory.r0, theory.risk or "),
            Call("simulate"),
            "; or take its degrees for a Configuration layer.",
        )


def limit_of(
    caller: str, model: Any, rng: Any = None, samples: Any = SAMPLES, means_only: bool = False
) -> Limit:
    """The limit of a model: with exact local laws if there are any, or else sampled ones."""
    model, seed, samples = checked_arguments(caller, model, rng, samples)
    refuse_fixed_network(model)
    local = structure.exact_local_laws(model)
    return Limit(model, local) if local else sampled_limit(model, seed, samples, means_only)


def global_limit(caller: str, model: Any) -> Limit:
    """The limit of a model that must have no local contacts."""
    if structure.local_layers(require_model(f"theory.{caller}", model)):
        raise NoTheoryError(
            InPython(f"theory.{caller}", otherwise="This result"),
            " needs a model without local layers, whose cases are independent. Use ",
            InPython("theory.attack_rate, theory.minor_outbreak or "),
            Call("simulate"),
            ".",
        )
    return limit_of(caller, model)
