"""Minor outbreaks: the total progeny T of the branching process (Andersson's τ).

    h(x) = E[x^C·exp(−λA(1 − h(x)))]          E[x^T] = h(x)^m

This is the equation in `extinction` with a factor x for each case. It is solved on a circle of
complex x and inverted (`coefficients`), unless `dwass` has a closed form. The epidemic follows
this law until about n^(2/3) cases; `compare.path_closeness` measures how closely (Theorem 2.5).

    1 − h(x)  `success`      the right side  `later`      1 − E[x^T]  `first`

Barbour and Utev (2004), Approximating the Reed–Frost epidemic process, Corollary 2.7.
Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, Theorem 1.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from epigraph.errors import NoTheoryError, warn
from epigraph.exact import DiscreteLaw
from epigraph.messages import Argument, Call, InPython, Message
from epigraph.model import Atoms, Model, checks
from epigraph.theory.branching import extinction
from epigraph.theory.branching.dwass import gamma_shape, log_total_progeny
from epigraph.theory.branching.threshold import threshold
from epigraph.theory.call_progress import report_step, shows_progress
from epigraph.theory.limit import (
    FEWEST_SAMPLES,
    SAMPLES,
    Limit,
    checked_arguments,
    limit_of,
    sampled_limit,
)
from epigraph.theory.local.local_laws import Clumps
from epigraph.theory.major.outbreak import take_off_probability
from epigraph.theory.numerics.arithmetic import HUGE, TINY
from epigraph.theory.numerics.arrays import coefficients, in_blocks, indicator, interpolation
from epigraph.theory.numerics.roots import UPPER_BOUND
from epigraph.theory.validity.influential_people import check_saturation

Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A function of the chances of `success` and of x, with a row for each point on the circle."""

LARGEST_INVERTED = 2048
"""The largest size whose chance is found by inversion, unless a call asks for more."""
_LARGEST_IN_CLOSED_FORM = 2**20
_LARGEST_EXACT_GROUP = 12  # on complex numbers the household recursion loses a digit in two people
_MOST_WORK = 5e5  # cases times sizes
_MOST_ROUNDS = 5000
_SECANT_ROUNDS = 100
"""After these rounds only plain iteration is used, which is slow but sure."""
_NEGLIGIBLE_TAIL = 1e-9
"""By default the table goes on until only this share of minor outbreaks is left out."""
_NOTICEABLE_TAIL = 0.01
"""If the bounds on work leave out more than this share, there is a warning."""


def _one_rate(limit: Limit) -> bool:
    """Whether all global contacts are mass action of one type."""
    return limit.types.contact_types == limit.types.mixing_types == 1


def _tabulated(limit: Limit) -> tuple[Transform, Transform] | None:
    """`later` and `first` from a table of the joint law of C and A, where there is one."""
    if not _one_rate(limit):
        return None
    weights = extinction.contact_weights(limit).sum(axis=0)
    clumps = limit.local.clumps(weights)
    if clumps is None:
        return None
    scale = 2 * weights.sum() or 1.0

    def transform(clumps: Clumps) -> Transform:
        """E[x^C·exp(−λA·success)] over some clumps."""
        # The shift puts all values of λA that are small beside 1/success into one panel.
        nodes, matrix = interpolation(1 + limit.types.rates[0, 0] * clumps.infectiousness * scale)
        nodes = np.maximum(nodes - 1, 0) / scale
        by_size = indicator(clumps.sizes, clumps.sizes.max() + 1, clumps.weights)
        table = (by_size.T @ matrix).toarray()

        def failure(success: np.ndarray, x: np.ndarray) -> np.ndarray:
            return polynomial.polyval(x, table @ np.exp(-success * nodes).T, tensor=False)

        return partial(in_blocks, failure, nodes.size + len(table))

    if limit.types.listed_initial:
        initial: list[Any] = limit.local.initial_clumps()
    else:
        initial = [(limit.local.clumps(extinction.index_weights(limit)), limit.model.n_initial)]
    failure = transform(clumps)
    factors = [(transform(each), copies) for each, copies in initial]
    return (
        lambda success, x: weights.sum() - failure(success, x)[:, None],
        lambda success, x: 1 - np.prod([each(success, x) ** k for each, k in factors], axis=0),
    )


