"""Tabulate two distributions, or samples of them, on one list of outcomes.

A "law" in this module's names is a probability distribution.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epigraph.errors import ModelError
from epigraph.exact import DiscreteLaw
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import as_frozen, checks, is_law, is_tally
from epigraph.simulation import Outbreaks

_NEGLIGIBLE = 1e-300
"""A tail is followed until its masses are about to underflow, since their ratios still count."""
_MOST_VALUES = 2**20
"""The most outcomes that are listed for one SciPy distribution."""
_MASS_TOLERANCE = 1e-6
"""How much of a total mass of 1 may be unaccounted for."""
_QUANTILES_PER_TAIL = 25_000
_LARGEST_LOG_ODDS = 36
"""Continuous distributions are cut into cells out to tails of e^−36, about a float's precision."""


class MassTable(NamedTuple):
    """One distribution on the common outcomes."""

    mass: np.ndarray
    unlisted: float
    """Its mass on the far values that are not listed."""
    runs: int
    """The number of observations; 0 unless it is a sample."""


class CommonMasses(NamedTuple):
    """Two distributions on the outcomes from `low[i]` to `high[i]`, in order."""

    low: np.ndarray
    high: np.ndarray
    p: MassTable
    q: MassTable


class _FiniteLaw(NamedTuple):
    """A distribution with finitely many values, one of which may be infinity."""

    values: np.ndarray
    mass: np.ndarray
    runs: int = 0


def common_masses(caller: str, p: Any, q: Any) -> CommonMasses:
    """Check two arguments, and list the outcomes on which either has mass."""
    laws = [_as_law(caller, "p", p), _as_law(caller, "q", q)]
    if all(map(_is_continuous, laws)):
        return _on_cells(*laws)
    listed = [law.values if isinstance(law, _FiniteLaw) else _values_with_mass(law) for law in laws]
    values = np.union1d(*listed)
    first, second = (_tabulate(law, values) for law in laws)
    # With one unlisted tail the distance is still known, since the other has no mass there.
    if min(first.unlisted, second.unlisted) > _MASS_TOLERANCE:
        raise ModelError(
            Caller(caller),
            f"both distributions spread over more than {_MOST_VALUES:,} values; cut them to the "
            "range that matters",
            InPython(", as exact.DiscreteLaw(distribution.pmf(range(start, end)), start)"),
            ".",
        )
    return CommonMasses(values, values, first, second)


def _is_continuous(law: Any) -> bool:
    return hasattr(law, "pdf")


def _as_law(caller: str, name: str, given: Any) -> Any:
    """An argument as a `_FiniteLaw`, or else as a frozen SciPy distribution."""
    if isinstance(given, DiscreteLaw):
        values = np.append(given.values, math.inf)
        return _FiniteLaw(values, np.append(given.probabilities, given.defect))
    given = as_frozen(given)
    if is_law(given) and hasattr(given, "dist") and np.shape(given.support()) == (2,):
        return _from_scipy(caller, name, given)
    if is_tally(given):  # from pandas' value_counts, as counts or as proportions
        values = checks.whole_array(caller, f"the values of {name}", given.index.tolist())
        mass = checks.non_negative_array(caller, name, given.tolist(), values)
        runs = int(mass.sum()) if given.name == "count" else 0
        return _FiniteLaw(values, mass / mass.sum(), runs)
    if isinstance(given, Mapping):
        return _from_mapping(caller, name, given)
    return _from_sample(caller, name, given.final_size if isinstance(given, Outbreaks) else given)


def _from_scipy(caller: str, name: str, law: Any) -> Any:
    least = law.support()[0]
    if np.isnan(least):
        raise ModelError(
            Caller(caller), Argument(name), " is a SciPy distribution with invalid parameters."
        )
    if hasattr(law.dist, "xk"):  # it lists its values, which `loc` may have shifted
        return _FiniteLaw(law.dist.xk + (least - law.dist.xk[0]), law.dist.pk)
    return law


