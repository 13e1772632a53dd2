"""Signals that cannot be right, and ice. Each is one incident that names it, and raises nothing else."""

import numpy as np
import pandas as pd
import pytest

from farmkm.report.last_days import last_days
from tests.incidents.farms import analysed, incidents, listed, scaled, simulated_farm, utc, within

START, END = "2024-07-10", "2024-07-20"


def summer(count=4):
    return simulated_farm(count=count, days=92, start="2024-05-01", seed=2).scada


def spoilt(frame, signal, change, turbine="T02", start=START, end=END):
    return frame.assign(
        **{signal: frame[signal].mask(within(frame, turbine, start, end), change(frame[signal]))}
    )


def curve(results, turbine):
    rows = results.table("power_curves", turbine=turbine, period="2024-07").query("method == 'iec'")
    return rows.set_index("wind_speed_ms").power_kw[[6.0, 7.0, 8.0, 9.0]].tolist()


@pytest.fixture(scope="module")
def untouched():
    return analysed(summer())


@pytest.fixture(scope="module")
def gapped():
    return analysed(summer()[~within(summer(), "T02", START, END)])


FAULTS = {
    "anemometer at 40%": ("wind_speed", lambda wind: 0.4 * wind, "reads 40% of"),
    "km/h": ("wind_speed", lambda wind: 3.6 * wind, "another unit, km/h"),
    "zeroed anemometer": ("wind_speed", lambda wind: 0 * wind, "reads zero"),
    "frozen vane": ("wind_direction", lambda degrees: 0 * degrees + 123.4, "has not moved"),
    "vane turned": ("wind_direction", lambda degrees: 360 - degrees, "sign turned"),
    "radians": ("wind_direction", np.radians, "another unit"),
    "Fahrenheit": ("temperature", lambda celsius: 1.8 * celsius + 32, "its temperature"),
    "sign": ("power", lambda power: -power, "sign turned"),
    "MW": ("power", lambda power: power / 1000, "another unit, MW"),
    "clock": ("time", lambda time: time - pd.Timedelta("1h"), "1 hour behind"),
}


@pytest.mark.parametrize(("signal", "change", "words"), FAULTS.values(), ids=FAULTS)
def test_a_spoilt_signal_is_one_incident_and_nothing_rests_on_it(untouched, gapped, signal, change, words):
    results = analysed(spoilt(summer(), signal, change))
    rows = incidents(results)
    rows = rows[~rows.id.isin(incidents(untouched).id)].reset_index()
    assert listed(rows, "kind", "turbine", "signal", "status") == [("sensor", "T02", signal, "ended")]
    assert words in rows.message[0]
    slack = pd.Timedelta(
        days=3 if signal == "wind_direction" else 2
    )  # A vane shows only when the wind turns.
    assert max(abs(rows.onset[0] - utc(START)), abs(rows.end[0] - utc(END))) <= slack
    assert results.table("direction_changes").empty
    whole = gapped if signal in ("wind_speed", "power") else untouched
    assert curve(results, "T02") == pytest.approx(curve(whole, "T02"), rel=0.01)
    spoilt_month, sound = (
        one.table("energy_losses", turbine="T02", period="2024-07").iloc[0] for one in (results, untouched)
    )
    assert spoilt_month.stopped_mwh + spoilt_month.curtailed_mwh < sound.stopped_mwh + sound.curtailed_mwh + 1
    assert spoilt_month.produced_mwh + spoilt_month.no_data_mwh == pytest.approx(sound.produced_mwh, rel=0.03)


def test_a_wrong_thermometer_does_not_reach_the_wind_through_the_airs_density():
    frame = summer().assign(pressure=lambda rows: 990 + 5 * np.sin(rows.time.astype("int64") / 1e11))
    rows = incidents(analysed(spoilt(frame, "temperature", lambda celsius: celsius - 20, end="2100")))
    assert listed(rows, "kind", "signal", "status") == [("sensor", "temperature", "open")]
    assert rows.change[0] == pytest.approx(-20, abs=1)


