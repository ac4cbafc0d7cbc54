"""Draw the graph of a `Thresholds` layer, by Sellke's (1983) construction."""

import numpy as np

from epigraph.model import Model, ScipyPeriod, Thresholds
from epigraph.sampling.period_draws import draw_periods, period_arrays

_ROUNDING_SLACK = 1e-11
"""Lets a pressure reach a threshold that it equals but for rounding."""
_SMALLEST_THRESHOLD = 1e-300
"""Stands for a threshold of 0, which still takes some pressure and some susceptibility."""


class SellkeSampler:
    """Cases act one at a time, in the order in which they were infected.

    Each adds their infectiousness to the pressure, and gets an arc to everyone whose threshold that
    crosses. So people are infected in the order of their thresholds, and one sort finds all arcs.
    """

    def __init__(self, model: Model, layer: Thresholds) -> None:
        # A threshold is drawn as a period is.
        self._distributions = [period_arrays(ScipyPeriod(each)) for each in layer.laws]
        self._type_bounds = np.cumsum([0, *layer.counts])
        susceptibility = 1.0 if model.susceptibility is None else model.susceptibility
        self._pressure_per_unit = susceptibility * layer.factor / model.n * (1 + _ROUNDING_SLACK)

    def draw(
        self, stream: np.uint64, infectiousness: np.ndarray, initial: np.ndarray, immune: np.ndarray
    ) -> np.ndarray:
        """One run's graph, as the bounds of its rows followed by their members.

        It takes everyone's period times infectivity, the index cases, and a mask of the immune.
        """
        n = infectiousness.size
        people = np.arange(n, dtype=np.uint32)
        needed = self._infectiousness_needed(stream, people)
        susceptible = ~immune & np.isfinite(needed)
        susceptible[initial] = False
        by_threshold = people[susceptible][np.argsort(needed[susceptible], kind="stable")]

        # If everyone were to act in this order, how many would be infected after each turn?
        turns = np.concatenate([initial, by_threshold])
        total = np.cumsum(infectiousness[turns])
        infected = np.searchsorted(needed[by_threshold], total, side="right")
        # The epidemic ends with the first turn after which no case is left to act.
        nobody_left = initial.size + infected <= np.arange(1, turns.size + 1)
        final_size = 1 + int(np.argmax(nobody_left))

        infectors = np.repeat(turns[:final_size], np.diff(infected[:final_size], prepend=0))
        bounds = np.append(0, np.cumsum(np.bincount(infectors, minlength=n)))
        members = by_threshold[: infectors.size][np.argsort(infectors, kind="stable")]
        return np.concatenate([bounds, members], dtype=np.uint32, casting="unsafe")

    def _infectiousness_needed(self, stream: np.uint64, people: np.ndarray) -> np.ndarray:
        """For everyone, the total infectiousness of the cases at which they are infected."""
        thresholds = np.empty(people.size)
        for k, distribution in enumerate(self._distributions):
            of_type = slice(self._type_bounds[k], self._type_bounds[k + 1])
            draw_periods(distribution, stream, people[of_type], thresholds[of_type])
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(thresholds, _SMALLEST_THRESHOLD) / self._pressure_per_unit
