"""Any hive layout gives the same rows in place, and every file is read or named."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

from farmkm.analysis.settings import Settings
from farmkm.catalog import Farm
from farmkm.errors import DataError
from farmkm.scada.layout import list_scada
from farmkm.scada.reading import read_rows
from farmkm.storage import Folder

TIMES = pd.date_range("2024-02-28 12:00", "2024-03-02 11:50", freq="10min", unit="us")
ROWS = pd.DataFrame(
    {
        "time": np.tile(TIMES, 2),
        "turbine": np.repeat(["007", "WTG 1/A"], len(TIMES)),
        "power": np.arange(2.0 * len(TIMES)) * 1.5,
        "wind_speed": 7.5,
    }
)
TOKYO = ROWS.time + pd.Timedelta("9h")


def write(folder, layout, rows=ROWS, clock=None, **options):
    """`layout` is a path with strftime's fields, of `clock`, and {} for the turbine."""
    stamps = (rows.time if clock is None else clock).dt.strftime(layout)
    names = [name.format(one.replace("/", "%2F")) for name, one in zip(stamps, ROWS.turbine, strict=True)]
    for name, own in rows.groupby(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        own = own.drop(columns="turbine", errors="ignore") if "{}" in layout else own
        pq.write_table(pa.Table.from_pandas(own, preserve_index=False), folder / name, **options)


def read(folder, **keys):
    """Each file by itself too, as a night reads them."""
    farm = Farm(scada=str(folder), rated_power_kw=2000, **keys)
    scada, dialect, frames = Folder(farm.scada), Settings.of(farm, "default").dialect, []
    listing = list_scada(scada, farm)
    for month in listing.turbine_months:
        rows = read_rows(scada, month, dialect)
        alone = [read_rows(scada, replace(month, files=(file,)), dialect).time_us for file in month.files]
        assert rows.files == tuple(map(len, alone))
        np.testing.assert_array_equal(np.concatenate(alone), rows.time_us)
        time = rows.time_us.view("datetime64[us]")
        assert set(time.astype("datetime64[M]").astype(str)) == {month.month}
        frames.append(pd.DataFrame({"time": time, "turbine": month.turbine, **rows.signals}))
    return pd.concat(frames).sort_values(["turbine", "time"], ignore_index=True), listing.warnings


def assert_clean(folder, **keys):
    rows, warnings = read(folder, **keys)
    pd.testing.assert_frame_equal(rows, ROWS)
    assert warnings == ()


@pytest.mark.parametrize(
    "layout",
    [
        "Year=%Y/Month=%-m/Day=%-d/WTG={}/part.parq",
        "site=north/turbine_id={}/month=%Y-%m/000000_0",
        "unit={}/dt=%Y%m%d/hour=%p/a.parquet",
        "turbine={}/year=%Y/a.parquet",
        "turbine={}/a.parquet",
        "turbine={}/load_date=2025-01-01/%j.parquet",
        "plant=north/date=%Y-%m-%d/a.parquet",
        "year=%Y/a.parquet",
    ],
)
def test_layouts(tmp_path, layout):
    write(tmp_path, layout)
    assert_clean(tmp_path)


@pytest.mark.parametrize("layout", ["turbine={}/date=%Y-%m-%d/a.parquet", "date=%Y-%m-%d/a.parquet"])
def test_local_days_lose_no_row_at_a_months_edge(tmp_path, layout):
    write(tmp_path / "naive", layout, ROWS.assign(time=TOKYO))
    assert_clean(tmp_path / "naive", timezone="Asia/Tokyo")
    write(tmp_path / "aware", layout, ROWS.assign(time=ROWS.time.dt.tz_localize("UTC")), TOKYO)
    assert_clean(tmp_path / "aware")


@pytest.mark.parametrize("by_end", [True, False])
@pytest.mark.parametrize("layout", ["year=%Y/month=%m/a", "year=%Y/month=%m/%d", "date=%Y-%m-%d/a"])
def test_end_stamps_lose_no_row_at_a_months_edge(tmp_path, layout, by_end):
    ends = ROWS.assign(time=ROWS.time + pd.Timedelta("10min"))
    write(tmp_path, f"turbine={{}}/{layout}.parquet", ends, ends.time if by_end else ROWS.time)
    assert_clean(tmp_path, timestamps="end")


def test_a_lone_record_takes_its_length_from_the_month_and_makes_no_month_of_its_own(tmp_path):
    ends = pd.date_range(end="2024-03-01", periods=len(ROWS) // 2, freq="5min", unit="us")
    write(tmp_path, "turbine={}/year=%Y/month=%m/a.parquet", ROWS.assign(time=np.tile(ends, 2)))
    assert read(tmp_path, timestamps="end")[0].time.max() == pd.Timestamp("2024-02-29 23:55")


@pytest.mark.parametrize(
    ("written", "keys"),
    [
        ({"time": ROWS.time.dt.strftime("%d.%m.%Y %H:%M")}, {}),
        ({"time": ROWS.time.astype("int64") // 1000}, {}),
        ({"time": (ROWS.time - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")}, {}),
        ({"time": ROWS.time.dt.time, "date": ROWS.time.dt.date}, {}),
        (
            {"time": (ROWS.time - TIMES[0]).dt.total_seconds()},
            {"ingest": {"time_origin": TIMES[0], "time_unit": "s"}},
        ),
        ({"power": ROWS.power.astype(str).str.replace(".", ",")}, {}),
        ({"power": ROWS.power / 20}, {"units": {"power": "%"}}),
        ({"P (kWh)": ROWS.power / 6}, {"columns": {"power": "P (kWh)"}}),
        ({"v [mph]": 7.5 / 0.44704}, {"columns": {"wind_speed": "v [mph]"}}),
        ({"t (UTC+9)": TOKYO}, {"columns": {"time": "t (UTC+9)"}, "timezone": "Europe/Paris"}),
        ({"Period end": ROWS.time + pd.Timedelta("10min")}, {"columns": {"time": "Period end"}}),
    ],
)
def test_times_numbers_and_names_are_read_as_in_an_export(tmp_path, written, keys):
    write(tmp_path, "turbine={}/year=%Y/month=%m/a.parquet", ROWS.assign(**written), ROWS.time)
    assert_clean(tmp_path, **keys)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_int96_from_arrow_is_what_arrow_was_given(tmp_path, zone):
    rows = ROWS.assign(time=ROWS.time.dt.tz_localize(zone) if zone else TOKYO)
    write(tmp_path, "turbine={}/a.parquet", rows, use_deprecated_int96_timestamps=True)
    assert_clean(tmp_path, timezone="Asia/Tokyo")


def test_the_catalog_names_the_key_or_the_column_of_ids(tmp_path):
    write(tmp_path / "key", "gen={}/batch=1/month=%Y-%m/a.parquet")
    assert_clean(tmp_path / "key", columns={"turbine": "gen"})
    write(tmp_path / "column", "month=%Y-%m/a.parquet", ROWS.rename(columns={"turbine": "gen"}))
    assert_clean(tmp_path / "column", columns={"turbine": "gen"})


def test_spellings_of_one_id_are_one_turbine_under_the_oldest(tmp_path):
    for turbine, month in (("1.0", 2), ("1", 3), ("01", 3)):
        write(tmp_path, f"turbine={turbine}/year=2024/month={month}/a.parquet")
    found = [(one.turbine, one.month) for one in list_scada(Folder(str(tmp_path))).turbine_months]
    assert found == [("01", "2024-03"), ("1.0", "2024-02"), ("1.0", "2024-03")]


def test_every_other_file_is_named(tmp_path):
    write(tmp_path, "turbine={}/year=%Y/month=%m/a.parquet")
    parquet, month = next(tmp_path.rglob("*.parquet")).read_bytes(), "turbine=007/year=2024/month=03"
    named = {"loose.parquet": parquet, f"{month}/a.parquet.bak": parquet, "_old/a.parquet": parquet}
    named |= {f"{month}/rows.csv": b"time,power", f"{month}/README": b"Words."}
    for name, content in (named | {"_SUCCESS": b"", f"{month}/.a.parquet.crc": b"crc"}).items():
        Folder(str(tmp_path)).write(name, content)
    rows, warnings = read(tmp_path)
    pd.testing.assert_frame_equal(rows, ROWS)
    assert all(name in " ".join(warnings) for name in named)
    assert "crc" not in " ".join(warnings)


def test_a_damaged_file_that_turbines_share_fails_their_month(tmp_path):
    write(tmp_path, "date=%Y-%m-%d/a.parquet")
    (tmp_path / "date=2024-03-02/a.parquet").write_bytes(b"PAR1")
    with pytest.raises(DataError, match=r"date=2024-03-02/a\.parquet is damaged"):
        read(tmp_path)


def test_two_farms_are_not_merged(tmp_path):
    for site in ("north", "south"):
        write(tmp_path, f"site={site}/turbine={{}}/month=%Y-%m/a.parquet")
    with pytest.raises(DataError, match="both site=north and site=south"):
        read(tmp_path)


@pytest.mark.parametrize("partitions", [None, ["turbine"], ["site", "turbine"]])
def test_a_delta_table_is_read_through_its_log(tmp_path, partitions):
    write_deltalake(tmp_path, ROWS.assign(power=0.0, site="a"), partition_by=partitions)
    write_deltalake(tmp_path, ROWS.assign(site="a"), mode="overwrite")
    assert_clean(tmp_path / "site=a" if partitions and "site" in partitions else tmp_path)


@pytest.mark.processes
def test_a_delta_table_with_shared_files_on_s3(tmp_path, s3_url, monkeypatch):
    monkeypatch.setattr("farmkm.scada.contents._ONE_REQUEST_BYTES", 0)
    write_deltalake(tmp_path, ROWS.assign(power=0.0))
    write_deltalake(tmp_path, ROWS[:9], mode="overwrite")
    DeltaTable(tmp_path).create_checkpoint()
    write_deltalake(tmp_path, ROWS[9:], mode="append")
    for file in Folder(str(tmp_path)).files():
        Folder(s3_url).write(file.name, (tmp_path / file.name).read_bytes())
    assert_clean(s3_url)


def test_a_table_whose_files_do_not_tell_the_truth_is_refused(tmp_path):
    write_deltalake(tmp_path / "delta", ROWS, configuration={"delta.enableDeletionVectors": "true"})
    with pytest.raises(DataError, match=r"_delta_log: .*deletionVectors"):
        read(tmp_path / "delta")
    write(tmp_path / "iceberg", "data/turbine={}/a.parquet")
    Folder(str(tmp_path / "iceberg")).write("metadata/v1.metadata.json", b"{}")
    for folder in ("iceberg", "iceberg/data"):
        with pytest.raises(DataError, match="Iceberg"):
            read(tmp_path / folder)
