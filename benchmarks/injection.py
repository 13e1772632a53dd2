"""Faults put into real farms' raw records, and what the nights tell of them, for docs/incidents.md.

A fault begins on any day from the fifth month on. It is found if its turbine gets a `performance` incident
after it begins, which the untouched farm lacks. It needs `FARMKM_REAL_DATA`, and takes about ten minutes.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.replay import FOR_GOOD, Replay, Scaled
from farmkm.analysis.farm.month import SiteChange
from farmkm.incidents.change_effects import CHANGE_EFFECTS
from farmkm.incidents.trends import trends_in

TRIALS, DAY = 48, pd.Timedelta(days=1)
KINDS = ("performance", "icing", "sensor", "stop", "decline", "operating_curve")


@dataclass(frozen=True)
class RealFarm:
    name: str
    file: str
    columns: dict[str, str]
    rated_power_kw: float
    real: tuple[tuple[str | None, str, str], ...] = ()
    """The turbines and days in which no trial begins, since something real was wrong."""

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
    (("R80790", "2014-10-01", "2014-12-31"), (None, "2014-12-27", "2015-01-03")),
)
SDWPF = RealFarm(
    "sdwpf",
    "sdwpf-2020-turbines-1-12.csv.gz",
    dict(zip(("TurbID", "Tmstamp", "Patv", "Wspd", "Pab1", "Etmp", "Wdir_w"), _STANDARD, strict=True)),
    1500,
)


@dataclass(frozen=True)
class Shape:
    """`days` is None for a fault that lasts, and 0 for one that fills a calendar month."""

    factor: float
    days: int | None
    followed_days: int
    signal: str = "power"
    whole_farm: bool = False


SHAPES = {
    "5% for good": Shape(0.95, None, 9999),
    "10% for good": Shape(0.9, None, 30),
    "40% for four days": Shape(0.6, 4, 20),
    "10% for 40 days": Shape(0.9, 40, 85),
    "20% on all turbines": Shape(0.8, None, 14, whole_farm=True),
    "10% for a month": Shape(0.9, 0, 0),
    "5% for a month": Shape(0.95, 0, 0),
    "3% for a month": Shape(0.97, 0, 0),
    "anemometer 2% high for a month": Shape(1.02, 0, 0, "wind_speed"),
}
CHANGES_OF_NOTHING = (("2015-01", 12, 12), ("2015-07", 12, 3), ("2015-04", 3, 3))
OTHER_CHANGES = (("2014-07", 6, 6), ("2015-10", 9, 3), ("2015-08", 4, 4))


def faults(farm: RealFarm, replay: Replay, shape: Shape, count: int | None, seed: int) -> Iterator[Scaled]:
    """They take the turbines in turn, and begin on days that are drawn at random from those with data.

    With no `count`, a fault that fills a month is put into every turbine-month.
    """
    rng, fifth = np.random.default_rng(seed), str(pd.Period(replay.months[0]) + 4)
    logged = (rows.time.dt.floor("D") for (_, month), rows in replay.rows.items() if month >= fifth)
    days = pd.DatetimeIndex(pd.concat(logged).unique()).sort_values()
    if shape.days == 0:
        days = (days - pd.to_timedelta(days.day - 1, "D")).unique()
    else:
        days = days[days <= days[-1] - (30 + (shape.days or 0)) * DAY]
    everywhere = shape.days == 0 and not count
    for trial in range(len(replay.turbines) if everywhere else count or TRIALS):
        turbine, starts = None if shape.whole_farm else replay.turbines[trial % len(replay.turbines)], days
        for whose, first, last in farm.real:
            if whose in (None, turbine):
                starts = starts[(starts < first) | (starts > last)]
        for start in starts if everywhere else [starts[rng.integers(len(starts))]]:
            end = FOR_GOOD if shape.days is None else start + (shape.days * DAY or pd.offsets.MonthBegin())
            yield Scaled(turbine, start, end, shape.factor, shape.signal)


def trials(
    farm: RealFarm, replay: Replay, shape: Shape, count: int | None = None, seed: int = 1
) -> pd.DataFrame:
    """One row for each fault, with the first incident that it has raised."""
    untouched, rows = set(replay.incidents().id), []
    for fault in faults(farm, replay, shape, count, seed):
        incidents = replay.incidents((fault,), f"{fault.start + shape.followed_days * DAY:%Y-%m}")
        new = incidents[
            (incidents.kind == "performance")
            & (incidents.raised > fault.start)
            & ~incidents.id.isin(untouched)
        ]
        own = new[new.turbine == (fault.turbine or "all")].sort_values("raised")
        struck = pd.concat(
            rows for (turbine, _), rows in replay.rows.items() if fault.turbine in (turbine, None)
        )
        lost_mwh = (
            (struck.power - fault.applied(struck).power).sum()
            * struck.time.diff().median()
            / pd.Timedelta("1000h")
        )
        row = {"start": fault.start, "true_end": fault.end, "true_mwh": -lost_mwh, "incidents": len(new)}
        rows.append(row | (own.iloc[0].to_dict() if len(own) else {}))
    rows = pd.DataFrame(rows).reindex(columns=[*row, *incidents])
    return rows.assign(days=((pd.to_datetime(rows.raised, utc=True) - rows.start) / DAY).fillna(np.inf))


def summary(rows: pd.DataFrame, shape: Shape) -> dict[str, float]:
    found = rows[rows.days <= (14 if shape.whole_farm else 31 if shape.days == 0 else 30)]
    figures = {"trials": len(rows), "found": len(found), "median days": rows.days.median()}
    figures |= {cause: (found.cause == cause).sum() for cause in ("turbine", "anemometer", "unclear")}
    if shape.days:
        figures["end within a week"] = (
            (pd.to_datetime(found.end, utc=True) - found.true_end).abs() <= 7 * DAY
        ).sum()
        figures["energy within a quarter"] = ((found.energy_mwh / found.true_mwh - 1).abs() <= 0.25).sum()
    elif shape.whole_farm:
        figures["the only one"] = (found.incidents == 1).sum()
    elif shape.days is None:
        figures["still open"] = (found.status == "open").sum()
    return figures


def declines(replay: Replay) -> pd.DataFrame:
    """Each turbine in turn declines by 3% a year from the fifth month on."""
    start, rows = pd.Timestamp(replay.months[4], tz="UTC"), {}
    before = trends_in(replay.site(), replay.memories()["trends"])
    for turbine in replay.turbines:
        fault = (Scaled(turbine, start, factor=0.97, yearly=True),)
        memories = replay.memories(fault)
        rate, incidents = (
            trends_in(replay.site(), memories["trends"])[turbine].rate,
            replay.incidents_in(memories),
        )
        kinds = incidents.kind[(incidents.turbine == turbine) & (incidents.status == "open")].tolist()
        rows[turbine] = {
            "untouched": 100 * before[turbine].rate,
            "moved": 100 * (rate - before[turbine].rate),
            "open": kinds,
        }
    return pd.DataFrame(rows).T


def change_effects(
    farm: RealFarm, rows: pd.DataFrame, date: str, before: int, after: int
) -> Iterator[dict[str, object]]:
    """A change of nothing on each turbine, and one that adds 3% below rated power."""
    first, last, start = (
        str(pd.Period(date) - before),
        str(pd.Period(date) + after - 1),
        pd.Timestamp(date, tz="UTC"),
    )
    replay = Replay(rows[rows.month.between(first, last)], farm.rated_power_kw, (CHANGE_EFFECTS.name,))
    for n, turbine in enumerate(replay.turbines):
        changes = (SiteChange(start.value // DAY.value, "Trial", (n,)),)
        gain = Scaled(turbine, start, factor=1.03, most=farm.rated_power_kw)
        nothing, gained = (
            next(
                CHANGE_EFFECTS.conclude(
                    replay.site(changes), replay.memories(put_in, changes=changes)[CHANGE_EFFECTS.name]
                )
            )[1]
            for put_in in ((), (gain,))
        )
        since = rows[(rows.turbine == turbine) & rows.month.between(date, last)]
        effect = nothing["energy_change_percent"]
        yield {
            "date": date,
            "turbine": turbine,
            "effect": effect,
            "margin": nothing["change_high"] - effect,
            "moved": gained["energy_change_percent"] - effect,
            "added": 100 * (gain.applied(since).power.sum() / since.power.sum() - 1),
        }


def main() -> None:
    if not (folder := os.environ.get("FARMKM_REAL_DATA")):
        print("Set FARMKM_REAL_DATA to the folder that holds la-haute-borne and sdwpf.", file=sys.stderr)
        return
    for farm, names in ((LA_HAUTE_BORNE, [*SHAPES]), (SDWPF, ["10% for a month", "5% for a month"])):
        rows = farm.rows(Path(folder))
        replay = Replay(rows, farm.rated_power_kw, KINDS)
        untouched = replay.incidents().query("kind == 'performance'").drop(columns=["id", "details", "part"])
        print(f"{farm.name}, untouched:\n{untouched.to_string()}")
        for name in names:
            print(name, summary(trials(farm, replay, SHAPES[name]), SHAPES[name]), flush=True)
        if farm is LA_HAUTE_BORNE:
            print(declines(replay).to_string())
            for dates in (CHANGES_OF_NOTHING, OTHER_CHANGES):
                effects = pd.DataFrame([row for trial in dates for row in change_effects(farm, rows, *trial)])
                holding, rms = (
                    (effects.effect.abs() <= effects.margin).sum(),
                    np.sqrt((effects.effect**2).mean()),
                )
                print(
                    f"{effects.round(2).to_string()}\nRMS {rms:.2f}, {holding} "
                    f"hold 0, margin {effects.margin.mean():.2f}"
                )
