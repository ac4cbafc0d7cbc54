"""Fit the final size of one outbreak under homogeneous mixing.

The likelihood is the probability of that one number. It is exact where that is quick, and otherwise
comes from the normal limit of a major outbreak, or the Poisson limit of the number never infected.
As in the papers, h is the number of initial susceptibles, m that of index cases, and β the pair
rate.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from epigraph.errors import InputError, ModelError
from epigraph.exact import COARSE, MOST_HOMOGENEOUS, DiscreteLaw, affordable, chain, effort
from epigraph.exact import final_size as exact_final_size
from epigraph.fit.fit_result import Fit
from epigraph.fit.likelihood import LOG_ZERO, Cells, Likelihood, Quantity, floored_log
from epigraph.fit.likelihood_surface import Point
from epigraph.fit.models import mass_action
from epigraph.messages import (
    Argument,
    Caller,
    InPython,
    Message,
)
from epigraph.model import UNIT_PERIOD, Global, Model, as_period, checks
from epigraph.theory import homogeneous_final_size

_CALLER = "fit.outbreak"
_QUICK_WORK = 1e8
"""In the units of `effort`: a tenth of a second for each of the fit's many evaluations."""
_FEW_SURVIVORS = 10
"""With fewer people never infected, the Poisson limit is preferred to the normal."""
_MOST_POISSON_SHIFT = 0.3
"""How far, in standard deviations, the Poisson mean may be out before there is a warning."""


def outbreak(
    final_size: int,
    *,
    n: int,
    period: Any = UNIT_PERIOD,
    initial: int = 1,
    immune: int = 0,
    likelihood: str | None = None,
) -> Fit:
    """Estimate the contact rate from how many were infected in one homogeneous outbreak.

    Parameters
    ----------
    final_size
        The number of cases, the initial infectives included.
    n, period, initial, immune
        As for `Model`; `initial` and `immune` are counts.
    likelihood
        "exact"; "normal", the distribution of a major outbreak, which Barbour and Utev (2004)
        justify as a likelihood; or "poisson", the distribution of a few survivors (Ball and Neal
        2004). By default the exact one if it is quick, else the one that suits the data.
        `Fit.method` names it.

    Returns
    -------
    Fit
        With the global `rate`, and `r0` = rate · E[Q], which is R0 before anyone was immune.

    References
    ----------
    Ball (1986).

    Scalia-Tomba (1985).

    Barbour and Utev (2004), Theorem 3.3.

    Ball and Neal (2004), Theorem 3.1.

    Examples
    --------
    Smallpox in Abakaliki:

    >>> import epigraph as eg
    >>> round(outbreak(30, n=120, period=eg.Exponential()).params["r0"], 3)
    1.136
    """
    initial = checks.whole(_CALLER, "initial", initial, 1)
    immune = checks.whole(_CALLER, "immune", immune)
    period = as_period(period, _CALLER)
    n = checks.whole(_CALLER, "n", n, 1)
    model = Model(Global(rate=0), n=n, period=period, initial=initial, immune=immune)
    final_size = checks.whole(_CALLER, "final_size", final_size)
    if not initial <= final_size <= n - immune:
        raise InputError(
            Caller(_CALLER),
            Argument("final_size", final_size),
            " must be from ",
            Argument("initial", initial),
            f", whom it includes, to the {n - immune:,} people who are not immune.",
        )
    if not model.n_susceptible:
        raise InputError(
            Caller(_CALLER), "nobody was susceptible, so the data cannot identify the rate."
        )
    kinds = {"exact": _Exact, "normal": _Normal, "poisson": _Poisson}
    if likelihood is not None and not (isinstance(likelihood, str) and likelihood in kinds):
        raise ModelError(
            Caller(_CALLER),
            Argument("likelihood", likelihood),
            " must be 'exact', 'normal' or 'poisson', or be left out.",
        )
    chosen = kinds[likelihood or _default_likelihood(_Outbreak(model, final_size))]
    return Fit(chosen(model, final_size))


def _default_likelihood(data: "_Outbreak") -> str:
    """The exact likelihood if it is quick, or if neither limit suits the data."""
    period = data.base.period
    (beta,) = data.start
    if (
        data.people <= MOST_HOMOGENEOUS
        and effort(data.people, beta, period, COARSE)[0] < _QUICK_WORK
    ):
        return "exact"
    if data.survivors < _FEW_SURVIVORS:
        return "poisson"
    if data.new and math.isfinite(period.var):
        normal = _Normal(data.base, data.final_size)
        if not normal.warnings(data.start):
            return "normal"
    return "exact"


