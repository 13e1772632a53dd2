"""Wall-clock times to UTC while streaming. Rows of the hour that autumn repeats wait for the file's end."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from farmkm.ingest.times import DAY_US, Times
from farmkm.scada.clock import HOUR_US, NO_TIME, both_readings

_QUARTER_US = HOUR_US // 4
DOUBT = "doubt_us"
"""A column that says how much later than its `time` a row may also be meant."""


def earliest_utc(times: Times, zone: str) -> tuple[np.ndarray, np.ndarray | None]:
    """The earlier reading of each time, and its `DOUBT` if any has one. The skipped hour gives `NO_TIME`."""
    local = times.local & (times.us != NO_TIME)
    if zone == "UTC" or not local.any():
        return times.us, None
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


@dataclass
class RepeatedHours:
    """The doubtful rows of one turbine, or one tag, of one file."""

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
        if not self.waiting:
            return
        rows = pa.concat_tables(self.waiting)
        nights = _nights(rows["time"].to_numpy())
        for night in np.unique(nights):
            some = rows.filter(nights == night)
            time = some["time"].to_numpy()
            time = time + some[DOUBT].to_numpy() * self._second_pass(time)
            yield some.drop_columns(DOUBT).set_column(0, "time", pa.array(time))

    def _second_pass(self, time: np.ndarray) -> np.ndarray:
        ends = [end for end in (self.first_us, self.last_us) if end is not None]
        steps = np.diff(time)
        newest_first = ends[0] > ends[-1] if len(set(ends)) > 1 else np.sign(steps).sum() < 0
        if newest_first:
            time, steps = time[::-1], -steps[::-1]
        late = np.zeros(len(time), bool)
        if len(steps) and steps.min() < 0:
            late[steps.argmin() + 1 :] = True
        elif 3 * np.count_nonzero(steps == 0) >= len(time):  # Sorted by wall clock: each time comes twice.
            late[1:] = steps == 0
        elif ends and min(ends) > time.max():  # The file begins here and runs on.
            late[:] = True
        else:
            self.guessed |= not ends or max(ends) > time.max()
        return late[::-1] if newest_first else late


def _nights(time: np.ndarray) -> np.ndarray:
    """A number for each row that is the same for the rows of one change of the clocks."""
    days = np.unique(time // DAY_US)
    return np.searchsorted(days[1:][np.diff(days) > 1], time // DAY_US, side="right")
