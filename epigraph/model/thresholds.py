"""Infection thresholds with any distribution (Sellke 1983; Scalia-Tomba 1990)."""

from collections.abc import Mapping
from typing import Any, Self

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import checks
from epigraph.model.law_arguments import checked_law
from epigraph.model.layer import Layer
from epigraph.model.periods import Period
from epigraph.model.scipy_laws import describe_law


class Thresholds(Layer):
    """Sellke's construction: a person is infected when the pressure reaches their threshold.

    The pressure is the total infectious time so far, weighted by infectivity, over n. A person's
    susceptibility divides their threshold. Exponential thresholds with mean 1 / λ are the same
    as `Global(rate=λ)`. This layer stands alone.

    Parameters
    ----------
    laws
        A frozen SciPy distribution for everyone, or `{distribution: count}` for consecutive blocks
        of people.
    name
        What the layer's arcs are called.

    References
    ----------
    Sellke (1983).

    Scalia-Tomba (1990), Section 3.

    Examples
    --------
    >>> from scipy import stats
    >>> Thresholds(stats.gamma(2, scale=0.15))
    Thresholds(gamma(2, scale=0.15))
    """

    fixed = False
    timed = False

    laws: tuple[Any, ...]
    given_counts: tuple[int, ...] | None = None
    factor: float = 1.0
    """A multiplier of the pressure, which `scaled` changes."""

    def __init__(self, laws: Any, *, name: str | None = None) -> None:
        if isinstance(laws, Mapping):
            if not laws:
                raise ModelError(
                    Caller("Thresholds"),
                    Argument("laws"),
                    " is empty; give a distribution",
                    InPython(
                        " or {distribution: count}", otherwise=", or several with their counts"
                    ),
                    ".",
                )
            counts = tuple(checks.whole("Thresholds", "count", k, 1) for k in laws.values())
            self._set(given_counts=counts, n=sum(counts))
        each = laws if isinstance(laws, Mapping) else [laws]
        self._set(laws=tuple(checked_law("Thresholds", "laws", law) for law in each))
        self._set_name(name)

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of people with each distribution."""
        return self.given_counts or (self.n,)

    def scaled(self, factor: float, period: Period) -> Self:
        return self._with(factor=self.factor * factor)

    def _describe(self) -> list[str]:
        names = [describe_law(law) for law in self.laws]
        if self.given_counts is not None:
            blocks = (f"{law}: {k}" for law, k in zip(names, self.given_counts, strict=True))
            names = ["{" + ", ".join(blocks) + "}"]
        if self.factor != 1:
            names.append(f"<pressure times {self.factor:.6g}>")
        return names
