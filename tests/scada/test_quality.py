"""What `quality` says of flawed sensors, exclusions and air density."""

import numpy as np
import pandas as pd
import pytest

from farmkm.errors import FarmkmError
from farmkm.results.tables.quality import REASONS
from farmkm.simulation import demo
from farmkm.simulation.turbine import Turbine
from tests.farms import analyse, overall, run_farm, simulated, timed, write_rows


@pytest.fixture
def hours():
    return timed(simulated(0.25, mean_wind=8.0))


def quality_of(folder, frame, **farm):
    row = overall(analyse(folder, frame, **farm), "quality").fillna({"warnings": ""}).iloc[0]
    assert row.rows_read == len(frame) == row.rows_used + sum(row[f"rows_{reason}"] for reason in REASONS)
    return row


def test_sound_data_gets_no_warning(tmp_path):
    quality = quality_of(tmp_path, timed(demo.turbine_month("T01", "2024-02", days=2)))
    assert (quality.status, quality.warnings, quality.hours_used) == ("ok", "", 48)
    assert quality.coverage == pytest.approx(2 / 31)


@pytest.mark.parametrize("signal", ["power", "wind_speed"])
def test_a_frozen_sensor_is_left_out_also_with_gaps_inside(tmp_path, hours, signal):
    hours.loc[1000:1899, signal] = hours[signal][1000]
    hours.loc[[1200, 1500], signal] = np.nan
    hours.loc[5000:5500, signal] = hours[signal][5000]
    quality = quality_of(tmp_path, hours)
    assert (quality.rows_frozen, quality.rows_missing) == (898, 2)
    assert f"{signal} is frozen in 898 rows" in quality.warnings


def test_the_duration_is_set_per_signal(tmp_path, hours):
    hours["rotor_speed"] = np.where(hours.index < 900, 12.0, hours.wind_speed)
    quality = quality_of(tmp_path, hours, cleaning={"frozen_after_s": {"rotor_speed": 600}})
    assert quality.rows_frozen == 0
    assert "rotor_speed is frozen in 900 rows" in quality.warnings


def test_power_held_exactly_at_a_limit_that_it_touches_again_is_not_frozen(tmp_path):
    frame = timed(simulated(1, mean_wind=10.0))
    frame["power"] = frame.power.clip(upper=700)
    assert (frame.power.rolling(600).min() == 700).any()
    assert quality_of(tmp_path, frame).rows_frozen == 0


def test_constant_pitch_rated_power_and_standstill_are_normal(tmp_path, hours):
    hours["pitch"] = 0.0
    hours.loc[:4000, "power"] = 2000
    hours.loc[8000:12000, ["power", "wind_speed"]] = 0
    quality = quality_of(tmp_path, hours)
    assert (quality.rows_frozen, quality.warnings) == (0, "")


@pytest.mark.parametrize(("every", "digits"), [(60, 6), (10, 4), (60, 2)])
def test_an_interpolated_signal_is_named(tmp_path, hours, every, digits):
    hours["rotor_speed"] = (
        (1.5 * hours.wind_speed).where(hours.index % every == 0).interpolate().round(digits)
    )
    assert quality_of(tmp_path, hours).warnings.startswith("rotor_speed is interpolated")


@pytest.mark.parametrize(("signal", "size"), [("power", 20), ("wind_speed", 0.5)])
def test_coarse_quantisation_is_named_and_is_no_forward_fill(tmp_path, hours, signal, size):
    hours = hours.round({"power": 0, "wind_speed": 1})
    hours[signal] = (hours[signal] / size).round() * size
    warnings = quality_of(tmp_path, hours).warnings
    assert warnings == f"{signal} is quantised in coarse steps of {size}, which distort its increments."


def test_sampling_too_slow_for_the_dynamics_is_named(tmp_path):
    assert "Sampling every 30 s is too slow" in quality_of(tmp_path, timed(simulated(5))[::30]).warnings


def test_sampling_that_is_slow_beside_the_response_is_named_and_faster_sampling_is_not(tmp_path):
    frame = timed(simulated(3))
    assert "Sampling every 5 s is slow beside" in quality_of(tmp_path / "5", frame[::5]).warnings
    assert quality_of(tmp_path / "2", frame[::2]).warnings == ""


def test_timestamps_that_lost_their_seconds_are_warned_of(tmp_path, hours):
    assert (
        "98% of the rows share their time"
        in quality_of(tmp_path, hours.assign(time=hours.time.dt.floor("min"))).warnings
    )


