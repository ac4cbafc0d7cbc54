"""Measure an epidemic threshold from final sizes over a grid of strengths.

With S the number of new cases, E[S²]/E[S] is the size of the outbreak that a typical case belongs
to: percolation theory's mean cluster size. Among h susceptibles it stays bounded below the
threshold, is of order h above it, and on a random graph is of order h^(2/3) at it.
"""

import math

import numpy as np

from epigraph.errors import warn
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Model, critical_outbreak_size
from epigraph.theory import Estimate

_RESAMPLES = 200
_MOST_BLOCKS = 1000
"""The bootstrap resamples blocks of runs, so that its cost does not grow with their number."""
_METHOD = "simulation"


def measure_threshold(
    model: Model, points: np.ndarray, final_size: np.ndarray, seed: int
) -> Estimate:
    """The strength at which the mean cluster size reaches h^(2/3).

    `final_size` has a row for each run, and a column for each of `points`.
    """
    points, columns = np.unique(points, return_index=True)
    new_cases = final_size[:, columns] - float(model.n_initial)
    runs = len(new_cases)
    level = max(critical_outbreak_size(model.n_susceptible), 2)
    blocks = min(runs, _MOST_BLOCKS)
    block_starts = np.linspace(0, runs, blocks, endpoint=False).astype(int)
    totals = np.add.reduceat(new_cases, block_starts)
    squares = np.add.reduceat(new_cases**2, block_starts)

    def cluster_sizes(weights: np.ndarray) -> np.ndarray:
        """E[S²]/E[S] at each point, given a weight for each block; 1 where there are no cases."""
        return np.maximum(weights @ squares, 1) / np.maximum(weights @ totals, 1)

    sizes = cluster_sizes(np.ones(blocks))
    if not sizes[0] < level <= sizes.max():
        side = "large already at the first" if sizes[0] >= level else "still small at the last"
        warn(Caller("percolation"), f"outbreaks are {side} point, so the grid holds no threshold.")
        return Estimate(math.nan, math.nan, _METHOD)
    _warn_of_bias(model, runs, level)
    value, step = _crossing(points, sizes, level)

    generator = np.random.default_rng(seed)
    resampled = generator.multinomial(blocks, np.full(blocks, 1 / blocks), _RESAMPLES)
    crossings = [_crossing(points, each, level)[0] for each in cluster_sizes(resampled)]
    sampling_error = np.std(crossings)
    # A finite population blurs the threshold: half or twice the level would serve as well.
    other_levels = [x for x in (level / 2, 2 * level) if x <= sizes.max()]
    blur = max(abs(_crossing(points, sizes, other)[0] - value) for other in other_levels)
    grid_error = step / math.sqrt(12)  # the standard deviation of a uniform place in the step
    return Estimate(value, math.hypot(sampling_error, blur, grid_error), _METHOD)


def _crossing(points: np.ndarray, sizes: np.ndarray, level: float) -> tuple[float, float]:
    """Where sizes first reach a level, or the nearer end of the grid; and the grid's step there."""
    if sizes.max() < level:
        return float(points[-1]), 0.0
    first_above = int(np.argmax(sizes >= level))
    if first_above == 0:
        return float(points[0]), 0.0
    step = slice(first_above - 1, first_above + 1)
    crossing = np.interp(math.log(level), np.log(sizes[step]), points[step])
    return float(crossing), float(np.ptp(points[step]))


def _warn_of_bias(model: Model, runs: int, level: float) -> None:
    """Warn if there are too many index cases, or too few in all the runs together.

    At the threshold, about one index case in h / `level` starts an outbreak of size `level`.
    """
    if model.n_initial * level > model.n_susceptible:
        warn(
            Caller("percolation"),
            f"{model.n_initial:,} index cases make large outbreaks even below the threshold, so "
            "it is measured too low. Use ",
            InPython("model.replace(initial=1)", otherwise=Argument("initial", 1)),
            ".",
        )
    elif runs * model.n_initial * level < model.n_susceptible:
        warn(
            Caller("percolation"),
            f"{runs:,} runs seldom include a large outbreak near the threshold, so it may be "
            f"measured too high. Use {model.n_susceptible / level:,.0f} or more.",
        )
