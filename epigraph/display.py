"""Values as words, as HTML and as JSON."""

import ast
import difflib
import html
import math
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60


def _is_numpy(value: Any) -> bool:
    """Whether a value is a NumPy array or scalar. The import is too slow for a command's help."""
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, numpy.ndarray | numpy.generic)


def show(value: Any) -> str:
    """A short form of a value for a message."""
    if _is_numpy(value):
        value = (value[:7] if value.ndim else value).tolist()
    if isinstance(value, dict):  # reprlib knows a dict by the name of its class
        value = dict(value)
    return _BRIEF.repr(value)


def closest(word: Any, known: Iterable[str]) -> str | None:
    """The known word that an unknown one is likeliest to be a slip for, if any."""
    spelling = {name.casefold(): name for name in known}
    word = str(word).casefold()
    near = difflib.get_close_matches(word, spelling, n=1)
    if not near and len(word) > 2:
        near = [name for name in spelling if name.startswith(word)]
    return spelling[near[0]] if near else None


def nearest(word: Any, known: Iterable[str]) -> str:
    """The advice that follows an unknown word: the closest known one, or else all of them."""
    known = list(known)
    if (near := closest(word, known)) is not None:
        return f"did you mean {near!r}?"
    return f"the choices are {', '.join(list(dict.fromkeys(known))[:30]) or 'none'}."


def words(value: Any) -> str:
    """A value as a label. A dict is spelt out, as in "Gamma (shape 2, mean 4)"."""
    if isinstance(value, str) and value.startswith("{"):  # as a sweep's folder keeps a dict
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            read = ast.literal_eval(value.replace(", ...}", ", '…': ''}"))
            value = read if read and isinstance(read, dict) else value
    if not isinstance(value, Mapping):
        return str(value)

    def entry(key: Any, item: Any) -> str:
        text = f"{item:.6g}" if isinstance(item, float) else words(item)
        text = f"({text})" if isinstance(item, Mapping) else text
        return f"{key}: {text}" if str(key).isdigit() else f"{key} {text}".strip()

    listed = ", ".join(entry(key, item) for key, item in value.items() if key != "kind")
    kind = str(value.get("kind", "")).rpartition(".")[2]
    return f"{kind} ({listed})" if kind and listed else kind or listed


def count(number: int, one: str, many: str | None = None) -> str:
    """A number with its noun, as in "1 row" and "1,200 rows"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def as_html(parts: Sequence[str | Sequence[Sequence[str]]], align: str = "") -> str:
    """Paragraphs, and tables as their rows with the headings first. All text is escaped."""
    style = f' style="text-align:{align}"' if align else ""

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}{style}>{html.escape(x)}</{tag}>" for x in cells) + "</tr>"

    def table(rows: Sequence[Sequence[str]]) -> str:
        return f"<table>{row(rows[0], 'th')}{''.join(row(x, 'td') for x in rows[1:])}</table>"

    return "".join(f"<p>{html.escape(x)}</p>" if isinstance(x, str) else table(x) for x in parts)


def for_json(value: Any) -> Any:
    """Plain dicts, lists and numbers. Named tuples become dicts, and NaN and infinity None."""
    if hasattr(value, "_asdict") or isinstance(value, Mapping):
        items = value.items() if isinstance(value, Mapping) else value._asdict().items()
        return {str(key): for_json(item) for key, item in items}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    value = value.item() if _is_numpy(value) and not value.ndim else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def in_notebook() -> bool:
    """Whether this process is the kernel of a notebook."""
    return "ipykernel" in sys.modules


def someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
