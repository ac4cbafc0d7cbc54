"""The law of the survivors of a severe epidemic.

    survivors → Po(b),       b = h·g·exp(−R_G)

since they are, in the limit, the isolated vertices (`stein_chen`). It holds under conditions on the
period (`tails`) and on local mixing (`localities`). Where survivors come in clusters, the number of
households with j of them is Poisson instead.

    b    `_poisson_mean`
    h    the number of initial susceptibles, `model.n_susceptible`
    g    the mean chance of a local susceptibility set of one, `Isolation.g`
    R_G  λ·E[Q], the mean number of an infective's global contacts

Ball and Neal (2004), Poisson approximations for epidemics with two levels of mixing, Annals of
Probability 32, 1168–1200, Theorem 3.1.
Lefèvre and Utev (1995), Poisson approximation for the final state of a generalized epidemic
process, Annals of Probability 23, 1139–1162.
"""

import dataclasses
import math
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
from scipy import signal, stats

from epigraph.errors import NoTheoryError, warn
from epigraph.exact import DiscreteLaw
from epigraph.messages import Argument, Call, Caller, InPython, Message, joined
from epigraph.model import Global, Model, checks, read_only, require_model
from epigraph.theory.branching.progeny import limit_for_minor, minor_of
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import SAMPLES, Limit, checked_arguments
from epigraph.theory.local.households import HouseholdLaws
from epigraph.theory.local.local_laws import NoLocalContacts
from epigraph.theory.major.outbreak import attack_rate_of, take_off_probability
from epigraph.theory.major.whole_law import size_mixture
from epigraph.theory.message_parts import ABOUT_POISSON_LIMIT
from epigraph.theory.numerics.arithmetic import TINY, hazard
from epigraph.theory.numerics.roots import increasing_root
from epigraph.theory.poisson.isolation import Isolation, fixed_types
from epigraph.theory.poisson.localities import Localities, localities
from epigraph.theory.poisson.tails import tail_verdicts
from epigraph.theory.structure import exact_local_laws

_MEANS = {
    "isolated": "mean number of isolated initial susceptibles",
    "strong": "h·g·exp(−R_G)",
    "general": "h·g·exp(−n(1 − φ(λ/n)))",
}

_LIKELY_EXTINCTION = 0.5
"""Above this chance of dying out, the limit describes only a minority of outbreaks."""
_NOTICEABLE_SHIFT = 0.3
"""In standard deviations: by how much survivors that a limit leaves out may move its mean."""
_NEGLIGIBLE_SURVIVORS = 0.02
"""Up to this mean, survivors that are left out do not matter, even if those counted are fewer."""


@dataclasses.dataclass(eq=False, repr=False)
class _Regime:
    """What both forms of the Poisson limit report beside their probabilities."""

    model: Model
    g: Estimate
    h_g_squared: Estimate
    early_extinction: Estimate
    doubts: tuple[str, ...]
    """Why the Poisson limit may not hold for this model; empty if there is no such reason."""

    @cached_property
    def localities(self) -> Localities:
        """The sizes of people's localities, which must be small beside `h_g_squared`."""
        return localities(self.model)


class PoissonLimit(_Regime, type(stats.poisson(1))):  # type: ignore[misc]
    """A frozen `scipy.stats.poisson` for the survivors of a major outbreak."""

    def __init__(self, mean: float, method: str, regime: _Regime) -> None:
        super(_Regime, self).__init__(stats.poisson, mean)  # SciPy's, past that of the dataclass
        self.__dict__.update(vars(regime), method=method)

    def __repr__(self) -> str:
        text = (
            f"PoissonLimit: mean {self.mean():.6g}, h·g² {self.h_g_squared:.4g}, "
            f"early extinction {self.early_extinction:.4g}"
        )
        if self.doubts:
            text += f"; the regime does not hold: {'; '.join(self.doubts)}"
        return f"<{text}>"


class UnconditionalPoissonLimit(_Regime, DiscreteLaw):
    """The same with the minor outbreaks mixed in."""

    def __init__(self, probabilities: np.ndarray, start: int, given: PoissonLimit) -> None:
        DiscreteLaw.__init__(self, probabilities, start, method=f"{given.method}, or extinction")
        vars(self).update({x.name: getattr(given, x.name) for x in dataclasses.fields(_Regime)})


