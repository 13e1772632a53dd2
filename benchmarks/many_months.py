"""10,000 tiny turbine-months, where the planner, the scheduler and the commit are all that is left."""

from pathlib import Path

from benchmarks.fleet import (
    by_stage,
    in_fresh_process,
    peak_mb,
    scratch,
    size_mb,
    timed_run,
    warm_workers,
    write_fleet,
)

MONTHS, MINUTES = 100, 10


def measure(scada: Path) -> None:
    output = scada.parent / f"{scada.name}-results"
    with warm_workers(2) as workers:
        runs = {
            "first run": timed_run(scada, output, workers),
            "nothing new": timed_run(scada, output, workers),
        }
        commit_mb = size_mb(output / "bench" / "commits")
        for turbine in scada.iterdir():
            latest = max(turbine.rglob("*.parquet"))
            latest.with_name("part-1.parquet").write_bytes(latest.read_bytes())
        runs["a night"] = timed_run(scada, output, workers)
    for name, seconds in runs.items():
        print(f"  {name}: {seconds.total():.1f} s ({by_stage(seconds)})")
    print(f"  commit {commit_mb:.2f} MB, driver with scheduler {peak_mb():.0f} MB", flush=True)


def main() -> None:
    with scratch() as folder:
        for turbines in (10, 100):
            print(f"{turbines * MONTHS:,} turbine-months of {MINUTES} minutes", flush=True)
            in_fresh_process(
                measure, write_fleet(folder, turbines, MONTHS, MINUTES / 1440, f"fleet{turbines}")
            )
