"""Finding the columns that the catalog names, and the one or two that hold the time."""

import re

import pyarrow as pa

from farmkm.catalog import Farm
from farmkm.errors import ColumnError, FarmkmError, did_you_mean
from farmkm.ingest.names import match_name
from farmkm.ingest.sheet import NotAnExport, Sheet
from farmkm.ingest.times import holds_clocks, holds_dates, holds_times
from farmkm.ingest.vocabulary import meaning, named

_SCOUTED_COLUMNS = 30


def find_by_turbine(sheet: Sheet, wanted: str, key: str) -> dict[str | None, int]:
    """The nearest column for each turbine that `wanted` may stand for."""
    found: dict[str | None, list[tuple[int, int]]] = {}
    for at, name in enumerate(sheet.names):
        if match := match_name(wanted, name):
            found.setdefault(match.turbine, []).append((match.distance, at))
    for first, second, *_ in (sorted(near) for near in found.values() if len(near) > 1):
        if first[0] == second[0]:
            raise ColumnError(
                f"{sheet.name}: both column {first[1] + 1} ('{sheet.names[first[1]]}') and column "
                f"{second[1] + 1} ('{sheet.names[second[1]]}') could be '{wanted}'. Give the exact name "
                f"under {key} in the catalog, or rename one."
            )
    return {turbine: min(near)[1] for turbine, near in found.items()}


def find_column(sheet: Sheet, declared: str | None, standard: str | None, key: str) -> int | None:
    for wanted in filter(None, (declared, standard)):
        if found := find_by_turbine(sheet, wanted, key):
            return next(iter(found.values()))
    return None


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+|__index_level_\d+__|index", name))


def no_column(sheet: Sheet, farm: Farm, standard: str) -> str:
    wanted = farm.columns.get(standard, standard)
    likely = named(standard, sheet.names)
    hint = f"Did you mean '{sheet.names[likely[0]]}'?" if likely else did_you_mean(wanted, sheet.names)
    return f"{sheet.name} has no column '{wanted}'. {hint} The catalog names it under columns.{standard}."


def missing(sheet: Sheet, farm: Farm, standard: str, other_signs: bool) -> FarmkmError:
    if (sheet.found or farm.ingest.shape == "historian") and not other_signs:
        return NotAnExport(f"{sheet.name}: it holds none of the signals under columns in the catalog.")
    return ColumnError(no_column(sheet, farm, standard))


def find_time_and_date(sheet: Sheet, farm: Farm, other_signs: bool) -> tuple[int, int | None]:
    time = find_column(sheet, farm.columns.get("time"), "time", "columns.time")
    date = find_column(sheet, farm.ingest.date_column, None, "ingest.date_column")
    if time is not None and date is not None:
        return time, date
    likely = [at for at, name in enumerate(sheet.names) if (m := meaning(name)) and m.role == "time"]
    scouted = {
        *likely[:_SCOUTED_COLUMNS],
        *range(min(len(sheet.names), _SCOUTED_COLUMNS)),
        len(sheet.names) - 1,
    }
    first = sheet.first(sorted(scouted | ({time} if time is not None else set())))
    cells = first.columns if first else {}
    if time is None:
        # An index, or the one column that can be meant if the catalog names none.
        stamps = [
            at
            for at, column in cells.items()
            if (
                is_unnamed(sheet.names[at])
                and pa.types.is_string(column.type)
                and holds_times(column)
                and _dated(column)
            )
            or (
                pa.types.is_timestamp(column.type)
                and (is_unnamed(sheet.names[at]) or "time" not in farm.columns)
            )
        ]
        if len(stamps) != 1:
            raise missing(sheet, farm, "time", other_signs)
        time = stamps[0]
    if not cells:
        return time, None
    others = {
        at: column for at, column in cells.items() if at != time and not pa.types.is_floating(column.type)
    }
    if holds_clocks(cells[time]):
        dates = [at for at, column in others.items() if holds_dates(column)]
        return time, _only(
            dates, likely, sheet, f"'{sheet.names[time]}' holds times of day, so dates must be in"
        )
    if holds_dates(cells[time]) and (clocks := [at for at, column in others.items() if holds_clocks(column)]):
        return _only(
            clocks, likely, sheet, f"'{sheet.names[time]}' holds dates, so times of day must be in"
        ), time
    return time, None


def _dated(column: pa.Array) -> bool:
    """Row numbers reach the size of spreadsheet days, so an unnamed column of numbers is no time."""
    return not column.drop_null()[0].as_py().strip().isdigit()


def _only(found: list[int], likely: list[int], sheet: Sheet, situation: str) -> int:
    found = [at for at in found if at in likely] or found
    if len(found) != 1:
        choices = " or ".join(f"'{sheet.names[at]}'" for at in found) or "another column"
        raise ColumnError(
            f"{sheet.name}: {situation} {choices}. In the catalog, name the times of day under columns.time "
            "and the dates under ingest.date_column."
        )
    return found[0]
