"""What the limit equations ask of the local graph, and the answers where there is none.

A person's *clump* is all whom they would infect by local contacts, and their *susceptibility set*
all who would infect them so; both include the person. The local graph enters the limits through

    1 − f_S(1 − y)             `set_infected`, where y is the chance of infection `from_outside`
    1 − E[exp(−λA·s)]          `clump_success`, where a global contact succeeds with chance s
    Σ μ_k·x^k over k ≥ 1       `generation_sum`, which at x = 1 is E[C] − 1 = E[S] − 1

with S the size of the set and f_S its generating function, C and A the size and the total period
of the clump, and μ_k its mean number at distance k.

Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, section 2.3.
Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from epigraph.errors import NoTheoryError
from epigraph.exact import DiscreteLaw
from epigraph.messages import Call, InPython
from epigraph.model import Atoms, critical_outbreak_size
from epigraph.theory.estimate import Estimate
from epigraph.theory.numerics.arithmetic import COMPLEX_STEP, TINY, chance, either, hazard
from epigraph.theory.population.types import INITIAL, UNLISTED, Infectives, PersonTypes


class LargeClumps(NoTheoryError):
    """The local clumps are too large for the method that was tried."""


class Percolates(LargeClumps):
    """The local graph has clumps that are not small beside the population."""

    @classmethod
    def because(cls, evidence: str) -> "Percolates":
        """The error, with what shows it."""
        return cls(
            f"The local graph percolates, or nearly: {evidence}. These limits need clumps that are "
            "small beside the population. Use ",
            Call("simulate"),
            InPython("; in a town, theory.r0 and theory.calibrate still apply"),
            ".",
        )


def largest_clump(n: int) -> float:
    """The size from which clumps count as percolating: critical ones are of the order n^(2/3).

    In a small population that would rule out ordinary households, so up to 10 people are allowed,
    or a quarter of all if that is fewer.
    """
    return max(critical_outbreak_size(n) / 2, min(10, n / 4), 1)


class Clumps(NamedTuple):
    """A joint law of a clump's size and its total period times infectivity, in atoms."""

    sizes: np.ndarray
    infectiousness: np.ndarray
    weights: np.ndarray


