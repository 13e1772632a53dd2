import numpy as np
import pytest
from scipy import integrate, stats

from farmkm.dynamics.power_curves.energy import Curve, annual_energy, energy_ratio
from farmkm.dynamics.power_curves.weibull import MeasuredWinds, Weibull, fit_weibull

SPEEDS = np.arange(3, 30.1, 0.5)
POWER = 2000 * np.clip((SPEEDS**3 - 27) / (12**3 - 27), 0, 1)


@pytest.mark.parametrize(("scale", "shape"), [(4, 0.9), (6.25, 1.66), (8, 2), (11, 4.5)])
def test_weibull_parameters_are_recovered(scale, shape):
    truth = stats.weibull_min(shape, scale=scale)
    speeds = truth.rvs(200_000, random_state=0)
    fit = fit_weibull(np.append(speeds, [np.nan, -99.0, np.inf]))
    assert (fit.scale, fit.shape) == pytest.approx((scale, shape), rel=0.015)
    assert fit.mean == pytest.approx(speeds.mean())
    assert stats.weibull_min(fit.shape, scale=fit.scale).moment(3) == pytest.approx(np.mean(speeds**3))
    grid = np.arange(0.001, 30, 0.001)
    assert Weibull(scale, shape).mode == pytest.approx(grid[truth.pdf(grid).argmax()], abs=0.002)


def test_the_distance_is_kolmogorovs():
    speeds = np.random.default_rng(1).normal([4, 12], 1, (20_000, 2)).ravel()
    fit = fit_weibull(speeds)
    expected = stats.kstest(speeds, stats.weibull_min(fit.shape, scale=fit.scale).cdf).statistic
    assert MeasuredWinds.of(speeds).distance(fit) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("speeds", [[], [np.nan], [0, 0], [7, 7, 7]])
def test_wind_that_does_not_vary_has_no_fit(speeds):
    with pytest.raises(ValueError, match="hardly vary"):
        fit_weibull(np.array(speeds))


@pytest.mark.parametrize("mean", [4, 7.5, 11])
def test_yield_is_the_integral_up_to_cut_out(mean):
    density = stats.rayleigh(scale=mean * np.sqrt(2 / np.pi)).pdf
    kw, _ = integrate.quad(lambda v: np.interp(v, SPEEDS, POWER) * density(v), 0, 22, points=SPEEDS[:20])
    found = annual_energy(SPEEDS, POWER, Weibull.rayleigh(mean), cut_out_ms=22)
    assert found.measured_mwh == found.extrapolated_mwh == pytest.approx(8.76 * kw, rel=2e-4)
    assert found.complete


def test_yield_agrees_with_the_sum_over_bins_of_the_standard():
    speeds, power = SPEEDS[4:30], POWER[4:30]
    below = 1 - np.exp(-np.pi / 4 * (np.append(speeds[0] - 0.5, speeds) / 7) ** 2)
    expected = 8.76 * np.diff(below) @ (power + np.append(0, power[:-1])) / 2
    assert annual_energy(speeds, power, Weibull.rayleigh(7)).measured_mwh == pytest.approx(expected, rel=2e-3)


def test_a_short_curve_is_held_up_to_cut_out_and_called_incomplete():
    found = annual_energy(SPEEDS[:11], POWER[:11], Weibull.rayleigh(8))
    beyond = np.exp(-np.pi / 4) - np.exp(-np.pi / 4 * (25 / 8) ** 2)
    assert found.extrapolated_mwh - found.measured_mwh == pytest.approx(8.76 * POWER[10] * beyond)
    assert not found.complete


def test_site_yield_is_the_mean_power_of_the_sites_winds():
    speeds = np.abs(np.random.default_rng(2).normal([5, 19], [2, 6], (50_000, 2)).ravel())
    expected = 8.76 * np.mean(np.interp(speeds, SPEEDS, POWER) * (speeds < 25))
    shuffled = np.random.default_rng(3).permutation(len(SPEEDS))
    holed = np.where(SPEEDS == 16, np.nan, POWER)
    found = annual_energy(SPEEDS[shuffled], holed[shuffled], MeasuredWinds.of(speeds))
    assert found.measured_mwh == pytest.approx(expected, rel=1e-3)


def test_curves_are_compared_only_where_both_exist():
    winds, whole = Weibull.rayleigh(7), Curve.through(SPEEDS, POWER)
    part = Curve.through(SPEEDS[4:12], 1.03 * POWER[4:12])
    assert energy_ratio(part, whole, winds, 25) == pytest.approx(1.03)
    assert np.isnan(energy_ratio(part, Curve.through(SPEEDS[20:], POWER[20:]), winds, 25))


def test_one_point_is_no_curve():
    with pytest.raises(ValueError, match="two points"):
        annual_energy(np.array([5, 6]), np.array([100, np.nan]), Weibull.rayleigh(7))
