"""A name's unit and zone, and whether it is the one in the catalog, whatever its letter case and spaces."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

TURBINE_MARK = "{turbine}"
"""Stands for the turbine's id in the name of a column, a tag or a file."""

# Each unit with its other spellings, in lower case and without spaces. The catalog offers most of them.
_SPELLINGS = {
    "kW": "kilowatt kilowatts 千瓦 квт",
    "W": "watt watts 瓦 вт",
    "MW": "megawatt megawatts 兆瓦 мвт",
    "万kW": "万千瓦",
    "kWh": "kw·h kw.h kw-h kw*h 千瓦时 квтч квт·ч",
    "Wh": "",
    "MWh": "mw·h 兆瓦时",
    "%": "percent pct prozent",
    "pu": "p.u. p.u perunit 0-1 0..1",
    "kvar": "var mvar",
    "kVA": "va mva",
    "m/s": "ms-1 m/sec mps m.s-1 ms^-1 ms\u22121 米/秒 \u043c/\u0441",
    "km/h": "kmh kph km/hr kmph",
    "mph": "mi/h",
    "knots": "kn kt kts knot",
    "ft/s": "",
    "Bft": "beaufort",
    "C": "°c degc oc celsius",
    "F": "°f degf of fahrenheit",
    "K": "kelvin °k degk",
    "hPa": "mbar mb",
    "Pa": "",
    "kPa": "",
    "bar": "",
    "mmHg": "torr",
    "inHg": "",
    "psi": "",
    "rpm": "1/min u/min min-1 r/min tr/min",
    "rad/s": "",
    "deg": "° o degree degrees grad 度",
    "rad": "radian radians",
    "ms": "msec milliseconds",
    "s": "sec secs seconds",
    "h": "hr hrs hours",
    "d": "days",
    **dict.fromkeys(("a", "kg/m3", "kg/m^3", "-", "utc"), ""),
}
_UNITS = {spelling: unit for unit, more in _SPELLINGS.items() for spelling in (unit.lower(), *more.split())}
_BRACKETS = r"[\[({\uff08\u3010]([^\[\](){}\uff08\uff09]*)[\])}\uff09\u3011]"
_BRACKETED = re.compile(rf"(.+?)\s*{_BRACKETS}\s*")
# Outside brackets only the spellings count that can be nothing else.
_BARE = (
    r"(?i:kW|[kM]?Wh|m/s|km/h|kmh|mph|knots|rpm|deg(?: ?[CF])?|rad|hPa|kPa|pct|percent|pu|p\.u\.)"
    r"|MW|mw|°(?: ?[CF])?|%"
)
_SUFFIXED = re.compile(rf"(.+?)(?:,? in|,)?[ _/]({_BARE})\s*")
_AMONG_WORDS = re.compile(
    rf"(?<![A-Za-z])({_BARE}|(?i:fahrenheit|kelvin))(?![A-Za-z])"
    r"|[ _]([FK]|s|sec)$|[a-z](KWh|KW|MWh|MW|Pct|F)$"
)
_OF_RATING = re.compile(
    r"(?i)(?:(%|pct|percent|prozent)|fraction|share)[\W_]*(?:of|der)?[\W_]*(?:rated|nominal|nenn)(?:[\W_]*power)?"
    r"|/ ?P[ _]?(?:rated|nom|n)\b"
)
_ZONE = re.compile(r"(?<![A-Za-z])(?i:UTC|GMT)(?![A-Za-z])(?: ?([-+]) ?(\d\d?)(?::?(\d\d))?)?")
_LONGEST_NAME = 300  # The patterns take quadratic time, and no real name is longer.
_DATE = re.compile(r"[ _.-]*(?<![^\W_])(19|20)\d\d([_.-]?[01]\d([_.-]?[0-3]\d([T_ -]?\d{4,6})?)?)?(?![^\W_])")
_ENDINGS = re.compile(r"(\.(csv|tsv|tab|txt|dat|log|asc|parquet|parq|prq|pq|xls[xmb]?|ods|gz|zip))+$", re.I)


@dataclass(frozen=True, order=True)
class Match:
    """`distance` is 0 for the very name, 1 for other case and spacing, 2 for a unit on one side only."""

    distance: int
    turbine: str | None = None


