"""Kernels are compiled when first needed, whatever state their cache is in."""

import os
import subprocess
import sys

import pytest

KERNELS = """
import numpy as np
from epigraph import kernels

@kernels.deferred
def rare(values, k):
    if k < 0:
        raise ValueError("negative")
    return values[k]

@kernels.kernel
def usual(values, k):
    return rare(values, k) if k else 0

values, compiled = np.arange(5, 9), kernels._deferred["__main__.rare"].overloads
print(usual(values, 0), len(compiled), usual(values, 2), len(compiled))
try:
    usual(values, -1)
except ValueError as error:
    print(error, sum(usual.stats.cache_hits.values()))
"""


def run(*arguments, **settings):
    command, environment = [sys.executable, *arguments], os.environ | settings
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_a_kernel_waits_until_needed_and_survives_a_damaged_or_unwritable_cache(tmp_path):
    script, cache = tmp_path / "script.py", tmp_path / "cache"
    script.write_text(KERNELS)

    def hits():
        done = run(script, NUMBA_CACHE_DIR=str(cache))
        assert done.stdout.split()[:-1] == ["0", "0", "7", "1", "negative"], done.stderr
        return int(done.stdout.split()[-1])

    assert hits() == 0
    files = sorted(cache.rglob("*.nb?"))  # the code, then the index, of each of the two
    assert len(files) == 4
    files[0].write_bytes(files[0].read_bytes()[:100])
    files[3].write_bytes(b"")
    assert (hits(), hits()) == (0, 1)
    for file in files:  # not even the superuser can read or replace these
        file.unlink()
        file.mkdir()
    assert hits() == 0


@pytest.mark.parametrize("call", ["simulate", "contact_graph"])
def test_without_the_compiler_the_message_names_the_setting(call):
    script = f"import epigraph as eg; eg.{call}(eg.Model(eg.Global(rate=2), n=9))"
    message = run("-c", script, NUMBA_DISABLE_JIT="1").stderr.splitlines()[-1]
    assert message.startswith("epigraph.errors.EpigraphError: NUMBA_DISABLE_JIT is set")


def test_a_simulation_loads_only_the_kernels_of_its_model():
    script = """
import epigraph as eg
from epigraph import kernels
eg.simulate(eg.Model(eg.Households({4: 9}, rate=2), eg.Global(rate=1), period=eg.Exponential()))
print(*sorted(name for name, kernel in kernels._deferred.items() if kernel.overloads))
eg.simulate(eg.Model(eg.Circle(99, p=0.5), eg.Global(rate=1), immune=9))
print(*sorted(name for name, kernel in kernels._deferred.items() if kernel.overloads))
"""
    plain, circle = run("-c", script).stdout.splitlines()
    assert plain == ""
    assert "epigraph.sampling.contacts.find_people" in circle.split()


INTERRUPTED = """
import signal
from llvmlite.binding import ExecutionEngine
from epigraph import kernels

find = ExecutionEngine._find_module_ptr

def find_and_interrupt(*arguments):  # which LLVM reaches through a ctypes callback
    ExecutionEngine._find_module_ptr = find
    signal.raise_signal(signal.SIGINT)
    return find(*arguments)

@kernels.kernel
def double(x):
    return 2 * x

signal.signal(signal.SIGINT, signal.default_int_handler)
ExecutionEngine._find_module_ptr = find_and_interrupt
try:
    double(1)
except KeyboardInterrupt:
    print("stopped", double(2), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


@pytest.mark.slow
def test_ctrl_c_inside_the_compiler_is_not_lost(tmp_path):
    (tmp_path / "script.py").write_text(INTERRUPTED)
    done = run(tmp_path / "script.py", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert (done.stdout, done.stderr) == ("stopped 4 True\n", "")
