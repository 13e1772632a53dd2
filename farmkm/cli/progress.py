"""What a run shows: a progress bar, which is one line per stage where there is no terminal, and a summary."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import typer

from farmkm.cli.common import console, error_console

if TYPE_CHECKING:
    from farmkm.pipeline.execution.cluster import Progress
    from farmkm.pipeline.overview.run_summary import Line

_STYLES = {"headline": "bold", "warning": "yellow", "failure": "red"}
_INTERRUPTED = 130  # What shells report for Ctrl-C: 128 and the number of SIGINT.


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """What a run reports its progress to."""
    if not console.is_terminal:
        with closing(_StageLog()) as log:
            yield log.advance
        return
    from rich import progress as rich

    columns = (rich.SpinnerColumn(), rich.TextColumn("{task.description}"), rich.BarColumn())
    counts = (rich.TextColumn("{task.fields[count]}"), rich.TimeElapsedColumn())
    with rich.Progress(*columns, *counts, console=console, transient=True) as bar:
        row = bar.add_task("Starting", total=None, count="")

        def advance(label: str, done: int, total: int) -> None:
            if total == 1:  # A bar would only flicker, and some stages are many such rounds.
                bar.update(row, description=label, completed=0, total=1, count="")
            elif total:
                bar.update(row, description=label, completed=done, total=total, count=f"{done}/{total}")
            else:
                console.print(label)

        yield advance


def show(lines: Iterable["Line"]) -> None:
    """Print them, and the failures to standard error."""
    for line in lines:
        indent = "  " if line.kind in ("finding", "warning") else ""
        output = error_console if line.kind == "failure" else console
        output.print(indent + line.text, style=_STYLES.get(line.kind))


@contextmanager
def ending_cleanly() -> Iterator[None]:
    """Ctrl-C and SIGTERM stop the servers and workers that were started, and show no traceback."""
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main else None
    try:
        yield
    except KeyboardInterrupt:
        error_console.print("Interrupted. The next run resumes from the turbine-months that were finished.")
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


class _StageLog:
    """A line for each stage when it is over. Rounds under one label, as for month after month, add up."""

    def __init__(self) -> None:
        self._label, self._done = "", 0

    def advance(self, label: str, done: int, total: int) -> None:
        if label != self._label:
            self.close()
        if not total:
            console.print(label)
        elif done == total:
            self._label, self._done = label, self._done + total

    def close(self) -> None:
        if self._done:
            console.print(f"{self._label}: {self._done}/{self._done}")
        self._label, self._done = "", 0
