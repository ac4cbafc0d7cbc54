"""Roots near and far from the threshold, degenerate and heavy-tailed laws, and refusals."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy import optimize, special, stats

import epigraph as eg
from epigraph import theory
from tests.support import SIGMAS
from tests.theory.families import EXACT


def homogeneous(rate, **options):
    return eg.Model(eg.Global(rate=rate), **{"n": 10**6} | options)


@pytest.mark.parametrize("r0", [1 + 1e-8, 1 + 1e-4, 1.5, 50, 1e6])
def test_homogeneous_roots(r0):
    model = homogeneous(r0, period=eg.Exponential())
    with mpmath.workdps(50):
        z = float(1 + mpmath.lambertw(-r0 * mpmath.exp(-r0)).real / r0)
    assert theory.giant_component(model) == pytest.approx(z, rel=1e-7, abs=0)
    assert theory.outbreak_probability(model) == pytest.approx((r0 - 1) / r0, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", EXACT)
def test_outbreaks_begin_exactly_at_the_threshold_and_grow_linearly(name):
    model = EXACT[name](1200)
    below, at, near, twice = (
        theory.calibrate(model, r_star=1 + excess) for excess in (-1e-4, 0, 1e-4, 2e-4)
    )
    for function in (theory.outbreak_probability, theory.giant_component):
        assert function(below) == function(at) == 0
        assert 1e-6 < function(near) < 1e-2
        assert function(twice) / function(near) == pytest.approx(2, rel=2e-3)
    assert theory.r0(below) < theory.r0(at) == pytest.approx(1) and theory.r0(near) > 1
    assert theory.r_after(near) < 1


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.slow
def test_very_high_rates_give_probabilities(name):
    model = EXACT[name](1200).scaled(1e6)
    result = theory.summary(model)
    assert 0.5 < result["outbreak_probability"] <= 1
    assert 0.5 < result["giant_component"] <= result["attack_rate"] + 1e-15 <= 1 + 1e-14
    assert np.isfinite(list(result.values())).all()


@pytest.mark.parametrize("r0", [1 - 1e-4, 1 + 1e-4, 3, 50])
@pytest.mark.parametrize("counts", [[300_000, 700_000], [50_000, 200_000] * 4])
def test_types_that_mix_alike_are_homogeneous(r0, counts):
    counts = np.array(counts)
    model = eg.Model(eg.Mixing(dict(enumerate(counts)), [r0 * counts / 10**6] * counts.size))
    for function in (
        theory.r0,
        theory.giant_component,
        theory.attack_rate,
        theory.outbreak_probability,
    ):
        assert function(model) == pytest.approx(function(homogeneous(r0)), rel=1e-9, abs=0)


def test_a_type_that_infection_cannot_reach_is_spared():
    mixing = eg.Mixing({"a": 500, "b": 500}, [[2, 0], [1, 3]])
    by_type = theory.attack_rate_by_type(eg.Model(mixing, initial=[0]))
    assert by_type == pytest.approx({"a": theory.attack_rate(homogeneous(2, n=500)), "b": 0})
    assert theory.outbreak_probability(eg.Model(mixing, initial=[0])) == pytest.approx(0.79681213)


def test_a_critical_type_beside_a_supercritical_one():
    model = eg.Model(eg.Mixing({"a": 500, "b": 500}, [[2, 0], [0, 1]]))
    assert theory.giant_component(model) == pytest.approx(0.79681213 / 2, abs=1e-7)


def test_a_poisson_graph_is_the_reed_frost_epidemic():
    graph = eg.Model(eg.Configuration(stats.poisson(200), 10**8, p=0.01))
    plain = homogeneous(2, n=10**8)
    for function in (theory.r0, theory.attack_rate, theory.outbreak_probability, theory.r_after):
        assert function(graph) == pytest.approx(function(plain), rel=1e-9)
    # The number of edges varies half as much as in a Bernoulli graph, which matters to order p.
    assert theory.normal_limit(graph).var() == pytest.approx(theory.normal_limit(plain).var(), 0.01)
    sizes = np.arange(1, 30)
    borel = np.exp(-2 * sizes + (sizes - 1) * np.log(2 * sizes) - special.gammaln(sizes + 1))
    assert theory.minor_outbreak(plain).pmf(sizes) == pytest.approx(borel, rel=1e-12)
    assert theory.minor_outbreak(graph, largest=29).pmf(sizes) == pytest.approx(borel, abs=1e-11)


@pytest.mark.parametrize("rate", [0.5, 0.99, 1.3])
def test_inversion_agrees_with_the_closed_form(rate):
    closed, inverted = (
        theory.minor_outbreak(homogeneous(rate, period=period, initial=2), largest=500)
        for period in (eg.Gamma(0.5), stats.gamma(0.5, scale=2))
    )
    assert "closed form" in closed.method and "closed form" not in inverted.method
    assert inverted.probabilities == pytest.approx(closed.probabilities, abs=1e-11)


def test_the_mean_of_a_subcritical_outbreak():
    model = eg.Model(eg.Households({3: 1000}, rate=1), eg.Global(rate=0.3), period=eg.Gamma(2))
    model = model.scaled(0.6)
    expected = theory.clump_size(model).mean() / (1 - theory.r_star(model))
    assert theory.minor_outbreak(model).mean() == pytest.approx(expected, rel=1e-6)
    assert theory.final_size(model).mean() == pytest.approx(expected, rel=1e-6)


def test_minor_outbreaks_in_large_households_are_sampled():
    model = eg.Model(eg.Households({40: 100}, rate=0.5), eg.Global(rate=0.3))
    law = theory.minor_outbreak(model, rng=1, samples=40_000)
    assert "sampled" in law.method
    alone = np.exp(-0.5)  # the chance of a clump of one, which is all that is sampled here
    stderr = np.exp(-0.3) * np.sqrt(alone * (1 - alone) / 40_000)
    assert law.pmf(1) == pytest.approx(np.exp(-0.8), abs=SIGMAS * stderr)


@pytest.mark.parametrize("exponent", [2.1, 2.5, 3.5])
def test_power_law_degrees(exponent):
    model, p = eg.Model(eg.Configuration(stats.zipf(exponent), 10**6, p=0.9)), 0.9
    zeta = [float(mpmath.zeta(exponent - k)) for k in range(2)]
    if exponent > 3:
        assert theory.r0(model) == pytest.approx(p * (special.zeta(exponent - 2) / zeta[1] - 1))
        assert theory.giant_component(model) == 0
        return

    def polylog(order, x):
        return float(mpmath.polylog(order, x).real)

    assert theory.r0(model) == np.inf and theory.critical_p(model) == 0
    x = optimize.brentq(lambda x: 1 - p + p * polylog(exponent - 1, x) / x / zeta[1] - x, 0.01, 0.9)
    for function in (theory.giant_component, theory.outbreak_probability):
        assert function(model) == pytest.approx(1 - polylog(exponent, x) / zeta[0], abs=1e-8)


def test_an_infinite_mean_period():
    model = homogeneous(0.5, period=stats.levy())  # φ(x) = exp(−√(2x))
    chance = optimize.brentq(lambda u: -np.expm1(-np.sqrt(u)) - u, 0.01, 1, xtol=1e-14)
    assert theory.outbreak_probability(model) == pytest.approx(chance, abs=1e-9)
    assert theory.r0(model) == np.inf and theory.giant_component(model) == 1
    assert theory.r0(model.scaled(0)) == 0


def test_thresholds_stop_at_the_first_root():
    model = eg.Model(eg.Thresholds(stats.gamma(2, scale=0.15)), n=10**6)

    def by_iteration(share):
        z = share
        while (new := share + (1 - share) * special.gammainc(2, z / 0.15)) > z:
            z = new
        return z

    assert theory.r0(model) == theory.giant_component(model) == 0
    z = np.linspace(0, 0.1, 10_001)
    fallen = special.gammainc(2, z / 0.15)
    tipping = int(1e6 * np.max((z - fallen) / (1 - fallen)))
    counts = [1, tipping, tipping + 1]
    with pytest.warns(eg.EpigraphWarning, match="tipping point"):
        found = [theory.attack_rate(model.replace(initial=count)) for count in counts]
    assert found == pytest.approx([by_iteration(count / 1e6) for count in counts], rel=1e-9)
    assert found[1] < 0.05 and found[2] > 0.98


def test_thresholds_with_an_infinite_density_at_zero():
    model = eg.Model(eg.Thresholds(stats.gamma(0.5, scale=9)), n=10**6)
    z = theory.giant_component(model)
    assert theory.r0(model) == np.inf and theory.outbreak_probability(model) == pytest.approx(1)
    assert z > 0.1 and z == pytest.approx(special.gammainc(0.5, z / 9))


def test_the_risk_function_is_the_survivors_mean_susceptibility():
    model = homogeneous(2, n=1200, susceptibility=[0.2, 1, 3] * 400, period=eg.Gamma(2, 1.5))
    profile, end = theory.survivor_profile(model), 1.5 * theory.attack_rate(model)
    assert theory.risk_function(model, end) == pytest.approx(
        2 * profile.after @ profile.susceptibility
    )
    assert theory.risk_function(model, [0, 1e4]) == pytest.approx([2.8, 0.4])
    lomax = eg.Model(eg.Thresholds(stats.lomax(3)), n=100).scaled(2)
    assert theory.risk_function(lomax, [0, 1]) == pytest.approx([6, 2])


@pytest.mark.parametrize("degree", [3, 6])
def test_equal_degrees_win_exactly_above_the_crossover(degree):
    def gain(p):
        laws = {degree: 1}, {degree - 1: 1e-4, degree: 1 - 2e-4, degree + 1: 1e-4}
        equal, spread = (
            theory.giant_component(eg.Model(eg.Configuration(x, 9, p=p))) for x in laws
        )
        return equal - spread

    assert gain(theory.crossover_p(degree) - 1e-3) < 0 < gain(theory.crossover_p(degree) + 1e-3)


def test_critical_p_and_degree_laws():
    model = eg.Model(eg.Configuration({1: 0.3, 3: 0.4, 8: 0.3}, 1000, pair_rate=2), immune=100)
    plain, biased = theory.degree_law(model), theory.degree_law(model, size_biased=True)
    assert biased.pmf([1, 3, 8]) == pytest.approx(np.array([0.3, 1.2, 2.4]) / 3.9)
    assert theory.critical_p(model) == pytest.approx(1 / (biased.mean() - 1) / 0.9)
    assert theory.r0_mean_degree(model) == pytest.approx(-np.expm1(-2) * plain.mean() * 0.9)


@pytest.mark.parametrize("name", ["households", "configuration and circle", "thresholds", "mixing"])
def test_calibration_meets_its_target(name):
    model = EXACT[name](1200)
    assert theory.r0(theory.calibrate(model, r0=1.7)) == pytest.approx(1.7, rel=1e-10)
    assert theory.r_star(theory.calibrate(model, r_star=0.4)) == pytest.approx(0.4, rel=1e-10)


def test_calibration_from_rates_at_which_the_local_graph_percolates():
    model = eg.Model(eg.Lattice((40, 40), p=0.9), eg.Global(rate=8))
    model = theory.calibrate(model, r_star=1.5, rng=1, samples=5000)
    used, found = theory.r_star(model, rng=1, samples=5000), theory.r_star(model, rng=2)
    assert found == pytest.approx(1.5, abs=SIGMAS * np.hypot(used.stderr, found.stderr))


CYCLES = eg.Model(eg.Configuration({2: 1}, 1000, p=1))
TWO_GRAPHS = eg.Model(*[eg.Configuration({3: 1}, 100, p=0.5)] * 2)
HOMES = EXACT["households"](120)
REFUSALS = [
    (lambda: theory.outbreak_probability(CYCLES), "cycle"),
    (lambda: theory.attack_rate(CYCLES), "cycle"),
    (lambda: theory.r0(TWO_GRAPHS), "one Configuration"),
    (lambda: theory.r0(eg.Model(eg.Global(p=1), n=10)), "everyone contacts everyone"),
    (lambda: theory.r0(eg.Model(eg.Configuration(stats.zipf(1.5), 99, p=0.1))), "mean degree"),
    (lambda: theory.r0(eg.Model(eg.Households([3, 3], p=0.5))), "beyond a local clump"),
    (lambda: theory.normal_limit(homogeneous(0.9)), "no major outbreak"),
    (lambda: theory.normal_limit(homogeneous(2, period=stats.pareto(1.5))), "infinite variance"),
    (lambda: theory.normal_limit(HOMES, independent=True), "without local layers"),
    (lambda: theory.normal_limit(EXACT["configuration and global"](120)), "that layer alone"),
    (lambda: theory.generations(HOMES), "without local layers"),
    (lambda: theory.attack_rate_by_type(HOMES), "no Mixing"),
    (lambda: theory.poisson_limit(CYCLES), "fixed pair rates"),
    (lambda: theory.compound_poisson_limit(homogeneous(9)), "households"),
    (lambda: theory.critical_p(eg.Model(eg.Configuration({1: 1}, 10, p=0.5))), "no critical p"),
    (lambda: theory.calibrate(eg.Model(eg.Configuration({3: 1}, 10, p=0.5)), r0=3), "to 2"),
    (lambda: theory.calibrate(homogeneous(0), r0=3), "no multiple"),
]
MISTAKES = [
    (lambda: theory.r0(eg.Global(rate=2)), "must be a Model"),
    (lambda: theory.r0(HOMES, samples=5), "samples=5"),
    (lambda: theory.r0(HOMES, rng="x"), "rng='x'"),
    (lambda: theory.calibrate(HOMES), "one of r0, r_star, attack_rate and"),
    (lambda: theory.calibrate(HOMES, r0=2, r_star=2), "not both"),
    (lambda: theory.calibrate(HOMES, r0=-1), "r0=-1"),
    (lambda: theory.poisson_limit(HOMES, mean="weak"), "mean='weak'"),
    (lambda: theory.minor_outbreak(HOMES, largest=0), "largest=0"),
    (lambda: theory.risk_function(homogeneous(2), -1), "pressure"),
    (lambda: theory.crossover_p(2), "degree=2"),
    (lambda: theory.vaccinate(HOMES, 1.5), "coverage=1.5"),
    (lambda: theory.critical_vaccination(HOMES, strategy="ring"), "strategy='ring'"),
    (lambda: theory.critical_vaccination(HOMES, strategy="degree"), "Configuration or Network"),
]


@pytest.mark.parametrize(("call", "reason"), REFUSALS)
def test_a_model_outside_the_theory_is_refused_with_the_reason(call, reason):
    with pytest.raises(eg.NoTheoryError, match=reason):
        call()


@pytest.mark.parametrize(("call", "words"), MISTAKES)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(eg.ModelError, match=words):
        call()


def test_a_normal_law_that_cannot_fit_is_flagged_at_the_callers_line():
    with pytest.warns(eg.EpigraphWarning, match="poisson_limit") as caught:
        theory.normal_limit(homogeneous(8, n=1000))
    assert caught[0].filename == __file__
    with pytest.warns(eg.EpigraphWarning, match="not well apart"):
        theory.normal_limit(homogeneous(1.05, n=1000))


def test_results_survive_pickling():
    estimate = pickle.loads(pickle.dumps(theory.Estimate(0.5, 0.1, "why")))
    assert (estimate, estimate.stderr, estimate.method) == (0.5, 0.1, "why")
    law = theory.normal_limit(homogeneous(2))
    assert pickle.loads(pickle.dumps(law)).variance_over_n == law.variance_over_n


@pytest.mark.parametrize("layer", [eg.Circle(225, rate=0.5), eg.Lattice((15, 15), rate=0.3)])
def test_listing_everyone_as_initial_is_the_same_as_counting_them(layer):
    counted = eg.Model(layer, eg.Global(rate=1.0), period=eg.Exponential(), initial=225)
    listed = counted.replace(initial=range(225))
    assert theory.outbreak_probability(listed, rng=1, samples=2000) == pytest.approx(1)
    assert theory.r0(listed, rng=1, samples=2000) == theory.r0(counted, rng=1, samples=2000)


@pytest.mark.filterwarnings("ignore::epigraph.EpigraphWarning")
def test_the_whole_law_where_no_minor_outbreak_fits_among_the_susceptibles():
    def model(susceptibles, rate=1.0):
        layers = eg.Households({4: 50}, rate=1), eg.Global(rate=rate)
        return eg.Model(*layers, initial=range(100), immune=range(100 + susceptibles, 200))

    assert theory.final_size(model(0)).pmf(100) == 1
    assert theory.poisson_limit(model(0), conditional=False).pmf(0) == 1
    simulated = eg.simulate(model(20), 4000, rng=1).final_size
    assert theory.final_size(model(20)).mean() == pytest.approx(simulated.mean(), abs=0.5)
    with pytest.raises(eg.NoTheoryError, match="too few"):
        theory.poisson_limit(model(2, rate=0.7), conditional=False)
