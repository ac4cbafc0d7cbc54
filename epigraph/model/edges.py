"""Lists of edges: number their people and merge their repeated pairs."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epigraph.display import count
from epigraph.messages import Argument, Message

# A lookup table of ids is used if it has at most this many entries for each id in the columns.
_MAX_TABLE_ENTRIES_PER_ID = 4
_CHUNK_SIZE = 2**15
# The relative difference up to which the two directions of a pair have the same weight.
_WEIGHT_TOLERANCE = 1e-9


class Edges(NamedTuple):
    """A network as arrays, with people at positions 0 … n − 1. `Network` takes it as a graph."""

    n: int
    labels: Sequence[Hashable] | None
    sources: np.ndarray
    targets: np.ndarray
    weights: Any
    directed: bool
    notes: tuple[str, ...] = ()
    """What was read, merged and dropped, a sentence each."""
    weight_name: str = "weight"
    """What the file calls the weights. `Network` takes this name as well as "weight"."""


def to_igraph(n: int, sources: np.ndarray, targets: np.ndarray, *, directed: bool) -> Any:
    """An igraph graph on the vertices 0 … n − 1."""
    import igraph

    # igraph takes pairs from memory views faster than from lists, and far faster than from arrays.
    return igraph.Graph(n, zip(sources.data, targets.data, strict=True), directed=directed)


def number_people(*columns: np.ndarray) -> tuple[list[Any], list[np.ndarray]]:
    """The distinct labels in some columns, sorted if they can be, and the columns as positions."""
    size = sum(column.size for column in columns)
    if size and all(column.dtype.kind == "i" for column in columns):
        lowest = min(int(column.min()) for column in columns if column.size)
        highest = max(int(column.max()) for column in columns if column.size)
        if lowest >= 0 and highest <= _MAX_TABLE_ENTRIES_PER_ID * size:
            return _number_by_table(columns, highest)
    return _number_by_hashing(columns)


def _number_by_table(
    columns: Sequence[np.ndarray], highest: int
) -> tuple[list[Any], list[np.ndarray]]:
    """For ids from 0 to `highest`. A table of them all is several times faster than hashing."""
    present = np.zeros(highest + 1, dtype=bool)
    for column in columns:
        for ids in _chunks(column):
            present[ids.astype(np.intp)] = True
    position_of_id = np.cumsum(present, dtype=np.int32) - 1
    numbered_columns = [np.empty(column.size, np.int32) for column in columns]
    for column, numbered in zip(columns, numbered_columns, strict=True):
        for ids, out in zip(_chunks(column), _chunks(numbered), strict=True):
            position_of_id.take(ids, out=out, mode="clip")  # the default mode would buffer `out`
    return np.flatnonzero(present).tolist(), numbered_columns


def _number_by_hashing(columns: Sequence[np.ndarray]) -> tuple[list[Any], list[np.ndarray]]:
    import pandas as pd

    # Columns of different types are joined as objects, or NumPy would convert one to the other.
    same_type = len({column.dtype.kind for column in columns}) == 1
    codes, found = pd.factorize(np.concatenate(columns, dtype=None if same_type else object))
    labels = found.tolist()
    with suppress(TypeError):  # labels of several types stay in order of appearance
        order = sorted(range(len(labels)), key=labels.__getitem__)
        labels = [labels[k] for k in order]
        codes = np.argsort(order)[codes]
    return labels, np.split(codes, np.cumsum([column.size for column in columns])[:-1])


def _chunks(array: np.ndarray) -> list[np.ndarray]:
    """Views small enough that NumPy's copies of them stay in the processor's cache."""
    return np.array_split(array, 1 + array.size // _CHUNK_SIZE)


def merge_pairs(edges: Edges, *, ordered: bool = True) -> tuple[Edges, bool]:
    """Give each pair one edge with the sum of its weights, or with its number of rows.

    Self-loops and rows of weight zero go. If the rows are `ordered`, so that "a b" and "b a" can
    be told apart, an undirected list may give every pair both ways with equal weight; each way
    then states the one edge. Returns the edges and whether that was so.
    """
    edges = _without_loops_or_zeros(edges)
    # The matrix has 2n columns, which its indices must be able to number.
    index_type = np.int32 if edges.n < 2**30 else np.int64
    matrix = _summed_by_direction(edges, index_type)
    mirrored = False
    pairs_listed_both_ways = 0
    if not edges.directed:
        directions_listed = matrix.nnz
        balanced = _directions_agree(matrix)
        _add_up_directions(matrix)
        if ordered:
            pairs_listed_both_ways = directions_listed - matrix.nnz
        mirrored = balanced and pairs_listed_both_ways == matrix.nnz > 0
    notes = _merge_notes(edges, matrix.nnz, pairs_listed_both_ways, mirrored)
    merged = edges._replace(
        sources=np.repeat(np.arange(edges.n, dtype=index_type), np.diff(matrix.indptr)),
        targets=matrix.indices,
        weights=matrix.data / 2 if mirrored else matrix.data.astype(float, copy=False),
        notes=(*edges.notes, *notes),
    )
    return merged, mirrored


def _summed_by_direction(edges: Edges, index_type: type) -> sparse.csr_array:
    """A sparse matrix with the total weight of each pair, as listed each way round.

    An arc from a to b is at [a, b]. An undirected pair with a < b is at [a, 2b] if listed as "a b"
    and at [a, 2b + 1] if as "b a", so that its two directions are stored side by side.
    """
    rows: np.ndarray = edges.sources.astype(index_type, copy=False)
    columns: np.ndarray = edges.targets.astype(index_type, copy=False)
    if not edges.directed:
        backward = edges.sources > edges.targets
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
        columns <<= 1
        columns |= backward
    values = np.ones(rows.size, np.int32) if edges.weights is None else edges.weights
    return sparse.coo_array((values, (rows, columns)), shape=(edges.n, 2 * edges.n)).tocsr()


def _directions_agree(matrix: sparse.csr_array) -> bool:
    """Whether each row's entries come in equal twos, as when every pair is listed both ways."""
    if (matrix.indptr & 1).any():
        return False
    return np.allclose(matrix.data[::2], matrix.data[1::2], rtol=_WEIGHT_TOLERANCE, atol=0)


