"""The laws of the size of a local clump, C, and of a local susceptibility set, S.

    E[C] = E[S],

since both count the ordered pairs that a chain of local contacts joins. The laws themselves differ.

Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, section 2.3.
"""

from typing import Any

from epigraph.exact import DiscreteLaw
from epigraph.model import Model
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.limit import SAMPLES, checked_arguments, sampled_limit
from epigraph.theory.local.local_laws import LocalLaws
from epigraph.theory.structure import exact_local_laws


def _laws(model: Model, seed: int, samples: int) -> LocalLaws:
    return exact_local_laws(model) or sampled_limit(model, seed, samples, means_only=True).local


@shows_progress
def clump_size(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> DiscreteLaw:
    """The distribution of C: a random person, and all whom they would infect by local contacts.

    The person is not immune. A distribution measured on sampled graphs also has `.stderr`, an array
    that follows `.probabilities`, and `.mean_stderr`.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    DiscreteLaw
        On 1, 2, …

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({4: 250}, rate=2.0), period=eg.Exponential())
    >>> eg.theory.clump_size(model).probabilities.round(3)
    array([0.333, 0.122, 0.141, 0.403])
    """
    return _laws(*checked_arguments("clump_size", model, rng, samples)).size_law(clump=True)


@shows_progress
def susceptibility_set_size(
    model: Model, *, rng: Any = None, samples: int = SAMPLES
) -> DiscreteLaw:
    """The distribution of S: a random person, and all with a chain of local contacts to them.

    It has the mean of `clump_size`, but another shape (Ball and Neal 2004).

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    DiscreteLaw
        On 1, 2, …, with standard errors as in `clump_size`.

    References
    ----------
    Ball and Neal (2004), section 2.3.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({4: 250}, rate=2.0), period=eg.Exponential())
    >>> eg.theory.susceptibility_set_size(model).probabilities.round(3)
    array([0.216, 0.22 , 0.297, 0.266])
    """
    return _laws(*checked_arguments("susceptibility_set_size", model, rng, samples)).size_law(
        clump=False
    )
