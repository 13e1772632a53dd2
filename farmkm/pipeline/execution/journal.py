"""A job that Prefect records although no server runs, as `farmkm run` does with nothing configured.

Starting a server takes longer than most of a night's work. So the stages run at once, and each step goes
with its time to a child process, the `recorder`, which writes it to Prefect's database.
"""

import json
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Self, TypeVar

from farmkm.pipeline.execution.cluster import Progress, Workers
from farmkm.pipeline.execution.job import Outcomes, ending, retrying, update_farms
from farmkm.pipeline.execution.prefect_server import NO_TELEMETRY
from farmkm.pipeline.notify import notify
from farmkm.pipeline.overview import run_summary
from farmkm.pipeline.overview.run_summary import Line
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import Outcome

R = TypeVar("R")
_RECORDER = "farmkm.pipeline.execution.recorder"
_RECORDER_TIMEOUT_S = 300
"""Its first start sets up the database, which has taken a minute on a busy machine."""


def may_name_a_server() -> bool:
    """False only if no source of Prefect's settings can name one. To ask Prefect takes over a second."""
    variables = {name.upper(): value for name, value in os.environ.items()}
    if variables.get("PREFECT_API_URL") or variables.get("PREFECT_PROFILES_PATH"):
        return True
    profiles = Path(os.path.expanduser(variables.get("PREFECT_HOME") or "~/.prefect"), "profiles.toml")
    signs = {
        profiles: rb"API_URL",
        Path(".env"): rb"PREFECT_(API_URL|PROFILES_PATH)",
        Path("prefect.toml"): rb"\S",
        Path("pyproject.toml"): rb"tool\.prefect",
    }
    for path, sign in signs.items():
        with suppress(OSError):
            if path.is_file() and re.search(sign, path.read_bytes(), re.IGNORECASE):
                return True
    return False


def run_recorded(requests: Sequence[Request], workers: Workers, retries: int) -> Outcomes:
    """Update the farms and notify. A run that found nothing to do leaves no record."""
    progress = workers.progress
    with Journal(progress) as journal:
        with workers.reporting_to(journal.progress):
            outcomes = update_farms(requests, workers, lambda farm: partial(journal.stage, farm, retries))
        told = notify(requests, outcomes)
        for line in told:
            progress(line.text, 0, 0)
        if journal.begun or not all(map(_was_idle, outcomes.values())):
            journal.end(
                [*run_summary.job_lines(outcomes), *told], ending(outcomes), run_summary.verdict(outcomes)
            )
        workers.close()  # While the recorder catches up.
    return outcomes


class Journal:
    """The steps of one job, as lines of JSON. They are held back until there is work to record."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._open, self._numbers = progress, ExitStack(), count()
        self._held: list[bytes] = []
        self._recorder: subprocess.Popen | None = None
        self._note("flow", state="Running")

    @property
    def begun(self) -> bool:
        """Whether the recorder has been started."""
        return self._recorder is not None

    def progress(self, label: str, done: int, total: int) -> None:
        """Pass it on, and log a notice. The first task for the workers starts the recorder."""
        if total:
            self._begin()
        else:
            self._note("log", level=logging.INFO, message=label)
        self._progress(label, done, total)

    def stage(self, farm: str, retries: int, function: Callable[..., R], *arguments: Any) -> R:
        """Run one stage with its retries, and note each attempt."""
        note = partial(self._note, "task", number=next(self._numbers), stage=function.__name__, farm=farm)

        def attempt() -> R:
            note(state="Running")
            try:
                result = function(*arguments)
            except Exception as error:
                note(state="Failed", message=str(error))
                raise
            note(state="Completed")
            return result

        return retrying(retries, self.progress)(attempt)

    def end(self, lines: Sequence[Line], state: str, message: str) -> None:
        """Note the summary and the final state. Without this, the recorder marks the run as crashed."""
        self._begin()
        for line in lines:
            self._note("log", level=line.level, message=line.text)
        self._note("summary", markdown=run_summary.markdown(lines))
        self._note("flow", state=state, message=message)

    def _begin(self) -> None:
        if not self._recorder:
            self._log = self._open.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            # In a session of its own, so that it can still record a run that Ctrl-C has ended.
            self._recorder = subprocess.Popen(
                [sys.executable, "-P", "-m", _RECORDER],
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=self._log,
                env=NO_TELEMETRY | dict(os.environ),
                start_new_session=True,
            )
            self._pass_on()

    def _note(self, kind: str, **facts: object) -> None:
        entry = {"kind": kind, "time": datetime.now(UTC).isoformat(), **facts}
        self._held.append(json.dumps(entry).encode() + b"\n")
        self._pass_on()

    def _pass_on(self) -> None:
        if self._recorder and self._recorder.stdin:
            entries, self._held = b"".join(self._held), []
            with suppress(OSError):  # A recorder that has failed says why at the end.
                self._recorder.stdin.write(entries)
                self._recorder.stdin.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._open:
            if self._recorder and (cause := self._failure_of(self._recorder)):
                cure = "Check PREFECT_HOME, or run with --no-prefect."
                self._progress(f"Warning: Prefect's record of this run is incomplete: {cause}. {cure}", 0, 0)

    def _failure_of(self, recorder: subprocess.Popen) -> str | None:
        try:
            recorder.communicate(timeout=_RECORDER_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            recorder.kill()
            recorder.wait()
            return "its database does not answer"
        if not recorder.returncode:
            return None
        self._log.seek(0)
        last_line = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        return last_line.rstrip(".") or "the recorder was killed"


def _was_idle(outcome: Outcome | Exception) -> bool:
    return isinstance(outcome, Outcome) and not (outcome.published or outcome.report_failed)
