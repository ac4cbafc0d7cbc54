import base64
import csv
import dataclasses
import errno
import hashlib
import json
import shlex
import shutil
import sys
import tempfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epigraph as eg
from epigraph.cli.blocks import Figure
from epigraph.cli.report import csv_files, figures, folder
from epigraph.errors import warn

VERSION_1 = Path(__file__).with_name("report_version_1")
FIT = "fit measles.csv --index-cases 1 --index-counted both"
COMMANDS = ["run small.toml", "run grid.toml", "network path.csv --p 0.5", FIT]


@pytest.fixture(autouse=True)
def small_images(monkeypatch):
    monkeypatch.setattr(figures, "_DPI", 30)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(figures, "_plan", lambda *_: ())


@pytest.fixture
def no_work(monkeypatch):
    for owner, name in (
        (eg, "simulate"),
        (eg, "sweep"),
        (eg, "read_edges"),
        (eg.fit, "households"),
    ):
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("work began"))


def contents(place="out"):
    files = (path for path in Path(place).rglob("*") if path.is_file())
    return {path.relative_to(place).as_posix(): path.read_bytes() for path in files}


def record():
    return json.loads(Path("out/record.json").read_text())


def unlisted():
    """The files that the record does not list; those it does must be as it says."""
    found = {name: hashlib.sha256(content).hexdigest() for name, content in contents().items()}
    assert record()["complete"] and record()["files"].items() <= found.items()
    return found.keys() - record()["files"].keys() - {"record.json"}


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path("out/report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_run_is_written_with_all_that_it_takes_to_repeat_it(shell):
    printed = shell.json("run small.toml --seed 7 --out out")
    runs = eg.simulate(eg.Model(eg.Global(rate=2.0), n=60), 200, rng=7)
    assert pd.read_csv("out/runs.csv")["final_size"].tolist() == runs.final_size.tolist()
    assert pd.read_csv("out/risk.csv")["risk"].to_numpy() == pytest.approx(np.asarray(runs.risk))
    summary, law = pd.read_csv("out/summary.csv", index_col=0), pd.read_csv("out/exact.csv")
    assert summary["estimate"]["mean_final_size"] == pytest.approx(runs.final_size.mean())
    assert summary["exact"]["mean_final_size"] == pytest.approx(law.prod(axis=1).sum())
    assert law["probability"][0] == pytest.approx(np.exp(-2 * 59 / 60))
    assert pd.read_csv("out/theory.csv", index_col=0)["value"]["r0"] == pytest.approx(2)
    saved, study = record(), Path("small.toml").read_bytes()
    assert (saved["format"], saved["version"], saved["seed"]) == ("epigraph report", 1, 7)
    assert saved["study"] == study.decode() and saved["result"] == printed
    assert saved["inputs"] == {"small.toml": hashlib.sha256(study).hexdigest()}
    assert saved["versions"]["numpy"] == np.__version__ and not saved["notes"]
    assert not unlisted()

    page, files = Page(), contents()
    embedded = {base64.b64decode(x.removeprefix("data:image/png;base64,")) for x in page.links}
    assert embedded == {files[name] for name in files if name.endswith(".png")}
    assert files["figures/final_size.png"][1:4] == files["figures/time_course.png"][1:4] == b"PNG"
    assert files["figures/final_size.pdf"].startswith(b"%PDF")
    assert str(runs.summary().attack_rate) in page.text and not page.tags & {"script", "link"}


def test_a_rerun_gives_the_same_bytes_and_another_study_leaves_nothing_stale(shell, monkeypatch):
    Path("out/figures").mkdir(parents=True)
    Path("out/figures/mine.png").write_text("mine")
    Path("out/runs.csv").write_text("mine")  # a fit writes no such table
    assert "Wrote" in shell(f"{FIT} --out out").output
    first = contents()
    assert pd.read_csv("out/fit.csv")["observed"].tolist() == [34, 25, 275]
    shell(f"{FIT} --out out")
    assert contents() == first and unlisted() == {"figures/mine.png", "runs.csv"}
    Path("out/runs.csv").unlink()
    monkeypatch.setattr(figures, "_plan", lambda *_: ())
    shell("run small.toml --no-theory --out out")
    assert unlisted() == {"figures/mine.png"}
    assert not {"figures/fit.png", "fit.csv", "theory.csv"} & contents().keys()


def test_a_grid_keeps_its_saved_points_beside_its_report(shell):
    rows = shell.json("run grid.toml --out out")["sweep"]
    table = pd.read_csv("out/sweep.csv")
    assert table["attack_rate"].tolist() == pytest.approx([row["attack_rate"] for row in rows])
    assert unlisted() == {"sweep.json", *(f"sweep-points/{k}.json" for k in range(4))}
    assert record()["seed"] == 1 and len(Page().links) == 3
    before = contents()
    for line, message in (("grid.toml --runs 9", "different study"), ("small.toml", "a grid")):
        assert message in shell(f"run {line} --out out", status=2).stderr
    assert contents() == before


def test_labels_stay_text_on_the_page_and_in_the_tables(shell):
    labels = ["=1+1", "<b>", "$x^$", "007", "7", "'t", "Zoë", "-a", "@b", "名"]
    Path("<i>.csv").write_text("from,to\n" + "".join(f"Ann,{x}\n" for x in labels), "utf-8")
    shell("network '<i>.csv' --p 0.5 --index-case '<b>' --runs 10 --seed 1 --out out")
    page = Page()
    assert not page.tags & {"b", "i"} and "(<b>)" in page.text and "<i>.csv" in page.text
    assert ["font lacks" in note for note in record()["notes"]] == [True]
    with open("out/risk.csv", encoding="utf-8-sig", newline="") as file:
        written = {row["person"] for row in csv.DictReader(file)}
    assert written == {
        "Ann",
        "'=1+1",
        "<b>",
        "$x^$",
        "'007",
        "'7",
        "''t",
        "Zoë",
        "'-a",
        "'@b",
        "名",
    }


def test_headings_stay_text_and_numbers_stay_numbers():
    table = pd.DataFrame({"=a.p": [-1, "\t=1", "a;=1"], "x": [-0.5, 1.0, 2.0]})
    assert csv_files.as_csv(table) == b'"\'=a.p","x"\n-1,-0.5\n"\'\t=1",1.0\n"a;=1",2.0\n'


def test_a_figure_that_cannot_be_drawn_gives_way_to_a_note(shell):
    study = Path("small.toml").read_text().replace("runs = 200", "runs = 1")
    values = list(range(1, 10))
    Path("wide.toml").write_text(f"{study}[grid]\ninitial = {values}\nimmune = {values}\n")
    shell("run wide.toml --no-theory --out out")
    assert len(pd.read_csv("out/sweep.csv")) == 81 and "too many to tell apart" in Page().text


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("files", "out", "message"),
    [
        ({}, "path.csv", "not a folder"),
        ({}, "path.csv/deeper", "not a folder"),
        ({}, "''", "is empty"),
        ({}, "x" * 300, "cannot write"),
        ({"figures": "mine"}, "out", "not a folder"),
        ({"report.html": "mine"}, "out", "report.html is not from epigraph"),
        ({"record.json": "[1]"}, "out", "record.json is not from epigraph"),
        ({"record.json": '{"format": "epigraph report", "version": 2}'}, "out", "Upgrade"),
        (
            {"record.json": '{"format": "epigraph report", "version": 1, "files": {"../a.b": ""}}'},
            "out",
            "damaged",
        ),
    ],
)
def test_an_unusable_folder_is_refused_before_work(shell, no_work, command, files, out, message):
    Path("out").mkdir()
    for name, content in files.items():
        Path("out", name).write_text(content)
    before = contents(".")
    assert message in shell(f"{command} --out {out}", status=2).stderr
    assert contents(".") == before


