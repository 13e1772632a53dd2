"""The one module that imports Prefect: a flow run per job, and a task run per farm and stage."""

import os

for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
}.items():
    os.environ.setdefault(_name, _value)

from collections.abc import Callable  # noqa: E402
from typing import Any, TypeVar  # noqa: E402

from prefect import flow, task  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402

from farmkm.pipeline.cluster import Workers  # noqa: E402
from farmkm.pipeline.request import Request  # noqa: E402
from farmkm.pipeline.update import Outcome, update  # noqa: E402

R = TypeVar("R")


def update_in_prefect(request: Request, workers: Workers) -> Outcome:
    def stage(function: Callable[..., R], *arguments: Any) -> R:
        name = f"{function.__name__} {request.farm_name}"
        return task(lambda: function(*arguments), name=name, cache_policy=NO_CACHE, persist_result=False)()

    return flow(lambda: update(request, workers, stage), name="farmkm", persist_result=False)()
