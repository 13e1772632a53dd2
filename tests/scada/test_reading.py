"""Parquet as users have it, read in place."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from farmkm.analysis.settings import Settings
from farmkm.catalog import AnalysisOptions, Units
from farmkm.errors import DataError
from farmkm.pipeline.worker.turbine_month import Source
from farmkm.scada.layout import list_scada
from farmkm.storage import Folder
from tests.farms import simulated, timed, write_rows


def series_of(folder, **settings):
    scada = Folder(str(folder / "scada"))
    return Source(scada, list_scada(scada).turbine_months[0], Settings(2000, **settings)).series()


def counts(series):
    return {name: count for name, count in series.tally.counts.items() if count}


@pytest.fixture
def hour():
    return timed(simulated(1 / 24, mean_wind=8.0), start="2024-01-10")


def assert_is(series, frame, step_s=1):
    assert (series.samples.start_us, series.samples.step_s) == (frame.time[0].value // 1000, step_s)
    for name in ("power", "wind_speed"):
        np.testing.assert_allclose(series.samples.signals[name], frame[name])


def test_shuffled_overlapping_files_under_either_name_give_the_clean_series(tmp_path, hour):
    shuffled = hour.sample(frac=1, random_state=0)
    write_rows(tmp_path, shuffled[:2000].rename(columns={"power": "P [kW]"}), name="a.parquet")
    write_rows(tmp_path, shuffled[1500:].assign(pitch=2), name="b.parquet")
    write_rows(tmp_path, hour[:0], name="empty.parquet")
    series = series_of(tmp_path, columns={"power": "P [kW]"})
    assert_is(series, hour)
    assert counts(series) == {"rows_read": 4100, "rows_used": 3600, "rows_duplicate": 500}
    assert np.isfinite(series.samples.signals["pitch"]).sum() == 2100


def test_of_rows_for_one_time_the_last_complete_one_wins(tmp_path, hour):
    write_rows(tmp_path, hour.assign(power=hour.power + 1), name="1.parquet")
    write_rows(tmp_path, hour, name="2.parquet")
    write_rows(tmp_path, hour.assign(power=np.nan), name="3.parquet")
    assert_is(series_of(tmp_path), hour)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "UTC", "Asia/Kolkata"])
def test_any_timestamp_unit_and_zone(tmp_path, hour, unit, zone):
    time = hour.time.dt.as_unit(unit)
    write_rows(tmp_path, hour.assign(time=time.dt.tz_localize("UTC").dt.tz_convert(zone)))
    assert_is(series_of(tmp_path), hour)


def test_times_with_no_zone_are_in_the_catalogs_through_the_repeated_hour(tmp_path):
    frame = timed(simulated(4 / 24), start="2024-10-26 23:00")
    local = frame.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
    write_rows(tmp_path, frame.assign(time=local), month="2024-10")
    assert_is(series_of(tmp_path, timezone="Europe/Berlin"), frame)


@pytest.mark.parametrize("step_s", [0.1, 1, 2, 7, 10, 600])
def test_jittered_samples_with_gaps_land_on_their_grid(tmp_path, hour, step_s):
    rng = np.random.default_rng(1)
    frame = hour.assign(time=pd.date_range("2024-01-02", periods=len(hour), freq=f"{step_s}s"))
    jitter = pd.to_timedelta(rng.uniform(-0.2, 0.2, len(hour)) * step_s, unit="s")
    present = (rng.random(len(hour)) > 0.2) | hour.index.isin([0, len(hour) - 1])
    write_rows(tmp_path, frame.assign(time=frame.time + jitter)[present])
    series = series_of(tmp_path)
    assert series.samples.step_s == step_s
    np.testing.assert_array_equal(series.samples.signals["power"], frame.power.where(present))
    assert not series.tally.flags


def test_irregular_times_are_flagged(tmp_path, hour):
    seconds = np.random.default_rng(0).exponential(2, len(hour)).cumsum()
    write_rows(tmp_path, hour.assign(time=hour.time[0] + pd.to_timedelta(seconds, unit="s")))
    assert ("irregular", "power") in series_of(tmp_path).tally.flags


def test_averaging_to_a_coarser_step(tmp_path, hour):
    write_rows(tmp_path, hour)
    expected = hour.resample("10s", on="time").mean().reset_index()
    assert_is(series_of(tmp_path, analysis=AnalysisOptions(resample_s=10)), expected, step_s=10)


def test_every_row_left_out_counts_once_under_its_reason(tmp_path, hour):
    hour.loc[0:1, "time"] = pd.NaT
    hour.loc[2:4, "time"] = pd.Timestamp("1970-01-01")
    hour.loc[10:13, "power"] = [np.nan, np.inf, -np.inf, np.nan]
    hour.loc[13:18, "wind_speed"] = -9999
    hour.loc[19, "power"] = -99.99
    hour.loc[20:26, "power"] = 1e300
    hour.loc[27, "wind_speed"] = -1
    write_rows(tmp_path, hour)
    series = series_of(tmp_path)
    left_out = {"no_time": 2, "outside_month": 3, "missing": 4, "sentinel": 6, "out_of_range": 8}
    assert counts(series) == {"rows_read": 3600, "rows_used": 3577} | {
        f"rows_{k}": v for k, v in left_out.items()
    }
    assert len(series.samples) == 3595
    assert np.isfinite(series.samples.signals["wind_speed"]).sum() == 3577


def test_a_bad_optional_value_costs_only_itself(tmp_path, hour):
    write_rows(tmp_path, hour.assign(pitch=np.where(hour.index < 5, -9999, 1)))
    series = series_of(tmp_path)
    assert counts(series)["rows_used"] == 3600
    assert series.tally.flags == {("impossible", "pitch"): (5, 0)}


def test_declared_units_are_converted_and_sentinels_are_not(tmp_path, hour):
    write_rows(tmp_path, hour.assign(power=(1000 * hour.power).where(hour.index != 9, -9999)))
    series = series_of(tmp_path, units=Units(power="W"))
    np.testing.assert_allclose(series.samples.signals["power"], hour.power.where(hour.index != 9))
    assert counts(series)["rows_sentinel"] == 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda f: f.rename(columns={"power": "Powr"}),
            r"no column 'power'. Did you mean 'Powr'\?.*columns.power",
        ),
        (lambda f: f.assign(power="high"), "'power' holds .*string, not numbers"),
        (lambda f: f.assign(power=f.time), "'power' holds timestamp.*, not numbers"),
        (lambda f: f.assign(time=f.index), "count from an unknown start.*ingest.time_origin"),
        (lambda f: f.assign(time="soon"), "values such as 'soon', not times.*columns.time"),
        (lambda f: f.assign(power=f.power * 1000), "If the file is in W, declare"),
        (lambda f: f.assign(power=f.power * 30), "far above the rated 2,000 kW. Correct rated_power_kw"),
        (lambda f: f.assign(power=f.power / 1000), "If the file is in MW, declare"),
    ],
)
def test_a_wrong_file_is_named_with_cause_and_cure(tmp_path, hour, spoil, message):
    write_rows(tmp_path, spoil(hour))
    with pytest.raises(DataError, match=f"turbine=T1/year=2024/month=01.*{message}"):
        series_of(tmp_path)


@pytest.mark.parametrize("kept", [0, 1000])
def test_a_truncated_file_is_named(tmp_path, hour, kept):
    path = write_rows(tmp_path, hour)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(DataError, match=r"part.parquet is damaged or is not Parquet.*Write the file again"):
        series_of(tmp_path)


def test_a_grid_too_long_for_memory_is_refused(tmp_path, hour):
    times = pd.date_range("2024-01-01", periods=len(hour) - 1, freq="10ms").append(
        pd.DatetimeIndex(["2024-01-31"])
    )
    write_rows(tmp_path, hour.assign(time=times))
    with pytest.raises(DataError, match=r"the limit is 70,000,000. Average the data"):
        series_of(tmp_path)


def test_numbers_of_any_arrow_type_are_read(tmp_path, hour):
    hour = hour.round({"power": 0, "wind_speed": 0})
    path = write_rows(tmp_path, hour)
    table = pa.table(
        {
            "time": hour.time,
            "power": pa.array(hour.power.astype("int16")),
            "wind_speed": pa.array(hour.wind_speed).cast(pa.decimal128(6, 2)),
            "pitch": pa.nulls(len(hour)),
        }
    )
    pq.write_table(table, path, row_group_size=100)
    assert_is(series_of(tmp_path), hour)
