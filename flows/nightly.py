"""The scheduled flow. deploy/prefect.yaml deploys it."""

from datetime import UTC, datetime

from httpx import HTTPError
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.context import FlowRunContext
from prefect.states import Completed, State
from pydantic import NonNegativeInt, PositiveFloat

from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.flow import UNATTENDED_RETRIES, Job
from farmkm.pipeline.notify import telling_of_a_broken_catalog
from farmkm.pipeline.request import requests_for

_DOING_THE_WORK = (StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.COMPLETED)


@flow(name="farmkm-nightly", timeout_seconds=23 * 3600, persist_result=False)
def nightly(
    catalog: str = "catalog.yaml",
    farm: str | None = None,
    scheduler: str | None = None,
    workers: NonNegativeInt | None = None,
    refit: bool = False,
    report: bool = True,
    allow_loss: bool = False,
    retries: NonNegativeInt = UNATTENDED_RETRIES,
    stage_timeout_hours: PositiveFloat = 6,
    export: bool = False,
) -> State:
    """Brings the results up to date with the new, changed and deleted files.

    Args:
        catalog: The catalog's path on the Prefect worker.
        farm: One farm. Default: all.
        scheduler: The address of a Dask scheduler. Default: start a cluster on the Prefect worker.
        workers: The size of that local cluster. Default: one worker per core.
        refit: Fit the states and the wind window anew.
        report: Bring the HTML report up to date too.
        allow_loss: Publish even if most turbine-months lose their results.
        retries: Retries of a stage after a passing storage error.
        stage_timeout_hours: How long one attempt at a stage may take.
        export: End by bringing all farms' tables in <output>/tables up to date.
    """
    if later := _later_night():
        return Completed(name="Skipped", message=f"The later run {later} does this one's work.")
    with telling_of_a_broken_catalog(catalog, farm):
        requests = requests_for(
            load_catalog(catalog), farm, refit=refit, report=report, allow_loss=allow_loss, export=export
        )
    return Job(requests, Workers(workers, scheduler), retries, stage_timeout_hours).run()


def _later_night() -> str | None:
    """Name a run like this one that came due after it. The nights that a worker missed all start at once.

    The last of them never finds one, so nothing that a killed run leaves behind can stop a later night.
    """
    context = FlowRunContext.get()
    this = context.flow_run if context else None
    if not this or not this.deployment_id or not this.expected_start_time:
        return None
    due_since = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [this.deployment_id]},
            "expected_start_time": {"after_": this.expected_start_time, "before_": datetime.now(UTC)},
            "state": {"type": {"any_": _DOING_THE_WORK}},
        }
    )
    try:
        with get_client(sync_client=True) as client:
            runs = client.read_flow_runs(flow_run_filter=due_since)
    except HTTPError:  # To run twice does no harm.
        return None
    later = (run for run in runs if run.expected_start_time != this.expected_start_time)
    return next((run.name for run in later if run.parameters == this.parameters), None)
