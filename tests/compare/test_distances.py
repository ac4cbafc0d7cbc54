import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import epigraph as eg
from epigraph.compare import relative_closeness, total_variation
from epigraph.exact import DiscreteLaw
from tests.support import SIGMAS, assert_mean


@pytest.mark.parametrize(
    ("h", "distance", "epsilon"), [(1000, 0.0249, 1.170), (10_000, 0.0079, 0.339)]
)
def test_large_reed_frost_outbreaks_are_close_to_barbour_and_utevs_normal(h, distance, epsilon):
    large = eg.exact.final_size(eg.Model(eg.Global(p=2 / h), n=h + 1)).conditional(low=h / 2 + 1)
    theta = optimize.brentq(lambda x: x - np.log(x) / 2 - 1 - 1 / h, 0.01, 0.5)
    normal = stats.norm(1 + h * (1 - theta), np.sqrt(h * theta * (1 - theta)) / (1 - 2 * theta))
    assert total_variation(large, normal) == pytest.approx(distance, abs=5e-5)
    density = DiscreteLaw(normal.pdf(np.arange(h + 2)))  # the paper's way onto whole numbers
    assert relative_closeness(large, density).epsilon == pytest.approx(epsilon, abs=5e-4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("eta", [0, 0.02, 0.3])
def test_both_measures_agree_with_a_search_over_all_events(seed, eta):
    p, q = np.random.default_rng(seed).dirichlet(np.full(8, 0.5), 2)
    events = np.array(list(itertools.product([False, True], repeat=8)))
    laws = DiscreteLaw(p, start=3), dict(enumerate(q, 3))
    assert total_variation(*laws) == pytest.approx(np.abs(events @ (p - q)).max())
    gaps = np.abs(np.log(p / q))
    least = min(gaps[event].max() for event in events if max(~event @ p, ~event @ q) <= eta)
    found = relative_closeness(*laws, eta=eta)
    assert found.epsilon == float(found) == pytest.approx(least)
    typical = found.is_typical(np.arange(3, 11))
    assert list(typical) == list(gaps <= least + 1e-12) and not found.is_typical([2, 11]).any()
    assert found.outside == pytest.approx((~typical @ p, ~typical @ q))


def test_poisson_laws_cross_once():
    expected = stats.poisson(3).cdf(3) - stats.poisson(4).cdf(3)
    assert total_variation(stats.poisson(3), stats.poisson(4)) == pytest.approx(expected)
    far = relative_closeness(stats.poisson(3), stats.poisson(4), eta=1e-100)
    top = next(k for k in range(999) if stats.poisson(4).sf(k) <= 1e-100)
    assert far.typical == ((0, top),) and far.epsilon == pytest.approx(top * np.log(4 / 3) - 1)


def test_two_continuous_laws_are_not_rounded():
    narrow = stats.norm(0, 0.01), stats.norm(0.01, 0.01)
    assert total_variation(*narrow) == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=1e-6)
    # log P/Q is 1/2 − x in standard units, so the typical set is 1/2 ± ε.
    epsilon = optimize.brentq(lambda e: stats.norm.sf([e + 0.5, e - 0.5]).sum() - 0.001, 1, 9)
    assert relative_closeness(*narrow).epsilon == pytest.approx(epsilon, abs=1e-3)


def test_mass_at_infinity_and_in_a_heavy_tail_counts():
    defective = DiscreteLaw([0.25, 0.25], start=1)
    assert total_variation(defective, {1: 0.5, 2: 0.5}) == pytest.approx(0.5)
    assert relative_closeness(defective, DiscreteLaw([0.2, 0.2], start=1)).is_typical(math.inf)
    assert total_variation(stats.zipf(1.5), [1]) == pytest.approx(stats.zipf(1.5).sf(1))
    with pytest.raises(eg.ModelError, match="both distributions spread"):
        total_variation(stats.zipf(1.5), stats.zipf(1.6))


def test_laws_that_do_not_overlap_are_not_close():
    assert total_variation([1, 2], [10**12]) == 1
    found = relative_closeness(stats.binom(3, 0.5), [7])
    assert found.epsilon == math.inf and not found.is_typical(7)


def test_simulated_runs_differ_from_their_law_by_noise_alone():
    model = eg.Model(eg.Global(rate=2), n=30, period=eg.Exponential())
    runs = eg.simulate(model, runs=20_000, rng=1)
    found = total_variation(runs, eg.exact.final_size(model))
    assert found == pytest.approx(total_variation(eg.exact.survivors(model), runs.survivors))
    # Each value's absolute error is half-normal, with variance (1 − 2/π) · p / runs at most.
    slack = SIGMAS * math.sqrt((1 - 2 / math.pi) / len(runs)) / 2
    assert abs(found - found.noise) < slack and "sampling alone" in repr(found)
    assert total_variation(runs, eg.exact.final_size(model.scaled(1.1))) > found.noise + slack
    assert pickle.loads(pickle.dumps(found)).noise == found.noise


@pytest.mark.parametrize("other_runs", [0, 25])
def test_the_noise_is_the_mean_distance_between_equal_laws(other_runs):
    law, generator = DiscreteLaw(stats.binom.pmf(range(13), 12, 0.3)), np.random.default_rng(1)
    found = [
        total_variation(
            law.rvs(60, rng=generator), law.rvs(other_runs, rng=generator) if other_runs else law
        )
        for _ in range(400)
    ]
    assert_mean([distance - distance.noise for distance in found], 0)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ([0.5, 0.5], "wrap an array of probabilities"),
        ([], "empty"),
        ({1: 30, 2: 12}, "add up to 42"),
        (stats.poisson, "Give a distribution"),
        (stats.poisson(-1), "invalid parameters"),
        (eg.Model(eg.Global(rate=2), n=9), "Give a distribution"),
    ],
)
def test_what_is_neither_law_nor_sample_is_refused(law, words):
    with pytest.raises(eg.ModelError, match=words):
        total_variation(stats.poisson(2), law)


@pytest.mark.parametrize("eta", [-0.1, 1, math.nan, "0.1"])
def test_eta_is_a_small_mass(eta):
    with pytest.raises(eg.ModelError, match="eta="):
        relative_closeness([1], [1], eta=eta)
