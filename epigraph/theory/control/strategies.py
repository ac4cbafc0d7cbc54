"""The strategies of vaccination, by name. Each gives everyone a score, and the highest go first.

    random         the same for all
    households     one random score for each household
    equalising     how many of the household are unvaccinated when one's turn comes
    degree         the number of neighbours
    strength       the total weight of the edges to them, which is the degree without weights
    acquaintance   the rate at which random people, each naming a random neighbour, name one
    influence      the mean final size with that person as the index case

Ball, Mollison and Scalia-Tomba (1997), Epidemics with two levels of mixing, Annals of Applied
Probability 7, 46–89, for equalising.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from epigraph.errors import ModelError
from epigraph.messages import Argument, Message
from epigraph.model import Model, checks, find_layer
from epigraph.simulation import influence
from epigraph.theory.structure import graph_layers, household_layers, is_partition


def strategy_named(caller: str, given: Any, allowed: Sequence[str]) -> str:
    """Check a `strategy` argument against those that a function offers."""
    name = "equalising" if isinstance(given, str) and given == "equalizing" else given
    return checks.one_of(caller, "strategy", name, allowed)


def strategy_layer(model: Model, strategy: str, named: Any = None) -> Any:
    """The one layer whose households or degrees a strategy follows; None if it needs none.

    `named` chooses among several layers of groups.
    """
    if named is not None:
        layer = model.layers[find_layer("vaccination", model.layers, model.layer_names, named)]
        if strategy not in ("households", "equalising") or not is_partition(layer):
            raise ModelError(
                Argument("layer", named),
                " must name the Households or Groups that the strategy 'households' or "
                "'equalising' takes for homes; otherwise leave it out.",
            )
        return layer
    if strategy == "random":
        return None
    found = graph_layers(model) if strategy == "degree" else household_layers(model)
    if len(found) != 1:
        wanted = "Configuration or Network" if strategy == "degree" else "Households or Groups"
        if found and strategy != "degree":
            advice = Message("Say which are the homes, with ", Argument("layer"), ".")
        else:
            advice = Message("Use ", Argument("strategy", "random"), ".")
        raise ModelError(
            Argument("strategy", strategy),
            f" needs one {wanted} layer, and the model has {len(found)}. ",
            advice,
        )
    return found[0]


def vaccination_scores(
    model: Model,
    strategy: str,
    generator: np.random.Generator,
    graphs: int = 200,
    homes: Any = None,
) -> np.ndarray:
    """Everyone's score. Neighbours are those in all the fixed networks, if there are any.

    A pair that is joined both ways, or in several networks, counts once, at its largest weight.
    """
    if strategy == "random":
        return np.zeros(model.n)
    if strategy == "influence":
        return np.nan_to_num(np.asarray(influence(model, graphs, rng=generator, progress=False)))
    if strategy in ("degree", "strength", "acquaintance"):
        if not model.networks:
            return np.asarray(strategy_layer(model, "degree").sequence, dtype=float)
        arcs = [x for layer in model.networks for x in (layer.adjacency, layer.adjacency.T)]
        weights = reduce(sparse.csr_array.maximum, arcs)
        links = weights if strategy == "strength" else weights > 0
        degree = links.sum(axis=1).astype(float)
        return links @ (1 / np.maximum(degree, 1)) if strategy == "acquaintance" else degree
    homes = homes or strategy_layer(model, strategy)
    groups, sizes = homes.group_of, homes.group_sizes
    if strategy == "households":
        return generator.permutation(sizes.size)[groups].astype(float)
    # Equalising: a household of k gives its members the scores k, k − 1, …, 1 in a random order.
    order = np.lexsort((generator.random(model.n), groups))
    scores = np.empty(model.n)
    scores[order] = np.cumsum(sizes).repeat(sizes) - np.arange(model.n)
    return scores
