"""The same runs of one model or many, on threads or an executor."""

import copy
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial, reduce
from typing import Any

from epigraph.model import Model, checks
from epigraph.sampling import Sampler, require_index, require_indices, require_memory_to_simulate
from epigraph.simulation.executors import check_executor, run_on_executor
from epigraph.simulation.progress_bar import progress_bar
from epigraph.simulation.search import FinalSizes, Search, SearchResult
from epigraph.simulation.tally import Tally
from epigraph.simulation.threads import run_on_threads, thread_count


class Batch:
    """The checked arguments that say which runs to do, and where.

    Parameters
    ----------
    caller
        The name of the calling function, for errors and the progress bar.
    runs, workers, executor, progress
        As for `simulate`.
    seed
        What `as_seed` makes of its `rng`.
    """

    def __init__(
        self, caller: str, runs: int, seed: int, workers: Any, executor: Any, progress: bool | None
    ) -> None:
        self.caller = caller
        self.seed = seed
        self.executor = executor
        self.progress = progress
        self.runs = checks.whole(caller, "runs", runs, 1)
        self.workers = None if workers is None else checks.whole(caller, "workers", workers, 1)
        check_executor(caller, executor, workers)
        self._report: Callable[[int], None] | None = None

    def as_step(self, before: int, report: Callable[[int], None]) -> "Batch":
        """This batch as one step of longer work, with no progress bar of its own.

        It calls `report` with the runs that it has done, plus the `before` of the earlier steps.
        """
        step = copy.copy(self)
        step._report = lambda done: report(before + done)
        return step

    def _progress_bar(self, total: int) -> AbstractContextManager[Callable[[int], None]]:
        if self._report is not None:
            return nullcontext(self._report)
        return progress_bar(self.caller, total, self.progress)

    def check(self, model: Model) -> None:
        """Refuse a model that is too large. An executor's workers check their own memory."""
        if self.executor is None:
            require_memory_to_simulate(model, self.runs, min(self.workers or 1, self.runs))
        require_indices(model)
        require_index("The simulation", self.runs, "runs")

    def run(
        self, models: Iterable[Model], count: int, *, count_people: bool
    ) -> Generator[tuple[int, Model, Tally], None, None]:
        """Yield the number, the model and the tally of each of `count` models, as it finishes."""
        results = self._search_each(models, count, FinalSizes(count_people), range(self.runs))
        with closing(results):  # so that the workers stop at once if the caller stops reading
            for number, model, found in results:
                yield number, model, Tally(found.answers, found.sums)

    def search(self, model: Model, search: Search, runs: Any = None) -> tuple[Any, Any]:
        """Put a question to each run of a model.

        Parameters
        ----------
        model
            The epidemic.
        search
            The question.
        runs
            The numbers of the runs; by default the batch's count of them, from 0.

        Returns
        -------
        answers, sums
            An entry for each run, and the sums over all.
        """
        self.check(model)
        if runs is None:
            runs = range(self.runs)
        [(_, _, found)] = self._search_each([model], 1, search, runs)
        return found.answers, reduce(partial(search.add, model), found.sums)

    def _search_each(
        self, models: Iterable[Model], count: int, search: Search, runs: Sequence[int]
    ) -> Generator[tuple[int, Model, SearchResult], None, None]:
        with self._progress_bar(count * len(runs)) as report:
            if self.executor is not None:
                yield from run_on_executor(self.executor, models, self.seed, search, runs, report)
                return
            for number, model in enumerate(models):

                def report_total(done: int, before: int = number * len(runs)) -> None:
                    report(before + done)

                threads = thread_count(model, search, len(runs), self.workers)
                sampler = Sampler(model, self.seed)
                yield number, model, run_on_threads(sampler, search, runs, threads, report_total)
