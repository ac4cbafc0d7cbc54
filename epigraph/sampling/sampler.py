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
from epigraph.sampling.arcs import Arcs, draw_part, merge_parts
from epigraph.sampling.contacts import ContactBuffer, contact_capacity
from epigraph.sampling.initial_state import choose_index_cases, drop_immune
from epigraph.sampling.layer_samplers import layer_samplers, plan_of
from epigraph.sampling.outbreak_search import SearchBuffers, final_sizes
from epigraph.sampling.percolation_levels import Grid
from epigraph.sampling.period_draws import PeriodArrays, all_periods, period_arrays
from epigraph.sampling.plan import Plan
from epigraph.sampling.random_graphs import draw_graphs
from epigraph.sampling.streams import substream

_MIN_CASE_LOG = 2**18
"""`Sampler.cases` logs at least so many cases, so that one call does many runs of a small model."""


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
    buffers: SearchBuffers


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
        self.root_stream = streams.root_stream(seed)
        self.stop = np.zeros(1, np.bool_)
        self._sellke = layer_samplers(model)[0].sellke()  # such a layer is its model's only one
        self._capacities = [model.n] * self.plan.parts.size  # a guess at each part's number of arcs

    def workspace(self, listing: bool = False) -> Workspace:
        """Arrays for one thread's calls of `final_sizes`, or with `listing` of `cases`."""
        scratch = SearchBuffers.for_plan(self.plan)
        if listing:
            log = np.empty(max(self.model.n, _MIN_CASE_LOG), np.uint32)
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
        # The kernel draws a run's graphs itself if it can. It never can for Sellke's construction.
        done = 0
        draw_in_python = self._sellke is not None
        while done < out.size and not self.stop[0]:
            run = first + done
            if draw_in_python:
                self._prepare_workspace(run, work)
            sizes = out[done : done + 1] if self._sellke else out[done:]
            done += final_sizes(
                work.plan, self.root_stream, run, sizes, work.buffers, draw_in_python, self.stop
            )
            draw_in_python = True  # the kernel leaves off only at a run that it cannot draw

    def cases(self, runs: Sequence[int], work: Workspace) -> Iterator[np.ndarray]:
        """The people infected in each of some consecutive runs, the index cases first.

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
        infections = work.buffers.infections
        runs_at_once = infections.log.size // self.model.n  # they fit even if everyone is infected
        for first in range(0, len(runs), runs_at_once):
            sizes = np.zeros(min(runs_at_once, len(runs) - first), np.int64)
            infections.cases[0] = 0
            self.final_sizes(runs[first], sizes, work)
            if self.stop[0]:
                raise InterruptedError
            for start, end in pairwise([0, *sizes.cumsum().tolist()]):
                yield infections.log[start:end]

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
        plan = self._with_graphs(run, self._own_plan())
        run_stream = substream(self.root_stream, run)
        initial, immune = self._initial_state(run)
        periods = self._periods(run)
        infectiousness = self._infectiousness(periods)
        if self.model.n_immune:
            infectiousness = np.where(immune, 0, infectiousness)
        parts = []
        for index, capacity in enumerate(self._capacities):
            part = draw_part(
                plan, index, run_stream, infectiousness, capacity, grids, timed, self.stop
            )
            parts.append(part)
            self._capacities[index] = part.targets.size * 9 // 8 + 256  # a margin for the next run
        merged = merge_parts(parts, immune)
        arcs = Arcs(
            bounds=merged.bounds,
            targets=merged.targets,
            layers=merged.layers,
            periods=periods,
            initial=initial,
            immune=immune,
            delays=np.empty(0),
            levels=merged.levels,
        )
        if not timed:
            return arcs
        rates = merged.rates
        if plan.infectivity.size:
            rates *= arcs.of_source(plan.infectivity)
        delays = _first_contact_times(merged.time_uniforms, rates, arcs.of_source(periods))
        return arcs._replace(delays=delays)

    def draw(self, run: int) -> Draw:
        """`arcs(run)`, sorted and without loops or repeats, as a `ContactGraph` takes it.

        Parameters
        ----------
        run
            The run's number.

        Returns
        -------
        Draw
        """
        arcs, n = self.arcs(run), self.model.n
        layer_order = np.argsort([not layer.local for layer in self.model.layers], kind="stable")
        # So that one sort orders them, an arc becomes one number: the bits of its source, of its
        # target, and of its layer's rank in `layer_order`.
        person_bits, rank_bits = n.bit_length(), (layer_order.size - 1).bit_length()
        keys = arcs.of_source(np.arange(n))
        not_loop = keys != arcs.targets
        keys <<= person_bits
        keys |= arcs.targets
        if rank_bits:
            keys <<= rank_bits
            keys |= np.argsort(layer_order).astype(np.uint16)[arcs.layers]
        keys = keys[not_loop]
        keys.sort(kind="stable")  # which is quick, since the sources are in order already
        keys = keys[np.diff(keys, prepend=-1) > 0]  # without repeats
        return Draw(
            sources=keys >> (person_bits + rank_bits),
            targets=(keys >> rank_bits) & (2**person_bits - 1),
            layers=layer_order[keys & (2**rank_bits - 1)],
            periods=arcs.periods,
            initial=arcs.initial,
            immune=np.flatnonzero(arcs.immune),
        )

    def latent_periods(self, run: int) -> np.ndarray:
        """Everyone's latent period in a run."""
        if self._latent is None:
            return np.zeros(self.model.n)
        stream = substream(self.root_stream, run, streams.LATENT_PERIODS)
        return all_periods(self._latent, stream, self.model.n)

    def contact_delays(self, run: int, drawn: Draw) -> np.ndarray:
        """For each arc, the time from the start of its source's period to the first contact."""
        model = self.model
        delays = np.full(drawn.sources.size, np.inf)
        for index, layer in enumerate(model.layers):
            in_layer = np.flatnonzero(drawn.layers == index)
            sources, targets = drawn.sources[in_layer], drawn.targets[in_layer]
            if layer.fixed:
                rates = layer.scaled_pair_rates(model.period, sources, targets)
                rates = model.weighted(rates, sources, targets)
                layer_stream = substream(self.root_stream, run, streams.FIRST_LAYER + index)
                source_streams = substream(layer_stream, streams.TIMES, sources)
                uniforms = streams.uniforms(source_streams, targets)
                delays[in_layer] = _first_contact_times(uniforms, rates, drawn.periods[sources])
            elif in_layer.size:  # a random graph: the earliest of the contacts along parallel edges
                arcs = self.arcs(run, timed=True)
                arc_sources = arcs.of_source(np.arange(model.n))
                edges = (arcs.layers == index) & (arc_sources != arcs.targets)
                pairs = arc_sources[edges] * model.n + arcs.targets[edges]
                pair_of_edge = np.searchsorted(sources * model.n + targets, pairs)
                np.minimum.at(delays, in_layer[pair_of_edge], arcs.delays[edges])
        return delays

    @cached_property
    def _latent(self) -> PeriodArrays | None:
        return None if self.model.latent is None else period_arrays(self.model.latent)

    def _periods(self, run: int) -> np.ndarray:
        stream = substream(self.root_stream, run, streams.PERIODS)
        return all_periods(self.plan.period, stream, self.model.n)

    def _infectiousness(self, periods: np.ndarray) -> np.ndarray:
        return periods * self.plan.infectivity if self.plan.infectivity.size else periods

    def _initial_state(self, run: int) -> tuple[np.ndarray, np.ndarray]:
        """The index cases, and a mask of the immune."""
        model = self.model
        run_stream = substream(self.root_stream, run)
        initial = np.empty(model.n_initial, np.uint32)
        first_immune_rank = choose_index_cases(self.plan, run_stream, initial)
        if first_immune_rank < model.n:
            people = np.arange(model.n, dtype=np.uint32)
            n_not_immune = drop_immune(self.plan, run_stream, first_immune_rank, people, people)
            immune = np.ones(model.n, np.bool_)
            immune[people[:n_not_immune]] = False
            immune[initial] = False
        else:
            immune = np.zeros(model.n, np.bool_)
        if model.immune_positions is not None:
            immune[model.immune_positions] = True
        return np.sort(initial).astype(np.int64), immune

    def _own_plan(self) -> Plan:
        """A plan for one thread, since drawing a random graph writes to its part."""
        return self.plan._replace(parts=self.plan.parts.copy())

    def _with_graphs(self, run: int, plan: Plan) -> Plan:
        """A thread's own plan, with the graphs of the layers that are drawn anew for each run."""
        if self._sellke is None:
            return draw_graphs(self.model, plan, substream(self.root_stream, run), self.stop)
        stream = substream(self.root_stream, run, streams.FIRST_LAYER, streams.STRUCTURE)
        infectiousness = self._infectiousness(self._periods(run))
        initial, immune = self._initial_state(run)
        return plan._replace(drawn=self._sellke.draw(stream, infectiousness, initial, immune))

    def _prepare_workspace(self, run: int, work: Workspace) -> None:
        """Draw a run's graphs, and enlarge the contact buffer if their longest row needs that."""
        work.plan = self._with_graphs(run, work.plan)
        needed = contact_capacity(work.plan.parts["longest_row"].max())
        if needed > work.buffers.contacts.targets.size:
            work.buffers = work.buffers._replace(contacts=ContactBuffer.for_plan(work.plan))


@cache
def warm_up() -> None:
    """Compile the kernels that nearly every simulation needs, or load them from the cache."""
    sampler = Sampler(Model(Global(rate=1.0), n=100), 0)
    sampler.final_sizes(0, np.empty(1, np.int64), sampler.workspace())


def _first_contact_times(
    uniforms: np.ndarray, rates: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """Exponential times from uniform numbers, given that they fall within the periods.

    That is −log(1 − u · (1 − exp(−rate · period))) / rate, computed in place.
    """
    with np.errstate(over="ignore"):
        times = np.expm1(-rates * periods)
    times *= uniforms
    np.log1p(times, out=times)
    times /= rates
    return np.negative(times, out=times)
