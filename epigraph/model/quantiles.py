"""A SciPy distribution as plain arrays, which compiled code can sample and theory can integrate.

A discrete distribution becomes its values and their probabilities. A continuous one becomes its
quantile function F⁻¹(u), by piecewise Chebyshev interpolation of log F⁻¹ against the logit
t = log(u / (1 − u)). On those scales, tails that fall as a power are nearly straight lines. Each
piece of the t axis is called a panel.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from epigraph.errors import ModelError, library_warnings_ignored
from epigraph.model.scipy_laws import describe_law

_ORDER = 12
"""The number of Chebyshev coefficients on a panel, and of nodes in a Gauss–Legendre rule."""
# Quantiles are kept between these, so that their logarithms are finite.
_SMALLEST = 1e-300
_LARGEST = 1e300
# How far into a tail to try to go, in logits: to probabilities of 5e-32, 2e-16 and 4e-11.
_TAIL_LOGITS = (72.0, 36.0, 24.0)

# A panel is rough, and is halved, while its error exceeds both of these tolerances.
_RELATIVE_TOLERANCE = 1e-13
_ERROR_TIMES_MASS_TOLERANCE = 1e-15
_FIRST_PANEL_WIDTH = 2.0
_MIN_PANEL_WIDTH = 1e-11
# Kinks and gaps keep a few panels rough; only noise in SciPy's quantiles keeps hundreds so.
_MAX_ROUGH_PANELS = 400
# A panel that ends with so large an error is taken to hold a jump.
_JUMP_ERROR = 1e-3

_EXACT_ATOMS = 2**16
_NEGLIGIBLE_LOWER_TAIL = 1e-30
_NEGLIGIBLE_MASS = 1e-40
# Past the exact atoms come bins, each 0.1% wider than the last. These many reach about 5e15, near
# which floats stop holding every whole number.
_BIN_GROWTH = 1.001
_BINS = 25_000


class Atoms(NamedTuple):
    """A law with mass `weights` at `values`, or a quadrature rule that stands in for a law."""

    values: np.ndarray
    weights: np.ndarray


class Quantiles(NamedTuple):
    """The logarithm of a quantile function, as Chebyshev series on panels of logit(u)."""

    edges: np.ndarray
    """The ends of the panels, in logits."""
    coefficients: np.ndarray
    """A row for each panel, whose series maps the panel to −1 … 1."""

    def quadrature(self, step: float) -> Atoms:
        """Gauss–Legendre rules on pieces over which the value grows at most e^step-fold."""
        points, weights = legendre.leggauss(_ORDER)
        low, width = self.edges[:-1], np.diff(self.edges)
        # Between −1 and 1 the even Chebyshev polynomials do not change, and the odd ones rise by 2.
        rise = 2 * np.abs(self.coefficients[:, 1::2].sum(axis=1))
        pieces = np.ceil(np.maximum(rise / step, width / 2)).astype(np.int64)
        # For each piece: its panel, and its number within that panel.
        panel = np.repeat(np.arange(pieces.size), pieces)
        piece = np.arange(panel.size) - (np.cumsum(pieces) - pieces)[panel]
        # From here on, a row for each node and a column for each piece.
        fraction_of_panel = (piece + (points[:, None] + 1) / 2) / pieces[panel]
        logit = low[panel] + width[panel] * fraction_of_panel
        logs = chebyshev.chebval(
            2 * fraction_of_panel - 1, self.coefficients[panel].T, tensor=False
        )
        # The change of variable from u to its logit t has du = u (1 − u) dt.
        mass = special.expit(logit) * special.expit(-logit) * weights[:, None]
        mass *= (width / pieces)[panel]
        return Atoms(np.exp(logs).T.ravel(), (mass / mass.sum()).T.ravel())


def _log_quantiles(law: Any, logit: np.ndarray) -> np.ndarray:
    values = np.empty_like(logit)
    upper = logit > 0  # where u is near 1, only 1 − u keeps its digits
    with library_warnings_ignored(), np.errstate(all="ignore"):
        values[upper] = law.isf(special.expit(-logit[upper]))
        values[~upper] = law.ppf(special.expit(logit[~upper]))
    return np.log(np.clip(values, _SMALLEST, _LARGEST))


def _usable_tail(law: Any, sign: int) -> float:
    """How far into the lower (−1) or upper (1) tail, in logits, SciPy's quantiles are usable."""
    for reach in _TAIL_LOGITS:
        try:
            logs = _log_quantiles(law, sign * np.linspace(reach / 2, reach, 40))
        except (ValueError, RuntimeError, OverflowError):
            continue
        monotone = np.all(sign * np.diff(logs) >= 0)
        if monotone and logs.max() < np.log(_LARGEST):
            return reach
    return _TAIL_LOGITS[-1]


