"""Faults injected into real farms' raw records, and how many the alerts find: the figures of docs/alerts.md.

Each turbine-month from the fifth month on gets each fault once. A run holds several, each turbine's at least
six months apart. It needs `FARMKM_REAL_DATA`.
"""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import farmkm

APART = 6
TurbineMonth = tuple[str, str]


@dataclass(frozen=True)
class RealFarm:
    name: str
    file: str
    columns: dict[str, str]
    rated_power_kw: float

    def rows(self, folder: Path) -> pd.DataFrame:
        """With the standard columns, and each row's `month`."""
        rows = pd.read_csv(folder / self.name / self.file).rename(columns=self.columns)[
            [*self.columns.values()]
        ]
        time = pd.to_datetime(rows.time, utc=True)
        month = time.dt.tz_localize(None).to_numpy().astype("datetime64[M]").astype(str)
        return rows.assign(time=time, turbine=rows.turbine.astype(str), month=month)


_STANDARD = ("turbine", "time", "power", "wind_speed", "pitch", "temperature", "wind_direction")
LA_HAUTE_BORNE = RealFarm(
    "la-haute-borne",
    "la-haute-borne-data-2014-2015.csv.gz",
    dict(
        zip(
            ("Wind_turbine_name", "Date_time", "P_avg", "Ws_avg", "Ba_avg", "Ot_avg", "Wa_avg"),
            _STANDARD,
            strict=True,
        )
    ),
    2050,
)
SDWPF = RealFarm(
    "sdwpf",
    "sdwpf-2020-turbines-1-12.csv.gz",
    dict(zip(("TurbID", "Tmstamp", "Patv", "Wspd", "Pab1", "Etmp", "Wdir_w"), _STANDARD, strict=True)),
    1500,
)
FAULTS = {
    "10% loss": ("power", 0.90),
    "5% loss": ("power", 0.95),
    "3% loss": ("power", 0.97),
    "2% loss": ("power", 0.98),
    "anemometer 2% high": ("wind_speed", 1.02),
}
Alerts = Callable[[RealFarm, pd.DataFrame], pd.DataFrame]


def lower_curves(farm: RealFarm, rows: pd.DataFrame) -> pd.DataFrame:
    """The alerts of a lower curve against the past, with default settings and no coordinates."""
    alerts = farmkm.analyse(rows.drop(columns="month"), rated_power_kw=farm.rated_power_kw).table("alerts")
    return alerts.query("metric == 'power_curve' and change < 0 and reference != 'peers'")


def rounds(rows: pd.DataFrame) -> Iterator[list[TurbineMonth]]:
    """The turbine-months that each run strikes. Between them, they hold each one once."""
    turbines, months = sorted(rows.turbine.unique()), sorted(rows.month.unique())
    fifth = str(pd.Period(months[0]) + 4)
    for turn in range(APART):
        yield [
            (turbine, month)
            for t, turbine in enumerate(turbines)
            for m, month in enumerate(months)
            if month >= fifth and (m + t) % APART == turn
        ]


def injected(rows: pd.DataFrame, struck: list[TurbineMonth], fault: str) -> pd.DataFrame:
    signal, factor = FAULTS[fault]
    hit = pd.MultiIndex.from_frame(rows[["turbine", "month"]]).isin(struck)
    return rows.assign(**{signal: rows[signal].where(~hit, factor * rows[signal])})


def study(farm: RealFarm, rows: pd.DataFrame, fault: str, turns: int = APART) -> dict[str, int]:
    """How many were struck, found and put down to each cause, and the alerts in other turbine-months."""
    counts = dict.fromkeys(("struck", "found", "turbine", "anemometer", "unclear", "others"), 0)
    for struck in list(rounds(rows))[:turns]:
        alerts = lower_curves(farm, injected(rows, struck, fault))
        hit = pd.MultiIndex.from_frame(alerts[["turbine", "period"]]).isin(struck)
        found = {
            "struck": len(struck),
            "found": hit.sum(),
            "others": (~hit).sum(),
            **alerts.cause[hit].value_counts(),
        }
        counts = {name: count + int(found.get(name, 0)) for name, count in counts.items()}
    return counts


def main() -> None:
    if not (folder := os.environ.get("FARMKM_REAL_DATA")):
        print("Set FARMKM_REAL_DATA to the folder that holds la-haute-borne and sdwpf.", file=sys.stderr)
        return
    for farm in (LA_HAUTE_BORNE, SDWPF):
        rows = farm.rows(Path(folder))
        results = farmkm.analyse(rows.drop(columns="month"), rated_power_kw=farm.rated_power_kw)
        limits = results.table("neighbour_comparison").detection_limit_percent
        alerts = results.table("alerts").groupby(["metric", "reference"]).change.agg(lambda x: [*x.round(1)])
        print(
            f"{farm.name}, untouched: {limits.count()} judged, median limit {limits.median():.1f}%\n{alerts}"
        )
        print(pd.DataFrame({fault: study(farm, rows, fault) for fault in FAULTS}).T.to_string(), flush=True)
