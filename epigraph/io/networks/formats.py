"""Tell the format of a network's file. Each format has its own reader in this folder."""

import re
from collections.abc import Callable
from typing import NamedTuple

from epigraph.display import nearest, show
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
from epigraph.io.networks.parsed_graph import Choices as Choices
from epigraph.io.networks.parsed_graph import Contents, Parsed, from_graph
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.text import Text


class Format(NamedTuple):
    """A format that describes a graph, and that tells itself by how a file starts."""

    title: str
    start: str
    """A pattern for the start of the file, without its comments."""
    parse: Callable[[Text], Parsed]


_GML_KEYS = r'(?:(?:\w+[ \t].*\n\s*){0,20}|(?:\w+\s+(?:"[^"]*"|[^\s"]+)\s+){0,20})'
GRAPHS = {
    "mtx": Format("Matrix Market", r"(?i)%%?MatrixMarket", matrix_market.parse),
    "graphml": Format("GraphML", r"(?s)(?=<).*?<(\w+:)?graphml\b", graphml_gexf.parse_graphml),
    "gexf": Format("GEXF", r"(?s)(?=<).*?<(\w+:)?gexf\b", graphml_gexf.parse_gexf),
    "json": Format("node-link JSON", r'\{\s*"', networkx_files.parse_json),
    "pajek": Format(
        "Pajek", r"(?i)\*(network|vertices)\b|(.*\n){1,30} *\*vertices\s+\d", gml_pajek.parse_pajek
    ),
    "gml": Format("GML", _GML_KEYS + r"graph\s*\[", gml_pajek.parse_gml),
    "dl": Format("UCINET DL", r"(?i)dl[\s,]+(n[rcm]?\s*[=,\s]\s*\d|format\b)", ucinet.parse),
    "networkx": Format("NetworkX edge list", networkx_files.START, networkx_files.parse_edge_list),
}
TABLES = {"matrix": "adjacency matrix", "adjlist": "adjacency list", "edgelist": "edge list"}

_UNREAD = {
    r"(?i)<\?xml|<!doctype|<html": "HTML, or XML other than GraphML and GEXF",
    r"\[\s*[\[{]": "JSON without nodes and links",
    r'(?i)(strict\s+)?(di)?graph\s*(\w+|"[^"]*")?\s*\{': "Graphviz's DOT format",
}


def find_format(text: Text, dialect: Dialect, choices: Choices) -> str:
    """The format that the user names, or else the one that the content shows."""
    if dialect.format is not None:
        name = str(dialect.format).casefold()
        if name not in GRAPHS and name not in TABLES:
            advice = nearest(name, [*TABLES, *GRAPHS])
            raise text.error(f"format={show(dialect.format)} is unknown; {advice}")
        return name
    start = "" if text.from_sheet else text.data[:200_000].decode(errors="ignore").lstrip()
    bare = re.sub(r"(?m)^[ \t]*[#%].*|<!--(?s:.*?)(-->|\Z)", "", start).lstrip()
    # With tabs or commas, NetworkX's lists are tables too, whose columns the user may pick.
    picked = choices.columns is not None or dialect.separator is not None
    as_table = picked and re.match(r"[^\n{]+[\t,;]\{", bare)
    for name, (_, pattern, _) in GRAPHS.items():
        wanted = not (name == "networkx" and as_table)
        if wanted and re.match(pattern, start if name == "mtx" else bare):
            return name
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, bare):
            raise text.error(f"this is {kind}. Save the network as an edge list or GraphML.")
    if networkx_files.is_multiline(start):
        return "networkx"
    return adjacency_files.recognise(text, dialect, choices) or "edgelist"


def read_format(text: Text, dialect: Dialect, choices: Choices) -> Contents:
    """Read a network with the reader of `dialect.format`."""
    name = str(dialect.format)
    if name == "edgelist":
        return read_edge_list(text, dialect, choices)
    title = TABLES.get(name) or GRAPHS[name].title
    if choices.columns is not None:
        raise text.error(
            f"columns is for tables of edges, but this is read as {title}; leave out columns "
            "(--columns)."
            + " If a row is an edge, add format='edgelist' (--format edgelist)."
            * (name in TABLES)
        )
    if name == "matrix":
        parsed, dialect = adjacency_files.parse_matrix(text, dialect, choices)
    elif name == "adjlist":
        parsed, dialect = adjacency_files.parse_list(text, dialect)
    else:
        for option in ("header", "separator", "decimal"):
            if getattr(dialect, option) is not None:
                raise text.error(f"{option} is for tables, but this is {title}; leave it out.")
        parsed, dialect = _parsed(text, GRAPHS[name]), dialect.found(text)
    return from_graph(text, title, parsed, choices, dialect)


def _parsed(text: Text, form: Format) -> Parsed:
    try:
        with library_warnings_ignored():  # about drawing attributes that are left out
            return form.parse(text)
    except (EpigraphError, MemoryError):
        raise
    except RecursionError:
        raise text.error(f"this {form.title} is nested too deep.") from None
    except Exception as error:  # each library has many ways to fail on a faulty file
        reason = re.sub(r"^Error at \S+ | -- [\w ]+\.?$", "", str(error)).rstrip(".")
        raise text.error(f"this is not valid {form.title}: {reason[:300]}.") from None
