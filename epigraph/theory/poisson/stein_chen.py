"""The number X of isolated initial susceptibles, and its distance from a Poisson law.

    d_TV(X, Po(b)) ≤ (1 − e^(−b))/b · (Var X − b + 2·Σ P(i is isolated)²),       b = E[X]

Isolations are positively related (Lemma 3.2), so the Stein–Chen method needs only two moments. The
survivors are further from Po(b) by at most P(survivors ≠ X).

    b  `mean`      Var X  `variance`, both from `isolation`      the right side  `bound`
    P(survivors ≠ X)  `coupling`, which Lemmas 3.8 to 3.11 show to vanish

Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, Theorem 3.7.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from epigraph.errors import NoTheoryError
from epigraph.graph import generation_sizes
from epigraph.model import Model, checks, require_model
from epigraph.sampling import Sampler, as_seed
from epigraph.theory.call_progress import report_step, shows_progress
from epigraph.theory.estimate import Estimate, proportion, standard_error
from epigraph.theory.poisson.isolation import IsolatedPairs, Isolation, fixed_types
from epigraph.theory.structure import drawn_immune

_PLACEMENTS = 30
"""How many random choices of the immune are averaged over, where their places matter."""


def _moments(isolation: Isolation) -> np.ndarray:
    """E[X], E[X²], Σ P(i isolated)², and the variance of E[X] over the choice of susceptibles."""
    chances = isolation.chances
    mean = isolation.total(chances)
    weights = isolation.local.copies * (isolation.susceptible > 0)
    eligible = weights.sum()
    h = isolation.model.n_susceptible
    # The variance of a total over h people drawn without replacement.
    spread = weights @ (chances - mean / max(h, 1)) ** 2 / max(eligible - 1, 1)
    choice = spread * h * (1 - h / max(eligible, 1))
    square = IsolatedPairs(isolation).mean() + mean
    return np.array([mean, square, isolation.total(chances**2), choice])


class Isolated:
    """The number X of initial susceptibles whom nobody would contact, if everyone were infected.

    Every value is an `Estimate`, computed when it is first asked for.
    """

    def __init__(self, model: Model, runs: int, seed: int) -> None:
        self.model = model
        self.runs = runs
        self.seed = seed
        fixed_types(model)  # refuses an unsuitable model now, and not at the first value

    @cached_property
    def _isolation(self) -> Isolation:
        return Isolation(self.model)

    @cached_property
    def _placed(self) -> bool:
        """Whether the moments depend on where the random immune fall."""
        isolation, model = self._isolation, self.model
        plain = isolation.types.alike and not isolation.local.rates.nnz
        return bool(model.n_immune and model.immune_positions is None and not plain)

    @cached_property
    def _rows(self) -> np.ndarray:
        """`_moments`, in a row for each placement of the immune."""
        if not self._placed:
            return _moments(self._isolation)[None]
        model = self.model
        generator = np.random.default_rng(self.seed)
        rows = []
        for _ in range(_PLACEMENTS):
            immune = model.population.at(drawn_immune(model, generator))
            rows.append(_moments(Isolation(model.replace(immune=immune))))
        return np.array(rows)

    def _estimate(self, values: np.ndarray, method: str) -> Estimate:
        if self._placed:
            method += f", over {_PLACEMENTS} placements of the immune"
        return Estimate(max(values.mean(), 0), float(standard_error(values)), method)

    @cached_property
    def mean(self) -> Estimate:
        """E[X] = Σ_i Π_(j≠i) φ(β_ji)."""
        method = "sum over people"
        if self._placed:
            method += ", to order 1/n in the immune"
        return Estimate(self._isolation.total(self._isolation.chances), method=method)

    @cached_property
    @shows_progress
    def variance(self) -> Estimate:
        """Var X."""
        means, squares = self._rows.T[:2]
        between = (means - means.mean()) ** 2 * len(means) / max(len(means) - 1, 1)
        return self._estimate(squares - means**2 + between, "sum over pairs")

    @cached_property
    @shows_progress
    def bound(self) -> Estimate:
        """A bound on the total variation distance from X to the Poisson law with its mean."""
        means, squares, singles, choice = self._rows.T
        b = self.mean
        factor = -math.expm1(-b) / b if b else 1.0
        # The bound holds for given susceptibles; a random choice of them moves the mean.
        shift = (means - b) ** 2 if self._placed else 0.0
        moved = np.sqrt(choice + shift) / math.sqrt(max(b, 1))
        bounds = factor * (squares - means**2 - means + 2 * singles) + moved
        return self._estimate(np.minimum(bounds, 1), "Stein–Chen bound")

    @cached_property
    @shows_progress
    def coupling(self) -> Estimate:
        """P(survivors ≠ X), counted on sampled graphs. Early extinction is a part of it."""
        sampler = Sampler(self.model, self.seed)
        differ = 0
        for run in range(self.runs):
            report_step(f"graph {run + 1:,} of {self.runs:,}")
            arcs = sampler.arcs(run)
            contacted = arcs.targets[arcs.targets != arcs.of_source(np.arange(self.model.n))]
            # The two are equal unless someone who is contacted escapes infection.
            differ += generation_sizes(arcs).sum() < np.union1d(contacted, arcs.initial).size
        return proportion(differ, self.runs, f"counted on {self.runs:,} sampled graphs")

    @property
    def survivors_bound(self) -> Estimate:
        """`bound` + `coupling`: a bound on the distance from the survivors to that Poisson law."""
        error = math.hypot(self.bound.stderr, self.coupling.stderr)
        method = f"{self.bound.method}, plus the coupling term {self.coupling.method}"
        return Estimate(min(self.bound + self.coupling, 1.0), error, method)

    def __repr__(self) -> str:
        try:
            rest = f", variance {self.variance:.6g}, Stein–Chen bound {self.bound:.4g}"
        except NoTheoryError:
            rest = ""
        return f"<Isolated: mean {self.mean:.6g}{rest}>"


def isolated(model: Model, *, runs: int = 1000, rng: Any = None) -> Isolated:
    """The initial susceptibles with no incoming arc, who are the survivors of a severe epidemic.

    Their number X has exact moments at any n. With b = E[X], its distance from Po(b) is at most
    (1 − e^(−b))/b · (Var X − b + 2Σ P(i isolated)²) (Ball and Neal 2004, Theorem 3.7).

    Parameters
    ----------
    model
        The epidemic.
    runs, rng
        The number of sampled graphs behind `.coupling`, and their seed.

    Returns
    -------
    Isolated
        With `.mean`, `.variance`, `.bound`, `.coupling` and `.survivors_bound`.

    References
    ----------
    Ball and Neal (2004), Lemmas 3.5 and 3.6, and Theorem 3.7.

    Examples
    --------
    >>> import epigraph as eg
    >>> eg.theory.isolated(eg.Model(eg.Global(rate=5.0), n=200, period=eg.Exponential()))
    <Isolated: mean 1.46152, variance 1.71654, Stein–Chen bound 0.1453>
    """
    model = require_model("theory.isolated", model)
    return Isolated(model, checks.whole("theory.isolated", "runs", runs, 1), as_seed(rng))
