"""Files that live in this process, for analyses that must leave nothing behind."""

import errno
import os
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from farmkm.storage.listed import Listed


@dataclass(frozen=True, eq=False)
class MemoryMedium:
    """A medium like `disk` and `bucket`. Its files are freed with the last `Folder` that holds it."""

    _files: dict[str, tuple[bytes, str, float]] = field(default_factory=dict, repr=False)
    """Content, version and time of writing, by path."""

    def files(self, folder: str) -> Iterator[Listed]:
        """Every file below the folder."""
        prefix = folder.rstrip("/") + "/"
        # A copy, since a lease's thread may write meanwhile.
        for path, (content, version, modified) in self._files.copy().items():
            if path.startswith(prefix):
                yield Listed(path.removeprefix(prefix), len(content), version, modified)

    def read(self, path: str) -> bytes:
        """The whole file."""
        if path not in self._files:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
        return self._files[path][0]

    def size(self, path: str) -> int | None:
        """In bytes, or None if there is no such file."""
        return len(self._files[path][0]) if path in self._files else None

    def download(self, path: str, target: Path) -> None:
        """Copy the file to a disk."""
        target.write_bytes(self.read(path))

    def write(self, path: str, content: bytes | memoryview) -> None:
        """Write the file, or replace it."""
        self._files[path] = _entry(content)

    def create(self, path: str, content: bytes) -> bool:
        """Write the file if it is absent, and say whether this call did."""
        entry = _entry(content)
        return self._files.setdefault(path, entry) is entry

    def delete(self, path: str) -> None:
        """Delete the file, if it is there."""
        self._files.pop(path, None)


def _entry(content: bytes | memoryview) -> tuple[bytes, str, float]:
    return bytes(content), uuid.uuid4().hex, time.time()
