"""Thresholds under which an outbreak speeds up as it grows, so that R0 does not decide its fate.

At the pressure t, those who have fallen exert the pressure A(t): a sum of one independent term for
each person (Scalia-Tomba 1990, section 3.3). The outbreak ends at the first t with A(t) ≤ t. Where
the mean of A(t) − t dips towards 0 and rises again there is a *tipping point*, and the depth of the
dip in standard deviations tells whether an outbreak passes it.
"""

from typing import NamedTuple

import numpy as np

from epigraph.errors import warn
from epigraph.model import critical_outbreak_size
from epigraph.theory.numerics.arithmetic import HUGE, either, hazard, unbounded
from epigraph.theory.numerics.roots import BEYOND, CRITICAL
from epigraph.theory.population.threshold_laws import Sellke
from epigraph.theory.population.types import PersonTypes

_SURE = 4.0  # standard deviations


class Tipping(NamedTuple):
    """What the tipping points, if there are any, do to the model's own outbreak."""

    passed: bool = False
    """Whether it is expected to take off although R0 is at most 1."""
    steepest: float = 0.0
    """The largest factor by which its generations grow."""
    in_doubt: bool = False
    """Whether some outbreaks pass one and others do not."""

    def check(self) -> None:
        """Warn if that is so."""
        if self.in_doubt:
            warn(
                "These thresholds have a tipping point, beyond which an outbreak speeds up, and at "
                "this n some outbreaks pass it while others stop short. The result describes only "
                "one of the two. Use simulate."
            )


def _margin(types: PersonTypes, pressures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of A(t) − t."""
    values, weights = types.quadrature
    # A period too rare to occur among n people adds nothing to the variance.
    longest = values[np.cumsum(weights) > 1 - 1 / types.n].min(initial=values.max())
    relative = np.minimum(values, longest) / types.period.mean
    spread = weights @ (relative - weights @ relative) ** 2
    fallen, output = Sellke(types).fallen(pressures), types.pressure_exerted[0]
    infected = either(types.initial_chance, fallen)
    each = (1 - types.initial_chance) * fallen * (1 - fallen) + spread * infected
    variance = each @ (output**2 / np.maximum(types.counts * types.not_immune, 1))
    return infected @ output - pressures, np.sqrt(variance)


def _first(where: np.ndarray) -> int:
    return int(where.argmax()) if where.any() else where.size


def tipping_of(types: PersonTypes, r0: float) -> Tipping:
    """Follow an outbreak's pressure from the initial infectives to its end."""
    if not types.thresholds or np.isinf(types.period.mean):
        return Tipping()
    start = types.initial_chance @ types.pressure_exerted[0]
    top = Sellke(types).fallen(np.array([BEYOND])) @ types.pressure_exerted[0]
    if not start or not top[0]:
        return Tipping()
    points = int(np.clip(2e5 / types.share.size, 40, 500))
    ends = start / 100, start + top[0]
    pressures = np.union1d(np.geomspace(*ends, points), np.linspace(*ends, points))
    margin, deviation = _margin(types, pressures)
    end = min(_first(margin <= 0), margin.size - 1)  # where small jumps matter too
    near = pressures[end] + np.linspace(-1, 1, points) * (8 * deviation[end] + ends[1] / points)
    pressures = np.union1d(pressures, near[near > ends[0]])
    pressures = pressures[np.diff(pressures, prepend=0) > 1e-6 * pressures]
    margin, deviation = _margin(types, pressures)

    slopes = 1 + np.diff(margin) / np.diff(pressures)
    growing = slopes > 1 + 1e-9
    steepest = float(slopes[: _first(margin <= 0) - 1].max(initial=0))
    # While the growth stays at R0 or falls from there, the branching process describes the dip.
    branching = _first(~growing | (slopes > 1 + 1.1 * (r0 - 1)))
    unsure = growing & (margin < _SURE * deviation)[:-1]
    in_doubt = unsure[branching : _first(margin < -_SURE * deviation)].any()
    return Tipping(r0 <= CRITICAL and steepest > 1 + 1e-9, steepest, bool(in_doubt))


def check_early_growth(types: PersonTypes, r0: float) -> None:
    """Warn if R0 = α·M′(0) is not the growth over the first cases among these n people."""
    whole, least_major = types.pressure_exerted[0].sum(), critical_outbreak_size(types.n) / 2
    if not 0 < whole < 1e30 or types.n < 100:
        return
    cases = np.array([1, 2, 5, 10, least_major])
    pressures = cases * whole / (types.counts @ types.not_immune)
    # As a hazard, so that the ordinary loss of susceptibles under mass action does not count.
    fallen = Sellke(types).fallen(pressures) @ types.pressure_exerted[0] / whole
    *early, late = hazard(fallen) * whole / pressures
    unlike = min(early) < 10 if r0 > 1e30 else np.abs(np.subtract(early, r0)).max() > max(r0, 2) / 8
    if unlike or late < 1 < r0 - 0.25:
        warn(
            f"R0 = {unbounded(r0):.4g} is the thresholds' slope at 0, but at this n the first case "
            f"infects {early[0]:.3g}, the first 10 infect {early[-1]:.3g} each, and the first "
            f"{least_major:,.0f} infect {late:.3g} each. So R0 is no guide here; use simulate."
        )


def check_start(types: PersonTypes, r0: float) -> None:
    """Warn if an outbreak that R0 allows cannot get from the start over the first few atoms."""
    if not types.thresholds or r0 < 1.25:
        return
    exerted = types.pressure_exerted[0]
    longest = types.quadrature.values.max() / min(types.period.mean, HUGE)
    pressure = start = types.initial_chance @ exerted * max(longest, 1)
    for _ in range(30):
        pressure = start + Sellke(types).fallen(np.array(pressure), stepwise=True) @ exerted
    if pressure < 1.5 * start < exerted.sum() / types.n ** (1 / 3):
        warn(
            "The initial infectives are too few to get past the first steps of these discrete "
            "thresholds, so the major outbreak described here does not happen. Use simulate."
        )
