"""Get the bytes of a file, out of any archive that it is in."""

import bz2
import difflib
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from epigraph.display import nearest, show
from epigraph.io.tables.text import MAX_BYTES, Text, check_size

_COMPRESSIONS: dict[bytes, ModuleType] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
"""A pattern for the first bytes of each kind of compressed file, and the module that opens it."""
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_NOT_DATA = re.compile(r"\.|readme|licen[cs]e|meta\.|thumbs\.db", re.IGNORECASE)
"""How the names start of the files that come with the data in an archive."""
_MAX_NESTING = 3
"""The most layers of packing around a file. A .tar.gz has two."""
_CHUNK_BYTES = 2**24
_MAX_MEMBERS_LISTED = 30


def read_bytes(text: Text, path: Path) -> bytes:
    """A file's unpacked content. The path may go on into an archive, as in data.zip/edges.csv."""
    on_disk = next(filter(os.path.isfile, path.parents), path)
    inside = "/".join(path.relative_to(on_disk).parts)
    try:
        return _unpacked(text, _read(text, on_disk), inside)
    except _UNPACKING_ERRORS as error:
        raise text.error(f"the archive is damaged, cut short or locked ({error}).") from None


def _read(text: Text, path: Path) -> bytes:
    try:
        size = path.stat().st_size
        check_size(text, size, size)
        with path.open("rb") as file:
            # A pipe has no size that could be checked beforehand.
            return file.read() if path.is_file() else _read_checked(text, file, MAX_BYTES)
    except FileNotFoundError:
        beside = os.listdir(path.parent) if path.parent.is_dir() else []
        near = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
        advice = f"; did you mean {near[0]!r}?" if near else "."
        raise text.error(f"there is no such file{advice}") from None
    except IsADirectoryError:
        raise text.error("this is a folder; name a file in it.") from None
    except OSError as error:
        raise text.error(f"the file cannot be read ({error.strerror}).") from None


def _read_checked(text: Text, stream: Any, packed: int) -> bytes:
    """All of a stream, with its size checked as it grows, since a declared size may be false."""
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        buffer.write(chunk)
        check_size(text, buffer.tell(), packed)
    return buffer.getvalue()


def _unpacked(text: Text, data: bytes, inside: str) -> bytes:
    """Undo each layer of packing, following the path `inside` through any archives."""
    packed = len(data)
    for _ in range(_MAX_NESTING + 1):
        codec = next((c for start, c in _COMPRESSIONS.items() if re.match(start, data)), None)
        if codec is not None:
            data = _read_checked(text, codec.open(io.BytesIO(data)), packed)
        elif data.startswith(_ZIP_STARTS):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if "xl/workbook.xml" in archive.namelist():  # an .xlsx file, which openpyxl unpacks
                check_size(text, sum(entry.file_size for entry in archive.infolist()), packed)
                break
            if "mimetype" in archive.namelist():
                raise text.error("this is an OpenDocument file; save it as .xlsx or CSV.")
            files = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
            member, inside = _choose_member(text, files, inside)
            check_size(text, archive.getinfo(member).file_size, packed)
            data = _read_checked(text, archive.open(member), packed)
        elif data[257:263] in (b"ustar\0", b"ustar "):  # tar's signature
            with tarfile.open(fileobj=io.BytesIO(data)) as tar:
                member, inside = _choose_member(text, [x.name for x in tar if x.isfile()], inside)
                data = _read_checked(text, tar.extractfile(member), packed)
        else:
            break
    else:
        raise text.error("archives are nested too deep; unpack the file first.")
    if inside:
        raise text.error(f"there is no such file: what comes before {inside!r} is no archive.")
    return data


def _choose_member(text: Text, files: list[str], inside: str) -> tuple[str, str]:
    """The member that a path into the archive starts with, and the rest of that path."""
    paths = {PurePosixPath(name.replace("\\", "/")).as_posix(): name for name in files}
    tables = [path for path in paths if not _NOT_DATA.match(PurePosixPath(path).name)]
    if inside:
        found = [path for path in paths if f"{inside}/".startswith(f"{path}/")]
        if found:
            return paths[found[0]], inside[len(found[0]) + 1 :]
        # A member's folders may be left out, if only one member has that name.
        found = [path for path in paths if path.endswith(f"/{inside}")]
        if len(found) == 1:
            return paths[found[0]], ""
        advice = f"it could be any of {show(found)}." if found else nearest(inside, tables)
        raise text.error(f"the archive has no file {inside!r}; {advice}")
    if not tables:
        raise text.error("the archive holds no data file.")
    if len(tables) > 1:
        more = " and more" if len(tables) > _MAX_MEMBERS_LISTED else ""
        raise text.error(
            f"the archive holds {tables[:_MAX_MEMBERS_LISTED]}{more}. Name the one to "
            f"read as if the archive were a folder: {text.name}/NAME."
        )
    text.notes.append(f"read {tables[0]!r} from the archive")
    return paths[tables[0]], ""
