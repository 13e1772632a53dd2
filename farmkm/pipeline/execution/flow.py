"""The one module that imports Prefect: a flow run per job, and a task run per farm and stage.

Dask's tasks are not Prefect's, since recording one takes as long as summarising a turbine-month.
"""

import os

from farmkm.pipeline.execution.prefect_server import NO_TELEMETRY, prefect_server

os.environ.update(NO_TELEMETRY | dict(os.environ))  # Prefect reads these when it is imported.

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar
from uuid import UUID

from httpx import HTTPError
from prefect import Flow, Task, flow, get_client, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.schedules import CronSchedule
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed, State
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from farmkm.catalog import load_catalog
from farmkm.errors import FarmkmError, UsageError
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.job import (
    Outcomes,
    announce_retry,
    back_off,
    exit_code,
    may_pass,
    update_farms,
)
from farmkm.pipeline.overview import run_summary
from farmkm.pipeline.overview.dry_run import dry_run
from farmkm.pipeline.request import Request, requests_for, survey

R = TypeVar("R")
UNATTENDED_RETRIES = 5
_RECORDS_TIMEOUT_S = 30


@dataclass
class Job:
    """The body of every flow."""

    requests: Sequence[Request]
    workers: Workers
    retries: int = UNATTENDED_RETRIES
    stage_timeout_hours: float | None = None
    outcomes: Outcomes = field(default_factory=dict, init=False)
    stages: int = field(default=0, init=False)

    def run(self) -> State:
        """The state that the flow run should end in. It is a failed one if any turbine-month failed."""
        with self.workers:
            self.outcomes = update_farms(self.requests, self.workers, lambda farm: partial(self._stage, farm))
        lines = list(run_summary.job_lines(self.outcomes))
        for line in lines:
            get_run_logger().log(line.level, "%s", line.text)
        create_markdown_artifact(run_summary.markdown(lines), "farmkm-summary", "What the run did and found")
        message = run_summary.verdict(self.outcomes)
        if code := exit_code(self.outcomes):
            return Failed(message=message, name="PartlyFailed" if code == 3 else "Failed")
        return Completed(message=message)

    def _stage(self, farm: str, function: Callable[..., R], *arguments: Any) -> R:
        results: list[R] = []  # Prefect would search arguments and results, field by field, for futures.
        timeout_s = self.stage_timeout_hours and self.stage_timeout_hours * 3600
        self.stages += 1
        try:
            Task(
                lambda: results.append(function(*arguments)),
                name=function.__name__,
                task_run_name=f"{function.__name__} {farm}".replace("{", "{{").replace("}", "}}"),
                cache_policy=NO_CACHE,
                persist_result=False,
                retries=self.retries,
                retry_delay_seconds=back_off(self.retries) or 0,
                retry_condition_fn=self._worth_retrying,
                timeout_seconds=timeout_s,
            )()
        except TimeoutError:
            if not timeout_s:
                raise
            raise FarmkmError(
                f"The stage '{function.__name__}' took more than {timeout_s:g} s. Add workers, or raise "
                "stage_timeout_hours. The next run resumes from the turbine-months that were finished."
            ) from None
        return results[-1]

    def _worth_retrying(self, _task: Any, task_run: Any, state: State) -> bool:
        error: Any = state.data
        if worth := may_pass(error) and task_run.run_count <= self.retries:
            announce_retry(error, self.workers.progress)
        return worth


def run_in_prefect(requests: Sequence[Request], workers: Workers, retries: int) -> Outcomes:
    """A job from the command line, on the server that Prefect's settings name or on an embedded one."""
    job = Job(requests, workers, retries)
    with _api(meanwhile=lambda: _start_if_needed(requests, workers)) as url:
        try:
            state = Flow(lambda: job.run(), name="farmkm-run", persist_result=False)(return_state=True)
            if not job.outcomes:
                raise FarmkmError(f"Prefect ended the run as {state.name}: {state.message}")
            _wait_for_records(state.state_details.flow_run_id, job.stages)
        except (HTTPError, RuntimeError) as error:
            if not job.outcomes:
                raise _unreachable(url, error) from None
            workers.progress(
                "The Prefect server stopped answering, so its record of this run is incomplete.", 0, 0
            )
    return job.outcomes


@flow(name="farmkm-serve", persist_result=False)
def served(
    catalog: str, farm: str | None, scheduler: str | None, workers: int | None, report: bool = True
) -> State:
    """Brings the results up to date, on the schedule of `farmkm serve`."""
    requests = requests_for(load_catalog(catalog), farm, report=report)
    return Job(requests, Workers(workers, scheduler), stage_timeout_hours=6).run()


def serve(
    name: str, cron: str, timezone: str, parameters: dict[str, Any], port: int, ready: Callable[[str], None]
) -> None:
    """Run `served` on a schedule until interrupted. `ready` is told the URL of the server's API."""
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise UsageError(f"{problem}. An example: --cron '0 2 * * *' --timezone Europe/Berlin.") from None
    with _api(port) as url:
        ready(_without_password(url))
        served.serve(
            name,
            schedules=[schedule],
            parameters=parameters,
            limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
            print_starting_message=False,
        )


@contextmanager
def _api(port: int | None = None, meanwhile: Callable[[], None] = lambda: None) -> Iterator[str]:
    if url := PREFECT_API_URL.value():
        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)
        except (HTTPError, RuntimeError, ValueError) as error:
            raise _unreachable(url, error) from None
        yield url
        return
    with prefect_server(port, meanwhile) as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield url
        finally:
            _flush()


def _start_if_needed(requests: Sequence[Request], workers: Workers) -> None:
    for request in () if workers.in_process else requests:
        with suppress(FarmkmError):  # The flow will meet the same error, and record it.
            if not dry_run(survey(request)).idle:
                return workers.start()


def _flush() -> None:
    EventsWorker.drain_all(timeout=_RECORDS_TIMEOUT_S)
    APILogWorker.drain_all(timeout=_RECORDS_TIMEOUT_S)


def _wait_for_records(flow_run: UUID | None, stages: int) -> None:
    """The server writes task runs from a queue, which is lost if it stops first."""
    _flush()
    deadline = time.monotonic() + _RECORDS_TIMEOUT_S
    own = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run] if flow_run else []))
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            # Asking for the last ones alone keeps a job of many farms within one page.
            last = client.read_task_runs(flow_run_filter=own, offset=max(0, stages - 100))
            if sum(bool(run.state and run.state.is_final()) for run in last) >= min(stages, 100):
                return
            time.sleep(0.1)


def _unreachable(url: str, error: Exception) -> FarmkmError:
    cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    return FarmkmError(
        _without_password(f"Cannot use the Prefect server at {url}: {cause}. ")
        + "Check PREFECT_API_URL and the credentials, or run with --no-prefect."
    )


def _without_password(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://", text)
