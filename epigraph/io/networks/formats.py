"""Tell the format of a network's file. Each format has its own reader in this folder."""

import re
from collections.abc import Callable
from typing import NamedTuple

from epigraph.display import nearest
from epigraph.errors import EpigraphError, library_warnings_ignored
from epigraph.io.networks import (
    adjacency_files,
    gml_pajek,
    graphml_gexf,
    matrix_market,
    networkx_files,
    ucinet,
)
from epigraph.io.networks.edge_list import read_edge_list
from epigraph.io.networks.parsed_graph import (
    GraphSyntaxError,
    NetworkChoices,
    NetworkContents,
    ParsedGraph,
    network_contents,
)
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message


class GraphFormat(NamedTuple):
    """A format that describes a graph, and that can be recognised by how a file starts."""

    title: str
    start: str
    """A pattern for the start of the file, without its comments."""
    parse: Callable[[Text], ParsedGraph]


# Keys such as Creator and Version, which may come before GML's graph: on a line each, or on one.
_GML_KEYS = r'(?:(?:\w+[ \t].*\n\s*){0,20}|(?:\w+\s+(?:"[^"]*"|[^\s"]+)\s+){0,20})'
GRAPH_FORMATS = {
    "mtx": GraphFormat("Matrix Market", r"(?i)%%?MatrixMarket", matrix_market.parse),
    "graphml": GraphFormat("GraphML", r"(?s)(?=<).*?<(\w+:)?graphml\b", graphml_gexf.parse_graphml),
    "gexf": GraphFormat("GEXF", r"(?s)(?=<).*?<(\w+:)?gexf\b", graphml_gexf.parse_gexf),
    "json": GraphFormat("node-link JSON", r'\{\s*"', networkx_files.parse_json),
    "pajek": GraphFormat(
        "Pajek", r"(?i)\*(network|vertices)\b|(.*\n){1,30} *\*vertices\s+\d", gml_pajek.parse_pajek
    ),
    "gml": GraphFormat("GML", _GML_KEYS + r"graph\s*\[", gml_pajek.parse_gml),
    "dl": GraphFormat("UCINET DL", r"(?i)dl[\s,]+(n[rcm]?\s*[=,\s]\s*\d|format\b)", ucinet.parse),
    "networkx": GraphFormat(
        "NetworkX edge list", networkx_files.START, networkx_files.parse_edge_list
    ),
}
TABLE_FORMATS = {"matrix": "adjacency matrix", "adjlist": "adjacency list", "edgelist": "edge list"}

_MAX_REASON = 300
"""The most characters of a parser's own message that an error repeats."""

# How the files start of formats that are not read, and what to call them.
_UNSUPPORTED = {
    r"(?i)<\?xml|<!doctype|<html": "HTML, or XML other than GraphML and GEXF",
    r"\[\s*[\[{]": "JSON without nodes and links",
    r'(?i)(strict\s+)?(di)?graph\s*(\w+|"[^"]*")?\s*\{': "Graphviz's DOT format",
}


def find_format(text: Text, dialect: Dialect, choices: NetworkChoices) -> str:
    """The format that the user names, or else the one that the content shows."""
    if dialect.format is not None:
        name = str(dialect.format).casefold()
        if name not in GRAPH_FORMATS and name not in TABLE_FORMATS:
            advice = nearest(name, [*TABLE_FORMATS, *GRAPH_FORMATS])
            raise text.error(Message(Argument("format", dialect.format), " is unknown; ", advice))
        return name
    start = ""
    if not text.from_sheet:
        start = text.data[: networkx_files.START_LENGTH].decode(errors="ignore").lstrip()
    uncommented = re.sub(r"(?m)^[ \t]*[#%].*|<!--(?s:.*?)(-->|\Z)", "", start).lstrip()
    # With tabs or commas, NetworkX's lists are tables too, whose columns the user may pick.
    wants_table = choices.columns is not None or dialect.separator is not None
    networkx_as_table = wants_table and re.match(r"[^\n{]+[\t,;]\{", uncommented)
    for name, graph_format in GRAPH_FORMATS.items():
        if name == "networkx" and networkx_as_table:
            continue
        # Matrix Market declares itself in a comment.
        if re.match(graph_format.start, start if name == "mtx" else uncommented):
            return name
    for pattern, description in _UNSUPPORTED.items():
        if re.match(pattern, uncommented):
            raise text.error(f"this is {description}. Save the network as an edge list or GraphML.")
    if networkx_files.is_multiline(start):
        return "networkx"
    return adjacency_files.recognise(text, dialect, choices) or "edgelist"


def read_format(text: Text, dialect: Dialect, choices: NetworkChoices) -> NetworkContents:
    """Read a network with the reader of `dialect.format`."""
    name = str(dialect.format)
    if name == "edgelist":
        return read_edge_list(text, dialect, choices)
    title = TABLE_FORMATS.get(name) or GRAPH_FORMATS[name].title
    if choices.columns is not None:
        columns = Argument("columns")
        message = Message(
            columns,
            f" is for tables of edges, but this is read as {title}; leave out ",
            columns,
            ".",
        )
        if name in TABLE_FORMATS:
            message += Message(" If a row is an edge, add ", Argument("format", "edgelist"), ".")
        raise text.error(message)
    if name == "matrix":
        parsed, dialect = adjacency_files.parse_matrix(text, dialect, choices)
    elif name == "adjlist":
        parsed, dialect = adjacency_files.parse_list(text, dialect)
    else:
        for option in ("header", "separator", "decimal"):
            if getattr(dialect, option) is not None:
                raise text.error(
                    Message(Argument(option), f" is for tables, but this is {title}; leave it out.")
                )
        parsed = _parse_graph(text, GRAPH_FORMATS[name])
        dialect = dialect.as_found(text)
    return network_contents(text, title, parsed, choices, dialect)


def _parse_graph(text: Text, graph_format: GraphFormat) -> ParsedGraph:
    """Run a format's parser, and turn any failure into an error that names the file."""
    try:
        with library_warnings_ignored():  # about drawing attributes that are left out
            return graph_format.parse(text)
    except (EpigraphError, MemoryError):
        raise
    except RecursionError:
        raise text.error(f"this {graph_format.title} is nested too deep.") from None
    except GraphSyntaxError as error:
        reason = str(error)
    except Exception as error:  # each library has many ways to fail on a faulty file
        # igraph puts a place in its own source before the reason, and a kind of error after it.
        reason = re.sub(r"^Error at \S+ | -- [\w ]+\.?$", "", str(error)).rstrip(".")
    raise text.error(f"this is not valid {graph_format.title}: {reason[:_MAX_REASON]}.")
