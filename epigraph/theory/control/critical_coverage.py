"""The critical coverage of a vaccine.

    R*(c) = 1

with R0 in place of R* if all layers are local. Under homogeneous mixing, c = (1 − 1/R0)/efficacy.

    c  `coverage`      R*(c)  `value`, by way of `_exact_threshold` or on sampled graphs

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, stats

from epigraph.errors import NoTheoryError, warn
from epigraph.messages import Argument, InPython
from epigraph.model import Model
from epigraph.theory import structure
from epigraph.theory.branching.threshold import MEAN_MATRIX, threshold, threshold_parameter, town_r0
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.control.root_search import Trials, noisy_crossing
from epigraph.theory.control.strategies import vaccination_scores
from epigraph.theory.control.vaccination import Campaign, vaccinated
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import SAMPLES, Limit, checked_arguments
from epigraph.theory.local.households import HouseholdLaws
from epigraph.theory.local.local_laws import LocalLaws, Percolates
from epigraph.theory.message_parts import ABOUT_COVERAGE
from epigraph.theory.networks.contact_probabilities import contact_probabilities, presence
from epigraph.theory.networks.non_backtracking import (
    NON_BACKTRACKING,
    check_network_r0,
    non_backtracking_radius,
)
from epigraph.theory.numerics.arithmetic import TINY, huge_as_infinite
from epigraph.theory.numerics.roots import CRITICAL
from epigraph.theory.population.types import UNLISTED
from epigraph.theory.validity.tipping_points import tipping_of

_CAMPAIGNS = 6
"""How many choices of people show how much the choice matters."""
_FAR_ABOVE = 1e3
"""Stands for an infinite threshold parameter, where a search needs a number."""
_LARGEST_GAP_AT_ROOT = 0.02
"""A threshold parameter further than this from 1, and four standard errors, has jumped over 1."""


def _from_the_top(scores: np.ndarray, shares: np.ndarray, coverage: float) -> np.ndarray:
    """The part of each share that is covered, if the highest scores go first."""
    _, level = np.unique(-scores, return_inverse=True)
    mass = np.bincount(level, shares)
    before = np.cumsum(mass) - mass
    return np.clip((coverage - before) / np.maximum(mass, TINY), 0, 1)[level]


def _on_a_network(campaign: Campaign) -> Callable[[float], float]:
    """R0 as a function of the coverage, where each person is covered with some chance."""
    model = campaign.model
    left = 1 - campaign.efficacy
    scores = vaccination_scores(model, campaign.strategy, np.random.default_rng(0))
    present, plain = presence(model), contact_probabilities(model)
    lowered = contact_probabilities(model, left) if campaign.partial else plain * left

    def at(coverage: float) -> float:
        covered = _from_the_top(scores, np.full(model.n, 1 / model.n), coverage)
        matrix = plain.multiply(present * (1 - covered)) + lowered.multiply(present * covered)
        return non_backtracking_radius(matrix)

    return at


def _by_type(campaign: Campaign, local: LocalLaws) -> Callable[[float], float]:
    """Where the vaccine changes the types of people, and the local laws follow from those."""
    types = local.types
    if campaign.strategy == "degree" and types.degree_law:
        # Each type is split by degree. The largest degree takes the weight of any tail beyond it.
        values, biased = types.degree_law.biased
        weights = types.degree_law.plain.weights.copy()
        weights[-1] = biased[-1] * types.degree_law.mean / values[-1] if values[-1] else 1.0
        person_type = np.arange(types.share.size).repeat(values.size)
        share, degree = np.outer(types.share, weights).ravel(), np.tile(values, types.share.size)
        types = types.split(person_type, share, degree=degree, degree_law=None)
    before = types.present @ (types.status == UNLISTED)
    scores = types.degree if campaign.strategy == "degree" else np.zeros_like(types.degree)
    twice = np.tile(np.arange(scores.size), 2)  # each type unvaccinated, and then vaccinated

    def at(coverage: float) -> float:
        covered = _from_the_top(scores, types.share, coverage)
        if campaign.partial:
            share = np.append(types.share * (1 - covered), types.share * covered)
            lowered = np.outer([1, 1 - campaign.efficacy], types.susceptibility).ravel()
            changed = types.split(twice, share, susceptibility=lowered)
        else:
            not_immune = types.not_immune * (1 - campaign.efficacy * covered)
            changed = dataclasses.replace(types, not_immune=not_immune)
        if not changed.not_immune.any():
            return 0.0
        # The initial infectives are as many as before, among fewer who are not immune.
        unlisted, chances = changed.status == UNLISTED, changed.initial_chance.copy()
        left = changed.present @ unlisted
        chances[unlisted] = np.minimum(chances[unlisted] * before / (left or 1.0), 1)
        changed = dataclasses.replace(changed, initial_chance=chances)
        r0 = threshold(Limit(campaign.model, local.among(changed)))
        return max(huge_as_infinite(r0), tipping_of(changed, r0).steepest)

    return at


def _in_households(campaign: Campaign, local: LocalLaws) -> Callable[[float], float]:
    """R* as a function of the coverage, where the vaccine changes the sizes of households."""
    types, n = local.types, campaign.model.n
    # A household offers one dose at each number of members left unvaccinated: 1, 2, …, its size.
    sizes = np.concatenate([np.arange(1, home.members + 1) for home in local.households])
    places = np.concatenate([np.full(home.members, home.number / n) for home in local.households])

    def doses(k: int, coverage: float, level: np.ndarray) -> np.ndarray:
        """The law of the number vaccinated in a household of k."""
        if campaign.strategy == "households":
            return np.bincount([0, k], [1 - coverage, coverage])
        # At least j are vaccinated if the turn of those with k − j + 1 left has come.
        return -np.diff(np.concatenate([[1], level[k:0:-1], [0]]))

    def at(coverage: float) -> float:
        level = np.zeros(sizes.max() + 1)
        level[sizes] = _from_the_top(sizes, places, coverage)
        households = []
        for home in local.households:
            k, efficacy = home.members, campaign.efficacy
            # takes[j, v]: the chance that v doses protect j members, which leaves k − j.
            takes = stats.binom.pmf(np.arange(k)[:, None], np.arange(k + 1), efficacy)
            households += [
                home._replace(unlisted=k - j, initial=0, number=home.number * chance)
                for j, chance in enumerate(takes @ doses(k, coverage, level))
                if chance > 1e-16
            ]
        if not households:
            return 0.0
        # R* is in proportion to the share of people left; the random immune stay as they were.
        left = sum(home.number * home.size for home in households) / n
        return huge_as_infinite(
            left * threshold(Limit(campaign.model, HouseholdLaws(types, households)))
        )

    return at


def _exact_threshold(campaign: Campaign) -> tuple[Callable[[float], float], str] | None:
    """The threshold parameter as a function of the coverage, where it needs no sampling."""
    model = campaign.model
    by_home = campaign.strategy in ("households", "equalising")
    if structure.is_fixed_network(model):
        return None if by_home else (_on_a_network(campaign), NON_BACKTRACKING)
    local = structure.exact_local_laws(model)
    if local is None:
        return None
    alone = not local.has_contacts and not (campaign.layer and campaign.layer.fixed)
    if alone or (campaign.strategy == "random" and not campaign.partial):
        return _by_type(campaign, local), local.method or MEAN_MATRIX
    # A layer of strength 0 can be the homes, though the local laws are those of another.
    by_home = by_home and campaign.layer in structure.local_layers(model)
    # The laws of groups that cuts have split are those of the pieces, not of the homes.
    by_home = by_home and campaign.layer.pair_multipliers is None
    if by_home and local.households and model.immune_positions is None and not campaign.partial:
        return _in_households(campaign, local), local.method
    return None


def _not_enough(campaign: Campaign, left: float) -> NoTheoryError:
    return NoTheoryError(
        "With ",
        Argument("efficacy", campaign.efficacy),
        f", vaccinating everyone leaves the threshold parameter at {left:.4g}, so no coverage "
        "prevents major outbreaks.",
    )


def _error_with_choice_of_people(
    campaign: Campaign, value_with: Callable[[int], float], seed: int, found: Estimate
) -> float:
    """The standard error of a threshold parameter, counting the random choice of the vaccinated.

    `value_with` gives that parameter, at the same coverage, under another seed.
    """
    if not campaign.lists_people:
        return found.stderr
    repeats = Trials(lambda number: Estimate(value_with(seed + int(number))))
    values = [found, *(repeats[number] for number in range(1, _CAMPAIGNS))]
    return max(found.stderr, float(np.std(np.minimum(values, _FAR_ABOVE), ddof=1)))


def _in_a_town(campaign: Campaign, seed: int, samples: int) -> Estimate:
    """The coverage at which R0 is 1, where R* is 0 or infinite for want of a global layer."""
    # The search is over the share left unvaccinated, with which R0 increases.
    trials = Trials(lambda left: town_r0(vaccinated(campaign, 1 - left, seed), seed, samples // 2))
    if math.isinf(trials[1.0]):
        raise trials.refusals[1.0]
    if trials[1.0] <= 1:
        return Estimate(0.0, method=f"below threshold already; {trials[1.0].method}")
    if (left := noisy_crossing(trials, 1.0, guess=1 / trials[1.0], ratio=1.1, most=1.0)) is None:
        raise _not_enough(campaign, trials[min(trials)])
    trials.warn_at(left)
    found = trials[left]

    def value_with(seed: int) -> float:
        return town_r0(vaccinated(campaign, 1 - left, seed), seed, samples // 2)

    # The error in R0 becomes one in the coverage by the slope, over a tenth of the population.
    other = left + 0.1 if left <= 0.9 else left - 0.1
    error = _error_with_choice_of_people(campaign, value_with, seed, found)
    error = math.hypot(error, found - 1) * 0.1 / abs(trials[other] - found)
    method = f"root of R0 for the people whom vaccinate chooses with rng={seed}; {found.method}"
    return Estimate(1 - left, error, method)


def _from_threshold_parameter(campaign: Campaign, seed: int, samples: int) -> Estimate:
    """The coverage at which R* is 1, or R0 on a fixed network."""
    model = campaign.model
    exact = _exact_threshold(campaign)

    def sampled(coverage: float, seed: int = seed) -> Estimate:
        return threshold_parameter(vaccinated(campaign, coverage, seed), seed, samples)

    def threshold_at(coverage: float) -> Estimate:
        if exact is None:
            return sampled(coverage)
        function, method = exact
        return Estimate(function(coverage), method=method)

    value = Trials(threshold_at)

    def excess(coverage: float) -> float:
        return min(value[coverage], _FAR_ABOVE) - 1

    has_thresholds = bool(structure.person_types(model).thresholds)
    network = structure.is_fixed_network(model)  # which is checked at the root
    unvaccinated = math.inf
    with contextlib.suppress(Percolates):
        unvaccinated = threshold_parameter(model, seed, samples, check=not network)

    if value[0.0] <= CRITICAL:
        if has_thresholds:
            tipping_of(structure.person_types(model), unvaccinated).check()
        return Estimate(0.0, method=f"below threshold already; {value[0.0].method}")
    if value[1.0] > CRITICAL:
        if network:
            check_network_r0(model, unvaccinated, cycles_in=vaccinated(campaign, 1.0, 0))
        raise _not_enough(campaign, value[1.0])

    tolerance = 1e-13 if exact else 1e-4
    root = 1.0 if excess(1.0) >= 0 else optimize.brentq(excess, 0, 1, xtol=tolerance, maxiter=500)
    found = value[root]
    if network:
        check_network_r0(model, unvaccinated, cycles_in=vaccinated(campaign, root, 0))
    if has_thresholds and value[0.0] > unvaccinated:  # the steepest growth decides, and not R0
        warn(
            f"These thresholds have a tipping point, so the coverage of {root:.3g} holds only for "
            f"{model.n_initial:,} index cases, and some outbreaks may still pass it.",
            InPython(" Simulate theory.vaccinate(model, coverage) at higher coverages."),
            ABOUT_COVERAGE,
        )
    if exact:
        return Estimate(root, method=f"root of the threshold; {found.method}")

    if abs(excess(root)) > _LARGEST_GAP_AT_ROOT + 4 * found.stderr and not network:
        raise Percolates.because(f"clumps are that large up to a coverage of {root:.3g}")
    # Coverage moves in whole people, so the slope is taken over several of them at least.
    step = min(max(0.03, 4 / model.n), 1.0)
    above = min(root + step, 1.0)
    below = above - step
    error = _error_with_choice_of_people(campaign, partial(sampled, root), seed, found)
    error /= max((excess(below) - excess(above)) / step, 1e-9)
    choice = f"for the people whom vaccinate chooses with rng={seed}"
    return Estimate(root, error, f"root of the threshold {choice}; {found.method}")


@shows_progress
def critical_vaccination(
    model: Model,
    *,
    strategy: str = "random",
    efficacy: float = 1.0,
    leaky: bool = False,
    layer: Any = None,
    rng: Any = None,
    samples: int = SAMPLES,
) -> Estimate:
    """The least share of all people to vaccinate so that no major outbreak is possible.

    It brings R* down to 1, or R0 without a global layer; under homogeneous mixing it is
    (1 − 1/R0)/efficacy. `vaccinate` gives the model at any coverage.

    Parameters
    ----------
    model
        The epidemic. Its immune people are vaccinated like anyone else.
    strategy
        `"random"` people; whole `"households"` at random; `"equalising"`, always from a household
        with the most unvaccinated members (Ball, Mollison and Scalia-Tomba 1997); or highest
        `"degree"` first.
    efficacy, leaky
        The vaccine makes a share `efficacy` of those who get it immune. A leaky one instead
        multiplies everyone's susceptibility by 1 − `efficacy`.
    layer
        The name of the layer whose groups are the households, where several could be. By default
        the `Households`, or else the one `Groups` layer.
    rng, samples
        As in `r0`. A leaky vaccine with local layers is always sampled.

    Returns
    -------
    Estimate
        A share of all n people. Where it rests on one random choice of whom to vaccinate, its
        `stderr` includes the variation between such choices.

    Raises
    ------
    NoTheoryError
        If vaccinating everyone is not enough.

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({4: 250}, rate=2.0), eg.Global(rate=1.2))
    >>> for strategy in ("households", "random", "equalising"):
    ...     print(strategy, round(eg.theory.critical_vaccination(model, strategy=strategy), 2))
    households 0.74
    random 0.54
    equalising 0.48
    """
    model, seed, samples = checked_arguments("critical_vaccination", model, rng, samples)
    campaign = Campaign("critical_vaccination", model, strategy, efficacy, leaky, layer)
    if structure.is_town(model) and structure.is_all_local(model):
        return _in_a_town(campaign, seed, samples)
    return _from_threshold_parameter(campaign, seed, samples)