def _from_mapping(caller: str, name: str, probabilities: Mapping[Any, Any]) -> _FiniteLaw:
    values = checks.whole_array(caller, f"the values of {name}", list(probabilities))
    mass = checks.non_negative_array(caller, name, list(probabilities.values()), values)
    if abs(mass.sum() - 1) > _MASS_TOLERANCE:
        raise ModelError(
            Caller(caller),
            "the probabilities in ",
            Argument(name),
            f" add up to {mass.sum():.7g}, not 1.",
            InPython(" Give {value: probability}, or a list with one value for each run."),
        )
    return _FiniteLaw(values, mass)


def _from_sample(caller: str, name: str, given: Any) -> _FiniteLaw:
    try:
        sample = checks.whole_array(caller, name, given)
    except ModelError as error:
        raise ModelError(
            error.message,
            InPython(
                " Give a distribution, the result of simulate, or one count for each run; wrap an "
                "array of probabilities in exact.DiscreteLaw."
            ),
        ) from None
    values, counts = np.unique(sample, return_counts=True)
    return _FiniteLaw(values, counts / sample.size, sample.size)


def _values_with_mass(law: Any) -> np.ndarray:
    """The values round a SciPy distribution's median, out to where its mass is negligible."""
    centre = float(law.median())
    if _is_continuous(law):
        centre = round(centre)
    least, most = law.support()
    below = _tail_length(law, centre, -1, centre - least)
    above = _tail_length(law, centre, 1, most - centre)
    return centre + np.arange(-below, above + 1)


def _tail_length(law: Any, centre: float, direction: int, longest: float) -> int:
    """How many values to list on one side of the centre, found by doubling."""
    length = 16
    while length < _MOST_VALUES // 2 and length < longest:
        outer_half = centre + direction * np.arange(length // 2, length)
        if _mass_at(law, outer_half).max() < _NEGLIGIBLE:
            break
        length *= 2
    return math.ceil(min(length, longest))


def _mass_at(law: Any, values: np.ndarray) -> np.ndarray:
    """A SciPy distribution's mass at each value; a continuous one is rounded to whole numbers."""
    with np.errstate(all="ignore"):
        if _is_continuous(law):
            return _mass_between(law, values - 0.5, values + 0.5)
        return law.pmf(values)


def _mass_between(law: Any, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A continuous distribution's mass on intervals, from the tail that avoids cancellation."""
    upper = low > law.median()
    mass = np.where(upper, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
    return np.maximum(mass, 0)


def _tabulate(law: Any, values: np.ndarray) -> MassTable:
    mass = np.zeros(values.size)
    if isinstance(law, _FiniteLaw):
        mass[np.searchsorted(values, law.values)] = law.mass
        return MassTable(mass, 0.0, law.runs)
    finite = np.isfinite(values)
    mass[finite] = _mass_at(law, values[finite])
    # SciPy's masses add up to 1 only within rounding, which must not pass for a tail.
    listed = _values_with_mass(law)
    truncated = (
        listed.size > _MOST_VALUES // 2 and _mass_at(law, listed[[0, -1]]).max() >= _NEGLIGIBLE
    )
    return MassTable(mass, max(0.0, 1 - mass.sum()) if truncated else 0.0, 0)


def _on_cells(p: Any, q: Any) -> CommonMasses:
    """Two continuous distributions on cells so fine that neither density changes much within one.

    The cells' edges are the quantiles of both, evenly spaced in log-odds to resolve the tails.
    """
    tail = special.expit(-np.linspace(0, _LARGEST_LOG_ODDS, _QUANTILES_PER_TAIL))
    with np.errstate(all="ignore"):
        edges = np.concatenate([p.ppf(tail), p.isf(tail), q.ppf(tail), q.isf(tail)])
        edges = np.unique(np.append(edges[~np.isnan(edges)], [-math.inf, math.inf]))
        # Quantiles that differ by rounding alone would make a cell whose masses are noise.
        edges = edges[np.append(True, ~np.isclose(edges[1:], edges[:-1], rtol=1e-9, atol=0))]
        low, high = edges[:-1], edges[1:]
        first, second = (MassTable(_mass_between(law, low, high), 0.0, 0) for law in (p, q))
    return CommonMasses(low, high, first, second)
