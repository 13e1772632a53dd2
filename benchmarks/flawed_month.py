"""What gaps, empty values and a logger's forward fill add to reading and summarising one 1 Hz month."""

import timeit
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.fleet import scratch, write_fleet
from farmkm.analysis.calibration import fit_calibration, sample_of
from farmkm.analysis.reduction import summarise
from farmkm.analysis.settings import Settings
from farmkm.pipeline.worker.turbine_month import Source
from farmkm.scada.layout import list_scada
from farmkm.storage import Folder

Flaw = Callable[[pa.Table, np.random.Generator], pa.Table]


def filled(rows: pa.Table, rng: np.random.Generator) -> pa.Table:
    fresh = np.maximum.accumulate(np.where(rng.random(len(rows)) < 0.25, 0, np.arange(len(rows))))
    return rows.take(fresh).set_column(0, "time", rows["time"])


def absent(rows: pa.Table, rng: np.random.Generator) -> pa.Table:
    return rows.filter(rng.random(len(rows)) > 0.01)


def empty(rows: pa.Table, rng: np.random.Generator) -> pa.Table:
    return rows.set_column(1, "power", pa.array(rows["power"].to_numpy(), mask=rng.random(len(rows)) < 0.01))


ALL_FLAWS = filled, absent, empty
CASES = {
    "Clean": (),
    "1% of rows absent": (absent,),
    "And 1% of power empty": (absent, empty),
    "25% forward-filled": (filled,),
    "All three": ALL_FLAWS,
}


def spoil(path: Path, flaws: Sequence[Flaw]) -> None:
    """Rewrite a clean file, in the same encoding."""
    rows, rng = pq.ParquetFile(path).read(), np.random.default_rng(0)
    for flaw in flaws:
        rows = flaw(rows, rng)
    encoding = {"use_dictionary": rows.column_names[1:], "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
    pq.write_table(rows, path, compression="zstd", **encoding)


def milliseconds(scada: Path) -> np.ndarray:
    """To summarise and to decode, taking turns: the means of 15."""
    folder, settings, path = Folder(str(scada)), Settings(2000.0), next(scada.rglob("*.parquet"))
    source = Source(folder, list_scada(folder).turbine_months[0], settings)
    calibration = fit_calibration([sample_of(source.series(), settings)], settings)
    jobs = (
        lambda: summarise(source.series(), settings, calibration),
        lambda: pq.ParquetFile(path).read(use_threads=False),
    )
    return 1000 * np.mean([[timeit.timeit(job, number=1) for job in jobs] for _ in range(16)][1:], axis=0)


def main() -> None:
    for name, flaws in CASES.items():
        with scratch() as folder:
            scada = write_fleet(folder, 1, 1)
            spoil(next(scada.rglob("*.parquet")), flaws)
            whole, decoding = milliseconds(scada)
        print(f"{name}: {whole:.0f} ms, {whole / decoding:.1f} times the {decoding:.0f} ms of decoding")
