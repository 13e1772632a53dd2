"""Which columns make up the time, judging by their names and their first cells."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.errors import ColumnError, UsageError
from farmkm.parsing.names import unit_in
from farmkm.parsing.split_times import CLOCK_PARTS, TimeColumns, as_numbers
from farmkm.parsing.times import FIRST_US, SECOND_US, parse_times
from farmkm.parsing.vocabulary import named, time_part

_UNIT_S = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400}
_UNIT_OF_PART = {"millisecond": "ms", "second": "s", "minute": "min", "hour": "h", "day": "d"}
_SAMPLE_CELLS = 200  # A column is written one way throughout, so a sample shows how.
_SPREADSHEET_DAY_1 = datetime(1899, 12, 31)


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
    dated = is_date_column(names[time], cells[time], is_time=True)
    if (
        date is None
        and not dated
        and not _counts(cells[time], below=np.inf)
        and not holds_clocks(cells[time])
    ):
        return TimeColumns({"time": time})
    parts = time_parts(names, cells)
    calendar = calendar_parts(parts)
    dates = [at for at, column in cells.items() if at != time and is_date_column(names[at], column)]
    own_kind = (
        None if dated else clock_kind(names[time], cells[time], numeric=bool(dates) or date is not None)
    )
    if own_kind or (date is not None and not dated):
        clock = {own_kind or "time": time}
    elif (
        dated
        or (calendar and time in parts.values())
        or ("day" in parts and "hour" in parts and time in parts.values())
    ):
        clock, date = _clock_beside(names, cells, time, parts, source), time if dated else date
        if dated and not clock:
            return TimeColumns({"time": time})
    else:
        return _one_column(names[time], cells[time], time, origin, unit, source)

    if calendar and (date in calendar.values() or (date is None and not dates)):
        return TimeColumns(calendar | clock)
    if date is None and not dates and origin and "day" not in parts:
        return TimeColumns({"elapsed": time}, origin)
    if date is None:
        found = dates or ([parts["day"]] if "day" in parts else [])
        date = _only(found, names, source, f"'{names[time]}' holds times of day, so dates")
    if _holds_spreadsheet_dates(cells[date]):
        return TimeColumns({"day_number": date} | clock, _SPREADSHEET_DAY_1)
    if not _counts(cells[date], below=10_000):
        return TimeColumns({"date": date} | clock)
    if origin is None:
        raise UsageError(
            f"{source}: '{names[date]}' holds day numbers, and is no calendar date. Give the first day, "
            "that of number 1, in the catalog under ingest.time_origin, such as 2024-01-31."
        )
    return TimeColumns({"day_number": date} | clock, origin)


def _clock_beside(
    names: Sequence[str], cells: Mapping[int, pa.Array], date: int, parts: dict[str, int], source: str
) -> dict[str, int]:
    """The columns with the time of day, if there are any."""
    kinds = {at: clock_kind(names[at], column, numeric=True) for at, column in cells.items() if at != date}
    if clocks := [at for at, kind in kinds.items() if kind]:
        at = _only(clocks, names, source, f"'{names[date]}' holds dates, so times of day")
        return {str(kinds[at]): at}
    return {part: parts[part] for part in CLOCK_PARTS if part in parts} if "hour" in parts else {}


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
    parts: dict[str, int] = {}
    for at in sorted(cells):
        part = time_part(names[at])
        if names[at].lower() == "mm" and parts.keys() & {"month", "hour"}:
            part = "minute"
        if part and (part == "month" or _counts(cells[at], 10_000)):
            parts.setdefault(part, at)
    return parts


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


def clock_kind(name: str, column: pa.Array, numeric: bool) -> str | None:
    """How the column gives the time of day, as a part of `TimeColumns`. Numbers count only with `numeric`."""
    if holds_clocks(column):
        return "time"
    if not numeric or not named("time", [name]) or not _counts(column, below=240_001):
        return None
    numbers = (numbers := as_numbers(column))[np.isfinite(numbers)]
    if elapsed_unit(name) == "s":
        return "day_seconds"
    if numbers.min() < 0 or (numbers % 1).any():
        return "day_fraction" if 0 <= numbers.min() <= numbers.max() < 1 else None
    sixty = (numbers % 100 < 60).all() and (numbers % 10_000 < 6000).all()
    if sixty and (numbers.max() > 2400 or _mostly(column, r"^\s*\d{6}\s*$")):
        return "hhmmss"
    return "hhmm" if sixty and (numbers.max() >= 1000 or _mostly(column, r"^\s*\d{4}\s*$")) else None


def is_date_column(name: str, column: pa.Array, is_time: bool = False) -> bool:
    """Whether it holds dates with no time of day. A number is one only if the column is known for a time."""
    if pa.types.is_floating(column.type) or not holds_dates(column):
        known = is_time or bool(named("time", [name]))
        return known and elapsed_unit(name) in (None, "d") and _holds_spreadsheet_dates(column)
    return True


def _holds_spreadsheet_dates(column: pa.Array) -> bool:
    if not _counts(column, below=73_051):  # The end of 2099.
        return False
    numbers = (numbers := as_numbers(column))[np.isfinite(numbers)]
    # Beside a time of day, each date comes many times.
    return bool(
        numbers.min() > 32_873 and not (numbers % 1).any() and len(np.unique(numbers)) <= len(numbers) / 2
    )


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
    cells = cells.take(np.arange(0, len(cells), max(1, len(cells) // _SAMPLE_CELLS))).cast(pa.string())
    return (pc.sum(pc.match_substring_regex(cells, pattern)).as_py() or 0) > 0.6 * len(cells)


def _counts(column: pa.Array, below: float) -> bool:
    if pa.types.is_timestamp(column.type) or _mostly(column[:_SAMPLE_CELLS], r"\d[:/]\d"):
        return False
    numbers = as_numbers(column.drop_null()[:_SAMPLE_CELLS])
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
