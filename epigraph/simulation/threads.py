"""Share runs among threads."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from epigraph.model import Model, available_memory
from epigraph.sampling import Sampler, require_memory_to_simulate, simulation_bytes
from epigraph.simulation.search import Search, SearchResult, in_order

# A thread takes runs in chunks that last about this long: long enough that Python's overhead
# between two chunks is slight, and short enough to share the work evenly.
_CHUNK_SECONDS = 0.02
# Runs differ greatly in cost, so a few quick ones must not lead straight to a huge chunk.
_MAX_CHUNK_GROWTH = 8
_POLL_SECONDS = 0.1

_compiled: set[type[Search]] = set()
"""The kinds of search whose kernels this process has compiled."""


def thread_count(model: Model, search: Search, runs: int, workers: int | None) -> int:
    """How many threads to use; by default one for each core, or as many as fit in memory."""
    search_bytes = search.bytes_for(model)
    if workers is None:
        shared_bytes, thread_bytes = simulation_bytes(model)
        fit_in_memory = int((available_memory() - shared_bytes) / (thread_bytes + search_bytes))
        workers = max(1, min(_usable_cores(), fit_in_memory))
    threads = min(workers, runs)
    require_memory_to_simulate(model, runs, threads, search_bytes)
    return threads


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # a job may be confined to some of the machine's cores
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _next_chunk_size(size: int, seconds: float) -> int:
    """How many runs to take next, after a chunk of this size took so long."""
    ideal = size * _CHUNK_SECONDS / (seconds + 1e-9)  # the clock may not have ticked
    return max(1, min(_MAX_CHUNK_GROWTH * size, int(ideal)))


def run_on_threads(
    sampler: Sampler,
    search: Search,
    runs: Sequence[int],
    threads: int,
    report: Callable[[int], None],
) -> SearchResult:
    """Do the runs. The calling thread only watches, so that it is free to notice Ctrl-C."""
    answers: dict[int, np.ndarray] = {}  # for each chunk, under the index of its first run
    lock = threading.Lock()  # guards the two counts of runs
    taken = finished = 0
    sums_begun = []
    # Compile here, where Ctrl-C can interrupt it, rather than in a thread that must be waited for.
    # If that takes a run, the first thread carries on with its sums.
    if type(search) not in _compiled and not search.warm_up():
        sums_begun.append(search.begin(sampler))
        answers[0] = search.answers(sampler, runs[:1], sums_begun[0])
        taken = finished = 1
    _compiled.add(type(search))

    def work(thread: int) -> Any:
        nonlocal taken, finished
        sums = sums_begun[0] if sums_begun and thread == 0 else search.begin(sampler)
        wanted = 1
        size = 0
        while not sampler.stop[0]:
            with lock:
                finished += size
                first = taken
                # At most half of a fair share of what is left, so that the threads finish together.
                size = min(wanted, math.ceil((len(runs) - taken) / (2 * threads)))
                taken += size
            if not size:
                break
            began = time.perf_counter()
            answers[first] = search.answers(sampler, runs[first : first + size], sums)
            wanted = _next_chunk_size(size, time.perf_counter() - began)
        return search.end(sums)

    with ThreadPoolExecutor(threads, thread_name_prefix="epigraph") as pool:
        try:
            futures = [pool.submit(work, thread) for thread in range(threads)]
            while True:
                done, running = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
                sums = [future.result() for future in done]
                report(finished)
                if not running:
                    return SearchResult(in_order(answers), sums)
        finally:
            sampler.stop[0] = True  # after an error or Ctrl-C, this ends the other threads' kernels
