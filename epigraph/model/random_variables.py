"""SciPy's newer distribution objects, its random variables, as frozen laws.

The rest of epigraph uses the older interface, that of `stats.gamma(2)`. So a random variable is
wrapped as a family with that interface and no parameters, which is then frozen.

This module imports `scipy.stats`, which is slow. Pickles of models name `_Continuous`, `_Discrete`,
`_Held` and `_blank`, so those keep their names.
"""

import copy
import io
import math
import pickle
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np
from scipy import stats

from epigraph.model.scipy_laws import is_random_variable

# So that a tail index of exactly 1 or 2 counts as divergent, whichever way it is rounded.
_INDEX_ROUNDING = 1e-9


def frozen_law(variable: Any) -> Any:
    """A random variable as a frozen law, named as SciPy prints it."""
    discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
    family = _Discrete if discrete else _Continuous
    low, high = variable.support()
    name = " ".join(str(variable).split())
    return family(held=_Held(_copy(variable, {})), a=low[()], b=high[()], name=name).freeze()


# SciPy's own copies and pickles of Normal(mu, sigma) come back as the standard normal, because
# `Normal.__new__` chooses the class. So here a random variable is made by `object.__new__`.


def _copy(variable: Any, memo: dict[int, Any]) -> Any:
    memo[id(variable)] = duplicate = object.__new__(type(variable))
    for component in _components(variable):
        _copy(component, memo)
    vars(duplicate).update(copy.deepcopy(vars(variable), memo))
    return duplicate


def _components(variable: Any) -> Iterator[Any]:
    """The random variables that one is a transformation or a mixture of."""
    for value in vars(variable).values():
        yield from filter(is_random_variable, value if isinstance(value, list | tuple) else [value])


class _Pickler(cloudpickle.Pickler):
    """`make_distribution` and transformations make local classes, which plain pickle refuses."""

    def reducer_override(self, value: Any) -> Any:
        if is_random_variable(value):
            return _blank, (type(value),), vars(value)
        return super().reducer_override(value)


def _blank(kind: type) -> Any:
    return object.__new__(kind)


class _Held:
    """A random variable that nobody else refers to, so that copies may share it."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable

    def __deepcopy__(self, memo: Any) -> "_Held":
        return self

    def __getstate__(self) -> bytes:
        content = io.BytesIO()
        _Pickler(content).dump(self.variable)
        return content.getvalue()

    def __setstate__(self, state: bytes) -> None:
        self.variable = pickle.loads(state)


class _RandomVariableFamily:
    """Mixed into `rv_continuous` or `rv_discrete`, to pass each question to a random variable.

    The methods with a leading underscore are those that SciPy asks a subclass to give.
    """

    def __new__(cls, **keywords: Any) -> Any:
        return object.__new__(cls)  # `rv_discrete.__new__` would refuse the keyword `held`

    def __init__(self, held: _Held, **keywords: Any) -> None:
        self._held = held
        super().__init__(**keywords)

    @property
    def variable(self) -> Any:
        return self._held.variable

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing makes the family anew from these arguments.
        return super()._updated_ctor_param() | {"held": self._held}  # type: ignore[misc]

    def _cdf(self, x: np.ndarray) -> Any:
        return self.variable.cdf(x)

    def _sf(self, x: np.ndarray) -> Any:
        return self.variable.ccdf(x)

    def _ppf(self, q: np.ndarray) -> Any:
        return self._quantile(self.variable.icdf, q)

    def _isf(self, q: np.ndarray) -> Any:
        return self._quantile(self.variable.iccdf, q)

    def _quantile(self, invert: Any, q: np.ndarray) -> Any:
        try:
            found = invert(q)
        except TypeError:  # SciPy 1.17 fails on its way from a formula to inversion in a far tail
            found = invert(q, method="inversion")
        return np.clip(found, *self.variable.support())

    def _stats(self) -> tuple[Any, ...]:
        return self.variable.mean(), self.variable.variance(), None, None


class _Continuous(_RandomVariableFamily, stats.rv_continuous):
    def _pdf(self, x: np.ndarray) -> Any:
        return self.variable.pdf(x)

    def _logpdf(self, x: np.ndarray) -> Any:
        return self.variable.logpdf(x)

    def _stats(self) -> tuple[Any, ...]:
        # SciPy integrates a divergent moment to a finite number. A power tail tells which diverge.
        # If P(X > x) ~ x^(−index), the log density falls against log x with slope index + 1.
        with np.errstate(all="ignore"):
            near, far = np.real(self.variable.logpdf(np.array([1e30, 1e60])))
            index = (near - far) / math.log(1e30) - 1 - _INDEX_ROUNDING
        mean = math.inf if index <= 1 else self.variable.mean()
        variance = math.inf if index <= 2 else self.variable.variance()
        return mean, variance, None, None


class _Discrete(_RandomVariableFamily, stats.rv_discrete):
    def _pmf(self, k: np.ndarray) -> Any:
        return self.variable.pmf(k)
