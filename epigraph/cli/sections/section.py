"""The base class of a report's sections."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from epigraph.cli.blocks import Figure, Paragraph, TextTable
from epigraph.cli.number_formats import listing
from epigraph.cli.result import Result
from epigraph.display import count

if TYPE_CHECKING:
    import pandas as pd

    from epigraph.simulation import Outbreaks

MOST_ROWS = 40
MOST_PEOPLE = 1_000_000
"""Beyond this, there is no table or figure with an entry for each person."""


class Section:
    """One subject of a result, in every form that it takes. Each method may be left out.

    Only `tables` and `figures` may import pandas or Matplotlib, since only `--out` calls them.
    """

    heading: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]] = ("simulation",)
    """The kinds of result that can have it."""
    table_names: ClassVar[tuple[str, ...]] = ()
    figure_names: ClassVar[tuple[str, ...]] = ()
    """All that it might write, so that a folder can be checked before any work."""
    asked_by: ClassVar[tuple[str, ...]] = ()
    """The keys or options that ask for it, if it is there only when asked for."""

    def __init__(self, result: Result) -> None:
        self.result = result

    @property
    def runs(self) -> "Outbreaks":
        """The runs of a simulation."""
        assert self.result.outbreaks is not None
        return self.result.outbreaks

    def people(self, ids: Sequence[Any], most: int = 8) -> str:
        """Some people by name, each with their group if results are by group."""
        by = self.result.questions.by if self.result.questions else None
        names = [*map(str, ids)]
        if by is not None:
            for k, position in enumerate(self.runs.model.population.find_all(ids[:most])):
                if by[position] is not None:
                    names[k] += f" ({by[position]})"
        return listing(names, most)

    def applies(self) -> bool:
        """Whether this result has the section at all."""
        return True

    def findings(self) -> Iterable[Paragraph]:
        """Plain sentences, for the top of the terminal's text and of the page."""
        return ()

    def details(self) -> Iterable[Paragraph | TextTable]:
        """What stands under its own heading in both. With no details or figures, it has none."""
        return ()

    def data(self) -> dict[str, Any]:
        """Its keys in the JSON."""
        return {}

    def tables(self) -> Iterable[tuple[str, "pd.DataFrame"]]:
        """Its CSV files, by name."""
        return ()

    def figures(self) -> Iterable[Figure]:
        """Its figures, which follow its details on the page."""
        return ()

    def omissions(self) -> Iterable[str]:
        """Why a file that a reader would look for is not written."""
        return ()


def number_table(rows: list[Any], columns: list[str]) -> "pd.DataFrame":
    """A table of a name and then numbers, any of which may be None."""
    import pandas as pd

    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[1:], float))


def more_rows_note(rows: int, file: str) -> Iterator[Paragraph]:
    """Where the rows of a long table are that are not shown."""
    if rows > MOST_ROWS:
        yield Paragraph(
            f"--json, and the {file}.csv of --out, have {count(rows - MOST_ROWS, 'more row')}."
        )
