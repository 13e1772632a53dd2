"""The whole run on 100 turbine-months of 1 Hz data beside merely decoding them; one worker beside two."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

import pyarrow.parquet as pq

from benchmarks.flawed_month import ALL_FLAWS, spoil
from benchmarks.fleet import by_stage, run_from_scratch, scratch, size_mb, warm_workers, write_fleet
from farmkm.catalog import Catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.results.commit import summary_file
from farmkm.results.reader import open_results

MONTHS, FEW, MANY, ROUNDS = 10, 2, 10, 5


def decode(scada: Path, cores: int) -> float:
    """A file to each thread, which is pyarrow's fastest way here."""
    start = time.perf_counter()
    with ThreadPoolExecutor(cores) as pool:
        rows = pool.map(
            lambda path: pq.ParquetFile(path).read(use_threads=False).num_rows, scada.rglob("*.parquet")
        )
        assert sum(rows)
    return time.perf_counter() - start


def added_month(few: Path, many: Path, workers: Workers, label: str) -> float:
    """Runs and decoding take turns, so that a slow spell of the machine hits both. Every round counts.

    Returns the seconds of a run on `many`.
    """
    run_from_scratch(few, workers)
    added, seconds, ratios = Counter[str](), [], []
    decoding = [decode(many, 2) / (MANY * MONTHS)]
    for _ in range(ROUNDS):
        small, large = run_from_scratch(few, workers), run_from_scratch(many, workers)
        decoding.append(decode(many, 2) / (MANY * MONTHS))
        own = {stage: (large[stage] - small[stage]) / ((MANY - FEW) * MONTHS) for stage in large}
        added.update({stage: each / ROUNDS for stage, each in own.items()})
        seconds.append(large.total())
        ratios.append(sum(own.values()) / mean(decoding[-2:]))
    print(f"{label}: {MANY * MONTHS} turbine-months take {mean(seconds):.1f} s on two workers")
    print(f"  Each added one: {1000 * added.total():.0f} ms ({by_stage(added, 1000)})")
    print(f"  Decoding one: {1000 * mean(decoding):.1f} ms. Ratio: {added.total() / mean(decoding):.2f}")
    print(f"  By round: {', '.join(f'{ratio:.2f}' for ratio in ratios)}")
    return mean(seconds)


def main() -> None:
    with scratch() as folder:
        few, many = write_fleet(folder, FEW, MONTHS, name="few"), write_fleet(folder, MANY, MONTHS)
        with warm_workers(2) as workers:
            together = added_month(few, many, workers, "Clean")
        with warm_workers(1) as workers:
            alone = run_from_scratch(many, workers).total()
        print(f"One worker: {alone:.1f} s. Two are {alone / together:.2f} times as fast")
        print(f"Two threads decode {decode(many, 1) / decode(many, 2):.2f} times as fast as one")
        _sizes(many)
        for original in (folder / "originals").iterdir():  # The fleets' files are links to these.
            spoil(original, ALL_FLAWS)
        with warm_workers(2) as workers:
            added_month(few, many, workers, "With gaps, empty values and forward fill")


def _sizes(scada: Path) -> None:
    store = scada.parent / "results" / "bench"
    farms = {"bench": {"scada": str(scada), "rated_power_kw": 2000}}
    commit = open_results(Catalog.model_validate({"output": str(store.parent), "farms": farms})).commit
    own = (
        sum((store / summary_file(each.summary)).stat().st_size for each in commit.turbine_months().values())
        / 1e6
    )
    raw, summaries = size_mb(scada), size_mb(store / "summaries")
    print(
        f"Parquet {raw:.0f} MB. Summaries {own / raw:.1%} of it, {summaries / raw:.1%} with their stored sums"
    )
    print(f"Tables {size_mb(store / 'tables'):.0f} MB")
