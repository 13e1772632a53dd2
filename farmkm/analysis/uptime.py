"""How turbines spent a month's producing wind, from their records or from the published counts of them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.analysis.farm.month import FarmMonth
from farmkm.dynamics.operation.modes import ABOVE_CUT_IN_MS, NO_MODE, RECORD_S, STOPPED

UPTIME = np.dtype([("stopped_h", float), ("running_h", float), ("running_kwh", float), ("used_h", float)])


def uptime_in(month: FarmMonth) -> np.ndarray:
    """The `UPTIME` of each turbine of the site. Records that the user excludes do not count."""
    used, site = (month.mode != NO_MODE) & (month.excluded == 0), month.site
    stopped = used & (month.mode == STOPPED)
    running = used & ~stopped & (month.wind_speed >= site.cut_in_ms[:, None] + ABOVE_CUT_IN_MS)
    uptime = np.zeros(len(site), UPTIME)
    for name, marks in (("stopped_h", stopped), ("running_h", running), ("used_h", used)):
        uptime[name] = marks.sum(axis=1) * month.hours_each
    uptime["running_kwh"] = month.power.sum(axis=1, where=running, dtype=float) * month.hours_each
    for turbine, counted in month.uptime_without_records.items():
        uptime[site.turbines.index(turbine)] = counted
    return uptime


def uptime_of(quality: pa.Table, power_curves: pa.Table, cut_in_ms: float) -> np.ndarray:
    """The `UPTIME` of each row of `quality`. Both tables hold one month."""
    windy = pc.field("mean_wind_speed_ms") >= cut_in_ms + ABOVE_CUT_IN_MS
    bins = power_curves.filter((pc.field("method") == "iec") & windy)
    owner = pc.index_in(bins["turbine"], quality["turbine"].combine_chunks()).to_numpy()
    hours_each = np.maximum(quality["step_s"].fill_null(0).to_numpy(), RECORD_S) / 3600
    hours = bins["samples"].to_numpy() * hours_each[owner]
    uptime = np.zeros(len(quality), UPTIME)
    uptime["stopped_h"] = quality["stopped_records"].fill_null(0).to_numpy() * hours_each
    uptime["used_h"] = quality["hours_used"].fill_null(0).to_numpy()
    uptime["running_h"] = np.bincount(owner, hours, len(quality))
    uptime["running_kwh"] = np.bincount(owner, hours * bins["power_kw"].to_numpy(), len(quality))
    # Format 1 did not count the windy records, so there the curve's bins stand for them.
    windy_h = quality["windy_records"].cast(pa.float64()).to_numpy() * hours_each
    uptime["running_h"] = np.where(np.isnan(windy_h), uptime["running_h"], windy_h - uptime["stopped_h"])
    return uptime


def windy_hours(uptime: np.ndarray) -> np.ndarray:
    """Those with wind enough to produce."""
    return uptime["stopped_h"] + uptime["running_h"]


def stopped_percent(uptime: np.ndarray) -> np.ndarray:
    """NaN where there was no such wind."""
    hours = windy_hours(uptime)
    return 100 * uptime["stopped_h"] / np.where(hours > 0, hours, np.nan)
