"""A turbine-month's Parquet files as rows under the standard names, in the order of the files' names."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pyarrow as pa

from farmkm.catalog.farm import REQUIRED_COLUMNS
from farmkm.catalog.units import ENERGIES
from farmkm.errors import ColumnError
from farmkm.parsing.ids import current_id, id_key
from farmkm.parsing.local_time import files_to_utc
from farmkm.parsing.names import unit_in
from farmkm.parsing.times import NO_TIME, SECOND_US, Times
from farmkm.scada.clock import month_span
from farmkm.scada.columns import side_by_side
from farmkm.scada.contents import is_at_home, spills
from farmkm.scada.dialect import Dialect, ScadaFile
from farmkm.scada.layout import TurbineMonth
from farmkm.scada.limits import MEASURED
from farmkm.scada.opening import opened
from farmkm.scada.partitions import INGESTED_NAME, placement, turbine_key
from farmkm.scada.rating import check_not_a_meter
from farmkm.scada.spread import Spread, spread_of
from farmkm.scada.steps import steps_of_rows
from farmkm.scada.units import in_standard_unit
from farmkm.storage import Folder, Listed
from farmkm.wording import first_few

__all__ = ["Dialect", "Rows", "read_pieces", "read_rows"]

PIECE_ROWS = 2_800_000
"""A month at 1 Hz has fewer. Faster data is read in pieces, so that it takes no more memory."""

_SHORT_FILE_ROWS = 10_000
"""Up to here a call costs more than its decoding, so all columns are read in one."""
_ROWS_THAT_SHOW_A_STEP = 50


@dataclass(frozen=True, eq=False)
class Rows:
    """`time_us` is each record's start in UTC, or `NO_TIME`. The signals are in the standard units."""

    time_us: np.ndarray
    signals: dict[str, np.ndarray]
    status: pa.ChunkedArray | None
    unfound: tuple[str, ...] = ()
    """A sentence for each optional column that the catalog names and a file lacks."""
    files: tuple[int, ...] = ()
    """How many of the rows each file gave, in order."""
    ingested: bool = False
    """Whether `ingest` wrote all the files, so that a later one revises an earlier one."""

    def taken(self, chosen: np.ndarray) -> "Rows":
        """The rows that a mask marks."""
        files = np.split(chosen, np.cumsum(self.files)[:-1]) if self.files else ()
        return replace(
            self,
            time_us=self.time_us[chosen],
            signals={name: values[chosen] for name, values in self.signals.items()},
            status=None if self.status is None else self.status.filter(chosen),
            files=tuple(map(np.count_nonzero, files)),
        )

    def by_step(self) -> list["Rows"]:
        """The rows at each step at which the logger ran, the fastest first. Nearly always that is all."""
        even = self.spread.shortest_us == self.spread.longest_us
        if even or (steps_us := steps_of_rows(self.time_us)) is None:
            return [self]
        return [self.taken(steps_us == step_us) for step_us in np.unique(steps_us)]

    @cached_property
    def spread(self) -> Spread:
        """Of the times."""
        return spread_of(self.time_us)


@dataclass(eq=False)
class _FileRows:
    """One turbine's rows of one file, as they are written. `units` are those of the signals."""

    name: str
    dialect: Dialect
    times: Times
    zone: str
    signals: dict[str, np.ndarray]
    units: dict[str, str | None]
    status: pa.Array | None
    unfound: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.times.us)

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.times = Times(self.times.us[rows], self.times.local[rows])
            self.signals = {name: values[rows] for name, values in self.signals.items()}
            self.status = None if self.status is None else self.status.filter(rows)


def read_rows(scada: Folder, turbine_month: TurbineMonth, dialect: Dialect) -> Rows:
    """The rows of a turbine-month's files, or of any of them.

    Where files are shared by design, the rows of other turbines and neighbouring months are left out.
    """
    parts = [part for file in turbine_month.files for part in _read_file(scada, file, turbine_month, dialect)]
    return _assembled(parts, scada, turbine_month, dialect)


def read_pieces(scada: Folder, turbine_month: TurbineMonth, dialect: Dialect) -> Iterator[Rows]:
    """The same rows, about `PIECE_ROWS` at a time. There is always one piece, and no last short one."""
    held: deque[_FileRows] = deque()
    for file in turbine_month.files:
        for part in _read_file(scada, file, turbine_month, dialect):
            held.append(part)
            if (rows := sum(map(len, held))) > PIECE_ROWS:
                piece = []
                while (rows := rows - len(held[0])) >= PIECE_ROWS // 8:
                    piece.append(held.popleft())
                if piece:
                    yield _assembled(piece, scada, turbine_month, dialect)
    yield _assembled(list(held), scada, turbine_month, dialect)


