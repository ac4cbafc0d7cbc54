"""What follows from knowing some people's final outcomes.

One index case s explains the data exactly when s lies in the susceptibility set of every known
case, and in that of nobody known to have escaped. So one graph tests every s at once, and counts
in proportion to how many pass. With other starts, the runs that miss the data are rejected.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import count, show
from epigraph.errors import ModelError, warn
from epigraph.exact import DiscreteLaw
from epigraph.graph import Adjacency, reachable_totals, strong_components
from epigraph.messages import Argument, Caller, Message, Value
from epigraph.model import Model, PersonArray, ReadOnly, require_model
from epigraph.sampling import Sampler, as_seed
from epigraph.simulation import Batch, CaseSearch, Interval, Search, share_interval

_CALLER = "condition"
_FEW_GRAPHS = 100
"""Below this effective sample size, a chance near 1/2 has a standard error above 0.05."""


@dataclass(eq=False, repr=False)
class Conditioned(ReadOnly):
    """The outbreak, given some people's final outcomes."""

    model: Model
    seed: int
    runs: int
    source: PersonArray
    """Each person's chance of having been the index case, or among several."""
    risk: PersonArray
    """Each person's chance of having been infected."""
    final_size: DiscreteLaw
    """The distribution of the final size, with SciPy's methods."""
    mean_final_size: Interval
    probability: Interval
    """The chance of the given outcomes under the model."""
    graphs: int
    """The number of contact graphs that fit the data."""
    effective_graphs: float
    """The effective sample size: fewer, since graphs that fit more index cases weigh more."""

    def __repr__(self) -> str:
        chances = self.source.copy()
        likeliest = np.argsort(-chances, kind="stable")[:3]
        sources = ", ".join(
            f"{show(self.model.people[k])} ({chances[k]:.2g})" for k in likeliest if chances[k]
        )
        return (
            f"Given the known outcomes, from {self.graphs:,} of {count(self.runs, 'graph')} "
            f"(effective sample size {self.effective_graphs:,.0f}), seed {self.seed}:\n"
            f"Likeliest index cases  {sources}\nMean final size        {self.mean_final_size}"
        )


class _Sums(NamedTuple):
    """Sums over the graphs, from which the chances and their standard errors follow.

    A start is a choice of index cases. In one graph w starts fit the data, and x of those concern a
    given person. That person's chance is then Σx / Σw.
    """

    source: np.ndarray
    """Rows for x, x² and x·w, with x the starts in which the person is an index case."""
    risk: np.ndarray
    """The same, with x the starts that infect the person."""
    sizes: np.ndarray
    """The number of starts with each final size."""

    @classmethod
    def zero(cls, n: int) -> "_Sums":
        return cls(np.zeros((3, n)), np.zeros((3, n)), np.zeros(n + 1))

    def __add__(self, other: Any) -> Any:
        return _Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


@dataclass(frozen=True)
class _EverySource(Search):
    """For each graph, how many index cases fit, and the total of their final sizes."""

    infected: np.ndarray
    uninfected: np.ndarray

    def begin(self, sampler: Sampler) -> _Sums:
        return _Sums.zero(sampler.model.n)

    def answer(self, sampler: Sampler, run: int, sums: _Sums) -> tuple[float, float]:
        arcs = sampler.arcs(run)
        forwards = Adjacency.of(arcs)
        backwards = forwards.reversed()
        fits = ~(arcs.immune | backwards.reached(self.uninfected))  # as the index case
        unexplained = self.infected
        while unexplained.size and fits.any() and not sampler.stop[0]:
            case, unexplained = unexplained[:1], unexplained[1:]
            fits &= backwards.reached(case)
            if unexplained.size:  # whoever reaches this case also reaches all that it does
                unexplained = unexplained[~forwards.reached(case)[unexplained]]
        if not fits.any():
            return 0, 0
        starts = int(np.count_nonzero(fits))
        component = strong_components(arcs)
        tails, heads = arcs.of_source(component), component.take(arcs.targets)
        # Against the arcs, count the fitting index cases that reach each person.
        infecting = reachable_totals(component, heads, tails, fits[:, None], sampler.stop)[:, 0]
        # Along the arcs, count the people whom each fitting index case reaches.
        everyone = np.ones((fits.size, 1))
        sizes = reachable_totals(component, tails, heads, everyone, sampler.stop)[fits, 0]
        for rows, x in ((sums.source, fits.astype(float)), (sums.risk, infecting)):
            rows += x, x * x, x * starts
        np.add.at(sums.sizes, sizes.astype(np.int64), 1)
        return starts, sizes.sum()


@dataclass(frozen=True)
class _Rejection(CaseSearch):
    """For each run, whether it fits, and then its final size."""

    outcomes: np.ndarray
    """1 for the known cases, −1 for those known to have escaped, and 0 for the rest."""
    known_cases: int
    n_initial: int

    def sums_for(self, model: Model) -> _Sums:
        return _Sums.zero(model.n)

    def of_cases(self, cases: np.ndarray, sums: _Sums) -> tuple[int, int]:
        # The sum is that high only with every known case, and nobody known to have escaped.
        if self.outcomes[cases].sum() < self.known_cases:
            return 0, 0
        # With one start, x, x² and x·w are all 1. The index cases come first among the cases.
        sums.source[:, cases[: self.n_initial]] += 1
        sums.risk[:, cases] += 1
        sums.sizes[cases.size] += 1
        return 1, cases.size


