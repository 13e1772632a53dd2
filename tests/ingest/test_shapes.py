"""Turbines side by side, and a historian's values logged on change."""

import numpy as np
import pandas as pd
import pytest

from farmkm.errors import ColumnError, StorageError, UsageError
from farmkm.storage import Folder

START = pd.Timestamp("2024-01-31 23:55")
TAGS = {"power": "ActivePower", "wind_speed": "WindSpeed", "pitch": "PitchAngle"}
COLUMNS = {"time": "timestamp"} | {signal: "{turbine}_" + tag for signal, tag in TAGS.items()}
HISTORIAN = {"shape": "historian", "step_s": 1, "hold_s": 10}


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time,01_power,01_wind_speed,B_2_power,B_2_wind_speed", {}),
        ("time,P 01 [kW],v 01,P B_2 [kW],v B_2", {"power": "P {turbine}", "wind_speed": "v {turbine}"}),
        (",01,,B_2,\ntime,power,wind speed,power,wind speed", {}),
    ],
)
def test_turbines_side_by_side(site, header, columns):
    site.ingest(site.file(f"{header}\n2024-03-12 10:00,1,2,3,4\n2024-03-12 10:10,5,6,,\n"), columns=columns)
    rows = site.rows()[["turbine", "power", "wind_speed"]].fillna(-1)
    assert rows.to_numpy().tolist() == [["01", 1, 2], ["01", 5, 6], ["B_2", 3, 4], ["B_2", -1, -1]]


def test_a_plain_column_is_shared_and_half_a_turbine_is_pointed_out(site):
    rows = "time,A_power,A_wind_speed,Farm_power,temperature\n2024-03-12,1,2,3,4\n"
    account = site.ingest(site.file(rows))
    assert site.rows()[["turbine", "temperature"]].to_numpy().tolist() == [["A", 4]]
    assert "'Farm' was left out" in account.files[0].notes[0]


def test_the_turbine_option_picks_one_of_several_and_never_merges_them(site):
    export = site.file("time,turbine,power,wind_speed\n2024-03-12,A,1,2\n2024-03-12,B,3,4\n")
    with pytest.raises(UsageError, match="'C' is not one of them"):
        site.ingest(export, turbine="C")
    site.ingest(export, turbine="B")
    assert site.rows().power.tolist() == [3]


def test_ids_from_the_names_of_files(site):
    for name in ("in/Data_007_2024-01.csv", "in/Data_B_2024-02.csv"):
        site.file("time,power,wind_speed\n2024-03-12,1,2\n", name)
    site.ingest("in", ingest={"file_name": "Data_{turbine}_*.csv"})
    assert site.rows().turbine.tolist() == ["007", "B"]


@pytest.fixture(scope="module")
def logged():
    """Ten minutes across the end of a month, each signal on its own clock, with an outage and repeats."""
    random, parts = np.random.default_rng(5), []
    for turbine in ("T01", "T02"):
        for signal, count, level in (("power", 900, 900), ("wind_speed", 700, 8), ("pitch", 4, 2)):
            seconds = np.sort(random.uniform(0, 600, count)).round(1)
            seconds = seconds[(seconds < 100) | (seconds > 160)]
            values = (level * random.uniform(0.8, 1.2, len(seconds))).round(2)
            time = START + pd.to_timedelta(np.round(1000 * seconds), "ms")
            parts.append(
                pd.DataFrame({"timestamp": time, "turbine": turbine, "signal": signal, "value": values})
            )
    rows = pd.concat(parts, ignore_index=True)
    return rows.assign(tag=rows.turbine + "_" + rows.signal.map(TAGS))


@pytest.fixture(scope="module")
def held(logged):
    """The grid by pandas."""
    turbines = []
    for turbine, rows in logged.groupby("turbine"):
        grid = pd.DataFrame({"timestamp": pd.date_range(START, rows.timestamp.max(), freq="1s")})
        grid = grid.astype(rows.timestamp.dtype)
        for signal in TAGS:
            values = rows.loc[rows.signal == signal, ["timestamp", "value"]].rename(columns={"value": signal})
            grid = pd.merge_asof(grid, values, tolerance=pd.Timedelta("1D" if signal == "pitch" else "10s"))
        turbines.append(grid.dropna(subset=["power", "wind_speed"], how="all").assign(turbine=turbine))
    rows = pd.concat(turbines, ignore_index=True).rename(columns={"timestamp": "time"})
    return rows.assign(time=rows.time.dt.tz_localize("UTC").dt.as_unit("us"))


