"""Results as objects: they pickle, cannot be changed, and show progress while they take long."""

import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import epigraph as eg
from epigraph import theory
from epigraph.theory import call_progress
from epigraph.theory.population import stubs, threshold_laws
from epigraph.theory.structure import person_types

HOMES = eg.Model(eg.Households({3: 40}, rate=1.0), eg.Global(rate=5.0), period=eg.Exponential())


def test_results_pickled_by_release_0_1_still_load():
    old = pickle.loads(Path(__file__).with_name("release_0_1.pickle").read_bytes())
    assert old["model"] == HOMES
    assert dict(old["summary"]) == pytest.approx(dict(theory.summary(HOMES)))
    assert old["estimate"] == pytest.approx(2.3685) and old["estimate"].stderr > 0
    assert old["sampled_law"].stderr.shape == old["sampled_law"].probabilities.shape
    anew = theory.isolated(old["isolated"].model, runs=5, rng=1)
    assert (old["isolated"].bound, old["isolated"].coupling) == pytest.approx(
        (anew.bound, anew.coupling)
    )
    assert old["profile"].after.sum() == pytest.approx(1) and old["conditions"].strong
    assert old["risk"].to_pandas().shape == (100, 2) and old["compound"].clusters[1] > 0


def test_results_pickled_by_release_0_3_still_load_and_go_on_working():
    old = pickle.loads(Path(__file__).with_name("release_0_3.pickle").read_bytes())
    model = old["isolated"].model
    assert dict(old["summary"]) == pytest.approx(dict(theory.summary(model)))
    assert old["summary"]["r_star"].method == theory.r_star(model).method
    assert old["localities"] == pytest.approx(theory.localities(model))
    # Only the mean had been asked for, so this uses the pickled working objects.
    assert old["isolated"].variance == pytest.approx(theory.isolated(model).variance)


def test_types_pickled_with_the_earlier_names_of_their_routes_go_on_working():
    for layer, route in [
        (eg.Thresholds(stats.expon(scale=0.5)), threshold_laws.Sellke),
        (eg.Configuration({3: 1}, n=100, p=0.8), stubs.Stubs),
    ]:
        types = person_types(eg.Model(layer, n=100))
        expected = types.global_infection(np.array([0.3]))
        old_route = route.__new__(route)
        old_route.types, old_route.count = types, 1
        vars(types)["_routes"] = [old_route]
        again = pickle.loads(pickle.dumps(types))
        assert (again.global_infection(np.array([0.3])) == expected).all()


def test_limit_laws_are_scipys_and_keep_their_estimates_through_pickling():
    normal, poisson = theory.normal_limit(HOMES.scaled(0.3)), theory.poisson_limit(HOMES)
    assert isinstance(normal, type(stats.norm())) and isinstance(poisson, type(stats.poisson(1)))
    whole = theory.poisson_limit(HOMES, conditional=False)
    again = pickle.loads(pickle.dumps([normal, poisson, whole]))
    assert again[0].cdf(80) == normal.cdf(80) and again[0].attack_rate == normal.attack_rate
    assert again[1].pmf(1) == poisson.pmf(1) and again[2].g == again[1].g == poisson.g
    assert again[2].localities == poisson.localities


def test_a_poisson_limit_shows_its_mean_and_why_it_may_not_hold():
    law = theory.poisson_limit(eg.Model(eg.Global(rate=6.0), n=101, period=eg.Exponential()))
    assert repr(law) == (
        f"<PoissonLimit: mean {law.mean():.6g}, h·g² 100, early extinction 0.1667>"
    )
    with pytest.warns(eg.EpigraphWarning):
        mild = theory.poisson_limit(eg.Model(eg.Global(rate=1.1), n=1000))
    assert mild.doubts and all(reason in repr(mild) for reason in mild.doubts)


def test_a_summary_cannot_be_changed():
    with pytest.raises(TypeError):
        theory.summary(HOMES).results["r0"] = 1


@pytest.mark.parametrize("watched", [True, False])
def test_a_long_call_shows_its_step_only_to_someone_watching(watched, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(call_progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(call_progress, "someone_is_watching", lambda: watched)
    threads = threading.active_count()
    model = eg.Model(eg.Lattice((30, 30), p=0.1), eg.Global(rate=2))
    theory.calibrate(model, r0=1.5, rng=1, samples=2000)
    printed = capsys.readouterr()
    assert ("theory.calibrate: sampling local graphs" in printed.err) == watched and not printed.out
    assert threading.active_count() <= threads + 1  # Rich's own thread ends by itself


def test_every_function_of_a_model_shows_progress():
    quick = {"Estimate", "crossover_p", "isolated"}  # whose attributes do the work, and show it
    assert {x for x in theory.__all__ if not hasattr(getattr(theory, x), "__wrapped__")} == quick
