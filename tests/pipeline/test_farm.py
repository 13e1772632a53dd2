"""Several turbines, months and types: what is pooled, what is left out, and why."""

import numpy as np
import pandas as pd
import pytest

import farmkm
from farmkm.analysis.calibration import Calibration
from farmkm.analysis.reduction import tabulate
from farmkm.analysis.settings import Settings
from farmkm.analysis.stored import load_summary
from farmkm.errors import UsageError
from farmkm.pipeline import estimate
from farmkm.results.tables import TABLES
from farmkm.simulation import demo
from farmkm.simulation.turbine import Turbine
from tests.farms import analyse, overall, run_farm, simulated, timed, write_rows

TURBINES, MONTHS = ("007", "WTG 1/A", ".."), ("2023-11", "2023-12", "2024-01", "2024-02", "2024-03")


def write_month(folder, turbine, month, days=0.2):
    write_rows(folder, timed(demo.turbine_month(turbine, month, days), start=month), turbine, month)


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    for turbine in TURBINES:
        for month in MONTHS:
            write_month(folder, turbine, month)
    return folder, run_farm(folder).results


def assert_same(found, expected):
    """Up to rounding, which a difference of large sums magnifies."""
    for name in expected.select_dtypes("float"):
        scale = np.nan_to_num(expected[name].abs().median())
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5, atol=1e-6 * scale, err_msg=name)
    exact = [rows.select_dtypes(exclude="float").reset_index(drop=True) for rows in (found, expected)]
    pd.testing.assert_frame_equal(*exact)


def test_tables_are_per_turbine_and_pooled_per_month_and_overall(farm):
    _, results = farm
    subjects = {(turbine, period) for turbine in (*TURBINES, "all") for period in (*MONTHS, "all")}
    for name in ("quality", "power_curves", "fixed_points", "jumps", "states", "torque_curves"):
        table = results.table(name)
        assert set(zip(table.turbine, table.period, strict=True)) == subjects, name
        assert set(table.farm) == {"north"}
    assert set(results.table("km_maps").period) == {"all"}
    assert len(results.table("epochs")) == 15 * 10
    assert overall(results, "quality").rows_read.item() == 15 * 17280


@pytest.mark.parametrize("seed", range(3))
def test_summaries_added_in_any_grouping_give_the_same_tables(farm, seed):
    _, results = farm
    rng = np.random.default_rng(seed)
    parts = [load_summary(results.store, own.summary) for own in results.commit.turbine_months().values()]
    while len(parts) > 1:
        parts.append(parts.pop(rng.integers(len(parts))) + parts.pop(rng.integers(len(parts))))
    calibration = Calibration.model_validate(results.commit.calibrations["default"].calibration)

    for name, rows in tabulate(parts[0], Settings(2000.0), calibration, overall=True).items():
        keys = ["farm", "turbine", "turbine_type", "period", *["status"] * (name == "quality")]
        found = TABLES[name].build(rows).to_pandas().drop(columns=keys)
        assert_same(found, overall(results, name).drop(columns=keys))


def test_a_farm_in_several_batches_gives_the_same_tables(farm, monkeypatch):
    folder, results = farm
    monkeypatch.setattr(estimate, "BATCH", 2)
    batched = run_farm(folder, output="batched").results
    assert len(batched.commit.pieces) > len(results.commit.pieces)
    for name in ("quality", "power_curves", "fixed_points", "jumps", "states", "km_maps"):
        assert_same(batched.table(name), results.table(name))


def test_a_night_reads_no_summary_of_a_closed_month_and_gives_the_same_bits(tmp_path):
    for month in MONTHS:
        write_month(tmp_path, "T1", month)
    first = run_farm(tmp_path).results
    old = [first.commit.partitions["T1"][month].summary for month in MONTHS[:3]]
    hidden = {path: path.read_bytes() for path in tmp_path.rglob("*.npz") if path.stem in old}
    for path in hidden:
        path.write_bytes(b"unreadable")
    write_month(tmp_path, "T1", MONTHS[-2], days=0.3)
    write_month(tmp_path, "T1", "2024-04")

    night = run_farm(tmp_path).results

    assert len(hidden) == 3
    for path, content in hidden.items():
        path.write_bytes(content)
    again = farmkm.estimate(night, "km_maps", "T1", [*MONTHS, "2024-04"]).drop(columns="period")
    published = overall(night, "km_maps", turbine="T1").drop(columns="period")
    pd.testing.assert_frame_equal(published, again, check_exact=True)


