"""Warnings that a list of edges may be something other than it was read as."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.headings import is_group, paired_columns
from epigraph.io.networks.edge_attributes import first_codes
from epigraph.io.networks.parsed_graph import MEMBERSHIPS
from epigraph.io.tables import cells
from epigraph.io.tables.ids import IdColumns, joint_title
from epigraph.io.tables.table import Table
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message
from epigraph.model import Edges

_HOUSEHOLD_STEM = re.compile(r"(h|hh|house|household|family)(id)?")

# A short list may be sorted, and have few ids in both columns, by chance.
_MIN_ROWS_FOR_TIMES = 50
_MIN_DISTINCT_TIMES = 21
_MAX_TIMES_AMONG_IDS = 0.05
"""The share of a column of times that may equal an id in the other column by coincidence."""

_NOBODY_WORDS = ("na", "n/a", "n.a.", "<na>", "nan", "null", "none", "missing", "unknown", "unk")
_NOBODY_LABELS = frozenset(
    {spell(word) for word in _NOBODY_WORDS for spell in (str.lower, str.upper, str.title)}
    | {"NaN", "?", "??", "-", "--", "–", ".", "\\N", "-1", "-9", "-99", "-999", "-9999"}
) - {"Na", "Nan"}  # which are names
"""Labels that often stand for nobody, or for someone unknown."""
_MAX_NEGATIVE_CODES = 3
"""More negative ids than this are taken to be real ones."""
_MAX_TUPLES_LISTED = 10


def warn_if_counts_first(table: Table, edges: Edges) -> None:
    """Warn if the first row may be the numbers of people and of pairs, as some programs write."""
    labels: Any = edges.labels
    people = labels[edges.sources[0]]
    pairs = labels[edges.targets[0]]
    # The other rows would then list each pair once, or once in each direction.
    if not isinstance(pairs, int) or len(table) - 1 not in (pairs, 2 * pairs) or pairs < 2:
        return
    # They would name all those people, or some of the people numbered up to there.
    others = np.union1d(edges.sources[1:], edges.targets[1:])
    if others.size == people or (others.size < people and labels[others[-1]] <= people):
        line = table.sample[0].line
        table.text.warn(
            f"line {line} is read as a contact between {people} and {pairs}, but it may be the "
            "numbers of people and pairs. If so, give ",
            Argument("skip", line),
            "; if not, ",
            Argument("header", False),
        )


def warn_if_ends_are_not_people(
    table: Table, edges: Edges, ends: list[IdColumns], kept: np.ndarray | None
) -> None:
    """Warn if a column that was taken for people looks like groups, times or part of an id.

    `kept` marks the rows that `edges` holds, unless it holds them all.
    """
    if len(ends[0]) > 1:
        return
    (source,), (target,) = ends
    groups = [k for k in (source, target) if is_group(table.headings[k])]
    if len(groups) == 1:
        table.text.warn(table.title(groups[0]), " names places or groups, so ", MEMBERSHIPS)
    if edges.sources.size >= _MIN_ROWS_FOR_TIMES and isinstance((edges.labels or [0])[0], int):
        sides = (source, edges.sources, edges.targets), (target, edges.targets, edges.sources)
        for column, own, other in sides:
            if _looks_like_times(own, other):
                table.text.warn(
                    f"{table.title(column)} only rises and shares almost no id with the other "
                    "end, as times do; check that it holds people"
                )
    _warn_if_ids_count_within_households(table, edges, {source, target}, kept)


def _warn_if_ids_count_within_households(
    table: Table, edges: Edges, ends: set[int], kept: np.ndarray | None
) -> None:
    """Surveys of households may number the members of each from 1."""
    for stem, columns in paired_columns(table.headings).items():
        if not _HOUSEHOLD_STEM.fullmatch(stem) or not ends.isdisjoint(columns):
            continue
        words, codes = table.factorize_together(*columns)
        households = np.column_stack(codes)
        if kept is not None:
            households = households[kept]
        households = np.where(np.isin(words, list(cells.MISSING))[households], -1, households)
        people = np.column_stack([edges.sources, edges.targets]).ravel()
        # Either order of the two columns may be the source's and the target's.
        orders = (households.ravel(), households[:, ::-1].ravel())
        conflicts = (first_codes(people, order, edges.n)[1] for order in orders)
        if all(conflicts):
            table.text.warn(
                f"the same id occurs in several households of {joint_title(table, columns)}, and "
                "is read as one person. If ids count within each household, name a person by "
                "both: ",
                Argument("columns", ("HOUSEHOLD1+ID1", "HOUSEHOLD2+ID2")),
            )


def _looks_like_times(own: np.ndarray, other: np.ndarray) -> bool:
    """Whether one end of the edges never falls, and has almost no id in common with the other."""
    # The first rows nearly always settle it, at no cost in a long file.
    if (np.diff(own[:1000]) < 0).any() or (np.diff(own) < 0).any():
        return False
    distinct = own[np.diff(own, prepend=-1) > 0]
    if distinct.size < _MIN_DISTINCT_TIMES:
        return False
    return bool(np.isin(distinct, other, kind="table").mean() < _MAX_TIMES_AMONG_IDS)


def warn_if_labels_mean_nobody(text: Text, edges: Edges) -> None:
    """Warn of a label such as NA or −1 that links people who may never have met."""
    labels: Any = edges.labels
    suspects = _labels_like_nobody(labels)
    if 2 * len(suspects) >= len(labels):  # then they are just how these people are named
        return
    hubs = []
    for label in suspects:
        k = labels.index(label)
        linked = np.union1d(edges.targets[edges.sources == k], edges.sources[edges.targets == k])
        if linked.size > 1:
            hubs.append(f"{show(label)} links {count(linked.size, 'person', 'people')}")
        else:
            text.notes.append(
                Message(f"{show(label)} is a person, unless ", Argument("missing", _codes([label])))
            )
    if hubs:
        text.warn(
            f"{' and '.join(hubs)}, but may only stand for nobody, or for someone unknown. To "
            "skip such contacts, give ",
            Argument("missing", _codes(suspects)),
        )


def _codes(labels: list[Any]) -> list[Any]:
    """Some labels as `missing` takes them: of an id in several columns, just the codes."""
    if not isinstance(labels[0], tuple):
        return labels
    parts = dict.fromkeys(part for label in labels for part in label)
    return [part for part in parts if str(part) in _NOBODY_LABELS]


def _labels_like_nobody(labels: Sequence[Any]) -> list[Any]:
    if not labels:
        return []
    if isinstance(labels[0], tuple):
        suspects = [label for label in labels if not _NOBODY_LABELS.isdisjoint(map(str, label))]
        return suspects[:_MAX_TUPLES_LISTED]
    if not isinstance(labels[0], int):
        return sorted(_NOBODY_LABELS.intersection(labels))
    ids = sorted(labels)
    negative = [k for k in ids[: _MAX_NEGATIVE_CODES + 1] if k < 0]
    suspects = negative if len(negative) <= _MAX_NEGATIVE_CODES else []
    # A code such as 999 stands far above every real id, if there are enough of those to tell.
    if len(ids) > 5 and re.fullmatch("999+", str(ids[-1])) and ids[-1] > 2 * ids[-2]:
        suspects.append(ids[-1])
    return suspects