class _Outbreak(Likelihood):
    """Base of the three likelihoods. The parameter is the pair rate."""

    kind = "outbreak"

    def __init__(self, base: Model, final_size: int) -> None:
        self.base = base
        """The model, but for its rate."""
        self.final_size = final_size
        self.people = base.n - base.n_immune
        self.new = final_size - base.n_initial
        self.survivors = self.people - final_size
        # Start where escaping every case is about as likely as the share never infected.
        escape = (self.survivors + 0.5) / (base.n_susceptible + 1)
        p = -math.expm1(math.log(escape) / final_size)
        self.start = (base.period.pair_rate(p * base.period.positive_probability),)
        self.data = f"one outbreak of {final_size:,} among {base.n:,} people"
        self.method = f"{self.method}, period {base.period!r}"
        self._check()

    def _check(self) -> None:
        """Refuse data for which this likelihood cannot be had."""

    def quantities(self) -> dict[str, Quantity]:
        n, mean = self.base.n, self.base.period.mean
        found = {"rate": Quantity(lambda x: n * x[0], 0)}
        if math.isfinite(mean):
            found["r0"] = Quantity(lambda x: n * x[0] * mean, 0)
        return found

    def cells(self, point: Point) -> Cells:
        row = {"final_size": self.final_size, "observed": 1, "expected": math.exp(self(point))}
        return Cells({name: np.array([value]) for name, value in row.items()})

    def model(self, point: Point) -> Model:
        return self.base.replace(mass_action(self.base.n * point[0], self.base.period))


class _Exact(_Outbreak):
    method = "exact likelihood"

    def _check(self) -> None:
        advice = Message(
            "Give ",
            Argument("likelihood", "normal"),
            " for a major outbreak or 'poisson' for few people never infected",
            InPython("; for a small one, use fit.minor_outbreaks"),
            ".",
        )
        susceptibles, period = self.base.n_susceptible, self.base.period
        affordable(_CALLER, self.people, susceptibles, self.start[0], period, COARSE, advice)

    def __call__(self, point: Point) -> float:
        h, m, period = self.base.n_susceptible, self.base.n_initial, self.base.period
        found = chain(h, m, point[0], period, tolerance=COARSE, most=self.new)
        return float(floored_log(found.new_cases[self.new]))

    def law(self, point: Point) -> DiscreteLaw:
        return exact_final_size(self.model(point))


class _Normal(_Outbreak):
    method = "normal likelihood of a major outbreak"

    def _check(self) -> None:
        if not (self.new and self.survivors and math.isfinite(self.base.period.var)):
            raise ModelError(
                Caller(_CALLER),
                Argument("likelihood", "normal"),
                " needs some new cases, some people never infected and a period of finite "
                "variance. Use 'exact', or 'poisson' if few were never infected.",
            )

    def _moments(self, beta: float) -> tuple[float, float]:
        """The mean and the standard deviation of the new cases (Scalia-Tomba 1985)."""
        h, m, period = self.base.n_susceptible, self.base.n_initial, self.base.period
        force = beta * period.mean
        if not 0 < force < math.inf:
            return (h if force else 0), 0.0
        new = h * homogeneous_final_size(force * h, m / h)
        left = h * math.exp(-force * (m + new))
        variance = left * new / h + period.var * (beta * left) ** 2 * (m + new)
        return new, math.sqrt(variance) / (1 - force * left)

    def __call__(self, point: Point) -> float:
        mean, deviation = self._moments(point[0])
        # So far out the density is below the floor. This also covers a deviation of 0.
        if abs(self.new - mean) >= deviation * math.sqrt(-2 * LOG_ZERO):
            return LOG_ZERO
        score = (self.new - mean) / deviation
        return -(score**2) / 2 - math.log(deviation * math.sqrt(2 * math.pi))

    def warnings(self, point: Point) -> tuple[Message, ...]:
        if min(self.new, self.survivors) >= 3 * self._moments(point[0])[1]:
            return ()
        warning = Message(
            "The normal distribution is poor here: the final size is within three standard "
            "deviations of nobody or everybody. Prefer ",
            Argument("likelihood", "exact"),
            ".",
        )
        return (warning,)

    def law(self, point: Point) -> Any:
        from scipy import stats

        mean, deviation = self._moments(point[0])
        return stats.norm(self.base.n_initial + mean, deviation)


class _Poisson(_Outbreak):
    method = "Poisson likelihood of the survivors of a major outbreak"

    def _mean(self, beta: float) -> float:
        """The mean number of susceptibles whom nobody at all would contact."""
        contact = float(self.base.period.contact_probability(beta))
        with np.errstate(divide="ignore"):
            return self.base.n_susceptible * math.exp(
                (self.people - 1) * np.log1p(-min(contact, 1))
            )

    def __call__(self, point: Point) -> float:
        mean = self._mean(point[0])
        chance = special.xlogy(self.survivors, mean) - mean - special.gammaln(self.survivors + 1)
        return max(float(chance), LOG_ZERO)

    def warnings(self, point: Point) -> tuple[Message, ...]:
        # Each survivor spares about this many more, whom only survivors would have contacted.
        share = max(self.survivors, 1) / self.people
        spared = share * max(1, -math.log(share))
        if spared * math.sqrt(self.survivors) <= _MOST_POISSON_SHIFT:
            return ()
        warning = Message(
            "Too many people were never infected for a Poisson distribution. Prefer 'exact' or "
            "'normal'."
        )
        return (warning,)

    def law(self, point: Point) -> DiscreteLaw:
        from scipy import stats

        mean = self._mean(point[0])
        far_in_the_tail = int(mean + 12 * mean**0.5) + 40
        left = np.arange(min(self.base.n_susceptible, far_in_the_tail), -1, -1)
        chances = stats.poisson.pmf(left, mean)
        return DiscreteLaw(chances / chances.sum(), self.people - left[0], method=self.method)
