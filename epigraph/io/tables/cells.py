"""What the text in a table's cells means: labels and numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from epigraph.display import count, show
from epigraph.io.tables.separators import SHEET_ERROR, is_number

MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>"})
"""How programs write a missing value. Among ids, only those that the user declares are."""

_SPREAD = 0x9E3779B97F4A7C15
_FORMATTED = re.compile(r"[1-9]\d{0,2}([,. ]\d{3})+|\d+\.0|\d\.\d+E\+\d+")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WHOLE_WITH_POINT = re.compile(
    r"-?(0|[1-9][0-9]{0,17})[.,]0{1,2}|-?\d+\.\d{4,}|-?\d(\.\d+)?[eE][+-]\d\d?"
)


def distinct(columns: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The different cells in some columns, trimmed and sorted, and each as positions among them.

    A column holds bytes: of a fixed width that is a multiple of eight, or as objects.
    """
    import pandas as pd

    joined = np.concatenate(columns)
    codes, raw = (joined.dtype.kind == "S" and _hashed(joined)) or pd.factorize(
        joined.astype(object)
    )
    trimmed = [cell.decode().strip() for cell in raw.tolist()]
    words = sorted(dict.fromkeys(trimmed))
    places = pd.Index(words, dtype=object).get_indexer(pd.Index(trimmed, dtype=object))
    return np.array(words, dtype=object), np.split(
        places.astype(np.int32).take(codes), len(columns)
    )


def _hashed(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Factorize fixed-width bytes as integers, with no object for each; None if hashes collide."""
    import pandas as pd

    first, *rest = cells.view(np.uint64).reshape(cells.size, -1).T
    rest = [part for part in rest if part.any()]
    hashes = first
    for part in rest:
        hashes = (hashes ^ (hashes >> np.uint64(29))) * np.uint64(_SPREAD) + part
    # Text fills few of the bits, which pandas' own hash spreads poorly. An odd factor loses none.
    codes, found = pd.factorize(hashes * np.uint64(_SPREAD))
    if not rest:
        return codes, (found * np.uint64(pow(_SPREAD, -1, 2**64))).view("S8")
    raw = np.empty(found.size, cells.dtype)
    raw[codes] = cells
    return (codes, raw) if (raw.take(codes) == cells).all() else None


def faulty_ids(words: np.ndarray) -> list[int]:
    """The positions of the cells that cannot be anyone's id."""
    return [
        k
        for k, word in enumerate(words.tolist())
        if not word or "\n" in word or (word[0] == "#" and SHEET_ERROR.fullmatch(word))
    ]


def likely_slips(labels: Sequence[Any]) -> Iterator[str]:
    """Reasons to doubt that some different labels were meant as they stand."""
    if not labels or not isinstance(labels[0], str):
        return
    odd = [label for label in labels if label[0].isalpha() or not is_number(label)]
    if 0 < 4 * len(odd) <= len(labels):
        yield f"most labels are numbers, but not {show(odd)}; all are kept as text"
    if len(odd) < len(labels) and (dressed := list(filter(_FORMATTED.fullmatch, labels))):
        yield f"{show(dressed)} look like ids that a spreadsheet has changed; all stay text"
    joined = "\0".join(odd) + "\0"
    plain = re.sub("  +", " ", joined.casefold()).replace(".\0", "\0")
    if plain == joined or len(set(keys := plain.split("\0")[:-1])) == len(odd):
        return
    alike = defaultdict(list)
    for key, label in zip(keys, odd, strict=True):
        alike[key].append(label)
    # Single letters differ by case on purpose.
    if twins := [group for key, group in alike.items() if len(group) > 1 and len(key) > 1]:
        yield (
            f"{show(twins[0])} differ only in case, spaces or a final stop, and are kept apart "
            f"({count(len(twins), 'such set')} in all)"
        )


def whole_number(cell: str) -> int | None:
    """The whole number that a label spells, unless it says more, as 007 does."""
    if _WHOLE.fullmatch(cell):
        return int(cell)
    if _WHOLE_WITH_POINT.fullmatch(cell):
        value = Decimal(cell.replace(",", "."))
        # 1.23457E+11 is an id that a spreadsheet has rounded; its last digits are lost.
        if value == int(value) and (int(value.as_tuple().exponent) <= 0 or abs(value) < 10**5):
            return int(value)
    return None


def as_labels(cells: Sequence[str] | np.ndarray) -> list[Any]:
    """Labels as ints if all are whole numbers and that loses nothing; otherwise as text."""
    numbers = []
    for cell in cells:
        if (number := whole_number(cell)) is None:
            return list(cells)
        numbers.append(number)
    return numbers


def as_values(cells: Sequence[str] | np.ndarray) -> list[Any]:
    """Cells as labels, or as numbers if some have decimals and no two would become the same."""
    labels = as_labels(cells)
    plain = all(re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", cell) for cell in cells)
    if plain and any(isinstance(label, str) for label in labels):
        numbers = list(map(float, cells))
        return numbers if len(set(numbers)) == len(numbers) else labels
    return labels


def decimal_mark(cells: Sequence[str] | np.ndarray, separator: str) -> tuple[str, int | None]:
    """The decimal mark in a column, and the position of a cell that could mean two numbers."""
    marked = {
        mark: [k for k, cell in enumerate(cells) if mark in cell and re.match(r"[+-]?[\d.,]", cell)]
        for mark in ".,"
    }
    # A mark is surely decimal if it stands where no thousands separator could.
    sure = {
        mark: any(
            not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d+)?", cells[k])
            for k in marked[mark]
        )
        for mark, other in (".,", ",.")
    }
    if sure["."] and sure[","]:
        return ".", marked[","][0]
    if sure["."] or sure[","]:
        return "." if sure["."] else ",", None
    for mark, other in (".,", ",."):  # only a thousands separator comes twice
        if any(cells[k].count(mark) > 1 for k in marked[mark]) and not marked[other]:
            return other, None
    usual, other = ",." if separator == ";" else ".,"
    return usual, next(iter(marked[other]), None)


def as_numbers(cells: Sequence[str] | np.ndarray, decimal: str) -> np.ndarray:
    """Cells as numbers, with NaN for each one that is not a number."""
    import pandas as pd

    groups = "[, \u202f']" if decimal == "." else "[. \u202f']"
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}({groups}\d{{3}})+([{decimal}]\d+)?")

    def plain(cell: str) -> str:
        if grouped.fullmatch(cell):
            cell = re.sub(groups, "", cell)
        elif decimal == "," and "." in cell:
            return ""
        return cell.replace(decimal, ".").replace("−", "-")

    column = pd.Series([plain(cell) for cell in cells], dtype=object)
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)


def has_padded_numbers(data: bytes, start: int) -> bool:
    """Whether some number is written as 007, +7 or -0, which pandas would read as 7 or 0."""
    if data.find(b"+", start) >= 0 or (data.find(b"-", start) >= 0 and b"-0" in data):
        return True
    if re.match(rb"0\d", data[start : start + 2]):
        return True
    content = np.frombuffer(data, dtype=np.uint8)
    for first in range(start, content.size, 2**17):  # pieces that fit in the processor's cache
        piece = content[first : first + 2**17 + 2] - np.uint8(ord("0"))
        digit = piece < 10
        padded = (piece[1:-1] == 0) & (digit[2:] > digit[:-2])
        if padded.any() and (padded & (piece[:-2] != (ord(".") - ord("0")) % 256)).any():
            return True
    return False
