"""What a model fitted to a line list expects of its households, and that model for `simulate`."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from epigraph.errors import InputError
from epigraph.exact import HouseholdOutcome, Outcomes, moves_needed
from epigraph.fit.columns import CALLER
from epigraph.fit.line_list_likelihood import LineLikelihood, Rates, member_rates
from epigraph.fit.patterns import (
    IMMUNE,
    INDEX,
    NO_GROUP,
    UNTESTED,
    MemberGroup,
    Pattern,
    split_index_cases,
)
from epigraph.messages import (
    Argument,
    Caller,
)
from epigraph.model import Global, Groups, Layer, Model, Network, Period

RUNS = 10_000
"""The number of simulated outbreaks in a household that is too varied to be solved."""
_MOST_MOVES = 2_000_000
"""A household that needs more work than this is simulated."""
_MOST_PEOPLE = 10_000_000
"""Unobserved households may not make a model larger than this."""
_LARGEST_LOG_FACTOR = 200
"""A model multiplies up to three factors, which must not overflow."""


class Prediction(NamedTuple):
    """Each is given the household's index cases, or given a case if the data are truncated."""

    cases: list[np.ndarray]
    """For each pattern, the distribution of the number of members with a positive result."""
    risk: np.ndarray
    """Each person's chance of being infected."""
    index_chance: np.ndarray
    """Each person's chance of having been an index case, given the data."""
    simulated: int
    """The number of households too varied for the exact distribution."""


class _HouseholdStart(NamedTuple):
    """A pattern of household, with one choice of its unknown index case."""

    pattern: int
    index_group: int
    share: float
    """The chance of that choice, given the data."""
    exposed: list[tuple[int, bool]]
    """The classes of those at risk: their type, and whether they have a result."""
    everyone: HouseholdOutcome
    """The outcome in which all those classes are infected."""


def predict(likelihood: LineLikelihood, point: np.ndarray) -> Prediction:
    """What the model at a point expects of each household and person.

    An unknown index case is each candidate in turn, with their chance given the data.
    """
    patterns = likelihood.patterns
    rates = likelihood.rates(point)
    starts = _starts(likelihood, point)
    owners = np.array([start.pattern for start in starts])
    exact = np.array(
        [moves_needed([n for _, n in x.everyone.cases]) <= _MOST_MOVES for x in starts]
    )
    # Those that are to be simulated keep their place in the table as an empty household.
    empty = HouseholdOutcome((), ())
    solved = [x.everyone if ok else empty for x, ok in zip(starts, exact, strict=True)]
    table = Outcomes(solved, patterns.infectivity_class)
    members = member_rates(rates, table.types, owners[table.owners])
    distributions = table.survivors(members, rates.period)

    cases = [np.zeros(size + 1) for size in patterns.sizes]
    risks = defaultdict[tuple[int, MemberGroup], float](float)
    index_chances = defaultdict[tuple[int, MemberGroup], float](float)
    rng = np.random.default_rng(0)
    for start, is_exact, (survivors, chances) in zip(starts, exact, distributions, strict=True):
        number = start.pattern
        pattern = patterns.patterns[number]
        given_a_case = likelihood.conditioned[number]
        counts = np.array([n for _, n in start.everyone.cases])
        # `infected` has a row for each outcome or run, and a column for each exposed class.
        if is_exact:
            infected = counts - survivors
        else:
            infected = _simulate(start.everyone, rates, number, given_a_case, rng)
            chances = np.ones(RUNS)
        if given_a_case:
            chances = chances * infected.any(axis=1)
        chances = chances / chances.sum()

        tested = np.array([has_result for _, has_result in start.exposed])
        positive = (infected @ tested).astype(int) + _positive_index_cases(start, pattern)
        cases[number] += start.share * np.bincount(positive, chances, cases[number].size)

        class_risks = dict(zip(start.exposed, (chances @ infected / counts).tolist(), strict=True))
        for place, (group, n) in enumerate(pattern):
            if group.status == IMMUNE:
                continue
            if group.status == INDEX:
                is_index = 1.0
            else:
                is_index = 1 / n if place == start.index_group else 0.0
            later = class_risks.get((group.kind, group.status != UNTESTED), 0.0)
            risks[number, group] += start.share * (is_index + (1 - is_index) * later)
            index_chances[number, group] += start.share * is_index

    homes = patterns.of_household[likelihood.people.household].tolist()
    people = list(zip(homes, patterns.groups, strict=True))
    return Prediction(
        cases=cases,
        risk=np.array([risks[person] for person in people], dtype=float),
        index_chance=np.array([index_chances[person] for person in people], dtype=float),
        simulated=int(patterns.counts[np.unique(owners[~exact])].sum()),
    )


