"""Run a model many times."""

from typing import Any

from epigraph.model import Model, require_model
from epigraph.sampling import as_seed
from epigraph.simulation.batch import Batch
from epigraph.simulation.outbreaks import Outbreaks, major_threshold


def simulate(
    model: Model,
    runs: int = 1000,
    *,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    major: float | None = None,
) -> Outbreaks:
    """Simulate the final outcome of many independent runs.

    Run k depends on the model, the seed and k alone: not on `runs`, `workers` or `executor`.

    Parameters
    ----------
    model
        The epidemic.
    runs
        The number of runs.
    rng
        A seed, a NumPy `Generator`, or None for a new seed. The result records the seed.
    workers
        The number of threads; by default one for each core.
    executor
        A `dask.distributed.Client` or a `concurrent.futures.Executor` to use instead of threads.
    progress
        Whether to show a progress bar; by default on a terminal, once a second has passed.
    major
        The least final size of a major outbreak: a count, or a fraction of n below 1. By default
        it is about 100 cases among 1,000 people: besides the index cases, h^(2/3) of the h people
        who are susceptible at the start.

    Returns
    -------
    Outbreaks
        The final size of each run, and the means to replay any.

    Examples
    --------
    >>> import epigraph as eg
    >>> runs = eg.simulate(eg.Model(eg.Global(rate=2.0), n=1000), runs=1000, rng=1)
    >>> print(f"{runs.final_size[runs.major].mean() / 1000:.1f}")
    0.8
    """
    threshold = major_threshold("simulate", require_model("simulate", model), major)
    batch = Batch("simulate", runs, as_seed(rng), workers, executor, progress)
    batch.check(model)
    [(_, _, tally)] = batch.run([model], 1, count_people=True)
    return Outbreaks(model, batch.seed, tally, threshold)
