"""Final sizes over a whole grid of strengths, from one pass over each run's graph."""

from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.graph import sizes_by_level
from epigraph.messages import Argument, Caller, InPython, Message
from epigraph.model import Layer, Model, ReadOnly, checks, find_layer, require_model
from epigraph.sampling import (
    MAX_POINTS,
    Grid,
    Sampler,
    as_seed,
    expected_arcs,
    rates_are_proportional,
    search_bytes,
)
from epigraph.simulation import Batch, Search, major_threshold, summarise
from epigraph.studies.measured_threshold import measure_threshold
from epigraph.studies.table_columns import simulation_columns, theory_columns
from epigraph.theory import Estimate

if TYPE_CHECKING:
    import pandas as pd

_MOST_ARCS_EACH = 200
"""With more arcs for each person, each point is simulated separately.

A simulation stops once everyone is infected, whereas the single pass has to draw every arc.
"""


def percolation(
    model: Model,
    p: Any = None,
    *,
    scale: Any = None,
    layer: Any = None,
    runs: int = 1000,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    major: float | None = None,
) -> "Percolation":
    """Simulate the final size at every point of a grid of strengths at once.

    Under one seed each arc has a least strength at which it appears. A search that admits the arcs
    in that order gives every point for the cost of a few runs. Each column of the result is what
    `simulate` gives at that point under the same seed, whatever the layers and the period.

    Parameters
    ----------
    model
        The epidemic.
    p
        Values for the `p` of one layer, which take the place of its strength.
    scale
        Or multipliers of all pair rates, as in `Model.scaled`.
    layer
        The layer to vary: its name, or its kind as in `"network"` or `eg.Network`. With `p` it is
        needed only among several; with `scale` the default is every layer.
    runs, rng, workers, executor, progress, major
        As for `simulate`.

    Returns
    -------
    Percolation
        With `.final_size`, `.to_pandas()` and a measured `.threshold`.

    References
    ----------
    Newman and Ziff (2000).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Circle(100, p=0.5))
    >>> eg.percolation(model, p=[0, 1], runs=2, rng=1).final_size
    array([[  1, 100],
           [  1, 100]])
    """
    threshold = major_threshold("percolation", require_model("percolation", model), major)
    batch = Batch("percolation", runs, as_seed(rng), workers, executor, progress)
    family = _ModelsOnGrid(model, p, scale, layer)
    values, columns = np.unique(family.points, return_inverse=True)
    checks.fits_in_memory(
        Message(Caller("percolation"), f"{batch.runs:,} runs at {columns.size:,} points"),
        batch.runs * (24.0 * columns.size + 200),
        "Use fewer of either.",
    )
    strongest = family.at(values[-1])
    sparse = expected_arcs(strongest) <= _MOST_ARCS_EACH * model.n
    if rates_are_proportional(model) and sparse:
        base_model, grids = family.as_multiples(values)
        search = _SizesByLevel(grids, values.size, search_bytes(strongest))
        answers, _ = batch.search(base_model, search)
        sizes = np.stack(list(answers))
    else:
        batch.check(strongest)
        sizes = np.empty((batch.runs, values.size), np.int64)
        with closing(batch.run(map(family.at, values), values.size, count_people=False)) as each:
            for point, _, tally in each:
                sizes[:, point] = tally.final_size
    return Percolation(family, batch.seed, sizes[:, columns], threshold)


class _ModelsOnGrid(ReadOnly):
    """A model at each of some values of `p` or `scale`."""

    def __init__(self, model: Model, p: Any, scale: Any, layer: Any) -> None:
        if (p is None) == (scale is None):
            raise ModelError(
                Caller("percolation"),
                "give either ",
                Argument("p"),
                ", for one layer, or ",
                Argument("scale"),
                ", for all rates",
                InPython("; for instance p=numpy.linspace(0, 1, 101)"),
                ".",
            )
        self.model = model
        self.parameter = "scale" if p is None else "p"
        given = scale if p is None else p
        self.points = checks.non_negative_array("percolation", self.parameter, given)
        if not 1 <= self.points.size <= MAX_POINTS:
            raise ModelError(
                Caller("percolation"),
                Argument(self.parameter),
                f" needs 1 to {MAX_POINTS:,} values.",
            )
        if layer is None and p is None:
            varied = list(range(len(model.layers)))
        else:
            varied = [find_layer("percolation", model.layers, model.layer_names, layer)]
        self.varied = tuple(varied)
        """The numbers of the layers whose strength changes."""
        if p is not None:
            checks.probability("percolation", "p", self.points.max())
            if not model.layers[varied[0]].strength:
                raise ModelError(
                    Caller("percolation"),
                    f"the layer {model.layer_names[varied[0]]!r} has no p; give ",
                    Argument("scale"),
                    " instead.",
                )

    def at(self, value: float) -> Model:
        """The model at one value."""
        layers = self.model.layers
        return self._with_layers({k: self._layer_at(layers[k], float(value)) for k in self.varied})

    def as_multiples(self, values: np.ndarray) -> tuple[Model, dict[int, Grid]]:
        """A base model, and the factors on each varied layer's pair rates at rising values."""
        changed, grids = {}, {}
        for number in self.varied:
            layer = self.model.layers[number]
            factors = values
            if self.parameter == "p" or layer.p is not None:
                # The pair rate is then not simply proportional to the value. So the base layer has
                # a pair rate of 1, and the factors are the pair rates themselves.
                changed[number] = layer.with_strength(pair_rate=1.0)
                layers = (self._layer_at(layer, value) for value in values.tolist())
                pair_rates = [x.beta(self.model.period) for x in layers]
                factors = np.maximum.accumulate(pair_rates)  # rounding must not make them fall
            grids[number] = Grid.of(factors)
        return self._with_layers(changed), grids

    def _layer_at(self, layer: Layer, value: float) -> Layer:
        if self.parameter == "p":
            return layer.with_strength(p=value)
        return layer.scaled(value, self.model.period)

    def _with_layers(self, changed: dict[int, Layer]) -> Model:
        layers = [changed.get(number, layer) for number, layer in enumerate(self.model.layers)]
        return self.model.replace(layers=layers)


