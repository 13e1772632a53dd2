"""Which records of a signal are belied by the turbine's other signals and by its neighbours.

Each check marks the records that are `bad` and those that are `good`. The rest cannot tell. The limits are
far beyond what wakes, terrain or a fault of the turbine can do, which the index finds.
"""

from dataclasses import dataclass

import numpy as np

from farmkm.side_by_side.directions import wrapped
from farmkm.side_by_side.neighbourhood import neighbours_mean
from farmkm.side_by_side.robust import median
from farmkm.side_by_side.spans import spans_of

LOAD_STEPS = np.array([0.03, 0.06, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
_LOW, _HIGH, _DEAD = 0.72, 1.5, 0.4
"""Of the wind that both its power and its neighbours show. A turbine that stands has only the neighbours."""
_ALONE_HIGH = 1.8
_FAR_OFF_K = 10.0
_TURN_DEG = (30, 150)
_FEWEST_TURBINES = 3
_BENT_LOAD, _BENT_MS, _STRAIGHT_RECORDS, _LEAST_RISE = 2e-4, 0.025, 4, 0.005
"""A straight line bends by no more than its rounding. Real wind never keeps to one for so many records."""
_IN_STEP, _MATCHED = 0.2, 0.5
"""A wrong clock's gusts match the neighbours' by under the first, and by over the second at a shift."""


@dataclass(frozen=True, eq=False)
class Check:
    """Arrays by turbine and record. `size` says how far off a record is, in the check's own terms."""

    bad: np.ndarray
    good: np.ndarray
    size: np.ndarray


def on_straight_lines(load: np.ndarray, wind: np.ndarray) -> np.ndarray:
    """Mark the records with which an export has bridged a gap: power slopes evenly, and the wind does too."""
    straight = (np.abs(np.diff(load, 2)) < _BENT_LOAD) & (np.abs(np.diff(wind, 2)) < _BENT_MS)
    marks = np.zeros(load.shape, bool)
    for n in np.flatnonzero(straight.sum(axis=1) >= _STRAIGHT_RECORDS):
        for first, end in spans_of(straight[n]):
            if end - first >= _STRAIGHT_RECORDS and abs(load[n, end + 1] - load[n, first]) > _LEAST_RISE:
                marks[n, first + 1 : end + 1] = True
    return marks


def wind_sums(load: np.ndarray, wind: np.ndarray) -> np.ndarray:
    """Sum the records, their log loads and their log winds, by turbine and between the `LOAD_STEPS`."""
    known = (load > LOAD_STEPS[0]) & (load < LOAD_STEPS[-1]) & (wind > 0)
    steps = len(LOAD_STEPS) - 1
    cells = (
        (steps * np.arange(len(load))).repeat(known.sum(axis=1))
        + np.searchsorted(LOAD_STEPS, load[known])
        - 1
    )
    sums = [
        np.bincount(cells, x, len(load) * steps) for x in (None, np.log(load[known]), np.log(wind[known]))
    ]
    return np.reshape(sums, (3, len(load), steps)).swapaxes(0, 1)


def wind_from_power(load: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Give the least wind in which each turbine makes its load, by its `wind_sums`. It is NaN near cut-in."""
    wind = np.full(load.shape, np.nan, np.float32)
    for n, (records, loads, winds) in enumerate(sums):
        if (known := records > 0).sum() > 1:
            producing = load[n] > LOAD_STEPS[1]
            log_wind = np.interp(
                np.log(load[n, producing]),
                (loads / np.maximum(records, 1e-9))[known],
                (winds / np.maximum(records, 1e-9))[known],
            )
            wind[n, producing] = np.exp(log_wind)
    return wind


def check_wind(pairs: np.ndarray, wind: np.ndarray, by_power: np.ndarray, unlimited: np.ndarray) -> Check:
    """Set each anemometer against the wind `by_power`, and against the neighbours. `size` is its factor.

    `unlimited` marks the records whose power is the wind's alone. Elsewhere `by_power` is only a least wind.
    """
    around, around_by_power = neighbours_mean(pairs, wind), neighbours_mean(pairs, by_power)
    dead = (wind / around_by_power < _DEAD) & ~(wind > _LOW * around)
    around = np.where(np.isnan(around_by_power), np.nan, np.maximum(around, around_by_power))
    to_power, to_neighbours = wind / by_power, wind / around
    low = (to_power < _LOW) & ~(to_neighbours >= _LOW) | (np.isnan(by_power) & dead)
    high = (to_neighbours > _HIGH) & (to_power > _HIGH) | (
        np.isnan(around) & unlimited & (to_power > _ALONE_HIGH)
    )
    size = np.where(
        unlimited & np.isfinite(to_power), to_power, np.where(np.isnan(around), to_power, to_neighbours)
    )
    return Check(low | high, (size > _LOW) & (size < _HIGH) & ~(low | high), size)


def check_temperature(temperature: np.ndarray) -> Check:
    """Set each thermometer against the farm's median. `size` is its offset in kelvin."""
    many = np.isfinite(temperature).sum(axis=0) >= _FEWEST_TURBINES
    offset = np.where(many, temperature - median(temperature), np.nan)
    return Check(np.abs(offset) > _FAR_OFF_K, np.abs(offset) < _FAR_OFF_K / 2, offset)


def check_direction(direction: np.ndarray, lag: int) -> Check:
    """See whether each signal turns as the farm's does within `lag` records. `size` is the share it turns."""
    turn = np.full(direction.shape, np.nan, np.float32)
    turn[:, lag:] = wrapped(direction[:, lag:] - direction[:, :-lag])
    farm = np.where(np.isfinite(turn).sum(axis=0) >= _FEWEST_TURBINES, median(turn), np.nan)
    share = turn / np.where((np.abs(farm) > _TURN_DEG[0]) & (np.abs(farm) < _TURN_DEG[1]), farm, np.nan)
    return Check(share < 0.25, (share > 0.6) & (share < 1.6), share)


def check_clock(pairs: np.ndarray, wind: np.ndarray, day: np.ndarray, lag: int, shifts: range) -> Check:
    """See whether each day's gusts over `lag` records come with the neighbours', or at one of the `shifts`.

    `day` counts each record's day from 0, and `size` is the number of records by which the clock is ahead.
    """
    gusts = np.full(wind.shape, np.nan, np.float32)
    gusts[:, lag:] = np.sqrt(wind[:, lag:]) - np.sqrt(wind[:, :-lag])
    around, starts = neighbours_mean(pairs, gusts), np.flatnonzero(np.diff(day, prepend=-1))
    in_step = _daily_match(gusts, around, starts)
    shift = np.full(in_step.shape, np.nan)
    for n in np.flatnonzero((in_step < _IN_STEP).any(axis=1)):
        padded = np.pad(around[n], shifts.stop, constant_values=np.nan)
        tried = np.array([*shifts, *(-ahead for ahead in shifts)])
        for at in np.flatnonzero(in_step[n] < _IN_STEP):
            records = np.flatnonzero(day == at)
            shifted = padded[shifts.stop + records - tried[:, None]]
            matches = np.nan_to_num(_daily_match(gusts[n, records], shifted, starts[:1])[:, 0])
            shift[n, at] = tried[matches.argmax()] if matches.max() > _MATCHED else np.nan
    if len(pairs) == 1:  # Of two clocks, nothing tells which is wrong.
        shift[pairs[0, 0]] = np.nan
    logged = np.isfinite(wind)
    return Check(
        np.isfinite(shift)[:, day] & logged, (in_step > 2 * _IN_STEP)[:, day] & logged, shift[:, day]
    )


def _daily_match(first: np.ndarray, second: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Correlate two series day by day. It is NaN on a day of which they share less than half."""
    both = np.isfinite(first + second)
    first, second = np.where(both, first, 0), np.where(both, second, 0)
    count, product, *squares = (
        np.add.reduceat(x, starts, axis=-1, dtype=float) for x in (both, first * second, first**2, second**2)
    )
    enough = (2 * count >= np.diff(starts, append=both.shape[-1])) & (np.minimum(*squares) > 0)
    return product / np.sqrt(np.where(enough, squares[0] * squares[1], np.nan))
