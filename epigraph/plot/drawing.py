"""People as markers and contacts as arrows, for any part of a contact graph.

Coordinates are in the units of `layout`, in which neighbours are about 1 apart; the sizes of
markers and lines are in points. Where directions matter, a place in the plane is a complex number,
so that multiplying by 1j turns a direction to the left.
"""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from epigraph.graph import ContactGraph
from epigraph.model import Layer, Model, Partition
from epigraph.plot import canvas, layout

HOLLOW = "white"
"""The fill of a role whose markers take a group's colour only on their outline."""

# By default people are named if they are so few, and a unit of the layout is so many points.
_MOST_LABELS = 40
_LEAST_POINTS_FOR_LABELS = 18
# The colours and dashes that local layers take in turn, and those of global layers.
_LOCAL = (("#222222", "-"), (canvas.GREEN, (0, (6, 1, 1, 1))), (canvas.ORANGE, (0, (8, 1.5))))
_GLOBAL = (("#808080", (0, (3, 2))), (canvas.PURPLE, (0, (1, 1.5))), (canvas.SKY, (0, (5, 4))))
_GROUP_COLOUR = "#E8E8E8"
_EDGE_STYLE: dict[str, Any] = {"color": "#DADADA", "linewidth": 0.8}

_Bend = Literal["left", "inward"] | None


class Role(NamedTuple):
    """Some people, and how to mark them."""

    label: str
    people: np.ndarray
    marker: str
    fill: str
    size: float = 1.0


class Colouring(NamedTuple):
    """Colours that take the place of the roles' own. A `HOLLOW` role takes them as outlines."""

    fills: np.ndarray
    """A row of red, green and blue for each person drawn."""
    entries: list[canvas.LegendEntry]


def layer_styles(model: Model) -> dict[str, tuple[str, dict[str, Any]]]:
    """For each layer's name, its entry in a legend and the style of its arcs."""
    styles = {}
    for k, (name, layer) in enumerate(zip(model.layer_names, model.layers, strict=True)):
        choices = _LOCAL if layer.local else _GLOBAL
        rank = sum(other.local == layer.local for other in model.layers[:k])
        color, dashes = choices[rank % len(choices)] if len(model.layers) > 1 else _LOCAL[0]
        label = f"{'Local' if layer.local else 'Global'} contact"
        if layer.has_degrees and not layer.fixed:
            label = "Contact in the random graph"
        if name not in ("global", "configuration"):  # those default names would add nothing
            label += f" ({canvas.literal(name)})"
        styles[name] = label, {"color": color, "linestyle": dashes}
    return styles


def draw(
    ax: Axes | None,
    graph: ContactGraph,
    people: np.ndarray,
    roles: Sequence[Role],
    labels: bool | None,
    colouring: Colouring | None = None,
) -> Axes:
    """Draw some people, and all arcs among them.

    `people` holds their positions in the model, in rising order. `labels` says whether to name
    them; None does so if there is space.
    """
    model = graph.model
    frame = layout.frame(model)
    arcs, arc_layers = _arcs_among(graph, people)
    points = layout.positions(graph, people, arcs)
    roles = [role for role in roles if role.people.size]
    styles = {name: x for name, x in layer_styles(model).items() if (arc_layers == name).any()}

    ax = canvas.axes(ax, canvas.DRAWING)
    entries = list(colouring.entries) if colouring else []
    entries += [(_legend_marker(role), role.label) for role in roles]
    entries += [(Line2D([], [], linewidth=1.2, **style), label) for label, style in styles.values()]
    discs = []
    if frame.groups:
        discs = _group_discs(points, frame.groups.group_of[people])
        ax.add_collection(
            PatchCollection(discs, color=_GROUP_COLOUR, linewidth=0, zorder=0, gid="groups")
        )
        entries.append((Patch(color=_GROUP_COLOUR), _group_label(model, frame.groups)))
    edges = layout.edges(model, people)
    if len(edges):
        ax.add_collection(
            LineCollection(list(points[edges]), zorder=0.5, gid="edges", **_EDGE_STYLE)
        )
        entries.append((Line2D([], [], **_EDGE_STYLE), "Edge with no contact"))
    _set_limits(ax, points, discs)
    canvas.legend_below(ax, entries)

    # Markers and arrowheads are sized to the axes, whose own size is known only now.
    canvas.apply_layout(ax)
    scale = _Scale.of(ax)
    places = points @ [1, 1j]
    for name, (_, style) in styles.items():
        _draw_layer(ax, model, frame, name, places[arcs[arc_layers == name]], style, scale)
    for role in roles:
        members = np.searchsorted(people, role.people)
        colours = colouring.fills[members] if colouring else None
        _draw_role(ax, role, points[members], colours, scale.diameter)
    if labels is None:
        labels = people.size <= _MOST_LABELS and scale.points_per_unit > _LEAST_POINTS_FOR_LABELS
    if labels:
        diameters = np.full(people.size, scale.diameter)
        for role in roles:
            diameters[np.searchsorted(people, role.people)] *= max(1, 0.8 * role.size)
        straight_arcs = arcs if frame.layer is None else arcs[:0]
        _draw_names(ax, places, straight_arcs, model.population.at(people), diameters)
    return ax


