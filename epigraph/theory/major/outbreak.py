"""Whether there is a major outbreak, and how large it is.

    P(major) = 1 − q^m                     see `branching.extinction`
    1 − z = f_S((1 − μ)·exp(−R_G·z))       see `final_size`

This module takes the roots of those two equations, and sets beside them the checks in `validity`.
The second equation's slope at its root is `r_after`.
"""

from functools import partial
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError, warn
from epigraph.messages import Call, InPython
from epigraph.model import Model
from epigraph.theory.branching.extinction import survival_probability
from epigraph.theory.branching.threshold import is_supercritical, threshold
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.estimate import Estimate, standard_error
from epigraph.theory.limit import SAMPLES, Limit, cached_on_limit, limit_of
from epigraph.theory.major.final_size import attacked, final_size_equation, infection_chances, solve
from epigraph.theory.message_parts import RAISE_SAMPLES
from epigraph.theory.numerics.arithmetic import EFFECTIVELY_INFINITE
from epigraph.theory.numerics.arrays import indicator
from epigraph.theory.numerics.roots import CRITICAL, jacobian, spectral_radius
from epigraph.theory.structure import mixing_labels
from epigraph.theory.validity.influential_people import check_spreaders, check_threshold
from epigraph.theory.validity.subpopulations import MANY_CHAINS, subpopulations_of
from epigraph.theory.validity.tipping_points import Tipping, check_start, tipping_of

_NEARLY_CERTAIN = 0.99
"""An outbreak that takes off with this chance is major anyway, whatever its dying chains add."""
_STANDARD_ERRORS_FROM_CRITICAL = 3
"""A sampled R* that is nearer to 1 than this could lie on either side."""


@cached_on_limit
def _tipping(limit: Limit) -> Tipping:
    return tipping_of(limit.types, threshold(limit))


def can_take_off(limit: Limit) -> bool:
    """Whether the model's own initial infectives can start a self-sustaining outbreak."""
    return _tipping(limit).passed or subpopulations_of(limit).can_take_off


def _check_critical(limit: Limit) -> None:
    """Refuse a process that neither grows nor dies, and warn of a sample too close to call."""
    r_star = threshold(limit)
    if limit.types.has_stubs and abs(r_star - 1) < CRITICAL - 1:
        # At R* = 1, a concave equation that fixes a second point fixes them all.
        half = np.full(limit.types.contact_types, 0.5)
        if np.allclose(final_size_equation(limit, half, seeded=False), half, rtol=1e-12, atol=0):
            raise NoTheoryError(
                "Every case infects exactly one more, so an outbreak runs round a cycle whose "
                "length is random and of the order of n. No limit covers it; use ",
                Call("simulate"),
                ".",
            )
    if limit.batches and 0 < r_star < EFFECTIVELY_INFINITE:
        error = standard_error([threshold(batch) for batch in limit.batches])
        if abs(r_star - 1) < _STANDARD_ERRORS_FROM_CRITICAL * error:
            warn(
                f"R* = {r_star:.4g} ± {error:.2g} is too close to 1 to tell on which side it "
                "lies, and standard errors are unreliable.",
                RAISE_SAMPLES,
            )


@cached_on_limit
def take_off_probability(limit: Limit) -> Estimate:
    """1 − q^m; or 1, if the initial infectives are enough to pass a tipping point."""
    _tipping(limit).check()
    if _tipping(limit).passed:
        return Estimate(1.0, method="the initial infectives pass the tipping point")
    if limit.types.thresholds:
        limit.types.threshold_infection.require_poisson_offspring()
    _check_critical(limit)
    check_threshold(limit.local)
    check_spreaders(limit.local)
    subpopulations_of(limit).check_take_off()
    return survival_probability(limit)


def outbreak_probability_of(limit: Limit) -> Estimate:
    """`take_off_probability`, with a warning where an outbreak is major without taking off."""
    value = take_off_probability(limit)
    subpopulations = subpopulations_of(limit)
    m = limit.model.n_initial
    # Just above the threshold, m chains that die out still have about m/(R* − 1) cases.
    long_chains = (
        m >= MANY_CHAINS and value > 0 and m > (threshold(limit) - 1) * subpopulations.least_major
    )
    if value < _NEARLY_CERTAIN and (long_chains or subpopulations.major_without_taking_off):
        warn(
            f"The {m:,} index cases lead to so many cases that ",
            Call("simulate"),
            f" counts the outbreak as major, although its chance of taking off is {value:.3g}.",
            InPython(" theory.attack_rate gives its size."),
        )
    return value


@cached_on_limit
def final_pressure(limit: Limit) -> np.ndarray:
    """The pressure at the end of a major outbreak."""
    # With many index cases, the attack rate passes smoothly through R* = 1.
    if limit.model.n_initial**2 < limit.model.n:
        _check_critical(limit)
    _tipping(limit).check()
    check_start(limit.types, threshold(limit))
    check_spreaders(limit.local)
    return solve(limit, subpopulations_of(limit).reached())


def attack_rate_of(limit: Limit) -> Estimate:
    """`attack_rate` from a limit."""
    return limit.share_at_fixed_point(
        final_pressure(limit), final_size_equation, attacked, "final-size equation"
    )