def tabulate_quantiles(law: Any) -> Quantiles:
    """Interpolate a continuous law's quantiles to about 13 digits, halving panels as needed."""
    points = chebyshev.chebpts1(_ORDER)
    edges = np.arange(-_usable_tail(law, -1), _usable_tail(law, 1) + 1, _FIRST_PANEL_WIDTH)
    low = edges[:-1]  # where the panels begin that are still to be fitted
    width = _FIRST_PANEL_WIDTH
    lows, series = [], []
    while low.size:
        logs = _log_quantiles(law, low + width * (points[:, None] + 1) / 2)
        if np.isnan(logs).any():
            raise ModelError(f"SciPy cannot compute the quantiles of {describe_law(law)}.")
        fitted = chebyshev.chebfit(points, logs, _ORDER - 1).T
        error = np.abs(fitted[:, -2:]).sum(axis=1)  # the last terms stand for those left out
        # A bound on the panel's probability, from its end that is nearer the median.
        mass = width * special.expit(-np.minimum(np.abs(low), np.abs(low + width)))
        inaccurate = error > _RELATIVE_TOLERANCE * (1 + np.abs(fitted[:, 0]))
        rough = inaccurate & (error * mass > _ERROR_TIMES_MASS_TOLERANCE)
        if rough.sum() > _MAX_ROUGH_PANELS or width < _MIN_PANEL_WIDTH:
            rough[:] = False
        # Across a jump a polynomial overshoots. Such a panel has next to no mass: use a line.
        jump = error > _JUMP_ERROR
        fitted[jump] = 0
        fitted[jump, 0] = (logs[-1] + logs[0])[jump] / 2
        fitted[jump, 1] = (logs[-1] - logs[0])[jump] / 2
        lows.append(low[~rough])
        series.append(fitted[~rough])
        width /= 2
        low = np.concatenate([low[rough], low[rough] + width])
    starts = np.concatenate(lows)
    order = np.argsort(starts)
    return Quantiles(np.append(starts[order], edges[-1]), np.concatenate(series)[order])


def tabulate_atoms(law: Any) -> Atoms:
    """A discrete law's atoms. Past the first 65,536, values within 0.1% share one atom."""
    first, last = law.support()
    if hasattr(law.dist, "xk"):  # a table of values, which `loc` may have shifted
        values = law.dist.xk + (first - law.dist.xk[0])
        weights = law.dist.pk
    else:
        first = max(first, law.ppf(_NEGLIGIBLE_LOWER_TAIL))
        values = first + np.arange(min(_EXACT_ATOMS, last - first + 1))
        weights = law.pmf(values)
        if values[-1] < last and weights[-1] > _NEGLIGIBLE_MASS:
            tail = _binned_tail(law, first, last)
            values = np.append(values, tail.values)
            weights = np.append(weights, tail.weights)
    kept = weights > _NEGLIGIBLE_MASS
    return Atoms(np.asarray(values[kept], dtype=float), weights[kept] / weights[kept].sum())


def _binned_tail(law: Any, first: float, last: float) -> Atoms:
    """The values past the exact atoms, in widening bins, each with its mass at its centre."""
    # A bin is 0.1% as wide as its place, and odd, so that it has a whole number at its centre.
    half_widths = np.floor(_EXACT_ATOMS / 2000 * _BIN_GROWTH ** np.arange(_BINS))
    bounds = _EXACT_ATOMS + np.append(0, np.cumsum(2 * half_widths + 1))
    bounds = np.unique(np.minimum(bounds, last - first + 1))
    centres = first + (bounds[:-1] + bounds[1:] - 1) // 2
    masses = law.pmf(centres) * np.diff(bounds)
    # What lies beyond the last bin joins it, as if the tail went on at the same power. The masses
    # then form a geometric series, whose ratio is measured over the last 1,000 bins.
    if bounds[-1] < last - first and masses[-1001] > masses[-1] > 0:
        ratio = (masses[-1] / masses[-1001]) ** (1 / 1000)
        masses[-1] /= 1 - ratio
    return Atoms(centres, masses)
