"""The final-size likelihood of households whose members differ, and its gradient.

In a household of N, i contacts j at the rate β · N^(−η) · infectivity_i · susceptibility_j, and j
escapes infection from outside with probability exp(−pressure · community_j). The three factors are
exp(x·b), for the person's covariates x. The pair rate is β and the size exponent η.
"""

import math
from typing import NamedTuple

import numpy as np

from epigraph.fit.formulas import Design
from epigraph.fit.likelihood import FAINT, LOG_ZERO
from epigraph.fit.line_list_people import People
from epigraph.fit.patterns import IMMUNE, Patterns
from epigraph.model import Gamma, Period

EFFECTS = ("susceptibility", "infectivity", "community")

_LARGEST_LOG = 80.0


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


class LineLikelihood:
    """The coefficients are logarithms, but for η; `names` has them in order.

    A point holds them for covariates that are scaled, and shifted if they are far from 0.
    `to_coefficients` is the matrix that undoes this.
    """

    def __init__(self, people: People, designs: dict[str, Design], given: Assumptions) -> None:
        self.people, self.designs, self.given = people, designs, given
        free = (given.pressure is None, True, given.size_exponent is None, given.period is None)
        baseline = ("community_escape", "pair_rate", "size_exponent", "shape")
        self.names = [name for name, wanted in zip(baseline, free, strict=True) if wanted]
        self.baseline = len(self.names)
        self.first = {}
        """Where each effect's coefficients start."""
        for effect in EFFECTS:
            self.first[effect] = len(self.names)
            self.names += [f"{effect}:{name}" for name in designs[effect].names]
        examples, self.types = _distinct(np.hstack([designs[x].matrix for x in EFFECTS]))
        infectives = _distinct(designs["infectivity"].matrix[examples])[1]
        self.patterns = Patterns(people, self.types, infectives.tolist())
        self.to_coefficients = np.eye(len(self.names))
        self._rate = self.names.index("pair_rate")

        matrices = []
        for effect in EFFECTS:
            matrix = np.zeros((examples.size, len(self.names)))
            used = ~people.immune & (~people.index | (effect == "infectivity"))
            intercept = self._rate
            if effect == "community":
                intercept = 0 if given.pressure is None else -1
                matrix[:, 0] = given.pressure is None
            for k, values in enumerate(designs[effect].matrix.T, self.first[effect]):
                matrix[:, k] = self._scaled(values, used, k, intercept)[examples]
            matrices.append(matrix)
        sizes = self.patterns.sizes
        by_size = np.zeros((sizes.size, len(self.names)))
        by_size[:, self._rate] = 1
        self._offset = -(given.size_exponent or 0) * np.log(sizes)
        if given.size_exponent is None:
            k = self.names.index("size_exponent")
            by_size[:, k] = self._scaled(-np.log(sizes), sizes > 1, k, self._rate)
        # For each of `Rates`, the parameters that it depends on, and a row for each of those
        self._matrices = [
            (np.flatnonzero(x.any(axis=0)), x.T[x.any(axis=0)]) for x in (*matrices, by_size)
        ]
        self._homes = self.patterns.owner[self.patterns.outcomes.owners]

        self.conditioned = np.zeros(sizes.size, dtype=bool)
        """Whether each pattern was seen only because it had a case."""
        self.conditioned[self.patterns.of_household] = given.truncated & ~people.seeded
        exposed = [
            (number, group.kind, n)
            for number in np.flatnonzero(self.conditioned)
            for group, n in self.patterns.patterns[number]
            if group.status != IMMUNE
        ]
        self._exposed = np.array(exposed, dtype=np.int64).reshape(-1, 3).T

    def _scaled(self, values: np.ndarray, used: np.ndarray, k: int, intercept: int) -> np.ndarray:
        """The k-th covariate for a point. Only an intercept that is estimated allows a shift."""
        found = np.unique(values[used])
        if found.size < 2:
            return values
        scale = np.ptp(found) if found.size == 2 else min(np.ptp(found), 4 * values[used].std())
        shift = np.clip(0, found[0], found[-1]) if intercept >= 0 else 0.0
        self.to_coefficients[intercept, k] -= shift / scale
        self.to_coefficients[k, k] = 1 / scale
        return (values - shift) / scale

    @property
    def start(self) -> np.ndarray:
        """No effects, and rates that give about the cases seen."""
        people, period = self.people, self.given.period or gamma_period(0.0)
        at_risk = ~people.immune & ~people.index
        attack = ((people.infected == 1) @ (1.0 * at_risk) + 0.5) / (at_risk.sum() + 1)
        size = np.average(people.sizes, weights=people.total(people.infected == 1) + 1e-9)
        start = np.zeros(len(self.names))
        start[0] = math.log(attack / (10 if self.given.truncated else 2))
        chance = 0.5 / max(size, 2) * period.positive_probability
        start[self._rate] = math.log(period.pair_rate(chance))
        start[self._rate] += (self.given.size_exponent or 0) * math.log(size)
        return start

    def rates(self, point: np.ndarray) -> Rates:
        """The model at a point."""
        found = []
        for (columns, matrix), offset in zip(self._matrices, (0, 0, 0, self._offset), strict=True):
            if columns.size:
                logs = np.dot(point[columns], matrix) + offset
                found.append(np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG, out=logs), out=logs))
            else:
                found.append(np.ones(matrix.shape[1]))
        if self.given.pressure is not None:
            found[2] *= max(self.given.pressure, FAINT * self.given.truncated)
        period = self.given.period or gamma_period(point[self.baseline - 1])
        return Rates(found[0], found[1], found[2], found[3], period)

    def seen(self, rates: Rates) -> tuple[np.ndarray, np.ndarray]:
        """Each pattern's chance of being in the data, and the hazard that gives it."""
        pattern, kind, n = self._exposed
        hazard = np.bincount(pattern, n * rates.hazard[kind], self.conditioned.size)
        return np.where(self.conditioned, -np.expm1(-hazard), 1.0), hazard

    def parts(self, point: np.ndarray) -> np.ndarray:
        """The log-probability of each pattern."""
        return self.evaluate(point, False)[0]

    def __call__(self, point: np.ndarray) -> float:
        return float(self.patterns.counts @ self.parts(point))

    def with_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood and its gradient."""
        parts, _, gradient = self.evaluate(point, True)
        return float(self.patterns.counts @ parts), gradient

    def evaluate(
        self, point: np.ndarray, differentiate: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pattern's log-probability, each outcome's share of it, and the gradient."""
        rates, patterns = self.rates(point), self.patterns
        table, owner, escaped = patterns.outcomes, patterns.owner, patterns.escaped
        members = np.stack([x.take(table.types) for x in rates[:3]])
        members[1] *= rates.pair_rate[self._homes]
        found = table.log_chances(
            members, escaped @ rates.susceptibility, rates.period, differentiate
        )
        logs = found.values + patterns.log_weights
        if self.given.pressure != 0:
            logs -= escaped @ rates.hazard
        logs[patterns.empty & self.conditioned[owner]] = -math.inf
        if owner.size == patterns.starts.size:
            parts, shares = logs, np.ones(owner.size)
        else:
            parts = np.logaddexp.reduceat(logs, patterns.starts)
            shares = np.exp(logs - np.nan_to_num(parts)[owner])
        parts = np.where(np.isfinite(parts), parts, LOG_ZERO)
        if self.given.truncated:
            seen, hazard = self.seen(rates)
            parts -= np.log(seen)
        if not differentiate:
            return parts, shares, np.empty(0)

        weights, types = shares * patterns.counts[owner], rates.hazard.size
        by_member = found.by_member * weights[table.owners]
        by_type = [np.bincount(table.types, row, types).astype(float) for row in by_member]
        by_type[0] += rates.susceptibility * ((weights * found.by_escaped) @ escaped)
        by_type[2] -= rates.hazard * (weights @ escaped)
        if self.given.truncated:
            pattern, kind, n = self._exposed
            odds = patterns.counts * np.exp(-hazard) / seen
            by_type[2] -= rates.hazard * np.bincount(kind, n * odds[pattern], types)
        by_type.append(np.bincount(self._homes, by_member[1], parts.size))
        gradient = np.zeros(point.size)
        for slopes, (columns, matrix) in zip(by_type, self._matrices, strict=True):
            gradient[columns] += matrix @ slopes
        if self.given.period is None:
            gradient[self.baseline - 1] = weights @ found.by_shape
        return parts, shares, gradient


def _distinct(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One example of each distinct row, and each row's number among those."""
    padded = np.column_stack([np.zeros(len(matrix)), matrix])
    _, examples, numbers = np.unique(padded, return_index=True, return_inverse=True, axis=0)
    return examples, numbers.ravel()
