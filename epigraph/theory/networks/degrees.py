"""The degrees of a graph, fixed or random, and what they suggest.

    P(a person found along an edge has degree k) = k·P(D = k)/E[D]

So R0 is p·E[D(D − 1)]/E[D], and not the p·E[D] of `r0_mean_degree`.

Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, sections 3 and 4.
"""

import math
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError
from epigraph.exact import DiscreteLaw
from epigraph.messages import InPython
from epigraph.model import Model, checks, require_model
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.estimate import Estimate
from epigraph.theory.networks.contact_probabilities import contact_probabilities, presence
from epigraph.theory.population.stubs import Degrees
from epigraph.theory.structure import graph_layers, person_types

_LARGEST_DEGREE = 2**16 - 1
"""Where the table of an huge_as_infinite distribution of degrees ends."""


def edge_layer(caller: str, model: Model) -> Any:
    """The model's one graph."""
    graphs = graph_layers(require_model(f"theory.{caller}", model))
    if len(graphs) != 1:
        raise NoTheoryError(
            InPython(f"theory.{caller}", otherwise="This result"),
            f" needs one Configuration or Network layer, and the model has {len(graphs)}.",
            InPython(" For other layers use theory.r0 and theory.calibrate."),
        )
    return graphs[0]


@shows_progress
def degree_law(model: Model, *, size_biased: bool = False) -> DiscreteLaw:
    """The degree of a random person in the model's graph, or of one found along a random edge.

    A directed `Network` gives out-degrees. A tail beyond 65,535 is reported as `neglected`.

    Parameters
    ----------
    model
        An epidemic with one `Configuration` or `Network` layer.
    size_biased
        Whether the person is found along an edge.

    Returns
    -------
    DiscreteLaw
        On 0, 1, …

    References
    ----------
    Andersson (1998), section 3.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({1: 0.5, 3: 0.5}, n=1000, p=0.5))
    >>> eg.theory.degree_law(model).mean(), eg.theory.degree_law(model, size_biased=True).mean()
    (2.0, 2.5)
    """
    layer = edge_layer("degree_law", model)
    size_biased = checks.flag("theory.degree_law", "size_biased", size_biased)
    if layer.fixed:
        values = np.diff(layer.adjacency.indptr)
        in_degrees = np.bincount(layer.adjacency.indices, minlength=model.n)
        weights = in_degrees.astype(float) if size_biased else np.ones(model.n)
    else:
        values, weights = Degrees(layer).biased if size_biased else layer.degree_law
    if not weights.any():
        raise NoTheoryError("The graph has no edges, so nobody is found along one.")
    kept = (values <= _LARGEST_DEGREE) | (layer.fixed or layer.law is None)
    weights = weights / weights.sum()
    table = np.bincount(values[kept].astype(np.int64), weights[kept], minlength=1)
    method = "size-biased degrees" if size_biased else "degrees"
    return DiscreteLaw(table, 0, min(float(weights[~kept].sum()), 1.0), method)


@shows_progress
def r0_mean_degree(model: Model) -> Estimate:
    """The mean number whom a randomly chosen case infects along edges: p·E[D].

    This is the R0 that one would guess from the mean degree. The true `r0` counts the degree of
    someone found along an edge, less that edge.

    Parameters
    ----------
    model
        An epidemic whose one layer is a `Configuration` or a `Network`.

    Returns
    -------
    Estimate
        With weights and multipliers counted.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({1: 0.5, 9: 0.5}, n=1000, p=0.25))
    >>> round(eg.theory.r0_mean_degree(model), 6), round(eg.theory.r0(model), 6)
    (1.25, 1.8)
    """
    layer = edge_layer("r0_mean_degree", model)
    if len(model.layers) > 1:
        raise NoTheoryError(
            InPython("theory.r0_mean_degree", otherwise="R0 from the mean degree"),
            " is for one graph alone",
            InPython("; use theory.r0"),
            ".",
        )
    if layer.fixed:
        present = presence(model)
        value = present @ contact_probabilities(model) @ present / present.sum()
    else:
        types = person_types(model)
        infected = types.hazard_rates[0] @ types.pressure_exerted.sum(axis=1)
        value = np.average(infected, weights=types.present)
    return Estimate(value, method="mean degree times the chance of a contact")


def crossover_p(degree: int) -> Estimate:
    """The p above which equal degrees give a larger outbreak than slightly spread ones.

    For degree k ≥ 3 it is (3/2)·(1 − 3^(−1/(k − 1))) (Andersson 1998, Example 3).

    Parameters
    ----------
    degree
        The common degree k.

    Returns
    -------
    Estimate
        A probability.

    References
    ----------
    Andersson (1998), Example 3.

    Examples
    --------
    >>> round(crossover_p(3), 6)
    0.633975
    """
    k = checks.whole("theory.crossover_p", "degree", degree, 3)
    return Estimate(-1.5 * np.expm1(-math.log(3) / (k - 1)), method="Andersson's closed form")
