import _thread
import json
import pickle
import signal
import sys
import threading
import tracemalloc
import types
from copy import deepcopy
from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epigraph as eg
from epigraph.sampling import Sampler
from tests.support import SIGMAS, assert_mean

MODEL = eg.Model(eg.Global(rate=2.0), n=1001)


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (eg.Model(eg.Global(rate=0), n=1000, initial=3), 3),
        (eg.Model(eg.Global(rate=1e6), n=200_000), 200_000),
        (
            eg.Model(eg.Global(p=1), n=10**5, susceptibility=np.arange(10**5) % 2, initial=[0]),
            50_001,
        ),
        (eg.Model(eg.Global(p=1), n=10**5, immune=range(10), period=eg.Gamma(0.01)), 10**5 - 10),
        (eg.Model(eg.Global(p=1), n=50, infectivity=0), 1),
        (eg.Model(eg.Global(p=1), n=50, susceptibility=0), 1),
        (eg.Model(eg.Households({200: 5}, rate=1e6), period=stats.uniform(1, 1)), 200),
        (eg.Model(eg.Households({1: 100}, rate=5.0)), 1),
        (eg.Model(eg.Circle(100_000, p=1)), 100_000),
        (eg.Model(eg.Lattice((9, 9), p=0)), 1),
        (eg.Model(eg.Network(nx.empty_graph(5), rate=3.0)), 1),
        (eg.Model(eg.Configuration({0: 1}, n=5, p=1)), 1),
        (eg.Model(eg.Global(rate=2), eg.Circle(rate=2), eg.Lattice(1, p=1)), 1),
    ],
)
def test_extreme_models_are_exact(model, size):
    assert eg.simulate(model, runs=3, rng=1).final_size.tolist() == [size] * 3


