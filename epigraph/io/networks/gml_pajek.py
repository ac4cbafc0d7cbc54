"""GML and Pajek, through igraph."""

import html
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from epigraph.io.networks.parsed_graph import MEMBERSHIPS, Parsed, check_people
from epigraph.io.tables.text import Text


def _with_igraph(data: bytes, form: str) -> Parsed:
    import igraph

    with tempfile.TemporaryDirectory() as folder:  # igraph reads only real files
        path = Path(folder, "graph")
        path.write_bytes(data)
        graph = igraph.Graph.Read(str(path), format=form)

    def columns(items: Any) -> dict[str, Any]:
        return {
            key: [None if value != value or value == "" else value for value in items[key]]
            for key in items.attributes()
        }

    ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    names = {"id": range(1, graph.vcount() + 1)} | columns(graph.vs)
    return Parsed(names, ends[:, 0], ends[:, 1], columns(graph.es), graph.is_directed())


def parse_gml(text: Text) -> Parsed:
    """GML, with its character entities spelt out."""
    if len(re.findall(rb"(?m)^\s*graph\s*\[", text.data)) > 1:
        raise text.error("the file holds several graphs; save the one you want by itself.")
    parsed = _with_igraph(text.data, "gml")
    for key, values in parsed.names.items():
        parsed.names[key] = [html.unescape(x) if isinstance(x, str) else x for x in values]
    parsed.attributes.pop("id", None)
    return parsed


def parse_pajek(text: Text) -> Parsed:
    """A Pajek network, with all its lists of arcs and edges together."""
    data = re.sub(rb"(?m)^[ \t]*[#%].*|^[ \t]+|[ \t]+$", b"", text.data)
    # A title above the network, and a project's partitions and vectors, hold no contacts.
    others = rb"(?ims)\A[^*].*?(?=^\*)|^\*(?:partition|vector|permutation|cluster)\b.*?"
    data = re.sub(others + rb"(?=^\*network|\Z)", lambda x: b"\n" * x[0].count(b"\n"), data)
    declared = re.findall(rb"(?im)^\*vertices\s+(\d+)([ \t]+[1-9])?", data)
    if len(declared) != 1:
        raise text.error("a Pajek file must hold one network, with one line '*Vertices n'.")
    [(size, two_mode)] = declared
    check_people(text, int(size))
    relation = rb"(?im)^(\*(?:arcs|edges|matrix)\w*)[ \t]*:[ \t]*(\d+).*"
    if len(relations := {number for _, number in re.findall(relation, data)}) > 1:
        text.notes.append(f"{len(relations)} relations read as one network")
    data = re.sub(relation, rb"\1", data)
    # igraph stops at a blank line, and gives a whole file one direction. So blank lines become
    # comments, and each list of arcs or edges is read by itself, on the lines where it stands.
    data = re.sub(rb"(?m)^\n", b"%\n", data)
    head, *lists = re.split(rb"(?im)^(?=\*(?:arcs|edges|matrix))", data)
    parts, skipped = [], 0
    for part in lists:
        parts.append(_with_igraph(head + b"%\n" * skipped + part, "pajek"))
        skipped += part.count(b"\n")
    parts = [part for part in parts if part.sources.size] or [_with_igraph(head, "pajek")]
    directed = any(part.directed for part in parts)
    parts += [
        part._replace(sources=part.targets, targets=part.sources)
        for part in parts
        if directed and not part.directed
    ]
    weights = [
        1.0 if weight is None else weight
        for part in parts
        for weight in part.attributes.get("weight", [None] * part.sources.size)
    ]
    names = parts[0].names
    numbers = range(1, int(size) + 1)
    labels = {"label": names.pop("name", numbers)}
    return Parsed(
        names | labels | {"id": numbers},
        np.concatenate([part.sources for part in parts]),
        np.concatenate([part.targets for part in parts]),
        {"weight": weights} if any("weight" in part.attributes for part in parts) else {},
        directed,
        doubts=(f"the network has two modes, so {MEMBERSHIPS}",) * bool(two_mode),
    )
