"""Parse a table's rows with pandas, without making a Python object of each cell."""

import io
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from epigraph.errors import library_warnings_ignored

PIECE_BYTES = 2**22
"""The size of the pieces of a large file that threads parse at the same time."""
_MAX_THREADS = 8
_MAX_FIXED_WIDTH = 64
"""Longer cells are kept as objects: at a fixed width, every cell costs as much as the longest."""


class RowParserError(Exception):
    """A row has too many cells, or an open quotation mark. `Table` finds out which, and where."""


class RowParser(NamedTuple):
    """The rows of a table: `data` from `start` on, with at most `width` cells each."""

    data: bytes
    start: int
    separator: str
    width: int

    def columns(
        self, text_lengths: dict[int, int], only: int | None = None
    ) -> dict[int, np.ndarray | None]:
        """All columns, or `only` one.

        Those in `text_lengths`, which gives the length of a typical cell, come as bytes. The
        others come as numbers, or as None if some cell is not one.
        """
        import pandas as pd

        # A multiple of eight bytes, as `cells.factorize` needs, with at least one to spare.
        widths = {k: 8 * (length // 8 + 1) for k, length in text_lengths.items()}
        try:
            pieces = self._in_pieces(partial(self._parse_piece, widths=widths, only=only))
        except pd.errors.ParserError as error:
            raise RowParserError(str(error)) from None
        return {k: _concatenated([piece[k] for piece in pieces]) for k in pieces[0]}

    def _parse_piece(
        self, piece: io.BytesIO, widths: dict[int, int], only: int | None
    ) -> dict[int, np.ndarray | None]:
        """Parse some rows, again and again until the columns of text are wide enough."""
        start = piece.tell()
        columns = self._read(piece, widths, only)
        # A cell that fills its width may have been cut short.
        while too_narrow := [k for k in widths if _fills_width(columns[k])]:
            widths = {k: 2 * width if k in too_narrow else width for k, width in widths.items()}
            piece.seek(start)
            columns = self._read(piece, widths, only)
        return {k: cells if k in widths else _as_numbers(cells) for k, cells in columns.items()}

    def _in_pieces(self, parse: Callable[[io.BytesIO], Any]) -> list[Any]:
        """The results of `parse` for consecutive pieces of the rows."""
        data = self.data
        # Threads can share a large file, but only if it has no quotes, so that every line is a row.
        if len(data) < 2 * PIECE_BYTES or b'"' in data:
            whole = io.BytesIO(data)
            whole.seek(self.start)
            return [parse(whole)]
        rough_cuts = range(self.start + PIECE_BYTES, len(data) - PIECE_BYTES, PIECE_BYTES)
        cuts = [self.start, *(data.find(b"\n", cut) + 1 for cut in rough_cuts), len(data)]
        with ThreadPoolExecutor(min(_MAX_THREADS, os.cpu_count() or 1)) as pool:
            return list(pool.map(lambda a, b: parse(io.BytesIO(data[a:b])), cuts, cuts[1:]))

    def _read(self, piece: io.BytesIO, widths: dict[int, int], only: int | None) -> dict[int, Any]:
        """One pass of pandas, with the columns in `widths` as so many bytes each."""
        import pandas as pd

        read = partial(
            pd.read_csv,
            piece,
            sep=r"\s+" if self.separator == " " else self.separator,
            header=None,
            index_col=False,
            na_filter=False,
            skipinitialspace=True,
        )
        # Of a first row that is too long, pandas would drop the end with only a warning. One
        # surplus cell is allowed if it is empty in every row, as after a closing separator.
        surplus = 0
        if only is None:
            start = piece.tell()
            with suppress(pd.errors.EmptyDataError):
                surplus = max(read(nrows=1, dtype=np.dtype("S1")).shape[1] - self.width, 0)
            piece.seek(start)
        # Given a type's name, pandas looks it up in a way that is not safe across threads.
        types = {
            k: np.dtype(f"S{x}" if x <= _MAX_FIXED_WIDTH else object) for k, x in widths.items()
        }
        with library_warnings_ignored():  # about a column of numbers, then text
            frame = read(
                names=range(self.width + surplus),
                usecols=None if only is None else [only],
                dtype=types | {self.width: np.dtype("S1")} if surplus else types,
            )
        if surplus > 1 or (surplus and (frame.pop(self.width) != b"").any()):
            raise RowParserError(f"a row has more than {self.width} cells")
        found = {k: frame[k].to_numpy() for k in frame}
        for k, width in widths.items():
            if width > _MAX_FIXED_WIDTH:
                found[k] = np.array([cell.encode() for cell in found[k]], dtype=object)
            else:  # older versions of pandas turn the bytes into objects
                found[k] = np.ascontiguousarray(found[k], dtype=f"S{width}")
        return found


def _fills_width(cells: np.ndarray) -> bool:
    """Whether some cell of a fixed width uses its last byte."""
    width = cells.itemsize
    return cells.dtype.kind == "S" and bool(cells.view(np.uint8)[width - 1 :: width].any())


def _as_numbers(cells: np.ndarray) -> np.ndarray | None:
    """A parsed column, in 32 bits if it is integers that fit; None if it is not numbers."""
    if not cells.size:
        return np.empty(0, np.int32)
    if cells.dtype.kind == "i" and cells.min() >= -(2**31) and cells.max() < 2**31:
        return cells.astype(np.int32)
    return cells if cells.dtype.kind in "if" else None


def _concatenated(parts: list[Any]) -> np.ndarray | None:
    return None if any(part is None for part in parts) else np.concatenate(parts)
