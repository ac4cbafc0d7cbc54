"""The directed graph of who would contact whom."""

from collections.abc import Hashable
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epigraph.graph.condensation import reachable_totals
from epigraph.graph.time_course import Events, TimeCourse, require_times
from epigraph.model import Model, ReadOnly, require_model, to_igraph
from epigraph.sampling import (
    Sampler,
    as_seed,
    draw_version,
    require_memory_for_graph,
    require_same_draws,
)

if TYPE_CHECKING:
    import networkx as nx


class BowTie(NamedTuple):
    """The largest strong component, and the sets of people on either side that contain it."""

    strong: set[Hashable]
    """People who all reach one another."""
    in_component: set[Hashable]
    """Those who reach the strong component: each would start a major outbreak."""
    out_component: set[Hashable]
    """Those it reaches: the people infected in a major outbreak."""


def contact_graph(model: Model, *, rng: Any = None) -> "ContactGraph":
    """Draw one realisation of a model: run 0 of `simulate` under the same seed.

    Parameters
    ----------
    model
        The epidemic.
    rng
        A seed, a NumPy `Generator`, or None for a new seed.

    Returns
    -------
    ContactGraph

    References
    ----------
    Ball and Neal (2002).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households([3, 2], p=1.0), initial=[0])
    >>> graph = eg.contact_graph(model, rng=1)
    >>> graph.infected(), graph.survivors()
    ({0, 1, 2}, {3, 4})
    """
    return ContactGraph(require_model("contact_graph", model), as_seed(rng))


