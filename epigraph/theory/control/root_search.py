"""Where an increasing estimate meets a target."""

import math
from collections.abc import Callable

from scipy import optimize

from epigraph.errors import NoTheoryError, held_warnings, warn
from epigraph.messages import Message, joined
from epigraph.theory.branching.growth import DiesOut
from epigraph.theory.call_progress import report_step
from epigraph.theory.estimate import Estimate
from epigraph.theory.local.local_laws import LargeClumps
from epigraph.theory.numerics.roots import increasing_root

LEAST_FACTOR = 1e-9
"""A search multiplies the rates by no less than this, and by no more than its reciprocal."""


class Trials(dict[float, Estimate]):
    """The values that a search has asked for, with their warnings held back.

    A value is infinite where local clumps are too large for it, and 0 where chains are too short.
    """

    def __init__(self, value_at: Callable[[float], Estimate]) -> None:
        self.value_at = value_at
        self.warnings: dict[float, list[str]] = {}
        self.refusals: dict[float, NoTheoryError] = {}

    def __missing__(self, x: float) -> Estimate:
        report_step(f"searching, trial {len(self) + 1}")
        with held_warnings() as self.warnings[x]:
            try:
                self[x] = self.value_at(x)
            except (LargeClumps, DiesOut) as error:
                self[x] = Estimate(0.0 if isinstance(error, DiesOut) else math.inf)
                self.refusals[x] = error
        return self[x]

    def describe(self, target: float) -> Message:
        """What the values say about a target that was not met."""
        values = [value for x, value in self.items() if x not in self.refusals]
        below = [value for value in values if value < target]
        above = [value for value in values if value > target]
        if below and above:
            return Message(f"It jumps from {max(below):.4g} to {min(above):.4g}.")
        notes = []
        if below:
            notes.append(f"It rises only to {max(below):.4g}.")
        if above:
            notes.append(f"It falls only to {min(above):.4g}.")
        # A refusal explains the miss if it lies on the side of the target that no value reached.
        reasons = [
            error.message
            for x, error in self.refusals.items()
            if not (above if math.isinf(self[x]) else below)
        ]
        if reasons:
            notes.append(Message("At other rates: ", reasons[-1]))
        return joined(" ", notes)

    def warn_at(self, x: float) -> None:
        """Issue the warnings of one trial."""
        for warning in self.warnings[x]:
            warn(warning)


def crossing(trials: Trials, target: float) -> float | None:
    """The positive x at which a smooth estimate meets a target."""

    def excess(x: float) -> float:
        return math.log(min(max(trials[x] / target, 1e-9), 1e9))

    guess = 1.0
    if 0 < trials[guess] < math.inf:
        guess = guess * target / trials[guess]  # the answer, if the value is proportional to x
        excess(guess)  # tried now, so that it counts in what follows
    # Sampled values allow only a rough root. So do infinite ones, until the search has left them.
    rough = any(value.stderr or math.isinf(value) for value in trials.values())
    root = increasing_root(excess, guess, 1e-4 if rough else 1e-13)
    if root is not None and rough and not any(value.stderr for value in trials.values()):
        root = increasing_root(excess, root, 1e-13)
    # A jump over the target is no root.
    if root is None or not abs(excess(root)) < 1e-6 + 3 * trials[root].stderr / target:
        return None
    return root


def noisy_crossing(
    trials: Trials, target: float, guess: float, ratio: float, most: float
) -> float | None:
    """An x up to `most` whose value is as near to a target as its standard error can tell.

    The search steps from `guess`, by `ratio` at first. None if no value is beyond the target.
    """

    def excess(x: float) -> float:
        # Capped, since a refused trial is infinite; and 0 when near enough, which ends the search.
        gap = min(trials[x], 4 * target) - target
        return 0.0 if abs(gap) <= min(trials[x].stderr, 0.01 * target) else gap

    near = far = min(guess, most)
    while excess(near) * excess(far) > 0:
        near = far
        step = ratio if excess(near) < 0 else 1 / ratio
        far = min(max(near * step, LEAST_FACTOR), most)
        ratio = ratio * ratio
        if far == near:
            return None
    if not excess(far):
        return far
    # Brent's method on log x. The table maps back exactly, so that no trial is repeated.
    tried = {math.log(x): x for x in (near, far)}
    root = optimize.brentq(lambda y: excess(tried.setdefault(y, math.exp(y))), *tried, xtol=1e-3)
    return tried[root]


def refined_crossing(trials: Trials, target: float, guess: float, most: float) -> float | None:
    """`noisy_crossing` from a good guess; None too if the value jumps over the target."""
    root = noisy_crossing(trials, target, guess, ratio=1.04, most=most)
    if not root or abs(trials[root] - target) > 4 * trials[root].stderr + 0.005 * target:
        return None
    return root
