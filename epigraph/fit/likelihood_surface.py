"""A log-likelihood in one or two parameters: its maximum, standard errors and profile intervals.

Each parameter runs from 0 to infinity, both included, and is searched on the scale of its
logarithm z. All searches are along one axis at a time, which needs no derivatives and copes with a
maximum on the boundary. The *profile* of one parameter is the log-likelihood maximised over the
other.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from scipy import optimize, special

from epigraph.fit.renamed_attributes import RenamedAttributes

Point = tuple[float, ...]
Curve = Callable[[float], float]

_FIRST_STEP = 0.25
_LARGEST_LOG = 650.0
"""A search goes from here straight to the boundary, since exp(z) overflows at about 710."""
_DIFFERENCE_STEP = 1e-3
"""The step in z of the finite differences behind the standard errors."""
_FLAT_SHIFTS = (-3, 3, -30, 30)
_FLAT_TOLERANCE = 1e-7
"""A profile counts as flat if it falls by less than this at each of those shifts in z."""


class Surface(RenamedAttributes):
    """Finds the maximum of `loglik`, starting near the positive values `start`."""

    _RENAMED: ClassVar = {
        "height": "max_loglik",
        "_known": "_cache",
        "_peak": "_log_peak",
        "_start": "_log_start",
    }

    def __init__(self, loglik: Callable[[Point], float], start: Sequence[float]) -> None:
        self._loglik = loglik
        self._cache: dict[Point, float] = {}
        self._log_start = [math.log(x) for x in start]
        last = len(start) - 1
        profile = partial(self._profile, last)
        if len(start) == 2:  # begin from the best of a coarse grid
            self._log_start[last] = max(self._log_start[last] + np.arange(-4.0, 5, 2), key=profile)
        self._log_peak = self._best_with(last, _maximise(profile, self._log_start[last]))
        self.max_loglik = self._at(self._log_peak)
        # Later searches start from the peak, or as before where that is on the boundary.
        self._log_start = [
            z if math.isfinite(z) else start
            for z, start in zip(self._log_peak, self._log_start, strict=True)
        ]
        self.flat = [self._is_flat(k) for k in range(len(start))]
        """For each parameter, whether every value fits equally well."""

    @property
    def peak(self) -> Point:
        """The maximum-likelihood values."""
        return _from_logs(self._log_peak)

    def _at(self, logs: Sequence[float]) -> float:
        point = _from_logs(logs)
        if point not in self._cache:
            self._cache[point] = self._loglik(point)
        return self._cache[point]

    def _best_with(self, k: int, z: float) -> Point:
        """The logarithms of the best point whose k-th parameter is exp(z)."""
        if len(self._log_start) == 1:
            return (z,)
        if k == 0:
            return z, _maximise(lambda y: self._at((z, y)), self._log_start[1])
        return _maximise(lambda y: self._at((y, z)), self._log_start[0]), z

    def _profile(self, k: int, z: float) -> float:
        return self._at(self._best_with(k, z))

    def _is_flat(self, k: int) -> bool:
        level = self.max_loglik - _FLAT_TOLERANCE
        return all(self._profile(k, self._log_start[k] + shift) > level for shift in _FLAT_SHIFTS)

    def _log_interval(self, k: int, drop: float) -> list[float]:
        """The two values of z at which the k-th profile has fallen by `drop`."""
        if self.flat[k]:
            return [-math.inf, math.inf]
        profile = partial(self._profile, k)
        level = self.max_loglik - drop
        peak, start = self._log_peak[k], self._log_start[k]
        return [_crossing(profile, peak, start, level, side) for side in (-1, 1)]

    def profile_interval(
        self, quantity: Callable[[Point], float], k: int | None, drop: float
    ) -> list[float]:
        """The range of a quantity where the log-likelihood is within `drop` of its maximum.

        The quantity is monotone in parameter k alone; or, if k is None, it depends on both and
        rises with the first.
        """
        if k is None:
            return self._range_on_contour(quantity, drop)
        before, after = self._log_peak[:k], self._log_peak[k + 1 :]
        return sorted(
            quantity(_from_logs([*before, z, *after])) for z in self._log_interval(k, drop)
        )

    def _range_on_contour(self, quantity: Callable[[Point], float], drop: float) -> list[float]:
        """The extremes of a quantity that rises with the first parameter, along a contour.

        Each value of the second parameter meets the contour twice. The least value of the quantity
        is on the lower branch, and the greatest on the upper. The second parameter's interval may
        be infinite, so the search is over its image in [0, 1] under the logistic function.
        """
        centre = self._log_start[1]
        level = self.max_loglik - drop

        def to_minimise(side: int, position: float) -> float:
            z = centre + special.logit(position)
            ridge = self._best_with(1, z)[0]
            end = _crossing(lambda y: self._at((y, z)), ridge, self._log_start[0], level, side)
            return -side * quantity(_from_logs((end, z)))

        bounds = special.expit(np.array(self._log_interval(1, drop)) - centre)
        precision = {"xatol": 1e-3 * (bounds[1] - bounds[0])}
        extremes = []
        for side in (-1, 1):
            curve = partial(to_minimise, side)
            with np.errstate(invalid="ignore"):  # the quantity may be infinite
                inner = optimize.minimize_scalar(curve, bounds=bounds, options=precision).fun
            extremes.append(-side * min(inner, *map(curve, bounds)))
        return extremes

    def stderr(self, quantity: Callable[[Point], float], k: int | None) -> float:
        """From the observed information, by the delta method; NaN on a boundary."""
        needed = range(len(self._log_peak)) if k is None else [k]
        if not set(needed) <= set(self._interior) or self._covariance is None:
            return math.nan
        peak = np.array(self._log_peak)
        differences = [
            quantity(_from_logs(peak + step)) - quantity(_from_logs(peak - step))
            for step in self._steps
        ]
        slopes = np.array(differences) / (2 * _DIFFERENCE_STEP)
        return math.sqrt(slopes @ self._covariance @ slopes)

    @property
    def _interior(self) -> list[int]:
        """The parameters that are identified, and not on the boundary."""
        return [k for k, z in enumerate(self._log_peak) if math.isfinite(z) and not self.flat[k]]

    @property
    def _steps(self) -> np.ndarray:
        """A small step along each interior parameter."""
        return _DIFFERENCE_STEP * np.eye(len(self._log_peak))[self._interior]

    @cached_property
    def _covariance(self) -> np.ndarray | None:
        """The inverse of the observed information in z; None unless that is positive definite."""

        def second_difference(a: np.ndarray, b: np.ndarray) -> float:
            corners = [(1, a + b), (1, -a - b), (-1, a - b), (-1, b - a)]
            return sum(sign * self._at(self._log_peak + step / 2) for sign, step in corners)

        steps = self._steps
        information = -np.array([[second_difference(a, b) for a in steps] for b in steps])
        if np.linalg.eigvalsh(information).min() <= 0:
            return None
        return np.linalg.inv(information) * _DIFFERENCE_STEP**2


def _from_logs(logs: Iterable[float]) -> Point:
    return tuple(math.exp(z) for z in logs)


def _trial_points(start: float, direction: int) -> Iterator[float]:
    """Ever longer steps, but not so long as to miss a peak, and then the boundary."""
    distance = _FIRST_STEP
    while abs(start + direction * distance) < _LARGEST_LOG:
        yield start + direction * distance
        distance += min(distance, max(2, distance / 4))
    yield direction * math.inf


def _maximise(curve: Curve, start: float) -> float:
    """Where the nearest maximum is; an infinite value if the curve rises all the way.

    It steps uphill until three points bracket the maximum, and then uses Brent's method.
    """
    highest = curve(start)
    direction = 1 if curve(start + _FIRST_STEP) > curve(start - _FIRST_STEP) else -1
    boundary = direction * math.inf
    behind = start - direction * _FIRST_STEP
    best = start
    for ahead in _trial_points(start, direction):
        gain = curve(ahead) - highest
        rounding = 1e-13 * (abs(highest) + 100)
        if gain < -rounding:
            break
        if gain <= rounding:  # the curve has levelled off
            if curve(boundary) >= highest - rounding:
                return boundary
            break
        behind, best = best, ahead
        highest += gain
    if math.isinf(ahead):
        return best

    def negated(x: float) -> float:  # Brent's tolerance is relative, so x is 1 at the best point
        return -curve(best + (x - 1))

    points = sorted(z - best + 1 for z in (behind, best, ahead))
    if negated(points[0]) > negated(points[1]) < negated(points[2]):
        return float(optimize.brent(negated, brack=points, tol=1e-7) + best - 1)
    return float(optimize.fminbound(negated, points[0], points[2], xtol=1e-7) + best - 1)


def _crossing(curve: Curve, peak: float, start: float, level: float, direction: int) -> float:
    """Where the curve falls to `level` on one side of its peak; the boundary if it never does.

    If the peak is infinite, the search for a finite point above the level begins at `start`.
    """
    highest = curve(peak)
    boundary = direction * math.inf
    if highest <= level or peak == boundary:
        return peak
    inside = peak
    if math.isinf(peak):
        inside = next(z for z in _trial_points(start, -direction) if curve(z) > level)
    if math.isinf(inside):
        return inside

    def excess(z: float) -> float:  # nearly linear, where the curve is nearly a parabola
        return math.sqrt(max(0, highest - curve(z))) - math.sqrt(highest - level)

    near = inside
    for far in _trial_points(inside, direction):
        # Once far out, give up if even the boundary is above the level.
        if math.isinf(far) or (abs(far - inside) > 8 and curve(boundary) > level):
            break
        if curve(far) <= level:
            return optimize.brentq(excess, near, far, xtol=1e-8)
        near = far
    return boundary
