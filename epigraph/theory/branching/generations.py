"""An outbreak generation by generation, where there are no local layers.

From a few initial infectives, the number Y(t) in generation t is that of a branching process:

    E[x^Y(t)] = g(g₁(… g₁(x) …))^m,   with g₁ applied t − 1 times               (Theorem 1)

where g and g₁ generate the offspring of an initial and of a later case. From many, the share still
susceptible follows the final-size equation, iterated from no pressure:

    (1 − μ)·G(1 − p + p·s(t)),   s(t + 1) = (1 − μ)·G₁(1 − p + p·s(t))           (Theorem 2)

    1 − g₁(1 − y)  `extinction_equation`      1 − g(1 − y)^m  `initial_success`
    p·(1 − s(t))   `pressure`                 p, G, G₁        see `population.stubs`

There are m initial infectives, a share μ of all people.

Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError, warn
from epigraph.exact import DiscreteLaw
from epigraph.messages import Argument, Call, InPython
from epigraph.model import Model, checks
from epigraph.theory.branching import extinction
from epigraph.theory.branching.threshold import threshold
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.limit import Limit, global_limit
from epigraph.theory.major.final_size import attacked, final_size_equation
from epigraph.theory.major.outbreak import final_pressure
from epigraph.theory.numerics.arithmetic import huge_as_infinite
from epigraph.theory.numerics.arrays import coefficients, in_blocks
from epigraph.theory.validity.tipping_points import check_early_growth

_MOST_GENERATIONS = 200_000
_MOST_NEGLECTED = 1e-6
"""The chance that may lie beyond `largest` without a warning."""
_MEAN_TOLERANCE = 0.05
"""The branching process holds while its mean is within this share of the epidemic's."""


def _law_from_generating_function(
    limit: Limit, function: Callable[[np.ndarray], Any], largest: int, method: str
) -> DiscreteLaw:
    """The law whose generating function is `function` of the chance that a contact is counted."""
    if limit.types.thresholds:
        limit.types.threshold_infection.require_poisson_offspring()
        check_early_growth(limit.types, threshold(limit))
    infects = np.ravel(limit.types.contact_targets.sum(axis=0))
    cases = limit.local.infectives.infectiousness.size
    table = coefficients(lambda x: in_blocks(function, cases, np.outer(1 - x, infects)), largest)
    table = table[: np.flatnonzero(table).max(initial=0) + 1] / max(table.sum(), 1)
    return DiscreteLaw(table, 0, max(1 - table.sum(), 0.0), method)


@shows_progress
def offspring(model: Model, *, index_case: bool = False, largest: int = 256) -> DiscreteLaw:
    """The distribution of the number whom one early case infects: the branching process itself.

    On a random graph the index case has offspring by G and later cases by G₁ (Andersson 1998,
    Theorem 1), so the mean for later cases is `r0`.

    Parameters
    ----------
    model
        An epidemic without local layers.
    index_case
        Whether the case is an initial infective, or a later one.
    largest
        The last number to compute; chances beyond it are `.neglected`.

    Returns
    -------
    DiscreteLaw
        On 0, 1, …

    References
    ----------
    Andersson (1998), Theorem 1.

    Scalia-Tomba (1990), section 3.5.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({3: 1}, n=1000, p=0.5))
    >>> eg.theory.offspring(model).pmf([0, 1, 2, 3]).round(6)
    array([0.25, 0.5 , 0.25, 0.  ])
    """
    limit = global_limit("offspring", model)
    index_case = checks.flag("theory.offspring", "index_case", index_case)
    largest = checks.whole("theory.offspring", "largest", largest, 1)
    types = limit.types
    if index_case:
        weights = types.present * types.initial_chance @ limit.local.to_types
    elif types.contact_types > 1:
        raise NoTheoryError(
            "Later cases are of several types, each with its own offspring. Use ",
            Argument("index_case", True),
            InPython(", theory.r0 or theory.minor_outbreak"),
            ".",
        )
    else:
        weights = extinction.contact_weights(limit).sum(axis=0)
    if not weights.any():
        raise NoTheoryError("Nobody can be infected, so there are no later cases.")

    def none_counted(counted: np.ndarray) -> np.ndarray:
        # A later case has one stub set aside: the one along which it was infected.
        any_counted = limit.local.global_success(counted)[0 if index_case else -1]
        return 1 - any_counted @ weights / weights.sum()

    method = "offspring in the branching process"
    return _law_from_generating_function(limit, none_counted, largest, method)


