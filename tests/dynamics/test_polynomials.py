import numpy as np
import pytest

from farmkm.dynamics.kramers_moyal.increments import Grid, sum_increments
from farmkm.dynamics.kramers_moyal.recipe import Recipe
from farmkm.dynamics.reconstruction.langevin import Coefficients, integrate
from farmkm.dynamics.reconstruction.polynomials import fit_polynomials, polynomial_fits
from farmkm.simulation.turbine import Turbine
from farmkm.simulation.wind import gusty, weather

P = np.linspace(-100, 300, 8001)
THESIS = Coefficients.of(P, 1 - P, 1 + P**2)


def fitted(value, rating, step_s, wind=None):
    return fit_polynomials(value, wind, step_s=step_s, rated_power_kw=rating)


def test_the_example_of_the_thesis_is_recovered():
    series = integrate(THESIS, np.random.default_rng(0).standard_normal(4_000_000), 0.01, 1)
    fits = fitted(series, 10, 0.01)
    assert fits.drift[0] == pytest.approx([1, -1, 0, 0], abs=0.05)
    assert fits.diffusion[0] == pytest.approx([1, 0, 1], abs=0.02)


def test_errors_match_the_scatter_between_simulations():
    rng, scores = np.random.default_rng(1), []
    for _ in range(400):
        fits = fitted(integrate(THESIS, rng.standard_normal(100_000), 0.01, 1), 10, 0.01)
        miss = np.append(fits.drift, fits.diffusion) - [1, -1, 0, 0, 1, 0, 1]
        scores.append(miss / np.append(fits.drift_error, fits.diffusion_error))
    assert np.mean(scores, axis=0) == pytest.approx(0, abs=0.3)
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.15)


def test_a_double_well_is_recovered():
    x = np.linspace(0, 100, 1001)
    cubic = np.polynomial.Polynomial.fromroots([25, 50, 75]) * -2e-4
    kicks = np.random.default_rng(2).standard_normal(2_000_000)
    fits = fitted(integrate(Coefficients.of(x, cubic(x), 10 + 0.1 * x), kicks, 0.5, 50), 100, 0.5)
    assert fits.drift[0] == pytest.approx(cubic.coef, rel=0.02)
    assert fits.diffusion[0] @ [1, 50, 2500] == pytest.approx(15, rel=0.01)


def test_the_relaxation_model_of_a_turbine_is_recovered_in_turbulent_wind():
    rng, turbine = np.random.default_rng(3), Turbine(relaxation_per_s=0.2, noise_kw2_s=200)
    wind = gusty(weather(600_000, rng, time_scale_s=3600), 0.15, rng)
    fits = fitted(turbine.power(wind, rng), 2000, 1, wind)
    smooth = (fits.samples > 10_000) & (fits.condition > 3) & (fits.condition != 12)
    assert smooth.sum() > 15
    assert fits.alpha[smooth] == pytest.approx(0.2, rel=0.06)
    assert fits.beta[smooth] == pytest.approx(100, rel=0.05)
    assert fits.steady[smooth] == pytest.approx(turbine.curve(fits.mean_condition[smooth]), abs=4)
    rise = turbine.curve(fits.condition + 0.25) - turbine.curve(fits.condition - 0.25)
    assert fits.tilt[smooth] == pytest.approx(0.2 * rise[smooth] / 0.5, abs=3)


def test_a_well_inside_one_level_has_a_relaxation_model_and_no_polynomials():
    power = Turbine(noise_kw2_s=0.5).power(np.full(50_000, 15.0), np.random.default_rng(4))
    fits = fitted(power, 2000, 1)
    assert (fits.alpha[0], fits.beta[0]) == pytest.approx((0.2, 0.25), rel=0.05)
    assert np.isnan([*fits.drift[0], *fits.drift_error[0], *fits.diffusion[0]]).all()


def test_a_random_walk_has_no_steady_value():
    walk = 50 + np.cumsum(np.random.default_rng(5).normal(0.001, 0.01, 20_000))
    assert np.isnan(fitted(walk, 100, 1).steady).all()


@pytest.mark.parametrize(
    "power", [np.full(1000, 500.0), np.zeros(1000), np.full(1000, np.nan), np.arange(9.0)]
)
def test_too_little_movement_or_data_gives_nothing(power):
    assert fitted(power, 2000, 1) is None


def test_a_slope_over_lags_that_falls_gives_no_negative_diffusion():
    power = np.tile([500.0, 600.0, 700.0], 500)
    cells = sum_increments(power, np.zeros(1500), Grid(0.5, 2000), 1, (1, 2, 3)).by_state()[0]
    assert polynomial_fits(cells, Recipe()).alpha > 0
    assert polynomial_fits(cells, Recipe(lag_method="slope")) is None
