"""Send models to an executor's workers, each large array once.

A model is pickled in parts. Each large array or list of labels becomes a *blob*: a pickle of its
own, named by a hash of its content, which waits in a `BlobStore` where the workers can read it. The
rest is a small *skeleton*, which refers to the blobs by name and travels with every task. So the
points of a sweep that share a network share its blobs too.

Classes and functions of the user's own script, which a worker cannot import, are pickled whole.
"""

import hashlib
import io
import pickle
import tempfile
import uuid
from collections import Counter
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from epigraph.model import Model, People

_MIN_BLOB_ENTRIES = 8192
"""Anything with fewer entries stays in the skeleton."""

worker_blobs: dict[str, bytes] = {}
"""The blobs that this process holds as a Dask worker."""


class MissingBlobError(Exception):
    """A worker cannot see the folder that holds the blobs."""


class PackedModel(NamedTuple):
    """A model's skeleton, with the names of its blobs and the folder that holds them, if any."""

    skeleton: bytes
    blobs: tuple[str, ...]
    folder: str | None


@lru_cache(maxsize=2)
def unpack(packed: PackedModel) -> Model:
    """The model, on a worker, which remembers it for the next task."""

    @cache
    def load(name: str) -> Any:
        if name in worker_blobs:
            return pickle.loads(worker_blobs[name])
        if packed.folder is None or not Path(packed.folder, name).exists():
            raise MissingBlobError(name)
        return pickle.loads(Path(packed.folder, name).read_bytes())

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return load(name)

    return Unpickler(io.BytesIO(packed.skeleton)).load()


def pack_whole(model: Model) -> PackedModel:
    """The model with everything in its skeleton, for a worker that cannot read the blobs."""
    return PackedModel(cloudpickle.dumps(model), (), None)


def _is_large(value: Any) -> bool:
    if isinstance(value, People):
        return not value.numbered and len(value) >= _MIN_BLOB_ENTRIES
    return isinstance(value, np.ndarray) and value.size >= _MIN_BLOB_ENTRIES


class BlobStore:
    """Holds the blobs of the models in use where the workers can get them: in a private folder."""

    def __init__(self) -> None:
        self._reference_counts: Counter[str] = Counter()
        self._prefix = f"epigraph-{uuid.uuid4().hex}-"
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def pack(self, model: Model) -> PackedModel:
        """Pack a model. Its blobs stay available until it is released."""
        names: dict[int, str] = {}
        keep = self._keep

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> str | None:
                if not _is_large(value):
                    return None
                if id(value) not in names:
                    names[id(value)] = keep(cloudpickle.dumps(value, protocol=4))
                return names[id(value)]

        skeleton = io.BytesIO()
        Pickler(skeleton).dump(model)
        folder = None if self._folder is None else self._folder.name
        return PackedModel(skeleton.getvalue(), tuple(names.values()), folder)

    def _keep(self, data: bytes) -> str:
        name = self._prefix + hashlib.sha256(data).hexdigest()
        if not self._reference_counts[name]:
            self._store(name, data)
        self._reference_counts[name] += 1
        return name

    def release(self, packed: PackedModel) -> None:
        """Drop those of a model's blobs that no other needs."""
        for name in packed.blobs:
            self._reference_counts[name] -= 1
            if not self._reference_counts[name]:
                self._remove(name)

    def close(self) -> None:
        """Drop everything."""
        for name, references in self._reference_counts.items():
            if references > 0:
                self._remove(name)
        if self._folder is not None:
            self._folder.cleanup()

    def _store(self, name: str, data: bytes) -> None:
        if self._folder is None:
            self._folder = tempfile.TemporaryDirectory(
                prefix="epigraph-", ignore_cleanup_errors=True
            )
        Path(self._folder.name, name).write_bytes(data)

    def _remove(self, name: str) -> None:
        assert self._folder is not None
        Path(self._folder.name, name).unlink()
