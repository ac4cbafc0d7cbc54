"""Global contacts by mass action: `Global` and `Mixing`.

    F(t) = 1 − exp(−θt)

is the chance that a person of susceptibility θ is infected at the pressure t. Under `Global` the
pressure is λ·E[Q]·z, so F is 1 − exp(−R_G·z) at θ = 1.

    θ  `types.susceptibility`      λ  `types.rates`, a matrix under `Mixing`
    t  `pressure`                  F  `global_infection`

Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.1.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.theory.numerics.arithmetic import HUGE, chance
from epigraph.theory.numerics.arrays import indicator

if TYPE_CHECKING:
    from epigraph.theory.population.types import Infectives, PersonTypes


class MassAction:
    """A contact type for each `Mixing` type, whose pressure is a hazard per unit susceptibility.

    The methods of the same names in `PersonTypes` say what each gives.
    """

    def __init__(self, types: "PersonTypes") -> None:
        self.types, self.count = types, types.mixing_types

    def initial_hazard(self) -> np.ndarray:
        """F′(0) for each type of person."""
        return self.types.susceptibility

    def contact_targets(self) -> Any:
        types = self.types
        weights = types.present * self.initial_hazard()
        return indicator(types.mixing_type, self.count, weights)

    def hazard_rates(self) -> tuple[Any, Any]:
        return (indicator(self.types.mixing_type, self.count, self.initial_hazard()),) * 2

    def pressure_exerted(self) -> np.ndarray:
        types = self.types
        power = types.present * types.infectivity * min(types.period.mean, HUGE)
        return types.rates[types.mixing_type].T * power

    def global_infection(self, pressure: np.ndarray) -> np.ndarray:
        return chance(self.types.susceptibility * pressure[self.types.mixing_type])

    def global_success(self, success: np.ndarray, infectives: "Infectives") -> np.ndarray:
        rate = (success @ self.types.rates.T)[:, infectives.mixing_type]
        with np.errstate(over="ignore"):
            return chance(rate * infectives.power)
