"""Fixed points of simulated turbines, with the default recipe."""

import numpy as np
import pytest

from farmkm.dynamics.kramers_moyal.fixed_points import fixed_points
from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.recipe import Z95, Recipe
from farmkm.dynamics.kramers_moyal.wind_window import best_window, centred_mean, window_scores
from farmkm.simulation.turbine import Turbine
from tests.farms import simulated


def points_of(power, wind_speed, recipe=None):
    cells = sum_increments(power, wind_speed, Grid(0.5, 2000), 1, (1, 2, 3)).by_state()[0]
    return fixed_points(cells, recipe or Recipe())


def test_intervals_cover_the_truth_where_the_curve_is_flat():
    covered = []
    for seed in range(30):
        points = points_of(**simulated(3, seed=seed, mean_wind=np.linspace(13, 20, 3 * 86400)))
        flat = points.condition >= 13
        covered += list(abs(points.value[flat] - 2000) <= Z95 * points.error[flat])
    assert len(covered) > 600
    assert 0.90 <= np.mean(covered) <= 0.99


def test_a_double_well_has_two_stable_points_and_an_unstable_one_between():
    rng, power = np.random.default_rng(0), np.full(300_000, 1000.0)
    for i, kick in enumerate(55 * rng.standard_normal(len(power) - 1)):
        x = (power[i] - 1000) / 300
        power[i + 1] = power[i] + 15 * (x - x**3) + kick
    points = points_of(power, np.full(len(power), 10.0))
    assert list(points.stable) == [True, False, True]
    np.testing.assert_allclose(points.value, [700, 1000, 1300], atol=25)
    np.testing.assert_allclose(points.slope, [-0.1, 0.05, -0.1], rtol=0.25)
    np.testing.assert_allclose(points.diffusion, 55**2 / 2, rtol=0.05)
    assert points.samples[points.stable].sum() == pytest.approx(len(power), rel=0.001)


@pytest.mark.parametrize("noise_kw2_s", [1, 200])
def test_a_few_hours_at_rated_power_give_a_point_in_every_well_filled_bin(noise_kw2_s):
    hours = simulated(3 / 24, Turbine(noise_kw2_s=noise_kw2_s), mean_wind=16.0)
    points = points_of(**hours)
    filled = np.flatnonzero(np.bincount(np.rint(2 * hours["wind_speed"]).astype(int)) >= 300) / 2
    assert set(filled) <= set(points.condition)
    assert points.stable.all()
    np.testing.assert_allclose(points.value[points.condition >= 13], 2000, atol=20)


def test_noise_with_no_memory_of_its_place_proves_no_unstable_point():
    rng = np.random.default_rng(0)
    points = points_of(rng.uniform(0, 2000, 200_000), rng.uniform(4, 12, 200_000))
    assert points.stable.all()
    assert len(points.slope) == 17
    assert (abs(points.slope + 1) < 4 * points.slope_error).all()


@pytest.mark.parametrize("recipe", [Recipe(locate="crossing"), Recipe(lag_method="mean"), Recipe("gaussian")])
def test_other_recipes_find_the_same_curve(recipe):
    turbine = Turbine(noise_kw2_s=2000)
    points = points_of(**simulated(4, turbine, mean_wind=8.0), recipe=recipe)
    middle = points.curve()[abs(points.condition[points.curve()] - 8) <= 1]
    assert len(middle) == 5
    np.testing.assert_allclose(points.value[middle], turbine.curve(points.mean_condition[middle]), atol=15)


def test_the_window_is_0_for_a_true_anemometer_and_longer_for_a_noisy_one():
    day = simulated(2)
    assert best_window(window_scores(day["power"], day["wind_speed"], 1)) == 0
    noisy = day["wind_speed"] + 1.5 * np.random.default_rng(1).standard_normal(len(day["power"]))
    window_s = best_window(window_scores(day["power"], noisy, 1))
    assert window_s > 0
    assert np.nanstd(centred_mean(noisy, window_s, 1) - day["wind_speed"]) < 0.6
