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
from epigraph.model import Model, checks
from epigraph.sampling import expected_arcs
from epigraph.theory.branching.threshold import reproduction_number, threshold_parameter, town_r0
from epigraph.theory.call_progress import shows_progress, tell
from epigraph.theory.control.root_search import (
    LEAST_FACTOR,
    Trials,
    crossing,
    noisy_crossing,
    refined,
)
from epigraph.theory.control.simulated import simulated
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import SAMPLES, checked, limit_of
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
_MOST_CONTACTS = 100  # for each person, in the graphs that a search draws
_MOST_SIMULATED = 10**6


class _LeftTheLimit(Exception):
    """A trial's local clumps were too large."""


@dataclasses.dataclass
class _Calibration:
    """The search for the factor at which a quantity of a model meets a target."""

    model: Model
    name: str
    target: float
    seed: int
    samples: int

    def _unreachable(self, seen: Trials) -> NoTheoryError:
        return NoTheoryError(
            f"theory.calibrate: no multiple of the rates gives {self.name}={self.target:g}. Choose "
            "another target, or change the layers (rates of 0 and p=1 do not scale). "
            f"{seen.describe(self.target)}"
        )

    def _trials(self, measure: _Measure, samples: int) -> Trials:
        return Trials(lambda factor: measure(self.model.scaled(factor), self.seed, samples))

    @cached_property
    def _most(self) -> float:
        """The factor beyond which graphs are too dense to be worth drawing."""

        def contacts(factor: float) -> float:
            return expected_arcs(self.model.scaled(min(factor, 1 / LEAST_FACTOR))) / self.model.n

        most = contacts(LEAST_FACTOR) + _MOST_CONTACTS
        return increasing_root(lambda x: contacts(x) - most, 1.0, 0.1) or 1 / LEAST_FACTOR

    def _roughly(self, measure: _Measure) -> float:
        """The factor from a tenth of the work."""
        seen, guess = self._trials(measure, self.samples // 10), min(1.0, self._most)
        if self.name == "r0" and 0 < seen[guess] < math.inf:
            guess *= self.target / seen[guess]
        if (factor := noisy_crossing(seen, self.target, guess, 1.3, self._most)) is None:
            raise self._unreachable(seen)
        return factor

    def _finely(self, measure: _Measure, guess: float) -> tuple[float, Estimate]:
        seen = self._trials(measure, self.samples)
        if (factor := refined(seen, self.target, guess, self._most)) is None:
            raise self._unreachable(seen)
        seen.warn_at(factor)
        return factor, seen[factor]

    def _from_local_laws(self, patient: bool = True) -> float:
        """The factor for R0 or R*. Unless `patient`, the first large clumps end the search."""
        network = is_fixed_network(self.model)  # whose check is dear, and is made at the root alone

        def measure(model: Model, seed: int, samples: int) -> Estimate:
            try:
                return reproduction_number(self.name, model, seed, samples, check=not network)
            except LargeClumps as error:
                raise error if patient else _LeftTheLimit from None

        seen = self._trials(measure, self.samples)
        spreads = network or person_types(self.model).pressure_exerted.any()
        if not spreads or (factor := crossing(seen, self.target)) is None:
            seen.update({x: seen[x] for x in (LEAST_FACTOR, 1 / LEAST_FACTOR)})
            raise self._unreachable(seen)
        if factor < HUGE**-0.3:  # it has only undone the stand-in for an infinite mean
            raise NoTheoryError(
                f"theory.calibrate: {self.name} is infinite at any positive rates, since the "
                "degrees have no finite variance or the period no finite mean. Cut that tail, or "
                "calibrate to attack_rate."
            )
        seen.warn_at(factor)
        if network:
            network_r0(self.model.scaled(factor))
        return factor

    def for_reproduction_number(self) -> float:
        """From the local laws wherever they give it, and else from the growth of generations."""
        has_global = person_types(self.model).pressure_exerted.any()
        if self.name == "r_star" or not (has_global or is_town(self.model)):
            return self._from_local_laws()
        if has_global:
            with contextlib.suppress(_LeftTheLimit):
                return self._from_local_laws(patient=False)
        guess = self._roughly(town_r0)
        if has_global:
            with contextlib.suppress(LargeClumps):
                # If clumps are still small a little further on, the local laws can be trusted.
                reproduction_number("r0", self.model.scaled(1.1 * guess), self.seed, 1000, False)
                return self._from_local_laws()
        return self._finely(town_r0, guess)[0]

    def _missed_by_runs(self, factor: float | None) -> bool:
        """Whether the limit's factor plainly misses the target among this model's n people."""
        if not factor:
            return False
        found = Trials(lambda x: simulated(self.name, self.model.scaled(x), 0, 40_000))[factor]
        return abs(found - self.target) > 0.01 + 3 * found.stderr

    def for_outcome(self) -> float:
        """From the limit if its local laws are exact and it raises no doubt, or else from runs."""

        def limiting(model: Model, seed: int, samples: int) -> Estimate:
            return _OUTCOMES[self.name](limit_of("calibrate", model, seed, samples))

        seen, factor = self._trials(limiting, self.samples), None
        try:
            if self.model.period.mean < math.inf and exact_local_laws(self.model):
                factor = crossing(seen, self.target)
        except NoTheoryError:
            seen.clear()
        reason = "theory has no exact limit for this model"
        if seen and not seen.refusals:
            doubted = seen.doubts[factor] if factor else any(seen.doubts.values())
            if self.model.n > _MOST_SIMULATED or not (doubted or self._missed_by_runs(factor)):
                if not factor:
                    raise self._unreachable(seen)
                seen.warn_at(factor)
                return factor
            reason = "the limit is in doubt at this n"
        runs = partial(simulated, self.name, target=self.target)
        factor, value = self._finely(runs, self._roughly(runs))
        tell(f"{self.name} is {value!r} in {value.method}, since {reason}.")
        return factor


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
    caller, (model, seed, samples) = "theory.calibrate", checked("calibrate", model, rng, samples)
    targets = {"r0": r0, "r_star": r_star}
    targets |= {"attack_rate": attack_rate, "outbreak_probability": outbreak_probability}
    given = {name: value for name, value in targets.items() if value is not None}
    if len(given) != 1:
        listed = " and ".join(f"{name}={value}" for name, value in given.items())
        surplus = f", not {'both' if len(given) == 2 else 'all of'} {listed}" if given else ""
        raise ModelError(
            f"{caller}: give one of r0, r_star, attack_rate and outbreak_probability{surplus}."
        )
    [(name, value)] = given.items()
    if name in _OUTCOMES and not (checks.is_real(value) and 0 < value < 1):
        raise ModelError(
            f"{caller}: {name}={checks.show(value)} must lie strictly between 0 and 1."
        )
    if not (target := checks.non_negative(caller, name, value)):
        return model.scaled(0.0)
    naive = checks.flag(caller, "before_immunity", before_immunity)
    search = _Calibration(model.replace(immune=0) if naive else model, name, target, seed, samples)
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
    model, seed, samples = checked("critical_p", model, rng, samples)
    graph, most = edge_layer("critical_p", model), model.period.positive_probability

    def at(odds: float, check: bool = False) -> Estimate:
        changed = graph.with_strength(p=most * odds / (1 + odds))
        layers = (changed if layer is graph else layer for layer in model.layers)
        return threshold_parameter(model.replace(layers=layers), seed, samples, check)

    least = at(1e-12)
    if least >= 1:
        return Estimate(0.0, method=least.method)
    seen = Trials(at)
    if (odds := crossing(seen, 1.0)) is None:
        cause = "until the local graph percolates" if local_layers(model) else f"even at p={most:g}"
        raise NoTheoryError(f"The model has no critical p: it stays below threshold {cause}.")
    if error := at(odds, check=True).stderr:
        error *= odds / max(math.log(seen[odds] / seen[odds * math.exp(-0.1)]) / 0.1, 1e-9)
    method = f"root of the threshold; {least.method}"
    return Estimate(most * odds / (1 + odds), most * error / (1 + odds) ** 2, method)
