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
_WIDEST = 64


class UnevenError(Exception):
    """A row has too many cells, or an open quotation mark."""


class Parser(NamedTuple):
    """The rows of a table: `data` from `start` on, with at most `width` cells each."""

    data: bytes
    start: int
    separator: str
    width: int

    def columns(
        self, texts: dict[int, int], only: int | None = None
    ) -> dict[int, np.ndarray | None]:
        """All columns, or `only` one.

        Those in `texts`, which gives the length of a typical cell, come as bytes. The others come
        as numbers, or as None if some cell is not one.
        """
        sizes = {k: 8 * (length // 8 + 1) for k, length in texts.items()}

        def parse(piece: io.BytesIO) -> dict[int, np.ndarray | None]:
            start, found = piece.tell(), self._read(piece, sizes, only)
            # A cell that fills its width may have been cut short.
            while cut := [k for k in texts if _fills_width(found[k])]:
                piece.seek(start)
                wider = {
                    k: found[k].itemsize * (1 + (k in cut))
                    for k in texts
                    if found[k].dtype.kind == "S"
                }
                found = self._read(piece, dict.fromkeys(texts, 2 * _WIDEST) | wider, only)
            return {k: cells if k in texts else _compact(cells) for k, cells in found.items()}

        import pandas as pd

        try:
            parts = self._in_pieces(parse)
        except pd.errors.ParserError as error:
            raise UnevenError(str(error)) from None
        return {k: _joined([part[k] for part in parts]) for k in parts[0]}

    def source(self) -> io.BytesIO:
        """The rows as a file."""
        source = io.BytesIO(self.data)
        source.seek(self.start)
        return source

    def _in_pieces(self, parse: Callable[[io.BytesIO], Any]) -> list[Any]:
        data = self.data
        # Without quotes every line is a row, so threads can share a large file.
        if len(data) < 2 * PIECE_BYTES or b'"' in data:
            return [parse(self.source())]
        marks = range(self.start + PIECE_BYTES, len(data) - PIECE_BYTES, PIECE_BYTES)
        cuts = [self.start, *(data.find(b"\n", mark) + 1 for mark in marks), len(data)]
        with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
            return list(pool.map(lambda a, b: parse(io.BytesIO(data[a:b])), cuts, cuts[1:]))

    def _read(self, piece: io.BytesIO, sizes: dict[int, int], only: int | None) -> dict[int, Any]:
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
        start, surplus = piece.tell(), 0
        if only is None:
            with suppress(pd.errors.EmptyDataError):
                surplus = max(read(nrows=1, dtype=np.dtype("S1")).shape[1] - self.width, 0)
            piece.seek(start)
        # Given a type's name, pandas looks it up in a way that is not safe across threads.
        types = {k: np.dtype(f"S{x}" if x <= _WIDEST else object) for k, x in sizes.items()}
        with library_warnings_ignored():  # about a column of numbers, then text
            frame = read(
                names=range(self.width + surplus),
                usecols=None if only is None else [only],
                dtype=types | {self.width: np.dtype("S1")} if surplus else types,
            )
        if surplus > 1 or (surplus and (frame.pop(self.width) != b"").any()):
            raise UnevenError(f"a row has more than {self.width} cells")
        found = {k: frame[k].to_numpy() for k in frame}
        for k, size in sizes.items():
            if size > _WIDEST:
                found[k] = np.array([cell.encode() for cell in found[k]], dtype=object)
            else:  # older versions of pandas turn the bytes into objects
                found[k] = np.ascontiguousarray(found[k], dtype=f"S{size}")
        return found


def _fills_width(cells: np.ndarray) -> bool:
    width = cells.itemsize
    return cells.dtype.kind == "S" and bool(cells.view(np.uint8)[width - 1 :: width].any())


def _compact(cells: np.ndarray) -> np.ndarray | None:
    if not cells.size:
        return np.empty(0, np.int32)
    if cells.dtype.kind == "i" and cells.min() >= -(2**31) and cells.max() < 2**31:
        return cells.astype(np.int32)
    return cells if cells.dtype.kind in "if" else None


def _joined(parts: list[Any]) -> np.ndarray | None:
    return None if any(part is None for part in parts) else np.concatenate(parts)