def test_a_months_map_comes_from_python(farm):
    _, results = farm
    signals = demo.turbine_month("007", "2024-01", 0.2)
    direct = farmkm.km_map(signals["power"], signals["wind_speed"], step_s=1, rated_power_kw=2000)
    assert_same(
        farmkm.estimate(results, "km_maps", "007", "2024-01").query("state == 0")[direct.columns], direct
    )


def test_types_have_their_own_ratings_models_and_pools(tmp_path):
    ratings = {"small": 800, "large": 3000}
    for turbine, kind in (("S1", "small"), ("S2", "small"), ("L1", "large")):
        write_rows(tmp_path, timed(simulated(0.5, Turbine(ratings[kind]), mean_wind=14.0)), turbine)
    types = {
        kind: {"rated_power_kw": kw, "turbines": [f"{kind[0].upper()}*"]} for kind, kw in ratings.items()
    }

    results = run_farm(tmp_path, rated_power_kw=None, turbine_types=types).results

    top = overall(results, "power_curves", "method == 'langevin' and wind_speed_ms == 15")
    assert dict(zip(top.turbine_type, top.power_kw, strict=True)) == pytest.approx(ratings, abs=10)
    assert results.commit.calibrations.keys() == ratings.keys()
    write_rows(tmp_path, timed(simulated(0.1)), "X9")
    with pytest.raises(UsageError, match=r"Turbine 'X9' .* belongs to no type"):
        run_farm(tmp_path, rated_power_kw=None, turbine_types=types)


def test_a_missing_signal_removes_only_what_needs_it(tmp_path):
    write_rows(tmp_path, timed(simulated(1)).assign(RotorSpd=12.0))
    outcome = run_farm(tmp_path, columns={"rotor_speed": "RotorSpeed"})
    reasons = overall(outcome.results, "omissions").set_index("analysis").reason
    assert "neither generator_speed nor rotor_speed" in reasons["torque_curves"]
    assert outcome.results.table("torque_curves").empty
    assert len(overall(outcome.results, "states"))
    assert any("no column 'RotorSpeed'. Did you mean 'RotorSpd'?" in text for text in outcome.warnings)


def test_ten_minute_data_gets_the_iec_curve_and_reasons_for_the_rest(tmp_path):
    records = timed(simulated(10)).resample("10min", on="time").mean().reset_index()
    results = analyse(tmp_path, records)
    reasons = overall(results, "omissions").set_index("analysis").reason
    assert "too few samples for a correlation" in reasons["states"]
    assert "600 s is too slow" in reasons["langevin"]
    assert all(results.table(name).empty for name in ("states", "epochs", "fixed_points", "jumps"))
    methods = set(overall(results, "power_curves").method)
    assert "iec" in methods
    assert "langevin" not in methods


def test_months_at_different_steps_are_not_mixed(tmp_path):
    write_rows(tmp_path, timed(simulated(1)))
    write_rows(tmp_path, timed(simulated(1, seed=1), start="2024-02")[::5], month="2024-02")
    results = run_farm(tmp_path).results
    assert list(results.table("quality", turbine="T1").step_s) == [1, 5, 1]
    assert "use months at 1 s, not those at 5 s" in overall(results, "quality").warnings.item()


@pytest.mark.parametrize("rows", [0, 1, 2, 50])
def test_next_to_no_data_gives_an_account_and_no_invented_numbers(tmp_path, rows):
    results = analyse(tmp_path, timed(demo.turbine_month("T", "2024-01", 0.01))[:rows])
    assert overall(results, "quality").rows_used.item() == rows
    assert overall(results, "power_curves", "method == 'langevin' or method == 'iec'").empty
    assert results.table("jumps").query("method == 'cumulant'").empty


def test_a_column_that_no_file_has_is_the_catalogs_fault(tmp_path):
    frame = timed(simulated(0.1)).rename(columns={"wind_speed": "wind_speeds"})
    with pytest.raises(UsageError, match=r"no column 'windspeed'. Did you mean 'wind_speeds'"):
        analyse(tmp_path, frame, columns={"wind_speed": "windspeed"})
