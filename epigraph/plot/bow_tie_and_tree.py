"""The shape of one realisation: its bow tie, and who infected whom."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from epigraph.graph import ContactGraph
from epigraph.model import checks
from epigraph.plot import canvas
from epigraph.plot.contact_graphs import require_graph
from epigraph.plot.drawing import layer_looks

_AREA = 4.0
_KNOT, _TIP = 0.9, 1.7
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
    require_graph("bow_tie", graph)
    n = graph.model.n
    core, reaching, reached = map(len, graph.bow_tie())
    counts = np.array([reaching - core, core, reached - core, n - reaching - reached + core])
    areas = _AREA * counts / n
    # Thin wings are also low, so that they keep their shape.
    scale = min(1.0, np.sqrt(areas[:3].sum() / 2))
    knot, tip = scale * _KNOT / 2, scale * _TIP / 2
    edges = np.cumsum([0, *areas[:3] / [knot + tip, 2 * knot, knot + tip]])
    a, b, c, d = edges - edges[-1] / 2
    half, floor = max(d, 1.8), -tip - 0.6
    depth = floor - areas[3] / (2 * half)
    outlines = [
        [(a, tip), (b, knot), (b, -knot), (a, -tip)],
        [(b, knot), (c, knot), (c, -knot), (b, -knot)],
        [(c, knot), (d, tip), (d, -tip), (c, -knot)],
        [(-half, floor), (half, floor), (half, depth), (-half, depth)],
    ]
    parts = [
        ("Only reach the core", canvas.SKY, "//"),
        ("Core: all reach one another", canvas.BLUE, ""),
        ("Only reached from the core", canvas.ORANGE, "\\\\"),
        ("Neither", "#E8E8E8", ""),
    ]

    def share(count: int) -> str:
        return f"{count:,} ({count / n:.1%})"

    ax, key = canvas.axes(ax), []
    for outline, (label, colour, hatch), count in zip(outlines, parts, counts, strict=True):
        patch = Polygon(outline, facecolor=colour, edgecolor="black", hatch=hatch, linewidth=0.6)
        patch.set(label=label, visible=bool(count))
        ax.add_patch(patch)
        key += [(patch, f"{label}: {share(count)}")] * bool(count)
    for left, right, side, text in (
        (a, c, 1, f"In-component: {share(reaching)}"),
        (b, d, -1, f"Out-component: {share(reached)}"),
    ):
        heights = side * (tip + np.array([0.06, 0.14, 0.14, 0.06]))
        ax.plot([left, left, right, right], heights, color="black", linewidth=0.8)
        middle = np.clip((left + right) / 2, 1.2 - half, half - 1.2)
        ax.text(middle, side * (tip + 0.2), text, ha="center", va=("top", "bottom")[side > 0])
    ax.set(xlim=(-half - 0.1, half + 0.1), ylim=(depth - 0.1, tip + 0.5))
    ax.set_axis_off()
    canvas.legend_below(ax, key)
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

    require_graph("transmission_tree", graph)
    most = checks.whole("plot.transmission_tree", "cases", cases, 1)
    tree = graph.transmission_tree()
    time: dict[Hashable, float] = dict(tree.nodes(data="time"))
    depth = {case: k for k, step in enumerate(nx.topological_generations(tree)) for case in step}
    # Depth breaks ties, so that nobody comes before their infector.
    kept = sorted(tree, key=lambda case: (time[case], depth[case]))[:most]
    instant = not any(time[case] for case in kept) and any(depth[case] for case in kept)
    x: dict[Hashable, Any] = depth if instant else time
    rank = {case: k for k, case in enumerate(kept)}
    row: dict[Hashable, int] = {}
    roots = [case for case in kept if not depth[case]]
    stack = roots[::-1]
    while stack:
        case = stack.pop()
        row[case] = len(row)
        stack += sorted((child for child in tree[case] if child in rank), key=rank.__getitem__)[
            ::-1
        ]

    ax = canvas.axes(ax, (6.4, float(np.clip(2.4 + 0.09 * len(kept), 3, 6.4))))
    size = float(np.clip(250 / len(kept), 2, 6))
    star: dict[str, Any] = {"color": canvas.YELLOW, "markeredgecolor": "black", "zorder": 4}
    [marks] = ax.plot([0] * len(roots), [row[case] for case in roots], "*", markersize=11, **star)
    key: list[tuple[Any, str]] = [(marks, "Initial infective")]
    arcs = [(*arc, layer) for *arc, layer in tree.in_edges(kept, data="layer")]
    stems = {source: [(x[source], row[source]), (x[source], row[case])] for source, case, _ in arcs}
    ax.add_collection(LineCollection(list(stems.values()), color="#999999", linewidth=0.8))
    for k, (name, (label, _)) in enumerate(layer_looks(graph.model).items()):
        ends = [[(x[u], row[v]), (x[v], row[v]), (np.nan,) * 2] for u, v, z in arcs if z == name]
        if ends:
            style: dict[str, Any] = canvas.STYLES[k % len(canvas.STYLES)]._asdict()
            style |= {"markevery": (1, 3), "markersize": size, "linewidth": 1, "label": label}
            key.append((ax.plot(*np.concatenate(ends).T, **style)[0], label))
    part = f"The first {len(kept):,} of {len(tree):,} cases" if len(tree) > most else "Cases"
    ax.set(xlabel="Generation" if instant else "Time of infection", ylabel=part)
    last = max(x[case] for case in kept) or 1
    ax.set(xlim=(-0.04 * last, 1.04 * last), ylim=(len(kept) * 1.01, -1 - 0.01 * len(kept)))
    named = row if len(row) <= _MOST_NAMED else ()
    ax.set_yticks(range(len(named)), map(canvas.literal, named), fontsize="x-small")
    if instant:
        canvas.whole_ticks(ax.xaxis)
    canvas.legend_inside(ax, key)
    return ax
