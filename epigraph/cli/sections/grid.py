"""The points of a study's grid."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import epigraph as eg
from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import format_number, percent
from epigraph.cli.sections.outbreak_results import few_outbreaks
from epigraph.cli.sections.section import Section
from epigraph.cli.sections.theory_results import CYCLES, comparable
from epigraph.display import count, words
from epigraph.simulation import ESTIMATES, Interval
from epigraph.studies import theory_results

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 200
_SUBJECTS = {
    "outbreak_probability": "The chance of a major outbreak",
    "attack_rate": "The share of people whom a major outbreak infects",
    "mean_final_size": "The mean number of cases over all runs",
}
_Row = dict[str, Any]


class GridPoints(Section):
    heading = "The grid"
    kinds = table_names = ("sweep",)
    figure_names = tuple(ESTIMATES)

    @property
    def table(self) -> "pd.DataFrame":
        assert self.result.sweep is not None
        return self.result.sweep

    @cached_property
    def rows(self) -> list[_Row]:
        return self.table.to_dict("records")

    def findings(self) -> Iterator[Paragraph]:
        for name, subject in _SUBJECTS.items():
            if not (rows := [row for row in self.rows if not math.isnan(row[name])]):
                continue
            shown = partial(format_number, digits=3) if name == "mean_final_size" else percent
            low, high = (pick(rows, key=lambda row: row[name]) for pick in (min, max))
            said = f"ranges from {shown(low[name])} ({self._at(low)}) to {shown(high[name])}"
            said += f" ({self._at(high)})"
            if low is high:
                everywhere = len(rows) == len(self.rows)
                said = f"is {shown(low[name])} "
                said += "at every point" if everywhere else "wherever there is one"
            own_cautions = _cautions_on(low, name) + _cautions_on(high, name)
            if low is not high and low[f"{name}_high"] >= high[f"{name}_low"]:
                own_cautions.append(
                    "The two intervals overlap, so the order may be chance. Raise --runs."
                )
            yield Paragraph(f"{subject} {said}.", own_cautions)

    def _at(self, row: _Row) -> str:
        return ", ".join(f"{name} = {words(row[name])}" for name in self.result.parameters)

    def details(self) -> Iterator[Paragraph | TextTable]:
        rows, parameters = self.rows[:_MOST_ROWS], self.result.parameters
        lines = sorted({row["major_threshold"] for row in self.rows})
        rule = f"{lines[0]:,} or more cases"
        if lines[1:]:
            rule = f"at least {lines[0]:,} to {lines[-1]:,} cases, depending on the point"
        yield Paragraph(
            f"{count(len(self.rows), 'point')} of {count(rows[0]['runs'], 'run')}, seed "
            f"{rows[0]['seed']}. Major means {rule}; intervals are 95%."
        )
        keys = [(name, [words(row[name]) for row in rows]) for name in parameters]
        notes = self._theory_cautions(rows)
        limits = [
            comparable({x: r.get(f"theory_{x}") for x in ESTIMATES}, r["major_threshold"] / r["n"])
            | {"r0": None if "r0" in parameters else r.get("theory_r0")}
            for r in rows
        ]

        def simulated(name: str) -> tuple[str, list[Paragraph]]:
            ends = (name, f"{name}_low", f"{name}_high")
            cells = [
                Paragraph(str(Interval(*(r[x] for x in ends))), _cautions_on(r, name)) for r in rows
            ]
            return ESTIMATES[name], cells

        def theory(heading: str, name: str) -> tuple[str, list[Paragraph]]:
            return heading, [
                Paragraph(format_number(x[name]), y) for x, y in zip(limits, notes, strict=True)
            ]

        columns = [theory("R0", "r0"), simulated("outbreak_probability")]
        columns += [theory("Probability in theory", "outbreak_probability")]
        columns += [simulated("attack_rate"), theory("Attack rate in theory", "attack_rate")]
        yield TextTable([*keys, *columns, simulated("mean_final_size")], len(keys))
        if len(self.rows) > _MOST_ROWS:
            others = count(len(self.rows) - _MOST_ROWS, "more point")
            yield Paragraph(f"There are {others} in --json, and in the sweep.csv of --out.")

    def _theory_cautions(self, rows: list[_Row]) -> list[list[str]]:
        """For each row, theory's warnings, and its reasons for the gaps in the columns shown.

        The table has them only as one text in Python's terms, so they are found again: once for
        each different text.
        """
        model, model_at = self.result.first_model, self.result.model_at
        only_networks = model is not None and len(model.networks) == len(model.layers)
        found: dict[str, list[str]] = {"": []}
        for number, row in enumerate(rows):
            if (note := row.get("theory_note") or "") not in found and model_at is not None:
                results = theory_results(model_at(number), row["seed"])
                found[note] = [
                    reason
                    for name, reason in results.reasons.items()
                    if self.table[f"theory_{name}"].notna().any()
                ] + results.warnings
        usual = [CYCLES] if only_networks else []
        return [found.get(row.get("theory_note") or "") or usual for row in rows]

    def data(self) -> dict[str, Any]:
        return {"sweep": self.rows}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        yield "sweep", self.table

    def figures(self) -> Iterator[Figure]:
        for name, subject in _SUBJECTS.items():
            if self.table[name].notna().any():
                draw = partial(eg.plot.sweep, self.table, y=name)
                yield Figure(name, f"{subject}, with 95% intervals.", draw)


def _cautions_on(row: _Row, name: str) -> list[str]:
    major = round(row["outbreak_probability"] * row["runs"])
    return few_outbreaks(major) if name == "attack_rate" else []
