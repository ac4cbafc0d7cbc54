"""Read a table with a row for each person."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.display import count, show
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.frames import column_labels, column_values, frame_columns
from epigraph.io.tables.ids import headings_in, id_columns, joint_title, read_ids
from epigraph.io.tables.table import Table
from epigraph.messages import Argument, Message
from epigraph.model import checks

if TYPE_CHECKING:
    import pandas as pd

_ID_HEADINGS = (
    {"id"},
    {"personid", "nodeid", "participantid", "individualid", "partid", "pid"},
    {"person", "node", "vertex", "participant", "individual"},
    {"name", "label"},
)
"""The headings of a column of ids, from the surest to the least sure."""
_USUAL_HEADINGS = {"household", "class", "age", "agegroup", "susceptibility", "infectivity"}.union(
    *_ID_HEADINGS
)


class PeopleTable:
    """A table with a row for each person, whose columns are read when their use is known."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        id: Any = None,
        *,
        names: Sequence[str] | None = None,
        header: bool | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        skip: int | None = None,
    ) -> None:
        dialect = Dialect(header, separator, decimal, encoding, sheet, skip)
        text = dialect.open(path)
        if names is not None and not (
            checks.is_sequence(names) and all(type(x) is str for x in names)
        ):
            raise text.error(
                Message(Argument("names", names), " must list a heading for each column.")
            )
        self.table = table = Table(text, _USUAL_HEADINGS | headings_in([id, names]), dialect)
        if names is not None:
            if len(names) != len(table.headings):
                rule = (
                    f" must list a heading for each of the {count(len(table.headings), 'column')}. "
                )
                raise text.error(Message(Argument("names", names), rule, table.preview()))
            table.headings = list(names)
        columns = (self._find_ids(),) if id is None else id_columns(table, id)
        # Of ids in several columns, such as household and member, each part stays a column too.
        self.id_column = columns[0] if len(columns) == 1 else None
        labels, [places] = read_ids(table, [columns])
        if len(labels) < len(table):
            rows = np.flatnonzero(places == np.bincount(places).argmax())
            raise table.error(
                f"the id {show(labels[places[rows[0]]])} in {joint_title(table, columns)} is "
                f"also on line {table.line(int(rows[0]))}; each person needs one row.",
                int(rows[1]),
            )
        # People numbered from 0 are in that order in every model.
        numbered = labels == list(range(len(labels)))
        self._order = np.argsort(places) if numbered else np.arange(len(labels))
        self.ids: list[Any] = [labels[place] for place in places[self._order]]
        size = count(len(labels), "person", "people")
        text.notes.insert(0, f"{size}, with ids from {joint_title(table, columns)}")

    def _find_ids(self) -> int:
        """The column of ids, where the user names none."""
        table = self.table
        if not any(table.headings):
            return table.data_columns[0]
        found = table.columns_best_named(_ID_HEADINGS)
        if not found and (len(table.headings) == 1 or not table.headings[0]):
            return 0  # the only column, or an unnamed index
        if len(found) != 1:
            problem = "it is not clear which column holds the ids; name it with "
            raise table.text.error(Message(problem, Argument("id"), ". ", table.preview()))
        return found[0]

    def numbers(self, column: int) -> np.ndarray:
        """A number, zero or more, for each person."""
        return self.table.numbers(column)[self._order]

    def labels(self, column: int) -> np.ndarray:
        """Each person's group or type, or None."""
        return column_labels(self.table, column)[self._order]

    def values(self, column: int) -> np.ndarray:
        """A column as numbers if that loses nothing, and otherwise as labels."""
        return column_values(self.table, column)[self._order]


def read_people(path: str | os.PathLike[str], id: Any = None, **options: Any) -> "pd.DataFrame":
    """Read a table with a row for each person as a DataFrame indexed by id.

    Its columns feed `Groups`, `Mixing`, `susceptibility` and `infectivity`, which match people by
    id. Give the table to `read_network` as `people` to check a network's ids against it.

    Parameters
    ----------
    path
        A delimited file or a spreadsheet, in any form that `read_network` reads.
    id
        The column of ids, by heading or position. By default the one with a heading such as "id",
        or the first if there is no header. Several columns, such as `("household", "member")`,
        give each person a tuple.
    **options
        `names`, a heading for each column of a file that has none; and `header`, `separator`,
        `decimal`, `encoding`, `sheet` and `skip`, as for `read_edges`.

    Returns
    -------
    pandas.DataFrame
        With what was read in `.attrs["notes"]`. Empty cells and "NA" are missing values, except
        among the ids.

    Examples
    --------
    >>> import epigraph as eg
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "people.csv")
    ...     _ = path.write_text("id,household\\nAnn,1\\nBo,1\\nCy,2\\n")
    ...     people = read_people(path)
    >>> eg.Model(eg.Groups(people["household"], p=0.5)).people
    ('Ann', 'Bo', 'Cy')
    """
    import pandas as pd

    people = PeopleTable(path, id, **options)
    table = people.table
    columns = {name: people.values(k) for name, k in frame_columns(table, without=people.id_column)}
    id_heading = "" if people.id_column is None else table.headings[people.id_column]
    index = pd.Index(people.ids, name=id_heading or "id", tupleize_cols=False)
    frame = pd.DataFrame(columns, index=index).infer_objects()
    frame.attrs["notes"] = "\n".join([*table.text.notes, table.dialect.as_note()])
    return frame
