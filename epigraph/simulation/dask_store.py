"""Keep a model's blobs (see `model_transfer`) on a Dask cluster.

Dask is optional and slow to import, so this module is imported only once a Dask client is in use.
"""

import asyncio
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin

from epigraph.simulation.model_transfer import BlobStore, worker_blobs


class BlobPlugin(WorkerPlugin):
    """Keeps one blob of a model on a worker."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data

    def setup(self, worker: Any) -> None:
        worker_blobs[self.name] = self.data

    def teardown(self, worker: Any) -> None:
        worker_blobs.pop(self.name, None)


def _cleanup_plugin(client_id: str, prefix: str) -> Any:
    """A plugin that removes a client's blobs, and then itself, when that client goes."""

    # A local class is pickled whole, so the scheduler need not have epigraph.
    class Cleanup(SchedulerPlugin):
        name = prefix

        def remove_client(self, scheduler: Any, client: str) -> None:
            if client == client_id:
                self.task = asyncio.create_task(self.clear(scheduler))

        async def clear(self, scheduler: Any) -> None:
            for name in [x for x in scheduler.worker_plugins if x.startswith(prefix)]:
                await scheduler.unregister_worker_plugin(None, name)
            scheduler.remove_plugin(prefix)

    return Cleanup()


class DaskBlobStore(BlobStore):
    """Holds the blobs as worker plugins, which Dask also gives to new and restarted workers."""

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client
        self._has_cleanup_plugin = False

    def close(self) -> None:
        super().close()
        if self._has_cleanup_plugin and self._client.status == "running":
            self._client.unregister_scheduler_plugin(self._prefix)

    def _store(self, name: str, data: bytes) -> None:
        if not self._has_cleanup_plugin:
            self._client.register_plugin(_cleanup_plugin(self._client.id, self._prefix))
            self._has_cleanup_plugin = True
        self._client.register_plugin(BlobPlugin(name, data))

    def _remove(self, name: str) -> None:
        if self._client.status == "running":
            self._client.unregister_worker_plugin(name)
