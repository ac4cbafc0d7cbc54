"""The result of `fit.line_list`: a `Fit` with many parameters, tests of terms, and groups."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from epigraph.display import count
from epigraph.errors import InputError, warn
from epigraph.fit.columns import CALLER, column
from epigraph.fit.fit_result import Fit
from epigraph.fit.formulas import Variable
from epigraph.fit.goodness import Goodness, chi_square, pearson
from epigraph.fit.likelihood import Cells, Columns, Likelihood, crude_rates, estimate_names
from epigraph.fit.line_list_likelihood import LineLikelihood
from epigraph.fit.line_list_people import LineListPeople
from epigraph.fit.predictions import RUNS, Prediction, fitted_model, predict
from epigraph.fit.profile_likelihood import Profiles
from epigraph.fit.quantities import Reported, between_housemates, reported
from epigraph.messages import (
    Argument,
    Caller,
    Message,
)
from epigraph.model import UNIT_PERIOD, Constant, Gamma, Model, checks

if TYPE_CHECKING:
    import pandas as pd

_MOST_GROUPS = 6
"""A covariate with more distinct numbers than this is cut at its quartiles for the report."""


class LineListFit(Fit):
    """A `Fit` that also has `tests`, `references` and `by`."""

    # `Fit.__init__` is not called, since it would search with a `Surface`. This class has
    # `Profiles` instead, and overrides every method that would use the surface.
    def __init__(
        self,
        line: LineLikelihood,
        frame: "pd.DataFrame",
        vaccine: str | None,
        warnings: list[Message],
    ) -> None:
        self._line = line  # the likelihood of the line list
        self._frame = frame
        self._likelihood = _LineListDescription(line)  # only the words of the report
        self._reported = reported(line, vaccine)
        profiles = Profiles(line, line.start, [x.link for x in self._reported.values()])
        self._profiles = profiles
        self.kind = "line_list"
        self.method = self._likelihood.method
        self.loglik = profiles.max_loglik
        self._n_parameters = profiles.rank
        best = {name: profiles.estimate(x.link) for name, x in self._reported.items()}
        if not profiles.rank:
            raise InputError(
                Caller(CALLER),
                f"the data ({self._likelihood.data}) cannot identify ",
                estimate_names(line.names, " or "),
                ": different values fit equally well. It takes more varied data, such as larger "
                "households.",
            )
        self.unidentified = tuple(name for name, x in best.items() if math.isnan(x))
        self.on_boundary = tuple(name for name, x in best.items() if math.isinf(x))
        self.params = {name: self._reported[name].of(x) for name, x in best.items()}
        self._issue([*warnings, *self._unidentified_warnings(), *self._separation_warnings()])

    def _separation_warnings(self) -> list[Message]:
        """A warning if the coefficient of a covariate, or of household size, is infinite."""
        coefficients = {"size_exponent", *self._line.names[self._line.n_baseline :]}
        separated = [name for name in self.on_boundary if name in coefficients]
        if not separated:
            return []
        warning = Message(
            "The fit keeps improving as ",
            estimate_names(separated),
            " goes to the end of its range, as when a covariate separates the cases from the rest, "
            "or the data are few. Quote the interval, not the estimate.",
        )
        return [warning]

    @cached_property
    def stderr(self) -> dict[str, float]:
        """Standard errors, from the observed information; NaN on a boundary."""
        without_error = self.unidentified + self.on_boundary
        return {
            name: math.nan if name in without_error else self._profiles.stderr(quantity)
            for name, quantity in self._reported.items()
        }

    @cached_property
    def _certain(self) -> bool:
        """Whether the estimate gives the data a probability of 1.

        It is enough that it fixes the number of cases of each type in each household. The data are
        then one of so many equally likely outcomes, and the log-likelihood is −`log_ways`. Wilks's
        theorem fails in both cases, so intervals take the exact bound of `_loglik_drop`.
        """
        gap = min(abs(self.loglik), abs(self.loglik + self._line.patterns.log_ways()))
        return gap < self._profiles.tolerance

    def _profile_interval(self, name: str, drop: float) -> tuple[float, float]:
        return self._interval_of(self._reported[name], drop)

    def _interval_of(self, quantity: Reported, drop: float) -> tuple[float, float]:
        low, high = sorted(map(quantity.of, self._profiles.profile_interval(quantity.link, drop)))
        if self._profiles.higher_elsewhere:
            warn(
                Caller(CALLER),
                "the likelihood has a higher peak than the one reported. Fit fewer parameters.",
            )
        return low, high

    def _transmission_probability(self, size: int) -> tuple[float, float, float]:
        quantity = between_housemates(self._line, size, "contact")
        best = quantity.of(self._profiles.estimate(quantity.link))
        return best, *self._interval_of(quantity, self._loglik_drop(0.95))

    @property
    def tests(self) -> "pd.DataFrame":
        """A likelihood-ratio test of each term, and the `aic` of the fit without it.

        A term that is part of an interaction is not tested.
        """
        import pandas as pd

        return pd.DataFrame(self._tests).set_index("term")

    @cached_property
    def _tests(self) -> Columns:
        terms = _testable_terms(self._line)
        tests = []
        for parameters in terms.values():
            gain = self.loglik - self._profiles.max_loglik_without(parameters)
            freedom = self._profiles.degrees_of_freedom(parameters)
            tests.append(chi_square(2 * max(gain, 0.0), freedom))
        found = {"term": np.array(list(terms), dtype=object)}
        found |= {name: np.array([getattr(x, name) for x in tests]) for name in Goodness._fields}
        return found | {"aic": self.aic + found["statistic"] - 2 * found["degrees_of_freedom"]}

    def _same_data(self, other: Self) -> bool:
        mine, theirs = self._line, other._line
        return mine.given.truncated == theirs.given.truncated and all(
            np.array_equal(getattr(mine.people, name), getattr(theirs.people, name), equal_nan=True)
            for name in ("household", "infected", "immune", "index", "prior")
        )

    def _contains(self, other: Self) -> bool:
        mine, theirs = self._line.given, other._line.given
        # A period that is estimated covers every gamma, and a constant one as their limit.
        gamma = mine.period is None and isinstance(theirs.period, Constant | Gamma | None)
        if not (gamma or mine.period == theirs.period):
            return False
        if mine.pressure not in (None, theirs.pressure):
            return False
        # Each of their covariates must be a linear combination of ours and a constant.
        for effect, design in other._line.designs.items():
            used = self._line.people.affected_by(effect)
            basis = np.column_stack([np.ones(used.size), self._line.designs[effect].matrix])[used]
            for values in design.matrix[used].T:
                residual = values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0]
                if np.linalg.norm(residual) > 1e-7 * np.linalg.norm(values):
                    return False
        return mine.size_exponent in (None, theirs.size_exponent)

    @cached_property
    def _prediction(self) -> Prediction:
        return predict(self._line, self._profiles.peak)

    @cached_property
    def _cells(self) -> Cells:
        """The households of each size, by their number of positive results."""
        people, patterns = self._line.people, self._line.patterns
        rows = []
        cases = people.per_household(people.infected == 1).astype(np.int64)
        for size in np.unique(patterns.sizes).tolist():
            observed = np.bincount(cases[people.sizes == size], minlength=size + 1)
            alike = np.flatnonzero(patterns.sizes == size)
            expected = patterns.counts[alike] @ np.array([self._prediction.cases[k] for k in alike])
            possible = np.flatnonzero(observed + expected)
            rows += [(size, k, observed[k], expected[k]) for k in possible]
        columns = list(map(np.array, zip(*rows, strict=True)))
        names = ("size", "infected", "observed", "expected")
        return Cells(dict(zip(names, columns, strict=True)), groups=columns[0])

    @cached_property
    def goodness(self) -> Goodness:
        """Pearson's test of `table`. Ratios cost it no degree of freedom, so it is approximate."""
        return pearson(self._cells, min(self._line.n_baseline, self._n_parameters))

    @property
    def references(self) -> dict[str, str]:
        """The reference category of each ratio such as "susceptibility:age[18+]"."""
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
            raise InputError(
                Caller(CALLER), Argument("groups"), " is empty; name at least one column."
            )
        counted = self._counted
        keys = [column(self._frame, "groups", x)[counted].reset_index(drop=True) for x in names]
        each = {"people": 1, "observed": self._line.people.infected[counted].astype(np.int64)}
        table = pd.DataFrame(each | {"expected": self._prediction.risk[counted]})
        return table.groupby(keys, dropna=False, observed=True).sum()

    @property
    def _counted(self) -> np.ndarray:
        """Whether each person counts in a table of groups."""
        people = self._line.people
        return people.at_risk & ~np.isnan(people.infected)

    @cached_property
    def _groups(self) -> Columns:
        """The observed and expected cases in each category of each covariate."""
        counted = self._counted
        cases = self._line.people.infected[counted]
        risk = self._prediction.risk[counted]
        rows = []
        for variable in _variables(self._line):
            for label, member in _categories(variable, counted):
                sums = int(member.sum()), int(cases[member].sum()), risk[member].sum()
                rows.append((variable.name, label, *sums))
        names = ("covariate", "group", "people", "observed", "expected")
        if not rows:
            return {}
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))

    @property
    def _extra_tables(self) -> dict[str, Columns]:
        tables = {}
        if self._tests["term"].size:
            tables["tests"] = self._tests
        tables |= super()._extra_tables
        if self._groups:
            tables["groups"] = self._groups
        return tables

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


