"""The scheduled flow. deploy/prefect.yaml deploys it."""

from prefect import flow
from prefect.states import State
from pydantic import NonNegativeInt, PositiveFloat

from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.flow import UNATTENDED_RETRIES, Job
from farmkm.pipeline.notify import telling_of_a_broken_catalog
from farmkm.pipeline.request import requests_for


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
    """
    with telling_of_a_broken_catalog(catalog, farm):
        requests = requests_for(
            load_catalog(catalog), farm, refit=refit, report=report, allow_loss=allow_loss
        )
    return Job(requests, Workers(workers, scheduler), retries, stage_timeout_hours).run()
