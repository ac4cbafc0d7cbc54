"""The final-size likelihood of households whose members differ, and its gradient.

In a household of N, i contacts j at the rate β · N^(−η) · infectivity_i · susceptibility_j, and j
escapes infection from outside with probability exp(−pressure · community_j). The three factors are
exp(x·b), for the person's covariates x. The pair rate is β and the size exponent η.

The model is that of Addy, Longini and Haber (1991), with covariates. `exact.Outcomes` gives each
outcome's probability and its slopes in the rates; the chain rule here turns those into slopes in
the coefficients.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from epigraph.exact import LogChances
from epigraph.fit.formulas import Design
from epigraph.fit.likelihood import LOG_ZERO, MIN_PRESSURE
from epigraph.fit.line_list_people import LineListPeople
from epigraph.fit.patterns import IMMUNE, Patterns
from epigraph.fit.renamed_attributes import RenamedAttributes
from epigraph.model import Gamma, Period

EFFECTS = ("susceptibility", "infectivity", "community")

_LARGEST_LOG = 80.0
"""The logarithms of rates are clipped to this size, so that their products stay finite."""


class Assumptions(NamedTuple):
    """What is given. None stands for a value to estimate."""

    period: Period | None
    pressure: float | None
    size_exponent: float | None
    truncated: bool


class Rates(NamedTuple):
    """The model at one point. The first three have an entry for each type of person."""

    susceptibility: np.ndarray
    infectivity: np.ndarray
    hazard: np.ndarray
    pair_rate: np.ndarray
    """For each pattern of household."""
    period: Period


def gamma_period(log_shape: float) -> Gamma:
    """The period with mean 1. Beyond these shapes, nothing changes that data could show."""
    return Gamma(math.exp(min(max(log_shape, -15), 30)))


class PatternLogliks(NamedTuple):
    """The likelihood at one point."""

    log_probabilities: np.ndarray
    """For each pattern."""
    shares: np.ndarray
    """Each outcome's share of its pattern's probability."""
    gradient: np.ndarray
    """Of the whole log-likelihood; empty unless it was asked for."""


class LineLikelihood(RenamedAttributes):
    """The log-likelihood of a line list, as a function of a *point*.

    The coefficients are logarithms, but for η; `names` has them in order. First come the *baseline*
    ones that are estimated (of the pressure, β, η and a gamma shape), and then each effect's b.

    So that a change of 1 means about as much in every direction, a point holds the coefficients of
    covariates that are scaled, and shifted if their range leaves out 0. `to_coefficients` is the
    matrix that undoes this.
    """

    _RENAMED: ClassVar = {
        "baseline": "n_baseline",
        "first": "first_coefficient",
        "_homes": "_pattern_of_entry",
        "_offset": "_log_size_factor",
        "_rate": "_pair_rate_at",
    }

    def __init__(
        self, people: LineListPeople, designs: dict[str, Design], given: Assumptions
    ) -> None:
        self.people = people
        self.designs = designs
        self.given = given
        estimated = {
            "community_escape": given.pressure is None,
            "pair_rate": True,
            "size_exponent": given.size_exponent is None,
            "shape": given.period is None,
        }
        self.names = [name for name in estimated if estimated[name]]
        self.n_baseline = len(self.names)
        self._pair_rate_at = self.names.index("pair_rate")
        self.first_coefficient = {}
        """Where each effect's coefficients start."""
        for effect in EFFECTS:
            self.first_coefficient[effect] = len(self.names)
            self.names += [f"{effect}:{name}" for name in designs[effect].names]

        # People with the same covariates are of one type, and `examples` has one person of each.
        examples, self.types = _distinct_rows(np.hstack([designs[x].matrix for x in EFFECTS]))
        infectivity_class = _distinct_rows(designs["infectivity"].matrix[examples])[1]
        self.patterns = patterns = Patterns(people, self.types, infectivity_class.tolist())
        self._pattern_of_entry = patterns.of_outcome[patterns.outcomes.owners]

        self.to_coefficients = np.eye(len(self.names))
        matrices = [self._effect_matrix(effect, examples) for effect in EFFECTS]
        matrices.append(self._pair_rate_matrix())
        # For each array of `Rates`, the parameters that it depends on, and a row for each of those
        self._matrices = [(np.flatnonzero(x.any(axis=0)), x.T[x.any(axis=0)]) for x in matrices]
        self._log_size_factor = -(given.size_exponent or 0) * np.log(patterns.sizes)

        self.conditioned = np.zeros(patterns.sizes.size, dtype=bool)
        """Whether each pattern was seen only because it had a case."""
        self.conditioned[patterns.of_household] = given.truncated & ~people.has_index_case
        exposed = [
            (number, group.kind, n)
            for number in np.flatnonzero(self.conditioned)
            for group, n in patterns.patterns[number]
            if group.status != IMMUNE
        ]
        self._exposed = np.array(exposed, dtype=np.int64).reshape(-1, 3).T
        """The pattern, type and size of each group that could have brought about such a case."""

    def _effect_matrix(self, effect: str, examples: np.ndarray) -> np.ndarray:
        """The matrix that takes a point to the logarithm of one effect, for each type."""
        matrix = np.zeros((examples.size, len(self.names)))
        intercept: int | None
        if effect != "community":
            intercept = self._pair_rate_at
        elif self.given.pressure is None:
            intercept = 0
            matrix[:, intercept] = 1
        else:
            intercept = None
        used = self.people.affected_by(effect)
        for k, values in enumerate(self.designs[effect].matrix.T, self.first_coefficient[effect]):
            matrix[:, k] = self._standardise(values, used, k, intercept)[examples]
        return matrix

    def _pair_rate_matrix(self) -> np.ndarray:
        """The same for each pattern's pair rate. If η is given, its part is `_log_size_factor`."""
        sizes = self.patterns.sizes
        matrix = np.zeros((sizes.size, len(self.names)))
        matrix[:, self._pair_rate_at] = 1
        if self.given.size_exponent is None:
            k = self.names.index("size_exponent")
            matrix[:, k] = self._standardise(-np.log(sizes), sizes > 1, k, self._pair_rate_at)
        return matrix

    def _standardise(
        self, values: np.ndarray, used: np.ndarray, k: int, intercept: int | None
    ) -> np.ndarray:
        """Scale and shift the k-th covariate, and record in `to_coefficients` how to undo it.

        A shift has to be absorbed by an estimated `intercept`, so without one there is none.
        """
        found = np.unique(values[used])
        if found.size < 2:
            return values
        scale = np.ptp(found) if found.size == 2 else min(np.ptp(found), 4 * values[used].std())
        self.to_coefficients[k, k] = 1 / scale
        if intercept is None:
            return values / scale
        shift = np.clip(0, found[0], found[-1])
        self.to_coefficients[intercept, k] -= shift / scale
        return (values - shift) / scale

    @property
    def start(self) -> np.ndarray:
        """No effects, and rates that give about the cases seen."""
        people = self.people
        period = self.given.period or gamma_period(0.0)
        cases = people.infected == 1
        attack = ((cases & people.at_risk).sum() + 0.5) / (people.at_risk.sum() + 1)
        size = np.average(people.sizes, weights=people.per_household(cases) + 1e-9)
        start = np.zeros(len(self.names))
        if self.given.pressure is None:
            start[0] = math.log(attack / (10 if self.given.truncated else 2))
        chance = 0.5 / max(size, 2) * period.positive_probability
        start[self._pair_rate_at] = math.log(period.pair_rate(chance))
        start[self._pair_rate_at] += (self.given.size_exponent or 0) * math.log(size)
        return start

    def rates(self, point: np.ndarray) -> Rates:
        """The model at a point."""
        found = []
        offsets = (0, 0, 0, self._log_size_factor)
        for (columns, matrix), offset in zip(self._matrices, offsets, strict=True):
            if columns.size:
                logs = np.dot(point[columns], matrix) + offset
                found.append(np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG, out=logs), out=logs))
            else:
                found.append(np.ones(matrix.shape[1]))
        susceptibility, infectivity, hazard, pair_rate = found
        if self.given.pressure is not None:
            hazard *= max(self.given.pressure, MIN_PRESSURE if self.given.truncated else 0.0)
        period = self.given.period or gamma_period(point[self.n_baseline - 1])
        return Rates(susceptibility, infectivity, hazard, pair_rate, period)

    def _total_hazard(self, rates: Rates) -> np.ndarray:
        """For each pattern that is `conditioned`, the hazard from outside to all its members."""
        pattern, kind, n = self._exposed
        return np.bincount(pattern, n * rates.hazard[kind], self.conditioned.size)

    def chance_observed(self, rates: Rates) -> np.ndarray:
        """Each pattern's chance of being in the data."""
        return np.where(self.conditioned, -np.expm1(-self._total_hazard(rates)), 1.0)

    def log_probabilities(self, point: np.ndarray) -> np.ndarray:
        """The log-probability of each pattern."""
        return self.evaluate(point, differentiate=False).log_probabilities

    def __call__(self, point: np.ndarray) -> float:
        return float(self.patterns.counts @ self.log_probabilities(point))

    def with_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood and its gradient."""
        found = self.evaluate(point, differentiate=True)
        return float(self.patterns.counts @ found.log_probabilities), found.gradient

    def evaluate(self, point: np.ndarray, differentiate: bool) -> PatternLogliks:
        """Find the probability of every outcome, and add up those of each pattern."""
        rates = self.rates(point)
        patterns = self.patterns
        outcomes = patterns.outcomes
        members = member_rates(rates, outcomes.types, self._pattern_of_entry)
        escaped = patterns.escaped @ rates.susceptibility
        chances = outcomes.log_chances(members, escaped, rates.period, differentiate)
        log_p_outcome = chances.values + patterns.log_weights
        if self.given.pressure != 0:  # those who escaped did so from outside too
            log_p_outcome -= patterns.escaped @ rates.hazard
        log_p_outcome[patterns.empty & self.conditioned[patterns.of_outcome]] = -math.inf

        if log_p_outcome.size == patterns.first_outcome.size:  # each pattern has one outcome
            log_p_pattern = log_p_outcome
            shares = np.ones(log_p_outcome.size)
        else:
            log_p_pattern = np.logaddexp.reduceat(log_p_outcome, patterns.first_outcome)
            shares = np.exp(log_p_outcome - np.nan_to_num(log_p_pattern)[patterns.of_outcome])
        log_p_pattern = np.where(np.isfinite(log_p_pattern), log_p_pattern, LOG_ZERO)
        if self.given.truncated:
            log_p_pattern -= np.log(self.chance_observed(rates))
        gradient = self._gradient(rates, chances, shares) if differentiate else np.empty(0)
        return PatternLogliks(log_p_pattern, shares, gradient)

    def _gradient(self, rates: Rates, chances: LogChances, shares: np.ndarray) -> np.ndarray:
        """The chain rule: from the outcomes' entries to the logs of `rates`, and on to a point.

        A name such as `d_log_hazard` is the derivative of the log-likelihood in that logarithm.
        """
        patterns = self.patterns
        outcomes = patterns.outcomes
        n_types = rates.hazard.size
        # The expected number of households with each outcome, given the data
        weights = shares * patterns.counts[patterns.of_outcome]
        d_entry = chances.by_member * weights[outcomes.owners]
        d_log_susceptibility, d_log_infectivity, d_log_hazard = (
            np.bincount(outcomes.types, row, n_types).astype(float) for row in d_entry
        )
        # The pair rate only ever multiplies an infectivity.
        d_log_pair_rate = np.bincount(self._pattern_of_entry, d_entry[1], patterns.counts.size)
        d_log_susceptibility += rates.susceptibility * (
            (weights * chances.by_escaped) @ patterns.escaped
        )
        d_log_hazard -= rates.hazard * (weights @ patterns.escaped)
        if self.given.truncated:  # the slope of log(1 − exp(−H)) in H is the odds of no case
            pattern, kind, n = self._exposed
            odds = (
                patterns.counts * np.exp(-self._total_hazard(rates)) / self.chance_observed(rates)
            )
            d_log_hazard -= rates.hazard * np.bincount(kind, n * odds[pattern], n_types)

        gradient = np.zeros(len(self.names))
        d_log_rates = (d_log_susceptibility, d_log_infectivity, d_log_hazard, d_log_pair_rate)
        for slopes, (columns, matrix) in zip(d_log_rates, self._matrices, strict=True):
            gradient[columns] += matrix @ slopes
        if self.given.period is None:
            gradient[self.n_baseline - 1] = weights @ chances.by_shape
        return gradient


def member_rates(rates: Rates, types: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """The `members` that `exact.Outcomes` takes, for entries of these types and patterns."""
    infectivity = rates.infectivity.take(types) * rates.pair_rate.take(patterns)
    return np.stack([rates.susceptibility.take(types), infectivity, rates.hazard.take(types)])


def _distinct_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One example of each distinct row, and each row's number among those."""
    padded = np.column_stack([np.zeros(len(matrix)), matrix])  # in case it has no column
    _, examples, numbers = np.unique(padded, return_index=True, return_inverse=True, axis=0)
    return examples, numbers.ravel()
