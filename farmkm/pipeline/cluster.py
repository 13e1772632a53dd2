"""Where tasks run: on a Dask cluster, which is started or joined only when there is work for it."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self, TypeVar

from farmkm.errors import FarmkmError

if TYPE_CHECKING:
    from distributed import Client

T, R = TypeVar("T"), TypeVar("R")
Progress = Callable[[str, int, int], None]
"""Told a stage's label, how many of its tasks are done, and how many there are."""

_CONNECT_TIMEOUT_S = 30


@dataclass
class Workers:
    """With `count` 0, tasks run in this process. With no `scheduler`, a local cluster is started."""

    count: int | None = None
    scheduler: str | None = None
    progress: Progress = lambda label, done, total: None
    _client: "Client | None" = field(default=None, init=False)
    _open: ExitStack = field(default_factory=ExitStack, init=False)

    def map(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> list[R]:
        """The results in order. `function` must be importable from the installed package."""
        if not tasks:
            return []
        self.progress(label, 0, len(tasks))
        if self.count == 0 and not self.scheduler:
            results = []
            for task in tasks:
                results.append(function(task))
                self.progress(label, len(results), len(tasks))
            return results
        return self._on_cluster(function, tasks, label)

    def _on_cluster(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> list[R]:
        from distributed import as_completed

        client = self.client()
        # Wrapped in a plain object, since Dask would search a dataclass field by field for futures.
        futures = client.map(_call, [_Call(function, task) for task in tasks], pure=False)
        try:
            for done, future in enumerate(as_completed(futures, loop=client.loop), 1):
                if future.status != "finished":
                    future.result()
                self.progress(label, done, len(tasks))
            return client.gather(futures)
        finally:
            client.cancel(futures)

    def client(self) -> "Client":
        if self._client is None:
            self._client = self._join(self.scheduler) if self.scheduler else self._start()
        return self._client

    def _join(self, address: str) -> "Client":
        from distributed import Client

        try:
            return self._open.enter_context(Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise FarmkmError(
                f"Cannot reach the Dask scheduler at {address}: {error}. Check the address and that it runs."
            ) from None

    def _start(self) -> "Client":
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=self.count or min(os.cpu_count() or 1, 16),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        self._open.enter_context(cluster)
        return self._open.enter_context(Client(cluster, set_as_default=False))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client = None
        self._open.close()


class _Call:
    def __init__(self, function: Callable[[T], R], task: T) -> None:
        self.function, self.task = function, task


def _call(call: _Call) -> object:
    return call.function(call.task)
