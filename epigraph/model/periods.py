"""Distributions of the infectious period Q.

An infective who makes contacts with someone at rate x misses them with probability
φ(x) = E[exp(−xQ)], the Laplace transform of Q.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Message, Placeholder, Value
from epigraph.model import checks
from epigraph.model.frozen import Frozen
from epigraph.model.law_arguments import checked_law, law_argument
from epigraph.model.quantiles import Atoms, Quantiles, tabulate_atoms, tabulate_quantiles
from epigraph.model.scipy_laws import (
    describe_law,
    is_discrete,
    is_law,
    makes_random_variables,
)

# The error in P(Q > 0), where that is found by adding up probabilities.
_ROUNDING = 1e-13
# A larger pair rate leaves too little headroom below the largest float, about 1e308.
_MAX_RATE = 1e290
# The logarithms of positive floats lie roughly between these.
_MIN_LOG_RATE = -750
_MAX_LOG_RATE = 700
# Stands in for log φ = −∞, so that the root finder sees only finite values.
_MIN_LOG_LAPLACE = -1e3
# How many products of a rate and a period to hold in memory at once.
_BLOCK_ENTRIES = 2**20


class Period(Frozen):
    """The distribution of a period Q, with its Laplace transform φ(x) = E[exp(−xQ)]."""

    mean: float
    """E[Q], which may be infinite."""
    var: float
    """Var Q, which may be infinite."""
    law: Any
    """The same distribution, as a frozen SciPy one."""

    @property
    def positive_probability(self) -> float:
        """P(Q > 0): the most that a contact probability can be."""
        return 1.0

    def log_laplace(self, x: ArrayLike) -> Any:
        """log φ(x), which keeps its digits where φ is near 0 or 1."""
        with np.errstate(over="ignore"):
            return self._log_laplace(np.asarray(x, dtype=float))

    def laplace(self, x: ArrayLike) -> Any:
        """φ(x): the probability of no contact at rate x during the period."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_laplace(x))

    def contact_probability(self, x: ArrayLike) -> Any:
        """1 − φ(x), without cancellation at small x."""
        with np.errstate(over="ignore"):
            return -np.expm1(self.log_laplace(x))

    def pair_rate(self, p: float) -> float:
        """The rate β at which 1 − φ(β) = p. It is infinite at p = P(Q > 0), which is usually 1."""
        most = self.positive_probability
        slack = _ROUNDING if most < 1 else 0.0
        if p > most + slack:
            raise ModelError(
                self._out_of_reach(p),
                "a period of 0 makes no contact, so ",
                Argument("p"),
                f" can be at most P(Q > 0) = {most:.14g}. Lower ",
                Argument("p"),
                ", or give a rate.",
            )
        if not 0 < p < most - slack:
            return math.inf if p else 0.0
        with np.errstate(over="ignore"):
            rate = float(self._invert(math.log1p(-p)))
        if not rate < _MAX_RATE:
            raise ModelError(
                self._out_of_reach(p),
                "so many periods are close to zero that the rate would overflow. Lower ",
                Argument("p"),
                ", or use ",
                Argument("p", Placeholder(f"{most:.14g}")),
                ".",
            )
        return rate

    def _out_of_reach(self, p: float) -> Message:
        return Message(Argument("p", p), " is out of reach with ", Argument("period", self), ": ")

    def quadrature(self, step: float = 1.0) -> Atoms:
        """Values and weights such that E[f(Q)] is `weights @ f(values)`.

        Twelve nodes cover each e^step-fold range of Q, which integrates exp(−xQ) to about 13
        digits; sharper functions need a smaller `step`. Tails of mass below 1e-31 are left out
        (more, up to 1e-10, where SciPy's quantile function gives out earlier).
        """
        return self.table if isinstance(self.table, Atoms) else self.table.quadrature(step)

    @cached_property
    def table(self) -> Atoms | Quantiles:
        """The distribution as arrays."""
        return tabulate_atoms(self.law) if is_discrete(self.law) else tabulate_quantiles(self.law)

    def _log_laplace(self, x: np.ndarray) -> Any:
        raise NotImplementedError

    def _invert(self, log_laplace: float) -> float:
        """The rate x at which log φ(x) has this value."""
        raise NotImplementedError


class Constant(Period):
    """A period of fixed length, which gives the Reed–Frost epidemic.

    Parameters
    ----------
    value
        The length, above zero.

    Examples
    --------
    >>> Constant(4.1).mean
    4.1
    """

    value: float

    def __init__(self, value: float = 1.0) -> None:
        value = checks.positive("Constant", "value", value)
        self._set(value=value, mean=value, var=0.0)

    @cached_property
    def law(self) -> Any:
        from scipy import stats

        return stats.rv_discrete(values=([self.value], [1.0])).freeze()

    @cached_property
    def table(self) -> Atoms:
        return Atoms(np.array([self.value]), np.ones(1))

    def _log_laplace(self, x: np.ndarray) -> Any:
        return -x * self.value

    def _invert(self, log_laplace: float) -> float:
        return -log_laplace / self.value

    def __repr__(self) -> str:
        return f"Constant({self.value})"


