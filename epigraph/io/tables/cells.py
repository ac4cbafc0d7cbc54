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

MAX_EXACT_INTEGER = 2**53
"""Beyond this, a float cannot hold every whole number."""

_HASH_MULTIPLIER = 0x9E3779B97F4A7C15
"""2⁶⁴ over the golden ratio, as in Fibonacci hashing. Being odd, it has an inverse modulo 2⁶⁴."""
_SCAN_BYTES = 2**17
"""A piece of a file that fits in the processor's cache."""

_REFORMATTED_ID = re.compile(r"[1-9]\d{0,2}([,. ]\d{3})+|\d+\.0|\d\.\d+E\+\d+")
"""What a spreadsheet makes of an id: 1,234 or 12.0 or 1.23457E+11."""
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")  # 18 digits always fit in 64 bits
# 12.0, 12.0000 or 1.2e+01; but not 12.000, whose point may mark the thousands.
_WHOLE_WITH_POINT = re.compile(
    r"-?(0|[1-9][0-9]{0,17})[.,]0{1,2}|-?\d+\.\d{4,}|-?\d(\.\d+)?[eE][+-]\d\d?"
)


def factorize(columns: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The different cells in some columns, trimmed and sorted, and each column's codes.

    Throughout this subpackage the different cells are called `words`, and a cell's position among
    them is its `code`, so that `words[codes]` is the column. Each word is then interpreted once.

    A column holds bytes: of a fixed width that is a multiple of eight, or as objects.
    """
    import pandas as pd

    cells = np.concatenate(columns)
    hashed = _factorize_by_hash(cells) if cells.dtype.kind == "S" else None
    codes, untrimmed = hashed or pd.factorize(cells.astype(object))
    trimmed = [cell.decode().strip() for cell in untrimmed.tolist()]
    words = sorted(dict.fromkeys(trimmed))
    new_codes = pd.Index(words, dtype=object).get_indexer(pd.Index(trimmed, dtype=object))
    codes = new_codes.astype(np.int32).take(codes)
    return np.array(words, dtype=object), np.split(codes, len(columns))


def _factorize_by_hash(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Factorize fixed-width bytes as integers, with no object for each; None if hashes collide."""
    import pandas as pd

    multiplier = np.uint64(_HASH_MULTIPLIER)
    # Read each cell as blocks of eight bytes, and mix those that are in use into one hash.
    first_block, *later_blocks = cells.view(np.uint64).reshape(cells.size, -1).T
    later_blocks = [block for block in later_blocks if block.any()]
    hashes = first_block
    for block in later_blocks:
        hashes = (hashes ^ (hashes >> np.uint64(29))) * multiplier + block
    # Text fills few of the bits, which pandas' own hash spreads poorly. An odd factor loses none.
    codes, distinct_hashes = pd.factorize(hashes * multiplier)
    if not later_blocks:  # each hash is its cell times the multiplier, so none collide
        inverse = np.uint64(pow(_HASH_MULTIPLIER, -1, 2**64))
        return codes, (distinct_hashes * inverse).view("S8")
    # Keep one cell for each hash, and check that it stands for all the others.
    distinct = np.empty(distinct_hashes.size, cells.dtype)
    distinct[codes] = cells
    return (codes, distinct) if (distinct.take(codes) == cells).all() else None


def faulty_ids(words: np.ndarray) -> list[int]:
    """The positions of the cells that cannot be anyone's id."""
    return [
        k
        for k, word in enumerate(words.tolist())
        if not word or "\n" in word or (word[0] == "#" and SHEET_ERROR.fullmatch(word))
    ]


def label_warnings(labels: Sequence[Any]) -> Iterator[str]:
    """Warnings about different labels that look like typing errors, or a spreadsheet's changes."""
    if not labels or not isinstance(labels[0], str):
        return
    # The test of the first letter only saves time.
    non_numeric = [label for label in labels if label[0].isalpha() or not is_number(label)]
    if 0 < len(non_numeric) <= len(labels) / 4:
        yield f"most labels are numbers, but not {show(non_numeric)}; all are kept as text"
    if len(non_numeric) < len(labels):
        reformatted = list(filter(_REFORMATTED_ID.fullmatch, labels))
        if reformatted:
            yield f"{show(reformatted)} look like ids that a spreadsheet has changed; all stay text"
    if alike := _near_duplicates(non_numeric):
        yield (
            f"{show(alike[0])} differ only in case, spaces or a final stop, and are kept apart "
            f"({count(len(alike), 'such set')} in all)"
        )


def _near_duplicates(labels: list[str]) -> list[list[str]]:
    """The sets of labels that differ only in case, repeated spaces or a final stop."""
    # There may be millions of labels, so they are simplified all at once, as one string.
    together = "\0".join(labels) + "\0"
    simplified = re.sub("  +", " ", together.casefold()).replace(".\0", "\0")
    if simplified == together:
        return []
    keys = simplified.split("\0")[:-1]
    if len(set(keys)) == len(labels):
        return []
    groups = defaultdict(list)
    for key, label in zip(keys, labels, strict=True):
        groups[key].append(label)
    # Single letters differ by case on purpose.
    return [group for key, group in groups.items() if len(group) > 1 and len(key) > 1]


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
    # A float holds 15 digits exactly.
    all_numbers = all(re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", cell) for cell in cells)
    if all_numbers and any(isinstance(label, str) for label in labels):
        numbers = list(map(float, cells))
        return numbers if len(set(numbers)) == len(numbers) else labels
    return labels


def decimal_mark(cells: Sequence[str] | np.ndarray, separator: str) -> tuple[str, int | None]:
    """The decimal mark in a column, and the position of any cell that could mean two numbers."""
    other = {".": ",", ",": "."}
    cells_with = {
        mark: [k for k, cell in enumerate(cells) if mark in cell and re.match(r"[+-]?[\d.,]", cell)]
        for mark in ".,"
    }

    def is_surely_decimal(mark: str) -> bool:
        """Whether a mark ever stands where no thousands separator could."""
        as_thousands = re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other[mark]}]\d+)?")
        return any(not as_thousands.fullmatch(cells[k]) for k in cells_with[mark])

    decimal_marks = [mark for mark in ".," if is_surely_decimal(mark)]
    if len(decimal_marks) == 2:
        return ".", cells_with[","][0]
    if decimal_marks:
        return decimal_marks[0], None
    for mark in ".,":  # only a thousands separator comes twice
        if any(cells[k].count(mark) > 1 for k in cells_with[mark]) and not cells_with[other[mark]]:
            return other[mark], None
    # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
    usual = "," if separator == ";" else "."
    ambiguous = cells_with[other[usual]]
    return usual, ambiguous[0] if ambiguous else None


