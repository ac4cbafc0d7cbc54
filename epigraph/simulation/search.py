"""What to find in each run. Threads and executors share out the runs of any `Search` alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Message, Placeholder
from epigraph.model import Model
from epigraph.sampling import Infections, Sampler, Workspace, search_bytes, warm_up

# What a worker needs for each person, to list the cases of its runs.
_CASE_SEARCH_BYTES_PER_PERSON = 80.0


class Search:
    """A question put to each run, usually to its `sampler.arcs(run)`.

    A subclass gives `answer`. If it wants sums over the runs, it gives `begin` too; whole numbers
    keep those independent of how the runs were shared out. It holds only its options, since the
    threads share it and executors pickle it.
    """

    def begin(self, sampler: Sampler) -> Any:
        """What one worker adds to as it goes.

        Parameters
        ----------
        sampler
            Draws the runs.

        Returns
        -------
        Any
            The worker's sums, at zero. They are added with `+`, unless `add` says otherwise.
        """
        return 0

    def answer(self, sampler: Sampler, run: int, sums: Any) -> Any:
        """What to keep of one run.

        Parameters
        ----------
        sampler, run
            What draws the run, and its number.
        sums
            This worker's sums, to add to in place.

        Returns
        -------
        Any
        """
        raise NotImplementedError

    def answers(self, sampler: Sampler, runs: Sequence[int], sums: Any) -> np.ndarray:
        """An entry for each of some runs."""
        return np.fromiter((self.answer(sampler, int(k), sums) for k in runs), object, len(runs))

    def end(self, sums: Any) -> Any:
        """What to keep or send of a worker's sums."""
        return sums

    def add(self, model: Model, sums: Any, more: Any) -> Any:
        """Two workers' sums as one."""
        return sums + more

    def bytes_for(self, model: Model) -> float:
        """The memory that each worker needs, beyond that of a simulation."""
        return search_bytes(model)

    def warm_up(self) -> bool:
        """Compile the kernels, if that can be done without a run, and say whether it was."""
        return False


def require_one_graph(caller: str, model: Model) -> None:
    """Refuse a question about other index cases, if a run's graph holds only for its own."""
    if not model.timed:
        raise ModelError(
            Caller(caller),
            "the arcs of Thresholds depend on who starts, so no graph serves everyone. Simulate ",
            InPython(
                "model.replace(initial=[person])",
                otherwise=Message("with ", Argument("initial", [Placeholder("person")])),
            ),
            " instead.",
        )


class SearchResult(NamedTuple):
    """The answer for each run, and sums that are still to be added up."""

    answers: np.ndarray
    sums: list[Any]
    """One from each thread, or a single one from an executor."""


def in_order(chunks: dict[int, np.ndarray]) -> np.ndarray:
    """The answers for all runs, from chunks that are keyed by the index of their first run."""
    return np.concatenate([chunks[first] for first in sorted(chunks)])


class CaseSearch(Search):
    """A question about who is infected in each run, which needs no whole graph.

    A subclass gives `of_cases` in place of `answer`, and `sums_for` in place of `begin`. The runs
    must be consecutive.
    """

    def sums_for(self, model: Model) -> Any:
        """A worker's sums, at zero."""
        return 0

    def of_cases(self, cases: np.ndarray, sums: Any) -> Any:
        """What to keep of the positions of a run's cases, of whom the index cases come first."""
        raise NotImplementedError

    def begin(self, sampler: Sampler) -> tuple[Workspace, Any]:
        # Each worker needs a workspace of its own, which travels beside its sums until `end`.
        return sampler.workspace(listing=True), self.sums_for(sampler.model)

    def answers(self, sampler: Sampler, runs: Sequence[int], sums: Any) -> np.ndarray:
        workspace, own_sums = sums
        found = (self.of_cases(cases, own_sums) for cases in sampler.cases(runs, workspace))
        return np.fromiter(found, object, len(runs))

    def end(self, sums: Any) -> Any:
        _, own_sums = sums
        return own_sums

    def bytes_for(self, model: Model) -> float:
        return _CASE_SEARCH_BYTES_PER_PERSON * model.n

    def warm_up(self) -> bool:
        warm_up()
        return True


@dataclass(frozen=True)
class FinalSizes(Search):
    """The size of each outbreak, by a search that draws only the contacts of those it reaches."""

    count_people: bool
    """Whether to keep how often each person is infected, for `Outbreaks.risk`."""

    def begin(self, sampler: Sampler) -> Workspace:
        return sampler.workspace()

    def answers(self, sampler: Sampler, runs: Sequence[int], sums: Workspace) -> np.ndarray:
        sizes = np.zeros(len(runs), np.int64)
        sampler.final_sizes(runs[0], sizes, sums)
        return sizes

    def end(self, sums: Workspace) -> Infections:
        return sums.buffers.infections.trimmed() if self.count_people else Infections.among(0)

    def add(self, model: Model, sums: Infections, more: Infections) -> Infections:
        if self.count_people:
            if not sums.counts.size:
                sums = sums._replace(counts=np.zeros(model.n, np.uint32))
            more.add_to(sums.counts)
        return sums

    def bytes_for(self, model: Model) -> float:
        return 0.0

    def warm_up(self) -> bool:
        warm_up()
        return True