def _starts(likelihood: LineLikelihood, point: np.ndarray) -> list[_HouseholdStart]:
    """Every way in which each pattern of household may have begun."""
    patterns = likelihood.patterns
    shares = defaultdict[tuple[int, int], float](float)
    keys = zip(patterns.of_outcome.tolist(), patterns.index_group.tolist(), strict=True)
    for key, share in zip(
        keys, likelihood.evaluate(point, differentiate=False).shares, strict=True
    ):
        shares[key] += share
    starts = []
    for (number, index_group), share in shares.items():
        index, rest = split_index_cases(patterns.patterns[number], index_group)
        sizes = Counter[tuple[int, bool]]()
        for group, n in rest:
            sizes[group.kind, group.status != UNTESTED] += (
                0 if group.status in (INDEX, IMMUNE) else n
            )
        exposed = +sizes  # the plus drops counts of 0
        everyone = HouseholdOutcome(index, tuple((kind, n) for (kind, _), n in exposed.items()))
        starts.append(_HouseholdStart(number, index_group, share, list(exposed), everyone))
    return starts


def _positive_index_cases(start: _HouseholdStart, pattern: Pattern) -> int:
    """The number of index cases, less an unknown one who has no result."""
    number = len(start.everyone.index_cases)
    if start.index_group != NO_GROUP and pattern[start.index_group][0].status == UNTESTED:
        return number - 1
    return number


