"""What the sections share that answer a further question."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from epigraph.cli.blocks import Text
from epigraph.cli.numbers import percent
from epigraph.cli.sections.section import Section

if TYPE_CHECKING:
    from epigraph.study_files import Questions

Row = dict[str, Any]


class Question(Section):
    """A section that stands on one of the result's answers."""

    name: ClassVar[str]
    """The answer's name, which is also the key in the JSON."""

    @property
    def asked(self) -> "Questions":
        assert self.result.questions is not None
        return self.result.questions

    @property
    def value(self) -> Any:
        return self.result.answers[self.name].value

    @property
    def cautions(self) -> list[str]:
        return self.result.answers[self.name].cautions

    def applies(self) -> bool:
        return self.name in self.result.answers and self.value is not None

    def records(self) -> list[Row]:
        """The rows of an answer that is a table."""
        named = any(self.value.index.names)
        return self.value.reset_index(drop=not named).to_dict("records")


class Unanswered(Section):
    """The questions that failed, each with its reason."""

    heading = "Questions without an answer"
    _SUBJECTS: ClassVar[dict[str, str]] = {
        "groups": "The results by group",
        "routes_by_layer": "The routes by layer",
        "routes_by_group": "The routes between groups",
        "scenarios": "The effects of the scenarios",
        "doses": "The people to vaccinate",
        "spreaders": "The spreaders",
        "sentinels": "The sentinels",
        "known_cases": "The likeliest index cases, given the known outcomes,",
    }

    @property
    def failed(self) -> dict[str, list[str]]:
        return {name: x.cautions for name, x in self.result.answers.items() if x.value is None}

    def findings(self) -> Iterator[Text]:
        for name, reasons in self.failed.items():
            yield Text(f"{self._SUBJECTS[name]} could not be found.", reasons)

    def data(self) -> dict[str, Any]:
        reasons = {x: " ".join(map(self.result.reword, why)) for x, why in self.failed.items()}
        return {"unanswered": reasons or None}


def ends(row: Row, name: str, suffix: str = "") -> tuple[float, float, float]:
    """An estimate in a row, and the ends of its interval."""
    return row[name + suffix], row[f"{name}_low{suffix}"], row[f"{name}_high{suffix}"]


def ranged(
    estimate: float, low: float, high: float, shown: Callable[[float], str] = percent
) -> str:
    """An estimate and its interval, for a table."""
    if math.isnan(estimate):
        return ""
    return shown(estimate) + (
        "" if not low < high or shown(low) == shown(high) else f"  ({shown(low)} to {shown(high)})"
    )


def cases(number: float) -> str:
    """A mean number of cases, or a change in one."""
    places = 0 if abs(number) >= 100 else 1 if abs(number) >= 1 or not number else 2
    return f"{number + 0.0:,.{places}f}"


def overlap(first: Row, second: Row, name: str) -> bool:
    """Whether two rows' intervals leave their order in doubt."""
    (_, low, high), (_, other_low, other_high) = ends(first, name), ends(second, name)
    return not (high < other_low or other_high < low)
