"""Wall-clock times to UTC, through the hour that spring skips and the hour that autumn repeats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from farmkm.parsing.times import DAY_US, END_US, HOUR_US, NO_TIME, Times, to_us

_QUARTER_US = HOUR_US // 4
DOUBT = "doubt_us"
"""A column that says how much later than its `time` a row may also be meant."""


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
    """One turbine's wall-clock times in UTC, in the order in which a file has them."""
    return files_to_utc([Times(local_us, np.ones(len(local_us), bool))], [zone])[0]


def files_to_utc(files: list[Times], zones: list[str]) -> list[np.ndarray]:
    """The times of one turbine's files in UTC, each file with its zone.

    A file settles the repeated hour by itself, so that files may overlap. Only those that lie wholly within
    that hour, and so have nothing to go by, are read as one.
    """
    readings = [earliest_utc(times, zone) for times, zone in zip(files, zones, strict=True)]
    within = []
    for utc, doubt in ((utc, doubt) for utc, doubt in readings if doubt is not None):
        rows, sure = np.flatnonzero(doubt), utc[(doubt == 0) & (utc != NO_TIME)]
        if len(sure):
            utc[rows] += doubt[rows] * second_pass(utc[rows], [int(sure[0]), int(sure[-1])])[0]
        else:
            within.append((utc, doubt, rows))
    if within:
        late = second_pass(np.concatenate([utc[rows] for utc, _, rows in within]), [])[0]
        for utc, doubt, rows in within:
            utc[rows] += doubt[rows] * late[: len(rows)]
            late = late[len(rows) :]
    return [utc for utc, _ in readings]


def earliest_utc(times: Times, zone: str) -> tuple[np.ndarray, np.ndarray | None]:
    """The earlier reading of each time, and its `DOUBT` if any has one. The skipped hour gives `NO_TIME`."""
    if zone == "UTC" or not times.local.any():
        return times.us, None
    if times.local.all() and (offset_us := _constant_offset(times.us, zone)) is not None:
        return times.us - offset_us, None
    local = times.local & (times.us > 0) & (times.us < END_US)
    # Clocks change on the quarter hour, so the zone is asked once for each.
    quarters = pa.array(times.us[local] // _QUARTER_US * _QUARTER_US).dictionary_encode()
    starts, of_row = quarters.dictionary.to_numpy(), quarters.indices.to_numpy()
    earlier, later = both_readings(starts, zone)
    utc, doubt = times.us.copy(), np.zeros(len(local), np.int64)
    utc[local] = np.where(
        earlier[of_row] == NO_TIME, NO_TIME, earlier[of_row] + times.us[local] % _QUARTER_US
    )
    doubt[local] = (later - earlier)[of_row]
    return utc, doubt if doubt.any() else None


def _constant_offset(local_us: np.ndarray, zone: str) -> int | None:
    """The zone's offset, if it is the same on each day of a short span and around it."""
    first_us, last_us = int(local_us.min()), int(local_us.max())
    if zone.startswith("UTC") or not 0 < first_us <= last_us < min(first_us + 40 * DAY_US, END_US):
        return None
    days = range(first_us - DAY_US, last_us + 2 * DAY_US, DAY_US)
    offsets = {day - to_us(datetime(1970, 1, 1) + timedelta(microseconds=day), zone) for day in days}
    return offsets.pop() if len(offsets) == 1 else None


def second_pass(time_us: np.ndarray, ends_us: list[int]) -> tuple[np.ndarray, bool]:
    """Which rows of repeated hours come after the clock's step back, and whether that had to be guessed.

    `time_us` are their earlier readings, in the file's order. `ends_us` are the file's first and last time
    outside those hours, if it has any.
    """
    late, guessed, nights = np.zeros(len(time_us), bool), False, _nights(time_us)
    for night in np.unique(nights):
        rows = np.flatnonzero(nights == night)
        trend = ends_us[-1] - ends_us[0] if len(set(ends_us)) > 1 else np.sign(np.diff(time_us[rows])).sum()
        rows = rows[::-1] if trend < 0 else rows
        time, steps = time_us[rows], np.diff(time_us[rows])
        if len(steps) and steps.min() < 0:
            late[rows[steps.argmin() + 1 :]] = True
        elif 3 * np.count_nonzero(steps == 0) >= len(time):  # Sorted by wall clock: each time comes twice.
            late[rows[1:]] = steps == 0
        elif ends_us and min(ends_us) > time.max():  # The file begins here and runs on.
            late[rows] = True
        else:
            guessed |= not ends_us or max(ends_us) > time.max()
    return late, bool(guessed)


@dataclass
class RepeatedHours:
    """The doubtful rows of one turbine, or one tag, of a file that is streamed. They wait for its end."""

    waiting: list[pa.Table] = field(default_factory=list)
    first_us: int | None = None
    last_us: int | None = None
    guessed: bool = False

    def sure_rows(self, rows: pa.Table) -> pa.Table:
        """The rows that need no decision. The others are kept for `settled`."""
        if DOUBT in rows.column_names:
            doubtful = rows[DOUBT].to_numpy() != 0
            if doubtful.any():
                self.waiting.append(rows.filter(doubtful))
            rows = rows.filter(~doubtful).drop_columns(DOUBT)
        if len(rows):
            self.first_us = self.first_us or rows["time"][0].as_py()
            self.last_us = rows["time"][-1].as_py()
        return rows

    def settled(self) -> Iterator[pa.Table]:
        """The rows that were kept, once the whole file has passed."""
        if self.waiting:
            rows = pa.concat_tables(self.waiting)
            time = rows["time"].to_numpy()
            late, self.guessed = second_pass(time, [end for end in (self.first_us, self.last_us) if end])
            yield rows.drop_columns(DOUBT).set_column(
                0, "time", pa.array(time + rows[DOUBT].to_numpy() * late)
            )


def _nights(time: np.ndarray) -> np.ndarray:
    """A number for each row that is the same for the rows of one change of the clocks."""
    days = np.unique(time // DAY_US)
    return np.searchsorted(days[1:][np.diff(days) > 1], time // DAY_US, side="right")
