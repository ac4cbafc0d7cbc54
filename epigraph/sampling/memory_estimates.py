"""Estimate the memory that a model needs, so that one too large is refused before any work."""

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Call, InPython, Message
from epigraph.model import Model, checks
from epigraph.sampling.layer_samplers import layer_samplers

# Approximate sizes in bytes. For a simulation of final sizes:
_BYTES_PER_PERSON_AND_THREAD = 9
_BYTES_PER_SUSCEPTIBILITY = 40.0
_BYTES_PER_RUN = 24.0
# For a `ContactGraph`, in igraph:
_GRAPH_BYTES_PER_PERSON = 130
_GRAPH_BYTES_PER_ARC = 135
# For `Arcs` while they are drawn, and then with a search of them:
_DRAWN_BYTES_PER_ARC = 24
_SEARCH_BYTES_PER_PERSON = 120
_SEARCH_BYTES_PER_ARC = 60

_MAX_UNCHECKED_ARCS = 10**6
"""Up to so many arcs take little memory, so a run goes on without asking how much there is."""
_LARGEST_INDEX = 2**31 - 1


def require_index(what: str, count: float, unit: str) -> None:
    """Refuse more people or edges than the kernels' 32-bit indices can number."""
    if count > _LARGEST_INDEX:
        raise ModelError(what, f" has {count:,.0f} {unit}; the limit is {_LARGEST_INDEX:,}.")


def require_indices(model: Model) -> None:
    """Refuse a model with more people, or a layer with more arcs or stubs, than can be numbered."""
    require_index("The model", model.n, "people")
    for sampler, name in zip(layer_samplers(model), model.layer_names, strict=True):
        layer = InPython(repr(sampler.layer), otherwise=repr(name))
        require_index(Message("The layer ", layer), sampler.n_listed(), "arcs or stubs")


def simulation_bytes(model: Model) -> tuple[float, float]:
    """The bytes that all threads share, and those that each needs in a major outbreak."""
    samplers = layer_samplers(model)
    shared = sum(sampler.shared_bytes() for sampler in samplers)
    if model.susceptibility is not None:
        shared += _BYTES_PER_SUSCEPTIBILITY * model.n
    per_thread = sum(sampler.thread_bytes() for sampler in samplers)
    return shared, per_thread + _BYTES_PER_PERSON_AND_THREAD * model.n


def expected_arcs(model: Model) -> float:
    """About how many arcs a contact graph has; too many, if anything, where rates vary."""
    means = [x.mean() for x in (model.susceptibility, model.infectivity) if x is not None]
    scale = float(np.prod(means))
    return sum(
        pairs * float(model.period.contact_probability(mean_pair_rate * scale))
        for sampler in layer_samplers(model)
        for pairs, mean_pair_rate in sampler.pair_classes()
        if scale  # 0 means no arcs, even at an infinite rate
    )


def search_bytes(model: Model) -> float:
    """The bytes that a thread needs to hold a run's whole graph as arrays, and search it."""
    arcs = expected_arcs(model)
    require_index("A contact graph of this model", arcs, "arcs")
    return _SEARCH_BYTES_PER_PERSON * model.n + _SEARCH_BYTES_PER_ARC * arcs


def require_memory_for_arcs(count: int) -> None:
    """Refuse to go on with a run whose graph has turned out too large, as a heavy tail allows."""
    if count > _MAX_UNCHECKED_ARCS:
        what = f"A run's graph of about {count:,} arcs"
        checks.fits_in_memory(what, _DRAWN_BYTES_PER_ARC * count, "Use a smaller population.")
        require_index("A run's graph", count, "arcs")


def require_memory_to_simulate(
    model: Model, runs: int, threads: int, extra_bytes: float = 0.0
) -> None:
    """Refuse a simulation that cannot fit, in which each thread needs some `extra_bytes`."""
    shared, per_thread = simulation_bytes(model)
    checks.fits_in_memory(
        Message(
            f"Simulating {model.n:,} people with ",
            Argument("runs", runs),
            " and ",
            Argument("workers", threads),
        ),
        shared + threads * (per_thread + extra_bytes) + _BYTES_PER_RUN * runs,
        Message(
            "Use a smaller population",
            InPython(", or the limits in epigraph.theory, which hold for any n"),
            ".",
        ),
    )
    require_indices(model)


def require_memory_for_graph(model: Model) -> None:
    """Refuse a contact graph that cannot fit."""
    arcs = expected_arcs(model)
    graph_bytes = _GRAPH_BYTES_PER_PERSON * model.n + _GRAPH_BYTES_PER_ARC * arcs
    checks.fits_in_memory(
        f"A contact graph of {model.n:,} people and about {arcs:,.0f} arcs",
        sum(simulation_bytes(model)) + graph_bytes,
        Message("Use a smaller population, or ", Call("simulate"), ", which stores no arcs."),
    )
    require_indices(model)
