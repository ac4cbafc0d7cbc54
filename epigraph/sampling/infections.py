"""Count how often each person is infected."""

from typing import NamedTuple

import numpy as np

from epigraph.kernels import inlined


class Infections(NamedTuple):
    """A record of who was infected, over many runs.

    The first cases go into a log, and the rest into a counter for each person. So a few small
    outbreaks in a huge population never touch an array of its size.
    """

    cases: np.ndarray  # how many were recorded, in an array of one so that a kernel can change it
    log: np.ndarray  # the person of each case
    counts: np.ndarray  # each person's cases that did not fit in the log

    @classmethod
    def among(cls, n: int) -> "Infections":
        """An empty record."""
        return cls(np.zeros(1, np.int64), np.empty(n // 8, np.uint32), np.zeros(n, np.uint32))

    def trimmed(self) -> "Infections":
        """The record without its unused space, to keep or to send."""
        [cases] = self.cases
        counts = self.counts if cases > self.log.size else np.empty(0, np.uint32)
        return Infections(self.cases, self.log[:cases].copy(), counts)

    def add_to(self, counts: np.ndarray) -> None:
        """Add each person's number of infections to `counts`."""
        np.add.at(counts, self.log[: self.cases[0]], np.uint32(1))
        counts[: self.counts.size] += self.counts


@inlined
def record_infections(infections: Infections, people: np.ndarray) -> None:
    """Note that some people were infected."""
    cases = infections.cases[0]
    logged = min(people.size, max(infections.log.size - cases, 0))
    for k in range(logged):
        infections.log[cases + k] = people[k]
    rest = people[logged:]
    for k in range(rest.size):
        infections.counts[rest[k]] += 1
    infections.cases[0] += people.size
