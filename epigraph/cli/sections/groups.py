"""Which groups are hit, and by which routes."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import listing, percent, percent_with_interval
from epigraph.cli.sections.outbreak_results import ENOUGH_RUNS, few_outbreaks
from epigraph.cli.sections.question_section import (
    QuestionSection,
    Row,
    estimate_and_interval,
    interval_cell,
    intervals_overlap,
)
from epigraph.cli.sections.section import MOST_ROWS, more_rows_note
from epigraph.display import count
from epigraph.study_files import MOST_GROUPS_COMPARED, runs_for_routes

if TYPE_CHECKING:
    import pandas as pd

_CLOSE = "The next is nearly the same, so the order may be chance. Raise --runs to tell them apart."


class ResultsByGroup(QuestionSection):
    heading, name, asked_by = "Who is hit, by group", "groups", ("by",)
    table_names = figure_names = ("groups",)

    @property
    def own_cautions(self) -> list[str]:
        return self.cautions + few_outbreaks(int(self.runs.major.sum()))

    def findings(self) -> Iterator[Paragraph]:
        major = self.runs.major.any()
        name = "major_attack_rate" if major else "attack_rate"
        named = self.records()
        if None in (self.asked.by or ()):
            named = named[:-1]  # those with no group come last
        rows = sorted(named, key=lambda row: -row[name])
        if not rows[1:]:
            return
        first, last = rows[0], rows[-1]
        outbreak = "A major outbreak" if major else "On average an outbreak"
        if first[name] == last[name]:
            yield Paragraph(
                f"{outbreak} infects {percent(first[name])} of every group.", self.own_cautions
            )
            return
        yield Paragraph(
            f"The group hit hardest is {first['group']}. {outbreak} infects "
            f"{percent_with_interval(*estimate_and_interval(first, name))} of it, against "
            f"{percent(last[name])} of the "
            f"{'least hit' if rows[2:] else 'other'} group, {last['group']}.",
            self.own_cautions + _if_close(first, rows[1], name),
        )

    def details(self) -> Iterator[Paragraph | TextTable]:
        everyone = self.records()
        rows = everyone[:MOST_ROWS]
        yield Paragraph(
            f"The share of each group that is infected, index cases included, by "
            f"{self.asked.values['by'].column}. Intervals are 95%."
        )
        major = [
            Paragraph(
                interval_cell(*estimate_and_interval(row, "major_attack_rate")), self.own_cautions
            )
            for row in rows
        ]
        yield TextTable(
            [
                ("Group", [str(row["group"]) for row in rows]),
                ("People", [f"{row['people']:,}" for row in rows]),
                ("In a major outbreak", major),
                (
                    "Over all runs",
                    [interval_cell(*estimate_and_interval(row, "attack_rate")) for row in rows],
                ),
            ]
        )
        yield from more_rows_note(len(everyone), "groups")
        if not self.runs.model.timed:
            yield Paragraph("Under thresholds nobody has one infector, so there are no routes.")
        elif len(everyone) > MOST_GROUPS_COMPARED:
            yield Paragraph(
                f"With more than {MOST_GROUPS_COMPARED} groups, the routes between "
                "them and their results in any scenarios are left out."
            )
        elif (
            "routes" in self.asked.values
            and (self.runs.final_size == self.runs.model.n_initial).all()
        ):
            yield Paragraph("No index case infected anyone, so there are no routes.")

    def data(self) -> dict[str, Any]:
        return {self.name: self.records()}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        yield self.name, self.value.reset_index()

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        if (rows := len(self.value)) <= MOST_ROWS:
            caption = "The share of each group that is infected."
            yield Figure(self.name, caption, partial(plot.groups, self.value), square=rows > 12)


class _RoutesSection(QuestionSection):
    asked_by = ("by", "routes")
    caption: str

    @cached_property
    def used(self) -> int:
        return runs_for_routes(self.runs)

    @property
    def own_cautions(self) -> list[str]:
        """Most infections are in the major outbreaks, so those are what the shares rest on."""
        major, found = self.runs.major, int(self.runs.major[: self.used].sum())
        if self.used == len(major):
            return self.cautions + few_outbreaks(found)
        if not major.any() or found >= ENOUGH_RUNS:
            return self.cautions
        caution = (
            f"The {count(self.used, 'run')} searched for routes had only "
            f"{count(found, 'major outbreak')}, so these shares are rough."
        )
        return [*self.cautions, caution]

    @property
    def basis(self) -> str:
        words = "A person's infector is the first contact to reach them. The shares are from "
        if self.used == len(self.runs):
            return f"{words}all {count(self.used, 'run')}."
        return (
            f"{words}the first {self.used:,} of the {len(self.runs):,} runs, since each takes long "
            "to trace in a population of this size."
        )

    def data(self) -> dict[str, Any]:
        return {self.name: [row | {"runs": self.used} for row in self.records()]}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        yield self.name, self.value.reset_index().assign(runs=self.used)

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        square = self.value.index.nlevels > 1 and len(self.value) > 25
        yield Figure(self.name, self.caption, partial(plot.routes, self.value), square)


class RoutesByLayer(_RoutesSection):
    heading, name = "Where people are infected", "routes_by_layer"
    table_names = figure_names = (name,)
    caption = "The share of all infections that happen in each layer."

    def findings(self) -> Iterator[Paragraph]:
        rows = sorted(self.records(), key=lambda row: -row["share"])
        shares = [f"{percent(row['share'])} {row['layer']}" for row in rows]
        yield Paragraph(
            f"By layer of contact, infections are {listing(shares)}.", self.own_cautions
        )

    def details(self) -> Iterator[Paragraph | TextTable]:
        rows = self.records()
        yield Paragraph(f"{self.basis} Intervals are 95%.")
        shares = [
            Paragraph(interval_cell(*estimate_and_interval(row, "share")), self.own_cautions)
            for row in rows
        ]
        yield TextTable(
            [("Layer", [row["layer"] for row in rows]), ("Share of infections", shares)]
        )


class RoutesByGroup(_RoutesSection):
    heading, name = "Who infects whom", "routes_by_group"
    table_names = figure_names = (name,)
    caption = "The share of all infections that pass from each group to each."

    def findings(self) -> Iterator[Paragraph]:
        rows = sorted(self.records(), key=lambda row: -row["share"])
        first = rows[0]
        route = f"from {first['infector']} to {first['infected']}"
        if first["infector"] == first["infected"]:
            route = f"within {first['infector']}"
        share = percent_with_interval(*estimate_and_interval(first, "share"))
        across = sum(row["share"] for row in rows if row["infector"] != row["infected"])
        yield Paragraph(
            f"The commonest route is {route}, with {share} of infections. "
            f"In all, {percent(min(across, 1))} pass from one group to another.",
            self.own_cautions + _if_close(first, rows[1], "share"),
        )

    def details(self) -> Iterator[Paragraph | TextTable]:
        shares = {(row["infector"], row["infected"]): row["share"] for row in self.records()}
        names = list(dict.fromkeys(infector for infector, _ in shares))
        yield Paragraph(
            f"{self.basis} Each cell is a share of all infections; --json, and the "
            f"{self.name}.csv of --out, have their intervals.",
            self.own_cautions,
        )
        columns = [("From", [*map(str, names)])]
        columns += [(f"To {to}", [_cell(shares[x, to]) for x in names]) for to in names]
        columns += [("To anyone", [_cell(sum(shares[x, to] for to in names)) for x in names])]
        yield TextTable(columns, on_page=len(names) <= 6)


def _cell(part: float) -> str:
    if not part:
        return "0%"
    return "<0.1%" if part < 0.0005 else f"{part:.1%}"


def _if_close(first: Row, second: Row, name: str) -> list[str]:
    return [_CLOSE] if intervals_overlap(first, second, name) else []
