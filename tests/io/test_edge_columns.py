"""What an edge list's columns hold: people, their attributes, missing values and times."""

import networkx as nx
import numpy as np
import pytest

import epigraph as eg
from tests.io.graphs import weights_of
from tests.support import public_data

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

ROLES = "i,j,role_i,role_j\n1,2,nurse,patient\n2,3,patient,\n3,4,doctor,NA\n"


@pytest.mark.parametrize(
    "options",
    [
        {"attributes": {"role": (2, 3)}},
        {"attributes": {"role": ("role_i", "role_j")}},
        {"attributes": "role"},
        {"attributes": ["role"], "columns": ("j", "i")},
    ],
)
def test_attributes_come_from_two_columns(write, options):
    graph = eg.read_network(write(ROLES), **options)
    assert graph.vs["role"] == ["nurse", "patient", "doctor", None]


def test_attributes_follow_a_people_table_and_keep_numbers(write):
    path = write("p1,p2,age1,age2\n1,2,0.5,40\n")
    with pytest.warns(eg.EpigraphWarning, match="not in the network"):
        graph = eg.read_network(path, attributes="age", people=[2, 9, 1])
    assert graph.vs["age"] == [40, None, 0.5]


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ("role", "line 5: 2 has 'nurse' in column 'role_j', but 'patient' in .* on line 2"),
        ("rol", "did you mean 'role'"),
        ({"role": 2}, "takes two columns"),
        ((2, 3), "must be a name"),
    ],
)
def test_a_person_with_two_values_is_an_error(write, attributes, message):
    with pytest.raises(eg.InputError, match=message):
        eg.read_network(write(ROLES + "4,2,,nurse\n"), attributes=attributes)


@pytest.mark.parametrize("save", [nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_a_graph_file_s_vertex_attributes_are_asked_for_alike(write, save):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 1, "b": 2}, "ward")
    save(graph, path := write(""))
    assert eg.read_network(path, attributes={"group": "ward"}).vs["group"] == [1, 2, None]
    assert eg.read_network(path, attributes="ward", missing="a").vs["ward"] == [2, None]
    with pytest.raises(eg.InputError, match="did you mean 'ward'"):
        eg.read_network(path, attributes="wards")


def test_the_hospital_has_its_published_roles():
    path = public_data("hospital_lyon_contacts.dat.gz")
    graph = eg.read_network(path, (1, 2), attributes={"role": (3, 4)})
    roles, people = np.unique(graph.vs["role"], return_counts=True)
    assert dict(zip(roles, people, strict=True)) == {"ADM": 8, "MED": 11, "NUR": 27, "PAT": 29}
    assert "column 0 looks like times; the order of contacts is ignored" in graph["notes"]


@pytest.mark.parametrize(
    ("content", "missing", "people", "edges"),
    [
        ("i,j\n1,2\nNA,3\n", "NA", [1, 2, 3], {(1, 2): 1}),
        ("i,j\n1.0,2.0\n-1.0,3.0\n,2\n", -1, [1, 2, 3], {(1, 2): 1}),
        ("i,j\n1,2\n#N/A,3\n", "#N/A", [1, 2, 3], {(1, 2): 1}),
        ("i,j,weight\n1,2,2.5\n2,3,NA\n3,4,\n", "NA", [1, 2, 3, 4], {(1, 2): 2.5}),
        ("i,j,weight\n1,2,2\n2,3,-1\n3,-1,-7\n", -1, [1, 2, 3], {(1, 2): 2}),
        ("1 2 {'weight': 2}\n2 3 {}\n3 None {'weight': 1}\n", "None", [1, 2, 3], {(1, 2): 2}),
    ],
)
def test_missing_values_take_their_rows_but_leave_the_people(
    write, content, missing, people, edges
):
    graph = eg.read_network(write(content), missing=missing)
    assert (graph.vs["name"], weights_of(graph)) == (people, edges)


