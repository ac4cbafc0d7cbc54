"""The library's messages on the command line."""

import ast
import json
import pickle
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import epigraph as eg
from epigraph.cli import main
from epigraph.cli.rendering import Renderer
from epigraph.messages import About, Argument, Call, Caller, InPython, Message, Placeholder, Value
from tests.strategies import seeded


def renderer(command):
    options = {x.name: x for x in main.commands[command].params if isinstance(x, click.Option)}
    return Renderer({} if command == "run" else options, study=command == "run")


@pytest.mark.parametrize(
    ("parts", "python", "command", "study"),
    [
        (
            [Caller("Network"), Argument("pair_rate", -1.0), " is low."],
            "Network: pair_rate=-1.0 is low.",
            "--pair-rate -1.0 is low.",
            "Network: pair_rate = -1.0 is low.",
        ),
        ([Caller("simulate"), Argument("rng", 3)], "simulate: rng=3", "--seed 3", "rng = 3"),
        ([Argument("header", True)], "header=True", "--header", "header = true"),
        ([Argument("header", False)], "header=False", "--no-header", "header = false"),
        ([Argument("weight", False)], "weight=False", "--unweighted", "weight = false"),
        ([Argument("missing", [-1])], "missing=[-1]", "--missing=-1", "missing = [-1]"),
        (
            [Argument("columns", ("a b", "c"))],
            "columns=('a b', 'c')",
            "--columns 'a b,c'",
            "columns = ['a b', 'c']",
        ),
        (
            [Argument("columns", ((0, 1), (2, Placeholder("D"))))],
            "columns=((0, 1), (2, D))",
            "--columns 0+1,2+D",
            "columns = [[0, 1], [2, D]]",
        ),
        (["Raise ", Argument("runs")], "Raise runs", "Raise --runs", "Raise runs"),
        (
            [Value({4: 250, "a b": True})],
            *2 * ["{4: 250, 'a b': True}"],
            "{ 4 = 250, 'a b' = true }",
        ),
        (["Use ", Call("simulate"), About(("r0",))], "Use simulate", *2 * ["Use the simulation"]),
        (
            ["Add a Global layer", InPython(", or use theory.clump_size"), "."],
            "Add a Global layer, or use theory.clump_size.",
            *2 * ["Add a Global layer."],
        ),
    ],
)
def test_each_reader_gets_the_parts_in_their_own_terms(parts, python, command, study):
    error = pickle.loads(pickle.dumps(eg.ModelError(*parts)))
    assert str(error) == python
    assert renderer("network")(error.message) == command
    assert renderer("run")(error.message) == study


def test_an_error_pickles_whatever_value_it_names():
    error = eg.ModelError(Argument("period", lambda: 1), " must be a distribution.")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_every_call_that_a_message_names_has_words_for_the_command_line():
    names = {
        ast.literal_eval(node.args[0])
        for path in Path(eg.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Call"
    }
    assert names and all(renderer("run")(Message(Call(name))) for name in names)


# Labels that look like the words of the messages themselves.
OUR_WORDS = [
    *["law", "survivors", "isolated", "initial infective", "r_star", "simulate", "Use simulate"],
    *["theory.risk", "runs=3", "p=0.5", "weight=False", "Model: n", "{a: b}", "Gamma(shape=2)"],
    *["--runs", "header", "community_escape", "read_network()", "%s"],
]
labels = st.lists(
    st.sampled_from(OUR_WORDS) | st.text("abé王=.:_{}()[]-", min_size=1, max_size=5),
    min_size=1,
    max_size=2,
).map(" ".join)


@seeded(200)
@given(labels, st.sampled_from(["run", "network", "fit"]))
def test_any_label_comes_through_every_kind_of_part(label, command):
    for part in (label, Value(label), Value([label]), Argument("sheet", label), Value({label: 1})):
        message = Message(Caller("Model"), "before ", part) + InPython(" or", otherwise=label)
        for text in (str(message), renderer(command)(message).removesuffix(label)):
            assert label in text


STUDY = 'runs = 5\nrng = 1\npeople = "people.csv"\n'
LAYER = '[[layers]]\nkind = "Network"\ngraph = "contacts.csv"\np = 0.5\n'
STUDIES = [
    'infected = { faculty = LABEL, id = "c" }\n' + LAYER,
    "initial = [LABEL]\n" + LAYER,
    "by = LABEL\n" + LAYER,
    "LABEL = 1\n" + LAYER,
    "period = { kind = LABEL }\n" + LAYER,
    LAYER + "weight = LABEL",
    LAYER.replace("0.5", "LABEL"),
    LAYER + "[[scenarios]]\nname = LABEL\ncontacts = { scale = -1 }",
    LAYER + "[[scenarios]]\nname = LABEL\ncontacts = { scale = 1 }",
    LAYER + "[grid]\nnetwork.p = [LABEL]",
    LAYER + '[[layers]]\nkind = "Global"\nrate = 1\nname = LABEL\n'
    '[[scenarios]]\ncontacts = { scale = 0, of = ["a"] }',
]
COMMANDS = [
    ["network", "contacts.csv", "--p", "0.5", "--index-case=LABEL"],
    ["network", "contacts.csv", "--p", "0.5", "--weight=LABEL"],
    ["network", "contacts.csv", "--p", "0.5", "--encoding=LABEL"],
    ["network", "contacts.csv", "--p", "0.5", "--infected=LABEL"],
    ["fit", "cases.csv", "--infected=LABEL"],
    ["fit", "cases.csv", "--immune=LABEL"],
]


@seeded(150)
@given(label=labels.filter(lambda x: x not in ("a", "b")), task=st.sampled_from(STUDIES + COMMANDS))
def test_any_label_comes_through_a_real_error_or_warning_as_typed(shell, label, task):
    Path("contacts.csv").write_text("from,to\na,b\nb,c\n")
    Path("people.csv").write_text(f"id,faculty\na,{label}\nb,arts\nc,arts\n", encoding="utf-8")
    Path("cases.csv").write_text("household,infected\n1,1\n1,0\n2,0\n2,0\n")
    if isinstance(task, str):
        text = STUDY + task.replace("LABEL", json.dumps(label, ensure_ascii=False))
        Path("study.toml").write_text(text, encoding="utf-8")
        task = ["run", "study.toml", "--no-theory"]
    words = [word.replace("LABEL", label) for word in task]
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert label in result.stderr


def test_the_label_law_stays_law(shell):
    Path("contacts.csv").write_text("from,to\na,b\nb,c\n")
    Path("people.csv").write_text("id,faculty\na,law\nb,law\nc,arts\n")
    Path("study.toml").write_text(STUDY + 'infected = { faculty = "law", id = "c" }\n' + LAYER)
    assert "nobody has faculty law and id c" in shell("run study.toml", status=2).stderr


def test_advice_that_a_study_can_follow_is_kept(shell):
    Path("homes.toml").write_text('layers = [{ kind = "Households", sizes = [4, 4], p = 0.5 }]')
    output = " ".join(shell("run homes.toml --runs 10").output.split())
    assert "Add a Global layer" in output and "theory.clump_size" not in output
