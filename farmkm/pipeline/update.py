"""Bringing one farm's results up to date. This only wires the stages."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol, TypeVar

from farmkm import __version__
from farmkm.errors import StorageError
from farmkm.pipeline.calibrate import calibrate, calibration_warnings
from farmkm.pipeline.cluster import Workers
from farmkm.pipeline.estimate import estimate
from farmkm.pipeline.plan import Key, plan
from farmkm.pipeline.request import Request, Survey, survey
from farmkm.pipeline.summarise import Summarised, summarise
from farmkm.results.commit import Calibrated, Commit, Partition, Piece
from farmkm.results.reader import Results

R = TypeVar("R")
_ATTEMPTS = 10


class Stage(Protocol):
    """Runs one stage of the job: as a Prefect task, or as a plain call."""

    def __call__(self, function: Callable[..., R], *arguments: Any) -> R: ...


def call(function: Callable[..., R], *arguments: Any) -> R:
    return function(*arguments)


@dataclass(frozen=True)
class Outcome:
    results: Results
    published: bool
    """False if the results were up to date already."""
    read: int
    warnings: tuple[str, ...]

    @property
    def failed(self) -> dict[Key, Partition]:
        return {key: own for key, own in self.results.commit.turbine_months().items() if own.error}


def update(request: Request, workers: Workers, stage: Stage = call) -> Outcome:
    """A writer that loses the race goes round again from the winner's commit, and reuses its own files."""
    read = 0
    for _ in range(_ATTEMPTS):
        found = stage(survey, request)
        calibrations = stage(calibrate, found, workers)
        planned = stage(plan, found, calibrations)
        summarised = stage(summarise, planned, request.store, workers)
        pieces = stage(estimate, found, planned, summarised.partitions, workers)
        commit = stage(publish, found, calibrations, summarised, pieces)
        read += summarised.read
        if commit:
            warnings = (*calibration_warnings(calibrations), *summarised.notes, *_about_strays(found))
            return Outcome(
                Results(request.farm_name, request.store, commit), commit is not found.base, read, warnings
            )
    raise StorageError(
        f"Other runs published to {request.store.folder.url} first, {_ATTEMPTS} times. Run again."
    )


def publish(
    found: Survey, calibrations: dict[str, Calibrated], summarised: Summarised, pieces: dict[str, Piece]
) -> Commit | None:
    """The new commit; the old one if nothing changed; None if another writer came first."""
    partitions: dict[str, dict[str, Partition]] = {}
    for (turbine, month), partition in summarised.partitions.items():
        partitions.setdefault(turbine, {})[month] = partition
    base = found.base
    if (base.calibrations, base.partitions, base.pieces) == (calibrations, partitions, pieces):
        return base
    commit = Commit(
        number=base.number + 1,
        created=datetime.now(UTC),
        farmkm=__version__,
        settings={kind: settings.for_tables() for kind, settings in found.settings.items()},
        calibrations=calibrations,
        partitions=partitions,
        pieces=pieces,
    )
    return commit if found.request.store.publish(commit) else None


def _about_strays(found: Survey) -> tuple[str, ...]:
    if not (strays := found.listing.strays):
        return ()
    return (
        f"{len(strays)} Parquet files, such as {found.request.scada.path(strays[0])}, were not read: "
        "they lie outside turbine=<id>/year=<yyyy>/month=<mm>/.",
    )
