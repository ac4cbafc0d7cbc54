import zipfile
from pathlib import Path

import pytest

QUICK = "--p 0.5 --runs 5 --rng 1 --no-theory"


@pytest.mark.parametrize(
    ("content", "options", "summary"),
    [
        ("i,j\n1,2\n3,-1\n3,NA\n4,\n", "--missing -1 --missing NA", "4 people, 1 pair"),
        ("i,j\n1,2\n3,-1\n3,-2\n", "--missing=-1,-2", "3 people, 1 pair"),
        ("i,j\n1,2\n3,\n", "--missing=''", "3 people, 1 pair"),
        ("h1,m1,h2,m2\nA,1,A,2\nB,1,B,2\n", "--columns h1+m1,h2+m2", "4 people, 2 pairs"),
        ("9 9\n1 2 3\n2 4\n", "--skip 1 --format adjlist", "4 people, 3 pairs"),
    ],
)
def test_the_reader_s_options_reach_it(shell, content, options, summary):
    with zipfile.ZipFile("data.zip", "w") as archive:
        archive.writestr("edges.txt", content)
        archive.writestr("other.txt", "")
    [notes] = shell.json(f"network data.zip/edges.txt {options} {QUICK}")["inputs"].values()
    assert notes[0].startswith(summary)


def test_a_placeholder_s_warning_names_an_option_that_mends_it(shell):
    Path("chain.csv").write_text("from,to\nNA,a\nNA,b\na,c\n")
    [warning] = shell.json(f"network chain.csv {QUICK}")["warnings"]
    option = warning.rpartition("give ")[2].rstrip(".")
    assert shell.json(f"network chain.csv {option} {QUICK}")["warnings"] == []


def test_that_option_also_serves_ids_in_two_columns(shell):
    Path("homes.csv").write_text("h1,m1,h2,m2\nNA,NA,a,1\nNA,NA,b,1\na,1,c,2\nc,2,d,1\n")
    line = f"network homes.csv --columns h1+m1,h2+m2 {QUICK}"
    [warning] = shell.json(line)["warnings"]
    assert warning.endswith("give --missing NA.")
    assert shell.json(f"{line} --missing NA")["warnings"] == []
