"""The base class of the sections that answer a further question, and their formatting."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from epigraph.cli.blocks import Paragraph
from epigraph.cli.number_formats import interval_note, percent
from epigraph.cli.result import Answer
from epigraph.cli.sections.section import Section

if TYPE_CHECKING:
    from epigraph.study_files import Questions

Row = dict[str, Any]


class QuestionSection(Section):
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

    @property
    def failed(self) -> dict[str, Answer]:
        return {
            name: answer for name, answer in self.result.answers.items() if answer.value is None
        }

    def findings(self) -> Iterator[Paragraph]:
        for answer in self.failed.values():
            yield Paragraph(f"{answer.subject} could not be found.", answer.cautions)

    def data(self) -> dict[str, Any]:
        reasons = {
            name: " ".join(map(self.result.render, answer.cautions))
            for name, answer in self.failed.items()
        }
        return {"unanswered": reasons or None}


def estimate_and_interval(row: Row, name: str, suffix: str = "") -> tuple[float, float, float]:
    """An estimate in a row, and the ends of its interval."""
    return row[name + suffix], row[f"{name}_low{suffix}"], row[f"{name}_high{suffix}"]


def interval_cell(
    estimate: float, low: float, high: float, shown: Callable[[float], str] = percent
) -> str:
    """An estimate and its interval, for a table."""
    if math.isnan(estimate):
        return ""
    if not low < high or shown(low) == shown(high):
        return shown(estimate)
    return f"{shown(estimate)}  ({shown(low)} to {shown(high)})"


def format_cases(number: float) -> str:
    """A mean number of cases, or a change in one."""
    places = 1
    if abs(number) >= 100:
        places = 0
    elif 0 < abs(number) < 1:
        places = 2
    return f"{number + 0.0:,.{places}f}"  # adding 0.0 turns −0.0 into 0.0


def cases_interval_note(low: float, high: float) -> str:
    """The interval of a mean number of cases, to follow it in a sentence."""
    return interval_note(format_cases(low), format_cases(high)) if low < high else ""


def intervals_overlap(first: Row, second: Row, name: str) -> bool:
    """Whether two rows' intervals leave their order in doubt."""
    (_, low, high), (_, other_low, other_high) = (
        estimate_and_interval(first, name),
        estimate_and_interval(second, name),
    )
    return not (high < other_low or other_high < low)
