import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epigraph as eg
from epigraph.fit import generations, minor_outbreaks, outbreak

SIZES = {1: 60, 2: 14, 3: 7, 5: 4, 14: 2, 40: 1}


@pytest.mark.parametrize(("period", "r0"), [(eg.Exponential(7), 1.13604), (eg.Constant(), 1.14271)])
def test_abakaliki_is_reproduced(period, r0):
    fit = outbreak(30, n=120, period=period)
    assert fit.params["r0"] == pytest.approx(r0, abs=5e-6) and fit.method.startswith("exact")
    assert eg.theory.r0(fit.model) == pytest.approx(r0, abs=5e-6)
    assert fit.law.logpmf(30) == pytest.approx(fit.loglik)
    for rate in fit.intervals["rate"]:
        law = eg.exact.final_size(fit.model.replace(eg.Global(rate=rate)))
        assert fit.loglik - law.logpmf(30) == pytest.approx(stats.chi2.ppf(0.95, 1) / 2)


def test_the_normal_likelihood_is_the_normal_limit_and_near_the_exact_one():
    options = {"n": 900, "period": eg.Gamma(2, 3), "initial": 20, "immune": 100}
    exact, normal = (outbreak(650, likelihood=name, **options) for name in ("exact", "normal"))
    assert normal.method.startswith("normal")
    assert normal.loglik == pytest.approx(eg.theory.normal_limit(normal.model).logpdf(650))
    assert normal.intervals["r0"] == pytest.approx(exact.intervals["r0"], rel=0.01)


def test_the_poisson_likelihood_is_the_poisson_limit_and_near_the_exact_one():
    options = {"n": 500, "initial": 2, "immune": 100}
    exact, poisson = (outbreak(398, likelihood=name, **options) for name in ("exact", "poisson"))
    assert poisson.method.startswith("Poisson")
    assert eg.theory.poisson_limit(poisson.model).mean() == pytest.approx(2)
    assert poisson.law.logpmf(398) == pytest.approx(poisson.loglik)
    assert poisson.intervals["r0"] == pytest.approx(exact.intervals["r0"], rel=0.01)


def test_a_large_population_gets_the_limit_that_suits_the_data():
    fit = outbreak(796_812_130, n=10**9)
    assert fit.method.startswith("normal") and fit.params["r0"] == pytest.approx(2, abs=1e-6)
    assert outbreak(10**9 - 3, n=10**9).method.startswith("Poisson")
    with pytest.raises(eg.ModelError, match=r"fit\.minor_outbreaks"):
        outbreak(30, n=10**9)


@pytest.mark.parametrize(("final_size", "name"), [(5, "normal"), (998, "normal"), (700, "poisson")])
def test_a_limit_outside_its_regime_warns(final_size, name):
    with pytest.warns(eg.EpigraphWarning, match="Prefer"):
        assert outbreak(final_size, n=1000, likelihood=name).notes


def test_no_spread_and_complete_spread_give_exact_one_sided_bounds():
    none = outbreak(1, n=101)
    assert none.intervals["r0"] == pytest.approx((0, -1.01 * math.log(0.05)))
    everyone = outbreak(40, n=40, period=eg.Exponential())
    low, high = everyone.intervals["rate"]
    law = eg.exact.survivors(everyone.model.replace(eg.Global(rate=low)))
    assert high == everyone.params["rate"] == math.inf and law.pmf(0) == pytest.approx(0.05)
    assert json.loads(json.dumps(everyone.to_dict()))["params"]["r0"]["estimate"] is None


def test_providence_chains_give_the_closed_form():
    fit = generations({(1,): 34, (1, 1): 25, (1, 1, 1): 36, (1, 2): 239}, n=3)
    p = 575 / 729  # the likelihood is p^575 q^154
    assert fit.params["p"] == pytest.approx(p)
    assert fit.stderr["p"] == pytest.approx(math.sqrt(p * (1 - p) / 729), rel=1e-5)


def test_generation_counts_have_the_chain_binomial_likelihood():
    cases = np.array([2, 3, 7, 12, 9, 4, 0])
    fit = generations(cases[:-1], n=60)
    left = 60 - np.cumsum(cases[:-1])

    def steps(p):
        return stats.binom(left, 1 - (1 - p) ** cases[:-1])

    p = fit.params["p"]
    assert fit.loglik == pytest.approx(steps(p).logpmf(cases[1:]).sum())
    assert all(steps(p * x).logpmf(cases[1:]).sum() < fit.loglik for x in (0.9999, 1.0001))
    assert fit.table["expected"].tolist() == pytest.approx(steps(p).mean())
    assert fit.model.initial == 2 and eg.theory.r0(fit.model) == pytest.approx(fit.params["r0"])
    assert generations(cases, n=60, complete=False).params == fit.params
    assert generations(cases[:-1], n=60, complete=False).params["p"] > p


