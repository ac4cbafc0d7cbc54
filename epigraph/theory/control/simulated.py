"""The attack rate and the outbreak probability from simulated runs, for a search over rates.

Both are as `simulate` counts them. Under one seed a higher rate only adds arcs to a run, so these
common random numbers make the estimates nearly smooth in the rates.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from epigraph.errors import warn
from epigraph.model import Model
from epigraph.sampling import Sampler
from epigraph.simulation import Batch, FinalSizes, major_threshold
from epigraph.theory.call_progress import report_step
from epigraph.theory.estimate import Estimate, proportion, standard_error
from epigraph.theory.message_parts import RAISE_SAMPLES
from epigraph.theory.structure import is_drawn_whole

_CASES_FOR_A_SAMPLE = 300
_SETTING_UP = 10_000  # the cost, in cases, of a run that is drawn whole, besides its people
_FEWEST_MAJOR = 20
"""The major outbreaks that a value needs before its standard error is trusted."""
_FEWEST_IF_FAR = 5
"""The same, to tell only that it is far from the target."""
_LARGEST_QUIET_ERROR = 0.01
"""A larger standard error than this, when the work runs out, gives a warning."""


def _estimate(name: str, model: Model, sizes: np.ndarray, least: int) -> Estimate:
    """The value from some final sizes, of which those from `least` up are major."""
    major = sizes[sizes >= least]
    method = f"{sizes.size:,} simulated runs"
    if name == "outbreak_probability":
        return proportion(major.size, sizes.size, method)
    if major.size < 2:  # as major outbreaks become rare, they shrink to the least that counts
        return Estimate(min(least, model.n - model.n_immune) / model.n, 0.0, method)
    return Estimate(major.mean() / model.n, float(standard_error(major / model.n)), method)


@dataclass(frozen=True)
class _UntilMajor(FinalSizes):
    """Final sizes, except that a run may end once it surely has `least` cases."""

    least: int

    def begin(self, sampler: Sampler) -> Any:
        model, work = sampler.model, sampler.workspace()
        # A run counts the random immune among those whom it has reached.
        spared = 0 if model.immune_positions is not None else model.n_immune / model.n
        # So it goes on for a wide margin, in standard deviations of the number of those.
        enough = (self.least + 8 * math.sqrt(self.least * spared) + 40 * spared) / (1 - spared)
        out_of_reach = max(work.plan.n_out_of_reach, model.n - math.ceil(enough))
        work.plan = work.plan._replace(n_out_of_reach=out_of_reach)
        return work


def simulated_outcome(
    name: str, model: Model, seed: int, samples: int, target: float = math.nan
) -> Estimate:
    """`attack_rate` or `outbreak_probability`, with work in proportion to `samples`.

    A value that is plainly far from the `target` is left rough.
    """
    caller = "theory.calibrate"
    sizes = np.empty(0, np.int64)
    least = major_threshold(caller, model, None)
    search = _UntilMajor(False, least) if name == "outbreak_probability" else FinalSizes(False)
    while True:
        batch = Batch(caller, max(sizes.size // 2, 6), seed, None, None, False)
        more, _ = batch.search(model, search, range(sizes.size, sizes.size + batch.runs))
        sizes = np.append(sizes, more)
        report_step(f"simulating, {sizes.size:,} runs at this trial")
        value = _estimate(name, model, sizes, least)
        major = (sizes >= least).sum()
        precise = major >= _FEWEST_MAJOR and value.stderr < 0.2 / samples**0.5
        far = major >= _FEWEST_IF_FAR and abs(value - target) > 0.02 + 10 * value.stderr
        cases = sizes.sum()
        if is_drawn_whole(model):
            cases += sizes.size * (model.n + _SETTING_UP)
        if precise or far or sizes.size > samples / 4 or cases > _CASES_FOR_A_SAMPLE * samples:
            break
    if value.stderr > _LARGEST_QUIET_ERROR:
        warn(
            f"The {name.replace('_', ' ')} rests on {value.method}, and is met only within a "
            f"standard error of {value.stderr:.2g}.",
            RAISE_SAMPLES,
        )
    return value
