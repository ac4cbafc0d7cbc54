"""What the terminal and the page say, and in which order."""

import html
import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epigraph as eg
from epigraph.cli import description, plain_text, sections
from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.description import Description
from epigraph.cli.number_formats import percent
from epigraph.cli.report import contents, figures
from epigraph.cli.report.page import page
from epigraph.cli.result import Result
from epigraph.messages import About, Message
from epigraph.model import Layer
from tests.fit.data import LONGINI_KOOPMAN

FIT = "fit measles.csv --index-cases 1 --index-counted both"
COMMANDS = ["run small.toml", "run grid.toml", "network path.csv --p 0.5 --index-case Ann", FIT]


def flat(words):
    return " ".join(words.split())


def chapters(**parts):
    found = Description(Result("run", "study.toml", {}, **parts)).chapters()
    return {
        heading: [x.rows() if isinstance(x, TextTable) else x.words for x in blocks]
        for heading, blocks in found
    }


def simulated(model, runs=100, theory=False):
    summary = eg.theory.summary(model) if theory else None
    return chapters(model=model, outbreaks=eg.simulate(model, runs, rng=1), theory=summary)


@pytest.mark.parametrize("line", COMMANDS)
def test_terminal_and_page_open_alike_and_end_with_a_command_that_repeats(shell, monkeypatch, line):
    monkeypatch.setattr(figures, "_plan", lambda _: ())
    output = shell(f"{line} --out out").stdout
    markup = Path("out/report.html").read_text(encoding="utf-8")
    assert re.findall(r"(.*)\n-+\n", output)[:2] == ["Findings", "The model"]
    assert re.findall("<h2>(.*?)<", markup)[:2] == ["Findings", "The model"]
    shown = flat(html.unescape(re.sub("</?span[^>]*>", "", markup)))
    sentences = re.findall(r"^- (.*(?:\n  [^ !].*)*)", output, re.M)
    assert len(sentences) > 3 and all(flat(x) in shown for x in sentences)
    assert not re.search(r"survivor|isolated|\w\(\w+=|theory\.|Not given", output)
    [again] = re.findall(r"^  epigraph (.*)", output, re.M)
    assert output.startswith(shell(again).stdout)
    assert shell.json(again)["command_line"][1:] == shlex.split(again)


def test_the_findings_give_the_runs_own_numbers():
    model = eg.Model(eg.Global(rate=3.0), n=500, immune=100)
    sizes = eg.simulate(model, 400, rng=1).final_size
    major, minor = sizes[sizes >= 56], sizes[sizes < 56]
    chance, size, rest, r0, coverage = simulated(model, 400, theory=True)["Findings"]
    assert f"56 or more cases, is {major.size / 400:.1%} " in chance
    assert f"{major.mean() / 500:.1%}" in size and f"{400 - major.mean():.3g} susceptible" in size
    assert f"after {minor.mean():.2g} cases" in rest
    assert "With the immune, the reproduction number is 2.4" in r0
    assert f"{1 - 1 / 2.4:.1%} of all people" in coverage


def test_what_does_not_apply_is_left_out():
    found = simulated(eg.Model(eg.Global(rate=0.2), n=500), theory=True)
    assert found["Findings"][0].startswith("No run out of 100 gave a major outbreak")
    assert not re.search("Attack rate|coverage|immunising|afterwards|Caution", str(found))
    assert "Who is at most risk" not in found


def test_a_caution_stands_beside_the_numbers_that_it_concerns_alone():
    network = nx.cycle_graph(400)
    network.add_edges_from(nx.complete_graph(12).edges)
    found = simulated(eg.Model(eg.Network(network, p=0.3)), theory=True)
    [place] = [k for k, x in enumerate(found["Findings"]) if x.startswith("R0 is")]
    mark, caution = found["Findings"][place][-3:], found["Findings"][place + 1]
    assert caution.startswith(f"Caution {mark}: This network's R0 belongs to one dense cluster")
    marked = {row[0] for row in found["Theory"][0] if mark in row[1]}
    assert marked == {"R0", "Critical coverage"} and mark not in str(found["Outbreak sizes"])