def _assembled(parts: list[_FileRows], scada: Folder, turbine_month: TurbineMonth, dialect: Dialect) -> Rows:
    for part, utc in zip(parts, files_to_utc([p.times for p in parts], [p.zone for p in parts]), strict=True):
        part.times = Times(utc, part.times.local)
    lengthy = [p.times.us for p in parts if p.dialect.stamps_ends or p.units["power"] in ENERGIES]
    largest = turbine_month.largest
    if (
        lengthy
        and sum(map(len, lengthy)) < _ROWS_THAT_SHOW_A_STEP
        and largest
        and largest not in turbine_month.files
    ):
        lengthy = [part.times.us for part in _read_file(scada, largest, turbine_month, dialect)]
    record_us = dialect.record_us(np.concatenate(lengthy)) if lengthy else 0
    all_us = (
        np.concatenate([part.times.us for part in parts]) if lengthy and not dialect.ingest.step_s else None
    )
    steps_us = None if all_us is None else steps_of_rows(all_us)
    for part, end in zip(parts, np.cumsum([*map(len, parts)]), strict=True):
        own_us = record_us if steps_us is None else steps_us[end - len(part) : end]
        _standardise(part, turbine_month.month, own_us)
    signals = {
        # Each file's values are let go as they are joined, so that the month is never held twice.
        name: _joined([_pop_signal(part, name) for part in parts])
        for name in MEASURED
        if name in REQUIRED_COLUMNS or any(name in part.signals for part in parts)
    }
    chunks = [part.status for part in parts if part.status is not None]
    return Rows(
        _joined([part.times.us for part in parts]).astype(np.int64, copy=False),
        signals,
        pa.chunked_array(chunks, pa.string()) if dialect.needs_status else None,
        parts[-1].unfound if parts else (),
        tuple(sum(map(len, own)) for _, own in groupby(parts, lambda part: part.name)),
        all(INGESTED_NAME.search(part.name) for part in parts),
    )


def _standardise(part: _FileRows, month: str, record_us: int | np.ndarray) -> None:
    """`record_us` is the length of all records, or of each."""
    dialect, place, time_us = part.dialect, placement(part.name), part.times.us
    if dialect.stamps_ends:
        time_us = np.where(time_us == NO_TIME, NO_TIME, time_us - record_us)
        part.times = Times(time_us, part.times.local)
    for name, unit in part.units.items():
        part.signals[name] = in_standard_unit(
            part.signals[name], unit, dialect.sentinels, dialect.rated_power_kw, record_us / SECOND_US
        )
    if not place.month or spills(part.name, dialect):
        (first, end), at_home = month_span(month), is_at_home(time_us, place)
        part.keep(np.where(at_home, (first <= time_us) & (time_us < end), place.month == month))


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.zeros(0)])


def _pop_signal(part: _FileRows, name: str) -> np.ndarray:
    return part.signals.pop(name) if name in part.signals else np.full(len(part.times.us), np.nan, np.float32)


def _read_file(
    scada: Folder, listed: Listed, turbine_month: TurbineMonth, dialect: Dialect
) -> Iterator[_FileRows]:
    """In one part, unless the file has more rows than a piece."""
    with opened(scada, listed) as parquet:
        file, ids = ScadaFile.of(parquet, scada.path(listed.name), dialect), turbine_month.id_column
        found, unfound = _find_columns(file, turbine_month.turbine)
        measured = [signal for signal in MEASURED if signal in found]
        shared = _id_column(file, listed.name, ids)
        whole = (rows := parquet.metadata.num_rows) == 0 or _SHORT_FILE_ROWS < rows <= PIECE_ROWS
        for batch in [file] if whole else file.in_batches(PIECE_ROWS // 8, [*found.values(), *shared]):
            part = _FileRows(
                listed.name,
                file.dialect,
                batch.times(),
                file.zone,
                {signal: batch.numbers(found[signal]) for signal in measured},
                {signal: file.dialect.units.of(signal, unit_in(found[signal])) for signal in measured},
                batch.column(found["status"]).cast(pa.string()) if "status" in found else None,
                unfound,
            )
            if shared:
                part.keep(batch.rows_of(turbine_month.turbine, *shared))
            if part.units["power"] in ENERGIES:
                check_not_a_meter(part.times.us, part.signals["power"], part.signals["wind_speed"], file.path)
            yield part


def _find_columns(file: ScadaFile, turbine: str) -> tuple[dict[str, str], tuple[str, ...]]:
    """The turbine's columns by standard name, and a sentence for each optional one that is missing."""
    groups, renamed = file.groups, file.dialect.renamed
    wide = {id_key(current_id(name, renamed)): group for name, group in side_by_side(groups).items()}
    if wide and id_key(turbine) not in wide:
        raise ColumnError(f"{file.path} has columns for {first_few(list(wide))}, and none for '{turbine}'.")
    columns = {
        signal: file.names[at] for signal, at in wide.get(id_key(turbine), groups.get(None, {})).items()
    }
    columns["time"] = file.find("time")
    if not file.dialect.needs_status:
        columns.pop("status", None)
    for standard in (*REQUIRED_COLUMNS, *["status"] * file.dialect.needs_status):
        if standard not in columns:
            raise file.lacks(standard)
    unfound = [signal for signal in MEASURED if signal in file.dialect.columns and signal not in columns]
    return columns, tuple(str(file.lacks(signal)) for signal in unfound)


def _id_column(file: ScadaFile, name: str, usual: str | None) -> list[str]:
    """The column that tells the file's turbines apart, if it has one. Most have the month's `usual` one."""
    place, declared = placement(name), file.dialect.columns.get("turbine")
    if usual is None or place.standard or side_by_side(file.groups):
        return []
    column = usual if usual in file.names else turbine_key(file.names, declared, vague=not place.keys)
    return [column] if column else []
