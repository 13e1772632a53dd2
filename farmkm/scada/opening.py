"""Opening one SCADA file. Its faults become errors that name it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.parquet as pq

from farmkm.errors import DataError, StorageError
from farmkm.parsing.parquet import open_parquet
from farmkm.scada.contents import PARQUET_FAULTS, damaged
from farmkm.storage import Folder, Listed

LARGE_BYTES = 80_000_000
"""A larger file is read from disk as it is needed. Others come whole, in one request."""


@contextmanager
def opened(scada: Folder, file: Listed) -> Iterator[pq.ParquetFile]:
    """Damage that shows while the file is read raises `DataError`, as does its absence."""
    path = scada.path(file.name)
    with ExitStack() as held:
        try:
            source = _source(scada, file, held)
        except FileNotFoundError:
            raise DataError(f"{path} was listed but is not there. Restore or remove it.") from None
        except StorageError as error:
            if scada.remote:  # The store is at fault, not this file.
                raise
            raise DataError(str(error)) from None
        try:
            yield open_parquet(source, buffer_size=0 if isinstance(source, pa.BufferReader) else 1 << 20)
        except MemoryError:
            raise
        except PARQUET_FAULTS as error:
            raise damaged(path, error) from None


def _source(scada: Folder, file: Listed, held: ExitStack) -> pa.NativeFile:
    if file.size <= LARGE_BYTES or scada.memory is not None:
        return pa.BufferReader(scada.read(file.name))
    path = scada.path(file.name)
    if scada.remote:
        path = str(Path(held.enter_context(TemporaryDirectory(prefix="farmkm-")), "scada.parquet"))
        scada.download(file.name, Path(path))
    try:
        return held.enter_context(pa.OSFile(path))
    except PermissionError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
