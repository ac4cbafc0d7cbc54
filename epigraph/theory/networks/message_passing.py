"""Each person's risk on a fixed network, by message passing.

    m_ij = p_ij·(1 − (1 − μ_i)·Π (1 − m_ki)),  over k ≠ j
    risk of i = 1 − (1 − μ_i)·Π (1 − m_ki),  over all k

where m_ij is the chance that i would infect j. It is exact on trees, and too high with cycles:
messages grow in a dense cluster however seldom infection arrives there. So a few outbreaks,
simulated under a fixed seed, check the result; they change no value.

    −log(1 − m_ij)  `messages`      μ_i  `initial`      p_ij  `NetworkArcs.p`

Karrer and Newman (2010), Message passing approach for general epidemic models, Physical Review E
82, 016101.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import count
from epigraph.errors import NoTheoryError, warn
from epigraph.messages import Call, InPython
from epigraph.model import Model
from epigraph.simulation import simulate
from epigraph.theory.call_progress import report_step
from epigraph.theory.estimate import standard_error
from epigraph.theory.message_parts import ABOUT_MEAN_RISK
from epigraph.theory.networks.contact_probabilities import NetworkArcs, contact_probabilities
from epigraph.theory.networks.short_cycles import TOLERANCE, loss_to_short_cycles
from epigraph.theory.numerics.arithmetic import chance, either, hazard
from epigraph.theory.population.types import UNLISTED
from epigraph.theory.structure import person_types

_MOST_ROUNDS = 200_000
_RUNS = (200, 2000, 20_000)
"""The check takes the next number of runs while it is undecided, and they are affordable."""
_FEWEST_MAJOR = 50
"""With fewer major outbreaks than this in the first runs, the check takes more."""
_MOST_CASES = 2e6
"""More runs are affordable while those so far hold fewer cases than this."""
_STANDARD_ERRORS = 3
"""By how many standard errors the simulated mean must differ to count as different."""
_ONE_IN = 1000
"""Overstated risks count if they concern more than one person in this many."""
_GROSS_ERROR = 0.25
"""An error that warns whatever its cause: as a share of all cases, or in a person's risk."""
_PERSONAL_TOLERANCE = 0.05
"""By how much short cycles may raise a person's risk without a warning."""
_MOST_EXACT_WORK = 5e6  # arcs times choices of weights


def _pass_messages(
    arcs: NetworkArcs, not_immune: np.ndarray, initial: np.ndarray, work: float
) -> np.ndarray:
    """Each person's risk, if people are not immune, and then initial, independently.

    Messages start at 0 and only rise. `work` bounds the number that are passed in all rounds.
    """
    passes = arcs.p * not_immune[arcs.sources]
    at_source = initial[arcs.sources]
    messages = before = np.zeros_like(passes * at_source)
    last = math.inf
    for done in range(int(min(work / max(arcs.p.size, 1), _MOST_ROUNDS))):
        report_step(f"passing messages, round {done + 1:,}")
        new = hazard(passes * either(at_source, chance(arcs.without_reverse(messages))))
        after = chance(new)
        change = float(np.abs(after - before).max(initial=0) / np.abs(after).max(initial=1))
        messages, before = new, after
        # What is left to come is the tail of a geometric series; on a forest, nothing.
        settled = change < 1e-15 or (change < last and change / (1 - change / last) < 1e-13)
        if settled or (done >= arcs.n - 1 and arcs.forest):
            return not_immune * either(initial, chance(arcs.into @ messages))
        last = change
    if work < math.inf:
        raise NoTheoryError(
            "Message passing takes too long for a summary", InPython("; call theory.risk"), "."
        )
    raise NoTheoryError(
        "Message passing did not converge, so near the threshold; use ", Call("simulate"), "."
    )


def _exactly(chosen: int, among: int) -> list[tuple[complex, complex]]:
    """Complex probabilities and weights that turn independent choices into exactly `chosen`.

    A mean over independent choices is a polynomial in their odds, and Cauchy's formula picks out
    the term with `chosen` people.
    """
    if chosen in (0, among):
        return [(float(chosen > 0), 1.0)]
    p = chosen / among
    # The points must outnumber ten standard deviations of the number chosen, or other terms alias.
    points = 2 * int(5 * math.sqrt(chosen * (1 - p)) + 6) + 1
    turns = np.exp(2j * np.pi * np.arange(points) / points)
    weights = np.exp(among * np.log(1 - p + p * turns) - chosen * np.log(turns))
    chances = p * turns / (1 - p + p * turns)
    kept = np.abs(weights) > (1e-17 if chosen > 40 else 0)
    return list(zip(chances[kept], weights[kept] / weights[kept].sum(), strict=True))


