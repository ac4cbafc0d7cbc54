"""Accept a SciPy distribution, in any of its forms, as an argument."""

from typing import Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Placeholder, Value
from epigraph.model.scipy_laws import (
    describe_law,
    is_law,
    is_random_variable,
    makes_random_variables,
)

_INVALID = " is not one valid distribution."


def as_frozen(law: Any) -> Any:
    """A SciPy distribution as a frozen one, if it lacks no parameters; anything else as it is."""
    if is_random_variable(law):
        support = law.support()
        # An array of distributions has arrays for its ends; invalid parameters give NaN.
        if np.shape(support) != (2,) or np.isnan(support[0]):
            return law
        from epigraph.model.random_variables import frozen_law  # slow to import

        return frozen_law(law)
    if is_law(law) and getattr(law, "numargs", None) == 0:
        return law.freeze()
    return law


def law_argument(name: str, law: Any) -> Argument:
    """An argument whose value is a frozen distribution, for a message."""
    return Argument(name, Placeholder(describe_law(law)))


def checked_law(caller: str, name: str, law: Any) -> Any:
    """A single frozen distribution with valid parameters and no mass below zero."""
    if makes_random_variables(law):
        raise ModelError(
            Caller(caller),
            Argument(name),
            " is a family of distributions",
            InPython(
                "; call it with its parameters, as in "
                "scipy.stats.make_distribution(scipy.stats.gamma)(a=2)"
            ),
            ".",
        )
    if not is_law(law):
        in_a_study = Value({"kind": "scipy.stats.gamma", "a": 2, "scale": 0.5})
        raise ModelError(
            Caller(caller),
            Argument(name, law),
            " must be a ",
            InPython("frozen "),
            "SciPy distribution, such as ",
            InPython("scipy.stats.gamma(2, scale=0.5)", otherwise=in_a_study),
            ".",
        )
    law = as_frozen(law)
    if is_random_variable(law):
        raise ModelError(Caller(caller), Argument(name, Placeholder(str(law))), _INVALID)
    if not hasattr(law, "dist"):
        raise ModelError(
            Caller(caller),
            Argument(name, Placeholder(law.name)),
            " lacks its parameters",
            InPython(f"; write scipy.stats.{law.name}({law.shapes})"),
            ".",
        )
    lowest = law.support()[0]
    if np.ndim(lowest) or np.isnan(lowest):
        raise ModelError(Caller(caller), law_argument(name, law), _INVALID)
    if lowest < 0:
        raise ModelError(
            Caller(caller),
            law_argument(name, law),
            " can be negative; use a distribution on the positive numbers.",
        )
    return law
