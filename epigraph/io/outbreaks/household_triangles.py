"""The triangular table of household final sizes that papers print."""

import re
from collections import Counter

from epigraph.display import show
from epigraph.errors import InputError
from epigraph.io.tables import cells
from epigraph.io.tables.dialect import Dialect
from epigraph.io.tables.separators import Row, first_rows, is_number
from epigraph.io.tables.table import TOTAL
from epigraph.io.tables.text import Text

_DASHES = {"-", "–", "—", "--", ".", "..", "...", "…", "·"}
_POINTED = re.compile(r"[1-9]\d{0,2}\.(?!000)\d{3}")

Counts = Counter[tuple[int, ...]]
"""The number of households for each size and number infected."""


def _label(cell: str) -> int | None:
    """The number in a heading such as "3", "3:", "n = 3" or "3 infected"."""
    if (number := cells.whole_number(cell)) is not None:
        return number if 0 <= number < 10**4 else None
    found = re.fullmatch(r"[A-Za-z_ =.]*?([0-9]{1,4})(\.0)?[A-Za-z :]*", cell)
    return int(found[1]) if found and not re.search(r"\b(or|and|over)\b", cell) else None


def _axis(row: Row, spaced: bool) -> tuple[list[int], bool] | None:
    """The numbers across a triangle's header, and whether a column of totals follows them."""
    headings = row.filled if spaced else row.cells[1:]
    while headings and not headings[-1]:
        headings = headings[:-1]
    totals = bool(headings and TOTAL.fullmatch(headings[-1]))
    labels = [_label(cell) for cell in headings[: len(headings) - totals]]
    while spaced and labels and labels[0] is None:  # the words in the corner
        labels.pop(0)
    numbers = [label for label in labels if label is not None]
    rising = len(numbers) == len(labels) > 1 and numbers == sorted(set(numbers))
    return (numbers, totals) if rising and (spaced or not is_number(row.cells[0])) else None


def read_triangle(text: Text, dialect: Dialect) -> Counts | None:
    """The counts, if the table is a triangle."""
    separator, rows, _ = first_rows(text, dialect.separator, limit=2000)
    margin = min((row.cells.index(row.filled[0]) for row in rows), default=0)
    swap = str.maketrans(".,", ",.") if dialect.decimal == "," else {}
    rows = [Row(line, [cell.translate(swap) for cell in row[margin:]]) for line, row in rows]
    if dialect.decimal is None:  # among counts, 1.100 can only be a thousand and one hundred
        rows = [
            Row(line, [x.replace(".", "") if _POINTED.fullmatch(x) else x for x in row])
            for line, row in rows
        ]
    if dialect.header is not True and (bare := _bare_triangle(text, rows)):
        return bare
    spaced = separator == " "
    for top, row in enumerate(rows[:30] if dialect.header is not False else ()):
        if axis := _axis(row, spaced):
            body = rows[top + 1 :]
            # Bare numbers head a triangle only if the rows below have a label besides.
            bare_row = spaced and all(map(is_number, row.cells))
            if body and not (bare_row and all(len(r.cells) <= len(row.cells) for r in body)):
                return _oriented(text, body, *axis, spaced)
        # Past a row of data, or the header of an ordinary table, no triangle can start.
        alike = all(len(other.cells) == len(row.filled) for other in rows[top : top + 3])
        if alike or all(map(is_number, row.filled)):
            break
    return None


def _bare_triangle(text: Text, rows: list[Row]) -> Counts | None:
    """A triangle with no header: each size, then its households with 0, 1, … size infected."""
    plain = [" ".join(row.filled).rstrip(".") for row in rows]
    # A comma parts two counts, or else marks the thousands of one.
    for texts in (plain, [re.sub(r"(?<=\d),(?=\d{3}\b)", "", each) for each in plain]):
        lines = [re.split(r"[\s,:;]+", each) for each in texts]
        if not all(re.fullmatch("[0-9]+", word) for words in lines for word in words):
            return None
        table = {int(size): [int(word) for word in rest] for size, *rest in lines}
        if len(table) >= max(len(lines), 2) and all(len(table[n]) == n + 1 for n in table):
            text.notes.append("a triangle with a row for each size, and columns from 0 infected")
            return Counter({(size, k): x for size in table for k, x in enumerate(table[size])})
    return None


def _oriented(text: Text, body: list[Row], across: list[int], totals: bool, spaced: bool) -> Counts:
    """Read a triangle whichever way round it fits: nobody has more infected than members."""
    down = [_label(row.cells[0]) for row in body]
    readings, faults = {}, []
    # Sizes start from one, so an axis with a zero counts the infected.
    ways = [way for way, axis in ((True, across), (False, down)) if 0 not in axis] or [True]
    for sizes_across in ways:
        try:
            readings[sizes_across] = _cells(text, body, across, totals, spaced, sizes_across)
        except InputError as error:
            faults.append(error)
    if not readings:
        raise faults[0]
    if len(readings) == 2 and +readings[True] != +readings[False]:
        raise text.error(
            "the triangle could have sizes across or down. Fill its empty corner with dashes."
        )
    sizes_across, counts = readings.popitem()
    where = ("across", "down") if sizes_across else ("down", "across")
    text.notes.append("a triangle with sizes {} and numbers infected {}".format(*where))
    return counts


def _cells(
    text: Text, body: list[Row], across: list[int], totals: bool, spaced: bool, sizes_across: bool
) -> Counts:
    counts: Counts = Counter()
    sums, seen = [0] * len(across), set()
    for line, (first, *values) in body:
        while values and not values[-1]:
            values.pop()
        if TOTAL.fullmatch(first):
            stated = [_count(text, cell, line) for cell in values[: len(across)]]
            if stated and stated != sums:
                raise text.error(
                    f"the totals are {stated}, but the columns add up to {sums}.", line
                )
            continue
        label = _label(first)
        if label is None or label in seen:
            raise text.error(
                f"each row of a triangle starts with a different whole number, not {show(first)}.",
                line,
            )
        seen.add(label)
        total = _count(text, values.pop(), line) if totals and values else None
        keys = [(other, label) if sizes_across else (label, other) for other in across]
        possible = [infected <= size for size, infected in keys]
        if spaced and len(values) == sum(possible):  # spaces cannot mark an empty cell
            given = iter(values)
            values = [next(given) if inside else "" for inside in possible]
        elif any(values[len(across) :]) or (spaced and len(values) != len(across)):
            raise text.error(f"the row has {len(values)} counts, but needs {sum(possible)}.", line)
        values = (values + [""] * len(across))[: len(across)]
        for k, ((size, infected), cell) in enumerate(zip(keys, values, strict=True)):
            if possible[k] and not cell:
                raise text.error(
                    f"no count for {infected} infected of {size}; write 0 for none.", line
                )
            if not possible[k] and cell in cells.MISSING:
                continue
            counts[size, infected] = number = _count(text, cell, line)
            sums[k] += number
            if number and not possible[k]:
                raise text.error(f"{number} households have {infected} infected of {size}.", line)
        if total is not None and total != (added := sum(counts[key] for key in keys)):
            raise text.error(f"the total is {total}, but the row adds up to {added}.", line)
    return counts


def _count(text: Text, cell: str, line: int) -> int:
    if cell in _DASHES:
        return 0
    [number] = cells.as_numbers([cell], ".")
    if not (0 <= number < 2**53 and number == int(number)) or re.fullmatch(r"[1-9]\d*\.000", cell):
        raise text.error(f"{show(cell)} must be a whole number of households, zero or more.", line)
    return int(number)
