"""The numbers susceptible, exposed, infectious and recovered over time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epigraph.errors import ModelError
from epigraph.kernels import at, kernel
from epigraph.messages import Argument, InPython
from epigraph.model import Model, ReadOnly, checks

if TYPE_CHECKING:
    import pandas as pd

COMPARTMENTS = ("S", "E", "I", "R")

# The radix sort of times: four digits of 11 bits, which are the highest 44 of a float's 64.
_DIGIT_BITS = 11
_DIGIT_VALUES = 2**_DIGIT_BITS
_UNSORTED_BITS = 20


def require_times(model: Model) -> None:
    """Refuse a model in which infections have no times."""
    if not model.timed:
        raise ModelError(
            "Thresholds decides who is infected, but not when, so it has no times. Use ",
            InPython("generations(), or "),
            "a Global layer with ",
            Argument("susceptibility"),
            " for exponential thresholds.",
        )


@dataclass(eq=False, repr=False)
class TimeCourse(ReadOnly):
    """The size of each compartment from each of `times` until the next. The immune are in none."""

    times: np.ndarray
    S: np.ndarray
    E: np.ndarray
    I: np.ndarray  # noqa: E741
    R: np.ndarray

    @classmethod
    def from_events(
        cls, people: int, infected: np.ndarray, infectious: np.ndarray, recovered: np.ndarray
    ) -> "TimeCourse":
        """The course with these times for each case's three events.

        Parameters
        ----------
        people
            How many there are, without the immune.
        infected, infectious, recovered
            When each case enters the compartments E, I and R.

        Returns
        -------
        TimeCourse
        """
        sorted_times = [np.sort(times).astype(float) for times in (infected, infectious, recovered)]
        return Events(people, *sorted_times).course()

    @property
    def peak_height(self) -> int:
        """The largest number infectious at once."""
        return int(self.I.max())

    @property
    def peak_time(self) -> float:
        """When the number infectious first reaches its peak."""
        return float(self.times[self.I.argmax()])

    @property
    def duration(self) -> float:
        """The time of the last recovery."""
        return float(self.times[-1])

    @property
    def fade_time(self) -> float:
        """When the outbreak is over, but for a few long periods.

        That is twice the time at which the exposed and infectious fall for good to a tenth of their
        peak, or the `duration` if that is sooner.
        """
        active = self.E + self.I
        above_a_tenth = active > active.max() // 10
        first_below_for_good = active.size - int(above_a_tenth[::-1].argmax())
        time_of_fall = self.times[min(first_below_for_good, self.times.size - 1)]
        last_finite_time = self.times[np.isfinite(self.times)][-1]
        return float(min(last_finite_time, 2 * time_of_fall))

    def at(self, times: ArrayLike) -> "TimeCourse":
        """The course as seen at other times.

        Parameters
        ----------
        times
            One time or several, zero or more.

        Returns
        -------
        TimeCourse
        """
        times = checks.non_negative_array("TimeCourse.at", "times", np.atleast_1d(times))
        step = np.searchsorted(self.times, times, side="right") - 1
        return TimeCourse(times, *(getattr(self, name)[step] for name in COMPARTMENTS))

    def to_pandas(self) -> "pd.DataFrame":
        """The course as a table.

        Returns
        -------
        DataFrame
            With the columns time, S, E, I and R.
        """
        import pandas as pd

        return pd.DataFrame({"time": self.times} | {c: getattr(self, c) for c in COMPARTMENTS})

    def __repr__(self) -> str:
        return (
            f"<TimeCourse: {self.peak_height:,} infectious at the peak, time {self.peak_time:.4g}; "
            f"{self.R[-1]:,} recovered by time {self.duration:.4g}>"
        )


@kernel
def _merge_events(
    infected: np.ndarray,
    infectious: np.ndarray,
    recovered: np.ndarray,
    people: int,
    times: np.ndarray,
    out: np.ndarray,
) -> int:
    """Note S, E, I and R after each distinct time in three sorted lists, and return how many.

    Each step moves past the earliest time in every list that has it. A step at the same time as the
    one before overwrites its counts.
    """
    size = infected.size
    infections = onsets = recoveries = count = 0
    previous_time = np.nan
    while recoveries < size:
        next_infection = at(infected, infections) if infections < size else np.inf
        next_onset = at(infectious, onsets) if onsets < size else np.inf
        time = min(next_infection, next_onset, at(recovered, recoveries))
        infections += (next_infection == time) & (infections < size)
        onsets += (next_onset == time) & (onsets < size)
        recoveries += not at(recovered, recoveries) > time  # true of NaN too, so the loop ends
        count += time != previous_time
        previous_time = time
        step = np.uint64(count - 1)
        times[step] = time
        out[0, step] = people - infections
        out[1, step] = infections - onsets
        out[2, step] = onsets - recoveries
        out[3, step] = recoveries
    return count


@kernel
def _radix_sort(words: np.ndarray, spare: np.ndarray, places: np.ndarray) -> None:
    """Sort by the highest bits, with a counting sort for each digit from the lowest up.

    Each pass writes to the other array. There are four, so the result is in `words` again.
    """
    for shift in range(_UNSORTED_BITS, 64, _DIGIT_BITS):
        for digit in range(places.size):
            places[digit] = 0
        for k in range(words.size):
            places[np.uint64((words[k] >> shift) & (_DIGIT_VALUES - 1))] += 1
        total = 0
        for digit in range(places.size):  # from each digit's count to its first place
            count = places[digit]
            places[digit] = total
            total += count
        for k in range(words.size):
            word_digit = np.uint64((words[k] >> shift) & (_DIGIT_VALUES - 1))
            spare[np.uint64(places[word_digit])] = words[k]
            places[word_digit] += 1
        words, spare = spare, words


def _sort_times(times: np.ndarray) -> None:
    """Sort in place. NumPy's default sort is slow on AMD's Zen 4.

    Floats of zero or more are in the order of their bits, so a radix sort does nearly all the work.
    """
    spare, places = np.empty(times.size, np.int64), np.empty(_DIGIT_VALUES, np.int64)
    _radix_sort(times.view(np.int64), spare, places)
    times.sort(kind="stable")  # which is quick on times that are almost in order


class Events(NamedTuple):
    """The sorted times at which the cases among so many people enter E, I and R."""

    people: int
    infected: np.ndarray
    infectious: np.ndarray
    recovered: np.ndarray

    @classmethod
    def of(
        cls, model: Model, times: np.ndarray, latent: np.ndarray | None, periods: np.ndarray
    ) -> "Events":
        """From everyone's time of infection, latent period if there are any, and period."""
        cases = np.flatnonzero(np.isfinite(times))
        infected = infectious = times.take(cases)
        if model.latent is not None and latent is not None:
            infectious = infected + latent.take(cases)
        recovered = infectious + periods.take(cases)
        _sort_times(infected)
        _sort_times(recovered)
        if infectious is not infected:
            _sort_times(infectious)
        return cls(model.n - model.n_immune, infected, infectious, recovered)

    def course(self) -> TimeCourse:
        """The course after each event."""
        events_per_case = 2 if self.infectious is self.infected else 3
        max_steps = events_per_case * self.infected.size
        times = np.empty(max_steps)
        counts = np.empty((len(COMPARTMENTS), max_steps), np.int64)
        steps = _merge_events(
            self.infected, self.infectious, self.recovered, self.people, times, counts
        )
        return TimeCourse(times[:steps], *counts[:, :steps])

    def at(self, times: np.ndarray) -> np.ndarray:
        """S, E, I and R, as rows with a column for each of `times`."""
        infections, onsets, recoveries = (
            np.searchsorted(events, times, side="right")
            for events in (self.infected, self.infectious, self.recovered)
        )
        return np.array(
            [self.people - infections, infections - onsets, onsets - recoveries, recoveries]
        )
