import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epigraph as eg
from epigraph.studies import sweeps
from epigraph.studies.sweep_folder import write_atomically
from tests.studies import awkward_study

GRID = {"rate": [0.0, 2.0], "n": [200, 400]}


def make_model(rate, n=200):
    return eg.Model(eg.Global(rate=rate), n=n)


def test_each_row_is_that_points_simulation_and_theory():
    table = eg.sweep(make_model, GRID, runs=100, rng=1)
    assert table[["rate", "n"]].to_numpy().tolist() == [[0, 200], [0, 400], [2, 200], [2, 400]]
    model, row = make_model(2.0, 400), table.iloc[3]
    summary = eg.simulate(model, runs=100, rng=1).summary()
    assert (row.attack_rate, row.attack_rate_low, row.attack_rate_high) == summary.attack_rate
    assert row.theory_attack_rate == eg.theory.attack_rate(model)
    assert np.isnan(table.attack_rate[0]) and table.outbreak_probability_high[0] > 0


def test_every_form_of_grid_gives_the_same_table(monkeypatch):
    table = eg.sweep(make_model, GRID, runs=10, rng=1)
    monkeypatch.setattr(sweeps, "_KEPT_BYTES", -np.inf)  # as if the models were too large to keep
    for grid in (table[["rate", "n"]], table[["rate", "n"]].to_dict("records")):
        pd.testing.assert_frame_equal(eg.sweep(make_model, grid, runs=10, rng=1), table)


def test_missing_theory_is_explained():
    def on_a_network(p):
        return eg.Model(eg.Network(nx.karate_club_graph(), p=p))

    [row] = eg.sweep(on_a_network, {"p": [0.3]}, runs=10, rng=1).itertuples()
    assert np.isnan(row.theory_r_star) and row.theory_note


@pytest.mark.parametrize(
    ("function", "grid", "words"),
    [
        (make_model, {"rate": 2.0}, "must be a list of values"),
        (make_model, {"rate": []}, "at least one point"),
        (make_model, {"rat": [1]}, "a function of rat"),
        (make_model(1), {"rate": [1]}, "not a Model"),
        (lambda rate: eg.Global(rate=rate), {"rate": [1]}, "not a Model"),
        (lambda seed: None, {"seed": [1]}, "cannot be called 'seed'"),
        (make_model, {"rate": [1, -1]}, "rate=-1"),
        (make_model, {"rate": [1], "n": [10, 10**13]}, "GB of memory"),
    ],
)
def test_a_mistake_at_any_point_shows_before_any_work(function, grid, words, tmp_path):
    with pytest.raises(eg.ModelError, match=words):
        eg.sweep(function, grid, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


KILLED = """
import os, sys, epigraph as eg
flush, flushed = os.fsync, []
def die_while_writing_the_third_point(descriptor):
    flushed.append(flush(descriptor))
    if len(flushed) == 4:
        os._exit(9)
os.fsync = die_while_writing_the_third_point
grid = {"rate": [0.0, 2.0], "n": [200, 400]}
eg.sweep(lambda rate, n: eg.Model(eg.Global(rate=rate), n=n), grid, runs=50, out=sys.argv[1])
"""


@pytest.mark.slow
def test_a_killed_sweep_resumes_with_only_the_missing_points(tmp_path, simulated):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path]).returncode == 9
    begun = eg.read_sweep(tmp_path)
    assert len(begun) == 2
    whole = eg.sweep(make_model, GRID, runs=50, rng=int(begun.seed[0]))
    simulated.clear()
    pd.testing.assert_frame_equal(eg.sweep(make_model, GRID, runs=50, out=tmp_path), whole)
    assert simulated == [make_model(2.0, 200), make_model(2.0, 400)]
    pd.testing.assert_frame_equal(eg.read_sweep(tmp_path), whole)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rng": 2}, "seed=1, not 2"),
        ({"runs": 6}, "runs=5, not 6"),
        ({"major": 0.5}, "major=None, not 0.5"),
        ({"grid": {"rate": [1.0]}}, "4 points, not 1"),
        ({"make_model": lambda rate, n: make_model(rate, n).replace(immune=1)}, "its model at"),
    ],
)
def test_the_folder_of_another_study_is_refused_and_left_as_it_was(change, words, tmp_path):
    study = {"make_model": make_model, "grid": GRID, "runs": 5, "rng": 1, "out": tmp_path}
    table = eg.sweep(**study)
    with pytest.raises(eg.InputError, match=words):
        eg.sweep(**study | change)
    pd.testing.assert_frame_equal(eg.read_sweep(tmp_path), table)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("my notes", "not the record of a sweep"),
        (json.dumps({"format": "epigraph sweep", "version": 3}), "upgrade epigraph"),
    ],
)
def test_a_record_that_is_not_ours_is_never_overwritten(content, words, tmp_path):
    (tmp_path / "sweep.json").write_text(content)
    with pytest.raises(eg.InputError, match=words):
        eg.sweep(make_model, GRID, out=tmp_path)
    assert (tmp_path / "sweep.json").read_text() == content


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    write_atomically(tmp_path / "a", b"old")
    with pytest.raises(TypeError):
        write_atomically(tmp_path / "a", "not bytes")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def every_layer(rate):
    if not rate:
        return eg.Model(eg.Thresholds(stats.gamma(2, scale=0.1)), n=6, latent=eg.Constant(1))
    return eg.Model(
        eg.Global(rate=rate),
        eg.Mixing(list("aabbbb"), [[1, 0], [0.5, 1]]),
        eg.Households([2, 4], p=0.1),
        eg.Groups([1, 2, None, 1, 2, 2], pair_rate=0.1),
        eg.Circle(weights={1: 1}, rate=0.1),
        eg.Lattice((2, 3), rate=0.1, name="grid"),
        eg.Network(nx.path_graph("uvwxyz"), p=0.1),
        eg.Configuration({2: 1}, simple=True, p=0.1),
        period=eg.Gamma(2),
        initial=["v"],
        immune=1,
        susceptibility=[1, 2, 1, 2, 1, 2],
    )


