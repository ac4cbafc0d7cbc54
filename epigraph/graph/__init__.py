"""One realisation of a model: its reachability queries in igraph, and their compiled twins."""

from epigraph.graph.adjacency import Adjacency
from epigraph.graph.condensation import reachable_totals
from epigraph.graph.contact_graph import BowTie, ContactGraph, contact_graph
from epigraph.graph.dominators import cases_prevented
from epigraph.graph.infectors import infecting_arcs
from epigraph.graph.maximum_coverage import SetsToMeet, greedy_cover, sets_to_meet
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
    "SetsToMeet",
    "TimeCourse",
    "cases_prevented",
    "clump_sizes",
    "contact_graph",
    "generation_sizes",
    "greedy_cover",
    "infecting_arcs",
    "infection_times",
    "reach",
    "reachable_totals",
    "require_times",
    "sets_to_meet",
    "sizes_by_level",
    "strong_components",
]
