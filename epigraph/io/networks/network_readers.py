"""Read a contact network from a file."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.io.networks.edge_list import EDGE_HEADINGS
from epigraph.io.networks.edge_warnings import warn_if_labels_mean_nobody
from epigraph.io.networks.formats import find_format, read_format
from epigraph.io.networks.parsed_graph import NetworkChoices, NetworkContents
from epigraph.io.tables.dialect import Dialect, check_true_or_false
from epigraph.io.tables.header_detection import find_layout
from epigraph.io.tables.missing import MissingValues
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, InPython, Message, Value
from epigraph.model import Edges, checks, merge_pairs, to_igraph

if TYPE_CHECKING:
    import igraph


def read_network(
    path: str | os.PathLike[str],
    columns: Sequence[Any] | None = None,
    directed: bool | None = None,
    *,
    attributes: Any = None,
    **options: Any,
) -> "igraph.Graph":
    """Read an edge list, an adjacency matrix or list, or a graph format as an `igraph.Graph`.

    The format, packing, encoding, separator and header are told from the content; where they
    cannot be, an `InputError` names the option that settles it. A pair on several rows becomes
    one edge with the sum of their weights, or with their number. An undirected list that gives
    every pair in both directions counts each once. Self-loops are dropped.

    Parameters
    ----------
    path
        The file.
    columns
        An edge list's `(source, target)` or `(source, target, weight)`, by heading or by
        position from 0. Where it takes several columns to name a person, as in
        `(("h1", "m1"), ("h2", "m2"))`, the labels are tuples.
    directed
        Whether a row is a one-way contact. By default only if the file says so.
    attributes
        People's attributes to put on the vertices. For an edge list, `{"role": (3, 4)}` gives the
        columns with the source's and the target's value. A name alone, or a list of names, finds
        columns such as "role1" and "role2", or a graph format's vertex attribute.
    **options
        `weight`, `label`, `people`, `missing`, `format`, `header`, `separator`, `decimal`,
        `encoding`, `sheet` and `skip`, as for `read_edges`.

    Returns
    -------
    igraph.Graph
        With `name` on the vertices, `weight` on the edges, and what was read in `graph["notes"]`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "contacts.csv")
    ...     _ = path.write_text("from,to\\nAnn,Bo\\nBo,Cy\\nAnn,Bo\\n")
    ...     graph = read_network(path)
    >>> graph.vs["name"], graph.es["weight"]
    (['Ann', 'Bo', 'Cy'], [2.0, 1.0])
    """
    edges, values = read_edges_with_attributes(path, attributes, columns, directed, **options)
    graph = to_igraph(edges.n, edges.sources, edges.targets, directed=edges.directed)
    if "name" in values:
        raise InputError(
            f"{path}: 'name' holds the ids; use ",
            Argument("attributes", {"full_name": "name"}),
            ".",
        )
    for name, each in {"name": edges.labels, **values}.items():
        graph.vs[name] = each
    graph.es["weight"] = edges.weights.tolist()
    graph["notes"] = "\n".join(edges.notes)
    return graph


def read_edges(
    path: str | os.PathLike[str],
    columns: Sequence[Any] | None = None,
    directed: bool | None = None,
    *,
    weight: str | int | bool | None = None,
    label: str | None = None,
    people: Any = None,
    missing: Any = None,
    format: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int | None = None,
) -> Edges:
    """Read a network as `read_network` does, but into arrays, which `Network` takes as a graph.

    This saves building an igraph object, which takes most of the time on a large file.

    Parameters
    ----------
    path, columns, directed
        As for `read_network`.
    weight
        The column or edge attribute with the weights; by default the one called "weight".
        `False` reads no weights and gives every pair weight 1.
    label
        The vertex attribute that names people in a graph format. By default "name" or "label",
        if everyone has a different one, and otherwise "id".
    people
        A table from `read_people`, or a list of ids. Everyone in the network must be in it, and
        the others in it join as people with no contacts.
    missing
        A value that stands for nobody, such as "NA" or -1, or a list of them. Rows that have one,
        or an empty cell, for a person or a weight are skipped and counted; their other person
        stays. `[]` says that every id is a person.
    format
        "edgelist", "matrix", "adjlist", "networkx", "json", "graphml", "gexf", "gml", "pajek",
        "mtx" or "dl".
    header, separator, decimal, encoding, sheet, skip
        Whether a table has a header, its separator and decimal mark, the text's encoding, the
        sheet of a workbook, and the number of lines above the table. These and `format` are needed
        only where the file is ambiguous.

    Returns
    -------
    Edges
        A named tuple: `n`, `labels`, `sources`, `targets`, `weights`, `directed` and `notes`.
    """
    dialect = Dialect(header, separator, decimal, encoding, sheet, skip, format)._asdict()
    choices = {"weight": weight, "label": label, "people": people, "missing": missing}
    return read_edges_with_attributes(path, None, columns, directed, **choices, **dialect)[0]


def read_edges_with_attributes(
    path: str | os.PathLike[str],
    attributes: Any,
    columns: Sequence[Any] | None = None,
    directed: bool | None = None,
    *,
    weight: str | int | bool | None = None,
    label: str | None = None,
    people: Any = None,
    missing: Any = None,
    **options: Any,
) -> tuple[Edges, dict[str, list[Any]]]:
    """Read a network into arrays, with some attributes of its people.

    Parameters
    ----------
    path, attributes, columns, directed, weight, label, people, missing, **options
        As for `read_network`.

    Returns
    -------
    tuple
        The edges, and for each attribute a list with the value of each of their `labels`, or None.
    """
    dialect = Dialect(**options)
    text = dialect.open(path)
    if directed is not None:
        check_true_or_false(text, "directed", directed)
    declared = MissingValues.declared(text, missing)
    choices = NetworkChoices(
        columns, directed, weight, label, declared, _wanted_attributes(text, attributes)
    )
    dialect = dialect._replace(format=find_format(text, dialect, choices))
    contents = read_format(text, dialect, choices)
    edges = _merged_edges(text, contents, directed)
    values = contents.attributes
    dialect = contents.dialect
    del contents  # the rows, which take most of the memory

    if missing is None or declared:  # an empty list says that every id is a person
        warn_if_labels_mean_nobody(text, edges)
    if weight is False:
        edges = edges._replace(weights=np.ones(edges.sources.size))
    elif isinstance(weight, str):
        edges = edges._replace(weight_name=weight)
    if people is not None:
        labels_in_file = edges.labels or ()
        edges = _join_people(text, edges, people)
        for name, in_file in values.items():
            value_of = dict(zip(map(str, labels_in_file), in_file, strict=True))
            values[name] = [value_of.get(str(person)) for person in edges.labels or ()]
    return edges._replace(notes=_notes(text, edges, dialect)), values


def read_dialect(path: str | os.PathLike[str], **options: Any) -> Dialect:
    """Find out how a network's file is written, as the readers do before they read it.

    Parameters
    ----------
    path
        The file.
    **options
        Any of `format`, `header`, `separator`, `decimal`, `encoding`, `sheet` and `skip` that are
        known, as for `read_edges`.

    Returns
    -------
    Dialect
        A named tuple of those options, which prints as they are typed. None stands for one that
        does not apply, and for a decimal mark that is found for each column by itself.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "contacts.csv")
    ...     _ = path.write_text("Ward 3\\nfrom;to\\nAnn;Bo\\n")
    ...     print(read_dialect(path))
    header=True, separator=';', encoding='utf-8', skip=1, format='edgelist'
    """
    dialect = Dialect(**options)
    text = dialect.open(path)
    dialect = dialect._replace(format=find_format(text, dialect, NetworkChoices()))
    if dialect.format == "edgelist":
        return find_layout(text, EDGE_HEADINGS, dialect).dialect
    if dialect.format in ("matrix", "adjlist"):
        return read_format(text, dialect, NetworkChoices(directed=False)).dialect
    return dialect.as_found(text)


def _wanted_attributes(text: Text, attributes: Any) -> dict[str, Any]:
    """The option `attributes` as a dict from each attribute's name to where the file has it."""
    if attributes is None:
        return {}
    names = [attributes] if isinstance(attributes, str) else attributes
    if not checks.is_collection(names) or not all(isinstance(name, str) for name in names):
        rule = " must be a name, a list of names, or a dict such as "
        raise text.error(
            Message(Argument("attributes", attributes), rule, Value({"role": (3, 4)}), ".")
        )
    return dict(names) if isinstance(names, Mapping) else {name: name for name in names}


