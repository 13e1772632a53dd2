"""`analyse` against a run on files, and on every shape of frame that says the same."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import farmkm
from farmkm.catalog import Catalog
from farmkm.errors import FarmkmError
from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.request import Request
from farmkm.pipeline.update import update
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Layout

STEP = pd.Timedelta(minutes=10)


def run(frame, folder, **keys):
    """The results of a run on the frame as files, each row in the month of the time that it carries."""
    for (turbine, month), rows in frame.groupby(["turbine", frame.time.dt.strftime("year=%Y/month=%m")]):
        (place := folder / "scada" / f"turbine={turbine}" / month).mkdir(parents=True)
        rows.drop(columns="turbine").to_parquet(place / "rows.parquet", index=False)
    farm = {"scada": str(folder / "scada"), **frame.attrs, **keys}
    catalog = Catalog.model_validate({"output": str(folder / "results"), "farms": {"farm": farm}})
    update(Request(catalog, "farm"), Workers(0))
    return farmkm.open_results(catalog)


def assert_same(results, expected, tables=None):
    assert (results.turbines, results.months) == (expected.turbines, expected.months)
    for name in tables or expected.tables:
        pd.testing.assert_frame_equal(results.table(name), expected.table(name), check_exact=True, obj=name)


@pytest.fixture(scope="module")
def autumn(year):
    """Two turbines over the night when clocks go back, and a month's edge."""
    return year.query("turbine <= 'T02' and '2024-10-24T00Z' <= time < '2024-11-03T00Z'").reset_index(
        drop=True
    )


@pytest.fixture(scope="module")
def expected(autumn):
    return farmkm.analyse(autumn)


def test_it_equals_a_run_on_fast_data_of_several_turbines_across_a_months_edge(fast, fast_results, tmp_path):
    published = run(fast, tmp_path)
    assert (published.turbines, published.months) == (["T01", "T02", "T03"], ["2024-01", "2024-02"])
    assert {"steady", "langevin", "iec"} <= set(published.table("power_curves").method)
    assert type(published) is type(fast_results)
    assert_same(fast_results, published)
    for results in (published, fast_results):
        month = farmkm.estimate(results, "power_curves", "T02", "2024-02")
        pd.testing.assert_frame_equal(month, published.table("power_curves", turbine="T02", period="2024-02"))


def test_it_equals_a_run_with_the_catalogs_keys(autumn, tmp_path):
    (tmp_path / "events.csv").write_text("turbine,start,end\nT02,2024-10-29 00:00,2024-10-29 06:00\n")
    frame = autumn.assign(time=autumn.time + STEP, power=autumn.power / 1000, status=autumn.index % 50)
    keys = {
        "columns": {"power": "P"},
        "units": {"power": "MW"},
        "timestamps": "end",
        "timezone": "Europe/Berlin",
        "cleaning": {
            "exclude_status": [7],
            "events": [{"turbine": "T01", "start": "2024-10-31 22:00", "end": "2024-11-01 03:00"}],
            "events_file": str(tmp_path / "events.csv"),
        },
    }
    published = run(frame := frame.rename(columns={"power": "P"}), tmp_path, **keys)
    keys["cleaning"]["events_file"] = tmp_path / "events.csv"
    assert_same(results := farmkm.analyse(frame, **keys), published)
    assert results.table("quality", turbine="all", period="all").rows_event.item() > 60


def local(frame):
    return frame.time.dt.tz_convert("Europe/Berlin")


def by_turbine(frame):
    return {name: rows.drop(columns="turbine").set_index("time") for name, rows in frame.groupby("turbine")}


