"""R0 where the local graph percolates, and calibration to it or to an outbreak's outcome."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epigraph as eg
from epigraph import theory
from epigraph.theory import call_progress
from epigraph.theory.control.simulated import simulated_outcome
from tests.support import SIGMAS
from tests.theory.towns import overlapping, overlapping_r0

GROUPS, FEW = {4: 0.3, 10: 0.1}, {"rng": 1, "samples": 10_000}
CLUB = eg.Model(eg.Network(nx.karate_club_graph(), p=0.2), period=eg.Exponential())
HOMES = eg.Model(eg.Households({4: 500}, p=0.3), eg.Global(rate=5.0), period=eg.Exponential())


def test_the_reference_equation_gives_its_known_root():
    assert overlapping_r0(GROUPS, 0.3) == pytest.approx(1.76202521, abs=1e-8)


@pytest.mark.parametrize("r_global", [0.3, 0.0])
def test_a_towns_r0_solves_the_equation_for_overlapping_groups(r_global):
    value = theory.r0(overlapping(20_000, GROUPS, r_global), **FEW)
    assert value == pytest.approx(overlapping_r0(GROUPS, r_global), abs=SIGMAS * value.stderr)
    assert 0 < value.stderr < 0.01 * value


def test_a_town_is_calibrated_to_r0():
    homes, work = theory.calibrate(overlapping(20_000, GROUPS), r0=1.6, **FEW).layers
    assert overlapping_r0({4: homes.p, 10: work.p}) == pytest.approx(1.6, rel=0.02)


def test_a_towns_summary_has_r0_and_the_reason_for_the_rest():
    model = overlapping(20_000, {4: 0.3, 500: 0.003}, 0.3)
    result = theory.summary(model, **FEW)
    assert result["r0"] == theory.r0(model, **FEW) and result.seed == 1
    assert all("percolates" in result.not_applicable[x] for x in ("r_star", "attack_rate"))
    assert "call theory.critical_vaccination" in result.not_applicable["critical_vaccination"]


def test_growth_that_is_not_exponential_is_refused_or_warned_of():
    lattice = eg.Lattice((99, 99), p=0.7)
    with pytest.raises(eg.NoTheoryError, match="do not grow exponentially"):
        theory.r0(eg.Model(lattice))
    with pytest.warns(eg.EpigraphWarning, match="still slowing"):
        theory.r0(eg.Model(lattice, eg.Households({3: 3267}, p=0.3)), **FEW)
    with pytest.raises(eg.NoTheoryError, match="within three generations"):
        theory.r0(overlapping(2000, GROUPS).scaled(0.01), **FEW)


@pytest.mark.parametrize("name", ["attack_rate", "outbreak_probability"])
def test_an_outcome_is_calibrated_in_the_limit_where_there_is_one(name):
    model = theory.calibrate(HOMES, **{name: 0.4})
    assert getattr(theory, name)(model) == pytest.approx(0.4, rel=1e-10)


@pytest.mark.parametrize("name", ["attack_rate", "outbreak_probability"])
def test_an_outcome_on_a_network_is_that_of_simulate(name):
    model = theory.calibrate(CLUB.replace(initial=[0], immune=3), **{name: 0.7}, rng=1)
    value, low, high = getattr(eg.simulate(model, 20_000, rng=2, workers=1).summary(), name)
    assert value == pytest.approx(0.7, abs=SIGMAS * np.sqrt(2) * (high - low) / 4)


@pytest.mark.parametrize("immune", [0, 900, list(range(5, 900))])
def test_runs_that_end_once_major_count_as_whole_runs_do(immune):
    model = overlapping(3000, GROUPS, 0.3, immune=immune)
    value = simulated_outcome("outbreak_probability", model, 1, 12_000)
    runs = int(value.method.split()[0].replace(",", ""))
    assert 0.1 < value == eg.simulate(model, runs, rng=1, workers=1).major.mean()


def test_someone_watching_is_told_that_runs_were_used(monkeypatch, capsys):
    monkeypatch.setattr(call_progress, "someone_is_watching", lambda: True)
    theory.calibrate(HOMES, attack_rate=0.7)
    assert not capsys.readouterr().err
    theory.calibrate(CLUB, attack_rate=0.7, rng=1)
    assert "simulated runs" in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize(
    ("model", "target", "message"),
    [
        (HOMES.replace(immune=1000), {"attack_rate": 0.7}, "rises only to 0.5"),
        (CLUB, {"attack_rate": 0.1}, "falls only to 0.35"),
        (CLUB.scaled(0), {"outbreak_probability": 0.5}, "rises only to 0"),
    ],
)
def test_a_target_out_of_reach_is_refused_with_the_nearest_value(model, target, message):
    with pytest.raises(eg.NoTheoryError, match=message):
        theory.calibrate(model, **target, **FEW)


@pytest.mark.parametrize("value", [0, 1, 30, "half", float("nan")])
def test_an_outcome_must_be_a_share(value):
    with pytest.raises(eg.ModelError, match="strictly between 0 and 1"):
        theory.calibrate(HOMES, attack_rate=value)


def test_many_initial_infectives_near_the_threshold_are_calibrated_on_runs():
    model = eg.Model(eg.Global(rate=1.002), n=1000, period=eg.Exponential(), initial=200)
    with pytest.warns(eg.EpigraphWarning, match="counts the outbreak as major"):
        theory.outbreak_probability(model)
    model = theory.calibrate(model, outbreak_probability=0.5, **FEW)
    found = eg.simulate(model, 2500, rng=2, workers=1).major.mean()
    assert found == pytest.approx(0.5, abs=SIGMAS * np.sqrt(2 * 0.25 / 2500))


@pytest.mark.parametrize(("name", "n"), [("attack_rate", 50), ("outbreak_probability", 100)])
def test_a_small_population_is_calibrated_to_its_own_outbreaks(name, n):
    model = theory.calibrate(eg.Model(eg.Global(rate=1), n=n), **{name: 0.45}, rng=1)
    value, low, high = getattr(eg.simulate(model, 20_000, rng=2, workers=1).summary(), name)
    assert value == pytest.approx(0.45, abs=SIGMAS * np.sqrt(2) * (high - low) / 4)


@pytest.mark.parametrize(
    "model",
    [
        eg.Model(eg.Configuration(stats.zipf(2.5), n=5000, p=0.1)),
        eg.Model(eg.Global(rate=1), n=5000, period=stats.pareto(0.5)),
    ],
)
def test_an_infinite_r0_cannot_be_calibrated(model):
    with pytest.raises(eg.NoTheoryError, match="infinite at any positive rates"):
        theory.calibrate(model, r0=2)
