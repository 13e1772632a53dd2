"""What the analyses across turbines found, in the shapes that the farm's page and figures need."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from farmkm.errors import UsageError, did_you_mean
from farmkm.report.fleet import Fleet, by_period, fleet_of, latest_month, misread_months
from farmkm.report.last_days import LOSSES, with_all_ice
from farmkm.report.rows import (
    PREDATED,
    Missing,
    calendar,
    in_order,
    of_turbines,
    of_type,
    predates,
    remembered,
    types,
)
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

_IN_ICE = "stopped_in_ice_mwh"
_OF_MONTHS = ["stopped_mwh", "curtailed_mwh", "no_data_mwh"]
"""The losses that `energy_losses` has. The others come from `turbine_days`."""


@dataclass(frozen=True, eq=False)
class Performance:
    """One number for each turbine, in percent: NaN where it has none."""

    month: str
    percent: pd.Series
    by_neighbours: bool
    """Otherwise it is the energy of its curve against the median curve of its type."""


def farm_rows(results: Results, table: str, turbine: str | None = None) -> pd.DataFrame:
    """A farm analysis's rows of one turbine, or of all. Raises `Missing` if there are none."""
    rows = remembered(results, (table, turbine), lambda: results.table(table, turbine=turbine))
    if len(rows := rows[rows.turbine != POOLED]):
        return rows
    if predates(results):
        raise Missing(PREDATED)
    omissions = remembered(
        results, ("omissions", turbine), lambda: results.table("omissions", turbine=turbine)
    )
    analysis = {"neighbour_days": "neighbour_comparison"}.get(table, table)
    if len(own := omissions[omissions.analysis == analysis]):
        raise Missing(own.reason[own.period == own.period.max()].mode().iloc[0])
    alone = len(results.commit.partitions) == 1
    raise Missing("It takes two turbines." if alone else "There are too few 10-minute records for this.")


def fleets(results: Results) -> dict[str, Fleet]:
    """By turbine type."""
    return remembered(results, "fleets", lambda: {t: fleet_of(of_type(results, t)) for t in types(results)})


def neighbour_months(results: Results, column: str) -> pd.DataFrame:
    """A column of `neighbour_comparison` by turbine and month, from the first month that has a value."""
    rows = farm_rows(results, "neighbour_comparison")
    months = calendar([rows.period.min(), results.months[-1]])
    return by_period(results, rows.set_index(["turbine", "period"])[column], months)


def neighbour_changes(results: Results) -> pd.DataFrame:
    """Give each month's change against the neighbours. With a faulty anemometer, that of power alone."""
    changes, power = (neighbour_months(results, name) for name in ("change_percent", "power_change_percent"))
    return changes.mask(misread_months(results).reindex_like(changes).eq(True), power)


def performance(results: Results, month: str | None = None) -> Performance:
    """By the neighbours if they could judge, and otherwise by the curves. By default in the last month."""
    if month is not None and month not in results.months:
        raise UsageError(f"The results have no month '{month}'. {did_you_mean(month, results.months)}")
    with suppress(Missing):
        changes = neighbour_changes(results)
        if changes.count().get(judged := month or latest_month(changes)):
            return Performance(judged, changes[judged], True)
    # A lone turbine's figure is against its own curve, which cannot share a scale with the others.
    curves = [fleet.energy for fleet in fleets(results).values() if not fleet.alone]
    energy = pd.concat(curves or [pd.DataFrame()])
    energy = energy.reindex(index=in_order(results.turbines), columns=results.months).astype(float)
    month = month or latest_month(energy)
    return Performance(month, energy[month], False)


def monthly_energies(results: Results, turbine: str | None = None) -> pd.DataFrame:
    """Give the rows of `energy_losses` with the other `LOSSES`, from `turbine_days`. Stops in ice are ice."""
    rows, further = (
        farm_rows(results, "energy_losses", turbine),
        ["underperformance_mwh", "icing_mwh", _IN_ICE],
    )
    days = remembered(
        results, ("turbine_days", turbine), lambda: results.table("turbine_days", turbine=turbine)
    )
    days = with_all_ice(days)[["turbine", "period", *further]]
    sums = pd.concat([days, days.assign(period=POOLED)]).groupby(["turbine", "period"]).sum(min_count=1)
    rows = rows.join(sums, on=["turbine", "period"])
    return rows.assign(stopped_mwh=rows.stopped_mwh - rows[_IN_ICE].fillna(0))


def losses(results: Results, period: str | None = None) -> pd.DataFrame:
    """Give one period's `monthly_energies`, by default the last's, by turbine and with `potential_mwh`."""
    rows = monthly_energies(results)
    period = period or rows.period[rows.period != POOLED].max()
    if period not in (known := [*results.months, POOLED]):
        raise UsageError(f"The results have no period '{period}'. {did_you_mean(period, known)}")
    if not len(rows := rows[rows.period == period].drop_duplicates("turbine", keep="last")):
        raise Missing(f"There are no 10-minute records in {period}.")
    rows = rows.set_index("turbine").loc[in_order(list(rows.turbine))]
    return rows.assign(potential_mwh=rows[["produced_mwh", *LOSSES]].sum(axis=1))


def farm_total(rows: pd.DataFrame) -> pd.Series:
    """The sum of rows from `losses`, with the two availabilities of the whole."""
    total = rows[["produced_mwh", "potential_mwh", *LOSSES, "hours", "stopped_hours"]].sum(min_count=1)
    hours, producible = (
        total.hours or float("nan"),
        total.produced_mwh + total.stopped_mwh + rows[_IN_ICE].sum(),
    )
    total["time_availability"] = 1 - total.stopped_hours / hours
    total["energy_availability"] = total.produced_mwh / producible if producible > 0 else float("nan")
    return total


def event_reasons(results: Results) -> pd.DataFrame:
    """`event_losses` of all turbines and months by reason, the dearest first."""
    rows = of_turbines(results, "event_losses", [POOLED])
    lost = [*_OF_MONTHS, "other_mwh"]
    sums = rows.groupby("reason")[["hours", "produced_mwh", *lost]].sum(min_count=1)
    return sums.assign(lost_mwh=sums[lost].sum(axis=1)).sort_values("lost_mwh", ascending=False)
