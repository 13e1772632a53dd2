"""Progress for an analysis that takes long, as the first after an install does. A short one stays silent."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from farmkm.pipeline.execution.cluster import Progress

SILENT_S = 4.0
_WIDTH = 60


@contextmanager
def progress_if_long() -> Iterator[Progress]:
    """A terminal and a notebook get one line that is rewritten. A log gets a line for each stage."""
    start, shown = time.monotonic(), ""
    live = bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules

    def advance(label: str, done: int, total: int) -> None:
        nonlocal shown
        if total and time.monotonic() - start >= SILENT_S and (live or label != shown):
            line, shown = f"farmkm: {label}, {done} of {total} done", label
            print(f"\r{line:{_WIDTH}}" if live else f"{line}\n", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if live and shown:
            print(f"\r{'':{_WIDTH}}\r", end="", file=sys.stderr, flush=True)
