"""Which column of a sheet holds what, for each of the three shapes."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

import pyarrow as pa

from farmkm.catalog import Farm
from farmkm.catalog.farm import OPTIONAL_COLUMNS
from farmkm.catalog.ingest import TURBINE_MARK
from farmkm.errors import ColumnError, FarmkmError, UsageError, did_you_mean
from farmkm.ingest.names import match_name, path_tags, turbine_in_path
from farmkm.ingest.sheet import NotAnExport, Sheet
from farmkm.ingest.times import holds_clocks, holds_dates, holds_times
from farmkm.ingest.vocabulary import meaning, named

ESSENTIAL = ("power", "wind_speed")
SIGNALS = (*ESSENTIAL, *OPTIONAL_COLUMNS)
_SCOUTED_COLUMNS = 30

Groups = dict[str | None, dict[str, int]]


@dataclass(frozen=True)
class Binding:
    """Positions of columns. `groups` gives each turbine's signals, under None if names tell no turbine."""

    time: int
    date: int | None = None
    turbine: int | None = None
    groups: Groups = field(default_factory=dict)
    historian: bool = False
    tag: int | None = None
    value: int | None = None
    quality: int | None = None
    left_out: tuple[str, ...] = ()

    @property
    def numbers(self) -> list[int]:
        signals = [at for group in self.groups.values() for signal, at in group.items() if signal != "status"]
        return signals if self.value is None else [self.value]

    @property
    def columns(self) -> list[int]:
        single = (self.time, self.date, self.turbine, self.tag, self.value, self.quality)
        grouped = (at for group in self.groups.values() for at in group.values())
        return sorted({at for at in (*single, *grouped) if at is not None})


def bind(sheet: Sheet, farm: Farm) -> Binding:
    groups = _groups(sheet, farm)
    complete = {turbine: group for turbine, group in groups.items() if all(s in group for s in ESSENTIAL)}
    tag, value = (
        _tag_and_value(sheet, farm) if farm.ingest.shape != "table" and not complete else (None, None)
    )
    time, date = _time_and_date(sheet, farm, other_signs=bool(groups) or tag is not None)
    binding = Binding(time, date, _find(sheet, farm.columns.get("turbine"), "turbine", "columns.turbine"))
    if complete:
        halves = [turbine for turbine in groups if turbine and groups[turbine].keys() & set(ESSENTIAL)]
        left_out = tuple(turbine for turbine in halves if turbine not in complete)
        return replace(
            binding, groups=complete, historian=farm.ingest.shape == "historian", left_out=left_out
        )
    binding = replace(binding, historian=True, quality=next(iter(named("quality", sheet.names)), None))
    if tag is not None:
        return replace(binding, tag=tag, value=value)
    rest = [
        at for at in range(len(sheet.names)) if at not in binding.columns and not _unnamed(sheet.names[at])
    ]
    if farm.ingest.shape != "table":
        if len(rest) == 1 and (found := _signal_of_file(sheet, rest[0], farm)):
            return replace(binding, groups={found[0]: {found[1]: rest[0]}})
        if groups and farm.ingest.shape == "historian":
            return replace(binding, groups=groups)
    lacking = "wind_speed" if any("power" in group for group in groups.values()) else "power"
    raise _missing(sheet, farm, lacking, other_signs=bool(groups))


def signal_of_tag(tag: str, farm: Farm) -> tuple[str | None, str] | None:
    """The turbine, if the tag names one, and the signal."""
    for names in (farm.columns, {signal: signal for signal in SIGNALS}, _side_by_side_defaults(farm)):
        found = [
            (match.distance, len(match.turbine or ""), signal, match.turbine)
            for signal in SIGNALS
            if signal in names and (match := match_name(names[signal], tag))
        ]
        if found:
            *_, signal, turbine = min(found, key=lambda one: one[:2])
            return turbine, signal
    return None


def turbine_of_file(name: str, farm: Farm) -> str | None:
    """The turbine that a file's path or the catalog gives to rows that name none."""
    if in_partition := re.findall(r"(?:^|[/\\])turbine=([^/\\]+)[/\\]", name):
        return unquote(in_partition[-1])
    return (farm.ingest.file_name and turbine_in_path(farm.ingest.file_name, name)) or farm.ingest.turbine


def no_turbine(sheet: Sheet, farm: Farm) -> FarmkmError:
    if "turbine" in farm.columns:
        return ColumnError(
            f"{no_column(sheet, farm, 'turbine')} For a file of one turbine, give --turbine ID."
        )
    return UsageError(
        f"{sheet.name}: nothing says which turbine this is. Give --turbine ID, or set columns.turbine "
        "(a column of ids) or ingest.file_name (an id in the file's name) in the catalog."
    )


