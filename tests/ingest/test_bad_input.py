"""Nothing is lost without a word, and what is past a limit is refused."""

import gzip
import io

import numpy as np
import openpyxl
import pytest

from farmkm.errors import ColumnError, DataError, UsageError

HEADER = "time,turbine,power,wind_speed\n"
GOOD = "2024-03-12 10:00,A,500.5,7\n"


@pytest.mark.parametrize("in_small_blocks", [False, True])
def test_bad_lines_are_counted_and_shown_by_line(site, farmkm, request, in_small_blocks):
    if in_small_blocks:
        request.getfixturevalue("small_blocks")
    lines = [
        b"An export",
        b"time,turbine,power,wind_speed,remark",
        b'2024-03-12 10:00,A,1.5,7,"a remark\nof two lines"',
        b"",
        b"2024-03-12 10:01,A,2",
        b"2024-02-30 10:02,A,3,7,",
        b'2024-03-12 10:03,A,"4,7,',
        b"2024-03-12 10:04,A,5,7,",
        b"\x00\xff\x81\r\x1a",
        b"1970-01-01 00:00,A,6,7,",
        b"2024-03-12 10:06,,7,7,",
        b"2024-03-12 10:07,A,about 8,7,",
        b"2024-03-12 10:08,A,n/a,7,",
        b"2024-03-12 10:09,A,1e9,7,",
        b"Total,,1000,,",
        b"2024-03-12 10:10,\x01\xd7\xa3\xf0,9,7,",
    ]
    site.file(b"\n".join(lines))
    site.file("output: out\nfarms: {farm: {scada: data/farm, rated_power_kw: 2000}}", "catalog.yaml")
    code, printed = farmkm("ingest", "export.csv")
    assert code == 0
    assert "5 lines read, 8 could not be parsed, 1 unreadable value left empty" in printed
    for line in (6, 7, 8, 10, 11, 12, 16, 17):
        assert f"export.csv:{line}: skipped" in printed
    assert "export.csv:13: left empty: 'about 8'" in printed
    np.testing.assert_array_equal(site.rows().power, [1.5, 5, np.nan, np.nan, 1e9])


def test_two_stray_quotes_do_not_swallow_the_lines_between(site):
    rows = [f"2024-03-12 10:0{n},A,{n},7,{remark}\n" for n, remark in enumerate(['"a', "", "", 'b"', ""])]
    account = site.ingest(site.file("time,turbine,power,wind_speed,remark\n" + "".join(rows)))
    assert site.rows().power.tolist() == [1, 2, 3, 4]
    assert account.files[0].skipped.count == 1


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        ("", DataError, "is empty"),
        (bytes(range(256)) * 9, DataError, "export.csv"),
        (HEADER.replace("power", "Pwr") + GOOD, ColumnError, "Did you mean 'Pwr'.*columns.power"),
        ("time,turbine,power\n2024-03-12,A,1\n", ColumnError, "columns.wind_speed"),
        ("time,power,wind_speed\n2024-03-12,1,2\n", UsageError, "--turbine"),
        ("time,turbine,Power,POWER,wind_speed\n2024-03-12,A,1,2,3\n", ColumnError, "both column 3"),
        ("time,turbine,power,wind_speed\n10:00,A,1,2\n", ColumnError, "ingest.date_column"),
        (GOOD + HEADER + GOOD, DataError, "data above the column names"),
        (HEADER + "17,A,1,2\n", DataError, "no line can be read, starting with line 2"),
        (HEADER + "1.71E+12,A,1,2\n", DataError, "is not a time"),
        (HEADER + "2024-03-12,A,high,2\n", DataError, "export.csv:2: 'high' in 'power'"),
        (HEADER + GOOD.replace("A", "all"), DataError, "pooled farm"),
        (HEADER + GOOD.replace("A", "A" * 65), DataError, "limit of 64"),
        (HEADER + GOOD * 20_000 + "x" * 2**21, DataError, "line is longer than the limit"),
        (HEADER[:-1] + ",x" * 20_000 + "\n", DataError, "limit of 20,000"),
        (HEADER + "".join(GOOD.replace("A", str(n)) for n in range(2001)), DataError, "limit of 2,000"),
        (gzip.compress((HEADER + GOOD * 999).encode())[:-20], DataError, "cut short"),
        (b"PAR1 and nothing more", DataError, "cannot read the Parquet file"),
        (b"PK\x03\x04 and nothing more", DataError, "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause_and_writes_nothing(site, content, error, message):
    with pytest.raises(error, match=message):
        site.ingest(site.file(HEADER + GOOD + "2024-03-12 10:10,A,,7\n", "good.csv"), site.file(content))
    assert site.listing() == []


def test_an_archive_that_unpacks_beyond_all_measure_is_refused(site, monkeypatch):
    monkeypatch.setattr("farmkm.ingest.limits.UNPACKED_ALLOWANCE_BYTES", 0)
    with pytest.raises(DataError, match="more than 200 times its size"):
        site.ingest(site.file(gzip.compress((HEADER + GOOD * 100_000).encode())))


def test_a_workbook_with_one_far_cell_is_refused_before_it_is_loaded(site):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD9000"] = "time"
    book.save(content)
    with pytest.raises(DataError, match="cells in a sheet"):
        site.ingest(site.file(content.getvalue()))


def test_ids_survive_as_text_and_stay_in_the_farms_folder(site):
    ids = ["007", "7", "WTG 1/A", "Süd-3", "..", "../../x", "NA", "=1+1", "a%2Fb", "_x", "1.50"]
    site.ingest(site.file(HEADER + "".join(GOOD.replace("A", turbine) for turbine in ids)))
    assert site.rows().turbine.tolist() == sorted(ids)
    written = list(site.folder.rglob("*.parquet"))
    assert [path.parents[3] for path in written] == [site.scada] * len(ids)


def test_a_missing_file_is_a_wrong_call(site):
    with pytest.raises(UsageError, match=r"no export at nowhere\.csv"):
        site.ingest("nowhere.csv")
