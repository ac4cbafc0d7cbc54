"""Immutable objects that compare by content."""

import copy
import hashlib
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from epigraph.model.read_only import ReadOnly, read_only
from epigraph.model.scipy_laws import describe_law, is_fully_described, is_law, law_content


class Frozen(ReadOnly):
    """Base of periods, layers and models.

    The content is whatever `_set` stored. Anything else on the instance is a cached value, which
    copies and pickles leave behind.
    """

    _fields: tuple[str, ...] = ()

    def _set(self, **fields: Any) -> None:
        """Store fields in read-only form. It is for use while an object is being made."""
        fields = {name: read_only(value) for name, value in fields.items()}
        self.__dict__.update(fields, _fields=tuple(sorted({*self._fields, *fields})))

    def _with(self, **fields: Any) -> Self:
        """A copy with some fields changed. It shares the others, and has no cached values."""
        changed = copy.copy(self)
        changed._set(**fields)
        return changed

    def __getstate__(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in self._fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"A {type(self).__name__} cannot be changed; make a new one, or use Model.replace."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def content(self) -> dict[str, Any]:
        """The fields that make this object what it is, by name."""
        # Saved sweeps hold digests of these. Private fields and fields that are None stay out, so
        # that a new optional argument leaves the digests of existing models alone.
        state = self.__getstate__().items()
        return {name: value for name, value in state if name[0] != "_" and value is not None}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content, the same in every process."""
        return digest(self, lambda part: part.fingerprint if isinstance(part, Frozen) else None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def digest(whole: Any, stand_in: Callable[[Any], str | None]) -> str:
    """A SHA-256 digest of an object's content, the same in every process and on every machine.

    `stand_in` is asked about each part, and may give some text to use in its place. Saved sweeps
    hold these digests, so the bytes that a value contributes must never change.
    """

    def as_bytes(value: Any) -> Iterator[Any]:
        if (text := stand_in(value)) is not None:
            yield text.encode()
        elif isinstance(value, Frozen):
            yield digest(value, stand_in).encode()
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            # One width and byte order, whatever the array's own.
            yield repr(value.shape).encode()
            yield np.ascontiguousarray(value, dtype="<f8" if value.dtype.kind == "f" else "<i8")
        elif isinstance(value, Mapping):
            for item in value.items():
                yield from as_bytes(item)
        elif isinstance(value, tuple) and not set(map(type, value)) <= {int, str}:
            # A tuple of plain labels, which may be long, is left to `repr` below.
            yield b"("
            for item in value:
                yield from as_bytes(item)
            yield b")"
        elif sparse.issparse(value):
            yield from as_bytes((value.indptr, value.indices, value.data))
        elif isinstance(value, frozenset):  # whose own order depends on the process
            yield from as_bytes(("frozenset", *sorted(value, key=repr)))
        elif isinstance(value, list | np.ndarray):  # whose repr may leave items out
            yield from as_bytes(("list", *value))
        elif is_law(value) and is_fully_described(value):
            yield describe_law(value).encode()
        elif is_law(value):
            yield from as_bytes(law_content(value))
        else:
            yield f"{value!r},".encode()

    sha256 = hashlib.sha256(type(whole).__name__.encode())
    for chunk in as_bytes(whole.content if isinstance(whole, Frozen) else whole):
        sha256.update(chunk)
    return sha256.hexdigest()
