"""Recognise, check and name SciPy laws."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.errors import ModelError, library_warnings_ignored

# For SciPy's laws with P(Q > x) ~ c·x^(−a): the index a, from the shape parameters.
_TAIL_INDEX: dict[str, Callable[..., float]] = {
    "burr fisk invgamma invweibull kappa3 loglaplace lomax pareto yulesimon": lambda a, *_: a,
    "betaprime mielke": lambda _, a: a,
    "alpha foldcauchy halfcauchy": lambda *_: 1.0,
    "burr12": lambda c, d: c * d,
    "f": lambda dfn, dfd: dfd / 2,
    "genpareto": lambda c: 1 / c if c > 0 else math.inf,
    "levy": lambda: 0.5,
    "zipf": lambda a: a - 1,
}


def is_law(value: Any) -> bool:
    """Whether a value is a SciPy law: frozen, not yet frozen, or a random variable."""
    # Whoever made a law has imported scipy.stats; nobody else should wait for it.
    stats = sys.modules.get("scipy.stats")
    if stats is None:
        return False
    family = getattr(value, "dist", value)
    return isinstance(family, stats.rv_continuous | stats.rv_discrete) or is_random_variable(value)


def is_random_variable(value: Any) -> bool:
    """Whether a value is one of SciPy's newer distribution objects."""
    return makes_random_variables(type(value))


def makes_random_variables(kind: Any) -> bool:
    """Whether a value is a class of those, as `make_distribution` returns."""
    # They have no public base class, but only they have these methods.
    return isinstance(kind, type) and hasattr(kind, "iccdf") and hasattr(kind, "ilogccdf")


def as_frozen(law: Any) -> Any:
    """A law as a frozen one, if it lacks no parameters; anything else as it is."""
    if is_random_variable(law) and np.shape(law.support()) == (2,):
        if not np.isnan(law.support()[0]):
            from epigraph.model.random_variables import frozen_law

            return frozen_law(law)
    elif is_law(law) and getattr(law, "numargs", None) == 0:
        return law.freeze()
    return law


def is_discrete(law: Any) -> bool:
    """Whether a SciPy law is made of atoms."""
    return hasattr(getattr(law, "dist", law), "pmf")


def is_scipys_own(law: Any) -> bool:
    """Whether a frozen law is of one of SciPy's families, and does not merely share its name."""
    from scipy import stats

    return type(getattr(stats, str(law.dist.name), None)) is type(law.dist)


def tail_index(law: Any) -> float | None:
    """The a in P(X > x) ~ c·x^(−a), for a frozen law whose family is known to have such a tail."""
    for families, index in _TAIL_INDEX.items():
        if law.dist.name in families.split() and is_scipys_own(law):
            names = (law.dist.shapes or "").replace(",", " ").split()
            shapes = dict(zip(names, law.args, strict=False)) | law.kwds
            return index(*(shapes[name] for name in names))
    return None


def describe_law(law: Any) -> str:
    """A frozen law as one would type it, with long arguments cut short."""
    if hasattr(law.dist, "variable"):
        return law.dist.name
    arguments = [show(a) for a in law.args] + [f"{k}={show(v)}" for k, v in law.kwds.items()]
    return f"{law.dist.name}({', '.join(arguments)})"


def law_content(law: Any) -> tuple[Any, ...]:
    """All that tells a frozen law from any other: its family, parameters and any own numbers."""
    from scipy import special

    given = (*enumerate(law.args), *law.kwds.items())
    parameters = tuple((key, np.asarray(value, dtype=float)) for key, value in given)
    if is_scipys_own(law):
        return law.dist.name, parameters
    if hasattr(law.dist, "xk"):
        return parameters, np.asarray(law.dist.xk, float), np.asarray(law.dist.pk, float)
    # A histogram or a user's own family is not determined by a name and arguments.
    own = tuple(
        value.astype(float)
        for _, value in sorted(vars(law.dist).items())
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    )
    low, high = law.support()
    with library_warnings_ignored(), np.errstate(all="ignore"):
        if is_discrete(law):
            far = np.floor(2.0 ** np.arange(16, 53, 0.125))
            values = np.append(np.arange(min(2**16, high - low + 1)), far)
            probes = law.pmf(low + values)
        else:
            probes = law.ppf(special.expit(np.linspace(-15, 15, 301)))
            probes = np.append(probes, law.pdf(2.0 ** np.arange(-20, 60)))
    return parameters, own, np.array([low, high], float), np.where(probes > 1e-290, probes, 0.0)


def is_fully_described(law: Any) -> bool:
    """Whether `describe_law` gives every digit of what determines a frozen law."""
    return is_scipys_own(law) and not any(map(np.ndim, (*law.args, *law.kwds.values())))


def checked_law(caller: str, name: str, law: Any) -> Any:
    """A single frozen law with valid parameters and no mass below zero."""
    if makes_random_variables(law):
        raise ModelError(
            f"{caller}: {name} is a family of distributions; call it with its parameters, as in "
            "scipy.stats.make_distribution(scipy.stats.gamma)(a=2)."
        )
    if not is_law(law):
        raise ModelError(
            f"{caller}: {name}={show(law)} must be a frozen SciPy law, "
            "such as scipy.stats.gamma(2, scale=0.5)."
        )
    law = as_frozen(law)
    if is_random_variable(law):
        raise ModelError(f"{caller}: {name}={law} is not one valid law.")
    if not hasattr(law, "dist"):
        raise ModelError(
            f"{caller}: {name}={law.name} lacks its parameters; "
            f"write scipy.stats.{law.name}({law.shapes})."
        )
    low = law.support()[0]
    if np.ndim(low) or np.isnan(low):
        raise ModelError(f"{caller}: {name}={describe_law(law)} is not one valid law.")
    if low < 0:
        raise ModelError(
            f"{caller}: {name}={describe_law(law)} can be negative; "
            "use a law on the positive numbers."
        )
    return law