def condition(
    model: Model,
    infected: Any = (),
    uninfected: Any = (),
    runs: int = 1000,
    *,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Conditioned:
    """Where an outbreak began, and who else it infected, given some people's final outcomes.

    Before the data, the model's own start holds: by default one index case, equally likely to be
    anyone who is not immune. The outcomes are those at the end of the outbreak, and who was tested
    must not depend on them in other ways. It warns if the answer rests on fewer than 100 graphs.

    Parameters
    ----------
    model
        The epidemic.
    infected, uninfected
        The people known to have been infected, and never to have been: lists or masks.
    runs
        The number of contact graphs.
    rng, workers, executor, progress
        As for `simulate`.

    Returns
    -------
    Conditioned
        Each person's chance of being the `source` and their `risk`, and the `final_size`.

    Examples
    --------
    >>> import networkx as nx, epigraph as eg
    >>> chain = eg.Model(eg.Network(nx.DiGraph(["ab", "bc", "cd"]), p=1.0))
    >>> eg.condition(chain, infected=["c"], uninfected=["a"], runs=100).source
    array([0. , 0.5, 0.5, 0. ])
    """
    batch = Batch(_CALLER, runs, as_seed(rng), workers, executor, progress)
    cases, escaped = _known_positions(require_model(_CALLER, model), infected, uninfected)
    search, starts_tried = _search_for(model, cases, escaped)
    answers, sums = batch.search(model, search)
    starts, totals = np.array(answers.tolist(), float).T
    graphs = np.count_nonzero(starts)
    advice = Message("Raise ", Argument("runs"), ", or give fewer known outcomes.")
    if not graphs:
        raise ModelError(
            Caller(_CALLER),
            f"none of {count(batch.runs, 'graph')} fits the known outcomes, which are impossible "
            "or rare under this model. ",
            advice,
        )
    effective = float(starts.sum() ** 2 / (starts @ starts))  # (Σw)² / Σw²
    if effective < _FEW_GRAPHS:
        warn(
            Caller(_CALLER),
            f"{graphs:,} of {count(batch.runs, 'graph')} fit the known outcomes, for an effective "
            f"sample size of {effective:.0f}; the chances and their errors are rough. ",
            advice,
        )
    return Conditioned(
        model=model,
        seed=batch.seed,
        runs=batch.runs,
        source=_chances(model, "source", sums.source, starts),
        risk=_chances(model, "risk", sums.risk, starts),
        final_size=DiscreteLaw(
            np.trim_zeros(sums.sizes[1:], "b") / starts.sum(), 1, 0, "simulation"
        ),
        mean_final_size=_mean_size(model, totals, starts, cases.size, escaped.size),
        probability=share_interval(starts, starts_tried),
        graphs=int(graphs),
        effective_graphs=effective,
    )


def _known_positions(model: Model, infected: Any, uninfected: Any) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the known cases and of those known to have escaped.

    Outcomes that contradict each other or the model are refused.
    """
    people = model.population
    cases = people.select(_CALLER, "infected", infected)
    escaped = people.select(_CALLER, "uninfected", uninfected)
    if not cases.size + escaped.size:
        raise ModelError(Caller(_CALLER), "give someone who was infected, or uninfected.")
    for first, second, contradiction in [
        (cases, escaped, "both infected and uninfected"),
        (cases, model.immune_positions, "infected, being immune in the model"),
        (escaped, model.initial_positions, "uninfected, being among the model's index cases"),
    ]:
        if second is not None and (both := people.at(np.intersect1d(first, second))):
            raise ModelError(Caller(_CALLER), Value(both), f" cannot be {contradiction}.")
    return cases, escaped


def _search_for(model: Model, cases: np.ndarray, escaped: np.ndarray) -> tuple[Search, int]:
    """The search that suits the model's start, and how many starts it tries in each graph."""
    one_random_index_case = model.n_initial == 1 and model.initial_positions is None
    if one_random_index_case and model.timed:  # the arcs of Thresholds depend on who starts
        return _EverySource(cases, escaped), model.n - model.n_immune
    outcomes = np.zeros(model.n, np.int8)
    outcomes[cases] = 1
    outcomes[escaped] = -1
    return _Rejection(outcomes, cases.size, model.n_initial), 1


def _chances(model: Model, name: str, sums: np.ndarray, starts: np.ndarray) -> PersonArray:
    """The ratios Σx / Σw, with their standard errors by the delta method."""
    total, squares, products = sums
    weight = starts.sum()
    chance = total / weight
    # Σ(x − chance·w)², multiplied out; rounding can take it just below 0.
    squared_residuals = squares - 2 * chance * products + chance**2 * (starts @ starts)
    stderr = np.sqrt(squared_residuals.clip(0)) / weight
    return PersonArray(chance, model.population, name, "simulation", stderr)


def _mean_size(
    model: Model, totals: np.ndarray, starts: np.ndarray, cases: int, escaped: int
) -> Interval:
    """The mean final size, as the known cases and a share of the people whose outcome is open."""
    unknown = model.n - cases - escaped
    if not unknown:
        return Interval(float(cases), float(cases), float(cases))
    others = share_interval(totals - cases * starts, unknown * starts).times(unknown)
    return Interval(*(cases + x for x in others))
