"""A file's content as clean UTF-8, with its name for messages and the limits on its size."""

import codecs
import re
import unicodedata
from dataclasses import dataclass, field

from epigraph.errors import InputError, warn
from epigraph.messages import Argument, Message, Part
from epigraph.model import checks

MAX_BYTES = 4 * 10**9
"""The most that a file may hold, once unpacked."""
MAX_EXPANSION = 200
"""How many times its own size an archive may unpack to. Tables reach about 20."""
FREE_BYTES = 10**8
"""Up to this size, any expansion is allowed."""

_MEMORY_PER_BYTE = 6
"""The bytes of memory that are allowed for reading each byte of a table."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code).isalnum()}
"""From the full-width letters and digits of East Asian keyboards to those of ASCII."""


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

    def located(self, message: str, line: int | None = None) -> Message:
        """A message with the file's name, and any line, in front."""
        if line is None:
            return Message(f"{self.name}: ", message)
        return Message(f"{self.name}, {'row' if self.from_sheet else 'line'} {line}: ", message)

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that names the file and the line."""
        return InputError(self.located(message, line))

    def warn(self, *parts: Part) -> None:
        """Warn of something that is allowed, but is probably a mistake. This adds the full stop."""
        warn(self.located(Message(*parts, ".")))

    def note_once(self, note: str) -> None:
        """Add a note about a column, which may be read several times."""
        if note not in self.notes:
            self.notes.append(note)


def check_size(text: Text, size: int, packed: int) -> None:
    """Refuse content that is too large, by itself or for the `packed` bytes that it came from."""
    if size > MAX_BYTES:
        raise text.error(f"the content is over the limit of {MAX_BYTES / 1e9:g} GB.")
    if size > max(FREE_BYTES, MAX_EXPANSION * packed):
        raise text.error(
            f"the archive unpacks to over {MAX_EXPANSION} times its size, which is the limit. "
            "If it really holds data, unpack it first."
        )
    checks.fits_in_memory(
        f"Reading {text.name}", _MEMORY_PER_BYTE * size, "Use a part of the file."
    )


def as_clean_utf8(text: Text, data: bytes, encoding: str | None) -> bytes:
    """The data as UTF-8, with a line feed at the end of every line."""
    # UTF-16 without a byte order mark passes for ASCII, but has NULs among its first bytes.
    if encoding is not None or not data.isascii() or b"\0" in data[:4]:
        data = _normalised(_decoded(text, data, encoding)).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")  # DOS's end-of-file mark, and padding
    if (place := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, place) + 1
        raise text.error("a NUL character: the file is damaged, or is not text.", line)
    if data.startswith(b"```"):  # copied from Markdown
        data = re.sub(rb"(?m)^```\w*$", b"", data)
    return data if data.endswith(b"\n") else data + b"\n"


def _normalised(content: str) -> str:
    """Text in which a name is always the same, however it was typed and wherever it was stored."""
    content = re.sub("[\ufeff\u200b]", "", content)  # byte order marks and zero-width spaces
    content = unicodedata.normalize("NFC", content).replace("\xa0", " ")
    if re.search("[\uff10-\uff5a]", content):
        content = content.translate(_FULL_WIDTH)
        content = re.sub(r"(?<=\d)\uff0e(?=\d)", ".", content)  # a full-width decimal point
    return content


def _decoded(text: Text, data: bytes, encoding: str | None) -> str:
    """Decode as the user or the file says; or else as UTF-8, or failing that as Windows-1252."""
    encoding = encoding or _declared_encoding(data)
    text.encoding = encoding
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise text.error(
            Message(Argument("encoding", encoding), " is unknown; try a name like 'cp1250'.")
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if b"\0" in data and encoding is None:
        raise text.error("this is not a text file or an .xlsx spreadsheet.")
    partly_utf8 = re.search(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2\xef][\x80-\xbf]{2}", data)
    # Western words have few accents in a row; other scripts have nothing else. The five single
    # bytes are those that Windows-1252 leaves undefined.
    other_script = re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data)
    if encoding or partly_utf8 or other_script:
        expected = encoding or "UTF-8 or Windows-1252 throughout"
        problem = f"the text is not {expected}. Save it as UTF-8, or give its "
        raise text.error(Message(problem, Argument("encoding"), "."), line)
    text.notes.append(
        Message(
            "not UTF-8, so read as Windows-1252; give ",
            Argument("encoding"),
            " if names look wrong",
        )
    )
    text.encoding = "cp1252"
    return data.decode("cp1252")


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that the start of a file shows, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}|(\0[^\0]){2}", data):  # every other byte is NUL
        return "utf-16-le" if data[0] else "utf-16-be"
    # A declaration that can be read as ASCII is wrong if it says UTF-16.
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data)
    return declared[1].decode() if declared and b"16" not in declared[1] else None
