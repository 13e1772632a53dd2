"""Deliveries as they really come give the clean table, through `read_export` and so `init` and `ingest`."""

import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from farmkm.errors import ColumnError, DataError, UsageError
from farmkm.ingest.frame import read_export

TIMES = pd.date_range("2024-03-31 12:00", periods=150, freq="10min", unit="us")
WIND = np.random.default_rng(3).uniform(4, 18, 300).round(2)
CLEAN = pd.DataFrame(
    {
        "time": np.tile(TIMES, 2),
        "turbine": np.repeat(["A01", "B02"], 150),
        "power": (2000 * np.minimum(WIND / 12, 1) ** 3).round(1),
        "wind_speed": WIND,
    }
)
TIME, POWER = CLEAN.time, CLEAN.power
EACH = dict(list(CLEAN.groupby("turbine")))


def csv(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def without(*names, **more):
    return {name: CLEAN[name] for name in CLEAN if name not in names} | more


def assert_reads(path, expected=CLEAN, **keys):
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        frame = read_export(path, **keys)
    pd.testing.assert_frame_equal(frame, expected.assign(time=expected.time.dt.tz_localize("UTC")))
    assert frame.attrs["rated_power_kw"] == 2000
    return " ".join(str(remark.message) for remark in remarks)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Zeitstempel,Anlagenname,Wirkleistung Mittelwert,Windgeschwindigkeit (m/s),Blindleistung", "cp1252"),
        ("Fecha y hora,Aerogenerador,Potencia activa media,Velocidad del viento,Potencia reactiva", "cp1252"),
        ("Horodatage,Éolienne,Puissance active (kW),Vitesse du vent,Puissance réactive", "cp1252"),
        ("Data/Hora,Aerogerador,Potência Ativa,Velocidade do Vento,Potência Reativa", "utf-8"),
        ("Data e ora,Turbina,Potenza attiva,Velocità del vento,Potenza reattiva", "utf-8"),
        ("Tijdstempel,Turbine,Vermogen,Windsnelheid,Reactief vermogen", "utf-8"),
        ("Tidspunkt,Mølle,Effekt,Vindhastighed,Reaktiv effekt", "cp1252"),
        ("Czas,Turbina,Moc czynna,Prędkość wiatru,Moc bierna", "utf-8"),
        ("Tarih,Türbin,Aktif Güç,Rüzgar Hızı,Reaktif Güç", "utf-8"),  # noqa: RUF001
        ("数据时间,机组名称,平均有功功率\uff08千瓦\uff09,平均风速,最大风速", "gbk"),
        ("日時,号機,発電機出力,風速,最大風速", "cp932"),
        ("Время,Турбина,Активная мощность,Скорость ветра,Реактивная мощность", "cp1251"),
        ("TIMESTAMPUTC,turbinename,activepoweravg,WINDSPEEDMEAN,ACTIVEPOWERMAX", "utf-8"),
        ("Time,Kennzeichen,Avg Power 10min,Avg Wind,Max Power 10min", "utf-8"),
    ],
)
def test_names_in_many_languages(site, header, encoding):
    rows = CLEAN.assign(decoy=POWER + 1).to_csv(index=False, header=False)
    assert_reads(site.file(f"{header}\n{rows}".encode(encoding)))


