"""Two measures of how far apart two distributions are."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from epigraph.compare.masses import MassTable, common_masses
from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller
from epigraph.model import checks

_RANGES_SHOWN = 5


class Distance(float):
    """A distance, with the part of it that sampling alone would explain.

    `noise` is the mean distance that samples of this size would show if the two distributions were
    equal. It is 0 between two distributions.

    Parameters
    ----------
    value
        The distance.
    noise
        What sampling alone would give.
    """

    noise: float

    def __new__(cls, value: float, noise: float = 0.0) -> Self:
        self = super().__new__(cls, value)
        self.noise = float(noise)
        return self

    def __repr__(self) -> str:
        if not self.noise:
            return repr(float(self))
        return f"{self:.4g} (sampling alone gives about {self.noise:.2g})"


@dataclass(frozen=True)
class Closeness:
    """Relative closeness RC(ε, η): |log P/Q| ≤ ε on a typical set that misses at most η of each."""

    epsilon: float
    """The least such ε. It is infinite if either has more than η where the other has none."""
    eta: float
    typical: tuple[tuple[float, float], ...]
    """The typical set, as ranges that include both ends."""
    outside: tuple[float, float]
    """The mass of each distribution outside the typical set."""

    def is_typical(self, value: ArrayLike) -> Any:
        """Whether an outcome is one for which either likelihood may stand in for the other.

        Parameters
        ----------
        value
            An outcome, or an array of them.

        Returns
        -------
        bool or numpy.ndarray
            In the shape of `value`.
        """
        low, high = np.reshape(self.typical, (-1, 2)).T
        ranges_begun = np.searchsorted(low, value, "right")
        ranges_ended = np.searchsorted(high, value)
        return (ranges_begun > ranges_ended)[()]  # a scalar for a scalar

    def __float__(self) -> float:
        return self.epsilon

    def __repr__(self) -> str:
        shown = self.typical[:_RANGES_SHOWN]
        ranges = [f"{a:.8g}" if a == b else f"{a:.8g} … {b:.8g}" for a, b in shown]
        if len(self.typical) > _RANGES_SHOWN:
            ranges.append(f"and {len(self.typical) - _RANGES_SHOWN:,} more")
        return f"<ε = {self.epsilon:.4g} at η = {self.eta:g}; typical: {', '.join(ranges)}>"


def total_variation(p: Any, q: Any) -> Distance:
    """The largest difference between the probabilities that two distributions give to one event.

    Parameters
    ----------
    p, q
        Each a distribution (from `exact`, `theory` or SciPy, or `{value: probability}`), the result
        of `simulate` (its final sizes), or one count for each run, such as `runs.survivors`. Beside
        counts, a continuous distribution is rounded to whole numbers.

    Returns
    -------
    Distance
        A float. Samples always differ a little from their distribution; `.noise` says by how much.

    Examples
    --------
    >>> from scipy import stats
    >>> round(total_variation(stats.binom(100, 0.02), stats.poisson(2)), 5)
    0.00457
    """
    _, _, first, second = common_masses("compare.total_variation", p, q)
    distance = (np.abs(first.mass - second.mass).sum() + abs(first.unlisted - second.unlisted)) / 2
    return Distance(min(1.0, distance), _sampling_noise(first, second))


def _sampling_noise(first: MassTable, second: MassTable) -> float:
    """The mean distance that sampling alone would give, if the two distributions were equal.

    That is half the sum, over the outcomes, of the mean absolute deviation of a frequency. For a
    binomial count X of n trials with chance p, de Moivre's formula is
    E|X − np| = 2m(1 − p)·P(X = m), with m the least whole number above np.
    """
    from scipy import stats

    sample, other = (first, second) if first.runs >= second.runs else (second, first)
    runs = sample.runs
    if not runs:
        return 0.0
    if not other.runs:  # a sample against a distribution: each outcome's count is binomial
        chance = other.mass[(other.mass > 1e-100) & (other.mass < 1)]
        above_mean = np.floor(runs * chance) + 1
        deviation = above_mean * (1 - chance) @ stats.binom.pmf(above_mean, runs, chance)
        return float(deviation / runs + other.unlisted)
    # Two samples: every way to deal the pooled runs out between them is equally likely. So each
    # count is hypergeometric, and has a formula of the same kind.
    total = runs + other.runs
    pooled = np.round(runs * sample.mass + other.runs * other.mass)
    above_mean = np.floor(runs * pooled / total) + 1
    chance = stats.hypergeom.pmf(above_mean, total, pooled, runs)
    deviation = above_mean * (other.runs - pooled + above_mean) @ chance
    return float(deviation / (runs * other.runs))


def relative_closeness(p: Any, q: Any, eta: float = 0.001) -> Closeness:
    """The least ε such that |log P/Q| ≤ ε outside a set of mass at most η under each distribution.

    Where ε is small and the data are typical, either distribution may serve as the likelihood
    (Barbour and Utev 2004). A small total variation does not promise that.

    Parameters
    ----------
    p, q
        As for `total_variation`. With simulated runs, ε includes the noise in their frequencies,
        and η should be well above the number of distinct values over the number of runs.
    eta
        The mass η that may be set aside, from 0 to below 1.

    Returns
    -------
    Closeness
        With `epsilon`, and the `typical` set on which it holds.

    References
    ----------
    Barbour and Utev (2004), Section 2.

    Examples
    --------
    >>> from scipy import stats
    >>> relative_closeness(stats.binom(100, 0.02), stats.poisson(2), eta=0.001)
    <ε = 0.1459 at η = 0.001; typical: 0 … 8>
    """
    caller = "compare.relative_closeness"
    eta = checked_eta(caller, eta)
    low, high, first, second = common_masses(caller, p, q)
    possible = (first.mass > 0) | (second.mass > 0)
    low, high = low[possible], high[possible]
    masses = np.stack([first.mass, second.mass])[:, possible]
    unlisted = np.array([first.unlisted, second.unlisted])
    with np.errstate(divide="ignore"):
        gaps = np.abs(np.log(masses[0]) - np.log(masses[1]))
    # Whatever ε is, every outcome with a larger gap must go: so set the worst aside first.
    worst_first = np.argsort(-gaps)
    mass_aside = (unlisted[:, None] + np.cumsum(masses[:, worst_first], axis=1)).max(axis=0)
    count_aside = min(int(np.searchsorted(mass_aside, eta, "right")), worst_first.size - 1)
    epsilon = math.inf if unlisted.max() > eta else float(gaps[worst_first[count_aside]])
    kept = (gaps <= epsilon) & np.isfinite(gaps)
    outside = unlisted + masses[:, ~kept].sum(axis=1)
    return Closeness(epsilon, eta, _ranges(low, high, kept), (float(outside[0]), float(outside[1])))


def _ranges(low: np.ndarray, high: np.ndarray, kept: np.ndarray) -> tuple[tuple[float, float], ...]:
    """The ends of each unbroken stretch of kept outcomes. Infinity is a range of its own."""
    follows_kept = np.append(False, kept[:-1])
    starts = kept & (~follows_kept | np.isposinf(low))
    continued = np.append(kept[1:] & ~starts[1:], False)
    ends = kept & ~continued
    return tuple(zip(low[starts].tolist(), high[ends].tolist(), strict=True))


def checked_eta(caller: str, eta: Any) -> float:
    """Check η, the mass that may be set aside."""
    if not (checks.is_real(eta) and 0 <= eta < 1):
        raise ModelError(
            Caller(caller),
            Argument("eta", eta),
            " must be from 0 to below 1; it is the mass that may be set aside, such as 0.001.",
        )
    return float(eta)
