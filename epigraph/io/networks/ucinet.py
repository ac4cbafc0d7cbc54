"""UCINET's DL files.

igraph's reader takes only matrices of 0 and 1, refuses the header that UCINET itself writes, and
can end the process on a legal file. So they are read here.
"""

import re
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.io.networks.parsed_graph import Parsed, check_people
from epigraph.io.tables import cells
from epigraph.io.tables.separators import Row, is_comment
from epigraph.io.tables.text import Text

_FORMS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "nl1": "nodelist1",
}
_SECTION = re.compile(
    r"(?i)\b(?:(row|col(?:umn)?|level|matrix)\s+)?labels(?:\s*[:=]?\s*(embedded)\b\s*:?|\s*:)"
)
_WORD = re.compile(r'"([^"\n]*)"|([^\s,"]+)')


def parse(text: Text) -> Parsed:
    """One network among one set of people: a matrix, half of one, or a list of edges or nodes."""
    lines = ("" if is_comment(line) else line for line in text.data.decode().split("\n"))
    head, *data = re.split(r"(?i)\bdata[ \t]*:", "\n".join(lines), maxsplit=1)
    if not data:
        raise ValueError("it has no line 'data:'")
    settings, labels, embedded = _header(text, head)
    n, form = int(settings["n"]), settings.get("format", "fm")
    form = _FORMS.get(form, form)
    if form not in _FORMS.values():
        raise text.error(f"the DL format {form!r} is not one of {', '.join(_FORMS.values())}.")
    check_people(text, n)
    if labels and len(labels) != n:
        raise text.error(f"the file declares {n:,} people, but {count(len(labels), 'label')}.")
    numbered = enumerate(data[0].split("\n"), head.count("\n") + 1)
    rows = [Row(line, words) for line, each in numbered if (words := _words(each))]
    if form.endswith("list1"):
        return _from_list(text, rows, n, form, labels, bool(embedded))
    return _from_matrix(text, rows, n, form, labels, embedded, settings.get("diagonal") != "absent")


def _words(line: str) -> list[str]:
    return [(quoted or bare).strip() for quoted, bare in _WORD.findall(line)]


def _header(text: Text, head: str) -> tuple[dict[str, str], list[str], set[str]]:
    """The settings, the people's labels, and the sides whose labels stand among the data."""
    setting = re.compile(r"(?i)\b(n[rcm]?|format|diagonal)(?:\s*[=,]\s*|\s+)(\w+)")
    late = re.compile(r"(?im)^\s*(format|diagonal)\s*=.*")  # a setting below the labels
    start, *sections = _SECTION.split(head)
    lists: list[list[str]] = []
    embedded: set[str] = set()
    for side, inside, words in zip(sections[::3], sections[1::3], sections[2::3], strict=True):
        side = (side or "").casefold()[:3]
        start += " " + (words if inside else " ".join(x[0] for x in late.finditer(words)))
        if inside:
            embedded |= {side} if side else {"row", "col"}
        elif side in ("", "row", "col"):
            lists.append(_words(late.sub("", words)))
    settings = {key.casefold(): value.casefold() for key, value in setting.findall(start)}
    if settings.get("nm", "1") != "1":
        raise text.error("the file holds several matrices; save the one you want by itself.")
    if lists[1:] and "nr" in settings and settings["nr"] == settings.get("nc"):
        settings.setdefault("n", settings["nr"])
    if any(each != lists[0] for each in lists) or ("nr" in settings and "n" not in settings):
        raise text.error(
            "the rows and columns of this DL file are different things. A contact network has "
            "the same people in both; give memberships to the layer Groups."
        )
    if not settings.get("n", "").isdecimal():
        raise ValueError("it does not give the number of people, as in 'dl n=5'")
    return settings, lists[0] if lists else [], embedded & {"row", "col"}


def _from_list(
    text: Text, rows: list[Row], n: int, form: str, labels: list[str], embedded: bool
) -> Parsed:
    position = {label: k for k, label in enumerate(labels)}

    def place(word: str, line: int) -> int:
        if embedded:
            k = position.setdefault(word, len(position))
        else:
            k = (cells.whole_number(word) or 0) - 1
        if not 0 <= k < n:
            raise text.error(f"{show(word)} is not among the {n:,} people declared.", line)
        return k

    ends, weights = [], []
    for line, (first, *rest) in rows:
        if form == "edgelist1" and len(rest) > 2:
            raise text.error(f"{show([first, *rest])} is not two people and a weight.", line)
        source = place(first, line)
        for other in rest[:1] if form == "edgelist1" else rest:
            ends += [source, place(other, line)]
            weights.append(rest[1] if form == "edgelist1" and rest[1:] else None)
    names: dict[str, Any] = {"id": range(1, n + 1)}
    if embedded or labels:
        # People whom the data never name still count.
        unnamed = [f"unnamed {k}" for k in range(len(position) + 1, n + 1)]
        names["label"] = [*position, *unnamed] if embedded else labels
    attributes = {"weight": [weight or 1 for weight in weights]} if any(weights) else {}
    pairs = np.array(ends, dtype=np.int64)
    return Parsed(names, pairs[::2], pairs[1::2], attributes, None)


def _from_matrix(
    text: Text,
    rows: list[Row],
    n: int,
    form: str,
    labels: list[str],
    embedded: set[str],
    diagonal: bool,
) -> Parsed:
    words = np.array([word for row in rows for word in row.cells], dtype=object)
    needed = n * (n - 1) // (1 if form == "fullmatrix" else 2) + n * (diagonal + len(embedded))
    if words.size != needed:
        raise text.error(
            f"a {form} of {n:,} people needs {needed:,} entries, but the file has {words.size:,}."
        )
    given = np.ones((n, n), dtype=bool)
    given = {"fullmatrix": given, "upperhalf": np.triu(given), "lowerhalf": np.tril(given)}[form]
    np.fill_diagonal(given, diagonal)
    sides = []
    if "col" in embedded:
        sides, words = [words[:n].tolist()], words[n:]
    if "row" in embedded:
        lengths = given.sum(axis=1) + 1
        starts = np.cumsum(lengths) - lengths
        sides, words = [*sides, words[starts].tolist()], np.delete(words, starts)
    if sides and sides[0] != sides[-1]:
        raise text.error(f"the columns are {show(sides[0])}, but the rows are {show(sides[1])}.")
    sources, targets = np.nonzero(given)
    kept = words != "0"
    kept[kept] = cells.as_numbers(words[kept].tolist(), ".") != 0
    labels = sides[0] if sides else labels
    names = {"id": range(1, n + 1)} | ({"label": labels} if labels else {})
    weights = {"weight": words[kept].tolist()}
    return Parsed(names, sources[kept], targets[kept], weights, None if form[0] == "f" else False)
