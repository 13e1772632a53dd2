"""Files as people save them give the same rows as a clean one."""

import gzip
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from farmkm.errors import DataError, UsageError

HEADER = "time,turbine,power,wind_speed\n"
FIRST, SECOND = "2024-03-12 23:59:50,Süd-3,1234.5,7.25\n", "2024-03-13 00:00:00,Süd-3,-3.5,0.5\n"
CLEAN = HEADER + FIRST + SECOND
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.DataFrame(
    {
        "time": pd.to_datetime(["2024-03-12 23:59:50", "2024-03-13 00:00:00"], utc=True).as_unit("us"),
        "power": [1234.5, -3.5],
        "wind_speed": [7.25, 0.5],
        "turbine": "Süd-3",
    }
)


def with_times(first, second, header="time"):
    rest = '",Süd-3,1234.5,7.25\n"', '",Süd-3,-3.5,0.5\n'
    return f'{header},turbine,power,wind_speed\n"{first}{rest[0]}{second}{rest[1]}'


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.create_sheet("Notes").append(["Exported for", "the asset manager"])
    book.create_sheet("Empty")
    book.save(content)
    return content.getvalue()


FORMS = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-be"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "accents as macOS stores them": CLEAN.replace("ü", "u\u0308", 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "points between thousands": GERMAN.replace("1234", "1.234"),
    "spaces between thousands": GERMAN.replace("1234", "1\xa0234"),
    "commas between thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "Excel's sep line": "sep=;\n" + GERMAN,
    "title": "Power, wind speed and more\n\n" + CLEAN,
    "details": "Turbine,Süd-3,,\nFrom,2024-03-12 00:00,,\nPosition,52.1,8.3,\n,,,\n" + CLEAN,
    "comments": "# time, turbine, power, wind speed\n" + HEADER + FIRST + "# restart\n" + SECOND,
    "commented header": "# An export\n# " + CLEAN,
    "units row": HEADER + ",,kW,m/s\n" + FIRST + SECOND,
    "units in names": "Time,Turbine,Power [kW],Wind speed (m/s)\n" + FIRST + SECOND,
    "a line break in a name": 'Time,Turbine,"Power\n[kW]",Wind speed\n' + FIRST + SECOND,
    "case and spaces": " TIME , Turbine,POWER, Wind Speed \n" + FIRST + SECOND,
    "spaces after delimiters": CLEAN.replace(",", ", "),
    "empty rows": HEADER + "\n" + FIRST + ",,,\n  \n" + SECOND + "\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters on rows only": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "trailing delimiter on the header only": CLEAN.replace("\n", ",\n", 1),
    "two files joined": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "a remark of several lines": f'{HEADER[:-1]},remark\n{FIRST[:-1]},"one,\n""two"""\n{SECOND[:-1]},\n',
    "pandas' index": CLEAN.removeprefix("time"),
    "day first": with_times("12/03/2024 23:59:50", "13/03/2024 00:00"),
    "month first": with_times("3/12/2024 11:59:50 PM", "3/13/2024 12:00:00 AM"),
    "dots and short years": with_times("12.03.24 23:59:50", "13.03.24"),
    "month names": with_times("12-Mar-2024 23:59:50.000", "March 13, 2024 0:00"),
    "a logger's own": with_times("2024.03.12_23:59:50:000", "2024.03.12_24:00:00:000"),
    "compact": with_times("20240312235950", "20240313T000000Z"),
    "mixed offsets": with_times("2024-03-13T00:59:50+01:00", "2024-03-12 18:30:00 -0530"),
    "zone names": with_times("2024-03-13 00:59:50 CET", "2024-03-13 00:00:00 UTC"),
    "epoch seconds": with_times("1710287990", "1710288000.0"),
    "epoch milliseconds": with_times("1710287990000", "1710288000000"),
    "epoch nanoseconds": with_times("1710287990000000000", "1710288000000000000"),
    "spreadsheet days": with_times("45363.9998842593", "45364"),
    "date and time": with_times('12.03.2024","23:59:50', '13.03.2024","00:00:00', "Date,Time"),
    "time and date": with_times('23:59:50","2024-03-12', '00:00:00","2024-03-13', "time,day"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(readme_txt="Thank you, and goodbye.", rows_csv=CLEAN),
    "Parquet": EXPECTED.to_parquet(),
    "Parquet in a zip": zipped(rows_parquet=EXPECTED.to_parquet()),
    "Parquet index": EXPECTED.set_index("time").rename_axis(None).to_parquet(),
    "Parquet in a zone": EXPECTED.assign(time=EXPECTED.time.dt.tz_convert("Asia/Tokyo")).to_parquet(),
    "Parquet epoch numbers": EXPECTED.assign(time=[1710287990, 1710288000]).to_parquet(),
    "Parquet of text": EXPECTED.astype(str).astype("category").to_parquet(),
    "xlsx": workbook(
        [],
        [None, "An export"],
        [None, "Time", "Turbine", "Power", "Wind speed"],
        [None, None, None, "kW", "m/s"],
        [None, datetime(2024, 3, 12, 23, 59, 50), "Süd-3", 1234.5, 7.25],
        [None, datetime(2024, 3, 13), "Süd-3", -3.5, 0.5],
    ),
    "xlsx with date and time": workbook(
        ["Date", "Time", "Turbine", "Power", "Wind speed"],
        [date(2024, 3, 12), time(23, 59, 50), "Süd-3", 1234.5, 7.25],
        [date(2024, 3, 13), time(0), "Süd-3", -3.5, 0.5],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(site, form):
    account = site.ingest(site.file(FORMS[form]))
    pd.testing.assert_frame_equal(site.rows(), EXPECTED)
    assert [(file.rows, file.skipped.count, file.emptied.count) for file in account.files] == [(2, 0, 0)]


@pytest.mark.parametrize("form", FORMS)
def test_init_writes_a_catalog_that_reads_every_form(site, farmkm, form):
    export = site.file(FORMS[form])
    assert farmkm("init", export)[0] == 0
    assert farmkm("ingest", export)[0] == 0
    pd.testing.assert_frame_equal(site.rows(), EXPECTED)


@pytest.mark.parametrize(
    ("content", "key", "settled"),
    [
        (with_times("03/12/2024 23:59:50", "03/12/2024 24:00"), "date_order", "month_first"),
        (with_times("24-03-12 23:59:50", "24-03-13 00:00"), "date_order", "year_first"),
    ],
)
def test_ambiguous_dates_name_the_key_that_settles_them(site, content, key, settled):
    with pytest.raises(UsageError, match=f"export.csv: .*ingest.{key}"):
        site.ingest(site.file(content))
    site.ingest(site.file(content), ingest={key: settled})
    pd.testing.assert_frame_equal(site.rows(), EXPECTED)


@pytest.mark.parametrize(("decimal", "power"), [(",", 1.234), (".", 1234)])
def test_an_ambiguous_comma_names_the_key_that_settles_it(site, decimal, power):
    export = site.file("time;power;wind_speed\n2024-03-12 10:00;1,234;7\n")
    with pytest.raises(UsageError, match=r"ingest\.decimal"):
        site.ingest(export, turbine="A")
    site.ingest(export, turbine="A", ingest={"decimal": decimal})
    assert site.rows().power.tolist() == [power]


@pytest.mark.parametrize(("turbine", "encoding"), [("Юг-3", "cp1251"), ("风机3", "gbk"), ("風車3", "cp932")])
def test_another_code_page_is_asked_for_not_guessed(site, turbine, encoding):
    export = site.file(CLEAN.replace("Süd-3", turbine).encode(encoding))
    with pytest.raises(UsageError, match=r"export.csv:2: .*ingest\.encoding"):
        site.ingest(export)
    site.ingest(export, ingest={"encoding": encoding})
    assert set(site.rows().turbine) == {turbine}


def test_a_declared_delimiter_and_header_line_are_obeyed(site):
    export = site.file((HEADER + FIRST + CLEAN).replace(",", "~"))
    site.ingest(export, ingest={"delimiter": "~", "header_line": 3})
    pd.testing.assert_frame_equal(site.rows(), EXPECTED)


def test_the_catalogs_names_give_a_code_page_away(site):
    export = site.file(CLEAN.replace("Süd", "Юг").replace("power", "Мощность").encode("cp1251"))
    site.ingest(export, columns={"power": "Мощность"})
    assert set(site.rows().turbine) == {"Юг-3"}


def test_the_last_line_of_a_file_can_decide_the_date_order(site, small_blocks):
    days = "".join(f"03/{day:02}/2024 10:00,500,7.5\n" for day in range(1, 14))
    site.ingest(site.file("time,power,wind_speed\n" + days), turbine="A")
    assert site.rows().time.tolist() == list(pd.date_range("2024-03-01 10:00", periods=13, tz="UTC"))


def test_a_file_that_proves_no_date_order_takes_that_of_its_siblings(site):
    files = [site.file(f"time,power,wind_speed\n{day}/03/2024 10:00,5,7\n", f"{day}.csv") for day in (2, 13)]
    site.ingest(*files, turbine="A")
    assert site.rows().time.dt.month.tolist() == [3, 3]


def test_both_date_orders_in_one_file_are_refused(site):
    with pytest.raises(DataError, match=r"export.csv:3: '03/13/2024 00:00' is month_first"):
        site.ingest(site.file(with_times("13/03/2024 00:00", "03/13/2024 00:00")))


def test_a_second_header_with_other_columns_is_refused(site):
    with pytest.raises(DataError, match=r"export.csv:3: another header"):
        site.ingest(site.file(HEADER + FIRST + "time,turbine,wind_speed,power\n" + SECOND))


def test_declared_units_are_converted_and_sentinels_are_not(site):
    export = site.file(
        "time,power,wind_speed,temperature\n2024-03-12,1234500,36,283.15\n2024-03-13,-9999,,\n"
    )
    site.ingest(export, turbine="A", units={"power": "W", "wind_speed": "km/h", "temperature": "K"})
    rows = site.rows()
    assert rows.loc[0, ["power", "wind_speed", "temperature"]].tolist() == [1234.5, 10, 10]
    assert rows.power[1] == -9999


@pytest.mark.parametrize(("factor", "unit"), [(1000, "W"), (0.001, "MW")])
def test_power_a_thousand_times_off_is_refused(site, factor, unit):
    rows = "".join(f"2024-03-12 10:{n:02},{factor * 2 * (4 + n / 10) ** 3},{4 + n / 10}\n" for n in range(60))
    with pytest.raises(DataError, match=f"is in {unit}, .* units.power"):
        site.ingest(site.file("time,power,wind_speed\n" + rows), turbine="A")
    assert site.listing() == []
