"""Parse the text of an option into the library's own values."""

import inspect
import re
from typing import Any

from epigraph.errors import InputError
from epigraph.model import Period, as_period
from epigraph.study_files import PERIODS, read_distribution, under_key


def parse_period(typed: str) -> Period:
    """A period typed as "gamma:2,4.1", as "Gamma(shape=2, mean=4.1)", or as a plain number."""
    found = re.fullmatch(r"\s*([A-Za-z][\w.]*)\s*(?::(.*)|\((.*)\))?\s*", typed)
    kind, listed = (found[1], found[2] or found[3] or "") if found else ("Constant", typed)
    period = PERIODS.get(kind.title())
    names = list(inspect.signature(period).parameters) if period else []
    table: dict[str, Any] = {"kind": kind}
    for place, item in enumerate(listed.split(",") if listed.strip() else ()):
        name, _, value = item.rpartition("=")
        name = name.strip()
        if not name and place < len(names):  # given by position
            name = names[place]
        if not name or name in table:
            raise InputError(
                f"--period {typed} is not understood. Write constant:VALUE, exponential:MEAN, "
                "gamma:SHAPE,MEAN, or a SciPy distribution with named arguments, such as "
                "scipy.stats.lognorm:s=0.5,scale=4."
            )
        table[name] = number("--period", value)
    with under_key(f"--period {typed}"):
        return as_period(read_distribution("--period", table))


def number(option: str, typed: str) -> float:
    try:
        return float(typed)
    except ValueError:
        raise InputError(f"{option}: {typed!r} is not a number.") from None
