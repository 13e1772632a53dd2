"""Writing files while the tasks go on, since most of a write is waiting for the disk or the bucket."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_WRITERS, _MOST_WAITING = 4, 32
_QUEUE: ContextVar[tuple[ThreadPoolExecutor, deque[Future[None]]]] = ContextVar("writes")


@contextmanager
def writes_in_background() -> Iterator[None]:
    """When this ends, all that was handed to `later` is written, or the first failure is raised."""
    waiting: deque[Future[None]] = deque()
    with ThreadPoolExecutor(_WRITERS) as pool:
        token = _QUEUE.set((pool, waiting))
        try:
            yield
        finally:
            _QUEUE.reset(token)
        for write in waiting:
            write.result()


def later(write: Callable[..., None], *arguments: Any) -> None:
    """Have `write` called before the task's result is handed back. Outside a task it is called at once."""
    if (queue := _QUEUE.get(None)) is None:
        write(*arguments)
        return
    pool, waiting = queue
    waiting.append(pool.submit(write, *arguments))
    while waiting and (waiting[0].done() or len(waiting) > _MOST_WAITING):
        waiting[0].result()  # One that has failed stays, in case the task swallows its error.
        waiting.popleft()
