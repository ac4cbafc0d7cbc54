"""A log-likelihood in many parameters, with its gradient: its peak and its profiles.

The parameters are unbounded, and scaled so that a change of 1 is a sizeable effect. The profile
of any smooth function g of them is traced by maximising loglik − K·(g − v)²/2 for a range of v:
each maximum lies on the profile, whose slope there is K·(g − v).
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import optimize, special

Link = Callable[[np.ndarray], float]
"""A function of the parameters that ranges over all numbers. It must be hashable."""

_FARTHEST, _LONGEST_STEP = 25.0, 3.0
_LEAST_CURVATURE, _SHARP_CURVATURE = 0.25, 4.0
_DROP_95 = float(special.chdtri(1, 0.05)) / 2


class Smooth(Protocol):
    """What can be profiled."""

    def with_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood and its gradient."""

    def parts(self, point: np.ndarray) -> np.ndarray:
        """The log-probability of each distinct observation."""


class _End(NamedTuple):
    value: float
    flat: bool
    """Whether the profile is as high at infinity as at the peak."""


class Profiles:
    """Finds the peak of `loglik` from `start`, and how far each of `links` can move from it."""

    def __init__(self, loglik: Smooth, start: np.ndarray, links: list[Link]) -> None:
        self._loglik, self._start = loglik, start
        # Directions in which no observation's chance changes, at a point with no special symmetry.
        self._generic = start + 0.3 * np.sin(1.0 + np.arange(start.size) ** 2)
        scores = _slopes(loglik.parts, self._generic, 1e-4)
        sizes, directions = np.linalg.svd(np.linalg.qr(scores.T, mode="r"))[1:]
        self.rank = int((sizes > max(1e-6 * sizes[0], 1e-8)).sum())
        """The number of parameters that the data can tell apart."""
        self._blind = directions[self.rank :]
        self._precision = 1e-6 * math.sqrt(1 + abs(loglik.with_gradient(start)[0]))
        self._curvature = self._information(start)
        self._highest = self._climb(start, self._curvature)
        for _ in range(8):  # where the data are few, a profile may come upon a higher peak
            self._settle(self._highest[0])
            if not self._sharp:
                self._note(*self._rival(self.peak, self._curvature, None))
                for link in links:
                    self.span(link, _DROP_95)
            if not self.higher_elsewhere:
                break

    def _settle(self, point: np.ndarray) -> None:
        self._curvature = self._information(point)
        point, height = self._climb(point, self._curvature)
        sizes, axes = np.linalg.eigh(self._curvature)
        firm = sizes > 1e-3
        self._covariance = axes[:, firm] / sizes[firm] @ axes[:, firm].T
        polished = point + self._covariance @ self._loglik.with_gradient(point)[1]
        if (better := self._loglik.with_gradient(polished)[0]) >= height - 1e-13 * abs(height):
            point, height = polished, better
        self.peak, self.height = self._highest = point, height
        self._spread = axes / np.maximum(sizes, _LEAST_CURVATURE) @ axes.T
        self._sharp = sizes[0] > _SHARP_CURVATURE
        self._ends: dict[tuple[Link, float, int], _End] = {}

    @property
    def tolerance(self) -> float:
        """Log-likelihoods closer than this count as equal."""
        return max(1e-4, 10 * self._precision)

    @property
    def higher_elsewhere(self) -> bool:
        """Whether some search has passed a point above the peak."""
        return self._highest[1] > self.height + 10 * self.tolerance

    def _note(self, point: np.ndarray, height: float) -> None:
        self._highest = max(self._highest, (point, height), key=lambda x: x[1])

    def _information(self, point: np.ndarray) -> np.ndarray:
        found = -_slopes(lambda x: self._loglik.with_gradient(x)[1], point, 1e-4)
        return (found + found.T) / 2

    def _climb(
        self,
        point: np.ndarray,
        curvature: np.ndarray,
        pull: tuple[Link, float, float] | None = None,
        free: np.ndarray | None = None,
    ) -> tuple[np.ndarray, float]:
        """The nearest peak and its height, less the penalty of `pull`: a link, v and K."""
        basis = np.eye(point.size)[:, slice(None) if free is None else free]
        sizes, axes = np.linalg.eigh(basis.T @ curvature @ basis)
        basis = basis @ axes / np.sqrt(np.maximum(np.abs(sizes), _LEAST_CURVATURE))

        def depth(steps: np.ndarray, origin: np.ndarray) -> tuple[float, np.ndarray]:
            here = origin + basis @ steps
            value, gradient = self._loglik.with_gradient(here)
            if pull is not None:
                link, target, stiffness = pull
                gap = link(here) - target
                value -= stiffness * gap**2 / 2
                gradient = gradient - stiffness * gap * _slopes(link, here)
            return -value, -gradient @ basis

        origin, options = np.zeros(basis.shape[1]), {"gtol": self._precision}
        height = -math.inf
        while origin.size:
            with np.errstate(all="ignore"):
                found = optimize.minimize(depth, origin, (point,), "BFGS", True, options=options)
            gain, height, point = -found.fun - height, -found.fun, point + basis @ found.x
            if found.success or not gain > self.tolerance:  # else afresh, after a failed step
                return point, float(height)
        return point, -depth(origin, point)[0]

    def _best(
        self,
        point: np.ndarray,
        curvature: np.ndarray,
        pull: tuple[Link, float, float] | None = None,
        free: np.ndarray | None = None,
    ) -> tuple[np.ndarray, float]:
        """As `_climb`; but far out no slope leads back, so start again from moderate values."""
        found = [self._climb(point, curvature, pull, free)]
        moved = np.abs(found[0][0] - self.peak).max() > 2
        if (moved or not self._sharp) and np.abs(found[0][0] - self._start).max() > 3:
            moderate = np.clip(found[0][0], self._start - 1, self._start + 1)
            found.append(self._climb(moderate, curvature, pull, free))
        return max(found, key=lambda x: x[1])

    def _rival(
        self, point: np.ndarray, curvature: np.ndarray, pull: tuple[Link, float, float] | None
    ) -> tuple[np.ndarray, float]:
        """The best of the peaks found with each ill-determined parameter set far to either side."""
        loose = np.flatnonzero(np.diag(self._spread) > 1 / _SHARP_CURVATURE)
        found, moderate = [(point, -math.inf)], np.clip(point, self._start - 2, self._start + 2)
        for k, shift in itertools.product(loose, (-4.0, 4.0)):
            if shift * (point[k] - self._start[k]) < shift**2:
                moved = np.where(np.arange(point.size) == k, self._start + shift, moderate)
                found.append(self._climb(moved, curvature, pull))
        return max(found, key=lambda x: x[1])

    def height_without(self, parameters: list[int]) -> float:
        """The largest log-likelihood with these parameters at 0."""
        free = ~np.isin(np.arange(self.peak.size), parameters)
        return self._best(self.peak * free, self._curvature, free=free)[1]

    def freedom(self, parameters: list[int]) -> int:
        """How many fewer parameters the data can tell apart, with these at 0."""
        return len(parameters) - int((np.linalg.svd(self._blind[:, parameters])[1] > 1e-4).sum())

    def estimate(self, link: Link) -> float:
        """The best value: infinite if the profile rises all the way, NaN if there are many."""
        slopes = _slopes(link, self._generic)
        if np.linalg.norm(self._blind @ slopes) > 1e-4 * np.linalg.norm(slopes):
            return math.nan
        low, high = (not self._sharp and self._end(link, _DROP_95, side).flat for side in (-1, 1))
        if low or high:
            return math.nan if low and high else -math.inf if low else math.inf
        return link(self.peak)

    def stderr(self, function: Link) -> float:
        """From the observed information, by the delta method."""
        slopes = _slopes(function, self.peak)
        with np.errstate(all="ignore"):
            return float(np.sqrt(slopes @ self._covariance @ slopes))

    def span(self, link: Link, drop: float) -> tuple[float, float]:
        """The range of a link where the log-likelihood is within `drop` of its peak."""
        return self._end(link, drop, -1).value, self._end(link, drop, 1).value

    def _end(self, link: Link, drop: float, side: int) -> _End:
        key = link, round(drop, 12), side
        if key not in self._ends:
            self._ends[key] = self._walk(link, drop, side)
        return self._ends[key]

    def _walk(self, link: Link, drop: float, side: int) -> _End:
        """Newton's method on the root of the fall, which is nearly linear, inside a bracket."""
        slopes = _slopes(link, self.peak)
        unit = float(np.linalg.norm(_slopes(link, self._start)))
        path = self._spread @ slopes
        variance = max(float(slopes @ path), 1e-12 * unit**2)
        stiffness = 100 * max(1 / variance, 1 / unit**2)
        curvature = self._curvature + stiffness * np.outer(slopes, slopes)
        wanted, longest = math.sqrt(2 * drop), _LONGEST_STEP * unit
        limit = side * link(self._start) + _FARTHEST * unit
        # Positions are the link times `side`, so that outwards is upwards.
        point, position, fall = self.peak, side * link(self.peak), 0.0
        inside, outside = position, math.inf
        target = position + min(wanted * math.sqrt(variance), longest)
        rival: tuple[np.ndarray, float] | None = None
        for _ in range(200):
            if position >= limit and math.isinf(outside):
                return _End(side * math.inf, fall < self.tolerance)
            guess = point + path / variance * side * (target - position)
            pull = link, side * target, stiffness
            found, height = rival or self._best(guess, curvature, pull)
            penalised, rival = height, None
            reached = side * link(found)
            height += stiffness * (reached - target) ** 2 / 2
            self._note(found, height)
            root, slope = math.sqrt(2 * max(self.height - height, 0)), target - reached
            step = (wanted - root) * root / (stiffness * slope) if slope > 0 and root else longest
            if abs(root - wanted) < 2e-3 and abs(step) < 0.1 * unit:
                rival = self._rival(found, curvature, pull)
                if rival[1] < penalised + 10 * self.tolerance:
                    return _End(side * (reached + step), False)
                outside = math.inf
                continue
            if root < wanted:
                point, position, fall, inside = found, reached, self.height - height, target
            else:
                outside = target
            target += min(step if root > 0.05 else longest, longest)
            if outside - inside < 1e-7 * unit:
                break
            if not inside < target < outside:
                target = (inside + outside) / 2
            if inside > limit + longest and math.isinf(outside):  # the link itself has levelled
                return _End(side * math.inf, fall < self.tolerance)
        return _End(side * reached, False)


def _slopes(function: Callable[..., object], point: np.ndarray, step: float = 1e-5) -> np.ndarray:
    """Central differences, with a row for each parameter."""
    steps = step * np.eye(point.size)
    ahead, behind = (np.array([function(point + side * x) for x in steps]) for side in (1, -1))
    with np.errstate(invalid="ignore"):
        return (ahead - behind) / (2 * step)
