"""What a run is asked to do."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from farmkm.analysis.suite import Declared, Suite
from farmkm.catalog import Catalog, Farm
from farmkm.errors import UsageError
from farmkm.results.store import Store
from farmkm.storage import Folder

MONTH_PATTERN = r"^[0-9]{4}-(0[1-9]|1[0-2])$"


@dataclass(frozen=True)
class Backfill:
    """Months `first` to `last`, both included, of the given turbines or of all. None leaves an end open."""

    first: str | None = None
    last: str | None = None
    turbines: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for month in (self.first, self.last):
            if month is not None and not re.fullmatch(MONTH_PATTERN, month):
                raise UsageError(f"'{month}' is not a month. Write it as 2024-01.")
        if self.first and self.last and self.first > self.last:
            raise UsageError(f"The range begins in {self.first}, after its end in {self.last}. Swap them.")

    def covers(self, turbine: str, month: str) -> bool:
        """Whether this turbine-month is to be recomputed."""
        in_range = (self.first or month) <= month <= (self.last or month)
        return in_range and (not self.turbines or turbine in self.turbines)


@dataclass(frozen=True)
class Request:
    """One farm of a catalog, and what to do beyond bringing its results up to date."""

    catalog: Catalog
    farm_name: str
    refit: bool = False
    """Whether to fit the calibration again."""
    backfill: Backfill | None = None
    report: bool = False
    """Whether to bring the HTML report up to date too."""
    allow_loss: bool = False
    """Whether most of the published turbine-months may lose their results."""
    analyses: tuple[Declared, ...] = ()
    """Beyond farmkm's own and those of installed packages."""
    folders: tuple[Folder, Folder] | None = None
    """Of the raw files and of the results, in the place of those that the catalog names."""
    export: bool = False
    """Whether the job ends by bringing all farms' exported tables up to date."""

    @cached_property
    def suite(self) -> Suite:
        """All analyses of the run."""
        return Suite.installed(*self.analyses)

    @property
    def farm(self) -> Farm:
        """The farm's entry in the catalog."""
        return self.catalog.farms[self.farm_name]

    @property
    def scada(self) -> Folder:
        """Where the raw files are."""
        return self.folders[0] if self.folders else Folder(self.farm.scada)

    @property
    def store(self) -> Store:
        """Where the results go."""
        return Store(self.folders[1]) if self.folders else Store.of(self.catalog.output, self.farm_name)


def requests_for(catalog: Catalog, farm: str | None, **options: Any) -> list[Request]:
    """One for `farm`, or one for each farm if it is None."""
    names = list(catalog.farms) if farm is None else [catalog.farm_name(farm)]
    return [Request(catalog, name, **options) for name in names]
