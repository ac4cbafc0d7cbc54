"""What the command line relies on: typed parts in the readers' messages, and kinds of error."""

import pickle

import pytest

import epigraph as eg
from epigraph.errors import held_warnings
from epigraph.io import Dialect, UnclearColumnsError, household_table, read_edges, read_table
from epigraph.messages import Argument


def arguments(message):
    return [part for part in message.parts if isinstance(part, Argument)]


def households(path, **options):
    return household_table(Dialect().open(path), None, Dialect(), None, None, **options)


@pytest.mark.parametrize(
    ("content", "advised"),
    [
        ("Ann,Bo\nCy,Di\n", [Argument("header", True), Argument("header", False)]),
        ("i,j\n1,2\n3,\n", [Argument("missing", [""])]),
        ("3\n1 2\n2 3\n", [Argument("format", "adjlist"), Argument("skip", 1)]),
    ],
)
def test_an_error_s_advice_is_made_of_arguments_that_survive_pickling(write, content, advised):
    with pytest.raises(eg.InputError) as raised:
        read_edges(write(content))
    assert arguments(pickle.loads(pickle.dumps(raised.value)).message) == advised


def test_a_warning_s_advice_is_made_of_arguments(write):
    with held_warnings() as warnings:
        read_edges(write("i,j\n1,2\n2,3\n-1,1\n-1,3\n"))
    assert [arguments(warning) for warning in warnings] == [[Argument("missing", [-1])]]


def test_the_last_note_gives_the_dialect_as_arguments(write):
    path = write("from;to\nAnn;Bo\n")
    dialect = [Argument("header", True), Argument("separator", ";"), Argument("encoding", "utf-8")]
    assert arguments(read_edges(path).notes[-1]) == [*dialect, Argument("format", "edgelist")]
    attrs = read_table(path, header=True).copy().attrs
    assert arguments(attrs["note_list"][-1]) == dialect
    assert attrs["notes"] == "\n".join(attrs["note_list"])


def test_unclear_columns_have_an_error_of_their_own(write):
    with pytest.raises(UnclearColumnsError):
        households(write("a,b\n2,1\n3,1\n"))
    with pytest.raises(eg.InputError) as raised:
        households(write("size,infected\n2,3\n3,1\n"))
    assert not isinstance(raised.value, UnclearColumnsError)


@pytest.mark.parametrize(
    "content", ["size,cases,{}\n9,2,0\n9,2,1\n", "household,ill,{}\nA,1,0\nA,0,1\nB,1,0\n"]
)
def test_an_unused_column_of_generations_is_unclear_only_if_the_caller_says_so(write, content):
    assert households(write(content.format("gender")), may_be_generations=True).counts
    for heading in ("gen", "Generation"):
        path = write(content.format(heading))
        assert households(path).counts
        with pytest.raises(UnclearColumnsError, match="as one has generations"):
            households(path, may_be_generations=True)