def _merged_edges(text: Text, contents: NetworkContents, directed: bool | None) -> Edges:
    """Each pair or arc once. The direction is as the user says, or else as the file shows."""
    if directed and not contents.ordered:
        raise text.error(
            Message(
                "the file says that the network is undirected; leave out ",
                Argument("directed"),
                ".",
            )
        )
    if directed is None:
        directed = contents.directed
    rows = contents.edges._replace(directed=bool(directed))
    edges, mirrored = merge_pairs(rows, ordered=contents.ordered)
    # A file of arcs is an undirected network only if every arc is matched by its reverse.
    if directed is None and not mirrored and edges.sources.size:
        edges, _ = merge_pairs(rows._replace(directed=True))
    return edges


def _join_people(text: Text, edges: Edges, people: Any) -> Edges:
    """The network among exactly these people, in their order."""
    if hasattr(people, "columns"):  # a DataFrame
        people = people.index
    if not checks.is_sequence(people):
        table = InPython("a table from read_people, or ")
        raise text.error(Message(Argument("people", people), " must be ", table, "a list of ids."))
    ids = people.tolist() if hasattr(people, "tolist") else list(people)
    # One file's ids may all be numbers while the other's are text, because of a single "7b".
    position = {str(label): k for k, label in enumerate(ids)}
    if len(position) < len(ids):
        raise text.error(Message(Argument("people"), " lists the same id twice."))
    labels = edges.labels or range(edges.n)
    places = np.array([position.get(str(label), -1) for label in labels], dtype=np.int32)
    only_in_table = [ids[k] for k in np.setdiff1d(np.arange(len(ids)), places)]
    if (places < 0).any():
        unknown = [labels[k] for k in np.flatnonzero(places < 0).tolist()]
        hint = f" Only in the table: {show(only_in_table)}." if only_in_table else ""
        raise text.error(
            f"the people table has no row for {len(unknown):,} of the network's "
            f"{count(edges.n, 'id')}: {show(unknown)}.{hint} Add the rows, or correct the ids."
        )
    if only_in_table:
        text.warn(
            f"{count(len(only_in_table), 'id')} of the people table not in the network, and kept "
            f"without contacts there: {show(only_in_table)}"
        )
    return edges._replace(
        n=len(ids), labels=ids, sources=places[edges.sources], targets=places[edges.targets]
    )


def _notes(text: Text, edges: Edges, dialect: Dialect) -> tuple[str, ...]:
    """What was read: the network's size first, and the options that would read it again last."""
    links = count(edges.sources.size, "arc" if edges.directed else "pair")
    direction = "directed" if edges.directed else "undirected"
    size = f"{count(edges.n, 'person', 'people')}, {links}, {direction}"
    if edges.weights.size and not (edges.weights == 1).all():
        size += f", weights from {edges.weights.min():g} to {edges.weights.max():g}"
    notes = [size, *text.notes, *edges.notes]
    has_contacts = np.zeros(edges.n, dtype=bool)
    has_contacts[edges.sources] = has_contacts[edges.targets] = True
    if alone := edges.n - int(np.count_nonzero(has_contacts)):
        notes.append(f"{count(alone, 'person', 'people')} with no contacts kept")
    return (*notes, dialect.as_note())
