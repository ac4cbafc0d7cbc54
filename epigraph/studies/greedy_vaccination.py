"""Greedy vaccination: each dose goes to the person whose protection prevents the most cases.

In one outbreak those cases are the person's subtree in the dominator tree. Their mean over a
random index case is the number of pairs (index case, case) that the person separates, over n.

A small graph is searched from every index case. In a large one, a few index cases would mislead:
each one, and the first people on its way, would be credited with a whole major outbreak. So the
pairs are sampled from both ends, forwards from random index cases and backwards from random cases,
and each end counts a subtree in proportion to the share of its search that lies outside it. Where
contacts are mutual the two shares add up to 1; and each end counts most what it sees most often.
"""

import math
from dataclasses import dataclass

import numpy as np

from epigraph.graph import Adjacency, cases_prevented
from epigraph.model import Model
from epigraph.sampling import Sampler
from epigraph.simulation import Batch, Search, progress_bar, require_one_graph

_LEAST_CASES = 20_000
"""A graph is searched until its outbreaks have so many cases, or n if that is more."""
_FIXED_POINT_SCALE = 1024
"""Gains are summed as whole numbers, so that the order in which runs finish cannot matter."""
_DOSES_PER_EXTRA = 10
"""After this many doses a round gives two, after twice as many three, and so on."""


@dataclass(frozen=True)
class _CasesPrevented(Search):
    """Each person's gain, summed over the graphs: the cases that protecting them would prevent."""

    seed: int
    protected: np.ndarray
    """A mask of those chosen in earlier rounds."""

    def begin(self, sampler: Sampler) -> np.ndarray:
        return np.zeros(sampler.model.n, np.int64)

    def answer(self, sampler: Sampler, run: int, sums: np.ndarray) -> None:
        sums += np.rint(_FIXED_POINT_SCALE * self._gains(sampler, run)).astype(np.int64)

    def _gains(self, sampler: Sampler, run: int) -> np.ndarray:
        model = sampler.model
        arcs = sampler.arcs(run)
        forwards = Adjacency.of(arcs)
        backwards = forwards.reversed()
        immune = arcs.immune | self.protected
        max_cases = max(model.n, _LEAST_CASES)
        people = np.random.default_rng([self.seed, run]).permutation(np.flatnonzero(~immune))
        # Listed index cases, or many random ones, are followed together as one outbreak.
        if model.initial_positions is not None or model.n_initial**2 >= model.n:
            start = people[: model.n_initial] if model.initial_positions is None else arcs.initial
            (subtrees, _), _ = cases_prevented(forwards, backwards, immune, start[None], max_cases)
            return subtrees
        (subtrees, from_index_cases), n_forwards = cases_prevented(
            forwards, backwards, immune, people[:, None], max_cases
        )
        if n_forwards == people.size:  # every index case was searched, so the sum is exact
            return subtrees
        (_, from_cases), n_backwards = cases_prevented(
            backwards, forwards, immune, people[::-1, None], max_cases
        )
        return people.size * (from_index_cases / n_forwards + from_cases / n_backwards)


def greedy_order(
    batch: Batch, model: Model, eligible: np.ndarray, doses: int, progress: bool | None
) -> np.ndarray:
    """The positions of the `doses` people to vaccinate among the `eligible`, in order.

    They are chosen in rounds, each on `batch.runs` new graphs.
    """
    require_one_graph(batch.caller, model)
    rounds = _doses_per_round(doses)
    candidates = np.random.default_rng(batch.seed).permutation(eligible)  # to break ties at random
    order = eligible[:0]
    protected = np.zeros(model.n, np.bool_)
    with progress_bar(batch.caller, len(rounds) * batch.runs, progress) as report:
        for number, count in enumerate(rounds):
            runs = range(number * batch.runs, (number + 1) * batch.runs)
            step = batch.as_step(runs.start, report)
            _, gains = step.search(model, _CasesPrevented(batch.seed, protected), runs)
            best = np.argsort(-gains[candidates], kind="stable")[:count]
            order = np.append(order, candidates[best])
            candidates = np.delete(candidates, best)
            protected[order] = True
    return order[:doses]


def _doses_per_round(doses: int) -> list[int]:
    """Rounds that give at least so many doses. They grow, so that many doses need few rounds."""
    rounds = []
    given = 0
    while given < doses:
        rounds.append(1 + given // _DOSES_PER_EXTRA)
        given += rounds[-1]
    return rounds


def graphs_for_greedy(model: Model) -> int:
    """The default number of graphs in a round: a million people in all, within 200 to 1,000."""
    return min(max(math.ceil(1e6 / model.n), 200), 1000)
