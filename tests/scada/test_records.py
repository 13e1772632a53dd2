"""The 10-minute records and the modes, against pandas and against simulated curtailment."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import farmkm
from benchmarks.injection import LA_HAUTE_BORNE
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.wind import weather
from tests.farms import DAY, RATED_KW, overall, simulated, timed


def analysed(frame, **farm):
    return farmkm.analyse(frame, rated_power_kw=RATED_KW, **farm)


def test_records_are_the_means_of_the_samples():
    rng = np.random.default_rng(0)
    frame = timed(simulated(0.25, mean_wind=8.0))
    frame = frame.assign(
        wind_direction=rng.normal(355, 15, len(frame)) % 360, pitch=rng.random(len(frame)), air_density=1.1
    )
    frame = frame[(rng.random(len(frame)) > 0.1) & ~frame.index.isin(range(3000, 3400))]
    found = analysed(frame).table("ten_minute_records").set_index("time").tz_localize(None)

    groups = frame.assign(turn=np.exp(1j * np.radians(frame.wind_direction))).groupby(
        frame.time.dt.floor("10min")
    )
    expected = groups.mean()[groups.size() >= 300]
    assert list(found.index) == list(expected.index)
    assert len(found) == 35
    for column, values in {
        "power_kw": expected.power,
        "wind_speed_ms": expected.wind_speed,
        "normalised_wind_speed_ms": expected.wind_speed * (1.1 / 1.225) ** (1 / 3),
        "turbulence_intensity": groups.wind_speed.std(ddof=0)[expected.index] / expected.wind_speed,
        "wind_direction_deg": np.degrees(np.angle(expected.turn)) % 360,
        "pitch_deg": expected.pitch,
        "coverage": groups.size()[expected.index] / 600,
    }.items():
        np.testing.assert_allclose(found[column], values, rtol=1e-6, err_msg=column)


@pytest.mark.parametrize("step", ["15min", "30min"])
def test_slower_records_keep_their_step_and_their_own_deviation(step):
    frame = timed(simulated(0.005, mean_wind=8.0), "2024-01-01 00:10", step).assign(wind_speed_std=1.0)
    results = analysed(frame)
    found = results.table("ten_minute_records")
    assert list(found.time.dt.tz_localize(None)) == list(frame.time)
    np.testing.assert_allclose(found.turbulence_intensity, 1 / frame.wind_speed)
    assert overall(results, "energy_losses").produced_mwh.item() == pytest.approx(
        frame.power.sum() * pd.Timedelta(step).seconds / 3.6e6
    )
    assert {"iec", "iec_normalised"} <= set(results.table("power_curves").method)


def test_excluded_records_stay_with_their_reason_and_out_of_the_curve():
    frame = timed(simulated(0.001, mean_wind=8.0), step="10min").assign(status="run")
    frame.loc[[5, 37], "status"], frame.loc[36:38, "power"] = "service", 0
    events = [
        {"start": "2024-01-01 06:03", "end": "2024-01-01 06:27", "reason": "=grid"},
        {"start": "2024-01-01 09:02", "end": "2024-01-01 09:08"},
    ]
    results = analysed(frame, cleaning={"events": events, "exclude_status": ["service"]})
    found = results.table("ten_minute_records")
    assert found.excluded.dropna().to_dict() == {
        5: "status",
        36: "=grid",
        37: "=grid",
        38: "=grid",
        54: "event",
    }
    assert list(found.index[found.stopped]) == [36, 37, 38]
    assert overall(results, "quality").rows_used.item() == len(frame) - 5
    assert overall(results, "power_curves", "method == 'iec'").power_kw.min() > 100


def test_la_haute_bornes_records_are_its_own(real_data):
    rows = LA_HAUTE_BORNE.rows(real_data).query("month in ('2014-10', '2015-03')").drop(columns="month")
    results = farmkm.analyse(rows, rated_power_kw=2050)
    kept = rows.dropna(subset=["power", "wind_speed"]).drop_duplicates(["turbine", "time"], keep="last")
    both = results.table("ten_minute_records").merge(kept, on=["turbine", "time"], how="left")
    assert len(both) == overall(results, "quality").rows_used.item() > 0.99 * len(kept)
    for own, given in (("power_kw", "power"), ("wind_speed_ms", "wind_speed"), ("pitch_deg", "pitch")):
        np.testing.assert_array_equal(both[own], both[given])
    np.testing.assert_allclose(both.wind_direction_deg, both.wind_direction % 360)
    assert overall(results, "quality").curtailed_hours.item() < 0.001 * len(both) / 6


@cache
def week(set_point):
    """With 30% of the windy half hours held at `set_point`, and the hours in which that cost power."""
    mean_wind = weather(7 * DAY, np.random.default_rng(11))
    windy = mean_wind.reshape(-1, 1800).mean(axis=1) > 7
    held = np.repeat(windy & (np.random.default_rng(12).random(len(windy)) < 0.3), 1800)
    limit_kw = np.where(held, set_point, np.inf)
    signals = PhysicalTurbine().scada(mean_wind, 0.12, np.random.default_rng(13), limit_kw=limit_kw)
    hours = np.mean(signals["power"] < signals["potential_power"] - 0.02 * RATED_KW) * 7 * 24
    return timed({name: signals[name] for name in ("power", "wind_speed", "pitch")}), hours


@cache
def found(set_point, step, pitch, **cleaning):
    frame = week(set_point)[0].resample(step, on="time").mean()
    results = analysed(frame if pitch else frame.drop(columns="pitch"), cleaning=cleaning)
    curve = overall(results, "power_curves", "method == 'iec'").set_index("wind_speed_ms").power_kw
    return results, curve, overall(results, "quality").curtailed_hours.item()


@pytest.mark.parametrize("pitch", [True, False])
@pytest.mark.parametrize("step", ["5s", "10min"])
@pytest.mark.parametrize("set_point", [400, 1000, 1500])
def test_undeclared_curtailment_is_found_and_leaves_the_curve(set_point, step, pitch):
    (_, curve, hours), (_, free_curve, false_hours) = (
        found(set_point, step, pitch),
        found(np.inf, step, pitch),
    )
    assert (curve - free_curve).abs().max() < 0.03 * RATED_KW
    assert hours == pytest.approx(week(set_point)[1], rel=0.25)
    assert false_hours < 0.2


def test_fixed_points_still_show_curtailment_and_the_catalog_can_keep_it_in_the_curves():
    results, curve, hours = found(1000, "5s", True)
    strong = "13 <= wind_speed_ms <= 15"
    assert (
        overall(results, "fixed_points", f"stable and state == 0 and {strong}")
        .power_kw.between(980, 1020)
        .any()
    )
    assert (
        overall(
            results, "power_curves", f"method in ('langevin', 'bin_mean', 'steady') and {strong}"
        ).power_kw.min()
        > 1900
    )
    _, kept, kept_hours = found(1000, "5s", True, curtailment="keep")
    assert (curve - kept).max() > 0.1 * RATED_KW
    assert kept_hours == hours


def test_power_that_is_held_exactly_is_curtailed_and_not_frozen():
    frame = timed(simulated(0.5, mean_wind=np.linspace(6, 14, DAY // 2)))
    frame.loc[36_000:39_599, "power"] = 900.0
    quality = overall(analysed(frame), "quality").iloc[0]
    assert (quality.rows_frozen, quality.curtailed_hours) == (0, pytest.approx(1, abs=0.05))


def test_each_record_has_its_mode():
    wind = np.repeat([2.0, 7.0, 8.0, 9.0, 15.0, 15.0, 15.0], 3600)
    hour = np.arange(len(wind)) // 3600
    signals = PhysicalTurbine().scada(
        wind, 0.08, np.random.default_rng(0), limit_kw=np.where(hour == 5, 800, np.inf), stopped=hour == 6
    )
    records = analysed(timed({name: signals[name] for name in ("power", "wind_speed", "pitch")})).table(
        "ten_minute_records"
    )
    assert list(records["mode"][3::6]) == ["idle", *["partial_load"] * 3, "rated", "curtailed", "stopped"]


def test_a_sites_own_air_density_can_be_the_reference():
    frame = timed(simulated(0.002, mean_wind=8.0), step="10min").assign(air_density=1.1)
    results = analysed(frame, cleaning={"reference_density_kg_m3": 1.1})
    np.testing.assert_allclose(results.table("ten_minute_records").normalised_wind_speed_ms, frame.wind_speed)
    assert overall(results, "quality").mean_air_density_kg_m3.item() == pytest.approx(1.1)
