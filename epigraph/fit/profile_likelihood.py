"""A log-likelihood in many parameters, with its gradient: its maximum and its profile intervals.

The parameters are unbounded, and scaled so that a change of 1 is a sizeable effect. The *profile*
of a smooth function g of them is the largest log-likelihood at each value of g. It is traced
without a constrained search, by maximising the penalised log-likelihood

    loglik − K·(g − v)² / 2

for a range of v. Each maximum lies on the profile, whose slope there is K·(g − v). In the code g is
a `link`, v the `target` and K the `stiffness`.

A large study has one sharp peak, and takes a few steps of BFGS. A small one may have several
peaks, a maximum at infinity, or directions in which nothing changes. Most of the code is for those.
"""

import itertools
import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from scipy import optimize, special

from epigraph.fit.renamed_attributes import RenamedAttributes

Link = Callable[[np.ndarray], float]
"""A function of the parameters that ranges over all numbers. It must be hashable."""

# These two distances are in units of the change in a link when the parameters move by 1.
_INFINITELY_FAR = 25.0
"""An interval that reaches so far from the starting point counts as unbounded."""
_LONGEST_STEP = 3.0

_LEAST_CURVATURE = 0.25
"""Flatter directions are searched as if they had this curvature, or steps would be endless."""
_SHARP_CURVATURE = 4.0
"""A direction with more curvature has a standard error under 1/2, and counts as well determined."""
_ZERO_CURVATURE = 1e-3
"""Flatter directions are left out of the covariance."""

_MOST_RESTARTS = 8
_MOST_NEWTON_STEPS = 200
_DROP_95 = float(special.chdtri(1, 0.05)) / 2
"""The fall in log-likelihood at the ends of a 95% interval."""


