"""Rows wait in a temporary file until every export is read, and come back a stretch of time at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from threading import Lock
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from farmkm.ingest.reading.batch import EVERY_TURBINE, Batch
from farmkm.ingest.storing.joining import SOURCE, Matches, joined
from farmkm.scada.clock import month_span
from farmkm.scada.limits import ESSENTIAL

_WINDOW_ROWS = 400_000  # Merged at a time, so that a month of fast data is never held whole.


class Key(NamedTuple):
    """`period` is a UTC month for rows, and a UTC day for the logged values of a `signal`."""

    turbine: str
    period: str
    signal: str | None


class _Spooled(NamedTuple):
    offset: int
    size: int
    rows: int
    first_us: int
    last_us: int
    source: int
    partial: bool


@dataclass
class Spool:
    """`stretches` says where in `file` each key's rows are, and `matches` how a turbine's tables joined."""

    file: IO[bytes]
    stretches: dict[Key, list[_Spooled]] = field(default_factory=lambda: defaultdict(list))
    schemas: dict[Key, pa.Schema] = field(default_factory=dict)
    matches: dict[str, Matches] = field(default_factory=lambda: defaultdict(Matches))
    _seeking: Lock = field(default_factory=Lock)

    def add(self, batch: Batch, source: int, partial: bool = False) -> None:
        """`source` numbers the batch's sheet, which is `partial` if it has only some of the signals."""
        rows = in_time_order(batch.rows)
        time = rows["time"].to_numpy()
        start = 0
        while start < len(time):
            period = np.datetime64(int(time[start]), "us").astype(
                "datetime64[D]" if batch.signal else "datetime64[M]"
            )
            end = int(np.searchsorted(time, (period + 1).astype("datetime64[us]").view(np.int64)))
            self._write(Key(batch.turbine, str(period), batch.signal), rows[start:end], source, partial)
            start = end

    def _write(self, key: Key, rows: pa.Table, source: int, partial: bool) -> None:
        offset = self.file.seek(0, 2)
        with pa.ipc.new_stream(self.file, rows.schema) as stream:
            stream.write_table(rows)
        first_us, last_us = rows["time"][0].as_py(), rows["time"][-1].as_py()
        self.stretches[key].append(
            _Spooled(offset, self.file.tell() - offset, len(rows), first_us, last_us, source, partial)
        )
        self.schemas[key] = pa.unify_schemas([self.schemas.get(key, rows.schema), rows.schema])

    def drop_logged(self) -> None:
        """Forget the values that were logged on change."""
        for key in [key for key in self.stretches if key.signal]:
            del self.stretches[key]

    def schema(self, key: Key) -> pa.Schema:
        """Of the rows that `read` gives for a month."""
        essential = pa.schema(dict.fromkeys(ESSENTIAL, pa.float64()))
        return pa.unify_schemas([self.schemas[key], self.schemas.get(_shared(key), essential), essential])

    def windows(self, key: Key) -> Iterator[tuple[int, int]]:
        """Spans that together hold a month's rows, each few enough to be worked on in memory."""
        stretches = self.stretches[key]
        first_us, last_us = min(s.first_us for s in stretches), max(s.last_us for s in stretches)
        count = -(-sum(stretch.rows for stretch in stretches) // _WINDOW_ROWS)
        return pairwise(first_us + (last_us + 1 - first_us) * n // count for n in range(count + 1))

    def read(self, key: Key, span: tuple[int, int] | None = None) -> pa.Table | None:
        """The rows in `span`, with their `SOURCE`, by time and then as they were read; None for none."""
        start_us, end_us = span or month_span(key.period[:7])
        own, shared = (self._read(one, start_us, end_us) for one in (key, _shared(key)))
        whole, partial = ([rows for kind, rows in own if kind == wanted] for wanted in (False, True))
        if own and (partial or shared):
            rows = joined(whole, partial, [rows for _, rows in shared], self.matches[key.turbine])
            return None if rows is None else in_time_order(rows)
        return in_time_order(pa.concat_tables(whole, promote_options="default")) if whole else None

    def _read(self, key: Key, start_us: int, end_us: int) -> list[tuple[bool, pa.Table]]:
        """Each stretch's rows, and whether they have only some of the signals."""
        parts = []
        for stretch in self.stretches.get(key, ()):
            if stretch.first_us < end_us and stretch.last_us >= start_us:
                with self._seeking:
                    self.file.seek(stretch.offset)
                    rows = pa.ipc.open_stream(self.file.read(stretch.size)).read_all()
                start, end = np.searchsorted(rows["time"].to_numpy(), (start_us, end_us))
                # A slice would keep the whole stretch in memory.
                rows = rows if end - start == len(rows) else rows.take(np.arange(start, end))
                parts += [(stretch.partial, with_source(rows, stretch.source))] if len(rows) else []
        return parts


def _shared(key: Key) -> Key:
    return key._replace(turbine=EVERY_TURBINE)


def with_source(rows: pa.Table, source: int) -> pa.Table:
    """With a `SOURCE` column."""
    return rows.append_column(SOURCE, pa.array(np.full(len(rows), source, np.int32)))


def in_time_order(rows: pa.Table) -> pa.Table:
    """Rows of one time keep their order."""
    time = rows["time"].to_numpy()
    return rows.take(np.argsort(time, kind="stable")) if (time[1:] < time[:-1]).any() else rows
