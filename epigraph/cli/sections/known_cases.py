"""Where the outbreak began, and who else it infected, given some people's outcomes."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import listing, percent, percent_with_interval
from epigraph.cli.sections.question_section import (
    QuestionSection,
    Row,
    cases_interval_note,
    format_cases,
)
from epigraph.cli.sections.section import MOST_PEOPLE
from epigraph.display import count

if TYPE_CHECKING:
    import pandas as pd

_LISTED, _IN_A_SENTENCE, _IN_JSON = 10, 3, 1_000
_CLOSE = "Others are nearly as likely, so the order may change with another seed."


class KnownCases(QuestionSection):
    heading, name, asked_by = "Given the known outcomes", "known_cases", ("infected", "uninfected")
    table_names, figure_names = ("known_cases",), ("sources",)

    def _likeliest(self, name: str, most: int) -> list[Row]:
        """The likeliest sources, or the likeliest cases among those whose outcome is open."""
        model, chances = self.runs.model, getattr(self.value, name)
        values = np.array(chances)
        if name == "risk":
            values[model.population.positions("", "", self.asked.infected)] = 0
        if model.initial_positions is not None:
            values[model.initial_positions] = 0
        return [
            {"person": model.people[k], "chance": values[k], "stderr": chances.stderr[k]}
            for k in np.argsort(-values, kind="stable")[:most].tolist()
            if values[k] > 0
        ]

    @property
    def outcomes(self) -> str:
        known = {"infected": self.asked.infected, "never infected": self.asked.uninfected}
        return ", and ".join(
            f"{listing([*map(str, ids)], 4)} {'were' if len(ids) > 1 else 'was'} {outcome}"
            for outcome, ids in known.items()
            if ids
        )

    def findings(self) -> Iterator[Paragraph]:
        mean, low, high = self.value.mean_final_size
        size = f"{format_cases(mean)} cases on average{cases_interval_note(low, high)}"
        yield Paragraph(f"Given that {self.outcomes}, the outbreak had {size}.", self.cautions)
        for name, subject in [("source", "index case"), ("risk", "other case")]:
            if rows := self._likeliest(name, _IN_A_SENTENCE + 1):
                yield self._finding(subject, rows[:_IN_A_SENTENCE], rows[_IN_A_SENTENCE:])

    def _finding(self, subject: str, named: list[Row], runners_up: list[Row]) -> Paragraph:
        """The likeliest few with their chances, and a caution if the next is as likely."""
        people = self.people([row["person"] for row in named])
        chances = listing([percent(row["chance"]) for row in named])
        words = f"{subject} is {people}, with a chance of {chances}"
        if len(named) > 1:
            words = f"{subject}s are {people}, with chances of {chances}"
        last, cautions = named[-1], list(self.cautions)
        if any(last["chance"] - row["chance"] <= 2 * last["stderr"] for row in runners_up):
            cautions.append(_CLOSE)
        return Paragraph(f"Given those outcomes, the likeliest {words}.", cautions)

    def details(self) -> Iterator[Paragraph | TextTable]:
        given = self.value
        low, high = (int(x) for x in given.final_size.ppf([0.05, 0.95]))
        spread = f" Nine in ten such outbreaks have {low:,} to {high:,} cases."
        yield Paragraph(
            f"It is known that {self.outcomes}. The model gives that a chance of "
            f"{percent_with_interval(*given.probability)}. "
            f"Of {count(given.runs, 'contact graph')}, "
            f"{given.graphs:,} fit, for an effective sample size of "
            f"{given.effective_graphs:,.0f}." + (spread if low < high else ""),
            self.cautions,
        )
        yield Paragraph(
            "The outcomes are those at the end of the outbreak; dates are not used. The other "
            "parts of this result do not assume them."
        )
        for name, heading in [("source", "Was an index case"), ("risk", "Was infected too")]:
            if rows := self._likeliest(name, _LISTED):
                yield TextTable(
                    [
                        ("Person", [self.people([row["person"]]) for row in rows]),
                        (heading, [percent(row["chance"]) for row in rows]),
                        ("Standard error", [percent(row["stderr"]) for row in rows]),
                    ]
                )

    def data(self) -> dict[str, Any]:
        names = ("runs", "graphs", "effective_graphs", "probability", "mean_final_size")
        known = {"infected": self.asked.infected, "uninfected": self.asked.uninfected}
        found = {name: getattr(self.value, name) for name in names}
        people = {name: self._likeliest(name, _IN_JSON) for name in ("source", "risk")}
        return {self.name: known | found | people}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        if self.runs.model.n <= MOST_PEOPLE:
            source, risk = (
                getattr(self.value, x).to_pandas().rename(columns={"stderr": f"{x}_stderr"})
                for x in ("source", "risk")
            )
            yield self.name, source.assign(**{x: risk[x].to_numpy() for x in risk}).reset_index()

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        if self.runs.model.initial_positions is None:
            caption = "The likeliest index cases, given the known outcomes."
            yield Figure("sources", caption, partial(plot.sources, self.value))

    def omissions(self) -> Iterator[str]:
        if self.runs.model.n > MOST_PEOPLE:
            yield f"Each person's chances are left out above {MOST_PEOPLE:,} people."
