"""How much of a fixed network's non-backtracking R0 is lost to short cycles.

The non-backtracking radius is the growth of the number of *all* paths of contacts that never turn
straight back. Cases grow only as the *shortest* paths do, since nobody is infected twice. So

    growth of cases / radius = P(a typical path is still the shortest after one more step)

To estimate that chance, paths are drawn in proportion to their share of the radius. Around each,
an outbreak is grown from its first person, with the path's own contacts certain and all others at
their usual chances. A step is lost if the outbreak got to that person first.

In a finite network some steps are lost by chance, as they would be in any population of that size.
That part is measured on the next step of an unrelated path, and is taken out. The method is
derived here, and is checked against the equations for triangles and overlapping groups (Pellis,
Ball and Trapman 2012).
"""

from typing import NamedTuple

import numpy as np

from epigraph.errors import warn
from epigraph.messages import InPython, Message
from epigraph.model import Atoms, Model, Period, exposure
from epigraph.theory.estimate import Estimate, standard_error
from epigraph.theory.message_parts import ABOUT_R0, MEASURED_THRESHOLD
from epigraph.theory.networks.contact_probabilities import (
    NetworkArcs,
    presence,
    transmission_probabilities,
)
from epigraph.theory.numerics.arithmetic import chance, period_rule

TOLERANCE = 0.03
"""A formula that short cycles move by less than this share raises no warning."""

_FEWEST_BATCHES = 4
_MOST_BATCHES = 16
_PATHS_IN_A_BATCH = 250
_LONGEST_PATH = 8
"""Steps. This finds the cycles of lattices, and longer ones move R0 little."""
_POWER_STEPS = 10
"""Steps of power iteration: enough to weight the paths, which needs no precise eigenvector."""
_MOST_ARCS_IN_A_STEP = 60_000
"""For one batch. This bounds the time where outbreaks grow fast, and long cycles matter least."""
_MOST_LOST_BY_CHANCE = 0.2
"""Beyond this share, the outbreaks have filled too much of the network to show its cycles."""
_FEWEST_PATHS = 25
"""With fewer of a batch that are still shortest, a step's loss is too uncertain to use."""
_PERIOD_BINS = 32


class _Step(NamedTuple):
    """The share of a batch's paths that are still the shortest after one more step."""

    own: float
    by_chance: float
    """The same, had each taken the step of an unrelated path."""


def _typical_paths(arcs: NetworkArcs, count: int, generator: np.random.Generator) -> np.ndarray:
    """Paths as rows of arcs, each drawn in proportion to its part in the growth of all paths."""
    arriving, leaving = np.ones(arcs.p.size), np.ones(arcs.p.size)
    for _ in range(_POWER_STEPS):  # towards the right and the left eigenvector
        arriving = np.maximum(arcs.p * arcs.without_reverse(arriving), 0)
        leaving = np.maximum(arcs.onward(arcs.p * leaving), 0)
        if not (arriving.any() and leaving.any()):
            return np.empty((0, _LONGEST_PATH), np.int64)
        arriving, leaving = arriving / arriving.max(), leaving / leaving.max()
    starts, weights = arriving * leaving, arcs.p * leaving
    if not starts.any():
        return np.empty((0, _LONGEST_PATH), np.int64)
    cumulative = np.append(0, np.cumsum(weights))
    paths = [generator.choice(starts.size, count, p=starts / starts.sum())]
    for _ in range(_LONGEST_PATH - 1):
        last = paths[-1]
        person, back = arcs.targets[last], arcs.reverse[last]
        low, high = cumulative[arcs.bounds[person]], cumulative[arcs.bounds[person + 1]]
        # A uniform mark among the person's arcs, which jumps over the one that leads back.
        skipped = arcs.mutual[last] * weights[back]
        mark = low + generator.random(count) * (high - low - skipped)
        mark += skipped * (mark >= cumulative[back])
        paths.append((np.searchsorted(cumulative, mark, side="right") - 1).clip(0, starts.size - 1))
    rows = np.column_stack(paths)
    follows = arcs.sources[rows[:, 1:]] == arcs.targets[rows[:, :-1]]
    onward = arcs.targets[rows[:, 1:]] != arcs.sources[rows[:, :-1]]
    return rows[(follows & onward).all(axis=1)]  # without those that met a dead end


def _binned_periods(period: Period) -> Atoms:
    """The period's distribution in a few bins of about equal probability, each at its mean."""
    values, weights = period_rule(period)
    bins = (_PERIOD_BINS * (np.cumsum(weights) - weights)).astype(int)
    masses, totals = np.bincount(bins, weights), np.bincount(bins, weights * values)
    return Atoms(totals[masses > 0] / masses[masses > 0], masses[masses > 0])


