"""Print to streams that may be closed or full, or lack the mathematical signs."""

import codecs
import os
import re
import sys
import unicodedata
from contextlib import suppress
from typing import Any

import click

OUT_OF_MEMORY = "The machine ran out of memory; use fewer people or runs."
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_SIGNS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("·×", "*"),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "±": "+/-",
    "→": "->",
    "∞": "infinity",
    "√": "sqrt ",
    "′": "'",
    "⁻": "-",
}


def prepare() -> None:
    """Make the standard streams spell out what their encoding lacks."""
    codecs.register_error("epigraph", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="epigraph")


def _spell_out(error: Any) -> tuple[str, int]:
    text = error.object[error.start : error.end]
    # Three letters in a row are a word in somebody's label, which their names would garble.
    word = re.search(r"[^\W\d_]{3}", text)
    spelt = text if word else "".join(map(_spelling, text))
    return spelt.encode("ascii", "backslashreplace").decode(), error.end


def _spelling(character: str) -> str:
    if letter := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = letter[2].replace("LAMDA", "LAMBDA")
        return name.lower() if letter[1] == "SMALL" else name.title()
    if character in _SIGNS:
        return _SIGNS[character]
    parts = unicodedata.normalize("NFKD", character)  # ő is o and an accent; ₁ is 1
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    return bare if bare and bare.isascii() else character


def one_screen() -> bool:
    """Whether the output and the warnings both go to a terminal."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdout, sys.stderr))


def printable(text: str) -> str:
    """Text in which a user's label cannot steer the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def echo(text: str, *, err: bool = False) -> OSError | None:
    """Print a line. If the stream fails, give it up and return the error."""
    try:
        click.echo(printable(text), err=err)
    except OSError as error:
        abandon(sys.stderr if err else sys.stdout)
        return error
    return None


def abandon(stream: Any) -> None:
    """Send the rest of a stream nowhere, or Python would fail again as it flushes on exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
