"""Everything that theory says about a model, in one table."""

import contextlib
import dataclasses
import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from epigraph.display import as_html
from epigraph.errors import EpigraphError, NoTheoryError, held_warnings
from epigraph.messages import Argument, InPython, Message, Placeholder
from epigraph.model import Model, read_only
from epigraph.theory import structure
from epigraph.theory.branching.threshold import local_r0, r_global, reproduction_number_of, town_r0
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.control.critical_coverage import critical_vaccination
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import Limit, checked_arguments, refuse_fixed_network, sampled_limit
from epigraph.theory.local.local_laws import LargeClumps, LocalLaws, Percolates
from epigraph.theory.major import outbreak
from epigraph.theory.major.normal import check_possible_sizes, moments_of
from epigraph.theory.networks.degrees import r0_mean_degree
from epigraph.theory.networks.message_passing import network_risk
from epigraph.theory.networks.non_backtracking import NON_BACKTRACKING
from epigraph.theory.poisson.survivors import poisson_of, regime_fails

_LABELS = {
    "r0": "R0",
    "r0_mean_degree": "R0 guessed from the mean degree",
    "r_global": "R_G, without local layers",
    "r_star": "R*",
    "mean_clump_size": "mean local clump",
    "outbreak_probability": "chance of a major outbreak",
    "attack_rate": "attack rate in a major outbreak",
    "attack_rate_by_type": "attack rate by type",
    "giant_component": "giant component",
    "mean_risk": "mean risk",
    "final_size_mean": "major outbreak: mean size",
    "final_size_std": "major outbreak: standard deviation",
    "r_after": "threshold parameter afterwards",
    "poisson_mean": "Poisson mean of the survivors",
    "critical_vaccination": "critical coverage, random people",
}
# A summary must be quick, so it leaves out a result that needs more work than this.
_MOST_PEOPLE = 200_000
_MOST_PAIRS = 1_000_000
_MOST_MESSAGES = 3e7
_TOO_LONG = Message(
    "At this size it takes too long for a summary to find out whether theory has a value",
    InPython("; call the function itself"),
    ".",
)

_MESSAGE_PASSING = "message passing; too high with short cycles"
_MESSAGE_PASSING_IF_MAJOR = f"in a major outbreak; {_MESSAGE_PASSING}"


def ignores_short_cycles(estimate: Estimate) -> bool:
    """Whether a result of `r0` or `summary` comes from a formula that takes a network for a tree.

    A summary's critical coverage on a network is 1 − 1/R0, so ask that of its `r0`.
    """
    return estimate.method in (NON_BACKTRACKING, _MESSAGE_PASSING, _MESSAGE_PASSING_IF_MAJOR)


