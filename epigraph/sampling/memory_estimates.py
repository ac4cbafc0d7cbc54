"""Estimate the memory that a model needs, so that one too large is refused before any work."""

import numpy as np

from epigraph.errors import ModelError
from epigraph.model import Model, checks
from epigraph.sampling.layer_samplers import kinds_of

_BYTES_PER_PERSON_AND_THREAD = 9
_BYTES_PER_VERTEX = 130
_BYTES_PER_ARC = 135
_SEARCH_BYTES_PER_PERSON, _SEARCH_BYTES_PER_ARC = 120, 60
_FEW_ARCS, _DRAWN_BYTES_PER_ARC = 10**6, 24
_LARGEST_INDEX = 2**31 - 1
_ADVICE = "Use a smaller population, or the limits in epigraph.theory, which hold for any n."


def require_index(what: str, count: float, unit: str) -> None:
    """Refuse more people or edges than the kernels' 32-bit indices can number."""
    if count > _LARGEST_INDEX:
        raise ModelError(f"{what} has {count:,.0f} {unit}; the limit is {_LARGEST_INDEX:,}.")


def require_indices(model: Model) -> None:
    """Refuse a model with more people, or a layer with more arcs or stubs, than can be numbered."""
    require_index("The model", model.n, "people")
    for kind in kinds_of(model):
        require_index(f"The layer {kind.layer!r}", kind.positions(), "arcs or stubs")


def simulation_bytes(model: Model) -> tuple[float, float]:
    """The bytes that all threads share, and those that each needs in a major outbreak."""
    kinds, varied = kinds_of(model), model.susceptibility is not None
    return (
        sum(kind.shared_bytes() for kind in kinds) + 40.0 * model.n * varied,
        sum(kind.run_bytes() for kind in kinds) + _BYTES_PER_PERSON_AND_THREAD * model.n,
    )


def expected_arcs(model: Model) -> float:
    """About how many arcs a contact graph has; too many, if anything, where rates vary."""
    factors = [x.mean() for x in (model.susceptibility, model.infectivity) if x is not None]
    scale = float(np.prod(factors))
    return sum(
        pairs * float(model.period.contact_probability(beta * scale))
        for kind in kinds_of(model)
        for pairs, beta in kind.pair_classes()
        if scale
    )


def search_bytes(model: Model) -> float:
    """The bytes that a thread needs to hold a run's whole graph as arrays, and search it."""
    arcs = expected_arcs(model)
    require_index("A contact graph of this model", arcs, "arcs")
    return _SEARCH_BYTES_PER_PERSON * model.n + _SEARCH_BYTES_PER_ARC * arcs


def require_room_for_arcs(count: int) -> None:
    """Refuse to go on with a run whose graph has turned out too large, as a heavy tail allows."""
    if count > _FEW_ARCS:
        what = f"A run's graph of about {count:,} arcs"
        checks.fits_in_memory(what, _DRAWN_BYTES_PER_ARC * count, "Use a smaller population.")
        require_index("A run's graph", count, "arcs")


def require_room_to_simulate(model: Model, runs: int, threads: int, more: float = 0.0) -> None:
    """Refuse a simulation that cannot fit, in which each thread needs so many bytes `more`."""
    shared, each = simulation_bytes(model)
    what = f"Simulating {model.n:,} people with runs={runs} and workers={threads}"
    checks.fits_in_memory(what, shared + threads * (each + more) + 24.0 * runs, _ADVICE)
    require_indices(model)


def require_room_for_graph(model: Model) -> None:
    """Refuse a contact graph that cannot fit."""
    arcs = expected_arcs(model)
    checks.fits_in_memory(
        f"A contact graph of {model.n:,} people and about {arcs:,.0f} arcs",
        sum(simulation_bytes(model)) + _BYTES_PER_VERTEX * model.n + _BYTES_PER_ARC * arcs,
        "Use a smaller population, or simulate, which stores no arcs.",
    )
    require_indices(model)