def giant_component_of(limit: Limit) -> Estimate:
    """`giant_component` from a limit."""
    _check_critical(limit)
    check_start(limit.types, threshold(limit))
    check_spreaders(limit.local)
    pressure = np.zeros(limit.types.contact_types)
    if is_supercritical(limit):
        pressure = solve(limit, subpopulations_of(limit).reached_from_anywhere(), seeded=False)
    equation = partial(final_size_equation, seeded=False)
    share = partial(attacked, seeded=False)
    return limit.share_at_fixed_point(pressure, equation, share, "final-size equation as μ → 0")


def r_after_of(limit: Limit) -> Estimate:
    """`r_after` from a limit."""

    def slope(part: Limit) -> float:
        root = final_pressure(limit) if part is limit else solve(part, final_pressure(limit) > 0)
        return spectral_radius(jacobian(lambda x: final_size_equation(part, x), root))

    return limit.estimate(slope, "slope of the final-size equation at its root")


def by_type_of(limit: Limit) -> dict[Any, Estimate]:
    """`attack_rate_by_type` from a limit."""
    types = limit.types
    first = np.unique(types.mixing_type[types.stretches.values], return_index=True)[1]
    labels = mixing_labels(limit.model, types.stretches.starts[first])
    if not labels:
        raise NoTheoryError(
            "The model has no Mixing layer, so no types", InPython("; use theory.attack_rate"), "."
        )
    members = indicator(types.mixing_type, first.size, types.share).T

    def attack_rates(part: Limit, pressure: np.ndarray) -> np.ndarray:
        infected = types.not_immune * infection_chances(part, pressure)[0]
        return members @ infected / members.sum(axis=1)

    values = np.clip(attack_rates(limit, final_pressure(limit)), 0, 1)
    errors = limit.standard_errors(final_pressure(limit), final_size_equation, attack_rates)
    keys = labels[0] if len(labels) == 1 else zip(*labels, strict=True)
    method = limit.describe("final-size equations by type")
    return {key: Estimate(z, e, method) for key, z, e in zip(keys, values, errors, strict=True)}


@shows_progress
def outbreak_probability(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The chance that the initial infectives start a major outbreak.

    It is the survival probability of the branching process of clumps: 1 − q^m, with q the smallest
    root of q = E[exp(−λA(1 − q))] (Ball, Mollison and Scalia-Tomba 1997). Listed initial infectives
    count as who they are.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    Estimate
        Under `Thresholds` it is 1, whatever R0, if the start is past a tipping point.

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Andersson (1998), Theorem 1.

    Scalia-Tomba (1990), section 3.5.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=1000, period=eg.Exponential(), initial=2)
    >>> round(eg.theory.outbreak_probability(model), 6)
    0.75
    """
    return outbreak_probability_of(limit_of("outbreak_probability", model, rng, samples))


@shows_progress
def attack_rate(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The share of all n people infected in a major outbreak, the initial infectives included.

    It solves 1 − z = f_S((1 − μ)·exp(−R_G·z)) (Ball and Neal 2004) with the model's own share μ of
    initial infectives, so it is positive below the threshold too.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    Estimate
        z, a share of n.

    References
    ----------
    Ball and Neal (2004), equation (2.1).

    Scalia-Tomba (1990), section 3.4.

    Andersson (1998), Theorem 2.

    Ball, Sirl and Trapman (2010), for a random graph with local layers.

    Examples
    --------
    >>> import epigraph as eg
    >>> round(eg.theory.attack_rate(eg.Model(eg.Global(rate=0.8), n=1000, initial=100)), 6)
    0.281451
    """
    return attack_rate_of(limit_of("attack_rate", model, rng, samples))


@shows_progress
def giant_component(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The attack rate as the share of initial infectives goes to 0; exactly 0 up to the threshold.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    Estimate
        A share of n.

    References
    ----------
    Andersson (1998), Theorem 2.

    Scalia-Tomba (1990), section 3.5.

    Examples
    --------
    >>> import epigraph as eg
    >>> round(eg.theory.giant_component(eg.Model(eg.Configuration({4: 1}, n=1000, p=0.5))), 6)
    0.854102
    """
    return giant_component_of(limit_of("giant_component", model, rng, samples))


@shows_progress
def attack_rate_by_type(
    model: Model, *, rng: Any = None, samples: int = SAMPLES
) -> dict[Any, Estimate]:
    """The share of each `Mixing` type that a major outbreak infects.

    With several `Mixing` layers the keys are tuples, one type from each.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    dict
        An `Estimate` for each type, as a share of that type.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Mixing({"adult": 700, "child": 300}, [[1.0, 0.3], [0.7, 2.0]]))
    >>> {kind: round(z, 2) for kind, z in eg.theory.attack_rate_by_type(model).items()}
    {'adult': 0.56, 'child': 0.89}
    """
    return by_type_of(limit_of("attack_rate_by_type", model, rng, samples))


@shows_progress
def r_after(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The threshold parameter among those whom a major outbreak leaves: below 1 where it has been.

    It is the slope of the final-size equation at its root. On a random graph that is
    (1 − μ)·p·G₁′(x), with x the chance that an edge brings no infection (Andersson 1998), and under
    homogeneous mixing R0·(1 − z). With local layers it counts clumps, as `r_star` does.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    Estimate
        The slope of the final-size equation at its root.

    References
    ----------
    Andersson (1998), end of section 5.

    Examples
    --------
    >>> import epigraph as eg
    >>> round(eg.theory.r_after(eg.Model(eg.Global(rate=2.0), n=10**8)), 6)
    0.406376
    """
    return r_after_of(limit_of("r_after", model, rng, samples))
