"""The columns that the tables of studies share."""

import math
from typing import Any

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


def theory_columns(model: Model, seed: int) -> dict[str, Any]:
    """What theory gives: NaN where it does not apply, with its reasons and warnings in a note."""
    row: dict[str, Any] = {}
    notes = []
    with held_warnings() as warnings:
        for name in _THEORY:
            try:
                row[f"theory_{name}"] = float(getattr(theory, name)(model, rng=seed))
            except NoTheoryError as error:
                row[f"theory_{name}"] = math.nan
                notes.append(error.message)
    # A table and its files hold plain text. Several quantities often share one reason.
    return row | {"theory_note": " ".join(map(str, dict.fromkeys([*notes, *warnings])))}


def reserved_columns() -> set[str]:
    """The column names that a sweep's parameter may not take. It may be called `n`."""
    settings = {"runs", "seed", "major_threshold"}
    estimates = {f"{name}{end}" for name in ESTIMATES for end in ("", "_low", "_high")}
    return settings | estimates | {f"theory_{name}" for name in (*_THEORY, "note")}
