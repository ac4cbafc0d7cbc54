"""Rates at which a reproduction number, or the outcome of an outbreak, takes a given value.

    R(c·β) = target,  for a common factor c;       R*(p) = 1,  for the p of one graph

R is R0, R*, the attack rate or the outbreak probability. For a random graph alone the second
gives p = E[D]/E[D(D − 1)].

Andersson (1998), Limit theorems for a random graph epidemic model, Annals of Applied Probability 8,
1331–1349, section 4.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from epigraph.errors import ModelError, NoTheoryError
from epigraph.messages import Argument, Caller, Message, joined
from epigraph.model import Model, checks
from epigraph.sampling import expected_arcs
from epigraph.theory.branching.threshold import reproduction_number, threshold_parameter, town_r0
from epigraph.theory.call_progress import print_note, shows_progress
from epigraph.theory.control.root_search import (
    LEAST_FACTOR,
    Trials,
    crossing,
    noisy_crossing,
    refined_crossing,
)
from epigraph.theory.control.simulated import simulated_outcome
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import FEWEST_SAMPLES, SAMPLES, checked_arguments, limit_of
from epigraph.theory.local.local_laws import LargeClumps
from epigraph.theory.major.outbreak import attack_rate_of, outbreak_probability_of
from epigraph.theory.networks.degrees import edge_layer
from epigraph.theory.networks.non_backtracking import network_r0
from epigraph.theory.numerics.arithmetic import HUGE
from epigraph.theory.numerics.roots import increasing_root
from epigraph.theory.structure import (
    exact_local_laws,
    is_fixed_network,
    is_town,
    local_layers,
    person_types,
)

_OUTCOMES = {"attack_rate": attack_rate_of, "outbreak_probability": outbreak_probability_of}
_Measure = Callable[[Model, int, int], Estimate]
"""A quantity of a model, from a seed and a number of samples."""
_MOST_CONTACTS = 100  # for each person, in the graphs that a search draws
_MOST_SIMULATED = 10**6
"""Among more people than this, the limit is used without a check by simulation."""
_CHECK_SAMPLES = 40_000
_CHECK_TOLERANCE = 0.01
"""By how much simulated runs may miss the target, besides three standard errors."""


class _ClumpsTooLarge(Exception):
    """Ends a search at the first trial with large clumps, which `Trials` would pass over."""


@dataclasses.dataclass
class _Calibration:
    """The search for the factor at which a quantity of a model meets a target."""

    model: Model
    name: str
    target: float
    seed: int
    samples: int

    def _unreachable(self, trials: Trials) -> NoTheoryError:
        return NoTheoryError(
            Caller("theory.calibrate"),
            "no multiple of the rates gives ",
            Argument(self.name, self.target),
            ". Choose another target, or change the layers (rates of 0 and a p of 1 do not "
            "scale). ",
            trials.describe(self.target),
        )

    def _trials(self, measure: _Measure, samples: int) -> Trials:
        return Trials(lambda factor: measure(self.model.scaled(factor), self.seed, samples))

    @cached_property
    def _largest_factor(self) -> float:
        """The factor beyond which graphs are too dense to be worth drawing."""

        def contacts(factor: float) -> float:
            return expected_arcs(self.model.scaled(min(factor, 1 / LEAST_FACTOR))) / self.model.n

        most = contacts(LEAST_FACTOR) + _MOST_CONTACTS
        return increasing_root(lambda x: contacts(x) - most, 1.0, 0.1) or 1 / LEAST_FACTOR

    def _rough_factor(self, measure: _Measure) -> float:
        """The factor from a tenth of the work."""
        trials = self._trials(measure, self.samples // 10)
        guess = min(1.0, self._largest_factor)
        if self.name == "r0" and 0 < trials[guess] < math.inf:
            guess *= self.target / trials[guess]
        factor = noisy_crossing(trials, self.target, guess, ratio=1.3, most=self._largest_factor)
        if factor is None:
            raise self._unreachable(trials)
        return factor

    def _precise_factor(self, measure: _Measure, guess: float) -> tuple[float, Estimate]:
        """The factor from the full work, and the value that it gives."""
        trials = self._trials(measure, self.samples)
        if (factor := refined_crossing(trials, self.target, guess, self._largest_factor)) is None:
            raise self._unreachable(trials)
        trials.warn_at(factor)
        return factor, trials[factor]

    def _from_local_laws(self, stop_at_large_clumps: bool = False) -> float:
        """The factor for R0 or R*."""
        network = is_fixed_network(self.model)  # whose check is costly, and made at the root alone

        def measure(model: Model, seed: int, samples: int) -> Estimate:
            try:
                return reproduction_number(self.name, model, seed, samples, check=not network)
            except LargeClumps:
                if stop_at_large_clumps:
                    raise _ClumpsTooLarge from None
                raise

        trials = self._trials(measure, self.samples)
        spreads = network or person_types(self.model).pressure_exerted.any()
        if not spreads or (factor := crossing(trials, self.target)) is None:
            for extreme in (LEAST_FACTOR, 1 / LEAST_FACTOR):
                trials[extreme]  # tried, so that the error can say what can be reached
            raise self._unreachable(trials)
        if factor < HUGE**-0.3:  # it has only undone the stand-in for an infinite mean
            raise NoTheoryError(
                Caller("theory.calibrate"),
                Argument(self.name),
                " is infinite at any positive rates, since the degrees have no finite variance or "
                "the period no finite mean. Cut that tail, or calibrate to ",
                Argument("attack_rate"),
                ".",
            )
        trials.warn_at(factor)
        if network:
            network_r0(self.model.scaled(factor))  # for its warnings
        return factor

    def for_reproduction_number(self) -> float:
        """From the local laws wherever they give it, and else from the growth of generations."""
        has_global = person_types(self.model).pressure_exerted.any()
        if self.name == "r_star" or not (has_global or is_town(self.model)):
            return self._from_local_laws()
        if has_global:
            with contextlib.suppress(_ClumpsTooLarge):
                return self._from_local_laws(stop_at_large_clumps=True)
        guess = self._rough_factor(town_r0)
        if has_global:
            with contextlib.suppress(LargeClumps):
                # If clumps are still small a little further on, the local laws can be trusted.
                further = self.model.scaled(1.1 * guess)
                reproduction_number("r0", further, self.seed, FEWEST_SAMPLES, check=False)
                return self._from_local_laws()
        return self._precise_factor(town_r0, guess)[0]

    def _missed_by_runs(self, factor: float | None) -> bool:
        """Whether the limit's factor plainly misses the target among this model's n people."""
        if not factor:
            return False
        # By way of `Trials`, which holds back the warnings of this check.
        check = Trials(
            lambda x: simulated_outcome(self.name, self.model.scaled(x), 0, _CHECK_SAMPLES)
        )
        found = check[factor]
        return abs(found - self.target) > _CHECK_TOLERANCE + 3 * found.stderr

    def for_outcome(self) -> float:
        """From the limit if its local laws are exact and it gives no warning, or else from runs."""

        def limiting(model: Model, seed: int, samples: int) -> Estimate:
            return _OUTCOMES[self.name](limit_of("calibrate", model, seed, samples))

        trials = self._trials(limiting, self.samples)
        factor = None
        try:
            if self.model.period.mean < math.inf and exact_local_laws(self.model):
                factor = crossing(trials, self.target)
        except NoTheoryError:
            trials.clear()
        reason = "theory has no exact limit for this model"
        if trials and not trials.refusals:
            warned = trials.warnings[factor] if factor else any(trials.warnings.values())
            if self.model.n > _MOST_SIMULATED or not (warned or self._missed_by_runs(factor)):
                if not factor:
                    raise self._unreachable(trials)
                trials.warn_at(factor)
                return factor
            reason = "the limit is in doubt at this n"
        runs = partial(simulated_outcome, self.name, target=self.target)
        factor, value = self._precise_factor(runs, self._rough_factor(runs))
        print_note(f"{self.name} is {value!r} in {value.method}, since {reason}.")
        return factor


def _one_target(caller: str, targets: dict[str, Any]) -> tuple[str, float]:
    """The name and the value of the one target that was given."""
    given = {name: value for name, value in targets.items() if value is not None}
    if len(given) != 1:
        message = Message("give one of ", joined(", ", map(Argument, targets), last=" and "))
        if given:
            message += ", not both " if len(given) == 2 else ", not all of "
            message += joined(" and ", (Argument(name, value) for name, value in given.items()))
        raise ModelError(Caller(caller), message, ".")
    [(name, value)] = given.items()
    if name in _OUTCOMES and not (checks.is_real(value) and 0 < value < 1):
        raise ModelError(
            Caller(caller), Argument(name, value), " must lie strictly between 0 and 1."
        )
    return name, checks.non_negative(caller, name, value)


@shows_progress
def calibrate(
    model: Model,
    *,
    r0: float | None = None,
    r_star: float | None = None,
    attack_rate: float | None = None,
    outbreak_probability: float | None = None,
    before_immunity: bool = False,
    rng: Any = None,
    samples: int = SAMPLES,
) -> Model:
    """The model with all its rates multiplied by the one factor that meets a target.

    An attack rate or an outbreak probability is that of the limit, if the local distributions are
    exact, the limit comes without a warning, and a quick simulation does not miss the target by
    over 0.01 and three standard errors. For any other model, such as a town, a fixed network or a
    few dozen people, it is that of simulated runs under one seed, with major outbreaks as
    `simulate` counts them; a line on the terminal or in the notebook then says so. Whatever is
    sampled meets its target within about its standard error.

    Parameters
    ----------
    model
        The epidemic.
    r0, r_star, attack_rate, outbreak_probability
        The target; give exactly one. The attack rate is a share of all n people, in a major
        outbreak.
    before_immunity
        Whether the target is for the same model with nobody immune. The immune lower all four.
    rng, samples
        As in `theory.r0`. The number of simulated runs is in proportion to `samples`.

    Returns
    -------
    Model
        `model.scaled(factor)`.

    Raises
    ------
    NoTheoryError
        If no factor meets the target. The message gives the nearest value that can be reached.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Configuration({4: 1}, n=1000, p=0.1))
    >>> round(eg.theory.calibrate(model, r0=1.5).layers[0].p, 6)
    0.5
    >>> model = eg.Model(eg.Global(rate=1.0), n=1000, period=eg.Exponential())
    >>> round(eg.theory.calibrate(model, outbreak_probability=0.75).layers[0].rate, 6)
    4.0
    """
    caller = "theory.calibrate"
    model, seed, samples = checked_arguments("calibrate", model, rng, samples)
    targets = {
        "r0": r0,
        "r_star": r_star,
        "attack_rate": attack_rate,
        "outbreak_probability": outbreak_probability,
    }
    name, target = _one_target(caller, targets)
    if not target:
        return model.scaled(0.0)
    before_immunity = checks.flag(caller, "before_immunity", before_immunity)
    measured = model.replace(immune=0) if before_immunity else model
    search = _Calibration(measured, name, target, seed, samples)
    factor = search.for_outcome() if name in _OUTCOMES else search.for_reproduction_number()
    return model.scaled(factor)


@shows_progress
def critical_p(model: Model, *, rng: Any = None, samples: int = SAMPLES) -> Estimate:
    """The p on the model's `Configuration` or `Network` above which major outbreaks are possible.

    For a random graph alone it is E[D]/E[D(D − 1)] (Andersson 1998). It is 0 if the degrees have
    infinite variance, or if the other layers sustain outbreaks by themselves.

    Parameters
    ----------
    model
        An epidemic with one `Configuration` or `Network` layer.
    rng, samples
        As in `r0`.

    Returns
    -------
    Estimate
        The p of an edge of weight 1. On a `Network` with many short cycles it is too low, and
        comes with a warning; `percolation` measures it there.

    References
    ----------
    Andersson (1998), section 4.

    Karrer, Newman and Zdeborová (2014).

    Examples
    --------
    >>> import epigraph as eg
    >>> round(eg.theory.critical_p(eg.Model(eg.Configuration({3: 1}, n=1000, p=0.9))), 6)
    0.5
    """
    model, seed, samples = checked_arguments("critical_p", model, rng, samples)
    graph = edge_layer("critical_p", model)
    most = model.period.positive_probability  # the largest p, since a period of 0 infects nobody

    # The search is over the odds of p, which range over all positive numbers.
    def at(odds: float, check: bool = False) -> Estimate:
        changed = graph.with_strength(p=most * odds / (1 + odds))
        layers = (changed if layer is graph else layer for layer in model.layers)
        return threshold_parameter(model.replace(layers=layers), seed, samples, check)

    least = at(1e-12)
    if least >= 1:
        return Estimate(0.0, method=least.method)
    trials = Trials(at)
    if (odds := crossing(trials, 1.0)) is None:
        if local_layers(model):
            cause = "until the local graph percolates"
        else:
            cause = f"even at a p of {most:g}"
        raise NoTheoryError(f"The model has no critical p: it stays below threshold {cause}.")
    if error := at(odds, check=True).stderr:
        # The threshold's error over its slope, which is taken over a tenth in the log of the odds.
        error *= odds / max(math.log(trials[odds] / trials[odds * math.exp(-0.1)]) / 0.1, 1e-9)
    method = f"root of the threshold; {least.method}"
    return Estimate(most * odds / (1 + odds), most * error / (1 + odds) ** 2, method)