def test_a_folder_of_format_version_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "sweep_version_1", tmp_path / "study")
    saved = eg.read_sweep(folder)
    assert saved.rate.tolist() == [0, 1] and saved.runs.tolist() == [20, 20]
    table = eg.sweep(every_layer, {"rate": [0, 1, 2]}, runs=20, out=folder)
    pd.testing.assert_frame_equal(table[:2], saved, check_index_type=False)
    assert len(table) == 3


@pytest.fixture
def simulated(monkeypatch):
    """The models that sweeps simulate."""
    done, summarise = [], sweeps.summarise
    monkeypatch.setattr(sweeps, "summarise", lambda *a: (done.append(a[0]), summarise(*a))[1])
    return done


def awkward(folder, **changes):
    make = partial(awkward_study.make_model, **changes)
    return eg.sweep(make, awkward_study.GRID, runs=20, theory=False, out=folder)


@pytest.mark.parametrize(
    ("name", "rerun"), [("sweep_version_1_awkward", 1), ("sweep_version_2", 0)]
)
def test_calibrated_rates_and_laws_from_another_processor_resume(name, rerun, tmp_path, simulated):
    folder = shutil.copytree(Path(__file__).parent / name, tmp_path / "study")
    saved, record = eg.read_sweep(folder), (folder / "sweep.json").read_bytes()
    for change in ({"r0": 2.1}, {"last": 0.9}):
        with pytest.raises(eg.InputError, match="different study"):
            awkward(folder, **change)
    assert (folder / "sweep.json").read_bytes() == record
    simulated.clear()
    table = awkward(folder)
    pd.testing.assert_frame_equal(table[:4], saved, check_index_type=False)
    # Version 1 cut the long list short, so only running that point again can confirm it.
    assert len(simulated) == 1 + rerun
    assert json.loads((folder / "sweep.json").read_text())["version"] == 2
    pd.testing.assert_frame_equal(awkward(folder), table)
    assert len(simulated) == 1 + rerun


def test_last_digits_do_not_make_another_study_but_one_persons_value_does(tmp_path):
    def study(noise=0.0, change=0.0):
        values = np.linspace(0.5, 2, 10_000) * (1 + noise)
        values[77] *= 1 + change
        model = make_model(2 + noise, values.size).replace(susceptibility=values)
        return eg.sweep(lambda x: model, {"x": [1]}, runs=2, theory=False, out=tmp_path)

    pd.testing.assert_frame_equal(study(), study(noise=1e-13))
    with pytest.raises(eg.InputError, match="different study"):
        study(change=1e-5)


def started_together(folder, rates, rng):
    """Sweeps that all find the folder new. Each gives its table, or its error."""
    barrier = threading.Barrier(len(rates), timeout=60)

    def one(rate):
        def make(n):
            barrier.wait()
            return make_model(rate, n)

        try:
            return eg.sweep(make, {"n": [50, 60]}, runs=20, rng=rng, theory=False, out=folder)
        except eg.InputError as error:
            return error

    with ThreadPoolExecutor(len(rates)) as pool:
        return list(pool.map(one, rates))


def test_of_different_sweeps_that_start_together_one_gets_the_folder(tmp_path):
    results = started_together(tmp_path, [0.5, 2.0, 4.0], rng=1)
    [table] = [x for x in results if isinstance(x, pd.DataFrame)]
    pd.testing.assert_frame_equal(eg.read_sweep(tmp_path), table)


def test_copies_of_one_sweep_that_start_together_agree_on_a_seed(tmp_path):
    pd.testing.assert_frame_equal(*started_together(tmp_path, [2.0, 2.0], rng=None))


def test_the_first_writer_wins_without_hard_links_too(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "no hard links")

    monkeypatch.setattr(os, "link", unsupported)
    write_atomically(tmp_path / "a", b"first", exclusive=True)
    with pytest.raises(FileExistsError):
        write_atomically(tmp_path / "a", b"second", exclusive=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]


def test_a_row_of_version_1_that_only_its_runs_confirm_gets_this_models_theory(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "sweep_version_1", tmp_path / "study")

    def nudged(rate):
        return every_layer(rate) if rate else every_layer(rate).scaled(1 + 1e-7)

    expected = eg.sweep(nudged, {"rate": [0, 1, 2]}, runs=20, rng=1)
    assert expected.theory_attack_rate[0] != eg.read_sweep(folder).theory_attack_rate[0]
    table = eg.sweep(nudged, {"rate": [0, 1, 2]}, runs=20, out=folder)
    pd.testing.assert_frame_equal(table[::2], expected[::2], check_exact=True)


def test_a_row_of_version_1_on_a_random_graph_is_confirmed_within_its_error(tmp_path):
    def study(hidden, **options):
        law = stats.poisson_binom([0.5] * 6 + [hidden] * 10)
        model = eg.Model(eg.Configuration(law, 200, p=0.3))
        return eg.sweep(lambda last: model, {"last": [0.1]}, 200, rng=1, theory=False, **options)

    folder = shutil.copytree(Path(__file__).parent / "sweep_version_1_random_graph", tmp_path / "a")
    with pytest.raises(eg.InputError, match="different study"):
        study(0.2, out=folder)
    pd.testing.assert_frame_equal(study(0.1, out=folder), study(0.1))
