"""Whom to vaccinate, who would start the largest outbreak, and whom to watch."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import interval_note, listing, percent
from epigraph.cli.sections.question_section import (
    QuestionSection,
    Row,
    cases_interval_note,
    estimate_and_interval,
    format_cases,
    interval_cell,
    intervals_overlap,
)
from epigraph.cli.sections.section import MOST_ROWS, more_rows_note
from epigraph.display import count
from epigraph.theory import people_are_alike

if TYPE_CHECKING:
    import pandas as pd

_RANDOM_STRATEGIES = ("random", "acquaintance")
_FEW_RUNS = 100
_STRATEGIES = {
    "random": "people at random",
    "acquaintance": "a random neighbour of each of some random people",
    "degree": "those with most neighbours",
    "strength": "those with the largest total weight of contacts",
    "influence": "those who would start the largest outbreaks",
    "greedy": "those whose protection prevents most cases, one after another",
}
_ALIKE = "Where many people are alike, another seed names others who would do about as well."
_NO_CHOICE = (
    "In this model no person differs from another, so any choice does as well as a random one. "
    "To choose by numbers of contacts, give each person's degree, or a network."
)


class Doses(QuestionSection):
    heading, name, asked_by = "Whom to vaccinate", "doses", ("doses",)
    table_names, figure_names = ("doses", "vaccinated"), ("doses",)

    @cached_property
    def rows(self) -> list[Row]:
        """The runs without a vaccine, and then the strategies, the best last."""
        none, *rows = self.records()
        return [none, *sorted(rows, key=lambda row: -row["mean_final_size"])]

    def findings(self) -> Iterator[Paragraph]:
        none, *others, best = self.rows
        strategy, (mean, low, high) = (
            best["strategy"],
            estimate_and_interval(best, "mean_final_size"),
        )
        whom = (
            _STRATEGIES[strategy] if strategy in _RANDOM_STRATEGIES else self.people(best["people"])
        )
        doses = count(best["vaccinated"], "dose")
        lead = f"The {doses} would go to"
        if others:
            lead = f"With {doses}, the best choice found is to vaccinate"
        at_random = [
            format_cases(x["mean_final_size"]) for x in others if x["strategy"] == "random"
        ]
        close = [x["strategy"] for x in others[::-1] if intervals_overlap(x, best, "difference")]
        cautions = list(self.cautions)
        if close:
            cautions.append(f"The runs cannot tell this strategy from {listing(close)}.")
        if intervals_overlap(none, best, "difference"):
            cautions.append("The runs cannot tell this from no vaccine. Raise --runs.")
        if people_are_alike(self.runs.model):
            cautions.append(_NO_CHOICE)
        yield Paragraph(
            f'{lead} {whom}, by the strategy "{strategy}". The mean number of cases is then '
            f"{format_cases(mean)}{cases_interval_note(low, high)}, against "
            f"{format_cases(none['mean_final_size'])} with no vaccine"
            + "".join(f" and {x} with doses given at random" for x in at_random)
            + ".",
            cautions,
        )

    def details(self) -> Iterator[Paragraph | TextTable]:
        rows = self.rows
        yield Paragraph(
            f"The doses go among {self.asked.values[self.name].words}. The vaccine protects "
            "fully, so a vaccinated person is never the index case. Each choice is valued on runs "
            "that it has not seen. These are not the runs above, so the mean without a vaccine "
            "differs by chance. Means are over all runs; intervals are 95%."
        )
        yield TextTable(
            [
                ("Strategy", [row["strategy"] for row in rows]),
                (
                    "Mean cases",
                    [
                        interval_cell(*estimate_and_interval(x, "mean_final_size"), format_cases)
                        for x in rows
                    ],
                ),
                (
                    "Change",
                    [
                        "",
                        *(
                            interval_cell(*estimate_and_interval(x, "difference"), format_cases)
                            for x in rows[1:]
                        ),
                    ],
                ),
                (
                    "Major outbreak",
                    [
                        interval_cell(*estimate_and_interval(x, "outbreak_probability"))
                        for x in rows
                    ],
                ),
            ]
        )
        for row in rows[1:]:
            strategy = row["strategy"]
            named = "" if strategy in _RANDOM_STRATEGIES else f": {self.people(row['people'], 10)}"
            yield Paragraph(f'"{strategy}" takes {_STRATEGIES[strategy]}{named}.', style="item")
        if any(row["strategy"] not in _RANDOM_STRATEGIES for row in rows[1:]):
            yield Paragraph(f"{_ALIKE} --json, and the vaccinated.csv of --out, name everyone.")

    def data(self) -> dict[str, Any]:
        return {self.name: self.rows}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        import pandas as pd

        yield self.name, pd.DataFrame(self.rows).drop(columns="people")
        named = [(x["strategy"], *each) for x in self.rows for each in enumerate(x["people"], 1)]
        yield "vaccinated", pd.DataFrame(named, columns=["strategy", "order", "person"])

    def figures(self) -> Iterator[Figure]:
        import pandas as pd

        from epigraph import plot

        caption = "The mean number of cases under each strategy of vaccination."
        yield Figure(self.name, caption, partial(plot.scenarios, pd.DataFrame(self.rows)))


class _Chosen(QuestionSection):
    """People chosen one at a time, with what all those so far are worth."""

    sentence: ClassVar[str]
    meaning: ClassVar[str]
    shown: ClassVar[Callable[[float], str]]

    def findings(self) -> Iterator[Paragraph]:
        rows, shown = self.records(), type(self).shown
        value, low, high = estimate_and_interval(rows[-1], "value")
        amount = shown(value) + (interval_note(shown(low), shown(high)) if low < high else "")
        people = self.people([row["person"] for row in rows])
        cautions = list(self.cautions)
        if len(self.runs) < _FEW_RUNS:
            cautions.append("This choice rests on few runs. Raise --runs.")
        if people_are_alike(self.runs.model):
            cautions.append(_NO_CHOICE)
        yield Paragraph(self.sentence.format(people=people, amount=amount), cautions)

    def details(self) -> Iterator[Paragraph | TextTable]:
        everyone, shown = self.records(), type(self).shown
        rows = everyone[:MOST_ROWS]
        yield Paragraph(
            f"Chosen one at a time among {self.asked.values[self.name].words}, and valued on "
            f"other runs. Each row counts those above it too; intervals are 95%. {_ALIKE}"
        )
        values = [interval_cell(*estimate_and_interval(row, "value"), shown) for row in rows]
        yield TextTable(
            [("Person", [self.people([x["person"]]) for x in rows]), (self.meaning, values)]
        )
        yield from more_rows_note(len(everyone), self.name)

    def data(self) -> dict[str, Any]:
        return {self.name: self.records()}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        yield self.name, self.value

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        if len(self.value) > 1:
            caption = "What each of the chosen adds to those before them."
            yield Figure(self.name, caption, partial(plot.chosen, self.value.head(20)))


class Spreaders(_Chosen):
    heading, name = "Who would start the largest outbreak", "spreaders"
    asked_by = table_names = figure_names = (name,)
    sentence = (
        "Starting from {people} at once gives the largest outbreaks found, with a mean of {amount} "
        "cases."
    )
    meaning, shown = "Mean cases", format_cases


class Sentinels(_Chosen):
    heading, name = "Whom to watch", "sentinels"
    asked_by = table_names = figure_names = (name,)
    sentence = "Watching {people} would catch {amount} of all outbreaks, minor ones included."
    meaning, shown = "Outbreaks that infect one", percent
