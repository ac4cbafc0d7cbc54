"""Hypothesis strategies that generate models."""

import networkx as nx
import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from scipy import stats

import epigraph as eg
from epigraph.errors import held_warnings
from epigraph.model import as_period

PERIODS = [
    eg.Constant(1.3),
    eg.Exponential(0.8),
    eg.Gamma(2.5, 1.0),
    eg.Gamma(0.05, 1.0),
    as_period(stats.lognorm(1.0)),
    as_period(stats.pareto(0.7, scale=0.2)),
    as_period(stats.geom(0.6)),
]
KINDS = "global mixing households groups circle lattice network configuration".split()  # noqa: SIM905
THRESHOLD_LAWS = [stats.gamma(2, scale=0.15), stats.uniform(0, 0.6), stats.poisson(0.7)]


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def _layer(draw, kind, n, random):
    rate = {"rate": draw(st.sampled_from([1.5, 0.7, 4.0, 60.0, 0.0, 1e6]))}
    per_pair = draw(st.sampled_from([{"p": 0.3}, {"pair_rate": 0.04}, {"p": 1.0}, {"p": 0.0}]))
    strength = draw(st.sampled_from([rate, per_pair]))
    classes = random.integers(draw(st.sampled_from([2, n // 3 + 1])), size=n)
    if kind == "global":
        return eg.Global(**strength)
    if kind == "mixing":
        types = len(set(classes % 3))
        return eg.Mixing(classes % 3, random.exponential(0.7, (types, types)).round(1))
    if kind == "households":
        return eg.Households(np.unique(classes, return_counts=True)[1], **strength)
    if kind == "groups":
        return eg.Groups([None if random.random() < 0.1 else k for k in classes], **strength)
    if kind == "circle":
        reach = draw(st.sampled_from([0, 2, 25]))
        weights = {k: 1 / abs(k) for k in range(-reach, reach + 2) if k} if reach else None
        return eg.Circle(n, weights, **strength)
    if kind == "lattice":
        side = draw(st.sampled_from([k for k in range(1, n + 1) if n % k == 0]))
        return eg.Lattice((side, n // side), **strength)
    if kind == "network":
        density = draw(st.sampled_from([3 / n, 0.5]))
        graph = nx.gnp_random_graph(n, density, seed=n, directed=draw(st.booleans()))
        nx.set_edge_attributes(graph, {edge: random.exponential() for edge in graph.edges}, "w")
        return eg.Network(graph, draw(st.sampled_from([None, "w"])), **strength)
    sequence = [degree for _, degree in nx.gnp_random_graph(n, 4 / n, seed=n).degree]
    degrees = draw(st.sampled_from([sequence, {0: 0.2, min(3, n - 1): 0.8}, stats.poisson(2.0)]))
    degrees = {0: 1} if n == 1 else degrees
    return eg.Configuration(degrees, simple=draw(st.booleans()), **per_pair)


@st.composite
def models(draw, kinds=None, period=None):
    """Models with the given kinds of layer, or with any mixture."""
    n = draw(st.sampled_from([40, 12, 150, 5, 2, 1]))
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    if kinds == ["thresholds"]:
        first, second = draw(st.permutations(THRESHOLD_LAWS))[:2]
        layers = [eg.Thresholds({first: n // 2, second: n - n // 2} if n > 5 else first)]
    else:
        kinds = kinds or draw(st.lists(st.sampled_from(KINDS), min_size=2, max_size=4))
        layers = [draw(_layer(kind, n, random)) for kind in kinds]
    initial = draw(st.integers(1, min(n, 4)))
    immune = draw(st.sampled_from([0, (n - initial) // 3, n - initial]))
    order = random.permutation(n).tolist()

    def multipliers():
        return draw(st.sampled_from([None, random.choice([0, 0.3, 1, 2.5], n), 0.7]))

    model = eg.Model(
        *layers,
        n=n,
        period=period or draw(st.sampled_from(PERIODS)),
        initial=order[:initial] if draw(st.booleans()) else initial,
        immune=order[initial : initial + immune] if draw(st.booleans()) else immune,
        susceptibility=multipliers(),
        infectivity=multipliers(),
    )
    for name, layer in zip(model.layer_names, layers, strict=True):
        if layer.local and n > 2 and draw(st.sampled_from([False, False, True])):
            factor, some = draw(st.sampled_from([0, 0.4, 3])), order[: n // 2]
            which = draw(st.sampled_from([{"of": some}, {"within": some}, {"across": None}]))
            which = {key: value or random.integers(3, size=n) for key, value in which.items()}
            with held_warnings():  # that there are no such contacts
                model = model.scale_contacts(factor, layer=name, **which)
    return model


def any_models():
    """Models of one layer of any kind, or of a mixture."""
    return st.sampled_from([*KINDS, "thresholds"]).flatmap(lambda kind: models([kind])) | models()


@st.composite
def paired_on_demand(draw):
    """Models with a `Configuration` large enough that its stubs are paired only when reached."""
    n, random = 1200, np.random.default_rng(draw(st.integers(0, 2**16)))
    laws = [2 * random.integers(4, size=n), {0: 0.1, 3: 0.9}, stats.poisson(4), stats.zipf(2.2)]
    layers = [eg.Configuration(draw(st.sampled_from(laws)), n, p=draw(st.sampled_from([0.5, 1.0])))]
    others = [eg.Households({3: n // 3}, rate=1.0), eg.Configuration({1: 1}, simple=True, p=0.3)]
    return eg.Model(
        *layers + draw(st.lists(st.sampled_from(others), max_size=2)),
        period=draw(st.sampled_from(PERIODS)),
        initial=3,
        immune=draw(st.sampled_from([0, 100])),
        susceptibility=draw(st.sampled_from([None, random.choice([0, 0.3, 2.5], n)])),
    )
