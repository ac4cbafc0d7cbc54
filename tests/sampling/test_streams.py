from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import epigraph as eg
from epigraph.model import as_period
from epigraph.sampling import Sampler
from epigraph.sampling.period_draws import all_periods, period_arrays
from epigraph.sampling.streams import substream, uniforms
from epigraph.sampling.vectors import series_exp, series_log
from tests.support import SMALLEST_P_VALUE, assert_law

STREAM = np.uint64(1234567)


def test_the_generator_is_splitmix64():
    # The outputs of Vigna's reference code for this seed, as listed on Rosetta Code.
    assert substream(STREAM, np.arange(5)).tolist() == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]


@pytest.mark.parametrize(
    "period",
    [
        eg.Exponential(2.0),
        eg.Gamma(3.5, 2.0),
        eg.Gamma(0.05, 1.0),
        stats.levy(),
        stats.triang(0.3),
        stats.geom(0.3),
        stats.rv_discrete(values=([0.5, 2.25], [0.3, 0.7]))(loc=1),
    ],
)
def test_periods_are_the_quantiles_of_their_uniform_numbers(period):
    period = as_period(period)
    expected = period.law.ppf(uniforms(STREAM, np.arange(5000)))
    drawn = all_periods(period_arrays(period), STREAM, 5000)
    assert drawn == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_vectorisable_exponential_is_as_accurate_as_it_says():
    x = np.linspace(-30, 10, 4001)
    assert series_exp(x) == pytest.approx(np.exp(x), rel=1e-13, abs=1e-16)


def test_the_vectorisable_logarithm_is_as_accurate_as_it_says():
    x = np.concatenate([np.geomspace(1e-10, 1, 2001), 1 - np.geomspace(1e-10, 0.5, 2001)])
    assert [series_log(each) for each in x] == pytest.approx(np.log(x), rel=1e-8, abs=0)


def test_people_runs_seeds_and_purposes_are_uncorrelated():
    n = 20_000
    model = eg.Model(eg.Global(rate=2.0), eg.Circle(n, p=0.5), eg.Circle(n, p=0.5))
    timed = model.replace(period=eg.Exponential(), latent=eg.Exponential())
    series = []
    for seed, run in [(0, 0), (0, 1), (1, 0), (1, 1), (2**64, 0)]:
        drawn, sampler = Sampler(model, seed).draw(run), Sampler(timed, seed)
        series += [np.bincount(drawn.sources[drawn.layers == k], minlength=n) for k in range(3)]
        series += [sampler.draw(run).periods, sampler.latent_periods(run)]
    series += [np.roll(values, 1) for values in series]
    correlations = np.corrcoef(series)[np.triu_indices(len(series), 1)] * np.sqrt(n)
    assert np.abs(correlations).max() < stats.norm.isf(SMALLEST_P_VALUE / 2 / correlations.size)
    assert stats.kstest(np.unique(correlations.round(9)), "norm").pvalue > SMALLEST_P_VALUE


@pytest.mark.parametrize(
    ("initial", "immune"), [(2, 2), ([1], 2), (2, [1, 4]), ([4, 0], 1), (1, 3)]
)
def test_the_initial_and_the_immune_are_uniform_and_never_overlap(initial, immune):
    model = eg.Model(eg.Global(rate=0.0), n=5, initial=initial, immune=immune)
    allowed = {
        (tuple(sorted(order[: model.n_initial])), tuple(sorted(order[5 - model.n_immune :])))
        for order in permutations(range(5))
    }
    allowed = sorted(
        (first, second)
        for first, second in allowed
        if (isinstance(initial, int) or first == model.initial)
        and (isinstance(immune, int) or second == model.immune)
    )
    sampler = Sampler(model, 1)
    draws = (sampler.draw(run) for run in range(2500))
    assert_law(
        [allowed.index((tuple(d.initial), tuple(d.immune))) for d in draws], np.ones(len(allowed))
    )


@pytest.mark.parametrize("n", [2, 17, 300, 70_000])
def test_every_person_is_equally_likely_to_start(n):
    model = eg.Model(eg.Global(rate=0.0), n=n)
    counts = (
        eg.simulate(model, runs=max(30 * n, 300_000), rng=n).risk * max(30 * n, 300_000)
    ).round()
    assert SMALLEST_P_VALUE < stats.chisquare(counts).pvalue < 1 - SMALLEST_P_VALUE


@pytest.mark.parametrize("n", [4, 30, 400, 70_000])
def test_neighbours_are_immune_as_in_sampling_without_replacement(n):
    # The chain from the first person runs until it meets someone immune.
    immune = n // 3
    model = eg.Model(eg.Circle(n, {1: 1}, p=1.0), initial=[0], immune=immune)
    sizes = eg.simulate(model, runs=200_000, rng=2).final_size
    assert_law(sizes - 1, stats.nhypergeom(n - 1, n - 1 - immune, 1).pmf(np.arange(min(n, 60))))
