"""A run's two dealings with other writers: announcing itself, and making its commit."""

from datetime import UTC, datetime

from farmkm import __version__
from farmkm.pipeline.summarise import Summarised
from farmkm.pipeline.survey import Survey
from farmkm.results.commit import Calibrated, Commit, Partition, Piece
from farmkm.results.leases import Lease


def reserve(found: Survey, lease: Lease) -> bool:
    """Keep `gc` away. False if the commit to build on is no longer the latest, and so may be gone."""
    lease.take_lease()
    return found.request.store.latest_number() == found.base.number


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
    positions = {turbine: found.positions[turbine] for turbine in partitions if turbine in found.positions}
    if (base.calibrations, base.partitions, base.pieces, base.positions) == (
        calibrations,
        partitions,
        pieces,
        positions,
    ):
        return base
    editions = {own.edition for own in summarised.partitions.values()}
    thresholds = {"alerts": found.request.farm.alerts.model_dump(mode="json")}
    commit = Commit(
        number=base.number + 1,
        created=datetime.now(UTC),
        farmkm=__version__,
        settings={kind: settings.for_tables() | thresholds for kind, settings in found.settings.items()},
        calibrations=calibrations,
        partitions=partitions,
        editions={
            name: base.editions.get(name, found.request.suite.summarising)
            for name in sorted(filter(None, editions))
        },
        positions=positions,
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
