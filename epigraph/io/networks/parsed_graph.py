"""What every reader of networks takes and gives, and the step from a parsed graph to its edges."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import count, nearest, show
from epigraph.headings import is_time
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.missing import Missing, renumbered
from epigraph.io.tables.text import Text
from epigraph.model import Edges, checks

MAX_PEOPLE = 10**8
"""The most vertices that a file may declare."""
TIMES_IGNORED = "the order of contacts is ignored, and any can pass on infection at any time"
MEMBERSHIPS = (
    "these look like memberships and not contacts, and each group is read as one more person. "
    "Read a table of people and their groups with read_people, for the layer Groups"
)


class Choices(NamedTuple):
    """What the user asks to be taken from a file; `read_network` describes each."""

    columns: Any = None
    directed: bool | None = None
    weight: Any = None
    label: Any = None
    missing: Missing = Missing()
    attributes: dict[str, Any] = {}  # noqa: RUF012


class Contents(NamedTuple):
    """What a file holds, before its pairs are merged."""

    edges: Edges
    directed: bool | None
    """None where the file lists arcs, and they may or may not be symmetric."""
    ordered: bool
    """Whether "a b" can be told from "b a"."""
    attributes: dict[str, list[Any]]
    """Those asked for, with a value for each person."""
    dialect: Dialect


class Parsed(NamedTuple):
    """A graph as its file gives it. A missing value is None."""

    names: dict[str, Any]
    """The vertex attributes, with the file's own identifiers as "id"."""
    sources: np.ndarray
    targets: np.ndarray
    attributes: dict[str, Any]
    directed: bool | None
    ordered: bool = False
    """Whether the order of an edge's ends is kept, though the graph is not called directed."""
    doubts: tuple[str, ...] = ()


class Changing(tuple[Any, ...]):
    """The values of an attribute that changes in time."""


def check_people(text: Text, n: int) -> None:
    """Refuse a declared number of vertices before any memory is spent on them."""
    if n > MAX_PEOPLE:
        raise text.error(f"the file declares {n:,} vertices; the limit is {MAX_PEOPLE:,}.")
    checks.fits_in_memory(f"Reading {text.name}", 200 * n, "Use a smaller network.")


def from_records(
    nodes: dict[Any, dict[str, Any]],
    edges: Iterable[tuple[Any, Any, dict[str, Any]]],
    directed: bool | None,
) -> Parsed:
    """A graph from each vertex's attributes, by id, and each edge's ends and attributes."""

    def columns(records: list[dict[str, Any]]) -> dict[str, Any]:
        keys = dict.fromkeys(key for record in records for key in record)
        return {str(key): [record.get(key) for record in records] for key in keys}

    edges, position = list(edges), {node: k for k, node in enumerate(nodes)}
    places = [position.setdefault(end, len(position)) for edge in edges for end in edge[:2]]
    ends = np.array(places, dtype=np.int64)
    names = columns([nodes.get(node, {}) for node in position]) | {"id": list(position)}
    attributes = columns([record for _, _, record in edges])
    for bookkeeping in ("id", "networkx_key"):
        attributes.pop(bookkeeping, None)
    return Parsed(names, ends[::2], ends[1::2], attributes, directed)


def from_graph(
    text: Text, title: str, parsed: Parsed, choices: Choices, dialect: Dialect
) -> Contents:
    """Choose a parsed graph's labels, weights and attributes."""
    for doubt in parsed.doubts:
        text.doubt(doubt)
    labels, label = _vertex_labels(text, parsed.names, choices.label)
    if not labels:
        raise text.error("the graph has no vertices.")
    weight = _weight_name(text, title, parsed.attributes, choices.weight)
    weighted = "no weights" if weight is False else f"weight from {weight!r}"
    text.notes.append(f"{title}: people named by {label!r}, {weighted}")
    if unused := [key for key in parsed.attributes if key != weight]:
        text.notes.append(f"edge attributes not used: {', '.join(map(repr, unused[:12]))}")
    if any(map(is_time, unused)):
        text.notes.append(f"the edges have times; {TIMES_IGNORED}")
    attributes = {
        name: _attribute(text, parsed.names, key, labels)
        for name, key in choices.attributes.items()
    }
    ends, kept = [parsed.sources, parsed.targets], np.ones(parsed.sources.size, dtype=bool)
    if missing := choices.missing:
        present = np.flatnonzero(~missing.among(labels))
        attributes = {name: [values[k] for k in present] for name, values in attributes.items()}
        labels, ends = renumbered(labels, ends, missing)
        labels = _as_labels(labels) or labels
        kept = (ends[0] >= 0) & (ends[1] >= 0)
    weights = None
    if weight is not False:
        given = parsed.attributes[weight]
        weights = _numbers(text, given)
        for k in np.flatnonzero(kept & ~((weights >= 0) & (weights < np.inf))):
            if not missing.among(["" if given[k] is None else str(given[k])])[0]:
                pair = " to ".join(show(labels[end[k]]) for end in ends)
                found = f"no {weight}" if given[k] is None else f"the {weight} {show(given[k])}"
                raise text.error(
                    f"the edge from {pair} has {found}; it needs a number, zero or more."
                )
            kept[k] = False
    edges = Edges(len(labels), labels, ends[0], ends[1], weights, False)
    if missing:
        edges = without_missing(text, edges, kept, "edge")
    ordered = parsed.ordered or parsed.directed is not False
    return Contents(edges, parsed.directed, ordered, attributes, dialect)


