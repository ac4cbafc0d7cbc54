"""A SciPy law as plain arrays, which compiled code can sample and theory can integrate."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from epigraph.errors import ModelError, library_warnings_ignored
from epigraph.model.scipy_laws import describe_law

_ORDER = 12
_SMALLEST, _LARGEST = 1e-300, 1e300
_EXACT_ATOMS = 2**16
# Kinks and gaps keep a few panels rough; only noise in SciPy's quantiles keeps hundreds so.
_MOST_ROUGH_PANELS = 400


class Atoms(NamedTuple):
    """A law with mass `weights` at `values`, or a quadrature rule that stands in for a law."""

    values: np.ndarray
    weights: np.ndarray


class Quantiles(NamedTuple):
    """The logarithm of a quantile function, as Chebyshev series on panels of logit(u)."""

    edges: np.ndarray
    coefficients: np.ndarray

    def quadrature(self, step: float) -> Atoms:
        """Gauss–Legendre rules on pieces over which the value grows at most e^step-fold."""
        points, weights = legendre.leggauss(_ORDER)
        low, width = self.edges[:-1], np.diff(self.edges)
        rise = 2 * np.abs(self.coefficients[:, 1::2].sum(axis=1))
        pieces = np.ceil(np.maximum(rise / step, width / 2)).astype(np.int64)
        panel = np.repeat(np.arange(pieces.size), pieces)
        piece = np.arange(panel.size) - (np.cumsum(pieces) - pieces)[panel]
        share = (piece + (points[:, None] + 1) / 2) / pieces[panel]
        logit = low[panel] + width[panel] * share
        logs = chebyshev.chebval(2 * share - 1, self.coefficients[panel].T, tensor=False)
        mass = special.expit(logit) * special.expit(-logit) * weights[:, None]
        mass *= (width / pieces)[panel]
        return Atoms(np.exp(logs).T.ravel(), (mass / mass.sum()).T.ravel())


def _log_quantiles(law: Any, logit: np.ndarray) -> np.ndarray:
    values = np.empty_like(logit)
    upper = logit > 0
    with library_warnings_ignored(), np.errstate(all="ignore"):
        values[upper] = law.isf(special.expit(-logit[upper]))
        values[~upper] = law.ppf(special.expit(logit[~upper]))
    return np.log(np.clip(values, _SMALLEST, _LARGEST))


def _reach(law: Any, sign: int) -> float:
    """How far into one tail, in logits, SciPy's quantile function still answers."""
    for reach in (72.0, 36.0, 24.0):
        try:
            logs = _log_quantiles(law, sign * np.linspace(reach / 2, reach, 40))
        except (ValueError, RuntimeError, OverflowError):
            continue
        if np.all(sign * np.diff(logs) >= 0) and logs.max() < np.log(_LARGEST):
            break
    return reach


def tabulate_quantiles(law: Any) -> Quantiles:
    """Interpolate a continuous law's quantiles to about 13 digits, halving panels as needed."""
    points = chebyshev.chebpts1(_ORDER)
    edges = np.arange(-_reach(law, -1), _reach(law, 1) + 1, 2.0)
    low, width = edges[:-1], 2.0
    lows, series = [], []
    while low.size:
        logs = _log_quantiles(law, low + width * (points[:, None] + 1) / 2)
        if np.isnan(logs).any():
            raise ModelError(f"SciPy cannot compute the quantiles of {describe_law(law)}.")
        fitted = chebyshev.chebfit(points, logs, _ORDER - 1).T
        error = np.abs(fitted[:, -2:]).sum(axis=1)
        mass = width * special.expit(-np.minimum(np.abs(low), np.abs(low + width)))
        rough = (error > 1e-13 * (1 + np.abs(fitted[:, 0]))) & (error * mass > 1e-15)
        if rough.sum() > _MOST_ROUGH_PANELS or width < 1e-11:
            rough[:] = False
        # Across a jump a polynomial overshoots. Such a panel has next to no mass: use a line.
        jump = error > 1e-3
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
    if hasattr(law.dist, "xk"):
        values, weights = law.dist.xk + (first - law.dist.xk[0]), law.dist.pk
    else:
        first = max(first, law.ppf(1e-30))
        values = first + np.arange(min(_EXACT_ATOMS, last - first + 1))
        weights = law.pmf(values)
        if values[-1] < last and weights[-1] > 1e-40:
            widths = 2 * np.floor(_EXACT_ATOMS / 2000 * 1.001 ** np.arange(25_000)) + 1  # odd
            bounds = _EXACT_ATOMS + np.append(0, np.cumsum(widths))
            bounds = np.unique(np.minimum(bounds, last - first + 1))
            centres = first + (bounds[:-1] + bounds[1:] - 1) // 2
            tail = law.pmf(centres) * np.diff(bounds)
            # What lies beyond the last atom joins it, as if the tail went on at the same power.
            if bounds[-1] < last - first and tail[-1001] > tail[-1] > 0:
                tail[-1] /= 1 - (tail[-1] / tail[-1001]) ** 0.001
            values, weights = np.append(values, centres), np.append(weights, tail)
    kept = weights > 1e-40
    return Atoms(np.asarray(values[kept], dtype=float), weights[kept] / weights[kept].sum())
