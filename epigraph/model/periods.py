"""Laws of the infectious period Q."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epigraph.errors import ModelError
from epigraph.model import checks
from epigraph.model.frozen import Frozen
from epigraph.model.quantiles import Atoms, Quantiles, tabulate_atoms, tabulate_quantiles
from epigraph.model.scipy_laws import (
    checked_law,
    describe_law,
    is_discrete,
    is_law,
    makes_random_variables,
)

_ROUNDING = 1e-13


class Period(Frozen):
    """The law of a period Q, with its transform φ(x) = E[exp(−xQ)]."""

    mean: float
    """E[Q], which may be infinite."""
    var: float
    """Var Q, which may be infinite."""
    law: Any
    """The same law as a frozen SciPy distribution."""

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
        slack = _ROUNDING * (most < 1)
        if p > most + slack:
            raise ModelError(
                f"p={p} is out of reach with period={self!r}: a period of 0 makes no contact, so "
                f"p can be at most P(Q > 0) = {most:.14g}. Lower p, or give a rate."
            )
        if not 0 < p < most - slack:
            return math.inf if p else 0.0
        with np.errstate(over="ignore"):
            rate = float(self._invert(math.log1p(-p)))
        if not rate < 1e290:
            raise ModelError(
                f"p={p} is out of reach with period={self!r}: so many periods are close to zero "
                f"that the rate would overflow. Lower p, or use p={most:.14g}."
            )
        return rate

    def quadrature(self, step: float = 1.0) -> Atoms:
        """Values and weights such that E[f(Q)] is `weights @ f(values)`.

        Twelve nodes cover each e^step-fold range of Q, which integrates exp(−xQ) to about 13
        digits; sharper functions need a smaller `step`. Tails of mass below 1e-31 are left out
        (more, up to 1e-10, where SciPy's quantile function gives out earlier).
        """
        return self.table if isinstance(self.table, Atoms) else self.table.quadrature(step)

    @cached_property
    def table(self) -> Atoms | Quantiles:
        """The law as arrays."""
        return tabulate_atoms(self.law) if is_discrete(self.law) else tabulate_quantiles(self.law)

    def _log_laplace(self, x: np.ndarray) -> Any:
        raise NotImplementedError

    def _invert(self, log_laplace: float) -> float:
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
    """A frozen SciPy law as a period. `Model` wraps such laws itself."""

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
    def _rule(self) -> Atoms:
        return self.quadrature()

    def _log_laplace(self, x: np.ndarray) -> Any:
        values, weights = self._rule
        distinct, back = np.unique(x, return_inverse=True)
        logs = np.empty(distinct.size)
        rows = max(1, 2**20 // values.size)
        for start in range(0, distinct.size, rows):
            exponent = -exposure(distinct[start : start + rows, None], values)
            loss = np.expm1(exponent) @ weights
            large = loss < -0.5
            part = np.log1p(np.where(large, 0, loss))
            with np.errstate(divide="ignore"):
                part[large] = np.log(np.exp(exponent[large]) @ weights)
            logs[start : start + rows] = part
        return logs[back].reshape(x.shape)

    def _invert(self, log_laplace: float) -> float:
        from scipy import optimize

        def excess(log_rate: float) -> float:
            return max(float(self._log_laplace(np.exp([log_rate]))[0]), -1e3) - log_laplace

        if excess(700) > 0:
            return math.inf
        return math.exp(optimize.brentq(excess, -750, 700, xtol=1e-14, maxiter=500))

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
    """Check a `period=` argument, and wrap it if it is a SciPy law."""
    if isinstance(period, Period):
        return period
    if not (is_law(period) or makes_random_variables(period)):
        example = period if checks.is_real(period) and period > 0 else 1.0
        raise ModelError(
            f"{caller}: {name}={checks.show(period)} must be a law, such as Constant({example}), "
            f"Exponential(mean={example}), Gamma(shape=2, mean={example}) or a frozen SciPy law "
            "like scipy.stats.lognorm(0.5)."
        )
    wrapped = ScipyPeriod(checked_law(caller, name, period))
    if name != "latent" and not wrapped.positive_probability:
        raise ModelError(
            f"{caller}: {name}={wrapped!r} is always zero; use a law that can be positive."
        )
    return wrapped