class LocalLaws:
    """The local graph. A person who is asked about is taken not to be immune."""

    method = ""
    """Where the laws come from, for display."""
    has_contacts = True
    types: PersonTypes
    infectives: Infectives
    """Those whose global contacts `clump_success` needs."""
    to_types: Any
    """The matrix that takes the last axis of `clump_success` to means by type."""
    fastest = 0.0
    """The largest finite rate of an infective's local contacts."""
    typical_clump = 1.0
    """The size of the local set in which a typical case lies: E[S²]/E[S] or E[C²]/E[C]."""
    households: Sequence[Any] = ()
    """The types of household, if these are the exact laws of one partition."""
    batches: Sequence["LocalLaws"] = ()
    """The independent parts of a sample."""

    def among(self, types: PersonTypes) -> Self:
        """The same exact laws among changed people."""
        raise NotImplementedError

    def set_infected(self, from_outside: np.ndarray, seeded: bool) -> np.ndarray:
        """By type, the chance that someone in the susceptibility set is infected from outside."""
        raise NotImplementedError

    def set_infected_by_person(self, from_outside: np.ndarray) -> np.ndarray:
        """The same for each person, the initial infectives counted."""
        return self.set_infected(from_outside, True)[0][self.types.of_everyone]

    def global_success(self, success: np.ndarray) -> np.ndarray:
        """`PersonTypes.global_success`, in the form that the next two methods take."""
        return self.types.global_success(success, self.infectives)

    def clump_success(self, success: np.ndarray) -> np.ndarray:
        """The chance that someone in a person's clump makes a successful global contact."""
        raise NotImplementedError

    def initial_clump_success(self, success: np.ndarray) -> np.ndarray:
        """The same for the clump of the listed initial infectives together."""
        raise NotImplementedError

    def clumps(self, weights: np.ndarray) -> Clumps | None:
        """The clumps of people with these weights, where the laws can list them."""
        return None

    def initial_clumps(self) -> list[tuple[Clumps, float]]:
        """Those of the listed initial infectives, each with its number of independent copies."""
        raise NotImplementedError

    def local_mean_matrix(self, discount: float) -> np.ndarray | float:
        """The mean matrix of global contacts made by local cases, each local step discounted."""
        raise NotImplementedError

    def variance(self, from_outside: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        """Var Σ (1 + weight·Q) over the cases, over n, given the numbers initial and immune.

        Everyone is infected from outside independently. Returns the value and its standard error.
        """
        raise NotImplementedError

    def size_law(self, clump: bool) -> DiscreteLaw:
        """The law of C, or else of S."""
        raise NotImplementedError

    def mean_size(self) -> Estimate:
        """E[C] = E[S]."""
        law = self.size_law(clump=False)
        return Estimate(law.mean(), getattr(law, "mean_stderr", 0.0), self.method)


def variance_over_people(
    types: PersonTypes, means: np.ndarray, variances: np.ndarray, independent: bool
) -> float:
    """The variance, over n, of a sum of one independent term for each person.

    The terms' moments have a column for each type and rows for the immune, the initial and the
    susceptible, whose totals are fixed. Unless `independent`, so are the types' totals.
    """
    not_immune, initial = types.not_immune, types.initial_chance
    unlisted = types.status == UNLISTED
    shares = types.share * np.stack([1 - not_immune, not_immune * initial, types.susceptible])
    total = (shares * variances).sum()
    # It also matters from which types the immune and the initial happen to be drawn.
    shares, means = shares[:, unlisted], means[:, unlisted]
    centres = (shares * means).sum(axis=1) / np.maximum(shares.sum(axis=1), TINY)
    centred = means - centres[:, None]
    total += (shares * centred**2).sum()
    if not independent:
        total -= ((shares * centred).sum(axis=0) ** 2 / types.share[unlisted]).sum()
    return float(max(total, 0))


class NoLocalContacts(LocalLaws):
    """C = S = 1, and people may differ in any way.

    With `independent`, each person's type is drawn independently, which matters to the variance.
    """

    has_contacts = False

    def __init__(self, types: PersonTypes, independent: bool = False) -> None:
        self.types = types
        self.independent = independent

    def among(self, types: PersonTypes) -> "NoLocalContacts":
        return NoLocalContacts(types)

    @cached_property
    def _representatives(self) -> tuple[Infectives, sparse.csr_array]:
        """A few people with a period of 1, and the matrix that interpolates every type."""
        return self.types.infectives(np.arange(self.types.share.size), 1.0).condensed()

    @cached_property
    def infectives(self) -> Infectives:  # type: ignore[override]
        people = self._representatives[0]
        periods = self.types.quadrature.values
        return Infectives(
            mixing_type=people.mixing_type.repeat(periods.size),
            degree=people.degree.repeat(periods.size),
            infectiousness=np.outer(people.infectiousness, periods).ravel(),
        )

    @property
    def to_types(self) -> Any:  # type: ignore[override]
        return self._representatives[1]

    @cached_property
    def _over_period(self) -> tuple[Infectives, np.ndarray]:
        """Fewer infectives still, and the matrix that gives each representative's mean."""
        fewer, matrix = self.infectives.condensed()
        people, weights = self.to_types.shape[1], self.types.quadrature.weights
        return fewer, sparse.kron(sparse.eye_array(people), weights[None], format="csr") @ matrix

    def set_infected(self, from_outside: np.ndarray, seeded: bool) -> np.ndarray:
        return from_outside

    def global_success(self, success: np.ndarray) -> np.ndarray:
        fewer, matrix = self._over_period
        return np.stack([(matrix @ x.T).T for x in self.types.global_success(success, fewer)])

    def clump_success(self, success: np.ndarray) -> np.ndarray:
        return success

    def initial_clump_success(self, success: np.ndarray) -> np.ndarray:
        listed = np.flatnonzero(self.types.status == INITIAL)
        return chance(self.types.counts[listed] @ hazard(self.to_types[listed] @ success[0].T))

    def clumps(self, weights: np.ndarray) -> Clumps:
        infectiousness = self.infectives.infectiousness
        joint_weights = np.outer(weights, self.types.quadrature.weights).ravel()
        return Clumps(np.ones(infectiousness.size, int), infectiousness, joint_weights)

    def initial_clumps(self) -> list[tuple[Clumps, float]]:
        types = self.types
        periods, weights = types.quadrature
        return [
            (Clumps(np.ones(periods.size, int), types.infectivity[k] * periods, weights), count)
            for k, count in enumerate(types.counts * (types.status == INITIAL))
            if count
        ]

    def local_mean_matrix(self, discount: float) -> float:
        return 0.0

    def variance(self, from_outside: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        period = self.types.period
        p = from_outside
        nothing = np.zeros_like(from_outside)
        # The mean and the variance of a case's term. With no weight, an infinite moment is unused.
        if weight.any():
            size, spread = 1 + weight * period.mean, weight**2 * period.var
        else:
            size, spread = 1 + weight, weight
        means = np.stack([nothing, size, p * size])
        variances = np.stack([nothing, spread, p * (spread + (1 - p) * size**2)])
        return variance_over_people(self.types, means, variances, self.independent), 0.0

    def size_law(self, clump: bool) -> DiscreteLaw:
        return DiscreteLaw([1.0], 1, method="no local contacts")


class ExactLaws(LocalLaws):
    """A local graph among people who are alike, whose laws are known exactly.

    An immune person acts as one whose period is 0, so the `weights` of the period's rule add up
    to `not_immune`, the chance of not being immune.
    """

    def __init__(self, types: PersonTypes) -> None:
        self.types = types
        self.quadrature = types.quadrature
        periods = self.quadrature.values
        self.infectives = types.infectives(np.zeros(periods.size, int), periods)
        self.to_types = np.ones((types.share.size, 1))
        # The unlisted type comes first; if there is none, neither value is used.
        self.not_immune = types.not_immune[0] or 1.0
        self.weights = self.not_immune * self.quadrature.weights

    def generation_sum(self, discount: float) -> float:
        """Σ μ_k·discount^k over k ≥ 1, with μ_k the mean number at distance k."""
        raise NotImplementedError

    @cached_property
    def typical_clump(self) -> float:  # type: ignore[override]
        law = self.size_law(clump=False)
        return law.mean() + law.var() / law.mean()

    def survivors(self, escape: Any) -> Any:
        """The mean number of survivors, per person not listed."""
        raise NotImplementedError

    def survivors_variance(self, escape: float) -> float:
        """Their variance, per person not listed, if everyone is drawn independently."""
        raise NotImplementedError

    def local_mean_matrix(self, discount: float) -> np.ndarray:
        exerted = self.types.pressure_exerted.sum(axis=1)
        felt = self.types.hazard_rates[0][:1].toarray()
        return self.generation_sum(discount) * np.outer(exerted, felt)

    def mean_size(self) -> Estimate:
        return Estimate(1 + self.generation_sum(1.0), method=self.method)

    def variance(self, from_outside: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        types = self.types
        values, weights = self.quadrature
        unlisted = types.share[types.status == UNLISTED].sum()
        not_immune = self.not_immune
        mu = types.initial_chance[0]
        kappa = float(weight[0])
        escape = 1 - either(mu, from_outside[0])
        if not unlisted or not escape:
            return 0.0, 0.0
        # Three derivatives of the mean number of survivors, each by a complex step.
        step = 1j * COMPLEX_STEP
        mean = weights @ values
        by_escape = self.survivors(escape * (1 + step)).imag / COMPLEX_STEP
        # Tilting the period's law gives the covariance with the total of Q − E[Q].
        tilted = replace(types, quadrature=Atoms(values, weights * (1 + step * (values - mean))))
        nudged = replace(types, not_immune=types.not_immune + step)
        by_period = self.among(tilted).survivors(escape).imag / COMPLEX_STEP
        by_immunity = self.among(nudged).survivors(escape).imag / COMPLEX_STEP
        # Fixing the numbers immune and initial takes out the variance that those numbers explain.
        survivors = self.survivors_variance(escape) - not_immune * (1 - not_immune) * by_immunity**2
        survivors -= mu / (1 - mu) * by_escape**2 / not_immune
        cases = types.present.sum() - unlisted * self.survivors(escape)
        size = 1 + kappa * mean
        total = unlisted * (size**2 * survivors - 2 * kappa * size * by_period)
        from_periods = kappa**2 * types.period.var * cases if kappa else 0.0
        return float(max(total + from_periods, 0)), 0.0
