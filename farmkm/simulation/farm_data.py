"""What a simulated farm gives: rows as a logger keeps them, and the true account of the energy."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from farmkm.scada.layout import partition_name
from farmkm.storage import Folder


@dataclass(frozen=True, eq=False)
class FarmData:
    """Simulated data and its truth.

    Attributes
    ----------
    scada
        `time` (UTC, the start of the step), `turbine` and the signals, under their standard names.
    losses
        One row per `turbine` and `period`, a month. `potential_mwh` is what the turbine would have made
        without its faults. It is the sum of `produced_mwh` (in the logged rows), `power_loss_mwh`,
        `curtailed_mwh`, `stopped_mwh` (trips too) and `no_data_mwh` (made, but not logged).
    """

    scada: pd.DataFrame
    losses: pd.DataFrame

    def write(self, scada: Folder, name: str = "part-0.parquet") -> None:
        """Store the rows in the layout that a run reads, as one file of this `name` in each turbine-month."""
        for turbine, rows in self.scada.groupby("turbine", observed=True):
            time_us = rows["time"].dt.as_unit("us").astype("int64").to_numpy()
            signals = {name: rows[name].to_numpy() for name in rows.columns.drop(["time", "turbine"])}
            for month, span in _months(time_us):
                content = parquet_bytes(time_us[span], {key: values[span] for key, values in signals.items()})
                scada.write(f"{partition_name(str(turbine), month)}/{name}", content)


def parquet_bytes(time_us: np.ndarray, signals: dict[str, np.ndarray]) -> bytes:
    """A Parquet file in the encoding that is smallest and decodes fastest for rounded values."""
    table = pa.table({"time": pa.array(time_us, pa.timestamp("us", "UTC")), **signals})
    content = pa.BufferOutputStream()
    encoding = {"time": "DELTA_BINARY_PACKED"}
    pq.write_table(table, content, compression="zstd", use_dictionary=list(signals), column_encoding=encoding)
    return content.getvalue().to_pybytes()


def turbine_data(
    turbine: str,
    start_s: int,
    step_s: int,
    signals: dict[str, np.ndarray],
    powers_kw: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    logged: np.ndarray,
) -> FarmData:
    """One turbine's data. `powers_kw`: when sound, then weakened, then limited too, then stopped too."""
    time_us = 1_000_000 * (start_s + step_s * np.arange(len(logged)))
    sound, weakened, limited, actual = powers_kw
    kinds = {
        "potential_mwh": sound,
        "produced_mwh": actual * logged,
        "power_loss_mwh": sound - weakened,
        "curtailed_mwh": weakened - limited,
        "stopped_mwh": limited - actual,
        "no_data_mwh": actual * ~logged,
    }
    months, spans = zip(*_months(time_us), strict=True)
    firsts = [span.start for span in spans]
    losses = {kind: np.add.reduceat(kw, firsts, dtype=float) * step_s / 3.6e6 for kind, kw in kinds.items()}
    kept = slice(None) if logged.all() else logged
    time = pd.DatetimeIndex(time_us[kept].view("datetime64[us]"), tz="UTC")
    ids = pd.Categorical.from_codes(np.zeros(len(time), np.int8), [turbine])
    columns = {name: values[kept].astype(np.float32) for name, values in signals.items()}
    return FarmData(
        pd.DataFrame({"time": time, "turbine": ids, **columns}, copy=False),
        pd.DataFrame({"turbine": turbine, "period": months, **losses}),
    )


def joined(parts: list[FarmData]) -> FarmData:
    """Several turbines' data as one."""
    ids = pd.CategoricalDtype(sorted({turbine for part in parts for turbine in part.losses["turbine"]}))
    rows = (part.scada.assign(turbine=part.scada["turbine"].astype(ids)) for part in parts)
    losses = (part.losses for part in parts)
    return FarmData(pd.concat(rows, ignore_index=True), pd.concat(losses, ignore_index=True))


def _months(time_us: np.ndarray) -> Iterable[tuple[str, slice]]:
    """Each month that sorted times touch, and where it lies among them."""
    first, last = time_us[[0, -1]].view("datetime64[us]").astype("datetime64[M]")
    months = np.arange(first, last + 2)
    edges = np.searchsorted(time_us, months.astype("datetime64[us]").view(np.int64))
    spans = zip(months, edges, edges[1:], strict=False)
    return [(str(month), slice(start, end)) for month, start, end in spans if end > start]
