"""The whole law of the final size.

    P(size = k) = P(T = k) + P(major)·(the normal density at k)

    T  see `branching.progeny`      P(major)  `major`      the density  see `normal`

Barbour and Utev (2004), Approximating the Reed–Frost epidemic process, Corollaries 2.7
and 3.4.
Scalia-Tomba (1990), On the asymptotic final size distribution of epidemics in heterogeneous
populations, section 3.5.
"""

from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError, warn
from epigraph.exact import DiscreteLaw
from epigraph.messages import Call, InPython
from epigraph.model import Model, checks, critical_outbreak_size
from epigraph.theory.branching.progeny import LARGEST_INVERTED, limit_for_minor, minor_of
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.limit import SAMPLES
from epigraph.theory.major.normal import MANY_INDEX_CASES, local_normal_of
from epigraph.theory.major.outbreak import attack_rate_of, can_take_off, take_off_probability
from epigraph.theory.message_parts import USE_SIMULATION

_NEGLIGIBLE_WEIGHT = 1e-3
"""A part of a mixture that has no possible size is dropped if it weighs no more than this."""


def size_mixture(model: Model, parts: list[tuple[float, DiscreteLaw]], method: str) -> DiscreteLaw:
    """A mixture of laws of the final size, each cut to the possible sizes and given its weight."""
    first = model.n_initial
    last = min(model.n - model.n_immune, max(law.values[-1] for _, law in parts))
    checks.fits_in_memory("The whole distribution", 40 * last, "Take its two parts one at a time.")
    table = np.zeros(last - first + 1)
    for weight, law in parts:
        if law.cdf(last):
            part = law.conditional(first, last)
            table[part.start - first :][: part.probabilities.size] += weight * part.probabilities
        elif weight > _NEGLIGIBLE_WEIGHT:
            raise NoTheoryError(
                "The susceptibles are too few for the branching process of so many index cases. "
                "Use ",
                InPython("exact.final_size or "),
                Call("simulate"),
                ".",
            )
    return DiscreteLaw(table / table.sum(), first, method=method)


@shows_progress
def final_size(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> DiscreteLaw:
    """The whole distribution of the final size: `minor_outbreak` and `local_normal_limit`, joined.

    The weight of the major part is `outbreak_probability`. Below the threshold it is the minor
    part alone, or the normal part alone if the initial infectives are many.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    DiscreteLaw
        On the possible final sizes, the initial infectives included.

    References
    ----------
    Barbour and Utev (2004), Corollaries 2.7 and 3.4.

    Scalia-Tomba (1990), section 3.5.

    Examples
    --------
    >>> import epigraph as eg
    >>> law = eg.theory.final_size(eg.Model(eg.Global(rate=2.0), n=1000, period=eg.Exponential()))
    >>> round(float(law.pmf(1)), 3), round(float(law.sf(500)), 3)
    (0.333, 0.5)
    """
    limit, minor_limit = limit_for_minor("final_size", model, rng, samples)
    major = float(take_off_probability(limit))
    largest_minor = min(critical_outbreak_size(model.n), LARGEST_INVERTED / 4)
    many_cases = model.n * attack_rate_of(limit) > largest_minor
    if major > 1 - 1e-10 or (
        not can_take_off(limit) and model.n_initial >= MANY_INDEX_CASES and many_cases
    ):
        return local_normal_of(limit)
    parts = [(1 - major, minor_of(minor_limit))]
    method = "total progeny"
    if major:
        parts.append((major, local_normal_of(limit)))
        method += " joined with the local normal limit"
    elif many_cases:
        warn("So near the threshold, outbreaks outgrow the branching process. ", USE_SIMULATION)
    return size_mixture(model, parts, limit.describe(method))
