"""Whether the branching process of clumps dies out.

    1 − q = 1 − E[exp(−λA(1 − q))]          P(it survives) = 1 − q^m

with q the smallest root (Scalia-Tomba's γ; Andersson's ϑ is 1 − q^m). On a random graph the
equation is s = E[G₁(1 − P + Ps)], where P = 1 − exp(−βQ), and q = E[G(1 − P + Ps)]. The unknown
here is the complement, which keeps its digits near the threshold, one for each contact type.

    1 − q, 1 − s  `success`            the right side  `extinction_equation`
    1 − q^m       `initial_success`    λ, A  see `local_laws`      G, G₁  see `population.stubs`

There are m initial infectives, β is the rate on an edge and Q the period. The function for users,
with its checks, is in `major.outbreak`.

With `x`, each case also carries the factor x, which gives the generating function in `progeny`.

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89.
Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, Theorem 1.
Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.5.
"""

from typing import Any

import numpy as np

from epigraph.theory.branching.threshold import is_supercritical
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import Limit, cached_on_limit
from epigraph.theory.numerics.arithmetic import at_least_one, either
from epigraph.theory.numerics.roots import largest_fixed_point
from epigraph.theory.population.types import UNLISTED


@cached_on_limit
def contact_weights(limit: Limit) -> Any:
    """How each contact type (rows) weighs the people whose `clump_success` is known."""
    return limit.types.contact_targets.T @ limit.local.to_types


@cached_on_limit
def index_weights(limit: Limit) -> np.ndarray:
    """How a random initial infective weighs them."""
    weights = (limit.types.share * (limit.types.status == UNLISTED)) @ limit.local.to_types
    return weights / weights.sum()


def _global_success(limit: Limit, success: np.ndarray, x: np.ndarray | None) -> np.ndarray:
    each = limit.local.global_success(success)
    return each if x is None else either(1 - x[:, None], each)


def extinction_equation(limit: Limit, success: np.ndarray, x: Any = None) -> np.ndarray:
    """The chances of success that follow from each row of such chances, one clump further back."""
    clumps = limit.local.clump_success(_global_success(limit, success, x))
    return limit.types.per_contact_type(contact_weights(limit), clumps.swapaxes(1, 2)).T


def initial_success(limit: Limit, success: np.ndarray, x: Any = None) -> np.ndarray:
    """The chance that someone in the initial infectives' clumps makes a successful contact."""
    each = _global_success(limit, success, x)
    if limit.types.listed_initial:
        return limit.local.initial_clump_success(each)
    one = limit.local.clump_success(each)[0] @ index_weights(limit)
    return at_least_one(one, limit.model.n_initial)


def survival_probability(limit: Limit) -> Estimate:
    """1 − q^m."""

    def equation(limit: Limit, success: np.ndarray) -> np.ndarray:
        return extinction_equation(limit, success[None])[0]

    def survival(limit: Limit, success: np.ndarray) -> np.ndarray:
        return initial_success(limit, success[None])[0]

    live = np.full(limit.types.contact_types, is_supercritical(limit))
    success = largest_fixed_point(lambda success: equation(limit, success), live)
    if not success.any():
        return Estimate(0.0, method=limit.describe("the branching process dies out"))
    return limit.share_at_fixed_point(
        success, equation, survival, "survival of the branching process"
    )
