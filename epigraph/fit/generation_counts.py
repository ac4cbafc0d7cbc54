"""Fit the Reed–Frost chain binomial to cases counted by generation (Bailey 1975)."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from epigraph import display
from epigraph.errors import InputError
from epigraph.exact import generation_counts, log_rising
from epigraph.fit.fit_result import Fit
from epigraph.fit.likelihood import LOG_ZERO, Cells, Likelihood, Quantity, as_data, floored_log
from epigraph.fit.likelihood_surface import Point
from epigraph.fit.models import household_model, strength
from epigraph.model import UNIT_PERIOD, Global, Model, checks, is_tally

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
            f"{_CALLER}: n has {len(sizes):,} values for {len(chains):,} chains; give one number, "
            "or one for each."
        )
    steps = Counter[tuple[int, int, int, int]]()
    groups = Counter[tuple[int, int]]()
    for (chain, count), size in zip(chains, sizes, strict=True):
        path = as_data(generation_counts, _CALLER, "cases", chain).tolist()
        left = size = checks.whole(_CALLER, "n", size, 1)
        if sum(path) > size:
            raise InputError(
                f"{_CALLER}: cases={checks.show(path)} add up to {sum(path):,}, but must be at most "
                f"n={size:,}. Give the new cases of each generation, not running totals."
            )
        groups[size, path[0]] += count
        path += [0] * bool(complete and path[-1])
        for generation in range(1, len(path)):
            left -= path[generation - 1]
            if left and count:
                steps[generation, left, path[generation - 1], path[generation]] += count
    if not steps:
        raise InputError(
            f"{_CALLER}: the data cannot identify p, as they follow no susceptible through a "
            "generation; give a later generation, or a larger n."
        )
    return Fit(_Generations(steps, +groups))


def _chains(cases: Any) -> list[tuple[Any, int]]:
    """Each chain with the number of outbreaks that followed it."""
    if is_tally(cases) and not cases.index.map(np.ndim).any():
        cases = _by_generation(cases)
    elif isinstance(cases, Mapping) or is_tally(cases):
        return [
            (chain, as_data(checks.whole, _CALLER, f"cases[{checks.show(chain)}]", count))
            for chain, count in cases.items()
        ]
    if hasattr(cases, "columns"):
        raise InputError(f"{_CALLER}: cases is a DataFrame; give its column of counts, or a list.")
    cases = list(cases) if checks.is_sequence(cases) else cases
    several = isinstance(cases, list) and cases and all(map(checks.is_sequence, cases))
    return [(chain, 1) for chain in (cases if several else [cases])]


def _by_generation(tally: Any) -> list[Any]:
    """A tally of the cases' generations, which pandas sorts by count, in order of generation."""
    numbers = sorted(tally.index)
    if not all(map(checks.is_real, numbers)) or (np.diff(numbers) != 1).any():
        raise InputError(
            f"{_CALLER}: cases is a tally of {checks.show(numbers)}, which are not consecutive "
            "generations; give a list of the cases in each."
        )
    return tally.sort_index().tolist()


class _Generations(Likelihood):
    """The parameter is the pair rate, −log(1 − p)."""

    kind = "generations"
    method = "exact Reed–Frost likelihood"

    def __init__(
        self, steps: Counter[tuple[int, int, int, int]], groups: Counter[tuple[int, int]]
    ) -> None:
        self.groups = groups
        self.generation, self.left, self.infectives, self.new = np.array(list(steps), float).T
        self.count = np.array(list(steps.values()))
        ways = log_rising(self.left - self.new + 1, self.new) - special.gammaln(self.new + 1)
        self.constant = float(self.count @ ways)
        self.escapes = float(self.count @ (self.infectives * (self.left - self.new)))
        cases, outbreaks = int(self.count @ self.new), groups.total()
        self.start = ((cases + 0.5) / (self.count @ (self.infectives * self.left)),)
        self.data = f"{cases:,} new cases in {display.count(outbreaks, 'chain')}"
        sizes = {size for size, _ in groups}
        self.n = sizes.pop() if len(sizes) == 1 else None

    def _risk(self, point: Point) -> np.ndarray:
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
        risk, at_risk = self._risk(point), self.count * self.left
        observed, expected, variance = (
            np.bincount(self.generation.astype(np.int64) - 1, x)
            for x in (self.count * self.new, at_risk * risk, at_risk * risk * (1 - risk))
        )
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
