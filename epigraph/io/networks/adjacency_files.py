"""Adjacency matrices and adjacency lists, in text or a spreadsheet."""

import re
from dataclasses import replace

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.io.networks.networkx_files import from_networkx_list, is_written_by_networkx
from epigraph.io.networks.parsed_graph import NetworkChoices, ParsedGraph
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.missing import MissingValues
from epigraph.io.tables.separators import MAX_TITLE_ROWS, Row, first_rows, is_comment
from epigraph.io.tables.square_tables import (
    SquareTable,
    all_rows,
    distinct_entries,
    find_square,
    is_default_numbering,
    read_entries,
)
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message

_NO_ENTRY = cells.MISSING | {"-", "–", "—", ".", "x", "X"}
"""What people write on a matrix's diagonal."""
_ID_AND_COLON = re.compile(r"(?m)^[ \t]*([^\s:,;#%]+)[ \t]*:(?:[ \t]+|$)")
_NETWORKX_ID = re.compile(r'\((?:[^()]|\([^()]*\))*\)|"[^"]*"|\S+')
"""A tuple, quoted text, or a word."""

_START_BYTES = 5000
"""Enough of a file to show its first lines."""
_SMALL_BYTES = 10**5
"""Up to this size, a list is recognised even if empty cells pad its rows to one length."""


def recognise(text: Text, dialect: Dialect, choices: NetworkChoices) -> str | None:
    """The name of a table's format, if it can only be a matrix or an adjacency list."""
    dialect = dialect.checked(text)
    separator, rows, _ = first_rows(text, dialect.separator)
    if not rows:
        return None
    may_be_list = choices.columns is None and not dialect.header
    if may_be_list and (is_written_by_networkx(_start(text)) or _has_colons(text)):
        return "adjlist"
    ragged = may_be_list and _is_ragged(text, rows)
    if not ragged and _is_too_long_for_matrix(text, rows):
        return None  # without the cost of splitting every row

    _, rows = all_rows(text, separator)
    if _is_matrix(text, rows, dialect.header):
        return "matrix"
    people = {row.filled[0] for row in rows}
    each_has_one_line = len(people) == len(rows) and all(
        people.issuperset(row.filled) for row in rows
    )
    return "adjlist" if ragged and each_has_one_line else None


def _is_ragged(text: Text, sample: list[Row]) -> bool:
    """Whether the first rows have many lengths, and each starts with a different person."""
    is_small = len(text.data) < _SMALL_BYTES
    lengths = {len(row.filled if is_small else row.cells) for row in sample}
    return len(lengths) > 2 and len({row.filled[0] for row in sample}) == len(sample)


def _is_too_long_for_matrix(text: Text, sample: list[Row]) -> bool:
    """Whether a table is far longer than its first rows are wide."""
    width = max(len(row.cells) for row in sample)
    max_lines = 3 * width + 1000  # generous, since blank lines and comments count too
    return len(sample) > width + MAX_TITLE_ROWS or text.data.count(b"\n") > max_lines


def _start(text: Text) -> str:
    return text.data[:_START_BYTES].decode(errors="ignore")


def _has_colons(text: Text) -> bool:
    """Whether the first lines all start as "1: 2 3" does."""
    *lines, _ = _start(text).split("\n")  # the last may be cut short
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    return len(lines) > 1 and all(map(_ID_AND_COLON.match, lines))


def _is_matrix(text: Text, rows: list[Row], header: bool | None) -> bool:
    """Whether a table is an adjacency matrix, and not an edge list that happens to be square."""
    try:
        # With a Text of its own, so that this trial leaves no notes.
        square = find_square(Text(text.name), rows, header, refuse_ambiguous=False)
    except InputError:
        return False
    size = len(square.rows)
    same_labels = size > 1 and bool(square.down) and sorted(square.down) == sorted(square.across)
    # pandas numbers the sides of any table alike, so such labels prove nothing.
    same_names = same_labels and not is_default_numbering(square.down)
    if same_names and size > 2:
        return True

    words, codes = distinct_entries(square.rows)
    values = np.fmin(cells.as_numbers(words, "."), cells.as_numbers(words, ","))
    values[np.isin(words, list(_NO_ENTRY))] = 0
    if np.isnan(values).any():
        return False
    matrix = values[codes]
    zero_diagonal = not matrix.diagonal().any()
    symmetric = bool((matrix == matrix.T).all())
    if same_labels:
        return same_names or zero_diagonal or (symmetric and size > 2)
    # Edge lists usually have two or three columns, so a small matrix needs more evidence.
    if size > 3:
        return zero_diagonal or symmetric
    return size == 3 and zero_diagonal and symmetric


