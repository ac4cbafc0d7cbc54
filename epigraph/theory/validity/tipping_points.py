"""Thresholds under which an outbreak speeds up as it grows, so that R0 does not decide its fate.

At the pressure t, those whose thresholds are exceeded exert the pressure A(t): a sum of one
independent term for each person (Scalia-Tomba 1990, section 3.3). The outbreak ends at the first t
with A(t) ≤ t. Where the mean of A(t) − t dips towards 0 and rises again there is a *tipping point*,
and the depth of the dip in standard deviations tells whether an outbreak passes it.
"""

from typing import NamedTuple

import numpy as np

from epigraph.errors import warn
from epigraph.messages import Call
from epigraph.model import critical_outbreak_size
from epigraph.theory.message_parts import ABOUT_R0, USE_SIMULATION
from epigraph.theory.numerics.arithmetic import (
    EFFECTIVELY_INFINITE,
    HUGE,
    either,
    hazard,
    huge_as_infinite,
)
from epigraph.theory.numerics.roots import CRITICAL, UPPER_BOUND
from epigraph.theory.population.types import PersonTypes
from epigraph.theory.validity import NEARLY_MAJOR

_SURE_DEVIATIONS = 4.0
"""A margin of this many standard deviations is crossed by chance about once in 30,000 outbreaks."""
_GROWING = 1 + 1e-9
"""A factor of growth above this is above 1 by more than rounding errors."""
_SPEEDING_UP = 1.1
"""Growth has left the branching process where its excess over 1 is this multiple of R0's."""
_GRID_ENTRIES = 2e5
"""Pressures times types of people. This bounds the work of following an outbreak."""
_SMALLEST_POPULATION = 100
"""Among fewer people the first ten cases are no longer early ones."""
_R0_TOLERANCE = 0.25
"""Early growth agrees with R0 within this, or within `_R0_RELATIVE_TOLERANCE` if that is more."""
_R0_RELATIVE_TOLERANCE = 1 / 8
_LARGE_GROWTH = 10
"""Early cases who infect this many each agree with an infinite R0."""
_CLEARLY_SUPERCRITICAL = 1.25
"""Only an R0 above this promises an outbreak plainly enough to warn that none happens."""
_TRIAL_GENERATIONS = 30
_STALLED = 1.5
"""An outbreak has stalled if the trial generations multiply its pressure by less than this."""


class Tipping(NamedTuple):
    """What the tipping points, if there are any, do to the model's own outbreak."""

    passed: bool = False
    """Whether it is expected to take off although R0 is at most 1."""
    steepest: float = 0.0
    """The largest factor by which its generations grow."""
    uncertain: bool = False
    """Whether some outbreaks pass one and others do not."""

    def check(self) -> None:
        """Warn if the outcome is `uncertain`."""
        if self.uncertain:
            warn(
                "These thresholds have a tipping point, beyond which an outbreak speeds up, and at "
                "this n some outbreaks pass it while others stop short. The result describes only "
                "one of the two. ",
                USE_SIMULATION,
            )


