"""Peak memory of workers and driver, and time, for a fleet and one ten times its size; and at 10 Hz."""

from pathlib import Path

import numpy as np

from benchmarks.fleet import in_fresh_process, peak_mb, run_from_scratch, scratch, warm_workers, write_fleet
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation import demo
from farmkm.simulation.wind import gusty, weather
from farmkm.storage import Folder


def measure(scada: Path) -> tuple[float, float, float]:
    with warm_workers(2) as workers:
        seconds = run_from_scratch(scada, workers).total()
        return seconds, max(workers.client().run(peak_mb).values()), peak_mb()


def write_fast_month(folder: Path) -> Path:
    """31 days at 10 Hz with a gap, so that the rows must be laid on a grid."""
    rng = np.random.default_rng(0)
    wind = gusty(weather(31 * 864_000, rng, step_s=0.1), 0.1, rng, step_s=0.1)
    signals = demo.HEALTHY.scada(wind, rng, step_s=0.1)
    for name, rows in (("a", slice(0, 13_000_000)), ("b", slice(13_001_000, None))):
        part = {signal: values[rows] for signal, values in signals.items()}
        content = demo.as_parquet(month_span("2021-01")[0] + rows.start * 100_000, part, step_s=0.1)
        Folder(str(folder / "fast")).write(f"{partition_name('T1', '2021-01')}/{name}.parquet", content)
    return folder / "fast"


def main() -> None:
    with scratch() as folder:
        fleets = {
            f"{turbines * 5} turbine-months at 1 Hz": write_fleet(
                folder, turbines, 5, name=f"fleet{turbines}"
            )
            for turbines in (2, 20)
        }
        fleets["1 turbine-month at 10 Hz"] = in_fresh_process(write_fast_month, folder)
        for name, scada in fleets.items():
            seconds, worker, driver = in_fresh_process(measure, scada)
            print(f"{name}: {seconds:.1f} s, worker {worker:.0f} MB, driver with scheduler {driver:.0f} MB")
