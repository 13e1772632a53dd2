"""Alerts as a reader wants them: one for each departure, however long it lasts, with the data behind it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from farmkm.analysis.uptime import stopped_percent, uptime_of
from farmkm.report.fleet import comparable_curves, free_running
from farmkm.report.rows import calendar, of_type, setting
from farmkm.results.reader import Results
from farmkm.scada.layout import POOLED

Alert = Mapping[str, Any]
"""A row of the `alerts` table."""

_EARLIER_MONTHS, _SOUND_MONTHS = 12, 4
_EVIDENCE = ["turbine", "period", "x", "value", "samples"]


@dataclass(frozen=True, eq=False)
class Changes:
    alerts: pd.DataFrame
    """The last row of each departure. Those that are `open` come first, by priority; then the newest."""
    uncompared: dict[str, tuple[str, str]]
    """The turbines whose last month could not be compared, with that month and the reason."""

    def of(self, turbine: str) -> list[Alert]:
        return self.alerts[self.alerts.turbine == turbine].to_dict("records")


def changes_in(results: Results, turbine: str | None = None) -> Changes:
    """An alert is open until a later month has been compared. The first days of a month do not close it."""
    omissions = results.table("omissions", turbine=turbine)
    omissions = omissions[omissions.analysis == "alerts"]
    reasons = dict(zip(zip(omissions.turbine, omissions.period, strict=True), omissions.reason, strict=True))
    last_compared, uncompared = {}, {}
    for name in [turbine] if turbine else results.turbines:
        months = results.commit.partitions[name]
        compared = [month for month, own in months.items() if own.summary and (name, month) not in reasons]
        last_compared[name] = max(compared, default="")
        if months[max(months)].summary and (reason := reasons.get((name, max(months)))):
            uncompared[name] = (max(months), reason)
    alerts = results.table("alerts", turbine=turbine)
    alerts = alerts.assign(since=alerts.since.fillna(alerts.period), lower=alerts.change < 0)
    alerts = alerts.drop_duplicates(["turbine", "metric", "state", "lower", "since"], keep="last")
    is_open = [row.period >= last_compared[row.turbine] for row in alerts.itertuples()]
    alerts = alerts.assign(open=pd.Series(is_open, alerts.index, bool))
    alerts = alerts.assign(ended=alerts.period.where(~alerts.open, ""))
    return Changes(
        alerts.sort_values(["open", "ended", "priority"], ascending=False, kind="stable"), uncompared
    )


def months_behind(results: Results, alert: Alert) -> list[str]:
    """The months that an alert's picture shows: a year at least, with some from before the departure."""
    months = calendar([min(results.commit.partitions[alert["turbine"]]), alert["period"]])
    before = sum(month < alert["since"] for month in months)
    return months[max(0, min(len(months) - 1 - _EARLIER_MONTHS, before - _SOUND_MONTHS)) :]


def evidence(results: Results, alert: Alert) -> pd.DataFrame:
    """The metric's `value` and `samples`, by `turbine`, `period` and `x`, which is a wind, a state or 0."""
    results = of_type(results, alert["turbine_type"])
    months = [month for month in months_behind(results, alert) if month in results.months]
    rows = pd.concat([_measured(results, alert, month) for month in months], ignore_index=True)
    return rows[rows.turbine != POOLED].dropna(subset="value").sort_values(["turbine", "period", "x"])


def _measured(results: Results, alert: Alert, month: str) -> pd.DataFrame:
    if (metric := alert["metric"]) == "state_share":
        rows = results.table("states", period=month)
        return rows.assign(x=rows.state, value=100 * rows.share_of_time, samples=rows.epochs)[_EVIDENCE]
    if metric == "stopped_share":
        quality, curves = (results.arrow(name, period=month) for name in ("quality", "power_curves"))
        percent = stopped_percent(uptime_of(quality, curves, setting(results, POOLED, "cut_in_ms")))
        return quality.to_pandas().assign(x=0, value=percent, samples=1)[_EVIDENCE]
    if metric == "power_curve":
        rows = comparable_curves(results, alert["method"], month)
    elif metric == "relaxation_rate":
        rows = free_running(results, month).assign(value=lambda points: -points.drift_slope_per_s)
    else:
        rows = results.table("jumps", period=month).query("state == 0 and method == 'cumulant'")
        name = "diffusion_contribution" if metric == "diffusion" else "jump_contribution"
        rows = rows.assign(value=rows[f"{name}_kw2_s"])
    return rows.assign(x=rows.wind_speed_ms)[_EVIDENCE]
