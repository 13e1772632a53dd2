"""The reduction: which pieces make up the tables, and computing those that the last commit lacks.

    turbines in a month  ->  the pool in that month  ->  the pool over all months
    a turbine over all months

Each arrow reads sums that the step before it stored, so no task holds more than two summaries.
"""

from collections.abc import Iterable
from dataclasses import replace

from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.plan import Key, Plan
from farmkm.pipeline.survey import Survey
from farmkm.pipeline.worker.pieces import Context, Part, PieceTask, sum_name, write_piece
from farmkm.results.commit import Partition, Piece
from farmkm.scada.layout import POOLED

BATCH = 16
"""Turbines whose month is one piece. It trades the number of files against the work that a change redoes."""

Wave = dict[str, PieceTask]
"""Pieces that can be computed at once, by their key in the commit."""


def estimate(
    survey: Survey, plan: Plan, partitions: dict[Key, Partition], workers: Workers
) -> dict[str, Piece]:
    """The pieces of the turbines' and the pooled tables. Only those out of date are written."""
    before = survey.reusable_pieces
    pieces: dict[str, Piece] = {}
    for wave, label in zip(
        waves(survey, plan, partitions), ("months", "the pool", "all months"), strict=True
    ):
        due = outdated(wave, before)
        tasks = [_with_head_start(wave[key], before.get(key)) for key in due]
        written = dict(zip(due, workers.map(write_piece, tasks, f"Estimating {label}"), strict=True))
        pieces |= {key: written[key] if key in written else before[key] for key in wave}
    return pieces


def batches_by_month(pieces: dict[str, Piece], kind: str | None = None) -> dict[str, list[Piece]]:
    """The pieces that hold single turbine-months, of one type or of all."""
    by_month: dict[str, list[Piece]] = {}
    for key, piece in pieces.items():
        own_kind, month, batch = key.rsplit("/", 2)
        if kind in (None, own_kind) and month != POOLED and batch.isdecimal():
            by_month.setdefault(month, []).append(piece)
    return dict(sorted(by_month.items()))


def outdated(wave: Wave, before: dict[str, Piece]) -> list[str]:
    """The keys of the pieces whose inputs have changed."""
    return [key for key, task in wave.items() if key not in before or before[key].name != task.name]


def waves(survey: Survey, plan: Plan, partitions: dict[Key, Partition]) -> tuple[Wave, Wave, Wave]:
    """All tasks, in three waves of which each builds on the sums of the one before."""
    turbines: Wave = {}
    months: Wave = {}
    farm: Wave = {}
    histories: Wave = {}
    for kind, calibration in plan.calibrations.items():
        request = survey.request
        context = Context(
            request.store, request.farm_name, kind, survey.settings[kind], calibration, request.suite
        )
        by_turbine: dict[str, list[Part]] = {}
        by_month: dict[str, list[Part]] = {}
        for (turbine, month), partition in partitions.items():
            if partition.turbine_type == kind:
                summaries = (partition.summary,) if partition.summary else ()
                part = Part(turbine, month, summaries, partition.status, partition.error)
                by_turbine.setdefault(turbine, []).append(part)
                by_month.setdefault(month, []).append(part)
        for turbine, parts in by_turbine.items():
            histories[f"{kind}/{POOLED}/{turbine}"] = _sum_of(
                context, turbine, POOLED, ([one] for one in parts)
            )
        pools = []
        for month, parts in sorted(by_month.items()):
            batches = [parts[first : first + BATCH] for first in range(0, len(parts), BATCH)]
            turbines |= {
                f"{kind}/{month}/{n}": PieceTask(context, tuple(own)) for n, own in enumerate(batches)
            }
            pool = months[f"{kind}/{month}/{POOLED}"] = _sum_of(context, POOLED, month, batches)
            pools.append(list(pool.parts))
        if pools:
            farm[f"{kind}/{POOLED}/{POOLED}"] = _sum_of(context, POOLED, POOLED, pools)
    # No piece waits for a turbine's history, so those keep the other workers busy beside the farm's.
    return turbines, months, farm | histories


def _sum_of(context: Context, turbine: str, period: str, groups: Iterable[list[Part]]) -> PieceTask:
    """The piece that adds up groups of parts, each of which has a stored sum."""
    summaries, sound = [], True
    for parts in groups:
        sound &= all(part.status == "ok" for part in parts)
        if names := tuple(name for part in parts for name in part.summaries):
            summaries.append(sum_name(names))
    status = "ok" if sound else "stale" if summaries else "failed"
    return PieceTask(context, (Part(turbine, period, tuple(summaries), status),))


def _with_head_start(task: PieceTask, before: Piece | None) -> PieceTask:
    """Start from the sum of the earlier months, if the last run stored it and they have not changed."""
    part = task.parts[0]
    if before and before.sums and part.period == POOLED:
        for count in range(len(part.summaries), 1, -1):
            if sum_name(part.summaries[:count]) in before.sums:
                return replace(task, parts=(replace(part, head_start=count),))
    return task
