"""Fit the Reed–Frost chain binomial to cases counted by generation (Bailey 1975).

If a generation has I cases and leaves S susceptibles, the next has Binomial(S, 1 − (1 − p)^I). The
likelihood is the product of these *steps*. In the code I is `infectives`, S is `left`, and the next
generation is `new`.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from epigraph import display
from epigraph.errors import InputError
from epigraph.exact import generation_counts, log_rising
from epigraph.fit.fit_result import Fit
from epigraph.fit.likelihood import LOG_ZERO, Cells, Likelihood, Quantity, as_data, floored_log
from epigraph.fit.likelihood_surface import Point
from epigraph.fit.models import household_model, strength
from epigraph.messages import (
    Argument,
    Caller,
    Value,
)
from epigraph.model import UNIT_PERIOD, Global, Model, checks, is_tally

if TYPE_CHECKING:
    import pandas as pd

_CALLER = "fit.generations"


def generations(cases: Any, *, n: Any, complete: bool = True) -> Fit:
    """Estimate the Reed–Frost contact probability from the cases in each generation.

    Parameters
    ----------
    cases
        The counts in generation 0 (the initial infectives), 1, … of one outbreak. For several
        independent ones, a list of such chains, or `{chain: number of outbreaks}`.
    n
        The number of people who are not immune, initial infectives included: one number, or one
        for each chain.
    complete
        Whether the outbreaks are over, so that the next generation had no case. With False, only a
        chain that ends with 0 is.

    Returns
    -------
    Fit
        With `p`, the chance that one infective contacts one given person; and, where all chains
        have the same n, `r0` = −n · log(1 − p).

    References
    ----------
    Bailey (1975).

    Examples
    --------
    >>> chains = {(1,): 34, (1, 1): 25, (1, 1, 1): 36, (1, 2): 239}  # measles in Providence
    >>> round(generations(chains, n=3).params["p"], 3)
    0.789
    """
    complete = checks.flag(_CALLER, "complete", complete)
    chains = _chains(cases)
    sizes = list(n) if checks.is_sequence(n) else [n] * len(chains)
    if len(sizes) != len(chains):
        raise InputError(
            Caller(_CALLER),
            Argument("n"),
            f" has {len(sizes):,} values for {len(chains):,} chains; give one number, or one for "
            "each.",
        )
    steps = Counter[tuple[int, int, int, int]]()  # by (generation, left, infectives, new)
    groups = Counter[tuple[int, int]]()  # the outbreaks, by (people, index cases)
    for (chain, count), size in zip(chains, sizes, strict=True):
        path = as_data(generation_counts, _CALLER, "cases", chain).tolist()
        left = size = checks.whole(_CALLER, "n", size, 1)
        if sum(path) > size:
            raise InputError(
                Caller(_CALLER),
                Argument("cases", path),
                f" add up to {sum(path):,}, but must be at most ",
                Argument("n", size),
                ". Give the new cases of each generation, not running totals.",
            )
        groups[size, path[0]] += count
        if complete and path[-1]:
            path.append(0)
        for generation in range(1, len(path)):
            left -= path[generation - 1]
            if left and count:
                steps[generation, left, path[generation - 1], path[generation]] += count
    if not steps:
        raise InputError(
            Caller(_CALLER),
            "the data cannot identify p, as they follow no susceptible through a generation; give "
            "a later generation, or a larger ",
            Argument("n"),
            ".",
        )
    return Fit(_ChainBinomialLikelihood(steps, +groups))  # the plus drops counts of 0


def _chains(cases: Any) -> list[tuple[Any, int]]:
    """Each chain with the number of outbreaks that followed it."""
    if is_tally(cases) and not cases.index.map(np.ndim).any():  # its labels are not chains
        cases = _by_generation(cases)
    elif isinstance(cases, Mapping) or is_tally(cases):
        return [
            (chain, as_data(checks.whole, _CALLER, f"cases[{checks.show(chain)}]", count))
            for chain, count in cases.items()
        ]
    if hasattr(cases, "columns"):
        raise InputError(
            Caller(_CALLER),
            Argument("cases"),
            " is a DataFrame; give its column of counts, or a list.",
        )
    cases = list(cases) if checks.is_sequence(cases) else cases
    several = isinstance(cases, list) and cases and all(map(checks.is_sequence, cases))
    return [(chain, 1) for chain in (cases if several else [cases])]


def _by_generation(tally: "pd.Series") -> list[Any]:
    """A tally of the cases' generations, which pandas sorts by count, in order of generation."""
    numbers = sorted(tally.index)
    if not all(map(checks.is_real, numbers)) or (np.diff(numbers) != 1).any():
        raise InputError(
            Caller(_CALLER),
            Argument("cases"),
            " is a tally of ",
            Value(numbers),
            ", which are not consecutive generations; give a list of the cases in each.",
        )
    return tally.sort_index().tolist()


class _ChainBinomialLikelihood(Likelihood):
    """The parameter is the pair rate, −log(1 − p)."""

    kind = "generations"
    method = "exact Reed–Frost likelihood"

    def __init__(
        self, steps: Counter[tuple[int, int, int, int]], groups: Counter[tuple[int, int]]
    ) -> None:
        self.groups = groups
        self.generation, self.left, self.infectives, self.new = np.array(list(steps), float).T
        self.count = np.array(list(steps.values()))
        # The logarithms of the binomial coefficients
        ways = log_rising(self.left - self.new + 1, self.new) - special.gammaln(self.new + 1)
        self.constant = float(self.count @ ways)
        self.escapes = float(self.count @ (self.infectives * (self.left - self.new)))
        """The number of times that a susceptible escaped an infective."""
        cases = int(self.count @ self.new)
        self.start = ((cases + 0.5) / (self.count @ (self.infectives * self.left)),)
        self.data = f"{cases:,} new cases in {display.count(groups.total(), 'chain')}"
        sizes = {size for size, _ in groups}
        self.n = sizes.pop() if len(sizes) == 1 else None

    def _risk(self, point: Point) -> np.ndarray:
        """A susceptible's chance of infection in each step."""
        return -np.expm1(-point[0] * self.infectives)

    def __call__(self, point: Point) -> float:
        infections = (self.count * self.new) @ floored_log(self._risk(point))
        return float(self.constant + infections + self.escapes * max(-point[0], LOG_ZERO))

    def quantities(self) -> dict[str, Quantity]:
        found = {"p": Quantity(lambda x: -math.expm1(-x[0]), 0)}
        if n := self.n:
            found["r0"] = Quantity(lambda x: n * x[0], 0)
        return found

    def cells(self, point: Point) -> Cells:
        """Each generation's cases, beside what the one before leads one to expect."""
        risk = self._risk(point)
        at_risk = self.count * self.left
        row = self.generation.astype(np.int64) - 1
        observed = np.bincount(row, self.count * self.new)
        expected = np.bincount(row, at_risk * risk)
        variance = np.bincount(row, at_risk * risk * (1 - risk))
        columns = {
            "generation": np.arange(1, observed.size + 1),
            "observed": observed.astype(np.int64),
            "expected": expected,
        }
        return Cells(columns, variance=variance)

    def model(self, point: Point) -> Model:
        if len(self.groups) > 1:
            return household_model(self.groups, point[0], UNIT_PERIOD)
        [(n, initial)] = self.groups
        return Model(Global(**strength(point[0], UNIT_PERIOD)), n=n, initial=initial)


_Generations = _ChainBinomialLikelihood  # its name in the pickles of releases up to 0.3.1
