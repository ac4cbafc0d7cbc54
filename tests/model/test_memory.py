import sys

import psutil
import pytest

import epigraph as eg
from epigraph.model import available_memory, memory
from epigraph.sampling.memory_estimates import simulation_bytes
from epigraph.simulation.search import FinalSizes
from epigraph.simulation.threads import thread_count

MB = 10**6
JOBS = {
    "version 2, with the limit on a parent": (
        "0::/slurm/job_7/step_0\n",
        {
            "slurm/job_7/step_0/memory.max": "max\n",
            "slurm/job_7/memory.max": 300 * MB,
            "slurm/job_7/memory.current": 250 * MB,
            "slurm/job_7/memory.stat": f"anon 5\ninactive_file {50 * MB}\n",
        },
    ),
    "version 1, in a container that sees its group as the root": (
        "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n0::/\n",
        {
            "memory/memory.limit_in_bytes": 300 * MB,
            "memory/memory.usage_in_bytes": 250 * MB,
            "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {50 * MB}\n",
        },
    ),
}


@pytest.fixture(params=JOBS.values(), ids=JOBS)
def small_job(request, tmp_path, monkeypatch):
    membership, files = request.param
    for name, content in {"cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_shared_limit", memory._shared_limit.__wrapped__)


def test_a_jobs_limit_refuses_work_and_holds_back_threads(small_job):
    assert available_memory() == 100 * MB
    with pytest.raises(eg.ModelError, match=r"container or job may use 0\.3 GB"):
        eg.simulate(eg.Model(eg.Global(rate=2), n=10**8), runs=1)
    models = (eg.Model(eg.Global(rate=2), n=n * 10**6) for n in range(1, 100))
    large = next(model for model in models if simulation_bytes(model)[1] > 50 * MB)
    assert thread_count(large, FinalSizes(False), 100, None) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize(("name", "usage"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_on_the_process_refuses_work(name, usage):
    import resource

    kind = getattr(resource, name)
    before = resource.getrlimit(kind)
    used = getattr(psutil.Process().memory_info(), usage)
    resource.setrlimit(kind, (used + 500 * MB, before[1]))
    try:
        assert 0 < available_memory() <= 510 * MB
        with pytest.raises(eg.ModelError, match=r"ulimit\) leaves 0\.5 GB"):
            eg.Model(eg.Global(rate=2), n=10**8, susceptibility=2)
    finally:
        resource.setrlimit(kind, before)
