"""The night of `nightly` in a farm's first year, and after five years.

The earlier months hold two hours each. A night reads none of their rows, only their tables.
"""

import shutil
from pathlib import Path
from statistics import mean

from benchmarks.commands import farmkm, write_catalog
from benchmarks.fleet import scratch, write_fleet
from benchmarks.nightly import TURBINES, add_day

NIGHTS = 3
HISTORIES = {"first": 5, "fifth": 59}
"""By year, the months before the night's own."""


def evening(folder: Path, months: int) -> Path:
    """Give the catalog of a farm whose results lack the last day, with a copy of those results."""
    scada, month = (
        write_fleet(folder, TURBINES, months, days=1 / 12),
        f"{2021 + months // 12}-{months % 12 + 1:02}",
    )
    for day in range(7):
        add_day(scada, day, month)
    farmkm(catalog := write_catalog(scada, folder / "results"), "--report", "--no-prefect")
    shutil.copytree(folder / "results", folder / "evening")
    add_day(scada, 7, month)
    return catalog


def night(catalog: Path) -> float:
    shutil.rmtree(catalog.parent / "results")
    shutil.copytree(catalog.parent / "evening", catalog.parent / "results")
    return farmkm(catalog, "--report", "--no-prefect")


def main() -> None:
    with scratch() as first, scratch() as fifth:
        catalogs = [*map(evening, (first, fifth), HISTORIES.values())]
        early, late = zip(*([*map(night, catalogs)] for _ in range(NIGHTS)), strict=True)
    print(f"First year {mean(early):.1f} s, fifth {mean(late):.1f} s. Ratio: {mean(late) / mean(early):.2f}")
