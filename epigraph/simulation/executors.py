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
from epigraph.messages import Argument, Caller, InPython
from epigraph.model import Model
from epigraph.sampling import Sampler, require_memory_to_simulate
from epigraph.simulation.model_transfer import (
    BlobStore,
    MissingBlobError,
    PackedModel,
    pack_whole,
    unpack,
)
from epigraph.simulation.search import Search, SearchResult, in_order

# A slot is a thread or process that can do one task at a time. With several tasks for each, one
# that finishes early takes more.
_TASKS_PER_SLOT = 4
_MIN_DASK_SLOTS = 4  # a queueing system may not have started any worker yet
_POLL_SECONDS = 0.1


def _task(
    packed: PackedModel, seed: int, search: Search, runs: Sequence[int]
) -> tuple[np.ndarray, Any]:
    """On a worker: the answers for some runs, and their sums."""
    model = unpack(packed)
    require_memory_to_simulate(model, len(runs), 1, search.bytes_for(model))
    sampler = Sampler(model, seed)
    sums = search.begin(sampler)
    return search.answers(sampler, runs, sums), search.end(sums)


def check_executor(caller: str, executor: Any, workers: int | None) -> None:
    """Check the `executor=` and `workers=` arguments."""
    if executor is not None and not (isinstance(executor, Executor) or _is_dask(executor)):
        raise ModelError(
            Caller(caller),
            Argument("executor", executor),
            " must be a dask.distributed.Client or a concurrent.futures.Executor.",
            InPython(" For an address or a cluster, pass Client(it)."),
        )
    if executor is not None and workers is not None:
        raise ModelError(
            Caller(caller),
            "give ",
            Argument("workers", workers),
            " for threads here, or ",
            InPython("an "),
            Argument("executor"),
            ", which has its own workers; not both.",
        )


def _is_dask(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


@dataclass
class _Job:
    """One model, whose runs are shared among several tasks."""

    number: int
    model: Model
    packed: PackedModel
    answers: dict[int, np.ndarray] = field(default_factory=dict)
    """What each finished task found, under the index of its first run."""
    sums: Any = None


def _prepare(executor: Any) -> tuple[Executor, int, BlobStore]:
    """A standard executor, its number of slots, and a store that its workers can read."""
    if _is_dask(executor):
        from epigraph.simulation.dask_store import DaskBlobStore

        slots = max(sum(executor.nthreads().values()), _MIN_DASK_SLOTS)
        return executor.get_executor(pure=False), slots, DaskBlobStore(executor)
    # The standard executors have no public way to tell their size.
    slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    return executor, slots, BlobStore()


def run_on_executor(
    executor: Any,
    models: Iterable[Model],
    seed: int,
    search: Search,
    runs: Sequence[int],
    report: Callable[[int], None],
) -> Iterator[tuple[int, Model, SearchResult]]:
    """Do the runs of each model, and yield its number, itself and what was found as it finishes.

    The executor does the scheduling and the recovery from lost workers. Models are taken only as
    workers need them, so that a long sweep never holds many.
    """
    executor, slots, store = _prepare(executor)
    max_tasks = _TASKS_PER_SLOT * slots
    bounds = np.unique(np.linspace(0, len(runs), max_tasks + 1).astype(int)).tolist()
    chunks = [slice(low, high) for low, high in pairwise(bounds)]
    waiting = enumerate(models)
    tasks: dict[Future[Any], tuple[_Job, slice]] = {}
    to_release: list[PackedModel] = []
    finished = 0

    def submit(job: _Job, chunk: slice, packed: PackedModel) -> None:
        tasks[executor.submit(_task, packed, seed, search, runs[chunk])] = job, chunk

    try:
        while True:
            while len(tasks) < max_tasks and (entry := next(waiting, None)):
                number, model = entry
                job = _Job(number, model, store.pack(model))
                for chunk in chunks:
                    submit(job, chunk, job.packed)
                # Only now, or a blob that a finished model shares with this would be sent again.
                while to_release:
                    store.release(to_release.pop())
            if not tasks:
                return
            for future in wait(tasks, _POLL_SECONDS, FIRST_COMPLETED).done:
                job, chunk = tasks.pop(future)
                try:
                    job.answers[chunk.start], sums = future.result()
                except MissingBlobError:  # the worker is on another machine
                    submit(job, chunk, pack_whole(job.model))
                    continue
                job.sums = sums if job.sums is None else search.add(job.model, job.sums, sums)
                finished += chunk.stop - chunk.start
                if len(job.answers) == len(chunks):
                    to_release.append(job.packed)
                    yield job.number, job.model, SearchResult(in_order(job.answers), [job.sums])
            report(finished)
    finally:
        for future in tasks:
            future.cancel()
        store.close()