class CompoundPoissonLimit(DiscreteLaw):
    """The law of the survivors, with the mean number of households that have j of them."""

    def __init__(self, probabilities: np.ndarray, start: int, clusters: dict[int, float]) -> None:
        super().__init__(probabilities, start, method="compound Poisson limit")
        self.clusters = read_only(clusters)


def _poisson_mean(caller: str, isolation: Isolation, mean: Any) -> float:
    checks.one_of(f"theory.{caller}", "mean", mean, _MEANS)
    period = isolation.types.period
    if mean == "isolated":
        return isolation.total(isolation.chances)
    if mean == "strong" and math.isinf(period.mean):
        raise NoTheoryError(
            Argument("mean", "strong"),
            f" needs a finite mean period, which {period!r} does not have. Use ",
            Argument("mean", "general"),
            " or ",
            Argument("mean", "isolated"),
            ".",
        )

    def term(rates: np.ndarray) -> np.ndarray:
        return -np.expm1(isolation.log_phi(rates)) if mean == "general" else rates * period.mean

    outside = isolation.from_everyone(term)[isolation.local.person_type]
    return isolation.total(np.exp(isolation.from_neighbours(on_top=False) - outside))


def _departures(model: Model, isolation: Isolation) -> tuple[Estimate, bool, float]:
    """The chance of early extinction, whether that is a bound, and the survivors not isolated."""
    types = isolation.types
    try:
        local = exact_local_laws(model)
    except NoTheoryError:
        local = None
    limit = Limit(model, local or NoLocalContacts(types))
    method = "branching process" if local else "upper bound, from the layers that are not local"
    extinction = Estimate(1 - take_off_probability(limit), method=method)
    outside = types.pressure_exerted.sum(axis=1)[types.mixing_type] * types.susceptibility
    escape = np.exp(-outside)[isolation.local.person_type]
    alone = np.exp(isolation.from_neighbours(on_top=False))
    isolated = isolation.total(alone * escape)
    if local:
        left = model.n * (types.present.sum() - attack_rate_of(limit))
        return extinction, False, left - isolated
    # At most those survive in company whose set has two people that escape global contacts.
    company = isolation.total((1 - alone) * escape**2)
    return extinction, True, company + isolated**2 / model.n * min(outside.max(), 50)


def poisson_of(model: Model, mean: str = "isolated") -> PoissonLimit:
    """`poisson_limit` given a major outbreak, with its `doubts` listed and no warning issued."""
    isolation = Isolation(model)
    b = _poisson_mean("poisson_limit", isolation, mean)
    g = Estimate(isolation.g, method="mean chance of a local susceptibility set of one")
    h_g_squared = Estimate(model.n_susceptible * g * g, method="must be large for a Poisson limit")
    extinction, only_a_bound, others = _departures(model, isolation)
    reasons = []
    if extinction > _LIKELY_EXTINCTION and not only_a_bound:
        reasons.append(f"the chance of early extinction is {extinction:.2g}")
    shifts_mean = others > _NOTICEABLE_SHIFT * math.sqrt(max(b, 1))
    if shifts_mean or others > max(b, _NEGLIGIBLE_SURVIVORS):
        reasons.append(
            f"some {others:.3g} people may escape infection besides the {b:.3g} that it counts, "
            f"in clusters or through a milder epidemic (h·g² = {h_g_squared:.3g})"
        )
    holds, strong_form_holds, _ = tail_verdicts(model.period)
    if (strong_form_holds if mean == "strong" else holds) is False:  # None is undecided
        reasons.append("the period's tail is too heavy for a Poisson limit")
    regime = _Regime(model, g, h_g_squared, extinction, tuple(reasons))
    return PoissonLimit(b, f"Poisson limit: {_MEANS[mean]}", regime)


def regime_fails(law: PoissonLimit) -> Message:
    """A limit's `doubts` as one sentence."""
    return Message("The Poisson regime does not hold: ", joined("; ", law.doubts), ".")


