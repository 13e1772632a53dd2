"""How turbines spent a month's producing wind, from the published counts of 10-minute records."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

UPTIME = np.dtype([("stopped_h", float), ("running_h", float), ("running_kwh", float)])
ABOVE_CUT_IN_MS = 0.5
"""From here on, `quality.stopped_records` counts a record without power as a stop."""
_RECORDS_PER_HOUR = 6


def uptime_of(quality: pa.Table, power_curves: pa.Table, cut_in_ms: float) -> np.ndarray:
    """The `UPTIME` of each row of `quality`. Both tables hold one month."""
    windy = pc.field("mean_wind_speed_ms") >= cut_in_ms + ABOVE_CUT_IN_MS
    bins = power_curves.filter((pc.field("method") == "iec") & windy)
    owner = pc.index_in(bins["turbine"], quality["turbine"].combine_chunks()).to_numpy()
    hours = bins["samples"].to_numpy() / _RECORDS_PER_HOUR
    uptime = np.zeros(len(quality), UPTIME)
    uptime["stopped_h"] = quality["stopped_records"].fill_null(0).to_numpy() / _RECORDS_PER_HOUR
    uptime["running_h"] = np.bincount(owner, hours, len(quality))
    uptime["running_kwh"] = np.bincount(owner, hours * bins["power_kw"].to_numpy(), len(quality))
    return uptime


def windy_hours(uptime: np.ndarray) -> np.ndarray:
    return uptime["stopped_h"] + uptime["running_h"]


def stopped_percent(uptime: np.ndarray) -> np.ndarray:
    """NaN where there was no such wind."""
    hours = windy_hours(uptime)
    return 100 * uptime["stopped_h"] / np.where(hours > 0, hours, np.nan)
