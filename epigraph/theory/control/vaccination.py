"""The model after a campaign of vaccination."""

from typing import Any

import numpy as np

from epigraph.model import Model, checks, require_model
from epigraph.sampling import as_seed
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.control.strategies import strategy_layer, strategy_named, vaccination_scores
from epigraph.theory.structure import drawn_immune, listed_people

_STRATEGIES = ("random", "households", "equalising", "degree")


class Campaign:
    """A strategy and a vaccine, checked against a model."""

    def __init__(
        self, caller: str, model: Model, strategy: Any, efficacy: Any, leaky: Any, layer: Any
    ) -> None:
        caller = f"theory.{caller}"
        self.model = model
        self.strategy = strategy_named(caller, strategy, _STRATEGIES)
        self.efficacy = checks.probability(caller, "efficacy", efficacy)
        self.partial = checks.flag(caller, "leaky", leaky) and self.efficacy < 1
        """Whether the vaccine only lowers susceptibility."""
        self.layer = strategy_layer(model, self.strategy, layer)

    @property
    def lists_people(self) -> bool:
        """Whether the vaccinated are particular people, and not a number drawn for every run."""
        return self.strategy != "random" or self.partial or self.model.immune_positions is not None


def vaccinated(campaign: Campaign, coverage: float, seed: int) -> Model:
    """`vaccinate`, for a campaign."""
    generator = np.random.default_rng(seed)
    model, layer = campaign.model, campaign.layer
    spare = model.n - model.n_initial  # the most who can be immune
    if not campaign.lists_people:
        protected = round(campaign.efficacy * coverage * (model.n - model.n_immune))
        return model.replace(immune=min(model.n_immune + protected, spare))
    if campaign.strategy == "degree" and not layer.fixed and layer.sequence is None:
        graph = layer.with_listed_degrees(generator)
        model = model.replace(layers=[graph if x is layer else x for x in model.layers])
    ties = generator.random(model.n)
    scores = vaccination_scores(model, campaign.strategy, generator, homes=layer)
    order = np.lexsort((ties, -scores))
    chosen = order[: round(coverage * model.n)]
    if campaign.partial:
        factors = np.ones(model.n) if model.susceptibility is None else model.susceptibility.copy()
        factors[chosen] *= 1 - campaign.efficacy
        return model.replace(susceptibility=factors)
    chosen = chosen[generator.random(model.n)[chosen] < campaign.efficacy]
    initial, immune = listed_people(model)[0], drawn_immune(model, generator)
    new = chosen[~np.isin(chosen, np.append(initial, immune))][: spare - immune.size]
    return model.replace(immune=model.population.at(np.append(immune, new)))


@shows_progress
def vaccinate(
    model: Model,
    coverage: float,
    *,
    strategy: str = "random",
    efficacy: float = 1.0,
    leaky: bool = False,
    layer: Any = None,
    rng: Any = None,
) -> Model:
    """The model after a share `coverage` of all its people are vaccinated.

    The protected become `immune`, or with a leaky vaccine have their `susceptibility` lowered; the
    initial infectives stay infected. Under one `rng`, a higher coverage vaccinates the same people
    and more. Where a strategy lists people, it also fixes what the model left random: who was
    immune, and the degrees if they count.

    Parameters
    ----------
    model
        The epidemic.
    coverage
        From 0 to 1.
    strategy, efficacy, leaky, layer
        As in `critical_vaccination`.
    rng
        The seed for the choice of people.

    Returns
    -------
    Model
        With more `immune`, or a lower `susceptibility`.

    Examples
    --------
    >>> import epigraph as eg
    >>> eg.theory.vaccinate(eg.Model(eg.Global(rate=2.0), n=1000), 0.6, efficacy=0.9).immune
    540
    """
    model = require_model("theory.vaccinate", model)
    coverage = checks.probability("theory.vaccinate", "coverage", coverage)
    campaign = Campaign("vaccinate", model, strategy, efficacy, leaky, layer)
    return vaccinated(campaign, coverage, as_seed(rng))
