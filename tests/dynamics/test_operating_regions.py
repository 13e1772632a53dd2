import numpy as np
import pytest

from farmkm.dynamics.jump_diffusion.operating_regions import transition_points
from farmkm.dynamics.kramers_moyal.fixed_points import fixed_points
from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather

WIND = np.arange(1, 25, 0.5)
TURBINE = Turbine(rated_wind_ms=12.2)
CURVE = TURBINE.curve(WIND)


def controller(speed):
    """Torque in kNm: up a slope to the square law at 1,000 rpm, and from 1,500 rpm up another to 2,000 kW."""
    law, rated = 3e-6 * speed**2, 2000 * 30 / np.pi / 1600
    rising, topping = 3 * (speed - 900) / 100, 6.75 + (rated - 6.75) * (speed - 1500) / 100
    return np.clip(np.where(speed < 1000, rising, np.where(speed < 1500, law, topping)), 0, rated)


@pytest.mark.parametrize("seed", range(3))
def test_the_corners_of_a_simulated_controller_are_found(seed):
    rng = np.random.default_rng(seed)
    wind = gusty(weather(300_000, rng, time_scale_s=3600), 0.1, rng)
    speed = np.minimum(600 + 80 * wind, 1600) + rng.normal(0, 2, len(wind))
    torque = Turbine(noise_kw2_s=0).power(np.full(len(wind), 20.0), rng, limit_kw=controller(speed))
    torque += np.convolve(rng.normal(0, 0.1, len(wind)), 0.8 ** np.arange(60))[: len(wind)]
    points = fixed_points(sum_increments(torque, speed, Grid(20, 12), 1, (1,)).by_state()[0], Recipe())
    curve = tuple(column[points.curve()] for column in (points.mean_condition, points.value, points.samples))

    found = transition_points(WIND, CURVE, 2000, curve)
    assert [found[name].speed for name in ("T1", "T2", "T3")] == pytest.approx([1000, 1500, 1600], abs=8)
    assert [found[name].torque for name in ("T1", "T2", "T3")] == pytest.approx([3, 6.75, 11.94], rel=0.02)
    powers = np.array([3 * 1000, 6.75 * 1500]) * np.pi / 30
    winds = np.cbrt(27 + powers / 2000 * (12.2**3 - 27))
    assert [found[name].wind for name in ("P1", "P2", "P3")] == pytest.approx([*winds, 12.2], abs=0.1)


def test_a_held_speed_is_its_fullest_bin_even_if_that_settles_on_the_law():
    speed = np.arange(900, 1626, 25.0)
    torque, samples = 3e-6 * speed**2, np.full(len(speed), 1000)
    torque[-1], samples[-2] = 11.8, 50_000
    found = transition_points(WIND, CURVE, 2000, (speed, torque, samples))
    assert found["T2"].speed == found["T3"].speed == 1600
    assert "T1" not in found


def test_without_torque_the_onset_and_the_steepest_point_stand_in():
    slope = np.interp(wind := np.arange(0, 25, 0.01), [3.2, 3.21, 8, 11.5, 11.51], [0, 80, 400, 200, 0])
    power = np.interp(WIND, wind, np.cumsum(slope) * 0.01)
    found = transition_points(WIND, power, power.max())
    assert {name: point.rule for name, point in found.items()} == {
        "P1": "onset",
        "P2": "steepest",
        "P3": "knee",
    }
    # At 9.74 m/s a fifth of the rise is left, 440 kW, and the slope is 300 kW per m/s.
    assert [point.wind for point in found.values()] == pytest.approx([3.2, 8, 9.74 + 440 / 300], abs=0.15)


def test_a_curve_that_is_cubic_up_to_rated_has_no_second_point():
    assert list(transition_points(WIND, CURVE, 2000)) == ["P1", "P3"]


def test_a_curve_that_stops_short_of_a_corner_does_not_get_one():
    assert list(transition_points(WIND[WIND < 12.6], CURVE[WIND < 12.6], 2000)) == ["P1"]
    assert list(transition_points(WIND[WIND > 7], CURVE[WIND > 7], 2000)) == ["P3"]


def test_curtailed_bins_and_a_storm_shutdown_leave_the_knee_where_it_is():
    power = np.where(WIND > 22, 0, np.where(np.isin(WIND, [15, 17.5]), 1000, CURVE))
    found = transition_points(WIND, power, 2000)
    assert (found["P3"].wind, found["P3"].power) == pytest.approx((12.2, 2000), abs=0.05)
    assert "P2" not in found


@pytest.mark.parametrize("power", [[], [500.0], [0.0] * 9, [2000.0] * 9, [np.nan] * 9])
def test_a_curve_with_no_shape_has_no_points(power):
    nothing = (np.zeros(0),) * 3
    assert transition_points(WIND[: len(power)], np.array(power), 2000, nothing) == {}


def test_overspeed_at_constant_power_does_not_hide_the_second_corner():
    speed = np.arange(900, 1901, 25.0)
    torque = np.where(speed < 1600, 4e-6 * speed**2, 2000 * 30 / np.pi / speed)
    found = transition_points(WIND, CURVE, 2000, (speed, torque, np.where(speed == 1600, 50_000, 1000)))
    assert (found["T2"].speed, found["T2"].torque) == pytest.approx((1600, 10.24))
    assert list(found) == ["P2", "P3", "T2", "T3"]


def test_an_onset_is_not_drawn_back_from_a_curve_that_never_idles():
    assert list(transition_points(WIND[WIND > 3], CURVE[WIND > 3] + 20, 2000)) == ["P3"]


def test_a_knee_that_gusts_have_rounded_is_no_second_point():
    rounded = TURBINE.curve(WIND[:, None] * (1 + 0.2 * np.random.default_rng(0).standard_normal(5000))).mean(
        axis=1
    )
    assert "P2" not in transition_points(WIND, rounded, 2000, averaged=True)


@pytest.mark.parametrize(("curtailed_rpm", "expected"), [([1580], [1500]), ([1520, 1540, 1560], [])])
def test_curtailed_bins_on_a_ramp_leave_its_foot_where_it_is_or_withhold_it(curtailed_rpm, expected):
    speed = np.arange(920, 1621, 20.0)
    torque = np.where(np.isin(speed, curtailed_rpm), 4, controller(speed))
    found = transition_points(WIND, CURVE, 2000, (speed, torque, np.where(speed == 1620, 5000, 1000)))
    assert [point.speed for name, point in found.items() if name == "T2"] == pytest.approx(expected, abs=5)
