import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import welch

from farmkm.simulation import rotor
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.wind import rotor_and_hub_wind

TURBINE = PhysicalTurbine()
SECONDS = np.arange(1800)
MIDDLE = (SECONDS >= 600) & (SECONDS < 1200)


def scada(wind_ms=14.0, turbine=TURBINE, **orders):
    return turbine.scada(np.full(len(SECONDS), wind_ms), 0.08, np.random.default_rng(1), **orders)


def test_the_rotor_is_best_near_its_design_ratio_and_stays_under_the_betz_limit():
    cp = rotor.power_coefficient(rotor.RATIOS[:, None], rotor.PITCHES_DEG)
    assert 0.44 < cp.max() < 0.5
    assert rotor.power_coefficient(rotor.BEST_RATIO) > 0.98 * cp.max()


@pytest.mark.parametrize(
    "turbine", [TURBINE, PhysicalTurbine(5000, 126, efficiency=0.9), PhysicalTurbine(200, 29, inertia_s=3)]
)
def test_after_a_change_of_wind_the_turbine_settles_on_its_curve(turbine):
    winds = np.array([8, 2, 3.5, 5, 7, 10, 11, 11.5, 12, 16, 24, 9])
    power = turbine.respond(np.repeat(winds, 900))[0].reshape(len(winds), -1)[:, -60:-1]
    assert np.abs(power - turbine.curve(winds)[:, None]).max() < 1e-3 * turbine.rated_power_kw


def test_at_partial_load_the_curve_is_the_winds_power_times_cp_and_the_efficiency():
    wind_kw = 1.225 / 2 * np.pi * 41**2 * 8**3 / 1000
    assert TURBINE.curve(8) == pytest.approx(0.94 * rotor.power_coefficient(7.5) * wind_kw, rel=1e-3)
    assert replace(TURBINE, efficiency=0.95).curve([8, 15]) == pytest.approx([0.95 * TURBINE.curve(8), 2000])


def test_the_power_relaxes_at_the_rate_that_the_rotors_inertia_sets():
    power, rpm, _ = TURBINE.respond(np.repeat([8.0, 8.05], 300))
    left = power[-1] - power
    cp_slope = np.diff(np.log(rotor.power_coefficient(np.array([7.4, 7.6]))))[0] / np.log(7.6 / 7.4)
    rate = (3 - cp_slope) * (power[-1] / 2000) / (2 * TURBINE.inertia_s * (rpm[-1] / TURBINE.rated_rpm) ** 2)
    assert np.log(left[303] / left[313]) / 10 == pytest.approx(rate, rel=0.05)


def test_the_hub_has_the_turbulence_asked_for_and_kaimals_spectrum_and_the_rotor_is_calmer():
    disc, hub = rotor_and_hub_wind(np.full(86400, 10.0), 0.15, 82, np.random.default_rng(2))
    assert np.sqrt(hub.reshape(-1, 600).var(axis=1).mean()) == pytest.approx(1.5, rel=0.04)
    hz, density = welch(hub, nperseg=2048)
    against_kaimal = density * (1 + 6 * hz * 34.02) ** (5 / 3)
    slow, fast = (against_kaimal[(hz > low) & (hz < 3 * low)].mean() for low in (0.002, 0.05))
    assert fast == pytest.approx(slow, rel=0.15)
    assert np.diff(disc).std() < 0.2 * np.diff(hub).std()


def test_a_limit_is_held_by_pitching_and_the_potential_is_the_free_turbines_power():
    held, free = scada(limit_kw=np.where(MIDDLE, 800, np.inf)), scada()
    assert held["power"][700:1200] == pytest.approx(800, abs=10)
    assert held["pitch"][700:1200].mean() > free["pitch"][700:1200].mean() + 3
    assert held["potential_power"] == pytest.approx(free["power"], abs=10)


def test_a_stop_fades_and_a_trip_is_one_step_and_both_feather_and_start_again():
    stop, trip = scada(stopped=MIDDLE), scada(tripped=MIDDLE)
    assert np.diff(stop["power"]).min() > -60
    assert trip["power"][599:601] == pytest.approx([2000, 0], abs=10)
    for signals in (stop, trip):
        assert not signals["power"][700:1200].any()
        assert signals["pitch"][700:1200].min() > 80
        assert signals["rotor_speed"][700:1200].max() < 1
        assert signals["power"][1400:] == pytest.approx(signals["potential_power"][1400:], abs=10)


def test_the_anemometers_gain_changes_the_logged_wind_and_not_the_power():
    high, true = scada(8, replace(TURBINE, anemometer_gain=1.05)), scada(8)
    assert high["wind_speed"].mean() / true["wind_speed"].mean() == pytest.approx(1.05, abs=1e-3)
    assert np.array_equal(high["power"], true["power"])


def test_a_wind_with_gaps_is_refused():
    with pytest.raises(ValueError, match="without NaN"):
        TURBINE.respond(np.array([8, np.nan]))


def test_the_manuals_examples_run():
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page[page.index("## A physical turbine") :], re.DOTALL):
        exec(example, names)
    assert names["scada"]["power"].max() == pytest.approx(1500, abs=12)
    assert set(names["data"].losses.query("power_loss_mwh > 0")["turbine"]) == {"T03"}
