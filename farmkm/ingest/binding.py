"""Which column of a sheet holds what, for each of the three shapes."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from farmkm.catalog import Farm
from farmkm.catalog.farm import OPTIONAL_COLUMNS
from farmkm.catalog.ingest import TURBINE_MARK
from farmkm.errors import ColumnError, FarmkmError, UsageError
from farmkm.ingest.columns import (
    find_by_turbine,
    find_column,
    find_time_and_date,
    is_unnamed,
    missing,
    no_column,
)
from farmkm.ingest.names import match_name, path_tags, turbine_in_path
from farmkm.ingest.sheet import Sheet
from farmkm.ingest.vocabulary import named
from farmkm.scada.limits import ESSENTIAL

SIGNALS = (*ESSENTIAL, *OPTIONAL_COLUMNS)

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
    time, date = find_time_and_date(sheet, farm, other_signs=bool(groups) or tag is not None)
    binding = Binding(
        time, date, find_column(sheet, farm.columns.get("turbine"), "turbine", "columns.turbine")
    )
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
        at for at in range(len(sheet.names)) if at not in binding.columns and not is_unnamed(sheet.names[at])
    ]
    if farm.ingest.shape != "table":
        if len(rest) == 1 and (found := _signal_of_file(sheet, rest[0], farm)):
            return replace(binding, groups={found[0]: {found[1]: rest[0]}})
        if groups and farm.ingest.shape == "historian":
            return replace(binding, groups={t: group for t, group in groups.items() if t} or groups)
    lacking = "wind_speed" if any("power" in group for group in groups.values()) else "power"
    raise missing(sheet, farm, lacking, other_signs=bool(groups))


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
        f"{sheet.name}: nothing says which turbine this is. Give --turbine ID, or set columns.turbine (a "
        "column of ids) or ingest.file_name (an id in the file's name) in the catalog."
    )


def _side_by_side_defaults(farm: Farm) -> dict[str, str]:
    return {signal: f"{TURBINE_MARK}_{signal}" for signal in SIGNALS if signal not in farm.columns}


def _groups(sheet: Sheet, farm: Farm) -> Groups:
    groups: Groups = {}
    taken: set[int] = set()
    for names in (farm.columns, {signal: signal for signal in SIGNALS}, _side_by_side_defaults(farm)):
        for signal in (signal for signal in SIGNALS if signal in names):
            for turbine, at in find_by_turbine(sheet, names[signal], f"columns.{signal}").items():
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
        at = find_column(sheet, declared, None, f"ingest.{role}_column")
        found.append(next(iter(named(role, sheet.names)), None) if at is None else at)
    tag, value = found
    return (None, None) if tag is None or value is None else (tag, value)


def _signal_of_file(sheet: Sheet, column: int, farm: Farm) -> tuple[str | None, str] | None:
    """A file of one signal names it in its column or in its path. A name that tells the turbine wins."""
    found = [
        one for tag in (sheet.names[column], *path_tags(sheet.name)) if (one := signal_of_tag(tag, farm))
    ]
    return next((one for one in found if one[0] and one[1] == found[0][1]), found[0] if found else None)
