"""`ingest` beside pyarrow's CSV reader on a clean file. The target is at most 3 times its time."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from farmkm.catalog import Farm
from farmkm.ingest.job import ingest

ROWS = 2_592_000
REPEATS = 3


def write_export(path: Path, turbines: int) -> None:
    """1 Hz rows with six signals, rounded as a logger rounds them, the turbines taking turns."""
    random = np.random.default_rng(0)
    wind = 8 + 3 * np.sin(np.arange(ROWS) / 40_000) + random.normal(0, 0.8, ROWS)
    load = np.clip(wind / 12, 0, 1) + random.normal(0, 0.01, ROWS)
    columns = {
        "time": np.datetime64("2024-04-01", "s") + np.arange(ROWS) // turbines,
        "turbine": pa.array([f"WTG{n:02}" for n in range(turbines)]).take(np.arange(ROWS) % turbines),
        "power": (2000 * load**3).round(1),
        "wind_speed": wind.round(2),
        "rotor_speed": (16 * load).round(2),
        "generator_speed": (1600 * load).round(1),
        "pitch": np.maximum(3 * (wind - 12), 0).round(2),
        "current": (1700 * load**3).round(1),
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def timed(work: Callable[[], object]) -> np.ndarray:
    """CPU seconds of all threads, and seconds on the clock."""
    start = np.array([time.process_time(), time.perf_counter()])
    work()
    return np.array([time.process_time(), time.perf_counter()]) - start


def compare(folder: Path, turbines: int) -> None:
    export, farm = folder / "export.csv", Farm(scada=str(folder / "scada"), rated_power_kw=2000)
    write_export(export, turbines)
    rounds = []
    for _ in range(REPEATS):
        rounds.append([timed(lambda: pyarrow.csv.read_csv(export)), timed(lambda: ingest([export], farm))])
        shutil.rmtree(farm.scada)
    reader, ours = np.min(rounds, axis=0)
    print(f"{ROWS:,} rows of {turbines} turbine(s), {export.stat().st_size / 1e6:.0f} MB")
    for clock, reader_s, our_s in zip(("CPU time", "wall time"), reader, ours, strict=True):
        print(f"  {clock:<10} ingest {our_s:.2f} s, pyarrow {reader_s:.2f} s: {our_s / reader_s:.1f} times")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for turbines in (1, 20):
            compare(Path(folder), turbines)


if __name__ == "__main__":
    main()
