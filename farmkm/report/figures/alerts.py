"""The picture of why: an alert's month against the turbine's earlier months and against its peers."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from farmkm.report.changes import Alert, evidence, months_behind
from farmkm.report.figures.canvas import BLUE, GREY, VERMILION, WIND, canvas, legend, literal, month_axis
from farmkm.report.figures.farm import extent
from farmkm.report.rows import Missing
from farmkm.results.reader import Results

_LABELS = {
    "relaxation_rate": "Relaxation rate (1/s)",
    "diffusion": "Diffusion contribution (kW²/s)",
    "jump_contribution": "Jump contribution (kW²/s)",
    "state_share": "Share of the time (%)",
    "stopped_share": "Time stopped in producing wind (%)",
}
_BESIDE_MS = 2
_MOST_LINES = 8
"""More peers than this are shown as a band."""
_NO_ROWS = "The tables hold no estimate of this for the month."


def alert_profile(results: Results, alert: Alert, *, ax: Axes | None = None) -> Axes:
    """The metric of a row of `alerts` against wind speed, or by state. The alert's range is shaded.

    Stops are shown by turbine.
    """
    if alert["metric"] == "stopped_share":
        return _by_turbine(results, alert, ax)
    by_state = alert["metric"] == "state_share"
    with canvas(ax, "State" if by_state else WIND) as ax:
        rows, label = _rows(results, alert, "kW")
        own, now = rows.turbine == alert["turbine"], rows.period == alert["period"]
        if not len(month := rows[own & now]):
            raise Missing(_NO_ROWS)
        earlier = _wide(rows[own & (rows.period < alert["since"])], "x", "period")
        peers = _wide(rows[~own & now], "x", "turbine")
        ax.axvspan(*_range(alert), color="#f1f3f6", lw=0, zorder=0)
        ax.plot(month.x, month.value, "o-", color=VERMILION, ms=3, lw=1.8, zorder=5, label=alert["period"])
        _crowd(ax, earlier, BLUE, f"Before {alert['since']}")
        _crowd(ax, peers, GREY, "Peers")
        shown = pd.concat([_wide(month, "x", "period"), earlier, peers], axis=1).sort_index()
        if by_state:
            ax.set_xticks(shown.index)
            ax.set_ylim(0, None)
        else:
            low, high = _range(alert)
            low, high = (
                max(month.x.min() - 0.25, low - _BESIDE_MS),
                min(month.x.max() + 0.25, high + _BESIDE_MS),
            )
            bottom, top = extent(shown.loc[low:high])
            own_values = 1.08 * month.value[month.x.between(*_range(alert))]
            ax.set(xlim=(low, high), ylim=(min(bottom, own_values.min()), max(top, own_values.max())))
        ax.set_ylabel(label)
        legend(ax)
    return ax


def alert_trend(results: Results, alert: Alert, *, ax: Axes | None = None) -> Axes:
    """The same metric within the alert's range, month by month, for the turbine and its peers."""
    with canvas(ax) as ax:
        rows, label = _rows(results, alert, "%")
        rows = rows[rows.x.between(*_range(alert))]
        if not (rows.turbine == alert["turbine"]).any():
            raise Missing(_NO_ROWS)
        months = months_behind(results, alert)
        trend = _wide(_over_range(rows), "period", "turbine").reindex(months).reset_index(drop=True)
        own = trend.pop(alert["turbine"])
        ax.plot(own, "o-", color=BLUE, ms=4, lw=1.8, zorder=5, label=literal(alert["turbine"]))
        ax.plot(own[-1:], "o", color=VERMILION, ms=8, zorder=6)
        _crowd(ax, trend, GREY, "Peers", marker="o", ms=2.5)
        month_axis(ax, months)
        ax.margins(y=0.12)
        if alert["metric"] != "power_curve":
            ax.set_ylim(0, 1.06 * ax.get_ylim()[1])
        ax.set_ylabel(label)
        legend(ax)
    return ax


def _by_turbine(results: Results, alert: Alert, ax: Axes | None) -> Axes:
    with canvas(ax, _LABELS[alert["metric"]]) as ax:
        rows = evidence(results, alert)
        month = rows[rows.period == alert["period"]].set_index("turbine").value
        if alert["turbine"] not in month:
            raise Missing(_NO_ROWS)
        peers = month.drop(alert["turbine"]).nlargest(_MOST_LINES)
        shown = month[[alert["turbine"], *peers.index]]
        bars = ax.barh(range(len(shown)), shown, 0.6, color=[VERMILION, *[GREY] * len(peers)])
        ax.bar_label(bars, fmt="{:.0f}%", padding=3)
        ax.set_yticks(range(len(shown)), [literal(turbine) for turbine in shown.index])
        ax.set(xlim=(0, 110), ylim=(max(len(shown), 4) - 0.4, -0.6))
        ax.grid(False, axis="y")
    return ax


def _rows(results: Results, alert: Alert, unit: str) -> tuple[pd.DataFrame, str]:
    """Power is shown less a `base` curve, since a loss of 2% is thinner than a line."""
    rows = evidence(results, alert)
    if alert["metric"] != "power_curve":
        return rows, _LABELS[alert["metric"]]
    own = rows.turbine == alert["turbine"]
    if alert["reference"] == "history":
        before = rows[own & (rows.period < alert["since"])]
        base = rows.x.map((before if len(before) else rows[own]).groupby("x").value.median())
        label = f"Power against its earlier curve ({unit})"
    else:
        base = rows.value.where(~own).groupby([rows.period, rows.x]).transform("median")
        label = f"Power against the peers' median ({unit})"
    return rows.assign(base=base, value=rows.value - base).dropna(subset="value"), label


def _over_range(rows: pd.DataFrame) -> pd.DataFrame:
    # The same weights for every month, so that a windier one does not look different.
    weight = rows.groupby("x").samples.transform("sum") + 1
    if "base" in rows:
        above, below = 100 * rows.value * weight, rows.base * weight
    else:
        above, below = rows.value * weight, weight
    sums = rows.assign(above=above, below=below).groupby(["turbine", "period"])[["above", "below"]].sum()
    return (sums.above / sums.below.where(sums.below > 0)).rename("value").reset_index()


def _range(alert: Alert) -> tuple[float, float]:
    if alert["metric"] == "stopped_share":
        return 0, 0
    if alert["metric"] == "state_share":
        return alert["state"] - 0.4, alert["state"] + 0.4
    return alert["wind_from_ms"], alert["wind_to_ms"]


def _wide(rows: pd.DataFrame, along: str, each: str) -> pd.DataFrame:
    return rows.pivot(index=along, columns=each, values="value")


def _crowd(ax: Axes, lines: pd.DataFrame, colour: str, label: str, **style: Any) -> None:
    if len(lines.columns) > _MOST_LINES:
        low, middle, high = (lines.quantile(share, axis=1) for share in (0.1, 0.5, 0.9))
        ax.fill_between(lines.index, low, high, color=colour, alpha=0.22, lw=0)
        ax.plot(lines.index, middle, color=colour, lw=1, label=f"{label} (10 to 90%)", **style)
    elif len(lines.columns):
        ax.plot(lines.index, lines, color=colour, lw=0.9, alpha=0.75, **style)[0].set_label(label)
