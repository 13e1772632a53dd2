"""Where the energy went in the last days of the data, whatever month they fall in."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from farmkm.report.incident_cards import attention_in
from farmkm.report.rows import remembered
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

WEEK, MONTH = 7, 30
LOSSES = {
    "stopped_mwh": "Stops",
    "curtailed_mwh": "Curtailment",
    "no_data_mwh": "No data",
    "underperformance_mwh": "Underperformance",
    "icing_mwh": "Ice",
}
"""The columns of `turbine_days` that hold energy which was not produced, or not recorded."""


def with_all_ice(days: pd.DataFrame) -> pd.DataFrame:
    """Move what was lost standing in ice from the stops to the ice, as the incidents have it."""
    in_ice = (days.stopped_mwh * days.ice_share_of_stops).fillna(0)
    return days.assign(
        stopped_mwh=days.stopped_mwh - in_ice, icing_mwh=days.icing_mwh + in_ice, stopped_in_ice_mwh=in_ice
    )


@dataclass(frozen=True, eq=False)
class LastDays:
    """The rows of `turbine_days` in the last `count` UTC days of the data, without the farm's totals."""

    count: int
    rows: pd.DataFrame

    @classmethod
    def among(cls, days: pd.DataFrame, count: int) -> "LastDays":
        """Choose the last days among these rows."""
        recent = days.day > days.day.max() - pd.Timedelta(days=count)
        return cls(count, days[recent & (days.turbine != POOLED)])

    @property
    def span(self) -> str:
        """The first and the last day that have a row."""
        return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in self.rows.day.agg(["min", "max"])))

    @cached_property
    def with_data(self) -> int:
        """Count the days on which any turbine has a record."""
        return self.rows.day[self.rows.produced_mwh.notna()].nunique()

    @cached_property
    def by_turbine(self) -> pd.DataFrame:
        """Each turbine's energies, and their sum as `potential_mwh`."""
        sums = with_all_ice(self.rows).groupby("turbine")[["produced_mwh", *LOSSES]].sum(min_count=1)
        return sums.assign(potential_mwh=sums.sum(axis=1))

    @cached_property
    def total(self) -> pd.Series:
        """The same for all turbines together, with `lost_mwh` and the `energy_availability`."""
        total = self.by_turbine.sum(min_count=1)
        total["lost_mwh"] = total[[*LOSSES]].drop("no_data_mwh").sum(min_count=1)
        producible = total.produced_mwh + self.rows.stopped_mwh.sum()
        total["energy_availability"] = total.produced_mwh / producible if producible > 0 else float("nan")
        return total


def last_days(results: Results, count: int) -> LastDays:
    """Read only the months that the farm's last days can lie in."""

    def read() -> pd.DataFrame:
        months = [month for month in results.months if month <= attention_in(results).month][-3:]
        parts = [results.table("turbine_days", period=month) for month in months]
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    return LastDays.among(remembered(results, "last days", read), count)
