"""What each of a study's scenarios would change."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import interval_note
from epigraph.cli.sections.outbreak_results import few_outbreaks
from epigraph.cli.sections.question_section import (
    QuestionSection,
    Row,
    cases_interval_note,
    estimate_and_interval,
    format_cases,
    interval_cell,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_FINDINGS = 8


class Scenarios(QuestionSection):
    heading, name, asked_by = "Scenarios", "scenarios", ("scenarios",)
    table_names = ("scenarios", "scenarios_by_group")
    figure_names = ("scenarios",)

    @cached_property
    def rows(self) -> list[Row]:
        """Each scenario's results for everyone, with what it changes."""
        return [
            {key: x for key, x in row.items() if ":" not in key}
            | {"changes": self.asked.scenarios[row["scenario"]].words}
            for row in self.records()
        ]

    @cached_property
    def group_rows(self) -> list[Row]:
        """A row for each scenario and group."""
        found: dict[tuple[str, str], Row] = {}
        groups = self.result.answers.get("groups")
        labels = (
            {} if not groups or groups.value is None else {str(x): x for x in groups.value.index}
        )
        for row in self.records():
            for key, value in row.items():
                name, colon, group = key.partition(":")
                if colon:
                    start = {"scenario": row["scenario"], "group": labels.get(group, group)}
                    found.setdefault((row["scenario"], group), start)[name] = value
        return list(found.values())

    def _cautions_on(self, row: Row) -> list[str]:
        return self.cautions + self.asked.scenarios[row["scenario"]].warnings

    def findings(self) -> Iterator[Paragraph]:
        baseline, *others = self.rows
        before = baseline["mean_final_size"]
        for row in sorted(others, key=lambda row: row["difference"])[:_MOST_FINDINGS]:
            change, low, high = estimate_and_interval(row, "difference")
            name, after = f'"{row["scenario"]}"', format_cases(row["mean_final_size"])
            if high < 0 or low > 0:
                least, most = map(format_cases, sorted([abs(low), abs(high)]))
                words = (
                    f"{name} {'lowers' if change < 0 else 'raises'} the mean number of cases from "
                    f"{format_cases(before)} to {after}: by {abs(change) / before:.0%}, or "
                    f"{format_cases(abs(change))} cases{interval_note(least, most)}."
                )
            else:
                words = (
                    f"{name} makes no clear difference: the mean number of cases changes by "
                    f"{format_cases(change)}{cases_interval_note(low, high)}."
                )
            yield Paragraph(words, self._cautions_on(row))
        if len(others) > _MOST_FINDINGS:
            yield Paragraph("The other scenarios do less; see their table below.")

    def details(self) -> Iterator[Paragraph | TextTable]:
        rows, names = self.rows, [row["scenario"] for row in self.rows]
        yield from (
            Paragraph(f"{row['scenario']}: {row['changes']}", style="item") for row in rows[1:]
        )
        yield Paragraph(
            "Each keeps the baseline's other rates, and nobody makes up for lost contacts. Means "
            "are over all runs, minor ones included. Scenarios share their random numbers, so a "
            "change is more precise than the two means. Intervals are 95%."
        )

        def attack(row: Row) -> Paragraph:
            major = round(row["outbreak_probability"] * len(self.runs))
            return Paragraph(
                interval_cell(*estimate_and_interval(row, "attack_rate")), few_outbreaks(major)
            )

        changes = [
            Paragraph(
                interval_cell(*estimate_and_interval(x, "difference"), format_cases),
                self._cautions_on(x),
            )
            for x in rows[1:]
        ]
        yield TextTable(
            [
                ("Scenario", names),
                (
                    "Mean cases",
                    [
                        interval_cell(*estimate_and_interval(x, "mean_final_size"), format_cases)
                        for x in rows
                    ],
                ),
                ("Change", ["", *changes]),
                (
                    "Major outbreak",
                    [
                        interval_cell(*estimate_and_interval(x, "outbreak_probability"))
                        for x in rows
                    ],
                ),
                ("Infected if major", [*map(attack, rows)]),
            ]
        )
        columns: dict[str, list[str]] = {}
        for row in self.group_rows:
            columns.setdefault(str(row["group"]), []).append(format_cases(row["mean_final_size"]))
        if len(columns) > 1:
            yield Paragraph(
                "The mean cases in each group; --json, and the scenarios_by_group.csv of --out, "
                "have the changes and their intervals."
            )
            yield TextTable([("Scenario", names), *columns.items()])

    def data(self) -> dict[str, Any]:
        return {self.name: self.rows, "scenarios_by_group": self.group_rows or None}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        import pandas as pd

        return ((name, pd.DataFrame(rows)) for name, rows in self.data().items() if rows)

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        table = self.value.iloc[1:]
        caption = "How each scenario changes the baseline's mean number of cases."
        yield Figure(self.name, caption, partial(plot.scenarios, table), len(table) > 7)
