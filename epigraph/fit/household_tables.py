"""Fit final sizes in households (Longini and Koopman 1982; Addy, Longini and Haber 1991).

Each member escapes infection from outside with probability exp(−pressure), independently, and the
outbreak then runs its course at home. `exact.chain` gives the distribution of the number infected,
so households with the same numbers of susceptibles and index cases have multinomial counts.
"""

import math
from typing import Any, ClassVar, Self

import numpy as np

from epigraph.errors import InputError
from epigraph.exact import chain
from epigraph.fit.fit_result import Fit
from epigraph.fit.household_counts import CALLER, Counts, count_households
from epigraph.fit.likelihood import (
    MIN_PRESSURE,
    Cells,
    Columns,
    Likelihood,
    Quantity,
    crude_rates,
    floored_log,
    outside_pressure,
)
from epigraph.fit.likelihood_surface import Point
from epigraph.fit.models import household_model
from epigraph.fit.renamed_attributes import RenamedAttributes
from epigraph.messages import (
    About,
    Argument,
    Caller,
    InPython,
    Message,
)
from epigraph.model import UNIT_PERIOD, Global, Model, Period, as_period, checks
from epigraph.theory import household_r_star

_MAJOR_OUTBREAK_NOTE = Message(
    About(("global_rate", "r_star")),
    InPython("global_rate and r_star", otherwise="The global rate and R*"),
    " suppose a major outbreak in a population of such households, so ",
    InPython("r_star", otherwise="R*"),
    " is never below 1.",
)


def households(
    table: Any,
    *,
    period: Any = UNIT_PERIOD,
    index_cases: int | None = None,
    community_escape: float | str | None = None,
    truncated: bool = False,
) -> Fit:
    """Estimate transmission within households and from the community, by exact likelihood.

    Households are taken as independent, as in a small sample from a large population.

    Parameters
    ----------
    table
        `{(susceptibles, infected): households}`, or a DataFrame with the columns `susceptibles` and
        `infected` and a row per household, or a row per cell and a column `households`. Index
        cases count in neither number; if they vary, give them as a third part of the key, or as a
        column `index_cases`.
    period
        The distribution of the infectious period, which final sizes cannot reveal.
    index_cases
        The number of known initial infectives in every household. The default is none.
    community_escape
        The probability of escaping infection from outside: a number, or "estimate". By default it
        is 1 if every household has an index case, and estimated otherwise.
    truncated
        Households were only observed if someone in them was infected.

    Returns
    -------
    Fit
        With `community_escape` (if estimated), `pair_rate` and `household_escape`, the chance of
        escaping one infected housemate. Without index cases, also the `global_rate` and `r_star`
        of a population of such households in which a major outbreak gives that community escape
        (Ball, Mollison and Scalia-Tomba 1997). `secondary_attack` has the chance of infecting one
        housemate beside the crude secondary attack rate, by household size.

    References
    ----------
    Longini and Koopman (1982).

    Addy, Longini and Haber (1991).

    Ball, Mollison and Scalia-Tomba (1997).

    Examples
    --------
    Measles in Providence, in households of three with one index case:

    >>> measles = households({(2, 0): 34, (2, 1): 25, (2, 2): 275}, index_cases=1)
    >>> [round(x["household_escape"], 3) for x in (measles.params, measles.stderr)]
    [0.272, 0.018]
    """
    counts = count_households(table, index_cases)
    period = as_period(period, CALLER)
    truncated = checks.flag(CALLER, "truncated", truncated)
    # The counts of the households without an index case
    unseeded = [row for (susceptibles, index), row in counts.items() if susceptibles and not index]
    if community_escape is None:
        community_escape = "estimate" if unseeded else 1.0
    pressure = outside_pressure(CALLER, community_escape)
    if truncated and not unseeded:
        raise InputError(
            Caller(CALLER),
            Argument("truncated", True),
            " would change nothing, as every household has an index case.",
        )
    if truncated and (uninfected := sum(row[0] for row in unseeded)):
        raise InputError(
            Caller(CALLER),
            Argument("truncated", True),
            " says that households with no case went unobserved, but the table has "
            f"{uninfected:,} of them. Remove them, or leave ",
            Argument("truncated"),
            " out.",
        )
    if pressure == 0 and not truncated and any(row[1:].any() for row in unseeded):
        raise InputError(
            Caller(CALLER),
            "with ",
            Argument("community_escape", 1),
            ", a household with no index case cannot have a case. Give ",
            Argument("index_cases"),
            ", or leave ",
            Argument("community_escape"),
            " out.",
        )
    return Fit(_HouseholdLikelihood(counts, period, pressure, truncated))


