import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from typer.testing import CliRunner

from farmkm.cli import app
from farmkm.results.normalise import UNIT_IN_NAME, normalised
from farmkm.results.tables import TABLES


def scaled(results, name, **selection):
    return normalised(results.arrow(name, **selection), name, results).to_pandas()


@pytest.mark.parametrize("name", TABLES)
def test_turbines_that_differ_only_in_size_cannot_be_told_apart(hill, name):
    small, large = (
        scaled(hill, name, turbine=turbine).drop(columns=["turbine", "turbine_type"])
        for turbine in ("small", "large")
    )
    pd.testing.assert_frame_equal(small, large, rtol=1e-6, atol=0)
    assert len(small.columns) == len(TABLES[name].schema) - 2
    assert not [column for column in small if UNIT_IN_NAME.search(column)]


def test_each_quantity_is_a_share_of_its_maximum(hill):
    points = scaled(hill, "transition_points", turbine="large").set_index("point")
    rated_speed = 1600 / hill.commit.calibrations["M-4000"].calibration["top_speed_rpm"]
    assert points.loc["T3", ["power_pmax", "speed_nmax", "torque_tmax"]].tolist() == pytest.approx(
        [1, rated_speed, 1 / rated_speed], rel=0.005
    )
    nodes = scaled(hill, "state_densities", turbine="large")
    assert nodes["wind_speed_umax"][nodes["samples"] > 0].max() == 1
    energy = scaled(hill, "energy_yield", turbine="large")
    assert np.allclose(energy["extrapolated_energy_pmax_h"], 8760 * energy["capacity_factor"], rtol=1e-3)


def test_scaled_polynomials_give_the_scaled_drift(hill):
    raw, shared = (
        hill.table("polynomial_fits", turbine="small"),
        scaled(hill, "polynomial_fits", turbine="small"),
    )
    drift_kw_s = sum(raw[f"a{n}"] * raw["power_max_kw"] ** n for n in range(4))
    drift = sum(shared[f"a{n}"] * shared["power_max_pmax"] ** n for n in range(4))
    assert np.allclose(drift, drift_kw_s / 2000, equal_nan=True)


def test_sentences_and_unknown_columns_give_no_rating_away(hill):
    reasons = [
        "Power reaches 2,050.5 kW, or 2.05e+03, in 25% of rows at 10 s in 2024-05: /m2000/a.csv.",
        "P1",
        None,
    ]
    key = {"farm": "hill", "turbine": "small", "turbine_type": "M-2000", "period": "2024-01"}
    rows = (
        TABLES["omissions"].build([key | {"reason": reasons}]).append_column("new_kw", pa.array([2000] * 3))
    )
    shared = normalised(rows, "omissions", hill)
    assert shared["reason"].to_pylist() == [
        "Power reaches # kW, or #, in 25% of rows at 10 s in 2024-05: /m#/a.csv.",
        "P1",
        None,
    ]
    assert "new_kw" not in shared.column_names


def test_export_normalises_each_type_by_its_own_rating(hill_catalog, tmp_path):
    arguments = ["export", "power_curves", "--normalise", "--catalog", str(hill_catalog)]
    CliRunner().invoke(app, [*arguments, "--out", str(tmp_path / "a.csv")], catch_exceptions=False)
    curves = pd.read_csv(tmp_path / "a.csv").query("method == 'iec'")
    assert curves.groupby("turbine_type")["power_pmax"].max().to_dict() == pytest.approx(
        {"type_1": 1, "type_2": 1}, abs=0.01
    )
