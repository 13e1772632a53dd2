"""Which turbine a file is of, and how its id is spelt."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import unquote

from farmkm.catalog import Farm
from farmkm.errors import ColumnError, FarmkmError, UsageError
from farmkm.ingest.decoding.sheet import Sheet
from farmkm.ingest.recognising.columns import no_column
from farmkm.ingest.recognising.titles import stated_turbine
from farmkm.parsing.ids import id_key, plain_id
from farmkm.parsing.names import turbine_in_path
from farmkm.scada.partitions import placement, turbine_key
from farmkm.storage import Folder


@dataclass
class Roster:
    """One spelling for each turbine. `stored` gives the ids in the farm's folder, which are never renamed."""

    stored: Callable[[], Iterable[str]] = tuple
    _new: dict[str, str] = field(default_factory=dict)

    @cached_property
    def _old(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for turbine in sorted(set(self.stored())):
            spellings.setdefault(id_key(turbine), []).append(turbine)
        return spellings

    def is_stored(self, turbine: str) -> bool:
        """Under any spelling."""
        return id_key(turbine) in self._old

    def spelling(self, turbine: str) -> str:
        """The stored one, or else the plain form of the first that was met."""
        if stored := self._old.get(id_key(turbine)):
            return turbine if turbine in stored else stored[0]
        return self._new.setdefault(id_key(turbine), plain_id(turbine))


def stored_turbines(scada: Folder) -> set[str]:
    """The ids under which `ingest` finds earlier rows."""
    found = (re.match(r"(?:turbine|_logged/id)=([^/]+)/", file.name) for file in scada.files())
    return {unquote(match[1]) for match in found if match}


def turbine_in_folders(name: str, farm: Farm) -> str | None:
    """The value of a folder such as `turbine=T01` or `asset_id=A01` in the path."""
    keys = placement(name).keys
    key = turbine_key(keys, farm.columns.get("turbine"), vague=True)
    return None if key is None else keys[key]


def turbine_of_file(sheet: Sheet, farm: Farm, roster: Roster) -> str | None:
    """The turbine that the path, the catalog or a title gives to rows that name none."""
    if standard := placement(sheet.name).keys.get("turbine"):
        return standard
    stated = stated_turbine(sheet.titles)
    if by_name := farm.ingest.file_name and turbine_in_path(farm.ingest.file_name, sheet.name):
        # A file's name has underscores for the title's spaces. The title is the turbine's true name.
        listed = {*farm.turbines, *(one for kind in farm.turbine_types.values() for one in kind.turbines)}
        in_use = roster.is_stored(by_name) or any("_" in one for one in listed)
        return stated if stated and stated.replace(" ", "_") == by_name and not in_use else by_name
    return turbine_in_folders(sheet.name, farm) or farm.ingest.turbine or stated


def no_turbine(sheet: Sheet, farm: Farm) -> FarmkmError:
    """The error for rows that nothing gives a turbine."""
    if "turbine" in farm.columns:
        return ColumnError(
            f"{no_column(sheet, farm, 'turbine')} For a file of one turbine, give --turbine ID."
        )
    return UsageError(
        f"{sheet.name}: nothing says which turbine this is. Give --turbine ID, or set columns.turbine (a "
        "column of ids) or ingest.file_name (an id in the file's name) in the catalog."
    )