def _simulate(
    outcome: HouseholdOutcome,
    rates: Rates,
    pattern: int,
    given_a_case: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """The cases of each type in many runs, by the thresholds of Sellke (1983)."""
    kinds, counts = np.array(outcome.cases).T
    people = np.repeat(kinds, counts)
    index = list(outcome.index_cases)
    values, weights = rates.period.quadrature()
    periods = rng.choice(values, (RUNS, people.size + len(index)), p=weights / weights.sum())
    # The pressure that each person would exert if infected; the index cases come last.
    exerted = periods * rates.pair_rate[pattern] * rates.infectivity[[*people, *index]]
    hazard = rates.hazard[people]
    infected = rng.exponential(size=(RUNS, people.size)) < hazard
    if given_a_case:  # draw the first member, in their order, to be infected from outside
        chances = np.exp(hazard - np.cumsum(hazard)) * -np.expm1(-hazard)
        first = rng.choice(people.size, (RUNS, 1), p=chances / chances.sum())
        infected = infected & (np.arange(people.size) > first) | (np.arange(people.size) == first)
    thresholds = rng.exponential(size=infected.shape) / rates.susceptibility[people]
    from_index_cases = exerted[:, people.size :].sum(axis=1)
    while True:  # infect all whose threshold the pressure has passed, until that adds nobody
        cases_before = infected.sum()
        pressure = from_index_cases + (exerted[:, : people.size] * infected).sum(axis=1)
        infected |= thresholds < pressure[:, None]
        if infected.sum() == cases_before:
            break
    return np.add.reduceat(infected.astype(int), np.cumsum(counts) - counts, axis=1)


def fitted_model(
    likelihood: LineLikelihood,
    point: np.ndarray,
    prediction: Prediction,
    period: Period,
    outside: bool,
) -> Model:
    """The study's people in the order of their rows, then any households that went unseen.

    If there is infection from `outside`, it becomes a `Global` layer.
    """
    people = likelihood.people
    observed = np.ones(len(people.labels))
    if outside:
        by_pattern = likelihood.chance_observed(likelihood.rates(point))
        observed = by_pattern[likelihood.patterns.of_household]
    total = (people.sizes / observed).sum()
    if total > max(_MOST_PEOPLE, people.household.size):
        raise InputError(
            Caller(CALLER),
            f"with the households that went unseen, the model would have {total:.3g} people. Fix ",
            Argument("community_escape"),
            ", or fit with ",
            Argument("index", "unknown"),
            ".",
        )
    rows, homes = _with_unseen(people.household, observed)
    coefficients = likelihood.to_coefficients @ point
    factors = _factors(likelihood, coefficients, rows)
    named = dict(zip(likelihood.names, coefficients.tolist(), strict=True))
    exponent = named.get("size_exponent", likelihood.given.size_exponent)

    weights = np.bincount(homes)[homes] ** -float(exponent or 0)  # of the arcs to each person
    susceptibility = factors["susceptibility"]
    global_layers = []
    if outside:
        # A model's susceptibility multiplies all its layers. So it is set to the factor for the
        # community, and the arcs at home carry the difference.
        if susceptibility is not None:
            weights = weights * susceptibility
        susceptibility = factors["community"]
        if susceptibility is not None:
            weights = weights * susceptibility**-1
        infectious = prediction.risk
        if factors["infectivity"] is not None:
            infectious = infectious * factors["infectivity"][: infectious.size]
        pressure = likelihood.given.pressure or math.exp(named["community_escape"])
        global_layers.append(_global_layer(pressure, rows.size, np.sum(infectious), period))
    initial = _index_cases(people.household, prediction.index_chance, people.index)
    return Model(
        _household_layer(homes, math.exp(named["pair_rate"]), weights),
        *global_layers,
        period=period,
        initial=initial if initial.size else 1,
        immune=np.flatnonzero(people.immune[rows]),
        susceptibility=susceptibility,
        infectivity=factors["infectivity"],
    )


def _factors(
    likelihood: LineLikelihood, coefficients: np.ndarray, rows: np.ndarray
) -> dict[str, np.ndarray | None]:
    """Each effect's factor exp(x·b) for these rows of the line list; None if it has no formula."""
    factors = {}
    for effect, design in likelihood.designs.items():
        first = likelihood.first_coefficient[effect]
        logs = design.matrix @ coefficients[first : first + len(design.names)]
        if np.abs(logs).max() > _LARGEST_LOG_FACTOR:
            raise InputError(
                Caller(CALLER),
                "the factors of ",
                Argument(effect),
                " are too extreme for a model. Subtract a typical value from each covariate, and "
                "drop any that separates the cases from the rest.",
            )
        factors[effect] = np.exp(logs)[rows] if design.names else None
    return factors


def _global_layer(pressure: float, n: int, total_infectivity: float, period: Period) -> Global:
    """The layer through which cases of this total infectivity exert a pressure on n people."""
    rate = pressure * n / (period.mean * total_infectivity)
    if not 0 < rate < math.inf:
        raise InputError(
            Caller(CALLER),
            f"no finite global rate gives a community escape of {math.exp(-pressure):.4g} with ",
            Argument("period", period),
            ", so there is no model.",
        )
    return Global(rate=rate)


def _household_layer(homes: np.ndarray, pair_rate: float, weights: np.ndarray) -> Layer:
    """Households in which the rate to each person is `pair_rate` times their weight."""
    groups = Groups(homes, pair_rate=pair_rate, name="households")
    if (weights == 1).all():
        return groups
    sources, targets = groups.pairs()
    arcs = sparse.csr_array((weights[targets], (sources, targets)), shape=(homes.size, homes.size))
    return Network(arcs, pair_rate=pair_rate, name="households")


def _with_unseen(household: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each person's row and household, once each household stands for 1 / `seen` like it."""
    # Rounding the running total, and not each term, keeps the number of copies right overall.
    copies = np.diff(np.round(np.cumsum(1 / seen - 1)), prepend=0).astype(np.int64)
    originals = np.repeat(np.arange(seen.size), copies)  # the household that each copy is of
    sizes = np.bincount(household)
    copy_sizes = sizes[originals]
    # For each added person: their copy, their place in it, and the original's row at that place
    homes = np.repeat(np.arange(originals.size), copy_sizes)
    place = np.arange(homes.size) - (np.cumsum(copy_sizes) - copy_sizes)[homes]
    rows_by_household = np.argsort(household, kind="stable")
    rows = rows_by_household[(np.cumsum(sizes) - sizes)[originals][homes] + place]
    return np.append(np.arange(household.size), rows), np.append(household, seen.size + homes)


def _index_cases(household: np.ndarray, chances: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The known index cases, and in each other household one drawn by their chances."""
    candidates = np.flatnonzero((chances > 0) & ~known)
    # Among exponential clocks, each rings first with a probability in proportion to its rate.
    times = np.random.default_rng(0).exponential(size=candidates.size) / chances[candidates]
    candidates = candidates[np.argsort(times)]
    drawn = candidates[np.unique(household[candidates], return_index=True)[1]]
    return np.union1d(np.flatnonzero(known), drawn)
