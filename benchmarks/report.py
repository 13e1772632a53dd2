"""The report's core-seconds for each turbine, in a process that has yet to import and compile for it.

    python -m benchmarks.report [FOLDER]

With the folder of another checkout, its run and its report are measured on the same files.
"""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.fleet import scratch, size_mb, write_fleet

TURBINES, MONTHS, DAYS = 24, 3, 2
CATALOG = "{output: results, farms: {bench: {scada: ../scada, rated_power_kw: 2000}}}"
REPORT = """
import atexit, time
import farmkm.cli, farmkm.pipeline.update
start = time.process_time()
atexit.register(lambda: print(time.process_time() - start))
farmkm.cli.main(["report", "--workers", "0", "--out", "report"])
"""
"""The whole report, the farm's page included. What a run has imported already does not count."""


def main(other: str | None = None) -> None:
    """A page pools all months, so its cost hardly depends on how many days they have."""
    with scratch() as folder:
        write_fleet(folder, TURBINES, MONTHS, DAYS)
        for name, checkout in {"This checkout": Path(__file__).parent.parent, "The other": other}.items():
            if checkout:
                (own := folder / name).mkdir()
                (own / "catalog.yaml").write_text(CATALOG)
                _python(checkout, own, "-m", "farmkm", "run", "--no-prefect")
                said = _python(checkout, own, "-c", REPORT)
                assert f"drew {TURBINES + 1} of" in " ".join(said.split()), said
                seconds, size = float(said.split()[-1]), size_mb(own / "report")
                print(f"{name}: {seconds / TURBINES:.2f} core-seconds and {size / TURBINES:.2f} MB a turbine")


def _python(checkout: Path | str, folder: Path, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": os.path.abspath(checkout)}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, env=environment, check=True, capture_output=True, text=True
    ).stdout


if __name__ == "__main__":
    main(*sys.argv[1:])
