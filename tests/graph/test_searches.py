"""The searches behind the studies' questions give what igraph finds in the same graphs."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import epigraph as eg
from epigraph.graph import (
    Adjacency,
    cases_prevented,
    greedy_cover,
    reachable_sets,
    strong_components,
)
from epigraph.model import to_igraph
from epigraph.sampling import Sampler
from tests.strategies import any_models, seeded

SEEDS = st.integers(0, 2**40)


@seeded(60)
@given(any_models(), SEEDS, st.booleans())
def test_sets_and_groups_are_those_of_each_runs_graph(model, seed, local):
    runs, person, groups = eg.simulate(model, 3, rng=seed), seed % model.n, np.arange(model.n) % 3
    graphs = [runs.graph(k) for k in range(3)]
    cases = np.bincount([groups[x] for graph in graphs for x in graph.infected()], minlength=3)
    table = runs.by(groups)
    assert (3 * table.attack_rate * table.people).tolist() == pytest.approx(cases[: len(table)])
    for name in ("susceptibility_set", "clump") if model.timed else ():
        sets = [getattr(x.local() if local else x, name)(person) for x in graphs]
        found = getattr(eg, name)(model, person, 3, rng=seed, local=local)
        assert found.sizes.tolist() == list(map(len, sets))
        members = np.bincount([x for each in sets for x in each], minlength=model.n)
        assert np.array_equal(found.membership, members / 3)


@seeded(80)
@given(any_models(), st.sampled_from([None, eg.Exponential()]), SEEDS)
def test_routes_are_those_of_the_transmission_trees(model, latent, seed):
    runs = eg.simulate(model.replace(latent=latent), 2, rng=seed)
    assume(model.timed and runs.final_size.max() > model.n_initial)
    by_layer, by_pair = runs.routes(), runs.routes(np.arange(model.n) % 2)
    for table in (by_layer, by_pair):
        assert table.infections.sum() == pytest.approx(runs.final_size.mean() - model.n_initial)
    if all(layer.p != 1 for layer in model.layers):  # so that there are no ties
        arcs = [x for k in (0, 1) for x in runs.graph(k).transmission_tree().edges(data="layer")]
        layers, pairs = Counter(x for *_, x in arcs), Counter((i % 2, j % 2) for i, j, _ in arcs)
        assert (2 * by_layer.infections).tolist() == pytest.approx(
            [layers[x] for x in by_layer.index]
        )
        assert (2 * by_pair.infections).tolist() == pytest.approx([pairs[x] for x in by_pair.index])


def test_instant_contacts_that_tie_share_the_infection():
    model = eg.Model(eg.Households([3], p=1.0), eg.Groups([0, 0, 1], p=1.0), initial=[0])
    assert eg.simulate(model, 5, rng=1).routes().share.to_dict() == {
        "households": 0.75,
        "groups": 0.25,
    }


@seeded(80)
@given(any_models(), SEEDS)
def test_the_cases_prevented_are_the_subtrees_of_igraphs_dominator_tree(model, seed):
    arcs, n = Sampler(model, seed).arcs(0), model.n
    closed, graph = np.random.default_rng(seed).random(n) < 0.1, Adjacency.of(arcs)
    sources = np.append(arcs.of_source(np.arange(n)), np.full(arcs.initial.size, n))
    targets = np.append(arcs.targets, arcs.initial)
    kept = ~closed[targets]
    above = to_igraph(n + 1, sources[kept], targets[kept], directed=True).dominator(n)
    expected = np.zeros(n)
    for person in range(n):
        while above[person] >= 0:  # NaN for the unreached, −1 for the root
            expected[person] += 1
            person = above[person]
    starts = np.array([arcs.initial] * 2)
    sums, done = cases_prevented(graph, graph.reversed(), closed, starts, 10**6)
    assert done == 2 and np.array_equal(sums[0], 2 * expected)


@seeded(40)
@given(any_models(), SEEDS)
def test_each_greedy_choice_adds_as_much_as_anyone_could(model, seed):
    samples, reach = [], []
    for run in range(3):
        arcs = Sampler(model, seed).arcs(run)
        graph, starts = Adjacency.of(arcs), np.arange(model.n)[:, None]
        samples.append(
            reachable_sets(graph.reversed(), graph, strong_components(arcs), starts, 10**5)
        )
        plain = to_igraph(model.n, arcs.of_source(np.arange(model.n)), arcs.targets, directed=True)
        reach.append(np.isfinite(plain.distances(mode="out")))
    reach = np.hstack(reach)
    for person in greedy_cover(samples, np.ones(model.n, bool), min(model.n, 4), lambda done: None):
        assert reach[person].sum() == reach.sum(axis=1).max()
        reach = reach[:, ~reach[person]]
