import gzip
import io
import json
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epigraph as eg
from epigraph.io import read_table
from epigraph.io.tables import text
from tests.io.graphs import weights_of
from tests.io.test_edge_lists import CLEAN, EDGES, tarred, workbook, zipped
from tests.io.test_graph_formats import GEXF, MARKET, example

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

PATH = {("a", "b"): 2, ("b", "c"): 1.5}
LABELS = "labels:\na,b,c\ndata:\n"
FULL = "0 2 0\n2 0 1.5\n0 1.5 0\n"


def graphml(edges, keys="", way="undirected"):
    return f'<graphml>{keys}<graph edgedefault="{way}">{edges}</graph></graphml>'


AB, BC = '<edge source="a" target="b"/>', '<edge source="b" target="c"/>'
WEIGHT = '<key id="w" for="all" attr.name="weight" attr.type="double"><default>2</default></key>'
LEGAL = {
    "DL matrix": ("dl n=3\n" + LABELS + FULL, PATH),
    "DL wrapped": ("DL N = 3 FORMAT = FM\n" + LABELS + "0 2 0 2\n0 1.5 0 1.5 0", PATH),
    "DL from UCINET": (
        'DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nROW LABELS:\n"a"\n"b"\n"c"\n'
        'COLUMN LABELS:\n"a"\n"b"\n"c"\nLEVEL LABELS:\n"Page 1"\nDATA:\n' + FULL,
        PATH,
    ),
    "DL embedded": ("dl n=3\nlabels embedded\ndata:\na b c\na 0 2 0\nb 2 0 1.5\nc 0 1.5 0", PATH),
    "DL lower half": ("dl n=3 format=lowerhalf\n" + LABELS + "0\n2 0\n0 1.5 0", PATH),
    "DL upper half": ("dl n=3 format=uh diagonal=absent\n" + LABELS + "2 0\n1.5", PATH),
    "DL edges": ("dl n=3, format=edgelist1\n" + LABELS + "1 2 2\n2 3 1.5", PATH),
    "DL named edges": ("dl\nformat=el1\nn=4\nlabels embedded:\ndata:\na b 2\nb c 1.5", PATH),
    "DL nodes": ("dl n=3 format=nodelist1\ndata:\n3 1 2\n", {(3, 1): 1, (3, 2): 1}),
    "NumPy's weights": ("a b {'weight': np.float64(2.0)}\nb c {'weight': 1.5}\n", PATH),
    "dicts after commas": ("a,b,{'weight': 2, 'x': 1}\nb,c,{'weight': 1.5}\n", PATH),
    "several lines each": ("z 0\na 1 \nb {'weight': 2} \nb 1\nc {'weight': 1.5}\nc 0\n", PATH),
    "tuples and weights": ("(0, 0) (0, 1) 2.5\n", {((0, 0), (0, 1)): 2.5}),
    "bare tuples": ("(0, 'a') (0, 'b')\n", {((0, "a"), (0, "b")): 1}),
    "D3": (
        '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, '
        '"target": 1, "value": 2}, {"source": 1, "target": 2, "value": 1.5}]}',
        PATH,
    ),
    "an arc among edges": (
        graphml(AB.replace("/>", ' directed="true"/>') + BC),
        {("a", "b"): 1, ("b", "c"): 1, ("c", "b"): 1},
    ),
    "a default for all": (graphml(AB, WEIGHT), {("a", "b"): 2}),
    "a graph in a comment": ("<!-- <gexf> <graph> -->" + graphml(AB), {("a", "b"): 1}),
    "edges with one id": (graphml(AB.replace("/>", ' id="e"/>') * 2), {("a", "b"): 2}),
    "open intervals": (
        GEXF.replace(' weight="4"/>', '><spells><spell start="2020-01-01"/></spells></edge>'),
        {(1, 2): 1, (2, 3): 1},
    ),
    "GML on one line": (
        'Creator "a b" Version 1 graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]',
        {(1, 2): 1},
    ),
    "a plus sign": (MARKET + "2 2 1\n1 2 +1.5e+0\n", {(1, 2): 1.5}),
    "a Pajek project": (
        "*Network x\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n2\n",
        {(1, 2): 1},
    ),
}


