import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from farmkm.dynamics.two_dimensional.ito import integrate, ito_curve
from farmkm.dynamics.two_dimensional.marginal import Marginal, marginal_dynamics
from farmkm.simulation.physical import PhysicalTurbine
from farmkm.simulation.wind import weather

RATED = 2000.0


def ornstein_uhlenbeck(samples, seed, kept=0.99, spread=2.5, mean=8.3):
    noise = np.random.default_rng(seed).normal(0, spread * np.sqrt(1 - kept**2), samples)
    return mean + lfilter([1], [1, -kept], noise)


def steady(wind):
    return RATED * np.clip((wind**3 - 27) / (12**3 - 27), 0, 1)


def marginals(power, wind):
    return marginal_dynamics(power, wind, step_s=10, rated_power_kw=RATED)


def test_g_is_the_amplitude_of_noise_with_variance_rate_two():
    wind = ornstein_uhlenbeck(300_000, 0)
    of_wind, of_power = marginals(100 * wind, wind)
    g = 2.5 * np.sqrt((1 - 0.99**2) / (2 * 10))
    for found, factor in ((of_wind, 1), (of_power, 100)):
        busy = found.samples > 5000
        assert found.g[busy] == pytest.approx(factor * g, rel=0.03)
        truth = -0.01 * (found.mean - factor * 8.3) / 10
        assert np.abs((found.drift - truth) / found.drift_error).max() < 4


def test_both_wells_and_the_barrier_between_them_are_found():
    kicks = np.random.default_rng(1).normal(0, 0.3, 150_000).tolist()
    wind = [5.0]
    for kick in kicks:
        v = wind[-1]
        wind.append(v - 0.004 * (v - 5) * (v - 8) * (v - 11) + kick)
    for found, factor in zip(marginals(100 * np.array(wind), np.array(wind)), (1, 100), strict=True):
        zeros = found.fixed_points()
        assert [zero.stable for zero in zeros] == [True, False, True]
        assert [zero.value / factor for zero in zeros] == pytest.approx([5, 8, 11], abs=0.15)
        assert [zero.slope for zero in zeros] == pytest.approx([-0.0072, 0.0036, -0.0072], rel=0.25)


def test_noise_adds_no_fixed_points_and_intervals_cover():
    winds = (ornstein_uhlenbeck(20_000, seed, kept=0.97) for seed in range(200))
    zeros = [marginals(100 * wind, wind)[0].fixed_points() for wind in winds]
    assert np.mean([len(found) == 1 for found in zeros]) > 0.95
    covered = [abs(found[0].value - 8.3) < 1.96 * found[0].error for found in zeros]
    assert 0.9 <= np.mean(covered) <= 0.99


def test_eq_10_has_no_stray_factor_of_two():
    """For a parabola the second-order scheme is exact at any step, but only with the right curvature."""
    v = np.linspace(1, 15, 2801)
    h, g, none = 0.3 - 0.05 * v, 0.2 + 0.03 * v, np.zeros(len(v))
    wind = Marginal(v, v, h, none, g**2, none)
    # Itô's lemma for P = 10 v², where dv = h dt + g √2 dW.
    h_p = 20 * v * h + 20 * (g * np.sqrt(2)) ** 2 / 2
    power = Marginal(10 * v**2, 10 * v**2, h_p, none, (20 * v * g) ** 2, none)
    speeds = np.array([2.0, 5, 8, 14])
    assert integrate(wind, power, speeds, 40) == pytest.approx(10 * speeds**2, rel=1e-5)
    assert integrate(wind, power, speeds[::-1], 1960) == pytest.approx(10 * speeds[::-1] ** 2, rel=1e-4)


@pytest.mark.parametrize("mean", [4.0, 8.3, 13.0])
def test_the_ito_curve_is_the_true_one_on_calm_and_windy_sites(mean):
    wind = np.abs(ornstein_uhlenbeck(400_000, 2, kept=0.995, spread=3, mean=mean))
    curve = ito_curve(steady(wind), wind, rated_power_kw=RATED)
    assert curve.wind_speed[0] <= 4
    assert curve.wind_speed[-1] == 11.5
    assert curve.power == pytest.approx(steady(curve.mean_wind_speed), abs=0.02 * RATED)


def test_stops_do_not_move_the_ito_curve():
    wind = np.abs(ornstein_uhlenbeck(400_000, 7, kept=0.995))
    available = np.tile([0.5, 0, 0, 0, 0, 0, 0, 0, 0, 0.5, *[1] * 40], 8000)
    curve = ito_curve(available * steady(wind), wind, rated_power_kw=RATED, cut_in_ms=3)
    assert len(curve.power) > 14
    assert curve.power == pytest.approx(steady(curve.mean_wind_speed), abs=0.02 * RATED)


def test_the_papers_start_is_right_only_for_a_curve_that_rises_from_the_origin():
    wind = ornstein_uhlenbeck(400_000, 3, kept=0.995, spread=3, mean=6)
    line = ito_curve(120 * wind, wind, rated_power_kw=RATED, start="origin")
    assert len(line.power) > 20
    assert line.power == pytest.approx(120 * line.mean_wind_speed, abs=0.01 * RATED)
    idling = ito_curve(steady(wind), wind, rated_power_kw=RATED, start="origin")
    assert (idling.power - steady(idling.mean_wind_speed)).max() > 0.1 * RATED


def test_there_is_no_ito_curve_where_power_does_not_follow_the_wind():
    wind, other = ornstein_uhlenbeck(100_000, 4), ornstein_uhlenbeck(100_000, 5)
    assert not len(ito_curve(steady(other), wind, rated_power_kw=RATED).power)
    assert len(ito_curve(steady(other), wind, rated_power_kw=RATED, min_correlation=None).power) > 10
    curtailed = np.minimum(steady(wind), 1000 + 5 * other)
    assert 9.5 <= ito_curve(curtailed, wind, rated_power_kw=RATED).wind_speed[-1] <= 10


@pytest.mark.parametrize("power", [0.0, 700.0, RATED, np.nan])
@pytest.mark.parametrize("samples", [0, 5000])
def test_constant_or_missing_power_gives_no_curve_and_no_fixed_point(power, samples):
    wind = ornstein_uhlenbeck(5000, 6)[:samples]
    assert not len(ito_curve(np.full(samples, power), wind, rated_power_kw=RATED).power)
    assert not marginals(np.full(samples, power), wind)[1].fixed_points()


@pytest.mark.parametrize("turbulence", [0.08, 0.2])
def test_the_ito_curve_of_a_physical_turbine_is_not_flattened_by_its_anemometer(turbulence):
    turbine, rng = PhysicalTurbine(), np.random.default_rng(3)
    scada = turbine.scada(weather(7 * 86400, rng, mean_ms=8), turbulence, rng)
    power, wind = (scada[name].reshape(-1, 120).mean(axis=1) for name in ("power", "wind_speed"))
    curve = ito_curve(power, wind, rated_power_kw=RATED)
    assert set(np.arange(4.5, 9, 0.5)) <= set(curve.wind_speed)
    assert np.sqrt(np.mean((curve.power - turbine.curve(curve.mean_wind_speed)) ** 2)) < 0.015 * RATED


def test_a_series_index_keeps_increments_from_crossing_a_gap():
    wind = pd.Series(ornstein_uhlenbeck(20_000, 8))
    kept = wind.index % 10 < 5
    filtered, masked = marginals(100 * wind[kept], wind[kept])[0], marginals(100 * wind.where(kept), wind)[0]
    assert filtered.diffusion == pytest.approx(masked.diffusion)
