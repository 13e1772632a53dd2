"""A turbine-month's Parquet files as rows under the standard names, in the order of the files' names."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from farmkm.catalog import Units
from farmkm.catalog.farm import REQUIRED_COLUMNS
from farmkm.errors import ColumnError, DataError, StorageError, did_you_mean
from farmkm.scada.clock import NO_TIME, local_to_utc
from farmkm.scada.layout import INGESTED_FORMAT, INGESTED_KEY, TurbineMonth
from farmkm.scada.limits import MEASURED, is_sentinel
from farmkm.storage import Folder


@dataclass(frozen=True)
class Dialect:
    """How the user's own files are written. Files from `ingest` are in the standard names and units."""

    columns: dict[str, str]
    units: Units
    timezone: str
    sentinels: tuple[float, ...]
    needs_status: bool = False


@dataclass(frozen=True, eq=False)
class Rows:
    time_us: np.ndarray
    signals: dict[str, np.ndarray]
    status: pa.ChunkedArray | None
    unfound: tuple[str, ...] = ()
    """A sentence for each optional column that the catalog names and a file lacks."""
    files: tuple[int, ...] = ()
    """How many of the rows each file gave, in order."""


def read_rows(scada: Folder, turbine_month: TurbineMonth, dialect: Dialect) -> Rows:
    parts = [_read_file(scada, file.name, dialect) for file in turbine_month.files]
    if len(parts) == 1:
        return parts[0]
    signals = {}
    for name in MEASURED:
        if any(name in part.signals for part in parts):
            # Each file's values are let go as they are joined, so that the month is never held twice.
            signals[name] = np.concatenate([_pop_signal(part, name) for part in parts])
    chunks = [chunk for part in parts if part.status is not None for chunk in part.status.chunks]
    status = pa.chunked_array(chunks, pa.string()) if dialect.needs_status else None
    time_us, files = np.concatenate([part.time_us for part in parts]), tuple(len(p.time_us) for p in parts)
    return Rows(time_us, signals, status, parts[-1].unfound, files)


def _pop_signal(part: Rows, name: str) -> np.ndarray:
    return part.signals.pop(name) if name in part.signals else np.full(len(part.time_us), np.nan, np.float32)


def _read_file(scada: Folder, name: str, dialect: Dialect) -> Rows:
    path = scada.path(name)
    try:
        file = pq.ParquetFile(pa.BufferReader(_fetch(scada, name)))
        if _was_ingested(file.schema_arrow, path):
            dialect = Dialect({}, Units(), "UTC", dialect.sentinels, dialect.needs_status)
        found, unfound = _find_columns(file.schema_arrow.names, dialect, path)
        table = file.read(list(set(found.values())), use_threads=False)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise DataError(
            f"{path} is damaged or is not Parquet ({str(error).strip().rstrip('.')}). "
            "Write the file again, or remove it."
        ) from None
    signals = {
        name: _in_standard_unit(_numbers(table[found[name]], found[name], path), name, dialect)
        for name in MEASURED
        if name in found
    }
    status = table[found["status"]].cast(pa.string()) if "status" in found else None
    time_us = _times(table[found["time"]], found["time"], dialect.timezone, path)
    return Rows(time_us, signals, status, unfound, (len(time_us),))


def _fetch(scada: Folder, name: str) -> bytes:
    try:
        return scada.read(name)
    except FileNotFoundError:
        raise DataError(f"{scada.path(name)} was listed but is not there. Restore or remove it.") from None
    except StorageError as error:
        if scada.remote:  # The store is at fault, not this file.
            raise
        raise DataError(str(error)) from None


def _was_ingested(schema: pa.Schema, path: str) -> bool:
    version = (schema.metadata or {}).get(INGESTED_KEY)
    if version not in (None, str(INGESTED_FORMAT).encode()):
        raise DataError(f"{path} was written by a newer farmkm. Upgrade farmkm to read it.")
    return version is not None


def _find_columns(names: list[str], dialect: Dialect, path: str) -> tuple[dict[str, str], tuple[str, ...]]:
    found, unfound = {}, []
    required = (*REQUIRED_COLUMNS, "status") if dialect.needs_status else REQUIRED_COLUMNS
    for standard in dict.fromkeys((*required, *MEASURED)):
        own = dialect.columns.get(standard, standard)
        if matches := [name for name in names if name == own] or [n for n in names if n == standard]:
            if len(matches) > 1:
                raise DataError(f"{path} has {len(matches)} columns called '{matches[0]}'. Keep one.")
            found[standard] = matches[0]
        elif standard in required or standard in dialect.columns:
            message = (
                f"{path} has no column '{own}'. {did_you_mean(own, names)} "
                f"Name it in the catalog under columns.{standard}."
            )
            if standard in required:
                raise ColumnError(message)
            unfound.append(message)
    return found, tuple(unfound)


def _numbers(column: pa.ChunkedArray, name: str, path: str) -> np.ndarray:
    kind = column.type
    if kind not in (pa.float32(), pa.float64()):
        try:
            if pa.types.is_temporal(kind) or pa.types.is_boolean(kind):
                raise pa.ArrowInvalid
            column = column.cast(pa.float64(), safe=False)
        except pa.ArrowException:
            raise DataError(
                f"{path}: the column '{name}' holds {kind}, not numbers. Write it as numbers, name another "
                "under columns in the catalog, or bring the file in with 'farmkm ingest'."
            ) from None
    return column.to_numpy()


def _in_standard_unit(values: np.ndarray, signal: str, dialect: Dialect) -> np.ndarray:
    factor, offset = dialect.units.conversion(signal)
    if (factor, offset) == (1, 0):
        return values
    with np.errstate(over="ignore"):
        return np.where(is_sentinel(values, dialect.sentinels), values, values * factor + offset)


def _times(column: pa.ChunkedArray, name: str, zone: str, path: str) -> np.ndarray:
    if not pa.types.is_timestamp(column.type):
        raise DataError(
            f"{path}: the column '{name}' holds {column.type}, not timestamps. Write it as timestamps, or "
            "bring the file in with 'farmkm ingest', which reads text and epoch numbers."
        )
    time_us = pc.cast(column, pa.timestamp("us", column.type.tz), safe=False).cast(pa.int64())
    time_us = (time_us.fill_null(NO_TIME) if column.null_count else time_us).to_numpy()
    if column.type.tz or zone == "UTC":
        return time_us
    known = time_us != NO_TIME
    utc = time_us.copy()
    utc[known] = local_to_utc(time_us[known], zone)
    return utc
