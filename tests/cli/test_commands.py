import json
import math
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import epigraph as eg
from epigraph.cli import option_values, simulation_commands
from epigraph.cli.result import Result
from epigraph.cli.sections.outbreak_results import Sizes
from tests.support import SIGMAS, public_data

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = eg.Model(eg.Global(rate=2.0), n=60)
TECUMSEH = (
    "infected,1,2,3,4,5\n0,110,149,72,60,13\n1,23,27,23,20,9\n2,,13,6,16,5\n3,,,7,8,2\n"
    "4,,,,2,1\n5,,,,,1\n"
)


def assert_near(interval, expected, stderr=0.0):
    own = (interval["high"] - interval["low"]) / (2 * 1.96)
    assert abs(interval["estimate"] - expected) <= SIGMAS * math.hypot(own, stderr)


def test_run_gives_what_the_library_gives(shell):
    found = shell.json("run small.toml --runs 3000 --seed 7 --major 20 --workers 1")
    assert found["simulation"] == eg.simulate(SMALL, 3000, rng=7, major=20).summary().to_dict()
    assert found["theory"]["results"]["r0"]["value"] == pytest.approx(2)
    law, bins = (
        eg.exact.final_size(SMALL),
        eg.simulate(SMALL, 3000, rng=7, major=20).summary().histogram,
    )
    masses = [law.cdf(high) - law.cdf(low - 1) for low, high, _ in bins]
    assert found["exact"]["histogram"] == pytest.approx(masses)
    for name in ("outbreak_probability", "attack_rate", "mean_final_size"):
        assert_near(found["simulation"][name], found["exact"][name])


def test_the_text_shows_simulation_beside_theory_and_the_exact_law(shell):
    found, lines = shell.json("run small.toml"), shell("run small.toml").output.splitlines()
    [row] = [line for line in lines if line.startswith("Outbreak probability")]
    theory = found["theory"]["results"]["outbreak_probability"]["value"]
    assert row.split()[-2:] == [f"{found['exact']['outbreak_probability']:.4g}", f"{theory:.4g}"]
    assert any("seed 1" in line for line in lines) and any("###" in line for line in lines)
    assert "Theory" not in shell("run small.toml --no-theory").output


def test_the_first_example_matches_its_limit(shell):
    found = shell.json(f"run {shlex.quote(str(EXAMPLES / 'households.toml'))} --runs 300")
    assert found["theory"]["results"]["r_star"]["value"] == pytest.approx(2.80584785)
    assert_near(found["simulation"]["attack_rate"], 0.82914819)


def test_the_printed_seed_repeats_a_run(shell):
    first = shell.json("network path.csv --p 0.5 --no-theory")
    seed = first["simulation"]["seed"]
    assert shell.json(f"network path.csv --p 0.5 --no-theory --seed {seed}") == first


def test_r0_is_the_value_before_immunity(shell):
    Path("ring.txt").write_text("".join(f"{k} {(k + j) % 40}\n" for k in range(40) for j in (1, 7)))
    found = shell.json("network ring.txt --r0 1.5 --immune 20 --runs 1e1")
    assert found["model"]["layers"][0]["p"] == pytest.approx(0.5)
    Path("half.toml").write_text(
        'n = 100\nimmune = 50\nr0 = 3\n[[layers]]\nkind = "Global"\nrate = 1'
    )
    assert eg.read_study("half.toml").model().layers[0].rate == pytest.approx(3)


def test_p_on_a_weighted_network_is_spelled_out(shell):
    Path("w.csv").write_text("i,j,weight\na,b,1\nb,c,3\n")
    [notes] = shell.json("network w.csv --p 0.5 --runs 5")["inputs"].values()
    assert "p from 0.5 to 0.875" in notes[-1]


@pytest.mark.parametrize(("initial", "shown"), [(1, ["0", ""]), (100, ["", "0.2815"])])
def test_below_the_threshold_only_comparable_theory_stands_beside_the_runs(initial, shown):
    model = eg.Model(eg.Global(rate=0.8), n=1000, initial=initial)
    runs, theory = eg.simulate(model, 5, rng=1), eg.theory.summary(model)
    _, table, _ = Sizes(Result("run", "", {}, outbreaks=runs, theory=theory)).details()
    assert [row[-1] for row in table.rows()[1:3]] == shown