@dataclasses.dataclass(frozen=True, repr=False)
class Summary(Mapping[str, Estimate]):
    """The results of `summary`: a mapping from names to estimates."""

    results: dict[str, Estimate]
    by_type: dict[Any, Estimate]
    """The attack rate of each `Mixing` type."""
    not_applicable: dict[str, str]
    """Why each missing result is missing. These reasons and the warnings are `Message`s."""
    warnings: tuple[str, ...]
    local_laws: str
    """Where the laws of the local graph come from, if there is one."""
    seed: int | None
    """The seed of the sampled graphs; None if there were none."""

    def __getitem__(self, name: str) -> Estimate:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. An infinite value is None, with `"infinite": True`."""

        def plain(label: str, value: Estimate) -> dict[str, Any]:
            number = float(value) if math.isfinite(value) else None
            return {"label": label, "value": number, "infinite": number is None, **vars(value)}

        return {
            "results": {name: plain(_LABELS[name], x) for name, x in self.results.items()},
            "attack_rate_by_type": [plain(str(kind), x) for kind, x in self.by_type.items()],
            "not_applicable": {name: str(why) for name, why in self.not_applicable.items()},
            "warnings": [str(warning) for warning in self.warnings],
            "seed": self.seed,
        }

    def rows(self) -> list[tuple[str, str, str]]:
        """The table as text: a label, a value and a method in each row."""
        labelled = [(_LABELS[name], value) for name, value in self.results.items()]
        labelled += [(f"attack rate of type {kind}", x) for kind, x in self.by_type.items()]
        shared = f"; {self.local_laws}" if self.local_laws else ""  # said once, among the notes
        return [(label, _number(x), x.method.removesuffix(shared)) for label, x in labelled]

    def notes(self) -> list[str]:
        """What does not apply and why, the warnings, and the seed."""
        notes: list[str] = []
        if self.seed is not None:
            source = self.local_laws or "sampled graphs"
            seed = Argument("rng", Placeholder(str(self.seed)))  # in full, however long it is
            notes.append(Message(f"The limits use {source}, with ", seed, "."))
        elif self.local_laws:
            notes.append(f"The limits use {self.local_laws}.")
        reasons: dict[str, list[str]] = {}
        for name, reason in self.not_applicable.items():
            reasons.setdefault(reason, []).append(_LABELS[name])
        for reason, labels in reasons.items():
            notes.append(Message(f"Not given ({'; '.join(labels)}). ", reason))
        for warning in self.warnings:
            notes.append(Message("Warning. ", warning))
        return notes

    def __repr__(self) -> str:
        rows = self.rows()
        left, middle = (max((len(row[k]) for row in rows), default=0) for k in (0, 1))
        lines = [f"  {label:<{left}}  {value:>{middle}}  {how}" for label, value, how in rows]
        notes = (textwrap.fill(x, 100, subsequent_indent="  ") for x in self.notes())
        return "\n".join(["Theory", *lines, *notes])

    def _repr_html_(self) -> str:
        return as_html([[("Theory", "Value", "Method"), *self.rows()], *self.notes()], "left")


def _number(value: Estimate) -> str:
    """An estimate for the table, with its standard error unless that is mere rounding."""
    if math.isinf(value):
        return "infinite"
    text = f"{value:,.0f}" if value >= 1e4 else f"{value:.{4 if value.stderr else 5}g}"
    error = f"{value.stderr:,.0f}" if value.stderr >= 100 else f"{value.stderr:.2g}"
    return f"{text} ± {error}" if value.stderr > 1e-9 * value else text


class _SummaryResults:
    """Computes the results for one model, which share one limit."""

    def __init__(self, model: Model, seed: int, samples: int) -> None:
        self.model, self.seed, self.samples = model, seed, samples

    def refuse_if_too_large(self, sampled: bool = True) -> None:
        """Refuse work that follows every person or pair, where those are very many."""
        people, pairs = structure.local_work(self.model, sampled)
        if people > _MOST_PEOPLE or pairs > _MOST_PAIRS:
            raise NoTheoryError(_TOO_LONG)

    @cached_property
    def limit_or_error(self) -> Limit | EpigraphError:
        """The limit, or why there is none."""
        try:
            refuse_fixed_network(self.model)
            local = structure.exact_local_laws(self.model)
            if local is None:
                self.refuse_if_too_large()
                return sampled_limit(self.model, self.seed, self.samples)
            if sum(x.size**2 for x in local.households) > _MOST_PAIRS / 4:
                raise NoTheoryError(_TOO_LONG)
            return Limit(self.model, local)
        except EpigraphError as error:
            return error

    @property
    def limit(self) -> Limit:
        if isinstance(self.limit_or_error, EpigraphError):
            raise self.limit_or_error
        return self.limit_or_error

    @cached_property
    def normal(self) -> tuple[Estimate, Estimate]:
        """The mean and the standard deviation of a major outbreak's size."""
        n = self.model.n
        share, variance = moments_of(self.limit)
        deviation = math.sqrt(n * variance)
        check_possible_sizes(self.model, n * share, deviation)
        error = n * variance.stderr / (2 * deviation) if deviation else 0.0
        mean = Estimate(n * share, n * share.stderr, variance.method)
        return mean, Estimate(deviation, error, variance.method)

    def poisson_mean(self) -> Estimate:
        self.refuse_if_too_large(sampled=False)
        law = poisson_of(self.model)
        if law.doubts:
            raise NoTheoryError(regime_fails(law))
        return Estimate(law.mean(), method=law.method)

    def critical_vaccination(self) -> Estimate:
        town = structure.is_town(self.model)
        if structure.is_fixed_network(self.model) and not town:  # every walk is thinned alike
            return Estimate(1 - 1 / max(self.r0, 1), method="1 − 1/R0")
        if town or isinstance(self.limit_or_error, Percolates) or self.limit.batches:
            raise NoTheoryError(
                "It needs more sampling", InPython("; call theory.critical_vaccination"), "."
            )
        return critical_vaccination(self.model)

    @cached_property
    def r0(self) -> Estimate:
        model = self.model
        all_local = structure.is_all_local(model)
        if not all_local:
            with contextlib.suppress(LargeClumps):
                return reproduction_number_of("r0", self.limit)
        needs_whole_graphs = structure.is_town(model) or not all_local
        if needs_whole_graphs and model.n > _MOST_PEOPLE:
            raise NoTheoryError(_TOO_LONG)
        if needs_whole_graphs or model.networks:
            self.refuse_if_too_large()
        if all_local:
            return local_r0(model, self.seed, self.samples)
        return town_r0(model, self.seed, self.samples)

    def mean_risk(self) -> Estimate:
        self.refuse_if_too_large()
        major = self.model.initial_positions is None and self.r0 > 1
        method = _MESSAGE_PASSING_IF_MAJOR if major else _MESSAGE_PASSING
        return Estimate(network_risk(self.model, _MOST_MESSAGES).mean(), method=method)

    def relevant(self) -> Iterator[tuple[str, Callable[[], Any]]]:
        """The results that make sense for the model, in order, each with its computation."""
        model = self.model
        network = structure.is_fixed_network(model)
        local = structure.local_layers(model)
        has_global = not structure.is_all_local(model)
        yield "r0", lambda: self.r0
        if len(model.layers) == 1 and structure.graph_layers(model):
            yield "r0_mean_degree", lambda: r0_mean_degree(model)
        if local and has_global:
            yield "r_global", lambda: r_global(model)
            yield "r_star", lambda: reproduction_number_of("r_star", self.limit)
        if local and not network:
            yield "mean_clump_size", lambda: self.limit.local.mean_size()
        yield "outbreak_probability", lambda: outbreak.outbreak_probability_of(self.limit)
        yield "attack_rate", lambda: outbreak.attack_rate_of(self.limit)
        if structure.mixing_labels(model, np.zeros(1, int)):
            yield "attack_rate_by_type", lambda: outbreak.by_type_of(self.limit)
        yield "giant_component", lambda: outbreak.giant_component_of(self.limit)
        if network:
            yield "mean_risk", self.mean_risk
        yield "final_size_mean", lambda: self.normal[0]
        yield "final_size_std", lambda: self.normal[1]
        if has_global:
            yield "r_after", lambda: outbreak.r_after_of(self.limit)
            yield "poisson_mean", self.poisson_mean
        if has_global or network or structure.is_town(model):
            yield "critical_vaccination", self.critical_vaccination


