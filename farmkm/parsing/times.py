"""Cells to times.

A column has few layouts: with its digits turned into zeros, `31.01.2024 09:50` is `00.00.0000 00:00`.
Each layout is matched once, which tells where its fields stand, and then all its cells are read at once.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from farmkm.parsing.encoding import as_western
from farmkm.parsing.numbers import parse_numbers, translated

DateOrder = Literal["day_first", "month_first", "year_first"]

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US
NO_TIME = np.iinfo(np.int64).min

# SCADA began after the first. Within them, a number's size tells days from seconds and their fractions.
FIRST_YEAR, LAST_YEAR = 1990, 2099
FIRST_US, END_US = (
    int(np.datetime64(str(year), "us").astype(np.int64)) for year in (FIRST_YEAR, LAST_YEAR + 1)
)

_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mei|mag|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3}
_NAME = r"(?P<month_name>[a-z\x80-\xff]{3,16})\.?"
_DATES = (
    r"(?P<year>0000)[-/._ ](?P<month>00?)[-/._ ](?P<day>00?)",
    r"(?P<year>0000)(?:年|년) ?(?P<month>00?)(?:月|월) ?(?P<day>00?)(?:日|일)",
    r"(?P<first>00?)(?P<mark>[-/. _]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)(?!0)",
    rf"(?P<day>00?)\.?[-/ ]?{_NAME}[-/ ,]*(?P<year>0000|00)(?!0)",
    rf"{_NAME}[-/ ](?P<day>00?)[-/ ,]+(?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h _-]|时|時)(?P<minute>00)(?:分)?"
    r"(?:(?:[:. _]|(?<=-00)-|(?<=[\x80-\xff]))(?P<seconds>00)"
    r"(?:(?:[.,]|:(?=000))(?P<fraction>0{1,9}))?(?:秒)?)?"
)
_ZONE = (
    rf"(?:\s|\xe2\x80\xaf|\xc2\xa0)*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r"(?:\s*(?P<sign>[-+])(?P<zone_hours>00?)(?::?(?P<zone_minutes>00))?)?"
)
_COMPACT = (
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?:[T _-]?(?P<hour>00|(?<= )0(?=:)):?(?P<minute>00)"
    r"(?::?(?P<seconds>00)(?:\.(?P<fraction>0{1,9}))?)?)?"
)
_LAYOUTS = [
    re.compile(rf'[\s"]*{layout}[\s"\0]*'.encode(), re.IGNORECASE)
    for layout in (
        *(rf"{_WEEKDAY}{date}(?:(?:[T_ ,:-]|\xc2\xa0|(?<=[\x80-\xff]))+{_CLOCK}{_ZONE})?" for date in _DATES),
        _COMPACT + _ZONE,
    )
]
# A spreadsheet shortens an epoch number to 1.7E+12, and that is no longer a time.
_NUMBER = re.compile(rb'[\s"]*(0+([.,]0*)?|0[.,]0{9,}e\+?0+)[\s"]*', re.IGNORECASE)
_SPREADSHEET_DAYS_TO_1970 = 25_569


@dataclass(frozen=True)
class Times:
    """Microseconds since 1970, or `NO_TIME`. They are wall-clock times where `local`, and else UTC."""

    us: np.ndarray
    local: np.ndarray


def to_us(moment: datetime, zone: str = "UTC") -> int:
    """Microseconds since 1970. `zone` applies only if `moment` carries none."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone))
    return (aware - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def parse_times(column: pa.Array, order: DateOrder | None) -> Times:
    """Text, timestamps, epoch numbers or spreadsheet days. Some dates are read only with an `order`."""
    if pa.types.is_timestamp(column.type):
        us = column.cast(pa.timestamp("us", column.type.tz), safe=False).cast(pa.int64())
        local = np.full(len(column), column.type.tz is None)
        return Times((us.fill_null(NO_TIME) if us.null_count else us).to_numpy(), local)
    if pa.types.is_floating(column.type):
        numbers = parse_numbers(column, ".")[0]
        if not _are_compact(numbers):
            return _from_numbers(numbers)
        column = pc.if_else(np.abs(numbers) < 1e15, column, None).cast(pa.int64(), safe=False)
    column = column.cast(pa.string())
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            column[:16].cast(pa.timestamp("us", zone))  # A cast is slow to fail on a long column.
            return parse_times(column.cast(pa.timestamp("us", zone)), order)
    times = Times(np.full(len(column), NO_TIME), np.zeros(len(column), bool))
    for layout, rows in _layouts(column):
        if match := _match(layout):
            some = _from_fields(match, column.take(rows), order)
        elif _NUMBER.fullmatch(layout):
            some = _from_numbers(parse_numbers(column.take(rows), "," if b"," in layout else ".")[0])
        else:
            continue
        times.us[rows], times.local[rows] = some.us, some.local
    return times


def date_marks(column: pa.Array) -> set[str]:
    """How the dates that need an order are written: `/`, `.` or `-`, and `yy-` for `24-03-12`."""
    if not pa.types.is_string(column.type):
        return set()
    matches = [
        match for layout, _ in _layouts(column) if (match := _match(layout)) and "mark" in match.groupdict()
    ]
    return {"yy-" if (m["mark"], m["year"]) == (b"-", b"00") else m["mark"].decode() for m in matches}


def _layouts(column: pa.Array) -> Iterator[tuple[bytes, np.ndarray]]:
    layouts = translated(column.fill_null(""), _ZEROS).cast(pa.binary()).dictionary_encode()
    kinds = layouts.indices.to_numpy()
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    return zip(layouts.dictionary.to_pylist(), groups, strict=False)


@lru_cache(maxsize=4096)
def _match(layout: bytes) -> re.Match[bytes] | None:
    if len(layout) > 80:
        return None
    return next(filter(None, (pattern.fullmatch(layout) for pattern in _LAYOUTS)), None)


def _from_fields(match: re.Match[bytes], cells: pa.Array, order: DateOrder | None) -> Times:
    width = len(match.string)
    text = np.frombuffer(cells.buffers()[2], np.uint8, len(cells) * width).reshape(-1, width)
    words = {
        name: as_western(word.decode(errors="replace")).lower() for name, word in match.groupdict(b"").items()
    }

    def field(name: str) -> np.ndarray:
        number = np.zeros(len(cells), np.int64)
        for at in range(*match.span(name)) if words.get(name) else ():
            number = 10 * number + (text[:, at] - ord("0"))
        return number

    year, month, day = field("year"), field("month"), field("day")
    if "month_name" in words:
        month += next((n for n, names in enumerate(_MONTHS, 1) if re.match(names, words["month_name"])), 0)
    elif "first" in words and order == "year_first":
        year, month, day = field("first"), field("second"), field("year")
    elif "first" in words and order:
        day, month = (field("first"), field("second"))[:: 1 if order == "day_first" else -1]
    if len(words["year"]) == 2:
        year += np.where(year < 70, 2000, 1900)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first_day, next_first_day = ((months + n).astype("datetime64[D]").view(np.int64) for n in (0, 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= next_first_day - first_day)

    hour, minute, seconds = field("hour"), field("minute"), field("seconds")
    if words["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (words["half"][0] == "p")
    clock_us = ((hour * 60 + minute) * 60 + seconds) * SECOND_US
    clock_us += field("fraction") * SECOND_US // 10 ** len(words["fraction"])
    valid &= (minute < 60) & (seconds < 60) & (clock_us <= DAY_US) & (field("zone_hours") < 24)

    offset_minutes = (60 * field("zone_hours") + field("zone_minutes")) * (-1 if words["sign"] == "-" else 1)
    if not words["sign"]:
        offset_minutes += 60 * _ZONE_HOURS.get(words["zone"], 0)
    us = (first_day + day - 1) * DAY_US + clock_us - offset_minutes * 60 * SECOND_US
    return Times(np.where(valid, us, NO_TIME), np.full(len(cells), not (words["sign"] or words["zone"])))


def _are_compact(numbers: np.ndarray) -> bool:
    """Whether floats are digits such as 202403140600. No epoch number of the years allowed has their size."""
    first = numbers[np.isfinite(numbers)][:1]
    return any(
        ((first >= FIRST_YEAR * size) & (first < (LAST_YEAR + 1) * size)).any() for size in (1e4, 1e8, 1e10)
    )


def _from_numbers(numbers: np.ndarray) -> Times:
    """Epoch numbers and spreadsheet days. Within the years allowed, their size gives the unit away."""
    numbers = np.where(np.abs(numbers) < 1e19, numbers, np.nan)
    days_us = np.round((numbers - _SPREADSHEET_DAYS_TO_1970) * (DAY_US / 1000)) * 1000
    readings = [days_us, *(np.round(numbers * factor) for factor in (1e6, 1e3, 1, 1e-3))]
    fits = [(us >= FIRST_US) & (us < END_US) for us in readings]
    us = np.select(fits, readings, default=0).astype(np.int64)
    return Times(np.where(np.any(fits, axis=0), us, NO_TIME), fits[0])
