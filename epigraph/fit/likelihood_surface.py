"""A log-likelihood in one or two parameters: its peak, its curvature and its contours.

Each parameter runs from 0 to infinity, both included, and is searched on the scale of its
logarithm z. All searches are along one axis at a time, which copes with a peak on the boundary.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import optimize, special

Point = tuple[float, ...]
Curve = Callable[[float], float]

_FARTHEST = 650.0
_DIFFERENCE = 1e-3


class Surface:
    """Finds the peak of `loglik`, starting near the positive values `start`."""

    def __init__(self, loglik: Callable[[Point], float], start: Sequence[float]) -> None:
        self._loglik, self._known = loglik, dict[Point, float]()
        self._start = [math.log(x) for x in start]
        last = len(start) - 1
        profile = partial(self._profile, last)
        if last:  # with two parameters, look about before climbing
            self._start[last] = max(self._start[last] + np.arange(-4.0, 5, 2), key=profile)
        self._peak = self._best_with(last, _climb(profile, self._start[last]))
        self.height = self._at(self._peak)
        self._start = [
            z if math.isfinite(z) else start
            for z, start in zip(self._peak, self._start, strict=True)
        ]
        self.flat = [
            all(self._profile(k, z + shift) > self.height - 1e-7 for shift in (-3, 3, -30, 30))
            for k, z in enumerate(self._start)
        ]
        """For each parameter, whether every value fits equally well."""

    @property
    def peak(self) -> Point:
        """The maximum-likelihood values."""
        return _natural(self._peak)

    def _at(self, logs: Sequence[float]) -> float:
        point = _natural(logs)
        if point not in self._known:
            self._known[point] = self._loglik(point)
        return self._known[point]

    def _best_with(self, k: int, z: float) -> Point:
        """The best point whose k-th parameter is exp(z)."""
        if len(self._start) == 1:
            return (z,)
        other = _climb(lambda y: self._at((y, z) if k else (z, y)), self._start[1 - k])
        return (other, z) if k else (z, other)

    def _profile(self, k: int, z: float) -> float:
        return self._at(self._best_with(k, z))

    def _ends(self, k: int, drop: float) -> list[float]:
        if self.flat[k]:
            return [-math.inf, math.inf]
        curve, level = partial(self._profile, k), self.height - drop
        return [_crossing(curve, self._peak[k], self._start[k], level, side) for side in (-1, 1)]

    def span(self, quantity: Callable[[Point], float], k: int | None, drop: float) -> list[float]:
        """The range of a quantity where the log-likelihood is within `drop` of its peak.

        The quantity is monotone in parameter k alone; or, if k is None, it depends on both and
        rises with the first.
        """
        if k is not None:
            points = ([*self._peak[:k], z, *self._peak[k + 1 :]] for z in self._ends(k, drop))
            return sorted(quantity(_natural(point)) for point in points)
        centre, level = self._start[1], self.height - drop

        def on_contour(side: int, share: float) -> float:
            z = centre + special.logit(share)
            ridge = self._best_with(1, z)[0]
            end = _crossing(lambda y: self._at((y, z)), ridge, self._start[0], level, side)
            return -side * quantity(_natural((end, z)))

        bounds = special.expit(np.array(self._ends(1, drop)) - centre)
        precision = {"xatol": 1e-3 * (bounds[1] - bounds[0])}
        found = []
        for side in (-1, 1):
            curve = partial(on_contour, side)
            with np.errstate(invalid="ignore"):  # the quantity may be infinite
                inner = optimize.minimize_scalar(curve, bounds=bounds, options=precision).fun
            found.append(-side * min(inner, *map(curve, bounds)))
        return found

    def stderr(self, quantity: Callable[[Point], float], k: int | None) -> float:
        """From the observed information, by the delta method; NaN on a boundary."""
        needed = range(len(self._peak)) if k is None else [k]
        if not set(needed) <= set(self._free) or self._covariance is None:
            return math.nan
        slopes = np.array(
            [
                quantity(_natural(self._peak + step)) - quantity(_natural(self._peak - step))
                for step in self._steps
            ]
        ) / (2 * _DIFFERENCE)
        return math.sqrt(slopes @ self._covariance @ slopes)

    @property
    def _free(self) -> list[int]:
        return [k for k, z in enumerate(self._peak) if math.isfinite(z) and not self.flat[k]]

    @property
    def _steps(self) -> np.ndarray:
        return _DIFFERENCE * np.eye(len(self._peak))[self._free]

    @cached_property
    def _covariance(self) -> np.ndarray | None:
        def curvature(a: np.ndarray, b: np.ndarray) -> float:
            corners = [(1, a + b), (1, -a - b), (-1, a - b), (-1, b - a)]
            return sum(sign * self._at(self._peak + step / 2) for sign, step in corners)

        information = -np.array([[curvature(a, b) for a in self._steps] for b in self._steps])
        if np.linalg.eigvalsh(information).min() <= 0:
            return None
        return np.linalg.inv(information) * _DIFFERENCE**2


def _natural(logs: Sequence[float]) -> Point:
    return tuple(math.exp(z) for z in logs)


def _walk(start: float, direction: int) -> Iterator[float]:
    """Ever longer steps, but not so long as to miss a peak, and then the boundary."""
    distance = 0.25
    while abs(start + direction * distance) < _FARTHEST:
        yield start + direction * distance
        distance += min(distance, max(2, distance / 4))
    yield direction * math.inf


def _climb(curve: Curve, start: float) -> float:
    """Where the nearest peak is; an infinite value if the curve rises all the way."""
    height = curve(start)
    direction = 1 if curve(start + 0.25) > curve(start - 0.25) else -1
    behind, best = start - direction * 0.25, start
    for ahead in _walk(start, direction):
        gain = curve(ahead) - height
        level = 1e-13 * (abs(height) + 100)
        if gain < -level:
            break
        if gain <= level and curve(direction * math.inf) >= height - level:
            return direction * math.inf
        if gain <= level:
            break
        behind, best, height = best, ahead, height + gain
    if math.isinf(ahead):
        return best

    def depth(x: float) -> float:  # Brent's tolerance is relative, so x is 1 at the best point
        return -curve(best + (x - 1))

    points = sorted(z - best + 1 for z in (behind, best, ahead))
    if depth(points[0]) > depth(points[1]) < depth(points[2]):
        return float(optimize.brent(depth, brack=points, tol=1e-7) + best - 1)
    return float(optimize.fminbound(depth, points[0], points[2], xtol=1e-7) + best - 1)


def _crossing(curve: Curve, peak: float, start: float, level: float, direction: int) -> float:
    """Where the curve falls to `level` on one side of its peak; the boundary if it never does."""
    height, boundary = curve(peak), direction * math.inf
    if height <= level or peak == boundary:
        return peak
    inside = peak
    if math.isinf(peak):
        inside = next(z for z in _walk(start, -direction) if curve(z) > level)
    if math.isinf(inside):
        return inside

    def excess(z: float) -> float:  # nearly linear, where the curve is nearly a parabola
        return math.sqrt(max(0, height - curve(z))) - math.sqrt(height - level)

    near = inside
    for far in _walk(inside, direction):
        if math.isinf(far) or (abs(far - inside) > 8 and curve(boundary) > level):
            break
        if curve(far) <= level:
            return optimize.brentq(excess, near, far, xtol=1e-8)
        near = far
    return boundary
