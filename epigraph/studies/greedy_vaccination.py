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
from typing import Any

import numpy as np

from epigraph.graph import Adjacency, cases_prevented
from epigraph.model import Model
from epigraph.sampling import Sampler
from epigraph.simulation import Batch, Search, progress_bar, require_one_graph

_LEAST_CASES = 20_000
"""A graph is searched until its outbreaks have so many cases, or n if that is more."""
_PRECISION = 1024
_DOSES_PER_EXTRA = 10
"""After this many doses a round gives two, after twice as many three, and so on."""


@dataclass(frozen=True)
class _Prevented(Search):
    seed: int
    protected: np.ndarray

    def begin(self, sampler: Sampler) -> np.ndarray:
        return np.zeros(sampler.model.n, np.int64)

    def answer(self, sampler: Sampler, run: int, sums: np.ndarray) -> None:
        sums += np.rint(_PRECISION * self._gains(sampler, run)).astype(np.int64)

    def _gains(self, sampler: Sampler, run: int) -> Any:
        arcs, model = sampler.arcs(run), sampler.model
        forwards, closed = Adjacency.of(arcs), arcs.immune | self.protected
        backwards, most = forwards.reversed(), max(model.n, _LEAST_CASES)
        people = np.random.default_rng([self.seed, run]).permutation(np.flatnonzero(~closed))
        if model.initial_positions is not None or model.n_initial**2 >= model.n:
            start = people[: model.n_initial] if model.initial_positions is None else arcs.initial
            return cases_prevented(forwards, backwards, closed, start[None], most)[0][0]
        (whole, outwards), done = cases_prevented(
            forwards, backwards, closed, people[:, None], most
        )
        if done == people.size:
            return whole
        starts = people[::-1, None]
        (_, inwards), done_back = cases_prevented(backwards, forwards, closed, starts, most)
        return people.size * (outwards / done + inwards / done_back)


def greedy_order(
    batch: Batch, model: Model, eligible: np.ndarray, doses: int, progress: bool | None
) -> np.ndarray:
    """The positions of the first so many of the `eligible`. Each round has new graphs."""
    require_one_graph(batch.caller, model)
    ends = [0]
    while ends[-1] < doses:
        ends.append(ends[-1] + 1 + ends[-1] // _DOSES_PER_EXTRA)
    left, order = np.random.default_rng(batch.seed).permutation(eligible), eligible[:0]
    protected = np.zeros(model.n, np.bool_)
    with progress_bar(batch.caller, (len(ends) - 1) * batch.runs, progress) as report:
        for number, count in enumerate(np.diff(ends)):
            runs = range(number * batch.runs, (number + 1) * batch.runs)
            step = batch.as_step(runs.start, report)
            _, gains = step.search(model, _Prevented(batch.seed, protected), runs)
            best = np.argsort(-gains[left], kind="stable")[:count]
            order, left = np.append(order, left[best]), np.delete(left, best)
            protected[order] = True
    return order[:doses]


def graphs_for_greedy(model: Model) -> int:
    """How many graphs to use in each round, by default: more where they are small."""
    return min(max(math.ceil(1e6 / model.n), 200), 1000)
