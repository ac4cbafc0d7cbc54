"""Where an increasing estimate meets a target."""

import math
from collections.abc import Callable

from scipy import optimize

from epigraph.errors import held_warnings, warn
from epigraph.theory.branching.growth import DiesOut
from epigraph.theory.call_progress import report
from epigraph.theory.estimate import Estimate
from epigraph.theory.local.local_laws import LargeClumps
from epigraph.theory.numerics.roots import increasing_root

LEAST_FACTOR = 1e-9


class Trials(dict[float, Estimate]):
    """The values that a search has asked for, with their warnings held back.

    A value is infinite where local clumps are too large for it, and 0 where chains are too short.
    """

    def __init__(self, value_at: Callable[[float], Estimate]) -> None:
        self.value_at = value_at
        self.doubts: dict[float, list[str]] = {}
        self.refusals: dict[float, Exception] = {}

    def __missing__(self, x: float) -> Estimate:
        report(f"searching, trial {len(self) + 1}")
        with held_warnings() as self.doubts[x]:
            try:
                self[x] = self.value_at(x)
            except (LargeClumps, DiesOut) as error:
                self[x] = Estimate(0.0 if isinstance(error, DiesOut) else math.inf)
                self.refusals[x] = error
        return self[x]

    def describe(self, target: float) -> str:
        """What the values say about a target that was not met."""
        values = [value for x, value in self.items() if x not in self.refusals]
        below, above = [x for x in values if x < target], [x for x in values if x > target]
        if below and above:
            return f"It jumps from {max(below):.4g} to {min(above):.4g}."
        notes = [f"It rises only to {max(below):.4g}."] if below else []
        notes += [f"It falls only to {min(above):.4g}."] if above else []
        beyond = [why for x, why in self.refusals.items() if not (above if self[x] else below)]
        return " ".join(notes + [f"At other rates: {why}" for why in beyond[-1:]])

    def warn_at(self, x: float) -> None:
        """Issue the warnings of one trial."""
        for doubt in self.doubts[x]:
            warn(doubt)


def crossing(seen: Trials, target: float) -> float | None:
    """The positive x at which a smooth estimate meets a target."""

    def excess(x: float) -> float:
        return math.log(min(max(seen[x] / target, 1e-9), 1e9))

    guess = 1.0
    if 0 < seen[guess] < math.inf:  # the answer, if the value is proportional to x
        excess(guess := guess * target / seen[guess])
    rough = any(value.stderr or math.isinf(value) for value in seen.values())
    root = increasing_root(excess, guess, 1e-4 if rough else 1e-13)
    if root is not None and rough and not any(value.stderr for value in seen.values()):
        root = increasing_root(excess, root, 1e-13)
    # A jump over the target is no root.
    if root is None or not abs(excess(root)) < 1e-6 + 3 * seen[root].stderr / target:
        return None
    return root


def noisy_crossing(
    seen: Trials, target: float, guess: float, ratio: float, most: float
) -> float | None:
    """An x up to `most` whose value is as near to a target as its standard error can tell.

    The search steps from `guess`, by `ratio` at first. None if no value is beyond the target.
    """

    def excess(x: float) -> float:
        gap = min(seen[x], 4 * target) - target
        return 0.0 if abs(gap) <= min(seen[x].stderr, 0.01 * target) else gap

    near = far = min(guess, most)
    while excess(near) * excess(far) > 0:
        near, step = far, ratio if excess(far) < 0 else 1 / ratio
        far, ratio = min(max(near * step, LEAST_FACTOR), most), ratio * ratio
        if far == near:
            return None
    if not excess(far):
        return far
    tried = {math.log(x): x for x in (near, far)}
    root = optimize.brentq(lambda y: excess(tried.setdefault(y, math.exp(y))), *tried, xtol=1e-3)
    return tried[root]


def refined(seen: Trials, target: float, guess: float, most: float) -> float | None:
    """`noisy_crossing` from a good guess; None too if the value jumps over the target."""
    root = noisy_crossing(seen, target, guess, 1.04, most)
    if not root or abs(seen[root] - target) > 4 * seen[root].stderr + 0.005 * target:
        return None
    return root
