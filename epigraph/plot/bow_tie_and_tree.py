"""The shape of one realisation: its bow tie, and who infected whom."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from epigraph.graph import ContactGraph
from epigraph.model import Model, checks
from epigraph.plot import canvas
from epigraph.plot.contact_graphs import require_graph
from epigraph.plot.drawing import layer_styles

if TYPE_CHECKING:
    import networkx as nx

_TOTAL_AREA = 4.0
# The bow tie's full height at its knot, the core, and at the tips of its wings.
_KNOT_HEIGHT = 0.9
_TIP_HEIGHT = 1.7
_MOST_NAMED = 30


def bow_tie(graph: ContactGraph, *, ax: Axes | None = None) -> Axes:
    """The largest strong component between its in- and out-component, with areas to scale.

    Above the threshold, the in-component's share of the people is near the probability of a major
    outbreak, and the out-component's is near its attack rate. The graph may be of any size.

    Parameters
    ----------
    graph
        One realisation.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Global(rate=2.0), n=2000, period=eg.Exponential())
    >>> ax = eg.plot.bow_tie(eg.contact_graph(model, rng=1))
    """
    require_graph("plot.bow_tie", graph)
    n = graph.model.n
    core, reaching, reached = map(len, graph.bow_tie())
    counts = np.array([reaching - core, core, reached - core, n - reaching - reached + core])
    areas = _TOTAL_AREA * counts / n
    # Thin wings are also low, so that they keep their shape.
    scale = min(1.0, np.sqrt(areas[:3].sum() / 2))
    knot = scale * _KNOT_HEIGHT / 2
    tip = scale * _TIP_HEIGHT / 2
    # The left wing runs from a to b, the core on to c, and the right wing to d. Each one's width is
    # its area over its mean height.
    edges = np.cumsum([0, *areas[:3] / [knot + tip, 2 * knot, knot + tip]])
    a, b, c, d = edges - edges[-1] / 2
    # Everyone else is a box beneath.
    half_width = max(d, 1.8)
    box_top = -tip - 0.6
    box_bottom = box_top - areas[3] / (2 * half_width)
    outlines = [
        [(a, tip), (b, knot), (b, -knot), (a, -tip)],
        [(b, knot), (c, knot), (c, -knot), (b, -knot)],
        [(c, knot), (d, tip), (d, -tip), (c, -knot)],
        [
            (-half_width, box_top),
            (half_width, box_top),
            (half_width, box_bottom),
            (-half_width, box_bottom),
        ],
    ]
    regions = [
        ("Only reach the core", canvas.SKY, "//"),
        ("Core: all reach one another", canvas.BLUE, ""),
        ("Only reached from the core", canvas.ORANGE, "\\\\"),
        ("Neither", "#E8E8E8", ""),
    ]

    def share(count: int) -> str:
        return f"{count:,} ({count / n:.1%})"

    ax = canvas.axes(ax)
    entries: list[canvas.LegendEntry] = []
    for outline, (label, colour, hatch), count in zip(outlines, regions, counts, strict=True):
        patch = Polygon(outline, facecolor=colour, edgecolor="black", hatch=hatch, linewidth=0.6)
        patch.set(label=label, visible=bool(count))
        ax.add_patch(patch)
        if count:
            entries.append((patch, f"{label}: {share(count)}"))
    # A bracket above the bow tie, and one below.
    for left, right, side, text in (
        (a, c, 1, f"In-component: {share(reaching)}"),
        (b, d, -1, f"Out-component: {share(reached)}"),
    ):
        heights = side * (tip + np.array([0.06, 0.14, 0.14, 0.06]))
        ax.plot([left, left, right, right], heights, color="black", linewidth=0.8)
        middle = np.clip((left + right) / 2, 1.2 - half_width, half_width - 1.2)
        ax.text(middle, side * (tip + 0.2), text, ha="center", va="bottom" if side > 0 else "top")
    ax.set(xlim=(-half_width - 0.1, half_width + 0.1), ylim=(box_bottom - 0.1, tip + 0.5))
    ax.set_axis_off()
    canvas.legend_below(ax, entries)
    return ax


def transmission_tree(graph: ContactGraph, *, cases: int = 80, ax: Axes | None = None) -> Axes:
    """Who infected whom, when, and in which layer, with a row for each case.

    Parameters
    ----------
    graph
        One realisation.
    cases
        The most cases to draw; of a larger outbreak, the earliest.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({4: 50}, rate=2.0), eg.Global(rate=1.0))
    >>> ax = eg.plot.transmission_tree(eg.contact_graph(model, rng=1), cases=25)
    """
    import networkx as nx

    require_graph("plot.transmission_tree", graph)
    most = checks.whole("plot.transmission_tree", "cases", cases, 1)
    tree = graph.transmission_tree()
    time: dict[Hashable, float] = dict(tree.nodes(data="time"))
    depth = {case: k for k, step in enumerate(nx.topological_generations(tree)) for case in step}
    # Depth breaks ties, so that nobody comes before their infector.
    kept = sorted(tree, key=lambda case: (time[case], depth[case]))[:most]
    # If every infection is at time 0, only generations can spread the tree out.
    instant = not any(time[case] for case in kept) and any(depth[case] for case in kept)
    x: Mapping[Hashable, float] = depth if instant else time
    roots = [case for case in kept if not depth[case]]
    row = _depth_first_rows(tree, roots, kept)

    ax = canvas.axes(ax, (6.4, float(np.clip(2.4 + 0.09 * len(kept), 3, 6.4))))
    star: dict[str, Any] = {"color": canvas.YELLOW, "markeredgecolor": "black", "zorder": 4}
    [marks] = ax.plot([0] * len(roots), [row[case] for case in roots], "*", markersize=11, **star)
    entries: list[canvas.LegendEntry] = [(marks, "Initial infective")]
    entries += _draw_infections(ax, graph.model, list(tree.in_edges(kept, data="layer")), x, row)
    ylabel = f"The first {len(kept):,} of {len(tree):,} cases" if len(tree) > most else "Cases"
    ax.set(xlabel="Generation" if instant else "Time of infection", ylabel=ylabel)
    last = max(x[case] for case in kept) or 1
    ax.set(xlim=(-0.04 * last, 1.04 * last), ylim=(len(kept) * 1.01, -1 - 0.01 * len(kept)))
    named = row if len(row) <= _MOST_NAMED else ()
    ax.set_yticks(range(len(named)), map(canvas.literal, named), fontsize="x-small")
    if instant:
        canvas.whole_ticks(ax.xaxis)
    canvas.legend_inside(ax, entries)
    return ax


def _depth_first_rows(
    tree: "nx.DiGraph", roots: list[Hashable], kept: list[Hashable]
) -> dict[Hashable, int]:
    """A row for each kept case: beneath their infector, and after earlier cases' descendants."""
    rank = {case: k for k, case in enumerate(kept)}
    row: dict[Hashable, int] = {}
    stack = roots[::-1]
    while stack:
        case = stack.pop()
        row[case] = len(row)
        children = [child for child in tree[case] if child in rank]
        stack += sorted(children, key=rank.__getitem__, reverse=True)
    return row


