"""Values that stand for nobody: those that the user declares, and those that look like it."""

import re
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.io.tables import cells
from epigraph.io.tables.text import Text
from epigraph.model import Edges, checks

_WORDS = ("na", "n/a", "n.a.", "<na>", "nan", "null", "none", "missing", "unknown", "unk")
_PLACEHOLDERS = frozenset(
    {spell(word) for word in _WORDS for spell in (str.lower, str.upper, str.title)}
    | {"NaN", "?", "??", "-", "--", "–", ".", "\\N", "-1", "-9", "-99", "-999", "-9999"}
) - {"Na", "Nan"}  # which are names


class Missing(frozenset[Any]):
    """The values declared missing, as text and as whole numbers. Any brings the empty cell too."""

    @classmethod
    def declared(cls, text: Text, values: Any) -> "Missing":
        """The option `missing`: None, one value or several."""
        if values is None:
            return cls()
        listed = list(values) if checks.is_collection(values) else [values]
        if not all(isinstance(value, str) or checks.is_real(value) for value in listed):
            raise text.error(f"missing={show(values)} must be values, such as ['NA', -1].")
        words = {str(value).strip() for value in listed}
        numbers = {cells.whole_number(word) for word in words} - {None}
        return cls(words | numbers | ({""} if listed else set()))

    @staticmethod
    def advice(values: Sequence[Any]) -> str:
        """How to declare some values, in Python and on the command line."""
        flags = " ".join(f"--missing={shlex.quote(str(value))}" for value in values)
        return f"missing={list(values)} ({flags})"

    def among(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Which labels are missing; -1 is so however it is written."""
        found = (x in self or (type(x) is str and cells.whole_number(x) in self) for x in labels)
        return np.fromiter(found, dtype=bool, count=len(labels))


def renumbered(
    labels: list[Any], columns: Sequence[np.ndarray], missing: Missing
) -> tuple[list[Any], list[np.ndarray]]:
    """The labels that are not missing, and some columns as positions among them, or −1."""
    absent = missing.among(labels)
    places = np.where(absent, -1, np.cumsum(~absent) - 1).astype(np.int32)
    kept = [label for label, gone in zip(labels, absent.tolist(), strict=True) if not gone]
    return kept, [places[column] for column in columns]


def doubt_placeholders(text: Text, edges: Edges) -> None:
    """Warn of a label such as NA or −1 that links people who may never have met."""
    labels: Any = edges.labels
    likely = _likely(labels)
    hubs = {}
    for label in likely if 2 * len(likely) < len(labels) else ():
        k = labels.index(label)
        linked = np.union1d(edges.targets[edges.sources == k], edges.sources[edges.targets == k])
        if linked.size > 1:
            hubs[label] = f"{show(label)} links {count(linked.size, 'person', 'people')}"
        else:
            text.notes.append(f"{show(label)} is a person, unless {Missing.advice([label])}")
    if hubs:
        text.doubt(
            f"{' and '.join(hubs.values())}, but may only stand for nobody, or for someone "
            f"unknown. To skip such contacts, give {Missing.advice(likely)}"
        )


def _likely(labels: Sequence[Any]) -> list[Any]:
    if not labels or isinstance(labels[0], tuple):
        parts = (x for x in labels if not _PLACEHOLDERS.isdisjoint(map(str, x)))
        return list(parts)[:10]
    if not isinstance(labels[0], int):
        return sorted(_PLACEHOLDERS.intersection(labels))
    ids = sorted(labels)
    negative = [k for k in ids[:4] if k < 0]
    # A code such as 999 stands far above every real id.
    nines = len(ids) > 5 and re.fullmatch("999+", str(ids[-1])) and ids[-1] > 2 * ids[-2]
    return negative * (len(negative) < 4) + ids[-1:] * bool(nines)
