"""The mean final size from each possible index case."""

from typing import Any

import numpy as np

from epigraph.errors import warn
from epigraph.graph import clump_sizes
from epigraph.kernels import kernel
from epigraph.messages import Argument, Caller
from epigraph.model import Model, PersonArray, require_model
from epigraph.sampling import Sampler, as_seed
from epigraph.simulation.batch import Batch
from epigraph.simulation.search import Search, require_one_graph


@kernel
def _add_moments(sizes: np.ndarray, sums: np.ndarray) -> None:
    """Add one graph's clump sizes to the four rows of `sums`, which have a column for each person.

    The rows are the number of graphs in which the person is not immune, the sum of their sizes,
    and the sums of the high and the low 32 bits of the squared sizes. Whole numbers add up alike
    in any order, so the result does not depend on the workers; but whole squares could overflow.
    """
    for person in range(sizes.size):
        size = sizes[person]
        sums[0, person] += size > 0
        sums[1, person] += size
        sums[2, person] += (size * size) >> 32
        sums[3, person] += (size * size) & (2**32 - 1)


class _ClumpMoments(Search):
    """Sums for the mean and variance of each person's clump: all whom they would infect."""

    def begin(self, sampler: Sampler) -> np.ndarray:
        return np.zeros((4, sampler.model.n), np.int64)

    def answer(self, sampler: Sampler, run: int, sums: np.ndarray) -> None:
        _add_moments(clump_sizes(sampler.arcs(run), sampler.stop), sums)


def influence(
    model: Model,
    runs: int = 1000,
    *,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> PersonArray:
    """For each person, the mean final size if they alone were infected at the start.

    That is the mean size of their clump, so one contact graph serves everyone at once, and
    `model.initial` plays no part. Listed immune people get 0; the random immune are drawn from
    the others.

    Parameters
    ----------
    model
        The epidemic.
    runs
        The number of contact graphs.
    rng, workers, executor, progress
        As for `simulate`.

    Returns
    -------
    PersonArray
        An array in the order of `model.people`, with `.stderr` and `.to_pandas()`.

    Examples
    --------
    >>> import epigraph as eg
    >>> eg.influence(eg.Model(eg.Households([3, 1], p=1.0)), runs=10, rng=1)
    array([3., 3., 3., 1.])
    """
    require_model("influence", model)
    batch = Batch("influence", runs, as_seed(rng), workers, executor, progress)
    require_one_graph("influence", model)
    _, sums = batch.search(model.replace(initial=1), _ClumpMoments())
    counted, total, high_bits, low_bits = sums
    squares = high_bits * 2.0**32 + low_bits
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.divide(total, counted)
        stderr = np.sqrt(np.maximum(squares / counted - mean**2, 0) / (counted - 1))
    if model.immune_positions is not None:
        mean[model.immune_positions] = stderr[model.immune_positions] = 0
    if always_immune := np.isnan(mean).sum():
        warn(
            Caller("influence"),
            f"{always_immune:,} people were immune in every graph and get NaN; raise ",
            Argument("runs"),
            ".",
        )
    return PersonArray(mean, model.population, "influence", "simulation", stderr)
