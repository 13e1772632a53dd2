"""Writing to the farm's folder, all or nothing.

Every file is first made in a scratch folder. Only then are they copied in, each whole, and if that fails
or is interrupted, the ones already copied are taken back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from farmkm.errors import DataError, StorageError
from farmkm.ingest.exports import Progress
from farmkm.scada.layout import INGESTED_FORMAT, INGESTED_KEY
from farmkm.storage import Folder

_UTC = pa.timestamp("us", "UTC")


@dataclass
class Delivery:
    """The files that one ingest adds to `scada`, drafted in `scratch`. `drafts` has them by final name."""

    scada: Folder
    scratch: Path
    drafts: dict[str, Path] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.stored = cache(self._stored)
        self._numbers = count()

    def _stored(self, folder: str) -> frozenset[str]:
        """The names below `folder` before this delivery, relative to the farm's folder."""
        return frozenset(f"{folder}/{file.name}" for file in (self.scada / folder).files())

    def new_draft(self) -> Path:
        """An unused path in the scratch folder."""
        return self.scratch / str(next(self._numbers))

    def add(self, name: str, rows: pa.Table) -> None:
        """Draft the file `name`."""
        self.drafts[name] = self.new_draft()
        with open_writer(self.drafts[name], rows.schema) as writer:
            write_rows(writer, rows)

    def open(self, name: str) -> pq.ParquetFile:
        """A file that `ingest` wrote, as it will be after this delivery."""
        try:
            content = self.drafts[name].read_bytes() if name in self.drafts else self.scada.read(name)
            file = pq.ParquetFile(pa.BufferReader(content))
        except (pa.ArrowException, OSError) as error:
            raise DataError(
                f"{self.scada.path(name)} is damaged ({error}). Remove it and ingest its rows again."
            ) from None
        if (file.schema_arrow.metadata or {}).get(INGESTED_KEY) != str(INGESTED_FORMAT).encode():
            raise DataError(
                f"{self.scada.path(name)} has a name that ingest keeps for itself, but this version of "
                "farmkm did not write it. Rename the file, or upgrade farmkm."
            )
        return file

    def deliver(self, replacing: Sequence[str], progress: Progress) -> None:
        """Copy the drafts in. Only those in `replacing` may be there already with other content."""
        backups = {name: self.new_draft() for name in replacing}
        for name, backup in backups.items():
            self.scada.download(name, backup)
        done: list[str] = []
        shared = False
        try:
            for position, (name, draft) in enumerate(sorted(self.drafts.items())):
                progress("Writing", position, len(self.drafts))
                content = draft.read_bytes()
                done.append(name)
                if name in backups:
                    self.scada.write(name, content)
                elif not self.scada.create(name, content):
                    done.pop()
                    if not self._holds(name, content):
                        raise StorageError(
                            f"Another ingest has just written {self.scada.path(name)}. Run this one again."
                        )
                    shared = True
        except BaseException as error:
            # Another ingest of the same rows has left out the files that it found here, and relies on them.
            undone = not shared and self._take_back(done, backups)
            if isinstance(error, StorageError) and not undone:
                remedy = "Some whole files may have stayed. Ingest the same exports again to complete them."
                raise StorageError(f"{error} {remedy}") from error.__cause__
            raise

    def _holds(self, name: str, content: bytes) -> bool:
        try:
            return self.scada.read(name) == content
        except FileNotFoundError:
            return False

    def _take_back(self, names: list[str], backups: dict[str, Path]) -> bool:
        """Whether all is as it was. New files go first, which on a full disk makes room for the old."""
        failures = 0
        old_then_new = sorted(names, key=lambda name: name not in backups)
        for name in reversed(old_then_new):
            try:
                if name not in backups:
                    self.scada.delete([name])
                elif not self._holds(name, before := backups[name].read_bytes()):
                    self.scada.write(name, before)
            except StorageError:
                if (failures := failures + 1) > 2:  # The store is down, and each further try would only wait.
                    break
        return not failures


def open_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Encoded for the fastest decoding of rounded values."""
    schema = schema.set(0, pa.field("time", _UTC)).with_metadata({INGESTED_KEY: str(INGESTED_FORMAT)})
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        use_dictionary=schema.names[1:],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=["time"],
    )


def write_rows(writer: pq.ParquetWriter, rows: pa.Table) -> None:
    """Append `rows` in the writer's schema. A column that they lack is null."""
    columns = [
        rows[column.name].cast(column.type)
        if column.name in rows.column_names
        else pa.nulls(len(rows), column.type)
        for column in writer.schema
    ]
    writer.write_table(pa.table(columns, schema=writer.schema))


def read_rows(file: pq.ParquetFile, span: tuple[int, int] | None = None) -> pa.Table:
    """With `time` in microseconds. Given a `span`, row groups outside it are not read."""
    bounds = [file.metadata.row_group(n).column(0).statistics for n in range(file.num_row_groups)]
    groups = [
        n for n, time in enumerate(bounds) if not span or (time.min_raw < span[1] and time.max_raw >= span[0])
    ]
    rows = file.read_row_groups(groups, use_threads=False).replace_schema_metadata()
    return rows.set_column(0, "time", rows["time"].cast(pa.int64()))
