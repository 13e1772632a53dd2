"""Times that take more than one column, or that count from an origin, joined into one column."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.parsing.numbers import decimal_votes, parse_numbers
from farmkm.parsing.times import SECOND_US, parse_times, to_us

CLOCK_PARTS = ("hour", "minute", "second", "millisecond")


@dataclass(frozen=True)
class TimeColumns:
    """Which columns make up the time.

    `parts` gives their positions under `time`, `date`, `day_number`, `elapsed`, `year`, `month` and so on.
    A time of day that is a number is under `hhmm`, `hhmmss`, `day_fraction` or `day_seconds`.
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
            return _days_after(np.datetime64(self.origin.date()), as_numbers(cells["day_number"]) - 1)
        years = pc.replace_substring_regex(_digits(cells["year"], 2), r"^(\d\d)$", r"20\1")
        if "month" in cells:
            return _glued("-", years, _digits(cells["month"], 2), _digits(cells["day"], 2))
        new_year = parse_times(_glued("-", years, "01-01"), None).us.view("datetime64[us]")
        return _days_after(new_year.astype("datetime64[D]"), as_numbers(cells["day_of_year"]) - 1)

    def _after_origin(self, cells: pa.Array) -> pa.Array:
        assert self.origin
        if pa.types.is_string(cells.type) and pc.any(pc.match_substring(cells, ":")).as_py():
            fields = pc.extract_regex(cells, r"^\s*(?P<h>\d+):(?P<min>\d\d)(?P<s>:[\d.,]+|)\s*$")
            seconds = pc.replace_substring_regex(pc.struct_field(fields, "s"), "^:|^$", "0")
            hours, minutes = (as_numbers(pc.struct_field(fields, name)) for name in ("h", "min"))
            elapsed_s = 3600 * hours + 60 * minutes + as_numbers(seconds)
        else:
            elapsed_s = np.clip(as_numbers(cells), -1e14, 1e14) * self.unit_s
        known = np.abs(elapsed_s) < 1e12
        us = to_us(self.origin) + np.rint(np.where(known, elapsed_s, 0) * SECOND_US).astype(np.int64)
        return pa.array(us, pa.timestamp("us", "UTC"), mask=~known)


def _clocks(cells: dict[str, pa.Array]) -> pa.Array | str:
    if "time" in cells:  # Spreadsheets pad a time of day with their first date.
        return pc.replace_substring_regex(_text(cells["time"]), r"^\s*(1899|1900|1970)-\d\d-\d\d[T ]", "")
    if "hhmm" in cells or "hhmmss" in cells:
        digits = _digits(cells["hhmm"], 4) if "hhmm" in cells else _digits(cells["hhmmss"], 6)
        return pc.utf8_rtrim(pc.replace_substring_regex(digits, r"(\d\d)", r"\1:"), ":")
    for part, unit_ms in (("day_fraction", 86_400_000), ("day_seconds", 1000)):
        if part in cells:
            ms = np.rint(np.clip(as_numbers(cells[part]), -1, 1e6) * unit_ms)
            known = (ms >= 0) & (ms < 86_400_000)
            return _text(pa.array(np.where(known, ms, 0).astype(np.int32), pa.time32("ms"), mask=~known))
    if "hour" not in cells:
        return "00:00"
    clocks = _glued(":", *(_digits(cells[part], 2) if part in cells else "00" for part in CLOCK_PARTS[:3]))
    return _glued(".", clocks, _digits(cells["millisecond"], 3)) if "millisecond" in cells else clocks


def _days_after(first: np.ndarray | np.datetime64, days: np.ndarray) -> pa.Array:
    known = (np.abs(days) < 100_000) & ~np.isnat(first)
    dates = first + np.where(known, days, 0).astype("timedelta64[D]")
    return _text(pa.array(dates, pa.date32(), mask=~known))


def _digits(column: pa.Array, width: int) -> pa.Array:
    """Whole numbers padded to `width`, also before a fraction."""
    text = pc.replace_substring_regex(pc.utf8_trim_whitespace(_text(column)), r"[.,]0*$", "")
    return pc.utf8_lpad(pc.replace_substring_regex(text, r"^(\d[.,])", r"0\1"), width, "0")


def as_numbers(column: pa.Array) -> np.ndarray:
    """A column of counts, with whichever decimal mark it shows."""
    votes = decimal_votes(column[:1000])
    return parse_numbers(column, "," if votes[","] > votes["."] else ".")[0]


def _glued(mark: str, *columns: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*columns, mark, null_handling="replace", null_replacement="?")


def _text(column: pa.Array) -> pa.Array:
    return column.cast(pa.string())
