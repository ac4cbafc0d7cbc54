"""Warn where a result rests on a few people, whom the limits treat as infinitely many."""

import numpy as np

from epigraph.errors import warn
from epigraph.model import critical_outbreak_size
from epigraph.theory.local.local_laws import LocalLaws, largest_clump
from epigraph.theory.message_parts import ABOUT_R0, USE_SIMULATION
from epigraph.theory.numerics.arithmetic import chance
from epigraph.theory.numerics.roots import spectral_radius
from epigraph.theory.population.types import PersonTypes
from epigraph.theory.validity import NEARLY_MAJOR
from epigraph.theory.validity.tipping_points import check_early_growth

_SMALLEST_POPULATION = 50
"""Among fewer people any type is a handful, so none is singled out."""
_FEW_PEOPLE = 100
"""A group below this size is too small to be averaged over."""
_LEAST_SHARE_LEFT = 0.65
"""The reproduction number rests on some people if less than this share is left without them."""
_MANY_SPREADERS_ONE_IN = 20
"""If one person in this many spreads infection, that is not a few, however small n is."""
_LEAST_SHARE_NEW = 0.75
"""The branching process overcounts if less than this share of contacts reach someone new."""


def _leading_groups(order: np.ndarray, counts: np.ndarray, most: float) -> np.ndarray:
    """A mask of the first groups in an order that hold fewer than `most` people together."""
    chosen = np.zeros(counts.size, bool)
    chosen[order] = np.cumsum(counts[order]) < most
    return chosen


def _check_clumps(local: LocalLaws) -> None:
    if local.typical_clump > largest_clump(local.types.n):
        warn(
            f"A typical case lies in a local clump of {local.typical_clump:,.0f} among "
            f"{local.types.n:,} people, but the limits need many small clumps. ",
            USE_SIMULATION,
        )


def check_threshold(local: LocalLaws) -> None:
    """Warn if R* owes much to a few clumps, to small types, or to a handful of unusual people."""
    _check_clumps(local)
    types = local.types
    if types.thresholds:
        check_early_growth(types, (types.pressure_exerted @ types.hazard_rates[0]).item())
    if not types.mixing_types or types.alike or types.thresholds or types.n < _SMALLEST_POPULATION:
        return
    mass_action = slice(types.mixing_types)
    exerted = types.pressure_exerted[mass_action]
    felt = types.hazard_rates[0][:, mass_action]
    matrix = types.pressure_exerted @ types.hazard_rates[0] + local.local_mean_matrix(1.0)
    matrix = matrix[mass_action, mass_action]

    # The smallest mixing types, which together are too few for a major outbreak.
    sizes = np.bincount(types.mixing_type, types.counts)
    too_few = min(NEARLY_MAJOR * critical_outbreak_size(types.n), _FEW_PEOPLE)
    small = _leading_groups(np.argsort(sizes), sizes, too_few)
    if _warns_of_few_people(sizes @ small, matrix, matrix * ~small):
        return

    # The n^(1/3) people who are the most infectious and susceptible at once.
    importance = exerted.sum(axis=0) * types.susceptibility / types.counts
    handful = _leading_groups(np.argsort(-importance), types.counts, types.n ** (1 / 3))
    _warns_of_few_people(types.counts @ handful, exerted @ felt, (exerted * ~handful) @ felt)


def _warns_of_few_people(people: float, whole: np.ndarray, without_them: np.ndarray) -> bool:
    """Warn, and say so, if a mean matrix owes much of its spectral radius to some people."""
    if not people:
        return False
    radius, radius_left = spectral_radius(whole), spectral_radius(without_them)
    rests_on_them = radius_left < _LEAST_SHARE_LEFT * radius
    if rests_on_them:
        warn(
            f"The reproduction number rests on only {people:,.0f} people, who are soon used up: "
            f"without them it is {radius_left / radius:.0%} of its value. It is no guide to a "
            "major outbreak. ",
            USE_SIMULATION,
            ABOUT_R0,
        )
    return rests_on_them


def check_spreaders(local: LocalLaws) -> None:
    """Warn if a few people or clumps make so many contacts that the outcome turns on them."""
    _check_clumps(local)
    types = local.types
    if not types.mixing_types or types.alike:
        return
    present = types.counts * types.not_immune
    targets = np.bincount(types.mixing_type, present * types.susceptibility)
    contacts = targets @ types.pressure_exerted[: types.mixing_types]
    if contacts.sum() > NEARLY_MAJOR * critical_outbreak_size(types.n):
        # The effective number of spreaders: 1/Σ s², with s each person's share of all contacts.
        spreaders = 1 / ((contacts / contacts.sum()) ** 2 @ (1 / np.maximum(present, 1)))
        if spreaders < min(_FEW_PEOPLE, types.n / _MANY_SPREADERS_ONE_IN):
            warn(
                f"In effect {spreaders:,.0f} people make all the contacts, so an outbreak turns on "
                "which of them are infected, and for how long. The limits average that away. ",
                USE_SIMULATION,
            )


def check_saturation(types: PersonTypes) -> None:
    """Warn if the initial infectives' contacts already fall on the same few people repeatedly."""
    if not types.mixing_types or types.alike or types.thresholds:
        return
    pressure = types.pressure_exerted @ types.initial_chance
    hazards = types.susceptibility * pressure[types.mixing_type]
    people = types.counts * types.susceptible
    if people @ chance(hazards) < _LEAST_SHARE_NEW * people @ hazards:
        warn(
            "Many contacts of the index cases fall on the same few people, whom the branching "
            "process counts again each time. ",
            USE_SIMULATION,
        )
