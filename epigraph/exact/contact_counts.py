"""The distribution of the number of people whom one infective contacts, accurate in its tails.

Given the period Q it is binomial, so it is a sum of binomials over a quadrature rule for Q.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from epigraph.errors import library_warnings_ignored
from epigraph.kernels import kernel
from epigraph.model import Atoms, Constant, Period, Quantiles

TINY = 1e-302
"""Smaller probabilities count as zero, which keeps slow subnormal numbers out of the loops."""

_DEEPEST_LOGIT = 690.0  # a tail of about 1e-300
_PANEL_WIDTH = 6.0  # in the logit of the tail's mass
_NODES_PER_CALL = 4096


class Rule(NamedTuple):
    """A quadrature rule for a period, shortest first, and the mass of the tails left out."""

    values: np.ndarray
    weights: np.ndarray
    omitted: float


def period_rule(period: Period, people: int, deep: bool) -> Rule:
    """A rule that resolves the binomial distribution of contacts with this many people.

    A rare outcome can owe most of its probability to one extreme period, so a `deep` rule follows
    the tails to a mass of 1e-300, where SciPy can.
    """
    # A binomial term is at least 1.2 / √people wide in log Q. Powers of two share cached rules.
    halvings = max(0, math.ceil(math.log2(max(people, 1) / 6) / 2))
    return _rule(period, 2.0**-halvings, deep)


@lru_cache(maxsize=16)
def _rule(period: Period, step: float, deep: bool) -> Rule:
    if isinstance(period.table, Atoms):
        values, weights, omitted = _all_atoms(period, period.table)
    else:
        table = _deep_table(period) if deep else period.table
        values, weights = table.quadrature(step)
        omitted = float(special.expit(table.edges[0]) + special.expit(-table.edges[-1]))
    order = np.argsort(values, kind="stable")
    return Rule(values[order], weights[order], omitted)


@lru_cache(maxsize=16)
def _deep_table(period: Period) -> Quantiles:
    """A continuous period's table of quantiles, extended into both tails."""
    table = cast(Quantiles, period.table)
    order = table.coefficients.shape[1]
    low_edges, low = _tail(period.law, table.edges[0], order)
    high_edges, high = _tail(period.law, table.edges[-1], order)
    return Quantiles(
        np.concatenate([low_edges[::-1], table.edges, high_edges]),
        np.concatenate([low[::-1], table.coefficients, high]),
    )


def _all_atoms(period: Period, table: Atoms) -> Rule:
    """A discrete distribution's table, with the rare atoms on either side that it leaves out."""
    # SciPy keeps a distribution that was given as a list of values in `xk`.
    if isinstance(period, Constant) or hasattr(period.law.dist, "xk"):
        return Rule(*table, 0.0)
    steps = np.arange(1, 2**14)
    values = np.stack([table.values[0] - steps, table.values[-1] + steps])
    weights = period.law.pmf(values)
    kept = (weights > TINY) & (weights < 1e-25)
    omitted = float(weights[:, -1].sum() * steps.size)
    return Rule(
        np.append(table.values, values[kept]), np.append(table.weights, weights[kept]), omitted
    )


def _tail(law: Any, edge: float, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Further panels of log quantiles, outwards from the logit `edge`, while they can be trusted.

    Returns each panel's outer edge and its Chebyshev series.
    """
    sign = math.copysign(1.0, edge)
    outer = sign * np.arange(abs(edge) + _PANEL_WIDTH, _DEEPEST_LOGIT + 1, _PANEL_WIDTH)
    half = _PANEL_WIDTH / 2
    points = chebyshev.chebpts1(order)
    mass = special.expit(-np.abs(outer - half * sign + half * points[:, None]))
    logs = np.empty((order, 0))
    # One panel is tried first: where SciPy has to search for quantiles, it is slow and soon fails.
    for panels in (mass[:, :1], mass[:, 1:]):
        found = _trusted_logs(law, panels, upper=sign > 0)
        logs = np.hstack([logs, found])
        if found.shape != panels.shape:
            break
    series = chebyshev.chebfit(points, logs, order - 1).T if logs.size else logs.T
    return outer[: len(series)], series


def _trusted_logs(law: Any, mass: np.ndarray, upper: bool) -> np.ndarray:
    """Log quantiles of the leading columns of `mass` that the distribution function confirms."""
    invert, tail = (law.isf, law.sf) if upper else (law.ppf, law.cdf)
    with library_warnings_ignored(), np.errstate(all="ignore"):
        try:
            values = np.clip(invert(mass), 1e-300, 1e300)
        except (ValueError, RuntimeError, OverflowError):
            return mass[:, :0]
        # A quantile is confirmed if the true one lies within a relative 1e-11 of it.
        inner, outer = values * (1 - 1e-11), values * (1 + 1e-11)
        if not upper:
            inner, outer = outer, inner
        clipped = (values == 1e-300) | (values == 1e300)
        good = (tail(inner) >= mass) & (clipped | (tail(outer) <= mass))
    return np.log(values[:, np.logical_and.accumulate(good.all(axis=0))])


def contact_row(people: int, exposures: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ weight · Binomial(people, 1 − exp(−exposure)), as an array on 0 … people."""
    row, terms = np.zeros(people + 1), np.empty(people + 1)
    for first in range(0, exposures.size, _NODES_PER_CALL):
        batch = slice(first, first + _NODES_PER_CALL)
        _add_binomials(exposures[batch], weights[batch], terms, row)
    return row


@kernel
def _add_binomials(
    exposures: np.ndarray, weights: np.ndarray, terms: np.ndarray, row: np.ndarray
) -> None:
    """Add each weighted binomial distribution to `row`. `terms` is working space."""
    # Ratios outwards from the mode lose a rounding error a step; log-factorials would lose more.
    people = row.size - 1
    for node in range(exposures.size):
        if weights[node] < TINY:
            continue
        odds = math.expm1(exposures[node])
        mode = min(people, int((people + 1) * -math.expm1(-exposures[node])))
        least = TINY / weights[node]
        terms[mode] = total = 1.0
        low = high = mode
        while high < people and terms[high] > least:
            terms[high + 1] = terms[high] * (odds * (people - high) / (high + 1))
            high += 1
            total += terms[high]
        while low > 0 and terms[low] > least:
            terms[low - 1] = terms[low] * (low / (odds * (people - low + 1)))
            low -= 1
            total += terms[low]
        for k in range(low, high + 1):
            row[k] += terms[k] * (weights[node] / total)


@kernel
def remove_one(row: np.ndarray, people: int, top: int, total: float) -> int:
    """Turn the row for `people` into that for one fewer, in place, and return its new `top`.

    `top` is the last entry above zero. The sum is held at `total`, or rounding errors would add
    up over a long chain.
    """
    # k contacts remain if there were k and the person removed had none, or k + 1 and they had one.
    for k in range(min(top, people - 1) + 1):
        value = ((people - k) * row[k] + (k + 1) * row[k + 1]) / people
        row[k] = value if value > TINY else 0.0
    row[people] = 0.0
    while top > 0 and row[top] == 0:
        top -= 1
    found = 0.0
    for k in range(top, -1, -1):  # the long tail first, or it would be rounded away
        found += row[k]
    if found > 0:
        for k in range(top + 1):
            row[k] *= total / found
    return top
