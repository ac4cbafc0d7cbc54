"""What was read, and how to get the result again."""

from collections.abc import Iterator
from typing import Any

from epigraph.cli.blocks import Text
from epigraph.cli.invocation import quoted
from epigraph.cli.sections.section import Section


class Inputs(Section):
    heading = "The data"
    kinds = ("simulation", "sweep", "fit")

    def details(self) -> Iterator[Text]:
        for name, notes in self.result.inputs.items():
            yield Text(f"Read {name}")
            yield from (Text(self.result.reword(note), style="item") for note in notes)

    def data(self) -> dict[str, Any]:
        return {"inputs": self.result.inputs}


class Repeat(Section):
    heading = "To repeat this result"
    kinds = ("simulation", "sweep", "fit")

    def details(self) -> Iterator[Text]:
        yield Text(quoted(self.result.command_line), style="code")

    def data(self) -> dict[str, Any]:
        return {"command_line": self.result.command_line}
