"""NetworkX's own files, through its readers: lists with {attributes}, and node-link JSON."""

import ast
import json
import re
import unicodedata
from itertools import pairwise
from typing import Any

from epigraph.display import show
from epigraph.io.networks.parsed_graph import ParsedGraph, from_records
from epigraph.io.tables.separators import is_comment
from epigraph.io.tables.text import Text

_TUPLE = r"\((?:[^()\n]|\([^()\n]*\))*\)"
_ID = rf"(?:{_TUPLE}|\S+)"
START = (
    rf"{_ID} {_ID} \{{('.*)?\}} *\n|[^\n{{]+[\t,;]\{{('.*)?\}} *\n"
    rf"|{_TUPLE} {_TUPLE}( [\d.e+-]+)? *\n"
)
"""The first line of an edge list: two ids and a dict, or two tuples."""
START_LENGTH = 200_000
"""How much of the start of a file is searched for signs of its format."""
_EDGE_PATTERNS = [
    re.compile(rf"({_ID})\s+({_ID})\s+(\{{.*\}})"),
    *(
        re.compile(rf"({_TUPLE}|[^{mark}]+){mark}({_TUPLE}|[^{mark}]+){mark}(\{{.*\}})")
        for mark in "\t,;"
    ),
    re.compile(rf"({_TUPLE})\s+({_TUPLE})(?:\s+(\S+))?"),
]
"""Two ids and a dict, with spaces or with another separator; or two tuples and any weight."""
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(([^()]*)\)")
"""NumPy 2 prints a number as np.float64(0.5), which NetworkX writes but cannot read."""


def is_written_by_networkx(start: str) -> bool:
    """Whether a file starts with the comments that NetworkX puts above an adjacency list."""
    return bool(re.match(r"#.*\n# GMT \w{3} \w{3} ", start))


def is_multiline(start: str) -> bool:
    """Whether a file is a multi-line adjacency list: a person's degree, then each neighbour."""
    lines = [line.strip() for line in start.split("\n") if line.strip() and not is_comment(line)]
    for above, line in pairwise(lines):
        if not re.fullmatch(r"[^{]+ 0", above):  # the first person with a neighbour
            return bool(re.fullmatch(r"[^{]+ \d+", above) and re.fullmatch(r".+ \{.*\}", line))
    return False


def parse_edge_list(text: Text) -> ParsedGraph:
    """What `write_edgelist` and `write_multiline_adjlist` write. Neither states a direction."""
    import networkx as nx

    content = _NUMPY_SCALAR.sub(r"\1", text.data.decode())
    numbered = enumerate(map(str.strip, content.split("\n")), 1)
    lines = {number: line for number, line in numbered if line and not is_comment(line)}
    # NetworkX gets lines with NUL between their parts, which no id can hold. A directed multigraph
    # keeps every line, and the order of its ends.
    options = {"delimiter": "\0", "comments": "\n", "create_using": nx.MultiDiGraph}
    if is_multiline(content[:START_LENGTH]):
        rows = (re.sub(r" (\{.*\}|\d+)$", "\0\\1", line, count=1) for line in lines.values())
        graph = nx.parse_multiline_adjlist(rows, **options)
    else:
        rows = (_delimited_edge(text, number, line) for number, line in lines.items())
        graph = nx.parse_edgelist(rows, **options)
    return from_networkx_list(graph)


def from_networkx_list(graph: Any) -> ParsedGraph:
    """The directed multigraph that NetworkX has made of a list, which states no direction."""
    parsed = from_records(dict(graph.nodes), graph.edges(data=True), directed=False)
    parsed.vertex_attributes["id"] = list(map(_as_tuple, parsed.vertex_attributes["id"]))
    return parsed._replace(ordered=True)


def _delimited_edge(text: Text, number: int, line: str) -> str:
    """A line of an edge list, with NUL between its two ids and its dict."""
    found = next(filter(None, (pattern.fullmatch(line) for pattern in _EDGE_PATTERNS)), None)
    if found is None:
        raise text.error(f"{show(line)} is not two ids and their {{attributes}}.", number)
    source, target, data = found.groups("{}")
    data = data if data.startswith("{") else repr({"weight": data})
    return f"{source.strip()}\0{target.strip()}\0{data}"


def _as_tuple(word: str) -> Any:
    """A label such as "(0, 1)" as the tuple that it was, and any other as it is."""
    if not re.fullmatch(_TUPLE, word):
        return word
    try:
        label = ast.literal_eval(word)
        hash(label)  # a tuple that holds a list cannot be a label
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return word
    return label if isinstance(label, tuple) else word


def parse_json(text: Text) -> ParsedGraph:
    """What `node_link_data` gives, and D3 reads."""
    import networkx as nx

    data = json.loads(text.data)
    nodes = data.get("nodes")
    links = data.get("links", data.get("edges"))
    if not (_all_have(nodes) and _all_have(links, "source", "target")):
        raise text.error(
            'a network in JSON needs a list "nodes" of records, and a list "links" or "edges" '
            'of records with a "source" and a "target".'
        )
    directed = data.get("directed")
    if directed not in (None, True, False):
        raise text.error(f'"directed" is {show(directed)}, but must be true or false.')
    # Without ids, D3 names a node by its position.
    ids = [_hashable(node.get("id", k)) for k, node in enumerate(nodes)]
    ends = [_hashable(link[end]) for link in links for end in ("source", "target")]
    if len(known := set(ids)) < len(ids):
        raise text.error("not every node has a different id; give each one.")
    if unknown := [end for end in ends if end not in known]:
        numbered = any(type(each) is int for each in ids)
        by_position = all(type(end) is int and 0 <= end < len(ids) for end in ends)
        if numbered or not by_position:
            raise text.error(f"a link names {show(unknown[0])}, which is no node's id.")
        ends = [ids[end] for end in ends]
        text.notes.append("the links name their nodes by position")
    # As a directed multigraph without keys, so that no link replaces another.
    links = [
        link | {"source": source, "target": target, "key": None}
        for link, source, target in zip(links, ends[::2], ends[1::2], strict=True)
    ]
    nodes = [node | {"id": each} for node, each in zip(nodes, ids, strict=True)]
    # Versions of NetworkX differ in the key under which they look for the links.
    graph = nx.node_link_graph({"nodes": nodes, "links": links, "edges": links}, directed=True)
    parsed = from_records(dict(graph.nodes), graph.edges(data=True), bool(directed))
    return parsed._replace(ordered=directed is None)


def _all_have(records: Any, *keys: str) -> bool:
    """Whether something is a list of dicts that all have these keys."""
    return isinstance(records, list) and all(
        isinstance(record, dict) and all(key in record for key in keys) for record in records
    )


def _hashable(label: Any) -> Any:
    """An id from JSON as a label, with tuples for its lists."""
    if isinstance(label, str):  # JSON's escapes hide accents from the cleaning of the text
        return unicodedata.normalize("NFC", label)
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
