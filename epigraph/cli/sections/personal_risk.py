"""Who is at most risk."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import listing, percent
from epigraph.cli.sections.section import MOST_PEOPLE, Section
from epigraph.model import Model

if TYPE_CHECKING:
    import pandas as pd

_LISTED, _IN_A_SENTENCE = 10, 3


class Risk(Section):
    heading = "Who is at most risk"
    table_names = figure_names = ("risk",)

    @cached_property
    def highest_risks(self) -> list[tuple[str, float, float]]:
        """Names, risks and standard errors. Only a network gives each person their own place."""
        model = self.runs.model
        if not model.networks or model.n > MOST_PEOPLE:
            return []
        risk = self.runs.risk
        values = np.array(risk)
        if model.initial_positions is not None:
            values[model.initial_positions] = 0
        order = np.argsort(-values, kind="stable")[:_LISTED]
        return [
            (self.people([model.people[k]]), values[k], risk.stderr[k])
            for k in order
            if values[k] > 0
        ]

    @property
    def own_cautions(self) -> list[str]:
        """A caution, if the runs cannot tell those who are named from the next."""
        if len(self.highest_risks) <= _IN_A_SENTENCE:
            return []
        (_, last, error), (_, following, _) = self.highest_risks[_IN_A_SENTENCE - 1 :][:2]
        caution = (
            "Others are at nearly the same risk, so the order may change with another seed. "
            "Raise --runs to tell them apart."
        )
        return [caution] if last - following <= 2 * error else []

    def findings(self) -> Iterator[Paragraph]:
        if named := self.highest_risks[:_IN_A_SENTENCE]:
            names, risks = [x[0] for x in named], [percent(x[1]) for x in named]
            words = f"At most risk {'are' if names[1:] else 'is'} {listing(names)}, infected in "
            yield Paragraph(f"{words}{listing(risks)} of all runs.", self.own_cautions)

    def details(self) -> Iterator[Paragraph | TextTable]:
        if len(self.highest_risks) > _IN_A_SENTENCE:
            names, risks, errors = zip(*self.highest_risks, strict=True)
            listed = self.runs.model.initial_positions is not None
            yield Paragraph(
                "Risk is the share of all runs, minor ones included, in which a person is infected."
                + (" The index cases are left out." if listed else "")
            )
            columns = [("Person", names), ("Risk", [*map(percent, risks)])]
            yield TextTable([*columns, ("Standard error", [*map(percent, errors)])])

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        if self.runs.model.n <= MOST_PEOPLE:
            yield "risk", self.runs.risk.to_pandas().reset_index()

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        runs, model = self.runs, self.runs.model
        if model.n <= MOST_PEOPLE and _people_differ(model):
            top = 20 if 20 < model.n <= 40 else None  # more names would not fit
            draw = partial(plot.risk, runs.risk if self.result.theory is None else runs, top=top)
            yield Figure("risk", "The share of all runs in which each person is infected.", draw)

    def omissions(self) -> Iterator[str]:
        if self.runs.model.n > MOST_PEOPLE:
            yield f"Each person's risk is left out above {MOST_PEOPLE:,} people."


def _people_differ(model: Model) -> bool:
    """Whether some are at more risk than others, so that their ranking is more than noise."""
    own = model.susceptibility, model.initial_positions, model.immune_positions
    return any(x is not None for x in own) or not all(x.people_alike for x in model.layers)
