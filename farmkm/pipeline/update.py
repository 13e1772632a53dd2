"""Bringing one farm's results up to date. This only wires the stages."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Protocol, TypeVar

from farmkm import __version__
from farmkm.errors import StorageError
from farmkm.pipeline.alerts import alert, alert_warnings
from farmkm.pipeline.calibrate import calibrate, calibration_warnings
from farmkm.pipeline.cluster import Workers
from farmkm.pipeline.estimate import estimate
from farmkm.pipeline.forecast import forecast
from farmkm.pipeline.plan import Key, plan
from farmkm.pipeline.report import Reported, default_folder, report, unreported
from farmkm.pipeline.request import Request, Survey, survey
from farmkm.pipeline.summarise import Summarised, summarise
from farmkm.results.commit import Calibrated, Commit, Partition, Piece
from farmkm.results.leases import Lease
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
    reported: Reported | None = None

    @property
    def failed(self) -> dict[Key, Partition]:
        return {key: own for key, own in self.results.commit.turbine_months().items() if own.error}

    @property
    def report_failed(self) -> bool:
        return bool(self.reported and self.reported.error)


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
        if not forecast(found).idle and not stage(reserve, found, lease):
            continue
        calibrations = stage(calibrate, found, workers)
        planned = stage(plan, found, calibrations)
        summarised = stage(summarise, found, planned, workers)
        pieces = stage(estimate, found, planned, summarised.partitions, workers)
        pieces = stage(alert, found, pieces, workers)
        commit = stage(publish, found, calibrations, summarised, pieces, lease)
        read += summarised.read
        if commit:
            warnings = (*calibration_warnings(calibrations), *summarised.notes, *_about_strays(found))
            warnings += tuple(alert_warnings(found))
            warnings += _about_deletions(planned.deleted, found.base)
            return Outcome(
                Results(request.farm_name, request.store, commit), commit is not found.base, read, warnings
            )
    raise StorageError(
        f"{_ATTEMPTS} times, another run published to {request.store.folder.url} first, or files that the "
        "workers wrote were not there. Check that all machines see the same store, and run again."
    )


def reserve(found: Survey, lease: Lease) -> bool:
    """Keep `gc` away. False if the commit to build on is no longer the latest, and so may be gone."""
    lease.take_lease()
    return max(found.request.store.numbers(), default=0) == found.base.number


def publish(
    found: Survey,
    calibrations: dict[str, Calibrated],
    summarised: Summarised,
    pieces: dict[str, Piece],
    lease: Lease,
) -> Commit | None:
    """The new commit; the old one if nothing changed; None if the run must go round again."""
    partitions: dict[str, dict[str, Partition]] = {}
    for (turbine, month), partition in summarised.partitions.items():
        partitions.setdefault(turbine, {})[month] = partition
    base = found.base
    if (base.calibrations, base.partitions, base.pieces) == (calibrations, partitions, pieces):
        return base
    thresholds = {"alerts": found.request.farm.alerts.model_dump(mode="json")}
    commit = Commit(
        number=base.number + 1,
        created=datetime.now(UTC),
        farmkm=__version__,
        settings={kind: settings.for_tables() | thresholds for kind, settings in found.settings.items()},
        calibrations=calibrations,
        partitions=partitions,
        pieces=pieces,
    )
    store = found.request.store
    # The lease may have lapsed while this process or the store stood still, so the files are counted.
    if not reserve(found, lease):
        return _if_same(store.latest(), commit)
    if missing := store.missing(commit):
        # What the last commit has lost does not come back by going round again.
        if lost := sorted(base.files().intersection(missing)):
            raise store.unreadable(lost[0], "is missing")
        return None
    return commit if store.publish(commit) else _if_same(store.latest(), commit)


def _if_same(winner: Commit, own: Commit) -> Commit | None:
    """The winner may be this very run, if the store took the commit and its answer was lost."""
    return winner if winner.model_copy(update={"created": own.created}) == own else None


def _about_deletions(deleted: list[Key], base: Commit) -> tuple[str, ...]:
    if not deleted:
        return ()
    named = ", ".join(" ".join(key) for key in deleted[:5])
    named += f" and {len(deleted) - 5} more" if len(deleted) > 5 else ""
    return (f"The files of {named} are gone, and so are their results. Commit {base.number} still has them.",)


def _about_strays(found: Survey) -> tuple[str, ...]:
    if not (strays := found.listing.strays):
        return ()
    return (
        f"{len(strays)} Parquet files, such as {found.request.scada.path(strays[0])}, were not read: "
        "they lie outside turbine=<id>/year=<yyyy>/month=<mm>/.",
    )
