"""The parts of the farm's page that come from the analyses across turbines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from farmkm.report.captioned import Picture, picture
from farmkm.report.charts import neighbours
from farmkm.report.charts.losses import energy_losses, losses_by_turbine, monthly_losses
from farmkm.report.charts.site import incident_map
from farmkm.report.comparisons import (
    event_reasons,
    farm_rows,
    farm_total,
    losses,
    neighbour_changes,
    neighbour_months,
)
from farmkm.report.fleet import latest_month
from farmkm.report.last_days import MONTH, last_days
from farmkm.report.month_table import MonthTable, of_changes
from farmkm.report.rows import Missing, in_order
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_MOST_PICTURED = 12
"""A larger farm's page has no picture of each turbine, which would make it slow to open."""


@dataclass(frozen=True)
class NeighbourSection:
    """`limit_percent` is the median detection limit in `month`."""

    table: MonthTable
    month: str
    limit_percent: float
    days: list[Picture]


@dataclass(frozen=True, eq=False)
class EnergySection:
    """The farm's sums in its last `month` and over all months, and the parts of the latter."""

    month: str
    in_month: pd.Series
    overall: pd.Series
    by_turbine: pd.DataFrame
    by_reason: pd.DataFrame
    by_month: Picture


@dataclass(frozen=True, eq=False)
class WakeSection:
    """`steps` are the rows of `direction_changes`, newest first."""

    leading: list[Picture]
    others: list[Picture]
    north_offset_deg: float
    steps: pd.DataFrame


def map_picture(results: Results) -> Picture:
    """The farm's map with what is open."""
    reading = (
        "A ring marks what is open or worth a look. A sudden loss of power that lasts shows its size in %."
    )
    placed = "North is up." if results.commit.positions else "With coordinates in the catalog, this is a map."
    return picture("Where they stand", f"{reading} {placed}", incident_map, results)


def loss_picture(results: Results, lost: "EnergySection | str") -> Picture:
    """The losses by turbine in the last 30 days, or in the last month if the results have no days."""
    reading = "Beside each bar is its share of all that the turbine could have made in that time."
    if len((days := last_days(results, MONTH)).rows):
        return picture(f"Who lost most in {MONTH} days", reading, losses_by_turbine, days.by_turbine)
    title = "Who lost most" + ("" if isinstance(lost, str) else f" in {lost.month}")
    return picture(title, reading, energy_losses, results)


def neighbour_section(results: Results, alerted: set[tuple[str, str]]) -> NeighbourSection | str:
    """Or the reason why there is none."""
    try:
        changes, limits = neighbour_changes(results), neighbour_months(results, "detection_limit_percent")
    except Missing as reason:
        return str(reason)
    days = [
        picture(turbine, "", neighbours.neighbour_days, results, turbine)
        for turbine in changes.index
        if len(changes) <= _MOST_PICTURED
    ]
    month = latest_month(limits)
    # The first month only sets the scatter. Once there are later ones, it is of no interest.
    shown = limits.notna().any().cummax() | limits.isna().all(axis=None)
    changes, limits = changes.loc[:, shown], limits.loc[:, shown]
    return NeighbourSection(
        of_changes(changes, alerted, limits), month, limits[month].dropna().median(), days
    )


def energy_section(results: Results) -> EnergySection | str:
    """Or the reason why there is none."""
    try:
        last, overall = losses(results), losses(results, POOLED)
    except Missing as reason:
        return str(reason)
    reading = (
        "What the neighbours made at the same moments tells what was lost, or else the turbine's own curve."
    )
    by_month = picture("Month by month", reading, monthly_losses, results)
    by_turbine = overall.sort_values("energy_availability", kind="stable")
    totals = farm_total(last), farm_total(overall)
    return EnergySection(last.period.iloc[0], *totals, by_turbine, event_reasons(results), by_month)


def wake_section(results: Results) -> WakeSection:
    """It leads with the whole farm, and with the turbine that stands in the deepest wakes."""
    steps = results.table("direction_changes", period=POOLED).sort_values("time", ascending=False)
    reading = (
        "Narrow red stripes are wakes. A colour that lasts around the circle is the site or the turbine."
    )
    leading = [picture("Every turbine by direction", reading, neighbours.wake_map, results)]
    if leading[0].reason:
        return WakeSection(leading, [], np.nan, steps)
    rows = farm_rows(results, "wakes")
    depths = rows.groupby("turbine").power_ratio.quantile(0.05)
    reading = "A dip is that neighbour's wake."
    if rows.bearing_deg.notna().any():
        reading += " The dotted line of the same colour is its bearing."
    leading.append(
        picture(
            f"{depths.idxmin()}, in the deepest wakes", reading, neighbours.wakes, results, depths.idxmin()
        )
    )
    others = in_order(list(depths.drop(depths.idxmin()).index)) if len(depths) <= _MOST_PICTURED else []
    pictures = [picture(turbine, "", neighbours.wakes, results, turbine) for turbine in others]
    return WakeSection(leading, pictures, rows.north_offset_deg.max(), steps)