class _Scale(NamedTuple):
    """The sizes that follow from how large the axes are."""

    points_per_unit: float
    diameter: float
    """Of a person's marker, in points."""

    @classmethod
    def of(cls, ax: Axes) -> "_Scale":
        unit = ax.bbox.width * 72 / ax.figure.dpi / np.ptp(ax.get_xlim())
        # Markers take about a third of the way to a neighbour; tiny ones take more, to be seen.
        return cls(unit, float(np.clip(0.38 * unit, min(4, 0.9 * unit), 12)))


def _arcs_among(graph: ContactGraph, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The arcs among some people, as pairs of indices into `people`; and each one's layer."""
    subgraph = graph.igraph.induced_subgraph(people.tolist(), implementation="create_from_scratch")
    arcs = np.array(subgraph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    return arcs, np.array(subgraph.es["layer"] if len(arcs) else [], dtype=object)


def _legend_marker(role: Role) -> Line2D:
    outline: dict[str, Any] = {"markeredgecolor": "black", "markeredgewidth": 0.6, "linestyle": ""}
    return Line2D([], [], marker=role.marker, color=role.fill, markersize=7 * role.size, **outline)


def _group_discs(points: np.ndarray, groups: np.ndarray) -> list[Circle]:
    """A disc round the members of each group."""
    discs = []
    for group in np.unique(groups):
        members = points[groups == group]
        centre = members.mean(axis=0)
        discs.append(Circle(centre, np.hypot(*(members - centre).T).max() + 0.5))
    return discs


def _group_label(model: Model, groups: Partition) -> str:
    name = canvas.literal(model.layer_names[model.layers.index(groups)])
    return "Household" if name == "households" else f"Group ({name})"


def _set_limits(ax: Axes, points: np.ndarray, discs: list[Circle]) -> None:
    """Show all the people and discs, to the same scale in both directions, without axis lines."""
    low = points.min(axis=0) - 1
    high = points.max(axis=0) + 1
    for disc in discs:
        low = np.minimum(low, np.subtract(disc.center, disc.radius + 0.1))
        high = np.maximum(high, np.add(disc.center, disc.radius + 0.1))
    # A small or narrow drawing is padded, to 4 units and to half its longer side.
    shortest_side = max(4, 0.5 * (high - low).max())
    padding = np.maximum(shortest_side - (high - low), 0) / 2
    (left, bottom), (right, top) = low - padding, high + padding
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()


def _draw_role(
    ax: Axes, role: Role, points: np.ndarray, colours: np.ndarray | None, diameter: float
) -> None:
    """Mark the people of one role, in its own fill or else in their groups' `colours`."""
    size = diameter * role.size
    if role.marker == "*":  # stars are the people to look for, so they never shrink from sight
        size = max(size, 11)
    outline = min(0.7, diameter / 12)
    style: dict[str, Any] = {"edgecolors": "black", "linewidths": outline, "facecolors": role.fill}
    if colours is not None and role.fill == HOLLOW:
        style |= {"edgecolors": colours, "linewidths": 2.5 * outline}
    elif colours is not None:
        style["facecolors"] = colours
    x, y = points.T
    ax.scatter(x, y, size**2, marker=role.marker, zorder=3 + role.size, label=role.label, **style)


def _draw_layer(
    ax: Axes,
    model: Model,
    frame: layout.Frame,
    name: str,
    ends: np.ndarray,
    style: dict[str, Any],
    scale: _Scale,
) -> None:
    """Draw one layer's arcs as arrows. `ends` has a row of two complex places for each."""
    layer = model.layers[model.layer_names.index(name)]
    shapes_the_drawing = layer is frame.layer
    if shapes_the_drawing and frame.grid:
        ends = _unwrapped(ends)
    width = np.clip(scale.diameter / 9, 0.5, 1.1)
    if not layer.local and len(model.layers) > 1:
        width *= 0.75
    alpha = 0.9 if shapes_the_drawing else np.clip(150 / len(ends), 0.3, 0.9)  # many arcs fade
    zorder = 2 if layer.local else 1
    shafts, heads = _arrows(ends, _bend(frame, layer), scale.diameter / scale.points_per_unit)
    lines = LineCollection(list(shafts), linewidths=width, alpha=alpha, **style)
    lines.set(zorder=zorder, gid=f"arcs of {name}")
    triangles = PolyCollection(list(heads), linewidths=0)
    triangles.set(facecolor=style["color"], alpha=alpha, zorder=zorder)
    ax.add_collection(lines, autolim=False)
    ax.add_collection(triangles, autolim=False)


def _bend(frame: layout.Frame, layer: Layer) -> _Bend:
    """Which way a layer's long arcs bend, to miss the people in between."""
    if frame.torus:
        return "inward"  # which keeps the chords of a ring inside it
    if frame.layer is None or layer is frame.groups:
        return None  # the layout already puts their ends close together
    return "left"  # which parts the two arcs of a pair


def _unwrapped(ends: np.ndarray) -> np.ndarray:
    """An arc that goes round the back of a torus enters from just outside the edge."""
    step = ends[:, 1] - ends[:, 0]
    far = np.abs(step) > 1.5
    ends[far, 0] = ends[far, 1] + step[far] / np.abs(step[far])
    return ends


def _arrows(ends: np.ndarray, bend: _Bend, diameter: float) -> tuple[np.ndarray, np.ndarray]:
    """The vertices of the shafts and of the heads of arrows between pairs of complex places.

    Each shaft is a quadratic Bézier curve. `diameter` is a marker's, in the units of the layout.
    """
    start, end = ends.T[:, :, None]
    step = end - start
    length = np.abs(step)
    control = middle = (start + end) / 2
    if bend:
        side = 1j * step / length
        if bend == "inward":
            points_outward = (middle.conj() * 1j * step).real > 0
            side = np.where(points_outward, -side, side)
        bulge = np.where(length > 1.05, np.maximum(0.12 * length, 0.9), 0)  # none for neighbours
        control = middle + side * bulge

    def curve_at(t: np.ndarray) -> np.ndarray:
        return (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end

    def as_xy(z: np.ndarray) -> np.ndarray:
        return np.stack([z.real, z.imag], axis=-1)

    # The tip stops just outside the marker. The curve's speed at its end turns distances into t.
    speed = 2 * np.abs(end - control)
    head_length = np.minimum(0.62 * diameter, 0.2 * length)
    tip = curve_at(1 - 0.55 * diameter / speed)
    base = curve_at(1 - (0.55 * diameter + head_length) / speed)
    wing = 0.4j * (tip - base)
    shafts = curve_at(np.linspace(0, 1, 17))
    return as_xy(shafts), as_xy(np.hstack([tip, base + wing, base - wing]))


def _draw_names(
    ax: Axes, places: np.ndarray, arcs: np.ndarray, names: Sequence[Hashable], diameters: np.ndarray
) -> None:
    """Put each label on the side that is farthest from other people and from the arcs."""
    # An arc counts as an obstacle a little way out from each of its ends.
    start, end = places[np.concatenate([arcs, arcs[:, ::-1]])].T
    obstacles = np.append(places, start + 0.8 * (end - start) / np.abs(end - start))
    # In order of preference: above, below, right, left, and then the diagonals.
    sides = np.exp(0.25j * np.pi * np.array([2, 6, 0, 4, 1, 3, 5, 7]))
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    for here, name, diameter in zip(places, names, diameters, strict=True):
        crowding = (np.abs(here + 0.5 * sides[:, None] - obstacles) ** -3).sum(axis=1)
        side = sides[crowding.round(6).argmin()]  # rounded, so that ties go by preference
        across, up = (int(np.sign(round(x, 3))) for x in (side.real, side.imag))
        offset = (0.6 * diameter + 1) * side
        ax.annotate(
            canvas.literal(name),
            (here.real, here.imag),
            (offset.real, offset.imag),
            textcoords="offset points",
            ha={-1: "right", 0: "center", 1: "left"}[across],
            va={-1: "top", 0: "center", 1: "bottom"}[up],
            fontsize="x-small",
            path_effects=halo,
            zorder=6,
        )