@shows_progress
def generation_size(model: Model, t: int, *, largest: int = 1024) -> DiscreteLaw:
    """The distribution of the number of cases in generation t, from a few initial infectives.

    It is that of the branching process, and so holds while the cases so far are few beside n; it
    warns where they are not. For many initial infectives use `generations`.

    Parameters
    ----------
    model
        An epidemic without local layers.
    t
        The generation; 0 is the initial infectives.
    largest
        The last number to compute; chances beyond it are `.neglected`, with a warning above 1e-6.

    Returns
    -------
    DiscreteLaw
        Its `.pmf(0)` is the chance that the outbreak has ended by generation t.

    References
    ----------
    Andersson (1998), Theorem 1.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({3: 1}, n=10_000, p=0.8))
    >>> round(eg.theory.generation_size(model, 3).mean(), 6)  # 2.4 × 1.6 × 1.6
    6.144
    """
    limit = global_limit("generation_size", model)
    t = checks.whole("theory.generation_size", "t", t)
    largest = checks.whole("theory.generation_size", "largest", largest, 1)
    method = f"generation {t} of the branching process"
    if not t:
        return DiscreteLaw([1.0], model.n_initial, method=method)

    if limit.types.thresholds and huge_as_infinite(threshold(limit)) == np.inf:
        raise NoTheoryError(
            "With these thresholds the first generation grows with n; use ", Call("simulate"), "."
        )

    def none_counted(counted: np.ndarray) -> np.ndarray:
        for _ in range(t - 1):
            counted = extinction.extinction_equation(limit, counted)
        return 1 - extinction.initial_success(limit, counted)

    law = _law_from_generating_function(limit, none_counted, largest, method)
    if law.neglected > _MOST_NEGLECTED:
        warn(
            f"A chance of {law.neglected:.2g} lies beyond {largest:,} cases. Raise ",
            Argument("largest"),
            ".",
        )
    # The same mean with susceptibles used up, against the mean without.
    pressure = np.zeros(limit.types.contact_types)
    for _ in range(t):
        before, pressure = pressure, final_size_equation(limit, pressure)
    expected = model.n * (attacked(limit, pressure) - attacked(limit, before))
    differs = abs(expected - law.mean()) > _MEAN_TOLERANCE * law.mean() + _MOST_NEGLECTED
    if differs and law.neglected <= _MOST_NEGLECTED:
        warn(
            f"By generation {t} the epidemic has left the branching process: among these "
            f"{model.n:,} people it has about {expected:.3g} cases, not {law.mean():.3g}. Use ",
            InPython("theory.generations or "),
            Call("simulate"),
            ".",
        )
    return law


@shows_progress
def generations(model: Model) -> np.ndarray:
    """The share of all people still susceptible after generation 0, 1, …, until it settles.

    On a random graph it is (1 − μ)·G(x(s(t))), with s(t + 1) = (1 − μ)·G₁(x(s(t))) (Andersson 1998,
    Theorem 2). Differences give the new cases. It holds when the initial infectives are many; with
    few, the path has this shape after a random delay.

    Parameters
    ----------
    model
        An epidemic without local layers.

    Returns
    -------
    ndarray
        A share of n for each generation.

    References
    ----------
    Andersson (1998), Theorem 2.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({4: 1}, n=1000, p=0.5), initial=10)
    >>> eg.theory.generations(model)[:3].round(6)
    array([0.99    , 0.970348, 0.941848])
    """
    limit = global_limit("generations", model)
    present = limit.types.present.sum()
    final = attacked(limit, final_pressure(limit))
    pressure = np.zeros(limit.types.contact_types)
    path = []
    for _ in range(_MOST_GENERATIONS):
        path.append(attacked(limit, pressure))
        if final - path[-1] <= 1e-10 * final:
            return np.maximum(present - np.array(path), 0)
        pressure = final_size_equation(limit, pressure)
    raise NoTheoryError(
        f"So near the threshold the outbreak lasts over {_MOST_GENERATIONS:,} generations.",
        InPython(" theory.attack_rate gives its end."),
    )
