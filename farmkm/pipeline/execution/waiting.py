"""Waiting for Dask tasks, but never for ever. Dask itself waits on when no worker is left."""

import asyncio
import time
from collections.abc import Iterator
from concurrent.futures import Future as Promise
from queue import Empty, SimpleQueue
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker

from farmkm.errors import FarmkmError

_RESUME = "Nothing was published. The next run resumes from the turbine-months that were finished."


def as_finished(client: Client, futures: list[Future], address: str) -> Iterator[tuple[int, Any]]:
    """Each task's index and result. The result of one that keeps killing its worker is the `KilledWorker`."""
    arrivals: SimpleQueue[Promise[tuple[int, Any]]] = SimpleQueue()
    loop: Any = client.loop
    for index, future in enumerate(futures):
        # Fetched at once, so that a worker that dies takes no finished result with it.
        fetched = asyncio.run_coroutine_threadsafe(_fetch(index, future), loop.asyncio_loop)
        fetched.add_done_callback(arrivals.put)
    for _ in futures:
        arrival = _next(arrivals, client, address)
        try:
            found = arrival.result()
        except FarmkmError:
            raise
        except Exception:
            check_scheduler(client, address)  # A lost scheduler shows as a cancelled task.
            raise
        yield found


def connect_timeout_s() -> float:
    """How long Dask's settings let a scheduler take to answer."""
    return parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))


async def _fetch(index: int, future: Future) -> tuple[int, Any]:
    try:
        return index, await future
    except KilledWorker as error:
        return index, error


def _next(arrivals: SimpleQueue[Promise[Any]], client: Client, address: str) -> Promise[Any]:
    patience_s = parse_timedelta(dask.config.get("distributed.scheduler.no-workers-timeout") or "60s")
    staffed = time.monotonic()
    while time.monotonic() - staffed < patience_s:
        try:
            return arrivals.get(timeout=1)
        except Empty:
            if check_scheduler(client, address):
                staffed = time.monotonic()
    raise FarmkmError(
        f"The Dask scheduler at {address} has had no worker for {patience_s:g} s. Start one. {_RESUME}"
    )


def check_scheduler(client: Client, address: str) -> int:
    """How many workers it has."""
    try:
        if client.status == "running":
            return len(client.sync(client.scheduler.ncores, callback_timeout=connect_timeout_s()))
    except OSError:
        pass
    raise FarmkmError(f"The Dask scheduler at {address} no longer answers. Check that it runs. {_RESUME}")
