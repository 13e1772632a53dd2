"""A night that adds one day to each turbine of a farm with 36 months, beside the full run."""

from benchmarks.fleet import by_stage, months, scratch, signals, timed_run, warm_workers, write_fleet
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation.demo import as_parquet

TURBINES, MONTHS, DAY = 4, 36, 86400


def main() -> None:
    """The day is its month's last, which is the dearest: the whole month is read again."""
    with scratch() as folder, warm_workers(2) as workers:
        scada, last = write_fleet(folder, TURBINES, MONTHS - 1), months(MONTHS)[-1]

        def add(first_day: int, end_day: int) -> None:
            for turbine in range(TURBINES):
                rows = {name: own[first_day * DAY : end_day * DAY] for name, own in signals(turbine).items()}
                path = scada / partition_name(f"T{turbine:04}", last) / f"day-{first_day:02}.parquet"
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(as_parquet(month_span(last)[0] + first_day * DAY * 10**6, rows))

        for day in range(30):
            add(day, day + 1)
        full = timed_run(scada, folder / "results", workers)
        add(30, 31)
        night = timed_run(scada, folder / "results", workers)
        print(f"Full run {full.total():.1f} s. Night {night.total():.2f} s ({by_stage(night)})")
        print(f"The night costs {night.total() / full.total():.1%} of the full run")
