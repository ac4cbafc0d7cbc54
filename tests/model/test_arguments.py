"""Each mistake gets an error that names the argument, the value and the rule."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import epigraph as eg
from epigraph.messages import Argument, Caller, Value

GLOBAL = eg.Global(rate=2.0)
PATH = eg.Network(nx.path_graph([1, 5, 9]), p=1.0)
SMALL = eg.Model(GLOBAL, n=10)
CONVENTION = "a row for each infecting type and a column for each contacted type"

MISTAKES = [
    (lambda: eg.Global(p=-0.1), "Global: p=-0.1 must be a probability, from 0 to 1"),
    (lambda: eg.Circle(9, p=1.1), "Circle: p=1.1 must be a probability"),
    (lambda: eg.Global(p=np.nan), "p=nan must be a probability"),
    (lambda: eg.Global(rate=np.nan), "rate=nan must be a finite number, zero or more"),
    (lambda: eg.Global(pair_rate="2"), "pair_rate='2' must be a finite number"),
    (lambda: eg.Global(), "give one of rate, pair_rate or p"),
    (lambda: eg.Households([2], rate=2.0, p=0.3), "or p, not both rate=2.0 and p=0.3"),
    (lambda: eg.Households([2, 0], rate=1), "sizes[1]=0 must be a whole number, 1 or more"),
    (lambda: eg.Households({2: 0.4}, rate=1), "whole numbers of households, not shares"),
    (lambda: eg.Households({2: 1.5}, rate=1), "sizes[2]=1.5 must be a whole number"),
    (lambda: eg.Configuration({0: 16, 1: 9}, p=0.3), "give a list"),
    (lambda: SMALL.replace(rate=3), "to change a layer, give a new one"),
    (lambda: eg.Households(pd.Series([2, 2, 4]).value_counts(), rate=1), "sizes.to_dict()"),
    (lambda: eg.Households(4, rate=1), "{4: 250}"),
    (lambda: eg.Households([], rate=1), "sizes is empty"),
    (lambda: eg.Groups([[0, 1], [2]], rate=1), "not lists of members"),
    (lambda: eg.Circle(9, {0: 1}, rate=1), "nobody contacts themself"),
    (lambda: eg.Circle(9, {1: -1}, rate=1), "weights[1]=-1"),
    (lambda: eg.Lattice((3, 2.5), rate=1), "shape[1]=2.5"),
    (lambda: eg.Mixing("abab", [[1]]), "a label for each person"),
    (lambda: eg.Mixing(list("abab"), [[1, 2, 3], [4, 5, 6]]), CONVENTION),
    (lambda: eg.Mixing(list("abab"), [[1, 2, 3], [4, 5, 6]]), "is 2 by 3, but must be 2 by 2"),
    (lambda: eg.Mixing(list("abab"), [[1, -2], [3, 4]]), CONVENTION),
    (lambda: eg.Mixing(list("abab"), [[1, -2], [3, 4]]), "rates[0][1]=-2"),
    (lambda: eg.Mixing(["a", None], [[1]]), "no type for person 1"),
    (lambda: eg.Configuration([3, 3, 3], p=0.5), "9, an odd number, but every edge has two ends"),
    (lambda: eg.Configuration([3, 3, 3], p=0.5), "Add one to any degree"),
    (lambda: eg.Configuration([3, 3, 1, 1], simple=True, p=0.5), "no simple graph"),
    (lambda: eg.Model(eg.Configuration({9: 1}, 4, True, p=0.5)), "no simple graph"),
    (lambda: eg.Configuration({3: 0.5}, p=0.5), "add up to 0.5, but must add up to 1"),
    (lambda: eg.Configuration({3: 1}, rate=2.0), "pair_rate or p"),
    (lambda: eg.Configuration([1, 1], n=3, p=0.5), "n=3, but degrees lists 2"),
    (lambda: eg.Configuration(stats.expon(), p=0.5), "on the whole numbers"),
    (lambda: eg.Network(nx.path_graph(3), "time", p=0.5), "'time' is not an edge attribute"),
    (lambda: eg.Network(nx.Graph([(1, 2, {"w": -1})]), "w", p=0.5), "w[(1, 2)]=-1"),
    (lambda: eg.Network(nx.Graph([(1, 2, {"w": 1}), (2, 3)]), "w", p=0.5), "w[(2, 3)]=None"),
    (lambda: eg.Network(sparse.csr_array((2, 3)), p=0.5), "must be square"),
    (lambda: eg.Network("contacts.csv", p=0.5), "read_network"),
    (lambda: eg.Thresholds(stats.norm()), "can be negative"),
    (lambda: eg.Model(eg.Thresholds(stats.expon()), GLOBAL, n=9), "stands alone"),
    (lambda: eg.Exponential(0), "mean=0 must be a finite number above zero"),
    (lambda: eg.Model(), "at least one layer"),
    (lambda: eg.Model(GLOBAL), "give n"),
    (lambda: eg.Model(GLOBAL, 100), "100 is not a layer"),
    (lambda: eg.Model(PATH, eg.Circle(4, p=1)), "Network gives 3, Circle gives 4"),
    (lambda: eg.Model(PATH, n=4), "Network gives 3, n gives 4"),
    (lambda: eg.Model(PATH, eg.Groups({1: 0, 5: 0, 8: 1}, p=1)), "Groups names 8"),
    (lambda: eg.Model(GLOBAL, n=1000, initial=0.01), "initial=0.01 must be a whole number"),
    (lambda: eg.Model(GLOBAL, n=1000, initial=0.01), "write initial=10"),
    (lambda: eg.Model(PATH, initial=[2]), "initial names 2, but nobody has that label"),
    (lambda: eg.Model(PATH, initial=2, immune=[1, 5]), "need 4 different people, but n=3"),
    (lambda: eg.Model(PATH, initial=[1], immune=[1]), "both initial and immune"),
    (lambda: eg.Model(PATH, initial=[1, 1]), "lists 1 more than once"),
    (lambda: eg.Model(PATH, susceptibility=[1, 1]), "2 values for 3 people"),
    (lambda: eg.Model(PATH, susceptibility={1: 1}), "no value for 2 of 3 people: [5, 9]"),
    (lambda: eg.Model(PATH, infectivity=[1, 1, -1]), "infectivity[9]=-1"),
    (lambda: SMALL.replace(initial=0), "initial=0"),
    (lambda: SMALL.replace(initial=[-1]), "numbered 0 to 9"),
    (lambda: SMALL.replace(immune=np.arange(9) < 2), "9 values for 10 people"),
    (lambda: SMALL.replace(period=3.0), "Constant(3.0)"),
    (lambda: SMALL.replace(period=stats.gamma), "lacks its parameters"),
    (lambda: SMALL.replace(period=stats.gamma(-1)), "not one valid distribution"),
    (lambda: SMALL.replace(period=stats.bernoulli(0)), "is always zero"),
    (lambda: SMALL.replace(inital=2), "did you mean initial"),
    (lambda: eg.Model(eg.Global(p=0.9999), n=3, period=eg.Gamma(0.01)), "out of reach"),
    (lambda: eg.simulate(GLOBAL), "must be a Model"),
    (lambda: eg.simulate(SMALL, runs=0), "runs=0 must be a whole number, 1 or more"),
    (lambda: eg.simulate(SMALL, rng=-1), "rng=-1"),
    (lambda: eg.simulate(SMALL, rng=0.5), "rng=0.5"),
    (lambda: eg.simulate(SMALL, workers=0), "workers=0"),
    (lambda: eg.simulate(SMALL, major=2.5), "major=2.5"),
    (lambda: eg.simulate(SMALL, executor="threads"), "must be a dask.distributed.Client"),
    (lambda: eg.simulate(SMALL, runs=5).graph(5), "run=5 must be from 0 to 4"),
    (lambda: eg.contact_graph(eg.Model(PATH)).clump(0), "nobody has that label"),
    (lambda: eg.simulate(SMALL.replace(n=10**13), workers=1), "about 90,000.0 GB of memory"),
    (lambda: eg.simulate(SMALL, runs=10**13), "GB of memory"),
    (lambda: eg.contact_graph(eg.Model(eg.Global(p=0.5), n=10**6)), "499,999,500,000 arcs"),
]


@pytest.mark.parametrize(("mistake", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_explained(mistake, words):
    with pytest.raises(eg.ModelError) as error:
        mistake()
    assert words in str(error.value)


def test_an_error_that_is_built_on_another_keeps_its_parts():
    with pytest.raises(eg.ModelError) as error:
        SMALL.replace(initial=0.2)
    parts = [part for part in error.value.message.parts if not isinstance(part, str)]
    assert parts == [Caller("Model"), Argument("initial", 0.2), Argument("initial", 2)]


def test_an_example_is_a_value_that_a_study_can_show_as_toml():
    with pytest.raises(eg.ModelError) as error:
        eg.Households(4, p=0.5)
    assert Value({4: 250}) in error.value.message.parts
