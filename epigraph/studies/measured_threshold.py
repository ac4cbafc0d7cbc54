"""Measure an epidemic threshold from final sizes over a grid of strengths.

With S the number of new cases, E[S²]/E[S] is the size of the outbreak that a typical case belongs
to: percolation theory's mean cluster size. Among h susceptibles it stays bounded below the
threshold, is of order h above it, and on a random graph is of order h^(2/3) at it.
"""

import math

import numpy as np

from epigraph.errors import warn
from epigraph.model import Model, critical_outbreak_size
from epigraph.theory import Estimate

_RESAMPLES, _MOST_GROUPS = 200, 1000
_METHOD = "simulation"


def _crossing(points: np.ndarray, sizes: np.ndarray, level: float) -> tuple[float, float]:
    """Where sizes first reach a level, or the nearer end of the grid; and the grid's step there."""
    after = int(np.argmax(sizes >= level)) if sizes.max() >= level else points.size
    if not 0 < after < points.size:
        return float(points[min(after, points.size - 1)]), 0.0
    ends = slice(after - 1, after + 1)
    where = np.interp(math.log(level), np.log(sizes[ends]), points[ends])
    return float(where), float(np.ptp(points[ends]))


def measure_threshold(
    model: Model, points: np.ndarray, final_size: np.ndarray, seed: int
) -> Estimate:
    """The strength at which the mean cluster size reaches h^(2/3), given a row for each run."""
    points, columns = np.unique(points, return_index=True)
    cases, level = (
        final_size[:, columns] - float(model.n_initial),
        max(critical_outbreak_size(model.n_susceptible), 2),
    )
    firsts = np.linspace(0, len(cases), min(len(cases), _MOST_GROUPS), endpoint=False).astype(int)
    totals, squares = np.add.reduceat(cases, firsts), np.add.reduceat(cases**2, firsts)

    def cluster_sizes(weights: np.ndarray) -> np.ndarray:
        return np.maximum(weights @ squares, 1) / np.maximum(weights @ totals, 1)

    sizes = cluster_sizes(np.ones(firsts.size))
    if not sizes[0] < level <= sizes.max():
        side = "large already at the first" if sizes[0] >= level else "still small at the last"
        warn(f"percolation: outbreaks are {side} point, so the grid holds no threshold.")
        return Estimate(math.nan, math.nan, _METHOD)
    if model.n_initial * level > model.n_susceptible:
        warn(
            f"percolation: {model.n_initial:,} initial infectives make large outbreaks even below "
            "the threshold, so it is measured too low. Use model.replace(initial=1)."
        )
    elif len(cases) * model.n_initial * level < model.n_susceptible:
        warn(
            f"percolation: {len(cases):,} runs seldom include a large outbreak near the threshold, "
            f"so it may be measured too high. Use {model.n_susceptible / level:,.0f} or more."
        )
    value, step = _crossing(points, sizes, level)
    shares = np.full(firsts.size, 1 / firsts.size)
    resampled = cluster_sizes(
        np.random.default_rng(seed).multinomial(firsts.size, shares, _RESAMPLES)
    )
    sampling = np.std([_crossing(points, each, level)[0] for each in resampled])
    # A finite population blurs the threshold: half or twice the level would serve as well.
    others = [x for x in (level / 2, 2 * level) if x <= sizes.max()]
    blur = max(abs(_crossing(points, sizes, other)[0] - value) for other in others)
    return Estimate(value, math.hypot(sampling, blur, step / math.sqrt(12)), _METHOD)
