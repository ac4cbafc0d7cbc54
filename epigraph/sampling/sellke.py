"""Draw the graph of a `Thresholds` layer, by Sellke's (1983) construction."""

import numpy as np

from epigraph.model import Model, ScipyPeriod, Thresholds
from epigraph.sampling.period_draws import draw_periods, lower_period


class Sellke:
    """Infectives act one at a time, in the order in which they fell.

    Each adds their infectious time to the pressure, and gets an arc to everyone whose threshold
    that crosses.
    """

    def __init__(self, model: Model, layer: Thresholds) -> None:
        self.laws = [lower_period(ScipyPeriod(law)) for law in layer.laws]
        self.bounds = np.cumsum([0, *layer.counts])
        susceptibility = 1.0 if model.susceptibility is None else model.susceptibility
        # The slack lets a pressure reach a threshold that it equals but for rounding.
        self.gain = susceptibility * layer.factor / model.n * (1 + 1e-11)

    def draw(
        self, stream: np.uint64, powers: np.ndarray, initial: np.ndarray, immune: np.ndarray
    ) -> np.ndarray:
        """One run's graph, as the bounds of its rows followed by their members.

        It takes everyone's period times infectivity, and a mask of the immune.
        """
        people = np.arange(powers.size, dtype=np.uint32)
        needed = np.empty(powers.size)
        for law, low, high in zip(self.laws, self.bounds, self.bounds[1:], strict=False):
            draw_periods(law, stream, people[low:high], needed[low:high])
        with np.errstate(divide="ignore", over="ignore"):
            needed = np.maximum(needed, 1e-300) / self.gain
        susceptible = ~immune & np.isfinite(needed)
        susceptible[initial] = False
        waiting = people[susceptible][np.argsort(needed[susceptible], kind="stable")]
        actors = np.concatenate([initial, waiting])
        fallen = np.searchsorted(needed[waiting], np.cumsum(powers[actors]), side="right")
        # The epidemic ends with the first infective after whom nobody is left to act.
        size = 1 + int(np.argmax(initial.size + fallen <= np.arange(1, actors.size + 1)))
        sources = np.repeat(actors[:size], np.diff(fallen[:size], prepend=0))
        bounds = np.append(0, np.cumsum(np.bincount(sources, minlength=powers.size)))
        members = waiting[: sources.size][np.argsort(sources, kind="stable")]
        return np.concatenate([bounds, members], dtype=np.uint32, casting="unsafe")
