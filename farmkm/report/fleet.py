"""How the power curves of one turbine type compare, month by month."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from farmkm.dynamics.kramers_moyal.increments import BINS
from farmkm.dynamics.operation.free_points import free_points
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.power_curves.points import at_bin_centres as slid
from farmkm.report.rows import calendar, in_order, of_turbines, remembered, setting
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

METHODS = {
    "steady": "Steady",
    "langevin": "Langevin",
    "iec": "IEC-style",
    "iec_normalised": "Normalised IEC",
    "bin_mean": "Bin mean",
    "max_density": "Most frequent",
    "ito": "Itô",
}
_FEWEST_BINS = 5
_BRIEF = timedelta(days=3)
"""An anemometer that is wrong for less than this, as in a frost, hardly moves a month's curve."""
_PRODUCING = 0.02
"""Below this share of rated power a ratio of two curves is noise."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """Frames have a row per turbine, and a column per period."""

    method: str
    curves: pd.DataFrame
    """A row per turbine, period and wind bin, with `value`: the power at the bin's centre."""
    energy: pd.DataFrame
    """Percent above the median curve of the period; for a lone turbine, above its own curve of all months."""
    coverage: pd.DataFrame
    """Percent of the calendar time that was analysed."""
    months: list[str]

    @property
    def alone(self) -> bool:
        """Whether the type has a single turbine."""
        return len(self.energy) == 1

    @cached_property
    def latest(self) -> str:
        """The last month in which most turbines can be compared."""
        return latest_month(self.energy[self.months])

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """`energy`, weakest first."""
        return self.energy.sort_values([self.latest, POOLED], kind="stable")


def fleet_of(results: Results) -> Fleet:
    """Of results with one turbine type."""
    floor_kw = _PRODUCING * setting(results, POOLED, "rated_power_kw")
    months, method = calendar(results.months), fleet_method(results)
    periods = [*months, POOLED]
    curves = curves_in(results, method, periods)
    energy = _energy_percent(curves, len(results.turbines) == 1, floor_kw)
    coverage = 100 * of_turbines(results, "quality", periods).set_index(["turbine", "period"]).coverage
    energy, coverage = (by_period(results, values, periods) for values in (energy, coverage))
    return Fleet(method, curves, energy.mask(misread_months(results)), coverage, months)


def misread_months(results: Results) -> pd.DataFrame:
    """Mark by turbine and period the curves that rest on a faulty anemometer, and so say nothing of energy.

    The period `all` is marked with the last month.
    """

    def find() -> pd.DataFrame:
        marks = pd.DataFrame(False, in_order(results.turbines), [*calendar(results.months), POOLED])
        for alert in results.table("alerts").query("cause == 'anemometer'").itertuples():
            marks.loc[marks.index == alert.turbine, marks.columns == alert.period] = True
        for row in results.arrow("incidents").to_pylist():
            if row["signal"] == "wind_speed" and not (row["end"] and row["end"] - row["onset"] < _BRIEF):
                last = f"{row['end']:%Y-%m}" if row["end"] else max(results.months)
                months = (marks.columns >= f"{row['onset']:%Y-%m}") & (marks.columns <= last)
                marks.loc[marks.index == row["turbine"], months] = True
        return marks.assign(**{POOLED: marks[max(results.months)]})

    return remembered(results, "misread", find)


def fleet_method(results: Results) -> str:
    """The method that most turbines prefer. It serves for all, since methods differ more than turbines."""
    rows = of_turbines(results, "power_curves", [POOLED]).drop_duplicates(["turbine", "method"])
    if len(preferred := rows.method[rows.preferred.eq(True)]):
        return preferred.mode().iloc[0]
    # Format 1 marks no method.
    return "langevin" if 2 * (rows.method == "langevin").sum() > (rows.method == "iec").sum() else "iec"


def by_period(results: Results, values: pd.Series, periods: list[str]) -> pd.DataFrame:
    """Values by turbine and period, as a frame with a row for each turbine and a column for each period."""
    return values.unstack("period").reindex(index=in_order(results.turbines), columns=periods).astype(float)


def latest_month(values: pd.DataFrame) -> str:
    """The last column in which most rows have a value: a month that has just begun may be too short."""
    known = values.count()
    return known[known >= known.max() / 2].index[-1]


def at_bin_centres(curves: pd.DataFrame) -> pd.DataFrame:
    """Adds `value`. Where a curve is steep, 0.05 m/s between two bins' mean winds would pass for 2%."""
    curves = curves.dropna(subset=["power_kw", "mean_wind_speed_ms"])
    curves = curves.sort_values(["turbine", "period", "wind_speed_ms"])
    at = (
        curves.groupby(["turbine", "period"]).ngroup().to_numpy(int),
        np.rint(curves.wind_speed_ms / BIN_WIDTH_MS).to_numpy(int),
    )
    mean_wind, power = np.full((2, at[0].max(initial=0) + 1, BINS), np.nan)
    mean_wind[at], power[at] = curves.mean_wind_speed_ms, curves.power_kw
    centred = slid(BIN_WIDTH_MS * np.arange(BINS), mean_wind, power)
    return curves.assign(value=centred[at]).dropna(subset="value")


def comparable_curves(results: Results, method: str, period: str | None = None) -> pd.DataFrame:
    """Like `curves_in`, for one period or for all of them."""
    return curves_in(results, method, [period] if period else [*results.months, POOLED])


def curves_in(results: Results, method: str, periods: list[str]) -> pd.DataFrame:
    """The turbines' curves as the alerts compare them: at the bins' centres, and without curtailment."""
    if method == "langevin":
        return at_bin_centres(free_running(results, periods))
    return at_bin_centres(of_turbines(results, "power_curves", periods, method=method))


def free_running(results: Results, period: str | list[str] | None = None) -> pd.DataFrame:
    """The stable points that are neither curtailment nor stops, in one period, several or all."""
    periods = [*results.months, POOLED] if period is None else [period] if isinstance(period, str) else period
    points = of_turbines(results, "fixed_points", periods, state=0, stable=True)
    curve = points.groupby(["turbine", "period"]).ngroup().to_numpy(int)
    wind, power, samples = points[["wind_speed_ms", "power_kw", "samples"]].to_numpy(float).T
    return points.iloc[free_points(curve, wind, power, samples, setting(results, POOLED, "rated_power_kw"))]


def _energy_percent(curves: pd.DataFrame, alone: bool, floor_kw: float) -> pd.Series:
    bins = curves.groupby(["period", "wind_speed_ms"])
    if alone:
        overall = curves[curves.period == POOLED].set_index("wind_speed_ms").value
        reference = curves.wind_speed_ms.map(overall).where(curves.period != POOLED)
    else:
        reference = bins.value.transform("median").where(bins.value.transform("count") > 1)
    rows = curves.assign(reference=reference, weight=bins.samples.transform("sum"))
    rows = rows[rows.reference >= floor_kw]
    gap = rows.value - rows.reference
    own = rows.assign(gained=gap * rows.weight, expected=rows.reference * rows.weight).groupby(
        ["turbine", "period"]
    )
    return (100 * own.gained.sum() / own.expected.sum()).where(own.size() >= _FEWEST_BINS, np.nan)
