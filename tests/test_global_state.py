"""The library leaves the settings of the process alone, however many threads call it."""

import io
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
import threadpoolctl
from scipy import stats

import epigraph as eg
from epigraph.errors import held_warnings, library_warnings_ignored, warn
from epigraph.progress import ProgressDisplay

# igraph warns that it cannot keep the ids beside an attribute called "id".
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="node" attr.name="id" attr.type="string"/><graph edgedefault="undirected">
<node id="a"><data key="k">x</data></node><node id="b"><data key="k">y</data></node>
<edge source="a" target="b"/></graph></graphml>"""


def on_four_threads(work, times):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)  # so that the calls interleave
    try:
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(work, range(times)))
    finally:
        sys.setswitchinterval(interval)


def test_no_source_file_swaps_the_warning_filters():
    sources = Path(eg.__file__).parent.rglob("*.py")
    assert [x for x in sources if "catch_warnings(" in x.read_text(encoding="utf-8")] == []


def test_warnings_still_work_after_calls_on_several_threads(tmp_path, recwarn):
    (tmp_path / "net.graphml").write_text(GRAPHML)
    (tmp_path / "net.csv").write_text("from,to\nAnn,Bo\n")
    book = openpyxl.Workbook()
    book.active.append(["Ann", "Bo"])
    book.save(tmp_path / "net.xlsx")
    model = eg.Model(eg.Global(rate=2), n=500)
    calls = [lambda path=path: eg.read_network(path) for path in tmp_path.iterdir()]
    calls += [lambda: eg.theory.summary(model), lambda: model.replace(period=stats.lognorm(1))]
    for call in calls:  # a first import may add filters of its own
        call()
    filters, show = list(warnings.filters), warnings.showwarning
    on_four_threads(lambda k: calls[k % len(calls)](), 40)
    assert (warnings.filters, warnings.showwarning) == (filters, show)
    warnings.warn("the user's own", stacklevel=1)
    assert [str(x.message) for x in recwarn] == ["the user's own"]


def test_each_summary_gets_its_own_warnings():
    doubtful = eg.Model(eg.Network(nx.grid_2d_graph(16, 16, periodic=True), p=0.4))
    sound = eg.Model(eg.Global(rate=2), n=5000)
    expected = [eg.theory.summary(model).warnings for model in (doubtful, sound)]
    found = on_four_threads(lambda k: eg.theory.summary((doubtful, sound)[k % 2]).warnings, 8)
    assert expected[0] and not expected[1] and found == 4 * expected


def test_only_the_thread_that_asks_has_its_warnings_held_or_ignored(recwarn):
    def issue(whose):
        warn(f"ours, {whose}")
        warnings.warn(f"a library's, {whose}", RuntimeWarning, stacklevel=1)

    with held_warnings() as held, library_warnings_ignored():
        issue("here")
        other = threading.Thread(target=issue, args=["there"])
        other.start()
        other.join()
    assert held == ["ours, here"]
    assert [str(x.message) for x in recwarn] == ["ours, there", "a library's, there"]


def test_exact_distributions_leave_the_blas_threads_alone():
    def blas_threads():
        return [
            x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"
        ]

    def mean(k):
        model = eg.Model(eg.Global(rate=2), n=1000, period=eg.Exponential())
        return eg.exact.final_size(model).mean()

    mean(0)
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = blas_threads()
        assert on_four_threads(mean, 8) == pytest.approx([397.066230] * 8)
        assert blas_threads() == before


def test_progress_displays_that_overlap_give_the_streams_back(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    streams = sys.stdout, sys.stderr
    displays = [ProgressDisplay("work", 10, transient=True) for _ in range(2)]
    for display in displays:
        display.start()
    for display in displays:
        display.stop()
    assert (sys.stdout, sys.stderr) == streams