def test_an_event_for_an_unknown_turbine_is_warned_of(tmp_path, hours):
    write_rows(tmp_path, hours)
    events = [{"turbine": "T01", "start": "2024-01-01 00:00", "end": "2024-01-02 00:00"}]
    warnings = run_farm(tmp_path, cleaning={"events": events}).warnings
    assert "An event names 'T01', which has no data. Did you mean 'T1'?" in warnings


def test_a_month_that_turns_unusable_is_named_and_a_whole_farm_is_refused(tmp_path, hours):
    for turbine in "ABC":
        write_rows(tmp_path, hours, turbine)
    run_farm(tmp_path)
    write_rows(tmp_path, hours.assign(power=np.nan), "A")
    assert any("No row is usable in A 2024-01" in warning for warning in run_farm(tmp_path).warnings)
    for turbine in "BC":
        write_rows(tmp_path, hours.assign(power=np.nan), turbine)
    for _attempt in ("reading the files", "finding their summaries"):
        with pytest.raises(FarmkmError, match=r"2 of 2 published .* no usable row any more.*--allow-loss"):
            run_farm(tmp_path)


@pytest.mark.parametrize(
    ("codes", "cleaning"),
    [
        ((0, 7), {"exclude_status": [7]}),
        ((0.0, 7.0), {"keep_status": [0]}),
        (("Run", "Service "), {"exclude_status": ["service"]}),
        (("Run", None), {"keep_status": ["Run"]}),
    ],
)
def test_rows_are_excluded_by_status(tmp_path, hours, codes, cleaning):
    hours["status"] = [codes[row < 700] for row in range(len(hours))]
    assert quality_of(tmp_path, hours, cleaning=cleaning).rows_status == 700


def test_excluding_by_a_status_that_the_files_lack_is_refused(tmp_path, hours):
    with pytest.raises(FarmkmError, match="has no column 'status'"):
        analyse(tmp_path, hours, cleaning={"exclude_status": [7]})


def test_rows_are_excluded_by_events_in_the_catalog_and_in_a_file(tmp_path, hours):
    lines = [
        "Turbine;Start;End",
        ";2024-01-01 02:00;2024-01-01 02:10",
        "T2;2024-01-01 00:00;2024-01-02 00:00",
    ]
    (tmp_path / "events.csv").write_text("\n".join(lines), "utf-8-sig")
    events = [{"turbine": "T1", "start": "2023-12-31 00:00Z", "end": "2024-01-01 00:01Z"}]
    assert (
        quality_of(tmp_path, hours, cleaning={"events": events, "events_file": "events.csv"}).rows_event
        == 660
    )


def test_a_wrong_event_is_named_by_line(tmp_path, hours):
    (tmp_path / "events.csv").write_text("turbine,start,end\nT1,2024-01-02 00:00,2024-01-01 00:00\n")
    with pytest.raises(FarmkmError, match=r"events.csv, line 2: .* is not after start"):
        analyse(tmp_path, hours, cleaning={"events_file": "events.csv"})


def test_the_iec_curve_leaves_out_stops(tmp_path, hours):
    running = overall(analyse(tmp_path / "a", hours[3600:]), "power_curves", "method == 'iec'")
    hours.loc[:3299, "power"] = -3
    results = analyse(tmp_path / "b", hours)
    np.testing.assert_allclose(overall(results, "power_curves", "method == 'iec'").power_kw, running.power_kw)
    assert overall(results, "quality").stopped_records.item() == 6


@pytest.mark.parametrize("air", [{"air_density": 1.05}, {"temperature": 25.0, "pressure": 898.6}])
def test_thin_air_is_normalised_away(tmp_path, air):
    frame = timed(simulated(1, mean_wind=9.0)).assign(**air)
    frame["wind_speed"] *= (1.225 / 1.05) ** (1 / 3)
    frame.loc[frame.index % 600 > 0, list(air)] = np.nan
    for normalise in (True, False):
        results = analyse(tmp_path / str(normalise), frame, cleaning={"normalise_density": normalise})
        curve = overall(results, "power_curves", "method == 'langevin' and samples > 5000")
        error = abs(curve.power_kw - Turbine().curve(curve.mean_wind_speed_ms))
        assert error.max() < 10 if normalise else error.min() > 50
        assert overall(results, "quality").normalised_rows.item() == normalise * len(frame)


def test_a_month_with_no_usable_row_is_accounted_for(tmp_path, hours):
    quality = quality_of(tmp_path, hours.assign(power=pd.NA).astype({"power": "Float64"}))
    assert (quality.rows_missing, quality.warnings) == (len(hours), "No row is usable.")
