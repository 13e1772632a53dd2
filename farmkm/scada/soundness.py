"""The checks that run on a turbine-month's rows as they were logged, before any is summed."""

import numpy as np

from farmkm.errors import DataError
from farmkm.scada.clock import HOUR_US
from farmkm.scada.faults import BEYOND_RATING, OUT_OF_RANGE, SIGN, UNIT, SignalFault, within_faults
from farmkm.scada.grid import Clock
from farmkm.scada.limits import MOST_LOAD, BadValues
from farmkm.scada.power_faults import find_power_faults
from farmkm.scada.rating import check_not_a_meter, check_power_unit
from farmkm.scada.raw_means import RawMeans, record_grid
from farmkm.scada.reading import Rows
from farmkm.scada.tally import Tally

_PRODUCING, _FEWEST_SOUND_RECORDS = 0.2, 3
"""So many records above this share of rated, and outside any fault, bear out the catalog."""


def unsound_rows(
    rows: Rows, means: RawMeans, clock: Clock, turbine: tuple[float, float], tally: Tally, source: str | None
) -> np.ndarray | None:
    """Mark the rows whose power cannot be right, and note their spans. `turbine` is its rating and cut-in.

    With a `source` to name, rows that hold no sound production beside a fault are refused instead.
    """
    faults = find_power_faults(means, *turbine, averaged=clock.step_us < means.step_us)
    sound = (means.load > _PRODUCING) & (means.load < MOST_LOAD) & ~within_faults(means.time_us, faults)
    mostly_beyond = 2 * np.count_nonzero(means.load > MOST_LOAD) > len(means.load)
    if source and mostly_beyond:
        check_not_a_meter(means.time_us, means.load, means.wind_speed, source)
    if source and np.count_nonzero(sound) < _FEWEST_SOUND_RECORDS:
        _refuse(rows, faults, turbine[0], source)
    tally.faults += faults
    return within_faults(rows.time_us, faults, record_grid(clock)[2]) if faults else None


def _refuse(rows: Rows, faults: list[SignalFault], rated_power_kw: float, source: str) -> None:
    check_power_unit(rows.signals["power"], rows.signals["wind_speed"], rated_power_kw, source)
    for fault in faults:
        if fault.fault == SIGN:
            raise DataError(
                f"{source}: power falls below zero as the wind rises, so its sign is turned. Set "
                "'corrections: [{factor: -1}]' under cleaning in the catalog."
            )
        if fault.fault == BEYOND_RATING:
            raise DataError(
                f"{source}: power reaches about {fault.factor * rated_power_kw:,.6g} kW, far above the rated "
                f"{rated_power_kw:,g} kW. Correct rated_power_kw or columns.power in the catalog."
            )


def radian_faults(means: RawMeans) -> list[SignalFault]:
    """The long spans in which the direction wanders within one turn in radians."""
    known = np.isfinite(means.wind_direction)
    time_us, angles = means.time_us[known], means.wind_direction[known]
    small = np.concatenate([[False], (angles >= -np.pi) & (angles <= 2 * np.pi + 0.01), [False]])
    faults = []
    for first, end in np.flatnonzero(np.diff(small)).reshape(-1, 2).tolist():
        # A nacelle may point north for a day. Beside sound directions, it takes longer to tell.
        hours = 12 if end - first == len(angles) else 72
        if (end - first) * means.step_us >= hours * HOUR_US and looks_like_radians(angles[first:end]):
            start_us, last_us = time_us[[first, end - 1]].tolist()
            faults.append(SignalFault("wind_direction", UNIT, start_us, last_us + means.step_us, np.pi / 180))
    return faults


def looks_like_radians(angles: np.ndarray) -> bool:
    """Whether directions, in order of time, wander within one turn in radians.

    No wind keeps within six degrees for long. A vane's angle to the nacelle does, but jitters about zero.
    """
    angles = angles[np.isfinite(angles)]
    if len(np.unique(angles)) < 12 or angles.min() < -np.pi - 0.01 or angles.max() > 2 * np.pi + 0.01:
        return False
    return bool(angles.min() >= 0 or np.median(np.abs(np.diff(angles))) < 0.3 * angles.std())


def blank_radians(rows: Rows, means: RawMeans, clock: Clock, tally: Tally) -> None:
    """Blank the directions within `rows` that are in radians, and note their spans."""
    if faults := radian_faults(means):
        marks = within_faults(rows.time_us, faults, record_grid(clock)[2])
        rows.signals["wind_direction"] = np.where(marks, np.nan, rows.signals["wind_direction"])
        tally.faults += faults
        tally.flag("radians", "wind_direction", int(np.count_nonzero(marks)))


def note_out_of_range(
    rows: Rows, bad: BadValues, unsound: np.ndarray | None, clock: Clock, tally: Tally
) -> None:
    """Note each record in which most values of a signal are out of range, unless a fault explains them."""
    step_us, phase_us, slack_us = record_grid(clock)

    def records_of(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.unique((rows.time_us[chosen] - phase_us + slack_us) // step_us, return_counts=True)

    for signal, indices in bad.items():
        if (outside := indices.get("out_of_range")) is None:
            continue
        if signal == "power" and unsound is not None:
            outside = outside[~unsound[outside]]
        records, counts = records_of(outside)
        for start_us in (phase_us + step_us * records[2 * counts * clock.step_us > step_us]).tolist():
            tally.faults.append(SignalFault(signal, OUT_OF_RANGE, start_us, start_us + step_us))
