import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epigraph as eg
from tests.io.graphs import weights_of
from tests.io.test_edge_lists import workbook

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

BARE = "0,1.5,0,2\n1.5,0,3,0\n0,3,0,0\n2,0,0,0\n"
BESIDE = "".join(f"{name},{row}\n" for name, row in zip("abcd", BARE.split(), strict=True))
BOTH = ",a,b,c,d\n" + BESIDE
NAMED = {("a", "b"): 1.5, ("a", "d"): 2, ("b", "c"): 3}
NUMBERED = {(1, 2): 1.5, (1, 4): 2, (2, 3): 3}
CELLS = [[None, *"abcd"], ["a", None, 1.5, None, 2], ["b", 1.5, None, 3], ["c", None, 3], ["d", 2]]
FORMS = {
    "bare": (BARE, NUMBERED),
    "decimal commas": (BARE.replace(",", ";").replace(".", ","), NUMBERED),
    "title": ("Contacts in minutes\n\n" + BARE.replace(",", " "), NUMBERED),
    "blank diagonal": (",1.5,0,2\n1.5,,3,0\n0,3,,0\n2,0,0,\n", NUMBERED),
    "labels above": ("a,b,c,d\n" + BARE, NAMED),
    "labels beside": (BESIDE, NAMED),
    "both": (BOTH, NAMED),
    "a corner": ("name" + BOTH, NAMED),
    "trailing separators": (BOTH.replace("\n", ",\n"), NAMED),
    "R's table": (BOTH[1:].replace(",", " "), NAMED),
    "R's counting": (",V1,V2,V3,V4\n" + BESIDE, NAMED),
    "R's X": (",X1,X2,X3,X4\n1,0,1.5,0,2\n2,1.5,0,3,0\n3,0,3,0,0\n4,2,0,0,0\n", NUMBERED),
    "other order": (",d,c,b,a\na,2,0,1.5,NA\nb,0,3,NA,1.5\nc,0,NA,3,0\nd,NA,0,0,2\n", NAMED),
    "upper half": (",a,b,c,d\na,-,1.5,0,2\nb,,-,3,0\nc,,,-,0\nd,,,,-\n", NAMED),
    "lower half": (",a,b,c,d\na,0\nb,1.5,0\nc,0,3,0\nd,2,0,0,0\n", NAMED),
    "a sheet with blanks": (workbook(m=[["Ward 3"], [], *([None, *row] for row in CELLS)]), NAMED),
    "headings in capitals": (",A,B,C,D\n" + BESIDE, NAMED),
    "exponents": (BARE.replace("0", "0.00E+00"), NUMBERED),
    "totals": (",a,b,c,d,Total\n" + BESIDE.replace("\n", ",9\n") + "Total,9,9,9,9,36\n", NAMED),
    "a row of totals": (BOTH + "Total,9,9,9,9\n", NAMED),
    "two people": (",a,b\na,0,2\nb,2,0\n", {("a", "b"): 2}),
    "arcs": (",a,b,c\na,0,1,0\nb,0,0,2\nc,4,0,0\n", {("a", "b"): 1, ("b", "c"): 2, ("c", "a"): 4}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_is_read_with_any_labels(write, form):
    content, edges = FORMS[form]
    graph = eg.read_network(write(content))
    assert weights_of(graph) == edges and graph.is_directed() == (form == "arcs")


@pytest.mark.parametrize("n", [4, 180, 260])
def test_what_numpy_and_pandas_save_comes_back(write, n):
    matrix = np.random.default_rng(n).integers(0, 3, (n, n)) * (1 - np.eye(n, dtype=int))
    path = write("")
    for save in (lambda: np.savetxt(path, matrix, "%d"), lambda: pd.DataFrame(matrix).to_csv(path)):
        save()
        layer = eg.Network(eg.read_edges(path), "weight", p=0.1)
        np.testing.assert_array_equal(layer.adjacency.toarray(), matrix)


def test_one_half_of_a_matrix_beside_zeros_gets_a_warning_unless_directed_is_given(write):
    path = write("0 1 0 1\n0 0 1 0\n0 0 0 0\n0 0 0 0\n")
    with pytest.warns(eg.EpigraphWarning, match="only one half"):
        assert eg.read_network(path).is_directed()
    assert weights_of(eg.read_network(path, directed=False)) == {(1, 2): 1, (1, 4): 1, (2, 3): 1}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2 3\n4 5 6\n7 8 9\n", {}, "format='matrix'"),
        ("1 2 3 4\n4 5 6 1\n7 8 9 2\n3 3 3 3\n", {}, "format='matrix'.*read_mixing"),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", {}, "line 1: .* labels or a row"),
        (BOTH.replace("3,0,0", "-3,0,0"), {}, "line 4: the entry '-3'"),
        (BOTH.replace("3,0,0", "NA,0,0"), {}, r"line 4: .*missing=\['NA'\]"),
        (BOTH.replace("3,0,0", "3,0"), {"format": "matrix"}, "line 4: .* 4 of 5 cells"),
        (",w,x,y,z\n" + BESIDE, {}, "same people in both"),
        (BOTH.replace("b", "a"), {"format": "matrix"}, "a different label"),
        ("0 1\n" * 5, {"format": "matrix"}, "must be square"),
        (BARE, {"format": "matrices"}, "did you mean 'matrix'"),
        ("1 2 3\n2 4\n", {}, "format='adjlist'"),
    ],
)
def test_an_ambiguous_or_faulty_matrix_gets_its_cause(write, content, options, message):
    with pytest.raises(eg.InputError, match=message):
        eg.read_network(write(content), **options)


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", {"header": True}, {(1, 2): 1, (2, 3): 1}),
        ("0 5\n5 0\n", {"format": "matrix"}, {(1, 2): 5}),
        (",a,b,c\na,0,1,?\nb,1,0,0\nc,?,0,0\n", {"missing": "?"}, {("a", "b"): 1}),
        (
            "0 1 2\n1 0 3\n2 3 0\n",
            {"format": "edgelist", "columns": (0, 1)},
            {(0, 1): 2, (2, 3): 1},
        ),
        ("1 2 3\n2 4\n", {"format": "adjlist"}, {(1, 2): 1, (1, 3): 1, (2, 4): 1}),
        ("a: b, c\nb: a\nc: a\n", {}, {("a", "b"): 1, ("a", "c"): 1}),
        ("a: b c\nb: a\nc: a\nd:\n", {}, {("a", "b"): 1, ("a", "c"): 1}),
        (
            "id,f1,f2\n1,2,\n3,1,0\n",
            {"format": "adjlist", "header": True, "missing": 0},
            {(1, 2): 1, (1, 3): 1},
        ),
    ],
)
def test_options_settle_an_ambiguous_file(write, content, options, edges):
    assert weights_of(eg.read_network(write(content), **options)) == edges


@pytest.mark.parametrize("save", [nx.write_adjlist, nx.write_multiline_adjlist, nx.write_edgelist])
@pytest.mark.parametrize("graph", [nx.path_graph(3), nx.grid_2d_graph(2, 3), nx.cycle_graph(300)])
def test_networkx_s_own_lists_come_back_with_their_labels(write, save, graph):
    save(graph, path := write(""))
    assert weights_of(eg.read_network(path)) == {tuple(sorted(edge)): 1 for edge in graph.edges}