def fold(name: str) -> str:
    """`name` without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def known_unit(text: str) -> str | None:
    """The unit that `text` spells, such as `F` for `[deg F]` and `%` for `% of rated`."""
    text = unicodedata.normalize("NFKC", text).lower().replace(" ", "").strip("[](){}")
    return _UNITS.get(re.sub(r"^(%|percent).*|^(.?wh)(?:/|per).*", r"\1\2", text))


@lru_cache(maxsize=2**16)
def unit_in(name: str) -> str | None:
    """The unit that a name states anywhere, as in `Power (avg, kW)` or `Temp_degF_mean`."""
    if re.search("(?i)leistung", name):  # Outside brackets, a German MW may as well be short for the mean.
        name = re.sub(r"(?<![(\[])(?<! in )MW(?![a-z])", "", name)
    if (unit := split_unit(name)[1]) or len(name) > _LONGEST_NAME:
        return unit
    if share := _OF_RATING.search(name):
        return "%" if share[1] else "pu"
    if re.search(r"(?i)[ _(\[]min(ute)?s?[)\]]?$", name) and re.search("(?i)time|zeit|elapsed", name):
        return "min"  # Beside anything but a time it is a minimum.
    bracketed = (part for inner in re.findall(_BRACKETS, name) for part in re.split("[,;]", inner))
    bare = ("".join(groups) for groups in _AMONG_WORDS.findall(name))
    return next(filter(None, map(known_unit, (*bracketed, *bare))), None)


def without_unit(name: str) -> str:
    """`name` without the unit that it states."""
    bare = _OF_RATING.sub(" ", split_unit(name)[0][:_LONGEST_NAME])
    # Not kW or rpm, which may stand for the quantity itself, as in `Gen_RPM_Avg`.
    return re.sub(
        r"(?i)(?<![a-z])(deg[CF]|fahrenheit|kelvin|m/s|km/h|kmh|mph|knots|hPa|kPa)(?![a-z])", " ", bare
    )


def zone_in(text: str) -> str | None:
    """The time zone that a name or a title states, as `UTC`, `UTC+01:00` or `Europe/Berlin`.

    An abbreviation such as CET is none, since it is used both with and without summer time.
    """
    for place in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){1,2}", text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(place).key
    found = _ZONE.search(text)
    # Windows writes "(UTC+01:00) Amsterdam, Berlin" for a zone that has summer time.
    if not found or re.search(r"(?i)local|lokal|dst|summer|sommer|daylight", text):
        return None
    if re.match(r"/|\) *[A-Z]|[ _]*(?i:offset|plus|minus)|[ _]*\d", text[found.end() :]):
        return None
    hours, minutes = int(found[2] or 0), int(found[3] or 0)
    if hours > 14 or minutes > 59:
        return None
    return f"UTC{found[1]}{hours:02}:{minutes:02}" if hours or minutes else "UTC"


def split_unit(name: str) -> tuple[str, str | None]:
    """`Power [kW]` as (`Power`, `kW`). Brackets that hold no unit, as in `Power (max)`, stay."""
    if len(name) > _LONGEST_NAME:
        return name, None
    parts = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    if parts and (unit := known_unit(parts[2])):
        return parts[1], unit
    return name, None


@lru_cache(maxsize=2**16)
def match_name(wanted: str, name: str) -> Match | None:
    """How near `name` is to `wanted`, which may hold `{turbine}`; None if it is another."""
    (bare_wanted, wanted_unit), (bare_name, unit) = split_unit(wanted), split_unit(name)
    attempts = [(wanted, name, False), (wanted, name, True)]
    if not (wanted_unit and unit):
        attempts.append((bare_wanted, bare_name, True))
    for distance, (pattern, text, loosely) in enumerate(attempts):
        if TURBINE_MARK in pattern:
            found = _expression(pattern, loosely).fullmatch(text)
            if found and found.end(1) <= len(bare_name):  # The unit is no part of the id.
                return Match(distance, found[1])
        elif pattern == text or (loosely and fold(pattern) and fold(pattern) == fold(text)):
            return Match(distance)
    return None


@lru_cache(maxsize=256)
def _expression(pattern: str, loosely: bool) -> re.Pattern[str]:
    before, _, after = pattern.partition(TURBINE_MARK)
    if not loosely:
        return re.compile(f"{re.escape(before)}(.+){re.escape(after)}")
    before, after = (r"[\W_]+".join(map(re.escape, re.split(r"[\W_]+", part))) for part in (before, after))
    return re.compile(f"{before}(.+?){after}", re.IGNORECASE)


def turbine_in_path(pattern: str, path: str) -> str | None:
    """What `{turbine}` stands for if `pattern`, with `*` and `?`, fits the end of `path`."""
    before, after = (
        re.sub(r"(\\\*)+", "[^/]*", re.escape(part)).replace(r"\?", "[^/]")
        for part in pattern.split(TURBINE_MARK)
    )
    found = re.search(f"(?:^|/){before}([^/]+?){after}$", path.replace("\\", "/"), re.IGNORECASE)
    return found[1] if found else None


def with_dates_masked(name: str) -> str:
    """`name` with `?` for each digit of its dates."""
    return _DATE.sub(lambda date: re.sub(r"\d", "?", date[0]), name)


def without_dates(path: str) -> list[str]:
    """The parts of a path, without their dates and endings."""
    parts = [_DATE.sub("", _ENDINGS.sub("", part)).strip(" _.-") for part in re.split(r"[/\\]", path)]
    return [part for part in parts if part]


def path_tags(path: str) -> list[str]:
    """What a file of one signal may be named after: its name, then with its folder; no dates or endings."""
    parts = without_dates(path)
    return list(dict.fromkeys("/".join(parts[-count:]) for count in (1, 2)))
