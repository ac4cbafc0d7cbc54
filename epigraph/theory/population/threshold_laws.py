"""Global infection by thresholds with any law: Sellke's construction.

    M(t) = mean over people of F_i(θ_i·t)

is the share who have fallen when the total infectious time over n is t.

    F_i  `ThresholdLaw.cdf`      θ_i  `types.susceptibility`      F_i(θ_i·t)  `Sellke.fallen`

A discrete law whose atoms lie far less than √n cases apart is smooth in the limit, and is taken as
linear between them: on the whole numbers, with `scaled(n)` and a period of 1, that is the
generalised Reed–Frost epidemic. Atoms that lie further apart are jumps of M.

Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, sections 3.1 and 3.2.
"""

import math
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError
from epigraph.model import ScipyPeriod
from epigraph.theory.numerics.arithmetic import HUGE
from epigraph.theory.population.mass_action import MassAction

_SLACK = 1 + 1e-11  # as in the simulation, a pressure reaches a threshold that it equals


class ThresholdLaw:
    """A law with a density."""

    def __init__(self, law: Any) -> None:
        self.law = law

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """F."""
        return self.law.cdf(x)

    def stepwise(self, x: np.ndarray) -> np.ndarray:
        """F with every jump, however small."""
        return self.cdf(x)

    def pdf(self, x: np.ndarray) -> np.ndarray:
        """F′."""
        return self.law.pdf(x)

    def hazards(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F′/(1 − F) and −log(1 − F)."""
        return np.exp(self.law.logpdf(x) - self.law.logsf(x)), -self.law.logsf(x)

    def initial_slope(self) -> float:
        """F′(0). SciPy gives 0 at the very end of some supports, whatever the density does."""
        at_zero, nearby = self.law.pdf([0.0, 1e-300])
        return at_zero if at_zero > 0 else nearby if nearby > 1e-30 else 0.0

    def is_linear_in(self, pressures: np.ndarray) -> bool:
        """Whether early cases who exert these pressures have independent Poisson offspring."""
        return True


class DiscreteThresholdLaw(ThresholdLaw):
    """A law with atoms, where a case exerts the pressure `per_case` on average, among n people."""

    def __init__(self, law: Any, per_case: float, n: int) -> None:
        self.law, self.fall_at_once = law, n * law.cdf(0)
        values, weights = ScipyPeriod(law).table
        gaps, on_a_lattice = np.diff(values, prepend=0), not hasattr(law.dist, "xk")
        if on_a_lattice:  # far out, one entry of the table stands in the middle of many atoms
            values = values + np.append(np.maximum(gaps[1:] - 1, 0) / 2, 0)
            gaps[1:] = 1
        close = (gaps > 0) & (gaps <= max(5, math.sqrt(n) / 8) * per_case)
        close[0] &= gaps[0] <= 5 * per_case  # or a few cases would seem to start an outbreak
        self._atoms, self._below = np.append(0, values), np.append(0, np.cumsum(weights))
        self._slopes = np.append(close * weights / np.maximum(np.diff(self._atoms), 1e-300), 0)

    def _between(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """F at the last atom up to x, the way from there to x, and the slope on that way."""
        last = np.searchsorted(self._atoms, x * _SLACK, side="right") - 1
        return self._below[last], np.maximum(x - self._atoms[last], 0), self._slopes[last]

    def stepwise(self, x: np.ndarray) -> np.ndarray:
        return np.where(x > 0, self._between(x)[0], 0.0)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        below, way, slope = self._between(x)
        return np.where(x > 0, np.minimum(below + way * slope, 1), 0.0)

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return self._between(x)[2]

    def hazards(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.pdf(x) / (1 - self.cdf(x)), -np.log1p(-self.cdf(x))

    def initial_slope(self) -> float:
        return HUGE if self.fall_at_once > 1e-3 else float(self.pdf(np.zeros(())))

    def is_linear_in(self, pressures: np.ndarray) -> bool:
        if self.fall_at_once > 1e-3:  # a few such people are further initial infectives
            return self.fall_at_once > 20
        way = self._between(pressures)[1]
        return not self.initial_slope() or bool((way <= 1e-9 * pressures).all())


class Sellke(MassAction):
    """Mass action in which each person's chance of infection follows their threshold's law."""

    def initial_hazard(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            slopes = [law.initial_slope() for law in self.types.thresholds]
        return np.minimum(slopes, HUGE)[self.types.threshold_law] * self.types.susceptibility

    def global_infection(self, pressure: np.ndarray) -> np.ndarray:
        return self.fallen(pressure[0])

    def fallen(self, pressure: Any, stepwise: bool = False) -> np.ndarray:
        """F_i at some pressures, with the types of people along the last axis."""
        felt = np.multiply.outer(pressure, self.types.susceptibility)
        fallen = np.empty_like(felt)
        for number, law in enumerate(self.types.thresholds):
            own = self.types.threshold_law == number
            x = felt[..., own]
            with np.errstate(all="ignore"):
                value = (law.stepwise if stepwise else law.cdf)(x.real)
                if np.iscomplexobj(x):  # SciPy's laws take no imaginary step themselves
                    value = value + 1j * x.imag * np.minimum(law.pdf(x.real), HUGE)
            fallen[..., own] = value
        return fallen

    def require_poisson_offspring(self) -> None:
        """Refuse if the early cases do not form the branching process of mass action."""
        types = self.types
        factors = (types.quadrature.values, types.infectivity, types.susceptibility)
        # Where the values are many, a hundred of each are enough to find one off the atoms.
        period, infectivity, susceptibility = np.ix_(*(np.unique(x)[-100:] for x in factors))
        pressures = np.ravel(period * infectivity * susceptibility) * types.rates[0, 0] / types.n
        if not all(law.is_linear_in(pressures) for law in types.thresholds):
            raise NoTheoryError(
                "With these discrete thresholds the early cases are no branching process: that "
                "needs each case's pressure to be a whole number of steps between atoms, and no "
                "handful of thresholds at 0. Use theory.attack_rate or simulate."
            )
