"""Drawings of a contact graph: the outbreak on it, and the sets of one person."""

from collections.abc import Hashable, Iterable
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from epigraph.errors import ModelError
from epigraph.graph import ContactGraph
from epigraph.messages import Argument, Caller, InPython, Message, Part
from epigraph.model import checks
from epigraph.plot import canvas, layout
from epigraph.plot.drawing import HOLLOW, Colouring, Role, draw

# Beyond these, a drawing is too crowded to read.
MOST_PEOPLE = 1000
MOST_ARCS = 3000


def require_graph(caller: str, graph: ContactGraph) -> None:
    """Check a function's `graph` argument."""
    wanted = "a ContactGraph, from eg.contact_graph(model) or runs.graph(k)"
    canvas.require_type(caller, "graph", graph, ContactGraph, wanted)


def _require_legible(caller: str, people: int, arcs: int, advice: Part) -> None:
    if people > MOST_PEOPLE or arcs > MOST_ARCS:
        raise ModelError(
            Caller(caller),
            f"{people:,} people and {arcs:,} arcs are too many to draw; the limit is "
            f"{MOST_PEOPLE:,} and {MOST_ARCS:,}.",
            advice,
        )


def contact_graph(
    graph: ContactGraph, *, by: Any = None, labels: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Everyone in a contact graph, marked by their fate, with the arcs of each layer.

    Households or groups are clusters, a circle is a ring, and a plane lattice is a grid. The
    limit is 1,000 people and 3,000 arcs; beyond it, see `surroundings` and `bow_tie`.

    Parameters
    ----------
    graph
        One realisation.
    by
        Each person's group, such as a role or class, as a sequence or a mapping from people. Up to
        20 groups get a colour each, and people never infected are drawn hollow.
    labels
        Whether to name the people; by default if there are at most 40 and there is room.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Households({4: 10}, rate=2.0), eg.Global(rate=1.0))
    >>> ax = eg.plot.contact_graph(eg.contact_graph(model, rng=1))
    """
    caller = "plot.contact_graph"
    require_graph(caller, graph)
    if labels is not None:
        labels = checks.flag(caller, "labels", labels)
    n = graph.model.n
    advice = InPython(
        " Use plot.surroundings(graph, person) or plot.bow_tie(graph), or draw a smaller model."
    )
    _require_legible(caller, n, graph.igraph.ecount(), advice)

    def role(
        label: str, people: Iterable[Hashable], marker: str, fill: str, size: float = 1.0
    ) -> Role:
        positions = np.sort(graph.model.population.positions("plot", "person", people))
        return Role(f"{label} ({positions.size:,})", positions, marker, fill, size)

    initial, isolated = graph.initial, graph.isolated()
    roles = [
        role("Initial infective", initial, "*", canvas.YELLOW, size=1.8),
        role("Infected", graph.infected() - initial, "o", canvas.RED),
        role("Never contacted", isolated, "s", canvas.BLUE, size=0.9),
        role("Others never infected", graph.survivors() - isolated, "o", HOLLOW),
        role("Immune", graph.immune, "X", canvas.PALE),
    ]
    if by is None:
        return draw(ax, graph, np.arange(n), roles, labels)
    # Colour now tells the groups apart, so the legend shows roles in grey, or hollow.
    fills = canvas.GREY, canvas.GREY, HOLLOW, HOLLOW, canvas.GREY
    roles = [role._replace(fill=fill) for role, fill in zip(roles, fills, strict=True)]
    return draw(ax, graph, np.arange(n), roles, labels, _colouring(caller, graph, by))


def _colouring(caller: str, graph: ContactGraph, by: Any) -> Colouring:
    """A colour for each group, in sorted order, and grey for people in none."""
    import pandas as pd

    values = graph.model.population.align(caller, "by", by)
    try:
        codes, groups = pd.factorize(pd.Series(list(values), dtype=object), sort=True)
    except TypeError:
        raise ModelError(
            Caller(caller), Argument("by", by), " must hold a name or number for each person."
        ) from None
    palette = canvas.group_colours(len(groups))
    if len(groups) > len(palette):
        raise ModelError(
            Caller(caller),
            Argument("by"),
            f" has {len(groups):,} groups, and colours can tell {len(palette)} apart. Merge some",
            InPython(", or give None for those that do not matter"),
            ".",
        )
    # People in no group have the code −1, and so take the last name and the last fill.
    names = [*map(canvas.literal, groups), "No group"]
    fills = [*palette[: len(groups)], "#999999"]
    counts = np.bincount(codes % len(names), minlength=len(names))
    entries: list[canvas.LegendEntry] = [
        (Patch(color=fill), f"{name} ({count:,})")
        for name, fill, count in zip(names, fills, counts, strict=True)
        if count
    ]
    return Colouring(to_rgba_array(fills)[codes, :3], entries)


def surroundings(
    graph: ContactGraph,
    person: Hashable,
    *,
    people: int = 60,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One person's susceptibility set and clump; pass `graph.local()` for the local ones.

    Parameters
    ----------
    graph
        One realisation, of any size.
    person
        Whose sets to mark.
    people
        The most people to draw. Of a larger graph, these are the nearest members of the two sets,
        then their neighbours. The legend gives the full size of each set.
    labels, ax
        As for `contact_graph`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import epigraph as eg
    >>> model = eg.Model(eg.Circle(10_000, rate=3.0), eg.Global(rate=1.0))
    >>> ax = eg.plot.surroundings(eg.contact_graph(model, rng=1).local(), 4000)
    """
    caller = "plot.surroundings"
    require_graph(caller, graph)
    centre = graph.model.population.position(caller, "person", person)
    most = checks.whole(caller, "people", people, 1)
    if labels is not None:
        labels = checks.flag(caller, "labels", labels)
    sources = _nearest_first(graph, centre, "in")  # the susceptibility set
    targets = _nearest_first(graph, centre, "out")  # the clump
    shown = np.arange(graph.model.n)
    if graph.model.n > most:
        shown = _neighbourhood(graph, sources[:most].tolist(), targets[:most].tolist(), most)
    arcs = graph.igraph.induced_subgraph(shown.tolist()).ecount()
    _require_legible(caller, shown.size, arcs, Message(" Lower ", Argument("people", most), "."))

    def role(label: str, members: np.ndarray, marker: str, fill: str, size: float = 1.1) -> Role:
        members = members[members != centre]
        drawn = np.intersect1d(members, shown)
        count = f"{members.size:,}"
        if drawn.size < members.size:
            count = f"{drawn.size:,} of {count}"
        return Role(f"{label} ({count})", drawn, marker, fill, size)

    sizes = f"susceptibility set of {sources.size:,}, clump of {targets.size:,}"
    name = canvas.literal(graph.model.people[centre])
    others = np.setdiff1d(shown, np.union1d(sources, targets))
    roles = [
        Role(f"Person {name}", np.array([centre]), "*", canvas.YELLOW, 2.0),
        role("In the susceptibility set only", np.setdiff1d(sources, targets), "v", canvas.SKY),
        role("In the clump only", np.setdiff1d(targets, sources), "^", canvas.RED),
        role("In both", np.intersect1d(sources, targets), "D", canvas.GREEN, 0.85),
        Role("In neither", others, "o", HOLLOW, 0.8),
    ]
    ax = draw(ax, graph, shown, roles, labels)
    ax.set_title(f"Person {name}: {sizes}", fontsize="medium")
    return ax


