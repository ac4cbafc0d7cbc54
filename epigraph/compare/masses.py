"""Put two laws, or samples of them, on common outcomes."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epigraph.errors import ModelError
from epigraph.exact import DiscreteLaw
from epigraph.model import as_frozen, checks, is_law, is_tally
from epigraph.simulation import Outbreaks

_NEGLIGIBLE = 1e-300
_MOST_VALUES = 2**20
_CELLS = 100_001


class Side(NamedTuple):
    """One law on the common outcomes."""

    mass: np.ndarray
    rest: float
    """Its mass on the far values that are not listed."""
    runs: int
    """The number of observations; 0 for a law."""


class Masses(NamedTuple):
    """Two laws on the outcomes from `low[i]` to `high[i]`, in order."""

    low: np.ndarray
    high: np.ndarray
    p: Side
    q: Side


class _Table(NamedTuple):
    """A law with finitely many values, one of which may be infinity."""

    values: np.ndarray
    mass: np.ndarray
    runs: int = 0


def common_masses(caller: str, p: Any, q: Any) -> Masses:
    """Check two arguments, and list the outcomes on which either has mass."""
    laws = [_read(caller, "p", p), _read(caller, "q", q)]
    if all(hasattr(law, "pdf") for law in laws):
        return _on_cells(*laws)
    listed = [law.values if isinstance(law, _Table) else _range(law) for law in laws]
    values = np.union1d(*listed)
    first, second = (_side(law, values) for law in laws)
    if min(first.rest, second.rest) > 1e-6:
        raise ModelError(
            f"{caller}: both laws spread over more than {_MOST_VALUES:,} values; cut them to the "
            "range that matters, as exact.DiscreteLaw(law.pmf(range(start, end)), start)."
        )
    return Masses(values, values, first, second)


def _read(caller: str, name: str, law: Any) -> Any:
    if isinstance(law, DiscreteLaw):
        return _Table(np.append(law.values, math.inf), np.append(law.probabilities, law.defect))
    law = as_frozen(law)
    if is_law(law) and hasattr(law, "dist") and np.shape(law.support()) == (2,):
        if np.isnan(law.support()[0]):
            raise ModelError(f"{caller}: {name} is a SciPy law with invalid parameters.")
        if hasattr(law.dist, "xk"):
            return _Table(law.dist.xk + (law.support()[0] - law.dist.xk[0]), law.dist.pk)
        return law
    if is_tally(law):
        values = checks.whole_array(caller, f"the values of {name}", law.index.tolist())
        mass = checks.non_negative_array(caller, name, law.tolist(), values)
        return _Table(values, mass / mass.sum(), int(mass.sum()) if law.name == "count" else 0)
    if isinstance(law, Mapping):
        values = checks.whole_array(caller, f"the values of {name}", list(law))
        mass = checks.non_negative_array(caller, name, list(law.values()), values)
        if abs(mass.sum() - 1) > 1e-6:
            raise ModelError(
                f"{caller}: the probabilities in {name} add up to {mass.sum():.7g}, not 1. Give "
                "{value: probability}, or a list with one value for each run."
            )
        return _Table(values, mass)
    if isinstance(law, Outbreaks):
        law = law.final_size
    try:
        sample = checks.whole_array(caller, name, law)
    except ModelError as error:
        raise ModelError(
            f"{error} Give a law, the result of simulate, or one count for each run; wrap an "
            "array of probabilities in exact.DiscreteLaw."
        ) from None
    values, counts = np.unique(sample, return_counts=True)
    return _Table(values, counts / sample.size, sample.size)


def _range(law: Any) -> np.ndarray:
    """The values round a SciPy law's median, out to where its mass gives out."""
    centre = float(law.median())
    if hasattr(law, "pdf"):
        centre = round(centre)
    first, last = law.support()
    ends = []
    for sign, end in ((-1, first), (1, last)):
        reach = 16
        while reach < _MOST_VALUES // 2 and sign * (end - centre) > reach:
            if _mass(law, centre + sign * np.arange(reach // 2, reach)).max() < _NEGLIGIBLE:
                break
            reach *= 2
        ends.append(math.ceil(min(reach, sign * (end - centre))))
    return centre + np.arange(-ends[0], ends[1] + 1)


def _mass(law: Any, values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        if hasattr(law, "pdf"):
            return _between(law, values - 0.5, values + 0.5)
        return law.pmf(values)


def _between(law: Any, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A continuous law's mass on intervals, from whichever tail keeps its digits."""
    upper = low > law.median()
    mass = np.where(upper, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
    return np.maximum(mass, 0)


def _side(law: Any, values: np.ndarray) -> Side:
    mass = np.zeros(values.size)
    if isinstance(law, _Table):
        mass[np.searchsorted(values, law.values)] = law.mass
        return Side(mass, 0.0, law.runs)
    finite = np.isfinite(values)
    mass[finite] = _mass(law, values[finite])
    # SciPy's masses add up to 1 only within rounding, which must not pass for a tail.
    own = _range(law)
    cut = own.size > _MOST_VALUES // 2 and _mass(law, own[[0, -1]]).max() >= _NEGLIGIBLE
    return Side(mass, max(0.0, 1 - mass.sum()) if cut else 0.0, 0)


def _on_cells(p: Any, q: Any) -> Masses:
    """Two continuous laws on cells so fine that neither density changes much within one."""
    tail = special.expit(-np.linspace(0, 36, _CELLS // 4))
    with np.errstate(all="ignore"):
        edges = np.concatenate([f(tail) for law in (p, q) for f in (law.ppf, law.isf)])
        edges = np.unique(np.append(edges[~np.isnan(edges)], [-math.inf, math.inf]))
        # Quantiles that differ by rounding alone would make a cell whose masses are noise.
        edges = edges[np.append(True, ~np.isclose(edges[1:], edges[:-1], rtol=1e-9, atol=0))]
        low, high = edges[:-1], edges[1:]
        return Masses(low, high, *(Side(_between(law, low, high), 0.0, 0) for law in (p, q)))
