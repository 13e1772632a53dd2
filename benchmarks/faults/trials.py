"""One trial for each seed, which alone decides the command, the medium, the fault and its moment."""

import errno
import json
import os
import re
import shutil
import tempfile
import traceback
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random
from unittest import mock

from benchmarks.faults import injection
from benchmarks.faults.scenes import Scene, Scenes, View, digests, reset, same
from benchmarks.faults.seam import Operation, Seam
from farmkm.analysis.settings import fingerprint
from farmkm.pipeline.execution import job
from farmkm.storage import Folder, disk
from tests.proxy import S3Proxy
from tests.servers import S3Server

DISK, LINKLESS, S3 = "a disk", "a disk without hard links", "S3"
_MOSTLY_DISKS = (DISK, DISK, LINKLESS, LINKLESS, S3)
"""A trial on S3 takes twice as long, and two of the other faults go there already."""
_WRITES = ("write", "create")
KINDS = {
    "Killed": (injection.kill, _MOSTLY_DISKS, None),
    "Full disk": (injection.full_disk, (DISK, LINKLESS), _WRITES),
    "5xx": (injection.server_error, (S3,), None),
    "Lost answer": (injection.lost_answer, (DISK, S3), (*_WRITES, "delete")),
    "Second writer": (injection.second_writer, _MOSTLY_DISKS, None),
}
"""Each fault, the media to draw from, and the only actions that it can befall."""
_NIGHTLY = ("fast", "slow", "slow")
COMMANDS = {
    "run": (_NIGHTLY, ("run", "backfill", "gc")),
    "backfill": (_NIGHTLY, ("run", "backfill", "gc")),
    "ingest": (("rows", "historian"), ("ingest",)),
    "gc": (_NIGHTLY, ("run", "backfill", "gc")),
    "upgrade": (("released",), ("run", "gc")),
}
"""Each command, the scenes to draw from, and the second writers."""


@dataclass(frozen=True)
class Trial:
    """What a seed did, and what was wrong afterwards."""

    seed: int
    kind: str
    command: str
    medium: str
    operation: Operation | None = None
    failure: str | None = None

    def __str__(self) -> str:
        moment = "{} {} ({})".format(*self.operation) if self.operation else "the rehearsal"
        return f"Seed {self.seed}. {self.kind} in {self.command} on {self.medium}, at {moment}"


@dataclass(frozen=True)
class _Rehearsal:
    """The command undisturbed: its operations, and the reader's view before it and when all is up to date."""

    operations: list[Operation]
    before: View
    after: View


