"""`farmkm run --report` for 24 turbines at 1 Hz with a file a day, on the night of the month's last day.

If FARMKM_BASELINE names a checkout of another release, that one is timed beside this one.
"""

import os
import shutil
from pathlib import Path

from benchmarks.commands import checkouts, farmkm, write_catalog
from benchmarks.fleet import VARIANTS, scratch, signals
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation.demo import as_parquet

TURBINES, MONTH, DAY = 24, "2021-01", 86400
NIGHTS = 5
"""The same night is run so often, by the releases in turn."""


def add_day(scada: Path, day: int, month: str = MONTH) -> None:
    for variant in range(VARIANTS):
        rows = {name: own[day * DAY : (day + 1) * DAY] for name, own in signals(variant).items()}
        content = as_parquet(month_span(month)[0] + day * DAY * 10**6, rows)
        for turbine in range(variant, TURBINES, VARIANTS):
            path = scada / partition_name(f"T{turbine:04}", month) / f"day-{day:02}.parquet"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    os.sync()


def main() -> None:
    with scratch() as folder:

        def runs() -> dict[str, float]:
            return {
                name: farmkm(
                    write_catalog(folder / "scada", folder / name), "--report", environment=environment
                )
                for name, environment in checkouts(folder).items()
            }

        for day in range(30):
            add_day(folder / "scada", day)
        first = runs()
        add_day(folder / "scada", 30)
        nights = []
        for name in first:
            shutil.copytree(folder / name, folder / f"{name}-evening")
        for _ in range(NIGHTS):
            for name in first:
                shutil.rmtree(folder / name)
                shutil.copytree(folder / f"{name}-evening", folder / name)
            os.sync()
            nights.append(runs())
    for name in first:
        seconds = ", ".join(f"{night[name]:.1f}" for night in nights)
        print(f"{name}: the first 30 days take {first[name]:.1f} s, the night {seconds} s")
    if "baseline" in first:
        shares = ", ".join(f"{night['this'] / night['baseline']:.2f}" for night in nights)
        print(f"The night takes {shares} of the baseline's")