def parse_matrix(
    text: Text, dialect: Dialect, choices: NetworkChoices
) -> tuple[ParsedGraph, Dialect]:
    """A row for each infective and a column for each person contacted. A blank is no contact."""
    checked = dialect.checked(text)
    separator, rows = all_rows(text, checked.separator)
    square = find_square(text, rows, checked.header)
    labels, order = _match_labels(text, square)
    words, codes, values = read_entries(text, square.rows, separator, checked.decimal)
    codes = codes[:, order]
    matrix = _weight_matrix(text, square, words, codes, values, choices.missing)
    sources, targets = np.nonzero(matrix)

    is_half = _has_one_half_blank((words == "")[codes])  # which gives each pair once
    one_sided = (sources < targets).any() != (sources > targets).any()
    warnings = []
    if one_sided and not is_half and choices.directed is None:
        warnings.append(
            Message(
                "only one half of the matrix has contacts, so each is read as one-way. If it gives "
                "each pair once, add ",
                Argument("directed", False),
                "; if not, ",
                Argument("directed", True),
            )
        )
    size = len(order)
    numbering = "" if labels else ", whose people count from 1"
    text.notes.append(f"a {size:,} by {size:,} matrix with a row for each infective{numbering}")
    parsed = ParsedGraph(
        {"id": labels or range(1, size + 1)},
        sources,
        targets,
        {"weight": matrix[sources, targets]},
        directed=False if is_half else None,
        ordered=True,
        warnings=tuple(warnings),
    )
    return parsed, dialect.as_found(text, separator, header=bool(square.across))


def _weight_matrix(
    text: Text,
    square: SquareTable,
    words: np.ndarray,
    codes: np.ndarray,
    values: np.ndarray,
    missing: MissingValues,
) -> np.ndarray:
    """The entries as numbers, with 0 for blanks, missing values and marks on the diagonal."""
    values[words == ""] = 0
    # A code for people, such as 99, may be a weight.
    is_missing = missing.among(words) & ~cells.is_non_negative(values)
    values[is_missing] = 0
    matrix = values[codes]
    marked = np.flatnonzero([word in _NO_ENTRY for word in words[codes.diagonal()]])
    matrix[marked, marked] = 0
    faulty = np.argwhere(~cells.is_non_negative(matrix))
    if faulty.size:
        row, column = faulty[0]
        word = words[codes[row, column]]
        message = Message(
            f"the entry {show(word)} must be a finite number, zero or more. If it means no "
            "contact, give ",
            Argument("missing", [word]),
            ".",
        )
        raise text.error(message, square.rows[row].line)
    if unknown := int(np.count_nonzero(is_missing[codes])):
        text.notes.append(f"{count(unknown, 'missing entry', 'missing entries')} read as 0")
    return matrix


def _has_one_half_blank(blank: np.ndarray) -> bool:
    """Whether just one of the triangles above and below the diagonal is wholly blank."""
    lower = np.tri(len(blank), k=-1, dtype=bool)
    return bool(blank[lower].all() != blank[lower.T].all())


def _as_r_heading(label: str) -> str:
    """R puts an X before a heading that starts with a digit, and a stop for any other mark."""
    return re.sub(r"\W", ".", re.sub(r"^X(?=\d)", "", label))


def _match_labels(text: Text, square: SquareTable) -> tuple[list[str], list[int]]:
    """The labels of the rows, and for each of those people their column."""
    down, across = square.down, square.across
    in_order = list(range(len(square.rows)))
    for side in (down, across):
        if len(set(side)) < len(side) or not all(side):
            raise text.error(f"the matrix needs a different label for each person: {show(side)}.")
    if not (down and across):
        return down or across, in_order
    for spell in (str, str.casefold, _as_r_heading):
        column = {spell(label): k for k, label in enumerate(across)}
        if len(column) == len(down) and column.keys() == set(map(spell, down)):
            return down, [column[spell(label)] for label in down]
    if is_default_numbering(across):
        return down, in_order
    if is_default_numbering(down):
        return across, in_order
    raise text.error(
        f"the rows are {show(down)}, but the columns are {show(across)}. A contact network has "
        "the same people in both; give memberships to the layer Groups."
    )


def parse_list(text: Text, dialect: Dialect) -> tuple[ParsedGraph, Dialect]:
    """A line for each person: their id, perhaps a colon, and then their contacts."""
    import networkx as nx

    checked = dialect.checked(text)
    if checked.decimal is not None:
        raise text.error(
            Message("an adjacency list holds no numbers; leave out ", Argument("decimal"), ".")
        )
    # NetworkX writes an id such as (0, 1) unquoted, with its comma and its space.
    has_tuples = is_written_by_networkx(_start(text)) and re.search(r"(?m)^\(", _start(text))
    separator = checked.separator or (" " if has_tuples else None)
    if _has_colons(text):  # make each colon one more separator
        content = text.data.decode()
        marks = (mark for mark in ",;" if re.search(rf"(?m)^[^#%\n]*{mark}", content))
        separator = separator or next(marks, " ")
        text = replace(text, data=_ID_AND_COLON.sub(rf"\1{separator}", content).encode())
    separator, rows = all_rows(text, separator)
    lines = []  # with NUL between their ids, which no id can hold
    for row in rows[1:] if checked.header else rows:
        if not row.cells[0]:
            raise text.error("each line of an adjacency list starts with a person's id.", row.line)
        ids = _NETWORKX_ID.findall(" ".join(row.cells)) if has_tuples else row.filled
        lines.append("\0".join(ids))
    if len({line.partition("\0")[0] for line in lines}) < len(lines):
        text.notes.append("some people start several lines, which are read together")
    graph = nx.parse_adjlist(lines, comments="\n", delimiter="\0", create_using=nx.MultiDiGraph)
    return from_networkx_list(graph), dialect.as_found(text, separator)
