"""The conditions on local mixing under which the survivors are Poisson.

Each person i needs a small set L_i that holds nearly all their local contacts, in and out:

    Σ v_ij  and  Σ v_ji,  over j outside L_i,  are small beside  g/λ_L,

and a *locality* M_i = {j : L_i meets L_j} that is small beside h·g². On a circle L_i is an arc
round i (Theorems 4.1 and 4.2), in overlapping groups it is i's groups (Theorem 4.3), and in
households L_i = M_i is the household (Theorem 4.6 and Corollary 4.7). Here, in any model, L_i is i
with their heaviest contacts.

    λ_L·v_ij  the local rates, with λ_L the largest total      g  the mean of P(S = 1)
    max |L_i|  `neighbourhood`      max |M_i|  `locality`      the larger sum  `weight_outside`

Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, Theorem 3.1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from epigraph.errors import NoTheoryError
from epigraph.messages import Argument
from epigraph.model import Model, checks, require_model
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.numerics.arithmetic import HUGE
from epigraph.theory.poisson.isolation import Isolation

_MOST_WORK = 2e8
"""The most pairs of neighbourhoods that are compared."""


class Localities(NamedTuple):
    """The quantities in the conditions of Ball and Neal's Theorem 3.1."""

    neighbourhood: int
    """The most people in anyone's L_i, themself included."""
    locality: int
    """The most people in anyone's M_i. It must be small beside `h_g_squared`."""
    weight_outside: float
    """The largest weight of anyone's local contacts, in or out, that lies outside their L_i."""
    g: float
    """The mean chance of a local susceptibility set of one."""
    h_g_squared: float
    """h·g²."""


def _neighbourhoods(weights: sparse.csr_array, outside: float) -> tuple[sparse.csr_array, float]:
    """L_i as rows, and the weight outside. Contacts of equal weight stay or go together."""
    # Each person's contacts, in or out, from the lightest to the heaviest.
    pairs = (weights + weights.T).tocoo()
    order = np.lexsort((pairs.data, pairs.row))
    i, j, together = pairs.row[order], pairs.col[order], pairs.data[order]
    # Capped, or a heavy contact in one row would swallow the digits of the rows after it.
    capped = [np.minimum(weights[a, b], 2 * outside or 1.0) for a, b in ((i, j), (j, i))]
    totals = np.cumsum([np.append(0, each) for each in capped], axis=1)
    # For each contact, the total weight of that person's contacts that are no heavier.
    last = np.append((np.diff(i) > 0) | (np.diff(together) > 1e-12 * together[1:]), True)
    ends = np.flatnonzero(last)[np.cumsum(last) - last] + 1
    lighter = (totals[:, ends] - totals[:, np.searchsorted(i, i)]).max(axis=0)
    kept = (lighter > outside) | (outside == 0)
    members = sparse.csr_array((np.ones(kept.sum()), (i[kept], j[kept])), weights.shape)
    return members + sparse.eye_array(weights.shape[0]), float(lighter[~kept].max(initial=0))


@shows_progress
def localities(model: Model, *, outside: float | None = None) -> Localities:
    """How far people's local contacts reach: the conditions for a Poisson limit of the survivors.

    The limit needs localities that are small beside h·g², with little weight outside them. The
    conditions are on a sequence of models, so no verdict is given for one.

    Parameters
    ----------
    model
        An epidemic with fixed pair rates.
    outside
        The weight of a person's local contacts that may be left out of their neighbourhood, where
        the busiest person's add up to 1. By default g/10, over that person's mean number of local
        contacts if it is above 1.

    Returns
    -------
    Localities
        With `neighbourhood`, `locality`, `weight_outside`, `g` and `h_g_squared`.

    References
    ----------
    Ball and Neal (2004), Theorems 3.1, 4.1 to 4.3 and 4.6.

    Examples
    --------
    >>> import epigraph as eg
    >>> found = eg.theory.localities(eg.Model(eg.Circle(1000, p=0.5), eg.Global(rate=6.0)))
    >>> found.neighbourhood, found.locality, found.weight_outside, round(found.h_g_squared, 1)
    (3, 5, 0.0, 62.4)
    """
    isolation = Isolation(require_model("theory.localities", model))
    rates, g = isolation.local.rates.tocsr(), isolation.g
    rates.data = np.minimum(rates.data, HUGE)
    rates.eliminate_zeros()
    busiest = rates.sum(axis=1).max()
    h_g_squared = model.n_susceptible * g * g
    if outside is None:
        outside = g / 10 / max(busiest * min(model.period.mean, HUGE), 1)
    outside = checks.probability("theory.localities", "outside", outside)
    if not busiest:
        return Localities(1, 1, 0.0, g, h_g_squared)
    members, weight = _neighbourhoods(rates / busiest, outside)
    if np.square(members.sum(axis=0)).sum() > _MOST_WORK:
        raise NoTheoryError(
            "The localities are too large to list; allow more weight ", Argument("outside"), "."
        )
    meeting = (members @ members.T).tocsr()
    neighbourhood, locality = (int(np.diff(x.indptr).max()) for x in (members, meeting))
    return Localities(neighbourhood, locality, weight, g, h_g_squared)
