"""Recognise and name SciPy distributions, and tell them apart.

In this package's code a *law* is a SciPy distribution. It is *frozen* once it has its parameters,
as `stats.gamma(2)` has. SciPy's newer objects, such as `stats.Normal(mu=1, sigma=2)`, are called
*random variables*.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from epigraph.display import show
from epigraph.errors import library_warnings_ignored

# For SciPy's laws with P(Q > x) ~ c·x^(−a): the index a, from the shape parameters. A key names
# all the families that share a formula.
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


_NEAR_UNDERFLOW = 1e-290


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


def is_discrete(law: Any) -> bool:
    """Whether a SciPy law is made of atoms."""
    return hasattr(getattr(law, "dist", law), "pmf")


def is_builtin_scipy_law(law: Any) -> bool:
    """Whether a frozen law is of one of SciPy's families, and does not merely share its name."""
    from scipy import stats

    return type(getattr(stats, str(law.dist.name), None)) is type(law.dist)


def tail_index(law: Any) -> float | None:
    """The a in P(X > x) ~ c·x^(−a), for a frozen law whose family is known to have such a tail."""
    for families, index in _TAIL_INDEX.items():
        if law.dist.name in families.split() and is_builtin_scipy_law(law):
            names = (law.dist.shapes or "").replace(",", " ").split()
            shapes = dict(zip(names, law.args, strict=False)) | law.kwds
            return index(*(shapes[name] for name in names))
    return None


def describe_law(law: Any) -> str:
    """A frozen law as one would type it, with long arguments cut short."""
    if hasattr(law.dist, "variable"):  # a random variable, whose name has its parameters
        return law.dist.name
    arguments = [show(a) for a in law.args] + [f"{k}={show(v)}" for k, v in law.kwds.items()]
    return f"{law.dist.name}({', '.join(arguments)})"


def law_content(law: Any) -> tuple[Any, ...]:
    """All that tells a frozen law from any other: its family, parameters and any own numbers."""
    from scipy import special

    given = (*enumerate(law.args), *law.kwds.items())
    parameters = tuple((key, np.asarray(value, dtype=float)) for key, value in given)
    if is_builtin_scipy_law(law):
        return law.dist.name, parameters
    if hasattr(law.dist, "xk"):  # a table of values and their probabilities
        return parameters, np.asarray(law.dist.xk, float), np.asarray(law.dist.pk, float)
    # A histogram or a user's own family is not determined by a name and arguments. So take its
    # arrays, and its values at points spread over the body and the tails. Saved sweeps hold digests
    # of these, so the points must not change.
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
    probes = np.where(probes > _NEAR_UNDERFLOW, probes, 0.0)
    return parameters, own, np.array([low, high], float), probes


def is_fully_described(law: Any) -> bool:
    """Whether `describe_law` gives every digit of what determines a frozen law."""
    return is_builtin_scipy_law(law) and not any(map(np.ndim, (*law.args, *law.kwds.values())))
