"""Fit a household study with a row for each person, and covariates on who infects whom."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import InputError, ModelError
from epigraph.fit.columns import CALLER
from epigraph.fit.formulas import Design, design, parse
from epigraph.fit.likelihood import outside_pressure
from epigraph.fit.line_list_fit import LineListFit
from epigraph.fit.line_list_likelihood import Assumptions, LineLikelihood
from epigraph.fit.line_list_people import People, read_people, with_unlisted
from epigraph.model import UNIT_PERIOD, as_period, checks

if TYPE_CHECKING:
    import pandas as pd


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
        With `pair_rate`; whichever of `community_escape`, `size_exponent` and `shape` were
        estimated; ratios such as `susceptibility:child`; and for a vaccine, one minus its ratios as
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
            f"{CALLER}: people must be a DataFrame with a row for each person, not "
            f"{'an empty one' if isinstance(people, pd.DataFrame) else checks.show(people)}. For a "
            "file, give pandas.read_csv(path)."
        )
    study = read_people(people, household, infected, index, immune)
    people, study = with_unlisted(people, study, size)
    doubts = list(study.doubts)
    given = Assumptions(
        None if isinstance(period, str) and period == "gamma" else as_period(period, CALLER),
        _pressure(study, community_escape, checks.flag(CALLER, "truncated", truncated), doubts),
        _exponent(size_exponent),
        bool(truncated),
    )
    if community is not None and given.pressure == 0 and not truncated:
        raise InputError(
            f"{CALLER}: community={checks.show(community)} would change nothing, as there is no "
            "infection from outside. Add community_escape='estimate', or leave community out."
        )
    formulas = {
        "susceptibility": susceptibility,
        "infectivity": infectivity,
        "community": community,
    }
    designs, term = _designs(people, study, formulas, vaccine, given.pressure is None)
    line = LineLikelihood(study, designs, given)
    shifts = np.abs(line.to_coefficients[: line.baseline, line.baseline :]).max(axis=0)
    if far := [line.names[line.baseline + k] for k in np.flatnonzero(shifts > 10)]:
        doubts.append(
            "The rates are for people whose covariates are 0, which is far outside the data for "
            f"{', '.join(far)}. The ratios are sound; for useful rates, subtract a typical value."
        )
    return LineListFit(line, people.copy(), term, doubts)


def _exponent(value: Any) -> float | None:
    if isinstance(value, str) and value == "estimate":
        return None
    if not (checks.is_real(value) and abs(value) <= 10):
        raise ModelError(
            f"{CALLER}: size_exponent={checks.show(value)} must be 'estimate', or a number from -10 "
            "to 10; it usually lies between 0 and 1."
        )
    return float(value)


def _pressure(study: People, escape: Any, truncated: bool, doubts: list[str]) -> float | None:
    """The pressure from outside, once the design is seen to agree with the data."""
    at_risk = ~study.immune & ~study.index
    if not (at_risk & ~np.isnan(study.infected)).any():
        raise InputError(f"{CALLER}: nobody but index cases and the immune has a result to fit.")
    unseeded = ~study.seeded & (study.total(at_risk) > 0)
    cases = study.total(study.infected == 1) > 0
    if escape is None and unseeded.any() and study.seeded.any() and not truncated:
        doubts.append(
            f"There is no index case in {study.name(unseeded)}, so infection from outside is "
            "estimated. If that is meant, say so with community_escape='estimate'."
        )
    if escape is None:
        escape = "estimate" if unseeded.any() else 1.0
    pressure = outside_pressure(CALLER, escape)
    if truncated:
        if not unseeded.any():
            raise InputError(
                f"{CALLER}: truncated=True would change nothing, as every household has an index "
                "case."
            )
        study.refuse(
            study.total(study.infected != 0) == 0,
            "has no case, but truncated=True says that such households went unobserved. Remove "
            "it, or leave truncated out.",
        )
    elif pressure == 0:
        study.refuse(
            unseeded & cases,
            "has a case but no index case, which community_escape=1 rules out. Give index, or "
            "leave community_escape out.",
        )
    elif unseeded.any() and cases[unseeded].all() and not study.seeded.any():
        doubts.append(
            "Every household has a case, which the fit puts down to infection from outside. If "
            "households were found through a case, give index: a column (--index COLUMN) or "
            "'unknown'; or truncated=True (--truncated)."
        )
    return pressure


def _designs(
    frame: "pd.DataFrame", study: People, formulas: dict[str, Any], vaccine: Any, outside: bool
) -> tuple[dict[str, Design], str | None]:
    """The covariates of each effect, and the name of the vaccine's term."""
    at_risk = ~study.immune & ~study.index
    needed = {"susceptibility": at_risk, "infectivity": ~study.immune, "community": at_risk}
    designs = {x: design(x, formula, frame, needed[x]) for x, formula in formulas.items()}
    if vaccine is None:
        return designs, None
    skeleton, variables = parse("vaccine", vaccine, frame, at_risk)
    if skeleton != "x0":
        raise InputError(f"{CALLER}: vaccine={checks.show(vaccine)} must name one column.")
    name, terms = variables[0].name, [term for x in designs.values() for term in x.terms]
    if not any(x.source == variables[0].source for term in terms for x in term.variables):
        for effect in list(formulas)[: 2 + outside]:
            formula = f"{formulas[effect]} + {vaccine}" if designs[effect].terms else vaccine
            designs[effect] = design(effect, formula, frame, needed[effect])
    at_home = designs["susceptibility"].terms + designs["infectivity"].terms
    found = [term.variables[0] for term in at_home if term.name == name]
    if not found:
        raise InputError(
            f"{CALLER}: vaccine={checks.show(vaccine)} must be a term of susceptibility or "
            "infectivity, or else be in no formula."
        )
    for variable in found:
        asked = variables[0].levels if vaccine.lstrip().startswith("C(") else None
        if variable.levels and (not variable.chosen or (asked and asked[0] != variable.levels[0])):
            raise InputError(
                f"{CALLER}: it is not clear which of {checks.show(variable.levels)} means "
                f"unvaccinated. Write C({name}, reference='…') wherever the column is named."
            )
    return designs, name
