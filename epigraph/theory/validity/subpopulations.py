"""Which parts of a population an outbreak reaches, judged at the model's own n.

In the limit any positive rate between two types carries infection. Among n people it does so only
if the expected number of contacts is large. A *core* is a smallest set of strongly linked
contact types that is supercritical by itself. With one core taking off, the chance that another
escapes is exp(−H), where H sums the hazards that each case's contacts start it.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from epigraph.errors import warn
from epigraph.messages import Call
from epigraph.model import critical_outbreak_size
from epigraph.theory.branching.extinction import extinction_equation, initial_success
from epigraph.theory.branching.threshold import is_supercritical, mean_matrix
from epigraph.theory.limit import Limit, cached_on_limit
from epigraph.theory.local.local_laws import NoLocalContacts
from epigraph.theory.major.final_size import final_size_equation, infection_chances
from epigraph.theory.message_parts import USE_SIMULATION
from epigraph.theory.numerics.arithmetic import TINY, chance, hazard
from epigraph.theory.numerics.roots import CRITICAL, UPPER_BOUND, spectral_radius
from epigraph.theory.validity import NEARLY_MAJOR

_NEGLIGIBLE = 1e-5
"""A chance below this is ignored: a part that is so seldom reached is left out with no warning."""
_NOTICEABLE_VARIANCE = 0.1
"""Times n. A major outbreak's variance is of order n, so less than this would not show in it."""
_CLEARLY_SUPERCRITICAL = 1.25
"""A core with a lower reproduction number has small outbreaks too, but not for want of people."""
_NOTICEABLE_CHANCE = 0.02
"""By how much outbreaks that end in a small part may inflate the outbreak probability unwarned."""
MANY_CHAINS = 10
"""The cases in fewer chains of infection than this are often far from their mean."""


class _PartialOutbreak(NamedTuple):
    """A way for an outbreak to end with some cores spared."""

    probability: float
    cases: float
    cases_missing: float
    """The cases that the spared cores would have had."""


def downstream(links: np.ndarray, start: np.ndarray) -> np.ndarray:
    """All that the `start` leads to, itself included, where a leads to b if `links[b, a]`."""
    while ((wider := start | links @ start) != start).any():
        start = wider
    return start