class _LineListDescription(Likelihood):
    """What `Fit` asks of its `Likelihood` for a report: words, notes and the crude rates.

    It has no log-likelihood; that is the fit's `LineLikelihood`.
    """

    def __init__(self, line: LineLikelihood) -> None:
        self._people = line.people
        self.data = _describe_data(line.people)
        self.method = _describe_method(line)
        references = [f"{x.name} = {x.levels[0] if x.levels else 0}" for x in _variables(line)]
        if references:
            self.notes = (
                f"The reference is {', '.join(references)}. The rates and probabilities are for "
                "such people. A ratio is against the reference category, or for one unit more.",
            )

    def crude_attack_rates(self) -> Columns:
        people = self._people
        cases = people.per_household(people.infected == 1)
        # Without a known index case, one of the cases is taken as the first.
        first = np.maximum(people.per_household(people.index), 1)
        tested = people.per_household(~people.immune & ~np.isnan(people.infected))
        rows = np.array([people.sizes, np.ones(cases.size), tested - first, cases - first], int)
        return crude_rates(*rows[:, cases > 0])


_Description = _LineListDescription  # its name in the pickles of releases up to 0.3.1


def _describe_data(people: LineListPeople) -> str:
    listed = count(people.household.size - people.unlisted, "person", "people")
    phrases = [
        f"{listed} in {count(len(people.labels), 'household')}",
        f"with {(people.infected == 1).sum():,} infected",
    ]
    for number, words in (
        (people.index.sum(), "marked as index cases"),
        (people.immune.sum() - people.unlisted, "immune"),
        (np.isnan(people.infected).sum(), "without a result"),
        (people.unlisted, "more without a row"),
    ):
        if number:
            phrases.append(f"{number:,} {words}")
    return ", ".join(phrases)


