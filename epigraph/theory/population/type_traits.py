"""The traits of each type of person: what the routes of global infection read.

The routes are in `mass_action`, `threshold_laws` and `stubs`. `types.PersonTypes` extends these
traits, and combines the routes.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from epigraph.model import Atoms, Period
from epigraph.theory.numerics.arrays import distinct_rows, interpolation


class Infectives(NamedTuple):
    """What decides the global contacts of some infectives."""

    mixing_type: np.ndarray
    degree: np.ndarray
    infectiousness: np.ndarray
    """The period times the infectivity."""

    def condensed(self) -> tuple["Infectives", sparse.csr_array]:
        """Fewer infectives if that pays, and the matrix that interpolates these from them."""
        nodes, matrix = interpolation(self.infectiousness)
        first, group = distinct_rows(self.mixing_type, self.degree)
        # A key for each pair of a group, alike in type and degree, and a node of the interpolation.
        keys = matrix.indices + nodes.size * group.repeat(np.diff(matrix.indptr))
        used = np.bincount(keys) > 0
        if 2 * used.sum() > self.infectiousness.size:
            return self, sparse.eye_array(self.infectiousness.size, format="csr")
        group, node = np.divmod(np.flatnonzero(used), nodes.size)
        fewer = Infectives(self.mixing_type[first[group]], self.degree[first[group]], nodes[node])
        return fewer, sparse.csr_array((matrix.data, (np.cumsum(used) - 1)[keys], matrix.indptr))


@dataclasses.dataclass(frozen=True)
class TypeTraits:
    """The types of people in a population. Each array has an entry for each type."""

    period: Period
    quadrature: Atoms
    """A rule for integrals over the period."""
    n: int
    share: np.ndarray
    """The share of all people who are of each type."""
    susceptibility: np.ndarray
    infectivity: np.ndarray
    mixing_type: np.ndarray
    """The type over all `Mixing` layers together."""
    degree: np.ndarray
    """The degree, where a sequence gives it."""
    threshold_law: np.ndarray
    """Which distribution of thresholds applies."""
    status: np.ndarray
    """`UNLISTED`, or listed as `INITIAL` or `IMMUNE`."""
    not_immune: np.ndarray
    """The chance of not being immune."""
    initial_chance: np.ndarray
    """μ: the chance of being an initial infective, if not immune."""
    rates: np.ndarray
    """n times the pair rate, from each mixing type to each; empty if there is no mass action."""
    edge_rate: float | None
    """β on an edge of the random graph; None if there is none."""

    @property
    def counts(self) -> np.ndarray:
        """The number of people of each type."""
        return np.rint(self.share * self.n)

    @property
    def present(self) -> np.ndarray:
        """The share of all people who are of each type and not immune."""
        return self.share * self.not_immune

    @property
    def susceptible(self) -> np.ndarray:
        """Each type's chance of being an initial susceptible."""
        return self.not_immune * (1 - self.initial_chance)

    @property
    def mixing_types(self) -> int:
        """The number of contact types of mass action, which come first."""
        return len(self.rates)
