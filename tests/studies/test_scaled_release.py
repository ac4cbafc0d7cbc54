"""What release 0.3.1 stored of models with scaled contacts still opens."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epigraph as eg
from tests.studies.scaled_study import GRID, OPTIONS, make_model

HERE = Path(__file__).parent


@pytest.mark.slow
def test_its_sweep_resumes_with_the_same_runs_and_mended_theory(tmp_path):
    folder = shutil.copytree(HERE / "sweep_scaled_0_3", tmp_path / "sweep")
    saved = eg.read_sweep(folder)
    with pytest.raises(eg.InputError, match="different study"):
        eg.sweep(lambda case: make_model(case).scaled(0.9), GRID, **OPTIONS, out=folder)
    table = eg.sweep(make_model, GRID, **OPTIONS, out=folder)
    assert len(table) == 5 and table.mean_final_size[:4].equals(saved.mean_final_size)
    assert saved.theory_r0[0] > 2 and table.theory_r0[0] == pytest.approx(1.68, abs=0.05)
    pd.testing.assert_frame_equal(eg.sweep(make_model, GRID, **OPTIONS, out=folder), table)


def test_its_runs_on_a_cut_network_replay_and_are_those_of_today():
    runs = pickle.loads((HERE / "scaled_runs_0_3.pickle").read_bytes())
    assert [len(runs.graph(k).infected()) for k in range(20)] == runs.final_size.tolist()
    today = make_model("network")
    assert np.array_equal(eg.simulate(today, 20, rng=1).final_size, runs.final_size)
    further = [x.scale_contacts(0, of=[33]) for x in (runs.model, today)]
    assert np.array_equal(*(eg.simulate(x, 20, rng=1).final_size for x in further))
