"""The variance of a major outbreak on a random graph, from the pairing of its stubs.

Give each stub a clock, and pair each transmitting stub with the next whose clock rings. The
outbreak ends when all the unpaired stubs, L, are idle ones, U: those of the uninfected, and those
that would not transmit. So the final size moves as

    R + κ(L − U),       κ = E / (x²·E[D]·(1 − r_after)),

where R, the cases, and U are sums over people, and L is a pure death process.

    x  the chance that a clock has not rung      E  `exposed`      D  `degree`

The means are those of Andersson (1998), who has no normal limit; the variance is derived here, and
checked by simulation.
"""

import math
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError
from epigraph.messages import Call, InPython
from epigraph.model import exposure
from epigraph.theory.local.local_laws import LocalLaws, variance_over_people
from epigraph.theory.population.types import PersonTypes


def _degrees(types: PersonTypes) -> tuple[np.ndarray, np.ndarray]:
    """A row of degrees for each type, and their probabilities."""
    if not types.degree_law:
        return types.degree[:, None], np.ones(1)
    values, weights = types.degree_law.plain
    pairs = types.degree_law.excess_mean * types.degree_law.mean
    if not math.isclose(weights @ (values * (values - 1)), pairs, rel_tol=1e-5):
        raise NoTheoryError(
            "The degrees' tail is too heavy for a normal limit",
            InPython("; use theory.attack_rate"),
            ".",
        )
    return np.tile(values, (types.share.size, 1)), weights


def _moments_by_status(degree: np.ndarray, x: float, kappa: float, escapes: Any) -> np.ndarray:
    """The first two moments of a person's R + κ(x²D − U), if immune, initial and susceptible.

    `escapes` are the chances that one stub of a case would not transmit, and that two would not.
    """

    def moments(infected: int, idle: float, both_idle: float) -> np.ndarray:
        mean = infected + kappa * degree * (x * x - idle)
        spread = idle * (1 - idle) + (degree - 1) * (both_idle - idle**2)
        return np.stack([mean, kappa**2 * degree * spread + mean**2])

    case = moments(1, x * escapes[0], x * x * escapes[1])
    susceptible = case + x**degree * (moments(0, 1, 1) - moments(1, *escapes))
    return np.stack([moments(0, x, x * x), case, susceptible], axis=1)


def stub_pairing_variance(
    local: LocalLaws, pressure: float, r_after: float, independent: bool
) -> float:
    """The variance of the final size over n."""
    types = local.types
    assert types.edge_rate is not None
    unequal = np.ptp(types.susceptibility) or np.ptp(types.infectivity)
    if types.mixing_types or local.has_contacts or unequal:
        raise NoTheoryError(
            "With Configuration, the normal limit is known only for that layer alone, with the "
            "same susceptibility and infectivity for everyone. Use ",
            InPython("theory.attack_rate or "),
            Call("simulate"),
            ".",
        )
    degree, weights = _degrees(types)
    x = max(1 - pressure, 1e-100)  # kept above 0, since κ divides by x²
    rate = exposure(types.edge_rate, types.susceptibility[0] * types.infectivity[0])
    escapes = types.period.laplace([rate, 2 * rate])
    stubs = types.share @ degree @ weights
    susceptible = types.share * types.susceptible
    exposed = susceptible @ (degree * x**degree) @ weights  # the stubs of those never infected
    kappa = exposed / (x * x * stubs * (1 - r_after)) if exposed else 0.0

    means, squares = _moments_by_status(degree, x, kappa, escapes) @ weights
    over_people = variance_over_people(types, means, squares - means**2, independent)

    # The death process L adds its own variance, and its covariance with the sums over people.
    p = 1 - escapes[0]
    idle = x * (types.share * (1 - types.not_immune * p)) @ degree @ weights
    idle += p * susceptible @ (degree**2 * x**degree) @ weights
    from_the_clocks = 2 * kappa * (1 - x * x) * (kappa * (stubs * x * x - idle) - exposed)
    return max(over_people + from_the_clocks, 0.0)
