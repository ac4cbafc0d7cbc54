"""What a model fitted to a line list expects of its households, and that model for `simulate`."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from epigraph.errors import InputError
from epigraph.exact import Outcome, Outcomes, moves_needed
from epigraph.fit.columns import CALLER
from epigraph.fit.line_list_likelihood import LineLikelihood, Rates
from epigraph.fit.patterns import IMMUNE, INDEX, UNTESTED, Group, without
from epigraph.model import Global, Groups, Layer, Model, Network, Period

RUNS = 10_000
_MOST_MOVES, _MOST_PEOPLE = 2_000_000, 10_000_000


class Prediction(NamedTuple):
    """Each is given the household's index cases, or given a case if the data are truncated."""

    cases: list[np.ndarray]
    """For each pattern, the distribution of the number of members with a positive result."""
    risk: np.ndarray
    """Each person's chance of being infected."""
    first: np.ndarray
    """Each person's chance of having been an index case, given the data."""
    simulated: int
    """The number of households too varied for the exact distribution."""


def predict(likelihood: LineLikelihood, point: np.ndarray) -> Prediction:
    """An unknown index case is each candidate in turn, with their chance given the data."""
    patterns, rates = likelihood.patterns, likelihood.rates(point)
    starts = defaultdict[tuple[int, int], float](float)
    keys = zip(patterns.owner.tolist(), patterns.first.tolist(), strict=True)
    for key, share in zip(keys, likelihood.evaluate(point, False)[1], strict=True):
        starts[key] += share
    outcomes, kinds = [], []
    for number, first in starts:
        index, rest = without(patterns.patterns[number], first)
        exposed = Counter[tuple[int, bool]]()
        for group, n in rest:
            exposed[group.kind, group.status != UNTESTED] += n * (group.status < INDEX)
        kinds.append(list(+exposed))
        outcomes.append(Outcome(index, tuple((kind, n) for (kind, _), n in (+exposed).items())))
    exact = np.array([moves_needed([n for _, n in x.cases]) <= _MOST_MOVES for x in outcomes])
    owners = np.array([number for number, _ in starts])
    solved = [x if ok else Outcome((), ()) for x, ok in zip(outcomes, exact, strict=True)]
    table = Outcomes(solved, patterns.infectives)
    members = np.stack([x[table.types] for x in rates[:3]])
    members[1] *= rates.pair_rate[owners[table.owners]]

    cases = [np.zeros(size + 1) for size in patterns.sizes]
    risks, firsts = (defaultdict[tuple[int, Group], float](float) for _ in range(2))
    rng, found = np.random.default_rng(0), table.survivors(members, rates.period)
    for k, ((number, first), share) in enumerate(starts.items()):
        counts, pattern = np.array([n for _, n in outcomes[k].cases]), patterns.patterns[number]
        survivors, chances = next(found)
        infected = counts - survivors if exact[k] else None
        if infected is None:
            infected = _simulate(outcomes[k], rates, number, likelihood.conditioned[number], rng)
            chances = np.ones(RUNS)
        if likelihood.conditioned[number]:
            chances = chances * infected.any(axis=1)
        chances = chances / chances.sum()
        known = len(outcomes[k].index_cases) - (first >= 0 and pattern[first][0].status == UNTESTED)
        positive = (infected @ np.array([tested for _, tested in kinds[k]])).astype(int) + known
        cases[number] += share * np.bincount(positive, chances, cases[number].size)
        risk = dict(zip(kinds[k], (chances @ infected / counts).tolist(), strict=True))
        for place, (group, n) in enumerate(pattern):
            if group.status != IMMUNE:
                own = 1.0 if group.status == INDEX else (place == first) / n
                later = risk.get((group.kind, group.status != UNTESTED), 0.0)
                risks[number, group] += share * (own + (1 - own) * later)
                firsts[number, group] += share * own
    homes = patterns.of_household[likelihood.people.household].tolist()
    people = list(zip(homes, patterns.groups, strict=True))
    each = [np.array([values[key] for key in people], dtype=float) for values in (risks, firsts)]
    return Prediction(
        cases, each[0], each[1], int(patterns.counts[np.unique(owners[~exact])].sum())
    )


def _simulate(
    outcome: Outcome, rates: Rates, pattern: int, given_a_case: bool, rng: np.random.Generator
) -> np.ndarray:
    """The cases of each type in many runs, by the thresholds of Sellke (1983)."""
    kinds, counts = np.array(outcome.cases).T
    people, index = np.repeat(kinds, counts), list(outcome.index_cases)
    values, weights = rates.period.quadrature()
    periods = rng.choice(values, (RUNS, people.size + len(index)), p=weights / weights.sum())
    output = periods * rates.pair_rate[pattern] * rates.infectivity[[*people, *index]]
    hazard = rates.hazard[people]
    infected = rng.exponential(size=(RUNS, people.size)) < hazard
    if given_a_case:  # draw the first member, in their order, to be infected from outside
        chances = np.exp(hazard - np.cumsum(hazard)) * -np.expm1(-hazard)
        first = rng.choice(people.size, (RUNS, 1), p=chances / chances.sum())
        infected = infected & (np.arange(people.size) > first) | (np.arange(people.size) == first)
    thresholds = rng.exponential(size=infected.shape) / rates.susceptibility[people]
    started, cases = output[:, people.size :].sum(axis=1), -1
    while cases < (cases := infected.sum()):
        pressure = started + (output[:, : people.size] * infected).sum(axis=1)
        infected |= thresholds < pressure[:, None]
    return np.add.reduceat(infected.astype(int), np.cumsum(counts) - counts, axis=1)


