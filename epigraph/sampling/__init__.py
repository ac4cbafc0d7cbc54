"""The contacts of one person, a run's whole graph, and the search for its final size."""

from epigraph.sampling.arcs import Arcs
from epigraph.sampling.infections import Infections
from epigraph.sampling.layer_samplers import (
    draw_version,
    rates_are_proportional,
    require_same_draws,
)
from epigraph.sampling.memory_estimates import (
    expected_arcs,
    require_index,
    require_indices,
    require_room_for_graph,
    require_room_to_simulate,
    search_bytes,
    simulation_bytes,
)
from epigraph.sampling.percolation_levels import MOST_POINTS, Grid
from epigraph.sampling.sampler import Draw, Sampler, Workspace, warm_up
from epigraph.sampling.streams import as_seed

__all__ = [
    "MOST_POINTS",
    "Arcs",
    "Draw",
    "Grid",
    "Infections",
    "Sampler",
    "Workspace",
    "as_seed",
    "draw_version",
    "expected_arcs",
    "rates_are_proportional",
    "require_index",
    "require_indices",
    "require_room_for_graph",
    "require_room_to_simulate",
    "require_same_draws",
    "search_bytes",
    "simulation_bytes",
    "warm_up",
]