def test_a_doubtful_line_between_minor_and_major_is_pointed_out():
    near, far = (simulated(eg.Model(eg.Global(rate=x), n=300), 400) for x in (1.1, 3))
    assert "--major" in near["Findings"][1] and "--major" not in str(far)


def test_the_people_at_most_risk_are_named_without_the_index_case():
    model = eg.Model(eg.Network(nx.path_graph("abcde"), p=0.6), initial=["a"])
    sizes = eg.simulate(model, 100, rng=1).final_size
    first, second, third = (f"{np.mean(sizes > k):.1%}" for k in (1, 2, 3))
    assert f"are b, c and d, infected in {first}, {second} and {third} " in str(simulated(model))


@pytest.mark.parametrize(
    ("layer", "said"),
    [
        (eg.Households({2: 3, 6: 1}, p=0.25), "4 households of 2 to 6, and meet the other members"),
        (
            eg.Groups([1] * 5 + [None] * 7, rate=2, name="school"),
            "5 of the 12 people form 1 group of 5",
        ),
        (eg.Global(pair_rate=0.5), "rate of 0.5 per unit of time, which makes a 50.0% chance"),
        (eg.Mixing({"a": 4, "b": 8}, [[1, 2], [3, 4]]), "a (4) and b (8). A case makes contacts"),
        (eg.Lattice((3, 4), rate=1), "on a 3 by 4 lattice"),
        (eg.Circle(p=0.25), "round a circle, and meet their neighbours. A case has a 25.0% chance"),
        (eg.Configuration({1: 0.5, 4: 0.5}, p=0.1), "mean number of neighbours is 2.5"),
        (eg.Thresholds(stats.expon()), "reaches a threshold"),
    ],
)
def test_each_kind_of_layer_is_put_in_words(layer, said):
    model = eg.Model(layer, n=12, period=eg.Exponential(2), immune=[3])
    start, period, contacts = simulated(model, 1)["The model"]
    assert "12 people, including 1 person (3), immune" in start and said in contacts
    assert "2 units of time on average (distribution: exponential)" in period


@pytest.mark.parametrize(
    ("fit", "name"),
    [
        (lambda: eg.fit.outbreak(60, n=100), "r0"),
        (lambda: eg.fit.minor_outbreaks({1: 60, 2: 20, 5: 2}), "r0"),
        (lambda: eg.fit.generations([1, 3, 7, 2, 0], n=30), "r0"),
    ],
)
def test_any_fit_is_described(fit, name):
    fitted = fit()
    found, (low, high) = chapters(fit=fitted), fitted.intervals[name]
    said = f"is {fitted.params[name]:.3g} (95% interval {low:.3g} to {high:.3g})"
    assert said in found["Findings"][0] and len(found["Estimates"][1]) == 1 + len(fitted.params)


def test_a_fits_ratios_and_further_tables_are_shown():
    real, ratio = eg.fit.households(LONGINI_KOOPMAN), "susceptibility:child"
    fitted = SimpleNamespace(
        **{name: getattr(real, name) for name in ("kind", "method", "goodness", "loglik", "aic")},
        params={"pair_rate": 0.2, ratio: 0.5},
        intervals={"pair_rate": (0.1, 0.3), ratio: (0.25, 1.5)},
        notes=(Message(f"Doubt {ratio}.", About((ratio,))),),
        to_dict=lambda: real.to_dict() | {"more_tests": [{"term": "child", "p_value": 0.0312}]},
    )
    found = chapters(fit=fitted)
    assert found["Findings"][1:3] == [
        'The factor by which "child" multiplies susceptibility is 0.5 (95% interval 0.25 to 1.5), '
        "so there may be no effect. [1]",
        f"Caution [1]: Doubt {ratio}.",
    ]
    assert found["Further results"][-1] == [("Term", "p-value"), ("child", "0.031")]


