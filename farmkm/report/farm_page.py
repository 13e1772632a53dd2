"""The farm's page: what needs attention, then each turbine type's fleet side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex

from farmkm import __version__
from farmkm.report import figures
from farmkm.report.captions import POWER_CURVE
from farmkm.report.changes import changes_in
from farmkm.report.figures.farm import (
    ENERGY_REACH,
    coverage_colours,
    energy_colours,
    why_no_heat_map,
    why_unranked,
)
from farmkm.report.fleet import METHODS, Fleet, fleet_of
from farmkm.report.markup import render, span
from farmkm.report.notices import Notice, illustrated
from farmkm.report.pictures import Picture, picture
from farmkm.report.rows import in_order, of_type, types
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED
from farmkm.wording import counted

_MOST_ILLUSTRATED = 4
"""Further alerts have a line here, and their pictures on the turbine's page."""


@dataclass(frozen=True)
class Group:
    """The turbines of one type."""

    name: str
    fleet: Fleet
    why_unranked: str | None
    why_no_heat_map: str | None
    curves: list[Picture]
    warnings: list[str]


def farm_page(results: Results) -> bytes:
    changes = changes_in(results)
    alerts = changes.alerts.to_dict("records")
    notices = [
        illustrated(results, alert) if alert["open"] and place < _MOST_ILLUSTRATED else Notice(alert)
        for place, alert in enumerate(alerts)
    ]
    uncompared: dict[tuple[str, str], list[str]] = {}
    for turbine in in_order(list(changes.uncompared)):
        uncompared.setdefault(changes.uncompared[turbine], []).append(turbine)
    flagged = results.table("alerts")
    return render(
        "farm.html",
        results=results,
        version=__version__,
        notices=[notice for notice in notices if notice.alert["open"]],
        ended=[notice for notice in notices if not notice.alert["open"]],
        flagged=set(zip(flagged.turbine, flagged.period, strict=True)),
        troubles=list(_troubles(results)),
        uncompared=uncompared,
        groups=[_group(of_type(results, kind), kind) for kind in types(results)],
        methods=METHODS,
        reach=ENERGY_REACH,
        energy_style=_Shading(energy_colours()),
        coverage_style=_Shading(coverage_colours()),
    )


def _group(results: Results, name: str) -> Group:
    fleet = fleet_of(results)
    curves = _own_curves(results) if fleet.alone else _fleet_curves(fleet)
    warnings = results.table("quality", turbine=POOLED, period=POOLED).warnings.dropna()
    lines = [line for text in warnings for line in text.splitlines()]
    return Group(name, fleet, why_unranked(fleet), why_no_heat_map(fleet), curves, lines)


def _fleet_curves(fleet: Fleet) -> list[Picture]:
    return [
        picture(
            "All months",
            "Turbines of one type should share one curve, so a line that stands out is worth a look.",
            figures.fleet_curves,
            fleet,
        ),
        picture(
            f"Differences in {fleet.latest}",
            "A line that stays below zero is a loss; a spike in a bin or two is thin data.",
            figures.fleet_differences,
            fleet,
            period=fleet.latest,
        ),
    ]


def _own_curves(results: Results) -> list[Picture]:
    return [
        picture(title, reading, draw, results, results.turbines[0]) for draw, title, reading in POWER_CURVE
    ]


def _troubles(results: Results) -> Iterator[tuple[str, str]]:
    """Turbines whose data is unreadable, unusable or has stopped, and which so can raise no alert."""
    latest = results.months[-1]
    quality = results.table("quality", period=latest)
    unusable = set(quality.turbine[quality.rows_used == 0])
    for turbine in in_order(results.turbines):
        months = results.commit.partitions[turbine]
        if failed := sorted(month for month, own in months.items() if own.error):
            which = failed[0] if len(failed) == 1 else f"{counted(len(failed), 'month')}, {span(failed)},"
            kept = " The last good result is shown." if months[failed[-1]].summary else ""
            yield turbine, f"{which} could not be read.{kept} {months[failed[-1]].error}"
        if latest not in months:
            yield turbine, f"No data after {max(months)}."
        elif turbine in unusable:
            yield turbine, f"No row of {latest} is usable."


@dataclass(frozen=True)
class _Shading:
    """A cell's CSS, in the colours of the matplotlib figure."""

    colours: ScalarMappable

    def __call__(self, value: float) -> str:
        if pd.isna(value):
            return ""
        red, green, blue, _ = self.colours.to_rgba(np.array([value]))[0]
        dark = 0.3 * red + 0.59 * green + 0.11 * blue < 0.5
        return f"background:{to_hex((red, green, blue))}" + ";color:#fff" * bool(dark)