def _nearest_first(graph: ContactGraph, centre: int, mode: str) -> np.ndarray:
    """Those who reach `centre` (mode "in") or whom it reaches ("out"), in breadth-first order."""
    order, bounds, _ = graph.igraph.bfs(centre, mode=mode)
    return np.array(order[: bounds[-1]])


def _neighbourhood(
    graph: ContactGraph, sources: list[int], targets: list[int], most: int
) -> np.ndarray:
    """Up to `most` people: the nearest members of the two sets in turn, then their neighbours."""
    _, groups, torus, _ = layout.frame(graph.model)
    shown: dict[int, None] = {}  # a set that keeps its order

    def add(people: Iterable[int | None]) -> None:
        for person in people:
            if person is None or person in shown:
                continue
            company = [person]  # or their whole group, if it is small beside the drawing
            if groups and groups.group_sizes[groups.group_of[person]] <= most / 5:
                company = np.flatnonzero(groups.group_of == groups.group_of[person]).tolist()
            if len(shown) + len(company) > most:
                return
            shown.update(dict.fromkeys(company))

    add(chain.from_iterable(zip_longest(sources, targets)))
    add(other for person in list(shown) for other in graph.igraph.neighbors(person))
    if torus:  # fill in the circle or lattice round them, two steps deep
        for _ in range(2):
            add(torus.neighbours(np.array(list(shown), np.int64)).ravel().tolist())
    return np.sort(list(shown))
