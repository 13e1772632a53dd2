"""Each record as a point on the four curves that a controller keeps to, in the bins of `usual_points`."""

from dataclasses import dataclass

import numpy as np

from farmkm.analysis.farm.declaration import Memory, recalled
from farmkm.analysis.farm.month import FarmMonth
from farmkm.analysis.farm.pair_months import near_a_limit, unpitched
from farmkm.dynamics.operation.modes import CURTAILED, PARTIAL_LOAD, RATED
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.usual_points import COLUMNS


@dataclass(frozen=True)
class OperatingCurve:
    """One curve. `row` is the height of a bin, and `least` the shift that matters, both in its `unit`.

    A shift in percent is kept as a hundred times its logarithm.
    """

    name: str
    unit: str
    row: float
    least: float
    least_shared: float
    """That shift where no peers take the weather out, as for the whole farm."""
    fewest_hours: float


POWER_AT_SPEED, PITCH_AT_POWER, PITCH_AT_WIND, FULL_POWER = range(4)
CURVES = (
    OperatingCurve("power_at_speed", "%", 0.6, 1.2, 3.6, 3),
    OperatingCurve("pitch_at_power", "degrees", 0.1, 0.3, 0.6, 3),
    OperatingCurve("pitch_at_wind", "degrees", 0.25, 1.3, 2.6, 1.5),
    OperatingCurve("full_power", "%", 0.5, 1.5, 3.0, 1),
)
_SPEED_MARGINS, _SPREADS, _USUAL_SPREAD = (1.06, 0.97), 1.2, 0.05
"""A record lies on the torque curve if its speed stays within these shares of the least and the top one."""
_PARTIAL_LOADS, _ABOVE_RATED_DEG, _NEAR_FULL = (0.08, 0.6), 5.0, 0.7
_SETTLED_RECORDS = 100


def scales_of(month: FarmMonth, memory: Memory) -> Memory:
    """Fix each type's least and top speed, its power between them and its wind at full power, once they show.

    The bins rest on these, so they never change. By turbine, they are NaN until then.
    """
    types, count = np.array(month.site.types), len(month.site)
    scales = recalled(memory, "scales", (count, 4))
    running = np.where(month.free & (month.load > 0.01), 1, np.nan)
    for members in (types == kind for kind in set(month.site.types)):
        known = median(scales[members])
        load, wind = ((running * values)[members].ravel() for values in (month.load, month.wind_speed))
        speed = np.full(len(load), np.nan) if month.speed is None else month.speed[members].ravel()
        slow, fast = speed[(load < 0.05) & (speed > 0)], speed[(load > _NEAR_FULL) & (speed > 0)]
        if (
            np.isnan(known[0])
            and len(fast) >= _SETTLED_RECORDS / 10
            and np.isfinite(speed + load).sum() >= _SETTLED_RECORDS
        ):
            known[:2] = np.median(slow) if len(slow) else np.nanmin(speed + 0 * load), np.quantile(fast, 0.75)
            between = (speed > known[0]) & (speed < _SPEED_MARGINS[1] * known[1]) & (load > 0)
            known[2] = np.median(np.log(load[between] / speed[between] ** 3)) if between.any() else np.nan
        if np.isnan(known[3]) and len(strong := wind[(load > 0.9) & (wind > 0)]) >= _SETTLED_RECORDS / 10:
            known[3] = np.quantile(strong, 0.1)
        scales[members] = known
    pitch = recalled(memory, "pitch", (count,))
    return {"scales": scales, "pitch": np.where(np.isnan(pitch), month.usual_pitch, pitch)}


def operating_points(month: FarmMonth, scales: Memory) -> np.ndarray:
    """By curve, then along and across it, and by turbine and record. A record that is not on it is NaN."""
    least, top, gain, rated_ms = scales["scales"].T[..., None]
    points, load = np.full((len(CURVES), 2, *month.load.shape), np.nan, np.float32), month.load
    pitch, unlimited = month.pitch - scales["pitch"][:, None], month.free & ~near_a_limit(month)
    partial = unlimited & (month.mode == PARTIAL_LOAD)
    log_load = 100 * np.log(np.where(load > 0.01, load, np.nan))
    if month.speed is not None:
        spread = np.full(load.shape, np.nan) if month.speed_spread is None else month.speed_spread
        reach = _SPREADS * np.nan_to_num(spread, nan=_USUAL_SPREAD)
        between = (month.speed * (1 - reach) > _SPEED_MARGINS[0] * least) & (
            month.speed * (1 + reach) < _SPEED_MARGINS[1] * top
        )
        speed = np.where(between & partial & unpitched(month), month.speed, np.nan)
        cube = speed**3 * (1 + 3 * np.nan_to_num(spread) ** 2)
        points[POWER_AT_SPEED] = (
            COLUMNS * (speed - least) / (top - least),
            log_load - 100 * (np.log(cube) + gain),
        )
    low, high = _PARTIAL_LOADS
    points[PITCH_AT_POWER] = np.where(partial, COLUMNS / 2 * (load - low) / (high - low), np.nan), pitch
    points[PITCH_AT_POWER, 0][load > high] = np.nan
    above_ms, sound = (
        month.wind_speed - rated_ms,
        month.free | ((month.mode == CURTAILED) & (month.excluded == 0)),
    )
    at_full_power = unlimited & np.isin(month.mode, (PARTIAL_LOAD, RATED)) & (load > 0.9) & (above_ms > 1)
    # Less a plain rise with the wind, so that a column's points lie close together.
    points[PITCH_AT_WIND] = (
        np.where(at_full_power, 2 * (above_ms - 1), np.nan),
        pitch - 4.5 * np.sqrt(np.abs(above_ms)),
    )
    strong = sound & (above_ms > 2.5) & (above_ms < 10) & ~(pitch < _ABOVE_RATED_DEG) & (load > _NEAR_FULL)
    points[FULL_POWER] = np.where(strong, np.minimum(above_ms - 2.5, 2), np.nan), log_load
    points[:, 1] /= np.array([curve.row for curve in CURVES])[:, None, None]
    return points
