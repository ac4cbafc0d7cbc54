"""Estimate a model from outbreak data, by maximum likelihood."""

from epigraph.fit.fit_result import Fit
from epigraph.fit.generation_counts import generations
from epigraph.fit.goodness import Goodness
from epigraph.fit.household_tables import households
from epigraph.fit.line_lists import line_list
from epigraph.fit.one_outbreak import outbreak
from epigraph.fit.outbreak_sizes import minor_outbreaks

__all__ = [
    "Fit",
    "Goodness",
    "generations",
    "households",
    "line_list",
    "minor_outbreaks",
    "outbreak",
]
