"""The types of people, and their global contacts: all those that are not local.

People are of one *type* if they are alike outside the local layers. Global contacts come in a few
*contact types*: one for each `Mixing` type, then one for the stubs of a random graph at each level
of susceptibility. Each has two numbers, which are the unknowns of the two limit equations:

- its *pressure*, which decides who is infected (`major.final_size`);
- its *success*, the chance that such a contact starts a major outbreak (`branching.extinction`).

Arrays with a first axis of two hold a value for anyone, and then for a person with one stub set
aside, as someone has who was reached along an edge.
"""

import dataclasses
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epigraph.model import Atoms, Period
from epigraph.theory.numerics.arithmetic import below_one, either
from epigraph.theory.numerics.arrays import distinct_rows, interpolation
from epigraph.theory.population.mass_action import MassAction
from epigraph.theory.population.stubs import Degrees, Stubs
from epigraph.theory.population.threshold_laws import Sellke, ThresholdLaw

UNLISTED, INITIAL, IMMUNE = range(3)


class Stretches(NamedTuple):
    """A value for each person, held so that a block costs nothing however long it is.

    `values[k]` holds from position `starts[k]` up to the next start.
    """

    starts: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray | None, default: float) -> "Stretches":
        """From everyone's value, or else one for all."""
        if values is None:
            return cls(np.zeros(1, np.int64), np.array([default]))
        starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
        return cls(starts, values[starts])

    @classmethod
    def blocks(cls, counts: Any) -> "Stretches":
        """The number of each person's block, from the blocks' sizes."""
        return cls(np.cumsum(counts) - counts, np.arange(len(counts)))

    def at(self, positions: np.ndarray) -> np.ndarray:
        """The values of some people."""
        return self.values[np.searchsorted(self.starts, positions, side="right") - 1]


class Infectives(NamedTuple):
    """What decides the global contacts of some infectives."""

    mixing_type: np.ndarray
    degree: np.ndarray
    power: np.ndarray
    """The period times the infectivity."""

    def condensed(self) -> tuple["Infectives", Any]:
        """Fewer infectives if that pays, and the matrix that interpolates these from them."""
        nodes, matrix = interpolation(self.power)
        first, group = distinct_rows(self.mixing_type, self.degree)
        keys = matrix.indices + nodes.size * group.repeat(np.diff(matrix.indptr))
        used = np.bincount(keys) > 0
        if 2 * used.sum() > self.power.size:
            return self, sparse.eye_array(self.power.size, format="csr")
        group, node = np.divmod(np.flatnonzero(used), nodes.size)
        fewer = Infectives(self.mixing_type[first[group]], self.degree[first[group]], nodes[node])
        return fewer, sparse.csr_array((matrix.data, (np.cumsum(used) - 1)[keys], matrix.indptr))


