"""Each person's risk on a fixed network, by message passing.

    m_ij = p_ij·(1 − (1 − μ_i)·Π (1 − m_ki)),  over k ≠ j
    risk of i = 1 − (1 − μ_i)·Π (1 − m_ki),  over all k

where m_ij is the chance that i would infect j. It is exact on trees, and too high with cycles:
messages grow in a dense cluster however seldom infection arrives there. So a few outbreaks,
simulated under a fixed seed, check the result; they change no value.

    −log(1 − m_ij)  `messages`      μ_i  `initial`      p_ij  `Arcs.p`

Karrer and Newman (2010), Message passing approach for general epidemic models, Physical Review E
82, 016101.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError, warn
from epigraph.model import Model
from epigraph.simulation import simulate
from epigraph.theory.networks.non_backtracking import Arcs, contact_probabilities
from epigraph.theory.numerics.arithmetic import chance, either, hazard
from epigraph.theory.population.types import UNLISTED
from epigraph.theory.progress import report
from epigraph.theory.structure import person_types

_MOST_ROUNDS = 200_000
_FEW_RUNS, _MANY_RUNS = 200, 2000
_MOST_EXACT_WORK = 5e6  # arcs times choices of weights


def _pass_messages(
    arcs: Arcs, not_immune: np.ndarray, initial: np.ndarray, work: float
) -> np.ndarray:
    """Each person's risk, if people are not immune, and then initial, independently."""
    passes, at_source = arcs.p * not_immune[arcs.sources], initial[arcs.sources]
    messages = before = np.zeros_like(passes * at_source)
    last = math.inf
    for done in range(int(min(work / max(arcs.p.size, 1), _MOST_ROUNDS))):
        report(f"passing messages, round {done + 1:,}")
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
        raise NoTheoryError("Message passing takes too long for a summary; call theory.risk.")
    raise NoTheoryError("Message passing did not converge, so near the threshold; use simulate.")


def _exactly(count: int, among: int) -> list[tuple[Any, Any]]:
    """Complex probabilities and weights that turn independent choices into exactly `count`.

    A mean over independent choices is a polynomial in their odds, and Cauchy's formula picks out
    the term with `count` people.
    """
    if count in (0, among):
        return [(float(count > 0), 1.0)]
    p = count / among
    points = 2 * int(5 * math.sqrt(count * (1 - p)) + 6) + 1
    turns = np.exp(2j * np.pi * np.arange(points) / points)
    weights = np.exp(among * np.log(1 - p + p * turns) - count * np.log(turns))
    chances = p * turns / (1 - p + p * turns)
    kept = np.abs(weights) > (1e-17 if count > 40 else 0)
    return list(zip(chances[kept], weights[kept] / weights[kept].sum(), strict=True))


def _risk(model: Model, work: float) -> tuple[np.ndarray, bool]:
    """Each person's chance of infection, from at most `work` messages; and whether it is exact."""
    arcs, types = Arcs(contact_probabilities(model)), person_types(model)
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
    for (absent, outer), (chosen, inner) in choices:
        present = np.where(unlisted, 1 - absent, not_immune)
        starts = np.where(unlisted, chosen, initial_chance)
        total = total + outer * inner * _pass_messages(arcs, present, starts, work / len(choices))
    return np.clip(np.real(total), 0, 1), True


def network_risk(model: Model, work: float = math.inf) -> np.ndarray:
    """Each person's risk, with a warning if a few simulated outbreaks plainly fall short of it."""
    risk, exact = _risk(model, work)
    if exact:
        return risk
    runs = simulate(model, _FEW_RUNS, rng=0, workers=1, progress=False)
    if runs.major.sum() < _FEW_RUNS / 4:
        runs = simulate(model, _MANY_RUNS, rng=0, workers=1, progress=False)
    # Messages describe a major outbreak if they predict one, and else all outbreaks.
    major = bool(risk.sum() >= runs.major_threshold and runs.major.any())
    sizes = runs.final_size[runs.major] if major else runs.final_size
    at_most = np.asarray(runs.risk) * len(runs) / sizes.size
    missed = np.count_nonzero(risk - at_most > 0.25 + 1.5 / math.sqrt(sizes.size))
    if missed > model.n / 1000 or risk.sum() > max(1.25 * sizes.mean(), runs.major_threshold):
        warn(
            f"Message passing is too high on this network: it gives {risk.sum():,.0f} cases, where "
            f"simulated {'major ' * major}outbreaks have {sizes.mean():,.0f}, and it overstates "
            f"the risk of {missed:,} people by more than 0.25. It counts every cycle as infected, "
            "also in parts that infection seldom or never reaches. Use simulate(model).risk."
        )
    return risk
