"""Kernels are compiled when first needed, whatever state their cache is in."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import epigraph
from epigraph import kernels
from epigraph.errors import EpigraphError
from epigraph.kernels import decorators, numba_hooks

PACKAGE = Path(epigraph.__file__).parent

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

values = np.arange(5, 9)
compiled = kernels.deferred_calls.DEFERRED_KERNELS["__main__.rare"].overloads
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
from epigraph.kernels.deferred_calls import DEFERRED_KERNELS
eg.simulate(eg.Model(eg.Households({4: 9}, rate=2), eg.Global(rate=1), period=eg.Exponential()))
print(*sorted(name for name, kernel in DEFERRED_KERNELS.items() if kernel.overloads))
eg.simulate(eg.Model(eg.Circle(99, p=0.5), eg.Global(rate=1), immune=9))
print(*sorted(name for name, kernel in DEFERRED_KERNELS.items() if kernel.overloads))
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


def test_the_cache_key_covers_every_file_of_kernels_and_of_the_kernels_own_folder(
    tmp_path, monkeypatch
):
    copy = shutil.copytree(PACKAGE / "kernels", tmp_path / "kernels")
    folder = tmp_path / "subpackage"
    folder.mkdir()
    (folder / "helper.py").touch()
    monkeypatch.setattr(decorators, "__file__", str(copy / "decorators.py"))
    digest = decorators._source_digest.__wrapped__
    files = [*copy.rglob("*.py"), folder / "helper.py"]
    digests = {digest(folder)}
    for file in files:
        file.write_bytes(file.read_bytes() + b"# edited")
        digests.add(digest(folder))
    assert len(digests) == len(files) + 1


def test_an_inlined_sum_may_be_reordered_only_on_request():
    def allows_reordering(decorator):
        @decorator
        def total(values):
            result = 0.0
            for k in range(values.size):
                result += values[k]
            return result

        caller = numba.njit(lambda values: total(values))
        assert caller(np.arange(100.0)) == 4950
        return "reassoc" in caller.inspect_llvm(caller.signatures[0])

    assert allows_reordering(kernels.inlined(reorder_sums=True))
    assert not allows_reordering(kernels.inlined)


# Each of these makes Numba look like a release that has dropped an interface.
LOSSES = {
    "nothing": "",
    "options": """
for name in ("_nrt", "forceinline", "no_cfunc_wrapper"):
    delattr(numba.core.cpu.CPUTargetOptions.__mro__[1], name)
""",
    "list of options": "del numba.core.cpu.CPUTargetOptions",
    "cache": "del numba.core.caching.FunctionCache",
    "events": "del numba.core.event.register",
    "kinds of event": "numba.core.event.register = lambda kind, listener: int(kind)  # ValueError",
}
WITHOUT_AN_INTERFACE = """
import sys
import numba
import numpy as np
numba.njit(lambda: 0)()  # Numba finishes its own imports
register = numba.core.event.register
{loss}
import epigraph.display
epigraph.display.someone_is_watching = lambda: True
from epigraph import kernels
numba.core.event.register = register  # which Numba needs itself

@kernels.deferred
def last(values):
    return values[-1]

@kernels.inlined
def last_of_tail(values):
    return last(values[1:])

def total(values):
    copies = kernels.stack_array(np.int64)
    kernels.fill_lanes(copies, 0, last_of_tail(values))
    return copies[3] + kernels.at(values, 0)

