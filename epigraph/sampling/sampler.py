"""The runs of a model under one seed: as whole graphs, or as final sizes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epigraph.kernels import require_compiler
from epigraph.model import Global, Model
from epigraph.sampling import streams
from epigraph.sampling.arcs import Arcs, draw_rows, merged
from epigraph.sampling.contacts import Contacts, room_for
from epigraph.sampling.initial_state import choose_start, drop_immune
from epigraph.sampling.layer_samplers import kinds_of, plan_of
from epigraph.sampling.outbreak_search import Scratch, final_sizes
from epigraph.sampling.percolation_levels import Grid
from epigraph.sampling.period_draws import Law, all_periods, lower_period
from epigraph.sampling.plan import Plan
from epigraph.sampling.random_graphs import with_random_graphs
from epigraph.sampling.streams import substream

_LISTED_AT_ONCE = 2**18


class Draw(NamedTuple):
    """One run's graph, by positions in `model.people`.

    The arcs are sorted by source and target. A pair appears once for each layer in which the
    contact happens, the local layers first.
    """

    sources: np.ndarray
    targets: np.ndarray
    layers: np.ndarray
    periods: np.ndarray
    initial: np.ndarray
    immune: np.ndarray


@dataclass
class Workspace:
    """What one thread writes to in `Sampler.final_sizes`. Its arrays grow as runs need them."""

    plan: Plan
    scratch: Scratch


class Sampler:
    """Draws any run of a model, in any order, from any thread.

    Setting `stop[0]` makes work end soon: with `InterruptedError`, or with final sizes that mean
    nothing.

    Parameters
    ----------
    model
        The epidemic.
    seed
        A whole number, zero or more.
    """

    def __init__(self, model: Model, seed: int) -> None:
        require_compiler()
        self.model = model
        self.plan = plan_of(model)
        self.root = streams.root_stream(seed)
        self.stop = np.zeros(1, np.bool_)
        self._sellke = kinds_of(model)[0].sellke()
        self._rooms = [model.n] * self.plan.parts.size  # a guess at each part's number of arcs

    def workspace(self, listing: bool = False) -> Workspace:
        """Arrays for one thread's calls of `final_sizes`, or with `listing` of `cases`."""
        scratch = Scratch.for_plan(self.plan)
        if listing:
            log = np.empty(max(self.model.n, _LISTED_AT_ONCE), np.uint32)
            scratch = scratch._replace(infections=scratch.infections._replace(log=log))
        return Workspace(self._own_plan(), scratch)

    def final_sizes(self, first: int, out: np.ndarray, work: Workspace) -> None:
        """Fill `out` with the final sizes of runs `first`, `first` + 1, …

        Parameters
        ----------
        first
            The first run's number.
        out
            An array with an entry for each run.
        work
            This thread's `workspace()`.
        """
        done, helped = 0, self._sellke is not None
        while done < out.size and not self.stop[0]:
            if helped:
                self._prepare(first + done, work)
            sizes = out[done : done + 1 if self._sellke else None]
            done += final_sizes(
                work.plan, self.root, first + done, sizes, work.scratch, helped, self.stop
            )
            helped = True  # the kernel leaves off only at a run that it cannot draw alone

    def cases(self, runs: Sequence[int], work: Workspace) -> Iterator[np.ndarray]:
        """The people infected in each of some consecutive runs, the initial infectives first.

        Parameters
        ----------
        runs
            The runs' numbers.
        work
            This thread's `workspace(listing=True)`.

        Yields
        ------
        ndarray
            Their positions, until a later run overwrites them.
        """
        record = work.scratch.infections
        step = record.log.size // self.model.n
        for first in range(0, len(runs), step):
            sizes, record.cases[0] = np.zeros(min(step, len(runs) - first), np.int64), 0
            self.final_sizes(runs[first], sizes, work)
            if self.stop[0]:
                raise InterruptedError
            for start, end in pairwise([0, *sizes.cumsum().tolist()]):
                yield record.log[start:end]

    def arcs(self, run: int, *, timed: bool = False, grids: dict[int, Grid] | None = None) -> Arcs:
        """A run's whole graph, for compiled searches.

        Parameters
        ----------
        run
            The run's number.
        timed
            Whether to give the `delays` too.
        grids
            To get `levels`: multipliers of the pair rates for some layers, by their numbers.

        Returns
        -------
        Arcs
        """
        plan, stream = self._plan_for(run, self._own_plan()), substream(self.root, run)
        (initial, immune), periods = self._start(run), self._periods(run)
        powers = self._powers(periods)
        if self.model.n_immune:
            powers = np.where(immune, 0, powers)
        parts = []
        for number, room in enumerate(self._rooms):
            parts.append(draw_rows(plan, number, stream, powers, room, grids, timed, self.stop))
            self._rooms[number] = parts[-1].targets.size * 9 // 8 + 256
        bounds, targets, layers, rates, numbers, levels = merged(parts, immune)
        arcs = Arcs(bounds, targets, layers, periods, initial, immune, rates, levels)
        if not timed:
            return arcs
        if plan.infectivity.size:
            rates *= arcs.of_source(plan.infectivity)
        return arcs._replace(delays=_first_contact(numbers, rates, arcs.of_source(periods)))

    def draw(self, run: int) -> Draw:
        """A run's whole graph, with its arcs in order and without repeats.

        Parameters
        ----------
        run
            The run's number.

        Returns
        -------
        Draw
        """
        arcs, n = self.arcs(run), self.model.n
        order = np.argsort([not layer.local for layer in self.model.layers], kind="stable")
        # An arc is one number, with the bits of its source, its target and its layer's rank.
        person_bits, rank_bits = n.bit_length(), (order.size - 1).bit_length()
        keys = arcs.of_source(np.arange(n))
        proper = keys != arcs.targets
        keys <<= person_bits
        keys |= arcs.targets
        if rank_bits:
            keys <<= rank_bits
            keys |= np.argsort(order).astype(np.uint16)[arcs.layers]
        keys = keys[proper]
        keys.sort(kind="stable")  # which is quick, since the sources are in order already
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return Draw(
            sources=keys >> (person_bits + rank_bits),
            targets=keys >> rank_bits & (2**person_bits - 1),
            layers=order[keys & (2**rank_bits - 1)],
            periods=arcs.periods,
            initial=arcs.initial,
            immune=np.flatnonzero(arcs.immune),
        )

    def latent_periods(self, run: int) -> np.ndarray:
        """Everyone's latent period in a run."""
        if self._latent is None:
            return np.zeros(self.model.n)
        stream = substream(self.root, run, streams.LATENT_PERIODS)
        return all_periods(self._latent, stream, self.model.n)

    def contact_delays(self, run: int, drawn: Draw) -> np.ndarray:
        """For each arc, the time from the start of its source's period to the first contact."""
        model, delays = self.model, np.full(drawn.sources.size, np.inf)
        for number, layer in enumerate(model.layers):
            own = np.flatnonzero(drawn.layers == number)
            sources, targets = drawn.sources[own], drawn.targets[own]
            if layer.fixed:
                rates = layer.scaled_pair_rates(model.period, sources, targets)
                rates = model.weighted(rates, sources, targets)
                stream = substream(self.root, run, streams.FIRST_LAYER + number, streams.TIMES)
                numbers = streams.uniforms(substream(stream, sources), targets)
                delays[own] = _first_contact(numbers, rates, drawn.periods[sources])
            elif own.size:  # the earliest of the contacts along parallel edges
                arcs = self.arcs(run, timed=True)
                origins = arcs.of_source(np.arange(model.n))
                edges = (arcs.layers == number) & (origins != arcs.targets)
                pairs = origins[edges] * model.n + arcs.targets[edges]
                found = np.searchsorted(sources * model.n + targets, pairs)
                np.minimum.at(delays, own[found], arcs.delays[edges])
        return delays

    @cached_property
    def _latent(self) -> Law | None:
        return None if self.model.latent is None else lower_period(self.model.latent)

    def _periods(self, run: int) -> np.ndarray:
        stream = substream(self.root, run, streams.PERIODS)
        return all_periods(self.plan.period, stream, self.model.n)

    def _powers(self, periods: np.ndarray) -> np.ndarray:
        return periods * self.plan.infectivity if self.plan.infectivity.size else periods

    def _start(self, run: int) -> tuple[np.ndarray, np.ndarray]:
        """The initial infectives, and a mask of the immune."""
        model, stream = self.model, substream(self.root, run)
        initial = np.empty(model.n_initial, np.uint32)
        cutoff = choose_start(self.plan, stream, initial)
        immune = np.full(model.n, cutoff < model.n)
        if cutoff < model.n:
            people = np.arange(model.n, dtype=np.uint32)
            immune[people[: drop_immune(self.plan, stream, cutoff, people, people)]] = False
            immune[initial] = False
        if model.immune_positions is not None:
            immune[model.immune_positions] = True
        return np.sort(initial).astype(np.int64), immune

    def _own_plan(self) -> Plan:
        return self.plan._replace(parts=self.plan.parts.copy())

    def _plan_for(self, run: int, plan: Plan) -> Plan:
        """A thread's own plan, with the graphs of the layers that are drawn anew for each run."""
        if self._sellke is None:
            return with_random_graphs(self.model, plan, substream(self.root, run), self.stop)
        stream = substream(self.root, run, streams.FIRST_LAYER, streams.STRUCTURE)
        powers = self._powers(self._periods(run))
        return plan._replace(drawn=self._sellke.draw(stream, powers, *self._start(run)))

    def _prepare(self, run: int, work: Workspace) -> None:
        work.plan = self._plan_for(run, work.plan)
        if room_for(work.plan.parts["longest"].max()) > work.scratch.contacts.targets.size:
            work.scratch = work.scratch._replace(contacts=Contacts.for_plan(work.plan))


@cache
def warm_up() -> None:
    """Compile the kernels that nearly every simulation needs, or load them from the cache."""
    sampler = Sampler(Model(Global(rate=1.0), n=100), 0)
    sampler.final_sizes(0, np.empty(1, np.int64), sampler.workspace())


def _first_contact(numbers: np.ndarray, rates: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Exponential times from uniform numbers, given that they fall within the periods."""
    with np.errstate(over="ignore"):
        times = np.expm1(-rates * periods)
    times *= numbers
    np.log1p(times, out=times)
    times /= rates
    return np.negative(times, out=times)