class ContactGraph(ReadOnly):
    """One realisation: an arc from each person to everyone they would contact if infected.

    Make one with `contact_graph` or `Outbreaks.graph`. Sets hold the people's labels, and arrays
    follow `model.people`. The immune have no arcs.

    Attributes
    ----------
    model, seed, run
        What it was drawn from.
    """

    def __init__(self, model: Model, seed: int, run: int = 0) -> None:
        require_memory_for_graph(model)
        self.model = model
        self.seed = seed
        self.run = run
        self._drawn = Sampler(model, seed).draw(run)
        self._version = draw_version(model)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_version": 1} | state)  # release 0.1 kept no version

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("model", "seed", "run", "_drawn", "_version")
        }

    @cached_property
    def igraph(self) -> Any:
        """The simple directed graph, with vertex k for `model.people[k]`.

        Vertices have a `period`, and a `name` if people have labels. Arcs have a `layer`: where
        several layers make the same contact, the first local one. It is yours to change, since no
        query reads it.
        """
        return self.to_igraph()

    def to_igraph(self) -> Any:
        """The graph in igraph.

        Returns
        -------
        igraph.Graph
            A new copy of what `igraph` holds until it is changed.
        """
        model = self.model
        graph = to_igraph(model.n, *self._pairs, directed=True)
        graph.es["layer"] = self._layer_names()
        graph.vs["period"] = self._drawn.periods.tolist()
        if not model.population.numbered:
            graph.vs["name"] = list(model.people)
        return graph

    def local(self) -> "ContactGraph":
        """The same realisation with only the arcs of the local layers.

        Returns
        -------
        ContactGraph
        """
        drawn = self._drawn
        kept = np.array([layer.local for layer in self.model.layers])[drawn.layers]
        drawn = drawn._replace(
            sources=drawn.sources[kept], targets=drawn.targets[kept], layers=drawn.layers[kept]
        )
        graph = ContactGraph.__new__(ContactGraph)
        graph.__setstate__(self.__getstate__() | {"_drawn": drawn})
        return graph

    def to_networkx(self) -> "nx.DiGraph":
        """The graph in NetworkX.

        Returns
        -------
        networkx.DiGraph
            On the people's labels, with `period` and `layer` attributes.
        """
        import networkx as nx

        graph = nx.DiGraph()
        periods = zip(self.model.people, self.periods.tolist(), strict=True)
        graph.add_nodes_from((person, {"period": period}) for person, period in periods)
        sources, targets = map(self.model.population.at, self._pairs)
        layers = ({"layer": name} for name in self._layer_names())
        graph.add_edges_from(zip(sources, targets, layers, strict=True))
        return graph

    @property
    def periods(self) -> np.ndarray:
        """Everyone's infectious period."""
        return self._drawn.periods.copy()

    @property
    def initial(self) -> set[Hashable]:
        """The index cases."""
        return self._labels(self._drawn.initial)

    @property
    def immune(self) -> set[Hashable]:
        """The immune."""
        return self._labels(self._drawn.immune)

    @property
    def immune_positions(self) -> np.ndarray:
        """Where the immune are in `model.people`."""
        return self._drawn.immune.copy()

    def infected(self) -> set[Hashable]:
        """Everyone reachable from the index cases, those included.

        Returns
        -------
        set
            Their labels.
        """
        return self._labels(self._infected)

    def survivors(self) -> set[Hashable]:
        """The initial susceptibles who are never infected.

        Returns
        -------
        set
            Their labels.
        """
        return self._susceptibles_except(self._infected)

    def isolated(self) -> set[Hashable]:
        """The initial susceptibles with no incoming arc, who survive whoever is infected.

        Returns
        -------
        set
            Their labels.
        """
        return self._susceptibles_except(self._drawn.targets)

    def susceptibility_set(self, person: Hashable) -> set[Hashable]:
        """Everyone whose infection would lead to this person's, themself included.

        Parameters
        ----------
        person
            Their label.

        Returns
        -------
        set
        """
        vertex = self.model.population.position("susceptibility_set", "the argument", person)
        return self._component(vertex, "in")

    def clump(self, person: Hashable) -> set[Hashable]:
        """Everyone to whom this person's infection would lead, themself included.

        Parameters
        ----------
        person
            Their label.

        Returns
        -------
        set
        """
        vertex = self.model.population.position("clump", "the argument", person)
        return self._component(vertex, "out")

    def susceptibility_set_sizes(self) -> np.ndarray:
        """The size of everyone's susceptibility set.

        Returns
        -------
        ndarray
        """
        return self.susceptibility_set_totals(np.ones(self.model.n)).astype(np.int64)

    def clump_sizes(self) -> np.ndarray:
        """The size of everyone's clump.

        Returns
        -------
        ndarray
        """
        return self.clump_totals(np.ones(self.model.n)).astype(np.int64)

    def susceptibility_set_totals(self, values: ArrayLike) -> np.ndarray:
        """For everyone, the sum of per-person `values` over their susceptibility set.

        Parameters
        ----------
        values
            A number or a row for each person, as a sequence or a mapping.

        Returns
        -------
        ndarray
        """
        return self._totals(
            "susceptibility_set_totals", self._drawn.targets, self._drawn.sources, values
        )

    def clump_totals(self, values: ArrayLike) -> np.ndarray:
        """For everyone, the sum of per-person `values`, such as `periods`, over their clump.

        Parameters
        ----------
        values
            A number or a row for each person, as a sequence or a mapping.

        Returns
        -------
        ndarray
        """
        return self._totals("clump_totals", self._drawn.sources, self._drawn.targets, values)

    def generations(self) -> list[set[Hashable]]:
        """The infected, by the least number of arcs from an index case: 0, 1, …

        Returns
        -------
        list of set
        """
        infected, bounds = self._generations
        return [self._labels(infected[low:high]) for low, high in pairwise(bounds)]

    def bow_tie(self) -> BowTie:
        """The largest strong component, with its in-component and out-component.

        Returns
        -------
        BowTie
        """
        component = self._strong_components
        strong = np.flatnonzero(component == np.bincount(component).argmax())
        member = int(strong[0])
        return BowTie(
            strong=self._labels(strong),
            in_component=self._component(member, "in"),
            out_component=self._component(member, "out"),
        )

    def infection_times(self) -> np.ndarray:
        """When each person is infected: 0 for the index cases, infinity for never.

        Returns
        -------
        ndarray
        """
        return self._times.copy()

    def transmission_tree(self) -> "nx.DiGraph":
        """Who infected whom: a forest with a root for each index case.

        Returns
        -------
        networkx.DiGraph
            Nodes have the `time` of infection, and arcs the `layer` in which it happened.
        """
        import networkx as nx

        drawn, times = self._drawn, self._times
        arrivals = times[drawn.sources] + self._delays
        earliest = np.flatnonzero(np.isfinite(arrivals) & (arrivals <= times[drawn.targets]))
        # Instant contacts tie, and may form cycles; a search picks one infector for each.
        sources, targets = drawn.sources[earliest], drawn.targets[earliest]
        _, _, parents = self._rooted(sources, targets).bfs(self.model.n, mode="out")
        infecting = earliest[np.array(parents)[targets] == sources]

        labels_at = self.model.population.at
        infected = np.flatnonzero(np.isfinite(times))
        node_data = ({"time": time} for time in times[infected].tolist())
        infectors = labels_at(drawn.sources[infecting])
        infectees = labels_at(drawn.targets[infecting])
        arc_data = ({"layer": self.model.layer_names[k]} for k in drawn.layers[infecting])
        tree = nx.DiGraph()
        tree.add_nodes_from(zip(labels_at(infected), node_data, strict=True))
        tree.add_edges_from(zip(infectors, infectees, arc_data, strict=True))
        return tree

    def time_course(self) -> TimeCourse:
        """The numbers susceptible, exposed, infectious and recovered after each event.

        Returns
        -------
        TimeCourse
        """
        return Events.of(self.model, self._times, self._latent, self._drawn.periods).course()

    def __repr__(self) -> str:
        return (
            f"<ContactGraph: {self.model.n:,} people, {self._first_of_pair.sum():,} arcs, "
            f"{self._infected.size:,} infected; seed {self.seed}, run {self.run}>"
        )

    def _labels(self, positions: ArrayLike) -> set[Hashable]:
        return set(self.model.population.at(positions))

    def _component(self, vertex: int, mode: str) -> set[Hashable]:
        """Those who reach a vertex ("in") or whom it reaches ("out"), without the root."""
        found = np.array(self._graph.subcomponent(vertex, mode))
        return self._labels(found[found < self.model.n])

    def _susceptibles_except(self, positions: np.ndarray) -> set[Hashable]:
        included = np.ones(self.model.n, np.bool_)
        for excluded in (positions, self._drawn.initial, self._drawn.immune):
            included[excluded] = False
        return self._labels(np.flatnonzero(included))

    def _layer_names(self) -> list[str]:
        layers = self._drawn.layers[self._first_of_pair]
        return np.array(self.model.layer_names, dtype=object)[layers].tolist()

    def _rooted(self, sources: np.ndarray, targets: np.ndarray) -> Any:
        """A graph of these arcs, and a *root*: an extra vertex n with an arc to each index case."""
        n, initial = self.model.n, self._drawn.initial
        sources = np.append(sources, np.full(initial.size, n))
        targets = np.append(targets, initial)
        return to_igraph(n + 1, sources, targets, directed=True)

    @cached_property
    def _first_of_pair(self) -> np.ndarray:
        """A mask of the first drawn arc of each pair, which may have one in each layer."""
        sources, targets = self._drawn.sources, self._drawn.targets
        return (np.diff(sources, prepend=-1) | np.diff(targets, prepend=-1)) != 0

    @property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The sources and the targets of the arcs, with each pair once."""
        return self._drawn.sources[self._first_of_pair], self._drawn.targets[self._first_of_pair]

    @cached_property
    def _graph(self) -> Any:
        """What the queries read. It has its root from the start, so none needs a copy."""
        return self._rooted(*self._pairs)

    @cached_property
    def _generations(self) -> tuple[np.ndarray, np.ndarray]:
        """The infected in breadth-first order, and where each generation starts."""
        order, bounds, _ = self._graph.bfs(self.model.n, mode="out")
        # Leave out the root, which comes first as a generation of its own.
        return np.array(order[1 : bounds[-1]]), np.array(bounds[1:]) - 1

    @property
    def _infected(self) -> np.ndarray:
        return self._generations[0]

    @cached_property
    def _strong_components(self) -> np.ndarray:
        """Everyone's strong component, which igraph numbers in topological order."""
        *numbers, root = self._graph.connected_components("strong").membership
        component = np.array(numbers, np.uint32)
        return component - (component > root)  # without a gap for the root's

    def _totals(
        self, caller: str, sources: np.ndarray, targets: np.ndarray, values: ArrayLike
    ) -> np.ndarray:
        array = np.asarray(self.model.population.align(caller, "values", values), dtype=float)
        columns = array.reshape(self.model.n, -1)
        component = self._strong_components
        totals = reachable_totals(component, component[sources], component[targets], columns)
        return totals.reshape(array.shape)

    @cached_property
    def _latent(self) -> np.ndarray:
        return Sampler(self.model, self.seed).latent_periods(self.run)

    @cached_property
    def _delays(self) -> np.ndarray:
        """For each drawn arc, the time from its source's infection to the contact."""
        require_times(self.model)
        require_same_draws("ContactGraph", self.model, self._version)
        delays = Sampler(self.model, self.seed).contact_delays(self.run, self._drawn)
        return self._latent[self._drawn.sources] + delays

    @cached_property
    def _times(self) -> np.ndarray:
        """Everyone's time of infection: their distance from the root, with delays for lengths."""
        earliest = np.minimum.reduceat(self._delays, np.flatnonzero(self._first_of_pair))
        weights = earliest.tolist() + [0.0] * self.model.n_initial  # the root's arcs come last
        [times] = self._graph.distances(
            self.model.n, weights=weights, mode="out", algorithm="dijkstra"
        )
        return np.array(times[:-1], dtype=float)
