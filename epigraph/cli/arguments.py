"""What was typed for an option, as the library's own values."""

import inspect
import re
from collections.abc import Collection
from typing import Any

from epigraph.errors import InputError, ModelError
from epigraph.model import Period, as_period
from epigraph.study_files import PERIODS, law


def parse_period(typed: str) -> Period:
    """A law typed as "gamma:2,4.1", as "Gamma(shape=2, mean=4.1)", or a constant as a number."""
    found = re.fullmatch(r"\s*([A-Za-z][\w.]*)\s*(?::(.*)|\((.*)\))?\s*", typed)
    kind, listed = (found[1], found[2] or found[3] or "") if found else ("Constant", typed)
    period = PERIODS.get(kind.title())
    names = list(inspect.signature(period).parameters) if period else []
    table: dict[str, Any] = {"kind": kind}
    for place, item in enumerate(listed.split(",") if listed.strip() else ()):
        name, _, value = item.rpartition("=")
        name = name.strip() or "".join(names[place : place + 1])
        if not name or name in table:
            raise InputError(
                f"--period {typed} is not understood. Write constant:VALUE, exponential:MEAN, "
                "gamma:SHAPE,MEAN, or a SciPy law with named arguments, such as "
                "scipy.stats.lognorm:s=0.5,scale=4."
            )
        table[name] = number("--period", value)
    try:
        return as_period(law("--period", table), "--period")
    except ModelError as error:
        raise InputError(
            f"--period {typed}: " * ("--period" not in str(error)) + str(error)
        ) from None


def check_folder(out: str | None, kind: str, asked: Collection[str] = ()) -> None:
    if out is not None:
        from epigraph.cli import report

        report.check(out, kind, asked)


def number(option: str, typed: str) -> float:
    try:
        return float(typed)
    except ValueError:
        raise InputError(f"{option}: {typed!r} is not a number.") from None
