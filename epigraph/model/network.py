"""A fixed network as a layer."""

import copy
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse

from epigraph.display import count
from epigraph.errors import ModelError, warn
from epigraph.headings import WEIGHT_NAMES, end_columns, find_column, heading_key
from epigraph.messages import Argument, Caller, InPython, Placeholder, Value, joined
from epigraph.model import checks
from epigraph.model.edges import Edges, merge_pairs, number_people
from epigraph.model.layer import Layer, common_value
from epigraph.model.people import People
from epigraph.model.periods import Period
from epigraph.model.read_only import read_only

if TYPE_CHECKING:
    import pandas as pd

_CALLER = Caller("Network")


class Network(Layer):
    """Contacts along the edges of a fixed graph, directed or not.

    Parameters
    ----------
    graph
        An igraph or NetworkX graph, whose vertex names become the people's labels; a square SciPy
        sparse matrix with a row for each infective; or a DataFrame with a row for each edge,
        whose pairs are merged as `read_network` merges a file's. Self-loops are ignored.
    weight
        The edge attribute or column that multiplies β; the weights of parallel edges add up. With
        `None`, every joined pair has weight 1, with a warning if a pair has several rows or edges.
        Where those have no weights, `"weight"` counts them. A matrix's entries are its weights.
    columns, directed
        For a DataFrame only: its source and target columns, if their headings do not tell, and
        whether a row is a one-way contact.
    rate, pair_rate, p
        The strength, exactly one of them. `rate` is shared among a person's neighbours in
        proportion to the weights; the others hold at weight 1.
    name
        What the layer's arcs are called.

    Examples
    --------
    >>> import networkx as nx
    >>> Network(nx.karate_club_graph(), weight="weight", pair_rate=0.1)
    Network(<34 people, 78 edges>, weight='weight', pair_rate=0.1)
    """

    local = True
    has_degrees = True

    directed: bool
    weight: str | None
    cut: sparse.csr_array | None = None
    """In a network pickled by release 0.3 or earlier, the pairs that `scale_contacts` had cut."""

    def __init__(
        self,
        graph: Any,
        weight: str | None = None,
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
        columns: Sequence[Hashable] | None = None,
        directed: bool | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)
        if weight is not None and not isinstance(weight, str):
            raise ModelError(
                _CALLER,
                Argument("weight", weight),
                " must be the name of an edge attribute; the strength goes in ",
                joined(", ", map(Argument, ("rate", "pair_rate", "p")), last=" or "),
                ".",
            )
        if "pandas" in sys.modules and isinstance(graph, sys.modules["pandas"].DataFrame):
            edges = _from_frame(graph, weight, columns, directed)
        elif columns is None and directed is None:
            edges = _from_graph(graph, weight)
        else:
            raise ModelError(
                _CALLER,
                Argument("columns"),
                " and ",
                Argument("directed"),
                " describe a DataFrame of edges; a graph or a matrix knows its own.",
                InPython(" For a file, give them to read_network."),
            )
        if not edges.n:
            raise ModelError(_CALLER, "the graph has no vertices.")
        people = None if edges.labels is None else People(edges.labels, "Network")
        adjacency = _adjacency(edges, weight)
        if weight is None and not sparse.issparse(graph):
            if not isinstance(graph, Edges):  # a reader's notes say what it merged
                _warn_of_repeated_pairs(adjacency.data, edges.directed)
            adjacency.data[:] = 1.0
        self._set(adjacency=adjacency, directed=edges.directed, weight=weight)
        self._set(n=edges.n, _people=people)

    @property
    def adjacency(self) -> sparse.csr_array:
        """The positive weights times any multipliers, with a row for each infective."""
        # The arrays are read-only, but SciPy can change a matrix by giving it new ones. So each
        # caller gets a shallow copy.
        return copy.copy(self._weights if self.pair_multipliers is None else self._scaled_weights)

    @property
    def _weights(self) -> sparse.csr_array:
        """The weights as they were given."""
        # The field is stored as "adjacency", a name that the property above hides.
        return self.__dict__["adjacency"]

    @cached_property
    def _scaled_weights(self) -> sparse.csr_array:
        weights = self.rows.copy()
        weights.eliminate_zeros()
        return read_only(weights)

    @property
    def rows(self) -> sparse.csr_array:
        """`adjacency`, with a stored 0 for each pair that was cut.

        A pair's random numbers follow its place in the row, which a cut must not change.
        """
        rows = copy.copy(self._weights)
        if self.cut is not None:  # put those pairs back as negative entries, and then make them 0
            rows = rows - self.cut
            rows.sort_indices()
            rows.data = rows.data.clip(0)
        if self.pair_multipliers is not None:
            sources = np.arange(self.n).repeat(np.diff(rows.indptr))
            rows.data = self.pair_multipliers.apply(rows.data, sources, rows.indices)
        return rows

    @cached_property
    def total_weights(self) -> np.ndarray:
        """What each person's `rate` is shared among. Nobody makes up for a scaled contact."""
        return self._weights.sum(axis=1)

    def _widened(self, n: int) -> Self:
        def padded(matrix: sparse.csr_array) -> sparse.csr_array:
            bounds = np.pad(matrix.indptr, (0, n - self.n), "edge")
            return sparse.csr_array((matrix.data, matrix.indices, bounds), (n, n))

        return self._each_matrix(padded)

    def _reordered(self, order: np.ndarray) -> Self:
        return self._each_matrix(lambda matrix: matrix[order][:, order].sorted_indices())

    def _each_matrix(self, change: Callable[[sparse.csr_array], sparse.csr_array]) -> Self:
        changed = {} if self.cut is None else {"cut": change(self.cut)}
        return self._with(adjacency=change(self._weights), **changed)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.adjacency.nonzero()

    def pair_rates(self, period: Period, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        if not len(sources):
            return np.empty(0)
        beta = self.beta(period, self.total_weights)
        return beta[sources] * self.adjacency[sources, targets]

    def plain_equivalent(self) -> Self | None:
        if self.pair_multipliers is None:
            return self
        if self.rate is not None or self.redefined:
            return None
        return self.without_multipliers()._with(adjacency=self.adjacency, cut=None)

    def common_pair_rate(self, period: Period) -> float | None:
        if self.adjacency.nnz in (0, self.n * (self.n - 1)):  # empty or complete
            return common_value(self.rate_matrix(period).data)
        return super().common_pair_rate(period)

    @property
    def n_edges(self) -> int:
        """The number of edges, or of arcs if the network is directed."""
        return self.adjacency.nnz // (1 if self.directed else 2)

    def _describe(self) -> list[str]:
        links = f"{self.n_edges:,} {'arcs' if self.directed else 'edges'}"
        weight = [] if self.weight is None else [f"weight={self.weight!r}"]
        return [f"<{self.n:,} people, {links}>", *weight]


def _from_graph(graph: Any, weight: str | None) -> Edges:
    """The edges of anything but a DataFrame."""

    def made_by(library: str) -> bool:
        # Whoever made the graph has imported its library; nobody else should wait for that.
        return library in sys.modules and isinstance(graph, sys.modules[library].Graph)

    if isinstance(graph, Edges):
        _require_attribute(weight, {"weight", graph.weight_name})
        return graph if weight else graph._replace(weights=None)
    if made_by("igraph"):
        return _from_igraph(graph, weight)
    if made_by("networkx"):
        return _from_networkx(graph, weight)
    if sparse.issparse(graph):
        return _from_matrix(graph, weight)
    raise ModelError(
        _CALLER,
        Argument("graph", graph),
        " must be an igraph or NetworkX graph, a SciPy sparse matrix or a DataFrame of edges.",
        InPython(" Open a file with read_network, and wrap an array in scipy.sparse.csr_array."),
    )


def _require_attribute(weight: str | None, known: set[Any]) -> None:
    if weight is not None and weight not in known:
        offer = f"the edges have {sorted(map(str, known))}" if known else "the edges have none"
        raise ModelError(
            _CALLER, Argument("weight", weight), f" is not an edge attribute; {offer}."
        )


def _counts_repeats(weight: str | None, names: Iterable[Any]) -> bool:
    """Whether "weight" stands for a pair's number of rows or edges, as nothing is called so."""
    return weight == "weight" and WEIGHT_NAMES.isdisjoint(map(heading_key, names))


def _has_weights(weight: str, known: set[Any], multigraph: bool) -> bool:
    """Whether to read an attribute, which must then exist, rather than count parallel edges."""
    if multigraph and _counts_repeats(weight, known):
        return False
    _require_attribute(weight, known)
    return True


def _from_igraph(graph: Any, weight: str | None) -> Edges:
    weights, known = None, set(graph.es.attributes())
    if graph.ecount() and weight is not None and _has_weights(weight, known, graph.has_multiple()):
        weights = graph.es[weight]
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else None
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int64, 2 * graph.ecount())
    return Edges(graph.vcount(), labels, ends[::2], ends[1::2], weights, graph.is_directed())


