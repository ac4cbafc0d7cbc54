"""How a file is written, and the step that opens it as text."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from epigraph.display import show
from epigraph.errors import InputError
from epigraph.io.tables.archives import read_bytes
from epigraph.io.tables.separators import SEPARATORS, is_comment
from epigraph.io.tables.text import Text, cleaned
from epigraph.io.tables.workbooks import parquet_as_text, sheet_as_text

_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or locked Excel file; save it as .xlsx or CSV",
    rb"RD[AX][23]\n|X\n\0\0\0": "R's own format; save it there with write.csv",
    rb"MATLAB \d.\d MAT": "a MATLAB file; save it there with writematrix",
    rb"\x93NUMPY": "a NumPy array; save it with numpy.savetxt",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code; save it as CSV or GraphML",
    rb"\x89HDF": "an HDF5 file; save the table as CSV or Parquet",
    rb"ARROW1\0": "a Feather file; save it as Parquet or CSV",
    rb"SQLite format 3\0": "an SQLite database; save the table as CSV",
}


class Dialect(NamedTuple):
    """How a file is written. Each field is an option of the readers; None leaves it to be found."""

    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip: int | None = None
    format: str | None = None

    def __str__(self) -> str:
        given = self._asdict().items()
        return ", ".join(f"{key}={value!r}" for key, value in given if value is not None)

    def open(self, path: Any) -> Text:
        """The text of a file in this dialect."""
        return read_text(path, self.encoding, self.sheet, self.skip)

    def found(self, text: Text, separator: str | None = None, **more: Any) -> "Dialect":
        """The dialect with what a reader has found out, in the words that the options take."""
        if text.from_sheet:
            return self._replace(sheet=text.sheet, **more)
        separator = {"\t": "tab", " ": "space"}.get(separator or "", separator)
        return self._replace(encoding=text.encoding or "utf-8", separator=separator, **more)

    def checked(self, text: Text) -> "Dialect":
        """The dialect with its separator as a mark, once the options are known to suit the file."""
        words = {word: mark for mark, name in SEPARATORS.items() for word in (name, name[:-1])}
        separator = (words | {"\\t": "\t"}).get(str(self.separator), self.separator)
        if self.header is not None and not isinstance(self.header, bool):
            raise text.error(f"header={show(self.header)} must be True or False.")
        if self.decimal not in (None, ".", ","):
            raise text.error(f"decimal={show(self.decimal)} must be '.' or ','.")
        if separator is not None and not re.fullmatch(r"[\t !$&*,/:;@^|~]", str(separator)):
            raise text.error(f"separator={show(separator)} must be one mark, 'tab' or 'space'.")
        if separator is not None and text.from_sheet:
            raise text.error(f"a spreadsheet has no separator; leave out {separator!r}.")
        if text.headed and self.header is False:
            raise text.error("a Parquet file names its columns; leave out header (--no-header).")
        return self._replace(separator=separator, header=text.headed or self.header)


def read_text(
    path: Any, encoding: str | None = None, sheet: str | None = None, skip: int | None = None
) -> Text:
    """Read a text file, a spreadsheet or Parquet, packed or not, whatever its name ends in."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path={show(path)} must be the path of a file.")
    text = Text(os.fsdecode(path), skip=skip)
    if skip is not None and (type(skip) is not int or skip < 0):
        raise text.error(f"skip={show(skip)} must be a whole number of lines, zero or more.")
    data = read_bytes(text, Path(path).expanduser())
    for mark, kind in _UNREAD.items():
        if re.match(mark, data):
            raise text.error(f"this is {kind}.")
    workbook = data.startswith(b"PK\x03\x04")
    text.headed = data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200])
    text.from_sheet = workbook or text.headed
    if text.from_sheet and encoding is not None:
        raise text.error(f"this file knows its own encoding; leave out {encoding!r}.")
    if workbook:
        data = sheet_as_text(text, data, sheet)
    elif sheet is not None:
        raise text.error(f"sheet={sheet!r} was given, but this is not a spreadsheet.")
    elif text.headed:
        if skip:
            raise text.error("a Parquet file has no lines above its table; leave out skip.")
        data, text.skip = parquet_as_text(text, data), 0
    text.data = cleaned(text, data, encoding)
    if skip:  # Lines keep their numbers, and comments may still declare a format.
        *above, rest = text.data.split(b"\n", min(skip, len(text.data)))
        text.data = b"\n".join([*(line * is_comment(line.decode()) for line in above), rest])
    if not text.data or text.data.isspace():
        raise text.error(f"nothing is left after skip={skip}." if skip else "the file is empty.")
    return text
