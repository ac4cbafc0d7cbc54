"""Global contacts by mass action: `Global` and `Mixing`.

    F(t) = 1 − exp(−θt)

is the chance that a person of susceptibility θ is infected at the pressure t. Under `Global` the
pressure is λ·E[Q]·z, so F is 1 − exp(−R_G·z) at θ = 1.

    θ  `types.susceptibility`      λ  `types.rates`, a matrix under `Mixing`
    t  `pressure`                  F  `global_infection`

Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.1.
"""

import numpy as np
from scipy import sparse

from epigraph.theory.numerics.arithmetic import HUGE, chance
from epigraph.theory.numerics.arrays import indicator
from epigraph.theory.population.type_traits import Infectives, TypeTraits


class MassAction:
    """A contact type for each `Mixing` type, whose pressure is a hazard per unit susceptibility.

    The methods of the same names in `PersonTypes` say what each gives.
    """

    def __init__(self, types: TypeTraits) -> None:
        self.types = types
        self.count = types.mixing_types

    def initial_hazard(self) -> np.ndarray:
        """F′(0) for each type of person."""
        return self.types.susceptibility

    def contact_targets(self) -> sparse.csr_array:
        types = self.types
        weights = types.present * self.initial_hazard()
        return indicator(types.mixing_type, self.count, weights)

    def hazard_rates(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        rates = indicator(self.types.mixing_type, self.count, self.initial_hazard())
        return rates, rates  # setting a stub aside makes no difference to mass action

    def pressure_exerted(self) -> np.ndarray:
        types = self.types
        infectiousness = types.present * types.infectivity * min(types.period.mean, HUGE)
        return types.rates[types.mixing_type].T * infectiousness

    def global_infection(self, pressure: np.ndarray) -> np.ndarray:
        return chance(self.types.susceptibility * pressure[self.types.mixing_type])

    def global_success(self, success: np.ndarray, infectives: Infectives) -> np.ndarray:
        rate = (success @ self.types.rates.T)[:, infectives.mixing_type]
        with np.errstate(over="ignore"):
            return chance(rate * infectives.infectiousness)