def _margin(types: PersonTypes, pressures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of A(t) − t."""
    values, weights = types.quadrature
    # A period too rare to occur among n people adds nothing to the variance.
    longest = values[np.cumsum(weights) > 1 - 1 / types.n].min(initial=values.max())
    relative = np.minimum(values, longest) / types.period.mean
    spread = weights @ (relative - weights @ relative) ** 2
    exceeded = types.threshold_infection.exceeded(pressures)
    exerted = types.pressure_exerted[0]
    infected = either(types.initial_chance, exceeded)
    # A person's term varies with whether they are infected, and then with their period.
    each = (1 - types.initial_chance) * exceeded * (1 - exceeded) + spread * infected
    variance = each @ (exerted**2 / np.maximum(types.counts * types.not_immune, 1))
    return infected @ exerted - pressures, np.sqrt(variance)


def _first_true(where: np.ndarray) -> int:
    """The first position that is true, or the length if none is."""
    return int(where.argmax()) if where.any() else where.size


def tipping_of(types: PersonTypes, r0: float) -> Tipping:
    """Follow an outbreak's pressure from the initial infectives to its end."""
    if not types.thresholds or np.isinf(types.period.mean):
        return Tipping()
    start = types.initial_chance @ types.pressure_exerted[0]
    top = types.threshold_infection.exceeded(np.array([UPPER_BOUND])) @ types.pressure_exerted[0]
    if not start or not top[0]:
        return Tipping()
    # A first grid finds where the outbreak ends. It is refined there, where small jumps matter too.
    points = int(np.clip(_GRID_ENTRIES / types.share.size, 40, 500))
    low, high = start / 100, start + top[0]
    pressures = np.union1d(np.geomspace(low, high, points), np.linspace(low, high, points))
    margin, deviation = _margin(types, pressures)
    end = min(_first_true(margin <= 0), margin.size - 1)
    half_width = 2 * _SURE_DEVIATIONS * deviation[end] + high / points
    near = pressures[end] + np.linspace(-1, 1, points) * half_width
    pressures = np.union1d(pressures, near[near > low])
    # Between points that nearly coincide, a slope would be mostly rounding error.
    pressures = pressures[np.diff(pressures, prepend=0) > 1e-6 * pressures]
    margin, deviation = _margin(types, pressures)

    slopes = 1 + np.diff(margin) / np.diff(pressures)
    growing = slopes > _GROWING
    steepest = float(slopes[: _first_true(margin <= 0) - 1].max(initial=0))
    # While the growth stays at R0 or falls from there, the branching process describes the dip.
    branching_ends = _first_true(~growing | (slopes > 1 + _SPEEDING_UP * (r0 - 1)))
    surely_over = _first_true(margin < -_SURE_DEVIATIONS * deviation)
    may_stop = growing & (margin < _SURE_DEVIATIONS * deviation)[:-1]
    return Tipping(
        passed=r0 <= CRITICAL and steepest > _GROWING,
        steepest=steepest,
        uncertain=bool(may_stop[branching_ends:surely_over].any()),
    )


def check_early_growth(types: PersonTypes, r0: float) -> None:
    """Warn if R0 = α·M′(0) is not the growth over the first cases among these n people."""
    whole = types.pressure_exerted[0].sum()
    nearly_major = NEARLY_MAJOR * critical_outbreak_size(types.n)
    if not 0 < whole < EFFECTIVELY_INFINITE or types.n < _SMALLEST_POPULATION:
        return
    cases = np.array([1, 2, 5, 10, nearly_major])
    pressures = cases * whole / (types.counts @ types.not_immune)
    # As a hazard, so that the ordinary loss of susceptibles under mass action does not count.
    infected = types.threshold_infection.exceeded(pressures) @ types.pressure_exerted[0] / whole
    *early, late = hazard(infected) * whole / pressures
    if r0 > EFFECTIVELY_INFINITE:
        differs = min(early) < _LARGE_GROWTH
    else:
        tolerance = max(_R0_RELATIVE_TOLERANCE * r0, _R0_TOLERANCE)
        differs = np.abs(np.subtract(early, r0)).max() > tolerance
    stops_before_major = late < 1 < r0 - _R0_TOLERANCE
    if differs or stops_before_major:
        warn(
            f"R0 = {huge_as_infinite(r0):.4g} is the thresholds' slope at 0, but at this n the "
            f"first case infects {early[0]:.3g}, the first 10 infect {early[-1]:.3g} each, and the "
            f"first {nearly_major:,.0f} infect {late:.3g} each. So R0 is no guide here; use ",
            Call("simulate"),
            ".",
            ABOUT_R0,
        )


def check_start(types: PersonTypes, r0: float) -> None:
    """Warn if an outbreak that R0 allows cannot get from the start over the first few atoms."""
    if not types.thresholds or r0 < _CLEARLY_SUPERCRITICAL:
        return
    exerted = types.pressure_exerted[0]
    # The index cases get the longest period there is, which gives the outbreak its best chance.
    longest = types.quadrature.values.max() / min(types.period.mean, HUGE)
    pressure = start = types.initial_chance @ exerted * max(longest, 1)
    for _ in range(_TRIAL_GENERATIONS):
        pressure = (
            start + types.threshold_infection.exceeded(np.array(pressure), stepwise=True) @ exerted
        )
    major_pressure = exerted.sum() / types.n ** (1 / 3)  # that of about n^(2/3) cases
    if pressure < _STALLED * start < major_pressure:
        warn(
            "The index cases are too few to get past the first steps of these discrete "
            "thresholds, so the major outbreak described here does not happen. ",
            USE_SIMULATION,
        )