@dataclasses.dataclass(frozen=True)
class PersonTypes:
    """A population as the limit equations see it. Arrays follow the types."""

    period: Period
    quadrature: Atoms
    """A rule for integrals over the period."""
    n: int
    share: np.ndarray
    susceptibility: np.ndarray
    infectivity: np.ndarray
    mixing_type: np.ndarray
    """The type over all `Mixing` layers together."""
    degree: np.ndarray
    """The degree, where a sequence gives it."""
    threshold_law: np.ndarray
    """Which of the `thresholds` applies."""
    status: np.ndarray
    """`UNLISTED`, or listed as `INITIAL` or `IMMUNE`."""
    not_immune: np.ndarray
    """The chance of not being immune."""
    initial_chance: np.ndarray
    """μ: the chance of being an initial infective, if not immune."""
    rates: np.ndarray
    """n times the pair rate, from each mixing type to each; empty if there is no mass action."""
    thresholds: tuple[ThresholdLaw, ...]
    edge_rate: Any
    """β on an edge of the random graph; None if there is none."""
    degree_law: Degrees | None
    """The random graph's degrees, if each run draws them."""
    stretches: Stretches
    """Who is of which type."""

    @property
    def of_everyone(self) -> np.ndarray:
        """Each person's type."""
        return self.stretches.at(np.arange(self.n))

    def infectives(self, person_type: np.ndarray, periods: Any) -> Infectives:
        """Infectives of the given types, with the given periods."""
        power = self.infectivity[person_type] * periods
        return Infectives(self.mixing_type[person_type], self.degree[person_type], power)

    def split(self, parents: np.ndarray, share: np.ndarray, **changes: Any) -> "PersonTypes":
        """Types that are parts of these. They do not know who is where."""
        names = "susceptibility infectivity mixing_type degree threshold_law status not_immune"
        columns = {x: getattr(self, x)[parents] for x in (*names.split(), "initial_chance")}
        return dataclasses.replace(self, share=share, **columns | changes)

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
    def listed_initial(self) -> bool:
        """Whether the model lists its initial infectives."""
        return bool((self.status == INITIAL).any())

    @cached_property
    def alike(self) -> bool:
        """Whether people differ at most in being listed as initial or immune."""
        traits = self.susceptibility, self.infectivity, self.mixing_type, self.degree
        return not any(np.ptp(trait) for trait in (*traits, self.threshold_law))

    @property
    def has_stubs(self) -> bool:
        """Whether there is a random graph."""
        return self.edge_rate is not None

    @cached_property
    def _routes(self) -> list[Any]:
        mass_action = Sellke(self) if self.thresholds else MassAction(self)
        stubs = [Stubs(self)] if self.has_stubs else []
        return [mass_action, *stubs] if self.mixing_types else stubs

    @property
    def mixing_types(self) -> int:
        """The number of contact types of mass action, which come first."""
        return len(self.rates)

    @property
    def contact_types(self) -> int:
        """The number of all contact types."""
        return sum(route.count for route in self._routes)

    def _by_route(self, values: np.ndarray) -> Iterator[tuple[Any, np.ndarray]]:
        at = self.mixing_types or self.contact_types
        return zip(self._routes, (values[..., :at], values[..., at:]), strict=False)

    def per_contact_type(self, matrix: Any, values: Any) -> np.ndarray:
        """`matrix @ values`, with a stub set aside in the rows of the stubs' contact types."""
        if self.mixing_types in (0, self.contact_types):
            return matrix @ values[-1]
        anyone, by_an_edge = (matrix @ each for each in values)
        return np.concatenate([anyone[: self.mixing_types], by_an_edge[self.mixing_types :]])

    @cached_property
    def contact_targets(self) -> Any:
        """The chance that a contact of each type (columns) infects someone of each type."""
        return sparse.hstack([route.contact_targets() for route in self._routes], format="csr")

    @cached_property
    def hazard_rates(self) -> tuple[Any, ...]:
        """Each type's hazard per unit of each small pressure (columns); and with a stub aside."""
        by_route = zip(*(route.hazard_rates() for route in self._routes), strict=True)
        return tuple(sparse.hstack(matrices, format="csr") for matrices in by_route)

    @cached_property
    def pressure_exerted(self) -> np.ndarray:
        """The pressure of each contact type (rows) if all people of a type were infected."""
        return np.vstack([route.pressure_exerted() for route in self._routes])

    def global_infection(self, pressure: np.ndarray) -> np.ndarray:
        """Each type's chance of being infected by global contacts; and with a stub aside."""
        chances = (route.global_infection(own) for route, own in self._by_route(pressure))
        return reduce(either, chances, np.zeros((2, self.share.size)))

    def global_success(self, success: np.ndarray, infectives: Infectives) -> np.ndarray:
        """The chance that some global contact of an infective succeeds; and with a stub aside.

        `success` has a row of contact types for each of several points. The result's shape is
        (2, points, infectives), or (1, points, infectives) where there are no stubs.
        """
        chances = (route.global_success(own, infectives) for route, own in self._by_route(success))
        return below_one(reduce(either, chances, np.zeros((1, 1, 1))))
