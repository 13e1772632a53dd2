"""Times that take more than one column, or that count from an origin, as one column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.errors import ColumnError, UsageError
from farmkm.parsing.names import unit_in
from farmkm.parsing.numbers import decimal_votes, parse_numbers
from farmkm.parsing.times import FIRST_US, SECOND_US, parse_times, to_us
from farmkm.parsing.vocabulary import named, time_part

_UNIT_S = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400}
_UNIT_OF_PART = {"millisecond": "ms", "second": "s", "minute": "min", "hour": "h", "day": "d"}
_CLOCK_PARTS = ("hour", "minute", "second", "millisecond")
_SAMPLE_CELLS = 200


@dataclass(frozen=True)
class TimeColumns:
    """Which columns make up the time.

    `parts` gives their positions under `time`, `date`, `day_number`, `elapsed`, `year`, `month` and so on.
    `origin` is where day 1 or elapsed time begins, and `unit_s` the seconds in a unit of the latter.
    """

    parts: dict[str, int] = field(default_factory=dict)
    origin: datetime | None = None
    unit_s: float = 1

    @property
    def main(self) -> int:
        """The position of the column that stands for them all."""
        return self.parts.get("time", next(iter(self.parts.values())))

    def joined(self, columns: Mapping[int, pa.Array]) -> pa.Array:
        """The cells as one column that `parse_times` reads."""
        cells = {part: columns[at] for part, at in self.parts.items()}
        if "elapsed" in cells:
            return self._after_origin(cells["elapsed"])
        if cells.keys() == {"time"}:
            return cells["time"]
        return _glued(" ", self._dates(cells), _clocks(cells))

    def _dates(self, cells: dict[str, pa.Array]) -> pa.Array:
        if "date" in cells:  # Spreadsheets pad a date with a time of day.
            return pc.replace_substring_regex(_text(cells["date"]), r"[T ]\d\d?:\d\d.*$", "")
        if "day_number" in cells:
            assert self.origin
            return _days_after(np.datetime64(self.origin.date()), _numbers(cells["day_number"]) - 1)
        years = pc.replace_substring_regex(_digits(cells["year"], 2), r"^(\d\d)$", r"20\1")
        if "month" in cells:
            return _glued("-", years, _digits(cells["month"], 2), _digits(cells["day"], 2))
        new_year = parse_times(_glued("-", years, "01-01"), None).us.view("datetime64[us]")
        return _days_after(new_year.astype("datetime64[D]"), _numbers(cells["day_of_year"]) - 1)

    def _after_origin(self, cells: pa.Array) -> pa.Array:
        assert self.origin
        if pa.types.is_string(cells.type) and pc.any(pc.match_substring(cells, ":")).as_py():
            fields = pc.extract_regex(cells, r"^\s*(?P<h>\d+):(?P<min>\d\d)(?P<s>:[\d.,]+|)\s*$")
            seconds = pc.replace_substring_regex(pc.struct_field(fields, "s"), "^:|^$", "0")
            hours, minutes = (_numbers(pc.struct_field(fields, name)) for name in ("h", "min"))
            elapsed_s = 3600 * hours + 60 * minutes + _numbers(seconds)
        else:
            elapsed_s = np.clip(_numbers(cells), -1e14, 1e14) * self.unit_s
        known = np.abs(elapsed_s) < 1e12
        us = to_us(self.origin) + np.rint(np.where(known, elapsed_s, 0) * SECOND_US).astype(np.int64)
        return pa.array(us, pa.timestamp("us", "UTC"), mask=~known)


def find_time_columns(
    names: Sequence[str],
    cells: Mapping[int, pa.Array],
    time: int,
    date: int | None,
    origin: datetime | None,
    unit: str | None,
    source: str,
) -> TimeColumns:
    """What goes with the column `time`, and `date` if the catalog names one, judging by the first `cells`.

    `origin` (with its zone) and `unit` are the catalog's. Raises if they are needed and not given.
    """
    parts = time_parts(names, cells)
    others = {at: c for at, c in cells.items() if at != time and not pa.types.is_floating(c.type)}
    calendar = calendar_parts(parts)
    clock = {part: parts[part] for part in _CLOCK_PARTS if part in parts} if "hour" in parts else {}
    clocks = [at for at, column in others.items() if holds_clocks(column)]
    if holds_clocks(cells[time]):
        clock = {"time": time}
    elif time in (*calendar.values(), *clock.values(), parts.get("day")) or holds_dates(cells[time]):
        if clocks:
            clock = {"time": _only(clocks, names, source, f"'{names[time]}' holds dates, so times of day")}
        date = time if holds_dates(cells[time]) else date
        if not (clock or calendar) or (date is None and not calendar and "day" not in parts):
            return _one_column(names[time], cells[time], time, origin, unit, source)
    elif date is not None:
        clock = {"time": time}
    else:
        return _one_column(names[time], cells[time], time, origin, unit, source)

    dates = [at for at, column in others.items() if holds_dates(column)]
    if calendar and (date in calendar.values() or (date is None and not dates)):
        return TimeColumns(calendar | clock)
    if date is None and not dates and origin and "day" not in parts:
        return TimeColumns({"elapsed": time}, origin)
    if date is None:
        found = dates or ([parts["day"]] if "day" in parts else [])
        date = _only(found, names, source, f"'{names[time]}' holds times of day, so dates")
    if not _counts(cells[date], below=10_000):
        return TimeColumns({"date": date} | clock)
    if origin is None:
        raise UsageError(
            f"{source}: '{names[date]}' holds day numbers, and is no calendar date. Give the first day, "
            "that of number 1, in the catalog under ingest.time_origin, such as 2024-01-31."
        )
    return TimeColumns({"day_number": date} | clock, origin)


def _one_column(
    name: str, cells: pa.Array, at: int, origin: datetime | None, unit: str | None, source: str
) -> TimeColumns:
    unit = unit or elapsed_unit(name)
    if origin is None and not is_elapsed(name, cells):
        return TimeColumns({"time": at})
    if origin is None:
        raise UsageError(
            f"{source}: the times in '{name}' count from an unknown start. Give that start in the catalog "
            "under ingest.time_origin, such as 2024-01-31 14:00"
            + (". " if unit else ", and their unit under ingest.time_unit.").rstrip()
        )
    if not _counts(cells, below=np.inf) or (not unit and not _counts(cells, below=FIRST_US / SECOND_US)):
        return TimeColumns({"time": at})  # This file has full times, whatever others have.
    if not unit:
        raise UsageError(
            f"{source}: '{name}' does not say what its times are counted in. Set ingest.time_unit in the "
            "catalog to ms, s, min, h or d."
        )
    return TimeColumns({"elapsed": at}, origin, _UNIT_S[unit])


def time_parts(names: Sequence[str], cells: Mapping[int, pa.Array]) -> dict[str, int]:
    """The positions of the columns that hold a `year`, a `month` and so on."""
    found = [(time_part(names[at]), at) for at in sorted(cells, reverse=True)]
    return {part: at for part, at in found if part and (part == "month" or _counts(cells[at], 10_000))}


def calendar_parts(parts: dict[str, int]) -> dict[str, int]:
    """Those of `parts` that together give a date, or none."""
    for wanted in (("year", "month", "day"), ("year", "day_of_year")):
        if all(part in parts for part in wanted):
            return {part: parts[part] for part in wanted}
    return {}


def elapsed_unit(name: str) -> str | None:
    """The unit of time that a name such as `Time (s)` or `Seconds` states."""
    return unit if (unit := unit_in(name)) in _UNIT_S else _UNIT_OF_PART.get(time_part(name) or "")


def is_elapsed(name: str, cells: pa.Array) -> bool:
    """Whether the cells count time from some start. Past 32,874 they would pass for spreadsheet days."""
    if not _counts(cells, below=FIRST_US / SECOND_US):
        return False
    if elapsed_unit(name) not in (None, "d"):
        return True
    return len(cells.drop_null().unique()) > 1 and not holds_times(cells.drop_null()[:20])


def holds_clocks(column: pa.Array) -> bool:
    """Whether the cells are times of day with no date."""
    return _mostly(
        column,
        r"(?i)^[\s\"]*((1899|1900)-\d\d-\d\dT)?\d\d?:\d\d(:\d\d([.,:]\d+)?)?\s*([ap]m|z|[-+][\d:]+)?[\s\"]*$",
    )


def holds_dates(column: pa.Array) -> bool:
    """Whether the cells are dates with no time of day."""
    date = r"(19|20)\d{6}|\w{1,9}[-/. ]+\pL*\d*[-/., ]+\d{1,4}|\d{4}年\d\d?月\d\d?日"
    return _mostly(column, rf"^[\s\"]*({date})([T ]00:00:00(\.0+)?)?[\s\"]*$")


def holds_times(column: pa.Array) -> bool:
    """Whether most cells are times, in either order of day and month."""
    cells = column.drop_null()[:_SAMPLE_CELLS]
    read = [parse_times(cells, order).us >= FIRST_US for order in ("day_first", "month_first")]
    return 2 * int(np.count_nonzero(read[0] | read[1])) > len(cells)


def _mostly(column: pa.Array, pattern: str) -> bool:
    # Spread out, since the first rows of a large farm may all be at midnight.
    cells = column.drop_null()
    cells = _text(cells.take(np.arange(0, len(cells), max(1, len(cells) // _SAMPLE_CELLS))))
    return (pc.sum(pc.match_substring_regex(cells, pattern)).as_py() or 0) > 0.6 * len(cells)


def _counts(column: pa.Array, below: float) -> bool:
    numbers = _numbers(column.drop_null()[:_SAMPLE_CELLS])
    return int(np.count_nonzero(np.abs(numbers) < below)) > 0.6 * len(numbers)


def _only(found: list[int], names: Sequence[str], source: str, situation: str) -> int:
    found = [at for at in found if named("time", [names[at]])] or found
    if len(found) != 1:
        choices = " or ".join(f"'{names[at]}'" for at in found) or "another column"
        raise ColumnError(
            f"{source}: {situation} must be in {choices}. In the catalog, name the times of day under "
            "columns.time and the dates under ingest.date_column. If the times count from a start, give that "
            "under ingest.time_origin."
        )
    return found[0]


def _clocks(cells: dict[str, pa.Array]) -> pa.Array | str:
    if "time" in cells:  # Spreadsheets pad a time of day with their first date.
        return pc.replace_substring_regex(_text(cells["time"]), r"^\s*(1899|1900|1970)-\d\d-\d\d[T ]", "")
    if "hour" not in cells:
        return "00:00"
    clocks = _glued(":", *(_digits(cells[part], 2) if part in cells else "00" for part in _CLOCK_PARTS[:3]))
    return _glued(".", clocks, _digits(cells["millisecond"], 3)) if "millisecond" in cells else clocks


def _days_after(first: np.ndarray | np.datetime64, days: np.ndarray) -> pa.Array:
    known = (np.abs(days) < 100_000) & ~np.isnat(first)
    dates = first + np.where(known, days, 0).astype("timedelta64[D]")
    return _text(pa.array(dates, pa.date32(), mask=~known))


def _digits(column: pa.Array, width: int) -> pa.Array:
    """Whole numbers padded to `width`, also before a fraction."""
    text = pc.replace_substring_regex(pc.utf8_trim_whitespace(_text(column)), r"[.,]0*$", "")
    return pc.utf8_lpad(pc.replace_substring_regex(text, r"^(\d[.,])", r"0\1"), width, "0")


def _numbers(column: pa.Array) -> np.ndarray:
    votes = decimal_votes(column[:1000])
    return parse_numbers(column, "," if votes[","] > votes["."] else ".")[0]


def _glued(mark: str, *columns: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*columns, mark, null_handling="replace", null_replacement="?")


def _text(column: pa.Array) -> pa.Array:
    return column.cast(pa.string())
