"""Dropping old commits, and the files that nothing needs any more."""

import json
import re
import time
from contextlib import suppress
from dataclasses import dataclass

from farmkm.errors import FarmkmError
from farmkm.results.leases import EXPIRY_S, Lease, live
from farmkm.results.store import Store, commit_file
from farmkm.storage import Listed

# Only what a run could have written. A user's own files in the store stay.
_DATA = re.compile(r"summaries/[0-9a-f]+\.npz|tables/\w+/[0-9a-f]+\.parquet|calibrations/[0-9a-f]+\.json")
_TRANSIENT = re.compile(r"leases/[0-9a-f]+\.(run|gc)|(.*/)?\.[0-9a-f]{32}\.draft")
_BATCH = 20
"""Deletions between two looks at the leases."""


@dataclass(frozen=True)
class Collected:
    """What `collect` has dropped. `size` is in bytes."""

    commits: int = 0
    files: int = 0
    """Commits included."""
    size: int = 0
    gave_way: bool = False
    """Whether it stopped, or never began, because a run was writing."""


def collect(store: Store, keep: int, grace_s: float, dry_run: bool = False) -> Collected:
    """Keep the last `keep` commits, and for `grace_s` the files that an interrupted run may resume from."""
    latest = store.latest().number  # This also refuses a newer format, before anything is written.
    if dry_run or not store.folder.files():
        return _counted(_garbage(store, keep, grace_s, time.time()))
    with Lease(store.folder, "gc") as lease:
        now, leases = lease.renew()
        if live("run", now, leases):
            return Collected(gave_way=True)
        garbage = _garbage(store, keep, grace_s, now)
        for done in range(0, len(garbage), _BATCH):
            # A new commit means that a run came and went while this process stood still.
            if live("run", *lease.renew()) or store.latest_number() != latest:
                return _counted(garbage[:done], gave_way=True)
            store.folder.delete([file.name for file in garbage[done : done + _BATCH]])
    return _counted(garbage)


def _garbage(store: Store, keep: int, grace_s: float, now: float) -> list[Listed]:
    """Commits come first, so that each one that is still listed is whole."""
    files, numbers = store.folder.files(), store.numbers()
    needed, calibrations, released = set(), [], set()
    for number in numbers[-keep:]:
        commit = store.commit(number)
        needed |= commit.files()
        calibrations += [stored.calibration for stored in commit.calibrations.values()]
    for number in numbers[:-keep]:
        with suppress(FarmkmError):  # The files of a damaged commit go when their grace is over.
            released |= store.commit(number).files()

    def unused(file: Listed) -> bool:
        if _TRANSIENT.fullmatch(file.name):
            return now - file.modified >= EXPIRY_S
        if not _DATA.fullmatch(file.name) or file.name in needed:
            return False
        if file.name not in released and now - file.modified < grace_s:
            return False
        return not file.name.startswith("calibrations/") or _document(store, file.name) not in calibrations

    dropped = set(map(commit_file, numbers[:-keep]))
    return [file for file in files if file.name in dropped] + list(filter(unused, files))


def _document(store: Store, name: str) -> object:
    try:
        return json.loads(store.folder.read(name))
    except (ValueError, FileNotFoundError):
        return None


def _counted(files: list[Listed], gave_way: bool = False) -> Collected:
    commits = sum(file.name.startswith("commits/") and file.name.endswith(".json") for file in files)
    return Collected(commits, len(files), sum(file.size for file in files), gave_way)