def _rough_fixed_point(step: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """Iterate until no entry that matters moves by a percent."""
    for _ in range(1000):
        point, last = step(point), point
        if (np.abs(point - last) <= 0.01 * point + 1e-20).all():
            break
    return point


class Subpopulations:
    """The cores of a model's mean matrix, and the chances that they start one another."""

    def __init__(self, limit: Limit) -> None:
        self.limit = limit
        self.types = limit.types
        self.n = limit.model.n
        self.least_major = critical_outbreak_size(limit.model.n_susceptible)
        self.links = mean_matrix(limit) > 0
        self.cores = self._find_cores()
        self._outside = self.cores.sum(axis=0) == 0
        """The contact types that are in no core."""

    def _find_cores(self) -> np.ndarray:
        """A mask of contact types for each core. All the others are subcritical together."""
        matrix, size = mean_matrix(self.limit), self.types.contact_types
        if not is_supercritical(self.limit):
            return np.ones((0, size), bool)
        if size == 1:
            return np.ones((1, 1), bool)
        # A link's strength is the expected number of contacts along it, in factors of four.
        cases = np.ravel(self.types.contact_targets.sum(axis=0))  # for each unit of pressure
        people = (self.types.counts * self.types.not_immune) @ (self.types.hazard_rates[0] > 0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            contacts = cases[:, None] * matrix * np.where(cases > 0, people / cases, 0)
            strength = np.where(self.links, np.log2(np.maximum(contacts, TINY)) // 2, -np.inf)
        # Admit links from the strongest down. A component is a core as soon as it is supercritical.
        cores = []
        left = np.ones(size, bool)
        for level in [np.inf, *np.unique(strength[self.links])[::-1]]:
            strong = (strength >= level) & np.outer(left, left)
            _, component = csgraph.connected_components(strong, connection="strong")
            for number in np.unique(component[left]):
                members = component == number
                if spectral_radius(matrix[np.ix_(members, members)]) > CRITICAL:
                    cores.append(members)
                    left &= ~members
        return np.array(cores, bool).reshape(-1, size)

    def _infected(self, core: np.ndarray, seeded: bool) -> np.ndarray:
        """Each type's chance of infection if this core takes off and no other."""
        limit = self.limit
        is_open = core | self._outside
        pressure = _rough_fixed_point(
            lambda x: final_size_equation(limit, x, seeded) * is_open, UPPER_BOUND * core
        )
        return self.types.not_immune * infection_chances(limit, pressure, seeded)[0]

    @cached_property
    def _outbreaks(self) -> np.ndarray:
        """For each core (rows), each type's chance of infection if it alone takes off."""
        return np.array([self._infected(core, seeded=False) for core in self.cores])

    @cached_property
    def major_without_taking_off(self) -> bool:
        """Whether the index cases are so many that their dying chains make a major outbreak."""
        model = self.limit.model
        if model.n_initial < MANY_CHAINS or not model.n_susceptible:
            return False
        no_core = np.zeros(self.types.contact_types, bool)
        cases = self.types.counts @ self._infected(no_core, seeded=True)
        return bool(cases - model.n_initial > NEARLY_MAJOR * self.least_major)

    @cached_property
    def _success(self) -> np.ndarray:
        """For each core, the chance that a contact through each contact type starts it first."""
        limit = self.limit
        top = np.full((1, self.types.contact_types), UPPER_BOUND)
        inside = _rough_fixed_point(lambda x: extinction_equation(limit, x), top) * self.cores
        return _rough_fixed_point(
            lambda x: inside + extinction_equation(limit, x) * self._outside, inside
        )

    @cached_property
    def _start(self) -> np.ndarray:
        """The hazard that the initial infectives start each core."""
        return hazard(initial_success(self.limit, self._success))

    @cached_property
    def _onward(self) -> np.ndarray:
        """The hazard that an outbreak in one core (columns) starts another (rows)."""
        alone = NoLocalContacts(self.types)
        starts = (alone.to_types @ alone.global_success(self._success * self.cores)[0].T).T
        return np.array([hazard(x * starts) @ self.types.counts for x in self._outbreaks]).T

    @cached_property
    def _seeded(self) -> np.ndarray:
        """The contact types that the initial infectives' own clumps use."""
        return final_size_equation(self.limit, np.zeros(self.types.contact_types)) > 0

    @cached_property
    def _one_outcome(self) -> bool:
        """Whether every major outbreak is that of the one core, if there is one."""
        if len(self.cores) != 1:
            return not len(self.cores)
        linked = downstream(self.links, self._seeded) @ self.cores[0]
        return bool(linked and not (self._outside.any() and self.major_without_taking_off))

    @cached_property
    def _major_probability(self) -> float:
        """The chance of a major outbreak."""
        return 1.0 if self.major_without_taking_off else float(chance(self._start.sum()))

    @cached_property
    def _possible(self) -> np.ndarray:
        """The cores that take off in more than a negligible share of major outbreaks."""
        if self._one_outcome:
            return np.ones(len(self.cores), bool)
        started = self._start > _NEGLIGIBLE * self._major_probability
        return downstream(self._onward > _NEGLIGIBLE, started)

    @property
    def can_take_off(self) -> bool:
        """Whether the initial infectives can start any core."""
        return bool(self._possible.any())

    def _partial_outbreaks(self, start: np.ndarray, among: np.ndarray) -> list[_PartialOutbreak]:
        """Ways to end with some of the cores `among` spared, given the hazards that each starts.

        From each first core, this follows the likeliest order in which the others take off.
        """
        sizes = self._outbreaks @ self.types.counts
        outbreaks = []
        for first in np.flatnonzero(start * among):
            spared = among.copy()
            spared[first] = False
            while spared.any():
                started = among & ~spared
                hazards = (start + self._onward @ started) * spared
                probability = chance(start @ started) * np.exp(-hazards.sum())
                outbreaks.append(_PartialOutbreak(probability, sizes @ started, sizes @ spared))
                spared[np.argmax(np.where(spared, hazards, -1))] = False
        return outbreaks

    def _check_one_outcome(self, outbreaks: list[_PartialOutbreak], major: float) -> None:
        """Warn of an outcome that would add noticeably to the variance of a major outbreak.

        `major` is the chance of any major outbreak.
        """
        noticeable = [
            (probability / major, missing)
            for probability, cases, missing in outbreaks
            if probability > _NEGLIGIBLE * major
            and probability * missing**2 > _NOTICEABLE_VARIANCE * self.n * major
            and (cases > NEARLY_MAJOR * self.least_major or self.major_without_taking_off)
        ]
        if noticeable:
            probability, missing = max(noticeable)
            warn(
                "Some parts of the population are hardly linked at this n: with a chance of "
                f"{probability:.2g} or more, a major outbreak misses parts that would have "
                f"{missing:,.0f} cases. The result supposes that it reaches them all. ",
                USE_SIMULATION,
            )

    def reached(self) -> np.ndarray:
        """The contact types that a major outbreak uses; it warns if they differ from run to run."""
        possible = self._possible
        if not self._one_outcome and possible.any():
            outbreaks = self._partial_outbreaks(self._start, possible)
            if self.major_without_taking_off:
                whole = (self._outbreaks @ self.types.counts) @ possible
                outbreaks.append(_PartialOutbreak(np.exp(-self._start.sum()), 0.0, whole))
            self._check_one_outcome(outbreaks, self._major_probability)
        closed = self.cores[~possible].any(axis=0)
        start = self._seeded & ~closed | self.cores[possible].any(axis=0)
        return downstream(self.links & ~closed[:, None], start)

    def reached_from_anywhere(self) -> np.ndarray:
        """The contact types that some outbreak uses; it warns if no one outbreak uses them all."""
        if len(self.cores) > 1:
            start = np.full(len(self.cores), _NEGLIGIBLE / len(self.cores))
            self._check_one_outcome(self._partial_outbreaks(start, start > 0), _NEGLIGIBLE)
        return downstream(self.links, ~self._outside)

    def check_take_off(self) -> None:
        """Warn if the branching process may survive among too few people for a major outbreak."""
        if self.types.contact_types == 1 or not self.can_take_off:
            return
        sizes = self._outbreaks @ self.types.counts
        radii = [spectral_radius(mean_matrix(self.limit)[np.ix_(x, x)]) for x in self.cores]
        too_small = (sizes < self.least_major) & (np.array(radii) > _CLEARLY_SUPERCRITICAL)
        if not (self._possible & too_small).any():
            return
        outbreaks = self._partial_outbreaks(self._start, self._possible)
        takes_off = float(chance(self._start.sum()))
        outbreaks.append(_PartialOutbreak(takes_off, sizes @ self._possible, 0.0))
        if sum(x.probability for x in outbreaks if x.cases < self.least_major) > _NOTICEABLE_CHANCE:
            warn(
                "An outbreak may take off in a part of the population that is too small for a "
                "major one, and end there; the result counts that as major. Use ",
                Call("simulate"),
                ", or describe small groups with Groups.",
            )


subpopulations_of = cached_on_limit(Subpopulations)
