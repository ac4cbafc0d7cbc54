"""What every reader of networks takes and gives, and the step from a parsed graph to its edges."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import count, nearest, show
from epigraph.headings import is_time
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.missing import MissingValues, renumbered
from epigraph.io.tables.table import MAX_UNUSED_LISTED
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, InPython, Message
from epigraph.model import Edges, checks

MAX_PEOPLE = 10**8
"""The most vertices that a file may declare."""
_MEMORY_PER_VERTEX = 200
"""The bytes that are allowed for each of them."""

TIMES_IGNORED = "the order of contacts is ignored, and any can pass on infection at any time"
MEMBERSHIPS = Message(
    "these look like memberships and not contacts, and each group is read as one more person. "
    "Read a table of people and their groups",
    InPython(" with read_people"),
    ", for the layer Groups",
)


class NetworkChoices(NamedTuple):
    """What the user asks to be taken from a file; `read_network` describes each."""

    columns: Any = None
    directed: bool | None = None
    weight: Any = None
    label: Any = None
    missing: MissingValues = MissingValues()
    attributes: dict[str, Any] = {}  # noqa: RUF012


class NetworkContents(NamedTuple):
    """What a file holds, before its pairs are merged."""

    edges: Edges
    directed: bool | None
    """None where the file lists arcs, and they may or may not be symmetric."""
    ordered: bool
    """Whether "a b" can be told from "b a"."""
    attributes: dict[str, list[Any]]
    """Those asked for, with a value for each person."""
    dialect: Dialect


class ParsedGraph(NamedTuple):
    """A graph as its file gives it. A missing value is None."""

    vertex_attributes: dict[str, Any]
    """The vertex attributes, with the file's own identifiers as "id"."""
    sources: np.ndarray
    targets: np.ndarray
    edge_attributes: dict[str, Any]
    directed: bool | None
    ordered: bool = False
    """Whether the order of an edge's ends is kept, though the graph is not called directed."""
    warnings: tuple[str, ...] = ()


class TimedValues(tuple[Any, ...]):
    """The values of an attribute that changes in time."""


class GraphSyntaxError(ValueError):
    """A file breaks the rules of its format. `formats` turns this into an error that names both."""


def check_vertex_count(text: Text, n: int) -> None:
    """Refuse a declared number of vertices before any memory is spent on them."""
    if n > MAX_PEOPLE:
        raise text.error(f"the file declares {n:,} vertices; the limit is {MAX_PEOPLE:,}.")
    checks.fits_in_memory(f"Reading {text.name}", _MEMORY_PER_VERTEX * n, "Use a smaller network.")


def from_records(
    nodes: dict[Any, dict[str, Any]],
    edges: Iterable[tuple[Any, Any, dict[str, Any]]],
    directed: bool | None,
) -> ParsedGraph:
    """A graph from each vertex's attributes, by id, and each edge's ends and attributes."""

    def columns(records: list[dict[str, Any]]) -> dict[str, Any]:
        keys = dict.fromkeys(key for record in records for key in record)
        return {str(key): [record.get(key) for record in records] for key in keys}

    edges = list(edges)
    position = {node: k for k, node in enumerate(nodes)}
    # An end that the file never declared as a vertex becomes one.
    places = [position.setdefault(end, len(position)) for edge in edges for end in edge[:2]]
    ends = np.array(places, dtype=np.int64)
    names = columns([nodes.get(node, {}) for node in position]) | {"id": list(position)}
    attributes = columns([record for _, _, record in edges])
    for bookkeeping in ("id", "networkx_key"):
        attributes.pop(bookkeeping, None)
    return ParsedGraph(names, ends[::2], ends[1::2], attributes, directed)


def network_contents(
    text: Text, title: str, parsed: ParsedGraph, choices: NetworkChoices, dialect: Dialect
) -> NetworkContents:
    """Choose a parsed graph's labels, weights and attributes. `title` is the format's name."""
    for warning in parsed.warnings:
        text.warn(warning)
    labels, label_name = _vertex_labels(text, parsed.vertex_attributes, choices.label)
    if not labels:
        raise text.error("the graph has no vertices.")
    weight_name = _weight_name(text, title, parsed.edge_attributes, choices.weight)
    _note_attributes(text, title, label_name, weight_name, parsed.edge_attributes)
    attributes = {
        name: _vertex_attribute(text, parsed.vertex_attributes, key, labels)
        for name, key in choices.attributes.items()
    }

    sources, targets = parsed.sources, parsed.targets
    kept = np.ones(sources.size, dtype=bool)
    missing = choices.missing
    if missing:
        present = np.flatnonzero(~missing.among(labels))
        attributes = {name: [values[k] for k in present] for name, values in attributes.items()}
        labels, (sources, targets) = renumbered(labels, [sources, targets], missing)
        labels = _as_labels(labels) or labels  # without an "NA", the rest may be numbers
        kept = (sources >= 0) & (targets >= 0)

    weights = None
    if weight_name is not None:
        given = parsed.edge_attributes[weight_name]
        weights = _as_weights(text, given)
        for k in np.flatnonzero(kept & ~cells.is_non_negative(weights)):
            if not missing.among(["" if given[k] is None else str(given[k])])[0]:
                pair = f"{show(labels[sources[k]])} to {show(labels[targets[k]])}"
                found = (
                    f"no {weight_name}"
                    if given[k] is None
                    else f"the {weight_name} {show(given[k])}"
                )
                raise text.error(
                    f"the edge from {pair} has {found}; it needs a number, zero or more."
                )
            kept[k] = False

    edges = Edges(len(labels), labels, sources, targets, weights, directed=False)
    if missing:
        edges = without_missing(text, edges, kept, "edge")
    ordered = parsed.ordered or parsed.directed is not False
    return NetworkContents(edges, parsed.directed, ordered, attributes, dialect)