def _occurrences(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """How often each value occurs in a sorted array."""
    return np.searchsorted(ordered, values, side="right") - np.searchsorted(ordered, values)


class _Outbreaks:
    """Grows an outbreak around each of some paths. A case is the number path · n + person."""

    def __init__(self, model: Model, arcs: NetworkArcs, generator: np.random.Generator) -> None:
        self.arcs = arcs
        self.generator = generator
        self.present = presence(model)
        self.degrees = np.diff(arcs.bounds)
        self.rates = model.rate_matrix()[arcs.sources, arcs.targets]
        self.periods = _binned_periods(model.period)

    def _periods_given_contact(self, rates: np.ndarray) -> np.ndarray:
        """Periods of people who are known to have made a contact, and so tend to be longer."""
        values, weights = self.periods
        cumulative = np.cumsum(weights * chance(exposure(rates[:, None], values)), axis=1)
        marks = self.generator.random(rates.size) * cumulative[:, -1]
        return values[(cumulative < marks[:, None]).sum(axis=1)]

    def _contacts(self, cases: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Whom some cases contact, as cases again."""
        arcs, people = self.arcs, cases % self.arcs.n
        degrees = self.degrees[people]
        case = np.arange(cases.size).repeat(degrees)
        arc = np.arange(case.size) + (arcs.bounds[people] - (np.cumsum(degrees) - degrees))[case]
        made = self.generator.random(arc.size) < chance(exposure(self.rates[arc], periods[case]))
        return (cases - people)[case[made]] + arcs.targets[arc[made]]

    def follow(self, paths: np.ndarray) -> list[_Step]:
        """The steps of some paths, for as long as they are affordable and informative."""
        arcs, generator = self.arcs, self.generator
        values, weights = self.periods
        offsets = arcs.n * np.arange(len(paths))
        infected = previous = offsets + arcs.sources[paths[:, 0]]
        off_path = offsets[:0]  # the rest of the present generation
        shortest = np.ones(len(paths))  # each path's chance of being the one that infects
        steps: list[_Step] = []
        for arc in paths.T:
            source, target = offsets + arcs.sources[arc], offsets + arcs.targets[arc]
            off_path = off_path[generator.random(off_path.size) < self.present[off_path % arcs.n]]
            if len(steps) >= 2 and self.degrees[off_path % arcs.n].sum() > _MOST_ARCS_IN_A_STEP:
                break
            siblings = self._contacts(source, self._periods_given_contact(self.rates[arc]))
            periods = generator.choice(values, off_path.size, p=weights)
            rivals = np.sort(self._contacts(off_path, periods))

            # The next path's step stands in for an unrelated one, where it could be this path's:
            # it does not turn back, and this outbreak has not reached the person who takes it.
            other_source, other_target = (
                offsets + np.roll(x - offsets, 1) for x in (source, target)
            )
            comparable = shortest * (_occurrences(other_source, infected) == 0)
            comparable *= (other_target != source) & (other_target != previous)
            if comparable.sum() < _FEWEST_PATHS:
                break
            own = _chance_of_being_first(target, infected, rivals)
            other = _chance_of_being_first(other_target, infected, rivals)
            step = _Step(np.average(own, weights=shortest), np.average(other, weights=comparable))
            if step.by_chance < 1 - _MOST_LOST_BY_CHANCE:
                break
            steps.append(step)

            shortest, previous = shortest * own, source
            infected = np.sort(np.append(infected, target))
            new = np.sort(np.append(siblings, rivals))
            new = new[(np.diff(new, prepend=-1) > 0) & (_occurrences(new, infected) == 0)]
            off_path = new[shortest[new // arcs.n] > 0]
            infected = np.sort(np.append(infected, off_path))
        return steps


def _chance_of_being_first(
    cases: np.ndarray, infected: np.ndarray, rivals: np.ndarray
) -> np.ndarray:
    """The chance that a contact infects, given the earlier cases and its generation's contacts."""
    return (_occurrences(cases, infected) == 0) / (1 + _occurrences(cases, rivals))


def share_of_growth(model: Model, tolerance: float = TOLERANCE) -> Estimate:
    """The growth of cases over the non-backtracking radius: 1 without short cycles.

    It is only as precise as it takes to compare it with 1 − `tolerance`, and errs towards 1, since
    longer cycles are not seen. The seed is fixed, so a model always gets the same value.
    """
    generator = np.random.default_rng(0)
    arcs = NetworkArcs(transmission_probabilities(model))
    paths = _typical_paths(arcs, _MOST_BATCHES * _PATHS_IN_A_BATCH, generator)
    if len(paths) < _FEWEST_BATCHES * _PATHS_IN_A_BATCH:
        return Estimate(1.0)
    outbreaks = _Outbreaks(model, arcs, generator)
    shares = []
    for batch in np.array_split(paths, len(paths) // _PATHS_IN_A_BATCH):
        # The first step loses nothing. The last two count, as they may alternate between layers.
        last = outbreaks.follow(batch)[1:][-2:]
        shares.append(sum(x.own for x in last) / sum(x.by_chance for x in last) if last else 1.0)
        share = Estimate(float(np.mean(shares)), float(standard_error(shares)))
        if len(shares) >= _FEWEST_BATCHES and abs(1 - tolerance - share) > 4 * share.stderr:
            break
    return share


def loss_to_short_cycles(model: Model) -> float:
    """The share of R0 that short cycles take; 0 unless that is plainly enough to matter.

    Among n people a threshold is blurred by about n^(−1/3) of its value, on any graph. So in a
    small network a shift of under half of that cannot be seen, and does not count.
    """
    tolerance = max(TOLERANCE, model.n ** (-1 / 3) / 2)
    share = share_of_growth(model, tolerance)
    return 1 - share if 1 - share - 2 * share.stderr > tolerance else 0.0


def check_short_cycles(model: Model) -> None:
    """Warn if short cycles make the non-backtracking radius too high."""
    if loss := loss_to_short_cycles(model):
        warn(
            "This network has many short cycles, which the formula for its R0 ignores: cases grow "
            f"by a factor that is about {loss:.0%} smaller, or more. So the critical p is too low, "
            "the critical coverage too high, and rates calibrated to an R0 too weak. ",
            InPython(
                MEASURED_THRESHOLD,
                " measures the threshold.",
                otherwise=Message("See ", MEASURED_THRESHOLD, "."),
            ),
            ABOUT_R0,
        )
