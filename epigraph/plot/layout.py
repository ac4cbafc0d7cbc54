"""Where to draw each person, at least about one unit from the next. Nothing here is random."""

import math
from typing import NamedTuple

import igraph
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epigraph.graph import ContactGraph
from epigraph.model import Circle, Lattice, Layer, Model, Partition, Torus

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_LARGEST_RING = 9
"""Larger groups fill a disc."""
_MOST_EDGES = 400
_MOST_PUSHES = 60
"""The most rounds in which overlapping discs are pushed apart."""
_CANDIDATE_PLACES = 20_000
"""How many places are tried for each connected component."""


class Frame(NamedTuple):
    """The layer that shapes a drawing, and how. Without one, people are placed by their arcs."""

    layer: Layer | None = None
    groups: Partition | None = None
    """The layer, if its groups are drawn as clusters."""
    torus: Torus | None = None
    """The layer, if it is drawn as a ring or a grid."""
    grid: tuple[int, ...] = ()
    """The rows and columns of a plane lattice."""


def frame(model: Model) -> Frame:
    """A circle or plane lattice, or else the finest groups. Any other layer is just its arcs."""
    for layer in model.layers:
        if isinstance(layer, Lattice) and len(layer.shape) <= 2:
            return Frame(layer, torus=layer, grid=layer.shape if len(layer.shape) == 2 else ())
        if isinstance(layer, Circle):
            return Frame(layer, torus=layer)
    partitions = [layer for layer in model.layers if isinstance(layer, Partition)]
    finest = min(partitions, key=lambda layer: layer.group_sizes.max(), default=None)
    return Frame(finest, groups=finest)


def edges(model: Model, people: np.ndarray) -> np.ndarray:
    """The pairs of indices into `people` that the model's fixed networks join, each once.

    There are none if they are too many to draw.
    """
    joined = sparse.csr_array((people.size, people.size))
    for network in model.networks:
        joined = joined + network.adjacency[people][:, people]
    pairs = np.column_stack(sparse.triu(joined + joined.T).nonzero())
    return pairs if len(pairs) <= _MOST_EDGES else pairs[:0]


