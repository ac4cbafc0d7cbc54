"""Those of theory's results that a reader can use, in words, each with its own cautions."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from epigraph.cli.blocks import Paragraph, TextTable
from epigraph.cli.number_formats import format_number, percent
from epigraph.cli.sections.section import Section, number_table
from epigraph.display import words
from epigraph.messages import results_concerned
from epigraph.theory import ignores_short_cycles

if TYPE_CHECKING:
    import pandas as pd

    from epigraph.theory import Estimate, Summary

_MEANINGS = {
    "r0": ("R0", "The growth of cases from one generation to the next, at first"),
    "r0_mean_degree": ("R0 if all were average", "If everyone had the mean number of neighbours"),
    "r_global": ("R0 without close contacts", "If infection spread only in the wider population"),
    "r_star": ("R*", "New clusters started by each cluster; major outbreaks need it above 1"),
    "mean_clump_size": ("Mean cluster", "One case and all it leads to by close contacts alone"),
    "mean_risk": (
        "Share infected",
        "By message passing, which ignores short cycles. From random index cases with R0 above "
        "1, it is for a major outbreak.",
    ),
    "final_size_std": ("Spread of major outbreaks", "The standard deviation of their cases"),
    "r_after": ("R afterwards", "Among those whom a major outbreak leaves; below 1, none follows"),
    "poisson_mean": ("Never contacted", "The mean number whom nobody would contact, even if ill"),
    "critical_vaccination": (
        "Critical coverage",
        "The share of people to immunise at random so that no major outbreak is possible",
    ),
}
_UNAFFECTED_BY_THE_LIMIT = ("r0_mean_degree", "r_global", "mean_clump_size")
"""The results that hold at any n, so that a warning about the limit does not concern them."""
CYCLES = (
    "This formula ignores that a case's neighbours often meet each other too. In such a network it "
    "overstates the spread; the simulation does not."
)


def cautions(theory: "Summary | None", name: str) -> list[str]:
    """The warnings that belong beside one of theory's results.

    A warning goes with the results that its `About` part names. If it has none, or the summary
    lacks all of those, it concerns the limit itself: every result that needs n to be large.
    """
    if theory is None or name not in theory:
        return []
    found = []
    for warning in theory.warnings:
        concerned = results_concerned(warning) & theory.keys()
        about_the_limit = not concerned and name not in _UNAFFECTED_BY_THE_LIMIT
        if name in concerned or about_the_limit:
            found.append(warning)
    basis = theory.get("r0") if name == "critical_vaccination" else theory[name]
    if not found and basis is not None and ignores_short_cycles(basis):
        return [CYCLES]
    return found


def comparable(theory: dict[str, Any], major_share: float) -> dict[str, Any]:
    """Theory, less what does not describe the runs that count as major.

    Below the threshold no outbreak takes off. Either none is major, or the initial infectives are
    so many that they make one major without taking off.
    """
    if theory.get("outbreak_probability") != 0:
        return theory
    seeded = theory.get("attack_rate", 0) >= major_share
    return theory | {"outbreak_probability" if seeded else "attack_rate": None}


def _value(value: "Estimate") -> str:
    if value.stderr > 1e-9 * value:  # a smaller error is only rounding
        return f"{format_number(value)} ± {format_number(value.stderr, 2)}"
    return format_number(value)


class Theory(Section):
    heading = "Theory"
    table_names = ("theory",)

    def applies(self) -> bool:
        return self.result.theory is not None

    @property
    def theory(self) -> "Summary":
        assert self.result.theory is not None
        return self.result.theory

    def findings(self) -> Iterator[Paragraph]:
        theory = self.theory
        if (r0 := theory.get("r0")) is not None:
            name = "With the immune, the reproduction number" if self.runs.model.n_immune else "R0"
            said = f"{name} is {format_number(r0, 3)}"
            if 0 < r0 < math.inf:
                said += ": early in an outbreak, each case leads to that many new ones on average"
            yield Paragraph(f"{said}.", cautions(theory, "r0"))
        if self.runs.major.any() and 0 < (coverage := theory.get("critical_vaccination", 0)) < 1:
            yield Paragraph(
                f"In theory, immunising {percent(coverage)} of all people at random prevents "
                "major outbreaks.",
                cautions(theory, "critical_vaccination"),
            )

    def details(self) -> Iterator[Paragraph | TextTable]:
        theory, model = self.theory, self.runs.model
        idle = {"r_after", "critical_vaccination"} if theory.get("r0", 2) <= 1 else set()
        rows = [
            (label, Paragraph(_value(theory[name]), cautions(theory, name)), meaning)
            for name, (label, meaning) in _MEANINGS.items()
            if name in theory.keys() - idle
        ]
        if rows:
            columns = zip(("", "Value", "Meaning"), zip(*rows, strict=True), strict=True)
            yield TextTable(list(columns), prose=True)
        if "mean_clump_size" in theory:
            local = [
                x for x, layer in zip(model.layer_names, model.layers, strict=True) if layer.local
            ]
            yield Paragraph(f"Close contacts are those in: {', '.join(local)}.", style="quiet")
        if theory.by_type and theory.get("outbreak_probability"):
            own_cautions = cautions(theory, "attack_rate")
            rates = [Paragraph(_value(x), own_cautions) for x in theory.by_type.values()]
            yield TextTable(
                [("Type", [*map(words, theory.by_type)]), ("Attack rate if major", rates)]
            )
        yield from self._gaps()

    def _gaps(self) -> Iterator[Paragraph]:
        """Why a number that every reader looks for is missing."""
        wanted = {"r0": "R0"}
        if not all(layer.local for layer in self.runs.model.layers):
            wanted |= {
                name: name.replace("_", " ") for name in ("outbreak_probability", "attack_rate")
            }
        reasons: dict[str, list[str]] = {}
        for name, label in wanted.items():
            if reason := self.theory.not_applicable.get(name):
                reasons.setdefault(self.result.render(reason), []).append(label)
        for reason, labels in reasons.items():
            yield Paragraph(f"Theory gives no {' or '.join(labels)} here. {reason}")

    def data(self) -> dict[str, Any]:
        return {"theory": self.theory.to_dict()}

    def tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        by_type = {f"attack_rate of {kind}": x for kind, x in self.theory.by_type.items()}
        if found := {**self.theory, **by_type}:
            rows = [(name, x, x.stderr) for name, x in found.items()]
            table = number_table(rows, ["quantity", "value", "stderr"])
            yield "theory", table.assign(method=[x.method for x in found.values()])