def files_by_signal_and_day(site, logged, name="in/{turbine}_{tag}_{day}.parquet"):
    return [
        site.file(
            rows[["timestamp", "value"]].to_parquet(index=False),
            name.format(turbine=turbine, tag=TAGS[signal], day=day),
        )
        for (turbine, signal, day), rows in logged.groupby(["turbine", "signal", logged.timestamp.dt.date])
    ]


def test_tags_and_values_in_one_file(site, logged, held):
    rows = pd.concat([logged, logged[:5].assign(tag="T01_OilTemperature")]).sort_values(
        "timestamp", kind="stable"
    )
    export = site.file(rows[["tag", "timestamp", "value"]].to_csv(index=False))
    account = site.ingest(export, columns=COLUMNS, ingest={"hold_s": 10})
    pd.testing.assert_frame_equal(site.rows(), held)
    assert (account.files[0].rows, account.files[0].others) == (len(logged), 5)
    before = site.listing()
    site.ingest(export, columns=COLUMNS, ingest={"hold_s": 10})
    assert site.listing() == before


def test_files_of_one_signal_give_the_same_grid_in_any_order_and_any_number_of_calls(site, logged, held):
    files = files_by_signal_and_day(site, logged)
    for at in np.random.default_rng(1).permutation(len(files)):
        site.ingest(files[at], columns=COLUMNS, ingest=HISTORIAN)
    pd.testing.assert_frame_equal(site.rows(), held, check_like=True)


@pytest.mark.parametrize("form", ["tags", "turbine column", "file names", "folders"])
def test_init_finds_a_historians_layout(site, farmkm, logged, held, form):
    if form == "tags":
        site.file(logged[["timestamp", "tag", "value"]].to_csv(index=False), "in/all.csv")
    elif form == "turbine column":
        site.file(logged[["timestamp", "turbine", "signal", "value"]].to_csv(index=False), "in/all.csv")
    elif form == "file names":
        files_by_signal_and_day(site, logged)
    else:
        files_by_signal_and_day(site, logged, "in/{turbine}/{day}/{tag}.parquet")
    assert farmkm("init", "in")[0] == 0
    with open("catalog.yaml", "a") as catalog:
        catalog.write("      hold_s: 10\n")
    assert farmkm("ingest", "in")[0] == 0
    pd.testing.assert_frame_equal(site.rows(), held, check_like=True)


def test_a_bad_or_empty_value_ends_the_hold_and_statuses_stay_text(site):
    rows = [(0, "power", 5.5, "Good"), (0, "wind_speed", 7, "Good"), (0, "status", "Run", "Good")]
    rows += [(2, "power", 0, "Bad"), (3, "power", 6, "Good"), (4, "power", "", "Good")]
    lines = "".join(
        f"2024-03-12 10:00:0{second},{tag},{value},{quality}\n" for second, tag, value, quality in rows
    )
    site.ingest(site.file("time,tag,value,quality\n" + lines), turbine="A", ingest=HISTORIAN)
    np.testing.assert_array_equal(site.rows().power, [5.5, 5.5, np.nan, 6, np.nan])
    assert set(site.rows().status) == {"Run"}


def test_columns_that_are_logged_on_change_are_held_if_the_catalog_says_so(site):
    rows = "time,power,wind_speed\n2024-03-12 10:00:00,1,7\n2024-03-12 10:00:01,,8\n2024-03-12 10:00:03,2,\n"
    site.ingest(site.file(rows), turbine="A", ingest=HISTORIAN)
    assert site.rows()[["power", "wind_speed"]].to_numpy().tolist() == [[1, 7], [1, 8], [1, 8], [2, 8]]


def test_unknown_tags_are_listed(site, logged):
    with pytest.raises(ColumnError, match="T01_ActivePower"):
        site.ingest(
            site.file(logged[["timestamp", "tag", "value"]].to_csv(index=False)),
            columns={"time": "timestamp"},
        )


def test_a_failure_puts_a_replaced_grid_back(site, logged, monkeypatch):
    files = files_by_signal_and_day(site, logged)
    site.ingest(*(file for file in files if "Pitch" not in file.name), columns=COLUMNS, ingest=HISTORIAN)
    before, write = (
        {file.name: (site.scada / file.name).read_bytes() for file in site.listing()},
        Folder.write,
    )

    def write_all_but_the_second_turbine(folder, name, content):
        if name.startswith("turbine=T02"):
            raise StorageError("The disk is full.")
        write(folder, name, content)

    monkeypatch.setattr(Folder, "write", write_all_but_the_second_turbine)
    with pytest.raises(StorageError):
        site.ingest(*files, columns=COLUMNS, ingest=HISTORIAN)
    assert {file.name: (site.scada / file.name).read_bytes() for file in site.listing()} == before
