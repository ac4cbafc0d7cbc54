"""Layers added by the steps of "Adding a layer" in docs/architecture.md, and nothing else."""

import numpy as np
import pytest

import epigraph as eg
from epigraph import theory
from epigraph.model import Layer, checks
from epigraph.model.lattices import Move
from tests.simulation.test_identity import check_identity, check_searches
from tests.support import SIGMAS, assert_law, assert_mean


class Couples(Layer):
    """Persons 0 and 1 meet, 2 and 3, and so on: households of two."""

    local = True

    def __init__(self, n, *, rate=None, pair_rate=None, p=None, name=None):
        self._set_strength(rate, pair_rate, p, name)
        self._set(n=2 * checks.whole("Couples", "n / 2", n / 2, 1))

    def pairs(self):
        people = np.arange(self.n)
        return people, people ^ 1

    def pair_rates(self, period, sources, targets):
        return np.full(len(sources), self.beta(period))


class Downhill(Layer):
    """Everyone meets everyone, and those of a lower number at twice the rate."""

    def __init__(self, *, rate=None, pair_rate=None, p=None, name=None):
        self._set_strength(rate, pair_rate, p, name)

    def pairs(self):
        return np.nonzero(~np.eye(self.n, dtype=bool))

    def pair_rates(self, period, sources, targets):
        return self.beta(period, self.n) * (1 + (targets < sources))


def downhill_as_mixing(n, rate):
    return eg.Mixing(np.arange(n), rate / n * (1 + np.tri(n, k=-1)))


PEOPLE = {"period": eg.Exponential(), "susceptibility": [1, 2, 0.5, 1, 0, 1], "immune": 1}


@pytest.mark.parametrize(
    ("new", "known"),
    [
        ([Couples(6, p=0.6), eg.Global(rate=1)], [eg.Households({2: 3}, p=0.6), eg.Global(rate=1)]),
        (
            [Couples(6, p=1.0), Downhill(rate=1)],
            [eg.Households({2: 3}, p=1), downhill_as_mixing(6, 1)],
        ),
        ([Downhill(rate=1.5)], [downhill_as_mixing(6, 1.5)]),
    ],
)
def test_new_layers_give_the_exact_law_of_the_known_layers_that_they_equal(new, known):
    model = eg.Model(*new, n=6, **PEOPLE)
    law = np.mean(
        [
            eg.exact.final_size(eg.Model(*known, **PEOPLE | {"immune": [k]})).pmf(np.arange(7))
            for k in range(6)
        ],
        axis=0,
    )
    assert_law(eg.simulate(model, 100_000, rng=1).final_size, law)
    check_identity(model, 2)
    check_searches(model, 3)
    halved = eg.percolation(model, scale=[0.5, 1], runs=50, rng=4).final_size[:, 0]
    assert np.array_equal(halved, eg.simulate(model.scaled(0.5), 50, rng=4).final_size)


def test_new_layers_have_their_own_arcs_and_times():
    model = eg.Model(Couples(4000, pair_rate=2), period=eg.Constant(50), initial=range(0, 4000, 2))
    assert_mean(eg.contact_graph(model, rng=1).infection_times()[1::2], 0.5)
    graph = eg.contact_graph(eg.Model(Couples(4, p=1.0), Downhill(p=1.0)), rng=1)
    assert graph.igraph.ecount() == 12 and set(graph.igraph.es["layer"]) == {"couples", "downhill"}
    assert graph.local().igraph.get_edgelist() == [(0, 1), (1, 0), (2, 3), (3, 2)]


def test_a_subclass_with_its_own_rates_is_not_taken_for_its_base():
    class OnlyUpwards(eg.Households):
        def pair_rates(self, period, sources, targets):
            return np.where(targets == sources + 1, np.inf, 1.0 * (targets == 0))

    model = eg.Model(OnlyUpwards([4], p=0.0), initial=[2])
    sizes = eg.simulate(model, 20_000, rng=1).final_size
    assert_law(sizes, [0, 0, np.exp(-2), 0, 1 - np.exp(-2)])


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"fixed": False}, "drawn anew"),
        ({"pairs": Layer.pairs}, "without pairs"),
        ({"pairs": lambda self: ([0], [self.n])}, "positions from 0 to 3"),
        ({"pairs": lambda self: ([0, 0], [1, 1])}, "only once"),
        ({"pair_rates": lambda self, *_: np.full(self.n, np.nan)}, "zero or more"),
    ],
)
def test_a_layer_that_cannot_be_sampled_is_refused(members, message):
    model = eg.Model(type("Odd", (Couples,), members)(4, p=0.5))
    for use in eg.simulate, eg.contact_graph, eg.influence:
        with pytest.raises(eg.ModelError, match=message):
            use(model)


