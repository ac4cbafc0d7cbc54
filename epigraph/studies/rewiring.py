"""A network beside the random graphs that have its degrees."""

from typing import TYPE_CHECKING, Any

import igraph
import numpy as np

from epigraph.errors import ModelError
from epigraph.graph import ContactGraph
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Configuration, Model, Network, require_model
from epigraph.sampling import as_seed
from epigraph.simulation import simulate
from epigraph.studies.table_columns import simulation_columns, theory_columns

if TYPE_CHECKING:
    import pandas as pd

_GRAPHS_FOR_TRIANGLES = 10


def compare_with_configuration(
    model: Model,
    runs: int = 1000,
    *,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    major: float | None = None,
) -> "pd.DataFrame":
    """Simulate a network, and random simple graphs in which everyone keeps their degree.

    The difference is what the network's triangles, and the rest of its structure, do.

    Parameters
    ----------
    model
        An epidemic with one undirected, unweighted `Network` given by `p` or `pair_rate`. The rest
        of the model is the same on both sides.
    runs, rng, workers, executor, progress, major
        As for `simulate`.

    Returns
    -------
    DataFrame
        The rows `network` and `configuration`, with the columns of `sweep`, the number of
        `triangles` and the `transitivity`; for random graphs those two are means over ten.

    Examples
    --------
    >>> import networkx as nx, epigraph as eg
    >>> model = eg.Model(eg.Network(nx.karate_club_graph(), p=0.2))
    >>> int(eg.compare_with_configuration(model, runs=100, rng=1).triangles["network"])
    45
    """
    import pandas as pd

    network = _only_network(model)
    seed = as_seed(rng)
    degrees = np.diff(network.adjacency.indptr)
    strength: dict[str, Any] = network.strength
    random_graph = Configuration(degrees, simple=True, name=network.name, **strength)
    layers = (random_graph if layer is network else layer for layer in model.layers)
    rewired = model.replace(layers=layers, people=model.population)
    # With p = 1, a contact graph has every edge of the graph beneath it.
    whole_network = Model(network.with_strength(p=1.0))
    whole_random_graph = Model(Configuration(degrees, simple=True, p=1.0))
    sides = {
        "network": (model, [ContactGraph(whole_network, seed)]),
        "configuration": (
            rewired,
            (ContactGraph(whole_random_graph, seed, k) for k in range(_GRAPHS_FOR_TRIANGLES)),
        ),
    }
    rows = {}
    for name, (side, graphs) in sides.items():
        outbreaks = simulate(
            side, runs, rng=seed, workers=workers, executor=executor, progress=progress, major=major
        )
        triangles, transitivity = np.mean([_triangles(graph.igraph) for graph in graphs], axis=0)
        rows[name] = {"triangles": triangles, "transitivity": transitivity}
        rows[name] |= simulation_columns(outbreaks.summary()) | theory_columns(side, seed)
    return pd.DataFrame.from_dict(rows, orient="index")


def _triangles(directed: igraph.Graph) -> tuple[int, float]:
    """The number of triangles in a graph, and its transitivity."""
    graph = directed.as_undirected()
    degrees = np.array(graph.degree(), dtype=float)
    transitivity = graph.transitivity_undirected(mode="zero")
    # Transitivity is 3 × triangles / connected triples, and there are Σd(d − 1)/2 such triples.
    return round(transitivity * (degrees @ (degrees - 1)) / 6), transitivity


def _only_network(model: Model) -> Network:
    """The model's one network, which must be such that a `Configuration` can match it."""
    caller = "compare_with_configuration"
    networks = require_model(caller, model).networks
    if len(networks) != 1:
        raise ModelError(
            Caller(caller), f"the model needs one Network layer, and has {len(networks)}."
        )
    [network] = networks
    if network.directed or network.rate is not None or (network.adjacency.data != 1).any():
        raise ModelError(
            Caller(caller),
            "random graphs with given degrees have no directions, weights or shared rate, so they "
            "cannot match ",
            InPython(repr(network), otherwise="this network"),
            ". Give an undirected graph with ",
            Argument("weight", None),
            ", and ",
            Argument("p"),
            " or ",
            Argument("pair_rate"),
            ".",
        )
    return network
