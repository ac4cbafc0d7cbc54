"""The distribution of the arcs, against pair rates that are written out here."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import epigraph as eg
from epigraph.sampling import Sampler
from tests.strategies import models, seeded
from tests.support import SIGMAS, SMALLEST_P_VALUE, assert_law

N = 150
RANDOM = np.random.default_rng(0)
I, J = np.indices((N, N))  # noqa: E741
TYPES = RANDOM.integers(3, size=N)
MIXING = np.array([[3.0, 0.0, 1.0], [0.5, 9.0, 200.0], [2.0, 1.0, 4.0]])
WEIGHTS = RANDOM.exponential(size=(N, N)) * (RANDOM.random((N, N)) < 0.3) * (I != J)
NETWORK = nx.from_numpy_array(WEIGHTS, create_using=nx.DiGraph)
KERNEL = {k: 1 / abs(k) for k in range(-15, 30) if k}


def within(labels, rate):
    same = labels[I] == labels[J]
    return same * rate / np.maximum(same.sum(axis=1, keepdims=True) - 1, 1)


def households(sizes, rate):
    return eg.Households(sizes, rate=rate), within(np.repeat(np.arange(len(sizes)), sizes), rate)


def around(weights):
    return sum(weight * ((J - I - k) % N == 0) for k, weight in weights.items())


def on_torus(shape):
    steps = np.abs(np.array(np.unravel_index(I, shape)) - np.unravel_index(J, shape))
    return np.minimum(steps, np.reshape(shape, (-1, 1, 1)) - steps).sum(axis=0) == 1


# With an exponential period of mean 1, p = 1/3 is a pair rate of 1/2.
CASES = {
    "global": (eg.Global(rate=6.0), np.full((N, N), 6 / N)),
    "dense global": (eg.Global(pair_rate=1.5), np.full((N, N), 1.5)),
    "mixing": (eg.Mixing(TYPES, MIXING), (MIXING / np.bincount(TYPES))[TYPES[I], TYPES[J]]),
    "few stretches": households([1] * 6 + [4] * 6 + [20] * 6, 3.0),
    "large households": households([100, 33, 17], 8.0),
    "many stretches": households([1, 2] * 50, 1.0),
    "groups": (eg.Groups(TYPES, rate=7.0), within(TYPES, 7.0)),
    "circle": (eg.Circle(N, rate=2.0), around({-1: 1, 1: 1})),
    "one-sided circle": (eg.Circle(N, {1: 2, 3: 1}, p=1 / 3), around({1: 1, 3: 0.5})),
    "wide circle": (eg.Circle(N, KERNEL, pair_rate=2.0), 2 * around(KERNEL)),
    "shared circle": (eg.Circle(N, KERNEL, rate=5.0), 5 * around(KERNEL) / sum(KERNEL.values())),
    "lattice": (eg.Lattice((5, 10, 3), rate=3.0), on_torus((5, 10, 3)) / 2),
    "network": (eg.Network(NETWORK, p=1 / 3), (WEIGHTS > 0) / 2),
    "weighted network": (eg.Network(NETWORK, "weight", pair_rate=0.2), WEIGHTS / 5),
    "shared network": (
        eg.Network(NETWORK, "weight", rate=9.0),
        9 * WEIGHTS / WEIGHTS.sum(axis=1, keepdims=True),
    ),
}


def scaled(case):
    """A case with contacts weakened, strengthened and cut, by rules that overlap."""
    layer, rates = CASES[case]
    people = np.arange(N)
    first, second, ward = people % 3 == 0, people % 5 < 2, people // 4 % 3
    model = (
        eg.Model(layer, period=eg.Exponential(1.0))
        .scale_contacts(0.5, across=ward)
        .scale_contacts(3, between=(first, second))
        .scale_contacts(0, of=people % 11 == 0)
    )
    rates = rates * np.where(ward[I] != ward[J], 0.5, 1)
    rates = rates * np.where(first[I] & second[J] | first[J] & second[I], 3, 1)
    return model.layers[0], rates * ((I % 11 > 0) & (J % 11 > 0))


for case in ("few stretches", "large households", "groups", "wide circle", "shared network"):
    CASES[f"scaled {case}"] = scaled(case)


@pytest.mark.parametrize("varied", [False, True], ids=["equal people", "varied people"])
@pytest.mark.parametrize("case", CASES)
def test_arc_frequencies_follow_the_formula(case, varied):
    layer, rates = CASES[case]
    model = eg.Model(layer, n=N, period=eg.Exponential(1.0))
    rates = rates * (I != J)
    if varied:
        susceptibility, infectivity = np.random.default_rng(1).choice([0, 0.4, 1, 3], (2, N))
        model = model.replace(susceptibility=susceptibility, infectivity=infectivity)
        rates = rates * infectivity[I] * susceptibility[J]
    assert model.rate_matrix().toarray() == pytest.approx(rates)

    # Given the periods, all arcs are independent, with known chances.
    sampler, (excess, variance, cumulant) = Sampler(model, 7), np.zeros((3, N, N))
    for run in range(250):
        drawn = sampler.draw(run)
        chance = -np.expm1(-drawn.periods[:, None] * rates)
        excess -= chance
        excess[drawn.sources, drawn.targets] += 1
        spread = chance * (1 - chance)
        variance += spread
        cumulant += spread * (1 - 6 * spread)
    assert not excess[rates == 0].any()
    assert abs(excess.sum()) < SIGMAS * np.sqrt(variance.sum())
    for axis in [(), 0, 1]:  # each pair, each target, each source
        possible = variance.sum(axis) > 0
        total, second, fourth = (x.sum(axis)[possible] for x in (excess, variance, cumulant))
        stderr = np.sqrt(np.sum(2 + fourth / second**2))  # of the sum of squared scores
        assert abs(np.sum(total**2 / second - 1)) < SIGMAS * stderr


@pytest.mark.parametrize("size", [6, 60])
def test_arcs_out_of_one_person_are_correlated_through_the_period(size):
    # With Q exponential, 1 − exp(−βQ) is Beta(1, 1/β).
    model = eg.Model(eg.Households({size: 60_000 // size}, pair_rate=0.5), period=eg.Exponential())
    drawn = Sampler(model, 3).draw(0)
    out_degree = np.bincount(drawn.sources, minlength=model.n)
    assert_law(out_degree, stats.betabinom(size - 1, 1, 2).pmf(np.arange(size)))
    in_degree = np.bincount(drawn.targets, minlength=model.n)[::size]
    assert_law(in_degree, stats.binom(size - 1, 1 / 3).pmf(np.arange(size)))


@pytest.mark.parametrize("rate", [0.3, 7.5, 21.0])
def test_the_number_of_global_contacts_is_poisson(rate):
    n = 100_000
    drawn = Sampler(eg.Model(eg.Global(rate=rate), n=n), 4).draw(0)
    law = stats.binom(n - 1, -np.expm1(-rate / n)).pmf(np.arange(70))
    assert_law(np.bincount(drawn.sources, minlength=n), law)


def test_global_contacts_are_uniform_in_a_large_population():
    n = 300_000
    drawn = Sampler(eg.Model(eg.Global(rate=2.0), n=n), 4).draw(0)
    assert_law(np.bincount(drawn.targets, minlength=n), stats.poisson(2).pmf(np.arange(25)))
    offsets = (drawn.targets - drawn.sources) % n / n
    assert stats.kstest(offsets, "uniform").pvalue > SMALLEST_P_VALUE


@seeded(60)
@given(models())
def test_under_one_seed_higher_rates_only_add_arcs(model):
    def arcs(factor):
        drawn = Sampler(model.scaled(factor), 5).draw(0)
        return set(zip(drawn.sources.tolist(), drawn.targets.tolist(), strict=True))

    assert arcs(0.4) <= arcs(1) <= arcs(1.7)
