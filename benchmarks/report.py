"""The report's core-seconds for each turbine, in a process that has yet to import and compile for it.

    python -m benchmarks.report [FOLDER]

With the folder of another checkout, its run and its report are measured on the same files.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.fleet import scratch, size_mb, write_fleet

TURBINES, MONTHS, DAYS = 24, 3, 2
CATALOG = "{output: results, farms: {bench: {scada: ../scada, rated_power_kw: 2000}}}"


def main(other: str | None = None) -> None:
    """A page pools all months, so its cost hardly depends on how many days they have."""
    with scratch() as folder:
        write_fleet(folder, TURBINES, MONTHS, DAYS)
        for name, checkout in {"This checkout": Path(__file__).parent.parent, "The other": other}.items():
            if checkout:
                (own := folder / name).mkdir()
                (own / "catalog.yaml").write_text(CATALOG)
                _python(checkout, own, "-m", "farmkm", "run", "--no-prefect")
                measure = f"import runpy; runpy.run_path({__file__!r})['draw_all']()"
                seconds, size = float(_python(checkout, own, "-c", measure)), size_mb(own / "report")
                print(f"{name}: {seconds / TURBINES:.2f} core-seconds and {size / TURBINES:.2f} MB a turbine")


def draw_all() -> None:
    """Print the CPU time of the whole report, the farm's page included, beyond what a run has imported."""
    import farmkm.pipeline.update  # noqa: F401
    from farmkm import open_results
    from farmkm.pipeline.execution.cluster import Workers
    from farmkm.pipeline.report import report
    from farmkm.storage import Folder

    start = time.process_time()
    reported = report(open_results("catalog.yaml"), Folder(os.path.abspath("report")), Workers(0))
    assert (reported.drawn, reported.error) == (TURBINES + 1, None)
    print(time.process_time() - start)


def _python(checkout: Path | str, folder: Path, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": os.path.abspath(checkout)}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, env=environment, check=True, capture_output=True, text=True
    ).stdout


if __name__ == "__main__":
    main(*sys.argv[1:])
