"""The farm's page: what to do, the last days' energy, and then its turbines side by side."""

from dataclasses import dataclass

from farmkm import __version__
from farmkm.report import farm_sections as sections
from farmkm.report.alert_months import NEIGHBOURS
from farmkm.report.briefing import briefing_of
from farmkm.report.captioned import Picture, picture
from farmkm.report.captions import POWER_CURVE
from farmkm.report.charts.days import daily_energy
from farmkm.report.charts.fleet import (
    ENERGY_REACH,
    fleet_curves,
    fleet_differences,
    why_no_heat_map,
    why_unranked,
)
from farmkm.report.comparisons import fleets
from farmkm.report.fleet import METHODS, Fleet, misread_months
from farmkm.report.incident_cards import NO_ILLUSTRATORS, Illustrators, attention_in, cards_of
from farmkm.report.markup import render
from farmkm.report.month_table import MonthTable, of_changes, of_coverage
from farmkm.report.rows import of_type, remembering
from farmkm.report.troubles import troubles_in
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_MOST_ILLUSTRATED = 8
"""Further incidents have a line here, and their pictures on the turbine's page."""


@dataclass(frozen=True)
class Group:
    """The turbines of one type."""

    name: str
    fleet: Fleet
    why_unranked: str | None
    why_no_heat_map: str | None
    curves: list[Picture]
    warnings: list[str]
    energy: MonthTable
    coverage: MonthTable


def farm_page(results: Results, illustrators: Illustrators = NO_ILLUSTRATORS) -> bytes:
    """The HTML of `index.html`."""
    results = remembering(results)
    farm = attention_in(results)
    leading = cards_of(results, [*farm.open, *farm.recent], illustrators, _MOST_ILLUSTRATED)
    shown = {card.row["id"] for card in leading}
    earlier = [row for row in farm.rows if row["id"] not in shown and row["status"] == "ended"]
    alerts = results.table("alerts")
    alerted, by_neighbours = (
        set(zip(own.turbine, own.period, strict=True))
        for own in (alerts, alerts[alerts.reference == NEIGHBOURS])
    )
    groups = [_group(of_type(results, kind), kind, fleet, alerted) for kind, fleet in fleets(results).items()]
    lost = sections.energy_section(results)
    briefing = briefing_of(results)
    by_day = picture(
        "Day by day", "What the farm made and lost on each UTC day.", daily_energy, briefing.month.rows
    )
    return render(
        "farm.html",
        results=results,
        version=__version__,
        briefing=briefing,
        recent_energy=[sections.loss_picture(results, lost), *[by_day] * bool(by_day.source)],
        site=[sections.map_picture(results)] if len(results.turbines) > 1 else [],
        misread=misread_months(results),
        farm=farm,
        ongoing=leading[: len(farm.open)],
        recent=leading[len(farm.open) :],
        most_told=_MOST_ILLUSTRATED,
        earlier=cards_of(results, earlier, illustrators, 0),
        troubles=troubles_in(results),
        compared=sections.neighbour_section(results, by_neighbours),
        lost=lost,
        wakes=sections.wake_section(results),
        groups=groups,
        methods=METHODS,
        reach=ENERGY_REACH,
    )


def _group(results: Results, name: str, fleet: Fleet, alerted: set[tuple[str, str]]) -> Group:
    curves = _own_curves(results) if fleet.alone else _fleet_curves(fleet)
    warnings = results.table("quality", turbine=POOLED, period=POOLED).warnings.dropna()
    lines = [line for text in warnings for line in text.splitlines()]
    tables = of_changes(fleet.energy[fleet.months], alerted), of_coverage(fleet.coverage[fleet.months])
    return Group(name, fleet, why_unranked(fleet), why_no_heat_map(fleet), curves, lines, *tables)


def _fleet_curves(fleet: Fleet) -> list[Picture]:
    return [
        picture(
            "All months",
            "Turbines of one type should share one curve, so a line that stands out is worth a look.",
            fleet_curves,
            fleet,
        ),
        picture(
            f"Differences in {fleet.latest}",
            "A line that stays below zero is a loss; a spike in a bin or two is thin data.",
            fleet_differences,
            fleet,
            period=fleet.latest,
        ),
    ]


def _own_curves(results: Results) -> list[Picture]:
    return [
        picture(title, reading, draw, results, results.turbines[0]) for draw, title, reading in POWER_CURVE
    ]
