"""Fit a household study with a row for each person, and covariates on who infects whom."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import InputError, ModelError
from epigraph.fit.columns import CALLER
from epigraph.fit.formulas import Design, design, parse
from epigraph.fit.likelihood import estimate_names, outside_pressure
from epigraph.fit.line_list_fit import LineListFit
from epigraph.fit.line_list_likelihood import Assumptions, LineLikelihood
from epigraph.fit.line_list_people import LineListPeople, read_people, with_unlisted
from epigraph.messages import (
    Argument,
    Caller,
    InPython,
    Message,
    Placeholder,
    Value,
)
from epigraph.model import UNIT_PERIOD, as_period, checks

if TYPE_CHECKING:
    import pandas as pd

_FAR_FROM_ZERO = 10
"""A covariate whose values lie so many times their spread from 0 gives a warning."""


def line_list(
    people: "pd.DataFrame",
    household: str = "household",
    infected: str = "infected",
    index: str | None = None,
    susceptibility: str | None = None,
    infectivity: str | None = None,
    community: str | None = None,
    size_exponent: float | str = 0,
    period: Any = UNIT_PERIOD,
    *,
    vaccine: str | None = None,
    immune: str | None = None,
    size: str | None = None,
    community_escape: float | str | None = None,
    truncated: bool = False,
) -> LineListFit:
    """Estimate who is more susceptible or infectious, from who was infected in each household.

    In a household of N, i contacts j at the rate `pair_rate` · N^(−`size_exponent`) ·
    infectivity_i · susceptibility_j, and j escapes infection from outside with probability
    `community_escape` to the power community_j. Each of the three factors is a product of ratios,
    one for each covariate. The likelihood is exact, and takes households as independent.

    Parameters
    ----------
    people
        A DataFrame with a row for every member of every household.
    household
        The column that names the household.
    infected
        The column of results: yes or no, true or false, 1 or 0, positive or negative, in any case.
        A blank is unknown, and both results are summed over.
    index
        The column that marks the index cases, or gives each member's probability of being the one
        index case, before the results are known. Or "unknown": each household has one, equally
        likely to be any of its cases.
    susceptibility, infectivity, community
        Formulas, such as `"child + vaccinated"`: columns joined by `+`, `:` and `*`, with
        `C(column, reference="level")`, `log(column)`, `I(column < 18)` and `I(column / 10)`. Text
        gives categories. Nothing in a formula is run as code.
    size_exponent
        A number, or "estimate". At 0 the rate between two people is the same in any household;
        at 1 it falls in proportion to the size.
    period
        The distribution of the infectious period, or "gamma" to estimate the shape of one with
        mean 1.
    vaccine
        The column of vaccination status, whose efficacy is wanted. If no formula names it, it is
        added to `susceptibility`, to `infectivity` and, where the escape is estimated, to
        `community`.
    immune
        The column that marks members who could not be infected. They count in N.
    size
        The column with N, if some members have no row. They neither catch nor pass on infection.
    community_escape, truncated
        As for `households`.

    Returns
    -------
    Fit
        With `pair_rate`, and `household_escape` if `size_exponent` is 0; whichever of
        `community_escape`, `size_exponent` and `shape` were estimated; ratios such as
        `susceptibility:child`; and for a vaccine, one minus its ratios as
        `efficacy_infection:…` and `efficacy_transmission:…`. It also has `tests` of the terms, and
        `by(column)` for observed against expected cases.

    References
    ----------
    Ball (1986).

    Addy, Longini and Haber (1991).

    Examples
    --------
    Couples with an index case, in which 20 of 50 unvaccinated partners were infected, and 10 of
    50 vaccinated ones:

    >>> import pandas as pd
    >>> partners = pd.DataFrame({"vaccinated": ["no"] * 50 + ["yes"] * 50, "index": "no"})
    >>> partners["infected"] = [1] * 20 + [0] * 30 + [1] * 10 + [0] * 40
    >>> people = pd.concat([partners, partners.assign(index="yes", infected=1)])
    >>> people["household"] = people.index
    >>> fit = line_list(people, index="index", susceptibility="vaccinated", vaccine="vaccinated")
    >>> round(fit.params["efficacy_infection:vaccinated"], 3)  # 1 − log(0.8) / log(0.6)
    0.563
    """
    import pandas as pd

    if not isinstance(people, pd.DataFrame) or people.empty:
        raise InputError(
            Caller(CALLER),
            Argument("people"),
            " must be a DataFrame with a row for each person, not ",
            "an empty one" if isinstance(people, pd.DataFrame) else Value(people),
            ".",
            InPython(" For a file, give pandas.read_csv(path)."),
        )
    members = read_people(people, household, infected, index, immune)
    frame, members = with_unlisted(people, members, size)
    warnings = list(members.warnings)
    known = None if isinstance(period, str) and period == "gamma" else as_period(period, CALLER)
    truncated = checks.flag(CALLER, "truncated", truncated)
    pressure = _pressure(members, community_escape, truncated, warnings)
    given = Assumptions(known, pressure, _exponent(size_exponent), truncated)
    if community is not None and pressure == 0 and not truncated:
        raise InputError(
            Caller(CALLER),
            Argument("community", community),
            " would change nothing, as there is no infection from outside. Add ",
            Argument("community_escape", "estimate"),
            ", or leave ",
            Argument("community"),
            " out.",
        )
    formulas = {
        "susceptibility": susceptibility,
        "infectivity": infectivity,
        "community": community,
    }
    designs = {
        effect: design(effect, formula, frame, members.affected_by(effect))
        for effect, formula in formulas.items()
    }
    vaccine_term = None
    if vaccine is not None:
        vaccine_term = _add_vaccine(vaccine, designs, formulas, frame, members, pressure is None)
    likelihood = LineLikelihood(members, designs, given)
    warnings += _extrapolation_warnings(likelihood)
    return LineListFit(likelihood, frame.copy(), vaccine_term, warnings)


def _extrapolation_warnings(likelihood: LineLikelihood) -> list[Message]:
    """A warning if the baseline rates are for people unlike any in the data, such as born in 0."""
    n_baseline = likelihood.n_baseline
    shifts = np.abs(likelihood.to_coefficients[:n_baseline, n_baseline:]).max(axis=0)
    far = [likelihood.names[n_baseline + k] for k in np.flatnonzero(shifts > _FAR_FROM_ZERO)]
    if not far:
        return []
    warning = Message(
        "The rates are for people whose covariates are 0, which is far outside the data for ",
        estimate_names(far),
        ". The ratios are sound; for useful rates, subtract a typical value.",
    )
    return [warning]


def _exponent(value: float | str) -> float | None:
    """The size exponent; None if it is to be estimated."""
    if isinstance(value, str) and value == "estimate":
        return None
    if isinstance(value, str) or not (checks.is_real(value) and abs(value) <= 10):
        raise ModelError(
            Caller(CALLER),
            Argument("size_exponent", value),
            " must be 'estimate', or a number from -10 to 10; it usually lies between 0 and 1.",
        )
    return float(value)


def _pressure(
    members: LineListPeople, escape: float | str | None, truncated: bool, warnings: list[Message]
) -> float | None:
    """The pressure from outside, or None if it is to be estimated.

    Raises if the data contradict the study's design, and adds to `warnings` if that looks wrong.
    """
    if not (members.at_risk & ~np.isnan(members.infected)).any():
        raise InputError(
            Caller(CALLER), "nobody but index cases and the immune has a result to fit."
        )
    # The households in which any case must be due to infection from outside
    unseeded = ~members.has_index_case & (members.per_household(members.at_risk) > 0)
    has_case = members.per_household(members.infected == 1) > 0
    if escape is None and unseeded.any() and members.has_index_case.any() and not truncated:
        warnings.append(
            Message(
                "There is no index case in ",
                members.name_first(unseeded),
                ", so infection from outside is estimated. If that is meant, say so with ",
                Argument("community_escape", "estimate"),
                ".",
            )
        )
    if escape is None:
        escape = "estimate" if unseeded.any() else 1.0
    pressure = outside_pressure(CALLER, escape)
    if truncated:
        if not unseeded.any():
            raise InputError(
                Caller(CALLER),
                Argument("truncated", True),
                " would change nothing, as every household has an index case.",
            )
        members.refuse(
            members.per_household(members.infected != 0) == 0,
            "has no case, but ",
            Argument("truncated", True),
            " says that such households went unobserved. Remove it, or leave ",
            Argument("truncated"),
            " out.",
        )
    elif pressure == 0:
        members.refuse(
            unseeded & has_case,
            "has a case but no index case, which ",
            Argument("community_escape", 1),
            " rules out. Give ",
            Argument("index"),
            ", or leave ",
            Argument("community_escape"),
            " out.",
        )
    elif unseeded.any() and has_case[unseeded].all() and not members.has_index_case.any():
        warnings.append(
            Message(
                "Every household has a case, which the fit puts down to infection from outside. If "
                "households were found through a case, give ",
                Argument("index", Placeholder("COLUMN")),
                ", ",
                Argument("index", "unknown"),
                " or ",
                Argument("truncated", True),
                ".",
            )
        )
    return pressure


def _add_vaccine(
    vaccine: str,
    designs: dict[str, Design],
    formulas: dict[str, str | None],
    frame: "pd.DataFrame",
    members: LineListPeople,
    escape_is_estimated: bool,
) -> str:
    """Add the vaccine to `designs`, unless a formula has it already. Returns its term's name."""
    skeleton, variables = parse("vaccine", vaccine, frame, members.at_risk)
    if skeleton != "x0":
        raise InputError(Caller(CALLER), Argument("vaccine", vaccine), " must name one column.")
    [status] = variables
    terms = [term for each in designs.values() for term in each.terms]
    if not any(x.source == status.source for term in terms for x in term.variables):
        effects = ["susceptibility", "infectivity"]
        if escape_is_estimated:
            effects.append("community")
        for effect in effects:
            formula = f"{formulas[effect]} + {vaccine}" if designs[effect].terms else vaccine
            designs[effect] = design(effect, formula, frame, members.affected_by(effect))

    at_home = designs["susceptibility"].terms + designs["infectivity"].terms
    found = [term.variables[0] for term in at_home if term.name == status.name]
    if not found:
        raise InputError(
            Caller(CALLER),
            Argument("vaccine", vaccine),
            " must be a term of ",
            Argument("susceptibility"),
            " or ",
            Argument("infectivity"),
            ", or else be in no formula.",
        )
    # An efficacy is against the reference category, so that must be the unvaccinated.
    asked = status.levels if vaccine.lstrip().startswith("C(") else None
    for variable in found:
        if variable.levels and (not variable.chosen or (asked and asked[0] != variable.levels[0])):
            formula = f"C({status.name}, reference='…')"
            raise InputError(
                Caller(CALLER),
                "it is not clear which of ",
                Value(variable.levels),
                f" means unvaccinated. Write {formula} wherever the column is named.",
            )
    return status.name
