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
from epigraph.model import checks
from epigraph.plot import canvas, layout
from epigraph.plot.drawing import Colouring, Role, draw

MOST_PEOPLE, MOST_ARCS = 1000, 3000
"""Beyond these, a drawing is a blot."""


def require_graph(caller: str, graph: ContactGraph) -> None:
    """Check a function's `graph` argument."""
    wanted = "a ContactGraph, from eg.contact_graph(model) or runs.graph(k)"
    canvas.require(caller, "graph", graph, ContactGraph, wanted)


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
    require_graph("contact_graph", graph)
    labels = labels if labels is None else checks.flag("plot.contact_graph", "labels", labels)
    n, arcs = graph.model.n, graph.igraph.ecount()
    if n > MOST_PEOPLE or arcs > MOST_ARCS:
        raise ModelError(
            f"plot.contact_graph: {n:,} people and {arcs:,} arcs would be a blot; the limit is "
            f"{MOST_PEOPLE:,} and {MOST_ARCS:,}. Use plot.surroundings(graph, person) or "
            "plot.bow_tie(graph), or draw a smaller model."
        )

    def role(label: str, people: Iterable[Hashable], *looks: str, size: float = 1.0) -> Role:
        positions = np.sort(graph.model.population.positions("plot", "person", people))
        return Role(f"{label} ({positions.size:,})", positions, looks[0], looks[1], size)

    initial, isolated = graph.initial, graph.isolated()
    roles = [
        role("Initial infective", initial, "*", canvas.YELLOW, size=1.8),
        role("Infected", graph.infected() - initial, "o", canvas.RED),
        role("Never contacted", isolated, "s", canvas.BLUE, size=0.9),
        role("Others never infected", graph.survivors() - isolated, "o", "white"),
        role("Immune", graph.immune, "X", canvas.PALE),
    ]
    if by is None:
        return draw(ax, graph, np.arange(n), roles, labels)
    fills = canvas.GREY, canvas.GREY, "white", "white", canvas.GREY
    roles = [role._replace(fill=fill) for role, fill in zip(roles, fills, strict=True)]
    return draw(ax, graph, np.arange(n), roles, labels, _colouring(graph, by))


def _colouring(graph: ContactGraph, by: Any) -> Colouring:
    """A colour for each group, in sorted order, and grey for people in none."""
    import pandas as pd

    values = graph.model.population.align("plot.contact_graph", "by", by)
    try:
        codes, groups = pd.factorize(pd.Series(list(values), dtype=object), sort=True)
    except TypeError:
        raise ModelError(
            f"plot.contact_graph: by={checks.show(by)} must hold a name or number for each person."
        ) from None
    palette = canvas.group_colours(len(groups))
    if len(groups) > len(palette):
        raise ModelError(
            f"plot.contact_graph: by has {len(groups):,} groups, and colours can tell "
            f"{len(palette)} apart. Merge some, or give None for those that do not matter."
        )
    names, fills = [*map(canvas.literal, groups), "No group"], [*palette[: len(groups)], "#999999"]
    counts = np.bincount(codes % len(names), minlength=len(names))
    key: list[tuple[Any, str]] = [
        (Patch(color=fill), f"{name} ({count:,})")
        for name, fill, count in zip(names, fills, counts, strict=True)
        if count
    ]
    return Colouring(to_rgba_array(fills)[codes, :3], key)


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
    require_graph("surroundings", graph)
    centre = graph.model.population.position(caller, "person", person)
    most = checks.whole(caller, "people", people, 1)
    labels = labels if labels is None else checks.flag(caller, "labels", labels)
    sources, targets = (_nearest_first(graph, centre, mode) for mode in ("in", "out"))
    shown = np.arange(graph.model.n)
    if graph.model.n > most:
        shown = _neighbourhood(graph, sources[:most].tolist(), targets[:most].tolist(), most)
    arcs = graph.igraph.induced_subgraph(shown.tolist()).ecount()
    if shown.size > MOST_PEOPLE or arcs > MOST_ARCS:
        raise ModelError(
            f"{caller}: {shown.size:,} people and {arcs:,} arcs would be a blot; the limit is "
            f"{MOST_PEOPLE:,} and {MOST_ARCS:,}. Lower people={most}."
        )

    def role(label: str, members: np.ndarray, marker: str, fill: str, size: float = 1.1) -> Role:
        members = members[members != centre]
        drawn = np.intersect1d(members, shown)
        part = f"{drawn.size:,} of " * (drawn.size < members.size)
        return Role(f"{label} ({part}{members.size:,})", drawn, marker, fill, size)

    sizes = f"susceptibility set of {sources.size:,}, clump of {targets.size:,}"
    name = canvas.literal(graph.model.people[centre])
    others = np.setdiff1d(shown, np.union1d(sources, targets))
    roles = [
        Role(f"Person {name}", np.array([centre]), "*", canvas.YELLOW, 2.0),
        role("In the susceptibility set only", np.setdiff1d(sources, targets), "v", canvas.SKY),
        role("In the clump only", np.setdiff1d(targets, sources), "^", canvas.RED),
        role("In both", np.intersect1d(sources, targets), "D", canvas.GREEN, 0.85),
        Role("In neither", others, "o", "white", 0.8),
    ]
    ax = draw(ax, graph, shown, roles, labels)
    ax.set_title(f"Person {name}: {sizes}", fontsize="medium")
    return ax


def _nearest_first(graph: ContactGraph, centre: int, mode: str) -> np.ndarray:
    order, bounds, _ = graph.igraph.bfs(centre, mode=mode)
    return np.array(order[: bounds[-1]])


def _neighbourhood(
    graph: ContactGraph, sources: list[int], targets: list[int], most: int
) -> np.ndarray:
    """The nearest members of the two sets in turn, and then their neighbours, while room lasts."""
    _, groups, torus, _ = layout.frame(graph.model)
    shown: dict[int, None] = {}

    def add(people: Iterable[int | None]) -> None:
        for person in people:
            if person is None or person in shown:
                continue
            company = [person]
            if groups and groups.group_sizes[groups.group_of[person]] <= most / 5:
                company = np.flatnonzero(groups.group_of == groups.group_of[person]).tolist()
            if len(shown) + len(company) > most:
                return
            shown.update(dict.fromkeys(company))

    add(chain.from_iterable(zip_longest(sources, targets)))
    add(other for person in list(shown) for other in graph.igraph.neighbors(person))
    if torus:
        for _ in range(2):
            add(torus.neighbours(np.array(list(shown), np.int64)).ravel().tolist())
    return np.sort(list(shown))