@shows_progress
def summary(model: Model, *, rng: Any = None, samples: int = 40_000) -> Summary:
    """Every number that theory gives for a model, with its method, and why the rest is missing.

    It raises nothing for a valid model, and gathers warnings instead of issuing them.

    Parameters
    ----------
    model
        The epidemic.
    rng, samples
        As in `r0`.

    Returns
    -------
    Summary
        A mapping such as `{"r0": Estimate, ...}` that prints as a table, with `.by_type`,
        `.not_applicable`, `.warnings`, `.seed` and `.to_dict()`.

    Examples
    --------
    >>> import epigraph as eg
    >>> result = eg.theory.summary(eg.Model(eg.Global(rate=2.0), n=10_000))
    >>> round(result["attack_rate"], 3), list(result.not_applicable)
    (0.797, ['poisson_mean'])
    """
    computations = _SummaryResults(*checked_arguments("summary", model, rng, samples))
    results: dict[str, Any] = {}
    not_applicable: dict[str, Message] = {}
    with held_warnings() as warnings:
        for name, compute in computations.relevant():
            try:
                results[name] = compute()
            except EpigraphError as error:
                not_applicable[name] = error.message
    by_type = results.pop("attack_rate_by_type", {})
    limit = computations.limit_or_error
    local = limit.local if isinstance(limit, Limit) else LocalLaws()
    sampled = local.batches or any(x.stderr for x in results.values())
    return Summary(
        results=read_only(results),
        by_type=read_only(by_type),
        not_applicable=read_only(not_applicable),
        warnings=tuple(warnings),
        local_laws=local.method,
        seed=computations.seed if sampled else None,
    )
