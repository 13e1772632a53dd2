"""Whether a name in a file is the one in the catalog, whatever its letter case, spaces and unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from farmkm.catalog.ingest import TURBINE_MARK

# Spellings, in lower case and without spaces, of the units that the catalog knows and of some it does not.
_UNITS = {
    **{
        unit.lower(): unit
        for unit in ("kW", "W", "MW", "m/s", "km/h", "K", "hPa", "Pa", "kPa", "mph", "rad/s")
    },
    **dict.fromkeys(("ms-1", "m/sec", "mps"), "m/s"),
    **dict.fromkeys(("kmh", "kph"), "km/h"),
    **dict.fromkeys(("kn", "kt", "kts", "knots"), "knots"),
    **dict.fromkeys(("c", "°c", "degc"), "C"),
    **dict.fromkeys(("°f", "degf"), "F"),
    **dict.fromkeys(("mbar", "mb"), "hPa"),
    **dict.fromkeys(("rpm", "1/min", "u/min", "min-1"), "rpm"),
    **dict.fromkeys(("°", "deg", "degree", "degrees"), "deg"),
    **{unit: unit for unit in ("rad", "bar", "a", "kg/m3", "kg/m^3", "%", "-", "s", "utc")},
}
_BRACKETED = re.compile(r"(.+?)\s*[\[({]([^\[\](){}]*)[\])}]\s*")
_SUFFIXED = re.compile(r"(.+?)(?:,? in|,)?[ _]((?i:kW|m/s|km/h|kmh|mph|rpm|deg|hPa|kPa)|MW|mw|°C?)\s*")
_DATE = re.compile(r"[ _.-]*(?<![^\W_])(19|20)\d\d([_.-]?[01]\d([_.-]?[0-3]\d([T_ -]?\d{4,6})?)?)?(?![^\W_])")
_ENDINGS = re.compile(r"(\.(csv|tsv|tab|txt|dat|log|asc|parquet|parq|prq|pq|xls[xmb]?|ods|gz|zip))+$", re.I)


@dataclass(frozen=True, order=True)
class Match:
    """`distance` is 0 for the very name, 1 for other case and spacing, 2 for a unit on one side only."""

    distance: int
    turbine: str | None = None


def fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def known_unit(text: str) -> str | None:
    return _UNITS.get(unicodedata.normalize("NFKC", text).lower().replace(" ", "").strip("[](){}"))


def split_unit(name: str) -> tuple[str, str | None]:
    """`Power [kW]` as (`Power`, `kW`). Brackets that hold no unit, as in `Power (max)`, stay."""
    parts = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    if parts and (unit := known_unit(parts[2])):
        return parts[1], unit
    return name, None


@lru_cache(maxsize=2**16)
def match_name(wanted: str, name: str) -> Match | None:
    """`wanted` may hold `{turbine}`."""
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
    """What `{turbine}` stands for if `pattern`, in which `*` is any text, fits the end of `path`."""
    before, after = ("[^/]*".join(map(re.escape, part.split("*"))) for part in pattern.split(TURBINE_MARK))
    found = re.search(f"(?:^|/){before}([^/]+?){after}$", path.replace("\\", "/"), re.IGNORECASE)
    return found[1] if found else None


def path_tags(path: str) -> list[str]:
    """What a file of one signal may be named after: its name, then with its folder; no dates or endings."""
    parts = [_DATE.sub("", _ENDINGS.sub("", part)).strip(" _.-") for part in re.split(r"[/\\]", path)]
    parts = [part for part in parts if part]
    return list(dict.fromkeys("/".join(parts[-count:]) for count in (1, 2)))
