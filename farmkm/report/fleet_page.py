"""The fleet's page: every farm's freshness and energy, and all their open incidents by cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import quote

from farmkm import __version__
from farmkm.report.briefing import Briefing, briefing_of
from farmkm.report.incident_cards import IncidentCard, cards_of
from farmkm.report.markup import render
from farmkm.report.rows import remembering
from farmkm.results.reader import Results


@dataclass(frozen=True)
class FleetEntry:
    """A farm's `results`, or the reason why it has none, and the `folder` of its report if it has one."""

    results: Results | str
    folder: str | None


@dataclass(frozen=True, eq=False)
class _Farm:
    name: str
    base: str | None
    """What the links to its pages begin with."""
    briefing: Briefing


def fleet_page(entries: Mapping[str, FleetEntry]) -> bytes:
    """Make the HTML. The farms come in order of what their open incidents have cost."""
    farms = [
        _Farm(name, entry.folder and f"{quote(entry.folder)}/", briefing_of(remembering(entry.results)))
        for name, entry in entries.items()
        if isinstance(entry.results, Results)
    ]
    ongoing, recent = (_by_cost(farms, which) for which in ("open", "recent"))
    places = {farm: place for place, (farm, _) in [*enumerate(ongoing)][::-1]}
    return render(
        "fleet.html",
        version=__version__,
        farms=sorted(farms, key=lambda farm: places.get(farm, len(ongoing))),
        absent={name: entry.results for name, entry in entries.items() if isinstance(entry.results, str)},
        ongoing=ongoing,
        recent=recent,
    )


def _by_cost(farms: list[_Farm], which: str) -> list[tuple[_Farm, IncidentCard]]:
    """Money orders them only if all that lost energy have a price in one currency. Otherwise energy does."""
    cards = [
        (farm, card)
        for farm in farms
        for card in cards_of(farm.briefing.farm.results, getattr(farm.briefing.farm, which), {}, 0)
    ]
    prices = {(card.row["cost"] is None, card.row["currency"]) for _, card in cards if card.row["energy_mwh"]}
    column = "cost" if len(prices) == 1 and not prices.pop()[0] else "energy_mwh"
    return sorted(cards, key=lambda pair: (pair[1].quiet, -abs(pair[1].row[column] or 0)))
