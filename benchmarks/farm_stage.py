"""The farm stage on 10-minute records: how it scales with turbines, workers and years."""

from pathlib import Path
from statistics import mean

from benchmarks.fleet import by_stage, peak_mb, scratch, timed_run, warm_workers
from farmkm.pipeline.execution.cluster import Workers
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Layout
from farmkm.storage import Folder

ROUNDS = 2


def measure(folder: Path, turbines: int, clusters: list[Workers], years: int = 1) -> list[float]:
    """Give the mean seconds of the farm stage on each cluster. The first one also does the other stages."""
    farm = SimulatedFarm(Layout.rows(turbines), start="2021-01-01", days=365 * years, seed=1)
    farm.records().write(Folder(str(folder / "scada")))

    def run(workers: Workers, number: int) -> dict[str, float]:
        # New places redo the farm stage, and nothing else.
        keys = farm.catalog_keys()
        for place in keys["turbines"].values():
            place["longitude"] += 1e-6 * number
        return timed_run(folder / "scada", folder / "results", workers, **keys)

    first = run(clusters[0], 0)
    peak = max(clusters[0].client().run(peak_mb).values())
    print(f"{turbines} turbines, {years} y: {by_stage(first)}; a worker's peak {peak:.0f} MB", flush=True)
    seconds = [first["compare"]]
    seconds += [run(clusters[n % len(clusters)], n)["compare"] for n in range(1, ROUNDS * len(clusters))]
    return [mean(seconds[n :: len(clusters)]) for n in range(len(clusters))]


def five_years() -> float:
    """On workers of its own, since a worker's peak never falls."""
    with warm_workers(2) as two, scratch() as folder:
        return measure(folder, 20, [two], years=5)[0]


def main() -> None:
    with warm_workers(2) as two, warm_workers(1) as one, scratch() as small, scratch() as large:
        [few], [many, alone] = measure(small, 20, [two]), measure(large, 200, [two, one])
    print(f"Ten times the turbines take {many / few:.1f} times as long to compare")
    print(f"Two workers take {many:.1f} s, and are {alone / many:.2f} times as fast as one")
    print(f"Five times the years take {five_years() / few:.1f} times as long to compare")
