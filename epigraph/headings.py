"""Find the columns of a table by their headings, in a file or a DataFrame."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.display import show

_END_WORDS = (
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("i", "j"),
    ("u", "v"),
    ("ego", "alter"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("infector", "infectee"),
    ("fromnodeid", "tonodeid"),
)
_STEMS = ("id", "node", "nodeid", "v", "vertex", "person", "name", "individual", "user", "actor")
END_NAMES = (
    *(
        (form.format(first), form.format(second))
        for first, second in _END_WORDS
        for form in ("{}", "{}id", "id{}", "{}node", "node{}", "{}name")
    ),
    *(
        (stem + first, stem + second)
        for stem in _STEMS
        for first, second in (("1", "2"), ("a", "b"))
    ),
)
"""The pairs of headings that name an edge's two ends, as `heading_key` spells them."""
_FALLBACK_END_NAMES = (
    ("tail", "head"),
    ("p1", "p2"),
    ("actor", "recipient"),
    ("actor", "receiver"),
    ("ind1", "ind2"),
)
"""Pairs that count only in a table with none of the above. The left column is then the source."""
_SIDE_MARKS = (
    ("1", "2"),
    ("a", "b"),
    ("i", "j"),
    ("x", "y"),
    ("u", "v"),
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("ego", "alter"),
    ("sender", "receiver"),
)
"""The prefixes or suffixes that say which of an edge's two people a column describes."""
_TIME = re.compile(
    r"t|ts|day|when|onset|terminus|begin|start|end|(start|end|contact|unix)?"
    r"(time|date|datetime)(s|stamps?|step|set|start|end)?"
)
_GROUP = re.compile(
    r"(room|place|location|venue|site|building|ward|class|classroom|school|workplace|office|team|"
    r"group|club|event|household|hh|house|home|family)(id|name|no|number)?"
)
WEIGHT_NAMES = {"weight", "weights", "edgeweight", "w"}
"""The headings that name an edge's weight."""
_MAX_HEADINGS_LISTED = 20


def heading_key(heading: Any) -> str:
    """A column's heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(heading).casefold())


def end_columns(headings: Sequence[Any]) -> tuple[int, int] | None:
    """The positions of the source and target columns, if just one pair of headings names them."""
    keys = [heading_key(heading) for heading in headings]
    present = set(keys)
    found: set[tuple[str, ...]] = {pair for pair in END_NAMES if present.issuperset(pair)}
    # Beside a p3, the columns p1 and p2 are the start of a series and not two ends.
    if not found and present.isdisjoint(("p3", "ind3")):
        fallbacks = [pair for pair in _FALLBACK_END_NAMES if present.issuperset(pair)]
        found = {tuple(sorted(pair, key=keys.index)) for pair in fallbacks}
    if len(found) != 1:
        return None
    [(source, target)] = found
    if keys.count(source) > 1 or keys.count(target) > 1:
        return None
    return keys.index(source), keys.index(target)


def paired_columns(headings: Sequence[Any]) -> dict[str, tuple[int, int]]:
    """The columns that come in twos, by their common stem: role_1 and role_2 give "role"."""
    position = {heading_key(heading): k for k, heading in enumerate(headings)}
    pairs = {}
    for first, second in _SIDE_MARKS:
        for key, k in position.items():
            before = key.removesuffix(first)
            after = key.removeprefix(first)
            for stem, partner in ((before, before + second), (after, second + after)):
                if stem and stem != key and partner in position:
                    pairs[stem] = k, position[partner]
    return pairs


def is_time(heading: Any) -> bool:
    """Whether a heading names the time of a contact."""
    return bool(_TIME.fullmatch(heading_key(heading)))


def is_group(heading: Any) -> bool:
    """Whether a heading names a place or a group of people."""
    return bool(_GROUP.fullmatch(heading_key(heading)))


def find_column(headings: Sequence[Any], wanted: Any) -> int:
    """The position of a column given by heading or by position.

    The text of its `LookupError` is a clause without a full stop, for the caller's own message.
    """
    if isinstance(wanted, int | np.integer) and not isinstance(wanted, bool):
        if 0 <= wanted < len(headings):
            return int(wanted)
        raise LookupError(f"there is no column {wanted}; they count from 0 to {len(headings) - 1}")
    if not isinstance(wanted, str):
        raise LookupError(f"a column is a heading or a position from 0, not {show(wanted)}")
    found = [k for k, heading in enumerate(headings) if heading == wanted]
    if not found and (key := heading_key(wanted)):
        found = [k for k, heading in enumerate(headings) if heading_key(heading) == key]
    if len(found) > 1:
        raise LookupError(f"columns {found} are all called {wanted!r}; give a position")
    if found:
        return found[0]
    if not any(headings):
        raise LookupError(f"no header names a column {wanted!r}; give its position, from 0")
    listed = ", ".join(map(show, headings[:_MAX_HEADINGS_LISTED]))
    raise LookupError(f"there is no column {wanted!r}; the columns are {listed}")
