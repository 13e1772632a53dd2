"""Timestamps, as int64 microseconds since 1970: local time to UTC, and the sampling step."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

SECOND_US = 1_000_000
NO_TIME = np.iinfo(np.int64).min
HOUR_US = 3600 * SECOND_US
_EPOCH = datetime(1970, 1, 1)
_USUAL_STEPS_US = np.concatenate(
    [
        SECOND_US / np.array([100, 50, 40, 25, 20, 10, 8, 5, 4, 2]),
        SECOND_US * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 60, 300, 600]),
    ]
)


def to_us(moment: datetime, zone: str = "UTC") -> int:
    """`zone` applies only if `moment` carries none."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone))
    return (aware - _EPOCH.replace(tzinfo=UTC)) // timedelta(microseconds=1)


def month_span(month: str) -> tuple[int, int]:
    """The start of a UTC month such as `2024-01`, and the start of the next."""
    start, end = (np.datetime64(month, "M") + np.arange(2)).astype("datetime64[us]").view(np.int64)
    return int(start), int(end)


def both_readings(local_us: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later UTC time that each wall-clock time can mean.

    They differ only in the hour that autumn repeats. The hour that spring skips gives `NO_TIME`.
    """
    import pandas as pd

    local = pd.DatetimeIndex(local_us.view("datetime64[us]"))
    one, other = (
        local.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT").asi8
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def local_to_utc(local_us: np.ndarray, zone: str) -> np.ndarray:
    """One turbine's wall-clock times in UTC. In the repeated hour, rows after the step back are late."""
    if zone == "UTC" or not len(local_us):
        return local_us
    if (offset_us := _constant_offset(int(local_us.min()), int(local_us.max()), zone)) is not None:
        return local_us - offset_us
    utc, later = both_readings(local_us, zone)
    repeated = np.flatnonzero(utc != later)
    night = later[repeated] // (24 * HOUR_US)
    for rows in (repeated[night == one] for one in np.unique(night)):
        steps = np.diff(local_us[rows])
        if len(steps) and steps.min() < 0:
            second_pass = rows[steps.argmin() + 1 :]
            utc[second_pass] = later[second_pass]
    return utc


def _constant_offset(first_us: int, last_us: int, zone: str) -> int | None:
    """The zone's offset, if it is the same on each day of a short span and around it."""
    if not 0 < first_us <= last_us < min(first_us + 40 * 24 * HOUR_US, 2**57):
        return None
    days = range(first_us - 24 * HOUR_US, last_us + 48 * HOUR_US, 24 * HOUR_US)
    offsets = {day - to_us(_EPOCH + timedelta(microseconds=day), zone) for day in days}
    return offsets.pop() if len(offsets) == 1 else None


def detect_step(sorted_us: np.ndarray) -> int | None:
    """The usual distance between timestamps, whatever their gaps, repeats and jitter; or None."""
    stride = max(1, len(sorted_us) // 50_000) | 1
    distances = sorted_us[1::stride] - sorted_us[:-1:stride]
    distances = np.sort(distances[distances > 0])
    if not len(distances):
        return None
    # Where most rows are missing the median is a gap, but the step is still the commonest distance.
    values, counts = np.unique(distances, return_counts=True)
    if counts.max() >= 0.2 * len(distances):
        commonest = values[counts.argmax()]
        if np.mean(distances % commonest == 0) > 0.9:
            return int(commonest)
    median = distances[len(distances) // 2]
    typical = distances[(distances > 0.25 * median) & (distances < 1.75 * median)].mean()
    # Counted in whole steps, short gaps sharpen the estimate instead of biasing it.
    short = distances[(distances > 0.25 * typical) & (distances < 4.5 * typical)]
    typical = short.sum() / np.maximum(np.rint(short / typical), 1).sum()
    usual = _USUAL_STEPS_US[np.abs(np.log(_USUAL_STEPS_US / typical)).argmin()]
    return round(usual if abs(usual / typical - 1) < 0.04 else float(f"{typical:.2g}"))
