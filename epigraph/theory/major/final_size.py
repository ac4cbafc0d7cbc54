"""The final-size equation.

    1 − z = f_S((1 − μ)·exp(−R_G·z))

A person escapes if nobody in their susceptibility set is an initial infective or is infected by a
global contact. Other global contacts change only the chance of that last event:

    z = μ + (1 − μ)·M(αz)                                    thresholds (`threshold_laws`)
    1 − z = (1 − μ)·G(x),  x = 1 − p + p·(1 − μ)·G₁(x)       a random graph (`population.stubs`)

    z                 the share infected (Scalia-Tomba's τ, Andersson's τ̄)   `attacked`
    R_G·z, αz, 1 − x  what the cases exert, for each contact type             `pressure`
    μ                 the share of initial infectives                         `initial_chance`
    f_S               the generating function of a susceptibility set's size  see `local_laws`

Here α = E[Q] is the mean period and R_G = λα, M is the mean law of the thresholds, G and G₁
generate the degrees of a person and of a neighbour, and p is the chance of contact on an edge.

Without `seeded`, μ → 0. The functions for users, with their checks, are in `outbreak`.

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, equation (2.1).
Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.4.
Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, Theorem 2.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize

from epigraph.theory.limit import Limit
from epigraph.theory.numerics.arithmetic import either
from epigraph.theory.numerics.roots import largest_fixed_point, smallest_fixed_point


def outside_infection(limit: Limit, pressure: np.ndarray, seeded: bool = True) -> np.ndarray:
    """1 − (1 − μ)·exp(−R_G·z), for each type of person."""
    by_contact = limit.types.global_infection(pressure)
    return either(limit.types.initial_chance, by_contact) if seeded else by_contact


def infection_chances(limit: Limit, pressure: np.ndarray, seeded: bool = True) -> np.ndarray:
    """1 − f_S((1 − μ)·exp(−R_G·z)), for each type if not immune; and with a stub set aside."""
    return limit.local.set_infected(outside_infection(limit, pressure, seeded), seeded)


def final_size_equation(limit: Limit, pressure: np.ndarray, seeded: bool = True) -> np.ndarray:
    """The pressure exerted by those whom a pressure infects. The outbreak ends at a fixed point."""
    infected = infection_chances(limit, pressure, seeded)
    return limit.types.per_contact_type(limit.types.pressure_exerted, infected)


def attacked(limit: Limit, pressure: np.ndarray, seeded: bool = True) -> Any:
    """z: the share of all people who are infected."""
    return limit.types.present @ infection_chances(limit, pressure, seeded)[0]


def solve(limit: Limit, reached: np.ndarray, seeded: bool = True) -> np.ndarray:
    """The pressure at the end of a major outbreak that uses the `reached` contact types."""
    types = limit.types
    if not types.thresholds:
        return largest_fixed_point(lambda x: final_size_equation(limit, x, seeded), reached)

    def equation(pressures: np.ndarray) -> np.ndarray:
        exceeded = types.threshold_infection.exceeded(pressures)
        initial = types.initial_chance if seeded else 0.0
        return either(initial, exceeded) @ types.pressure_exerted[0]

    # M need not be concave, so there may be several roots; the outbreak stops at the first.
    # The grid is as fine as two million pairs of a pressure and a type allow.
    points = int(np.clip(2e6 / types.share.size, 20, 500))
    return np.array([smallest_fixed_point(equation, points, positive=not seeded)])


def homogeneous_final_size(contacts: float, initial: float) -> float:
    """The root of z = 1 − exp(−contacts·(z + initial)); both shares are of the susceptibles."""
    return optimize.brentq(lambda z: z + math.expm1(-contacts * (z + initial)), 0, 1, xtol=1e-300)
