"""The fitted model and its noises, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from farmkm.dynamics.means import Means
from farmkm.simulation import noise
from farmkm.simulation.comparison import autocorrelation, compare
from farmkm.simulation.fitted import FittedModel
from farmkm.simulation.state_sequence import drawn_states
from farmkm.simulation.wind import gusty, ornstein_uhlenbeck


def fit(steady=1000.0, **changes):
    """A row of `polynomial_fits` with alpha = 0.1 and beta = 500."""
    row = {"state": 0, "wind_speed_ms": 8.0, "mean_wind_speed_ms": 8.0, "step_s": 2.0, "wind_window_s": 0.0}
    row |= {"mean_power_kw": steady, "steady_power_kw": steady, "power_min_kw": -2000, "power_max_kw": 4000}
    row |= {"a0": 0.1 * steady, "a1": -0.1, "a2": 0, "a3": 0, "b0": 500, "b1": 0, "b2": 0}
    return row | {"alpha_per_s": 0.1, "beta_kw2_s": 500.0, "drift_per_wind": 30.0} | changes


def model_of(*rows, jumps=None):
    return FittedModel.from_tables(pd.DataFrame(rows), jumps)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("polynomials", [{}, dict.fromkeys(["a0", "a1", "a2", "a3", "b0", "b1", "b2"])])
def test_a_relaxing_model_has_the_mean_variance_and_memory_of_its_recursion(rng, polynomials):
    power = model_of(fit(**polynomials)).power(np.full(400_000, 8.2), rng)
    assert power.mean() == pytest.approx(1000 + 0.2 * 30 / 0.1, abs=1.5)
    assert power.var() == pytest.approx(2 * 500 * 2 / (1 - 0.8**2), rel=0.02)
    assert autocorrelation(power, 3) == pytest.approx(0.8**3, abs=0.01)


@pytest.mark.parametrize("rate_per_s", [0.02, 0.25, 1.5])
def test_jumps_have_the_cumulants_of_a_compound_poisson_process_at_any_rate(rng, rate_per_s):
    jumps = {"state": 0, "wind_speed_ms": 8.0, "method": "cumulant", "jump_rate_per_s": rate_per_s}
    jumps |= {"jump_contribution_kw2_s": 750.0, "diffusion_contribution_kw2_s": 250.0}
    table = pd.DataFrame([jumps, jumps | {"method": "moment", "jump_rate_per_s": 9}])
    power = model_of(fit(), jumps=table).power(np.full(2_000_000, 8.0), rng)
    kicks = np.diff(power) - 0.2 * (1000 - power[:-1])
    assert kicks.var() == pytest.approx(1000 * 2, rel=0.02)
    assert stats.kstat(kicks, 4) == pytest.approx(3 * rate_per_s * 2 * (750 / rate_per_s) ** 2, rel=0.06)


def test_a_state_uses_its_own_bin_or_else_the_pooled_or_the_nearest_one(rng):
    model = model_of(fit(1000), fit(400, state=2), fit(1800, wind_speed_ms=10.0, mean_wind_speed_ms=10.0))
    cases = {(8, 0): 1000, (8, 1): 1000, (8, 2): 400, (8, 7): 1000, (10, 2): 1800, (30, 0): 1800 + 0.25 * 300}
    for (wind, state), expected in cases.items():
        power = model.power(np.full(200, float(wind)), rng, states=state, noise=np.zeros(200))
        assert power[-1] == pytest.approx(expected)
    assert model.covers(np.array([8.2, 9.0, 30.0])).tolist() == [True, False, False]


def test_a_cubic_that_runs_away_and_a_parabola_below_zero_do_no_harm(rng):
    wild = fit(0, a1=0, a3=1e-4, b2=-1, power_min_kw=-100, power_max_kw=100)
    power = model_of(wild, fit(wind_speed_ms=9.0)).power(np.full(20_000, 8.0), rng)
    assert np.abs(power).max() < 1500


def test_the_residuals_are_the_noise_that_was_put_in(rng):
    model, wind, kicks = model_of(fit()), rng.uniform(7.8, 8.2, 50_000), ornstein_uhlenbeck(50_000, 3, rng)
    residuals = model.residuals(model.power(wind, rng, noise=kicks), wind)
    assert residuals[:-1] == pytest.approx(kicks[:-1], abs=0.06)
    assert autocorrelation(residuals, 1) == pytest.approx(np.exp(-1 / 3), abs=0.01)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_turbulent_noise_mixes_white_noise_with_the_gusts(rng, share):
    wind = gusty(np.linspace(4, 16, 200_000), 0.1, rng, time_scale_s=5)
    mixed = noise.turbulent(wind, share, 1, rng)
    gusts_part = (1 - share) ** 2 / (share**2 + (1 - share) ** 2)
    assert (mixed.mean(), mixed.std()) == pytest.approx((0, 1), abs=0.01)
    assert autocorrelation(mixed, 1) == pytest.approx(gusts_part * np.exp(-1 / 5), abs=0.015)


def test_steady_wind_has_no_gusts_to_magnify(rng):
    assert noise.turbulent(np.full(10_000, 8.3), 0.5, 1, rng) == pytest.approx(
        np.random.default_rng(0).standard_normal(10_000), rel=0.02, abs=1e-6
    )


def test_drawn_states_follow_the_wind_and_last_as_long_as_the_measured_ones(rng):
    stormy = np.arange(4000) >= 3000
    seen = np.where(stormy, 3, 1 + np.cumsum(rng.random(4000) < 0.1) % 2)
    start = pd.date_range("2024-01-01", periods=4000, freq="30min", tz="UTC")
    epochs = pd.DataFrame(
        {"turbine": "a", "start": start, "state": seen, "mean_wind_speed_ms": 6 + 9 * stormy}
    )
    drawn = drawn_states(Means(0, 600_000_000, {"wind_speed": np.repeat(6.0 + 12 * stormy, 3)}), epochs, rng)[
        ::3
    ]
    assert (drawn[stormy] == 3).all()
    assert set(drawn[~stormy]) == {1, 2}
    assert np.mean(np.diff(drawn[~stormy]) != 0) == pytest.approx(0.1, abs=0.02)


def test_the_comparison_has_the_statistics_of_a_known_process_and_skips_gaps(rng):
    measured, simulated = (mean + 50 * ornstein_uhlenbeck(400_000, 5, rng) for mean in (500, 520))
    measured[::7], simulated[::7] = np.nan, 1e6
    table = compare(simulated, measured, 2).fillna({"lag_s": 0}).set_index(["statistic", "lag_s"])
    expected = {
        ("mean_kw", 0): 500,
        ("percentile_95_kw", 0): 500 + 1.645 * 50,
        ("autocorrelation", 10): np.exp(-1),
        ("increment_std_kw", 10): 50 * np.sqrt(2 - 2 * np.exp(-1)),
        ("increment_kurtosis", 2): 3,
    }
    assert table["measured"][list(expected)].tolist() == pytest.approx(list(expected.values()), rel=0.02)
    distances = [np.sqrt(20**2 + 2 * 50**2), 20, 2 * stats.norm.cdf(0.2) - 1]
    assert table["simulated"].tail(3).tolist() == pytest.approx(distances, rel=0.05)


def test_a_short_or_constant_series_has_null_statistics():
    table = compare(np.full(5, 3.0), None, 1).set_index("statistic")["simulated"]
    assert table["mean_kw"] == 3
    assert table[["autocorrelation", "increment_kurtosis"]].isna().all()
