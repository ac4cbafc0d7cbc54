"""Fit the final size of one outbreak under homogeneous mixing."""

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
from epigraph.model import UNIT_PERIOD, Global, Model, as_period, checks
from epigraph.theory import homogeneous_final_size

_CALLER = "fit.outbreak"
_QUICK_WORK = 1e8
_FEW_SURVIVORS = 10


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
    period, n = as_period(period, _CALLER), checks.whole(_CALLER, "n", n, 1)
    model = Model(Global(rate=0), n=n, period=period, initial=initial, immune=immune)
    final_size = checks.whole(_CALLER, "final_size", final_size)
    if not initial <= final_size <= n - immune:
        raise InputError(
            f"{_CALLER}: final_size={final_size:,} must be from initial={initial:,}, whom it "
            f"includes, to the {n - immune:,} people who are not immune."
        )
    if not model.n_susceptible:
        raise InputError(
            f"{_CALLER}: nobody was susceptible, so the data cannot identify the rate."
        )
    kinds = {"exact": _Exact, "normal": _Normal, "poisson": _Poisson}
    if likelihood is not None and not (isinstance(likelihood, str) and likelihood in kinds):
        raise ModelError(
            f"{_CALLER}: likelihood={checks.show(likelihood)} must be 'exact', 'normal' or "
            "'poisson', or be left out."
        )
    chosen = kinds[likelihood or _suitable(_Outbreak(model, final_size))]
    return Fit(chosen(model, final_size))


def _suitable(data: "_Outbreak") -> str:
    period, (beta,) = data.base.period, data.start
    if (
        data.people <= MOST_HOMOGENEOUS
        and effort(data.people, beta, period, COARSE)[0] < _QUICK_WORK
    ):
        return "exact"
    if data.survivors < _FEW_SURVIVORS:
        return "poisson"
    if data.new and math.isfinite(period.var):
        normal = _Normal(data.base, data.final_size)
        if not normal.doubts(data.start):
            return "normal"
    return "exact"


class _Outbreak(Likelihood):
    """The parameter is the pair rate."""

    kind = "outbreak"

    def __init__(self, base: Model, final_size: int) -> None:
        self.base, self.final_size, self.people = base, final_size, base.n - base.n_immune
        self.new, self.survivors = final_size - base.n_initial, self.people - final_size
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
        base = self.base
        try:
            affordable(_CALLER, self.people, base.n_susceptible, self.start[0], base.period, COARSE)
        except ModelError as error:
            raise ModelError(
                f"{str(error).partition(' Use ')[0]} Give likelihood='normal' for a major outbreak "
                "or 'poisson' for few survivors; for a small one, use fit.minor_outbreaks."
            ) from None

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
                f"{_CALLER}: likelihood='normal' needs some new cases, some survivors and a period "
                "of finite variance. Use 'exact', or 'poisson' if there are few survivors."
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
        if abs(self.new - mean) >= deviation * math.sqrt(-2 * LOG_ZERO):
            return LOG_ZERO
        score = (self.new - mean) / deviation
        return -(score**2) / 2 - math.log(deviation * math.sqrt(2 * math.pi))

    def doubts(self, point: Point) -> tuple[str, ...]:
        if min(self.new, self.survivors) >= 3 * self._moments(point[0])[1]:
            return ()
        return (
            "The normal law is poor here: the final size is within three standard deviations of "
            "nobody or everybody. Prefer likelihood='exact'.",
        )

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

    def doubts(self, point: Point) -> tuple[str, ...]:
        # Each survivor spares about this many more, whom only survivors would have contacted.
        share = max(self.survivors, 1) / self.people
        spared = share * max(1, -math.log(share))
        if spared * math.sqrt(self.survivors) <= 0.3:
            return ()
        return ("There are too many survivors for a Poisson law. Prefer 'exact' or 'normal'.",)

    def law(self, point: Point) -> DiscreteLaw:
        from scipy import stats

        mean = self._mean(point[0])
        left = np.arange(min(self.base.n_susceptible, int(mean + 12 * mean**0.5) + 40), -1, -1)
        chances = stats.poisson.pmf(left, mean)
        return DiscreteLaw(chances / chances.sum(), self.people - left[0], method=self.method)