def _describe_method(line: LineLikelihood) -> str:
    period, pressure, exponent, truncated = line.given
    phrases = ["exact likelihood", f"period {period!r}" if period else "a gamma period"]
    if pressure is not None:
        phrases.append(f"community escape fixed at {math.exp(-pressure):.6g}")
    if exponent:
        phrases.append(f"size exponent fixed at {exponent:g}")
    if line.people.prior.any():
        phrases.append("summed over who was the index case")
    if truncated:
        phrases.append("given a case in each household")
    return ", ".join(phrases)


def _testable_terms(line: LineLikelihood) -> dict[str, list[int]]:
    """The positions of the parameters of each term that is not part of an interaction."""
    terms = {}
    if "size_exponent" in line.names:
        terms["size_exponent"] = [line.names.index("size_exponent")]
    for effect, design in line.designs.items():
        first = line.first_coefficient[effect]
        variables = [{x.name for x in term.variables} for term in design.terms]
        for term, own in zip(design.terms, variables, strict=True):
            if not any(own < other for other in variables):
                terms[f"{effect}:{term.name}"] = [first + k for k in term.columns]
    return terms


def _variables(line: LineLikelihood) -> list[Variable]:
    """Each variable of the formulas, once for each reference that it is given."""
    found = {}
    for design in line.designs.values():
        for term in design.terms:
            for variable in term.variables:
                reference = variable.levels[0] if variable.levels else None
                found[variable.name, reference] = variable
    return list(found.values())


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
