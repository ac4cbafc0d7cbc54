"""Warn where a result rests on a few people, whom the limits treat as infinitely many."""

import numpy as np

from epigraph.errors import warn
from epigraph.model import critical_outbreak_size
from epigraph.theory.local.local_laws import LocalLaws, largest_clump
from epigraph.theory.numerics.arithmetic import chance
from epigraph.theory.numerics.roots import spectral_radius
from epigraph.theory.population.types import PersonTypes
from epigraph.theory.validity.tipping_points import check_early_growth

_SMALLEST_POPULATION = 50


def _first(order: np.ndarray, counts: np.ndarray, most: float) -> np.ndarray:
    """A mask of the first groups in an order that hold fewer than `most` people together."""
    chosen = np.zeros(counts.size, bool)
    chosen[order] = np.cumsum(counts[order]) < most
    return chosen


def _check_clumps(local: LocalLaws) -> None:
    if local.typical_clump > largest_clump(local.types.n):
        warn(
            f"A typical case lies in a local clump of {local.typical_clump:,.0f} among "
            f"{local.types.n:,} people, but the limits need many small clumps. Use simulate."
        )


def check_threshold(local: LocalLaws) -> None:
    """Warn if R* owes much to a few clumps, to small types, or to a handful of unusual people."""
    _check_clumps(local)
    types = local.types
    if types.thresholds:
        check_early_growth(types, (types.pressure_exerted @ types.hazard_rates[0]).item())
    if not types.mixing_types or types.alike or types.thresholds or types.n < _SMALLEST_POPULATION:
        return
    mass = slice(types.mixing_types)
    exerted, felt = types.pressure_exerted[mass], types.hazard_rates[0][:, mass]
    matrix = types.pressure_exerted @ types.hazard_rates[0] + local.local_mean_matrix(1.0)
    matrix = matrix[mass, mass]
    sizes = np.bincount(types.mixing_type, types.counts)
    each = exerted.sum(axis=0) * types.susceptibility / types.counts
    small = _first(np.argsort(sizes), sizes, min(critical_outbreak_size(types.n) / 2, 100))
    handful = _first(np.argsort(-each), types.counts, types.n ** (1 / 3))
    for people, whole, rest in (
        (sizes @ small, matrix, matrix * ~small),
        (types.counts @ handful, exerted @ felt, (exerted * ~handful) @ felt),
    ):
        if people and spectral_radius(rest) < 0.65 * spectral_radius(whole):
            warn(
                f"The reproduction number rests on only {people:,.0f} people, who are soon used "
                f"up: without them it is {spectral_radius(rest) / spectral_radius(whole):.0%} of "
                "its value. It is no guide to a major outbreak. Use simulate."
            )
            return


def check_spreaders(local: LocalLaws) -> None:
    """Warn if a few people or clumps make so many contacts that the outcome turns on them."""
    _check_clumps(local)
    types = local.types
    if not types.mixing_types or types.alike:
        return
    present = types.counts * types.not_immune
    targets = np.bincount(types.mixing_type, present * types.susceptibility)
    contacts = targets @ types.pressure_exerted[: types.mixing_types]
    if contacts.sum() > critical_outbreak_size(types.n) / 2:
        spreaders = 1 / ((contacts / contacts.sum()) ** 2 @ (1 / np.maximum(present, 1)))
        if spreaders < min(100, types.n / 20):
            warn(
                f"In effect {spreaders:,.0f} people make all the contacts, so an outbreak turns on "
                "which of them are infected, and for how long. The limits average that away. Use "
                "simulate."
            )


def check_saturation(types: PersonTypes) -> None:
    """Warn if the initial infectives' contacts already fall on the same few people repeatedly."""
    if not types.mixing_types or types.alike or types.thresholds:
        return
    pressure = types.pressure_exerted @ types.initial_chance
    hazards = types.susceptibility * pressure[types.mixing_type]
    people = types.counts * types.susceptible
    if people @ chance(hazards) < 0.75 * people @ hazards:
        warn(
            "Many contacts of the initial infectives fall on the same few people, whom the "
            "branching process counts again each time. Use simulate."
        )
