"""Adjacency matrices and adjacency lists, in text or a spreadsheet."""

import re
from dataclasses import replace

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.io.networks.networkx_files import as_tuple, is_written_by_networkx
from epigraph.io.networks.parsed_graph import Choices, Parsed, from_records
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.missing import Missing
from epigraph.io.tables.separators import Row, first_rows, is_comment
from epigraph.io.tables.square_tables import (
    Square,
    all_rows,
    distinct_entries,
    entries,
    find_square,
    is_counting,
)
from epigraph.io.tables.text import Text

_NO_ENTRY = cells.MISSING | {"-", "–", "—", ".", "x", "X"}
_COLON = re.compile(r"(?m)^[ \t]*([^\s:,;#%]+)[ \t]*:(?:[ \t]+|$)")
_IDS = re.compile(r'\((?:[^()]|\([^()]*\))*\)|"[^"]*"|\S+')


def recognise(text: Text, dialect: Dialect, choices: Choices) -> str | None:
    """The name of a table's format, if it can only be a matrix or an adjacency list."""
    dialect = dialect.checked(text)
    separator, rows, _ = first_rows(text, dialect.separator)
    if not rows:
        return None
    listed = choices.columns is None and not dialect.header
    if listed and (is_written_by_networkx(_start(text)) or _has_colons(text)):
        return "adjlist"
    small = len(text.data) < 10**5
    lengths = {len(row.filled if small else row.cells) for row in rows}
    firsts = [row.filled[0] for row in rows]
    ragged = listed and len(lengths) > 2 and len(set(firsts)) == len(rows)
    # Only the first rows are known so far, and a table far longer than it is wide is no matrix.
    if not ragged and max(len(row.cells) for row in rows) < len(rows) - 30:
        return None
    if not ragged and text.data.count(b"\n") > 3 * max(len(row.cells) for row in rows) + 1000:
        return None
    _, rows = all_rows(text, separator)
    if _is_matrix(text, rows, dialect.header):
        return "matrix"
    # Lines of many lengths, and everyone at the start of exactly one.
    people = {row.filled[0] for row in rows}
    closed = len(people) == len(rows) and all(people.issuperset(row.filled) for row in rows)
    return "adjlist" if ragged and closed else None


def _start(text: Text) -> str:
    return text.data[:5000].decode(errors="ignore")


def _has_colons(text: Text) -> bool:
    """Whether the first lines all start as "1: 2 3" does."""
    *lines, _ = _start(text).split("\n")
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    return len(lines) > 1 and all(map(_COLON.match, lines))


def _is_matrix(text: Text, rows: list[Row], header: bool | None) -> bool:
    try:
        square = find_square(Text(text.name), rows, header, ask=False)
    except InputError:
        return False
    size = len(square.rows)
    # The same people above and beside the numbers; but pandas numbers any table's sides alike.
    alike = size > 1 and square.down and sorted(square.down) == sorted(square.across)
    if alike and size > 2 and not is_counting(square.down):
        return True
    words, codes = distinct_entries(square.rows)
    values = np.fmin(*(cells.as_numbers(words, mark) for mark in ".,"))
    values[np.isin(words, list(_NO_ENTRY))] = 0
    if np.isnan(values).any():
        return False
    matrix = values[codes]
    hollow, symmetric = not matrix.diagonal().any(), bool((matrix == matrix.T).all())
    if alike:
        return hollow or not is_counting(square.down) or (symmetric and size > 2)
    return (size > 3 and (hollow or symmetric)) or (size == 3 and hollow and symmetric)