@overload
def poisson_limit(
    model: Model,
    *,
    mean: str = ...,
    conditional: Literal[True] = ...,
    rng: Any = ...,
    samples: int = ...,
) -> PoissonLimit: ...


@overload
def poisson_limit(
    model: Model,
    *,
    mean: str = ...,
    conditional: Literal[False],
    rng: Any = ...,
    samples: int = ...,
) -> UnconditionalPoissonLimit: ...


@overload
def poisson_limit(
    model: Model, *, mean: str = ..., conditional: bool, rng: Any = ..., samples: int = ...
) -> PoissonLimit | UnconditionalPoissonLimit: ...


@shows_progress
def poisson_limit(
    model: Model,
    *,
    mean: str = "isolated",
    conditional: bool = True,
    rng: Any = None,
    samples: int = SAMPLES,
) -> PoissonLimit | UnconditionalPoissonLimit:
    """The Poisson distribution of the number of survivors, far above the threshold.

    It warns when the regime plainly does not hold: early extinction is likely, many survivors are
    not isolated, or the period's tail is too heavy.

    Parameters
    ----------
    model
        The epidemic.
    mean
        `"isolated"` is the exact mean number whom nobody contacts (Ball and Neal 2004, Lemma 3.5).
        `"strong"` is h·g·exp(−R_G) (their Theorem 3.1). `"general"` is h·g·exp(−n(1 − φ(λ/n))),
        which holds for an infinite mean period too (Lefèvre and Utev 1995).
    conditional
        True gives the distribution in a major outbreak, as a frozen `scipy.stats.poisson`. False
        mixes in the minor outbreaks, and gives a `DiscreteLaw`.
    rng, samples
        As in `r0`; only the minor outbreaks may need them.

    Returns
    -------
    distribution
        With the attributes `g`, `h_g_squared`, `localities`, `early_extinction`, `doubts` and
        `method`.

    References
    ----------
    Ball and Neal (2004), Theorem 3.1 and Lemma 3.5.

    Lefèvre and Utev (1995).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=6.0), n=101, period=eg.Exponential())
    >>> law = eg.theory.poisson_limit(model, mean="strong")
    >>> round(float(law.pmf(0)), 4), round(law.early_extinction, 4)
    (0.7805, 0.1667)
    """
    model, seed, samples = checked_arguments("poisson_limit", model, rng, samples)
    conditional = checks.flag("theory.poisson_limit", "conditional", conditional)
    law = poisson_of(model, mean)
    if law.doubts:
        warn(
            regime_fails(law),
            " Try ",
            InPython("theory.normal_limit, theory.compound_poisson_limit or "),
            Call("simulate"),
            ".",
            ABOUT_POISSON_LIMIT,
        )
    if conditional:
        return law
    # The mixture is made of final sizes, and then turned round to count the survivors.
    limit, minor_limit = limit_for_minor("poisson_limit", model, seed, samples)
    major = float(take_off_probability(limit))
    most = model.n - model.n_immune
    left = np.arange(min(_poisson_upper_end(law.mean()), model.n_susceptible), -1, -1)
    parts = [(major, DiscreteLaw(law.pmf(left), most - left[0]))]
    if major < 1 - 1e-12:
        parts.append((1 - major, minor_of(minor_limit)))
    sizes = size_mixture(model, parts, "")
    return UnconditionalPoissonLimit(sizes.probabilities[::-1], most - sizes.values[-1], law)


def _poisson_upper_end(mean: float) -> int:
    """A count that a Poisson law exceeds with a probability below 1e-20."""
    return int(mean + 10 * math.sqrt(mean) + 25)


