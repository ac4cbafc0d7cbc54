"""A number with its standard error and the method that gave it."""

from collections.abc import Sequence
from typing import Self

import numpy as np


class Estimate(float):
    """A theoretical value: a float with a standard error and the method behind it.

    `stderr` is 0 unless the value rests on sampled graphs. It never includes the error of the
    limit itself, which shrinks as n grows. Arithmetic gives plain floats.

    Examples
    --------
    >>> value = Estimate(0.8123, 0.0021, "sampled")
    >>> print(value)
    0.8123 ± 0.0021
    >>> 2 * value
    1.6246
    """

    stderr: float
    method: str

    def __new__(cls, value: float, stderr: float = 0.0, method: str = "") -> Self:
        self = super().__new__(cls, value)
        self.stderr = float(stderr)
        self.method = method
        return self

    def __repr__(self) -> str:
        return f"{self:.6g} ± {self.stderr:.2g}" if self.stderr else repr(float(self))


def standard_error(batches: Sequence[float] | Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The standard error of the mean of independent batches; 0 if nothing was sampled."""
    values = np.asarray(batches, dtype=float)
    return values.std(axis=0, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.zeros(())


def proportion(count: int, trials: int, method: str) -> Estimate:
    """A counted probability. Its error is shrunk towards 1/2, so that 0 does not seem certain."""
    centre = (count + 1) / (trials + 2)
    return Estimate(count / trials, np.sqrt(centre * (1 - centre) / trials), method)
