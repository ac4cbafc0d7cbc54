"""Fit the total progeny of a branching process to the sizes of many small outbreaks.

A case with period Q has Poisson(R0 · Q / E[Q]) offspring. For a constant or gamma period, Dwass's
(1969) formula gives the probability of each size. For any other period, and for the chance of
reaching a size, the cases act one at a time: the number waiting to act is then a random walk, and
the outbreak ends when it hits 0.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from epigraph import display
from epigraph.errors import InputError, ModelError
from epigraph.exact import DiscreteLaw, period_rule
from epigraph.fit.fit_result import Fit
from epigraph.fit.likelihood import LOG_ZERO, Cells, Likelihood, Quantity, as_data, floored_log
from epigraph.fit.likelihood_surface import Point
from epigraph.fit.models import mass_action
from epigraph.fit.renamed_attributes import RenamedAttributes
from epigraph.messages import (
    Argument,
    Caller,
    Message,
)
from epigraph.model import (
    UNIT_PERIOD,
    Constant,
    Gamma,
    Model,
    Period,
    as_period,
    checks,
    exposure,
    is_tally,
)
from epigraph.theory import dwass, minor_outbreak

_CALLER = "fit.minor_outbreaks"
_LONGEST_WALK = 1000
"""The largest size for the random walk, whose work grows as the cube of the size."""


def minor_outbreaks(
    sizes: Any,
    *,
    period: Any = UNIT_PERIOD,
    initial: int = 1,
    major: int | None = None,
    n: int = 1_000_000,
) -> Fit:
    """Estimate R0 from the sizes of independent outbreaks, each far smaller than the population.

    A constant period gives the Borel–Tanner distribution. A gamma period gives negative binomial
    offspring, whose dispersion k is its shape (Blumberg and Lloyd-Smith 2013).

    Parameters
    ----------
    sizes
        Each outbreak's final size, initial infectives included, or `{size: number of outbreaks}`.
    period
        The distribution of the infectious period, or "gamma" to estimate the shape of one with
        mean 1.
    initial
        The number of initial infectives in each outbreak.
    major
        An outbreak of this size or more, at most 1,000, only counts as having reached it. Without
        such outbreaks the estimate is always below 1.
    n
        The number of people in `Fit.model`. The estimates do not depend on it.

    Returns
    -------
    Fit
        With `r0`, the global `rate`, and the `shape` if it was estimated.

    References
    ----------
    Dwass (1969).

    Blumberg and Lloyd-Smith (2013).

    Examples
    --------
    >>> round(minor_outbreaks({1: 60, 2: 20, 5: 20}).params["r0"], 4)  # 1 − 1 / mean size
    0.5
    """
    initial = checks.whole(_CALLER, "initial", initial, 1)
    known = None if isinstance(period, str) and period == "gamma" else as_period(period, _CALLER)
    if known is not None and math.isinf(known.mean):
        raise ModelError(
            Caller(_CALLER),
            Argument("period", known),
            " must have a finite mean, or R0 is infinite.",
        )
    counts = _count_sizes(sizes, initial)
    if major is not None:
        major = checks.whole(_CALLER, "major", major)
        if not initial < major <= _LONGEST_WALK:
            raise ModelError(
                Caller(_CALLER),
                Argument("major", major),
                " must be above ",
                Argument("initial", initial),
                f" and at most {_LONGEST_WALK:,}.",
            )
    n = checks.whole(_CALLER, "n", n, initial)
    likelihood = _TotalProgenyLikelihood(counts, known, initial, major, n)
    if likelihood.needs_walk and likelihood.end > _LONGEST_WALK + 1:
        raise ModelError(
            Caller(_CALLER),
            "with ",
            Argument("period", known),
            f", sizes may be at most {_LONGEST_WALK:,}, but one is {max(counts):,}. Give ",
            Argument("major", _LONGEST_WALK),
            ", or a Constant or Gamma period.",
        )
    return Fit(likelihood)


def _count_sizes(sizes: Any, initial: int) -> Counter[int]:
    if hasattr(sizes, "columns"):
        raise InputError(
            Caller(_CALLER), Argument("sizes"), " is a DataFrame; give its column of sizes."
        )
    if not (isinstance(sizes, Mapping) or is_tally(sizes)):
        sizes = Counter(as_data(checks.whole_array, _CALLER, "sizes", sizes, initial).tolist())
    counts = Counter[int]()
    for size, count in sizes.items():
        if as_data(checks.whole, _CALLER, f"sizes[{checks.show(size)}]", count):
            counts[as_data(checks.whole, _CALLER, "size", size, initial)] += int(count)
    if not counts:
        raise InputError(
            Caller(_CALLER), Argument("sizes"), " holds no outbreak; give at least one."
        )
    return counts


class _TotalProgenyLikelihood(Likelihood, RenamedAttributes):
    """The parameters are R0 and, unless the period is given, its gamma shape."""

    kind = "minor_outbreaks"
    _RENAMED: ClassVar = {"no_start": "chance_of_zero_periods", "walks": "needs_walk"}

    def __init__(
        self, counts: Counter[int], period: Period | None, initial: int, major: int | None, n: int
    ) -> None:
        self.period = period
        self.initial = initial
        self.major = major
        self.n = n
        self.chance_of_zero_periods = (
            0.0 if period is None else (1 - period.positive_probability) ** initial
        )
        """The chance that every index case has a period of 0."""
        self.end = major or max(counts) + 1
        """Outbreaks of this size or more are only known to have reached it."""
        self.sizes = np.array([size for size in counts if size < self.end], dtype=np.int64)
        self.counts = np.array([counts[size] for size in self.sizes], dtype=np.int64)
        self.reached = counts.total() - int(self.counts.sum())
        """The number of outbreaks that reached `end`."""
        self.needs_walk = bool(self.reached) or not isinstance(period, Constant | Gamma | None)
        if major:  # with no size between the two extremes, only their ratio is known
            self.freedom = major - initial if (self.sizes > initial).any() else 1
        cases = sum(min(size, self.end) * count for size, count in counts.items())
        r0 = 1 - initial * counts.total() / (cases + 0.5)
        self.start = (r0, 1.0) if period is None else (r0,)
        self.data = display.count(counts.total(), "outbreak")
        if major:
            self.data += f", {self.reached:,} of them major"
        assumed = "a gamma period" if period is None else f"period {period!r}"
        self.method = f"branching-process likelihood, {assumed}"
        if not self.reached:
            note = Message(
                "This takes every outbreak to be in the data. Minor outbreaks alone look the same "
                "above the threshold as below it: if major ones were left out, add them and give ",
                Argument("major"),
                ".",
            )
            self.notes = (note,)

    def _shape(self, point: Point) -> float | None:
        """The period's gamma shape, infinite if it is constant; None for any other period."""
        if self.period is None:
            return max(point[1], 1e-100)
        return dwass.gamma_shape(self.period)

    def _offspring(self, point: Point, end: int) -> tuple[np.ndarray, np.ndarray]:
        """P(k offspring) and P(more than k), for k below `end`."""
        k = np.arange(end)
        r0 = min(point[0], 1e300)
        shape = self._shape(point)
        if shape is None:  # a mixture of Poisson distributions, by quadrature over the period
            assert self.period is not None
            values, weights, _ = period_rule(self.period, end, deep=False)
            with np.errstate(over="ignore"):
                means = np.minimum(exposure(r0 / self.period.mean, values), 1e300)
            exactly = np.exp(dwass.log_offspring(k[:, None], means, 1.0, math.inf)) @ weights
            beyond = special.pdtrc(end - 1, means) @ weights
        else:
            exactly = np.exp(dwass.log_offspring(k, np.ones(1), r0, shape))
            if math.isinf(shape):
                beyond = special.pdtrc(end - 1, r0)
            elif r0 < shape:  # the negative binomial's tail, by the form with the smaller argument
                beyond = special.betainc(end, shape, r0 / (r0 + shape))
            else:
                beyond = special.betaincc(shape, end, shape / (r0 + shape))
        # Summed from the top, so that a small tail keeps its digits.
        more = np.cumsum(np.append(beyond, exactly[:0:-1]))[::-1]
        return exactly, more

    def _by_random_walk(self, point: Point, end: int) -> np.ndarray:
        """The chance of each size below `end`, then of reaching it, as sums of positive terms."""
        exactly, more = self._offspring(point, end)
        found = np.zeros(end + 1)
        waiting = np.zeros(end - 1)  # waiting[i] is the chance that i + 1 cases wait to act
        waiting[self.initial - 1] = 1
        for acted in range(1, end):
            found[end] += waiting @ more[: waiting.size][::-1]  # offspring enough to reach `end`
            waiting = np.convolve(waiting, exactly[: waiting.size])[: waiting.size]
            found[acted] = waiting[0]  # nobody is left to act
            waiting = waiting[1:]
        return found

    def __call__(self, point: Point) -> float:
        if math.isinf(point[0]) and not self.chance_of_zero_periods:
            return LOG_ZERO * float(self.counts.sum())
        shape = self._shape(point)
        walk = (
            floored_log(self._by_random_walk(point, self.end)) if self.needs_walk else np.zeros(1)
        )
        logs = (
            walk[self.sizes]
            if shape is None
            else dwass.log_total_progeny(self.sizes, self.initial, point[0], shape)
        )
        return float(
            self.counts @ np.maximum(logs, LOG_ZERO * self.sizes) + self.reached * walk[-1]
        )

    def quantities(self) -> dict[str, Quantity]:
        mean = 1.0 if self.period is None else self.period.mean
        found = {"r0": Quantity(lambda x: x[0], 0), "rate": Quantity(lambda x: x[0] / mean, 0)}
        if self.period is None:
            found["shape"] = Quantity(lambda x: x[1], 1)
        return found

    def contains(self, other: Self) -> bool:
        return other.period is not None and dwass.gamma_shape(other.period) is not None

    def cells(self, point: Point) -> Cells:
        end = min(self.end, self.initial + _LONGEST_WALK)
        sizes = np.arange(self.initial, end + 1)
        shape = self._shape(point)
        if shape is None or self.needs_walk:
            chances = self._by_random_walk(point, end)[self.initial :]
        else:
            chances = np.exp(dwass.log_total_progeny(sizes, self.initial, point[0], shape))
            chances[-1] = max(0, 1 - chances[:-1].sum())
        observed = np.zeros(sizes.size, dtype=np.int64)
        np.add.at(observed, np.minimum(self.sizes, end) - self.initial, self.counts)
        observed[-1] += self.reached
        columns = {"final_size": sizes, "or_more": sizes == end, "observed": observed}
        return Cells(columns | {"expected": observed.sum() * chances}, np.zeros(sizes.size))

    def model(self, point: Point) -> Model:
        period = self.period or (UNIT_PERIOD if math.isinf(point[1]) else Gamma(point[1]))
        layer = mass_action(point[0] / period.mean, period)
        return Model(layer, n=self.n, period=period, initial=self.initial)

    def law(self, point: Point) -> DiscreteLaw:
        if math.isinf(point[0]):
            return DiscreteLaw([self.chance_of_zero_periods], self.initial)
        return minor_outbreak(self.model(point))


_Sizes = _TotalProgenyLikelihood  # its name in the pickles of releases up to 0.3.1