@pytest.mark.parametrize(
    "change",
    [
        {"susceptibility": np.linspace(0, 1, 34)},
        {"infectivity": np.linspace(0, 1, 34)},
        {"immune": 9},
        {"initial": 3},
        {"period": eg.Exponential(3.0)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_no_argument_is_unused_by_any_layer(change):
    for layer in [
        eg.Global(rate=2.0),
        eg.Mixing({"a": 14, "b": 20}, [[1, 1], [1, 1]]),
        eg.Households([17, 17], rate=2.0),
        eg.Groups(np.arange(34) % 3, rate=2.0),
        eg.Circle(rate=2.0),
        eg.Lattice((2, 17), rate=2.0),
        eg.Network(nx.karate_club_graph(), "weight", rate=2.0),
        eg.Configuration({3: 1}, pair_rate=0.7),
        eg.Thresholds(stats.expon(scale=0.5)),
    ]:
        model = eg.Model(layer, n=34)
        plain, changed = (eg.simulate(x, 30, rng=1) for x in (model, model.replace(**change)))
        assert plain.final_size.sum() != changed.final_size.sum()


def test_the_rule_for_major_outbreaks_has_a_default_and_can_be_set():
    runs = eg.simulate(MODEL, runs=200, rng=1)
    assert runs.major_threshold == 1 + 100
    assert np.array_equal(runs.with_major(3).major, runs.final_size >= 3)
    assert np.array_equal(eg.simulate(MODEL, 200, rng=1, major=0.8).major, runs.final_size >= 801)


def test_the_summary_and_the_table_hold_every_run():
    runs = eg.simulate(MODEL, runs=500, rng=1)
    summary, table = runs.summary(), runs.to_pandas()
    for low, high, count in summary.histogram:
        assert table.final_size.between(low, high).sum() == count
    assert sum(count for *_, count in summary.histogram) == 500
    wilson = stats.binomtest(table.major.sum(), 500).proportion_ci(method="wilson")
    assert summary.outbreak_probability[1:] == pytest.approx(wilson)
    student = stats.ttest_1samp(table.attack_rate[table.major], 0).confidence_interval()
    assert summary.attack_rate[1:] == pytest.approx(student)
    assert "seed 1" in str(summary) and "seed 1" in runs._repr_html_()


def test_a_summary_without_major_outbreaks_says_so():
    summary = eg.simulate(MODEL.scaled(0), runs=1, rng=1).summary()
    assert "none observed" in str(summary)
    assert json.loads(json.dumps(summary.to_dict(), allow_nan=False))["attack_rate"]["low"] is None


def test_risk_is_an_array_that_knows_its_people():
    model = eg.Model(eg.Network(nx.path_graph([(0, 0), "b", 7]), p=0.5), initial=[(0, 0)])
    risk = pickle.loads(pickle.dumps(eg.simulate(model, runs=20_000, rng=1))).risk
    table = pickle.loads(pickle.dumps(risk)).to_pandas()
    assert table.index.tolist() == [(0, 0), "b", 7]
    assert (abs(table.risk - [1, 0.5, 0.25]) <= SIGMAS * table.stderr).all()
    assert type(risk * 2) is type(risk[1:]) is np.ndarray and type(risk.mean()) is np.float64


def test_memory_does_not_grow_as_runs_times_people():
    eg.simulate(MODEL, runs=1, rng=1)
    tracemalloc.start()
    eg.simulate(MODEL, runs=5000, rng=1, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * MODEL.n / 8  # less than a bit for each


def test_a_progress_bar_appears_on_request_and_never_in_a_pipe(capsys):
    eg.simulate(MODEL, runs=70, rng=1)
    assert capsys.readouterr() == ("", "")
    eg.simulate(MODEL, runs=70, rng=1, progress=True)
    printed = capsys.readouterr()
    assert "70/70" in printed.err and not printed.out


def test_results_cannot_be_changed_even_after_pickling():
    runs = eg.simulate(MODEL.replace(n=50), runs=20, rng=1)
    graph, asked, grid = runs.graph(0), np.arange(3), np.array([0.0, 1.0])
    assert runs.risk.any() and graph.infection_times().size  # so that cached values are pickled
    results = {
        runs: ["final_size", "risk", "major_threshold", "seed", "model"],
        runs.with_major(5): ["final_size", "major_threshold"],
        graph: ["model", "seed", "run", "igraph"],
        graph.local(): ["run"],
        graph.time_course(): ["times", "S", "E", "I", "R"],
        runs.time_course(0).at(grid): ["times", "I"],
        runs.time_courses(asked, times=grid): ["runs", "times", "S", "R", "peak_time", "duration"],
        eg.percolation(runs.model, scale=grid, runs=3): ["final_size", "points", "seed"],
    }
    for made, names in results.items():
        for result, name in product(
            [made, pickle.loads(pickle.dumps(made)), deepcopy(made)], names
        ):
            with pytest.raises(AttributeError):
                setattr(result, name, 0)
            if isinstance(array := getattr(result, name), np.ndarray):
                with pytest.raises(ValueError, match="read-only"):
                    array.sort()
    assert asked.flags.writeable and grid.flags.writeable  # the caller's own
    table = runs.to_pandas()
    table.loc[0, "final_size"] = -1
    assert runs.final_size[0] > 0


def test_an_interrupt_stops_the_kernels_and_leaves_no_thread(monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    original = Sampler.final_sizes

    def interrupted(self, first, out, work):
        _thread.interrupt_main()
        original(self, first, np.empty(10**6, np.int64), work)  # hours of work, unless stopped

    eg.simulate(MODEL, runs=1)  # which compiles in this thread
    monkeypatch.setattr(Sampler, "final_sizes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        eg.simulate(MODEL.replace(n=10**6), runs=100, rng=1, workers=1)
    for thread in threading.enumerate():  # one interrupted as it starts is stopped, but not joined
        if thread.name.startswith("epigraph"):
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.parametrize("immune", [0, 8, [0, 2]])
def test_influence_agrees_with_simulating_from_single_index_cases(immune):
    layer = eg.Network(nx.karate_club_graph(), "weight", pair_rate=0.15)
    model = eg.Model(layer, period=eg.Exponential(), immune=immune, initial=[5])
    found = eg.influence(model, runs=600, rng=1)
    for person in (5, 11, 16, 33):
        sizes = eg.simulate(model.replace(initial=[person]), 20_000, rng=2).final_size
        assert_mean(sizes, found[person], found.stderr[person])
    assert (found[0] == 0) == (immune == [0, 2])


def test_influence_warns_of_people_it_never_saw():
    with pytest.warns(eg.EpigraphWarning, match="500 people were immune in every graph"):
        eg.influence(MODEL.replace(immune=500), runs=1, rng=1)


def test_time_courses_default_to_major_outbreaks_and_give_ordered_bands(monkeypatch):
    runs = eg.simulate(MODEL.replace(n=200, latent=eg.Exponential()), runs=30, rng=1)
    courses = runs.time_courses()
    assert courses.runs.tolist() == np.flatnonzero(runs.major).tolist()
    assert np.array_equal(courses.R[:, -1], runs.final_size[runs.major])
    bands = courses.bands([0.1, 0.9])
    assert np.array_equal(bands["E"][0.9], np.quantile(courses.E, 0.9, axis=0))
    monkeypatch.setattr("epigraph.simulation.time_courses._MAX_KEPT_CASES", 160 * courses.runs.size)
    assert np.array_equal(runs.time_courses().I, courses.I)
    fades = [runs.time_course(k).fade_time for k in courses.runs]
    assert runs.time_courses(trim=True).times[-1] == np.quantile(fades, 0.9) < courses.times[-1]
    with pytest.raises(eg.ModelError, match="range"):
        runs.time_courses(10)


@pytest.mark.filterwarnings("error")
def test_progress_in_a_notebook_is_plain_text_that_needs_no_widgets(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    shell = type("ZMQInteractiveShell", (), {})  # by which Rich knows a notebook
    monkeypatch.setattr("builtins.get_ipython", shell, raising=False)
    eg.simulate(MODEL, runs=70, rng=1, progress=True)
    printed = capsys.readouterr().err
    assert printed.split("\r")[-1].startswith("simulate 70/70") and "\x1b" not in printed
