"""Warnings that an edge list may be something other than it was read as."""

import re
from typing import Any

import numpy as np

from epigraph.headings import is_group, paired_columns
from epigraph.io.networks.edge_attributes import first_values
from epigraph.io.networks.parsed_graph import MEMBERSHIPS
from epigraph.io.tables import cells
from epigraph.io.tables.ids import Columns, titles
from epigraph.io.tables.table import Table
from epigraph.model import Edges


def doubt_counts(table: Table, edges: Edges) -> None:
    """Some programs start a list with the numbers of people and of pairs."""
    labels: Any = edges.labels
    people, pairs = labels[edges.sources[0]], labels[edges.targets[0]]
    if not isinstance(pairs, int) or len(table) - 1 not in (pairs, 2 * pairs) or pairs < 2:
        return
    others = np.union1d(edges.sources[1:], edges.targets[1:])
    if others.size == people or (others.size < people and labels[others[-1]] <= people):
        line = table.sample[0].line
        table.text.doubt(
            f"line {line} is read as a contact between {people} and {pairs}, but it may be the "
            f"numbers of people and pairs. If so, give skip={line} (--skip {line}); if not, "
            "header=False (--no-header)"
        )


def doubt_ends(table: Table, edges: Edges, ends: list[Columns], kept: Any) -> None:
    """Warn if a column that was taken for people looks like groups, times or part of an id."""
    if len(ends[0]) > 1:
        return
    (source,), (target,) = ends
    groups = [k for k in (source, target) if is_group(table.headings[k])]
    if len(groups) == 1:
        table.text.doubt(f"{table.title(groups[0])} names places or groups, so {MEMBERSHIPS}")
    if edges.sources.size >= 50 and isinstance((edges.labels or [0])[0], int):
        sides = (source, edges.sources, edges.targets), (target, edges.targets, edges.sources)
        for column, own, other in sides:
            if _looks_like_times(own, other):
                table.text.doubt(
                    f"{table.title(column)} only rises and shares almost no id with the other "
                    "end, as times do; check that it holds people"
                )
    _doubt_members(table, edges, {source, target}, kept)


def _doubt_members(table: Table, edges: Edges, ends: set[int], kept: Any) -> None:
    """Surveys of households may number the members of each from 1."""
    for stem, homes in paired_columns(table.headings).items():
        if re.fullmatch(r"(h|hh|house|household|family)(id)?", stem) and ends.isdisjoint(homes):
            words, sides = table.texts(*homes)
            codes = np.column_stack(sides)[slice(None) if kept is None else kept]
            codes = np.where(np.isin(words, list(cells.MISSING))[codes], -1, codes)
            # Either order of the two columns may be the source's and the target's.
            people = np.column_stack([edges.sources, edges.targets]).ravel()
            ways = (codes.ravel(), codes[:, ::-1].ravel())
            if all(first_values(people, way, edges.n)[1] is not None for way in ways):
                table.text.doubt(
                    f"the same id occurs in several households of {titles(table, homes)}, and is "
                    "read as one person. If ids count within each household, name a person by "
                    "both: --columns HOUSEHOLD1+ID1,HOUSEHOLD2+ID2, or the same pairs in columns"
                )


def _looks_like_times(own: np.ndarray, other: np.ndarray) -> bool:
    if (np.diff(own[:1000]) < 0).any() or (np.diff(own) < 0).any():
        return False
    distinct = own[np.diff(own, prepend=-1) > 0]
    return distinct.size > 20 and bool(np.isin(distinct, other, kind="table").mean() < 0.05)
