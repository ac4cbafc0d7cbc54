"""Which parts of a population an outbreak reaches, judged at the model's own n.

In the limit any positive rate between two types carries infection. Among n people it does so only
if the expected number of contacts is large. A *core* is a smallest set of strongly linked
contact types that is supercritical by itself. With one core taking off, the chance that another
escapes is exp(−H), where H sums the hazards that each case's contacts start it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from epigraph.errors import warn
from epigraph.model import critical_outbreak_size
from epigraph.theory.branching.extinction import extinction_equation, initial_success
from epigraph.theory.branching.threshold import is_supercritical, mean_matrix
from epigraph.theory.limit import Limit, once
from epigraph.theory.local.local_laws import NoLocalContacts
from epigraph.theory.major.final_size import final_size_equation, infection_chances
from epigraph.theory.numerics.arithmetic import chance, hazard
from epigraph.theory.numerics.roots import BEYOND, CRITICAL, spectral_radius

_NEGLIGIBLE = 1e-5


def downstream(links: np.ndarray, start: np.ndarray) -> np.ndarray:
    """All that the `start` leads to, itself included, where a leads to b if `links[b, a]`."""
    while ((wider := start | links @ start) != start).any():
        start = wider
    return start


def _roughly(step: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """Iterate until no entry that matters moves by a percent."""
    for _ in range(1000):
        point, last = step(point), point
        if (np.abs(point - last) <= 0.01 * point + 1e-20).all():
            break
    return point


class Parts:
    """The cores of a model's mean matrix, and the chances that they start one another."""

    def __init__(self, limit: Limit) -> None:
        self.limit, self.types, self.n = limit, limit.types, limit.model.n
        self.least_major = critical_outbreak_size(limit.model.n_susceptible)
        self.links = mean_matrix(limit) > 0
        self.cores = self._find_cores()
        self._outside = self.cores.sum(axis=0) == 0

    def _find_cores(self) -> np.ndarray:
        """A mask of contact types for each core. All the others are subcritical together."""
        matrix, size = mean_matrix(self.limit), self.types.contact_types
        if size == 1 or not is_supercritical(self.limit):
            return np.ones((int(is_supercritical(self.limit)), size), bool)
        cases = np.ravel(self.types.contact_targets.sum(axis=0))  # for each unit of pressure
        people = (self.types.counts * self.types.not_immune) @ (self.types.hazard_rates[0] > 0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            contacts = cases[:, None] * matrix * np.where(cases > 0, people / cases, 0)
            strength = np.where(self.links, np.log2(np.maximum(contacts, 1e-300)) // 2, -np.inf)
        cores, left = [], np.ones(size, bool)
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
        limit, is_open, top = self.limit, core | self._outside, BEYOND * core
        pressure = _roughly(lambda x: final_size_equation(limit, x, seeded) * is_open, top)
        return self.types.not_immune * infection_chances(limit, pressure, seeded)[0]

    @cached_property
    def _outbreaks(self) -> np.ndarray:
        return np.array([self._infected(core, seeded=False) for core in self.cores])

    @cached_property
    def major_without_taking_off(self) -> bool:
        """Whether the initial infectives are so many that their own chains add up to that."""
        model, nowhere = self.limit.model, np.zeros(self.types.contact_types, bool)
        if model.n_initial < 10 or not model.n_susceptible:  # few chains are far from their mean
            return False
        cases = self.types.counts @ self._infected(nowhere, seeded=True)
        return bool(cases - model.n_initial > self.least_major / 2)

    @cached_property
    def _success(self) -> np.ndarray:
        """For each core, the chance that a contact through each contact type starts it first."""
        limit, everywhere = self.limit, np.ones((1, self.types.contact_types))
        inside = _roughly(lambda x: extinction_equation(limit, x), BEYOND * everywhere) * self.cores
        return _roughly(lambda x: inside + extinction_equation(limit, x) * self._outside, inside)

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
    def _plain(self) -> bool:
        """Whether every major outbreak is that of the one core, if there is one."""
        if len(self.cores) != 1:
            return not len(self.cores)
        linked = downstream(self.links, self._seeded) @ self.cores[0]
        return bool(linked and not (self._outside.any() and self.major_without_taking_off))

    @cached_property
    def _major(self) -> float:
        """The chance of a major outbreak."""
        return 1.0 if self.major_without_taking_off else float(chance(self._start.sum()))

    @cached_property
    def _possible(self) -> np.ndarray:
        """The cores that take off in more than a negligible share of major outbreaks."""
        if self._plain:
            return np.ones(len(self.cores), bool)
        return downstream(self._onward > _NEGLIGIBLE, self._start > _NEGLIGIBLE * self._major)

    @property
    def can_take_off(self) -> bool:
        """Whether the initial infectives can start any core."""
        return bool(self._possible.any())

    def _stops(self, start: np.ndarray, among: np.ndarray) -> list[tuple[float, float, float]]:
        """Ways to end with some cores spared: the chance, the cases, and the cases missing.

        From each first core, this follows the likeliest order in which the others take off.
        """
        sizes, stops = self._outbreaks @ self.types.counts, []
        for first in np.flatnonzero(start * among):
            spared = among.copy()
            spared[first] = False
            while spared.any():
                started = among & ~spared
                hazards = (start + self._onward @ started) * spared
                likelihood = chance(start @ started) * np.exp(-hazards.sum())
                stops.append((likelihood, sizes @ started, sizes @ spared))
                spared[np.argmax(np.where(spared, hazards, -1))] = False
        return stops

    def _check_one_outcome(self, stops: list[tuple[float, float, float]], major: float) -> None:
        """Warn of an outcome that would add noticeably to the variance of a major outbreak."""
        doubts = [
            (likelihood / major, missing)
            for likelihood, cases, missing in stops
            if likelihood > _NEGLIGIBLE * major
            and likelihood * missing**2 > 0.1 * self.n * major
            and (cases > self.least_major / 2 or self.major_without_taking_off)
        ]
        if doubts:
            likelihood, missing = max(doubts)
            warn(
                "Some parts of the population are hardly linked at this n: with a chance of "
                f"{likelihood:.2g} or more, a major outbreak misses parts that would have "
                f"{missing:,.0f} cases. The result supposes that it reaches them all. "
                "Use simulate."
            )

    def reached(self) -> np.ndarray:
        """The contact types that a major outbreak uses; it warns if they differ from run to run."""
        possible = self._possible
        if not self._plain and possible.any():
            stops = self._stops(self._start, possible)
            if self.major_without_taking_off:
                whole = (self._outbreaks @ self.types.counts) @ possible
                stops.append((np.exp(-self._start.sum()), 0.0, whole))
            self._check_one_outcome(stops, self._major)
        closed = self.cores[~possible].any(axis=0)
        start = self._seeded & ~closed | self.cores[possible].any(axis=0)
        return downstream(self.links & ~closed[:, None], start)

    def reached_from_anywhere(self) -> np.ndarray:
        """The contact types that some outbreak uses; it warns if no one outbreak uses them all."""
        if len(self.cores) > 1:
            start = np.full(len(self.cores), _NEGLIGIBLE / len(self.cores))
            self._check_one_outcome(self._stops(start, start > 0), _NEGLIGIBLE)
        return downstream(self.links, ~self._outside)

    def check_take_off(self) -> None:
        """Warn if the branching process may survive among too few people for a major outbreak."""
        if self.types.contact_types == 1 or not self.can_take_off:
            return
        sizes = self._outbreaks @ self.types.counts
        radii = [spectral_radius(mean_matrix(self.limit)[np.ix_(x, x)]) for x in self.cores]
        # A core near its threshold has small outbreaks too, but not for want of people.
        if not (self._possible & (sizes < self.least_major) & (np.array(radii) > 1.25)).any():
            return
        stops = self._stops(self._start, self._possible)
        stops.append((float(chance(self._start.sum())), sizes @ self._possible, 0.0))
        if sum(x for x, cases, _ in stops if cases < self.least_major) > 0.02:
            warn(
                "An outbreak may take off in a part of the population that is too small for a "
                "major one, and end there; the result counts that as major. Use simulate, or "
                "describe small groups with Groups."
            )


parts_of = once(Parts)