@pytest.mark.parametrize("form", LEGAL)
def test_legal_files_are_read(write, form):
    content, edges = LEGAL[form]
    assert weights_of(eg.read_network(write(content))) == edges


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_comes_back(write, kind, key):
    data = nx.node_link_data(example(kind))
    data[key] = data.pop("links", None) or data.pop("edges")
    graph = eg.read_network(write(json.dumps(data, indent=1)))
    assert graph.vs["name"] == ["Zoë", "Bo Li", "Cy", "Alone"]
    assert sorted(graph.es["weight"]) == [1.5, 2] and graph.is_directed() == (kind is nx.DiGraph)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dl n=99999999999\ndata:\n", "limit is 100,000,000"),
        ("dl n=1000000\ndata:\n0 1\n", "needs 1,000,000,000,000 entries"),
        ("dl n=2 nm=2\ndata:\n0 1 1 0 0 1 1 0\n", "several matrices"),
        ("dl nr=1 nc=2\ndata:\n0 1\n", "different things"),
        ("dl n=2 format=edgelist1\ndata:\n1 2\n1 3\n", "line 4: '3' is not among the 2"),
        ("dl n=2\ndata:\n0 1,5\n1,5 0\n", "needs 4 entries"),
        ("dl n=2\ndata:\n0 x\n1 0\n", "from 1 to 2 has the weight 'x'"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 0}]}', "0, which is no node"),
        ('{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "different id"),
        ('{"a": ' * 200_000, "nested too deep"),
        ("1 2 {'a': " + "[" * 5000 + "]" * 5000 + "}\n", "not valid NetworkX"),
        ("<graphml>" + "<a>" * 20_000 + "</a>" * 20_000 + "</graphml>", "no <graph>"),
        (graphml(AB.replace("/>", '><data key="w">1,250</data></edge>'), WEIGHT), "'1,250'"),
        (graphml("<hyperedge/>"), "hyperedges"),
        ("digraph G {\n a -> b;\n}\n", "DOT"),
        (gzip.compress(b"RDX3\nX\n\0"), "R's own format"),
        (b"\x93NUMPY\x01\0", "NumPy array"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_faulty_or_unknown_file_gets_its_cause(write, content, message):
    with pytest.raises(eg.InputError, match=message):
        eg.read_network(write(content))


def test_a_two_mode_network_is_warned_of(write):
    with pytest.warns(eg.EpigraphWarning, match="memberships"):
        eg.read_network(write("*Vertices 3 2\n*Edges\n1 3\n2 3\n"))


def test_a_member_of_an_archive_is_named_as_in_a_folder(write):
    inner = zipped(**{"e.csv": CLEAN, "other.csv": "1 2"})
    files = {"x/e.csv": CLEAN, "x/people.csv": "id\n1\n", "in.zip": inner, "t.tar": tarred(b"1 2")}
    path = write(zipped(**files, **{"book.xlsx": workbook(a=[[1, 2]])}))
    for member in ("x/e.csv", "e.csv", "in.zip/e.csv"):
        assert weights_of(eg.read_network(path / member)) == EDGES
    for member in ("t.tar", "t.tar/net/out.net", "book.xlsx"):
        assert weights_of(eg.read_network(path / member)) == {(1, 2): 1}
    assert eg.read_people(path / "people.csv").index.tolist() == [1]
    for member, message in [("", "/NAME"), ("x/f.csv", "mean 'x/e.csv'"), ("x/e.csv/a", "no arc")]:
        with pytest.raises(eg.InputError, match=message):
            eg.read_network(path / member)


def test_the_limits_hold_for_a_member(write, monkeypatch):
    monkeypatch.setattr(text, "FREE_BYTES", 10**5)
    path = write(zipped(a="1 2\n" * 250_000, b="1 2\n"))
    with pytest.raises(eg.InputError, match="over 200 times"):
        eg.read_network(path / "a")
    data = b"1 2\n"
    for _ in range(5):
        data = zipped(a=data)
    with pytest.raises(eg.InputError, match="nested too deep"):
        eg.read_network(write(data) / "a/a/a/a/a")


def parquet(frame):
    pytest.importorskip("pyarrow")
    frame.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def test_parquet_is_a_table_like_any_other(write):
    frame = pd.DataFrame(
        {
            "time": pd.to_datetime(["2020-01-01"] * 3),
            "source": pd.Categorical(["#a", "b, c", "007"]),
            "target": ["b, c", "007", None],
            "weight": [1.25, 1e-3, np.nan],
            "tags": [[1], [], [2]],
        },
        index=[5, 9, 7],
    )
    path = write(parquet(frame))
    graph = eg.read_network(path, missing="")
    assert weights_of(graph) == {("#a", "b, c"): 1.25, ("007", "b, c"): 1e-3}
    assert "order of contacts is ignored" in graph["notes"] and "'tags'" in graph["notes"]
    assert list(read_table(path)) == ["time", "source", "target", "weight"]
    numbered = write(parquet(pd.DataFrame({"0": [5, 6], "1": [6, 7]})))
    assert weights_of(eg.read_network(numbered)) == {(5, 6): 1, (6, 7): 1}


def test_parquet_that_is_damaged_or_expands_too_far_is_refused(write, monkeypatch):
    data = parquet(pd.DataFrame({"i": pd.Categorical(["x" * 1000] * 5000), "j": 1}))
    with pytest.raises(eg.InputError, match="damaged"):
        eg.read_network(write(data[:-20]))
    monkeypatch.setattr(text, "FREE_BYTES", 10**5)
    with pytest.raises(eg.InputError, match="over 200 times"):
        eg.read_network(write(data))


def test_parquet_without_pyarrow_names_the_extra(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(eg.InputError, match=r"epigraph\[parquet\]"):
        eg.read_network(write(b"PAR1\0PAR1"))
