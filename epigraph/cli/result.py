"""What a command found, which the sections describe."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

    from epigraph.exact import DiscreteLaw
    from epigraph.fit import Fit
    from epigraph.model import Model
    from epigraph.simulation import Outbreaks
    from epigraph.study_files import Questions
    from epigraph.theory import Summary


class Answer(NamedTuple):
    """What the library gave for a further question, or None, with its warnings or its error."""

    value: Any
    cautions: list[str]
    subject: str
    """What could not be found, if there is no value."""


@dataclass
class Result:
    """A command's findings. The parts that it did not produce are None."""

    command: str
    source: str
    """The file that the command was given."""
    inputs: dict[str, list[str]]
    """For each file read, what was found in it."""
    title: str | None = None
    study: str | None = None
    """The text of the study file."""
    model: "Model | None" = None
    outbreaks: "Outbreaks | None" = None
    theory: "Summary | None" = None
    exact: "DiscreteLaw | None" = None
    """The exact distribution of the final size, where that is cheap."""
    questions: "Questions | None" = None
    answers: dict[str, Answer] = field(default_factory=dict)
    sweep: "pd.DataFrame | None" = None
    parameters: list[str] = field(default_factory=list)
    """The columns of `sweep` that the grid varies."""
    first_model: "Model | None" = None
    """The model at the grid's first point."""
    model_at: "Callable[[int], Model] | None" = None
    """Makes the model at a point of the grid, by its number."""
    fit: "Fit | None" = None
    warnings: list[str] = field(default_factory=list)
    """All that were issued, already rendered."""
    options: dict[str, Any] = field(default_factory=dict)
    """The values of the command's options."""
    command_line: list[str] = field(default_factory=list)
    """The words that repeat the result."""
    render: Callable[[str], str] = str
    """Puts a message of the library's in the command's own terms."""

    @property
    def kind(self) -> str:
        """The kind of report: "simulation", "sweep" or "fit"."""
        if self.fit:
            return "fit"
        return "sweep" if self.outbreaks is None else "simulation"

    @property
    def seed(self) -> int | None:
        """The seed of the runs, if there were any."""
        if self.sweep is not None:
            return int(self.sweep["seed"].iloc[0])
        return None if self.outbreaks is None else self.outbreaks.seed

    def exact_figures(self) -> dict[str, Any] | None:
        """What the simulation's summary estimates, from the exact distribution by the same rule."""
        if self.exact is None or self.outbreaks is None:
            return None
        law, summary = self.exact, self.outbreaks.summary()
        chance = float(law.sf(summary.major_threshold - 1))
        major = law.conditional(summary.major_threshold).mean() if chance > 0 else math.nan
        return {
            "outbreak_probability": chance,
            "attack_rate": major / summary.n,
            "mean_final_size": law.mean(),
            "histogram": [
                float(law.pmf(np.arange(low, high + 1)).sum()) for low, high, _ in summary.histogram
            ],
        }
