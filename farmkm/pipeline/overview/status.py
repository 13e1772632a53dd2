"""The state of a farm's results, from the store alone."""

import time
from collections.abc import Iterator
from typing import Any

from farmkm.pipeline.overview.dry_run import month_ranges
from farmkm.pipeline.overview.run_summary import Line
from farmkm.results.leases import live
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED
from farmkm.wording import counted, duration, share

STATUS_FORMAT = 1


def status_of(results: Results) -> dict[str, Any]:
    """What `farmkm status --json` prints for one farm."""
    commit, store = results.commit, results.store
    return {
        "store": store.folder.url,
        "commit": commit.number,
        "published": commit.created and commit.created.isoformat(timespec="seconds"),
        "farmkm": commit.farmkm,
        "commits": store.numbers(),
        "running": live("run", time.time(), (store.folder / "leases").files()),
        "turbine_months": [
            {"turbine": turbine, "month": month, "status": partition.status, "error": partition.error}
            for (turbine, month), partition in commit.turbine_months().items()
        ],
        "missing_files": store.missing(commit),
        "tables": {name: results.paths(name) for name in results.tables},
    }


def status_lines(results: Results, status: dict[str, Any]) -> Iterator[Line]:
    """What `farmkm status` prints for one farm. `status` is what `status_of` gave."""
    commit, kept = results.commit, status["commits"]
    yield Line("headline", f"{results.farm}: commit {commit.number}, in {status['store']}")
    yield Line(
        "finding", f"Last run with changes: {commit.created:%Y-%m-%d %H:%M} UTC, farmkm {commit.farmkm}."
    )
    yield Line("finding", f"{counted(len(kept), 'commit')} kept, from number {kept[0]} on.")
    if status["running"]:
        yield Line("finding", "A run is writing now, or was killed in the last two minutes.")
    yield from _coverage(results, whole=not status["missing_files"])
    for each in status["turbine_months"]:
        if each["error"]:
            yield Line(
                "warning", f"{each['status'].title()}: {each['turbine']} {each['month']}: {each['error']}"
            )
    yield from _tables(results)
    if missing := status["missing_files"]:
        others = f"is missing, one of {len(missing)}" if len(missing) > 1 else "is missing"
        yield Line("failure", f"Error: {results.store.unreadable(missing[0], others)}")


def _coverage(results: Results, whole: bool) -> Iterator[Line]:
    states = [partition.status for partition in results.commit.turbine_months().values()]
    counts = ", ".join(f"{states.count(state):,} {state}" for state in ("ok", "stale", "failed"))
    yield Line("finding", f"Coverage: {counted(len(states), 'turbine-month')}: {counts}.")
    used = {}
    if whole:
        quality = results.table("quality", period=POOLED).dropna(subset="hours_used")
        used = {
            row.turbine: f"; {duration(3600 * row.hours_used)} of usable data, "
            f"{share(row.coverage)} of that time"
            for row in quality.itertuples()
        }
    for turbine, partitions in results.commit.partitions.items():
        months = month_ranges(month for month in partitions if partitions[month].summary)
        yield Line("finding", f"  {turbine}: {months or 'no result'}{used.get(turbine, '')}")


def _tables(results: Results) -> Iterator[Line]:
    yield Line("finding", "Tables ('farmkm status --paths TABLE' lists all current files of one):")
    for name in results.tables:
        if paths := results.paths(name):
            more = f" and {len(paths) - 1:,} more" * (len(paths) > 1)
            yield Line("finding", f"  {name}: {paths[-1]}{more}")
