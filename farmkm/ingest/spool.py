"""Rows wait in a temporary file until every export is read, and come back a stretch of time at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from threading import Lock
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from farmkm.ingest.shapes import Piece
from farmkm.scada.clock import month_span

SOURCE = "source"
"""A column that numbers the exports in the order in which they were read."""

_WINDOW_ROWS = 400_000


class Key(NamedTuple):
    """`period` is a UTC month for rows, and a UTC day for the logged values of a `signal`."""

    turbine: str
    period: str
    signal: str | None


class _Stretch(NamedTuple):
    offset: int
    size: int
    rows: int
    first_us: int
    last_us: int
    source: int


@dataclass
class Spool:
    file: IO[bytes]
    stretches: dict[Key, list[_Stretch]] = field(default_factory=lambda: defaultdict(list))
    schemas: dict[Key, pa.Schema] = field(default_factory=dict)
    _seeking: Lock = field(default_factory=Lock)

    def add(self, piece: Piece, source: int) -> None:
        rows = in_time_order(piece.rows)
        time = rows["time"].to_numpy()
        start = 0
        while start < len(time):
            period = np.datetime64(int(time[start]), "us").astype(
                "datetime64[D]" if piece.signal else "datetime64[M]"
            )
            end = int(np.searchsorted(time, (period + 1).astype("datetime64[us]").view(np.int64)))
            self._write(Key(piece.turbine, str(period), piece.signal), rows[start:end], source)
            start = end

    def _write(self, key: Key, rows: pa.Table, source: int) -> None:
        offset = self.file.seek(0, 2)
        with pa.ipc.new_stream(self.file, rows.schema) as stream:
            stream.write_table(rows)
        first_us, last_us = rows["time"][0].as_py(), rows["time"][-1].as_py()
        self.stretches[key].append(
            _Stretch(offset, self.file.tell() - offset, len(rows), first_us, last_us, source)
        )
        self.schemas[key] = pa.unify_schemas([self.schemas.get(key, rows.schema), rows.schema])

    def windows(self, key: Key) -> Iterator[tuple[int, int]]:
        """Spans that together hold a month's rows, each few enough to be worked on in memory."""
        stretches = self.stretches[key]
        first_us, last_us = min(s.first_us for s in stretches), max(s.last_us for s in stretches)
        count = -(-sum(stretch.rows for stretch in stretches) // _WINDOW_ROWS)
        return pairwise(first_us + (last_us + 1 - first_us) * n // count for n in range(count + 1))

    def read(self, key: Key, span: tuple[int, int] | None = None) -> pa.Table | None:
        """The rows in `span`, with their `SOURCE`, by time and then as they were read; None for none."""
        start_us, end_us = span or month_span(key.period[:7])
        parts = []
        for stretch in self.stretches[key]:
            if stretch.first_us < end_us and stretch.last_us >= start_us:
                with self._seeking:
                    self.file.seek(stretch.offset)
                    rows = pa.ipc.open_stream(self.file.read(stretch.size)).read_all()
                start, end = np.searchsorted(rows["time"].to_numpy(), (start_us, end_us))
                # A slice would keep the whole stretch in memory.
                rows = rows if end - start == len(rows) else rows.take(np.arange(start, end))
                parts.append(with_source(rows, stretch.source))
        return in_time_order(pa.concat_tables(parts, promote_options="default")) if parts else None


def with_source(rows: pa.Table, source: int) -> pa.Table:
    return rows.append_column(SOURCE, pa.array(np.full(len(rows), source, np.int32)))


def in_time_order(rows: pa.Table) -> pa.Table:
    time = rows["time"].to_numpy()
    return rows.take(np.argsort(time, kind="stable")) if (time[1:] < time[:-1]).any() else rows
