"""The columns that the tables of studies share."""

import math
from typing import Any, NamedTuple

from epigraph import theory
from epigraph.errors import NoTheoryError, held_warnings
from epigraph.model import Model
from epigraph.simulation import ESTIMATES, Summary

_THEORY = ("r0", "r_star", "outbreak_probability", "attack_rate")


def simulation_columns(summary: Summary) -> dict[str, Any]:
    """The settings of a simulation, and its estimates with their intervals."""
    row: dict[str, Any] = {"n": summary.n, "runs": summary.runs, "seed": summary.seed}
    row["major_threshold"] = summary.major_threshold
    for name in ESTIMATES:
        row |= getattr(summary, name).columns(name)
    return row


class TheoryResults(NamedTuple):
    """What theory says of the quantities in a table."""

    values: dict[str, float]
    """NaN where it does not apply."""
    reasons: dict[str, str]
    """Why it does not, for each of those."""
    warnings: list[str]


def theory_results(model: Model, seed: int) -> TheoryResults:
    """Theory's values for a row of a table, with its messages."""
    values, reasons = {}, {}
    with held_warnings() as warnings:
        for name in _THEORY:
            try:
                values[name] = float(getattr(theory, name)(model, rng=seed))
            except NoTheoryError as error:
                values[name], reasons[name] = math.nan, error.message
    return TheoryResults(values, dict(reasons), warnings)


def theory_columns(model: Model, seed: int) -> dict[str, Any]:
    """Those values as columns, with the reasons and warnings in a note."""
    values, reasons, warnings = theory_results(model, seed)
    # A table and its files hold plain text. Several quantities often share one reason.
    note = " ".join(map(str, dict.fromkeys([*reasons.values(), *warnings])))
    return {f"theory_{name}": value for name, value in values.items()} | {"theory_note": note}


def reserved_columns() -> set[str]:
    """The column names that a sweep's parameter may not take. It may be called `n`."""
    settings = {"runs", "seed", "major_threshold"}
    estimates = {f"{name}{end}" for name in ESTIMATES for end in ("", "_low", "_high")}
    return settings | estimates | {f"theory_{name}" for name in (*_THEORY, "note")}