@dataclass
class _Bench:
    folder: Path
    s3: S3Proxy
    scenes: dict[bool, Scenes] = field(default_factory=dict)
    rehearsals: dict[tuple[bool, str, str], _Rehearsal] = field(default_factory=dict)
    recovered: set[tuple[bool, str, str, str]] = field(default_factory=set)
    """Many faults leave the very same files, from which the next run need be tried only once."""

    def trial(self, seed: int) -> Trial:
        random = Random(seed)
        # In turn, so that any 25 seeds in a row bring each fault to each command.
        kind, command = list(KINDS)[seed % 5], list(COMMANDS)[seed // 5 % 5]
        (fault, media, actions), (scene_names, rivals) = KINDS[kind], COMMANDS[command]
        trial, scene_name = Trial(seed, kind, command, random.choice(media)), random.choice(scene_names)
        remote = trial.medium == S3
        try:
            scene = getattr(self._scenes(remote), scene_name)
            rehearsal = self._rehearsal(remote, scene_name, command)
            trial = replace(trial, operation=_draw(rehearsal.operations, actions, random))
            place = self._place(remote, scene_name)
            with _without_links(trial.medium == LINKLESS):
                commands, seam = scene.commands(place), Seam(_places(scene, place), trial.operation)
                others = tuple(commands[name] for name in rivals)
                message = fault(injection.Setting(commands[command], others, seam, self.s3, random))
                self.s3.rules.clear()
                _check_reader(trial, scene, place, rehearsal, message)
                if (state := (remote, scene_name, command, _state(place))) not in self.recovered:
                    _check_next_run(trial, scene, place, rehearsal)
                    self.recovered.add(state)
        except Exception as error:
            self.s3.rules.clear()
            return replace(
                trial, failure=str(error) if type(error) is AssertionError else traceback.format_exc()
            )
        return trial

    def _scenes(self, remote: bool) -> Scenes:
        if remote not in self.scenes:
            (scratch := self.folder / f"scratch-{remote}").mkdir()
            self.scenes[remote] = Scenes(
                Folder("s3://farm" if remote else str(self.folder)) / "scenes", scratch
            )
        return self.scenes[remote]

    def _rehearsal(self, remote: bool, scene_name: str, command: str) -> _Rehearsal:
        if (key := (remote, scene_name, command)) not in self.rehearsals:
            scene = getattr(self._scenes(remote), scene_name)
            place = self._place(remote, scene_name)
            before, seam = scene.view(place), Seam(_places(scene, place))
            with seam.in_place():
                scene.commands(place)[command]()
            if command == "gc":
                scene.commands(place)["run"]()
            self.rehearsals[key] = _Rehearsal(sorted(seam.seen), before, scene.view(place))
        return self.rehearsals[key]

    def _place(self, remote: bool, scene_name: str) -> Folder:
        """The scene's folder, as it is at the start."""
        scenes = self._scenes(remote)
        scene = getattr(scenes, scene_name)
        place = scenes.root / f"trial-{scene_name}" / scene.name
        if not remote:
            shutil.rmtree(place.url, ignore_errors=True)
        reset(place, scene.start)
        return place


def trials(seeds: Iterable[int]) -> Iterator[Trial]:
    """On a real S3 server behind a proxy, and in a temporary folder. Retries do not pause."""
    keys = dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "trial-key")
    local = {"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
    others = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, others | keys | local, clear=True))
        stack.enter_context(mock.patch("botocore.retryhandler.delay_exponential", return_value=0))
        stack.enter_context(mock.patch.object(job, "back_off", lambda retries: [0] * retries))
        stack.enter_context(mock.patch.object(disk, "_PATIENCE_S", 0.01))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="farmkm-"))).resolve()
        (folder / "s3").mkdir()
        s3 = stack.enter_context(S3Proxy(stack.enter_context(S3Server(folder / "s3")).endpoint))
        os.environ["AWS_ENDPOINT_URL"] = s3.endpoint
        yield from map(_Bench(folder, s3).trial, seeds)


def _check_reader(
    trial: Trial, scene: Scene, place: Folder, rehearsal: _Rehearsal, error: str | None
) -> None:
    collected = trial.command == "gc" or trial.kind == "Second writer"
    found = scene.check(place, rehearsal.before, rehearsal.after, collected)
    if not error and trial.command != "gc":
        assert same(found, rehearsal.after), "The command claimed success, but its work is not there"
    elif trial.command == "ingest" and trial.kind != "Killed" and "may have stayed" not in error:
        assert same(found, rehearsal.before), "A failed ingest was not taken back, and does not say so"
    leases = place / "leases"
    leases.delete([file.name for file in leases.files()])  # As two minutes of waiting would.


def _state(place: Folder) -> str:
    """The same for two folders with the same files, but for drafts' random names and the commits' times."""
    files = digests(place)
    for name in files:
        if re.fullmatch(r"commits/\d+\.json", name):
            files[name] = str(json.loads(place.read(name)) | {"created": None})
    return fingerprint(sorted((re.sub(r"\.[0-9a-f]{32}\.", ".", name), own) for name, own in files.items()))


def _check_next_run(trial: Trial, scene: Scene, place: Folder, rehearsal: _Rehearsal) -> None:
    commands = scene.commands(place)
    commands[trial.command]()
    if trial.command == "gc":
        scene.check_tidy(place)
        commands["run"]()
    assert same(scene.view(place), rehearsal.after), "The next run differs from an undisturbed one"


def _draw(operations: list[Operation], actions: tuple[str, ...] | None, random: Random) -> Operation:
    """A group first, so that the one commit is hit as often as the many tables."""
    eligible = [each for each in operations if actions is None or each.action in actions]
    group = random.choice(sorted({each.group for each in eligible}))
    return random.choice(sorted(each for each in eligible if each.group == group))  # Threads vary the order.


def _places(scene: Scene, place: Folder) -> dict[str, str]:
    return {"own": place.url} | ({"raw": scene.farm.scada} if scene.farm else {})


def _without_links(wanted: bool) -> mock._patch:
    return mock.patch.object(os, "link", _refuse_link if wanted else os.link)


def _refuse_link(*_: object) -> None:
    raise OSError(errno.EPERM, os.strerror(errno.EPERM))
