"""Where tasks run: on a Dask cluster, which is started or joined only when there is work for it."""

import logging
import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from math import ceil
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING, Any, Self, TypeVar

import farmkm
from farmkm.errors import FarmkmError
from farmkm.pipeline.execution.writing import writes_in_background

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[str, int, int], None]
"""Told a stage's label, how many of its tasks are done, and how many there are. With 0, it is a notice."""

_MOST_LOCAL_WORKERS = 16
_CLOSE_TIMEOUT_S = 5
_BUNDLES_A_WORKER, _MOST_BUNDLED = 16, 16
"""Dask spends half as long on a task as a month of 10-minute records takes, so many go in bundles."""
_TASKS_AT_ONCE = 1000
"""Client and scheduler keep about 10 kB for each task that they know of."""
_LOCAL_CONFIG = {
    "distributed.scheduler.allowed-failures": 1,
    # A stage of a night lasts about a second, so a worker must not wait that long for another's queue.
    "distributed.scheduler.work-stealing-interval": "100ms",
    # Workers hold no results that they could spill, so one that paused for memory would never go on.
    "distributed.worker.memory.pause": False,
    # With no dashboard to feed, Dask's watch on itself only takes time from the workers.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.scheduler.active-memory-manager.start": False,
    # By Dask's default a worker hands each freed array back, and spends a quarter of its time on page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX": 1,
}