def without_missing(text: Text, edges: Edges, kept: np.ndarray, noun: str) -> Edges:
    """Only the edges that have no missing value. The people of the others stay."""
    if not edges.n:
        raise text.error("every id is declared missing, so nobody is left.")
    skipped = count(kept.size - int(np.count_nonzero(kept)), noun)
    text.notes.append(f"{skipped} with a missing value skipped")
    weights = None if edges.weights is None else edges.weights[kept]
    return edges._replace(sources=edges.sources[kept], targets=edges.targets[kept], weights=weights)


def _weight_name(text: Text, title: str, attributes: dict[str, Any], weight: Any) -> Any:
    if weight is None:
        usual = ["weight", "value"] if title in ("GML", "node-link JSON") else ["weight"]
        spelt = (key for name in usual for key in attributes if key.casefold() == name)
        return "weight" if "weight" in attributes else next(spelt, False)
    if weight is not False and weight not in list(attributes):
        raise text.error(f"the edges have no attribute {weight!r}; {nearest(weight, attributes)}")
    return weight


def _numbers(text: Text, given: Any) -> np.ndarray:
    """The weights, with NaN for what is no number. An edge's timed weights are added up."""
    if isinstance(given, np.ndarray):
        return given.astype(float)
    values = [each if isinstance(each, Changing) else (each,) for each in given]
    # No format has commas in its numbers, so 1,250 could be either of two.
    words = [str(value).strip().replace(",", "?") for each in values for value in each]
    numbers = cells.as_numbers(words, ".")
    if len(words) == len(values):
        return numbers
    timed = count(sum(len(each) > 1 for each in values), "edge")
    text.notes.append(f"the timed weights of {timed} added up, however long each holds")
    edge = np.repeat(np.arange(len(values)), list(map(len, values)))
    return np.bincount(edge, np.where(numbers < 0, np.nan, numbers))


def _as_labels(values: Any) -> list[Any] | None:
    """Some values as the labels of different people, if they can be."""
    if any(type(value) is tuple for value in values):
        return list(values) if len(set(map(str, values))) == len(values) else None
    words = ["" if value is None else str(value).strip() for value in values]
    distinct = (x for x in (cells.as_labels(words), words) if len(set(x)) == len(x))
    return next(distinct, None) if all(words) else None


def _vertex_labels(text: Text, names: dict[str, Any], label: Any) -> tuple[list[Any], str]:
    if label is not None and label not in list(names):
        raise text.error(f"the vertices have no attribute {label!r}; {nearest(label, names)}")
    for key in [label] if label else [key for key in ("name", "label", "id") if key in names]:
        if isinstance(names[key], range):
            return list(names[key]), key
        if (labels := _as_labels(names[key])) is not None:
            return labels, key
    ids = ["" if value is None else str(value) for value in names.get(label or "id", ())]
    if label not in (None, "id") or not ids or len(set(ids)) < len(ids):
        advice = "choose another label (--label)" if label not in (None, "id") else "give each one"
        raise text.error(f"not every vertex has a different {label or 'id'}; {advice}.")
    trimmed = Counter(map(str.strip, ids))
    if blank := [word for word in ids if not word.strip()]:
        text.doubt(f"the vertex {blank[0]!r} has a blank id, and is kept as a person")
    if alike := [word for word in ids if trimmed[word.strip()] > 1]:
        text.doubt(f"the vertices {show(alike)} differ only in spaces, and are kept apart")
    return ids, "id"


def _attribute(text: Text, names: dict[str, Any], key: Any, labels: list[Any]) -> list[Any]:
    if not isinstance(key, str) or key not in names:
        raise text.error(f"the vertices have no attribute {show(key)}; {nearest(key, names)}")
    values = list(names[key])
    for k, value in enumerate(values):
        if isinstance(value, Changing):
            if len(set(value)) > 1:
                raise text.error(
                    f"{show(labels[k])} has several values of {key!r} in time, {show(list(value))}."
                )
            value = value[0]
        if isinstance(value, str):
            value = None if value.strip() in cells.MISSING else value.strip()
        values[k] = value
    # igraph gives every number as a float.
    if all(value is None or (type(value) is float and value.is_integer()) for value in values):
        return [None if value is None else int(value) for value in values]
    return values
