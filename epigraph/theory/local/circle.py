"""Exact local laws for nearest neighbours on a circle.

    f_S(x) = x·((1 − p)/(1 − px))²        E[C] = (1 + p)/(1 − p)

    p = 1 − φ(β), the chance of contacting one given neighbour      `CircleLaws.p`
    f_S(x)      `survivors`, with x = `escape`

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, section 4.1.
"""

from typing import Any

import numpy as np

from epigraph.exact import DiscreteLaw
from epigraph.theory.local.local_laws import ExactLaws, Percolates
from epigraph.theory.numerics.arithmetic import HUGE, binomial, chance, dose, either
from epigraph.theory.population.types import PersonTypes

_LONGEST = 10**7
"""The most sizes in the table of a set's distribution."""
_TAIL_EXPONENT = 45
"""The table ends where p^k falls to exp(−45), which is about 3e-20."""


class CircleLaws(ExactLaws):
    """A set grows to the left and to the right, each step with the same probability p."""

    method = "exact circle laws"

    def __init__(self, types: PersonTypes, pair_rate: float) -> None:
        super().__init__(types)
        self.rate = pair_rate
        self.fastest = 2 * pair_rate if pair_rate < np.inf else 0.0
        self.transmits = chance(dose(pair_rate, self.quadrature.values))
        self.p = self.not_immune * float(types.period.contact_probability(pair_rate))
        if self.p.real > 1 - 1e-12:
            raise Percolates.because("everyone on the circle contacts both neighbours")

    def among(self, types: PersonTypes) -> "CircleLaws":
        return CircleLaws(types, self.rate)

    def set_infected(self, from_outside: np.ndarray, seeded: bool) -> np.ndarray:
        # The chance that infection arrives from one given side: a geometric sum over its distance.
        one_side = self.p * from_outside[0, 0] / (1 - self.p * (1 - from_outside[0, 0]))
        return either(from_outside, one_side * (2 - one_side))

    def clump_success(self, success: np.ndarray) -> np.ndarray:
        # The chance that the clump has a success on one given side, for each period of its root.
        stops = 1 - self.p + success[0] @ (self.weights * self.transmits)
        one_side = (success[0] @ self.weights / stops)[:, None] * self.transmits
        return (either(success, one_side * (2 - one_side)) @ self.quadrature.weights)[..., None]

    def generation_sum(self, discount: float) -> float:
        step = self.p * discount
        return 2 * step / (1 - step) if step < 1 else HUGE

    def survivors(self, escape: Any) -> Any:
        p = self.weights @ self.transmits
        return self.not_immune * escape * ((1 - p) / (1 - p * escape)) ** 2

    def survivors_variance(self, escape: float) -> float:
        mean = self.survivors(escape)
        both_ways = self.weights @ self.transmits**2
        stop = 1 - self.p * escape
        spared = (1 - self.p) / stop
        # Two people depend on each other through those between them; this sums over the distance.
        between = 2 * spared * (1 - spared) / stop + (1 - escape) * both_ways / stop**2
        return mean * (1 - mean) + 2 * (self.not_immune * escape * spared) ** 2 * between

    def size_law(self, clump: bool) -> DiscreteLaw:
        # A set starts on 0, 1 or 2 sides. A clump's two first steps share one period.
        first = self.not_immune * self.transmits if clump else np.full_like(self.transmits, self.p)
        sides = binomial(np.arange(3)[:, None], 2, first) @ self.quadrature.weights
        p = self.p
        k = np.arange(min(int(_TAIL_EXPONENT / -np.log(max(p, 1e-20))) + 3, _LONGEST))
        # The number of others is geometric if the set starts on one side, or else a sum of two.
        one = np.where(k >= 1, (1 - p) * p ** np.maximum(k - 1, 0), 0)
        two = np.maximum(k - 1, 0) * (1 - p) ** 2 * p ** np.maximum(k - 2, 0)
        law = sides[0] * (k == 0) + sides[1] * one + sides[2] * two
        return DiscreteLaw(law, 1, max(1 - law.sum(), 0.0), self.method)