BERLIN = {"timezone": "Europe/Berlin"}
SHAPES = {
    "time as the index": (lambda f: f.set_index("time"), {}),
    "an unnamed index": (lambda f: f.set_index("time").rename_axis(None), {}),
    "an index of another name": (lambda f: f.set_index("time").rename_axis("Zeit"), {}),
    "both as index and column": (lambda f: f.set_index("time", drop=False), {}),
    "two levels": (lambda f: f.set_index(["turbine", "time"]), {}),
    "joined from a dictionary": (lambda f: pd.concat(by_turbine(f)), {}),
    "periods": (lambda f: f.assign(time=f.time.dt.tz_localize(None).dt.to_period("10min")), {}),
    "shuffled": (lambda f: f.sample(frac=1, random_state=0), {}),
    "nanoseconds": (lambda f: f.assign(time=f.time.dt.as_unit("ns")), {}),
    "seconds": (lambda f: f.assign(time=f.time.dt.as_unit("s")), {}),
    "another zone": (lambda f: f.assign(time=local(f)), {}),
    "naive UTC": (lambda f: f.assign(time=f.time.dt.tz_localize(None)), {}),
    "naive local": (lambda f: f.assign(time=local(f).dt.tz_localize(None)), BERLIN),
    "naive local, by time": (
        lambda f: f.assign(time=local(f).dt.tz_localize(None)).iloc[np.argsort(f.time, kind="stable")],
        BERLIN,
    ),
    "times as text": (lambda f: f.assign(time=local(f).dt.strftime("%d.%m.%Y %H:%M")), BERLIN),
    "times as objects": (lambda f: f.assign(time=local(f).astype(object)), {}),
    "ends": (lambda f: f.assign(time=f.time + STEP), {"timestamps": "end"}),
    "categories": (lambda f: f.assign(turbine=pd.Categorical(f.turbine, ["T09", "T02", "T01"])), {}),
    "spaces round ids": (lambda f: f.assign(turbine=f.turbine.where(f.index % 2 == 0, f.turbine + " ")), {}),
    "ids under a usual name": (lambda f: f.rename(columns={"turbine": "Wind_turbine_name"}), {}),
    "named columns": (
        lambda f: f.rename(columns={"time": "t", "turbine": 0, "wind_speed": "u"}),
        {"columns": {"time": "t", "turbine": "0", "wind_speed": "u"}},
    ),
    "nullable types": (lambda f: f.astype({"power": "Float32", "turbine": "string"}), {}),
    "Arrow types": (lambda f: f.convert_dtypes(dtype_backend="pyarrow"), {}),
    "other columns": (lambda f: f.assign(note=[{"a": 1}, "b"] * (len(f) // 2)), {}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_of_the_same_data_gives_the_same_tables(shape, autumn, expected):
    reshape, keys = SHAPES[shape]
    frame = reshape(autumn)
    before = frame.copy()
    results = farmkm.analyse(frame, **autumn.attrs, **keys)
    assert_same(results, expected, ["ten_minute_records", "power_curves", "quality"])
    pd.testing.assert_frame_equal(frame, before)


def test_the_last_end_of_a_month_stays_in_it(autumn):
    october = autumn[autumn.time < "2024-11-01"]
    results = farmkm.analyse(october.assign(time=october.time + STEP), timestamps="end")
    assert results.months == ["2024-10"]
    assert len(results.table("ten_minute_records")) == len(october)


def test_rows_without_an_id_or_a_time_are_counted_and_numbers_are_ids(autumn):
    frame = autumn[["time", "power", "wind_speed"]].assign(turbine=np.where(autumn.turbine == "T01", 7.0, 12))
    frame.loc[:2, "turbine"], frame.loc[5, "time"], frame.attrs = np.nan, pd.NaT, {}
    with pytest.warns(UserWarning, match="Left out|Sampling") as caught:
        results = farmkm.analyse(frame, np.int64(2000))
    assert results.turbines == ["12", "7"]
    assert [str(warning.message) for warning in caught] == results.warnings
    assert results.warnings[:2] == [
        "Left out 3 rows of 2,880 with no turbine.",
        "Left out 1 row of 2,880 with no readable time.",
    ]
    assert caught[0].filename == __file__
    assert len(results.table("ten_minute_records", turbine="7.0")) == 1440 - 4


def test_a_frame_without_ids_is_one_turbine_and_several_in_it_are_refused(autumn):
    alone = autumn[autumn.turbine == "T02"].drop(columns="turbine")
    assert farmkm.analyse(alone).turbines == ["T01"]
    with pytest.raises(FarmkmError, match="several turbines"):
        farmkm.analyse(autumn.rename(columns={"turbine": "which"}))


def test_it_takes_what_read_export_knows_and_keywords_win(autumn):
    frame = autumn.assign(pressure=1000.0)
    frame.attrs = {"rated_power_kw": 2050, "normalise_density": False, "columns": {"power": "P [MW]"}}
    known = farmkm.analyse(frame).settings["default"]
    given = farmkm.analyse(frame, 2000, cleaning={"normalise_density": True}).settings["default"]
    assert (known["rated_power_kw"], known["cleaning"]["normalise_density"]) == (2050, False)
    assert (given["rated_power_kw"], given["cleaning"]["normalise_density"]) == (2000, True)


def without_attrs(frame):
    return pd.DataFrame(dict(frame.items()))


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (without_attrs, {}, "needs rated_power_kw"),
        (lambda f: "export.csv", {}, "not a str.*read_export"),
        (lambda f: f, {"rated_power_kw": -1}, "rated_power_kw: .*greater than 0"),
        (lambda f: f, {"time_zone": "UTC"}, "Did you mean 'timezone'"),
        (lambda f: f, {"scada": "here"}, "takes no 'scada'"),
        (lambda f: f, {"analyses": {"lags": [1]}}, "called analysis"),
        (lambda f: f.drop(columns="turbine"), {"columns": {"turbine": "WTG"}}, "no column 'WTG'"),
        (lambda f: f, {"cleaning": {"exclude_status": [1]}}, "no column 'status'"),
        (lambda f: f, {"turbine_types": {"a": {"rated_power_kw": 2, "turbines": ["T01"]}}}, "'T02' in the"),
        (lambda f: f.rename(columns={"power": "P_avg"}), {}, "no column 'power'. Did you mean 'P_avg'"),
        (lambda f: f.rename(columns={"pitch": "power"}), {}, "several columns called 'power'"),
        (lambda f: f.drop(columns="time"), {}, "no column 'time'"),
        (lambda f: f.assign(time="soon"), {}, "not times"),
        (lambda f: f.assign(power="high"), {}, "not numbers"),
        (lambda f: f.assign(power=f.power * 1000), {}, "units"),
        (lambda f: f.assign(turbine="all"), {}, "cannot be called 'all'"),
        (lambda f: f.assign(turbine=None), {}, "no rows to analyse. Left out 2,880 rows"),
        (lambda f: f.assign(turbine=f.index), {}, "over 2,000 ids"),
        (lambda f: f.pivot(index="time", columns="turbine"), {}, "several levels of columns"),
        (lambda f: f[:0], {}, "no rows to analyse"),
    ],
)
def test_a_mistake_is_named(spoil, keys, message, autumn):
    with pytest.raises(FarmkmError, match=message) as error:
        farmkm.analyse(spoil(autumn), **keys)
    assert "published" not in str(error.value)


def test_a_turbine_that_cannot_be_read_is_warned_of_and_spares_the_other(autumn):
    frame = autumn.assign(power=autumn.power.astype(object).where(autumn.turbine != "T02", "high"))
    with pytest.warns(UserWarning, match="T02 2024-1[01] has no result|Sampling"):
        results = farmkm.analyse(frame)
    assert set(results.table("power_curves").turbine) == {"T01", "all"}
    assert "T02 2024-11 has no result" in repr(results)


@pytest.mark.processes
def test_it_leaves_no_file_and_loads_no_cluster(tmp_path):
    code = (
        "import sys, farmkm; frame = farmkm.example(600)[:2000]; repr(farmkm.analyse(frame));"
        "print(*{'dask', 'distributed', 'prefect', 'matplotlib'} & set(sys.modules))"
    )
    environment = {"TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(farmkm.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.strip(), list(tmp_path.iterdir())) == (0, "", []), done.stderr


@pytest.mark.parametrize(("silent_s", "lines"), [(0, 1), (1e9, 0)])
def test_only_a_long_analysis_shows_its_progress(monkeypatch, capsys, silent_s, lines):
    monkeypatch.setattr("farmkm.notebook.patience.SILENT_S", silent_s)
    farmkm.analyse(SimulatedFarm(Layout.rows(1), days=10).records().scada, 2000)
    shown = capsys.readouterr()
    assert (shown.out, shown.err.count("farmkm: Summarising, 0 of 1 done\n")) == ("", lines)
