"""Two moments of the number X of isolated initial susceptibles: those whom nobody would contact.

    P(i is isolated) = Π φ(β_ji),  over j ≠ i                                        (Lemma 3.5)
    E[X(X − 1)] = Σ over i ≠ j of  φ(β_ij)·φ(β_ji)·Π φ(β_ki + β_kj),  over k ≠ i, j    (Lemma 3.6)

    φ(x) = E[exp(−xQ)]      log φ  `log_phi`      the global β  `pair_rate`      a local β  `local`

Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from epigraph.errors import NoTheoryError
from epigraph.messages import Call, InPython
from epigraph.model import Model, ScipyPeriod
from epigraph.theory.numerics.arithmetic import HUGE, TINY
from epigraph.theory.numerics.arrays import compressed, indicator, interpolation
from epigraph.theory.population.types import UNLISTED, PersonTypes
from epigraph.theory.structure import local_rates, person_types

_MOST_WORK = 3e7
"""The most terms in any one sum over pairs."""
_MOST_INTEGRALS = 2000
"""Under a SciPy period each value of φ costs an integral, so more than this are interpolated."""


def fixed_types(model: Model) -> PersonTypes:
    """The types of a model that has the same pair rates in every run."""
    if not all(layer.fixed for layer in model.layers):
        raise NoTheoryError(
            "The Poisson limits need fixed pair rates, which Configuration and Thresholds do "
            "not have. Use ",
            InPython("theory.attack_rate or "),
            Call("simulate"),
            ".",
        )
    return person_types(model)


class Isolation:
    """The chances of escaping everyone's contacts, summed as logarithms."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.types = fixed_types(model)
        self.local = local_rates(model, self.types)
        self.susceptible = self.types.susceptible[self.local.person_type]

    def log_phi(self, rates: np.ndarray) -> np.ndarray:
        """log φ, kept finite."""
        period = self.types.period
        if rates.size > _MOST_INTEGRALS and isinstance(period, ScipyPeriod):
            nodes, matrix = interpolation(np.minimum(rates, HUGE).ravel())
            if nodes.size < rates.size:
                return (matrix @ self.log_phi(nodes)).reshape(rates.shape)
        return np.maximum(period.log_laplace(rates), np.log(TINY))

    def pair_rate(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The global β between some types."""
        types = self.types
        rates = types.rates[types.mixing_type[sources], types.mixing_type[targets]] / types.n
        return rates * types.infectivity[sources] * types.susceptibility[targets]

    def from_everyone(self, term: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """For each type, the sum of `term(β)` over everyone who is not immune."""
        types = self.types
        levels, matrix = interpolation(types.susceptibility)
        present = types.counts * types.not_immune
        sums = np.zeros((levels.size, types.mixing_types))
        for mixing_type, rates in enumerate(types.rates / types.n):
            own = types.mixing_type == mixing_type
            infectivities, counts = compressed(types.infectivity[own], present[own])
            sums += term(np.multiply.outer(np.outer(levels, rates), infectivities)) @ counts
        return _own_column(matrix @ sums, types.mixing_type)

    def from_neighbours(self, on_top: bool) -> np.ndarray:
        """What local contacts add to each log-chance of escape: alone, or on top of global ones."""
        rates, person_type, _ = self.local
        if on_top:
            base = self.pair_rate(person_type[rates.row], person_type[rates.col])
        else:
            base = np.zeros(rates.data.size)
        extra = self.log_phi(base + rates.data) - self.log_phi(base)
        not_immune = self._others_not_immune[person_type[rates.row]]
        # A neighbour who may be immune makes those contacts only with the chance of not being so.
        mixed = np.log(1 - not_immune + not_immune * np.exp(extra) + TINY)
        return np.bincount(rates.col, np.where(not_immune < 1, mixed, extra), person_type.size)

    @cached_property
    def _others_not_immune(self) -> np.ndarray:
        """Each type's chance of not being immune, given that some other person is not."""
        types = self.types
        unlisted = types.counts[types.status == UNLISTED].sum()
        given = np.maximum(types.not_immune * unlisted - 1, 0) / max(unlisted - 1, 1)
        return np.where((types.not_immune > 0) & (types.not_immune < 1), given, types.not_immune)

    @cached_property
    def chances(self) -> np.ndarray:
        """Each person's chance of being isolated, if susceptible."""
        everyone = np.arange(self.types.share.size)
        logs = self.from_everyone(self.log_phi)
        logs -= self.log_phi(self.pair_rate(everyone, everyone))  # nobody contacts themself
        logs = logs[self.local.person_type] + self.from_neighbours(on_top=True)
        return np.exp(np.minimum(logs, 0))

    @cached_property
    def g(self) -> float:
        """The mean chance, over the initial susceptibles, of a local susceptibility set of one."""
        h = self.model.n_susceptible
        return self.total(np.exp(self.from_neighbours(on_top=False))) / h if h else 1.0

    def total(self, chances: np.ndarray) -> float:
        """The sum over the initial susceptibles."""
        return float(self.local.copies * self.susceptible @ chances)


def _own_column(table: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """One entry from each row."""
    return table[np.arange(len(table)), columns]


class IsolatedPairs:
    """E[X(X − 1)], for immune people who are listed, or else all alike and without local contacts.

    First every pair is taken to be far apart, so that only the types of i and j matter to the
    product. Then the pairs who are neighbours, or share one, are put right.
    """

    def __init__(self, isolation: Isolation) -> None:
        types = isolation.types
        rates, person_type, copies = isolation.local
        size = types.share.size
        everyone = np.arange(size)
        degrees = np.bincount(rates.row, minlength=person_type.size).astype(float)
        if max(size**3, size * (rates.nnz + person_type.size), degrees @ degrees) > _MOST_WORK:
            raise NoTheoryError(
                "The variance of the number never contacted is a sum over too many pairs: people "
                "differ in too many ways, or groups are too large. Its mean is available."
            )
        self.isolation = isolation
        self.person_type = person_type
        self.log_phi = isolation.log_phi
        self.eligible = isolation.susceptible > 0
        self.copies = copies * self.eligible
        self.beta = beta = isolation.pair_rate(everyone[:, None], everyone)
        live = types.not_immune[person_type[rates.row]] > 0
        self.source, self.target, self.local = rates.row[live], rates.col[live], rates.data[live]
        # For each local arc and each type of second person: the global rate to the two together,
        # and what the arc adds to log φ on top of that.
        from_source = beta[person_type[self.source]]
        self.both = _own_column(from_source, person_type[self.target])[:, None] + from_source
        self.added = self.log_phi(self.both + self.local[:, None]) - self.log_phi(self.both)
        self.by_neighbours = indicator(self.target, person_type.size).T @ self.added

    @cached_property
    def _globally(self) -> np.ndarray:
        """The log-chance that two people of given types both escape all global contacts."""
        types, beta, log_phi = self.isolation.types, self.beta, self.log_phi
        present = types.counts * types.not_immune
        logs = sum(count * log_phi(x[:, None] + x) for count, x in zip(present, beta, strict=True))
        singly = log_phi(beta) - log_phi(np.diag(beta)[:, None] + beta)  # the two meet each other
        return np.minimum(logs + singly + singly.T, 0)

    def _far_apart(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """The log-chance that both are isolated, were they far apart."""
        a, b = self.person_type[i], self.person_type[j]
        return self._globally[a, b] + self.by_neighbours[i, b] + self.by_neighbours[j, a]

    def _all_as_far_apart(self) -> float:
        """The sum over all ordered pairs of different people, were each pair far apart."""
        by_type = indicator(self.person_type, len(self.beta), self.copies).T
        sums = by_type @ np.exp(self.by_neighbours)
        everyone = np.arange(self.copies.size)
        themselves = self.copies @ np.exp(self._far_apart(everyone, everyone))
        return (np.exp(self._globally) * sums * sums.T).sum() - themselves

    def _shared_neighbours(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Two people with arcs from one neighbour, and what that adds to their log-chance."""
        outgoing, log_phi = indicator(self.source, self.copies.size), self.log_phi
        one, other = (outgoing @ outgoing.T).nonzero()
        one, other = one[one != other], other[one != other]
        a, b = self.person_type[self.target[one]], self.person_type[self.target[other]]
        both = self.both[one, b]
        together = log_phi(both + self.local[one] + self.local[other]) - log_phi(both)
        extra = together - self.added[one, b] - self.added[other, a]
        return self.target[one], self.target[other], extra

    def _neighbours(self) -> np.ndarray:
        """What an arc between the two adds to their log-chance."""
        a, b = self.person_type[self.source], self.person_type[self.target]
        singly = self.log_phi(self.beta[a, b] + self.local) - self.log_phi(self.beta[a, b])
        return singly - _own_column(self.added, a)

    def _correction(self) -> float:
        """What the pairs that are not far apart add to that sum."""
        one, other, shared = self._shared_neighbours()
        direct = self._neighbours()
        rows = np.concatenate([one, self.source, self.target])
        columns = np.concatenate([other, self.target, self.source])
        logs = np.concatenate([shared, direct, direct])
        # Going through CSR adds up the entries of each pair.
        near = sparse.coo_array((logs, (rows, columns)), (self.copies.size,) * 2).tocsr().tocoo()
        apart = self._far_apart(near.row, near.col)
        weights = self.copies[near.row] * self.eligible[near.col]
        return weights @ (np.exp(apart + near.data) - np.exp(apart))

    def mean(self) -> float:
        """E[X(X − 1)]."""
        h, eligible = self.isolation.model.n_susceptible, self.copies.sum()
        both_susceptible = h * (h - 1) / max(eligible * (eligible - 1), 1)
        return float(both_susceptible * (self._all_as_far_apart() + self._correction()))
