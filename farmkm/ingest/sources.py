"""From the paths that a user names to open files: folders, S3, gzip and zip. Content decides, not endings."""

import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from glob import glob
from pathlib import Path
from typing import IO, Literal, cast

from farmkm.errors import DataError, UsageError
from farmkm.ingest import limits
from farmkm.storage import Folder

Format = Literal["text", "parquet", "workbook"]

_HIDDEN = re.compile(r"(^|/)([._]|~\$)")
_EXPORT_ENDING = re.compile(
    r"\.(csv|tsv|tab|txt|dat|log|asc|parquet|parq|prq|pq|xls[xmb]?|ods|gz|zip)$", re.I
)
_OTHER_PACKINGS = (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Input:
    """A file on disk or S3. One that was `found` in a folder may turn out to be no export at all."""

    place: str
    size: int
    found: bool = False


@dataclass(frozen=True)
class Source:
    """An unpacked file. `stream` can seek, and is open until the next source is asked for."""

    name: str
    stream: IO[bytes]
    packed: IO[bytes]
    most_bytes: int
    found: bool
    format: Format = "text"

    def blocks(self, first_bytes: int, later_bytes: int) -> Iterator[bytes]:
        """The content from its start."""
        with _explained(self.name):
            self.stream.seek(0)
            size, total = first_bytes, 0
            while block := self.stream.read(size):
                total += len(block)
                if total > self.most_bytes:
                    raise _too_large(self.name)
                yield block
                size = later_bytes


def list_inputs(places: Sequence[str | Path]) -> list[Input]:
    """The files meant by paths, folders, `*` patterns and `s3://` URLs: in the order given, then by name."""
    inputs = []
    for place in map(str, places):
        if "://" in place and not place.startswith("s3://"):
            raise UsageError(f"Cannot read {place}. Give a path or s3://bucket/key.")
        listed = _list_remote(place) if place.startswith("s3://") else _list_local(place)
        if not listed:
            raise UsageError(
                f"There is no export at {place}. Name CSV, Parquet or xlsx files, or their folder."
            )
        inputs += listed
    return inputs


def _list_local(place: str) -> list[Input]:
    path = Path(place).expanduser()
    if path.is_dir():
        return _list_folder(Folder(str(path)))
    if path.exists():
        return [Input(str(path), path.stat().st_size)]
    # Windows shells leave patterns to the program.
    return [one for match in sorted(glob(str(path))) if match != str(path) for one in _list_local(match)]


def _list_remote(url: str) -> list[Input]:
    parent, _, name = url.rpartition("/")
    size = Folder(parent).size(name) if name and parent != "s3:/" else None
    return _list_folder(Folder(url)) if size is None else [Input(url, size)]


def _list_folder(folder: Folder) -> list[Input]:
    return [Input(folder.path(f.name), f.size, found=True) for f in folder.files() if _may_be_export(f.name)]


def _may_be_export(name: str) -> bool:
    return bool(_EXPORT_ENDING.search(name)) and not _HIDDEN.search(name)


def open_sources(given: Input) -> Iterator[Source]:
    """The file itself, or each export that is packed into it."""
    with _opened(given.place) as file:
        most_bytes = file.seek(0, 2) * limits.UNPACKED_RATIO + limits.UNPACKED_ALLOWANCE_BYTES
        yield from _unpack(Source(given.place, file, file, most_bytes, given.found), depth=0)


@contextmanager
def _opened(place: str) -> Iterator[IO[bytes]]:
    if place.startswith("s3://"):
        parent, _, name = place.rpartition("/")
        with tempfile.TemporaryDirectory(prefix="farmkm-") as scratch:
            Folder(parent).download(name, Path(scratch, "export"))
            with Path(scratch, "export").open("rb") as file:
                yield file
        return
    with _explained(place):
        file = Path(place).open("rb")  # noqa: SIM115
    with file, tempfile.TemporaryFile() as copy:
        if not file.seekable():  # A pipe, which could be read only once.
            shutil.copyfileobj(file, copy)
        yield file if file.seekable() else copy


def _unpack(source: Source, depth: int) -> Iterator[Source]:
    magic = next(source.blocks(8, 8), b"")
    if depth > limits.ARCHIVE_DEPTH:
        raise DataError(
            f"{source.name}: archives are nested more than {limits.ARCHIVE_DEPTH} deep. Unpack them."
        )
    if magic.startswith(_OTHER_PACKINGS):
        raise DataError(f"{source.name}: this kind of archive is not read. Unpack it, or use gzip or zip.")
    if magic.startswith(b"\x1f\x8b"):
        source.stream.seek(0)
        with gzip.GzipFile(fileobj=source.stream, mode="rb") as stream:
            yield from _unpack(replace(source, stream=cast(IO[bytes], stream)), depth + 1)
    elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with _on_disk(source) as archive:
            yield from _unpack_zip(archive, depth)
    elif magic.startswith((b"PAR1", _OLD_WORKBOOK)):
        with _on_disk(source) as copy:
            yield replace(copy, format="parquet" if magic.startswith(b"PAR1") else "workbook")
    else:
        yield source


def _unpack_zip(source: Source, depth: int) -> Iterator[Source]:
    with _explained(source.name):
        archive = zipfile.ZipFile(source.stream)
    if sum(member.file_size for member in archive.infolist()) > source.most_bytes:
        raise _too_large(source.name)
    names = sorted(archive.namelist())
    if any(name.startswith("xl/workbook.") or name == "content.xml" for name in names):
        yield replace(source, format="workbook")
        return
    exports = [name for name in names if _may_be_export(name.removeprefix("./"))]
    if not exports:
        raise DataError(f"{source.name}: the archive holds no CSV, Parquet or xlsx file. Check the export.")
    for name in exports:
        with _explained(f"{source.name}/{name}"):
            stream = archive.open(name)
        with stream:
            found = source.found or len(exports) > 1
            yield from _unpack(
                replace(source, name=f"{source.name}/{name}", stream=stream, found=found), depth + 1
            )


@contextmanager
def _on_disk(source: Source) -> Iterator[Source]:
    """Formats that are read from their end need cheap seeks, which a packed stream does not have."""
    if source.stream is source.packed:
        yield source
        return
    with tempfile.TemporaryFile() as copy:
        copy.writelines(source.blocks(2**20, 2**20))
        yield replace(source, stream=copy)


def _too_large(name: str) -> DataError:
    return DataError(
        f"{name}: it unpacks to more than {limits.UNPACKED_RATIO} times its size, which is past the limit. "
        "If it is a real export, unpack it first."
    )


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise DataError(f"{name}: the archive is damaged or cut short ({error}). Export it again.") from None
    except RuntimeError:  # What zipfile raises for a password or an unknown method.
        raise DataError(f"{name}: the archive is encrypted or packed in an unusual way. Unpack it.") from None
    except OSError as error:
        raise DataError(
            f"Cannot read {name}: {error.strerror or error}. Check the path and its permissions."
        ) from None
