"""The exact distributions of a model: which recursion covers it, and at what cost."""

import numpy as np

from epigraph.errors import EpigraphError, ModelError, NoTheoryError
from epigraph.exact.chain import COARSE, FINEST, chain, effort
from epigraph.exact.discrete_law import DiscreteLaw
from epigraph.exact.subsets import survivors_by_subsets
from epigraph.messages import Argument, Call, Caller, InPython, Message
from epigraph.model import Layer, Model, Period, checks, common_value, require_model

MOST_HOMOGENEOUS = 200_000
"""The most people for the recursion in `chain`."""
MOST_HETEROGENEOUS = 15
"""The most people for the recursion in `subsets`, whose work grows fourfold with each."""

_MOST_AT_FINEST = 2000
"""With more susceptibles than this, the default tolerance is the coarse one."""

# Work is in the units of `effort`, about a nanosecond.
_WORK_PER_MINUTE = 6e10
_MOST_WORK = 5e11
_CHEAP_WORK = 2e9

_INSTEAD = Message(
    "Use ",
    InPython(
        "the limit distributions theory.normal_limit, theory.poisson_limit and "
        "theory.minor_outbreak, or "
    ),
    Call("simulate"),
    ".",
)


def final_size(model: Model, *, tolerance: float | None = None) -> DiscreteLaw:
    """The exact distribution of the final size, which includes the initial infectives.

    Covers homogeneous mixing among up to 200,000 people, and any model with fixed pair rates among
    up to 15, not counting those listed as immune. The distribution is that of Ball (1986), but no
    term is ever subtracted, so even tiny probabilities keep their digits.

    Parameters
    ----------
    model
        The epidemic.
    tolerance
        The most mass that may be dropped to save work; the result's `neglected` is what was. The
        default is 1e-280, the least allowed, up to 2,000 susceptibles, and 1e-20 beyond.

    Returns
    -------
    DiscreteLaw
        On the sizes from the number of initial infectives upwards.

    References
    ----------
    Ball (1986).

    Examples
    --------
    >>> import epigraph as eg
    >>> law = eg.exact.final_size(eg.Model(eg.Global(rate=2.0), n=1000, period=eg.Exponential()))
    >>> print(f"{law.mean():.4f} {law.pmf(1000):.4e}")
    397.0662 7.0837e-50
    """
    new_cases, neglected, method = _new_cases("exact.final_size", model, tolerance)
    return DiscreteLaw(new_cases, model.n_initial, neglected, method)


def survivors(model: Model, *, tolerance: float | None = None) -> DiscreteLaw:
    """The exact distribution of the number of susceptibles never infected; see `final_size`.

    Parameters
    ----------
    model, tolerance
        As for `final_size`.

    Returns
    -------
    DiscreteLaw
        On 0 … `model.n_susceptible`.

    References
    ----------
    Ball (1986).

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(pair_rate=0.06), n=104, initial=4, period=eg.Exponential())
    >>> print(f"{eg.exact.survivors(model).pmf(0):.5f}")
    0.78838
    """
    new_cases, neglected, method = _new_cases("exact.survivors", model, tolerance)
    return DiscreteLaw(new_cases[::-1], 0, neglected, method)


def is_cheap(model: Model) -> bool:
    """Whether the exact distribution exists and takes at most a second or two. Answers at once.

    Parameters
    ----------
    model
        The epidemic.

    Returns
    -------
    bool
        False if `final_size` would be slow, or would refuse the model.

    Examples
    --------
    >>> import epigraph as eg
    >>> [is_cheap(eg.Model(eg.Global(rate=2.0), n=n)) for n in (1000, 1_000_000)]
    [True, False]
    """
    require_model("exact.is_cheap", model)
    if model.n > MOST_HOMOGENEOUS or not all(layer.fixed for layer in model.layers):
        return False
    beta = common_pair_rate(model)
    if beta is None:
        return _people(model) < MOST_HETEROGENEOUS and model.n <= 1000
    try:
        tolerance = affordable("", model.n, model.n_susceptible, beta, model.period, None)
    except EpigraphError:
        return False
    return effort(model.n, beta, model.period, tolerance)[0] <= _CHEAP_WORK


