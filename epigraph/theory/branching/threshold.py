"""Reproduction numbers: whether the branching process of clumps can survive.

    R* = R_G·E[C]                   R0 solves  Σ R_G·μ_k / R0^(k+1) = 1,  over k ≥ 0

In general these are spectral radii of `mean_matrix`, whose rows and columns are the contact types.
Without local layers both are α·M′(0) for thresholds, and p·G₁′(1) on a random graph; with both a
random graph and local layers, R* = p·(G₁′(1) + (E[C] − 1)·E[D]). Here α = E[Q] and R_G = λα;
see `threshold_laws` for M, `population.stubs` for p and G₁, and `local_laws` for C and μ_k.

    R_G  `_global_matrix`      R*  `threshold`      R0  `_growth`; in a town, see `growth`

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
Pellis, Ball and Trapman (2012), Reproduction numbers for epidemic models with households and other
social structures I, Mathematical Biosciences 235, 85–97.
Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, Theorem 1.
Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.5.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize

from epigraph.errors import NoTheoryError
from epigraph.messages import Call, InPython
from epigraph.model import Global, Model, Period, require_model
from epigraph.theory.branching.growth import growth_by_generation
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import SAMPLES, Limit, cached_on_limit, checked_arguments, limit_of
from epigraph.theory.local.households import HouseholdLaws, HouseholdType
from epigraph.theory.local.local_laws import LargeClumps, NoLocalContacts
from epigraph.theory.networks.non_backtracking import network_r0
from epigraph.theory.numerics.arithmetic import huge_as_infinite
from epigraph.theory.numerics.roots import CRITICAL, spectral_radius
from epigraph.theory.structure import is_all_local, is_fixed_network, is_town, person_types
from epigraph.theory.validity.influential_people import check_threshold

MEAN_MATRIX = "spectral radius of the mean matrix"


@cached_on_limit
def _global_matrix(limit: Limit) -> np.ndarray:
    return limit.types.per_contact_type(limit.types.pressure_exerted, limit.types.hazard_rates)


@cached_on_limit
def mean_matrix(limit: Limit) -> np.ndarray:
    """The pressure of each contact type (rows) from the clumps that a unit of each starts."""
    return _global_matrix(limit) + limit.local.local_mean_matrix(1.0)


@cached_on_limit
def threshold(limit: Limit) -> float:
    """R*."""
    return spectral_radius(mean_matrix(limit))


def is_supercritical(limit: Limit) -> bool:
    """Whether a few cases can start a major outbreak somewhere."""
    return threshold(limit) > CRITICAL


def _growth(limit: Limit) -> float:
    """R0: the r at which the mean matrix, with each local step divided by r, has the radius r."""
    top = threshold(limit)
    if not 0 < huge_as_infinite(top) < np.inf or not np.any(limit.local.local_mean_matrix(1.0)):
        return top

    def excess(log_growth: float) -> float:
        matrix = _global_matrix(limit) + limit.local.local_mean_matrix(np.exp(-log_growth))
        return np.log(spectral_radius(matrix)) - log_growth

    ends = sorted((0.0, np.log(top)))  # R0 lies between 1 and R*
    return float(np.exp(optimize.brentq(excess, ends[0] - 1e-9, ends[1] + 1e-9, xtol=1e-15)))


def reproduction_number_of(name: str, limit: Limit, check: bool = True) -> Estimate:
    """`r0` or `r_star`. A search over many models has the `check` made only at its end."""
    if check:
        check_threshold(limit.local)
    if name == "r_star":
        return limit.estimate(threshold, "mean number of clumps started by a clump")
    method = "growth by generation" if limit.local.has_contacts else MEAN_MATRIX
    return limit.estimate(_growth, method)


def town_r0(model: Model, seed: int, samples: int) -> Estimate:
    """R0 where the local clumps cannot be followed to their end."""
    if huge_as_infinite(threshold(Limit(model, NoLocalContacts(person_types(model))))) == np.inf:
        return Estimate(np.inf, method="that of the layers that are not local")
    return growth_by_generation(model, seed, samples)


def local_r0(model: Model, seed: int, samples: int, check: bool = True) -> Estimate:
    """R0 where every layer is local."""
    if is_town(model):
        return town_r0(model, seed, samples)
    if is_fixed_network(model):
        return network_r0(model, check)
    raise NoTheoryError(
        "No layer carries infection beyond a local clump, or further than a lattice's front, so "
        "generations do not grow exponentially. Add a Global layer, or use ",
        InPython("theory.clump_size or "),
        Call("simulate"),
        ".",
    )


def reproduction_number(name: str, model: Model, seed: int, samples: int, check: bool) -> Estimate:
    """`r0` or `r_star` of a model. With a global layer it may raise `LargeClumps`."""
    if name == "r0" and is_all_local(model):
        return local_r0(model, seed, samples, check)
    limit = limit_of(name, model, seed, samples, means_only=True)
    return reproduction_number_of(name, limit, check)


def threshold_parameter(model: Model, seed: int, samples: int, check: bool = False) -> Estimate:
    """R*, or R0 on a fixed network: what is above 1 when major outbreaks are possible."""
    if is_fixed_network(model):
        return network_r0(model, check)
    return reproduction_number("r_star", model, seed, samples, check)


def household_r_star(
    r_global: float, numbers: Sequence[tuple[int, float]], pair_rate: float, period: Period
) -> float:
    """R* among households with one pair rate, from each size and its number, whole or not."""
    types = person_types(Model(Global(rate=0), n=1, period=period))
    households = [HouseholdType(pair_rate, k, k, 0, number) for k, number in numbers]
    return r_global * HouseholdLaws(types, households).mean_size()


@shows_progress
def r0(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The basic reproduction number: the factor by which early generations grow.

    Without local layers it is the spectral radius of the mean matrix; on a random graph that is
    p·E[D(D − 1)]/E[D]. With local layers it is the root of Σ R_G·μ_k / R0^(k+1) = 1, where μ_k is
    the mean number at local distance k from a case (Pellis, Ball and Trapman 2012). In a town,
    whose homes, schools and workplaces together carry infection far, that growth is measured on
    sampled graphs, with or without a global layer. On a fixed network it is the spectral radius of
    the non-backtracking matrix weighted by p_ij. The immune lower it, and it may be infinite.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        The seed, and the number of people whose local sets are sampled, for local layers that
        have no exact distributions. One partition or the nearest-neighbour circle, among people who
        are alike, needs no sampling. In a town the work is in proportion to `samples`.

    Returns
    -------
    Estimate
        With a warning if it belongs to a few people, such as one clique of a network; if short
        cycles lower a network's growth by over a few percent; or if the growth does not settle.

    References
    ----------
    Andersson (1998), Theorem 1.

    Scalia-Tomba (1990), section 3.5.

    Pellis, Ball and Trapman (2012).

    Karrer, Newman and Zdeborová (2014).

    Examples
    --------
    >>> import epigraph as eg
    >>> layers = eg.Households({4: 250}, rate=2.0), eg.Global(rate=1.2)
    >>> round(eg.theory.r0(eg.Model(*layers, period=eg.Exponential())), 6)
    2.026002
    """
    model, seed, samples = checked_arguments("r0", model, rng, samples)
    try:
        return reproduction_number("r0", model, seed, samples, check=True)
    except LargeClumps:
        if is_all_local(model):
            raise
    return town_r0(model, seed, samples)