def test_chains_may_come_from_groups_of_different_sizes():
    fit = generations([[1, 1], [2], [1, 2]], n=[3, 4, 3])
    assert fit.params == pytest.approx({"p": 3 / 9}) and fit.model.n_initial == 4
    assert generations([1], n=5).intervals["p"] == pytest.approx((0, 1 - 0.05**0.25))
    assert generations([1, 4], n=5).intervals["p"] == pytest.approx((0.05**0.25, 1))


def test_borel_sizes_give_one_minus_the_inverse_mean():
    sizes = pd.Series(np.repeat(list(SIZES), list(SIZES.values())))
    r0 = 1 - 1 / sizes.mean()
    for form in (SIZES, sizes, sizes.tolist(), sizes.value_counts()):
        fit = minor_outbreaks(form, period=eg.Constant(4), n=5000)
        assert fit.params == pytest.approx({"r0": r0, "rate": r0 / 4}) and fit.model.n == 5000
    assert fit.stderr["r0"] == pytest.approx(math.sqrt(r0 / sizes.sum()), rel=1e-5)
    assert fit.table[["observed", "expected"]].sum().tolist() == pytest.approx([88, 88])


@pytest.mark.parametrize("period", [eg.Constant(), eg.Gamma(0.5, 2), stats.lognorm(0.7), "gamma"])
@pytest.mark.parametrize("major", [None, 12])
def test_the_likelihood_of_sizes_is_the_branching_law_of_the_fitted_model(period, major):
    sizes = {size + 1: count for size, count in SIZES.items()}
    fit = minor_outbreaks(sizes, period=period, initial=2, major=major)
    law = eg.theory.minor_outbreak(fit.model, largest=50)
    chances = [law.pmf(k) if k < (major or 99) else 1 - law.cdf(major - 1) for k in sizes]
    assert fit.loglik == pytest.approx(np.log(chances) @ list(sizes.values()))


def test_major_outbreaks_reveal_an_r0_above_one_and_the_shape():
    model = eg.Model(eg.Global(rate=1.8), n=10**6, period=eg.Gamma(0.4))
    law = eg.theory.minor_outbreak(model)
    sizes = {k: round(1e8 * law.pmf(k)) for k in range(1, 20)}
    fit = minor_outbreaks(sizes | {500: 10**8 - sum(sizes.values())}, period="gamma", major=20)
    assert fit.params == pytest.approx({"r0": 1.8, "rate": 1.8, "shape": 0.4}, rel=1e-4)


def test_one_major_outbreak_among_many_single_cases_keeps_its_tiny_probability():
    fit = minor_outbreaks({1: 5000, 100: 1}, major=100)
    r0, sizes = fit.params["r0"], np.arange(100, 300)
    tail = (stats.poisson.pmf(sizes - 1, r0 * sizes) / sizes).sum()
    assert tail < 1e-100 and fit.loglik == pytest.approx(math.log(tail) - 5000 * r0)


def test_sizes_on_a_boundary_give_one_sided_intervals():
    assert minor_outbreaks([1] * 30).intervals["r0"] == pytest.approx((0, -math.log(0.05) / 30))
    assert minor_outbreaks([50, 60], major=20).intervals["r0"][1] == math.inf
    even = minor_outbreaks([1, 2, 2, 3, 2, 1], period="gamma")
    assert even.params["shape"] == math.inf and even.model.period == eg.Constant()


@pytest.mark.parametrize(
    ("function", "data", "options", "words"),
    [
        (outbreak, 0, {"n": 10}, "from initial=1"),
        (outbreak, 9, {"n": 10, "immune": 2}, "8 people who are not immune"),
        (outbreak, 0.3, {"n": 10}, "final_size=0.3"),
        (outbreak, 1, {"n": 1}, "cannot identify"),
        (outbreak, 5, {"n": 10, "likelihood": "gauss"}, "likelihood='gauss'"),
        (outbreak, 10, {"n": 10, "likelihood": "normal"}, "some people never infected"),
        (generations, [1, 4, 9], {"n": 10}, "not running totals"),
        (generations, [1, 0, 2], {"n": 10}, "after a generation with none"),
        (generations, [], {"n": 10}, "empty"),
        (generations, [[1, 2], [1]], {"n": [5]}, "1 values for 2 chains"),
        (generations, [1], {"n": 10, "complete": False}, "cannot identify"),
        (minor_outbreaks, [0, 1], {}, r"sizes\[0\]=0"),
        (minor_outbreaks, {1: 0}, {}, "no outbreak"),
        (minor_outbreaks, [1, 2], {"major": 1}, "major=1"),
        (minor_outbreaks, [1, 2], {"period": stats.pareto(0.5)}, "finite mean"),
        (minor_outbreaks, [1, 5000], {"period": stats.lognorm(1)}, "Give major=1000"),
        (minor_outbreaks, [1, 1], {"period": "gamma"}, "cannot identify"),
        (minor_outbreaks, [1, 1, 50], {"period": "gamma", "major": 20}, "cannot identify"),
    ],
)
def test_faulty_or_unidentifiable_data_are_explained(function, data, options, words):
    with pytest.raises(eg.EpigraphError, match=words):
        function(data, **options)
