from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from farmkm.catalog import Farm
from farmkm.scada.layout import list_scada
from farmkm.simulation import faults
from farmkm.simulation.farm import SimulatedFarm
from farmkm.simulation.site import Climate, Layout
from farmkm.storage import Folder

PAIR = Layout({"west": (0, 0), "east": (400, 0)})
WINDY = SimulatedFarm(PAIR, "2024-01-31", 2, climate=Climate(mean_wind_ms=9, wind_time_scale_h=3))
FAULTS = (
    faults.PowerLoss("east", "2024-01-31 03:00", "2024-01-31 20:00", share=0.1),
    faults.Curtailment("east", "2024-01-31 18:05", "2024-02-01 06:00", limit_kw=400),
    faults.Stop("east", "2024-02-01 08:00", "2024-02-01 11:03"),
    faults.Trip("east", "2024-02-01 13:00:07", "2024-02-01 15:00"),
    faults.MissingData("east", "2024-02-01 18:00", "2024-02-01 22:00"),
)
LOST = ["power_loss_mwh", "curtailed_mwh", "stopped_mwh", "no_data_mwh"]


def by_turbine(data, signal):
    return data.scada.pivot(index="time", columns="turbine", values=signal)


@pytest.mark.parametrize(("mode", "step_s"), [("records", 600), ("seconds", 1)])
def test_the_true_losses_are_what_the_logged_energy_lacks_against_the_same_farm_without_faults(mode, step_s):
    sound, faulty = (getattr(farm, mode)("east") for farm in (WINDY, replace(WINDY, faults=FAULTS)))
    sound_mwh, faulty_mwh = (data.scada["power"].sum() * step_s / 3.6e6 for data in (sound, faulty))
    total = faulty.losses.sum(numeric_only=True)
    assert list(faulty.losses["period"]) == ["2024-01", "2024-02"]
    assert (total[LOST] > 0.1).all()
    assert total[LOST].sum() == pytest.approx(sound_mwh - faulty_mwh, rel=1e-3)
    assert total["produced_mwh"] == pytest.approx(faulty_mwh, rel=1e-3)
    assert not sound.losses[LOST].to_numpy().any()


def test_the_records_agree_with_the_means_of_the_seconds():
    farm = replace(WINDY, days=4, faults=FAULTS)
    quick, full = farm.records("east"), farm.seconds("east")
    for kind in ("produced_mwh", *LOST):
        assert quick.losses[kind].sum() == pytest.approx(full.losses[kind].sum(), rel=0.08)
    blocks = full.scada.drop(columns="turbine").resample("600s", on="time")
    for signal in ("wind_speed", "rotor_speed", "pitch"):
        assert quick.scada[signal].mean() == pytest.approx(blocks.mean()[signal].mean(), rel=0.04)
    assert quick.scada["wind_speed_std"].mean() == pytest.approx(blocks.std()["wind_speed"].mean(), rel=0.12)


def test_faults_begin_at_their_second_and_touch_no_other_turbine():
    faulty = by_turbine(replace(WINDY, faults=FAULTS).seconds(start="2024-02-01 12:00", days=0.5), "power")
    sound = by_turbine(WINDY.seconds(start="2024-02-01 12:00", days=0.5), "power")
    assert faulty["west"].equals(sound["west"])
    assert faulty.index[faulty["east"] != sound["east"]][0] == pd.Timestamp("2024-02-01 13:00:07Z")
    assert faulty["east"].isna().sum() == 4 * 3600


def test_an_anemometer_drifts_and_a_direction_steps_without_changing_the_power():
    sensors = (
        faults.AnemometerError("east", "2024-01-31 12:00", gain=1.2, drift_days=1),
        faults.DirectionStep("east", "2024-02-01", change_deg=40),
    )
    sound, faulty = WINDY.records("east").scada, replace(WINDY, faults=sensors).records("east").scada
    gain = np.interp(np.arange(288), [71, 215], [1, 1.2])
    assert faulty["wind_speed"].to_numpy() == pytest.approx(gain * sound["wind_speed"].to_numpy(), abs=0.012)
    turned = (faulty["wind_direction"] - sound["wind_direction"]) % 360
    assert turned.to_numpy() == pytest.approx(np.repeat([0, 40], 144), abs=0.11)
    assert faulty["power"].equals(sound["power"])


def test_the_wakes_lie_at_the_neighbours_bearing_plus_the_signals_offset():
    data = SimulatedFarm(PAIR, direction_offset_deg=20).records()
    power, direction = by_turbine(data, "power"), by_turbine(data, "wind_direction")["west"]
    partial = power[(power.max(axis=1) > 200) & (power.max(axis=1) < 1700)]
    sums = partial.groupby((direction / 10).round() * 10).sum()
    ratio = sums["east"] / sums["west"]
    assert (ratio.idxmin(), ratio.idxmax()) == (290, 110)
    assert 0.4 < ratio.min() < 0.7
    assert ratio[200] == pytest.approx(1, abs=0.15)


def test_the_farm_is_written_where_a_run_finds_it_and_its_coordinates_keep_its_distances(tmp_path):
    data = WINDY.records()
    data.write(Folder(str(tmp_path)))
    assert len(list_scada(Folder(str(tmp_path))).turbine_months) == 4
    stored = pd.read_parquet(tmp_path / "turbine=east/year=2024/month=02/part-0.parquet")
    assert np.array_equal(stored["power"], by_turbine(data, "power")["east"]["2024-02-01":])
    places = Farm(scada=str(tmp_path), **WINDY.catalog_keys()).turbines
    degrees = places["east"].longitude - places["west"].longitude
    assert 6371e3 * np.radians(degrees) * np.cos(np.radians(54)) == pytest.approx(400, abs=0.5)


def test_a_fault_of_an_unknown_turbine_and_seconds_without_weather_are_refused():
    with pytest.raises(ValueError, match="layout lacks"):
        replace(WINDY, faults=(faults.Stop("north", "2024-02-01"),))
    with pytest.raises(ValueError, match="weather only"):
        WINDY.seconds(days=3)
