"""Fixed points of increasing maps, to a tolerance."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from epigraph.errors import NoTheoryError, warn
from epigraph.messages import Call
from epigraph.theory.numerics.arithmetic import COMPLEX_STEP

Map = Callable[[np.ndarray], np.ndarray]

CRITICAL = 1 + 1e-12
"""A threshold parameter up to this is 1 with rounding errors."""
UPPER_BOUND = 1e150
"""More than any fixed point, so a map's value there bounds them all."""


def spectral_radius(matrix: np.ndarray) -> float:
    """The largest eigenvalue of a small matrix with no negative entry."""
    return float(np.abs(matrix if matrix.size == 1 else np.linalg.eigvals(matrix)).max())


def jacobian(function: Map, point: np.ndarray) -> np.ndarray:
    """The derivatives of an analytic function by the complex step, a column for each argument."""
    steps = 1j * COMPLEX_STEP * np.eye(point.size)
    return np.stack([np.imag(function(point + step)) / COMPLEX_STEP for step in steps], axis=-1)


def slopes_at(step: Map, point: np.ndarray) -> np.ndarray:
    """A map's derivatives at a fixed point, less the unknowns that are 0 and so stay 0."""
    return jacobian(step, point) * np.outer(point > 0, point > 0)


def largest_fixed_point(step: Map, live: np.ndarray) -> np.ndarray:
    """The largest x = step(x) for a bounded, increasing, concave map; 0 where not `live`.

    One unknown is bracketed, and several take Newton's method. Coming from above, neither can fall
    on the trivial root.
    """
    point = np.zeros(live.size)

    def restricted(values: np.ndarray) -> np.ndarray:
        full = np.zeros(live.size, values.dtype)
        full[live] = values
        return step(full)[live]

    if live.any():
        top = restricted(np.full(live.sum(), UPPER_BOUND))
        point[live] = _bracket(restricted, top[0]) if top.size == 1 else _newton(restricted, top)
    return point


def _bracket(step: Map, top: float) -> float:
    """The positive fixed point of one unknown. Dividing by x removes the root at 0."""
    if not top:
        return 0.0
    root = increasing_root(lambda x: 1 - step(np.array([x]))[0] / x, top, 1e-16)
    if root is None:
        warn("The root is too close to 0 to resolve, and is given as 0.")
    return root or 0.0


def _newton(step: Map, top: np.ndarray) -> np.ndarray:
    """Newton's method on x − step(x), from the upper bound `top` and kept below it."""
    point, last = top, math.inf
    # With many unknowns a Jacobian is costly, and far from the threshold plain steps are enough.
    for _ in range(10 * top.size if top.size > 4 else 0):
        new = step(point)
        if (np.abs(new - point) <= 4e-16 * new).all():
            return new
        point = new
    for _ in range(500):
        slopes = jacobian(step, point)
        try:
            new = np.linalg.solve(np.eye(point.size) - slopes, step(point) - slopes @ point)
        except np.linalg.LinAlgError:  # a part that is exactly critical has reached 0
            new = step(point)
        new = np.clip(new, 0, top)
        change = np.max(np.abs(new - point) / np.where(top > 0, top, 1))
        # The steps shrink until only rounding errors are left.
        if change < 1e-15 or last <= change < 1e-11:
            return new
        point, last = new, change
    raise NoTheoryError("The limit equations did not converge; use ", Call("simulate"), " instead.")


def smallest_fixed_point(step: Map, points: int, positive: bool) -> float:
    """The first x = step(x) for any bounded increasing function, which is applied to arrays.

    The first change of sign is sought on a grid with `points` geometric and as many even steps.
    With `positive`, the root at 0 is passed over.
    """
    top = float(step(np.array([UPPER_BOUND]))[0])
    start = float(step(np.zeros(1))[0])
    if not top or not (start or positive):
        return 0.0

    def gap(x: float) -> float:
        return float(step(np.array([x]))[0]) - x

    low = start or top * 1e-14
    grid = np.union1d(np.geomspace(low, top, points), np.linspace(low, top, points))
    gaps = step(grid) - grid
    crossed = np.flatnonzero(gaps <= 0)
    end = crossed[0] if crossed.size else grid.size - 1
    if end == 0:
        return start
    # The curve may also dip below the diagonal between two points of the grid.
    inner = gaps[1:end]
    for k in np.flatnonzero((inner < gaps[: end - 1]) & (inner <= gaps[2 : end + 1])):
        dip = optimize.minimize_scalar(
            gap, bounds=grid[[k, k + 2]], method="bounded", options={"xatol": 1e-12 * grid[k]}
        )
        if dip.fun <= 0:
            return optimize.brentq(gap, grid[k], dip.x, xtol=1e-300, rtol=1e-15)
    if gap(grid[end]) >= 0:
        return float(grid[end])
    return optimize.brentq(gap, grid[end - 1], grid[end], xtol=1e-300, rtol=1e-15)


def increasing_root(function: Callable[[float], float], guess: float, rtol: float) -> float | None:
    """The positive x at which an increasing function is 0; None if there is none."""
    near, value = guess, function(guess)
    if abs(value) < 1e-14:
        return guess
    # Step towards the root by ever larger factors, until the sign changes.
    ratio = 0.8 if value > 0 else 1.25
    while (function(near * ratio) > 0) == (value > 0):
        near, ratio = near * ratio, ratio * ratio
        if not 1e-200 < near * ratio < 1e200:
            return None
    # In powers of the ratio, so that the ends are exactly the two points whose signs differ.
    tolerance = rtol / abs(math.log(ratio))
    power = optimize.brentq(lambda y: function(near * ratio**y), 0, 1, xtol=tolerance, maxiter=500)
    return near * ratio**power
