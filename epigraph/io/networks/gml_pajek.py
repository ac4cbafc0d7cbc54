"""GML and Pajek, through igraph."""

import html
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from epigraph.io.networks.parsed_graph import MEMBERSHIPS, ParsedGraph, check_vertex_count
from epigraph.io.tables.text import Text

# Pajek's sections each start with a line such as "*Vertices 12" or "*Arcs :2 "likes"".
_COMMENT_OR_PADDING = rb"(?m)^[ \t]*[#%].*|^[ \t]+|[ \t]+$"
_NOT_CONTACTS = (
    rb"(?ims)\A[^*].*?(?=^\*)"  # a title above the network
    rb"|^\*(?:partition|vector|permutation|cluster)\b.*?(?=^\*network|\Z)"  # the rest of a project
)
_VERTICES = rb"(?im)^\*vertices\s+(\d+)([ \t]+[1-9])?"
"""The number of vertices. A second number says that the network has two modes."""
_NUMBERED_RELATION = rb"(?im)^(\*(?:arcs|edges|matrix)\w*)[ \t]*:[ \t]*(\d+).*"
_START_OF_CONTACTS = rb"(?im)^(?=\*(?:arcs|edges|matrix))"


def _with_igraph(data: bytes, form: str) -> ParsedGraph:
    import igraph

    with tempfile.TemporaryDirectory() as folder:  # igraph reads only real files
        path = Path(folder, "graph")
        path.write_bytes(data)
        graph = igraph.Graph.Read(str(path), format=form)

    def columns(items: Any) -> dict[str, Any]:
        """The attributes, with None for the NaN or "" that igraph gives for a missing value."""
        return {
            key: [None if value != value or value == "" else value for value in items[key]]
            for key in items.attributes()
        }

    ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    names = {"id": range(1, graph.vcount() + 1)} | columns(graph.vs)
    return ParsedGraph(names, ends[:, 0], ends[:, 1], columns(graph.es), graph.is_directed())


def parse_gml(text: Text) -> ParsedGraph:
    """GML, with its character entities spelt out."""
    if len(re.findall(rb"(?m)^\s*graph\s*\[", text.data)) > 1:
        raise text.error("the file holds several graphs; save the one you want by itself.")
    parsed = _with_igraph(text.data, "gml")
    for key, values in parsed.vertex_attributes.items():
        parsed.vertex_attributes[key] = [
            html.unescape(x) if isinstance(x, str) else x for x in values
        ]
    parsed.edge_attributes.pop("id", None)
    return parsed


def parse_pajek(text: Text) -> ParsedGraph:
    """A Pajek network, with all its lists of arcs and edges together."""
    # Lines are blanked and never removed, so that igraph's errors give the right line.
    data = re.sub(_COMMENT_OR_PADDING, b"", text.data)
    data = re.sub(_NOT_CONTACTS, lambda found: b"\n" * found[0].count(b"\n"), data)
    declared = re.findall(_VERTICES, data)
    if len(declared) != 1:
        raise text.error("a Pajek file must hold one network, with one line '*Vertices n'.")
    [(size, second_mode)] = declared
    check_vertex_count(text, int(size))
    relations = {number for _, number in re.findall(_NUMBERED_RELATION, data)}
    if len(relations) > 1:
        text.notes.append(f"{len(relations)} relations read as one network")
    sections = _pajek_sections(re.sub(_NUMBERED_RELATION, rb"\1", data))

    directed = any(section.directed for section in sections)
    if directed:  # among arcs, an edge is an arc each way
        sections += [
            section._replace(sources=section.targets, targets=section.sources)
            for section in sections
            if not section.directed
        ]
    edge_attributes = {}
    if any("weight" in section.edge_attributes for section in sections):
        edge_attributes["weight"] = [
            1.0 if weight is None else weight
            for section in sections
            for weight in section.edge_attributes.get("weight", [None] * section.sources.size)
        ]
    numbers = range(1, int(size) + 1)
    vertex_attributes = sections[0].vertex_attributes
    vertex_attributes["label"] = vertex_attributes.pop("name", numbers)
    vertex_attributes["id"] = numbers
    return ParsedGraph(
        vertex_attributes,
        np.concatenate([section.sources for section in sections]),
        np.concatenate([section.targets for section in sections]),
        edge_attributes,
        directed,
        warnings=("the network has two modes, so " + MEMBERSHIPS,) if second_mode else (),
    )


def _pajek_sections(data: bytes) -> list[ParsedGraph]:
    """A graph for each list of arcs or edges, since igraph gives a whole file one direction."""
    data = re.sub(rb"(?m)^\n", b"%\n", data)  # igraph stops at a blank line, but not at a comment
    vertices, *lists = re.split(_START_OF_CONTACTS, data)
    graphs = []
    lines_skipped = 0
    for contacts in lists:
        graphs.append(_with_igraph(vertices + b"%\n" * lines_skipped + contacts, "pajek"))
        lines_skipped += contacts.count(b"\n")
    return [graph for graph in graphs if graph.sources.size] or [_with_igraph(vertices, "pajek")]
