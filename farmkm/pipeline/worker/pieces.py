"""What a worker does with summaries: add them in a fixed order, read them out, and write rows of tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from farmkm import __version__
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.reduction import tabulate
from farmkm.analysis.settings import Settings, fingerprint
from farmkm.analysis.stored import load_summary
from farmkm.analysis.suite import Suite
from farmkm.analysis.summary import SUMMARY_FORMAT, Summary
from farmkm.pipeline.execution.writing import later
from farmkm.results.commit import Piece
from farmkm.results.schema import Columns
from farmkm.results.store import Store
from farmkm.scada.layout import POOLED

_OPEN_MONTHS = 2
"""Late files come for this month and the last. The sum of all earlier months is kept for the next night."""


@dataclass(frozen=True)
class Context:
    """What the pieces of one turbine type share."""

    store: Store
    farm: str
    turbine_type: str
    settings: Settings
    calibration: Calibration
    suite: Suite

    @cached_property
    def name(self) -> str:
        """A hash of all in it that bears on the tables."""
        analyses = {
            analysis.edition: [table.schema.names for table in analysis.tables]
            for analysis in self.suite.turbine
        }
        settings = self.settings.for_tables()
        return fingerprint(
            __version__, analyses, self.farm, self.turbine_type, settings, self.calibration.name
        )


@dataclass(frozen=True)
class Part:
    """Stored summaries that add up to one subject of the tables."""

    turbine: str
    period: str
    summaries: tuple[str, ...]
    status: str = "ok"
    error: str | None = None
    head_start: int = 0
    """How many of the first summaries have a stored sum already."""


@dataclass(frozen=True)
class PieceTask:
    """The summaries to add up and tabulate for one piece."""

    context: Context
    parts: tuple[Part, ...]

    @cached_property
    def name(self) -> str:
        """A hash of all that the piece depends on."""
        parts = [(part.turbine, part.period, part.summaries, part.status, part.error) for part in self.parts]
        return fingerprint(self.context.name, parts)

    @property
    def total(self) -> tuple[str, ...]:
        """The summaries of all its parts."""
        return tuple(name for part in self.parts for name in part.summaries)


def sum_name(summaries: tuple[str, ...]) -> str:
    """Of the file that holds their sum."""
    return summaries[0] if len(summaries) == 1 else fingerprint(SUMMARY_FORMAT, summaries)


def write_piece(task: PieceTask) -> Piece:
    """A month's piece also stores the sum of its parts, for the pooled farm."""
    context, period = task.context, task.parts[0].period
    rows: dict[str, list[Columns]] = {}
    kept: list[str] = []
    total = Summary()
    for part in task.parts:
        summary = _add_up(context.store, part, kept)
        total += summary
        for table, found in _rows(context, part, summary):
            rows.setdefault(table, []).append(found)
    tables = []
    if period != POOLED and len(task.total) > 1:
        kept.append(sum_name(task.total))
        later(context.store.write_summary, kept[-1], total.to_bytes())
    for name, parts in rows.items():
        if len(built := context.suite.tables[name].build(parts)):
            later(context.store.write_table, name, task.name, built)
            tables.append(name)
    turbines = tuple(part.turbine for part in task.parts)
    return Piece(name=task.name, period=period, turbines=turbines, tables=tuple(tables), sums=tuple(kept))


def _add_up(store: Store, part: Part, kept: list[str]) -> Summary:
    """Always from the left, so that a stored head start gives the very same bits as none."""
    if not part.summaries:
        return Summary()
    names, start = part.summaries, max(1, part.head_start)
    closed = len(names) - _OPEN_MONTHS if part.period == POOLED else 0
    total = load_summary(store, sum_name(names[:start]), timelines=POOLED not in (part.turbine, part.period))
    for done in range(start + 1, len(names) + 1):
        total += load_summary(store, names[done - 1], timelines=False)
        if done == closed:
            later(store.write_summary, sum_name(names[:done]), total.to_bytes())
    if max(closed, start) > 1:
        kept.append(sum_name(names[: max(closed, start)]))
    return total


def _rows(context: Context, part: Part, summary: Summary) -> Iterable[tuple[str, Columns]]:
    found: dict[str, list[Columns]] = {"quality": [{}]}
    if part.summaries:
        found = tabulate(summary, context.settings, context.calibration, part.period == POOLED, context.suite)
    quality = found["quality"][0]
    warnings = "\n".join(filter(None, (part.error, quality.get("warnings")))) or None
    found["quality"] = [{**quality, "status": part.status, "warnings": warnings}]
    key = {"farm": context.farm, "turbine": part.turbine, "turbine_type": context.turbine_type}
    return ((name, {**key, "period": part.period, **rows}) for name in found for rows in found[name])
