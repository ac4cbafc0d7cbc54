"""GraphML and GEXF, from the standard library's tree of the XML.

NetworkX's readers refuse graphs with both arcs and edges, keep only the last of an edge's timed
weights, and let one parallel edge overwrite another that has the same id.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from epigraph.display import count
from epigraph.io.networks.parsed_graph import (
    GraphSyntaxError,
    ParsedGraph,
    TimedValues,
    from_records,
)
from epigraph.io.tables.text import Text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_NUMBERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}
_TIMES = frozenset({"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"})
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}

Record = dict[str, Any]
"""The attributes of one node or edge, by name."""
Declared = dict[str | None, tuple[str, str]]
"""The name and the type of each attribute that a file declares, by its id."""
Edge = tuple["Element", Record, bool | None]
"""An edge with its attributes, and whether it says that it is directed."""


def parse_graphml(text: Text) -> ParsedGraph:
    """GraphML, with yEd's labels."""
    root, graph = _tree(text)
    if graph.find("{*}hyperedge") is not None:
        raise text.error("the graph has hyperedges; give such groups to the layer Groups.")
    keys: Declared = {}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    for key in root.iterfind("{*}key"):
        name = key.get("attr.name") or key.get("yfiles.type") or _needed(key, "id")
        form = key.get("attr.type", "string")
        keys[key.get("id")] = name, form
        value = _typed(key.findtext("{*}default"), form)
        for kind, own in defaults.items():
            if value is not None and key.get("for", "all") in (kind, "all"):
                own[name] = value

    def record(element: Element, kind: str) -> Record:
        values = dict(defaults[kind])
        for data in element.iterfind("{*}data"):
            if data.get("key") not in keys:
                raise GraphSyntaxError(f"no key {data.get('key')!r} is declared")
            name, form = keys[data.get("key")]
            if len(data) == 0:  # plain text, and not the elements of a yEd drawing
                values[name] = _typed(data.text, form)
            elif (drawn := data.find(f".//{{*}}{kind.title()}Label")) is not None:
                values["label"] = drawn.text
        return values

    nodes = [(node, record(node, "node")) for node in graph.iterfind("{*}node")]
    edges = [
        (edge, record(edge, "edge"), _one_of(edge, "directed", _TRUTHS))
        for edge in graph.iterfind("{*}edge")
    ]
    return _graph(text, nodes, edges, bool(_one_of(graph, "edgedefault", _DIRECTIONS)))


def parse_gexf(text: Text) -> ParsedGraph:
    """GEXF of any version, static or dynamic."""
    _, graph = _tree(text)
    keys: dict[str, Declared] = defaultdict(dict)
    defaults: dict[str, Record] = defaultdict(dict)
    keys["edge"]["weight"] = "weight", "double"  # which Gephi uses without declaring it
    for group in graph.iterfind("{*}attributes"):
        kind = _needed(group, "class")
        for key in group.iterfind("{*}attribute"):
            name = key.get("title") or _needed(key, "id")
            form = key.get("type", "string")
            if (kind, key.get("id")) == ("edge", "weight"):
                name = "weight"
            keys[kind][key.get("id")] = name, form
            if (value := _typed(key.findtext("{*}default"), form)) is not None:
                defaults[kind][name] = value

    def record(element: Element, kind: str) -> Record:
        values = dict(defaults[kind])
        timed = defaultdict(list)
        for each in element.iterfind("{*}attvalues/{*}attvalue"):
            key = each.get("for", each.get("id"))
            if key not in keys[kind]:
                raise GraphSyntaxError(f"no attribute {key!r} is declared")
            name, form = keys[kind][key]
            values[name] = _typed(each.get("value"), form)
            if not _TIMES.isdisjoint(each.keys()):
                timed[name].append(values[name])
        if "label" in element.attrib:
            values["label"] = element.get("label")
        if kind == "edge":
            if "weight" in element.attrib:
                values["weight"] = _typed(element.get("weight"), "double")
            spells = any(child.tag.endswith(("spells", "slices")) for child in element)
            if timed or spells or not _TIMES.isdisjoint(element.keys()):
                values.setdefault("time", None)  # for the note that times are ignored
        return values | {name: TimedValues(each) for name, each in timed.items()}

    nodes = [(node, record(node, "node")) for node in graph.iterfind(".//{*}node")]
    edges = [
        (edge, record(edge, "edge"), _one_of(edge, "type", _DIRECTIONS))
        for edge in graph.iterfind(".//{*}edge")
    ]
    # Gephi leaves out every weight that has the format's default, 1.
    if any("weight" in values for _, values, _ in edges):
        edges = [(edge, {"weight": 1.0} | values, way) for edge, values, way in edges]
    return _graph(text, nodes, edges, bool(_one_of(graph, "defaultedgetype", _DIRECTIONS)))


def _tree(text: Text) -> tuple[Element, Element]:
    """The document, and its one graph."""
    from xml.etree import ElementTree

    if b"<!ENTITY" in text.data:
        raise text.error("XML entities can expand without limit; save the file without them.")
    # The text is UTF-8 by now, whatever it declares.
    root = ElementTree.fromstring(re.sub(rb"^\s*<\?xml[^>]*\?>", b"", text.data, count=1))
    graphs = root.findall(".//{*}graph")
    if len(graphs) > 1:
        raise text.error("the file holds several graphs; save the one you want by itself.")
    if not graphs:
        raise GraphSyntaxError("it has no <graph>")
    return root, graphs[0]


def _needed(element: Element, name: str) -> str:
    """An XML attribute that must be there."""
    if name not in element.attrib:
        raise GraphSyntaxError(f"some <{element.tag.rpartition('}')[2]}> has no {name}")
    return element.attrib[name]


def _one_of(element: Element, name: str, meanings: dict[str, bool]) -> bool | None:
    """The meaning of an XML attribute that takes one of a few words; None if it is absent."""
    word = element.get(name, "").strip().casefold()
    if word and word not in meanings:
        raise GraphSyntaxError(f"{name}={word!r} must be one of {', '.join(meanings)}")
    return meanings.get(word)


def _typed(value: str | None, form: str) -> Any:
    """A value of its declared type. Any other stays text, which matters only if it is used."""
    if value is None or not value.strip():
        return None
    if form == "boolean":
        return _TRUTHS.get(value.strip().casefold(), value)
    try:
        return _NUMBERS[form](value)
    except (KeyError, ValueError):
        return value


def _graph(
    text: Text, nodes: list[tuple[Element, Record]], edges: list[Edge], directed_by_default: bool
) -> ParsedGraph:
    """Join nodes and edges. In a graph that has arcs, an undirected edge is an arc each way."""
    one_way = [directed_by_default if way is None else way for _, _, way in edges]
    directed = any(one_way) if edges else directed_by_default
    records = []
    for (edge, values, _), is_arc in zip(edges, one_way, strict=True):
        source, target = _needed(edge, "source"), _needed(edge, "target")
        records.append((source, target, values))
        if directed and not is_arc and source != target:
            records.append((target, source, values))
    if doubled := len(records) - len(edges):
        text.notes.append(
            f"{count(doubled, 'undirected edge')} among arcs, read as an arc each way"
        )
    people: dict[str, Record] = defaultdict(dict)
    for node, values in nodes:
        people[_needed(node, "id")] |= values
    return from_records(people, records, directed)
