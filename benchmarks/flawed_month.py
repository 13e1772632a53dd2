"""What gaps, empty values and a logger's forward fill add to reading and summarising one 1 Hz month."""

import timeit
from functools import partial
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


def flawed(clean: pa.Table) -> dict[str, pa.Table]:
    rng, rows = np.random.default_rng(0), np.arange(len(clean))
    gaps = clean.filter(rng.random(len(rows)) > 0.01)
    power = pa.array(gaps["power"].to_numpy(), mask=rng.random(len(gaps)) < 0.01)
    fresh = np.maximum.accumulate(np.where(rng.random(len(rows)) < 0.25, 0, rows))
    return {
        "clean": clean,
        "1% of rows absent": gaps,
        "and 1% of power empty": gaps.set_column(1, "power", power),
        "25% forward-filled": clean.take(fresh).set_column(0, "time", clean["time"]),
    }


def milliseconds(scada: Path) -> float:
    folder, settings = Folder(str(scada)), Settings(2000.0)
    source = Source(folder, list_scada(folder).turbine_months[0], settings)
    calibration = fit_calibration([sample_of(source.series(), settings)], settings)
    return 1000 * min(
        timeit.repeat(lambda: summarise(source.series(), settings, calibration), number=1, repeat=7)
    )


def main() -> None:
    with scratch() as folder:
        scada = write_fleet(folder, 1, 1)
        path = next(scada.rglob("*.parquet"))
        clean = pq.ParquetFile(path).read()
        encoding = {
            "use_dictionary": clean.column_names[1:],
            "column_encoding": {"time": "DELTA_BINARY_PACKED"},
        }
        for name, table in flawed(clean).items():
            pq.write_table(table, path, compression="zstd", **encoding)
            decode = min(
                timeit.repeat(partial(pq.ParquetFile(path).read, use_threads=False), number=1, repeat=7)
            )
            print(f"{name}: {milliseconds(scada):.0f} ms, of which decoding {1000 * decode:.0f} ms")
