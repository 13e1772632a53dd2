"""What the command costs beyond its computing: with nothing to do, and with next to nothing."""

import os
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import patch

from benchmarks.fleet import scratch, write_fleet
from farmkm.pipeline.execution.prefect_server import prefect_server

REPEATS = 7


def seconds(*arguments: str, folder: Path | None = None) -> float:
    home = {"PREFECT_HOME": str(folder / "prefect")} if folder else {}
    command, start = [sys.executable, "-m", "farmkm", *arguments], time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | home, check=True, capture_output=True)
    return time.perf_counter() - start


def compare(label: str, *arguments: str, folder: Path) -> None:
    """The best of a few runs with and without Prefect, taken in turns."""
    turns = [
        [seconds(*arguments, *flags, folder=folder) for flags in ((), ("--no-prefect",))]
        for _ in range(REPEATS)
    ]
    recorded, plain = map(min, zip(*turns, strict=True))
    print(f"{label}: {recorded:.1f} s, {recorded / plain:.2f} times the {plain:.1f} s with --no-prefect")


def main() -> None:
    print(f"farmkm --help: {min(seconds('--help') for _ in range(REPEATS)):.2f} s")
    with scratch() as folder:
        write_fleet(folder, 2, 2, days=0.1)
        (folder / "catalog.yaml").write_text(
            "{output: out, farms: {a: {scada: scada, rated_power_kw: 2000}}}"
        )
        seconds("run", folder=folder)
        compare("Nothing to do", "run", folder=folder)
        compare("Two small turbine-months", "backfill", "--from", "2021-02", folder=folder)
        with patch.dict(os.environ, PREFECT_HOME=str(folder / "server")), prefect_server() as url:
            os.environ["PREFECT_API_URL"] = url
            compare("Nothing to do, with a Prefect server", "run", folder=folder)
