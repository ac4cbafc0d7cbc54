"""What was read, and how to get the result again."""

from collections.abc import Iterator
from typing import Any

from epigraph.cli.blocks import Paragraph
from epigraph.cli.invocation import quoted
from epigraph.cli.sections.section import Section


class Inputs(Section):
    heading = "The data"
    kinds = ("simulation", "sweep", "fit")

    def details(self) -> Iterator[Paragraph]:
        for name, notes in self.result.inputs.items():
            yield Paragraph(f"Read {name}")
            yield from (Paragraph(self.result.render(note), style="item") for note in notes)

    def data(self) -> dict[str, Any]:
        return {"inputs": self.result.inputs}


class Repeat(Section):
    heading = "To repeat this result"
    kinds = ("simulation", "sweep", "fit")

    def details(self) -> Iterator[Paragraph]:
        yield Paragraph(quoted(self.result.command_line), style="code")

    def data(self) -> dict[str, Any]:
        return {"command_line": self.result.command_line}
