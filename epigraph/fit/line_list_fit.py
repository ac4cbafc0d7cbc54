"""The result of `fit.line_list`: a `Fit` with many parameters, tests of terms, and groups."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.display import count
from epigraph.errors import InputError, warn
from epigraph.fit.columns import CALLER, column
from epigraph.fit.fit_result import Fit
from epigraph.fit.formulas import Variable
from epigraph.fit.goodness import Goodness, chi_square, pearson
from epigraph.fit.likelihood import Cells, Columns, Likelihood, crude_rates
from epigraph.fit.line_list_likelihood import LineLikelihood
from epigraph.fit.predictions import RUNS, Prediction, fitted_model, predict
from epigraph.fit.profile_likelihood import Profiles
from epigraph.fit.quantities import Reported, at_home, reported
from epigraph.model import UNIT_PERIOD, Constant, Gamma, Model, checks

if TYPE_CHECKING:
    import pandas as pd

_MOST_GROUPS = 6


class LineListFit(Fit):
    """A `Fit` that also has `tests`, `references` and `by`."""

    def __init__(
        self, line: LineLikelihood, frame: "pd.DataFrame", vaccine: str | None, doubts: list[str]
    ) -> None:
        self._line, self._frame = line, frame
        self._likelihood = _Description(line)
        self._reported = reported(line, vaccine)
        links = [quantity.link for quantity in self._reported.values()]
        self._profiles = profiles = Profiles(line, line.start, list(links))
        self.kind, self.method, self.loglik = "line_list", self._likelihood.method, profiles.height
        self._parameters = profiles.rank
        best = {name: profiles.estimate(x.link) for name, x in self._reported.items()}
        if not profiles.rank:
            raise InputError(
                f"{CALLER}: the data ({self._likelihood.data}) cannot identify "
                f"{' or '.join(line.names)}: different values fit equally well. It takes more "
                "varied data, such as larger households."
            )
        self.unidentified = tuple(name for name, x in best.items() if math.isnan(x))
        self.on_boundary = tuple(name for name, x in best.items() if math.isinf(x))
        self.params = {name: self._reported[name].of(x) for name, x in best.items()}
        if self.unidentified:
            doubts.append(f"The data cannot identify {', '.join(self.unidentified)}.")
        effects = {"size_exponent", *line.names[line.baseline :]}
        if separated := [name for name in self.on_boundary if name in effects]:
            doubts.append(
                f"The fit keeps improving as {', '.join(separated)} goes to the end of its range, "
                "as when a covariate separates the cases from the rest, or the data are few. Quote "
                "the interval, not the estimate."
            )
        self._doubts = tuple(doubts)
        for doubt in doubts:
            warn(f"{CALLER}: {doubt}")

    @cached_property
    def stderr(self) -> dict[str, float]:
        """Standard errors, from the observed information; NaN on a boundary."""
        loose = self.unidentified + self.on_boundary
        return {
            name: math.nan if name in loose else self._profiles.stderr(quantity)
            for name, quantity in self._reported.items()
        }

    @cached_property
    def _certain(self) -> bool:
        """The outcome may be certain by name, or only in its numbers of each type."""
        gap = min(abs(self.loglik), abs(self.loglik + self._line.patterns.log_ways()))
        return gap < self._profiles.tolerance

    def _span(self, name: str, drop: float) -> tuple[float, float]:
        return self._ends(self._reported[name], drop)

    def _ends(self, quantity: Reported, drop: float) -> tuple[float, float]:
        low, high = sorted(map(quantity.of, self._profiles.span(quantity.link, drop)))
        if self._profiles.higher_elsewhere:
            warn(
                f"{CALLER}: the likelihood has a higher peak than the one reported. Fit fewer "
                "parameters."
            )
        return low, high

    def _chance(self, size: int) -> tuple[float, ...]:
        quantity = at_home(self._line, size, "contact")
        best = quantity.of(self._profiles.estimate(quantity.link))
        return best, *self._ends(quantity, self._drop(0.95))

    @property
    def tests(self) -> "pd.DataFrame":
        """A likelihood-ratio test of each term, and the `aic` of the fit without it.

        A term that is part of an interaction is not tested.
        """
        import pandas as pd

        return pd.DataFrame(self._tests).set_index("term")

    @cached_property
    def _tests(self) -> Columns:
        line, terms = self._line, {}
        if "size_exponent" in line.names:
            terms["size_exponent"] = [line.names.index("size_exponent")]
        for effect, design in line.designs.items():
            parts = [{x.name for x in term.variables} for term in design.terms]
            for term, own in zip(design.terms, parts, strict=True):
                if not any(own < other for other in parts):
                    terms[f"{effect}:{term.name}"] = [line.first[effect] + k for k in term.columns]
        tests = [
            chi_square(
                2 * max(self.loglik - self._profiles.height_without(parameters), 0.0),
                self._profiles.freedom(parameters),
            )
            for parameters in terms.values()
        ]
        found = {"term": np.array(list(terms), dtype=object)}
        found |= {name: np.array([getattr(x, name) for x in tests]) for name in Goodness._fields}
        return found | {"aic": self.aic + found["statistic"] - 2 * found["degrees_of_freedom"]}

    def _same_data(self, other: Any) -> bool:
        mine, theirs = self._line, other._line
        return mine.given.truncated == theirs.given.truncated and all(
            np.array_equal(getattr(mine.people, name), getattr(theirs.people, name), equal_nan=True)
            for name in ("household", "infected", "immune", "index", "prior")
        )

    def _contains(self, other: Any) -> bool:
        mine, theirs = self._line.given, other._line.given
        gamma = mine.period is None and isinstance(theirs.period, Constant | Gamma | None)
        if not (gamma or mine.period == theirs.period):
            return False
        if mine.pressure not in (None, theirs.pressure):
            return False
        for effect, design in other._line.designs.items():
            people = self._line.people
            used = ~people.immune & (~people.index | (effect == "infectivity"))
            span = np.column_stack([used, self._line.designs[effect].matrix])[used]
            for values in design.matrix[used].T:
                rest = values - span @ np.linalg.lstsq(span, values, rcond=None)[0]
                if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(values):
                    return False
        return mine.size_exponent in (None, theirs.size_exponent)

    @cached_property
    def _prediction(self) -> Prediction:
        return predict(self._line, self._profiles.peak)

    @cached_property
    def _cells(self) -> Cells:
        people, patterns, rows = self._line.people, self._line.patterns, []
        cases = people.total(people.infected == 1).astype(np.int64)
        for size in np.unique(patterns.sizes).tolist():
            observed = np.bincount(cases[people.sizes == size], minlength=size + 1)
            alike = np.flatnonzero(patterns.sizes == size)
            expected = patterns.counts[alike] @ np.array([self._prediction.cases[k] for k in alike])
            possible = np.flatnonzero(observed + expected)
            rows += [(size, k, observed[k], expected[k]) for k in possible]
        columns = list(map(np.array, zip(*rows, strict=True)))
        names = ("size", "infected", "observed", "expected")
        return Cells(dict(zip(names, columns, strict=True)), columns[0])

    @cached_property
    def goodness(self) -> Goodness:
        """Pearson's test of `table`. Ratios cost it no degree of freedom, so it is approximate."""
        return pearson(self._cells, min(self._line.baseline, self._parameters))

    @property
    def references(self) -> dict[str, str]:
        """For each ratio of one category, such as "susceptibility:age[18+]", that of comparison."""
        return {
            f"{effect}:{design.names[k]}": term.variables[0].levels[0]
            for effect, design in self._line.designs.items()
            for term in design.terms
            if len(term.variables) == 1 and term.variables[0].levels
            for k in term.columns
        }

    def by(self, groups: Any) -> "pd.DataFrame":
        """Observed against expected cases, in groups that need not be in the formulas.

        Known index cases, the immune and those without a result are left out.

        Parameters
        ----------
        groups
            The name of a column of the line list, or a list of names.

        Returns
        -------
        pandas.DataFrame
            A row for each group: its `people`, and the `observed` and `expected` cases.
        """
        import pandas as pd

        names = list(groups) if checks.is_sequence(groups) else [groups]
        if not names:
            raise InputError(f"{CALLER}: groups is empty; name at least one column.")
        counted = self._counted
        keys = [column(self._frame, "groups", x)[counted].reset_index(drop=True) for x in names]
        each = {"people": 1, "observed": self._line.people.infected[counted].astype(np.int64)}
        table = pd.DataFrame(each | {"expected": self._prediction.risk[counted]})
        return table.groupby(keys, dropna=False, observed=True).sum()

    @property
    def _counted(self) -> np.ndarray:
        people = self._line.people
        return ~people.immune & ~people.index & ~np.isnan(people.infected)

    @cached_property
    def _groups(self) -> Columns:
        counted, rows = self._counted, []
        cases, risk = self._line.people.infected[counted], self._prediction.risk[counted]
        for variable in _variables(self._line):
            for label, member in _categories(variable, counted):
                sums = int(member.sum()), int(cases[member].sum()), risk[member].sum()
                rows.append((variable.name, label, *sums))
        names = ("covariate", "group", "people", "observed", "expected")
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=False))

    @property
    def _further(self) -> dict[str, Columns]:
        tests = {"tests": self._tests} if self._tests["term"].size else {}
        return tests | super()._further | ({"groups": self._groups} if self._groups else {})

    @cached_property
    def law(self) -> None:
        """None: households share no one distribution."""

    @cached_property
    def model(self) -> Model:
        """The fitted epidemic among the study's people, numbered in the order of their rows."""
        self._require_identified()
        period = self._line.given.period
        if period is None:
            rates = self._line.rates(self._profiles.peak)
            period = UNIT_PERIOD if math.isinf(self.params["shape"]) else rates.period
        outside = bool(self._line.given.pressure) or self.params.get("community_escape", 1) < 1
        return fitted_model(self._line, self._profiles.peak, self._prediction, period, outside)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the estimates should know."""
        if not (simulated := self._prediction.simulated):
            return super().notes
        return (
            *super().notes,
            f"For {count(simulated, 'large household')}, the expected counts come from {RUNS:,} "
            "simulated outbreaks each. The likelihood is exact for all.",
        )


class _Description(Likelihood):
    """The data and the model in words, and the crude rates."""

    def __init__(self, line: LineLikelihood) -> None:
        self._people = people = line.people
        period, pressure, exponent, truncated = line.given
        self.data = (
            f"{count(people.household.size - people.unlisted, 'person', 'people')} in "
            f"{count(len(people.labels), 'household')}, with {(people.infected == 1).sum():,} "
            "infected"
        )
        for number, words in (
            (people.index.sum(), "marked as index cases"),
            (people.immune.sum() - people.unlisted, "immune"),
            (np.isnan(people.infected).sum(), "without a result"),
            (people.unlisted, "more without a row"),
        ):
            self.data += f", {number:,} {words}" * bool(number)
        self.method = "exact likelihood, " + (f"period {period!r}" if period else "a gamma period")
        if pressure is not None:
            self.method += f", community escape fixed at {math.exp(-pressure):.6g}"
        self.method += f", size exponent fixed at {exponent:g}" if exponent else ""
        self.method += ", summed over who was the index case" * bool(people.prior.any())
        self.method += ", given a case in each household" * truncated
        references = [f"{x.name} = {x.levels[0] if x.levels else 0}" for x in _variables(line)]
        if references:
            self.notes = (
                f"The reference is {', '.join(references)}. The rates and probabilities are for "
                "such people. A ratio is against the reference category, or for one unit more.",
            )

    def contacts(self) -> Columns:
        people = self._people
        cases = people.total(people.infected == 1)
        first = np.maximum(people.total(people.index), 1)
        tested = people.total(~people.immune & ~np.isnan(people.infected))
        rows = np.array([people.sizes, np.ones(cases.size), tested - first, cases - first], int)
        return crude_rates(*rows[:, cases > 0])


def _variables(line: LineLikelihood) -> list[Variable]:
    """Each variable of the formulas, once for each reference that it is given."""
    found = (x for design in line.designs.values() for term in design.terms for x in term.variables)
    return list({(x.name, x.levels and x.levels[0]): x for x in found}.values())


def _categories(variable: Variable, counted: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """A variable's categories, or its quarters, with their members among those counted."""
    values = variable.values[counted]
    found = np.unique(values)
    if variable.levels:
        return [(variable.levels[int(x)], values == x) for x in found]
    if found.size <= _MOST_GROUPS:
        return [(f"{x:g}", values == x) for x in found]
    quarter = np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values)
    members = [quarter == k for k in np.unique(quarter)]
    return [(f"{values[x].min():.4g} to {values[x].max():.4g}", x) for x in members]
