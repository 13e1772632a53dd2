"""Simulated fleets on disk, and timed runs over them."""

import os
import resource
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from farmkm.catalog import Catalog
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation import demo

VARIANTS = 3
"""Turbines share this many different files a month, as hard links. That spares the disk, not the work."""


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="farmkm-bench-") as folder:
        yield Path(folder)


def months(count: int) -> list[str]:
    return [str(month) for month in np.datetime64("2021-01") + np.arange(count)]


@lru_cache(maxsize=5)
def signals(variant: int, days: float = 31) -> dict[str, np.ndarray]:
    """The demo's controller, with all six signals at 1 Hz."""
    return demo.turbine_month(f"V{variant}", f"weather {variant}", days)


def write_fleet(folder: Path, turbines: int, month_count: int, days: float = 31, name: str = "scada") -> Path:
    """Whole months, or their first `days`."""
    for index, month in enumerate(months(month_count)):
        start_us, end_us = month_span(month)
        for turbine in range(turbines):
            original = folder / "originals" / f"{month}-{days}-{turbine % VARIANTS}.parquet"
            if not original.exists():
                own = signals((index + turbine % VARIANTS) % 5, days)
                rows = {signal: values[: (end_us - start_us) // 10**6] for signal, values in own.items()}
                original.parent.mkdir(exist_ok=True)
                original.write_bytes(demo.as_parquet(start_us, rows))
            link = folder / name / partition_name(f"T{turbine:04}", month) / "part-0.parquet"
            link.parent.mkdir(parents=True)
            os.link(original, link)
    os.sync()
    return folder / name


def timed_run(scada: Path | str, output: Path | str, workers: Workers, **keys: Any) -> Counter[str]:
    """Seconds by stage, of a run with default settings but for the catalog's `keys`."""
    seconds: Counter[str] = Counter()

    def stage(function: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        seconds[function.__name__] += time.perf_counter() - start  # type: ignore[assignment]
        return result

    farm = {"scada": str(scada), "rated_power_kw": 2000} | keys
    catalog = Catalog.model_validate({"output": str(output), "farms": {"bench": farm}})
    start = time.perf_counter()
    outcome = update(Request(catalog, "bench"), workers, stage)
    seconds["other"] = time.perf_counter() - start - seconds.total()  # type: ignore[assignment]
    assert not outcome.failed, outcome.failed
    return seconds


def run_from_scratch(scada: Path, workers: Workers) -> Counter[str]:
    shutil.rmtree(scada.parent / "results", ignore_errors=True)
    os.sync()
    return timed_run(scada, scada.parent / "results", workers)


@contextmanager
def warm_workers(count: int) -> Iterator[Workers]:
    """A local cluster whose workers have imported everything and loaded their kernels."""
    with Workers(count) as workers, scratch() as folder:
        run_from_scratch(write_fleet(folder, 4, 3, days=0.25), workers)
        yield workers


def peak_mb() -> float:
    """Of this process. Linux's own count is used where there is one, since `ru_maxrss` is inherited."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def size_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def by_stage(seconds: Counter[str], scale: float = 1.0) -> str:
    return ", ".join(
        f"{stage} {scale * time:.1f}" for stage, time in seconds.items() if abs(scale * time) >= 0.05
    )
