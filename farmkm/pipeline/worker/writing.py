"""Writing a task's files while it goes on, since most of a write is waiting for the disk or the bucket."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

Later = Callable[..., None]
"""Takes a function that writes, and its arguments."""

_WRITERS, _MOST_WAITING = 4, 32


@contextmanager
def in_background() -> Iterator[Later]:
    """Give a way to write later. At the end all is written, or the first failure is raised."""
    waiting: deque[Future[None]] = deque()

    def later(write: Callable[..., None], *arguments: Any) -> None:
        waiting.append(pool.submit(write, *arguments))
        if len(waiting) > _MOST_WAITING:
            waiting.popleft().result()

    with ThreadPoolExecutor(_WRITERS) as pool:
        yield later
        for write in waiting:
            write.result()