def test_a_new_local_layer_has_the_theory_of_the_known_one_that_it_equals():
    new, known = (
        eg.Model(layer, eg.Global(rate=1.5), period=eg.Exponential())
        for layer in (Couples(2000, p=0.6), eg.Households({2: 1000}, p=0.6))
    )
    found, expected = theory.summary(new, rng=1), theory.summary(known)
    assert {"r0", "outbreak_probability", "attack_rate", "final_size_std"} <= set(found)
    for name, value in found.items():
        assert value == pytest.approx(expected[name], abs=SIGMAS * value.stderr + 1e-12), name
    assert theory.isolated(new).variance == pytest.approx(theory.isolated(known).variance)
    assert theory.localities(new) == pytest.approx(theory.localities(known))


def test_theory_follows_a_subclasss_own_rates():
    class Certain(eg.Households):
        def pair_rates(self, period, sources, targets):
            return np.full(len(sources), np.inf)

    for p in (0.0, 0.1):
        model = eg.Model(Certain({3: 1000}, p=p), eg.Global(rate=1))
        assert theory.r_star(model, rng=1, samples=1000) == pytest.approx(3)


def doubled(base, method):
    def twice(self, *arguments):
        return 2 * getattr(base, method)(self, *arguments)

    return type("Twice", (base,), {method: twice})


@pytest.mark.parametrize("method", ["pair_rates", "beta"])
@pytest.mark.parametrize(
    ("base", "sizes"),
    [(eg.Global, []), (eg.Households, [[6]]), (eg.Households, [[3, 3]]), (eg.Circle, [6])],
)
def test_exact_laws_follow_a_subclasss_own_rates(base, sizes, method):
    new, known = doubled(base, method)(*sizes, rate=1), base(*sizes, rate=2)
    found, expected = (eg.exact.final_size(eg.Model(x, n=6)) for x in (new, known))
    assert found.probabilities == pytest.approx(expected.probabilities)


def test_a_subclass_may_give_its_own_common_pair_rate():
    class Declared(doubled(eg.Global, "pair_rates")):
        def common_pair_rate(self, period):
            return 2 * super().common_pair_rate(period)

    layers = Declared(rate=1), eg.Global(rate=2)
    found, expected = (eg.exact.final_size(eg.Model(x, n=100)) for x in layers)
    assert found.probabilities == pytest.approx(expected.probabilities)


def test_exact_laws_follow_the_weights_of_a_lattices_own_moves():
    class Windy(eg.Lattice):
        moves = (Move(1, 3, 1, 9.0), Move(1, 3, 2, 1.0), Move(3, 2, 1, 2.0))

    model = eg.Model(Windy((2, 3), rate=2))
    law = eg.exact.final_size(model).pmf(np.arange(7))
    assert_law(eg.simulate(model, 50_000, rng=1).final_size, law)


def test_vaccinating_by_degree_keeps_a_subclass():
    model = eg.Model(doubled(eg.Configuration, "beta")({4: 1}, 1000, pair_rate=0.3))
    nobody = theory.vaccinate(model, 0, strategy="degree", rng=1)
    assert theory.r0(nobody) == pytest.approx(3 * -np.expm1(-0.6))


class TwoEachWay(eg.Circle):
    @property
    def moves(self):
        return tuple(Move(1, self.n, step, 1.0) for step in (1, 2, self.n - 2, self.n - 1))


@pytest.mark.parametrize(
    ("new", "known"),
    [
        (TwoEachWay(600, rate=1), eg.Circle(600, dict.fromkeys((-2, -1, 1, 2), 1), rate=1)),
        (doubled(eg.Circle, "beta")(600, rate=0.5), eg.Circle(600, rate=1)),
        (doubled(eg.Lattice, "beta")((25, 24), rate=0.3), eg.Lattice((25, 24), rate=0.6)),
        (doubled(eg.Households, "beta")({3: 200}, rate=1), eg.Households({3: 200}, rate=2)),
        (doubled(eg.Global, "beta")(rate=1), eg.Global(rate=2)),
    ],
)
def test_theory_does_not_rebuild_a_subclass_as_its_base(new, known):
    models = [eg.Model(layer, eg.Global(rate=1), n=600) for layer in (new, known)]
    found, expected = (theory.r_star(model, rng=1, samples=20_000) for model in models)
    error = np.hypot(found.stderr, expected.stderr)
    assert found == pytest.approx(expected, abs=SIGMAS * error + 1e-12) and error < 0.03 * expected
    assert theory.isolated(models[0]).mean == pytest.approx(theory.isolated(models[1]).mean)


class Doubled(eg.Global):
    def pair_rates(self, period, sources, targets):
        return 2 * super().pair_rates(period, sources, targets)


@pytest.mark.parametrize("layer", [Downhill(rate=2), Doubled(rate=2)])
@pytest.mark.parametrize("others", [(), (Couples(100, p=0.5),)])
def test_theory_refuses_a_new_layer_that_is_not_local(layer, others):
    model = eg.Model(layer, *others, n=100)
    assert not theory.summary(model).results
    for name in "r0 r_global attack_rate risk poisson_limit critical_vaccination".split():  # noqa: SIM905
        with pytest.raises(eg.NoTheoryError, match="does not know the layer"):
            getattr(theory, name)(model)