_Family = _ModelsOnGrid  # its name in the pickles of release 0.3 and earlier


@dataclass(frozen=True)
class _SizesByLevel(Search):
    """One run's final size at every point of the grid."""

    grids: dict[int, Grid]
    points: int
    memory: float

    def answer(self, sampler: Sampler, run: int, sums: Any) -> np.ndarray:
        return sizes_by_level(sampler.arcs(run, grids=self.grids), self.points, sampler.stop)

    def bytes_for(self, model: Model) -> float:
        return self.memory


class Percolation(ReadOnly):
    """The outcome of each run of `percolation` at each point.

    Attributes
    ----------
    final_size
        The number infected, with a row for each run and a column for each of `points`.
    parameter, points
        `"p"` or `"scale"`, and its values in the order given.
    major_threshold
        The least final size that counts as a major outbreak.
    model, seed
        What was simulated.
    """

    def __init__(
        self, family: _ModelsOnGrid, seed: int, final_size: np.ndarray, threshold: int
    ) -> None:
        self.model = family.model
        self.parameter = family.parameter
        self.points = family.points
        self.seed = seed
        self.final_size = final_size
        self.major_threshold = threshold
        self._family = family

    @property
    def major(self) -> np.ndarray:
        """A mask, like `final_size`, of the outbreaks of at least `major_threshold`."""
        return self.final_size >= self.major_threshold

    def model_at(self, value: float) -> Model:
        """The model at one value of the parameter.

        Parameters
        ----------
        value
            Any value, on the grid or not.

        Returns
        -------
        Model
            `simulate` gives that value's column from it, and the graph of any run.
        """
        return self._family.at(checks.non_negative("model_at", "value", value))

    def to_pandas(self, theory: bool = False) -> "pd.DataFrame":
        """The estimates at each point, as `sweep` gives them.

        Parameters
        ----------
        theory
            Whether to add a sweep's columns of theory, which on a large network take far longer
            than the runs did.

        Returns
        -------
        DataFrame
            A row for each point: `p` or `scale`, then `outbreak_probability`, `attack_rate` (among
            major outbreaks) and `mean_final_size`, each with the `_low` and `_high` of a 95%
            interval.
        """
        import pandas as pd

        theory = checks.flag("to_pandas", "theory", theory)
        rows = []
        for value, sizes in zip(self.points.tolist(), self.final_size.T, strict=True):
            summary = summarise(self.model, self.seed, sizes, self.major_threshold)
            limits = theory_columns(self.model_at(value), self.seed) if theory else {}
            rows.append({self.parameter: value} | simulation_columns(summary) | limits)
        return pd.DataFrame(rows)

    @property
    def threshold(self) -> Estimate:
        """The measured value of the parameter at which major outbreaks begin, with its `.stderr`.

        That is where the outbreak of a typical case, E[S²]/E[S] for S new cases, reaches h^(2/3)
        of the h susceptibles. The error covers the runs, the grid's step, and the blur of a finite
        population. If the grid holds no threshold, it is NaN and a warning says so.
        """
        return measure_threshold(self.model, self.points, self.final_size, self.seed)

    def __repr__(self) -> str:
        return (
            f"<Percolation: {len(self.final_size):,} runs of {self.model.n:,} people at "
            f"{self.points.size:,} values of {self.parameter}, from {self.points.min():g} to "
            f"{self.points.max():g}; seed {self.seed}>"
        )
