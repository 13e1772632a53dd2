"""What a file's path says, in folders such as `turbine=T01/date=2024-03-14`.

Paths are parsed as text, since Hive's inference would turn turbine 007 into 7.
"""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from farmkm.parsing.names import fold
from farmkm.parsing.vocabulary import named, names_a_turbine, time_part

INGESTED_KEY = b"farmkm.scada_format"
INGESTED_FORMAT = 1
"""Parquet metadata of files that `ingest` wrote: standard names, standard units, and starts in UTC."""
INGESTED_NAME = re.compile(r"/(scada-\d{6}-\d{8}T\d{6}-\d{8}T\d{6}|held-\d{4}-\d\d-\d\d)\.parquet$")

NULLS = ("__HIVE_DEFAULT_PARTITION__", "", "NULL", "null", "None", "nan", "<NA>")
"""How Hive, Spark, DuckDB and Dask name the folder of rows that have no value."""

_STANDARD = re.compile(r"turbine=[^/]+/year=\d{4}/month=(0?[1-9]|1[0-2])(/.*)?")
_DATE = re.compile(r"((?:19|20)\d\d)(?:[-_/.](\d\d?)(?:[-_/.](\d\d?))?|(\d\d)(\d\d)?)(?:[ T].*)?")
# Not any key with a date in it: `load_date` says when a file was written.
_DATE_KEYS = {"date", "dt", "ds", "day", "month", "ym", "yearmonth", "yyyymm", "yyyymmdd", "period", "datum"}
_FARM_KEYS = {"farm", "windfarm", "site", "park", "windpark", "plant", "project"}


@dataclass(frozen=True)
class Placement:
    """`keys` are the path's keys and values other than those of time. `month` is such as `2024-03`."""

    keys: dict[str, str]
    month: str | None
    partitioned: bool
    by_month: bool
    """Whether the folder holds a whole month, and not a day of it."""
    at_edge: bool
    """Whether it holds a month's first or last day, which in local time reaches into the next UTC month."""
    standard: bool
    """Whether this is `turbine=/year=/month=`, whose months are UTC by definition."""


def placement(name: str) -> Placement:
    """Of the file `name`, relative to the farm's folder."""
    return _of_folder(name.replace("\\", "/").rpartition("/")[0])


@lru_cache(maxsize=2**12)
def _of_folder(folder: str) -> Placement:
    pairs = [part.split("=", 1) for part in folder.split("/") if "=" in part]
    keys, numbers = {}, dict[str, int]()
    for key, value in ((unquote(key), unquote(value)) for key, value in pairs):
        if fold(key) in _DATE_KEYS and (date := _DATE.fullmatch(value)):
            numbers |= dict(
                zip(("year", "month", "day"), map(int, filter(None, date.groups())), strict=False)
            )
        elif part := time_part(key):
            numbers |= {part: int(value)} if re.fullmatch(r"[0-9]{1,4}", value) else {}
        elif fold(key) not in _DATE_KEYS:
            keys[key] = value
    year, month, day = (numbers.get(part, 0) for part in ("year", "month", "day"))
    standard = bool(_STANDARD.fullmatch(folder))
    if not (1 <= month <= 12 and (year >= 1000 or standard)):
        return Placement(keys, None, bool(pairs), False, False, False)
    at_edge = day in (1, calendar.monthrange(year, month)[1])
    return Placement(keys, f"{year:04}-{month:02}", True, not day, at_edge, standard)


def names_a_farm(key: str) -> bool:
    """Whether a key such as `site_id` tells farms apart."""
    return fold(key).removesuffix("id").removesuffix("name") in _FARM_KEYS


def turbine_key(keys: Iterable[str], declared: str | None, vague: bool = False) -> str | None:
    """Which of a path's keys, or a file's columns, holds the turbine. `declared` is `columns.turbine`.

    A name such as `unit` or `id`, which may hold other things, counts only with `vague`.
    """
    keys = list(keys)
    for wanted in filter(None, ("turbine", declared)):
        if found := [key for key in keys if fold(key) == fold(wanted)]:
            return found[-1]
    likely = (keys[at] for at in named("turbine", keys) if not names_a_farm(keys[at]))
    return next((key for key in likely if vague or names_a_turbine(key)), None)
