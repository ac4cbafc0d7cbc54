"""How a file is written, and the step that opens it as text."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from epigraph.errors import InputError
from epigraph.io.tables.archives import read_bytes
from epigraph.io.tables.separators import SEPARATORS, is_comment
from epigraph.io.tables.text import Text, as_clean_utf8
from epigraph.io.tables.workbooks import parquet_as_text, sheet_as_text
from epigraph.messages import Argument, Message, Value, joined

ASK_HEADER = Message(
    "Say which with ", Argument("header", True), " or ", Argument("header", False), "."
)
ASK_DECIMAL = Message(
    "Say which with ", Argument("decimal", "."), " or ", Argument("decimal", ","), "."
)

# The first bytes of formats that are not read, and what to tell the user.
_UNSUPPORTED = {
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
        return ", ".join(f"{name}={value!r}" for name, value in self._given())

    def _given(self) -> list[tuple[str, Any]]:
        return [(name, value) for name, value in self._asdict().items() if value is not None]

    def as_note(self) -> Message:
        """The note that ends a reader's notes, such as "read with header=True, separator=','"."""
        return "read with " + joined(", ", (Argument(name, value) for name, value in self._given()))

    def open(self, path: Any) -> Text:
        """The text of a file in this dialect."""
        return read_text(path, self.encoding, self.sheet, self.skip)

    def as_found(self, text: Text, separator: str | None = None, **more: Any) -> "Dialect":
        """The dialect with what a reader has found out, in the words that the options take."""
        if text.from_sheet:
            return self._replace(sheet=text.sheet, **more)
        separator = {"\t": "tab", " ": "space"}.get(separator or "", separator)
        return self._replace(encoding=text.encoding or "utf-8", separator=separator, **more)

    def checked(self, text: Text) -> "Dialect":
        """Check that the options suit the file, and turn a separator's name into its character."""
        marks = {"\\t": "\t"}
        for mark, plural in SEPARATORS.items():
            marks[plural] = marks[plural.removesuffix("s")] = mark
        separator = marks.get(str(self.separator), self.separator)
        if self.header is not None:
            check_true_or_false(text, "header", self.header)
        if self.decimal not in (None, ".", ","):
            raise text.error(Message(Argument("decimal", self.decimal), " must be '.' or ','."))
        if separator is not None and not re.fullmatch(r"[\t !$&*,/:;@^|~]", str(separator)):
            raise text.error(
                Message(Argument("separator", separator), " must be one mark, 'tab' or 'space'.")
            )
        if separator is not None and text.from_sheet:
            raise text.error(
                Message("a spreadsheet has no separator; leave out ", Value(separator), ".")
            )
        if text.headed and self.header is False:
            raise text.error(
                Message(
                    "a Parquet file names its columns; leave out ", Argument("header", False), "."
                )
            )
        return self._replace(separator=separator, header=text.headed or self.header)


def check_true_or_false(text: Text, name: str, value: Any) -> None:
    """Refuse a reader's option that is not a bool."""
    if not isinstance(value, bool):
        raise text.error(
            Message(Argument(name, value), " must be ", Value(True), " or ", Value(False), ".")
        )


def read_text(
    path: Any, encoding: str | None = None, sheet: str | None = None, skip: int | None = None
) -> Text:
    """Read a text file, a spreadsheet or Parquet, packed or not, whatever its name ends in."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(Argument("path", path), " must be the path of a file.")
    text = Text(os.fsdecode(path), skip=skip)
    if skip is not None and (type(skip) is not int or skip < 0):
        raise text.error(
            Message(Argument("skip", skip), " must be a whole number of lines, zero or more.")
        )
    data = read_bytes(text, Path(path).expanduser())
    for start, description in _UNSUPPORTED.items():
        if re.match(start, data):
            raise text.error(f"this is {description}.")

    is_workbook = data.startswith(b"PK\x03\x04")  # any other zip file is unpacked by now
    # Text could start with "PAR1" too. Parquet also ends so, or is plainly binary if cut short.
    is_parquet = data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200])
    text.headed = is_parquet
    text.from_sheet = is_workbook or is_parquet
    if text.from_sheet and encoding is not None:
        raise text.error(
            Message("this file knows its own encoding; leave out ", Value(encoding), ".")
        )
    if is_workbook:
        data = sheet_as_text(text, data, sheet)
    elif sheet is not None:
        raise text.error(
            Message(Argument("sheet", sheet), " was given, but this is not a spreadsheet.")
        )
    elif is_parquet:
        if skip:
            raise text.error(
                Message(
                    "a Parquet file has no lines above its table; leave out ", Argument("skip"), "."
                )
            )
        data = parquet_as_text(text, data)
        text.skip = 0  # so that no title is looked for

    text.data = as_clean_utf8(text, data, encoding)
    if skip:
        text.data = _with_lines_blanked(text.data, skip)
    if not text.data or text.data.isspace():
        if skip:
            raise text.error(Message("nothing is left after ", Argument("skip", skip), "."))
        raise text.error("the file is empty.")
    return text


def _with_lines_blanked(data: bytes, lines: int) -> bytes:
    """Blank the first lines, so that the rest keep their numbers.

    Comments stay, since they may declare a format.
    """
    *above, rest = data.split(b"\n", min(lines, len(data)))
    blanked = [line if is_comment(line.decode()) else b"" for line in above]
    return b"\n".join([*blanked, rest])