def test_a_logger_that_hangs_for_the_whole_farm_is_one_incident():
    frame, signals = summer(), ["power", "wind_speed", "wind_direction"]
    start = frame.time[(frame.time > START) & frame.power.between(600, 1000)].iloc[0]
    held = (
        frame[signals]
        .mask(within(frame, None, start, start + pd.Timedelta(days=2)))
        .groupby(frame.turbine)
        .ffill()
    )
    assert listed(incidents(analysed(frame.assign(**held))), "kind", "turbine") == [("sensor", "all")]


def iced(frame, cold_until="2024-07-14"):
    """Four days of frost. In the first three T01 loses 45% and so never pitches, and then it stands."""
    frost = spoilt(
        frame.drop(columns="rotor_speed"),
        "temperature",
        lambda celsius: celsius / 20 - 4,
        None,
        START,
        cold_until,
    )
    return scaled(
        scaled(frost, "T01", START, "2024-07-13", power=0.55, pitch=0),
        "T01",
        "2024-07-13",
        "2024-07-14",
        power=0,
    )


@pytest.mark.parametrize("count", [1, 4])
def test_ice_is_one_incident_with_its_energy_running_and_standing(count):
    sound = summer(count)
    frame = iced(sound)
    results = analysed(frame)
    rows, days = incidents(results), results.table("turbine_days", turbine="T01")
    assert listed(rows, "kind", "turbine", "status") == [("icing", "T01", "ended")]
    lost_mwh = (sound.power - frame.power) / 6000
    assert -rows.energy_mwh[0] == pytest.approx(lost_mwh.sum(), rel=0.15)
    assert days.icing_mwh.sum() == pytest.approx(lost_mwh[frame.power > 0].sum(), rel=0.15)
    standing_mwh = (days.stopped_mwh * days.ice_share_of_stops).sum()
    assert standing_mwh == pytest.approx(lost_mwh[frame.power == 0].sum(), rel=0.15)
    assert last_days(results, 30).total.icing_mwh == pytest.approx(-rows.energy_mwh[0], rel=0.01)
    assert days.underperformance_mwh.sum() == 0
    assert curve(results, "T01") == pytest.approx(curve(analysed(sound), "T01"), rel=0.03)


def test_a_loss_that_outlasts_the_frost_is_not_ice():
    frame = scaled(
        spoilt(summer(), "temperature", lambda celsius: celsius / 20 - 4, None, START, "2024-07-12"),
        "T01",
        START,
        power=0.6,
    )
    assert sorted(listed(incidents(analysed(frame)), "kind", "status")) == [
        ("icing", "withdrawn"),
        ("performance", "open"),
    ]


def test_without_a_temperature_it_says_so():
    results = analysed(iced(summer(1)).drop(columns="temperature"))
    assert (
        "no temperature"
        in results.table("omissions", period="2024-07").query("analysis == 'icing'").reason.item()
    )
    assert results.table("turbine_days").icing_mwh.isna().all()


def test_a_gap_that_the_export_bridged_with_a_line_is_no_witness_and_no_fault():
    frame = simulated_farm(count=2, days=92, start="2024-05-01", seed=2).scada
    frame = frame.astype({"power": float, "wind_speed": float})
    calm, gap = within(frame, "T01", START, "2024-07-11"), within(frame, "T02", START, "2024-07-11")
    frame.loc[calm, "power"], frame.loc[calm, "wind_speed"] = 0, np.random.default_rng(0).uniform(1, 2, 144)
    frame.loc[gap, "power"] = np.linspace(1500, 400, 144).round(2)
    frame.loc[gap, "wind_speed"] = np.linspace(11, 7, 144).round(2)
    assert incidents(analysed(frame), "sensor", "performance").empty
