"""Who is infected in a major outbreak, and who is left.

    1 − f_S((1 − μ)·exp(−R_G·z))

for a person's own susceptibility set is their `risk`: one term of the equation in `final_size`, at
its root. Where all contacts are local, `message_passing` takes over. Without local contacts,

    dG_t(θ) ∝ exp(−λθt)·dG(θ)          r(t) = M′(t)/(1 − M(t))

The survivors' law of θ is the original one, tilted; under `Global`, r(t) is λ times its mean.

    G, G_t  `Profile.before`, `.after`      t  `pressure`      r  `risk_function`

Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.6.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epigraph.errors import ModelError, NoTheoryError
from epigraph.messages import Call, Caller, InPython, Message
from epigraph.model import Model, PersonArray, checks, require_model
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.limit import Limit, global_limit
from epigraph.theory.major.final_size import outside_infection
from epigraph.theory.major.outbreak import final_pressure
from epigraph.theory.networks.message_passing import network_risk
from epigraph.theory.structure import (
    exact_local_laws,
    is_all_local,
    is_one_partition,
    listed_people,
)


@shows_progress
def risk(model: Model) -> PersonArray:
    """Each person's chance of infection, in the order of `model.people`.

    If every layer is local, as on a fixed `Network`, this is message passing (Karrer and Newman
    2010). It is exact on trees, for any period and any initial or immune people, and too high with
    short cycles. On a graph with cycles, random initial infectives are taken as independent, so
    above the threshold even one gives the risk in a major outbreak. (So they are on trees of over
    100,000 people, or 4,000 if the immune are random too, which changes little.)

    With other layers it is the risk in a major outbreak, whose mean is `attack_rate`.

    Parameters
    ----------
    model
        The epidemic.

    Returns
    -------
    PersonArray
        An array with `.to_pandas()`. It warns where message passing is over a few percent too high.

    References
    ----------
    Karrer and Newman (2010).

    Examples
    --------
    >>> import epigraph as eg, networkx as nx
    >>> eg.theory.risk(eg.Model(eg.Network(nx.path_graph(3), p=0.5), initial=[0])).round(6)
    array([1.  , 0.5 , 0.25])
    """
    model = require_model("theory.risk", model)
    checks.fits_in_memory(
        Message(InPython("theory.risk", otherwise="Each person's risk")),
        40 * model.n,  # five arrays over the people
        Message(InPython("Use theory.attack_rate_by_type.", otherwise="Take fewer people.")),
    )
    by_messages = is_all_local(model)
    local = exact_local_laws(model) if is_one_partition(model.layers) or not by_messages else None
    if local is None and not by_messages:
        raise NoTheoryError(
            "Each person's risk has no formula for these local layers together with others. Use ",
            Call("simulate", "simulate(model).risk"),
            ".",
        )
    chances = _in_the_limit(Limit(model, local)) if local else network_risk(model)
    return PersonArray(chances, model.population, "risk", "theory")


def _in_the_limit(limit: Limit) -> np.ndarray:
    model, local = limit.model, limit.local
    chances = local.set_infected_by_person(outside_infection(limit, final_pressure(limit)))
    chances = chances * local.types.not_immune[local.types.of_everyone]
    chances[listed_people(model)[0]] = 1.0
    return chances


class Profile(NamedTuple):
    """The law of susceptibility among the initial susceptibles, and among the survivors."""

    susceptibility: np.ndarray
    before: np.ndarray
    after: np.ndarray


@shows_progress
def survivor_profile(model: Model) -> Profile:
    """How a major outbreak shifts the spread of susceptibility: the most susceptible fall first.

    Under `Global` the distribution is tilted by exp(−λθ·E[Q]·z) (Scalia-Tomba 1990, section 3.6).

    Parameters
    ----------
    model
        An epidemic without local layers.

    Returns
    -------
    Profile
        The values of `susceptibility`, with their shares `before` and `after`.

    References
    ----------
    Scalia-Tomba (1990), section 3.6.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=1000, susceptibility=[0.5, 1.5] * 500)
    >>> eg.theory.survivor_profile(model).after.round(2)
    array([0.8, 0.2])
    """
    limit = global_limit("survivor_profile", model)
    types = limit.types
    before = types.share * types.susceptible
    if types.has_stubs or types.thresholds:
        after = before * (1 - types.global_infection(final_pressure(limit))[0])
    else:
        after = _tilted(before, types.susceptibility * final_pressure(limit)[types.mixing_type])
    if not after.any():
        raise NoTheoryError("Nobody escapes infection in a major outbreak of this model.")
    values, level = np.unique(types.susceptibility, return_inverse=True)
    return Profile(values, *(np.bincount(level, x) / x.sum() for x in (before, after)))


def _tilted(shares: np.ndarray, hazards: np.ndarray) -> np.ndarray:
    """Shares times exp(−hazard), scaled so that the likeliest survivors do not underflow."""
    least = hazards[shares > 0].min(initial=np.inf)
    return shares * np.exp(np.minimum(least - hazards, 0))


@shows_progress
def risk_function(model: Model, pressure: ArrayLike) -> Any:
    """M′(t)/(1 − M(t)): the hazard of those still susceptible at the pressure t.

    The pressure is the total infectious time over n, and ends at E[Q]·z. M is the mean of the
    thresholds' distributions. Under `Global` this is λ times the survivors' mean susceptibility,
    and never increases (Scalia-Tomba 1990, section 3.6). It is infinite once nobody can be left.

    Parameters
    ----------
    model
        An epidemic with `Global` or `Thresholds` alone.
    pressure
        One value of t, or an array.

    Returns
    -------
    float or ndarray
        In the shape of `pressure`.

    References
    ----------
    Scalia-Tomba (1990), section 3.6.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=1000, susceptibility=[0.5, 1.5] * 500)
    >>> eg.theory.risk_function(model, [0.0, 1.0]).round(3)
    array([2.   , 1.238])
    """
    types = global_limit("risk_function", model).types
    if types.has_stubs or types.mixing_types > 1:
        raise NoTheoryError(
            "The risk function needs one pressure on everyone, from Global or Thresholds.",
            InPython(" Use theory.survivor_profile."),
        )
    flat = np.ravel(np.asarray(pressure, dtype=object))
    points = checks.non_negative_array("theory.risk_function", "pressure", flat.tolist())
    shares = types.share * types.susceptible
    if not shares.any():
        raise ModelError(Caller("theory.risk_function"), "the model has no initial susceptibles.")
    speed = types.rates[0, 0] * types.susceptibility  # how fast each type feels the pressure rise
    values = []
    for point in points:
        rates, hazards = speed.copy(), speed * point
        with np.errstate(all="ignore"):
            for number, law in enumerate(types.thresholds):
                own = (types.threshold_law == number) & (speed > 0)
                factor, hazards[own] = law.hazards(hazards[own])
                rates[own] *= factor
            left = np.nan_to_num(_tilted(shares, hazards))
        values.append(rates[left > 0] @ left[left > 0] / left.sum() if left.any() else np.inf)
    return np.reshape(values, np.shape(pressure))[()]
