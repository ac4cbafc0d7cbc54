"""Global infection by thresholds with any law: Sellke's construction.

    M(t) = mean over people of F_i(θ_i·t)

is the share whose threshold is exceeded when the total infectious time over n is t.

    F_i  `ThresholdLaw.cdf`      θ_i  `types.susceptibility`
    F_i(θ_i·t)  `ThresholdInfection.exceeded`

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
from epigraph.messages import Call, InPython
from epigraph.model import ScipyPeriod
from epigraph.theory.numerics.arithmetic import HUGE, TINY
from epigraph.theory.population.mass_action import MassAction
from epigraph.theory.population.type_traits import TypeTraits

_SLACK = 1 + 1e-11  # as in the simulation, a pressure reaches a threshold that it equals
_NOBODY_AT_ZERO = 1e-3
"""Up to this expected number of people with a threshold of 0, there are taken to be none."""
_MANY_AT_ZERO = 20
"""Above this number they are a part of the population, and not a few more index cases."""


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
        at_zero, nearby = self.law.pdf([0.0, TINY])
        if at_zero > 0:
            return at_zero
        return nearby if nearby > 1e-30 else 0.0

    def is_linear_in(self, pressures: np.ndarray) -> bool:
        """Whether early cases who exert these pressures have independent Poisson offspring."""
        return True


class DiscreteThresholdLaw(ThresholdLaw):
    """A law with atoms, where a case exerts the pressure `per_case` on average, among n people."""

    def __init__(self, law: Any, per_case: float, n: int) -> None:
        self.law = law
        self.people_at_zero = n * law.cdf(0)
        values, weights = ScipyPeriod(law).table
        gaps = np.diff(values, prepend=0)
        on_a_lattice = not hasattr(law.dist, "xk")  # which only SciPy's laws of listed values have
        if on_a_lattice:  # far out, one entry of the table stands in the middle of many atoms
            values = values + np.append(np.maximum(gaps[1:] - 1, 0) / 2, 0)
            gaps[1:] = 1
        # F is made linear between atoms that are a few cases apart, or far fewer than √n.
        close = (gaps > 0) & (gaps <= max(5, math.sqrt(n) / 8) * per_case)
        close[0] &= gaps[0] <= 5 * per_case  # or a few cases would seem to start an outbreak
        self._atoms = np.append(0, values)
        self._below = np.append(0, np.cumsum(weights))
        self._slopes = np.append(close * weights / np.maximum(np.diff(self._atoms), TINY), 0)

    def _between(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """F at the last atom up to x, the distance from there to x, and the slope in between."""
        last = np.searchsorted(self._atoms, x * _SLACK, side="right") - 1
        return self._below[last], np.maximum(x - self._atoms[last], 0), self._slopes[last]

    def stepwise(self, x: np.ndarray) -> np.ndarray:
        return np.where(x > 0, self._between(x)[0], 0.0)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        below, distance, slope = self._between(x)
        return np.where(x > 0, np.minimum(below + distance * slope, 1), 0.0)

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return self._between(x)[2]

    def hazards(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.pdf(x) / (1 - self.cdf(x)), -np.log1p(-self.cdf(x))

    def initial_slope(self) -> float:
        return HUGE if self.people_at_zero > _NOBODY_AT_ZERO else float(self.pdf(np.zeros(())))

    def is_linear_in(self, pressures: np.ndarray) -> bool:
        if self.people_at_zero > _NOBODY_AT_ZERO:
            return self.people_at_zero > _MANY_AT_ZERO
        past_an_atom = self._between(pressures)[1]
        return not self.initial_slope() or bool((past_an_atom <= 1e-9 * pressures).all())


class ThresholdInfection(MassAction):
    """Mass action in which each person's chance of infection follows their threshold's law."""

    def __init__(self, types: TypeTraits, laws: tuple[ThresholdLaw, ...]) -> None:
        super().__init__(types)
        self.laws = laws

    def initial_hazard(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            slopes = [law.initial_slope() for law in self.laws]
        return np.minimum(slopes, HUGE)[self.types.threshold_law] * self.types.susceptibility

    def global_infection(self, pressure: np.ndarray) -> np.ndarray:
        return self.exceeded(pressure[0])

    def exceeded(self, pressure: Any, stepwise: bool = False) -> np.ndarray:
        """The chance F_i that some pressures exceed a threshold, by type along the last axis."""
        felt = np.multiply.outer(pressure, self.types.susceptibility)
        chances = np.empty_like(felt)
        for number, law in enumerate(self.laws):
            own = self.types.threshold_law == number
            x = felt[..., own]
            with np.errstate(all="ignore"):
                value = (law.stepwise if stepwise else law.cdf)(x.real)
                if np.iscomplexobj(x):  # SciPy's laws take no imaginary step themselves
                    value = value + 1j * x.imag * np.minimum(law.pdf(x.real), HUGE)
            chances[..., own] = value
        return chances

    def require_poisson_offspring(self) -> None:
        """Refuse if the early cases do not form the branching process of mass action."""
        types = self.types
        factors = (types.quadrature.values, types.infectivity, types.susceptibility)
        # Where the values are many, a hundred of each are enough to find one off the atoms.
        period, infectivity, susceptibility = np.ix_(*(np.unique(x)[-100:] for x in factors))
        pressures = np.ravel(period * infectivity * susceptibility) * types.rates[0, 0] / types.n
        if not all(law.is_linear_in(pressures) for law in self.laws):
            raise NoTheoryError(
                "With these discrete thresholds the early cases are no branching process: that "
                "needs each case's pressure to be a whole number of steps between atoms, and no "
                "handful of thresholds at 0. Use ",
                InPython("theory.attack_rate or "),
                Call("simulate"),
                ".",
            )


Sellke = ThresholdInfection  # its name in the pickles of earlier releases
