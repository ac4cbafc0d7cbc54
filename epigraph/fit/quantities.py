"""What a fit to a line list reports, as functions of its parameters.

Each quantity is a monotone function (`Reported`) of a *link* (`Combination`), which ranges over all
numbers. Intervals are found for the link and then transformed, so that a ratio and its efficacy
share one search.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epigraph.fit.line_list_likelihood import LineLikelihood, gamma_period
from epigraph.model import UNIT_PERIOD, Period

Form = Literal["ratio", "efficacy", "plain", "escape", "contact"]


@dataclass(frozen=True)
class Combination:
    """The logarithm of a rate or a ratio: a weighted sum of the parameters, unless `shape`."""

    weights: tuple[float, ...]
    offset: float = 0.0
    shape: int | None = None
    """The index of the parameter that is the log of a gamma period's shape, if that is estimated.

    The sum is then the log of a pair rate, and the result is log(−log P(escape)) at that rate.
    """

    def __call__(self, point: np.ndarray) -> float:
        value = float(np.dot(self.weights, point)) + self.offset
        if self.shape is None:
            return value
        shape = gamma_period(point[self.shape]).shape
        # At the rate r, the chance of escape is exp(−shape · log(1 + r / shape)).
        log_ratio = value - math.log(shape)
        if log_ratio < -40:  # log(1 + x) is x, to the last digit
            return value
        return math.log(shape * np.logaddexp(0, log_ratio))


@dataclass(frozen=True)
class Reported:
    """A monotone function of a combination."""

    link: Combination
    form: Form
    """A "ratio" is exp(x), "efficacy" 1 − exp(x), and "plain" x. "escape" and "contact" are the
    chances of none and of some contact at the rate exp(x)."""
    offset: float = 0.0
    period: Period = UNIT_PERIOD

    def of(self, value: float) -> float:
        """The quantity, from the value of its link."""
        if self.form == "plain" or math.isnan(value):
            return value
        with np.errstate(over="ignore"):
            rate = float(np.exp(value + self.offset))
        if self.form in ("ratio", "efficacy"):
            return rate if self.form == "ratio" else 1 - rate
        chance = self.period.laplace if self.form == "escape" else self.period.contact_probability
        return float(chance(rate))

    def __call__(self, point: np.ndarray) -> float:
        return self.of(self.link(point))


def reported(likelihood: LineLikelihood, vaccine: str | None) -> dict[str, Reported]:
    """The contents of `Fit.params`. `vaccine` is the name of a term."""
    forms: dict[str, Form] = {"community_escape": "escape", "size_exponent": "plain"}
    found = {}
    for name, weights in zip(likelihood.names, likelihood.to_coefficients.tolist(), strict=True):
        found[name] = Reported(Combination(tuple(weights)), forms.get(name, "ratio"))
        if name == "pair_rate" and likelihood.given.size_exponent == 0:
            found["household_escape"] = between_housemates(likelihood, 2, "escape")
    for effect, against in (("susceptibility", "infection"), ("infectivity", "transmission")):
        design = likelihood.designs[effect]
        names = [design.names[k] for x in design.terms if x.name == vaccine for k in x.columns]
        for name in names:
            found[f"efficacy_{against}:{name}"] = replace(
                found[f"{effect}:{name}"], form="efficacy"
            )
    return found


def between_housemates(likelihood: LineLikelihood, size: int, form: Form) -> Reported:
    """The chance of "contact" or "escape" between two reference people in a household."""
    rows = dict(zip(likelihood.names, likelihood.to_coefficients, strict=True))
    weights = tuple((rows["pair_rate"] - math.log(size) * rows.get("size_exponent", 0)).tolist())
    offset = -(likelihood.given.size_exponent or 0) * math.log(size)
    if likelihood.given.period is None:
        return Reported(Combination(weights, offset, likelihood.names.index("shape")), form)
    return Reported(Combination(weights), form, offset, likelihood.given.period)
