"""What a run is asked to do, and what it finds before it opens any data file."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from farmkm.analysis.settings import Settings
from farmkm.catalog import Catalog, Farm
from farmkm.errors import DataError, UsageError, did_you_mean
from farmkm.pipeline.loss_guard import refuse_great_loss
from farmkm.results.commit import Commit, Piece
from farmkm.results.store import Store
from farmkm.scada.events import Events, load_events
from farmkm.scada.layout import Listing, TurbineMonth, list_scada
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
        in_range = (self.first or month) <= month <= (self.last or month)
        return in_range and (not self.turbines or turbine in self.turbines)


@dataclass(frozen=True)
class Request:
    catalog: Catalog
    farm_name: str
    refit: bool = False
    backfill: Backfill | None = None
    report: bool = False
    """Whether to bring the HTML report up to date too."""
    allow_loss: bool = False
    """Whether most of the published turbine-months may lose their results."""

    @property
    def farm(self) -> Farm:
        return self.catalog.farms[self.farm_name]

    @property
    def scada(self) -> Folder:
        return Folder(self.farm.scada)

    @property
    def store(self) -> Store:
        return Store.of(self.catalog.output, self.farm_name)


def requests_for(catalog: Catalog, farm: str | None, **options: Any) -> list[Request]:
    """One for `farm`, or one for each farm if it is None."""
    names = list(catalog.farms) if farm is None else [catalog.farm_name(farm)]
    return [Request(catalog, name, **options) for name in names]


@dataclass(frozen=True, eq=False)
class Survey:
    request: Request
    base: Commit
    """The commit that this run builds on."""
    listing: Listing
    events: Events

    @cached_property
    def by_type(self) -> dict[str, list[TurbineMonth]]:
        types = {turbine: self.request.farm.type_of(turbine) for turbine in self.listing.turbines}
        found: dict[str, list[TurbineMonth]] = {}
        for turbine_month in self.listing.turbine_months:
            found.setdefault(types[turbine_month.turbine], []).append(turbine_month)
        return found

    @cached_property
    def settings(self) -> dict[str, Settings]:
        return {kind: Settings.of(self.request.farm, kind) for kind in self.by_type}

    @property
    def reusable_pieces(self) -> dict[str, Piece]:
        """A backfill of everything trusts no stored table or sum, so it mends a damaged store."""
        backfill, listed = self.request.backfill, self.listing.turbine_months
        whole = backfill and all(backfill.covers(each.turbine, each.month) for each in listed)
        return {} if whole else self.base.pieces


def survey(request: Request) -> Survey:
    # The commit first: a listing older than it would take another writer's new months for deleted ones.
    base = request.store.latest()
    listing = list_scada(request.scada)
    if not listing.turbine_months:
        stray = f" Files such as {listing.strays[0]} lie outside that layout." if listing.strays else ""
        raise DataError(
            f"{request.scada.url} holds no turbine=<id>/year=<yyyy>/month=<mm>/*.parquet.{stray} Check the "
            "catalog's scada path, or bring data in with 'farmkm ingest'."
            + " The published results were left as they are."
            * bool(base.number)
        )
    if request.backfill:
        _check_range(request.backfill, listing, request.scada.url)
    if not request.allow_loss:
        refuse_great_loss(
            base, _remaining(request, base, listing), f"{request.scada.url} no longer has them."
        )
    return Survey(request, base, listing, load_events(request.farm))


def _remaining(request: Request, base: Commit, listing: Listing) -> set[tuple[str, str]]:
    untouched = [
        key for key in base.turbine_months() if request.backfill and not request.backfill.covers(*key)
    ]
    return {*untouched, *((each.turbine, each.month) for each in listing.turbine_months)}


def _check_range(backfill: Backfill, listing: Listing, source: str) -> None:
    for unknown in set(backfill.turbines).difference(listing.turbines):
        raise UsageError(f"{source} has no turbine '{unknown}'. {did_you_mean(unknown, listing.turbines)}")
    if not any(backfill.covers(each.turbine, each.month) for each in listing.turbine_months):
        months = sorted(turbine_month.month for turbine_month in listing.turbine_months)
        raise UsageError(
            f"{source} has no data in that range. Its months run from {months[0]} to {months[-1]}."
        )