def _note_attributes(
    text: Text, title: str, label_name: str, weight_name: str | None, edge_attributes: Iterable[str]
) -> None:
    """Note which of a graph's attributes are used, and which are not."""
    weights = "no weights" if weight_name is None else f"weight from {weight_name!r}"
    text.notes.append(f"{title}: people named by {label_name!r}, {weights}")
    unused = [key for key in edge_attributes if key != weight_name]
    if unused:
        listed = ", ".join(map(repr, unused[:MAX_UNUSED_LISTED]))
        text.notes.append(f"edge attributes not used: {listed}")
    if any(map(is_time, unused)):
        text.notes.append(f"the edges have times; {TIMES_IGNORED}")


def without_missing(text: Text, edges: Edges, kept: np.ndarray, noun: str) -> Edges:
    """Only the edges that have no missing value. The people of the others stay."""
    if not edges.n:
        raise text.error("every id is declared missing, so nobody is left.")
    skipped = count(kept.size - int(np.count_nonzero(kept)), noun)
    text.notes.append(f"{skipped} with a missing value skipped")
    weights = None if edges.weights is None else edges.weights[kept]
    return edges._replace(sources=edges.sources[kept], targets=edges.targets[kept], weights=weights)


def _weight_name(text: Text, title: str, attributes: dict[str, Any], weight: Any) -> str | None:
    """The edge attribute that holds the weights, if any are to be read."""
    if weight is False:
        return None
    if weight is None:
        if "weight" in attributes:
            return "weight"
        usual = ["weight", "value"] if title in ("GML", "node-link JSON") else ["weight"]
        return next((key for name in usual for key in attributes if key.casefold() == name), None)
    if weight not in list(attributes):  # a list, since the user's value may be unhashable
        raise text.error(f"the edges have no attribute {weight!r}; {nearest(weight, attributes)}")
    return weight


def _as_weights(text: Text, given: Any) -> np.ndarray:
    """The weights, with NaN for what is no number. An edge's timed weights are added up."""
    if isinstance(given, np.ndarray):
        return given.astype(float)
    values = [each if isinstance(each, TimedValues) else (each,) for each in given]
    # No format has commas in its numbers, so 1,250 could be 1.25 or 1250, and is made unreadable.
    words = [str(value).strip().replace(",", "?") for each in values for value in each]
    numbers = cells.as_numbers(words, ".")
    if len(words) == len(values):
        return numbers
    timed = count(sum(len(each) > 1 for each in values), "edge")
    text.notes.append(f"the timed weights of {timed} added up, however long each holds")
    edge = np.repeat(np.arange(len(values)), list(map(len, values)))
    # A negative weight must not be hidden in its edge's sum.
    return np.bincount(edge, np.where(numbers < 0, np.nan, numbers))


def _as_labels(values: Any) -> list[Any] | None:
    """Some values as the labels of different people; None if any is blank or two are the same."""
    if any(type(value) is tuple for value in values):
        return list(values) if len(set(map(str, values))) == len(values) else None
    words = ["" if value is None else str(value).strip() for value in values]
    if not all(words):
        return None
    for labels in (cells.as_labels(words), words):  # 1 and 1.0 differ only as text
        if len(set(labels)) == len(labels):
            return labels
    return None


def _vertex_labels(text: Text, attributes: dict[str, Any], label: Any) -> tuple[list[Any], str]:
    """Each person's label, and the vertex attribute that gives them."""
    if label is not None and label not in list(attributes):
        raise text.error(f"the vertices have no attribute {label!r}; {nearest(label, attributes)}")
    candidates = [label] if label else [key for key in ("name", "label", "id") if key in attributes]
    for key in candidates:
        if isinstance(attributes[key], range):
            return list(attributes[key]), key
        if (labels := _as_labels(attributes[key])) is not None:
            return labels, key
    if label not in (None, "id"):
        problem = f"not every vertex has a different {label or 'id'}; choose another "
        raise text.error(Message(problem, Argument("label"), "."))

    # The file's own ids tell its vertices apart, even if they do so only by their spaces.
    ids = ["" if value is None else str(value) for value in attributes.get("id", ())]
    if not ids or len(set(ids)) < len(ids):
        raise text.error("not every vertex has a different id; give each one.")
    if blank := [word for word in ids if not word.strip()]:
        text.warn(f"the vertex {blank[0]!r} has a blank id, and is kept as a person")
    trimmed = Counter(map(str.strip, ids))
    if alike := [word for word in ids if trimmed[word.strip()] > 1]:
        text.warn(f"the vertices {show(alike)} differ only in spaces, and are kept apart")
    return ids, "id"


def _vertex_attribute(
    text: Text, attributes: dict[str, Any], key: Any, labels: list[Any]
) -> list[Any]:
    """Each person's one value of an attribute, or None."""
    if not isinstance(key, str) or key not in attributes:
        raise text.error(f"the vertices have no attribute {show(key)}; {nearest(key, attributes)}")
    values = list(attributes[key])
    for k, value in enumerate(values):
        if isinstance(value, TimedValues):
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
