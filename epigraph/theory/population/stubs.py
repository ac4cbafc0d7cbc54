"""Global contacts along the stubs of a random graph with given degrees: `Configuration`.

    1 − G(1 − y)   and   1 − G₁(1 − y),   where G₁ = G′/G′(1),

are the chances that some stub brings infection, if each does with probability y: for a random
person, and for one who was found along an edge, whose stub on that edge is set aside.

    G, G₁  `Degrees.any_succeeds`      y = p·(1 − s)  `pressure`
    G′(1)  `Degrees.mean`              G₁′(1)         `Degrees.excess_mean`

G generates the degrees: it is Andersson's φ̄. His φ(s) = G(1 − p + ps) is for the edges that
transmit, each with probability p.

Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, sections 3 and 4.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from epigraph.errors import NoTheoryError
from epigraph.messages import Call
from epigraph.model import Atoms, Configuration, exposure
from epigraph.theory.numerics.arithmetic import HUGE, at_least_one, below_one, chance, dose
from epigraph.theory.numerics.arrays import compressed, in_blocks, indicator
from epigraph.theory.population.type_traits import Infectives, TypeTraits

_LARGEST_IN_POLYNOMIAL = 64
"""Degrees up to this are terms of a polynomial; larger ones are interpolated from a few nodes."""
_MOST_LEVELS = 64
"""Each level of susceptibility is one more unknown in the limit equations."""


class _StubCount:
    """A law of the number of stubs that a person has."""

    def __init__(self, law: Atoms) -> None:
        values, weights = law
        large = values > _LARGEST_IN_POLYNOMIAL
        table = np.bincount(values[~large].astype(int), weights[~large], minlength=1)
        tails = np.cumsum(table[::-1])[::-1][1:]
        self._tails = tails[tails > 1e-18 * tails.sum()]
        self._large = compressed(values[large], weights[large]) if large.any() else None

    def any_succeeds(self, y: np.ndarray) -> np.ndarray:
        """1 − G(1 − y), as y·Σ P(D > k)(1 − y)^k: a sum of positive terms."""
        y = below_one(y)
        total = np.polyval(self._tails[::-1], 1 - y) * y
        if self._large is not None:
            values, weights = self._large
            column = y.reshape(-1, 1)
            large = in_blocks(lambda x: at_least_one(x, values) @ weights, values.size, column)
            total += large.reshape(y.shape)
        return total


class Degrees:
    """A `Configuration` layer's degree law, plain and as seen along an edge."""

    def __init__(self, layer: Configuration) -> None:
        self.plain = layer.degree_law
        values, weights = self.plain
        self.mean = float(weights @ values)
        pairs = float(weights @ (values * (values - 1)))  # E[D(D − 1)]
        biased = values * weights
        if layer.law is not None:
            with np.errstate(all="ignore"):
                mean, var = float(layer.law.mean()), float(layer.law.var())
            if not 0 <= mean < np.inf:
                raise NoTheoryError(
                    "The mean degree is infinite, so the graph has no branching limit. Give the "
                    "degrees as a sequence, or use ",
                    Call("simulate"),
                    ".",
                )
            pairs = var + mean * (mean - 1) if 0 <= var < np.inf else HUGE
            if pairs == HUGE:  # so heavy a tail holds a part of the mean beyond any table
                biased[-1] += max(mean - self.mean, 0)
                self.mean = float(biased.sum())
        self.biased = Atoms(values, biased / (self.mean or 1.0))
        self.excess_mean = pairs / (self.mean or 1.0)

    @cached_property
    def _stubs(self) -> tuple[_StubCount, _StubCount]:
        values, weights = self.biased
        return _StubCount(self.plain), _StubCount(Atoms(np.maximum(values - 1, 0), weights))

    def any_succeeds(self, y: Any) -> np.ndarray:
        """1 − G(1 − y) and 1 − G₁(1 − y), stacked."""
        return np.stack([stubs.any_succeeds(y) for stubs in self._stubs])


class StubInfection:
    """A contact type for the stubs at each level of susceptibility.

    Its pressure is the chance that such a stub brings infection. The methods of the same names in
    `PersonTypes` say what each gives.
    """

    def __init__(self, types: TypeTraits, edge_rate: float, degree_law: Degrees | None) -> None:
        self.types = types
        self.edge_rate = edge_rate
        self.degree_law = degree_law
        self.levels, self.level = np.unique(types.susceptibility, return_inverse=True)
        self.count = self.levels.size
        if self.count > _MOST_LEVELS:
            raise NoTheoryError(
                f"With Configuration, theory takes up to {_MOST_LEVELS} different values of "
                f"susceptibility, not {self.count:,}. Round them, or use ",
                Call("simulate"),
                ".",
            )
        if degree_law:
            self.mean = np.full_like(types.share, degree_law.mean)
            self.excess = np.full_like(types.share, degree_law.excess_mean)
        else:
            self.mean = types.degree
            self.excess = np.maximum(types.degree - 1, 0)
        stubs = types.share @ self.mean or 1
        self.open_share = types.not_immune * types.share * self.mean / stubs
        """The share of all stubs that belong to people of each type who are not immune."""

    def contact_targets(self) -> sparse.csr_array:
        return indicator(self.level, self.count, self.open_share)

    def hazard_rates(self) -> tuple[sparse.csr_array, ...]:
        return tuple(indicator(self.level, self.count, x) for x in (self.mean, self.excess))

    def pressure_exerted(self) -> np.ndarray:
        rates = exposure(self.edge_rate, np.outer(self.levels, self.types.infectivity))
        return self.types.period.contact_probability(rates) * self.open_share

    def _any_stub(self, y: np.ndarray, degree: np.ndarray) -> np.ndarray:
        if self.degree_law:
            return self.degree_law.any_succeeds(y)
        return np.stack([at_least_one(y, degree), at_least_one(y, np.maximum(degree - 1, 0))])

    def global_infection(self, pressure: np.ndarray) -> np.ndarray:
        return self._any_stub(pressure[self.level], self.types.degree)

    def global_success(self, success: np.ndarray, infectives: Infectives) -> np.ndarray:
        transmits = chance(dose(self.edge_rate, np.outer(self.levels, infectives.infectiousness)))
        return self._any_stub(success @ transmits, infectives.degree)


Stubs = StubInfection  # its name in the pickles of earlier releases