def _solve(later: Transform, top: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The fixed point for each x: the only one whose distance from `top` is at most `top`."""
    solved = np.empty((x.size, top.size), complex)
    moving = np.arange(x.size)  # the points on the circle that have not converged yet
    point = top * (1 - x[:, None] / 2)
    last_image = last_step = np.zeros_like(point)
    for round_ in range(_MOST_ROUNDS):
        report_step(f"inverting the generating function, round {round_ + 1}")
        image = later(point, x[moving])
        step = image - point
        # A secant step (Anderson acceleration of depth one), taken where it stays in that disc.
        change = step - last_step
        mix = (change.conj() * step).sum(axis=1) / (np.sum(np.abs(change) ** 2, axis=1) + TINY)
        secant = image - mix[:, None] * (image - last_image)
        safe = (np.abs(top - secant) <= top).all(axis=1) & (0 < round_ < _SECANT_ROUNDS)
        solved[moving] = image
        point = np.where(safe[:, None], secant, image)
        going = ~(np.abs(step).max(axis=1) <= 2e-14 * top.max())
        if not going.any():
            return solved
        moving, point = moving[going], point[going]
        last_image, last_step = image[going], step[going]
    raise NoTheoryError(
        "The branching process's equation did not converge; use ", Call("simulate"), "."
    )


def _coarse(limit: Limit) -> Limit:
    """The limit with all periods that are too short for any contact in one small rule."""
    types = limit.types
    values, weights = types.quadrature
    rate = types.rates.sum(axis=1).max(initial=0) * types.susceptibility.max()
    if types.edge_rate is not None and types.edge_rate < np.inf:
        degrees = types.degree_law.plain.values if types.degree_law else types.degree
        rate += types.edge_rate * degrees.max() * types.susceptibility.max()
    scale = min(2 * rate * types.infectivity.max() + limit.local.fastest, HUGE)
    nodes, matrix = interpolation(1 + values * scale)
    if not scale or nodes.size >= values.size or nodes[0] == 1:
        return limit
    rule = Atoms(np.maximum(nodes - 1, 0) / scale, weights @ matrix)
    return Limit(limit.model, limit.local.among(dataclasses.replace(types, quadrature=rule)))


def _by_inversion(limit: Limit) -> tuple[Callable[[int], np.ndarray], int]:
    """The chances of m … k cases as a function of k, and the largest k that is worth its time."""
    most, m = LARGEST_INVERTED, limit.model.n_initial
    if tabulated := _tabulated(limit):
        later, first = tabulated
    else:
        coarse = limit if limit.batches else _coarse(limit)
        cases = coarse.local.infectives.infectiousness.size
        later = partial(in_blocks, partial(extinction.extinction_equation, coarse), cases)
        first = partial(in_blocks, partial(extinction.initial_success, coarse), cases)
        most = int(np.clip(_MOST_WORK / cases, 64, LARGEST_INVERTED))
    top = extinction.extinction_equation(
        limit, np.full((1, limit.types.contact_types), UPPER_BOUND)
    )

    def chances(last: int) -> np.ndarray:
        return coefficients(lambda x: 1 - first(_solve(later, top, x), x), last)[m:]

    return chances, most


def _closed_form(limit: Limit) -> Callable[[int], np.ndarray] | None:
    """The same by Dwass's formula, where it applies."""
    m, shape = limit.model.n_initial, gamma_shape(limit.types.period)
    unequal = limit.local.has_contacts or np.ptp(limit.types.infectivity)
    if not shape or unequal or not _one_rate(limit):
        return None
    r0 = threshold(limit)
    return lambda last: np.exp(log_total_progeny(np.arange(m, last + 1.0), m, r0, shape))


def minor_of(limit: Limit, largest: int | None = None) -> DiscreteLaw:
    """`minor_outbreak` from a limit."""
    m = limit.model.n_initial
    minor = 1 - take_off_probability(limit)
    check_saturation(limit.types)
    chances, most = _closed_form(limit), _LARGEST_IN_CLOSED_FORM
    method = "total progeny of the branching process"
    if chances is not None:
        method += ", in closed form"
    if not minor:
        return DiscreteLaw([0.0], m, method=limit.describe(method))
    if chances is None:
        chances, most = _by_inversion(limit)
    if largest is None and m > most / 2:
        raise NoTheoryError(
            f"{m:,} index cases are too many for the distribution of a minor outbreak.",
            InPython(" Use theory.normal_limit."),
        )
    last = largest or min(max(64, 2 * m), most)
    while True:
        table = chances(last)
        missing = minor - table.sum()
        if largest or last >= most or missing < _NEGLIGIBLE_TAIL * minor + 1e-11:
            break
        # The tail is near geometric, which suggests how far to go: with 30% to spare, and by a
        # factor between 1.5 and 16.
        log_fall = math.log(missing / (_NEGLIGIBLE_TAIL * minor))
        ahead = 1.3 * log_fall * missing / max(table[-1], TINY)
        last = int(min(max(last + ahead, 1.5 * last), 16 * last, most))
    if not largest and missing > max(_NOTICEABLE_TAIL * minor, _NEGLIGIBLE_TAIL):
        warn(
            f"Minor outbreaks of more than {last:,} cases, which have probability {missing:.2g}, "
            "are left out.",
            InPython(" Raise ", Argument("largest"), "."),
        )
    return DiscreteLaw(table / max(table.sum(), 1), m, max(missing, 0.0), limit.describe(method))


def limit_for_minor(caller: str, model: Model, rng: Any, samples: int) -> tuple[Limit, Limit]:
    """The model's limit, and the one from which to take the law of a minor outbreak."""
    model, seed, samples = checked_arguments(caller, model, rng, samples)
    limit = limit_of(caller, model, seed, samples)
    large = any(household.size > _LARGEST_EXACT_GROUP for household in limit.local.households)
    if (large or limit.batches) and not _one_rate(limit):
        # No table sums up such a sample, so every case in it is visited for every size.
        return limit, sampled_limit(model, seed, max(samples // 10, FEWEST_SAMPLES))
    if large:
        return limit, sampled_limit(model, seed, samples)
    return limit, limit


@shows_progress
def minor_outbreak(
    model: Model, *, largest: int | None = None, rng: Any = None, samples: int = SAMPLES
) -> DiscreteLaw:
    """The distribution of the number of all cases in the branching process, initial ones too.

    It holds until about n^(2/3) cases (Barbour and Utev 2004). Above the threshold the distribution
    is defective: `.pmf(k)` is the chance of exactly k cases, `.defect` that of a major outbreak,
    and `.conditional()` the distribution given a minor one.

    Parameters
    ----------
    model
        The epidemic.
    largest
        The last size to compute. By default, enough to leave out a mass of 1e-9, within bounds on
        the work; `.neglected` is what was left out.
    rng, samples
        As in `r0`. Groups of more than 12 are sampled here too; with `Mixing` or
        `Configuration`, a tenth of `samples` is used.

    Returns
    -------
    DiscreteLaw
        From the number of initial infectives up; defective above the threshold.

    References
    ----------
    Barbour and Utev (2004), Corollary 2.7.

    Andersson (1998), Theorem 1.

    Dwass (1969).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=1000, period=eg.Exponential())
    >>> law = eg.theory.minor_outbreak(model)
    >>> law.pmf([1, 2]).round(4), round(law.defect, 4), round(law.conditional().mean(), 4)
    (array([0.3333, 0.0741]), 0.5, 2.0)
    """
    limit = limit_for_minor("minor_outbreak", model, rng, samples)[1]
    if largest is not None:
        largest = checks.whole("theory.minor_outbreak", "largest", largest, model.n_initial)
        checks.fits_in_memory(
            f"A distribution on {largest:,} sizes",
            400 * largest,
            Message("Lower ", Argument("largest"), "."),
        )
    return minor_of(limit, largest)
