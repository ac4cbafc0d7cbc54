"""UCINET's DL files.

igraph's reader takes only matrices of 0 and 1, refuses the header that UCINET itself writes, and
can end the process on a legal file. So they are read here.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import count, show
from epigraph.io.networks.parsed_graph import GraphSyntaxError, ParsedGraph, check_vertex_count
from epigraph.io.tables import cells
from epigraph.io.tables.separators import Row, is_comment
from epigraph.io.tables.text import Text

# The formats of the data that are read, by their abbreviations.
_FORMS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "nl1": "nodelist1",
}
_LABELS_KEYWORD = re.compile(
    r"(?i)\b(?:(row|col(?:umn)?|level|matrix)\s+)?labels(?:\s*[:=]?\s*(embedded)\b\s*:?|\s*:)"
)
"""As in "row labels:", before a list; or "labels embedded", if they stand among the data."""
_SETTING = re.compile(r"(?i)\b(n[rcm]?|format|diagonal)(?:\s*[=,]\s*|\s+)(\w+)")
_SETTING_BELOW_LABELS = re.compile(r"(?im)^\s*(format|diagonal)\s*=.*")
_WORD = re.compile(r'"([^"\n]*)"|([^\s,"]+)')


class _DlHeader(NamedTuple):
    """What a DL file declares above its line "data:"."""

    n: int
    form: str
    labels: list[str]
    """Empty unless the header lists them."""
    embedded: set[str]
    """The sides, "row" or "col", whose labels stand among the data."""
    has_diagonal: bool


def parse(text: Text) -> ParsedGraph:
    """One network among one set of people: a matrix, half of one, or a list of edges or nodes."""
    lines = ("" if is_comment(line) else line for line in text.data.decode().split("\n"))
    head, *data = re.split(r"(?i)\bdata[ \t]*:", "\n".join(lines), maxsplit=1)
    if not data:
        raise GraphSyntaxError("it has no line 'data:'")
    header = _read_header(text, head)
    numbered = enumerate(data[0].split("\n"), head.count("\n") + 1)
    rows = [Row(line, words) for line, each in numbered if (words := _words(each))]
    if header.form in ("edgelist1", "nodelist1"):
        return _from_list(text, rows, header)
    return _from_matrix(text, rows, header)


def _words(line: str) -> list[str]:
    return [(quoted or bare).strip() for quoted, bare in _WORD.findall(line)]


def _read_header(text: Text, head: str) -> _DlHeader:
    """Check that the header describes one network among one set of people."""
    settings, label_lists, embedded = _split_header(head)
    if settings.get("nm", "1") != "1":
        raise text.error("the file holds several matrices; save the one you want by itself.")
    # Numbers of rows and of columns do for n, if both sides list the same labels.
    if len(label_lists) > 1 and "nr" in settings and settings["nr"] == settings.get("nc"):
        settings.setdefault("n", settings["nr"])
    labels = label_lists[0] if label_lists else []
    if any(each != labels for each in label_lists) or ("nr" in settings and "n" not in settings):
        raise text.error(
            "the rows and columns of this DL file are different things. A contact network has "
            "the same people in both; give memberships to the layer Groups."
        )
    if not settings.get("n", "").isdecimal():
        raise GraphSyntaxError("it does not give the number of people, as in 'dl n=5'")
    n = int(settings["n"])
    form = settings.get("format", "fullmatrix")
    form = _FORMS.get(form, form)
    if form not in _FORMS.values():
        raise text.error(f"the DL format {form!r} is not one of {', '.join(_FORMS.values())}.")
    check_vertex_count(text, n)
    if labels and len(labels) != n:
        raise text.error(f"the file declares {n:,} people, but {count(len(labels), 'label')}.")
    return _DlHeader(n, form, labels, embedded, has_diagonal=settings.get("diagonal") != "absent")


def _split_header(head: str) -> tuple[dict[str, str], list[list[str]], set[str]]:
    """The settings, each list of people's labels, and the sides whose labels are embedded."""
    # After the first piece, the split gives the keyword's two groups and the text below it.
    settings_text, *pieces = _LABELS_KEYWORD.split(head)
    label_lists = []
    embedded: set[str] = set()
    for side, is_embedded, below in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        side = (side or "").casefold()[:3]
        if is_embedded:
            settings_text += f" {below}"
            embedded |= {side} if side else {"row", "col"}
        else:
            settings_text += " " + " ".join(x[0] for x in _SETTING_BELOW_LABELS.finditer(below))
            if side in ("", "row", "col"):  # and not the labels of levels or matrices
                label_lists.append(_words(_SETTING_BELOW_LABELS.sub("", below)))
    settings = {key.casefold(): value.casefold() for key, value in _SETTING.findall(settings_text)}
    return settings, label_lists, embedded & {"row", "col"}


