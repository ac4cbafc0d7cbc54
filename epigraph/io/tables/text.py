"""A file's content as clean UTF-8, with its name for messages and the limits on its size."""

import codecs
import re
import unicodedata
from dataclasses import dataclass, field

from epigraph.errors import InputError, warn
from epigraph.model import checks

MAX_BYTES = 4 * 10**9
"""The most that a file may hold, once unpacked."""
MAX_EXPANSION = 200
"""How many times its own size an archive may unpack to. Tables reach about 20."""
FREE_BYTES = 10**8
"""Up to this size, any expansion is allowed."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code).isalnum()}


@dataclass
class Text:
    """A file's content as UTF-8 in which every line ends in a line feed."""

    name: str
    data: bytes = b""
    from_sheet: bool = False
    """Whether the content is the cells of a sheet or Parquet file, written out with commas."""
    notes: list[str] = field(default_factory=list)
    """What the user should know about how the file was read."""
    encoding: str | None = None
    sheet: str | None = None
    skip: int | None = None
    """The lines that the user has passed over; no title is then looked for."""
    headed: bool = False
    """Whether the format itself says that the first row holds headings."""

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that names the file and the line."""
        place = "" if line is None else f", {'row' if self.from_sheet else 'line'} {line}"
        return InputError(f"{self.name}{place}: ", message)

    def doubt(self, message: str) -> None:
        """Warn of something that is allowed, but more likely a slip."""
        warn(f"{self.name}: ", message, ".")


def check_size(text: Text, size: int, packed: int) -> None:
    """Refuse content that is too large, by itself or for the `packed` bytes that it came from."""
    if size > MAX_BYTES:
        raise text.error(f"the content is over the limit of {MAX_BYTES / 1e9:g} GB.")
    if size > max(FREE_BYTES, MAX_EXPANSION * packed):
        raise text.error(
            f"the archive unpacks to over {MAX_EXPANSION} times its size, which is the limit. "
            "If it really holds data, unpack it first."
        )
    checks.fits_in_memory(f"Reading {text.name}", 6 * size, "Use a part of the file.")


def cleaned(text: Text, data: bytes, encoding: str | None) -> bytes:
    """The data as UTF-8, with a line feed at the end of every line."""
    if encoding is not None or not data.isascii() or b"\0" in data[:4]:
        # The same name must be the same text, however it was typed and whichever system stored it.
        decoded = re.sub("[\ufeff\u200b]", "", _decoded(text, data, encoding))
        decoded = unicodedata.normalize("NFC", decoded).replace("\xa0", " ")
        if re.search("[\uff10-\uff5a]", decoded):
            decoded = re.sub(r"(?<=\d)\uff0e(?=\d)", ".", decoded.translate(_FULL_WIDTH))
        data = decoded.encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")
    if (place := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, place) + 1
        raise text.error("a NUL character: the file is damaged, or is not text.", line)
    if data.startswith(b"```"):  # copied from Markdown
        data = re.sub(rb"(?m)^```\w*$", b"", data)
    return data if data.endswith(b"\n") else data + b"\n"


def _decoded(text: Text, data: bytes, encoding: str | None) -> str:
    text.encoding = encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise text.error(f"encoding={encoding!r} is unknown; try a name like 'cp1250'.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if b"\0" in data and encoding is None:
        raise text.error("this is not a text file or an .xlsx spreadsheet.")
    partly_utf8 = re.search(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2\xef][\x80-\xbf]{2}", data)
    # Western words have few accents in a row; other scripts have nothing else.
    foreign = re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data)
    if encoding or partly_utf8 or foreign:
        expected = encoding or "UTF-8 or Windows-1252 throughout"
        raise text.error(
            f"the text is not {expected}. Save it as UTF-8, or give its encoding.", line
        )
    text.notes.append("not UTF-8, so read as Windows-1252; give encoding if names look wrong")
    text.encoding = "cp1252"
    return data.decode("cp1252")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}|(\0[^\0]){2}", data):
        return "utf-16-le" if data[0] else "utf-16-be"
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data)
    return declared[1].decode() if declared and b"16" not in declared[1] else None
