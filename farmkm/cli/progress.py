"""The progress bar of a run. Where the output is no terminal, it is one line per stage."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

from farmkm.cli.common import console
from farmkm.pipeline import cluster


@contextmanager
def progress_bar() -> Iterator[cluster.Progress]:
    if not console.is_terminal:
        yield _log_stage
        return
    columns = (SpinnerColumn(), "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        row = bar.add_task("Starting", total=None)
        yield lambda label, done, total: bar.update(row, description=label, completed=done, total=total)


def _log_stage(label: str, done: int, total: int) -> None:
    if done == total:
        console.print(f"{label}: {done}/{total}")
