"""Keep a model's pieces on a Dask cluster. Dask is optional and slow to import, so this is too."""

import asyncio
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin

from epigraph.simulation.shipping import Depot, received


class Piece(WorkerPlugin):
    """Keeps one large piece of a model on a worker."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data

    def setup(self, worker: Any) -> None:
        received[self.name] = self.data

    def teardown(self, worker: Any) -> None:
        received.pop(self.name, None)


def _caretaker(caller: str, prefix: str) -> Any:
    """A plugin that removes a client's pieces, and then itself, when that client goes."""

    # A local class is pickled whole, so the scheduler need not have epigraph.
    class Caretaker(SchedulerPlugin):
        name = prefix

        def remove_client(self, scheduler: Any, client: str) -> None:
            if client == caller:
                self.task = asyncio.create_task(self.clear(scheduler))

        async def clear(self, scheduler: Any) -> None:
            for name in [x for x in scheduler.worker_plugins if x.startswith(prefix)]:
                await scheduler.unregister_worker_plugin(None, name)
            scheduler.remove_plugin(prefix)

    return Caretaker()


class DaskDepot(Depot):
    """Holds the pieces as worker plugins, which Dask also gives to new and restarted workers."""

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client, self._watched = client, False

    def close(self) -> None:
        super().close()
        if self._watched and self._client.status == "running":
            self._client.unregister_scheduler_plugin(self._prefix)

    def _store(self, name: str, data: bytes) -> None:
        if not self._watched:
            self._client.register_plugin(_caretaker(self._client.id, self._prefix))
            self._watched = True
        self._client.register_plugin(Piece(name, data))

    def _remove(self, name: str) -> None:
        if self._client.status == "running":
            self._client.unregister_worker_plugin(name)
