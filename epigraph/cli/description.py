"""The sections of a result, from which its text, its JSON and its HTML page are all made."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import epigraph
from epigraph.cli.blocks import Block, Chapter, Paragraph, Picture, TextTable
from epigraph.cli.result import Result
from epigraph.cli.sections import SECTIONS, Section
from epigraph.display import for_json

FORMAT = 1
"""The version of the JSON. New keys do not raise it."""


class Description:
    """The sections that apply to a result."""

    def __init__(self, result: Result) -> None:
        self.result = result
        possible = (section(result) for section in SECTIONS if result.kind in section.kinds)
        self.sections = [section for section in possible if section.applies()]
        self.title = result.title or f"Results for {Path(result.source).name}"

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data for JSON, with None for NaN and infinity."""
        result = self.result
        parts = {"format": FORMAT, "epigraph": epigraph.__version__, "command": result.command}
        parts |= {"source": result.source, "title": result.title}
        for section in self.sections:
            parts |= section.data()
        parts["warnings"] = result.warnings
        return for_json({key: part for key, part in parts.items() if part is not None})

    def chapters(self, extras: Mapping[Section, Sequence[Block]] | None = None) -> list[Chapter]:
        """The findings, then each section with its `extras`; each caution follows its numbers."""
        findings = [x._replace(style="item") for s in self.sections for x in s.findings()]
        details = [
            Chapter(s.heading, [*s.details(), *(extras or {}).get(s, ())]) for s in self.sections
        ]
        blocks = [*findings, *(block for chapter in details for block in chapter.blocks)]
        placed = {self.result.render(x) for block in blocks for x in _cautions(block)}
        # A warning that no number claims, such as one about a file, concerns them all.
        general = [
            Paragraph(f"Caution: {x}", style="caution")
            for x in self.result.warnings
            if x not in placed
        ]
        marks = _CautionMarks(self.result)
        chapters = [Chapter("Findings", [*findings, *general]), *details]
        return [Chapter(name, list(marks.added(name, each))) for name, each in chapters if each]


def _texts(block: Block) -> list[Paragraph]:
    if isinstance(block, TextTable):
        rows = zip(*(cells for _, cells in block.columns if cells), strict=True)
        return [cell for row in rows for cell in row if isinstance(cell, Paragraph) and cell.words]
    return [block.caption if isinstance(block, Picture) else block]


def _cautions(block: Block) -> list[str]:
    return [caution for text in _texts(block) for caution in text.cautions]


class _CautionMarks:
    """Numbers the cautions, and spells each out where it first applies."""

    def __init__(self, result: Result) -> None:
        self._render = result.render
        self._numbers: dict[str, int] = {}
        self._chapters: dict[str, str] = {}

    def _marked(self, text: Any) -> Any:
        if not (isinstance(text, Paragraph) and text.words):
            return text
        numbers = sorted({self._numbers[self._render(x)] for x in text.cautions})
        return text._replace(words=text.words + "".join(f" [{k}]" for k in numbers), cautions=())

    def added(self, heading: str, blocks: Iterable[Block]) -> Iterator[Block]:
        """One chapter's blocks, with marks and cautions."""
        given: set[str] = set()
        for block in blocks:
            notes = []
            for caution in map(self._render, _cautions(block)):
                if caution in given:
                    continue
                given.add(caution)
                number = self._numbers.setdefault(caution, len(self._numbers) + 1)
                first = self._chapters.setdefault(caution, heading)
                words = caution if first == heading else f"as under {first}, above."
                notes.append(Paragraph(f"Caution [{number}]: {words}", style="caution"))
            if isinstance(block, TextTable):
                columns = [(name, [*map(self._marked, cells)]) for name, cells in block.columns]
                yield block._replace(columns=columns)
            elif isinstance(block, Picture):
                yield block._replace(caption=self._marked(block.caption))
            else:
                yield self._marked(block)
            yield from notes
