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

from epigraph.theory.numerics.arithmetic import below_one, either
from epigraph.theory.population.mass_action import MassAction
from epigraph.theory.population.stubs import Degrees, StubInfection
from epigraph.theory.population.threshold_laws import ThresholdInfection, ThresholdLaw
from epigraph.theory.population.type_traits import Infectives, TypeTraits

UNLISTED, INITIAL, IMMUNE = range(3)
"""A type's `status`: whether the model lists its people as index cases, as immune, or neither."""

Route = MassAction | StubInfection
"""One way in which global contacts are made."""

_TRAITS_BY_TYPE = (
    "susceptibility",
    "infectivity",
    "mixing_type",
    "degree",
    "threshold_law",
    "status",
    "not_immune",
    "initial_chance",
)


class RunLengths(NamedTuple):
    """A value for each person, run-length encoded, so that a long stretch costs no more than one.

    `values[k]` holds from position `starts[k]` up to the next start.
    """

    starts: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray | None, default: float) -> "RunLengths":
        """From everyone's value, or else one for all."""
        if values is None:
            return cls(np.zeros(1, np.int64), np.array([default]))
        starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
        return cls(starts, values[starts])

    @classmethod
    def blocks(cls, counts: Any) -> "RunLengths":
        """The number of each person's block, from the blocks' sizes."""
        return cls(np.cumsum(counts) - counts, np.arange(len(counts)))

    def at(self, positions: np.ndarray) -> np.ndarray:
        """The values of some people."""
        return self.values[np.searchsorted(self.starts, positions, side="right") - 1]


Stretches = RunLengths  # its name in the pickles of earlier releases


@dataclasses.dataclass(frozen=True)
class PersonTypes(TypeTraits):
    """A population as the limit equations see it: its types, and all routes between them."""

    thresholds: tuple[ThresholdLaw, ...]
    """The distributions of thresholds; none without a `Thresholds` layer."""
    degree_law: Degrees | None
    """The random graph's degrees, if each run draws them."""
    stretches: RunLengths
    """Who is of which type."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The routes are made anew, since those in the pickles of earlier releases lack attributes.
        vars(self).update({name: value for name, value in state.items() if name != "_routes"})

    @property
    def of_everyone(self) -> np.ndarray:
        """Each person's type."""
        return self.stretches.at(np.arange(self.n))

    def infectives(self, person_type: np.ndarray, periods: Any) -> Infectives:
        """Infectives of the given types, with the given periods."""
        infectiousness = self.infectivity[person_type] * periods
        return Infectives(self.mixing_type[person_type], self.degree[person_type], infectiousness)

    def split(self, parents: np.ndarray, share: np.ndarray, **changes: Any) -> "PersonTypes":
        """New types, each a part of one of the `parents`. Their `stretches` are not updated."""
        inherited = {name: getattr(self, name)[parents] for name in _TRAITS_BY_TYPE}
        return dataclasses.replace(self, share=share, **inherited | changes)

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

    @property
    def threshold_infection(self) -> ThresholdInfection:
        """The route of a `Thresholds` layer."""
        return ThresholdInfection(self, self.thresholds)

    @cached_property
    def _routes(self) -> list[Route]:
        routes: list[Route] = []
        if self.mixing_types:
            routes.append(self.threshold_infection if self.thresholds else MassAction(self))
        if self.edge_rate is not None:
            routes.append(StubInfection(self, self.edge_rate, self.degree_law))
        return routes

    @property
    def contact_types(self) -> int:
        """The number of all contact types."""
        return sum(route.count for route in self._routes)

    def _by_route(self, values: np.ndarray) -> Iterator[tuple[Route, np.ndarray]]:
        """Each route, with its own contact types from the last axis of `values`."""
        cut = self.mixing_types or self.contact_types
        return zip(self._routes, (values[..., :cut], values[..., cut:]), strict=False)

    def per_contact_type(self, matrix: Any, values: Any) -> np.ndarray:
        """`matrix @ values`, with a stub set aside in the rows of the stubs' contact types."""
        if self.mixing_types in (0, self.contact_types):
            return matrix @ values[-1]
        anyone, by_an_edge = (matrix @ each for each in values)
        return np.concatenate([anyone[: self.mixing_types], by_an_edge[self.mixing_types :]])

    @cached_property
    def contact_targets(self) -> sparse.csr_array:
        """The chance that a contact of each type (columns) infects someone of each type."""
        return sparse.hstack([route.contact_targets() for route in self._routes], format="csr")

    @cached_property
    def hazard_rates(self) -> tuple[sparse.csr_array, ...]:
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
