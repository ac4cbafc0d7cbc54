"""A distribution on the whole numbers, held as an array of probabilities."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epigraph.errors import ModelError
from epigraph.messages import (
    Argument,
    Caller,
    InPython,
    Value,
)
from epigraph.model import ReadOnly, checks, is_tally

# A total this close to 1 is 1 with rounding errors, and not a defective distribution.
_ROUNDING = 1e-8


class DiscreteLaw(ReadOnly):
    """A distribution on `start`, `start` + 1, …, with the methods of a frozen SciPy distribution.

    Parameters
    ----------
    probabilities
        The probability of each value. Mass that is neither here nor `neglected` lies at infinity,
        as the major outbreaks of a branching process do; the distribution is then defective.
    start
        The first value.
    neglected
        The mass of finite values that the computation left out.
    method
        How the distribution was computed.

    Examples
    --------
    >>> law = DiscreteLaw([0.5, 0.25, 0.25], start=1)
    >>> law.mean(), float(law.sf(1)), law.conditional(low=2).mean()
    (1.75, 0.5, 2.5)
    """

    probabilities: np.ndarray
    start: int
    neglected: float
    method: str
    defect: float
    """The mass at infinity."""

    def __init__(
        self, probabilities: ArrayLike, start: int = 0, neglected: float = 0.0, method: str = ""
    ) -> None:
        self.probabilities = checks.non_negative_array(
            "DiscreteLaw", "probabilities", probabilities
        )
        self.start = checks.whole("DiscreteLaw", "start", start, None)
        tally: Any = probabilities
        if is_tally(tally) and list(tally.index) != self.values.tolist():
            raise ModelError(
                Caller("DiscreteLaw"),
                Argument("probabilities"),
                " is a tally of ",
                Value(list(tally.index)),
                ", but must follow the values from ",
                Argument("start", self.start),
                InPython("; use its reindex(fill_value=0)"),
                ".",
            )
        self.neglected = checks.probability("DiscreteLaw", "neglected", neglected)
        self.method = method
        total = float(self.probabilities.sum())
        if not self.probabilities.size or total > 1 + _ROUNDING:
            raise ModelError(
                Caller("DiscreteLaw"),
                Argument("probabilities", probabilities),
                f" add up to {total:.10g}; give at least one, with a total of at most 1.",
            )
        missing = 1 - total - self.neglected
        self.defect = missing if missing > _ROUNDING else 0.0

    @property
    def values(self) -> np.ndarray:
        """The values that `probabilities` belong to."""
        return self.start + np.arange(self.probabilities.size)

    @cached_property
    def _below(self) -> np.ndarray:
        return np.minimum(np.append(0.0, np.cumsum(self.probabilities)), 1.0)

    @cached_property
    def _above(self) -> np.ndarray:
        # Summed from the top, so that a small tail keeps its digits.
        return np.minimum(np.cumsum(np.append(self.defect, self.probabilities[::-1]))[::-1], 1.0)

    def _look_up(self, table: np.ndarray, k: ArrayLike) -> Any:
        """`table[j]`, where j of the values are at most k."""
        x = np.asarray(k, dtype=float)
        count = np.clip(np.floor(np.nan_to_num(x)) - self.start + 1, 0, self.probabilities.size)
        return np.where(np.isnan(x), np.nan, table[count.astype(np.int64)])[()]

    def pmf(self, k: ArrayLike) -> Any:
        """P(X = k).

        Parameters
        ----------
        k
            A value, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `k`.
        """
        x = np.asarray(k, dtype=float)
        inside = (x == np.floor(x)) & (x >= self.start) & (x < self.start + self.probabilities.size)
        found = self.probabilities[np.where(inside, x - self.start, 0).astype(np.int64)]
        return np.where(inside, found, np.where(np.isnan(x), np.nan, 0.0))[()]

    def logpmf(self, k: ArrayLike) -> Any:
        """log P(X = k).

        Parameters
        ----------
        k
            A value, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `k`.
        """
        with np.errstate(divide="ignore"):
            return np.log(self.pmf(k))

    def cdf(self, k: ArrayLike) -> Any:
        """P(X ≤ k).

        Parameters
        ----------
        k
            A value, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `k`.
        """
        return self._look_up(self._below, k)

    def sf(self, k: ArrayLike) -> Any:
        """P(X > k), which includes any mass at infinity.

        Parameters
        ----------
        k
            A value, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `k`.
        """
        return self._look_up(self._above, k)

    def ppf(self, q: ArrayLike) -> Any:
        """The least value k with P(X ≤ k) ≥ q; as in SciPy, one below the support at q = 0.

        Parameters
        ----------
        q
            A probability, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `q`; NaN outside 0 to 1.
        """
        level = np.asarray(q, dtype=float)
        found = self.start - 1.0 + np.searchsorted(self._below, level)
        top = self.support()[1]
        found = np.where((level > self._below[-1]) | (level == 1), top, found)
        return np.where((level >= 0) & (level <= 1), found, np.nan)[()]

    def median(self) -> float:
        """The least value k with P(X ≤ k) ≥ 1/2."""
        return float(self.ppf(0.5))

    def interval(self, confidence: float) -> tuple[float, float]:
        """The central range that holds at least this much mass.

        Parameters
        ----------
        confidence
            The mass, from 0 to 1.

        Returns
        -------
        tuple of float
            The first and the last value.
        """
        tail = (1 - checks.probability("DiscreteLaw.interval", "confidence", confidence)) / 2
        return float(self.ppf(tail)), float(self.ppf(1 - tail))

    def support(self) -> tuple[int, float]:
        """The first and the last value; the last is infinite for a defective distribution."""
        return self.start, math.inf if self.defect else self.start + self.probabilities.size - 1

    def mean(self) -> float:
        """E[X]; infinite for a defective distribution, whose finite part is `conditional()`."""
        return math.inf if self.defect else float(self.values @ self.probabilities)

    def var(self) -> float:
        """Var X; infinite for a defective distribution."""
        if self.defect:
            return math.inf
        return float((self.values - self.mean()) ** 2 @ self.probabilities)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Random values.

        Parameters
        ----------
        size
            The shape of the sample; by default one value.
        random_state, rng
            A seed or a NumPy `Generator`, under either name.

        Returns
        -------
        int or numpy.ndarray
            Independent draws.
        """
        if rng is not None and random_state is not None:
            raise ModelError(
                Caller("DiscreteLaw.rvs"),
                "give ",
                Argument("rng"),
                " or ",
                Argument("random_state"),
                ", not both.",
            )
        if self.defect:
            raise ModelError(
                Caller("DiscreteLaw.rvs"),
                f"the value is infinite with probability {self.defect:.6g}",
                InPython("; draw the finite values with .conditional().rvs()"),
                ".",
            )
        generator = np.random.default_rng(random_state if rng is None else rng)
        return generator.choice(self.values, size, p=self.probabilities / self.probabilities.sum())

    def conditional(self, low: float = -math.inf, high: float = math.inf) -> "DiscreteLaw":
        """The distribution given that the value is finite and from `low` to `high`, both included.

        Parameters
        ----------
        low, high
            The ends of the range, which must hold some mass.

        Returns
        -------
        DiscreteLaw
            A distribution that is not defective.
        """
        kept = (self.values >= low) & (self.values <= high)
        mass = float(self.probabilities[kept].sum())
        if not mass:
            raise ModelError(
                Caller("DiscreteLaw.conditional"),
                "there is no mass from ",
                Argument("low", low),
                " to ",
                Argument("high", high),
                f"; the values run over {self.support()}.",
            )
        neglected = self.neglected / (mass + self.neglected)
        return DiscreteLaw(
            self.probabilities[kept] / mass, self.values[kept][0], neglected, self.method
        )

    def __repr__(self) -> str:
        last = self.start + self.probabilities.size - 1
        parts = [f"on {self.start:,} … {last:,}"]
        if self.defect:
            parts.append(f"infinite with probability {self.defect:.6g}")
        else:
            parts += [f"mean {self.mean():.6g}", f"sd {self.std():.6g}"]
        if self.neglected:
            parts.append(f"neglected mass {self.neglected:.2g}")
        method = f"; {self.method}" if self.method else ""
        return f"<DiscreteLaw {', '.join(parts)}{method}>"
