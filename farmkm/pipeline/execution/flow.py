"""Jobs on a Prefect server: a flow run per job, and a task run per farm and stage.

Dask's tasks are not Prefect's, since recording one takes as long as summarising a turbine-month.
"""

import os

from farmkm.pipeline.execution.prefect_server import NO_TELEMETRY, prefect_server

os.environ.update(NO_TELEMETRY | dict(os.environ))  # Prefect reads these when it is imported.

import re
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

from httpx import HTTPError
from prefect import Flow, Task, flow, get_client, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.schedules import CronSchedule
from prefect.context import FlowRunContext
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
    ending,
    may_pass,
    update_farms,
)
from farmkm.pipeline.execution.journal import run_recorded
from farmkm.pipeline.notify import notify, telling_of_a_broken_catalog
from farmkm.pipeline.overview import run_summary
from farmkm.pipeline.request import Request, requests_for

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

    def run(self) -> State:
        """The state that the flow run should end in. It is a failed one if any turbine-month failed."""
        logger, progress = get_run_logger(), self.workers.progress

        def logging_notices(label: str, done: int, total: int) -> None:
            if not total:
                logger.info("%s", label)
            progress(label, done, total)

        with self.workers.reporting_to(logging_notices), self.workers:
            self.outcomes = update_farms(self.requests, self.workers, lambda farm: partial(self._stage, farm))
        told = notify(self.requests, self.outcomes)
        for line in told:
            progress(line.text, 0, 0)
        lines = [*run_summary.job_lines(self.outcomes), *told]
        for line in lines:
            logger.log(line.level, "%s", line.text)
        with suppress(HTTPError):  # A server that is away for the moment must not fail a run that is done.
            create_markdown_artifact(
                run_summary.markdown(lines), "farmkm-summary", "What the run did and found"
            )
        message, name = run_summary.verdict(self.outcomes), ending(self.outcomes)
        if name == "Completed":
            return Completed(message=message)
        return Failed(message=message, name="TimedOut" if _overrun() else name)

    def _stage(self, farm: str, function: Callable[..., R], *arguments: Any) -> R:
        results: list[R] = []  # Prefect would search arguments and results, field by field, for futures.
        timeout_s = self.stage_timeout_hours and self.stage_timeout_hours * 3600
        if overrun := _overrun():  # Prefect interrupts a flow only once, and on Windows never.
            raise overrun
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
        except (TimeoutError, CancelledError) as error:
            # The flow's limit arrives in whatever is running, and a task with a limit takes it for its own.
            if overrun := _overrun():
                raise overrun from None
            if not timeout_s or isinstance(error, CancelledError):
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
    """A job from the command line, on the server that Prefect's settings name, or else in its database."""
    if not (url := PREFECT_API_URL.value()):
        return run_recorded(requests, workers, retries)
    job = Job(requests, workers, retries)
    try:
        _check_server(url)
        state = Flow(lambda: job.run(), name="farmkm-run", persist_result=False)(return_state=True)
        _flush()
        failure = FarmkmError(f"Prefect ended the run as {state.name}: {state.message}")
    except FarmkmError as error:
        failure = error
    except (HTTPError, RuntimeError) as error:
        failure = _unreachable(url, error)
        if job.outcomes:
            workers.progress(
                "The Prefect server stopped answering, so its record of this run is incomplete.", 0, 0
            )
    if job.outcomes:
        return job.outcomes
    notify(requests, dict.fromkeys((request.farm_name for request in requests), failure))
    raise failure


@flow(name="farmkm-serve", persist_result=False)
def served(
    catalog: str,
    farm: str | None,
    scheduler: str | None,
    workers: int | None,
    report: bool = True,
    export: bool = False,
) -> State:
    """Brings the results up to date, on the schedule of `farmkm serve`."""
    with telling_of_a_broken_catalog(catalog, farm):
        requests = requests_for(load_catalog(catalog), farm, report=report, export=export)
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


def _overrun() -> FarmkmError | None:
    """The error for a flow whose time limit is over."""
    context = FlowRunContext.get()
    limit_s = context and context.flow and context.flow.timeout_seconds
    if not context or not limit_s or (datetime.now(UTC) - context.start_time).total_seconds() < limit_s:
        return None
    return FarmkmError(
        f"The flow has used up its {limit_s:g} s. Add workers. The next run resumes from the turbine-months "
        "that were finished."
    )


@contextmanager
def _api(port: int) -> Iterator[str]:
    if url := PREFECT_API_URL.value():
        _check_server(url)
        yield url
        return
    with prefect_server(port) as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield url
        finally:
            _flush()


def _check_server(url: str) -> None:
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (HTTPError, RuntimeError, ValueError) as error:
        raise _unreachable(url, error) from None


def _flush() -> None:
    EventsWorker.drain_all(timeout=_RECORDS_TIMEOUT_S)
    APILogWorker.drain_all(timeout=_RECORDS_TIMEOUT_S)


def _unreachable(url: str, error: Exception) -> FarmkmError:
    cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    return FarmkmError(
        _without_password(f"Cannot use the Prefect server at {url}: {cause}. ")
        + "Check PREFECT_API_URL and the credentials, or run with --no-prefect."
    )


def _without_password(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)
