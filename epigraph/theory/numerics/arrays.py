"""Tools for large arrays: interpolation from a few nodes, grouping, and power series."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from epigraph.model import Atoms
from epigraph.theory.numerics.arithmetic import HUGE

_NODES = 12
"""The Chebyshev nodes in each panel of an interpolation."""
_PANEL = 0.5
"""The width of a panel, on the scale of log x."""
_BLOCK_ENTRIES = 2**17
"""About how many numbers `in_blocks` holds in one array."""


def interpolation(values: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
    """A few nodes and a matrix such that f(values) is `matrix @ f(nodes)`.

    This holds to about 13 digits for mixtures of exp(−cx), so a million different values cost
    no more than a few hundred.
    """
    nodes, columns = np.unique(values, return_inverse=True)
    logs = np.log(np.where(values > 0, values, nodes[-1] or 1.0)) / _PANEL
    panels, panel = np.unique(np.floor(logs), return_inverse=True)
    if nodes.size <= _NODES * panels.size + 1:  # the distinct values are few enough themselves
        return nodes, indicator(columns, nodes.size)
    # Chebyshev interpolation in log x within each panel that holds a value, and a last node for 0.
    points = chebyshev.chebpts1(_NODES)
    nodes = np.append(np.exp(_PANEL * (panels[:, None] + (points + 1) / 2)), 0.0)
    basis = np.linalg.inv(chebyshev.chebvander(points, _NODES - 1))
    weights = chebyshev.chebvander(2 * (logs - panels[panel]) - 1, _NODES - 1) @ basis
    columns = _NODES * panel[:, None] + np.arange(_NODES)
    columns[values == 0] = nodes.size - 1
    entries = (weights.ravel(), columns.ravel(), _NODES * np.arange(values.size + 1))
    return nodes, sparse.csr_array(entries, shape=(values.size, nodes.size))


def compressed(values: np.ndarray, weights: np.ndarray) -> Atoms:
    """A law with many atoms as a rule with few."""
    nodes, matrix = interpolation(values)
    return Atoms(nodes, matrix.T @ weights)


def distinct_rows(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group the equal rows of a table: one row's position for each group, and each row's group."""
    # A constant column cannot tell rows apart, and would only slow the sort.
    columns = (columns[0], *(x for x in columns[1:] if (x[1:] != x[:-1]).any()))
    order = np.lexsort(columns[::-1])
    new = np.zeros(order.size, bool)
    new[:1] = True
    for column in columns:
        new[1:] |= column[order[1:]] != column[order[:-1]]
    kinds = np.empty(order.size, np.int64)
    kinds[order] = np.cumsum(new) - 1
    return order[new], kinds


def indicator(columns: np.ndarray, size: int, weights: Any = 1.0) -> sparse.csr_array:
    """A matrix whose row k has `weights[k]` in column `columns[k]`."""
    data = np.broadcast_to(np.asarray(weights, dtype=float), columns.shape).copy()
    shape = (columns.size, size)
    return sparse.csr_array((data, columns, np.arange(columns.size + 1)), shape=shape)


def padded(laws: list[np.ndarray]) -> np.ndarray:
    """Tables of probabilities as the rows of one matrix."""
    length = max(law.size for law in laws)
    return np.array([np.pad(law, (0, length - law.size)) for law in laws])


def power_series(terms: np.ndarray, x: float) -> np.ndarray:
    """Σ terms[k]·x^k, with the powers capped at `HUGE`."""
    with np.errstate(over="ignore"):
        return np.tensordot(np.minimum(x ** np.arange(len(terms), dtype=float), HUGE), terms, 1)


def coefficients(function: Callable[[np.ndarray], np.ndarray], last: int) -> np.ndarray:
    """The terms 0 … `last` of a generating function f, to about 1e-12, by Cauchy's formula.

    On a circle just inside the unit one, (1/2πi) ∮ f(x)/x^(k+1) dx is a discrete Fourier transform.
    """
    points = 4 * max(last, 8)
    # The transform adds term k + points, times radius^points, to term k. A smaller radius would
    # lessen that aliasing, but magnify rounding errors when its powers are divided out.
    radius = 1e-12 ** (1 / points)
    values = function(radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points))
    terms = np.fft.irfft(values, points)[: last + 1] / radius ** np.arange(last + 1)
    return np.where(terms > 1e-13, terms, 0.0)


def in_blocks(function: Callable[..., Any], cases: int, *points: np.ndarray) -> np.ndarray:
    """The function on a few points at a time, where each point costs an array over the cases."""
    size = max(1, _BLOCK_ENTRIES // cases)
    starts = range(0, len(points[0]), size)
    return np.concatenate([function(*(x[k : k + size] for x in points)) for k in starts])
