"""How likely a major outbreak is, how large, and how it unfolds."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import format_number, percent, percent_with_interval
from epigraph.cli.sections.section import MOST_PEOPLE, Section, number_table
from epigraph.cli.sections.theory_results import cautions, comparable
from epigraph.display import count
from epigraph.simulation import ESTIMATES, Summary, bars

if TYPE_CHECKING:
    import pandas as pd

ENOUGH_RUNS = 20
"""An estimate from fewer outbreaks gets a caution, and they get no figure of their own."""
FOLLOWED_RUNS = 50
"""How many runs are drawn in time and by generation."""
_FEW_SURVIVORS = 50


def few_outbreaks(major: int) -> list[str]:
    """A caution on an attack rate, if so many major outbreaks are too few."""
    caution = f"This rests on fewer than {ENOUGH_RUNS} major outbreaks. Raise --runs."
    return [caution] if 0 < major < ENOUGH_RUNS else []


class Sizes(Section):
    heading = "Outbreak sizes"
    table_names = ("summary", "runs", "exact")
    figure_names = ("final_size", "major_outbreaks", "minor_outbreaks", "survivors")

    @cached_property
    def summary(self) -> Summary:
        return self.runs.summary()

    @cached_property
    def exact(self) -> dict[str, Any]:
        return self.result.exact_figures() or {}

    @cached_property
    def own_cautions(self) -> dict[str, list[str]]:
        """The cautions on each of the simulation's estimates."""
        sizes, line = self.runs.final_size, self.runs.major_threshold
        major = self.summary.major_runs
        found: dict[str, list[str]] = {name: [] for name in ESTIMATES}
        # If moving the line by a quarter reclassifies a tenth of the major outbreaks, it matters.
        near = int(((sizes >= 0.75 * line) & (sizes < 1.25 * line)).sum())
        if near >= max(5, major / 10):
            for name in ("outbreak_probability", "attack_rate"):
                found[name].append(
                    f"Small and large outbreaks are not clearly apart: {count(near, 'run')} ended "
                    f"close to {line:,} cases, so this depends on where the line is drawn. Set it "
                    "with --major."
                )
        found["attack_rate"] += few_outbreaks(major)
        return found

    def findings(self) -> Iterator[Paragraph]:
        runs, summary = self.runs, self.summary
        model, chance = runs.model, summary.outbreak_probability
        major, minor = runs.final_size[runs.major], runs.final_size[~runs.major]
        rule = f"a major outbreak, one of {summary.major_threshold:,} or more cases"
        if not major.size:
            words = f"No run out of {len(runs):,} gave {rule}, so its chance is probably under "
            yield Paragraph(
                f"{words}{percent(chance.high)}.", self.own_cautions["outbreak_probability"]
            )
        else:
            words = f"The chance of {rule}, is {percent_with_interval(*chance)}."
            yield Paragraph(words, self.own_cautions["outbreak_probability"])
            left = runs.survivors[runs.major].mean()
            low, high = np.quantile(major, [0.05, 0.95], method="nearest")
            spread = ""
            if major.size >= ENOUGH_RUNS and low < high:
                spread = f" Nine in ten have {low:,} to {high:,} cases."
            yield Paragraph(
                f"A major outbreak infects {percent(summary.attack_rate.estimate)} of the people "
                f"on average: {format_number(major.mean(), 3)} cases, with "
                f"{format_number(left, 3)} susceptible people never infected.{spread}",
                self.own_cautions["attack_rate"],
            )
        if minor.size:
            mean = format_number(minor.mean(), 2)
            yield Paragraph(
                f"{'Otherwise an' if major.size else 'An'} outbreak dies out after {mean} "
                f"{'case' if mean == '1' else 'cases'} on average, counting the index "
                f"{'case' if model.n_initial == 1 else 'cases'}."
            )

    def details(self) -> Iterator[Paragraph | TextTable]:
        summary, theory = self.summary, self.result.theory
        yield Paragraph(
            f"{count(summary.runs, 'run')}, seed {summary.seed}. Major means "
            f"{summary.major_threshold:,} or more cases; intervals are 95%."
        )
        limits = comparable(dict(theory or {}), summary.major_threshold / summary.n)
        shown = [x for x in ESTIMATES if x != "attack_rate" or summary.major_runs]
        columns: dict[str, list[Any]] = {
            "": [ESTIMATES[x] for x in shown],
            "Simulation": [
                Paragraph(str(getattr(summary, x)), self.own_cautions[x]) for x in shown
            ],
            "Exact": [format_number(self.exact.get(x)) for x in shown],
            "Theory, large n": [
                Paragraph(format_number(limits.get(x)), cautions(theory, x)) for x in shown
            ],
        }
        yield TextTable(list(columns.items()))
        yield self._histogram()

    def _histogram(self) -> TextTable:
        """The final sizes as bars, with each stretch of empty bins on one row."""
        bins, expected = [], []
        chances = self.exact.get("histogram") or [0.0] * len(self.summary.histogram)
        pairs = zip(self.summary.histogram, chances, strict=True)
        for _, group in groupby(pairs, lambda pair: pair[0].runs and pair[0].low):
            stretch, masses = zip(*group, strict=True)
            bins.append(stretch[0]._replace(high=stretch[-1].high))
            expected.append(f"{self.summary.runs * sum(masses):,.1f}" if self.exact else "")
        labels, counts, lengths = zip(*bars(tuple(bins)), strict=True)
        columns = [("Cases", labels), ("Runs", [f"{runs:,}" for runs in counts])]
        columns += [("Expected", expected), ("", ["#" * length for length in lengths])]
        return TextTable(columns, right=3 if self.exact else 2, on_page=False)

    def data(self) -> dict[str, Any]:
        return {"simulation": self.summary.to_dict(), "exact": self.exact or None}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        import pandas as pd

        theory = dict(self.result.theory or {})
        rows = [
            (name, *getattr(self.summary, name), self.exact.get(name), theory.get(name))
            for name in ("attack_rate", "outbreak_probability", "mean_final_size")
        ]
        columns = ["quantity", "estimate", "low", "high", "exact", "theory"]
        yield "summary", number_table(rows, columns)
        yield "runs", self.runs.to_pandas().reset_index()
        if law := self.result.exact:
            table = pd.DataFrame({"final_size": law.values, "probability": law.probabilities})
            yield "exact", table

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        runs, theory = self.runs, self.result.theory
        model, major = runs.model, runs.major
        # Where the summary found the limit too costly or absent, so would the figures.
        limit = theory is not None and ("outbreak_probability" in theory or model.n < 1000)
        laws: dict[str, Any] = {} if limit else {"laws": []}
        caption = "The final size, or total number of cases, of every run."
        yield Figure("final_size", caption, partial(plot.final_size, runs, **laws))
        for part, among in (("major", major), ("minor", ~major)):
            if ENOUGH_RUNS <= among.sum() < len(runs) and np.ptp(runs.final_size[among]):
                draw = partial(plot.final_size, runs, part=part, **laws)
                yield Figure(f"{part}_outbreaks", f"The {part} outbreaks alone.", draw)
        few = major.any() and runs.survivors[major].mean() < min(_FEW_SURVIVORS, model.n / 20)
        if few and model.n <= MOST_PEOPLE:
            caption = "How many susceptible people are never infected in a major outbreak."
            yield Figure("survivors", caption, partial(plot.survivors, runs, **laws))


class Course(Section):
    heading = "How outbreaks unfold"
    figure_names = ("generations", "time_course")

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        runs, theory = self.runs, self.result.theory is not None
        if followed := min(plot.affordable_runs(runs.model), FOLLOWED_RUNS):
            yield Figure(
                "generations",
                "New cases, by the fewest steps of contact from an index case.",
                partial(plot.generations, runs, runs=followed, theory=theory),
            )
            if runs.model.timed:
                caption = "The course in time. If the period is given in days, so is this."
                yield Figure("time_course", caption, partial(plot.time_course, runs, runs=followed))