def test_r0_scales_a_study_and_a_network(shell):
    assert shell.json("run small.toml --r0 3")["model"]["layers"][0]["rate"] == pytest.approx(3)
    nx.write_edgelist(nx.random_regular_graph(4, 30, seed=1), "regular.txt")
    [layer] = shell.json("network regular.txt --r0 1.5 --runs 10")["model"]["layers"]
    assert (layer["edges"], layer["p"]) == (60, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ("--index-case Ann --p 0.5", 1 + 0.75 + 0.75 * 0.5),
        ("--index-case Ann --p 0.5 --unweighted", 1.75),
        ("--index-case Cy --p 1 --directed", 1),
        ("--index-case Cy --p 1 --directed --columns to,from", 3),
        ("--index-case Ann --index-case Cy --pair-rate 1 --period exponential:1", 3 - 1 / 6),
        ("--index-case Bo --rate 3 --period 0.5", 3 - math.exp(-1) - math.exp(-0.5)),
        ("--initial 2 --immune 1 --p 1", 2),
    ],
)
def test_each_network_option_has_its_effect(shell, options, mean):
    found = shell.json(f"network path.csv --runs 4000 --seed 1 {options}")
    assert_near(found["simulation"]["mean_final_size"], mean)
    assert found["exact"]["mean_final_size"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("options", "mean", "stderr"),
    [
        ("--unweighted --p 0.05", 28.55, 0.04),
        ("--pair-rate 0.002 --period exponential:1", 14.46, 0.03),
    ],
)
def test_the_hospital_has_its_known_mean_final_size(shell, options, mean, stderr):
    path = shlex.quote(str(public_data("hospital_lyon_contacts.dat.gz")))
    found = shell.json(f"network {path} --columns 1,2 {options} --runs 100000 --seed 1 --no-theory")
    assert_near(found["simulation"]["mean_final_size"], mean, stderr)


def test_the_commands_say_what_they_read(shell):
    output = " ".join(shell("network path.csv --p 0.5").output.split())
    for fact in ("3 people, 2 pairs", "weight from column 'weight'", "1 self-loop dropped"):
        assert fact in output


def test_labels_are_never_markup_or_terminal_codes(shell):
    Path("odd.toml").write_text('title = "[/b] \\u001b[2J"\n' + Path("small.toml").read_text())
    assert shell("run odd.toml").output.startswith("[/b] \\x1b[2J")
    Path("odd.csv").write_text("from,to\n[/red],[b]x\n")
    assert "index case ([/red])" in shell("network odd.csv --p 1 --index-case [/red]").output
    assert "'[b]x'" in shell("network odd.csv --p 1 --index-case [/b]", status=2).stderr


def test_warnings_go_to_standard_error_or_into_the_json(shell):
    Path("case.csv").write_text("from,to\nAnn,Bo\nBo,ann\n")
    assert "Warning: case.csv" in shell("network case.csv --p 1").stderr
    assert "differ only in case" in shell.json("network case.csv --p 1")["warnings"][0]


def test_fit_reproduces_tecumseh_and_providence(shell):
    Path("flu.csv").write_text(TECUMSEH)
    for period, rate in (("4.1", 0.042343), ("gamma:2,4.1", 0.044638)):
        params = shell.json(f"fit flu.csv --period {period}")["fit"]["params"]
        assert params["pair_rate"]["estimate"] == pytest.approx(rate, abs=1e-6)
    fixed = shell.json("fit flu.csv --community-escape 0.8")["fit"]
    assert "community_escape" not in fixed["params"]
    output = shell("fit measles.csv --index-cases 1 --index-counted both").output
    assert "334 households" in output and "0.272" in output
    assert "given a case" in shell.json("fit measles.csv --truncated")["fit"]["method"]


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        ("4.1", "Constant(4.1)"),
        ("exponential", "Exponential(mean=1.0)"),
        ("Gamma(2, mean=4)", "Gamma(shape=2.0, mean=4.0)"),
        ("scipy.stats.lognorm:s=0.5,scale=4", "lognorm(s=0.5, scale=4.0)"),
    ],
)
def test_a_period_can_be_typed_in_several_ways(typed, text):
    assert repr(option_values.parse_period(typed)) == text


