"""The whole run on 60 turbine-months of 1 Hz data beside merely decoding them; one worker beside two."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.fleet import by_stage, run_from_scratch, scratch, size_mb, warm_workers, write_fleet
from farmkm.catalog import Catalog
from farmkm.results.commit import summary_file
from farmkm.results.reader import open_results

MONTHS, FEW, MANY, REPEATS = 10, 2, 6, 2


def decode(scada: Path, cores: int) -> float:
    """A file to each thread, which is pyarrow's fastest way here."""
    start = time.perf_counter()
    with ThreadPoolExecutor(cores) as pool:
        rows = pool.map(
            lambda path: pq.ParquetFile(path).read(use_threads=False).num_rows, scada.rglob("*.parquet")
        )
        assert sum(rows)
    return time.perf_counter() - start


def _one_round(few: Path, many: Path) -> tuple[Counter[str], Counter[str], Counter[str], float]:
    with warm_workers(2) as workers:
        small, large = run_from_scratch(few, workers), run_from_scratch(many, workers)
    with warm_workers(1) as workers:
        alone = run_from_scratch(many, workers)
    return small, large, alone, decode(many, 2)


def main() -> None:
    with scratch() as folder:
        few, many = write_fleet(folder, FEW, MONTHS, name="few"), write_fleet(folder, MANY, MONTHS)
        # Taking turns, so that a slow spell of the machine hits all alike. The best of each counts.
        rounds = [_one_round(few, many) for _ in range(REPEATS)]
        small, large, alone = (min((each[n] for each in rounds), key=Counter.total) for n in range(3))
        decoding = min(each[3] for each in rounds) / (MANY * MONTHS)
        added = Counter({stage: (large[stage] - small[stage]) / ((MANY - FEW) * MONTHS) for stage in large})
        print(f"{MANY * MONTHS} turbine-months, two workers: {large.total():.1f} s ({by_stage(large)})")
        print(f"Each added turbine-month: {1000 * added.total():.0f} ms ({by_stage(added, 1000)})")
        print(f"Decoding one: {1000 * decoding:.1f} ms. Ratio: {added.total() / decoding:.2f}")
        print(f"One worker: {alone.total():.1f} s. Two are {alone.total() / large.total():.2f} times as fast")
        print(f"Two threads decode {decode(many, 1) / decode(many, 2):.2f} times as fast as one")
        _sizes(many)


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
