"""How the power curves of one turbine type compare, month by month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyarrow.compute import field

from farmkm.dynamics.kramers_moyal.increments import BINS
from farmkm.dynamics.operation.free_points import free_points
from farmkm.dynamics.power_curves.binned import BIN_WIDTH_MS
from farmkm.dynamics.power_curves.points import at_bin_centres as slid
from farmkm.report.rows import calendar, in_order, setting
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

METHODS = {
    "langevin": "Langevin",
    "iec": "IEC-style",
    "bin_mean": "Bin mean",
    "max_density": "Most frequent",
    "ito": "Itô",
}
_FEWEST_BINS = 5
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
        return len(self.energy) == 1

    @property
    def latest(self) -> str:
        """The last month in which most turbines can be compared: one that has just begun may be too short."""
        compared = self.energy[self.months].count()
        return compared[compared >= compared.max() / 2].index[-1]

    @property
    def ranked(self) -> pd.DataFrame:
        """`energy`, weakest first."""
        return self.energy.sort_values([self.latest, POOLED], kind="stable")


def fleet_of(results: Results) -> Fleet:
    floor_kw = _PRODUCING * setting(results, POOLED, "rated_power_kw")
    turbines, months = in_order(results.turbines), calendar(results.months)
    # One method for all, since the two differ by more than turbines do.
    found = results.arrow("power_curves").group_by(["method", "turbine", "period"]).aggregate([])
    having = found["method"].to_pandas().value_counts()
    method = "langevin" if 2 * having.get("langevin", 0) > having.get("iec", 0) else "iec"
    curves = comparable_curves(results, method)

    def by_period(values: pd.Series) -> pd.DataFrame:
        return values.unstack("period").reindex(index=turbines, columns=[*months, POOLED]).astype(float)

    quality = results.table("quality").set_index(["turbine", "period"])
    quality = quality[quality.index.get_level_values("turbine") != POOLED]
    energy = by_period(_energy_percent(curves, len(turbines) == 1, floor_kw))
    return Fleet(method, curves, energy, by_period(100 * quality.coverage), months)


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
    """The turbines' curves as the alerts compare them: at the bins' centres, and without curtailment."""
    if method == "langevin":
        return at_bin_centres(free_running(results, period))
    rows = results.arrow("power_curves", period=period)
    return at_bin_centres(rows.filter((field("method") == method) & (field("turbine") != POOLED)).to_pandas())


def free_running(results: Results, period: str | None = None) -> pd.DataFrame:
    """The stable points that are neither curtailment nor stops."""
    wanted = (field("state") == 0) & field("stable") & (field("turbine") != POOLED)
    points = results.arrow("fixed_points", period=period).filter(wanted).to_pandas()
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