def as_numbers(cells: Sequence[str] | np.ndarray, decimal: str) -> np.ndarray:
    """Cells as numbers, with NaN for each one that is not a number."""
    import pandas as pd

    thousands_mark = "[, \u202f']" if decimal == "." else "[. \u202f']"
    with_thousands = re.compile(rf"[+-]?[1-9]\d{{0,2}}({thousands_mark}\d{{3}})+([{decimal}]\d+)?")

    def for_pandas(cell: str) -> str:
        if with_thousands.fullmatch(cell):
            cell = re.sub(thousands_mark, "", cell)
        elif decimal == "," and "." in cell:
            return ""
        return cell.replace(decimal, ".").replace("−", "-")

    column = pd.Series([for_pandas(cell) for cell in cells], dtype=object)
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)


def is_non_negative(numbers: np.ndarray) -> np.ndarray:
    """Which numbers are finite and zero or more, as a weight or a rate must be. NaN is not."""
    return (numbers >= 0) & (numbers < np.inf)


def has_padded_numbers(data: bytes, start: int) -> bool:
    """Whether some number is written as 007, +7 or -0, which pandas would read as 7 or 0."""
    # A search for one byte is the faster, and usually spares the search for two.
    if data.find(b"+", start) >= 0 or (data.find(b"-", start) >= 0 and b"-0" in data):
        return True
    if re.match(rb"0\d", data[start : start + 2]):
        return True
    # Look for a 0 with a digit after it, and neither a digit nor a point before it. Subtracting
    # "0" turns the digits into 0 to 9, and wraps all lower bytes round to large values.
    content = np.frombuffer(data, dtype=np.uint8)
    point = (ord(".") - ord("0")) % 256
    for first in range(start, content.size, _SCAN_BYTES):
        piece = content[first : first + _SCAN_BYTES + 2] - np.uint8(ord("0"))
        is_digit = piece < 10
        leading_zero = (piece[1:-1] == 0) & (is_digit[2:] > is_digit[:-2])
        if leading_zero.any() and (leading_zero & (piece[:-2] != point)).any():
            return True
    return False
