"""One realisation of a model, as a directed graph of who would contact whom.

`ContactGraph` is the user's view, and answers its queries with igraph. Questions about many runs
use the compiled searches here, on each run's `Arcs`; the tests check those against igraph.

    contact_graph     `ContactGraph` and its queries
    time_course       the numbers susceptible, exposed, infectious and recovered over time
    searches          generations, strong components, infection times and percolation
    adjacency         whom some people reach, forwards or backwards
    reach             the same from many sources, with distances, on a sparse matrix
    condensation      sums over everyone's clump or susceptibility set at once
    infectors         who infects whom
    dominators        the cases that protecting one person would prevent
    maximum_coverage  the few people who together reach the most

A person's *clump* is everyone whom they reach, and their *susceptibility set* everyone who reaches
them. Lists of lists are kept flat: list k is `values[bounds[k]:bounds[k + 1]]`.

Several searches avoid a branch that the processor could not predict. They write every neighbour at
the tail of the queue, and move the tail on only for a new one. Such a queue needs one spare entry.
"""

from epigraph.graph.adjacency import Adjacency
from epigraph.graph.condensation import reachable_totals
from epigraph.graph.contact_graph import BowTie, ContactGraph, contact_graph
from epigraph.graph.dominators import cases_prevented
from epigraph.graph.infectors import infecting_arcs
from epigraph.graph.maximum_coverage import ReachableSets, greedy_cover, reachable_sets
from epigraph.graph.reach import Reach, reach
from epigraph.graph.searches import (
    clump_sizes,
    generation_sizes,
    infection_times,
    sizes_by_level,
    strong_components,
)
from epigraph.graph.time_course import COMPARTMENTS, Events, TimeCourse, require_times

__all__ = [
    "COMPARTMENTS",
    "Adjacency",
    "BowTie",
    "ContactGraph",
    "Events",
    "Reach",
    "ReachableSets",
    "TimeCourse",
    "cases_prevented",
    "clump_sizes",
    "contact_graph",
    "generation_sizes",
    "greedy_cover",
    "infecting_arcs",
    "infection_times",
    "reach",
    "reachable_sets",
    "reachable_totals",
    "require_times",
    "sizes_by_level",
    "strong_components",
]