def _draw_infections(
    ax: Axes,
    model: Model,
    infections: list[tuple[Hashable, Hashable, str]],
    x: Mapping[Hashable, float],
    row: Mapping[Hashable, int],
) -> list[canvas.LegendEntry]:
    """Draw a stem down from each infector, and a branch from it to each of their cases.

    `infections` holds (infector, case, layer) in order of time. Return the layers' legend entries.
    """
    stems = {  # an infector's last case is their lowest, and its stem replaces the earlier ones
        infector: [(x[infector], row[infector]), (x[infector], row[case])]
        for infector, case, _ in infections
    }
    ax.add_collection(LineCollection(list(stems.values()), color="#999999", linewidth=0.8))
    marker_size = float(np.clip(250 / len(row), 2, 6))
    entries = []
    for k, (name, (label, _)) in enumerate(layer_styles(model).items()):
        # A layer's branches are one line, broken by NaN, with a marker at the end of each.
        branches = [
            [(x[infector], row[case]), (x[case], row[case]), (np.nan, np.nan)]
            for infector, case, layer in infections
            if layer == name
        ]
        if branches:
            style: dict[str, Any] = canvas.STYLES[k % len(canvas.STYLES)]._asdict()
            style |= {"markevery": (1, 3), "markersize": marker_size, "linewidth": 1}
            [line] = ax.plot(*np.concatenate(branches).T, label=label, **style)
            entries.append((line, label))
    return entries