def positions(graph: ContactGraph, people: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    """Coordinates for `people`, whose positions rise. `arcs` holds pairs of indices into them."""
    _, groups, torus, grid = frame(graph.model)
    if grid:
        rows, columns = map(_without_gaps, np.unravel_index(people, grid), grid)
        return np.column_stack([columns, -rows]).astype(float)
    if torus:
        places = _without_gaps(people, torus.n)
        if people.size == torus.n:
            return _ring(places, torus.n)
        return _ring(places - places.max() / 2, max(places.max() + 3, 36))  # an arch, if short
    if (fixed := edges(graph.model, people)).size:  # so that every run on one network looks alike
        arcs = fixed
    # Each group is a disc; without groups, each person is. Place the discs, then their members.
    labels = groups.group_of[people] if groups else people
    _, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    shapes = [_cluster(size) for size in sizes]
    gap = 0.85 if groups else 0.5
    radii = np.array([np.hypot(*shape.T).max() + gap for shape in shapes])
    points = _disc_centres(group[arcs], radii)[group]
    points[np.argsort(group, kind="stable")] += np.concatenate(shapes)
    return points


def _without_gaps(places: np.ndarray, extent: int) -> np.ndarray:
    """Renumber places on a cycle from the end of its widest gap, with other gaps shrunk to one."""
    taken, which = np.unique(places, return_inverse=True)
    gaps = np.diff(taken, prepend=taken[-1] - extent)
    first = int(gaps.argmax())
    steps = np.roll(np.minimum(gaps, 2), -first)
    return np.roll(np.cumsum(steps) - steps[0], first)[which]


def _ring(places: np.ndarray, slots: int) -> np.ndarray:
    """Coordinates on a ring of so many slots, one unit apart, clockwise from the top."""
    radius = 0.5 / math.sin(math.pi / slots) if slots > 1 else 0.0
    angles = 2 * math.pi * places / slots
    return radius * np.column_stack([np.sin(angles), np.cos(angles)])


def _sunflower(count: int, spacing: float) -> np.ndarray:
    """Evenly spread points, in order of distance from the centre (Vogel 1979)."""
    k = np.arange(count)
    angles = k * _GOLDEN_ANGLE
    return spacing * np.sqrt(k)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def _cluster(size: int) -> np.ndarray:
    """The coordinates of a group's members, round its centre."""
    return _ring(np.arange(size), size) if size <= _LARGEST_RING else _sunflower(size + 1, 0.7)[1:]


def _disc_centres(links: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Centres for discs, with linked ones close together."""
    count = radii.size
    linked = sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    linked = sparse.triu(linked + linked.T, k=1, format="csr")
    n_components, component = csgraph.connected_components(linked, directed=False)
    centres = np.zeros((count, 2))
    component_radii = np.zeros(n_components)
    for k in range(n_components):
        members = np.flatnonzero(component == k)
        if members.size > 1:
            centres[members] = _layout_component(linked[members][:, members], radii[members])
        component_radii[k] = (np.hypot(*centres[members].T) + radii[members]).max()
    # Components go, largest first, to the free place nearest the centre.
    span = 2 * math.sqrt(((component_radii + 0.3) ** 2).sum()) + 2 * component_radii.max()
    places = _sunflower(_CANDIDATE_PLACES, span / math.sqrt(_CANDIDATE_PLACES))
    clearance = np.full(len(places), np.inf)  # from each place to the nearest disc so far
    for k in np.argsort(-component_radii, kind="stable"):
        members = np.flatnonzero(component == k)
        free = clearance >= component_radii[k] + 0.15
        centres[members] += places[free.argmax() if free.any() else clearance.argmax()]
        # The middle of a component is taken too, or a stranger there would seem to belong to it.
        middle = centres[members].mean(axis=0)
        middle_radius = 1.4 * math.sqrt(((centres[members] - middle) ** 2).sum(axis=1).mean())
        taken = [*zip(centres[members], radii[members], strict=True), (middle, middle_radius)]
        for (x, y), radius in taken:
            distance = np.hypot(places[:, 0] - x, places[:, 1] - y) - radius
            np.minimum(clearance, distance, out=clearance)
    return centres


def _layout_component(linked: sparse.csr_array, radii: np.ndarray) -> np.ndarray:
    """The layout of Kamada and Kawai (1989), with overlapping discs then pushed apart."""
    count = radii.size
    network = igraph.Graph(count, np.column_stack(linked.nonzero()).tolist())
    # From a given start, igraph draws no random number.
    from_hub_outwards, _, _ = network.bfs(int(np.argmax(network.degree())))
    start = _sunflower(count, 1.0)[np.argsort(from_hub_outwards)]
    points = np.array(network.layout_kamada_kawai(seed=start.tolist()).coords)
    points += 1e-3 * start / math.sqrt(count)  # discs with the same neighbours may coincide
    points -= points.mean(axis=0)
    wanted = radii[:, None] + radii  # the distance at which two discs touch
    np.fill_diagonal(wanted, 0)
    # Scale to a little more than a tight packing, whose mean square distance from its centre is
    # half the sum of the squared radii. Single people, of radius 0.5, get more space for arcs.
    looseness = 1.15 if radii.max() > 0.5 else 1.2 + 0.7 * min(count / 30, 1)
    points *= looseness * math.sqrt((radii**2).sum() / 2 / (points**2).sum(axis=1).mean())
    z = points @ [1, 1j]
    for _ in range(_MOST_PUSHES):
        apart = z[:, None] - z
        distance = np.abs(apart)
        first, second = np.nonzero(distance < 0.97 * wanted)
        if not first.size:
            break
        push = apart[first, second] * (wanted[first, second] / distance[first, second] - 1)
        np.add.at(z, first, 0.6 * push)
    points = np.column_stack([z.real, z.imag])
    return points - (points.min(axis=0) + points.max(axis=0)) / 2
