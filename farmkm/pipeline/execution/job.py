"""A job: the updates of several farms, of which each may fail alone."""

import errno
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from farmkm.errors import StorageError
from farmkm.pipeline.execution.cluster import Progress, Workers
from farmkm.pipeline.fleet_files import FleetFile, refresh_page, refresh_tables
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import Outcome, Stage, update

R = TypeVar("R")
Outcomes = dict[str, Outcome | Exception]
"""By farm."""

_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EINVAL, errno.ENAMETOOLONG}
_MISCONFIGURED = (PermissionError, FileNotFoundError, FileExistsError, NotADirectoryError, IsADirectoryError)
_LONGEST_DELAY_S = 600.0


def update_farms(requests: Sequence[Request], workers: Workers, stage_of: Callable[[str], Stage]) -> Outcomes:
    """Update each farm in turn. `stage_of` gives, for a farm's name, what runs its stages."""
    outcomes: Outcomes = {}
    for request in requests:
        try:
            outcomes[request.farm_name] = update(request, workers, stage_of(request.farm_name))
        except Exception as error:
            outcomes[request.farm_name] = error
    for request in requests[::-1]:
        if isinstance(last := outcomes[request.farm_name], Outcome):
            outcomes[request.farm_name] = replace(last, fleet_files=tuple(_fleet_files(request)))
            break
    return outcomes


def _fleet_files(request: Request) -> Iterator[FleetFile]:
    """The commits stand, whatever becomes of these."""
    for wanted, refresh in ((request.report, refresh_page), (request.export, refresh_tables)):
        try:
            yield from [refresh(request.catalog)] if wanted else ()
        except Exception as error:
            yield FleetFile(f"The files of all farms are not up to date. {error!r}", failed=True)


def exit_code(outcomes: Outcomes) -> int:
    """That of a farm that failed; else 3 if turbine-months or a report failed."""
    codes = [getattr(error, "exit_code", 1) for error in outcomes.values() if isinstance(error, Exception)]
    partly = any(own.failed or own.report_failed for own in outcomes.values() if isinstance(own, Outcome))
    return min(codes, default=3 if partly else 0)


def ending(outcomes: Outcomes) -> str:
    """The name of the state in which Prefect shows the job."""
    return {0: "Completed", 3: "PartlyFailed"}.get(exit_code(outcomes), "Failed")


def back_off(retries: int) -> list[float]:
    """The seconds before each retry: 2, 6, 18 and so on."""
    return [min(2.0 * 3**retry, _LONGEST_DELAY_S) for retry in range(retries)]


def may_pass(error: BaseException) -> bool:
    """Waiting can help with a server that is down, but not with a full disk or a wrong key."""
    cause = error.__cause__
    return (
        isinstance(error, StorageError)
        and not isinstance(cause, _MISCONFIGURED)
        and getattr(cause, "errno", None) not in _LASTING
        and "Credentials" not in type(cause).__name__
    )


def announce_retry(error: BaseException, progress: Progress) -> None:
    """Say why a stage is run again."""
    progress(f"Trying again after: {error}", 0, 0)


def retrying(retries: int, progress: Progress) -> Stage:
    """Stages without Prefect."""

    def stage(function: Callable[..., R], *arguments: Any) -> R:
        for delay_s in back_off(retries):
            try:
                return function(*arguments)
            except StorageError as error:
                if not may_pass(error):
                    raise
                announce_retry(error, progress)
            time.sleep(delay_s)
        return function(*arguments)

    return stage