def _from_list(text: Text, rows: list[Row], header: _DlHeader) -> ParsedGraph:
    """Rows of two people and any weight (edgelist1), or of a person and their contacts."""
    n = header.n
    position = {label: k for k, label in enumerate(header.labels)}

    def person(word: str, line: int) -> int:
        if header.embedded:
            k = position.setdefault(word, len(position))
        else:
            k = (cells.whole_number(word) or 0) - 1
        if not 0 <= k < n:
            raise text.error(f"{show(word)} is not among the {n:,} people declared.", line)
        return k

    ends = []
    weights = []
    for line, (first, *contacts) in rows:
        weight = None
        if header.form == "edgelist1":
            if len(contacts) > 2:
                raise text.error(
                    f"{show([first, *contacts])} is not two people and a weight.", line
                )
            if len(contacts) == 2:
                weight = contacts.pop()
        source = person(first, line)
        for contact in contacts:
            ends += [source, person(contact, line)]
            weights.append(weight)
    vertex_attributes: dict[str, Any] = {"id": range(1, n + 1)}
    if header.embedded:
        # People whom the data never name still count.
        unnamed = [f"unnamed {k}" for k in range(len(position) + 1, n + 1)]
        vertex_attributes["label"] = [*position, *unnamed]
    elif header.labels:
        vertex_attributes["label"] = header.labels
    edge_attributes = {"weight": [weight or 1 for weight in weights]} if any(weights) else {}
    pairs = np.array(ends, dtype=np.int64)
    return ParsedGraph(vertex_attributes, pairs[::2], pairs[1::2], edge_attributes, directed=None)


def _from_matrix(text: Text, rows: list[Row], header: _DlHeader) -> ParsedGraph:
    """A whole matrix or half of one. Its entries are taken in order, wherever the lines break."""
    n = header.n
    is_full = header.form == "fullmatrix"
    words = np.array([word for row in rows for word in row.cells], dtype=object)
    needed = n * (n - 1) if is_full else n * (n - 1) // 2
    needed += n * len(header.embedded) + (n if header.has_diagonal else 0)
    if words.size != needed:
        raise text.error(
            f"a {header.form} of {n:,} people needs {needed:,} entries, but the file has "
            f"{words.size:,}."
        )
    in_file = np.ones((n, n), dtype=bool)
    if not is_full:
        in_file = np.triu(in_file) if header.form == "upperhalf" else np.tril(in_file)
    np.fill_diagonal(in_file, header.has_diagonal)

    # Take out any labels: those of the columns come first, and each row starts with its own.
    sides = []
    if "col" in header.embedded:
        sides.append(words[:n].tolist())
        words = words[n:]
    if "row" in header.embedded:
        lengths = in_file.sum(axis=1) + 1
        starts = np.cumsum(lengths) - lengths
        sides.append(words[starts].tolist())
        words = np.delete(words, starts)
    if sides and sides[0] != sides[-1]:
        raise text.error(f"the columns are {show(sides[0])}, but the rows are {show(sides[1])}.")

    sources, targets = np.nonzero(in_file)
    nonzero = words != "0"  # which spares parsing most of the entries
    nonzero[nonzero] = cells.as_numbers(words[nonzero].tolist(), ".") != 0
    vertex_attributes: dict[str, Any] = {"id": range(1, n + 1)}
    if labels := (sides[0] if sides else header.labels):
        vertex_attributes["label"] = labels
    return ParsedGraph(
        vertex_attributes,
        sources[nonzero],
        targets[nonzero],
        {"weight": words[nonzero].tolist()},
        directed=None if is_full else False,
    )
