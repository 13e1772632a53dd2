"""A first run of 40 turbines by two years of 10-minute records, and `farmkm.analyse` on La Haute Borne.

If FARMKM_BASELINE names a checkout of another release, that one is timed beside this one.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import mean

from benchmarks.commands import checkouts, farmkm
from benchmarks.fleet import scratch
from benchmarks.injection import LA_HAUTE_BORNE
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Layout
from farmkm.storage import Folder

ROUNDS = 3
_ANALYSE_TWICE = """
import sys, time, pandas, farmkm, farmkm.notebook.analyse
frame = pandas.read_parquet(sys.argv[1])
for _ in range(2):
    start = time.perf_counter()
    farmkm.analyse(frame, 2050)
    print(time.perf_counter() - start)
"""

Environment = dict[str, str]


def in_turn(label: str, folder: Path, timed: Callable[[Environment], float]) -> None:
    releases = checkouts(folder)
    rounds = [{name: timed(environment) for name, environment in releases.items()} for _ in range(ROUNDS)]
    means = {name: mean(one[name] for one in rounds) for name in releases}
    ratio = f" Ratio: {means['this'] / means['baseline']:.2f}" if "baseline" in means else ""
    print(
        f"{label}: {', '.join(f'{name} {seconds:.1f} s' for name, seconds in means.items())}.{ratio}",
        flush=True,
    )


def first_run(folder: Path) -> None:
    farm = SimulatedFarm(Layout.rows(40), start="2021-01-01", days=730, seed=1)
    farm.records().write(Folder(str(folder / "scada")))
    document = {"output": "results", "farms": {"bench": {"scada": "scada", **farm.catalog_keys()}}}
    (catalog := folder / "catalog.yaml").write_text(json.dumps(document))

    def timed(environment: Environment) -> float:
        shutil.rmtree(folder / "results", ignore_errors=True)
        os.sync()
        return farmkm(catalog, "--no-prefect", environment=environment)

    in_turn("40 turbines by two years", folder, timed)


def analyse(folder: Path, real_data: Path) -> None:
    LA_HAUTE_BORNE.rows(real_data).drop(columns="month").to_parquet(folder / "frame.parquet")

    def calls(environment: Environment) -> list[float]:
        command = [sys.executable, "-c", _ANALYSE_TWICE, "frame.parquet"]
        done = subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)
        return [*map(float, done.stdout.split())]

    in_turn("analyse on La Haute Borne", folder, lambda environment: calls(environment)[1])
    first, second = calls(checkouts(folder)["this"] | {"NUMBA_CACHE_DIR": str(folder / "kernels")})
    print(f"Its first call after an install takes {first - second:.1f} s more")


def main() -> None:
    with scratch() as folder:
        if real_data := os.environ.get("FARMKM_REAL_DATA"):
            analyse(folder, Path(real_data))
        first_run(folder)
