"""The steady curve on 10-second means of a turbine whose aerodynamics are a formula."""

import numpy as np
import pytest

from farmkm.dynamics.means import SECOND_US, Means
from farmkm.dynamics.power_curves.steady import steady_curve, sum_steady
from farmkm.simulation.wind import ornstein_uhlenbeck

MEANS, KNEE_MS = 40_000, 11.0


def curve_of(coupling=0.0, swing=0.0, storm_from_ms=np.inf, pitch_logged=True):
    """The hub's gusts are stronger than the rotor's by `coupling`, and full power swings by `swing`."""
    rng = np.random.default_rng(0)
    mean_wind = 12 + 8.5 * np.sin(np.arange(MEANS) / 310)
    gusts = 0.1 * mean_wind * ornstein_uhlenbeck(MEANS, 6, rng)
    wind = (mean_wind + gusts) / KNEE_MS
    full = np.where(mean_wind > storm_from_ms, 0.8, 1) + swing * ornstein_uhlenbeck(MEANS, 2, rng)
    signals = {"load": np.where(wind < 1, wind**3, full + rng.normal(0, 1e-3, MEANS))}
    signals["wind_speed"] = mean_wind + (1 + coupling) * gusts + rng.normal(0, 0.2, MEANS)
    signals["pitch"] = 12 * np.sqrt(np.maximum(wind**2 - 1, 0)) * pitch_logged
    sums = sum_steady(Means(0, 10 * SECOND_US, signals), None, np.ones(MEANS, bool), 1.0)
    points = steady_curve(sums, 100).points
    return points, points.power - 100 * np.minimum(points.wind / KNEE_MS, 1) ** 3


@pytest.mark.parametrize("pitch_logged", [True, False])
def test_gusts_that_are_stronger_at_the_hub_do_not_move_the_knee(pitch_logged):
    points, error = curve_of(coupling=0.3, pitch_logged=pitch_logged)
    assert set(np.arange(4, 16.1, 0.5)) <= set(points.wind)
    # Without pitch nothing shows the gusts beyond rated wind, so the last two bins before it stay in doubt.
    assert np.abs(error[pitch_logged | (points.wind <= 9.5)]).max() < 1
    assert np.mean(np.abs(error) <= points.margin) >= 0.85


def test_power_that_swings_about_rated_has_its_plateau_there():
    points, error = curve_of(swing=0.04)
    assert np.abs(error[points.wind >= 12]).max() < 0.15


def test_a_lower_power_in_a_storm_shows_and_leaves_the_plateau_alone():
    points, _ = curve_of(storm_from_ms=18)
    np.testing.assert_allclose(points.power[points.wind >= 19.5], 80, atol=0.5)
    np.testing.assert_allclose(points.power[(points.wind >= 12) & (points.wind <= 16)], 100, atol=0.1)


def test_pitch_that_lingers_above_its_least_is_not_taken_for_the_pitch_at_rest():
    """Half of the time the pitch is 2 degrees above its least. Its mean would put the knee 10% low."""
    rng = np.random.default_rng(0)
    wind = (12 + 8.5 * np.sin(np.arange(MEANS) / 310)) / KNEE_MS + 0.05 * ornstein_uhlenbeck(MEANS, 6, rng)

    def least_pitch(wind):
        return np.clip(15 * (wind - 0.85), 0, 3)

    def load(wind, pitch):
        return (wind - 0.004 * pitch**2) ** 3

    lingering = 2 * np.repeat(rng.random(MEANS // 20) < 0.5, 20) * (wind > 0.85)
    pitch = np.maximum(least_pitch(wind) + lingering, np.sqrt(np.maximum(wind - 1, 0) / 0.004))
    signals = {"load": load(wind, pitch), "wind_speed": KNEE_MS * wind, "pitch": pitch}
    sums = sum_steady(Means(0, 10 * SECOND_US, signals), None, np.ones(MEANS, bool), 1.0)
    points = steady_curve(sums, 100).points
    truth = np.minimum(load(points.wind / KNEE_MS, least_pitch(points.wind / KNEE_MS)), 1)
    assert np.abs(points.power - 100 * truth).max() < 3
