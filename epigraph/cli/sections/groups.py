"""Which groups are hit, and by which routes."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from epigraph.cli.answers import runs_for_routes
from epigraph.cli.blocks import Figure, Table, Text
from epigraph.cli.numbers import listing, percent, share
from epigraph.cli.result import MOST_GROUPS_COMPARED
from epigraph.cli.sections.outbreak_results import ENOUGH_RUNS, few_outbreaks
from epigraph.cli.sections.question import Question, ends, overlap, ranged
from epigraph.cli.sections.section import MOST_ROWS, the_rest
from epigraph.display import count

if TYPE_CHECKING:
    import pandas as pd

_CLOSE = "The next is nearly the same, so the order may be chance. Raise --runs to tell them apart."


class Groups(Question):
    heading, name, asked_by = "Who is hit, by group", "groups", ("by",)
    table_names = figure_names = ("groups",)

    @property
    def doubts(self) -> list[str]:
        return self.cautions + few_outbreaks(int(self.runs.major.sum()))

    def findings(self) -> Iterator[Text]:
        major = self.runs.major.any()
        name = "major_attack_rate" if major else "attack_rate"
        named = self.records()[: -1 if None in (self.asked.by or ()) else None]
        rows = sorted(named, key=lambda row: -row[name])
        if not rows[1:]:
            return
        first, last = rows[0], rows[-1]
        outbreak = "A major outbreak" if major else "On average an outbreak"
        if first[name] == last[name]:
            yield Text(f"{outbreak} infects {percent(first[name])} of every group.", self.doubts)
            return
        yield Text(
            f"The group hit hardest is {first['group']}. {outbreak} infects "
            f"{share(*ends(first, name))} of it, against {percent(last[name])} of the "
            f"{'least hit' if rows[2:] else 'other'} group, {last['group']}.",
            self.doubts + [_CLOSE] * overlap(first, rows[1], name),
        )

    def details(self) -> Iterator[Text | Table]:
        everyone = self.records()
        rows = everyone[:MOST_ROWS]
        yield Text(
            f"The share of each group that is infected, index cases included, by "
            f"{self.asked.by_name}. Intervals are 95%."
        )
        major = [Text(ranged(*ends(row, "major_attack_rate")), self.doubts) for row in rows]
        yield Table(
            [
                ("Group", [str(row["group"]) for row in rows]),
                ("People", [f"{row['people']:,}" for row in rows]),
                ("In a major outbreak", major),
                ("Over all runs", [ranged(*ends(row, "attack_rate")) for row in rows]),
            ]
        )
        yield from the_rest(len(everyone), "groups")
        if not self.runs.model.timed:
            yield Text("Under thresholds nobody has one infector, so there are no routes.")
        elif len(everyone) > MOST_GROUPS_COMPARED:
            yield Text(
                f"With more than {MOST_GROUPS_COMPARED} groups, the routes between "
                "them and their results in any scenarios are left out."
            )
        elif self.asked.routes and (self.runs.final_size == self.runs.model.n_initial).all():
            yield Text("No index case infected anyone, so there are no routes.")

    def data(self) -> dict[str, Any]:
        return {self.name: self.records()}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        yield self.name, self.value.reset_index()

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        if (rows := len(self.value)) <= MOST_ROWS:
            caption = "The share of each group that is infected."
            yield Figure(self.name, caption, partial(plot.groups, self.value), square=rows > 12)


class _Routes(Question):
    asked_by = ("by", "routes")
    caption: str

    @cached_property
    def used(self) -> int:
        return runs_for_routes(self.runs)

    @property
    def doubts(self) -> list[str]:
        """Most infections are in the major outbreaks, so those are what the shares rest on."""
        major, found = self.runs.major, int(self.runs.major[: self.used].sum())
        if self.used == len(major):
            return self.cautions + few_outbreaks(found)
        caution = (
            f"The {count(self.used, 'run')} searched for routes had only "
            f"{count(found, 'major outbreak')}, so these shares are rough."
        )
        return self.cautions + [caution] * bool(major.any() and found < ENOUGH_RUNS)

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


class RoutesByLayer(_Routes):
    heading, name = "Where people are infected", "routes_by_layer"
    table_names = figure_names = (name,)
    caption = "The share of all infections that happen in each layer."

    def findings(self) -> Iterator[Text]:
        rows = sorted(self.records(), key=lambda row: -row["share"])
        shares = [f"{percent(row['share'])} {row['layer']}" for row in rows]
        yield Text(f"By layer of contact, infections are {listing(shares)}.", self.doubts)

    def details(self) -> Iterator[Text | Table]:
        rows = self.records()
        yield Text(f"{self.basis} Intervals are 95%.")
        shares = [Text(ranged(*ends(row, "share")), self.doubts) for row in rows]
        yield Table([("Layer", [row["layer"] for row in rows]), ("Share of infections", shares)])


class RoutesByGroup(_Routes):
    heading, name = "Who infects whom", "routes_by_group"
    table_names = figure_names = (name,)
    caption = "The share of all infections that pass from each group to each."

    def findings(self) -> Iterator[Text]:
        rows = sorted(self.records(), key=lambda row: -row["share"])
        first = rows[0]
        route = f"from {first['infector']} to {first['infected']}"
        if first["infector"] == first["infected"]:
            route = f"within {first['infector']}"
        across = sum(row["share"] for row in rows if row["infector"] != row["infected"])
        yield Text(
            f"The commonest route is {route}, with {share(*ends(first, 'share'))} of infections. "
            f"In all, {percent(min(across, 1))} pass from one group to another.",
            self.doubts + [_CLOSE] * overlap(first, rows[1], "share"),
        )

    def details(self) -> Iterator[Text | Table]:
        shares = {(row["infector"], row["infected"]): row["share"] for row in self.records()}
        names = list(dict.fromkeys(infector for infector, _ in shares))
        yield Text(
            f"{self.basis} Each cell is a share of all infections; --json, and the "
            f"{self.name}.csv of --out, have their intervals.",
            self.doubts,
        )
        columns = [("From", [*map(str, names)])]
        columns += [(f"To {to}", [_cell(shares[x, to]) for x in names]) for to in names]
        columns += [("To anyone", [_cell(sum(shares[x, to] for to in names)) for x in names])]
        yield Table(columns, on_page=len(names) <= 6)


def _cell(part: float) -> str:
    return "0%" if not part else "<0.1%" if part < 0.0005 else f"{part:.1%}"