def fitted_model(
    likelihood: LineLikelihood,
    point: np.ndarray,
    prediction: Prediction,
    period: Period,
    outside: bool,
) -> Model:
    """The study's people in the order of their rows, then any households that went unseen."""
    people, rates, patterns = likelihood.people, likelihood.rates(point), likelihood.patterns
    seen = likelihood.seen(rates)[0][patterns.of_household] if outside else np.ones(1)
    if (total := (people.sizes / seen).sum()) > max(_MOST_PEOPLE, people.household.size):
        raise InputError(
            f"{CALLER}: with the households that went unseen, the model would have {total:.3g} "
            "people. Fix community_escape, or fit with index='unknown'."
        )
    rows, homes = _with_unseen(people.household, np.broadcast_to(seen, people.sizes.shape))
    coefficients = likelihood.to_coefficients @ point
    factors = {}
    for effect, design in likelihood.designs.items():
        own = coefficients[likelihood.first[effect] :][: len(design.names)]
        logs = design.matrix @ own
        if np.abs(logs).max() > 200:
            raise InputError(
                f"{CALLER}: the factors of {effect} are too extreme for a model. Subtract a typical "
                "value from each covariate, and drop any that separates the cases from the rest."
            )
        factors[effect] = np.exp(logs)[rows] if design.names else None
    named = dict(zip(likelihood.names, coefficients.tolist(), strict=True))
    pair_rate = math.exp(named["pair_rate"])
    exponent = named.get("size_exponent", likelihood.given.size_exponent)

    # A model's susceptibility multiplies all its layers, so the arcs at home carry the difference.
    weights = np.bincount(homes)[homes] ** -float(exponent or 0)
    susceptibility, layers = factors["susceptibility"], list[Layer]()
    if outside:
        susceptibility = factors["community"]
        for factor, power in ((factors["susceptibility"], 1), (susceptibility, -1)):
            weights = weights if factor is None else weights * factor**power
        spread = (
            1 if factors["infectivity"] is None else factors["infectivity"][: len(people.index)]
        )
        pressure = likelihood.given.pressure or math.exp(named["community_escape"])
        rate = pressure * rows.size / (period.mean * np.sum(prediction.risk * spread))
        if not 0 < rate < math.inf:
            raise InputError(
                f"{CALLER}: no finite global rate gives a community escape of "
                f"{math.exp(-pressure):.4g} with period={period!r}, so there is no model."
            )
        layers.append(Global(rate=rate))
    home: Layer = Groups(homes, pair_rate=pair_rate, name="households")
    if (weights != 1).any():
        sources, targets = home.pairs()
        arcs = sparse.csr_array((weights[targets], (sources, targets)), shape=(rows.size,) * 2)
        home = Network(arcs, pair_rate=pair_rate, name="households")
    initial = _index_cases(people.household, prediction.first, people.index)
    return Model(
        home,
        *layers,
        period=period,
        initial=initial if initial.size else 1,
        immune=np.flatnonzero(people.immune[rows]),
        susceptibility=susceptibility,
        infectivity=factors["infectivity"],
    )


def _with_unseen(household: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each person's row and household, once each household stands for 1 / `seen` like it."""
    copies = np.diff(np.round(np.cumsum(1 / seen - 1)), prepend=0).astype(np.int64)
    originals, sizes = np.repeat(np.arange(seen.size), copies), np.bincount(household)
    homes = np.repeat(np.arange(originals.size), sizes[originals])
    place = np.arange(homes.size) - (np.cumsum(sizes[originals]) - sizes[originals])[homes]
    order = np.argsort(household, kind="stable")
    rows = order[(np.cumsum(sizes) - sizes)[originals][homes] + place]
    return np.append(np.arange(household.size), rows), np.append(household, seen.size + homes)


def _index_cases(household: np.ndarray, chances: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The known index cases, and in each other household one drawn by their chances."""
    candidates = np.flatnonzero((chances > 0) & ~known)
    times = np.random.default_rng(0).exponential(size=candidates.size) / chances[candidates]
    candidates = candidates[np.argsort(times)]
    drawn = candidates[np.unique(household[candidates], return_index=True)[1]]
    return np.union1d(np.flatnonzero(known), drawn)
