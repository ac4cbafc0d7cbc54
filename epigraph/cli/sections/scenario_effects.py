"""What each of a study's scenarios would change."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from epigraph.cli.blocks import Figure, Table, Text
from epigraph.cli.numbers import within
from epigraph.cli.sections.outbreak_results import few_outbreaks
from epigraph.cli.sections.question import Question, Row, cases, ends, ranged

if TYPE_CHECKING:
    import pandas as pd

_MOST_FINDINGS = 8


class Scenarios(Question):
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

    def _doubts(self, row: Row) -> list[str]:
        return self.cautions + self.asked.scenarios[row["scenario"]].doubts

    def findings(self) -> Iterator[Text]:
        baseline, *others = self.rows
        before = baseline["mean_final_size"]
        for row in sorted(others, key=lambda row: row["difference"])[:_MOST_FINDINGS]:
            change, low, high = ends(row, "difference")
            name, after = f'"{row["scenario"]}"', cases(row["mean_final_size"])
            if high < 0 or low > 0:
                least, most = map(cases, sorted([abs(low), abs(high)]))
                words = (
                    f"{name} {'lowers' if change < 0 else 'raises'} the mean number of cases from "
                    f"{cases(before)} to {after}: by {abs(change) / before:.0%}, or "
                    f"{cases(abs(change))} cases{within(least, most)}."
                )
            else:
                words = (
                    f"{name} makes no clear difference: the mean number of cases changes by "
                    f"{cases(change)}{within(*(cases(x) * (low < high) for x in (low, high)))}."
                )
            yield Text(words, self._doubts(row))
        if len(others) > _MOST_FINDINGS:
            yield Text("The other scenarios do less; see their table below.")

    def details(self) -> Iterator[Text | Table]:
        rows, names = self.rows, [row["scenario"] for row in self.rows]
        yield from (Text(f"{row['scenario']}: {row['changes']}", style="item") for row in rows[1:])
        yield Text(
            "Each keeps the baseline's other rates, and nobody makes up for lost contacts. Means "
            "are over all runs, minor ones included. Scenarios share their random numbers, so a "
            "change is more precise than the two means. Intervals are 95%."
        )

        def attack(row: Row) -> Text:
            major = round(row["outbreak_probability"] * len(self.runs))
            return Text(ranged(*ends(row, "attack_rate")), few_outbreaks(major))

        changes = [Text(ranged(*ends(x, "difference"), cases), self._doubts(x)) for x in rows[1:]]
        yield Table(
            [
                ("Scenario", names),
                ("Mean cases", [ranged(*ends(x, "mean_final_size"), cases) for x in rows]),
                ("Change", ["", *changes]),
                ("Major outbreak", [ranged(*ends(x, "outbreak_probability")) for x in rows]),
                ("Infected if major", [*map(attack, rows)]),
            ]
        )
        columns: dict[str, list[str]] = {}
        for row in self.group_rows:
            columns.setdefault(str(row["group"]), []).append(cases(row["mean_final_size"]))
        if len(columns) > 1:
            yield Text(
                "The mean cases in each group; --json, and the scenarios_by_group.csv of --out, "
                "have the changes and their intervals."
            )
            yield Table([("Scenario", names), *columns.items()])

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
