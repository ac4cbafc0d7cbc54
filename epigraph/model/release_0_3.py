"""Recognise a scaled model in a sweep folder that release 0.3 or an earlier one began.

A folder keeps only a digest of each model. Those releases put `scale_contacts` into a network's
weights, and made a network of any other layer that they scaled in part. To resume such a sweep, the
model is put into that form again, for its digest alone.
"""

import numpy as np
from scipy import sparse

from epigraph.model.layer import Layer
from epigraph.model.model import Model
from epigraph.model.network import Network
from epigraph.model.pair_multipliers import ScalingRule
from epigraph.model.partitions import Groups, Partition


def as_in_release_0_3(model: Model) -> Model:
    """The model as those releases would have made it."""
    layers = []
    for name, layer in zip(model.layer_names, model.layers, strict=True):
        old = layer.without_multipliers()
        for rule in layer.pair_multipliers.rules if layer.pair_multipliers else ():
            old = _with_rule(old, name, rule, model)._with(_people=layer._people)
        layers.append(old)
    return model.replace(layers=layers, people=model.population)


def _with_rule(layer: Layer, name: str, rule: ScalingRule, model: Model) -> Layer:
    if isinstance(layer, Partition) and not rule.factor and not rule.across:
        group_of = layer.group_of
        touched = np.isin(group_of, group_of[rule.picked_in_group(group_of) > 0])
        if np.logical_and(*rule.sides)[touched].all():  # whole groups close, and the rest stay
            groups = np.where(touched, -1 - np.arange(model.n), group_of)
            return Groups._from_numbers(groups, name=name, **layer.strength)
    network = _as_network(layer, name, model)
    rows = network.rows
    sources = np.arange(model.n).repeat(np.diff(rows.indptr))
    weights = np.where(rule.applies_to(sources, rows.indices), rule.factor, 1.0) * rows.data

    def matrix_of(values: np.ndarray) -> sparse.csr_array:
        matrix = sparse.csr_array((values, rows.indices, rows.indptr), rows.shape, copy=True)
        matrix.eliminate_zeros()
        return matrix

    kept = matrix_of(weights)
    cut = matrix_of((weights == 0).astype(float))
    weight = network.weight or ("weight" if (kept.data != 1).any() else None)
    return network._with(adjacency=kept, cut=cut if cut.nnz else None, weight=weight)


def _as_network(layer: Layer, name: str, model: Model) -> Network:
    if type(layer) is Network and layer.rate is None:
        return layer
    rates = layer.rate_matrix(model.period)
    if np.isinf(rates.data).any():
        rates.data[:] = 1.0
        return Network(rates, "weight", name=name, p=model.period.positive_probability)
    return Network(rates, "weight", name=name, pair_rate=1.0)
