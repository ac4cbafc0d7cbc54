"""Read a table of people, and join it to a network by id."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.frames import column_labels, column_values
from epigraph.io.tables.ids import headings_in, id_columns, read_ids, titles
from epigraph.io.tables.table import Table
from epigraph.io.tables.text import Text
from epigraph.model import Edges, checks

_ID_NAMES = (
    {"id"},
    {"personid", "nodeid", "participantid", "individualid", "partid", "pid"},
    {"person", "node", "vertex", "participant", "individual"},
    {"name", "label"},
)
_KNOWN = {"household", "class", "age", "agegroup", "susceptibility", "infectivity"}.union(
    *_ID_NAMES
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
            raise text.error(f"names={show(names)} must list a heading for each column.")
        self.table = table = Table(text, _KNOWN | headings_in([id, names]), dialect)
        if names is not None:
            if len(names) != len(table.headings):
                raise text.error(
                    f"names={show(names)} must list a heading for each of the "
                    f"{count(len(table.headings), 'column')}. {table.preview()}"
                )
            table.headings = list(names)
        columns = (self._find_ids(),) if id is None else id_columns(table, id)
        # Of ids in several columns, such as household and member, each part stays a column too.
        self.id_column = columns[0] if len(columns) == 1 else None
        labels, [places] = read_ids(table, [columns])
        if len(labels) < len(table):
            rows = np.flatnonzero(places == np.bincount(places).argmax())
            raise table.error(
                f"the id {show(labels[places[rows[0]]])} in {titles(table, columns)} is "
                f"also on line {table.line(int(rows[0]))}; each person needs one row.",
                int(rows[1]),
            )
        # People numbered from 0 are in that order in every model.
        numbered = labels == list(range(len(labels)))
        self._order = np.argsort(places) if numbered else np.arange(len(labels))
        self.ids: list[Any] = [labels[place] for place in places[self._order]]
        size = count(len(labels), "person", "people")
        text.notes.insert(0, f"{size}, with ids from {titles(table, columns)}")

    def _find_ids(self) -> int:
        table = self.table
        if not any(table.headings):
            return table.data_columns[0]
        found = next(filter(None, map(table.named, _ID_NAMES)), [])
        if not found and (len(table.headings) == 1 or not table.headings[0]):
            return 0
        if len(found) != 1:
            raise table.text.error(
                f"it is not clear which column holds the ids; name it with id. {table.preview()}"
            )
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


def read_people(path: str | os.PathLike[str], id: Any = None, **options: Any) -> Any:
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
    columns = {}
    for k, heading in enumerate(table.headings):
        if k != people.id_column and (heading or k in table.data_columns):
            columns[table.headings[table.column(heading)] if heading else k] = people.values(k)
    name = "" if people.id_column is None else table.headings[people.id_column]
    index = pd.Index(people.ids, name=name or "id", tupleize_cols=False)
    frame = pd.DataFrame(columns, index=index).infer_objects()
    frame.attrs["notes"] = "\n".join([*table.text.notes, f"read with {table.dialect}"])
    return frame


def join_people(text: Text, edges: Edges, people: Any) -> Edges:
    """A network among exactly these people, in their order."""
    if hasattr(people, "columns"):
        people = people.index
    if not checks.is_sequence(people):
        raise text.error(
            f"people={show(people)} must be a table from read_people, or a list of ids."
        )
    ids = people.tolist() if hasattr(people, "tolist") else list(people)
    # One file's ids may all be numbers while the other's are text, because of a single "7b".
    position = {str(label): k for k, label in enumerate(ids)}
    if len(position) < len(ids):
        raise text.error("people lists the same id twice.")
    labels = edges.labels or range(edges.n)
    places = np.array([position.get(str(label), -1) for label in labels], dtype=np.int32)
    others = [ids[k] for k in np.setdiff1d(np.arange(len(ids)), places)]
    if (places < 0).any():
        unknown = [labels[k] for k in np.flatnonzero(places < 0).tolist()]
        spare = f" Only in the table: {show(others)}." if others else ""
        raise text.error(
            f"the people table has no row for {len(unknown):,} of the network's "
            f"{count(edges.n, 'id')}: {show(unknown)}.{spare} Add the rows, or correct the ids."
        )
    if others:
        text.doubt(
            f"{count(len(others), 'id')} of the people table not in the network, and kept "
            f"without contacts there: {show(others)}"
        )
    sources, targets = places[edges.sources], places[edges.targets]
    return edges._replace(n=len(ids), labels=ids, sources=sources, targets=targets)