def no_column(sheet: Sheet, farm: Farm, standard: str) -> str:
    wanted = farm.columns.get(standard, standard)
    likely = named(standard, sheet.names)
    hint = f"Did you mean '{sheet.names[likely[0]]}'?" if likely else did_you_mean(wanted, sheet.names)
    return f"{sheet.name} has no column '{wanted}'. {hint} The catalog names it under columns.{standard}."


def _missing(sheet: Sheet, farm: Farm, standard: str, other_signs: bool) -> FarmkmError:
    if sheet.found and not other_signs:
        return NotAnExport(f"{sheet.name}: it holds none of the signals under columns in the catalog.")
    return ColumnError(no_column(sheet, farm, standard))


def _unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+|__index_level_\d+__|index", name))


def _side_by_side_defaults(farm: Farm) -> dict[str, str]:
    return {signal: f"{TURBINE_MARK}_{signal}" for signal in SIGNALS if signal not in farm.columns}


def _matches(sheet: Sheet, wanted: str, key: str) -> dict[str | None, int]:
    """The nearest column for each turbine that `wanted` may stand for."""
    found: dict[str | None, list[tuple[int, int]]] = {}
    for at, name in enumerate(sheet.names):
        if match := match_name(wanted, name):
            found.setdefault(match.turbine, []).append((match.distance, at))
    for first, second, *_ in (sorted(near) for near in found.values() if len(near) > 1):
        if first[0] == second[0]:
            raise ColumnError(
                f"{sheet.name}: both column {first[1] + 1} ('{sheet.names[first[1]]}') and column "
                f"{second[1] + 1} "
                f"('{sheet.names[second[1]]}') could be '{wanted}'. Give the exact name under {key} in the "
                "catalog, or rename one."
            )
    return {turbine: min(near)[1] for turbine, near in found.items()}


def _find(sheet: Sheet, declared: str | None, standard: str | None, key: str) -> int | None:
    for wanted in filter(None, (declared, standard)):
        if found := _matches(sheet, wanted, key):
            return next(iter(found.values()))
    return None


def _groups(sheet: Sheet, farm: Farm) -> Groups:
    groups: Groups = {}
    taken: set[int] = set()
    for names in (farm.columns, {signal: signal for signal in SIGNALS}, _side_by_side_defaults(farm)):
        for signal in (signal for signal in SIGNALS if signal in names):
            for turbine, at in _matches(sheet, names[signal], f"columns.{signal}").items():
                if at not in taken and signal not in groups.get(turbine, ()):
                    groups.setdefault(turbine, {})[signal] = at
                    taken.add(at)
        if names is not farm.columns and all(signal in groups.get(None, ()) for signal in ESSENTIAL):
            return {None: groups[None]}
    # Beside columns for each turbine, a plain one is shared: a mast's temperature, say.
    shared = groups.get(None, {})
    own: Groups = {
        turbine: shared | group for turbine, group in groups.items() if turbine and "power" in group
    }
    return groups | own


def _tag_and_value(sheet: Sheet, farm: Farm) -> tuple[int | None, int | None]:
    found = []
    for role, declared in (("tag", farm.ingest.tag_column), ("value", farm.ingest.value_column)):
        at = _find(sheet, declared, None, f"ingest.{role}_column")
        found.append(next(iter(named(role, sheet.names)), None) if at is None else at)
    tag, value = found
    return (None, None) if tag is None or value is None else (tag, value)


def _signal_of_file(sheet: Sheet, column: int, farm: Farm) -> tuple[str | None, str] | None:
    """A file of one signal names it in its column or in its path. A name that tells the turbine wins."""
    found = [
        one for tag in (sheet.names[column], *path_tags(sheet.name)) if (one := signal_of_tag(tag, farm))
    ]
    return next((one for one in found if one[0] and one[1] == found[0][1]), found[0] if found else None)


def _time_and_date(sheet: Sheet, farm: Farm, other_signs: bool) -> tuple[int, int | None]:
    time = _find(sheet, farm.columns.get("time"), "time", "columns.time")
    date = _find(sheet, farm.ingest.date_column, None, "ingest.date_column")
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
                _unnamed(sheet.names[at])
                and pa.types.is_string(column.type)
                and holds_times(column)
                and _dated(column)
            )
            or (
                pa.types.is_timestamp(column.type)
                and (_unnamed(sheet.names[at]) or "time" not in farm.columns)
            )
        ]
        if len(stamps) != 1:
            raise _missing(sheet, farm, "time", other_signs)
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
