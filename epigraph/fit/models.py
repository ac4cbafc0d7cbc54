"""Turn estimates into models."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from epigraph.model import Global, Households, Layer, Model, Period


def strength(pair_rate: float, period: Period) -> dict[str, Any]:
    """A layer's keyword for a pair rate, which may be infinite."""
    return {"p": period.positive_probability} if math.isinf(pair_rate) else {"pair_rate": pair_rate}


def mass_action(rate: float, period: Period) -> Global:
    """Homogeneous mixing at a rate that may be infinite."""
    return Global(**strength(rate, period)) if math.isinf(rate) else Global(rate=rate)


def household_model(
    counts: Mapping[tuple[int, int], int], pair_rate: float, period: Period, *others: Layer
) -> Model:
    """So many households of each (size, index cases), whose first members are the index cases."""
    if not any(index_cases for _, index_cases in counts):
        by_size = {size: count for (size, _), count in counts.items()}
        return Model(Households(by_size, **strength(pair_rate, period)), *others, period=period)
    sizes, index_cases = np.repeat(list(counts), list(counts.values()), axis=0).T
    # Each person's position within their household
    place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    initial = np.flatnonzero(place < np.repeat(index_cases, sizes))
    layer = Households(sizes, **strength(pair_rate, period))
    return Model(layer, *others, period=period, initial=initial)
