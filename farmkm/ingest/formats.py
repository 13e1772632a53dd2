"""Opening a source as sheets, whatever its format."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from farmkm.catalog import Farm
from farmkm.errors import DataError
from farmkm.ingest.delimited import open_delimited
from farmkm.ingest.header import check_width, tidy
from farmkm.ingest.names import split_unit
from farmkm.ingest.sheet import CHUNK_CELLS, Chunk, NotAnExport, Sheet
from farmkm.ingest.sources import Source
from farmkm.ingest.workbook import open_workbook
from farmkm.scada.layout import INGESTED_KEY

PARQUET = "Parquet"


def open_sheets(source: Source, farm: Farm) -> Iterator[Sheet | NotAnExport]:
    """A source that holds no table gives the reason instead, if it was merely found in a folder."""
    settings = farm.ingest
    expected = [*farm.columns.values(), *filter(None, (settings.tag_column, settings.value_column))]
    try:
        if source.format == "parquet":
            yield _open_parquet(source)
        elif source.format == "workbook":
            yield from open_workbook(source, settings, expected)
        else:
            yield open_delimited(source, settings, expected)
    except NotAnExport as reason:
        if not source.found:
            raise
        yield reason


def _open_parquet(source: Source) -> Sheet:
    with _explained(source.name):
        file = pq.ParquetFile(source.stream, buffer_size=2**20, pre_buffer=False)
        schema = file.schema_arrow
    check_width(len(schema), source.name)
    names = [tidy(name) for name in schema.names]
    units = [split_unit(name)[1] for name in names]
    standard = INGESTED_KEY in (schema.metadata or {})
    chunks = partial(_parquet_chunks, file, source.name)
    return Sheet(source.name, names, units, chunks, source.found, PARQUET, standard)


def _parquet_chunks(file: pq.ParquetFile, name: str, columns: Sequence[int]) -> Iterator[Chunk]:
    fields = file.schema_arrow.names
    wanted = [fields[at] for at in columns]
    row = 1
    with _explained(name):
        for batch in file.iter_batches(max(CHUNK_CELLS // len(wanted), 1), columns=wanted, use_threads=False):
            yield Chunk({at: _plain(batch[fields[at]]) for at in columns}, np.arange(row, row + len(batch)))
            row += len(batch)


def _plain(column: pa.Array) -> pa.Array:
    """Times and numbers as they are, and anything else as text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column
    if pa.types.is_nested(kind):
        return pa.nulls(len(column), pa.string())
    if pa.types.is_duration(kind):
        column = column.cast(pa.duration("us"), safe=False).view(pa.time64("us"))
    return column.cast(pa.string())


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, KeyError) as error:
        cause = str(error).strip().rstrip(".")
        raise DataError(f"{name}: cannot read the Parquet file ({cause}). Export it again.") from None