@shows_progress
def compound_poisson_limit(model: Model) -> CompoundPoissonLimit:
    """The number who survive a severe epidemic among households, where they come in clusters.

    The number of households with j survivors is Poisson. Its mean comes from the exact household
    distribution when each member escapes outside infection with probability exp(−R_G); this makes
    precise the closing remark of Ball and Neal (2004).

    Parameters
    ----------
    model
        One partition with global mixing, among people who are alike.

    Returns
    -------
    DiscreteLaw
        Given a major outbreak. Its attribute `clusters` is `{j: mean number of households}`.

    References
    ----------
    Ball and Neal (2004), section 5.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({2: 5000}, p=1), eg.Global(rate=4.0))
    >>> law = eg.theory.compound_poisson_limit(model)
    >>> law.pmf([0, 1, 2]).round(3)
    array([0.187, 0.   , 0.313])
    """
    types = fixed_types(require_model("theory.compound_poisson_limit", model))
    local = exact_local_laws(model)
    if not isinstance(local, HouseholdLaws):
        raise NoTheoryError(
            "The compound Poisson limit is for one layer of households or groups with global "
            "mixing, among people who are alike. Use ",
            InPython("theory.poisson_limit or "),
            Call("simulate"),
            ".",
        )
    outside = float(types.pressure_exerted.sum() * types.susceptibility[0])
    means = local.survivor_clusters(min(outside + hazard(types.initial_chance[0]), 1e3))
    clusters = {j: float(mean) for j, mean in enumerate(means) if j and mean > 1e-18}
    # The law of Σ j·N_j, one convolution at a time. The table holds the totals from `start` on.
    start, table = 0, np.ones(1)
    for j, mean in clusters.items():
        counts = np.arange(max(0, int(mean - 10 * math.sqrt(mean))), _poisson_upper_end(mean))
        spaced = np.zeros(j * (counts.size - 1) + 1)
        spaced[::j] = stats.poisson.pmf(counts, mean)
        table = np.maximum(signal.convolve(table, spaced), 0)
        table = table[: np.flatnonzero(table > 1e-30)[-1] + 1]
        start += j * counts[0]
    law = CompoundPoissonLimit(table / table.sum(), start, clusters)
    expected = model.n * (types.present.sum() - attack_rate_of(Limit(model, local)))
    if expected - law.mean() > _NOTICEABLE_SHIFT * max(law.std(), 1):
        warn(
            f"The epidemic is too mild for this limit: it leaves about {expected:.4g} people "
            f"never infected, not {law.mean():.4g}.",
            InPython(" Use theory.normal_limit."),
        )
    return law


@shows_progress
def global_rate_for_survivors(
    model: Model, survivors: float, *, mean: str = "isolated"
) -> Estimate:
    """The `Global` rate at which a major outbreak leaves this many survivors on average.

    It inverts `poisson_limit`, whose `mean` it shares; the strong form is ln(h·g/b)/E[Q]. The rate
    stands in place of the model's `Global` layers, if it has any.

    Parameters
    ----------
    model
        An epidemic with fixed pair rates.
    survivors
        The mean number b.
    mean
        As in `poisson_limit`.

    Returns
    -------
    Estimate
        The `rate` of a `Global` layer.

    References
    ----------
    Ball and Neal (2004), Theorem 3.1.

    Lefèvre and Utev (1995).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=1.0), n=1001)
    >>> round(eg.theory.global_rate_for_survivors(model, 1.0, mean="strong"), 4)  # ln 1000
    6.9078
    """
    caller = "global_rate_for_survivors"
    model = require_model(f"theory.{caller}", model)
    target = checks.positive(f"theory.{caller}", "survivors", survivors)
    fixed_types(model)
    others = [layer for layer in model.layers if not layer.homogeneous]

    def left(rate: float) -> float:
        changed = model.replace(layers=[*others, Global(rate=rate)])
        return _poisson_mean(caller, Isolation(changed), mean)

    most = left(0.0)
    if math.isclose(most, target, rel_tol=1e-12):
        return Estimate(0.0, method=_MEANS[mean])
    root = increasing_root(lambda x: math.log(target / max(left(x), TINY)), 1.0, 1e-14)
    if root is None:
        raise NoTheoryError(
            Caller(f"theory.{caller}"),
            "no rate leaves ",
            Argument("survivors", survivors),
            f"; the mean runs from {most:.6g} without global contacts down to {left(1e100):.3g}.",
        )
    return Estimate(root, method=f"root of the Poisson mean: {_MEANS[mean]}")