def _add_up_directions(matrix: sparse.csr_array) -> None:
    """In place, add the entries in columns 2b and 2b + 1 into column b."""
    matrix.indices >>= 1
    matrix.has_canonical_format = False
    matrix.sum_duplicates()


def _merge_notes(edges: Edges, n_pairs: int, listed_both_ways: int, mirrored: bool) -> list[str]:
    """What merging the rows of `edges` into so many pairs has done."""
    notes: list[str] = []
    pairs = count(n_pairs, "arc" if edges.directed else "pair")
    if mirrored:
        notes.append("every pair is listed in both directions, and counts once")
    elif listed_both_ways:
        notes.append(
            Message(
                f"{listed_both_ways:,} of {pairs} listed in both directions, which are added up; "
                "set ",
                Argument("directed"),
                " if a row is a one-way contact",
            )
        )
    rows_without_repeats = 2 * n_pairs if mirrored else n_pairs
    if edges.sources.size > rows_without_repeats:
        how = "counted" if edges.weights is None else "added up"
        notes.append(f"{count(edges.sources.size, 'row')} {how} into {pairs}")
    return notes


def _without_loops_or_zeros(edges: Edges) -> Edges:
    dropped = edges.sources == edges.targets
    notes = []
    if loops := int(np.count_nonzero(dropped)):
        notes.append(f"{count(loops, 'self-loop')} dropped")
    if edges.weights is not None and not edges.weights.all():
        dropped |= edges.weights == 0
        if zeros := int(np.count_nonzero(dropped)) - loops:
            notes.append(f"{count(zeros, 'row')} of weight 0 dropped")
    if not notes:
        return edges
    kept = ~dropped
    return edges._replace(
        sources=edges.sources[kept],
        targets=edges.targets[kept],
        weights=None if edges.weights is None else edges.weights[kept],
        notes=(*edges.notes, *notes),
    )
