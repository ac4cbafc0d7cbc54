"""The Reed–Frost epidemic against its branching process, generation by generation.

With h susceptibles and a contact probability p, each case of the branching process has a Poisson
number of offspring with mean λ = hp (Barbour and Utev 2004, Theorem 2.5 and Corollary 2.6).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epigraph.compare.distances import checked_eta
from epigraph.errors import ModelError, NoTheoryError
from epigraph.exact import common_pair_rate, generation_counts, log_rising
from epigraph.messages import Argument, Caller, InPython, Message
from epigraph.model import Model, checks, require_model
from epigraph.sampling import as_seed
from epigraph.theory import Estimate

_FEWEST_ASIDE = 10
"""ε is a quantile of the sampled paths, and needs at least so many of them beyond it."""


@dataclass(frozen=True)
class PathCloseness:
    """How close the two processes are, when both are stopped at a number of cases."""

    epsilon: Estimate
    """The least ε for which they are RC(ε, η); typical paths have |log ratio| ≤ ε."""
    eta: float
    total_variation: Estimate
    cases: int
    seed: int

    def __repr__(self) -> str:
        return (
            f"<paths to {self.cases:,} cases: ε = {self.epsilon!r} at η = {self.eta:g}; "
            f"total variation {self.total_variation!r}>"
        )


class _ReedFrost(NamedTuple):
    """The parameters of a Reed–Frost epidemic, and so of its branching process."""

    susceptibles: int
    initial: int
    exposure: float
    """−log(1 − p)."""

    @property
    def people(self) -> int:
        """How many can be infected, the index cases included."""
        return self.susceptibles + self.initial

    @property
    def mean_offspring(self) -> float:
        """λ = hp."""
        return self.susceptibles * -math.expm1(-self.exposure)

    def risk(self, infectives: np.ndarray) -> np.ndarray:
        """A susceptible's chance of infection in one generation, 1 − (1 − p)^infectives."""
        return -np.expm1(-self.exposure * infectives)

    def log_ratio(self, left: np.ndarray, infectives: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The log-likelihood ratio of a generation with `new` cases among `left` susceptibles.

        That is log Binomial(left, risk){new} − log Poisson(λ · infectives){new}, in which the two
        factors new! cancel.
        """
        expected = self.mean_offspring * infectives
        spared = left - new
        with np.errstate(all="ignore"):
            ratio = special.xlogy(new, self.risk(infectives) / expected)
            ratio += log_rising(spared + 1, new)  # left! / spared!
            # The exposure is infinite if p = 1, which must not count where nobody is spared.
            ratio += expected - np.where(spared > 0, self.exposure * infectives * spared, 0)
        return np.where(spared < 0, -np.inf, np.where(expected > 0, ratio, 0.0))


def _reed_frost(caller: str, model: Model) -> _ReedFrost:
    beta = common_pair_rate(require_model(caller, model))
    if beta is None or model.period.var:
        raise NoTheoryError(
            Caller(caller),
            "this compares a Reed–Frost epidemic, which has homogeneous mixing and a Constant "
            "period.",
            InPython(" For other models, compare final sizes with theory.minor_outbreak."),
        )
    return _ReedFrost(model.n_susceptible, model.n_initial, beta * model.period.mean)


def path_log_likelihood_ratio(model: Model, generations: Any) -> float:
    """The log of a path's probability under Reed–Frost over that under the branching process.

    Parameters
    ----------
    model
        Homogeneous mixing with a `Constant` period.
    generations
        The cases in generation 0, 1, …, as counts or as the sets that `ContactGraph.generations`
        gives. End with 0 to say that the outbreak died out; otherwise its future is left open.

    Returns
    -------
    float
        The log of the ratio; −∞ if the path needs more people than there are.

    References
    ----------
    Barbour and Utev (2004), Section 2.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(p=2 / 1000), n=1001)
    >>> round(path_log_likelihood_ratio(model, [1, 3, 5, 12]), 4)
    -0.013
    """
    caller = "compare.path_log_likelihood_ratio"
    process = _reed_frost(caller, model)
    path = generation_counts(caller, "generations", generations)
    if path[0] != process.initial:
        raise ModelError(
            Caller(caller),
            Argument("generations"),
            f" starts with {path[0]}, but generation 0 is the model's {process.initial} index "
            "cases.",
        )
    if path[1:].any() and not process.mean_offspring:
        raise ModelError(
            Caller(caller), "in this model nobody infects anyone; the path is impossible."
        )
    left = process.people - np.cumsum(path[:-1])
    return float(process.log_ratio(left, path[:-1], path[1:]).sum())


def path_closeness(
    model: Model, cases: int, *, eta: float = 0.001, runs: int = 100_000, rng: Any = None
) -> PathCloseness:
    """The closeness of Reed–Frost and branching paths, each stopped once it has `cases` cases.

    A path ends with the generation that takes its total, initial cases included, to `cases` or
    more, or when it dies out. Both distances grow as cases^(3/2) / n, so they stay small far beyond
    √n and only fail near n^(2/3) (Barbour and Utev 2004, Theorem 2.5). The likelihood ratio of each
    path is exact; its distribution is found by drawing `runs` paths from each process.

    Parameters
    ----------
    model
        Homogeneous mixing with a `Constant` period.
    cases
        The total at which paths stop.
    eta
        The mass η that may be set aside.
    runs
        The number of paths from each process.
    rng
        A seed, a NumPy `Generator` or None.

    Returns
    -------
    PathCloseness
        With `epsilon` and `total_variation`, each with its standard error.

    References
    ----------
    Barbour and Utev (2004), Theorem 2.5.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=10**6)
    >>> [round(path_closeness(model, t, rng=1).total_variation, 1) for t in (1000, 100_000)]
    [0.0, 0.8]
    """
    caller = "compare.path_closeness"
    process = _reed_frost(caller, model)
    cases = checks.whole(caller, "cases", cases, 1)
    runs = checks.whole(caller, "runs", runs, 2)
    eta = checked_eta(caller, eta)
    if cases > process.people:
        raise ModelError(
            Caller(caller),
            Argument("cases", cases),
            f" must be at most the {process.people:,} people who can be infected.",
        )
    if eta * runs < _FEWEST_ASIDE:
        raise ModelError(
            Caller(caller),
            Argument("eta", eta),
            " sets aside too few of ",
            Argument("runs", runs),
            f" paths to be measured; raise either until their product is {_FEWEST_ASIDE} or more.",
        )
    checks.fits_in_memory(
        Message(Caller(caller), Argument("runs", runs)), 200 * runs, "Use fewer runs."
    )
    seed = as_seed(rng)
    generator = np.random.default_rng(seed)
    epidemic = _sample_log_ratios(process, cases, runs, generator, branching=False)
    branching = _sample_log_ratios(process, cases, runs, generator, branching=True)
    # The distance is E_P[(1 − Q/P)⁺], and equally E_Q[(1 − P/Q)⁺]; take the mean of the two.
    excess = -np.expm1(-np.maximum([epidemic, -branching], 0)).mean(axis=0)
    distance = Estimate(excess.mean(), excess.std(ddof=1) / math.sqrt(runs), "sampled paths")
    epsilon = max(_upper_quantile(np.abs(ratios), eta) for ratios in (epidemic, branching))
    return PathCloseness(epsilon, eta, distance, cases, seed)


def _sample_log_ratios(
    process: _ReedFrost, cases: int, runs: int, generator: np.random.Generator, *, branching: bool
) -> np.ndarray:
    """The log-likelihood ratios of stopped paths of the epidemic, or of its branching process.

    All paths advance together, a generation at a time, and drop out as they stop.
    """
    ratios = np.zeros(runs)
    active = np.arange(runs if process.initial < cases else 0)
    infectives = total = np.full(active.size, process.initial)
    while active.size:
        left = process.people - total
        if branching:
            new = generator.poisson(process.mean_offspring * infectives)
        else:
            new = generator.binomial(left, process.risk(infectives))
        ratios[active] += process.log_ratio(left, infectives, new)
        goes_on = (new > 0) & (total + new < cases)
        active = active[goes_on]
        infectives = new[goes_on]
        total = total[goes_on] + infectives
    return ratios


def _upper_quantile(values: np.ndarray, eta: float) -> Estimate:
    """The value that a share η exceeds, with a standard error from the order statistics."""
    ranked = np.sort(values)[::-1]
    rank = int(eta * ranked.size)
    # The number of values beyond the true quantile is binomial, with this standard deviation.
    spread = math.ceil(math.sqrt(rank * (1 - eta)))
    above = float(ranked[rank - spread])
    below = float(ranked[min(rank + spread, ranked.size - 1)])
    stderr = 0.0 if above == below else (above - below) / 2  # both may be infinite
    return Estimate(ranked[rank], stderr, "sampled paths")