def _new_cases(caller: str, model: Model, tolerance: float | None) -> tuple[np.ndarray, float, str]:
    """The probabilities of 0, 1, … new cases, the mass neglected, and the method in words."""
    require_model(caller, model)
    for layer in model.layers:
        if not layer.fixed:
            raise NoTheoryError(
                Caller(caller),
                f"exact distributions need fixed pair rates, which {type(layer).__name__} does not "
                "have. ",
                _INSTEAD,
            )
    beta = common_pair_rate(model)
    if beta is not None:
        people = model.n - model.n_immune
        tolerance = affordable(caller, people, model.n_susceptible, beta, model.period, tolerance)
        found = chain(model.n_susceptible, model.n_initial, beta, model.period, tolerance=tolerance)
        return found.new_cases, found.neglected, "exact, homogeneous mixing"
    checked_tolerance(caller, tolerance, 0)  # this recursion drops nothing, so meets any
    if _people(model) > MOST_HETEROGENEOUS:
        raise NoTheoryError(
            Caller(caller),
            "pair rates differ in this model, so the work grows fourfold with each person; the "
            f"limit is {MOST_HETEROGENEOUS} people, and it has {_people(model):,}. ",
            _INSTEAD,
            InPython(" For one household, use exact.household."),
        )
    probabilities, neglected = survivors_by_subsets(model)
    return probabilities[::-1], neglected, "exact, by subsets"


def affordable(
    caller: str,
    people: int,
    susceptibles: int,
    beta: float,
    period: Period,
    tolerance: float | None,
    advice: Message | None = None,
) -> float:
    """The tolerance to use for homogeneous mixing, unless the work is out of reach.

    Then the error ends with `advice`, or by default with what to use in place of `final_size`.
    """
    tolerance = checked_tolerance(caller, tolerance, susceptibles)
    if people > MOST_HOMOGENEOUS:
        raise ModelError(
            Caller(caller),
            f"the limit for homogeneous mixing is {MOST_HOMOGENEOUS:,} people who are not immune, "
            f"and there are {people:,}. ",
            advice or _INSTEAD,
        )
    work, size = effort(people, beta, period, tolerance)
    if work > _MOST_WORK:
        raise ModelError(
            Caller(caller),
            f"one infective can reach so many of the {people:,} people that the exact distribution "
            f"would take roughly {work / _WORK_PER_MINUTE:,.0f} minutes at ",
            Argument("tolerance", tolerance),
            ". ",
            advice or Message(_INSTEAD, " A larger ", Argument("tolerance"), " also saves work."),
        )
    checks.fits_in_memory(Message(Caller(caller), "the recursion"), size, advice or _INSTEAD)
    return tolerance


def checked_tolerance(caller: str, tolerance: float | None, susceptibles: int) -> float:
    """The tolerance that was given, or else the default for so many susceptibles."""
    if tolerance is None:
        return FINEST if susceptibles <= _MOST_AT_FINEST else COARSE
    if not (checks.is_real(tolerance) and FINEST <= tolerance <= 0.01):
        raise ModelError(
            Caller(caller),
            Argument("tolerance", tolerance),
            f" must be from {FINEST} to 0.01; it is the most mass that may be neglected.",
        )
    return float(tolerance)


def _people(model: Model) -> int:
    """The number of people who may take part."""
    return model.n if model.immune_positions is None else model.n - model.n_immune


def common_pair_rate(model: Model) -> float | None:
    """The rate from any infective to any susceptible, if there is just one; otherwise None."""
    if any(x.redefined and "common_pair_rate" not in vars(type(x)) for x in model.layers):
        return None  # what such a layer inherits is about its base's rates
    rates = [_common_rate_of_layer(layer, model.period) for layer in model.layers]
    # The immune never infect, and neither they nor the index cases are ever infected.
    for values, exempt in (
        (model.infectivity, [model.immune_positions]),
        (model.susceptibility, [model.immune_positions, model.initial_positions]),
    ):
        if values is not None:
            listed = [k for positions in exempt if positions is not None for k in positions]
            factor = common_value(np.delete(values, listed))
            if not factor:  # None if people differ, and 0 if nobody can infect anybody
                return factor
            rates = [rate and rate * factor for rate in rates]
    known = [rate for rate in rates if rate is not None]
    return sum(known) if len(known) == len(rates) else None


def _common_rate_of_layer(layer: Layer, period: Period) -> float | None:
    if layer.pair_multipliers is None:
        return layer.common_pair_rate(period)
    if (equivalent := layer.plain_equivalent()) is not None:
        return equivalent.common_pair_rate(period)
    factor = layer.pair_multipliers.common_value()
    if not factor:
        return factor
    rate = layer.without_multipliers().common_pair_rate(period)
    return None if rate is None else factor * rate