@dataclass
class Workers:
    """With `count` 0, tasks run in this process. With no `scheduler`, a local cluster is started."""

    count: int | None = None
    scheduler: str | None = None
    progress: Progress = lambda label, done, total: None
    _client: "Future[Client] | None" = field(default=None, init=False)
    _open: ExitStack = field(default_factory=ExitStack, init=False)

    @property
    def in_process(self) -> bool:
        """Whether there is no cluster."""
        return self.count == 0 and not self.scheduler

    def map(
        self, function: Callable[[T], R], tasks: Sequence[T], label: str, lost: Callable[[T], R] | None = None
    ) -> list[R]:
        """The results in order. `function` must be importable from the installed package.

        `lost` gives the result of a task that kills every worker that takes it.
        """
        if not tasks:
            return []
        self.progress(label, 0, len(tasks))
        if not self.in_process:
            return self._on_cluster(function, tasks, label, lost)
        results = []
        with writes_in_background():
            for task in tasks:
                results.append(function(task))
                self.progress(label, len(results), len(tasks))
        return results

    def size(self) -> int:
        """Count the workers. It is 1 if there are none, or no cluster."""
        return 1 if self.in_process else max(self._check(), 1)

    def share_out(self, items: Sequence[T], most: int) -> list[list[T]]:
        """`items` in order, in parts of `most` or fewer, and so many that all workers finish together."""
        count = ceil(len(items) / most)
        if len(items) > 1:
            workers = self.size()
            count = min(ceil(count / workers) * workers, len(items))
        return [list(items[n * len(items) // count : (n + 1) * len(items) // count]) for n in range(count)]

    def aside(self, function: Callable[[T], object], task: T) -> None:
        """Give a cluster a task that nothing waits for, and whose failure does not matter."""
        if not self.in_process:
            client = self.client()
            from distributed import fire_and_forget

            if client.status == "running":
                fire_and_forget(client.submit(_call, _Call(function, [task]), pure=False))

    def _on_cluster(
        self, function: Callable[[T], R], tasks: Sequence[T], label: str, lost: Callable[[T], R] | None
    ) -> list[R]:
        results: dict[int, R] = {}

        def attempt(bundles: Sequence[Sequence[int]]) -> None:
            def keep(position: int, done: list[R]) -> None:
                results.update(zip(bundles[position], done, strict=True))
                self.progress(label, len(results), len(tasks))

            self._submit([_Call(function, [tasks[index] for index in bundle]) for bundle in bundles], keep)

        each = min(max(len(tasks) // (_BUNDLES_A_WORKER * self.size()), 1), _MOST_BUNDLED)
        bundles = [range(len(tasks))[first : first + each] for first in range(0, len(tasks), each)]
        for first in range(0, len(bundles), _TASKS_AT_ONCE):
            attempt(bundles[first : first + _TASKS_AT_ONCE])
        # Dask also blames the neighbours of a task that kills workers, so each suspect gets a turn alone.
        for index in [index for index in range(len(tasks)) if index not in results]:
            attempt([[index]])
            if index not in results:
                results[index] = lost(tasks[index]) if lost else _give_up(label)
        return [results[index] for index in range(len(tasks))]

    @property
    def _address(self) -> str:
        return self.scheduler or "this machine"

    def _check(self) -> int:
        """How many workers the cluster has, if it still answers."""
        client = self.client()
        from farmkm.pipeline.execution.waiting import check_scheduler

        return check_scheduler(client, self._address)

    def _submit(self, calls: list["_Call"], keep: Callable[[int, Any], None]) -> None:
        client = self.client()
        from distributed import KilledWorker

        from farmkm.pipeline.execution.waiting import as_finished

        futures = client.map(_call, calls, pure=False)
        try:
            for position, result in as_finished(client, futures, self._address):
                if not isinstance(result, KilledWorker):
                    keep(position, result)
        finally:
            for future in futures:  # Unlike cancelling, this does not wait for a scheduler that may be gone.
                future.release()

    @contextmanager
    def reporting_to(self, progress: Progress) -> Iterator[None]:
        """While this lasts, `progress` is told in the place of its own."""
        own, self.progress = self.progress, progress
        try:
            yield
        finally:
            self.progress = own

    def start(self) -> None:
        """Begin to start or join the cluster, in the background."""
        if self._client is None and not self.in_process:
            starter = ThreadPoolExecutor(1)
            self._client = starter.submit(self._connect)
            starter.shutdown(wait=False)

    def client(self) -> "Client":
        """Dask's client, once the cluster is up."""
        self.start()
        assert self._client is not None, "Tasks that run in this process have no client"
        return self._client.result()

    def _connect(self) -> "Client":
        from distributed import Client

        from farmkm.pipeline.execution.waiting import connect_timeout_s

        _quieten_dask()
        try:
            target = self.scheduler or self._start_local()
            client = Client(target, timeout=connect_timeout_s(), set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise FarmkmError(
                f"Cannot reach the Dask scheduler at {self.scheduler}: {error}. Check that it runs there."
                if self.scheduler
                else f"Cannot start a local Dask cluster: {error}. '--workers 0' works without one."
            ) from None
        self._open.callback(_close, client)
        return client

    def _start_local(self) -> Any:
        import dask.config
        from dask.system import CPU_COUNT
        from distributed import LocalCluster

        from farmkm.pipeline.execution.forking import start_fork_server

        _keep_ctrl_c_from_children()
        # Dask would not restart a worker that is absent 15 s after one of its deaths. It reads this at each.
        self._open.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "365d"}))
        with dask.config.set(_LOCAL_CONFIG):
            start_fork_server()
            cluster = LocalCluster(
                n_workers=self.count or min(CPU_COUNT, _MOST_LOCAL_WORKERS),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=False if _logs_wanted() else logging.CRITICAL,
                preload=["farmkm.pipeline.execution.worker_start"],
            )
        self._open.callback(_close, cluster)
        return cluster

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the local cluster, or leave the scheduler. Further tasks would start it again."""
        if self._client:
            self._client.exception()  # A cluster that is still starting can be closed only once it is up.
        self._client = None
        self._open.close()


def _logs_wanted() -> bool:
    import dask.config

    return bool(dask.config.get("logging", None) or dask.config.get("distributed.logging", None))


def _quieten_dask() -> None:
    """Dask logs every connection, and every failure that is also raised."""
    if not _logs_wanted():
        for name in ("distributed", "distributed.client", "distributed.gc", "tornado.application"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")  # `_TASKS_AT_ONCE` bounds it.


def _keep_ctrl_c_from_children() -> None:
    """A terminal interrupts the whole process group. Workers inherit this thread's mask, and stay silent."""
    if os.name == "posix":
        resource_tracker.ensure_running()  # Starting it clears the mask.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _close(closable: Any) -> None:
    with suppress(OSError):
        closable.close(timeout=_CLOSE_TIMEOUT_S)


def _give_up(label: str) -> Any:
    raise FarmkmError(
        f"{label}: a task killed every worker that took it, most likely for lack of memory. "
        "Use fewer workers or larger ones. Nothing was published."
    )


class _Call:
    """A plain object, since Dask would search a dataclass field by field for futures."""

    def __init__(self, function: Callable[[T], R], tasks: list[T]) -> None:
        self.function, self.tasks, self.version = function, tasks, farmkm.__version__


def _call(call: _Call) -> object:
    if call.version != farmkm.__version__:
        raise FarmkmError(
            f"A Dask worker has farmkm {farmkm.__version__}, and this run {call.version}. "
            "Install one version on all machines."
        )
    with writes_in_background():
        return [*map(call.function, call.tasks)]