@shows_progress
def r_star(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The clump-to-clump reproduction number R* = R_G·E[C] (Ball, Mollison and Scalia-Tomba 1997).

    Major outbreaks are possible exactly when it is above 1. It equals `r0` without local layers.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    Estimate
        The mean number of clumps that one clump starts.

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Ball, Sirl and Trapman (2010), with a random graph.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Circle(1000, rate=2.0), eg.Global(rate=1.0), period=eg.Exponential())
    >>> round(eg.theory.r_star(model), 6)
    3.0
    """
    return reproduction_number(
        "r_star", *checked_arguments("r_star", model, rng, samples), check=True
    )


@shows_progress
def r_global(model: Model) -> Estimate:
    """R_G: the reproduction number without the local layers, λ·E[Q] under `Global`.

    Parameters
    ----------
    model
        The epidemic.

    Returns
    -------
    Estimate
        The mean number whom an early case infects by global contacts.

    Examples
    --------
    >>> import epigraph as eg
    >>> eg.theory.r_global(eg.Model(eg.Households({4: 250}, rate=2.0), eg.Global(rate=1.2)))
    1.2
    """
    local = NoLocalContacts(person_types(require_model("theory.r_global", model)))
    check_threshold(local)
    value = huge_as_infinite(threshold(Limit(model, local)))
    return Estimate(value, method="mean matrix of the layers that are not local")
