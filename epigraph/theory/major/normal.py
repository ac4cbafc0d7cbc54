"""The normal law of a major outbreak's size, by embedding.

Infect everyone from outside independently, at the final pressure. With R the number of cases that
follow and A their total period, the final size has the variance of

    R + κA,       κ = λr′/(1 − R_G·r′),       r′ = dz/d(pressure),

given the numbers initial and immune. Without local layers that is n times

    ((1 − μ)·c + K·d²·z)/(1 − αd)²,       d = (1 − μ)·M′(αz),

where c is the mean of F_i(1 − F_i), α = E[Q] and K = Var Q. Random graphs are in `stub_pairing`.
For the Reed–Frost epidemic the density is close in ratio at each size (`_reed_frost`).

    κ  `weight`, for each type      R_G·r′ = αd  `slopes`      Var(R + κA)/n  `LocalLaws.variance`

Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, sections 3.4 to 3.6.
Ball and Neal (2002), A general model for stochastic SIR epidemics with two levels of mixing,
Mathematical Biosciences 180, 73–102.
Barbour and Utev (2004), Approximating the Reed–Frost epidemic process, Theorem 3.3.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from epigraph.errors import NoTheoryError, warn
from epigraph.exact import DiscreteLaw
from epigraph.messages import Argument, Call, InPython
from epigraph.model import Constant, Model, checks
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.estimate import Estimate, standard_error
from epigraph.theory.limit import SAMPLES, Limit, limit_of
from epigraph.theory.local.local_laws import NoLocalContacts
from epigraph.theory.major.final_size import attacked, final_size_equation, homogeneous_final_size
from epigraph.theory.major.outbreak import attack_rate_of, can_take_off, final_pressure
from epigraph.theory.major.stub_pairing import stub_pairing_variance
from epigraph.theory.message_parts import ABOUT_NORMAL_LIMIT
from epigraph.theory.numerics.arithmetic import TINY
from epigraph.theory.numerics.roots import jacobian, slopes_at, spectral_radius
from epigraph.theory.validity.subpopulations import subpopulations_of

MANY_INDEX_CASES = 10
"""Fewer initial infectives than this give no normal law below the threshold."""
_DENSITY_REACH = 38
"""Standard deviations. Further out, the normal density underflows in double precision."""


class NormalLimit(type(stats.norm())):  # type: ignore[misc]
    """A frozen `scipy.stats.norm` that keeps the two estimates behind it."""

    def __init__(self, n: int, attack_rate: Estimate, variance_over_n: Estimate) -> None:
        # SciPy has no normal law with a scale of 0.
        super().__init__(stats.norm, n * attack_rate, max(math.sqrt(n * variance_over_n), 1e-150))
        self.attack_rate, self.variance_over_n = attack_rate, variance_over_n
        self.method = variance_over_n.method


@shows_progress
def normal_limit(
    model: Model, *, independent: bool = False, rng: Any = None, samples: int = SAMPLES
) -> NormalLimit:
    """The normal distribution of the final size in a major outbreak, initial infectives included.

    The variance comes from the embedding of Scalia-Tomba (1985, 1990), which Ball and Neal (2002)
    carry over to local clumps. The period needs a finite variance, except on a random graph.

    Parameters
    ----------
    model
        The epidemic.
    independent
        Take each person's susceptibility, infectivity, type, degree or threshold distribution as
        drawn independently from those in the model, which gives a larger variance than fixed
        numbers of each. Only for models without local layers.
    rng, samples
        As in `r0`.

    Returns
    -------
    scipy.stats.norm
        With two more attributes, both `Estimate`: `attack_rate`, the mean over n, and
        `variance_over_n`.

    References
    ----------
    Scalia-Tomba (1990), sections 3.4 to 3.6.

    Ball and Neal (2002).

    Examples
    --------
    >>> import epigraph as eg
    >>> law = eg.theory.normal_limit(eg.Model(eg.Global(rate=2.0), n=10**6))
    >>> round(law.mean()), round(law.std())
    (796812, 678)
    """
    independent = checks.flag("theory.normal_limit", "independent", independent)
    limit = limit_of("normal_limit", model, rng, samples)
    share, variance = moments_of(limit, independent)
    check_possible_sizes(model, model.n * share, math.sqrt(model.n * variance))
    return NormalLimit(model.n, share, variance)


def check_possible_sizes(model: Model, mean: float, deviation: float) -> None:
    """Warn if the normal law spills over the possible sizes.

    It must lie two standard deviations below infecting everyone, and three above infecting nobody.
    """
    survivors = model.n - model.n_immune - mean
    if survivors < max(2 * deviation, 1) and model.n_susceptible:
        warn(
            f"A major outbreak leaves about {max(survivors, 0):.3g} people never infected, too few "
            "for a normal distribution.",
            InPython(" Use theory.poisson_limit."),
            ABOUT_NORMAL_LIMIT,
        )
    elif mean - model.n_initial < 3 * deviation:
        warn(
            f"A major outbreak ({mean:.4g} ± {deviation:.3g} cases) is not well apart from none at "
            "this n, so the normal distribution is poor. Use ",
            InPython("exact.final_size or "),
            Call("simulate"),
            ".",
            ABOUT_NORMAL_LIMIT,
        )


def moments_of(limit: Limit, independent: bool = False) -> tuple[Estimate, Estimate]:
    """The mean and the variance of the final size, both over n."""
    types, local = limit.types, limit.local
    if not can_take_off(limit) and limit.model.n_initial < MANY_INDEX_CASES:
        raise NoTheoryError(
            "There is no major outbreak: the index cases are few, and reach nobody among whom the "
            "threshold parameter is above 1.",
            InPython(" Use theory.minor_outbreak."),
        )
    if independent and local.has_contacts:
        raise NoTheoryError(Argument("independent", True), " needs a model without local layers.")
    subpopulations_of(limit).check_take_off()
    share, pressure = attack_rate_of(limit), final_pressure(limit)

    def slopes_of(part: Limit) -> np.ndarray:
        return slopes_at(lambda x: final_size_equation(part, x), pressure)

    slopes = slopes_of(limit)
    if not spectral_radius(slopes) < 1 - 1e-12:
        raise NoTheoryError(
            "The final-size equation has a double root; use ", Call("simulate"), "."
        )
    if types.has_stubs:
        variance = stub_pairing_variance(local, pressure[0], float(slopes.max()), independent)
        return share, Estimate(variance, method="normal limit of the pairing of stubs")
    if types.rates.any() and math.isinf(types.period.var):
        raise NoTheoryError(
            f"The period {types.period!r} has infinite variance, so the final size has no normal "
            "limit. Use ",
            InPython("theory.attack_rate, theory.poisson_limit or "),
            Call("simulate"),
            ".",
        )

    def weights(part: Limit, slopes: np.ndarray) -> np.ndarray:
        """The cases that one more unit of a person's period leads to, in the end."""
        direct = jacobian(lambda x: attacked(part, x), pressure)
        # Each round of new cases adds pressure in turn: (I − slopes)⁻¹ sums that geometric series.
        total = np.linalg.solve(np.eye(len(slopes)) - slopes.T, direct)
        return types.infectivity * (types.rates @ total)[types.mixing_type]

    weight = weights(limit, slopes)
    from_outside = types.global_infection(pressure)[0]
    local = NoLocalContacts(types, independent) if independent else local
    variance, error = local.variance(from_outside, weight)
    if limit.batches and weight.any():
        # The weights and the pressure are estimates too. The variance moves at most as the square
        # of a case's total weight, and as the smaller of the shares infected and left.
        by_batch = [weights(batch, slopes_of(batch)) for batch in limit.batches]
        sizes = 1 + types.period.mean * np.array([weight, *by_batch]) @ types.share
        shift = share.stderr / max(min(share, types.present.sum() - share), TINY)
        drift = 2 * standard_error(sizes[1:]) / sizes[0] + shift * sizes[0]
        error = math.hypot(error, variance * drift)
    variance = max(variance, 0.0)  # rounding can take it below, where nearly everyone is infected
    return share, Estimate(variance, error, limit.describe("normal limit by embedding"))


