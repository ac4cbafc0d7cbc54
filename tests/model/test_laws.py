"""SciPy's laws in a model: what tells them apart, and its newer distribution objects."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import epigraph as eg

GAMMA = stats.make_distribution(stats.gamma)


def with_period(period):
    return eg.Model(eg.Global(pair_rate=0.05), n=5, period=period)


def far_atom(place):
    class Family(stats.rv_discrete):
        def _pmf(self, k):
            return 0.5 * (k == 1) + 0.5 * (k == place)

    return Family(a=1, b=5000, name="family")


NEAR_TWINS = {
    "a long list": lambda x: stats.poisson_binom([0.5] * 6 + [x / 10] * 10, loc=1),
    "a long array": lambda x: stats.poisson_binom(p=np.append(np.full(20, 0.5), x / 10)),
    "an atom's last digits": lambda x: stats.rv_discrete(values=([1, 2 + x * 1e-12], [0.5, 0.5])),
    "a rare bin": lambda x: stats.rv_histogram(([1, x * 1e-12], [0, 1, 2]), density=False),
    "a far atom of one's own": lambda x: far_atom(2000 * x),
    "a random variable": lambda x: GAMMA(a=2) * (1 + x * 1e-12),
    "a mixture's weights": lambda x: stats.Mixture(
        [GAMMA(a=2), GAMMA(a=9)], weights=[0.5 + x * 1e-11, 0.5 - x * 1e-11]
    ),
}


@pytest.mark.parametrize("law", NEAR_TWINS.values(), ids=NEAR_TWINS)
def test_laws_that_print_alike_are_told_apart(law):
    assert with_period(law(1)) == with_period(law(1)) != with_period(law(2))


def test_a_cache_does_not_give_one_law_the_exact_result_of_another():
    for x in (0.1, 0.9):
        law = stats.poisson_binom([0.5] * 6 + [x] * 10, loc=1)
        alone = law.pmf(range(18)) @ np.exp(-0.2 * np.arange(18))
        assert eg.exact.final_size(with_period(law)).pmf(1) == pytest.approx(alone, rel=1e-10)


def test_layers_on_other_people_differ():
    first, second = (eg.Groups(dict(zip(x, "xxy", strict=True)), p=1) for x in ("abc", "cba"))
    assert first != second


def test_people_who_print_alike_keep_their_own_groups():
    class Person:
        def __repr__(self):
            return "<Person>"

    a, b, c = Person(), Person(), Person()
    layer = eg.Groups({c: "x", b: "x", a: "y"}, p=1)
    assert eg.Model(layer, people=[a, b, c]).layers[0].group_of.tolist() == [0, 1, 1]


TWINS = {
    "made": (GAMMA(a=2.0), stats.gamma(2)),
    "shifted": (0.5 * GAMMA(a=2.0) + 1, stats.gamma(2, loc=1, scale=0.5)),
    "transformed": (stats.exp(stats.Normal(mu=1, sigma=0.5)), stats.lognorm(0.5, scale=math.e)),
    "truncated": (
        stats.truncate(stats.Normal(mu=1, sigma=0.5), lb=0),
        stats.truncnorm(-2, np.inf, loc=1, scale=0.5),
    ),
    "mixture": (
        stats.Mixture([stats.Uniform(a=1, b=2), stats.Uniform(a=2, b=4)], weights=[0.25, 0.75]),
        stats.rv_histogram(([1, 3], [1, 2, 4]), density=False),
    ),
    "heavy": (stats.make_distribution(stats.pareto)(b=0.75), stats.pareto(0.75)),
}
if hasattr(stats, "Binomial"):  # from SciPy 1.16
    # SciPy 1.15 itself fails on the quantiles of this one.
    TWINS["heavy power"] = stats.make_distribution(stats.pareto)(b=1.5) ** 2, stats.pareto(0.75)
    TWINS["binomial"] = stats.Binomial(n=5, p=0.3), stats.binom(5, 0.3)
    TWINS["Poisson"] = stats.make_distribution(stats.poisson)(mu=3), stats.poisson(3)


@pytest.mark.parametrize(("variable", "frozen"), TWINS.values(), ids=TWINS)
def test_a_random_variable_is_its_frozen_twin_even_after_pickling(variable, frozen):
    made, twin = with_period(variable), with_period(frozen)
    model = pickle.loads(pickle.dumps(made))
    assert model == made
    assert (model.period.mean, model.period.var) == pytest.approx(
        (twin.period.mean, twin.period.var)
    )
    found, expected = (eg.exact.final_size(x).probabilities for x in (model, twin))
    assert found == pytest.approx(expected, rel=1e-8)
    sizes = [eg.simulate(x, runs=200, rng=1).final_size.tolist() for x in (model, twin)]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize("name", ["made", "Poisson"])
def test_random_variables_serve_as_thresholds_degrees_and_laws_to_compare(name):
    if name not in TWINS:
        pytest.skip("needs SciPy 1.16")
    laws = TWINS[name]
    layers = [
        eg.Configuration(x, p=0.6) if name == "Poisson" else eg.Thresholds({x: 200}) for x in laws
    ]
    found, expected = (eg.Model(x, n=200, period=eg.Constant(4), initial=40) for x in layers)
    assert eg.theory.attack_rate(found) == pytest.approx(eg.theory.attack_rate(expected))
    sizes = [eg.simulate(x, runs=20, rng=1).final_size.tolist() for x in (found, expected)]
    assert sizes[0] == sizes[1]
    assert eg.compare.total_variation(*laws) < 1e-9


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (GAMMA, "call it with its parameters"),
        (GAMMA(a=-1), "not one valid distribution"),
        (GAMMA(a=[1, 2]), "not one valid distribution"),
        (stats.Normal(mu=1, sigma=2), r"Normal\(mu=1.0, sigma=2.0\) can be negative"),
    ],
)
def test_a_random_variable_that_is_no_period_is_refused(law, words):
    with pytest.raises(eg.ModelError, match=words):
        with_period(law)
