"""Python, a study file and a command give the same epidemic the same answer."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import epigraph as eg
from tests.support import public_data

LAYER = '[[layers]]\nkind = "Network"\ngraph = "contacts.csv"\n'
PEOPLE = range(1, 61)


@pytest.fixture
def contacts(shell):
    """A network whose pairs have one to three rows, and its people's classes."""
    random = np.random.default_rng(0)
    edges = nx.gnm_random_graph(60, 200, seed=1).edges
    rows = [f"{a + 1},{b + 1}\n" * random.integers(1, 4) for a, b in edges]
    Path("contacts.csv").write_text("from,to\n" + "".join(rows))
    Path("people.csv").write_text("id,class\n" + "".join(f"{k},c{k % 3}\n" for k in PEOPLE))
    return eg.read_network("contacts.csv")


def study(shell, text, options=""):
    Path("study.toml").write_text("rng = 1\n" + text)
    return shell.json(f"run study.toml {options}")


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize(("key", "value"), [("p", 0.2), ("pair_rate", 0.3), ("rate", 2), ("r0", 2)])
@pytest.mark.parametrize(
    ("options", "keys", "arguments"),
    [
        ("", "", {}),
        (
            "--period gamma:2,4 --immune 6 --initial 2 --runs 300 --major 0.4",
            'period = { kind = "Gamma", shape = 2, mean = 4 }\n'
            "immune = 6\ninitial = 2\nruns = 300\nmajor = 0.4\n",
            {"period": eg.Gamma(2, 4), "immune": 6, "initial": 2, "runs": 300, "major": 0.4},
        ),
    ],
    ids=["defaults", "options"],
)
@pytest.mark.filterwarnings("ignore:.*short cycles")
def test_the_three_ways_in_agree(shell, contacts, options, keys, arguments, key, value, weighted):
    flags = f"--{key.replace('_', '-')} {value} {options} {'' if weighted else '--unweighted'}"
    command = shell.json(f"network contacts.csv --seed 1 --no-theory {flags}")

    layer, strength = f"{LAYER}weight = {str(weighted).lower()}\n", f"{key} = {value}\n"
    text = keys + (strength + layer if key == "r0" else layer + strength)
    from_file = study(shell, text, "--no-theory")

    settings = {name: x for name, x in arguments.items() if name in ("runs", "major")}
    rest = {name: x for name, x in arguments.items() if name not in settings}
    given = {"pair_rate": 0.1} if key == "r0" else {key: value}
    model = eg.Model(eg.Network(contacts, "weight" if weighted else None, **given), **rest)
    if key == "r0":
        model = eg.theory.calibrate(model, r0=value, before_immunity=True)
    python = eg.simulate(model, rng=1, **settings).summary().to_dict()

    assert command["simulation"] == from_file["simulation"]
    assert command["simulation"]["mean_final_size"] == python["mean_final_size"]
    assert command["simulation"]["attack_rate"] == python["attack_rate"]
    assert command["warnings"] == from_file["warnings"]


@pytest.mark.slow
def test_a_study_and_a_command_answer_further_questions_alike(shell, contacts):
    options = "--by class --doses 3 --spreaders 2 --sentinels 2 --infected 4 --runs 200"
    command = shell.json(f"network contacts.csv --r0 2 --people people.csv --seed 1 {options}")
    keys = 'r0 = 2\npeople = "people.csv"\nby = "class"\ndoses = 3\nspreaders = 2\nsentinels = 2\n'
    from_file = study(shell, f"{keys}infected = [4]\nruns = 200\n{LAYER}weight = true\n")
    for name in command.keys() - {"command", "source", "command_line", "inputs"}:
        assert command[name] == from_file[name], name
    assert {"groups", "doses", "spreaders", "sentinels", "theory"} < command.keys()


def test_unused_weights_are_a_caution_among_the_findings_until_a_key_settles_it(shell, contacts):
    unsettled = study(shell, LAYER + "p = 0.2", "--no-theory")
    [caution] = unsettled["warnings"]
    assert all(x in caution for x in ("from 1 to 3", "weight = true", "weight = false"))
    findings = shell("run study.toml --no-theory").stdout.split("The model")[0]
    assert "weight = true" in " ".join(findings.split())

    without = study(shell, LAYER + "p = 0.2\nweight = false", "--no-theory")
    assert without["simulation"] == unsettled["simulation"] and without["warnings"] == []
    assert study(shell, LAYER + "p = 0.2\nweight = true", "--no-theory")["warnings"] == []

    Path("contacts.csv").write_text("from,to\n1,2\n2,3\n")
    assert study(shell, LAYER + "p = 0.2", "--no-theory")["warnings"] == []


def test_the_primary_school_no_longer_has_two_answers_in_silence(shell):
    path = public_data("primaryschool.csv.gz").as_posix()
    layer = f'r0 = 2\n[[layers]]\nkind = "Network"\ngraph = "{path}"\ncolumns = [1, 2]\n'
    assert any("weight = true" in x for x in study(shell, layer, "--no-theory")["warnings"])


@pytest.mark.parametrize(
    "layer",
    ['kind = "Global"', 'kind = "Configuration"\ndegrees = { 4 = 1 }'],
    ids=["global", "configuration"],
)
def test_r0_stands_alone_for_a_single_layer(shell, layer):
    layer = f"n = 500\nruns = 10\n[[layers]]\n{layer}\n"
    for text, options in [("r0 = 1.5\n" + layer, ""), (layer, "--r0 1.5")]:
        r0 = study(shell, text, options)["theory"]["results"]["r0"]["value"]
        assert r0 == pytest.approx(1.5)
    rows = study(shell, layer + "[grid]\nr0 = [1.5, 2]")["sweep"]
    assert [row["theory_r0"] for row in rows] == pytest.approx([1.5, 2])


def test_several_layers_need_their_strengths_even_with_r0(shell):
    Path("study.toml").write_text('n = 9\nr0 = 2\nlayers = [{kind = "Global"}, {kind = "Circle"}]')
    assert "how strong each is" in shell("run study.toml", status=2).output


def test_a_scenario_keeps_classes_apart_as_python_does(shell, contacts):
    scenario = '[[scenarios]]\nname = "Apart"\ncontacts = { scale = 0.1, across = "class" }\n'
    found = study(shell, f'people = "people.csv"\n{LAYER}weight = true\np = 0.2\n{scenario}')
    model = eg.Model(eg.Network(contacts, "weight", p=0.2))
    apart = model.scale_contacts(0.1, across={k: k % 3 for k in PEOPLE})
    table = eg.compare_scenarios({"now": model, "apart": apart}, rng=1)
    assert [x["mean_final_size"] for x in found["scenarios"]] == table.mean_final_size.tolist()
    assert "between people who differ in class" in " ".join(shell("run study.toml").output.split())