@pytest.mark.parametrize(
    ("replaced", "columns"),
    [
        ("power", {"Power [MW]": POWER / 1000}),
        ("power", {"Leistung_MW": POWER}),
        ("power", {"Power (avg, W)": POWER * 1000}),
        ("power", {"Energy Export (MWh)": POWER / 6000}),
        ("power", {"Power_kWh_10min": POWER / 6}),
        ("power", {"Power (kWh)": POWER / 6, "Turbine power output": POWER}),
        ("power", {"Generation (kW)": POWER}),
        ("power", {"有功功率(万kW)": POWER / 10_000}),
        ("time", {"posix": TIME.astype("int64") // 10**6}),
        ("time", {"Zeit (Intervallende)": TIME + pd.Timedelta("10min")}),
        (
            "time",
            {"YYYY": 2024, "MM": TIME.dt.month, "DD": TIME.dt.day, "hh": TIME.dt.hour, "mm": TIME.dt.minute},
        ),
        ("wind_speed", {"Wind speed [knots]": WIND * 3600 / 1852}),
        ("wind_speed", {"Density adjusted wind speed": WIND + 1, "Wind speed": WIND}),
        ("time", {"Interval ending": TIME + pd.Timedelta("10min")}),
        ("time", {"End time": TIME + pd.Timedelta("10min"), "Start time": TIME}),
        ("time", {"Zeit (UTC+05:30)": TIME + pd.Timedelta("330min")}),
        ("time", {"Time": TIME.dt.strftime("%Y年%-m月%-d日 %-H时%M分")}),
        ("time", {"Time": TIME.dt.strftime("%a, %d %b %Y %H:%M:%S GMT")}),
        ("time", {"Time": TIME.dt.strftime("%Y %m %d %H %M")}),
        ("time", {"Time": TIME.dt.strftime("%Y-%m-%d-%H-%M-%S")}),
        ("time", {"Date": TIME.dt.strftime("%Y%m%d"), "Time": TIME.dt.strftime("%H%M")}),
        ("time", {"Date": TIME.dt.date, "Hour": TIME.dt.hour, "Min": TIME.dt.minute}),
        (
            "time",
            {"Date": 45382 + (TIME.dt.month - 3), "Time": (TIME - TIME.dt.normalize()) / pd.Timedelta("1D")},
        ),
        ("time", {"Jahr": 24, "Monat": TIME.dt.month, "Tag": TIME.dt.day, "Uhrzeit": TIME.dt.time}),
        ("time", {"Year": 2024, "DOY": TIME.dt.dayofyear, "Hour": TIME.dt.hour, "Minute": TIME.dt.minute}),
    ],
    ids=lambda value: value if isinstance(value, str) else ",".join(value),
)
def test_what_a_header_says(site, replaced, columns):
    assert_reads(site.file(csv(without(replaced, **columns))))


@pytest.mark.parametrize(
    "columns",
    [
        {"Power (% of rated)": POWER / 20},
        {"Power_pct_of_rated": POWER / 20},
        {"Relative power": POWER / 2000},
        {"Power [p.u.]": POWER / 2000},
        {"Power": POWER / 2000},
        {"Power": POWER / 20},
    ],
)
def test_a_share_of_the_rating(site, columns):
    assert_reads(site.file(csv(without("power", **columns))), rated_power_kw=2000)


def test_a_share_with_no_rating_is_refused(site):
    with pytest.raises(UsageError, match=r"share of the rating.*rated_power_kw"):
        read_export(site.file(csv(without("power", **{"Power (%)": POWER / 20}))))


@pytest.mark.parametrize("power", [POWER / 6, POWER / 20])
def test_a_shrunken_curve_with_no_unit_is_refused(site, power):
    with pytest.raises(DataError, match=r"levels off .*units\.power"):
        site.ingest(site.file(csv(without(power=power))))


def test_a_meters_total_is_not_taken_for_power(site):
    with pytest.raises(DataError, match="running total"):
        read_export(site.file(csv(without("power", **{"Energy (kWh)": POWER.cumsum() / 6}))))


def test_a_unit_that_is_not_converted_is_refused_and_a_declared_one_wins(site):
    with pytest.raises(UsageError, match=r"is in kvar, which units\.power does not offer"):
        site.ingest(site.file(csv(without("power", **{"Power (kvar)": POWER}))))
    account = site.ingest(site.file(csv(without("power", **{"Power [MW]": POWER}))), units={"power": "kW"})
    assert "but was read in kW" in account.files[0].notes[0]


@pytest.mark.parametrize(
    ("column", "cells", "keys"),
    [
        ("Elapsed (min)", (TIME - TIMES[0]) / pd.Timedelta("1min"), {}),
        ("Seconds", 40_000 + (TIME - TIMES[0]).dt.total_seconds(), {"time_origin": "2024-03-31 00:53:20"}),
        ("t", (TIME - TIMES[0]) / pd.Timedelta("1ms"), {"time_unit": "ms"}),
        ("Time", [f"{n // 6}:{n % 6}0:00" for n in range(150)] * 2, {}),
    ],
    ids=range(4),
)
def test_elapsed_time(site, column, cells, keys):
    export = site.file(csv(without("time", **{column: cells})))
    with pytest.raises(UsageError, match=r"ingest\.time_origin"):
        read_export(export)
    assert_reads(export, ingest={"time_origin": "31.03.2024 12:00"} | keys)


def test_two_digit_years_in_front_are_not_taken_for_days(site):
    export = site.file(csv(without(time=(TIME - pd.Timedelta("16D")).dt.strftime("%y/%m/%d %H:%M"))))
    with pytest.raises(UsageError, match="year_first"):
        read_export(export)


@pytest.mark.parametrize(
    "name",
    [
        "{}.csv",
        "Data_{}_2024-03-31_-_2024-04-01_22{n}.csv",
        "2024-03 {} export.csv",
        "{}/data.csv",
        "asset={}/0",
    ],
)
def test_a_file_for_each_turbine_with_any_id_in_its_name(site, name):
    for n, (turbine, rows) in enumerate(EACH.items()):
        rows = rows.drop(columns="turbine")
        site.file(rows.to_parquet() if "=" in name else csv(rows), f"in/{name.format(turbine, n=n)}")
    assert_reads("in")


def test_a_worksheet_for_each_turbine(site):
    with pd.ExcelWriter("farm.xlsx") as book:
        for turbine, rows in EACH.items():
            rows.drop(columns="turbine").to_excel(book, sheet_name=turbine, index=False)
    assert_reads("farm.xlsx")


def test_the_months_of_one_turbine_are_not_taken_for_turbines(site):
    for name, rows in (("march", EACH["A01"][:72]), ("april", EACH["A01"][72:])):
        site.file(csv(rows.drop(columns="turbine")), f"in/{name}.csv")
    with pytest.raises(UsageError, match="nothing says which turbine"):
        read_export("in")
    assert_reads("in", EACH["A01"], turbine="A01")


@pytest.mark.parametrize(
    "pattern", ["{s}_{t}_{k}", "{t}.{s}.{k}", "{k} {s} {t}", "{T}{S}{K}", "Farm/{t}/{s} ({k})"]
)
def test_statistics_of_turbines_side_by_side(site, pattern):
    columns = {"Time": TIMES}
    for turbine, rows in EACH.items():
        for signal, name in (
            ("power", "ActivePower"),
            ("wind_speed", "WindSpeed"),
            ("power", "ReactivePower"),
        ):
            for kind, change in (("Max", 3), ("Avg", 0), ("Min", -3)):
                words = {"t": turbine, "s": name, "k": kind}
                words |= {key.upper(): word.upper() for key, word in words.items()}
                columns[pattern.format(**words)] = rows[signal].to_numpy() + change - ("Re" in name)
    assert assert_reads(site.file(csv(columns))) == ""


def test_greenbytes_archive(site):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("Readme.pdf", "%PDF")
        for n, (turbine, rows) in enumerate(EACH.items()):
            title = f"# An export, of\n# Turbine: {turbine}\n# Turbine type: X\n# Time zone: UTC\n#\n"
            columns = {
                "# Date and time": rows.time,
                "Wind speed (m/s)": rows.wind_speed,
                "Wind speed, Standard deviation (m/s)": 0.5,
                "Wind speed, Minimum (m/s)": 1,
                "Long Term Wind (m/s)": 6,
                "Wind speed Sensor 1 (m/s)": 7,
                "Wind speed Sensor 1, Standard deviation (m/s)": 0.7,
                "Density adjusted wind speed (m/s)": 8,
                "Nacelle position (°)": 200,
                "Wind direction (°)": 210,
                "Vane position 1+2 (°)": -2,
                "Energy Export (kWh)": 9,
                "Potential power default PC (kW)": 10,
                "Power (kW)": rows.power,
                "Power, Standard deviation (kW)": 11,
                "Power factor (cosphi)": 1,
                "Nacelle ambient temperature (°C)": 12,
                "Nacelle temperature (°C)": 30,
                "Time-based Contractual Avail.": 1,
            }
            archive.writestr(f"Turbine_Data_Site_{n}_2024-03-31_-_2024-04-01_22{n}.csv", title + csv(columns))
            for month in range(10):
                log = "Timestamp start,Timestamp end,Status,Code,Message\n2024-03-31 13:01,-,Stop,1,X\n"
                archive.writestr(f"Status_Site_{n}_{month}.csv", title + log)
    expected = CLEAN.assign(wind_direction=210.0, temperature=12.0, wind_speed_std=0.5)
    remarks = assert_reads(site.file(content.getvalue(), "site.zip"), expected, timezone="Europe/London")
    assert "Readme.pdf" in remarks


def split_by_group(site):
    site.file(csv(without("wind_speed", Voltage=690)), "in/grid.csv")
    site.file(csv({"Date/Time": TIME, "WTG": CLEAN.turbine, "Wind": WIND, "Gust": 30}), "in/met.csv")


def split_by_turbine_and_group(site):
    for turbine, rows in EACH.items():
        site.file(csv(rows[["time", "power"]]), f"in/{turbine}/grid.csv")
        site.file(csv(rows[["time", "wind_speed"]].assign(gust=30)[::-1]), f"in/{turbine}/met.csv")


def split_by_name(site):
    for turbine, rows in EACH.items():
        site.file(csv(rows[["time", "power"]].assign(volts=690)), f"in/grid_{turbine}_2024.csv")
        site.file(csv(rows[["time", "wind_speed"]].assign(gust=30)), f"in/met_{turbine}_2024.csv")


def split_side_by_side(site):
    for signal in ("power", "wind_speed"):
        wide = CLEAN.pivot(index="time", columns="turbine", values=signal)
        site.file(wide.add_suffix(f" {signal}").to_csv(), f"in/{len(signal)}.csv")


def split_into_worksheets(site):
    (site.folder / "in").mkdir()
    with pd.ExcelWriter("in/farm.xlsx") as book:
        for signal, title in (("power", "Power (kW)"), ("wind_speed", "Wind speed")):
            CLEAN.pivot(index="time", columns="turbine", values=signal).to_excel(book, sheet_name=title)


@pytest.mark.parametrize(
    "split",
    [split_by_group, split_by_turbine_and_group, split_by_name, split_side_by_side, split_into_worksheets],
)
def test_signals_in_several_tables(site, split):
    split(site)
    assert_reads("in")


def test_a_masts_weather_goes_to_every_turbine_and_logs_are_passed_over(site):
    site.file(csv(CLEAN), "in/scada.csv")
    site.file(
        csv({"time": TIMES, "wind_speed": 1, "Air temperature": 283.15, "Air pressure": 99.5}), "in/mast.csv"
    )
    site.file("time,turbine,Status text,Wind speed\n2024-03-31 12:00,A01,Stop,3\n", "in/log.csv")
    site.file("time,turbine,status\n2024-03-31 12:01:02,A01,Stop\n", "in/states.csv")
    remarks = assert_reads("in", CLEAN.assign(temperature=10.0, pressure=995.0))
    assert all(word in remarks for word in ("K was guessed", "log.csv", "states.csv"))


def test_tables_on_clocks_of_their_own_are_not_joined(site):
    site.file(csv(without("wind_speed", pitch=1)), "in/grid.csv")
    site.file(csv(without("power", time=TIME + pd.Timedelta("1s"), current=1)), "in/met.csv")
    with pytest.raises(ColumnError, match=r"at different times.*historian"):
        site.ingest("in")


def test_ids_of_a_file_sorted_by_turbine_are_found_beyond_its_first_rows(site, small_blocks):
    assert_reads(site.file(csv(CLEAN.rename(columns={"turbine": "XY"}))))


def test_a_stored_id_is_never_renamed(site):
    site.ingest(site.file(csv(EACH["A01"][:99].assign(turbine="1"))))
    (site.scada / "turbine=1").rename(site.scada / "turbine=1.0")
    account = site.ingest(site.file(csv(EACH["A01"].assign(turbine="1"))))
    assert {name: (own.added, own.known) for name, own in account.turbines.items()} == {"1.0": (51, 99)}


@pytest.mark.parametrize("name", ["Time converted to UTC", "Time (local, not UTC)", "Date/Time GMT/BST"])
def test_a_name_that_only_seems_to_say_something_moves_no_time(site, name):
    zone = "UTC" if "converted" in name else "Asia/Tokyo"
    local = TIME.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    assert_reads(site.file(csv(without("time", **{name: local}))), timezone=zone)


def test_weather_with_no_records_to_join_is_refused(site):
    with pytest.raises(ColumnError, match=r"no column 'power'.*ingest both together"):
        site.ingest(site.file(csv({"time": TIMES, "temperature": 5, "pressure": 990})))


def test_rows_of_several_statistics_are_not_taken_for_turbines(site):
    with pytest.raises(DataError, match="a row for each statistic under 'Kind'"):
        read_export(site.file(csv(without("turbine", Kind=np.repeat(["Avg", "Max"], 150)))))


def test_init_names_an_unknown_key_that_holds_the_turbine(site, farmkm):
    for turbine, rows in EACH.items():
        site.file(rows.drop(columns="turbine").to_parquet(), f"lake/gen={turbine}/year=2024/a.parquet")
    assert "2: A01, B02" in farmkm("init", "lake")[1]
    assert "turbine: gen" in (site.folder / "catalog.yaml").read_text()


@pytest.mark.parametrize(
    "name", ["Air temp deg F", "AmbientTempF", "temp_degF_avg", "Temperature in Fahrenheit"]
)
def test_fahrenheit(site, name):
    assert_reads(site.file(csv(without(**{name: 50}))), CLEAN.assign(temperature=10.0))


@pytest.mark.parametrize(
    ("name", "corrected"),
    [
        ("Air-density-normalized wind speed [m/s]", True),
        ("WINDSPEEDDENSITYCORRECTED", True),
        ("Wind speed at standard density", True),
        ("Dichtekorrigierte Windgeschwindigkeit", True),
        ("Corrected wind speed", False),
    ],
)
def test_wind_that_is_corrected_for_density_is_known(site, name, corrected):
    frame = read_export(site.file(csv(without("wind_speed", **{name: WIND}))))
    assert (frame.attrs["columns"]["wind_speed"], frame.attrs["normalise_density"]) == (name, not corrected)


def test_a_row_of_statistics_below_the_names(site):
    rows = CLEAN.assign(a=POWER + 5, b=WIND + 1)[["time", "turbine", "a", "power", "b", "wind_speed"]]
    header = "time,turbine,Power,Power,Wind speed,Wind speed\n,,Max,Avg,Max,Avg\n"
    assert_reads(site.file(header + rows.to_csv(index=False, header=False)))
