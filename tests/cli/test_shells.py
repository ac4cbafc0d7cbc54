"""What a shell or a spreadsheet would make of our output, and of the user's Ctrl-C."""

import os
import time
from pathlib import Path

import click
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epigraph.cli import main, simulation_commands
from epigraph.cli.invocation import quoted_for_windows
from epigraph.cli.report.csv_files import as_csv
from tests.strategies import seeded


def through_the_command_prompt(line):
    """The line that cmd.exe hands to the program. It fails on any sign that cmd would act on."""
    kept, quoted, letters = "", False, iter(line)
    for letter in letters:
        assert letter != "%" and (quoted or letter not in "<>|&()")
        quoted ^= letter == '"'
        kept += next(letters) if letter == "^" and not quoted else letter
    return kept


def through_the_c_runtime(line):
    """The arguments, by Microsoft's rules for quotes and backslashes."""
    words, quoted, k = [""], False, 0
    while k < len(line):
        slashes = len(line[k:]) - len(line[k:].lstrip("\\"))
        k += slashes
        if line[k : k + 1] != '"':
            words[-1] += "\\" * slashes
            if line[k : k + 1] == " " and not quoted:
                words.append("")
            else:
                words[-1] += line[k : k + 1]
        else:
            words[-1] += "\\" * (slashes // 2)
            doubled = quoted and not slashes % 2 and line[k + 1 : k + 2] == '"'
            if slashes % 2 or doubled:
                words[-1] += '"'
                k += doubled
            else:
                quoted = not quoted
        k += 1
    return words


@seeded(300)
@given(st.lists(st.text('ab \\"%^&<>|()!,=~?', max_size=6), min_size=1, max_size=3))
def test_any_words_survive_the_windows_command_prompt(words):
    line = " ".join(map(quoted_for_windows, words))
    assert through_the_c_runtime(through_the_command_prompt(line)) == words


def test_only_words_that_need_it_are_quoted_on_windows():
    words = ["--seed", r"C:\data\a.csv", "I(age>65)", "R&D"]
    assert " ".join(map(quoted_for_windows, words)) == r'--seed C:\data\a.csv "I(age>65)" "R&D"'


def test_click_expands_no_argument_on_windows(monkeypatch):
    passed = {}
    monkeypatch.setattr(click.Group, "main", lambda self, **keywords: passed.update(keywords))
    main.main()
    assert passed == {"windows_expand_args": False}


def test_a_path_may_still_start_at_home(shell, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, os.getcwd())
    monkeypatch.setattr("epigraph.cli.report.write", lambda out, _: Path(out).mkdir(exist_ok=True))
    shell("run ~/small.toml --no-theory --out ~/results")
    assert Path("results").exists() and not Path("~").exists()


def test_a_ctrl_c_that_lands_in_a_finaliser_still_stops_the_command(shell, monkeypatch):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def long_work(**options):
        Interrupted()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr(simulation_commands, "run", long_work)
    assert "Stopped." in shell("run small.toml", status=130).output


def cell(label):
    return as_csv(pd.DataFrame({"person": [label]})).decode("utf-8-sig").splitlines()[1].strip('"')


@pytest.mark.parametrize(
    "label",
    [
        *["Jan-5", "5-Jan", "MAR1", "SEPT2", "1 May 2020", "March 3, 2020", "5-17", "1/2", "1e5"],
        *["9 AM", "10:30pm", "$5", "5 €", "(5)", "2020-01-05T10:00:00", "#N/A", "TRUE"],
    ],
)
def test_a_label_that_a_spreadsheet_would_convert_gets_an_apostrophe(label):
    assert cell(label) == f"'{label}"


@pytest.mark.parametrize("label", ["Jan", "May", "Mark 5", "1A", "3B", "P2", "[0,20)", "Marie-5"])
def test_other_labels_get_none(label):
    assert cell(label) == label
