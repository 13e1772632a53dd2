"""What compiling adds to the first run after an install, with two workers."""

import os

from benchmarks.commands import farmkm, write_catalog
from benchmarks.fleet import scratch, write_fleet

ROUNDS = 3


def main() -> None:
    with scratch() as folder:
        scada = write_fleet(folder, 4, 1, days=7)
        for n in range(ROUNDS):
            environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / f"kernels-{n}")}
            cold, warm = (
                farmkm(write_catalog(scada, folder / f"{name}-{n}"), "--no-prefect", environment=environment)
                for name in ("cold", "warm")
            )
            print(f"First run {cold:.1f} s, once compiled {warm:.1f} s: compiling adds {cold - warm:.1f} s")
