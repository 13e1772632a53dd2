"""A folder on disk or on S3, with the few operations that farmkm needs.

A write is all or nothing: a reader never sees half a file.
"""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from farmkm.errors import StorageError


@dataclass(frozen=True, slots=True)
class Listed:
    """What a listing says of a file. `version` is the ETag on S3 and the modification time on disk."""

    name: str
    size: int
    version: str
    modified: float


@dataclass(frozen=True)
class Folder:
    """`url` is an absolute path or `s3://bucket/prefix`. Names are relative to it, with forward slashes."""

    url: str

    @property
    def remote(self) -> bool:
        return self.url.startswith("s3://")

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.path(name))

    def path(self, name: str) -> str:
        return f"{self.url.rstrip('/')}/{name}"

    def files(self) -> list[Listed]:
        """Every file below the folder, by name; none if there is no folder. One S3 request per 1,000."""
        with _explained("list", self.url):
            found = _list_bucket(self.url) if self.remote else _walk(self.url, "")
            return sorted(found, key=lambda file: file.name)

    def read(self, name: str) -> bytes:
        """The whole file, in one request. Raises `FileNotFoundError` if it is absent."""
        with _explained("read", self.path(name), passing=FileNotFoundError):
            return s3().cat_file(self.path(name)) if self.remote else Path(self.path(name)).read_bytes()

    def size(self, name: str) -> int | None:
        """The file's size in bytes, or None if there is no such file."""
        path = self.path(name)
        with _explained("read", path):
            if self.remote:
                return s3().size(path) if s3().isfile(path) else None
            return os.path.getsize(path) if os.path.isfile(path) else None

    def download(self, name: str, target: Path) -> None:
        """Copy a file of any size to `target` on disk, without holding it in memory."""
        with _explained("read", self.path(name)):
            if self.remote:
                s3().get_file(self.path(name), str(target))
            else:
                shutil.copyfile(self.path(name), target)

    def write(self, name: str, content: bytes | memoryview) -> None:
        with _explained("write", self.path(name)):
            if self.remote:
                # A browser downloads a page that has no type, instead of showing it.
                kind = {"ContentType": "text/html; charset=utf-8"} if name.endswith(".html") else {}
                s3().pipe_file(self.path(name), bytes(content), **kind)
            else:
                with _drafted(Path(self.path(name)), content) as draft:
                    draft.replace(self.path(name))

    def create(self, name: str, content: bytes) -> bool:
        """Write the file only if it is absent. Of several who try at once, exactly one gets True."""
        with _explained("write", self.path(name)):
            try:
                if self.remote:
                    s3().pipe_file(self.path(name), content, mode="create")
                else:
                    with _drafted(Path(self.path(name)), content) as draft:
                        os.link(draft, self.path(name))
            except OSError as error:
                if isinstance(error, FileExistsError) or _http_status(error) in (409, 412):
                    return False
                raise
            return True

    def delete(self, names: list[str]) -> None:
        with _explained("delete from", self.url):
            if self.remote and names:
                for name in names:
                    s3().rm_file(self.path(name))
            else:
                for name in names:
                    Path(self.path(name)).unlink(missing_ok=True)


def s3() -> Any:
    """The s3fs filesystem that the standard `AWS_*` variables describe."""
    import s3fs

    return s3fs.S3FileSystem(
        endpoint_url=os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"),
        use_listings_cache=False,
        max_concurrency=1,  # Otherwise each read first asks for the size, in a request of its own.
        config_kwargs={"connect_timeout": 5, "read_timeout": 60, "retries": {"max_attempts": 1}},
    )


def _list_bucket(url: str) -> Iterator[Listed]:
    prefix = url.removeprefix("s3://").rstrip("/") + "/"
    for key, facts in s3().find(prefix, detail=True).items():
        if facts["type"] == "file" and key.startswith(prefix) and not key.endswith("/"):
            yield Listed(key[len(prefix) :], facts["size"], facts["ETag"], facts["LastModified"].timestamp())


def _walk(folder: str, prefix: str) -> Iterator[Listed]:
    try:
        entries = list(os.scandir(folder))
    except FileNotFoundError:
        return
    for entry in entries:
        if entry.is_dir():
            yield from _walk(entry.path, f"{prefix}{entry.name}/")
            continue
        try:
            facts = entry.stat()
        except FileNotFoundError:
            if entry.is_symlink():  # A dangling link is a file that cannot be read, not a deleted one.
                yield Listed(prefix + entry.name, 0, "dangling", 0.0)
            continue
        yield Listed(prefix + entry.name, facts.st_size, str(facts.st_mtime_ns), facts.st_mtime)


@contextmanager
def _drafted(target: Path, content: bytes | memoryview) -> Iterator[Path]:
    """A hidden, complete copy beside `target`, which is gone afterwards."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _http_status(error: OSError) -> int | None:
    # Servers differ in the error that s3fs makes of a lost race, but not in the status behind it.
    response = getattr(error.__cause__, "response", None) or {}
    return response.get("ResponseMetadata", {}).get("HTTPStatusCode")


@contextmanager
def _explained(action: str, url: str, passing: type[OSError] | tuple[()] = ()) -> Iterator[None]:
    try:
        yield
    except passing:
        raise
    except Exception as error:
        if url.startswith("s3://"):  # botocore and aiohttp raise many types with no common base.
            cure = "Check that the bucket exists, the server is up and the AWS_* variables are right."
        elif isinstance(error, OSError):
            cure = "Check the path, its permissions and the free space."
        else:
            raise
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise StorageError(f"Cannot {action} {url}: {cause.rstrip('.')}. {cure}") from error