total.__module__ = "epigraph.errors"  # only epigraph's own kernels are announced
sys.modules["epigraph.errors"].total = total
total = kernels.kernel(total)
print(total(np.arange(5, 9)), "_nrt" in total.targetoptions, "compile" in vars(total))
"""


@pytest.mark.slow
@pytest.mark.parametrize("lost", LOSSES)
def test_kernels_work_without_each_optional_interface_of_numba(lost, tmp_path):
    script, cache = tmp_path / "script.py", tmp_path / "cache"
    script.write_text(WITHOUT_AN_INTERFACE.format(loss=LOSSES[lost]))
    done = run(script, NUMBA_CACHE_DIR=str(cache))
    has_options, has_events = "options" not in lost, "event" not in lost
    assert done.stdout.split() == ["13", str(has_options), str(has_events)], done.stderr
    assert ("compiling kernels" in done.stderr) == has_events
    assert any(cache.rglob("*.nbi")) == (lost != "cache")


def test_a_dispatcher_or_an_event_of_another_shape_is_left_alone():
    class Dispatcher:
        pass

    dispatcher = Dispatcher()
    numba_hooks.cache_on_disk(dispatcher, run)
    numba_hooks.postpone_interrupts(dispatcher)
    numba_hooks._announce(object())
    assert vars(dispatcher) == {}


def names_both_versions():
    return pytest.raises(
        EpigraphError, match=f"Numba {re.escape(numba.__version__)} lacks .* 0.61 to 0.68"
    )


@pytest.mark.parametrize(
    "lost", ["llvmlite.ir.IRBuilder.ctpop", "numba.np.arrayobj.populate_array"]
)
def test_an_intrinsic_without_its_interface_names_a_version_that_works(lost, monkeypatch):
    numba.njit(lambda: 0)()  # Numba finishes its own imports

    @numba.njit
    def count():
        return kernels.count_ones(kernels.stack_array(np.uint64)[0])

    monkeypatch.delattr(lost)
    with names_both_versions():
        count()


@pytest.mark.parametrize("step", ["emitting the call", "finding the address"])
def test_a_deferred_call_without_its_interface_names_a_version_that_works(step, monkeypatch):
    monkeypatch.setattr(numba_hooks, "cache_on_disk", lambda *_: None)

    @kernels.deferred
    def double(x):
        return 2 * x

    caller = numba.njit(lambda x: double(x))
    if step == "finding the address":
        key = f"{double.__module__}.double"
        monkeypatch.setitem(kernels.deferred_calls.DEFERRED_KERNELS, key, object())
    else:
        monkeypatch.delattr("numba.core.pythonapi.PythonAPI.long_as_voidptr")
    with names_both_versions():
        caller(1)


def test_a_missing_import_names_a_version_that_works():
    script = "import numba.extending; del numba.extending.intrinsic; import epigraph.kernels"
    message = run("-c", script).stderr.splitlines()[-1]
    assert message.startswith(f"epigraph.errors.EpigraphError: Numba {numba.__version__} lacks")


FILES_WITH_PRIVATE_INTERFACES = {
    "kernels/deferred_calls.py",
    "kernels/intrinsics.py",
    "kernels/numba_hooks.py",
}
PRIVATE_MODULE = re.compile(r"llvmlite|numba\.(core|cpython|np|_\w+)\b")
PRIVATE_NAMES = {
    *("_nrt", "forceinline", "no_cfunc_wrapper", "overloads", "fndesc", "call_conv"),
    *("cgutils", "make_array", "populate_array", "intrinsic", "lower_builtin", "type_callable"),
}


def uses_a_private_interface(node):
    if isinstance(node, ast.Import | ast.ImportFrom):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        return any(
            PRIVATE_MODULE.match(prefix + alias.name) or alias.name in PRIVATE_NAMES
            for alias in node.names
        )
    if isinstance(node, ast.Attribute):
        return node.attr in PRIVATE_NAMES or PRIVATE_MODULE.match(ast.unparse(node))
    if isinstance(node, ast.Constant):
        return node.value == "_nrt"
    return isinstance(node, ast.keyword) and node.arg in PRIVATE_NAMES


def test_only_three_files_use_the_private_interfaces_of_numba():
    found = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(map(uses_a_private_interface, ast.walk(ast.parse(path.read_bytes()))))
    }
    assert found == FILES_WITH_PRIVATE_INTERFACES
