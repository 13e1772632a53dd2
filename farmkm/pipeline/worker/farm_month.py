"""What a worker does with one month of the whole farm's records."""

import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from zipfile import BadZipFile
from zlib import error as DecompressionError

import numpy as np
import pyarrow as pa

from farmkm.analysis.farm.declaration import Compared, FarmAnalysis, FarmRows, Memory
from farmkm.analysis.farm.month import RECORD_COLUMNS, FarmMonth, Site, farm_month
from farmkm.analysis.suite import Suite
from farmkm.analysis.uptime import uptime_of
from farmkm.results.commit import Partition, Piece, summary_file, table_file
from farmkm.results.schema import Columns
from farmkm.results.store import Store
from farmkm.results.tables import TABLES
from farmkm.scada.layout import POOLED
from farmkm.scada.selection import Spans

MEMORY_FORMAT = 1
_FORMAT_KEY = "farmkm.format"


@dataclass(frozen=True)
class Step:
    """One analysis in one period. `name` is that of its piece, and of the memory that it leaves."""

    analysis: str
    key: str
    name: str
    previous: str | None
    inputs: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FarmTask:
    """The farm analyses that are due in one period."""

    store: Store
    farm: str
    suite: Suite
    period: str
    site: Site
    steps: tuple[Step, ...]
    partitions: Mapping[str, Partition]
    """The month's, by turbine."""
    events: Mapping[str, Spans]
    batches: tuple[Piece, ...] = ()
    """The pieces that hold the month's records."""


def farm_key(period: str, analysis: str) -> str:
    """Of a farm analysis's piece in the commit. It belongs to no one turbine type."""
    return f"*/{period}/{analysis}"


def write_farm_pieces(task: FarmTask) -> dict[str, Piece]:
    """The pieces of the task's steps, by key."""
    analyses = {analysis.name: analysis for analysis in task.suite.farm}
    month = None if task.period == POOLED else _read_month(task)
    left: dict[str, Memory] = {}
    pieces = {}
    for step in task.steps:
        analysis = analyses[step.analysis]
        memories = [
            {}
            if name is None
            else left[name]
            if name in left
            else _load_memory(task.store, name, task.period)
            for name in (step.previous, *step.inputs)
        ]
        if month is None:
            assert analysis.conclude
            pieces[step.key] = _write_tables(task, step, analysis.conclude(task.site, *memories), ())
            continue
        rows: list[FarmRows] = []
        left[step.name] = _exhaust(_compare(analysis, month, memories, task.partitions), rows)
        content = io.BytesIO()
        np.savez_compressed(content, allow_pickle=False, **{_FORMAT_KEY: MEMORY_FORMAT}, **left[step.name])
        task.store.write_summary(step.name, content.getbuffer())
        pieces[step.key] = _write_tables(task, step, rows, (step.name,))
    return pieces


def _compare(
    analysis: FarmAnalysis, month: FarmMonth, memories: list[Memory], partitions: Mapping[str, Partition]
) -> Compared:
    unmet = analysis.needs.unmet(month)
    having = dict(zip(month.site.turbines, month.present, strict=True))
    for turbine, partition in partitions.items():
        if reason := (unmet if having[turbine] else _why_no_records(partition)):
            for name in (analysis.name,) if analysis.gives is None else analysis.gives:
                yield "omissions", {"turbine": turbine, "analysis": name, "reason": reason}
    return memories[0] if unmet else (yield from analysis.compare(month, *memories))


def _why_no_records(partition: Partition) -> str:
    if partition.summary and partition.edition:
        return "The turbine has no 10-minute records in this month."
    return "The raw files have not been read for the 10-minute records. A run reads them as soon as it can."


def _exhaust(compared: Compared, rows: list[FarmRows]) -> Memory:
    while True:
        try:
            rows.append(next(compared))
        except StopIteration as end:
            return end.value or {}


def _read_month(task: FarmTask) -> FarmMonth:
    records = list(_tables(task, "ten_minute_records", RECORD_COLUMNS))
    status = {turbine: partition.status for turbine, partition in task.partitions.items()}
    month = farm_month(task.period, task.site, records)
    return replace(month, status=status, events=task.events, uptime_without_records=dict(_old_uptime(task)))


def _old_uptime(task: FarmTask) -> Iterator[tuple[str, np.ndarray]]:
    old = [turbine for turbine, own in task.partitions.items() if own.summary and not own.edition]
    if old:
        quality, curves = (
            pa.concat_tables([TABLES[name].schema.empty_table(), *_tables(task, name)])
            for name in ("quality", "power_curves")
        )
        for turbine in old:
            cut_in_ms = task.site.cut_in_ms[task.site.turbines.index(turbine)]
            yield (
                turbine,
                uptime_of(quality, curves, cut_in_ms)[quality["turbine"].to_pylist().index(turbine)],
            )


def _tables(task: FarmTask, table: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    for batch in task.batches:
        if table in batch.tables:
            yield task.store.read_table(table_file(table, batch.name), columns)


def _write_tables(task: FarmTask, step: Step, found: Iterable[FarmRows], sums: tuple[str, ...]) -> Piece:
    types, by_table = dict(zip(task.site.turbines, task.site.types, strict=True)), dict[str, list[Columns]]()
    for table, rows in found:
        whose = rows["turbine"]
        kind = types.get(whose) if isinstance(whose, str) else [types.get(turbine) for turbine in whose]
        by_table.setdefault(table, []).append(
            {"farm": task.farm, "period": task.period, "turbine_type": kind, **rows}
        )
    tables = {
        name: built for name, parts in by_table.items() if len(built := task.suite.tables[name].build(parts))
    }
    for name, built in tables.items():
        task.store.write_table(name, step.name, built)
    return Piece(name=step.name, period=task.period, tables=tuple(tables), sums=sums)


def _load_memory(store: Store, name: str, period: str) -> Memory:
    try:
        with np.load(io.BytesIO(store.read(summary_file(name))), allow_pickle=False) as file:
            if file[_FORMAT_KEY] != MEMORY_FORMAT:
                raise ValueError(f"it has format version {file[_FORMAT_KEY]}, not {MEMORY_FORMAT}")
            return {key: file[key] for key in file.files if key != _FORMAT_KEY}
    except (BadZipFile, DecompressionError, EOFError, KeyError, ValueError) as error:
        problem = f"holds what a farm analysis needs for the period {period}, and is damaged ({error})"
        raise store.unreadable(summary_file(name), problem) from None
