"""How long the command takes when it has nothing to compute."""

import subprocess
import sys
import timeit

from benchmarks.fleet import scratch, write_fleet


def seconds(*arguments: str, folder: object = None) -> float:
    def command() -> None:
        subprocess.run(
            [sys.executable, "-m", "farmkm", *arguments], cwd=folder, check=True, capture_output=True
        )

    return min(timeit.repeat(command, number=1, repeat=3))


def main() -> None:
    print(f"farmkm --help: {seconds('--help'):.2f} s")
    with scratch() as folder:
        write_fleet(folder, 4, 3, days=0.25)
        (folder / "catalog.yaml").write_text(
            "{output: out, farms: {a: {scada: scada, rated_power_kw: 2000}}}"
        )
        for flags in (["--no-prefect"], []):
            print(
                f"farmkm run {' '.join(flags)}, nothing to do: {seconds('run', *flags, folder=folder):.1f} s"
            )
