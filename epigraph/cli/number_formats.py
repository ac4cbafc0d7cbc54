"""Number formatting."""

import math
from collections.abc import Sequence


def format_number(value: float | None, digits: int = 4) -> str:
    """A number to so many digits, or to the unit if it is large; nothing if it is missing."""
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinite"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def percent(share: float) -> str:
    """A share, with the digits that tell it from none and from all."""
    # A share near 0 or 1 gets as many decimals as it takes not to round to either.
    gap = min(share, 1 - share)
    if gap <= 1e-12:
        return f"{abs(share):.0%}"
    return f"{share:.{max(1, -1 - math.floor(math.log10(gap)))}%}"


def interval_note(low: str, high: str) -> str:
    """A 95% interval, to follow an estimate in a sentence; nothing if its ends say no more."""
    return f" (95% interval {low} to {high})" if low and high and low != high else ""


def percent_with_interval(estimate: float, low: float, high: float) -> str:
    """A share with its interval, if it has one."""
    return percent(estimate) + (
        "" if math.isnan(low) else interval_note(percent(low), percent(high))
    )


def listing(items: Sequence[str], most: int = 8) -> str:
    """Items as in "a, b and c", of which only the first are named."""
    named = list(items[:most])
    if len(items) > most:
        named.append(f"{len(items) - most:,} more")
    return f"{', '.join(named[:-1])} and {named[-1]}" if len(named) > 1 else "".join(named)
