"""R0 where local clumps are too large to follow to their end, as in a town.

A case of generation k is the end of one shortest path of k arcs from the index case. So R0, the
root of Σ R_G·μ_k / R0^(k+1) = 1, is also the factor by which the number of such paths grows:

    R0 = lim Y(k + 1)/Y(k)

A whole outbreak would use up the town before that ratio settles. Instead a sample of paths on a
drawn graph is extended by one generation at a time, and thinned back to its number. Each path keeps
only its last few people, and is extended to those whom a search from the first of them has not
reached already. That counts the overlap within homes, classes and schools. The search also meets
people by chance, as it would not in a larger town; an unrelated path's search measures how often.

    how many arcs a search goes back  `depth`      Y(k + 1)/Y(k)  `GenerationStep.growth`

Pellis, Ball and Trapman (2012), Reproduction numbers for epidemic models with households and other
social structures I, Mathematical Biosciences 235, 85–97, define R0 so. The estimator is derived
here, and checked against their equation and by simulation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import NoTheoryError, warn
from epigraph.kernels import at, kernel, signed
from epigraph.messages import Argument, Call, InPython
from epigraph.model import Model
from epigraph.sampling import Arcs, Sampler, require_memory_for_graph
from epigraph.theory.call_progress import report_step
from epigraph.theory.estimate import Estimate, standard_error
from epigraph.theory.local.local_laws import LargeClumps
from epigraph.theory.message_parts import ABOUT_R0, USE_SIMULATION

_BATCHES = 20
_MOST_BATCHES = 100

_DEEPEST = 16
"""The most generations that a search goes back."""
_SETTLING = 4
"""The generations that then pass uncounted, while the paths become typical."""
_COUNTED = 10
"""The generations whose growth is measured."""

_FEWEST_PATHS = 150
"""A generation keeps this many paths, whatever they cost."""
_USUAL_PATHS = 400
"""Searches are deepened only while the budget pays for this many."""
_LAST_PATHS = 60
"""When the paths end at fewer different people than this, the chains have died out."""
_PATH_COST = 50
"""What a path costs besides its search, counted in arcs."""

_MOST_WORK = 1e4  # arcs in a search of three generations
# The share of new cases that may lie within an unrelated search: as a rule, and at the very most.
_USUAL_OVERLAP = 0.02
_MOST_OVERLAP = 0.1

_TOLERANCE = 0.03
"""A warning is given if R0 may be off by more than this share."""
_FEWEST_CHANCE_MEETINGS = 0.002
"""A smaller share of cases met by chance is too little to show that infection has gathered."""


class DiesOut(NoTheoryError):
    """Too few generations follow one another for their ratio to be measured."""


@kernel
def _extend(
    bounds: np.ndarray,
    targets: np.ndarray,
    paths: np.ndarray,
    marks: np.ndarray,
    queue: np.ndarray,
    new: np.ndarray,
) -> tuple[int, int, int, int]:
    """Search from each path's first person, and list (path, case) for the last one's new cases.

    Returns their number; how many of them the previous path's search had reached too, through the
    same infector and otherwise; and the number of arcs read.

    Each search has its own two marks, which are above all earlier ones, so `marks` is never
    cleared. A person's mark is `reached` once the search has found them, and `reached + 1` once it
    has read their arcs. The previous search used `reached - 2` and `reached - 1`.
    """
    count = through = otherwise = work = 0
    for path in range(len(paths)):
        reached = 2 * path + 4
        person = signed(paths[path, 0])
        last = signed(paths[path, -1])
        same_infector = marks[last] == reached - 1
        # A breadth-first search, until it is the turn of the path's last person.
        head = tail = 0
        while person != last:
            marks[np.uint64(person)] = reached + 1
            for arc in range(at(bounds, person), at(bounds, person + 1)):
                # Everyone is written to the queue, but only a new person moves its tail on.
                # That spares a branch which the processor could not predict.
                queue[np.uint64(tail)] = other = at(targets, arc)
                tail += marks[other] < reached
                marks[other] = max(marks[other], reached)
                work += 1
            person = signed(at(queue, head))
            head += 1
        # The last person infects those of their contacts whom nobody in the search got to first.
        marks[last] = reached + 1
        for other in targets[bounds[last] : bounds[last + 1]]:
            if marks[other] < reached:
                through += same_infector
                otherwise += not same_infector and marks[other] >= reached - 2
                marks[other] = reached
                new[count, 0] = path
                new[count, 1] = other
                count += 1
    return count, through, otherwise, work


class GenerationStep(NamedTuple):
    """One generation of a sample of paths."""

    growth: float
    """The new cases for each path, with those met by chance put back."""
    chance: float
    """The share that was met by chance."""
    overlap: float
    """The share that lay within an unrelated search."""
    work: float
    """The mean number of arcs in a search."""


def _step(arcs: Arcs, paths: np.ndarray) -> tuple[GenerationStep, np.ndarray]:
    """The next generation, with a row (path, case) for each new case."""
    n, last = arcs.immune.size, paths[:, -1]
    new = np.empty((int((arcs.bounds[last + 1] - arcs.bounds[last]).sum()), 2), np.int64)
    marks = np.zeros(n, np.int32)
    queue = np.empty(n + 1, np.uint32)
    count, through, otherwise, work = _extend(arcs.bounds, arcs.targets, paths, marks, queue, new)
    chance = otherwise / (count - through + 1)
    overlap = (through + otherwise) / max(count, 1)
    number = max(len(paths), 1)
    return GenerationStep(count / (1 - chance) / number, chance, overlap, work / number), new[
        :count
    ]


class _Paths:
    """A sample of the shortest paths on one graph, all of one length, from random index cases."""

    def __init__(self, arcs: Arcs, budget: float, generator: np.random.Generator) -> None:
        self.arcs = arcs
        self.budget = budget
        self.generator = generator
        self.people = self._thinned(np.flatnonzero(~arcs.immune), 0)[:, None]

    def _thinned(self, rows: np.ndarray, work: float) -> np.ndarray:
        """As many rows as a generation can afford, in a random order."""
        most = max(int(self.budget / (work + _PATH_COST)), _FEWEST_PATHS)
        return rows[self.generator.choice(len(rows), min(most, len(rows)), replace=False)]

    def advance(self, depth: int) -> GenerationStep:
        """Move on by one generation, and keep the last `depth` people of each path."""
        step, new = _step(self.arcs, self.people)
        deeper = max(step.growth, 1) if self.people.shape[1] < depth else 1  # the rise in work
        path, case = self._thinned(new, step.work * deeper).T
        self.people = np.column_stack([self.people[path], case])[:, -depth:].copy()
        return step

    def cases_without_and_with_oldest_arc(self) -> tuple[float, float]:
        """The new cases of all paths if the search began one person later, and as it is."""
        both = self.people[:, 1:].copy(), self.people
        shorter, longer = (_step(self.arcs, x)[0].growth * len(x) for x in both)
        return shorter, longer


def _search_limits(paths: _Paths, depth: int) -> tuple[float, float]:
    """The most work and overlap at which searches may go one generation deeper than `depth`."""
    if depth < 3:
        return _MOST_WORK, _MOST_OVERLAP
    # A deep search is costly, and meetings by chance bias it, so it must still find true overlap.
    usual_work = paths.budget / _USUAL_PATHS
    shorter, longer = paths.cases_without_and_with_oldest_arc()
    if longer < 0.99 * shorter:
        return 4 * usual_work, _MOST_OVERLAP
    return usual_work, _USUAL_OVERLAP


def _plan(paths: _Paths) -> tuple[int, int]:
    """From a trial, the depth of a search and the number of generations to follow."""
    depth = 0
    for length in range(1, _DEEPEST + _SETTLING + _COUNTED + 1):
        # The depth keeps up with the paths' length until once it cannot, and then stays.
        deepening = depth == length - 1 and depth < _DEEPEST
        if deepening:
            most_work, most_overlap = _search_limits(paths, depth)
        step = paths.advance(depth + 2 if deepening else depth)
        if np.unique(paths.people[:, -1]).size < _LAST_PATHS and (length > 3 or step.growth < 1):
            break
        if deepening and step.work <= most_work and step.overlap <= most_overlap:
            depth += 1
        elif depth < 2:
            raise LargeClumps(
                f"R0 cannot be measured among these {paths.arcs.immune.size:,} people: the first "
                "two generations are too large a part of them. ",
                USE_SIMULATION,
            )
        people_kept = depth + 1 if depth == length and depth < _DEEPEST else depth
        paths.people = paths.people[:, -people_kept:].copy()
        if length == depth + _SETTLING + _COUNTED:
            break
    if length < 4:
        raise DiesOut(
            "Chains of infection end within three generations here, so there is no rate of growth "
            "to measure. ",
            USE_SIMULATION,
        )
    return min(depth, length // 2), length


def _ratio(top: np.ndarray, bottom: np.ndarray) -> Estimate:
    """The ratio of two totals over the batches."""
    mean = bottom.mean() or 1.0
    ratio = top.mean() / mean
    return Estimate(ratio, float(standard_error(top - ratio * bottom)) / mean)


def _mean_growth(growth: np.ndarray) -> Estimate:
    """The growth in one generation, from a row of such factors for each batch."""
    totals, generations = growth.prod(axis=1), growth.shape[1]
    value = totals.mean() ** (1 / generations)
    return Estimate(value, value * standard_error(totals) / (totals.mean() or 1.0) / generations)


def _check(value: float, counted: Any, n: int, kept: Estimate, depth: int) -> None:
    """Warn if a deeper search or more generations would change the value, or a few people hold it.

    `counted` is a `GenerationStep` of arrays, with a row for each batch and a column for each
    generation. `kept` is the share of new cases that is left when a search goes back one more arc.
    """
    # Each further arc finds less overlap than the last, by about the factor 1/R0.
    further_loss = (1 - kept - 2 * kept.stderr) / max(1 - 1 / value, 1 / depth)
    # Where infection spreads evenly, searches meet by chance at about half the rate work/n.
    # Three times that rate shows that they are confined to a part of the population.
    most_by_chance = max(_FEWEST_CHANCE_MEETINGS, 1.5 * counted.work.mean() / n)
    early, late = (_mean_growth(half) for half in np.split(counted.growth, 2, axis=1))
    if further_loss > _TOLERANCE:
        warn(
            f"R0 = {value:.3g} is the growth of generations {depth} cases deep, and that growth is "
            "still slowing, as on a lattice or where outbreaks soon fill a large group or a small "
            "town. R0 may be lower, or there may be no exponential growth. ",
            InPython("Raise ", Argument("samples"), ", or use ", otherwise="Use "),
            Call("simulate"),
            ".",
            ABOUT_R0,
        )
    elif value > 1 and counted.chance.mean() > most_by_chance:
        warn(
            f"R0 = {value:.3g} belongs to a small part of the population, such as one large group, "
            "which an outbreak soon uses up. It is no guide to the whole. ",
            USE_SIMULATION,
            ABOUT_R0,
        )
    elif abs(late - early) > _TOLERANCE * value + 3 * math.hypot(early.stderr, late.stderr):
        warn(
            f"The growth of generations moves from {early:.3g} to {late:.3g} as infection gathers "
            f"in one part of the population, so R0 = {value:.3g} is no guide to the whole. ",
            USE_SIMULATION,
            ABOUT_R0,
        )


def growth_by_generation(model: Model, seed: int, samples: int) -> Estimate:
    """R0, with work in proportion to `samples`."""
    require_memory_for_graph(model)
    sampler = Sampler(model, seed)
    generator = np.random.default_rng(seed)
    arcs = sampler.arcs(0)
    budget = max(4.0 * samples, 40_000)  # the arcs that one generation of one batch may read
    depth, length = _plan(_Paths(arcs, budget, generator))
    # One small graph is a poor sample of its kind, while a large one serves for several batches.
    batches = int(np.clip(3 * samples / model.n, _BATCHES, _MOST_BATCHES))
    graphs = min(math.ceil(20 * samples / model.n), batches)
    budget = budget * _BATCHES / batches

    steps = np.empty((batches, length, len(GenerationStep._fields)))
    without_oldest_arc = np.empty(batches)
    with_oldest_arc = np.empty(batches)
    drawn_run = 0
    for batch in range(batches):
        report_step(f"following generations, batch {batch + 1} of {batches}")
        run = batch * graphs // batches
        if run != drawn_run:
            arcs = sampler.arcs(run)
            drawn_run = run
        paths = _Paths(arcs, budget, generator)
        for generation in range(length - 1):
            steps[batch, generation] = paths.advance(depth)
        # The last generation keeps one more person, to measure what one more arc would change.
        steps[batch, -1] = paths.advance(depth + 1)
        without_oldest_arc[batch], with_oldest_arc[batch] = (
            paths.cases_without_and_with_oldest_arc()
        )

    # An even number, since generations may alternate between home and work.
    last = min(_COUNTED, (length - depth) // 2 * 2)
    counted: Any = GenerationStep(*np.moveaxis(steps[:, -last:], -1, 0))
    measured = _mean_growth(counted.growth)
    kept = _ratio(with_oldest_arc, without_oldest_arc)
    if not measured:
        raise DiesOut("Chains of infection end too soon to have a rate of growth. ", USE_SIMULATION)
    # The oldest arc took away this share. All further arcs take from none of it, in small groups,
    # to about twice as much, in large schools. So it is taken once more, and counts as an error.
    lost = max(1 - kept, 0) if kept else 0.0
    value = measured * (1 - lost)
    _check(value, counted, model.n, kept, depth)
    error = math.hypot(measured.stderr, value * lost, value * counted.chance.mean() / 5)
    return Estimate(value, error, f"growth by generation, measured on {graphs} sampled graphs")