def parse_matrix(text: Text, dialect: Dialect, choices: Choices) -> tuple[Parsed, Dialect]:
    """A row for each infective and a column for each person contacted. A blank is no contact."""
    checked = dialect.checked(text)
    separator, rows = all_rows(text, checked.separator)
    square = find_square(text, rows, checked.header)
    labels, order = _people(text, square)
    words, codes, values = entries(text, square.rows, separator, checked.decimal)
    blank = (words == "")[codes[:, order]]
    values[words == ""] = 0
    absent = choices.missing.among(words) & ~((values >= 0) & (values < np.inf))
    values[absent] = 0
    codes = codes[:, order]
    matrix = values[codes]
    idle = np.flatnonzero([word in _NO_ENTRY for word in words[codes.diagonal()]])
    matrix[idle, idle] = 0
    for row, column in np.argwhere(~((matrix >= 0) & (matrix < np.inf)))[:1]:
        word = words[codes[row, column]]
        raise text.error(
            f"the entry {show(word)} must be a finite number, zero or more. If it means no "
            f"contact, give {Missing.advice([word])}.",
            square.rows[row].line,
        )
    if unknown := int(np.count_nonzero(absent[codes])):
        text.notes.append(f"{count(unknown, 'missing entry', 'missing entries')} read as 0")
    sources, targets = np.nonzero(matrix)
    # Half a matrix gives each pair once.
    lower = np.tri(len(order), k=-1, dtype=bool)
    halved = blank[lower].all() != blank[lower.T].all() and not blank[lower | lower.T].all()
    one_sided = (sources < targets).any() != (sources > targets).any()
    doubts: tuple[str, ...] = ()
    if one_sided and not halved and choices.directed is None:
        doubts = (
            "only one half of the matrix has contacts, so each is read as one-way. If it gives "
            "each pair once, add directed=False (--undirected); if not, directed=True (--directed)",
        )
    size = len(order)
    text.notes.append(
        f"a {size:,} by {size:,} matrix with a row for each infective"
        + ("" if labels else ", whose people count from 1")
    )
    parsed = Parsed(
        {"id": labels or range(1, size + 1)},
        sources,
        targets,
        {"weight": matrix[sources, targets]},
        False if halved else None,
        ordered=True,
        doubts=doubts,
    )
    return parsed, dialect.found(text, separator, header=bool(square.across))


def _people(text: Text, square: Square) -> tuple[list[str], list[int]]:
    """The labels of the rows, and for each of those people their column."""
    down, across = square.down, square.across
    in_order = list(range(len(square.rows)))
    for side in (down, across):
        if len(set(side)) < len(side) or not all(side):
            raise text.error(f"the matrix needs a different label for each person: {show(side)}.")
    if not (down and across):
        return down or across, in_order
    # R puts an X before a heading that starts with a digit, and a stop for any other mark.
    for spell in (
        str,
        str.casefold,
        lambda word: re.sub(r"\W", ".", re.sub(r"^X(?=\d)", "", word)),
    ):
        column = {spell(label): k for k, label in enumerate(across)}
        if len(column) == len(down) and column.keys() == set(map(spell, down)):
            return down, [column[spell(label)] for label in down]
    if is_counting(across) or is_counting(down):
        return down if is_counting(across) else across, in_order
    raise text.error(
        f"the rows are {show(down)}, but the columns are {show(across)}. A contact network has "
        "the same people in both; give memberships to the layer Groups."
    )


def parse_list(text: Text, dialect: Dialect) -> tuple[Parsed, Dialect]:
    """A line for each person: their id, perhaps a colon, and then their contacts."""
    import networkx as nx

    checked = dialect.checked(text)
    if checked.decimal is not None:
        raise text.error("an adjacency list holds no numbers; leave out decimal.")
    spaced = is_written_by_networkx(_start(text)) and re.search(r"(?m)^\(", _start(text))
    separator = checked.separator or (" " if spaced else None)
    if _has_colons(text):
        content = text.data.decode()
        marks = (mark for mark in ",;" if re.search(rf"(?m)^[^#%\n]*{mark}", content))
        separator = separator or next(marks, " ")
        text = replace(text, data=_COLON.sub(rf"\1{separator}", content).encode())
    separator, rows = all_rows(text, separator)
    lines = []
    for row in rows[bool(checked.header) :]:
        if not row.cells[0]:
            raise text.error("each line of an adjacency list starts with a person's id.", row.line)
        lines.append("\0".join(_IDS.findall(" ".join(row.cells)) if spaced else row.filled))
    if len({line.partition("\0")[0] for line in lines}) < len(lines):
        text.notes.append("some people start several lines, which are read together")
    graph = nx.parse_adjlist(lines, comments="\n", delimiter="\0", create_using=nx.MultiDiGraph)
    parsed = from_records(dict(graph.nodes), graph.edges(data=True), False)
    parsed.names["id"] = list(map(as_tuple, parsed.names["id"]))
    return parsed._replace(ordered=True), dialect.found(text, separator)
