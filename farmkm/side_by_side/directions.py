"""The farm's wind direction from its turbines' signals, each of which has its own north and may jump."""

import numpy as np

from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import by_day

_LEAST_STEP_DEG = 10.0
"""From day to day a sound signal wanders by a few degrees against the farm, with wakes and terrain."""
_SCATTERS = 5
_DAYS_AFTER, _DAYS_BEFORE = 3, 10
"""A step must hold for so many days with data, and is measured against at most so many."""
_RECORDS_A_DAY = 6
REMEMBERED_DAYS = 40


def wrapped(degrees: np.ndarray) -> np.ndarray:
    """From -180 to 180."""
    return degrees - 360 * np.floor(degrees / 360 + 0.5)  # The remainder takes five times as long.


def circular_median(degrees: np.ndarray, axis: int = 0) -> np.ndarray:
    """The median of the values that are present, about their circular mean. NaN if there are none."""
    angle = np.radians(degrees)
    mean = np.degrees(np.arctan2(*(np.nansum(part(angle), axis, keepdims=True) for part in (np.sin, np.cos))))
    return (np.squeeze(mean, axis) + median(wrapped(degrees - mean), axis)) % 360


def with_offsets(directions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """`offsets`, by turbine, with one for each turbine that has none yet: its usual angle from the others.

    At first the median turbine sets the farm's north.
    """
    counts = np.isfinite(directions).sum(axis=1)
    new, known = np.isnan(offsets) & (counts >= _RECORDS_A_DAY), np.isfinite(offsets) & (counts > 0)
    if not new.any():
        return offsets
    reference = (
        circular_median(directions[known] - offsets[known, None])
        if known.any()
        else directions[counts.argmax()]
    )
    found = circular_median(directions[new] - reference, axis=1)
    offsets = offsets.copy()
    offsets[new] = wrapped(found if known.any() else found - circular_median(found))
    return offsets


def daily_angles(angles: np.ndarray, day: np.ndarray) -> np.ndarray:
    """By turbine and day, from 0: the median of `angles`, where the day has enough records."""
    days = by_day(angles, day)
    return np.where(
        np.isfinite(days).sum(axis=2) >= _RECORDS_A_DAY, wrapped(circular_median(days, 2)), np.nan
    )


def find_steps(angles: np.ndarray) -> list[tuple[int, float]]:
    """In one turbine's daily angles from the farm, with no gaps: the first day of each step, and its size."""
    angles, steps = angles.copy(), []
    moves = np.abs(wrapped(np.diff(angles)))
    least = max(_LEAST_STEP_DEG, _SCATTERS * float(np.median(moves))) if len(moves) else np.inf
    if np.ptp(angles if len(angles) else [0]) < least:
        return []
    for day in range(_DAYS_AFTER, len(angles) - _DAYS_AFTER + 1):
        usual = circular_median(angles[max(0, day - _DAYS_BEFORE) : day])
        after = wrapped(angles[day : day + _DAYS_AFTER] - usual)
        size = float(wrapped(circular_median(after)))
        if (
            abs(size) >= least
            and (np.abs(wrapped(after - size)) < np.minimum(np.abs(after), 2 * least)).all()
        ):
            steps.append((day, size))
            angles[day:] = wrapped(angles[day:] - size)
    return steps


def step_record(angles: np.ndarray, before: float, size: float) -> int:
    """The record at which angles from the farm best change from `before` by `size`."""
    gain = np.nan_to_num(np.sign(np.abs(wrapped(angles - before - size)) - np.abs(wrapped(angles - before))))
    totals = np.concatenate([[0], np.cumsum(gain)])
    return len(totals) - 1 - int(totals[::-1].argmax())