def _risk(model: Model, work: float) -> tuple[np.ndarray, bool]:
    """Each person's chance of infection, from at most `work` messages; and whether it is exact."""
    arcs = NetworkArcs(contact_probabilities(model))
    types = person_types(model)
    everyone = types.of_everyone
    not_immune, initial_chance = types.not_immune[everyone], types.initial_chance[everyone]
    unlisted = types.status[everyone] == UNLISTED
    immune = model.n_immune if model.immune_positions is None else 0
    initial = model.n_initial if model.initial_positions is None else 0
    # On a forest the messages are exact polynomials, so the counts can be held fixed too.
    among = unlisted.sum()
    choices = list(product(_exactly(immune, among), _exactly(initial, among - immune)))
    if not arcs.forest or len(choices) * arcs.p.size > _MOST_EXACT_WORK:
        return _pass_messages(arcs, not_immune, initial_chance, work), False
    total: Any = 0.0
    for (p_immune, immune_weight), (p_initial, initial_weight) in choices:
        present = np.where(unlisted, 1 - p_immune, not_immune)
        starts = np.where(unlisted, p_initial, initial_chance)
        risk = _pass_messages(arcs, present, starts, work / len(choices))
        total = total + immune_weight * initial_weight * risk
    return np.clip(np.real(total), 0, 1), True


class _Simulated(NamedTuple):
    """The simulated outbreaks that the messages should describe."""

    major: bool
    """Whether those are the major ones, as they are if the messages predict one; or else all."""
    mean: float
    stderr: float
    outbreaks: int
    risk_bounds: np.ndarray
    """What each person's risk in them is at most."""
    major_threshold: int


def _simulated(model: Model, predicted: float) -> _Simulated:
    """Enough runs to tell whether the predicted number of cases is within the tolerance."""
    for number in _RUNS:
        runs = simulate(model, number, rng=0, workers=1, progress=False)
        major = bool(predicted >= runs.major_threshold and runs.major.any())
        sizes = runs.final_size[runs.major] if major else runs.final_size
        mean, stderr = float(sizes.mean()), float(standard_error(sizes))
        undecided = abs(predicted - (1 + TOLERANCE) * mean) < _STANDARD_ERRORS * stderr
        too_few = number == _RUNS[0] and runs.major.sum() < _FEWEST_MAJOR
        if not (too_few or (undecided and runs.final_size.sum() < _MOST_CASES)):
            break
    bounds = np.asarray(runs.risk) * number / sizes.size
    return _Simulated(major, mean, stderr, sizes.size, bounds, runs.major_threshold)


def _check_risk(model: Model, risk: np.ndarray) -> None:
    """Warn if simulated outbreaks fall short of the risks by more than a few percent."""
    predicted = risk.sum()
    found = _simulated(model, predicted)
    # A risk's standard error is at most 1/(2√outbreaks). Allow five, as many people are tested.
    excess = risk - found.risk_bounds - 2.5 / math.sqrt(found.outbreaks)
    overstated = int(np.count_nonzero(excess > _PERSONAL_TOLERANCE))
    # Messages fix the number of random initial infectives only on average, which is worth a case.
    slack = _STANDARD_ERRORS * found.stderr
    if found.major and model.initial_positions is None:
        slack += 1
    too_many = predicted > (1 + TOLERANCE) * found.mean + slack
    if not (too_many or overstated > model.n / _ONE_IN):
        return
    gross_in_risks = np.count_nonzero(excess > _GROSS_ERROR) > model.n / _ONE_IN
    gross_in_total = predicted > max((1 + _GROSS_ERROR) * found.mean, found.major_threshold)
    gross = gross_in_risks or gross_in_total
    # Messages take random initial infectives as independent, in a population without end. That
    # inflates the small outbreaks of any small network, and is no news about this one.
    expected = not found.major and model.initial_positions is None
    if expected and not gross and not loss_to_short_cycles(model):
        return
    outbreaks = "major outbreaks" if found.major else "outbreaks"
    people = (
        f", and it overstates the risk of {count(overstated, 'person', 'people')} by more than "
        f"{_PERSONAL_TOLERANCE}"
    )
    digits = 0 if found.mean >= 100 else 1
    warn(
        f"Message passing is too high on this network: it gives {predicted:,.{digits}f} cases, "
        f"where simulated {outbreaks} have {found.mean:,.{digits}f}{people if overstated else ''}. "
        "Where contacts form short cycles, it counts the same infection several times. Use ",
        Call("simulate", "simulate(model).risk"),
        ".",
        ABOUT_MEAN_RISK,
    )


def network_risk(model: Model, work: float = math.inf) -> np.ndarray:
    """Each person's risk, with a warning if a few simulated outbreaks fall short of it."""
    risk, exact = _risk(model, work)
    if not exact:
        _check_risk(model, risk)
    return risk