def test_a_code_for_nobody_may_still_be_a_weight(write):
    with pytest.warns(eg.EpigraphWarning, match="kept as a weight"):
        graph = eg.read_network(write("i,j,weight\n1,2,99\n2,99,1\n"), missing=99)
    assert weights_of(graph) == {(1, 2): 99}


@pytest.mark.parametrize("code", ["unknown", "?", "NULL", "-9", "999"])
def test_other_placeholders_that_link_people_are_warned_of(write, code):
    ids = [f"p{k}" for k in range(6)] if not code[-1].isdigit() else range(6)
    with pytest.warns(eg.EpigraphWarning, match="links 6 people"):
        eg.read_network(write("from,to\n" + "".join(f"{k},{code}\n" for k in ids)))


def test_people_named_by_two_columns_join_a_people_table(write):
    people = eg.read_people(write("home,member\nB,1\nA,2\nA,1\n", "p.csv"), ("home", "member"))
    path = write("h1,m1,h2,m2\nA,1,A,2\nA,2,B,1\nB,1,B,\n")
    graph = eg.read_network(path, ((0, 1), (2, 3)), people=people, missing="")
    model = eg.Model(eg.Network(graph, pair_rate=1), eg.Groups(people["home"], pair_rate=2))
    assert model.people == (("B", 1), ("A", 2), ("A", 1))
    assert model.rate_matrix().toarray().tolist() == [[0, 1, 0], [1, 0, 3], [0, 3, 0]]


def contacts(order):
    """Columns without headings: two of people, and one each of times, durations and classes."""
    rng = np.random.default_rng(1)
    i, j = np.array([rng.choice(40, 2, replace=False) for _ in range(300)]).T
    columns = {"i": i, "j": j, "t": 20 * np.arange(300), "w": rng.integers(1, 5, 300)}
    columns |= {"c": i % 4, "d": j % 4}
    return "\n".join(" ".join(map(str, row)) for row in zip(*map(columns.get, order), strict=True))


@pytest.mark.parametrize("order", ["tij", "ijt", "ijw", "twicjd", "cdtji"])
def test_the_suggested_columns_are_those_of_the_people(write, order):
    first, second = sorted(map(order.index, "ij"))
    with pytest.raises(eg.InputError, match=rf"columns=\({first}, {second}\),"):
        eg.read_network(write(contacts(order)))


@pytest.mark.parametrize(
    "content",
    [
        contacts("tiw"),
        contacts("tcd"),
        "1 2 3\n2 3 1\n3 1 2\n1 3 2\n",
        "person,age,income\n1,30,200\n2,41,300\n",
        "h1,m1,h2,m2\n" + "".join(f"A,{k},A,{k + 1}\n" for k in range(9)),
        "1 2 [1, 2]\n2 3 [3, 4]\n",
    ],
    ids=lambda content: content[:20],
)
def test_no_columns_are_suggested_without_evidence(write, content):
    with pytest.raises(eg.InputError) as refusal:
        eg.read_network(write(content))
    assert "columns=(SOURCE, TARGET)" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "timed"),
    [
        ("i,j,Start time\n1,2,9\n", True),
        ("i,j,seen\n1,2,2020-03-01 10:00\n", True),
        ("% sym positive\n1 2 1 50\n2 3 1 40\n", True),
        ("i,j,duration\n1,2,20\n2,3,40\n", False),
    ],
)
def test_the_notes_say_when_times_are_dropped(write, content, timed):
    assert ("order of contacts is ignored" in eg.read_network(write(content))["notes"]) == timed


def test_headings_that_only_count_are_no_evidence(write):
    with pytest.warns(eg.EpigraphWarning, match="only count the columns"):
        eg.read_network(write("V1,V2,V3\n20,1,2\n40,1,3\n"))


def test_skip_replaces_the_search_for_titles(write):
    path = write("# Directed graph\n3 people\n2 1\n3 1\n")
    assert weights_of(eg.read_network(path, skip=2)) == {(2, 1): 1, (3, 1): 1}
    for skip, message in [(9, "nothing is left|no rows"), (-1, "whole number")]:
        with pytest.raises(eg.InputError, match=message):
            eg.read_network(path, skip=skip)
