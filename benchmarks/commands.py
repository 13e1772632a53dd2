"""Timed runs of the command itself, as a user starts it."""

import compileall
import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path


def checkouts(folder: Path) -> dict[str, dict[str, str]]:
    """Give the environment that runs `this` checkout, and the `baseline` if FARMKM_BASELINE names one."""
    paths = {"this": str(Path(__file__).parents[1]), "baseline": os.environ.get("FARMKM_BASELINE")}
    for path in filter(None, paths.values()):  # An installed release has its bytecode.
        compileall.compile_dir(Path(path, "farmkm"), quiet=1)
    return {
        name: os.environ | {"PYTHONPATH": path, "PREFECT_HOME": str(folder / f"prefect-{name}")}
        for name, path in paths.items()
        if path
    }


def write_catalog(scada: Path, output: Path) -> Path:
    path = output.with_suffix(".yaml")
    farms = {"bench": {"scada": str(scada), "rated_power_kw": 2000}}
    path.write_text(json.dumps({"output": str(output), "farms": farms}))
    return path


def farmkm(catalog: Path, *flags: str, environment: Mapping[str, str] = os.environ) -> float:
    """The seconds that `farmkm run` takes with two workers."""
    command = [
        sys.executable,
        "-m",
        "farmkm",
        "run",
        "--catalog",
        str(catalog),
        "--workers",
        "2",
        *flags,
    ]
    start = time.perf_counter()
    subprocess.run(command, env=environment, cwd=catalog.parent, check=True, capture_output=True)
    return time.perf_counter() - start
