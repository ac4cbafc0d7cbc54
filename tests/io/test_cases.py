"""Small files, each with a trait of published ones that is easy to misread."""

from contextlib import nullcontext
from pathlib import Path

import pytest

import epigraph as eg
from epigraph.io import read_dialect, read_table
from tests.io.graphs import weights_of

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")
CASES = Path(__file__).parent / "cases"
NETWORKS = [
    ("adjacency_plain.txt", {}, 5, 6, None),
    ("adjacency_labelled.csv", {}, 5, 6, None),
    ("space_quoted_intervals.txt", {}, 3, 2, None),
    ("na_source.csv", {}, 7, 6, r"'NA' links 4 people.*missing=\['NA'\]"),
    ("na_source.csv", {"missing": "NA"}, 6, 2, None),
    ("na_source.csv", {"missing": []}, 7, 6, None),
    ("bt_sentinel.csv", {}, 8, 7, r"-2 links 2 people and -1 links 3.*missing=\[-2, -1\]"),
    ("bt_sentinel.csv", {"missing": -1}, 7, 4, "-2 links 2 people"),
    ("bt_sentinel.csv", {"missing": [-1, "-2"]}, 6, 2, None),
    ("blank_recipient.csv", {"missing": ""}, 3, 2, None),
    ("person_two_columns.csv", {"columns": (("h1", "m1"), ("h2", "m2"))}, 6, 4, None),
    ("person_two_columns.csv", {"columns": ("h1+m1", "2+3")}, 6, 4, None),
    ("person_two_columns.csv", {"columns": ("m1", "m2")}, 3, 2, "several households"),
    ("person_place.csv", {}, 5, 4, "memberships.*Groups"),
    ("counts_first.txt", {}, 6, 5, "may be the numbers of people and pairs.*skip=1"),
    ("counts_first.txt", {"skip": 1}, 5, 4, None),
    ("counts_first.txt", {"header": False}, 6, 5, None),
    ("epimodel.csv", {}, 3, 2, None),
    ("covasim.csv", {}, 4, 3, None),
    ("tuple_labels.edgelist", {}, 6, 7, None),
    ("small.adjlist", {}, 5, 6, None),
    ("small.dl", {}, 3, 2, None),
    ("title_line.net", {}, 3, 3, None),
    ("two_arcs.net", {}, 4, 3, None),
    ("prefixed.graphml", {}, 2, 1, None),
    ("padded_boolean.graphml", {}, 2, 1, None),
    ("key_noname.graphml", {}, 2, 1, None),
    ("blank_id.graphml", {}, 3, 1, "the vertex '' has a blank id"),
    ("trailing_space_id.graphml", {}, 3, 2, r"\['k1 ', 'k1'\] differ only in spaces"),
]


@pytest.mark.parametrize(("name", "options", "people", "pairs", "warning"), NETWORKS)
def test_each_network_has_its_people_and_pairs(name, options, people, pairs, warning):
    with pytest.warns(eg.EpigraphWarning, match=warning) if warning else nullcontext():
        graph = eg.read_network(CASES / name, **options)
    assert (graph.vcount(), graph.ecount()) == (people, pairs)


@pytest.mark.parametrize("name", [name for name, *rest in NETWORKS if not (rest[0] or rest[3])])
def test_the_dialect_that_is_found_reads_the_file_alike_when_given(name):
    dialect = read_dialect(CASES / name)
    graph = eg.read_network(CASES / name)
    assert graph["notes"].endswith(f"read with {dialect}")
    assert weights_of(eg.read_network(CASES / name, **dialect._asdict())) == weights_of(graph)


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        (
            "adjacency_labelled.csv",
            {(0, 1): 4, (0, 2): 5, (0, 4): 3, (1, 2): 1, (2, 3): 2, (3, 4): 7},
        ),
        ("key_noname.graphml", {("a", "b"): 3}),
        ("mixed.gexf", {("a", "b"): 1, ("b", "c"): 1, ("c", "b"): 1}),
        ("space_quoted_intervals.txt", {("Ada", "Ben"): 2, ("Ben", "Cal"): 1}),
        ("epimodel.csv", {(1, 7): 1, (2, 7): 1}),
    ],
)
def test_weights_and_directions(name, edges):
    assert weights_of(eg.read_network(CASES / name)) == edges


@pytest.mark.parametrize("name", ["dynamic_weight_intervals.gexf", "empty_default.gexf"])
def test_timed_weights_are_added(name):
    graph = eg.read_network(CASES / name)
    assert weights_of(graph) == {("a", "b"): 31, ("b", "c"): 5}
    assert "timed weights of 1 edge added up" in graph["notes"]
    assert "order of contacts is ignored" in graph["notes"]


def test_rows_with_a_missing_value_are_counted_and_the_refusal_names_the_option():
    notes = eg.read_edges(CASES / "na_source.csv", missing="NA").notes
    assert "4 rows with a missing value skipped" in notes
    with pytest.raises(eg.InputError, match=r"line 3: .* missing=\[''\]"):
        eg.read_network(CASES / "blank_recipient.csv")


def test_a_matrix_is_not_read_by_two_of_its_columns():
    with pytest.raises(eg.InputError, match="adjacency matrix; leave out columns"):
        eg.read_network(CASES / "adjacency_plain.txt", (1, 2))


def test_tuples_are_not_split_into_columns(write):
    with pytest.raises(eg.InputError, match="NetworkX edge list; leave out columns"):
        eg.read_network(CASES / "tuple_labels.edgelist", (1, 2))
    assert weights_of(eg.read_network(write("1\t2\t{}\n"), (0, 1))) == {(1, 2): 1}


def test_a_line_list_is_counted_into_households():
    assert eg.read_households(CASES / "hh_linelist.csv") == {(3, 2): 1, (2, 0): 1, (2, 1): 1}
    table = eg.read_households(CASES / "hh_linelist_with_size.csv")
    assert table == {(2, 0): 1, (2, 2): 1, (3, 0): 1, (3, 1): 1, (3, 3): 1}
    assert eg.fit.households(table).params["pair_rate"] == pytest.approx(0.6458, abs=1e-4)


def test_outbreak_sizes_are_no_households_but_can_be_read_as_a_table():
    with pytest.raises(eg.InputError, match="which columns"):
        eg.read_households(CASES / "clusters.csv")
    assert read_table(CASES / "clusters.csv")["count"].sum() == 81
