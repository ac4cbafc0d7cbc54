"""Vaccination whose recipients are drawn at random, and so drawn anew for each campaign of runs.

One draw would make every result depend on who happened to get the doses. So the runs are split
among campaigns, and intervals come from the spread between them.
"""

from typing import Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller
from epigraph.model import Model, ReadOnly, checks, require_model
from epigraph.sampling import as_seed
from epigraph.simulation import Interval, mean_interval, proportion_interval, share_interval

_RUNS_IN_A_CAMPAIGN = 25
_FEWEST_CAMPAIGNS = 20
"""With few runs the campaigns are made smaller, so that their spread can still be estimated."""


class Vaccination(ReadOnly):
    """A scenario for `compare_scenarios`, in which some of a group are vaccinated at random.

    Listed initial infectives and listed immune people get no dose. Nobody knows who the random
    immune are, so doses may be wasted on them. Someone fully protected is never the index case.

    Parameters
    ----------
    model
        The epidemic without the vaccine.
    doses, share
        How many to vaccinate, exactly one of them: a number, or a share of the group.
    among
        The group, as a list of people or a mask; by default everyone.
    efficacy, leaky
        The vaccine protects a share `efficacy` of the vaccinated fully; or, if `leaky`, lowers the
        susceptibility of all by that share.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=100)
    >>> eg.Vaccination(model, share=0.5, among=range(20)).draw(rng=1).n_immune
    10
    """

    def __init__(
        self,
        model: Model,
        doses: int | None = None,
        *,
        share: float | None = None,
        among: Any = None,
        efficacy: float = 1.0,
        leaky: bool = False,
    ) -> None:
        caller = "Vaccination"
        self.model = require_model(caller, model)
        self.efficacy = checks.probability(caller, "efficacy", efficacy)
        self.leaky = checks.flag(caller, "leaky", leaky) and self.efficacy < 1
        self._eligible = eligible_positions(caller, model, among)
        if (doses is None) == (share is None):
            raise ModelError(
                Caller(caller), "give either ", Argument("doses"), " or ", Argument("share"), "."
            )
        if share is not None:
            doses = round(checks.probability(caller, "share", share) * self.n_eligible)
        self.doses = checks.whole(caller, "doses", doses)
        if self.doses > self.n_eligible:
            raise ModelError(
                Caller(caller),
                Argument("doses", self.doses),
                f" is more than the {self.n_eligible:,} people who can be vaccinated.",
            )
        random_index_cases = model.initial_positions is None
        makes_immune = not self.leaky and self.efficacy > 0
        if random_index_cases and makes_immune and self.doses > model.n_susceptible:
            raise ModelError(
                Caller(caller),
                f"{self.doses:,} doses could leave nobody to be an index case; give at most "
                f"{model.n_susceptible:,}, or list the model's index cases.",
            )

    @property
    def n_eligible(self) -> int:
        """How many people may get a dose."""
        return self._eligible.size

    @property
    def random(self) -> bool:
        """Whether two draws can differ."""
        if not (self.doses and self.efficacy):
            return False
        if self.doses < self.n_eligible:
            return True
        # Everyone gets a dose. Chance can still decide whom it protects, and who else is immune.
        if self.leaky:
            return False
        return self.efficacy < 1 or n_random_immune(self.model) > 0

    def draw(self, rng: Any = None) -> Model:
        """The model after one campaign.

        Parameters
        ----------
        rng
            A seed, a NumPy `Generator` or None.

        Returns
        -------
        Model
            With the protected among its `immune`, or with their `susceptibility` lowered.
        """
        model = self.model
        generator = np.random.default_rng(as_seed(rng))
        if not (self.doses and self.efficacy):
            return model
        chosen = generator.permutation(self._eligible)[: self.doses]
        if self.leaky:
            factors = np.ones(model.n)
            factors[chosen] = 1 - self.efficacy
            before = 1 if model.susceptibility is None else model.susceptibility
            return model.replace(susceptibility=before * factors)
        immune = np.zeros(model.n, np.bool_)
        immune[chosen[generator.random(self.doses) < self.efficacy]] = True
        immune[drawn_immune(model, generator)] = True
        return model.replace(immune=immune)

    def __repr__(self) -> str:
        vaccine = ""
        if self.efficacy < 1:
            vaccine = f", {'leaky ' if self.leaky else ''}efficacy {self.efficacy:g}"
        return f"<Vaccination: {self.doses:,} of {self.n_eligible:,} people{vaccine}>"


def eligible_positions(caller: str, model: Model, among: Any = None) -> np.ndarray:
    """The positions of those in a group who are not listed as initial infectives or immune."""
    mask = (
        np.ones(model.n, bool) if among is None else model.population.mask(caller, "among", among)
    )
    for listed in (model.initial_positions, model.immune_positions):
        if listed is not None:
            mask[listed] = False
    if among is not None and not mask.any():
        raise ModelError(
            Caller(caller),
            "all those in ",
            Argument("among"),
            " are immune or index cases already.",
        )
    return np.flatnonzero(mask)


def n_random_immune(model: Model) -> int:
    """How many immune people are drawn at random in each run, rather than listed."""
    return model.n_immune if model.immune_positions is None else 0


def drawn_immune(model: Model, generator: np.random.Generator) -> np.ndarray:
    """The positions of the immune in one campaign; a model cannot mix listed and random ones."""
    if model.immune_positions is not None:
        return model.immune_positions
    return generator.choice(eligible_positions("", model), model.n_immune, replace=False)


def campaign_sizes(runs: int) -> list[int]:
    """The number of runs in each campaign."""
    count = min(runs, max(_FEWEST_CAMPAIGNS, runs // _RUNS_IN_A_CAMPAIGN))
    return [block.size for block in np.array_split(np.arange(runs), count)]


def mean_over_campaigns(campaigns: list[np.ndarray], least: float, most: float) -> Interval:
    """The mean of a quantity, from its values in the runs of each campaign.

    `least` and `most` bound the quantity, and so its interval.
    """
    totals, runs = _totals_and_runs(campaigns)
    mean = totals.sum() / runs.sum()
    # Campaigns may differ in size by one run, so the mean is a ratio of two sums. These values,
    # one for each campaign, have that mean, and by the delta method its variance too.
    linearised = mean + (totals - mean * runs) / runs.mean()
    return mean_interval(linearised, least, most)


def chance_over_campaigns(campaigns: list[np.ndarray]) -> Interval:
    """The chance of an event, from whether it happens in the runs of each campaign."""
    events, runs = _totals_and_runs(campaigns)
    if np.ptp(events / runs):
        return share_interval(events, runs)
    # Campaigns that all agree say nothing of the spread.
    return proportion_interval(int(events.sum()), int(runs.sum()))


def _totals_and_runs(campaigns: list[np.ndarray]) -> np.ndarray:
    return np.array([(each.sum(), each.size) for each in campaigns], float).T
