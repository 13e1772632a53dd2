"""A worker's task for the farm analyses that are due: it runs them, and stores their rows and memories."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from zipfile import BadZipFile

import pyarrow as pa

from farmkm import __version__
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.farm import memory_file
from farmkm.analysis.farm.declaration import FarmAnalysis, FarmRows, Memory, notes_in
from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.analysis.farm.running import MonthViews, compared
from farmkm.analysis.farm.spoilt_records import without_spans
from farmkm.analysis.farm.summaries import month_from_summaries
from farmkm.analysis.settings import fingerprint
from farmkm.analysis.stored import load_summary
from farmkm.analysis.suite import Suite
from farmkm.incidents.declared import with_incidents
from farmkm.pipeline.execution.writing import later
from farmkm.results.commit import Partition, Piece, summary_file, table_file
from farmkm.results.schema import Columns
from farmkm.results.store import Store
from farmkm.scada.layout import POOLED
from farmkm.scada.selection import Spans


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
    """The pieces that hold the turbines' tables of the month."""
    calibrations: Mapping[str, Calibration] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    """The name of each analysis's memory of the month, whether or not it is due."""


def farm_key(period: str, analysis: str) -> str:
    """Give the key of a farm analysis's piece in the commit. It belongs to no one turbine type."""
    return f"*/{period}/{analysis}"


def write_farm_months(tasks: Sequence[FarmTask]) -> dict[str, Piece]:
    """Run the tasks in order, and give the pieces of their steps by key."""
    analyses = {analysis.name: analysis for analysis in with_incidents(tasks[0].suite)}
    memories: dict[str, Memory] = {}
    pieces: dict[str, Piece] = {}
    for task in tasks:
        pieces |= _write_period(task, analyses, memories)
        memories = {name: memories[name] for name in task.names.values() if name in memories}
    return pieces


def write_farm_pieces(task: FarmTask) -> dict[str, Piece]:
    """Run one task, and give the pieces of its steps by key."""
    return write_farm_months([task])


def _write_period(
    task: FarmTask, analyses: Mapping[str, FarmAnalysis], memories: dict[str, Memory]
) -> dict[str, Piece]:
    def recall(name: str | None) -> Memory:
        if name and name not in memories:
            memories[name] = _load_memory(task.store, name, task.period)
        return memories[name] if name else {}

    due, pieces = [analyses[step.analysis] for step in task.steps], {}
    if task.period != POOLED:
        month = _read_month(task, any(analysis.needs.records for analysis in due))
        views = MonthViews(month, tuple(analyses.values()), lambda name: recall(task.names[name]))
    for step, analysis in zip(task.steps, due, strict=True):
        given = [recall(name) for name in (step.previous, *step.inputs)]
        if task.period == POOLED:
            assert analysis.conclude
            pieces[step.key] = _write_tables(task, step, analysis.conclude(task.site, *given), ())
            continue
        unread = {turbine: _why_no_records(partition) for turbine, partition in task.partitions.items()}
        rows, memories[step.name] = compared(analysis, views.seen_by(analysis), given, unread)
        later(task.store.write_summary, step.name, memory_file.to_bytes(memories[step.name]))
        revised = _write_revisions(task, memories[step.name]) if analysis.revises else {}
        piece = _write_tables(task, step, rows, (step.name, *revised.values()))
        pieces[step.key] = piece.model_copy(update={"revised": revised})
    return pieces


def _write_revisions(task: FarmTask, memory: Memory) -> dict[str, str]:
    """Store each summary that has spoilt records once more without them, and give the names."""
    revised = {}
    for turbine, spans in dict(notes_in(memory, "spans")).items():
        partition = task.partitions[turbine]
        assert partition.summary, "It has records"
        summary = without_spans(
            load_summary(task.store, partition.summary), spans, task.site.settings[partition.turbine_type]
        )
        revised[turbine] = fingerprint(__version__, partition.summary, spans)
        later(task.store.write_summary, revised[turbine], summary.to_bytes())
    return revised


def _why_no_records(partition: Partition) -> str:
    if partition.summary and partition.edition:
        return "The turbine has no 10-minute records in this month."
    return "The raw files have not been read for the 10-minute records. A run reads them as soon as it can."


def _read_month(task: FarmTask, with_records: bool) -> FarmMonth:
    status = {turbine: partition.status for turbine, partition in task.partitions.items()}
    summaries = (
        (turbine, load_summary(task.store, partition.summary, only_timelines=True))
        for turbine, partition in task.partitions.items()
        if partition.summary and with_records
    )
    month = month_from_summaries(task.period, task.site, summaries, task.calibrations)
    return replace(month, status=status, events=task.events, published=partial(_published, task))


def _published(task: FarmTask, table: str, columns: list[str]) -> pa.Table:
    files = [table_file(table, batch.name) for batch in task.batches if table in batch.tables]
    if not files:
        return task.suite.tables[table].no_rows.select(columns)
    return pa.concat_tables([task.store.read_table(file, columns) for file in files])


def _write_tables(task: FarmTask, step: Step, found: Iterable[FarmRows], sums: tuple[str, ...]) -> Piece:
    types, by_table = dict(zip(task.site.turbines, task.site.types, strict=True)), dict[str, list[Columns]]()
    types |= {POOLED: task.site.types[0]} if len(set(task.site.types)) == 1 else {}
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
        later(task.store.write_table, name, step.name, built)
    periods = {period for built in tables.values() for period in built["period"].unique().to_pylist()}
    period = None if len(periods) > 1 else next(iter(periods), task.period)
    return Piece(name=step.name, period=period, tables=tuple(tables), sums=sums)


def _load_memory(store: Store, name: str, period: str) -> Memory:
    try:
        return memory_file.from_bytes(store.read(summary_file(name)))
    except (BadZipFile, EOFError, KeyError, ValueError) as error:
        problem = f"holds what a farm analysis needs for the period {period}, and is damaged ({error})"
        raise store.unreadable(summary_file(name), problem) from None
