"""One table, written in a dialect that is drawn at random. The property tests and the fuzzer share it."""

import csv
import gzip
import io

import numpy as np
import pandas as pd

ZONE = "Europe/Berlin"
_NAMES = {
    "time": ["time", "Timestamp", "Date and time", "Zeitstempel", "DATETIME", "Fecha y hora"],
    "turbine": ["turbine", "WTG", "Anlage", "Turbine name", "asset_id", "Éolienne"],
    "power": ["power", "Active power", "P_avg", "Wirkleistung", "ActivePowerMean", "Potencia activa"],
    "wind_speed": ["wind_speed", "Wind speed", "Ws_avg", "Windgeschwindigkeit", "WINDSPEEDAVG"],
}
_UNITS = {
    "power": {"kW": 1, "MW": 1e-3, "W": 1e3, "kWh": 1 / 6, "%": 1 / 20},
    "wind_speed": {"m/s": 1, "km/h": 3.6, "mph": 1 / 0.44704},
}
_CLOCKS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"),
    *("%d %m %Y %H:%M", "%Y%m%d%H%M", "%d-%b-%Y %H:%M:%S.000", "epoch", "days", "two", "five"),
]


def clean_table():
    """Two turbines, through the hour that autumn repeats."""
    times = pd.date_range("2024-10-26 20:00", periods=60, freq="10min", tz="UTC", unit="us")
    wind = np.random.default_rng(4).uniform(4, 17, 120).round(2)
    power = (2000 * np.minimum(wind / 12, 1) ** 3).round(1)
    turbines = np.repeat(["7", "Süd 3"], 60)
    return pd.DataFrame(
        {"time": times.append(times), "turbine": turbines, "power": power, "wind_speed": wind}
    )


def in_random_dialect(random):
    """The bytes of an export of `clean_table`, whose times are in `ZONE`. `random` is a `random.Random`."""
    rows = clean_table().sort_values(random.choice([["turbine", "time"], ["time", "turbine"]]))
    rows = rows[:: random.choice([1, -1])]
    decimal = random.choice(".,")
    columns = _times(rows.time, random, decimal)
    spellings = {"7": ["7", "7.0"], "Süd 3": ["Süd 3", "Süd\xa03"]}
    columns[random.choice(_NAMES["turbine"])] = [random.choice(spellings[one]) for one in rows.turbine]
    for signal, units in _UNITS.items():
        unit = random.choice(list(units))
        name = random.choice(["{} ({})", "{} [{}]", "{}[{}]"]).format(random.choice(_NAMES[signal]), unit)
        columns[name] = [f"{value * units[unit]:.8f}".replace(".", decimal) for value in rows[signal]]
    for decoy in random.sample(["Power max", "Reactive power", "Wind speed min", "Remark"], 2):
        columns[decoy] = ["1"] * len(rows)
    names = random.sample(list(columns), len(columns))
    text = io.StringIO(newline="")
    writer = csv.writer(
        text,
        delimiter=random.choice(",;\t|"),
        lineterminator=random.choice(["\n", "\r\n"]),
        quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(random.choice([[], [["An export"], []], [["# Site: North"]]]))
    writer.writerows([names, *zip(*(columns[name] for name in names), strict=True)])
    content = text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content, mtime=0) if random.random() < 0.2 else content


def _times(times, random, decimal):
    name, clock = random.choice(_NAMES["time"]), random.choice(_CLOCKS)
    if clock not in ("two", "five") and random.random() < 0.3:
        name, times = f"{name} (period end)", times + pd.Timedelta("10min")
    local = times.dt.tz_convert(ZONE)
    if clock == "epoch":
        return {name: times.astype("int64") // random.choice([1000, 1000_000])}
    if clock == "days":
        days = (local.dt.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
        return {name: [f"{day:.10f}".replace(".", decimal) for day in days]}
    if clock == "two":
        return {"Date": local.dt.strftime("%d.%m.%Y"), "Time": local.dt.strftime("%H:%M")}
    if clock == "five":
        return {part.title(): getattr(local.dt, part) for part in ("year", "month", "day", "hour", "minute")}
    return {name: local.dt.strftime(clock)}
