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
from epigraph.model import Model, read_only
from epigraph.theory import structure
from epigraph.theory.branching.threshold import local_r0, r_global, reproduction_number_of, town_r0
from epigraph.theory.call_progress import shows_progress
from epigraph.theory.control.critical_coverage import critical_vaccination
from epigraph.theory.estimate import Estimate
from epigraph.theory.limit import Limit, checked, refuse_fixed_network, sampled_limit
from epigraph.theory.local.local_laws import LargeClumps, LocalLaws, Percolates
from epigraph.theory.major import outbreak
from epigraph.theory.major.normal import check_possible_sizes, moments_of
from epigraph.theory.networks.degrees import r0_mean_degree
from epigraph.theory.networks.message_passing import network_risk
from epigraph.theory.poisson.survivors import poisson_of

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
_MOST_PEOPLE, _MOST_PAIRS, _MOST_MESSAGES = 200_000, 1_000_000, 3e7
_TOO_LONG = (
    "At this size it takes too long for a summary to find out whether theory has a value; call the "
    "function itself."
)


@dataclasses.dataclass(frozen=True, repr=False)
class Summary(Mapping[str, Estimate]):
    """The results of `summary`: a mapping from names to estimates."""

    results: dict[str, Estimate]
    by_type: dict[Any, Estimate]
    """The attack rate of each `Mixing` type."""
    not_applicable: dict[str, str]
    """Why each missing result is missing."""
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
            "not_applicable": dict(self.not_applicable),
            "warnings": list(self.warnings),
            "seed": self.seed,
        }

    def rows(self) -> list[tuple[str, str, str]]:
        """The table as text: a label, a value and a method in each row."""
        labelled = [(_LABELS[name], value) for name, value in self.results.items()]
        labelled += [(f"attack rate of type {kind}", x) for kind, x in self.by_type.items()]
        shared = f"; {self.local_laws}" * bool(self.local_laws)  # said once, among the notes
        return [(label, _number(x), x.method.removesuffix(shared)) for label, x in labelled]

    def notes(self) -> list[str]:
        """What does not apply and why, the warnings, and the seed."""
        reasons: dict[str, list[str]] = {}
        for name, reason in self.not_applicable.items():
            reasons.setdefault(reason, []).append(_LABELS[name])
        notes = [f"Not given ({'; '.join(labels)}). {why}" for why, labels in reasons.items()]
        notes += [f"Warning. {warning}" for warning in self.warnings]
        seed = "" if self.seed is None else f", with rng={self.seed}"
        source = self.local_laws or ("sampled graphs" if seed else "")
        return [f"The limits use {source}{seed}."] * bool(source) + notes

    def __repr__(self) -> str:
        rows = self.rows()
        left, middle = (max((len(row[k]) for row in rows), default=0) for k in (0, 1))
        lines = [f"  {label:<{left}}  {value:>{middle}}  {how}" for label, value, how in rows]
        notes = (textwrap.fill(x, 100, subsequent_indent="  ") for x in self.notes())
        return "\n".join(["Theory", *lines, *notes])

    def _repr_html_(self) -> str:
        return as_html([[("Theory", "Value", "Method"), *self.rows()], *self.notes()], "left")


def _number(value: Estimate) -> str:
    if math.isinf(value):
        return "infinite"
    text = f"{value:,.0f}" if value >= 1e4 else f"{value:.{4 if value.stderr else 5}g}"
    error = f"{value.stderr:,.0f}" if value.stderr >= 100 else f"{value.stderr:.2g}"
    return f"{text} ± {error}" if value.stderr > 1e-9 * value else text


class _Questions:
    """The answers for one model, which share one limit."""

    def __init__(self, model: Model, seed: int, samples: int) -> None:
        self.model, self.seed, self.samples = model, seed, samples

    def within_bounds(self, sampled: bool = True) -> None:
        """Refuse work that follows every person or pair, where those are very many."""
        people, pairs = structure.local_work(self.model, sampled)
        if people > _MOST_PEOPLE or pairs > _MOST_PAIRS:
            raise NoTheoryError(_TOO_LONG)

    @cached_property
    def found(self) -> Limit | EpigraphError:
        """The limit, or why there is none."""
        try:
            refuse_fixed_network(self.model)
            local = structure.exact_local_laws(self.model)
            if local is None:
                self.within_bounds()
                return sampled_limit(self.model, self.seed, self.samples)
            if sum(x.size**2 for x in local.households) > _MOST_PAIRS / 4:
                raise NoTheoryError(_TOO_LONG)
            return Limit(self.model, local)
        except EpigraphError as error:
            return error

    @property
    def limit(self) -> Limit:
        if isinstance(self.found, EpigraphError):
            raise self.found
        return self.found

    @cached_property
    def normal(self) -> tuple[Estimate, Estimate]:
        n, (share, variance) = self.model.n, moments_of(self.limit)
        deviation = math.sqrt(n * variance)
        check_possible_sizes(self.model, n * share, deviation)
        error = n * variance.stderr / (2 * deviation) if deviation else 0.0
        mean = Estimate(n * share, n * share.stderr, variance.method)
        return mean, Estimate(deviation, error, variance.method)

    def poisson_mean(self) -> Estimate:
        self.within_bounds(sampled=False)
        law = poisson_of(self.model)
        if law.doubts:
            raise NoTheoryError(f"The Poisson regime does not hold: {'; '.join(law.doubts)}.")
        return Estimate(law.mean(), method=law.method)

    def critical_vaccination(self) -> Estimate:
        town = structure.is_town(self.model)
        if structure.is_fixed_network(self.model) and not town:  # every walk is thinned alike
            return Estimate(1 - 1 / max(self.r0, 1), method="1 − 1/R0")
        if town or isinstance(self.found, Percolates) or self.limit.batches:
            raise NoTheoryError("It needs more sampling; call theory.critical_vaccination.")
        return critical_vaccination(self.model)

    @cached_property
    def r0(self) -> Estimate:
        model, all_local = self.model, structure.is_all_local(self.model)
        if not all_local:
            with contextlib.suppress(LargeClumps):
                return reproduction_number_of("r0", self.limit)
        drawn = structure.is_town(model) or not all_local
        if drawn and model.n > _MOST_PEOPLE:
            raise NoTheoryError(_TOO_LONG)
        if drawn or model.networks:
            self.within_bounds()
        return (local_r0 if all_local else town_r0)(model, self.seed, self.samples)

    def mean_risk(self) -> Estimate:
        self.within_bounds()
        method = "message passing; too high with short cycles"
        if self.model.initial_positions is None and self.r0 > 1:
            method = f"in a major outbreak; {method}"
        return Estimate(network_risk(self.model, _MOST_MESSAGES).mean(), method=method)

    def all(self) -> Iterator[tuple[str, Callable[[], Any]]]:
        """The questions that make sense for the model, in the table's order."""
        model, network = self.model, structure.is_fixed_network(self.model)
        local, has_global = structure.local_layers(model), not structure.is_all_local(model)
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
    questions = _Questions(*checked("summary", model, rng, samples))
    results, missing = {}, {}
    with held_warnings() as notes:
        for name, question in questions.all():
            try:
                results[name] = question()
            except EpigraphError as error:
                missing[name] = str(error)
    by_type = results.pop("attack_rate_by_type", {})
    local = questions.found.local if isinstance(questions.found, Limit) else LocalLaws()
    seed = questions.seed if local.batches or any(x.stderr for x in results.values()) else None
    results, by_type, missing = map(read_only, (results, by_type, missing))
    return Summary(results, by_type, missing, tuple(notes), local.method, seed)
