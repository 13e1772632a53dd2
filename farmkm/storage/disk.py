"""Files on a disk or a mounted share. Each is written under a hidden name, and gets its own when whole."""

import errno
import os
import random
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from farmkm.storage.listed import Listed

_NO_HARD_LINKS = {errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOSYS, errno.EMLINK, errno.EXDEV}
_NO_HARD_LINKS |= {errno.ENOTSUP, errno.EOPNOTSUPP}
"""exFAT says EPERM, SMB shares EOPNOTSUPP or EACCES, FUSE mounts also ENOSYS, and Windows EINVAL."""
_CLAIMS = 20  # Each turn lets a rival finish or clears a dead one, so a few are enough.
_PATIENCE_S = 0.5
"""A claim is held for two operations. Clearing a live one is safe, and only costs its holder another turn."""


def files(folder: str, prefix: str = "") -> Iterator[Listed]:
    """Every file below the folder, with `prefix` before its name."""
    try:
        entries = list(os.scandir(folder))
    except FileNotFoundError:
        return
    for entry in entries:
        if entry.is_dir():
            yield from files(entry.path, f"{prefix}{entry.name}/")
            continue
        try:
            facts = entry.stat()
        except FileNotFoundError:
            if entry.is_symlink():  # A dangling link is a file that cannot be read, not a deleted one.
                yield Listed(prefix + entry.name, 0, "dangling", 0.0)
            continue
        yield Listed(prefix + entry.name, facts.st_size, str(facts.st_mtime_ns), facts.st_mtime)


def read(path: str) -> bytes:
    """The whole file."""
    return Path(path).read_bytes()


def size(path: str) -> int | None:
    """In bytes, or None if there is no such file."""
    return os.path.getsize(path) if os.path.isfile(path) else None


def download(path: str, target: Path) -> None:
    """Copy the file."""
    shutil.copyfile(path, target)


def write(path: str, content: bytes | memoryview) -> None:
    """Write the file, or replace it in one step."""
    with _drafted(Path(path).parent, content) as draft:
        draft.replace(path)


def create(path: str, content: bytes) -> bool:
    """Write the file if it is absent, and say whether this call did. A hard link cannot replace a file."""
    target = Path(path)
    with _drafted(target.parent, content) as draft:
        try:
            os.link(draft, target)
            return True
        except OSError as error:
            if os.path.lexists(target):  # Over NFS, a link whose answer was lost reports a failure: link(2).
                return target.exists() and draft.samefile(target)
            if error.errno not in _NO_HARD_LINKS:
                raise
    return _create_by_claim(target, content)


def delete(path: str) -> None:
    """Delete the file, if it is there."""
    Path(path).unlink(missing_ok=True)


def _create_by_claim(target: Path, content: bytes) -> bool:
    """For disks without hard links. A file can be renamed over another, but a folder not over a full one.

    So a writer renames a folder that holds its draft to the target's claim. If the target is still absent, it
    moves the draft from there to the target. The claim of a writer that died is cleared by deleting its
    draft. That needs no proof of death: a writer that was only slow has nothing left to move.
    """
    claim = target.with_name(f".{target.name}.claim")
    for turns_left in reversed(range(_CLAIMS)):
        own = target.with_name(f".{uuid.uuid4().hex}.bid")
        try:
            with _drafted(own, content) as draft:
                own.rename(claim)
                return _move_if_absent(claim / draft.name, target)
        except OSError as error:
            contested = (errno.ENOTEMPTY, errno.EEXIST, errno.EACCES, errno.ENOENT)
            if error.errno not in contested or not turns_left:
                raise
        finally:
            for folder in (own, claim):
                with suppress(OSError):  # Only an empty one goes.
                    folder.rmdir()
        _outwait(claim, target)
        if os.path.lexists(target):
            break
    return False


def _move_if_absent(draft: Path, target: Path) -> bool:
    try:
        if absent := not os.path.lexists(target):
            draft.rename(target)
        return absent
    finally:
        draft.unlink(missing_ok=True)


def _outwait(claim: Path, target: Path) -> None:
    """Give the claim's holder time to finish, and then clear it."""
    held = [claim / file.name for file in files(str(claim))]
    deadline = time.monotonic() + _PATIENCE_S * random.uniform(1, 2)
    while any(draft.exists() for draft in held) and not target.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    for draft in held:
        draft.unlink(missing_ok=True)


@contextmanager
def _drafted(folder: Path, content: bytes | memoryview) -> Iterator[Path]:
    """A hidden, complete copy in `folder`, which is gone afterwards."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f".{uuid.uuid4().hex}.draft"
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
