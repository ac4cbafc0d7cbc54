"""Draw who would contact whom in a run of a model, and find the run's final size.

A person's period and contacts are a pure function of the seed, the run and the person. So they can
be drawn in two ways that always agree. `Sampler.final_sizes` draws them only for the people whom an
outbreak reaches, and `Sampler.arcs` for everyone.

Map
---
Start with `sampler`, `plan` and `contacts`.

    sampler             `Sampler`, through which the other subpackages draw runs
    layer_samplers      turns each kind of layer into parts
    plan                the model as plain arrays: its parts, and who starts infected or immune
    contacts            the contacts of a batch of people: the one definition of the graph
    outbreak_search     a final size, by a breadth-first search that draws contacts as it goes
    infections          that search's count of how often each person is infected
    arcs                a run's whole graph, as arrays
    percolation_levels  the least strength, on a grid, at which each arc appears
    memory_estimates    refuses a model that is too large

What a run draws besides contacts:

    period_draws        infectious and latent periods
    initial_state       the index cases and the immune
    random_graphs       the graph of a `Configuration` layer, by one of the next two
    pairing             pairs all the stubs, for a small or simple graph
    pairing_on_demand   finds the partner of a stub only when it carries a contact
    sellke              the graph of a `Thresholds` layer

Building blocks:

    streams             random numbers that can be read in any order
    permutations        random orders that can be read in any order
    vectors             sixteen Bernoulli trials at once, and other vectorised pieces

Glossary
--------
person
    A number from 0 to n − 1: an index of `model.people`.
run
    One realisation of the model. Kernels know it by its stream, `run_stream`.
stream
    A 64-bit seed that stands for a sequence of random numbers, of which any one can be read alone.
plan, part
    The plan is the model as kernels read it. In it, each layer is one or more parts.
row, position
    A part has numbered positions, each of which leads to a person: a member of a group, a neighbour
    in a network, a step on a lattice, or a stub. A person's row is the range that they may contact.
block
    A row that is a whole group, in which everyone meets everyone.
series
    Consecutive households of one size, whose rows can be computed and need not be stored.
infectiousness
    A person's infectious period times their infectivity.
hazard
    Infectiousness times a pair rate. A hazard h makes a contact with probability 1 − exp(−h).
coin
    The uniform 32-bit number that decides one position's Bernoulli trial.
candidate, thinning
    A candidate is a contact drawn at an upper bound on its hazard. Thinning then discards some, so
    that the rest have the right probability.
batch
    Up to `BATCH` people, or candidates, that go through each step together.
stub
    Half an edge of a configuration graph. Its *owner* is the person that it belongs to.
level
    The first point of a grid of strengths at which an arc is present.
stop
    An array of one truth value. Another thread sets it to make the kernels return early.
"""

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
    require_memory_for_graph,
    require_memory_to_simulate,
    search_bytes,
    simulation_bytes,
)
from epigraph.sampling.percolation_levels import MAX_POINTS, Grid
from epigraph.sampling.sampler import Draw, Sampler, Workspace, warm_up
from epigraph.sampling.streams import as_seed

__all__ = [
    "MAX_POINTS",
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
    "require_memory_for_graph",
    "require_memory_to_simulate",
    "require_same_draws",
    "search_bytes",
    "simulation_bytes",
    "warm_up",
]