def test_a_folder_that_cannot_be_written_is_refused_before_work(shell, no_work, monkeypatch):
    def refuse(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert "Permission denied" in shell("run small.toml --out out", status=2).stderr


def test_a_mistake_leaves_no_folder(shell):
    shell("network path.csv --p 2 --out new/out", status=2)
    assert not Path("new").exists()


def test_an_edited_table_is_not_overwritten(shell, no_figures):
    shell("run small.toml --out out")
    Path("out/runs.csv").write_text("my notes")
    assert "runs.csv has been changed" in shell("run small.toml --out out", status=2).stderr
    assert Path("out/runs.csv").read_text() == "my notes"


def test_a_full_disk_leaves_the_earlier_report_whole(shell, no_figures, monkeypatch):
    shell("run small.toml --out out")
    before, write = contents(), folder.write_atomically

    def fill_up(path, content):
        if content.startswith(b"<!DOCTYPE"):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    monkeypatch.setattr(folder, "write_atomically", fill_up)
    result = shell("run small.toml --seed 2 --out out", status=2)
    assert "No space left" in result.stderr and "Outbreak probability" in result.stdout
    assert contents() == before


def test_an_interrupted_exchange_is_flagged_and_a_rerun_mends_it(shell, no_figures, monkeypatch):
    shell("run small.toml --out out")
    move = Path.replace

    def interrupt(source, target):
        if target.name == "risk.csv":
            raise KeyboardInterrupt
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", interrupt)
        assert "resumes" not in shell("run small.toml --seed 2 --out out", status=130).stderr
    assert record()["complete"] is False
    shell("run small.toml --seed 3 --no-theory --out out")
    assert not unlisted() and record()["seed"] == 3


def test_a_record_of_version_1_is_still_recognised(shell, no_figures):
    shutil.copytree(VERSION_1, "out")
    frozen = record()
    shell("run small.toml --out out")
    assert not unlisted() and "fit.csv" in frozen["files"].keys() - contents().keys()
    assert record().keys() >= frozen.keys()


@pytest.mark.parametrize(
    "line",
    [
        "network path.csv --r0 0.5 --directed --columns from,to --unweighted --no-theory",
        "network path.csv --rate 2 --index-case Ann --index-case Cy --period gamma:2,4 --major 3",
        "run small.toml --r0 3 --runs 30",
        "run grid.toml --r0 3 --seed 7 --no-theory",
        FIT + " --community-escape 0.9 --header",
    ],
)
def test_the_record_repeats_the_command(shell, no_figures, line):
    Path("path.csv").write_text("from,to\nAnn,Bo\nBo,Cy\nCy,Ann\n")
    found = shell.json(f"{line} --out out")
    words = record()["command_line"]
    assert shell.json(shlex.join(words[1:])) == found == record()["result"]
    assert shlex.join(words) in Path("out/report.html").read_text()
    assert ("r0" in json.dumps(record()["options"])) == ("--r0" in line)


def test_every_warning_reaches_the_terminal_the_json_and_the_report(shell, monkeypatch):
    calibrate, summary = eg.theory.calibrate, eg.theory.summary

    def doubtful_summary(*arguments, **keywords):
        return dataclasses.replace(summary(*arguments, **keywords), warnings=("Of theory.",))

    def doubtful_calibration(*arguments, **keywords):
        warn("Of calibration.")
        return calibrate(*arguments, **keywords)

    monkeypatch.setattr(eg.theory, "summary", doubtful_summary)
    monkeypatch.setattr(eg.theory, "calibrate", doubtful_calibration)
    doubtful = Figure("r0", "", lambda ax: warn("Of a figure."))
    monkeypatch.setattr(figures, "_plan", lambda x: [doubtful] * (x.heading == "Theory"))
    doubts, line = (
        ["Of calibration.", "Of theory.", "Of a figure."],
        "run small.toml --r0 2 --out out",
    )
    assert shell(line).stderr.splitlines() == [f"Warning: {x}" for x in doubts]
    assert shell.json(line)["warnings"] == record()["result"]["warnings"] == doubts
    page = Page().text
    assert page.index("Caution: Of calibration.") < page.index("The model")
    assert "]: Of theory." in page and page.index("]: Of a figure.") > page.index("Meaning")


@pytest.mark.skipif(sys.platform == "win32", reason="folders cannot be locked")
def test_reports_written_together_do_not_mix(tmp_path):
    barrier, names = threading.Barrier(4, timeout=60), [f"{k}.csv" for k in range(10)]

    def write(word):
        barrier.wait()
        folder.ReportFolder(str(tmp_path)).replace(
            dict.fromkeys(names, word.encode()), {"by": word}
        )

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, "abcd"))
    files = contents(tmp_path)
    assert files == dict.fromkeys(names, json.loads(files.pop("record.json"))["by"].encode())


def test_a_report_leaves_a_grid_that_started_in_its_folder_meanwhile(shell, monkeypatch):
    def start_a_grid(*_):
        model = eg.Model(eg.Global(rate=1), n=5)
        eg.sweep(lambda x: model, {"x": [1]}, runs=2, out="out")
        return ()

    monkeypatch.setattr(figures, "_plan", start_a_grid)
    assert "saved points of a grid" in shell("run small.toml --out out", status=2).stderr
    assert not Path("out/record.json").exists()


def test_the_record_hashes_the_archive_of_a_member(shell, monkeypatch):
    monkeypatch.setattr("epigraph.cli.report.figures._plan", lambda section: ())
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.write("path.csv"), archive.write("measles.csv")
    shell("network both.zip/path.csv --p 0.5 --runs 5 --out out")
    digest = hashlib.sha256(Path("both.zip").read_bytes()).hexdigest()
    assert json.loads(Path("out/record.json").read_text())["inputs"] == {"both.zip": digest}
