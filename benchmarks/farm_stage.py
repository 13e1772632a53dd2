"""The farm stage on three years of 10-minute records, for 20 turbines and for 200."""

from pathlib import Path

from benchmarks.fleet import by_stage, in_fresh_process, peak_mb, scratch, timed_run, warm_workers
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Layout
from farmkm.storage import Folder

DAYS = 3 * 365


def measure(folder: Path, turbines: int) -> tuple[float, str]:
    farm = SimulatedFarm(Layout.rows(turbines), start="2021-01-01", days=DAYS, seed=1)
    farm.records().write(Folder(str(folder / "scada")))
    with warm_workers(2) as workers:
        seconds = timed_run(folder / "scada", folder / "results", workers, **farm.catalog_keys())
        worker_mb = max(workers.client().run(peak_mb).values())
    return seconds["compare"], f"{by_stage(seconds)}; a worker's peak {worker_mb:.0f} MB"


def main() -> None:
    times = []
    for turbines in (20, 200):
        with scratch() as folder:
            seconds, details = in_fresh_process(measure, folder, turbines)
        times.append(seconds)
        print(f"{turbines} turbines: {details}", flush=True)
    print(f"Ten times the turbines take {times[1] / times[0]:.1f} times as long to compare")
