"""Groups, routes, scenarios, chosen people and known cases on the command line."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest

from epigraph.cli import sections
from epigraph.study_files import questions
from tests.support import SIGMAS

CHAIN = "network chain.csv --directed --p 1 --runs 40 --seed 1 --no-theory"
STUDY = """
runs = 40
rng = 1
people = "people.csv"
by = "role"
initial = ["a"]
layers = [
  { kind = "Network", graph = "chain.csv", directed = true, p = 1 },
  { kind = "Groups", name = "home", labels = { column = "home" }, p = 1 },
]
scenarios = [
  { name = "Apart", contacts = { scale = 0, within = { role = "patient" } } },
  { name = "Same", contacts = { scale = 1 } },
]
"""


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def shell(shell):
    """Certain contacts a → b → c → d, of whom a is a nurse; e lives with d."""
    rows = "a,b,nurse,patient\nb,c,patient,patient\nc,d,patient,patient\n"
    Path("chain.csv").write_text("from,to,role1,role2\n" + rows)
    people = "a,nurse,\nb,patient,\nc,patient,\nd,patient,1\ne,,1\n"
    Path("people.csv").write_text("id,role,home\n" + people)
    Path("ward.toml").write_text(STUDY)
    return shell


@pytest.mark.parametrize("by", ["role", "2,3", "role1,role2", "1 --people people.csv"])
def test_groups_come_from_the_edge_list_or_from_a_table(shell, by):
    found = shell.json(f"{CHAIN} --index-case b --by {by}")
    shares = {row["group"]: row["attack_rate"] for row in found["groups"]}
    assert shares == {"nurse": 0, "patient": 1} | ({"(no group)": 0} if "people" in by else {})
    routes = {(x["infector"], x["infected"]): x["share"] for x in found["routes_by_group"]}
    assert routes.pop(("patient", "patient")) == 1 and not any(routes.values())


def test_groups_come_from_a_vertex_attribute_in_their_natural_order(shell):
    nodes = 'node [ id 1 age "10-14" ] node [ id 2 age "5-9" ]'
    Path("pair.gml").write_text(f"graph [ {nodes} edge [ source 1 target 2 ] ]")
    found = shell.json("network pair.gml --p 1 --by age --runs 5 --no-theory")
    assert [row["group"] for row in found["groups"]] == ["5-9", "10-14"]


def test_a_studys_answers_are_put_in_sentences(shell):
    output = flat(shell("run ward.toml --no-theory --doses 1").stdout)
    for sentence in [
        "infections are 75.0% network and 25.0% home.",
        "The commonest route is within patient, with 50.0%",
        "In all, 50.0% pass from one group to another.",
        '"Apart" lowers the mean number of cases from 5.0 to 2.0: by 60%, or 3.0 cases.',
        '"Same" makes no clear difference',
        "Scenario 'Same' changes nothing in the model.",
        "the best choice found is to vaccinate b (patient)",
        "is then 1.0, against 5.0 with no vaccine",
    ]:
        assert sentence in output


def test_every_answer_has_its_table_and_its_figure(shell, monkeypatch):
    drawn = []
    monkeypatch.setattr("epigraph.cli.report.figures._saved", lambda *_: b"")
    monkeypatch.setattr("epigraph.plot.contact_graph", lambda graph, by, ax: drawn.append(by))
    for section in (sections.Sizes, sections.Course, sections.Risk):
        monkeypatch.setattr(section, "figures", lambda self: ())
    Path("ward.toml").write_text(STUDY.replace('initial = ["a"]', 'infected = ["c"]'))
    shell("run ward.toml --no-theory --doses 1 --spreaders 2 --sentinels 2 --out out")
    record = json.loads(Path("out/record.json").read_text())
    names = [
        "groups",
        "routes_by_layer",
        "routes_by_group",
        "scenarios",
        "doses",
        "spreaders",
        "sentinels",
    ]
    assert {f"figures/{x}.png" for x in [*names, "sources"]} <= record["files"].keys()
    for name in [*names, "scenarios_by_group"]:
        table, rows = pd.read_csv(f"out/{name}.csv"), pd.DataFrame(record["result"][name])
        numbers = table.select_dtypes("number").columns
        assert table[numbers].to_numpy() == pytest.approx(
            rows[numbers].to_numpy(float), nan_ok=True
        )
    assert pd.read_csv("out/known_cases.csv").source.tolist() == pytest.approx(
        [1 / 3] * 3 + [0] * 2
    )
    assert record["result"]["spreaders"][0]["person"] == "a"
    assert len(pd.read_csv("out/vaccinated.csv")) == len(record["result"]["doses"]) - 1
    assert drawn == [["nurse", "patient", "patient", "patient", None]]


def test_known_cases_give_the_source_of_bayes_rule(shell):
    line = CHAIN.replace("--p 1 --runs 40", "--p 0.5 --runs 400")
    found = shell.json(f"{line} --infected b,c --uninfected d")["known_cases"]
    assert [row["person"] for row in found["source"]] == ["b", "a"]
    worth = found["effective_graphs"]
    assert found["source"][0]["chance"] == pytest.approx(2 / 3, abs=SIGMAS / 6 / math.sqrt(worth))


def test_few_graphs_or_none_lose_no_other_result(shell):
    few = flat(shell(f"{CHAIN} --infected c").stdout)
    assert "Caution [" in few and "effective sample size of 40" in few and "Raise --runs, or" in few
    line = f"{CHAIN} --by role --infected c --uninfected d"
    found = shell.json(line)
    assert "fits the known outcomes" in found["unanswered"]["known_cases"]
    assert {"simulation", "groups"} <= found.keys() and "known_cases" not in found
    assert "given the known outcomes, could not be found. [" in flat(shell(line).stdout)


def test_routes_are_bounded_and_say_how_many_runs_they_used(shell, monkeypatch):
    monkeypatch.setattr(questions, "_WORK_FOR_ROUTES", 0)
    assert {x["runs"] for x in shell.json("run ward.toml --no-theory")["routes_by_layer"]} == {30}
    assert "the first 30 of the 40 runs" in flat(shell("run ward.toml --no-theory").stdout)


def test_a_file_is_in_the_way_only_of_the_question_that_writes_it(shell, monkeypatch):
    Path("groups.csv").write_text("mine")
    monkeypatch.setattr("epigraph.cli.report.figures._plan", lambda section: ())
    shell(f"{CHAIN} --out .")
    assert "groups.csv" in shell(f"{CHAIN} --by role --out .", 2).output
    assert Path("groups.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{CHAIN} --by 2", "Or give a table with --people."),
        (f"{CHAIN} --people people.csv --by rol", "did you mean 'role'?"),
        (f"{CHAIN} --people measles.csv", "name it with --people-id."),
        (f"{CHAIN} --people-id id", "the table that --people gives"),
        (f"{CHAIN} --doses 4", "--doses 4 must be from 0 to 3"),
        (f"{CHAIN} --infected=--5", "--infected names '--5', but nobody has that id"),
        (f"{CHAIN} --infected z", "--infected names 'z', but nobody has that id"),
        (f"{CHAIN} --infected a --uninfected a", "but --uninfected does too"),
        ("run grid.toml --doses 1", "--doses cannot be combined with a grid"),
        ("run ward.toml --spreaders 9", "--spreaders 9 is more than the 5 people"),
    ],
)
def test_a_mistake_names_its_option_before_any_run(shell, monkeypatch, line, message):
    monkeypatch.setattr("epigraph.simulate", None)
    assert message in shell(line, 2).output


def test_people_who_are_all_alike_are_not_named_for_doses(shell):
    Path("alike.toml").write_text('n = 50\ndoses = 5\nlayers = [{ kind = "Global", rate = 2 }]')
    line = "run alike.toml --runs 40 --seed 1 --no-theory"
    assert [row["strategy"] for row in shell.json(line)["doses"]] == ["none", "random"]
    assert "no person differs from another" in flat(shell(line).stdout)
