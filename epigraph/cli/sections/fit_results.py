"""The estimates of any `Fit`, and how well it fits."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import format_number, interval_note, percent_with_interval
from epigraph.cli.option_values import parse_period
from epigraph.cli.sections.model_description import duration
from epigraph.cli.sections.section import MOST_ROWS, Section, more_rows_note, number_table
from epigraph.errors import EpigraphError
from epigraph.messages import results_concerned

if TYPE_CHECKING:
    import pandas as pd

    from epigraph.fit import Fit

_MOST_COVARIATES = 6
_POOR = 0.05
"""The p-value of the goodness of fit below which every estimate gets a caution."""
_MEANINGS = {
    "community_escape": "The chance of escaping infection from outside the household",
    "household_escape": "The chance of escaping infection by one case in the household",
    "pair_rate": "The rate at which a case contacts each other member, per unit of time",
    "global_rate": "A case's rate of contacts outside the household, per unit of time",
    "r_star": "The households infected by each infected household, early in an epidemic",
    "r0": "The mean number infected by a case, early in an outbreak",
    "rate": "A case's rate of contacts, per unit of time",
    "p": "The chance that a case infects one given person",
    "shape": "How alike cases are in the number they infect; below 1 means superspreading",
    "size_exponent": "The power of household size by which the pair rate falls (0 if it does not)",
}
_CHANCES = {
    "household_escape": "The chance that a case directly infects a given member of the household",
    "community_escape": "The chance of being infected from outside the household",
}
"""Sentences about one less the estimate."""
_EFFECTS = {
    "susceptibility": 'The factor by which "{}" multiplies susceptibility',
    "infectivity": 'The factor by which "{}" multiplies infectivity',
    "community": 'The factor by which "{}" multiplies the exposure outside the household',
    "efficacy_infection": 'The efficacy of "{}" against being infected',
    "efficacy_transmission": 'The efficacy of "{}" against infecting others',
}
_RATIOS = ("susceptibility", "infectivity", "community")
_FURTHER = {
    "secondary_attack": "By household size: the crude secondary attack rate, which counts later "
    "generations and outside infection too; and the fitted probability that a case directly "
    "infects one given member, with its 95% interval from low to high.",
    "tests": "Whether each term is needed: a small p-value says that the fit is worse without it.",
    "groups": "The cases observed and expected in each group, without the known index cases.",
}
_ROUGH = ("expected", "p_value")
_IN_HOUSEHOLDS = (
    "A person can be infected by each case in their household, and also from outside it unless "
    "that is ruled out. Only who was infected in the end is used, not when."
)
_ASSUMPTIONS = {
    "households": _IN_HOUSEHOLDS,
    "line_list": _IN_HOUSEHOLDS,
    "outbreak": "Anyone can meet anyone in a closed population. Only the total of cases is used.",
    "minor_outbreaks": "Each outbreak is a separate chain of cases in a large population.",
    "generations": "In each generation, every case has the same chance of infecting each person.",
}
_LABELS = {"r0": "R0", "r_star": "R*", "p": "p", "p_value": "p-value", "aic": "AIC"}


def _label(name: str) -> str:
    effect, colon, term = name.partition(":")
    label = _LABELS.get(name) or effect.replace("_", " ").capitalize()
    return f"{label}: {term}" if colon else label


def _meaning(name: str) -> str:
    effect, _, term = name.partition(":")
    return _EFFECTS.get(effect, "").format(term) if term else _MEANINGS.get(name, "")


class _FitSection(Section):
    kinds = ("fit",)

    @property
    def fit(self) -> "Fit":
        assert self.result.fit is not None
        return self.result.fit

    @cached_property
    def report(self) -> dict[str, Any]:
        return self.fit.to_dict()


class Estimates(_FitSection):
    heading = "Estimates"
    table_names, figure_names = ("estimates",), ("forest",)

    def _cautions(self, name: str) -> list[str]:
        """The notes about an estimate, the warnings about none in particular, and a poor fit."""
        cautions = [note for note in self.fit.notes if name in results_concerned(note)]
        for note in self.fit.notes:
            warned = self.result.render(note) in self.result.warnings
            if warned and not results_concerned(note):
                cautions.append(note)
        if (p := self.fit.goodness.p_value) < _POOR:
            cautions.append(
                f"The model fits the data poorly (p = {p:.2g}), so its estimates may mislead."
            )
        return cautions

    def _main_estimates(self) -> list[str]:
        """Those that get a sentence among the findings, besides the effects of covariates."""
        params = self.fit.params
        main = [name for name in (*_CHANCES, "r0") if name in params]
        if not set(main) - {"community_escape"}:  # nothing yet on the spread from case to case
            main = [name for name in params if ":" not in name and name not in main][:1] + main
        if "size_exponent" in params and "size_exponent" not in main:
            main.append("size_exponent")
        return main

    def _in_words(self, name: str) -> str:
        """The end of a sentence that gives an estimate."""
        value, (low, high) = self.fit.params[name], self.fit.intervals[name]
        if math.isnan(value):
            return "cannot be told from these data"
        if name in _CHANCES:
            return f"is {percent_with_interval(1 - value, 1 - high, 1 - low)}"
        words = (
            f"is {format_number(value, 3)}" if math.isfinite(value) else "has no finite estimate"
        )
        words += interval_note(format_number(low, 3), format_number(high, 3))
        no_effect = 0 if name.startswith("efficacy") else 1
        if ":" in name and low <= no_effect <= high:
            words += ", so there may be no effect"
        return words

    def findings(self) -> Iterator[Paragraph]:
        main = self._main_estimates()
        effects = [name for name in self.fit.params if ":" in name]
        for name in main + effects:
            subject = _CHANCES.get(name) or _meaning(name) or _label(name)
            if name == "r0":
                subject = f"R0, t{subject[1:]},"
            if reference := getattr(self.fit, "references", {}).get(name):
                subject += f', compared with "{reference}",'
            elif effects and name in main and name != "size_exponent":
                subject += ", for people in the reference group,"
            yield Paragraph(f"{subject} {self._in_words(name)}.", self._cautions(name))

    def details(self) -> Iterator[Paragraph | TextTable]:
        fit, names = self.fit, list(self.fit.params)

        def estimate(name: str) -> Paragraph:
            low, high = map(format_number, fit.intervals[name])
            value = format_number(fit.params[name]) or "unknown"
            return Paragraph(f"{value}  ({low} to {high})" if low else value, self._cautions(name))

        yield Paragraph("The estimates are those of maximum likelihood; intervals are 95%.")
        columns: list[Any] = [("", [*map(_label, names)])]
        columns += [("Estimate", [*map(estimate, names)])]
        yield TextTable(
            [*columns, ("Meaning", [*map(_meaning, names)])], prose=any(map(_meaning, names))
        )
        placed = {note for name in names for note in self._cautions(name)}
        yield from (Paragraph(self.result.render(note)) for note in fit.notes if note not in placed)

    def data(self) -> dict[str, Any]:
        return {"fit": self.report}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        fit = self.fit
        rows = [(name, x, fit.stderr[name], *fit.intervals[name]) for name, x in fit.params.items()]
        yield "estimates", number_table(rows, ["quantity", "estimate", "stderr", "low", "high"])

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        if any(name.partition(":")[0] in _RATIOS for name in self.fit.params):
            caption = "The factor by which each covariate multiplies a rate; 1 means no effect."
            yield Figure("forest", caption, partial(plot.forest, self.fit))


class GoodnessOfFit(_FitSection):
    heading = "How well the model fits"
    table_names = figure_names = ("fit",)

    def findings(self) -> Iterator[Paragraph]:
        if (p := self.fit.goodness.p_value) >= _POOR:
            yield Paragraph(
                f"A test finds no clear departure of the data from the model (p = {p:.2g})."
            )

    def details(self) -> Iterator[Paragraph | TextTable]:
        fit = self.fit
        yield Paragraph(
            f"Goodness of fit: {fit.goodness}. The log-likelihood is {fit.loglik:.4f}, and the "
            f"AIC {fit.aic:.2f}."
        )
        yield from _records("fit", self.report["table"])

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        yield "fit", self.fit.table

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        caption = "What was observed, and what the fitted model expects."
        yield Figure("fit", caption, partial(plot.fit, self.fit))


class FurtherTables(_FitSection):
    heading = "Further results"
    table_names = tuple(_FURTHER)
    figure_names = tuple(f"groups_{k}" for k in range(1, _MOST_COVARIATES + 1))

    @property
    def further(self) -> dict[str, list[dict[str, Any]]]:
        """Every table that the fit has besides that of its data."""
        lists = ((name, x) for name, x in self.report.items() if x and isinstance(x, list))
        return {name: x for name, x in lists if name != "table" and isinstance(x[0], dict)}

    def details(self) -> Iterator[Paragraph | TextTable]:
        for name, rows in self.further.items():
            yield Paragraph(_FURTHER.get(name, f"{_label(name)}:"))
            yield from _records(name, rows)

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        import pandas as pd

        return ((name, pd.DataFrame(rows)) for name, rows in self.further.items())

    def figures(self) -> Iterator[Figure]:
        from epigraph import plot

        fit: Any = self.fit
        names = iter(self.figure_names)
        groups = Counter(row["covariate"] for row in self.further.get("groups", ()))
        for covariate, size in list(groups.items())[:_MOST_COVARIATES]:
            with suppress(EpigraphError):  # a term of a formula that is no column
                if len(fit.by(covariate)) == size:  # and else the table has cut it into ranges
                    caption = f"The cases observed and expected, by {covariate}."
                    yield Figure(next(names), caption, partial(plot.fit, fit, by=covariate))


def _records(name: str, rows: list[dict[str, Any]]) -> Iterator[Paragraph | TextTable]:
    """The first rows of one of a fit's tables, and where the others are."""

    def cell(heading: str, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else ""
        if not isinstance(value, float):
            return "" if value is None else str(value)
        if heading == "expected" and value >= 1:
            return f"{value:,.1f}"
        return f"{value:.2f}" if value >= 1 else f"{value:.{2 if heading in _ROUGH else 3}g}"

    if shown := rows[:MOST_ROWS]:
        columns = [(_label(x), [cell(x, row[x]) for row in shown]) for x in rows[0]]
        named = isinstance(next(iter(rows[0].values())), str)
        columns = [column for column in columns if any(column[1])]
        headings = [heading for heading, _ in columns]
        keys = max(headings.index("Observed"), 1) if "Observed" in headings else 1
        yield TextTable(columns, keys, right=0 if named else len(columns))
    yield from more_rows_note(len(rows), name)


class FittedModel(_FitSection):
    heading = "The model"

    def details(self) -> Iterator[Paragraph]:
        yield Paragraph(f"It is fitted to {self.report['data']}.", style="item")
        if assumption := _ASSUMPTIONS.get(self.fit.kind):
            yield Paragraph(assumption, style="item")
        typed = self.result.options.get("period")
        if typed and self.fit.kind != "generations" and "shape" not in self.fit.params:
            period = parse_period(typed)
            yield Paragraph(f"A case is infectious for {duration(period)}.", style="item")
        yield Paragraph(f"Method: {self.fit.method}.", style="item")
