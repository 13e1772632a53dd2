"""Which records of a month are compared between neighbours, and what is compared in them."""

import numpy as np

from farmkm.analysis.farm.month import FarmMonth
from farmkm.dynamics.operation.modes import CURTAILED, PARTIAL_LOAD
from farmkm.side_by_side import pairs as model
from farmkm.side_by_side.potential import on_curve
from farmkm.side_by_side.spans import last_marked

_PITCHED_DEG = 2.0
"""Above its usual pitch at partial load. Beyond that, power is the controller's and not the wind's."""
_LIMIT_LASTS_S = 2 * 86400
_GUSTS_REACH = 0.5
"""Where the farm makes this share of a set point, gusts already run into it."""
_LEAST_LOAD = 0.01


def unpitched(month: FarmMonth, usual_deg: np.ndarray | None = None) -> np.ndarray:
    """Mark the records whose blades are not known to be pitched beyond what is usual."""
    return ~(month.pitch > (month.usual_pitch if usual_deg is None else usual_deg)[:, None] + _PITCHED_DEG)


def unpitched_log_load(month: FarmMonth, usual_deg: np.ndarray | None = None) -> np.ndarray:
    """Take the log of each turbine's load where it runs freely at partial load. It is NaN elsewhere."""
    partial = month.free & (month.mode == PARTIAL_LOAD) & (month.load > _LEAST_LOAD) & ~near_a_limit(month)
    partial &= unpitched(month, usual_deg)
    return np.log(np.where(partial, month.load, np.nan))


def near_a_limit(month: FarmMonth) -> np.ndarray:
    """Marks the records that a limit may have cut, although they do not rest on it.

    A set point is taken to hold, before and after it shows, until the turbine exceeds it. The wind is judged
    by the whole farm, since choosing by a turbine's own power would keep the records in which that is low.
    """
    curtailed, places = month.mode == CURTAILED, np.arange(len(month.time_us))
    marks = np.zeros(curtailed.shape, bool)
    for n in np.flatnonzero(curtailed.any(axis=1)):
        for way in (slice(None), slice(None, None, -1)):
            load = month.load[n, way]
            last = last_marked(curtailed[n, way])
            exceeded = last_marked(load > load[last] + 0.05)
            holds = (last > exceeded) & ((places - last) * month.step_s <= _LIMIT_LASTS_S)
            marks[n, way] |= holds & ~(month.farm_load[way] < _GUSTS_REACH * load[last])
    return marks


def compared_loads(
    month: FarmMonth, log_load: np.ndarray, curves: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the log of the farm's load, each turbine's log load, and that less its type's curve at its wind.

    Records are chosen by the farm's load, since a turbine's own would drop its worst ones. The others are
    NaN. `curves` are `curve_sums` of the log load. A type shares one curve, so that its errors cancel.
    """
    farm_load = month.farm_load
    level = np.log(np.where((farm_load > model.LOADS[0]) & (farm_load < model.LOADS[1]), farm_load, np.nan))
    log_load, types = np.where(np.isfinite(level), log_load, np.nan), np.array(month.site.types)
    off_curve = log_load.copy()
    for kind in set(month.site.types):
        shared = curves[types == kind].sum(axis=0)
        for turbine in np.flatnonzero(types == kind):
            off_curve[turbine] -= on_curve(shared, month.wind_speed[turbine])
    return level, log_load, off_curve
