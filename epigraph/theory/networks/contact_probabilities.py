"""The arcs of a model with fixed contacts, and the chance of a contact along each."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epigraph.model import Model, exposure
from epigraph.theory.numerics.arrays import indicator
from epigraph.theory.structure import person_types


class NetworkArcs:
    """The ordered pairs with their chances of a contact, each paired with its reverse."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        matrix = sparse.csr_array(matrix).sorted_indices()
        matrix.eliminate_zeros()
        self.n = matrix.shape[0]
        self.p = matrix.data
        self.sources, self.targets = np.array(matrix.nonzero(), np.int64)
        # The arcs are sorted by source · n + target, so a binary search finds each one's reverse.
        keys = self.sources * self.n + self.targets
        wanted = self.targets * self.n + self.sources
        self.reverse = np.minimum(np.searchsorted(keys, wanted), keys.size - 1)
        """The position of each arc's reverse; it means nothing unless `mutual`."""
        self.mutual = keys[self.reverse] == wanted
        self.into = indicator(self.targets, self.n).T
        """The matrix that sums values over the arcs into each person."""
        self.bounds = matrix.indptr.astype(np.int64)
        """Person i's arcs are those from `bounds[i]` to `bounds[i + 1]`."""

    @cached_property
    def forest(self) -> bool:
        """Whether the pairs that are joined, in either direction, form no cycle."""
        links = sparse.csr_array((self.p, (self.sources, self.targets)), (self.n, self.n))
        parts = csgraph.connected_components(links, directed=False)[0]
        return self.p.size - self.mutual.sum() // 2 == self.n - parts

    def without_reverse(self, values: np.ndarray) -> np.ndarray:
        """For each arc i → j, the sum of `values` over the arcs into i that are not from j."""
        return (self.into @ values)[self.sources] - self.mutual * values[self.reverse]

    def onward(self, values: np.ndarray) -> np.ndarray:
        """For each arc i → j, the sum of `values` over the arcs out of j that are not to i."""
        out_of = np.bincount(self.sources, values, self.n)
        return out_of[self.targets] - self.mutual * values[self.reverse]


def contact_probabilities(model: Model, factor: float = 1.0) -> sparse.csr_array:
    """p_ij, with every rate multiplied by `factor`."""
    matrix = model.rate_matrix()
    matrix.data = model.period.contact_probability(exposure(matrix.data, factor))
    return matrix


def presence(model: Model) -> np.ndarray:
    """Each person's chance of not being immune."""
    types = person_types(model)
    return types.not_immune[types.of_everyone]


def transmission_probabilities(model: Model) -> sparse.csr_array:
    """p_ij times the chance that i is not immune."""
    return contact_probabilities(model).multiply(presence(model)[:, None])
