"""A farm's month from rows of the table `ten_minute_records`, as release 0.2 made it."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.analysis.farm.month import FarmMonth, Site
from farmkm.analysis.farm.one_clock import on_one_clock
from farmkm.analysis.summary import Timeline
from farmkm.dynamics.operation.modes import MODES

RECORD_COLUMNS = [
    *("turbine", "time", "duration_s", "power_kw", "normalised_wind_speed_ms", "pitch_deg", "temperature_c"),
    *("wind_direction_deg", "mode", "excluded"),
]


def farm_month(name: str, site: Site, batches: Sequence[pa.Table]) -> FarmMonth:
    """Make the month from tables of `RECORD_COLUMNS`, each with all records of some turbines."""
    records = {}
    for batch in batches:
        for turbine in pc.unique(batch["turbine"]).to_pylist():
            rows = batch.filter(pc.field("turbine") == turbine)
            columns = {column: rows[column].to_numpy() for column in rows.column_names}
            columns["mode"] = pc.index_in(rows["mode"], pa.array(MODES)).to_numpy()
            columns["excluded"] = np.array([reason or "" for reason in rows["excluded"].to_pylist()], str)
            records[site.turbines.index(turbine)] = Timeline(
                rows["time"].cast(pa.int64()).to_numpy(), columns
            )
    return on_one_clock(name, site, records)
