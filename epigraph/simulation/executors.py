"""Share runs among the workers of a Dask client or a `concurrent.futures` executor."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.model import Model, checks
from epigraph.sampling import Sampler, require_room_to_simulate
from epigraph.simulation.search import Found, Search, in_order
from epigraph.simulation.shipping import Depot, MissingPieceError, Parcel, unpack, whole_parcel

_TASKS_PER_SLOT = 4
_FEWEST_DASK_SLOTS = 4  # a queueing system may not have started any worker yet


def _task(parcel: Parcel, seed: int, search: Search, runs: Sequence[int]) -> tuple[np.ndarray, Any]:
    """On a worker: the answers for some runs, and their sums."""
    model = unpack(parcel)
    require_room_to_simulate(model, len(runs), 1, search.bytes_for(model))
    sampler = Sampler(model, seed)
    sums = search.begin(sampler)
    return search.answers(sampler, runs, sums), search.end(sums)


def check_executor(caller: str, executor: Any, workers: int | None) -> None:
    """Check the `executor=` and `workers=` arguments."""
    if executor is not None and not (isinstance(executor, Executor) or _is_dask(executor)):
        raise ModelError(
            f"{caller}: executor={checks.show(executor)} must be a dask.distributed.Client or a "
            "concurrent.futures.Executor. For an address or a cluster, pass Client(it)."
        )
    if executor is not None and workers is not None:
        raise ModelError(
            f"{caller}: give workers={checks.show(workers)} for threads here, or an executor, which "
            "has its own workers; not both."
        )


def _is_dask(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


@dataclass
class _Job:
    number: int
    model: Model
    parcel: Parcel
    answers: dict[int, np.ndarray] = field(default_factory=dict)
    sums: Any = None


def run_on_executor(
    executor: Any,
    models: Iterable[Model],
    seed: int,
    search: Search,
    runs: Sequence[int],
    report: Callable[[int], None],
) -> Iterator[tuple[int, Model, Found]]:
    """Do the runs of each model, and yield its number, itself and what was found as it finishes.

    The executor does the scheduling and the recovery from lost workers. Models are taken only as
    workers need them, so that a long sweep never holds many.
    """
    if _is_dask(executor):
        from epigraph.simulation.dask_depot import DaskDepot

        slots = max(sum(executor.nthreads().values()), _FEWEST_DASK_SLOTS)
        depot: Depot = DaskDepot(executor)
        executor = executor.get_executor(pure=False)
    else:
        slots, depot = getattr(executor, "_max_workers", None) or os.cpu_count() or 1, Depot()
    bounds = np.unique(np.linspace(0, len(runs), _TASKS_PER_SLOT * slots + 1).astype(int)).tolist()
    waiting = enumerate(models)
    tasks: dict[Future[Any], tuple[_Job, slice]] = {}
    spent: list[Parcel] = []
    finished = 0

    def submit(job: _Job, chunk: slice, parcel: Parcel) -> None:
        tasks[executor.submit(_task, parcel, seed, search, runs[chunk])] = job, chunk

    try:
        while True:
            while len(tasks) < _TASKS_PER_SLOT * slots and (entry := next(waiting, None)):
                number, model = entry
                job = _Job(number, model, depot.pack(model))
                for low, high in pairwise(bounds):
                    submit(job, slice(low, high), job.parcel)
                while spent:  # only now, or a piece shared with this model would be sent again
                    depot.release(spent.pop())
            if not tasks:
                return
            for future in wait(tasks, 0.1, FIRST_COMPLETED).done:
                job, chunk = tasks.pop(future)
                try:
                    job.answers[chunk.start], sums = future.result()
                except MissingPieceError:
                    submit(job, chunk, whole_parcel(job.model))
                    continue
                job.sums = sums if job.sums is None else search.add(job.model, job.sums, sums)
                finished += chunk.stop - chunk.start
                if len(job.answers) == len(bounds) - 1:
                    spent.append(job.parcel)
                    yield job.number, job.model, Found(in_order(job.answers), [job.sums])
            report(finished)
    finally:
        for future in tasks:
            future.cancel()
        depot.close()
