"""Bringing one farm's results up to date. This only wires the stages."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

from farmkm.errors import StorageError
from farmkm.pipeline.calibrate import calibrate, calibration_warnings
from farmkm.pipeline.compare import compare
from farmkm.pipeline.estimate import estimate
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.fleet_files import FleetFile
from farmkm.pipeline.overview.dry_run import dry_run, upgrade_notice
from farmkm.pipeline.overview.unmatched import before_reading, events_without_records
from farmkm.pipeline.plan import Key, mixed_up, plan
from farmkm.pipeline.publish import publish, reserve
from farmkm.pipeline.report import Reported, default_folder, report, unreported
from farmkm.pipeline.request import Request
from farmkm.pipeline.summarise import summarise
from farmkm.pipeline.survey import survey
from farmkm.results.commit import Commit, Partition, with_revisions
from farmkm.results.leases import Lease
from farmkm.results.reader import Results
from farmkm.scada.layout import Listing
from farmkm.wording import counted, first_few

R = TypeVar("R")
_ATTEMPTS = 10


class Stage(Protocol):
    """Runs one stage of the job: as a Prefect task, or as a plain call."""

    def __call__(self, function: Callable[..., R], *arguments: Any) -> R:
        """Give the result of `function(*arguments)`."""


def call(function: Callable[..., R], *arguments: Any) -> R:
    """The plain `Stage`."""
    return function(*arguments)


@dataclass(frozen=True)
class Outcome:
    """What a run did to one farm."""

    results: Results
    published: bool
    """False if the results were up to date already."""
    read: int
    warnings: tuple[str, ...]
    reported: Reported | None = None
    listing: Listing | None = None
    """Of the raw files, as the run found them."""
    fleet_files: tuple[FleetFile, ...] = ()
    """What the job went on to write of all farms. Only its last outcome has them."""

    @property
    def failed(self) -> dict[Key, Partition]:
        """The turbine-months whose last attempt failed, in this run or an earlier one."""
        return {key: own for key, own in self.results.commit.turbine_months().items() if own.error}

    @property
    def report_failed(self) -> bool:
        """Whether a report or the exported tables were asked for, and could not be written."""
        return bool(self.unwritten)

    @property
    def unwritten(self) -> list[str]:
        """Say of each of those why."""
        report = [self.reported.sentence] if self.reported and self.reported.error else []
        return report + [one.sentence for one in self.fleet_files if one.failed]


def update(request: Request, workers: Workers, stage: Stage = call) -> Outcome:
    """A writer that loses the race goes round again from the winner's commit, and reuses its own files."""
    with Lease(request.store.folder, "run") as lease:
        outcome = _update(request, workers, stage, lease)
        return _with_report(outcome, workers, stage) if request.report else outcome


def _with_report(outcome: Outcome, workers: Workers, stage: Stage) -> Outcome:
    """The commit stands, whatever becomes of the report."""
    folder = default_folder(outcome.results)
    try:
        return replace(outcome, reported=stage(report, outcome.results, folder, workers))
    except Exception as error:
        return replace(outcome, reported=unreported(folder, error))


def _update(request: Request, workers: Workers, stage: Stage, lease: Lease) -> Outcome:
    read = 0
    for _ in range(_ATTEMPTS):
        found = stage(survey, request)
        if not dry_run(found).idle and not stage(reserve, found, lease):
            continue
        if notice := upgrade_notice(found):
            workers.progress(notice, 0, 0)
        calibrations = stage(calibrate, found, workers)
        planned = stage(plan, found, calibrations)
        summarised = stage(summarise, found, planned, workers)
        partitions = summarised.partitions
        pieces = stage(compare, found, partitions, {}, workers, planned.calibrations)
        pieces |= stage(estimate, found, planned, with_revisions(partitions, pieces), workers)
        pieces = stage(compare, found, partitions, pieces, workers, planned.calibrations)
        commit = stage(publish, found, calibrations, summarised, pieces, lease)
        read += summarised.read
        if commit:
            results = Results(request.farm_name, request.store, commit, analyses=request.analyses)
            warnings = (
                *calibration_warnings(calibrations, not request.folders),
                *summarised.notes,
                *before_reading(found),
            )
            warnings += tuple(events_without_records(found, results, planned.work))
            gone = [key for key in planned.deleted if request.farm.current_id(key[0]) == key[0]]
            warnings += _about_deletions(gone, found.base)
            warnings += tuple(_about_mending(sorted(mixed_up(found)), summarised.partitions))
            return Outcome(results, commit is not found.base, read, warnings, listing=found.listing)
    raise StorageError(
        f"{_ATTEMPTS} times, another run published to {request.store.folder.url} first, or files that the "
        "workers wrote were not there. Check that all machines see the same store, and run again."
    )


def _about_deletions(deleted: list[Key], base: Commit) -> tuple[str, ...]:
    if not deleted:
        return ()
    named = first_few([" ".join(key) for key in deleted])
    return (f"The files of {named} are gone, and so are their results. Commit {base.number} still has them.",)


def _about_mending(doubted: list[Key], partitions: dict[Key, Partition]) -> Iterator[str]:
    read = {key for key, partition in partitions.items() if partition.summary}
    if mended := [" ".join(key) for key in doubted if key in read]:
        yield (
            f"Mended {counted(len(mended), 'turbine-month')} that shared files, and that an earlier release "
            f"may have given the results of another turbine or month: {first_few(mended)}. Replace any "
            "table or report that you took from earlier commits."
        )
    if withdrawn := [" ".join(key) for key in doubted if key not in read]:
        yield (
            f"Withdrew the results of {first_few(withdrawn, 20)}. They may be those of another turbine or "
            "month, and the files cannot be read to mend them."
        )