def test_a_grid_gives_a_row_for_each_point_and_resumes(shell):
    rows = shell.json("run grid.toml --out saved")["sweep"]
    last = eg.simulate(SMALL.replace(eg.Global(rate=3.0), immune=10), 200, rng=1)
    assert [(row["global.rate"], row["immune"]) for row in rows] == [
        (1.5, 0),
        (1.5, 10),
        (3, 0),
        (3, 10),
    ]
    assert rows[3]["mean_final_size"] == last.final_size.mean()
    Path("saved/sweep-points/2.json").unlink()
    kept = Path("saved/sweep-points/0.json")
    kept.write_text(json.dumps(json.loads(kept.read_text()) | {"mean_final_size": -1}))
    rows[0]["mean_final_size"] = -1
    assert shell.json("run grid.toml --out saved")["sweep"] == rows
    assert "different study" in shell("run grid.toml --out saved --runs 9", status=2).stderr
    assert "4 points of 200 runs" in shell("run grid.toml").output


def test_a_scheduler_does_the_work_and_changes_nothing(shell):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        for line in ("run small.toml", "run grid.toml", "network path.csv --p 0.5 --seed 1"):
            before = cluster.workers[0].state.executed_count
            assert shell.json(f"{line} --scheduler {cluster.scheduler_address}") == shell.json(line)
            assert cluster.workers[0].state.executed_count > before


def test_a_scheduler_that_does_not_answer_is_a_plain_error(shell, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(simulation_commands, "CONNECT_SECONDS", 0.2)
    with socket.socket() as own:  # held by this test, and not listening
        own.bind(("127.0.0.1", 0))
        line = f"run small.toml --scheduler tcp://127.0.0.1:{own.getsockname()[1]}"
        assert "No Dask scheduler answers" in shell(line, status=2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run smal.toml", "did you mean 'small.toml'"),
        ("run path.csv", "not valid TOML"),
        ("run .", "folder"),
        ("run small.toml --runs 0", "--runs"),
        ("run small.toml --r0 nan", "--r0 nan"),
        ("run small.toml --major 1.5", "--major 1.5 must"),
        ("run small.toml --scheduler ''", "must be an address"),
        ("run grid.toml --out path.csv", "path.csv"),
        ("network path.csv", "exactly one of"),
        ("network path.csv --p 0.1 --r0 2", "exactly one of"),
        ("network path.csv --p 1.1", "Error: --p 1.1 must"),
        ("network path.csv --r0 2", "no multiple of the rates"),
        ("network path.csv --p 1 --initial 4", "--initial 4 and --immune 0 need"),
        ("network path.csv --p 1 --initial 1 --index-case Bo", "not both"),
        ("network path.csv --p 1 --unweighted --columns 0,1,2", "not both"),
        ("network path.csv --p 1 --weight secs", "no column 'secs'"),
        ("network path.csv --p 1 --period gama:2", "not understood"),
        ("network path.csv --p 1 --period gamma:2,x", "'x' is not a number"),
        ("network path.csv --p 1 --period gamma:-1,2", "--period gamma:-1,2: shape = -1.0"),
        ("network path.csv --p 1 --index-case Al", "Error: --index-case names 'Al'"),
        ("network path.csv --p 1 --period expo", "did you mean"),
        ("network measles.csv --p 1", "--columns"),
        ("fit path.csv", "--columns"),
        ("fit measles.csv --index-cases 1", "--index-counted"),
        ("fit measles.csv --community-escape x", "not a number"),
    ],
)
def test_a_mistake_gives_one_message_and_status_2(shell, line, message):
    result = shell(line + " --json", status=2)
    assert result.stdout == "" and result.stderr.count("Error:") == 1 and message in result.stderr


def test_ctrl_c_ends_a_command_quietly(shell, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(eg, "simulate", interrupt)
    assert shell("run small.toml", status=130).output.strip() == "Stopped."


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "epigraph", "network", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--pair-rate" in done.stdout and "click" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "igraph", "pandas"}
