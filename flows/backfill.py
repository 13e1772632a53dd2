"""The flow that recomputes a range. deploy/prefect.yaml deploys it, with no schedule."""

from typing import Annotated

from prefect import flow
from prefect.states import State
from pydantic import Field, NonNegativeInt, PositiveFloat

from farmkm.catalog import load_catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.execution.flow import UNATTENDED_RETRIES, Job
from farmkm.pipeline.request import MONTH_PATTERN, Backfill, Request

Month = Annotated[str, Field(pattern=MONTH_PATTERN)]


@flow(name="farmkm-backfill", timeout_seconds=7 * 24 * 3600, persist_result=False)
def backfill(
    first: Month | None = None,
    last: Month | None = None,
    turbines: list[str] | None = None,
    catalog: str = "catalog.yaml",
    farm: str | None = None,
    scheduler: str | None = None,
    workers: NonNegativeInt | None = None,
    allow_loss: bool = False,
    retries: NonNegativeInt = UNATTENDED_RETRIES,
    stage_timeout_hours: PositiveFloat = 48,
) -> State:
    """Recomputes a range of months from the raw files, changed or not.

    Args:
        first: The first month, as 2024-01. Default: the first there is.
        last: The last month, which is included. Default: the last there is.
        turbines: Their ids. Default: all.
        catalog: The catalog's path on the Prefect worker.
        farm: May be left out if the catalog has one farm.
        scheduler: The address of a Dask scheduler. Default: start a cluster on the Prefect worker.
        workers: The size of that local cluster. Default: one worker per core.
        allow_loss: Publish even if most turbine-months lose their results.
        retries: Retries of a stage after a passing storage error.
        stage_timeout_hours: How long one attempt at a stage may take.
    """
    loaded, span = load_catalog(catalog), Backfill(first, last, tuple(turbines or ()))
    request = Request(loaded, loaded.farm_name(farm), backfill=span, allow_loss=allow_loss)
    return Job([request], Workers(workers, scheduler), retries, stage_timeout_hours).run()