class _HouseholdLikelihood(Likelihood, RenamedAttributes):
    """The parameters are the pressure from outside, unless it is given, and the pair rate."""

    kind = "households"
    _RENAMED: ClassVar = {
        "everyone": "all_counts",
        "population": "reports_r_star",
        "seeded": "has_index_cases",
    }

    def __init__(
        self, counts: Counts, period: Period, pressure: float | None, truncated: bool
    ) -> None:
        # Households of nothing but index cases belong to the model, but not to the likelihood.
        self.all_counts = {key: row for key, row in counts.items() if sum(key)}
        self.counts = {key: row for key, row in counts.items() if key[0]}
        self.period = period
        self.pressure = pressure
        self.truncated = truncated
        self.has_index_cases = any(index for _, index in counts)
        self.freedom = sum(size - self._least_infected(index) for size, index in self.counts)
        people = sum(size * int(row.sum()) for (size, _), row in self.counts.items())
        cases = sum(int(row @ np.arange(row.size)) for row in self.counts.values())
        total = sum(int(row.sum()) for row in self.all_counts.values())
        attack = (cases + 0.5) / (people + 1)
        pair_rate = period.pair_rate(min(0.5, 0.5 * total / people) * period.positive_probability)
        self.start = (attack / 2, pair_rate) if pressure is None else (pair_rate,)
        self.data = f"{total:,} households, with {cases:,} of {people:,} susceptibles infected"
        self.method = f"exact likelihood, period {period!r}"
        if pressure is not None:
            self.method += f", community escape fixed at {math.exp(-pressure):.6g}"
        if truncated:
            self.method += ", given a case in each household"
        self.reports_r_star = (
            not self.has_index_cases and pressure != 0 and math.isfinite(period.mean)
        )
        if self.reports_r_star:
            self.notes = (_MAJOR_OUTBREAK_NOTE,)

    def _least_infected(self, index_cases: int) -> int:
        """The fewest new cases with which a household is observed."""
        return 1 if self.truncated and not index_cases else 0

    def warnings(self, point: Point) -> tuple[Message, ...]:
        unseeded = [row for (_, index), row in self.counts.items() if not index]
        if self.truncated or not unseeded or any(row[0] for row in unseeded):
            return ()
        warning = Message(
            "Every household without an index case" if self.has_index_cases else "Every household",
            " has a case, which the fit puts down to infection from outside. If households were "
            "found through a case, ",
            Argument("index_cases"),
            " or ",
            Argument("truncated"),
            " is probably meant: ",
            Argument("index_cases", 1),
            ", with that case left out of both numbers, or ",
            Argument("truncated", True),
            ".",
        )
        return (warning,)

    def _pressure_and_pair_rate(self, point: Point) -> tuple[float, float]:
        pressure = point[0] if self.pressure is None else self.pressure
        return pressure, point[-1]

    def _distribution(self, key: tuple[int, int], pressure: float, pair_rate: float) -> np.ndarray:
        """The chances of 0, 1, … new cases, for a key of (susceptibles, index cases)."""
        return chain(*key, pair_rate, self.period, pressure=pressure).new_cases

    def _observed_distribution(self, key: tuple[int, int], point: Point) -> np.ndarray:
        """The same, given that the household is observed."""
        pressure, pair_rate = self._pressure_and_pair_rate(point)
        if not self._least_infected(key[1]):
            return self._distribution(key, pressure, pair_rate)
        chances = self._distribution(key, max(pressure, MIN_PRESSURE), pair_rate)
        chances[0] = 0
        return chances / chances.sum()

    def __call__(self, point: Point) -> float:
        return math.fsum(
            row @ floored_log(self._observed_distribution(key, point))
            for key, row in self.counts.items()
        )

    def _population_counts(self, pressure: float) -> dict[tuple[int, int], float]:
        """The number of households of each kind, those that went unobserved included."""
        numbers = {}
        for (size, index), row in self.all_counts.items():
            chance_observed = 1.0
            if self._least_infected(index) and pressure > 0:
                chance_observed = -math.expm1(-size * pressure)
            numbers[size, index] = row.sum() / chance_observed
        return numbers

    def _r_global(self, point: Point) -> float:
        """R_G, a case's mean number of global contacts, from pressure = R_G · attack rate."""
        pressure, pair_rate = self._pressure_and_pair_rate(point)
        pressure = max(pressure, MIN_PRESSURE)
        people = cases = 0.0
        for (size, index), count in self._population_counts(pressure).items():
            chances = self._distribution((size, index), pressure, pair_rate)
            people += count * (size + index)
            cases += count * (index + chances @ np.arange(size + 1))
        return pressure * people / cases

    def _r_star(self, point: Point) -> float:
        pressure, pair_rate = self._pressure_and_pair_rate(point)
        households = self._population_counts(max(pressure, MIN_PRESSURE)).items()
        numbers = [(size + index, count) for (size, index), count in households]
        return household_r_star(self._r_global(point), numbers, pair_rate, self.period)

    def _global_rate(self, point: Point) -> float:
        return self._r_global(point) / self.period.mean

    def quantities(self) -> dict[str, Quantity]:
        last = len(self.start) - 1
        found = {}
        if self.pressure is None:
            found["community_escape"] = Quantity(lambda x: math.exp(-x[0]), 0)
        found["pair_rate"] = Quantity(lambda x: x[-1], last)
        found["household_escape"] = Quantity(lambda x: self.period.laplace(x[-1]), last)
        if self.reports_r_star:
            parameter = None if self.pressure is None else 0
            found["global_rate"] = Quantity(self._global_rate, parameter)
            found["r_star"] = Quantity(self._r_star, parameter)
        return found

    def cells(self, point: Point) -> Cells:
        rows = []
        for group, (key, row) in enumerate(self.counts.items()):
            expected = row.sum() * self._observed_distribution(key, point)
            first = self._least_infected(key[1])
            rows += [(group, *key, k, row[k], expected[k]) for k in range(first, row.size)]
        names = ("susceptibles", "index_cases", "infected", "observed", "expected")
        groups, *columns = map(np.array, zip(*rows, strict=True))
        table = dict(zip(names, columns, strict=True))
        if not self.has_index_cases:
            del table["index_cases"]
        return Cells(table, groups)

    def contains(self, other: Self) -> bool:
        return self.period == other.period

    def crude_attack_rates(self) -> Columns:
        rows = []
        for (size, index), row in self.counts.items():
            # Without an index case, one of the cases is taken as the first.
            first = 0 if index else 1
            rows += [
                (size + index, row[k], size - first, k - first) for k in range(first, row.size)
            ]
        return crude_rates(*np.array(rows).T)

    def model(self, point: Point) -> Model:
        pressure, pair_rate = self._pressure_and_pair_rate(point)
        counts = {
            (size + index, index): round(count)
            for (size, index), count in self._population_counts(pressure).items()
        }
        if not pressure:
            return household_model(counts, pair_rate, self.period)
        rate = self._global_rate(point)
        if not 0 < rate < math.inf:
            raise InputError(
                Caller(CALLER),
                "no finite global rate gives a community escape of "
                f"{math.exp(-pressure):.4g} with ",
                Argument("period", self.period),
                ", so there is no model.",
            )
        return household_model(counts, pair_rate, self.period, Global(rate=rate))


_Households = _HouseholdLikelihood  # its name in the pickles of releases up to 0.3.1