def _from_networkx(graph: Any, weight: str | None) -> Edges:
    position = {node: k for k, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    weights = None
    if edges and weight is not None:
        known = {key for _, _, data in edges for key in data}
        if _has_weights(weight, known, graph.is_multigraph()):
            weights = [data.get(weight) for _, _, data in edges]
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    return Edges(
        len(position), list(position), ends[:, 0], ends[:, 1], weights, graph.is_directed()
    )


def _from_matrix(matrix: Any, weight: str | None) -> Edges:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ModelError(
            _CALLER,
            f"the matrix has shape {matrix.shape}, but must be square, with a row for "
            "each infective and a column for each person contacted.",
        )
    if weight not in (None, "weight"):
        raise ModelError(_CALLER, f"a matrix has no attribute {weight!r}; its entries are weights.")
    matrix = sparse.csr_array(matrix)
    directed = (matrix != matrix.T).nnz > 0
    entries = matrix.tocoo() if directed else sparse.triu(matrix, format="coo")
    return Edges(matrix.shape[0], None, entries.row, entries.col, entries.data, directed)


def _from_frame(frame: "pd.DataFrame", weight: str | None, columns: Any, directed: Any) -> Edges:
    headings = list(frame.columns)
    weight_column = None
    if weight is not None and not _counts_repeats(weight, headings):
        weight_column = _find_column(headings, weight)
    ends = _source_and_target_columns(headings, columns, weight_column)
    for end in ends:
        missing = frame.iloc[:, end].isna().to_numpy()
        if missing.any():
            row = Value(frame.index[missing.argmax()])
            raise ModelError(_CALLER, "row ", row, f" has no person in column {headings[end]!r}.")
    labels, (sources, targets) = number_people(*(frame.iloc[:, end].to_numpy() for end in ends))
    one_way = directed is not None and checks.flag("Network", "directed", directed)
    edges = Edges(len(labels), labels, sources, targets, None, one_way)
    if weight_column is not None:
        values = frame.iloc[:, weight_column].to_numpy()
        values = checks.non_negative_array("Network", str(weight), values, _EdgeNames(edges))
        edges = edges._replace(weights=values)
    merged, _ = merge_pairs(edges)
    return merged


def _find_column(headings: list[Any], wanted: Any) -> int:
    try:
        return find_column(headings, wanted)
    except LookupError as error:
        raise ModelError(_CALLER, "in the DataFrame, ", error.args[0], ".") from None


def _source_and_target_columns(
    headings: list[Any], columns: Any, weight_column: int | None
) -> list[int]:
    """The columns that the user gave; or those whose headings tell; or the only two."""
    if columns is None:
        others = [k for k in range(len(headings)) if k != weight_column]
        ends = list(end_columns(headings) or others)
    elif checks.is_sequence(columns):
        ends = [_find_column(headings, wanted) for wanted in columns]
    else:
        ends = []
    if len(ends) != 2 or ends[0] == ends[1] or weight_column in ends:
        raise ModelError(
            _CALLER,
            "give ",
            Argument("columns", (Placeholder("source"), Placeholder("target"))),
            ", two different columns other than the weight; the DataFrame has ",
            Value(headings),
            ".",
        )
    return ends


class _EdgeNames:
    """Names an edge by its people, for an error message."""

    def __init__(self, edges: Edges) -> None:
        self.ends = (edges.sources, edges.targets)
        self.labels = edges.labels or range(edges.n)

    def __getitem__(self, edge: int) -> tuple[Hashable, ...]:
        return tuple(self.labels[end[edge]] for end in self.ends)


def _adjacency(edges: Edges, weight: str | None) -> sparse.csr_array:
    if edges.weights is None:
        values = np.ones(len(edges.sources))
    else:
        name = weight or "weight"
        values = checks.non_negative_array("Network", name, edges.weights, _EdgeNames(edges))
    kept = (edges.sources != edges.targets) & (values > 0)
    index = np.int32 if edges.n < 2**31 else np.int64
    sources, targets = edges.sources[kept].astype(index), edges.targets[kept].astype(index)
    adjacency = sparse.csr_array((values[kept], (sources, targets)), shape=(edges.n, edges.n))
    if not edges.directed:
        adjacency = (adjacency + adjacency.T).tocsr()
    adjacency.sum_duplicates()
    return adjacency


def _warn_of_repeated_pairs(counts: np.ndarray, directed: bool) -> None:
    """`counts` has the entries of the adjacency matrix, where an undirected pair is twice."""
    repeated = int(np.count_nonzero(counts > 1)) // (1 if directed else 2)
    if repeated:
        warn(
            _CALLER,
            f"{count(repeated, 'pair')} with several rows or edges (up to "
            f"{counts.max():,.0f}) will have weight 1, like every other. Give ",
            Argument("weight", "weight"),
            " to count the repeats, or name a weight to add up; "
            "to keep weight 1, drop the repeats.",
        )
