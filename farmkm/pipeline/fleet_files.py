"""The files that hold all farms at once: the fleet's page, and the tables for other programs.

Farms may run apart, at the same time, and from catalogs of their own that share an output. So each writer
reads every farm's latest results, and looks again once it has written.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from farmkm.analysis.suite import Suite
from farmkm.catalog import Catalog
from farmkm.errors import FarmkmError, StorageError, UsageError
from farmkm.report.manifest import read_manifest, refuse_foreign
from farmkm.report.markup import INDEX
from farmkm.report.pages import farm_fingerprint
from farmkm.results.export import TableSet
from farmkm.results.reader import Results
from farmkm.results.store import Store, folder_name
from farmkm.storage import Folder
from farmkm.wording import counted

FORMAT = 1
PAGE_STAMP, TABLES_STAMP = "farmkm-fleet.json", "farmkm-tables.json"
_ATTEMPTS = 5

Farms = Mapping[str, Results | FarmkmError | None]
"""By name: the latest results, why they cannot be read, or None before the first run."""


@dataclass(frozen=True)
class FleetFile:
    """What became of the fleet's page or tables, in a `sentence`."""

    sentence: str
    failed: bool = False


def refresh_page(catalog: Catalog, reports: Folder | None = None) -> FleetFile:
    """Bring `index.html` up to date in the catalog's output, or in a folder that has all farms' `reports`."""
    folder = reports or Folder(catalog.output)

    def report_of(farm: str) -> str | None:
        place = folder_name(farm) + "/report" * (reports is None)
        return place if folder.size(f"{place}/{INDEX}") else None

    def write(farms: Farms) -> None:
        from farmkm.report.fleet_page import FleetEntry, fleet_page  # An idle run need not load the charts.

        if read_manifest(folder):
            raise UsageError(
                f"{folder.path(INDEX)} is one farm's report. Move that report to another folder."
            )
        refuse_foreign(folder, {INDEX} if folder.size(INDEX) is not None else set())
        entries = {
            name: FleetEntry(
                one if isinstance(one, Results) else str(one or "It has no results yet."), report_of(name)
            )
            for name, one in farms.items()
        }
        folder.write(INDEX, fleet_page(entries))

    try:
        _keep_current(catalog, folder, PAGE_STAMP, [INDEX], write, report_of)
    except FarmkmError as error:
        # A page of the user's own is in the way every night, and is no reason to fail each one.
        return FleetFile(
            f"The page of all farms is not up to date. {error}", not isinstance(error, UsageError)
        )
    return FleetFile(f"All farms: {folder.path(INDEX)}")


def refresh_tables(
    catalog: Catalog, folder: Folder | None = None, large: bool = False, ending: str = "parquet"
) -> FleetFile:
    """Bring a file for each table up to date, by default in `tables` below the catalog's output."""
    folder = folder or Folder(catalog.output) / "tables"
    tables = TableSet(folder, Suite.installed().tables, large, ending)

    def write(farms: Farms) -> None:
        for error in (one for one in farms.values() if isinstance(one, FarmkmError)):
            raise error  # Sums that lack a farm would pass for whole.
        if not (results := [one for one in farms.values() if isinstance(one, Results)]):
            raise FarmkmError(
                f"There are no results in {catalog.output} yet. Compute them with 'farmkm run'."
            )
        tables.write(results)

    try:
        count = _keep_current(catalog, folder, TABLES_STAMP, tables.names, write, lambda _: (large, ending))
    except FarmkmError as error:
        return FleetFile(f"The tables in {folder.url} are not up to date. {error}", failed=True)
    return FleetFile(f"Tables of {counted(count, 'farm')}: {folder.url}")


def _keep_current(
    catalog: Catalog,
    folder: Folder,
    stamp_name: str,
    files: list[str],
    write: Callable[[Farms], None],
    also: Callable[[str], object],
) -> int:
    """Write until the stamp says what the stores do. Give the number of farms that have results.

    `also` gives what else the files show of a farm.
    """
    written = None
    for _ in range(_ATTEMPTS):
        stamp = _read_stamp(folder, stamp_name)
        # A catalog that shares no farm with this one is another team's. Any other is an earlier form of it.
        others = [names for names in stamp.get("catalogs", ()) if catalog.farms.keys().isdisjoint(names)]
        farms = {name: _latest(catalog, name) for names in (catalog.farms, *others) for name in names}
        farms = {name: farms[name] for name in sorted(farms) if farms[name] or name in catalog.farms}
        shown = {
            name: f"{farm_fingerprint(one) if isinstance(one, Results) else one} {also(name)}"
            for name, one in farms.items()
        }
        catalogs = sorted([sorted(catalog.farms), *(names for names in others if farms.keys() & names)])
        wanted = {"format": FORMAT, "catalogs": catalogs, "farms": shown}
        if wanted == stamp and (written == wanted or all(folder.size(name) for name in files)):
            return sum(isinstance(one, Results) for one in farms.values())
        if stamp.get("farms"):  # Files that a killed run leaves half renewed must not pass for current.
            folder.write(stamp_name, json.dumps(wanted | {"farms": {}}).encode())
        write(farms)
        folder.write(stamp_name, json.dumps(written := wanted, indent=1).encode())
    raise StorageError(f"Other runs kept changing {folder.url}. The next run brings it up to date.")


def _latest(catalog: Catalog, farm: str) -> Results | FarmkmError | None:
    store = Store.of(catalog.output, farm)
    try:
        commit = store.latest()
    except FarmkmError as error:
        return error
    return Results(farm, store, commit) if commit.number else None


def _read_stamp(folder: Folder, name: str) -> dict[str, Any]:
    """One that is absent or damaged is empty, and the files are then written anew."""
    try:
        stamp = json.loads(folder.read(name))
        if stamp["format"] > FORMAT:
            raise FarmkmError(f"{folder.path(name)} was written by a newer farmkm. Upgrade farmkm.")
        return {**stamp, "catalogs": [[*map(str, names)] for names in stamp["catalogs"]]}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
