"""Figures. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

A distribution or curve that does not apply to the model is left out. No global setting is changed.
"""

from epigraph.plot.bow_tie_and_tree import bow_tie, transmission_tree
from epigraph.plot.contact_graphs import contact_graph, surroundings
from epigraph.plot.courses import affordable_runs as affordable_runs
from epigraph.plot.courses import generations, time_course
from epigraph.plot.degree_plots import degree_laws, giant_component, r0
from epigraph.plot.estimates import risk
from epigraph.plot.fits import fit, forest
from epigraph.plot.parameters import QUANTITIES as QUANTITIES
from epigraph.plot.parameters import sweep, threshold
from epigraph.plot.question_plots import chosen, groups, membership, routes, scenarios, sources
from epigraph.plot.size_distributions import final_size, set_sizes, survivors

# The names imported `as` themselves are for the other subpackages, and are not public.
__all__ = [
    "bow_tie",
    "chosen",
    "contact_graph",
    "degree_laws",
    "final_size",
    "fit",
    "forest",
    "generations",
    "giant_component",
    "groups",
    "membership",
    "r0",
    "risk",
    "routes",
    "scenarios",
    "set_sizes",
    "sources",
    "surroundings",
    "survivors",
    "sweep",
    "threshold",
    "time_course",
    "transmission_tree",
]