class SmoothLikelihood(Protocol):
    """What can be profiled."""

    def with_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood and its gradient."""

    def log_probabilities(self, point: np.ndarray) -> np.ndarray:
        """The log-probability of each distinct observation."""


class _ProfilePenalty(NamedTuple):
    """The g, v and K of the penalty K·(g − v)² / 2."""

    link: Link
    target: float
    stiffness: float


class _IntervalEnd(NamedTuple):
    value: float
    flat: bool
    """Whether the profile is as high at infinity as at the peak."""


_End = _IntervalEnd  # its name in the pickles of releases up to 0.3.1

_Maximum = tuple[np.ndarray, float]
"""A point, and the value there of what was maximised."""


def _highest(*maxima: _Maximum) -> _Maximum:
    return max(maxima, key=lambda maximum: maximum[1])


class Profiles(RenamedAttributes):
    """Finds the maximum of `loglik` from `start`, and how far each of `links` can move from it."""

    peak: np.ndarray
    """The maximum-likelihood point."""
    max_loglik: float
    rank: int
    """The number of parameters that the data can tell apart."""

    _RENAMED: ClassVar = {
        "height": "max_loglik",
        "_blind": "_null_space",
        "_generic": "_generic_point",
        "_highest": "_best_seen",
        "_precision": "_gradient_tolerance",
        "_sharp": "_well_determined",
        "_spread": "_capped_covariance",
    }

    def __init__(self, loglik: SmoothLikelihood, start: np.ndarray, links: list[Link]) -> None:
        self._loglik = loglik
        self._start = start
        self._find_null_space()
        self._gradient_tolerance = 1e-6 * math.sqrt(1 + abs(loglik.with_gradient(start)[0]))
        self._curvature = self._information(start)
        self._best_seen = self._maximise(start, self._curvature)
        # Where the data are few, a search or a profile may come upon a higher peak.
        for _ in range(_MOST_RESTARTS):
            self._set_peak(self._best_seen[0])
            if not self._well_determined:
                other_peak = self._multistart(self.peak, self._curvature, None)
                self._best_seen = _highest(self._best_seen, other_peak)
                for link in links:
                    self.profile_interval(link, _DROP_95)
            if not self.higher_elsewhere:
                break

    def _find_null_space(self) -> None:
        """Find the directions in which no observation's probability changes.

        They are the null space of the matrix of scores. That is taken at an irregular point, since
        the start has symmetries (every ratio is 1) that could lower its rank.
        """
        self._generic_point = self._start + 0.3 * np.sin(1.0 + np.arange(self._start.size) ** 2)
        scores = _slopes(self._loglik.log_probabilities, self._generic_point, 1e-4)
        # R has the singular values of the scores, without a row for every observation.
        _, singular_values, directions = np.linalg.svd(np.linalg.qr(scores.T, mode="r"))
        self.rank = int((singular_values > max(1e-6 * singular_values[0], 1e-8)).sum())
        self._null_space = directions[self.rank :]

    def _set_peak(self, point: np.ndarray) -> None:
        """Take the maximum near a point as the estimate, and forget the intervals of any other."""
        self._curvature = self._information(point)
        point, loglik = self._maximise(point, self._curvature)
        eigenvalues, axes = np.linalg.eigh(self._curvature)
        curved = eigenvalues > _ZERO_CURVATURE
        self._covariance = axes[:, curved] / eigenvalues[curved] @ axes[:, curved].T
        # One step of Newton's method gains the last digits, and is kept unless it goes downhill.
        polished = point + self._covariance @ self._loglik.with_gradient(point)[1]
        polished_loglik = self._loglik.with_gradient(polished)[0]
        if polished_loglik >= loglik - 1e-13 * abs(loglik):
            point, loglik = polished, polished_loglik
        self.peak = point
        self.max_loglik = loglik
        self._best_seen = point, loglik
        self._capped_covariance = axes / np.maximum(eigenvalues, _LEAST_CURVATURE) @ axes.T
        self._well_determined = eigenvalues[0] > _SHARP_CURVATURE
        self._ends: dict[tuple[Link, float, int], _IntervalEnd] = {}

    @property
    def tolerance(self) -> float:
        """Log-likelihoods closer than this count as equal."""
        return max(1e-4, 10 * self._gradient_tolerance)

    @property
    def higher_elsewhere(self) -> bool:
        """Whether some search has passed a point above the peak."""
        return self._best_seen[1] > self.max_loglik + 10 * self.tolerance

    def _information(self, point: np.ndarray) -> np.ndarray:
        """Minus the Hessian, from differences of the gradient."""
        found = -_slopes(lambda x: self._loglik.with_gradient(x)[1], point, 1e-4)
        return (found + found.T) / 2

    def _maximise(
        self,
        point: np.ndarray,
        curvature: np.ndarray,
        penalty: _ProfilePenalty | None = None,
        free: np.ndarray | None = None,
    ) -> _Maximum:
        """The nearest maximum of the log-likelihood less any penalty, over the `free` parameters.

        BFGS works in coordinates in which `curvature` is the identity, so that its first step is
        already Newton's.
        """
        basis = np.eye(point.size)[:, slice(None) if free is None else free]
        eigenvalues, axes = np.linalg.eigh(basis.T @ curvature @ basis)
        basis = basis @ axes / np.sqrt(np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE))

        def negated(steps: np.ndarray, origin: np.ndarray) -> tuple[float, np.ndarray]:
            here = origin + basis @ steps
            value, gradient = self._loglik.with_gradient(here)
            if penalty is not None:
                gap = penalty.link(here) - penalty.target
                value -= penalty.stiffness * gap**2 / 2
                gradient = gradient - penalty.stiffness * gap * _slopes(penalty.link, here)
            return -value, -gradient @ basis

        no_steps = np.zeros(basis.shape[1])
        if not no_steps.size:  # no parameter is free
            return point, -negated(no_steps, point)[0]
        options = {"gtol": self._gradient_tolerance}
        value = -math.inf
        while True:  # after a failed step, start afresh for as long as that gains something
            with np.errstate(all="ignore"):
                found = optimize.minimize(
                    negated, no_steps, args=(point,), method="BFGS", jac=True, options=options
                )
            gain = -found.fun - value
            value = -found.fun
            point = point + basis @ found.x
            if found.success or not gain > self.tolerance:
                return point, float(value)

    def _maximise_with_restart(
        self,
        point: np.ndarray,
        curvature: np.ndarray,
        penalty: _ProfilePenalty | None = None,
        free: np.ndarray | None = None,
    ) -> _Maximum:
        """As `_maximise`, with a second try from moderate values if the first ends far out.

        There the log-likelihood is flat, so no slope would lead back to a higher point.
        """
        first = self._maximise(point, curvature, penalty, free)
        left_the_peak = np.abs(first[0] - self.peak).max() > 2
        far_out = np.abs(first[0] - self._start).max() > 3
        if far_out and (left_the_peak or not self._well_determined):
            moderate = np.clip(first[0], self._start - 1, self._start + 1)
            return _highest(first, self._maximise(moderate, curvature, penalty, free))
        return first

    def _multistart(
        self, point: np.ndarray, curvature: np.ndarray, penalty: _ProfilePenalty | None
    ) -> _Maximum:
        """The best of the maxima found with each ill-determined parameter set far to either side.

        Its value is −∞ if there is no such parameter.
        """
        ill_determined = np.flatnonzero(np.diag(self._capped_covariance) > 1 / _SHARP_CURVATURE)
        moderate = np.clip(point, self._start - 2, self._start + 2)
        maxima = [(point, -math.inf)]
        for k, shift in itertools.product(ill_determined, (-4.0, 4.0)):
            if shift * (point[k] - self._start[k]) < shift**2:  # not already that far out
                moved = moderate.copy()
                moved[k] = self._start[k] + shift
                maxima.append(self._maximise(moved, curvature, penalty))
        return _highest(*maxima)

    def max_loglik_without(self, parameters: list[int]) -> float:
        """The largest log-likelihood with these parameters at 0."""
        free = ~np.isin(np.arange(self.peak.size), parameters)
        return self._maximise_with_restart(self.peak * free, self._curvature, free=free)[1]

    def degrees_of_freedom(self, parameters: list[int]) -> int:
        """How many fewer parameters the data can tell apart, with these at 0."""
        singular_values = np.linalg.svd(self._null_space[:, parameters])[1]
        return len(parameters) - int((singular_values > 1e-4).sum())

    def estimate(self, link: Link) -> float:
        """The best value: infinite if the profile rises all the way, NaN if there are many."""
        slopes = _slopes(link, self._generic_point)
        if np.linalg.norm(self._null_space @ slopes) > 1e-4 * np.linalg.norm(slopes):
            return math.nan
        if not self._well_determined:
            flat_below = self._interval_end(link, _DROP_95, -1).flat
            flat_above = self._interval_end(link, _DROP_95, 1).flat
            if flat_below and flat_above:
                return math.nan
            if flat_below or flat_above:
                return -math.inf if flat_below else math.inf
        return link(self.peak)

    def stderr(self, function: Link) -> float:
        """From the observed information, by the delta method."""
        slopes = _slopes(function, self.peak)
        with np.errstate(all="ignore"):
            return float(np.sqrt(slopes @ self._covariance @ slopes))

    def profile_interval(self, link: Link, drop: float) -> tuple[float, float]:
        """The range of a link where the log-likelihood is within `drop` of its maximum."""
        return self._interval_end(link, drop, -1).value, self._interval_end(link, drop, 1).value

    def _interval_end(self, link: Link, drop: float, side: int) -> _IntervalEnd:
        key = link, round(drop, 12), side
        if key not in self._ends:
            self._ends[key] = self._find_interval_end(link, drop, side)
        return self._ends[key]

    def _find_interval_end(self, link: Link, drop: float, side: int) -> _IntervalEnd:
        """Safeguarded Newton's method on the square root of the deviance; `side` is −1 or 1.

        The deviance is twice the fall from the maximum, and its root is linear in the link where
        the profile is a parabola. The targets `inside` and `outside` bracket the end, and a step
        that leaves the bracket gives way to bisection.
        """
        slopes = _slopes(link, self.peak)
        unit = float(np.linalg.norm(_slopes(link, self._start)))
        # Were the log-likelihood quadratic, the profile's points would lie in this direction.
        ridge = self._capped_covariance @ slopes
        variance = max(float(slopes @ ridge), 1e-12 * unit**2)
        # The penalty is far more curved than the profile, so each maximum falls near its target.
        stiffness = 100 * max(1 / variance, 1 / unit**2)
        curvature = self._curvature + stiffness * np.outer(slopes, slopes)
        wanted_root = math.sqrt(2 * drop)
        longest = _LONGEST_STEP * unit

        # Positions and targets are the link times `side`, so that outwards is upwards.
        limit = side * link(self._start) + _INFINITELY_FAR * unit
        # The outermost point known to be within the interval, its position and its fall
        point = self.peak
        position = side * link(self.peak)
        fall = 0.0
        inside, outside = position, math.inf
        target = position + min(wanted_root * math.sqrt(variance), longest)
        higher_branch: _Maximum | None = None
        for _ in range(_MOST_NEWTON_STEPS):
            if position >= limit and math.isinf(outside):
                return _IntervalEnd(side * math.inf, flat=fall < self.tolerance)

            # Find the point of the profile that belongs to this target.
            guess = point + ridge / variance * side * (target - position)
            penalty = _ProfilePenalty(link, side * target, stiffness)
            found, penalised = higher_branch or self._maximise_with_restart(
                guess, curvature, penalty
            )
            higher_branch = None
            reached = side * link(found)
            loglik = penalised + stiffness * (reached - target) ** 2 / 2
            self._best_seen = _highest(self._best_seen, (found, loglik))

            # The profile falls at the rate K·shortfall, so the root rises at K·shortfall / root.
            root = math.sqrt(2 * max(self.max_loglik - loglik, 0))
            shortfall = target - reached
            step = longest
            if shortfall > 0 and root:
                step = (wanted_root - root) * root / (stiffness * shortfall)

            if abs(root - wanted_root) < 2e-3 and abs(step) < 0.1 * unit:
                # This is the end, unless another local maximum is higher at the same target.
                higher_branch = self._multistart(found, curvature, penalty)
                if higher_branch[1] < penalised + 10 * self.tolerance:
                    return _IntervalEnd(side * (reached + step), flat=False)
                outside = math.inf
                continue

            if root < wanted_root:
                point, position = found, reached
                fall = self.max_loglik - loglik
                inside = target
            else:
                outside = target
            # Where the profile has hardly fallen, its slope is no guide.
            target += min(step, longest) if root > 0.05 else longest
            if outside - inside < 1e-7 * unit:
                break
            if not inside < target < outside:
                target = (inside + outside) / 2
            if inside > limit + longest and math.isinf(outside):  # the link itself has levelled off
                return _IntervalEnd(side * math.inf, flat=fall < self.tolerance)
        return _IntervalEnd(side * reached, flat=False)


def _slopes(
    function: Callable[[np.ndarray], float | np.ndarray], point: np.ndarray, step: float = 1e-5
) -> np.ndarray:
    """Central differences, with a row for each parameter."""
    steps = step * np.eye(point.size)
    ahead = np.array([function(point + x) for x in steps])
    behind = np.array([function(point - x) for x in steps])
    with np.errstate(invalid="ignore"):
        return (ahead - behind) / (2 * step)