@shows_progress
def local_normal_limit(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> DiscreteLaw:
    """The chance of each final size in a major outbreak: the normal density at whole numbers.

    For the Reed–Frost epidemic (`Global` with a constant period) Barbour and Utev (2004, Theorem
    3.3) show that these are close in ratio, so they can serve as a likelihood. Their mean and
    variance are used there, with λ = hp; other models take those of `normal_limit`.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    DiscreteLaw
        On the possible final sizes, given a major outbreak.

    References
    ----------
    Barbour and Utev (2004), Theorem 3.3.

    Examples
    --------
    >>> import epigraph as eg
    >>> law = eg.theory.local_normal_limit(eg.Model(eg.Global(p=0.002), n=1001))
    >>> round(float(law.pmf(800)), 4)
    0.0186
    """
    return local_normal_of(limit_of("local_normal_limit", model, rng, samples))


def local_normal_of(limit: Limit) -> DiscreteLaw:
    """`local_normal_limit` from a limit."""
    model = limit.model
    share, variance = moments_of(limit)
    mean, deviation = _reed_frost(limit) or (model.n * share, math.sqrt(model.n * variance))
    check_possible_sizes(model, mean, deviation)
    reach = _DENSITY_REACH * deviation
    first = max(model.n_initial, math.floor(mean - reach))
    last = max(first, min(model.n - model.n_immune, math.ceil(mean + reach)))
    squares = (np.arange(first, last + 1) - mean) ** 2
    # Relative to the likeliest size, so that a tiny deviation cannot make every term underflow.
    density = np.exp((squares.min() - squares) / (2 * max(deviation, 1e-3) ** 2))
    return DiscreteLaw(density / density.sum(), first, method=f"local {variance.method}")


def _reed_frost(limit: Limit) -> tuple[float, float] | None:
    """The mean m + h(1 − θ) and the deviation √(hθ(1 − θ))/(1 − λθ), with λ the `contacts`."""
    model, types, h = limit.model, limit.types, limit.model.n_susceptible
    plain = all(layer.homogeneous for layer in model.layers) and types.alike
    if not (plain and isinstance(model.period, Constant) and h):
        return None
    rate = types.rates[0, 0] / model.n * types.susceptibility[0] * types.infectivity[0]
    contacts = h * float(model.period.contact_probability(rate))
    if contacts <= 1:
        return None
    infected = homogeneous_final_size(contacts, model.n_initial / h)
    theta = 1 - infected
    return model.n_initial + h * infected, math.sqrt(h * theta * infected) / (1 - contacts * theta)