class Gamma(Period):
    """A gamma period; a whole-number `shape` is that many exponential stages.

    Parameters
    ----------
    shape
        The shape, above zero. The variance is `mean`² / `shape`.
    mean
        The mean length.

    Examples
    --------
    >>> Gamma(shape=2, mean=4.0).var
    8.0
    """

    shape: float

    def __init__(self, shape: float, mean: float = 1.0) -> None:
        shape = checks.positive(type(self).__name__, "shape", shape)
        mean = checks.positive(type(self).__name__, "mean", mean)
        self._set(shape=shape, mean=mean, var=mean * mean / shape)

    @cached_property
    def law(self) -> Any:
        from scipy import stats

        return stats.gamma(self.shape, scale=self.mean / self.shape)

    def _log_laplace(self, x: np.ndarray) -> Any:
        return -self.shape * np.log1p(x * (self.mean / self.shape))

    def _invert(self, log_laplace: float) -> float:
        return np.expm1(-log_laplace / self.shape) * self.shape / self.mean

    def __repr__(self) -> str:
        return f"Gamma(shape={self.shape}, mean={self.mean})"


class Exponential(Gamma):
    """An exponential period, which gives the Markov epidemic with recovery rate 1 / `mean`.

    Parameters
    ----------
    mean
        The mean length.

    Examples
    --------
    >>> float(Exponential(mean=1.0).contact_probability(1.0))
    0.5
    """

    def __init__(self, mean: float = 1.0) -> None:
        super().__init__(1.0, mean)

    def __repr__(self) -> str:
        return f"Exponential(mean={self.mean})"


class ScipyPeriod(Period):
    """A frozen SciPy distribution as a period. `Model` wraps one in this itself."""

    def __init__(self, law: Any) -> None:
        self._set(law=law)

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return _moment(self.law.mean)

    @cached_property
    def var(self) -> float:  # type: ignore[override]
        return _moment(self.law.var)

    @cached_property
    def positive_probability(self) -> float:
        if not is_discrete(self.law) or self.law.support()[0] > 0:
            return 1.0
        values, weights = self.quadrature()
        return 1 - float(weights[values == 0].sum())

    @cached_property
    def _default_quadrature(self) -> Atoms:
        return self.quadrature()

    def _log_laplace(self, x: np.ndarray) -> Any:
        values, weights = self._default_quadrature
        distinct, inverse = np.unique(x, return_inverse=True)
        logs = np.empty(distinct.size)
        rows = max(1, _BLOCK_ENTRIES // values.size)
        for start in range(0, distinct.size, rows):
            exponent = -exposure(distinct[start : start + rows, None], values)
            # Where φ is near 1, its digits are in φ − 1; where it is small, in φ itself.
            phi_minus_one = np.expm1(exponent) @ weights
            small = phi_minus_one < -0.5
            block = np.log1p(np.where(small, 0, phi_minus_one))
            with np.errstate(divide="ignore"):
                block[small] = np.log(np.exp(exponent[small]) @ weights)
            logs[start : start + rows] = block
        return logs[inverse].reshape(x.shape)

    def _invert(self, log_laplace: float) -> float:
        from scipy import optimize

        # The rate may be of any order of magnitude, so the root is sought in its logarithm.
        def excess(log_rate: float) -> float:
            found = float(self._log_laplace(np.exp([log_rate]))[0])
            return max(found, _MIN_LOG_LAPLACE) - log_laplace

        if excess(_MAX_LOG_RATE) > 0:
            return math.inf
        return math.exp(
            optimize.brentq(excess, _MIN_LOG_RATE, _MAX_LOG_RATE, xtol=1e-14, maxiter=500)
        )

    def __repr__(self) -> str:
        return describe_law(self.law)


UNIT_PERIOD = Constant(1.0)
"""The period wherever none is given."""


def exposure(rates: ArrayLike, periods: ArrayLike) -> np.ndarray:
    """Rates times periods. A period of 0 makes no contact, even at an infinite rate."""
    with np.errstate(over="ignore"):
        return np.where(np.greater(periods, 0), rates, 0.0) * periods


def _moment(compute: Callable[[], float]) -> float:
    """SciPy reports some divergent moments as NaN; on the positive numbers they are infinite."""
    with np.errstate(all="ignore"):
        value = float(compute())
    return value if value >= 0 else math.inf


def as_period(period: Any, caller: str = "Model", name: str = "period") -> Period:
    """Check a `period=` argument, and wrap it if it is a SciPy distribution."""
    if isinstance(period, Period):
        return period
    if not (is_law(period) or makes_random_variables(period)):
        mean = period if checks.is_real(period) and period > 0 else 1.0
        examples = InPython(
            f"Constant({mean}), Exponential(mean={mean}), Gamma(shape=2, mean={mean}) or a frozen "
            "SciPy distribution like scipy.stats.lognorm(0.5)",
            otherwise=Value({"kind": "Exponential", "mean": mean}),
        )
        raise ModelError(
            Caller(caller),
            Argument(name, period),
            " must be a distribution, such as ",
            examples,
            ".",
        )
    wrapped = ScipyPeriod(checked_law(caller, name, period))
    if name != "latent" and not wrapped.positive_probability:
        raise ModelError(
            Caller(caller),
            law_argument(name, wrapped.law),
            " is always zero; use a distribution that can be positive.",
        )
    return wrapped
