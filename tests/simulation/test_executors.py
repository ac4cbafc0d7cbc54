"""Executors give the very same runs as threads."""

import multiprocessing
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import epigraph as eg
from epigraph.simulation import model_transfer

GRAPH = nx.relabel_nodes(nx.circulant_graph(9000, [1, 50, 700]), "person {}".format)
NETWORK = eg.Network(GRAPH, pair_rate=1.0)


def make_model(factor):
    layer = NETWORK.with_strength(pair_rate=factor)
    return eg.Model(layer, period=stats.lognorm(0.5), immune=100)


def assert_same_runs(model, runs, executor):
    here, there = (
        eg.simulate(model, runs, rng=1),
        eg.simulate(model, runs, rng=1, executor=executor),
    )
    assert np.array_equal(here.final_size, there.final_size)
    assert np.array_equal(here.risk, there.risk)


@pytest.fixture(scope="module")
def client():
    eg.simulate(make_model(0.1), 1)  # the workers then find the kernels compiled
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_a_dask_cluster_gives_the_local_results(client):
    assert_same_runs(make_model(0.4), 50, client)
    assert_same_runs(make_model(0.05), 3, client)
    assert_same_runs(eg.Model(eg.Configuration({3: 1}, n=50, p=0.7)), 20, client)


def test_a_network_goes_to_each_dask_worker_once_in_a_whole_sweep(client, monkeypatch):
    sent, register = [], client.register_plugin
    monkeypatch.setattr(client, "register_plugin", lambda x: (sent.append(vars(x)), register(x)))
    arguments = (make_model, {"factor": [0.1, 0.3, 0.4, 0.5]}, 20)
    there = eg.sweep(*arguments, rng=1, theory=False, executor=client)
    pd.testing.assert_frame_equal(there, eg.sweep(*arguments, rng=1, theory=False))
    sent = [plugin["data"] for plugin in sent if "data" in plugin]
    assert len(set(sent)) == len(sent) > 0
    assert sum(map(len, sent)) < 1.1 * len(pickle.dumps(make_model(0.1)))
    assert not any(client.run(lambda: len(model_transfer.worker_blobs)).values())


def test_every_search_gives_the_local_results_on_an_executor(client):
    model = make_model(0.4).replace(initial=5, immune=0)
    runs = eg.simulate(model, 6, rng=1)
    with ThreadPoolExecutor(2) as pool:
        for ask in (
            lambda **where: eg.influence(model, 6, rng=1, **where).to_pandas(),
            lambda **where: eg.percolation(model, [0.2, 0.3], runs=6, rng=1, **where).final_size,
            lambda **where: runs.time_courses([4, 0, 2], **where).I,
            lambda **where: runs.generations([4, 0, 2], **where),
        ):
            here = ask(workers=1)
            for where in {"workers": 3}, {"executor": pool}, {"executor": client}:
                assert np.array_equal(ask(**where), here)


SCRIPT = """
import os, sys, numpy as np, epigraph as eg
from distributed import Client
from scipy import stats

class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x**2
    def _ppf(self, q):
        return np.sqrt(q)

model = eg.Model(eg.Groups(np.arange(9000) % 90, rate=3.0), period=Ramp(a=0, b=1)())
client = Client(sys.argv[1])
there = eg.simulate(model, 20, rng=1, executor=client).final_size
print((there == eg.simulate(model, 20, rng=1).final_size).all(), flush=True)

def die(*arguments, **keywords):
    from epigraph.simulation import model_transfer
    print(all(client.run(lambda: len(model_transfer.worker_blobs)).values()), flush=True)
    os._exit(1)

client.get_executor = lambda **_: type("Dying", (), {"submit": die})
eg.simulate(model, 20, rng=1, executor=client)
"""


@pytest.mark.slow
def test_a_script_can_use_its_own_law_and_leaves_nothing_behind_when_it_dies(client):
    def plugins(dask_scheduler):
        names = [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
        return [name for name in names if name.startswith("epigraph")]

    command = [sys.executable, "-c", SCRIPT, client.scheduler.address]
    script = subprocess.run(command, capture_output=True, text=True)
    assert script.stdout.split() == ["True", "True"], script.stderr
    for _ in range(600):
        if not client.run_on_scheduler(plugins):
            break
        time.sleep(0.05)
    assert not client.run_on_scheduler(plugins)
    assert not any(client.run(lambda: len(model_transfer.worker_blobs)).values())


@pytest.mark.slow
def test_the_results_survive_a_worker_killed_midway(client):
    workers = client.run(lambda: psutil.Process().pid)
    killed = []

    def kill_a_busy_worker():
        for _ in range(6000):
            if busy := [
                address for address, tasks in client.processing().items() if len(tasks) > 1
            ]:
                psutil.Process(workers[busy[0]]).kill()
                killed.append(busy[0])
                return
            time.sleep(0.005)

    killer = threading.Thread(target=kill_a_busy_worker)
    model = make_model(0.5)
    here = eg.simulate(model, 2000, rng=1)
    killer.start()
    there = eg.simulate(model, 2000, rng=1, executor=client)
    killer.join()
    assert killed and killed[0] not in client.nthreads()
    assert np.array_equal(here.final_size, there.final_size)
    assert np.array_equal(here.risk, there.risk)


@pytest.mark.slow
def test_a_process_pool_gives_the_local_results():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same_runs(make_model(0.4), 30, pool)
        with pytest.raises(eg.ModelError, match="not both"):
            eg.simulate(make_model(0.4), executor=pool, workers=2)


class Recorder(ThreadPoolExecutor):
    """Notes the size of each task, and can hide the folder of blobs as a far machine would."""

    def __init__(self, far):
        super().__init__(2)
        self.far, self.sizes, self.folders = far, [], set()

    def submit(self, task, payload, *arguments):
        self.sizes.append(len(pickle.dumps(payload)))
        if payload.blobs:
            self.folders.add(payload.folder)
            payload = payload._replace(folder=None) if self.far else payload
        return super().submit(task, payload, *arguments)


@pytest.mark.parametrize("far", [False, True])
def test_tasks_carry_the_model_only_to_workers_that_cannot_see_its_folder(far):
    model = make_model(0.4)
    with Recorder(far) as pool:
        assert_same_runs(model, 30, pool)
    assert (max(pool.sizes) > len(pickle.dumps(model)) / 10) == far
    assert not any(Path(folder).exists() for folder in pool.folders)
