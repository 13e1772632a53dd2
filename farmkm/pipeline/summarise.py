"""The fan-out: one task for each turbine-month that has no summary yet."""

from dataclasses import dataclass

from farmkm.errors import ColumnError, DataError, UsageError
from farmkm.pipeline.cluster import Workers
from farmkm.pipeline.plan import Key, Plan
from farmkm.pipeline.tasks import Summarise, write_summary
from farmkm.results.commit import Partition
from farmkm.results.store import Store


@dataclass(frozen=True)
class Summarised:
    partitions: dict[Key, Partition]
    """All that the next commit holds, in order."""
    read: int
    """How many turbine-months were read from their raw files."""
    notes: tuple[str, ...]


def summarise(plan: Plan, store: Store, workers: Workers) -> Summarised:
    finished = store.summaries() if plan.work else set()
    tasks = {
        key: Summarise(work.source, plan.calibrations[work.wanted.turbine_type], store, name)
        for key, work in plan.work.items()
        if (name := work.wanted.summary) and name not in finished
    }
    results = dict(zip(tasks, workers.map(write_summary, list(tasks.values()), "Summarising"), strict=True))
    errors = {key: result for key, result in results.items() if isinstance(result, DataError)}
    partitions = plan.kept | {
        key: work.fallback.model_copy(update={"error": str(errors[key])}) if key in errors else work.wanted
        for key, work in plan.work.items()
    }
    if not any(partition.summary for partition in partitions.values()):
        _refuse(list(errors.values()))
    # Those of one month are enough, since every file of a farm usually lacks the same column.
    notes = next((result for result in results.values() if isinstance(result, tuple) and result), ())
    return Summarised(dict(sorted(partitions.items())), len(tasks) - len(errors), notes)


def _refuse(errors: list[DataError]) -> None:
    kind = UsageError if all(isinstance(error, ColumnError) for error in errors) else DataError
    others = f"\nThe other {len(errors) - 1} turbine-months failed too." if len(errors) > 1 else ""
    raise kind(f"{errors[0] if errors else 'No turbine-month has a result.'}{others} Nothing was published.")