def test_a_household_fit_gives_the_chance_of_infection_and_says_when_it_fits_poorly(shell):
    escape = shell.json(FIT)["fit"]["params"]["household_escape"]
    low, high = escape["interval"]
    output = flat(shell(FIT).stdout)
    assert f"{1 - escape['estimate']:.1%} (95% interval {1 - high:.1%} to {1 - low:.1%})" in output
    assert "fits the data poorly" in output


def test_a_grid_gives_its_extremes_and_says_when_they_may_be_chance(shell):
    rows, output = shell.json("run grid.toml")["sweep"], flat(shell("run grid.toml").stdout)
    low, high = (f"{rows[k]['outbreak_probability']:.1%}" for k in (1, 2))
    assert f"{low} (global.rate = 1.5, immune = 10) to {high} (global.rate = 3.0," in output
    assert "overlap" not in output and "overlap" in shell("run grid.toml --runs 3").stdout


def test_a_new_section_reaches_every_output_from_one_place(shell, monkeypatch):
    class Wards(sections.Section):
        heading, table_names, figure_names = "Wards", ("wards",), ("wards",)

        def findings(self):
            return [Paragraph("Ward A has 3.", ["Few are in it."])]

        def details(self):
            return [TextTable([("Ward", ["A"]), ("Cases", [Paragraph("3", ["Few are in it."])])])]

        def data(self):
            return {"wards": {"A": 3}}

        def tables(self):
            return [("wards", self.runs.to_pandas())]

        def figures(self):
            return [Figure("wards", "By ward.", lambda ax: ax.set_axis_off())]

    for module in (description, contents):
        monkeypatch.setattr(module, "SECTIONS", (Wards,))
    output = shell("run small.toml --no-theory --out out").stdout
    assert "- Ward A has 3. [1]\n  ! Caution [1]: Few are in it." in output
    assert "A      3 [1]" in output and "By ward." in Path("out/report.html").read_text()
    record = json.loads(Path("out/record.json").read_text())
    assert record["result"]["wards"] == {"A": 3}
    assert {"wards.csv", "figures/wards.png"} <= record["files"].keys()


def test_a_wide_table_goes_on_below_in_a_terminal_and_row_by_row_on_a_phone(shell, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    lines = shell("run grid.toml").stdout.splitlines()
    assert max(map(len, lines)) <= 60 and sum(x.startswith("global.rate ") for x in lines) > 1
    for width, kind in ((10, ""), (30, "wide")):
        table = TextTable([("a", ["x" * width]), ("b", ["y" * width])])
        assert f'<table class="{kind}">' in page("", [("", [table])]).decode()
    assert list(plain_text._table(TextTable([("", ["R0"]), ("", ["word " * 9])], prose=True), 40))[
        1:
    ] == [
        "R0   " + " ".join(["word"] * 7),
        "     word word",
    ]


def test_a_share_is_never_rounded_to_none_or_all():
    shares = [0, 0.00004, 0.5, 0.99996, 1]
    assert [*map(percent, shares)] == ["0%", "0.0040%", "50.0%", "99.9960%", "100%"]


class Couples(Layer):
    local = True

    def __init__(self, p):
        self._set_strength(None, None, p, None)

    def pairs(self):
        return np.arange(self.n), np.arange(self.n) ^ 1

    def pair_rates(self, period, sources, targets):
        return np.full(len(sources), self.beta(period))


def test_a_users_layer_a_partial_one_and_a_changed_one_are_put_in_words():
    partial = eg.Network(nx.path_graph("abcd"), p=0.5)
    model = eg.Model(Couples(0.25), partial, people=[*"abcdef"])
    model = model.scale_contacts(0, of=["d"], layer="network")
    own, network = simulated(model, 1)["The model"][2:]
    assert "the kind Couples. A case has a 25.0% chance" in own
    assert network.startswith("3 of the 6 people meet their neighbours in a fixed network of 2")
    assert "1.33 neighbours each on average." in network
    assert network.endswith("Some of these contacts are scaled or cut.")
